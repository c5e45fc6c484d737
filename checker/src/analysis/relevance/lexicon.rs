//! Numbers for the ways in which text can name an item, so that `x.len()` is not taken for `fn len(a)`,
//! nor `Vec::new()` for every `new`. It reads words and the punctuation beside them, and parses nothing.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::items::{self, Item, Kind, Outline, Slot};
use crate::program::Index;

/// A name in one of its [`Form`]s, or a type's name with a member's.
pub(super) type WordId = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// Alone, or at the end of a path.
    Plain,
    /// `name(..)`, where no type comes before it.
    Call,
    /// `.name()`.
    Method,
    /// `.name(argument, ..)`.
    MethodWithArguments,
    /// `.name`.
    Field,
    /// `Type::name`, where the type's name does not tell whose member it is.
    Member,
}

const FORMS: u32 = 6;

/// A longer name is not taken for a type parameter.
const LONGEST_PARAMETER: usize = 2;

pub(super) struct Lexicon<'a> {
    /// Of the plain form. The two names of a renaming import share one.
    names: FxHashMap<&'a str, WordId>,
    /// Where the names that can be called, and so have all forms, end. Then where the others do.
    callable: WordId,
    plain: WordId,
    members: FxHashMap<(WordId, WordId), WordId>,
    /// The names of the workspace's types and traits.
    types: FxHashSet<WordId>,
}

impl<'a> Lexicon<'a> {
    /// Knows the names of the workspace's items, and `others`.
    pub fn new(index: &'a Index, others: &'a [String]) -> Self {
        let all = || index.outlines.iter().flat_map(|it| meaningful(it).map(move |(_, item)| (&**it, item)));
        let (mut numbers, mut is_callable) = (FxHashMap::default(), Vec::new());
        let own = all().map(|(_, item)| (item.name.as_str(), matches!(item.kind, Kind::Function { .. })));
        for (word, callable) in others.iter().map(|it| (it.as_str(), true)).chain(own) {
            let number = *numbers.entry(word).or_insert(is_callable.len());
            is_callable.resize(numbers.len(), false);
            is_callable[number] |= callable;
        }
        let mut same = petgraph::unionfind::UnionFind::new(numbers.len());
        for (_, item) in all().filter(|(_, item)| item.name != items::GLOB) {
            if let Kind::Import(import) = &item.kind
                && let Some(&original) = import.path.last().and_then(|last| numbers.get(last.as_str()))
            {
                same.union(original, numbers[item.name.as_str()]);
            }
        }
        (0..numbers.len()).for_each(|number| is_callable[same.find_mut(number)] |= is_callable[number]);
        let callable = (0..numbers.len()).filter(|&it| is_callable[it]).count() as WordId * FORMS;
        let (mut ids, mut next) = (Vec::new(), [callable, 0]);
        for callable in is_callable {
            ids.push(next[usize::from(callable)]);
            next[usize::from(callable)] += if callable { FORMS } else { 1 };
        }
        let names = numbers.into_iter().map(|(word, number)| (word, ids[same.find_mut(number)])).collect();
        let (members, types) = Default::default();
        let mut lexicon = Self { names, callable, plain: next[0], members, types };
        for (outline, item) in all() {
            match item.kind {
                Kind::Struct | Kind::Enum | Kind::Trait | Kind::Alias { .. } => {
                    lexicon.types.insert(lexicon.name(item));
                }
                Kind::Function { .. } => {
                    for owner in lexicon.owners(outline, item) {
                        let next = lexicon.len() as WordId;
                        lexicon.members.entry((owner, lexicon.name(item))).or_insert(next);
                    }
                }
                _ => {}
            }
        }
        lexicon
    }

    pub fn len(&self) -> usize {
        self.plain as usize + self.members.len()
    }

    pub fn get(&self, name: &str, form: Form) -> Option<WordId> {
        self.names
            .get(name)
            .filter(|&&id| id < self.callable || form == Form::Plain)
            .map(|id| id + form as WordId)
    }

    /// Whether the workspace has a type or a trait of this name.
    pub fn is_type(&self, name: WordId) -> bool {
        self.types.contains(&name)
    }

    pub fn name(&self, item: &Item) -> WordId {
        self.names[item.name.as_str()]
    }

    /// The type and the trait of which an item is a member.
    fn owners(&self, outline: &Outline, item: &Item) -> SmallVec<[WordId; 2]> {
        let parent = outline.item(item.parent);
        match &parent.kind {
            Kind::Impl { of } => {
                of.and_then(|of| self.get(&of, Form::Plain)).into_iter().chain([self.name(parent)]).collect()
            }
            Kind::Trait => smallvec![self.name(parent)],
            _ => SmallVec::new(),
        }
    }

