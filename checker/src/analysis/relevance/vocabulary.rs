//! The identifiers by which source text can lead to a model.

use super::lexicon::Form;
use crate::binding::{CallBinding, Shape, Trigger, TypeBinding, TypeIndex, TypeKind};
use crate::catalog::{Catalog, Model};

/// A set of models. Past 64 they share bits, which only makes more functions relevant.
pub(super) type Models = u64;

/// The keyword that calls `into_iter` and `next`.
const LOOP: &str = "for";

/// What one word may mean.
#[derive(Clone, Copy, Default)]
pub(super) struct Senses {
    /// It is a type or a function of these models.
    pub names: Models,
    /// It is a type whose objects reference another, as a guard does.
    pub holders: Models,
    /// It is a call that can fail.
    pub calls: Models,
    /// The same, but only in a function that also has one of the model's names.
    pub qualified_calls: Models,
}

/// The senses of words, for the models that a workspace can be using.
#[derive(Default)]
pub(in crate::analysis) struct Vocabulary {
    pub(super) words: Vec<(String, Form, Senses)>,
    /// The models in which a drop can fail, and those in which indexing can. No word stands for either.
    pub dropped: Models,
    pub indexed: Models,
    /// The models whose state is the process's or the thread's.
    pub global: Models,
    /// The models with a free function that can fail on a value whose type is none of theirs, such as a path.
    pub unnamed: Models,
    /// The models that have guards.
    pub guarded: Models,
    /// The models of the language's own shared pointers.
    pub pointers: Models,
}

/// Those of its functions and types. Iterators are left out: each comes from a container, and all have the same names.
fn paths(model: &Model) -> impl Iterator<Item = &str> {
    let of_calls = model.binding.calls.iter().flat_map(|call| match &call.trigger {
        Trigger::Function { paths } => paths.as_slice(),
        _ => &[],
    });
    named_types(model).flat_map(|ty| &ty.paths).chain(of_calls).map(String::as_str)
}

fn named_types(model: &Model) -> impl Iterator<Item = &TypeBinding> {
    let types = (0..).map(TypeIndex).zip(&model.binding.types);
    types.filter(|(index, _)| next_of(model, *index).next().is_none()).map(|(_, ty)| ty)
}

fn next_of(model: &Model, ty: TypeIndex) -> impl Iterator<Item = &CallBinding> {
    let calls = model.binding.calls.iter();
    calls.filter(move |call| matches!(&call.trigger, Trigger::Method { owner, name } if *owner == ty && name == "next"))
}

fn last_segment(path: &str) -> &str {
    path.rsplit("::").next().unwrap_or(path)
}

/// The words that spell a member's call. A thread-local's `with_NAME` is its content's `NAME`.
fn spellings(name: &str) -> [String; 2] {
    let word = name.split('.').next().unwrap_or(name);
    [word.to_owned(), format!("with_{word}")]
}

impl Vocabulary {
    /// Every word that [`Vocabulary::new`] may ask about, or give a sense.
    pub fn candidates(catalog: &Catalog) -> Vec<String> {
        let mut words: Vec<String> = catalog.packages().chain([LOOP]).map(str::to_owned).collect();
        for model in catalog.models() {
            words.extend(paths(model).flat_map(|path| path.split("::")).map(str::to_owned));
            for call in &model.binding.calls {
                if let Trigger::Method { name, .. } | Trigger::Associated { name, .. } = &call.trigger {
                    words.extend(spellings(name));
                }
            }
        }
        words.sort();
        words.dedup();
        words
    }

