//! The identifiers by which source text can lead to a model.

use crate::binding::{CallBinding, Trigger, TypeKind};
use crate::catalog::{Catalog, Model};

/// A set of models. Past 64 they share bits, which only makes more functions relevant.
pub(super) type Models = u64;

/// What one word may mean.
#[derive(Clone, Copy, Default)]
pub(super) struct Senses {
    /// It is a type or a function of these models.
    pub names: Models,
    /// It is a call that matters: one that can fail, or that changes or makes an object.
    pub calls: Models,
    /// The same, but only beside its type's name, as in `Type::word(..)`.
    pub qualified_calls: Models,
}

/// The senses of words, for the models that a workspace can be using.
#[derive(Default)]
pub(super) struct Vocabulary {
    pub words: Vec<(String, Senses)>,
    /// The models in which a call that no word stands for can fail: a drop, or indexing.
    pub implicit: Models,
    /// The models whose state is the process's or the thread's.
    pub global: Models,
}

fn paths(model: &Model) -> impl Iterator<Item = &str> {
    let of_calls = model.binding.calls.iter().flat_map(|call| match &call.trigger {
        Trigger::Function { paths } | Trigger::Attribute { paths } => paths.as_slice(),
        Trigger::Method { .. } | Trigger::Associated { .. } => &[],
    });
    model.binding.types.iter().flat_map(|ty| &ty.paths).chain(of_calls).map(String::as_str)
}

fn last_segment(path: &str) -> &str {
    path.rsplit("::").next().unwrap_or(path)
}

/// The words that spell a member's call. A thread-local's `with_NAME` is its content's `NAME`.
fn spellings(name: &str) -> Vec<String> {
    let word = name.split('.').next().unwrap_or(name);
    let in_loop = matches!(word, "into_iter" | "next").then(|| "for".to_owned());
    [word.to_owned(), format!("with_{word}")].into_iter().chain(in_loop).collect()
}

impl Vocabulary {
    /// Every word that [`Vocabulary::new`] may ask about, or give a sense.
    pub fn candidates(catalog: &Catalog) -> Vec<String> {
        let mut words: Vec<String> = catalog.packages().map(str::to_owned).collect();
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
            vocabulary
                .words
                .extend(paths(model).filter(is_spelt).map(|path| (last_segment(path).to_owned(), names)));
            // A model of a package may bind some of std's items too, which mean nothing without its own.
            if !paths(model)
                .filter(is_spelt)
                .any(|path| path.starts_with("std::") == model.binding.package.is_none())
            {
                vocabulary.words.truncate(before);
                continue;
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

    fn add_call(&mut self, model: &Model, call: &CallBinding, bit: Models) {
        let Some(operation) = call.operation else { return };
        let can_fail = !model.protocol.failures(operation).is_empty();
        let matters = can_fail || call.scope.is_some() || model.protocol.has_lasting_effect(operation);
        let calls = Senses { calls: bit, ..Senses::default() };
        let (name, senses) = match &call.trigger {
            Trigger::Function { paths } | Trigger::Attribute { paths } => {
                self.words.extend(paths.iter().map(|path| (last_segment(path).to_owned(), calls)));
                return;
            }
            _ if !matters => return,
            Trigger::Method { name, .. } => (name, calls),
            Trigger::Associated { name, .. } => (name, Senses { qualified_calls: bit, ..Senses::default() }),
        };
        if can_fail && matches!(name.as_str(), "drop" | "index" | "index_mut") {
            self.implicit |= bit;
        }
        self.words.extend(spellings(name).into_iter().map(|word| (word, senses)));
    }
}