    /// The words by which a function can be called.
    pub fn callable(&self, outline: &Outline, function: &Item) -> SmallVec<[WordId; 4]> {
        let (name, owners) = (self.name(function), self.owners(outline, function));
        if owners.is_empty() {
            return smallvec![name + Form::Call as WordId];
        }
        let mut words: SmallVec<_> = owners.iter().map(|&owner| self.members[&(owner, name)]).collect();
        words.push(name + Form::Member as WordId);
        let (declaration, mut receiver) = (outline.declaration_text(function), None);
        items::each_word(declaration, |at, word| {
            receiver = receiver.or((word == "self").then(|| &declaration[at + word.len()..]));
        });
        let rest = receiver.map(|rest| rest.trim_start_matches(|it: char| it == ',' || it.is_whitespace()));
        words.extend(rest.into_iter().flat_map(method_forms).map(|&form| name + form as WordId));
        words
    }

    /// The words that some texts use, in order of their numbers. `Self` stands for `owner`.
    pub fn mentions(&self, texts: &[&str], owner: Option<WordId>) -> SmallVec<[WordId; 16]> {
        let mut words = SmallVec::new();
        for text in texts {
            let mut previous = "";
            items::each_word(text, |at, word| {
                let qualifier = std::mem::replace(&mut previous, word);
                let Some(&name) = self.names.get(word) else { return };
                if name >= self.callable {
                    return words.push(name);
                }
                let (before, after) = (&text[..at], text[at + word.len()..].trim_start());
                let dotted = |before: &str| before.ends_with('.') && !before.ends_with("..");
                // With space between them, the dot may be the end of a comment.
                if dotted(before.trim_end()) {
                    words.extend(forms_after_dot(word, after).iter().map(|&form| name + form as WordId));
                }
                let path = before.trim_end().strip_suffix("::");
                let qualifier =
                    Some(qualifier).filter(|it| path.is_some_and(|path| path.trim_end().ends_with(it)));
                if path.is_some() {
                    words.extend(self.member(qualifier, name, owner));
                }
                if !dotted(before) {
                    // After a module's name, a function may also be a value.
                    let is_called = after.starts_with('(') || after.starts_with("::<") || path.is_some();
                    let is_free = qualifier.is_none_or(|it| !it.starts_with(char::is_uppercase));
                    words.push(name);
                    words.extend((is_called && is_free).then_some(name + Form::Call as WordId));
                }
            });
        }
        words.sort_unstable();
        words.dedup();
        words
    }

    /// `qualifier::name`. Nothing for a member of a foreign type or of a module.
    fn member(&self, qualifier: Option<&str>, name: WordId, owner: Option<WordId>) -> Option<WordId> {
        let anyones = name + Form::Member as WordId;
        let Some(qualifier) = qualifier else { return Some(anyones) };
        let ty = if qualifier == "Self" { owner } else { self.get(qualifier, Form::Plain) };
        let is_ours = qualifier == "Self"
            || qualifier.len() <= LONGEST_PARAMETER
            || ty.is_some_and(|ty| self.types.contains(&ty));
        ty.and_then(|ty| self.members.get(&(ty, name)).copied()).or(is_ours.then_some(anyones))
    }
}

/// The items that can lead to a model. Each use of a constant is a new value, so none does.
pub(super) fn meaningful(outline: &Outline) -> impl Iterator<Item = (Slot, &Item)> {
    outline
        .slots()
        .filter(|(_, item)| !matches!(item.kind, Kind::Constant | Kind::Module { .. } | Kind::Junk))
}

const EITHER_METHOD: &[Form] = &[Form::Method, Form::MethodWithArguments];

/// From the text at which a method's further arguments or parameters would start.
fn method_forms(rest: &str) -> &'static [Form] {
    match rest.trim_start().bytes().next() {
        Some(b')') => &[Form::Method],
        Some(b':' | b'/') => EITHER_METHOD,
        _ => &[Form::MethodWithArguments],
    }
}

fn forms_after_dot(word: &str, after: &str) -> &'static [Form] {
    match after.strip_prefix('(') {
        Some(arguments) => method_forms(arguments),
        None if word == "await" || ["::", "//", "/*"].iter().any(|it| after.starts_with(it)) => EITHER_METHOD,
        None => &[Form::Field],
    }
}