    /// However it is imported, a foreign item is out of reach unless each segment of its path `occurs`.
    pub fn new(catalog: &Catalog, occurs: impl Fn(&str) -> bool) -> Vocabulary {
        let mut vocabulary = Vocabulary::default();
        for (number, model) in catalog.models().iter().enumerate() {
            let bit: Models = 1 << (number % Models::BITS as usize);
            let is_spelt = |path: &&str| path.split("::").all(|segment| segment == "std" || occurs(segment));
            let names = Senses { names: bit, ..Senses::default() };
            let before = vocabulary.words.len();
            vocabulary.words.extend(
                paths(model).filter(is_spelt).map(|path| (last_segment(path).to_owned(), Form::Plain, names)),
            );
            // A model of a package may bind some of std's items too, which mean nothing without its own.
            if !paths(model)
                .filter(is_spelt)
                .any(|path| path.starts_with("std::") == model.binding.package.is_none())
            {
                vocabulary.words.truncate(before);
                continue;
            }
            if catalog.pointer_models().any(|it| std::ptr::eq(it, model)) {
                vocabulary.pointers |= bit;
            } else {
                vocabulary.add_holders(model, bit);
            }
            model.binding.calls.iter().for_each(|call| vocabulary.add_call(model, call, bit));
            if model
                .binding
                .types
                .iter()
                .any(|ty| matches!(ty.kind, TypeKind::Global | TypeKind::ThreadGlobal))
            {
                vocabulary.global |= bit;
            }
        }
        vocabulary
    }

    fn add_holders(&mut self, model: &Model, bit: Models) {
        let signature = model.protocol.signature();
        let holders = named_types(model).filter(|ty| {
            ty.kind == TypeKind::Object
                && ty.class.is_some_and(|class| !signature.class(class).references.is_empty())
        });
        for ty in holders {
            let senses = Senses { holders: bit, ..Senses::default() };
            self.words
                .extend(ty.paths.iter().map(|path| (last_segment(path).to_owned(), Form::Plain, senses)));
            self.guarded |= if ty.deref.is_some() { bit } else { 0 };
        }
    }

    fn add_call(&mut self, model: &Model, call: &CallBinding, bit: Models) {
        // Leaving a scope can fail too.
        if !model.can_fail(call) && call.scope.is_none() && !makes_fallible_iterator(model, &call.result) {
            return;
        }
        let calls = Senses { calls: bit, ..Senses::default() };
        let qualified = Senses { qualified_calls: bit, ..Senses::default() };
        match &call.trigger {
            Trigger::Function { paths } => {
                let is_unnamed = |shape: &Shape| {
                    shape
                        .object()
                        .is_some_and(|(ty, _)| model.binding.types[usize::from(ty.0)].paths.is_empty())
                };
                self.unnamed |= if call.parameters.iter().any(|it| is_unnamed(&it.shape)) { bit } else { 0 };
                self.words
                    .extend(paths.iter().map(|path| (last_segment(path).to_owned(), Form::Plain, calls)));
            }
            Trigger::Attribute { .. } => {}
            Trigger::Associated { name, .. } => self.words.push((name.clone(), Form::Plain, qualified)),
            Trigger::Method { name, owner } => {
                let [word, with] = spellings(name);
                let form = match call.parameters.len() {
                    _ if name.contains('.') => Form::Field,
                    ..=1 => Form::Method,
                    _ => Form::MethodWithArguments,
                };
                // A call that is made on everything fails only after another, or after the object's creation.
                let is_common = matches!(name.as_str(), "clone" | "into_iter" | "iter" | "next");
                self.words.extend([
                    (word.clone(), Form::Plain, qualified),
                    (word, form, if is_common { qualified } else { calls }),
                    (with, Form::MethodWithArguments, calls),
                ]);
                let is_scope = model.binding.types[usize::from(owner.0)].kind == TypeKind::Scope;
                match name.as_str() {
                    "drop" if !is_scope => self.dropped |= bit,
                    "index" | "index_mut" => self.indexed |= bit,
                    "into_iter" | "next" => self.words.push((LOOP.to_owned(), Form::Plain, qualified)),
                    _ => {}
                }
            }
        }
    }
}

/// An iterator's `next` is called by any number of other names.
fn makes_fallible_iterator(model: &Model, result: &Shape) -> bool {
    let Shape::Object { ty, .. } = result else { return false };
    next_of(model, *ty).any(|call| model.can_fail(call))
}
