//! Which functions are worth parsing at all, judged from their identifiers.
//!
//! A function can break a model's rules only if it can get hold of one of the model's objects, and
//! leads to one of its calls that can fail. Both are over-approximated, with everything that one word of the
//! [`Lexicon`] can name taken as one thing:
//!
//! 1. A type, trait or static *carries* the models that its declaration mentions, and a function those of its result.
//! 2. A function *reaches* a model if it mentions a carrier, and either a call of that model or a
//!    function that reaches it with an object from its signature.
//! 3. What a function does to a static or a global concerns its callers too, whatever they can get hold of.
//!    That is followed for [`AMBIENT_DEPTH`] calls, or one static would make all of a program relevant.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::lexicon::{Form, Lexicon, WordId};
use super::vocabulary::{Models, Senses, Vocabulary};
use crate::catalog::Catalog;
use crate::items::{Item, Kind, Outline, Slot};
use crate::program::{FileId, Index};

const AMBIENT_DEPTH: usize = 3;

/// A `[` after one of these starts an array, an attribute or a macro's arguments.
const NO_INDEX_AFTER: [char; 8] = ['!', '#', '&', '=', '(', ',', ':', '<'];

/// A member of a name that more functions have is not taken to be called without its type's name.
const FEW_NAMESAKES: u32 = 3;

#[derive(Clone, Default)]
struct Word {
    senses: Senses,
    carries: Models,
    /// The part of `carries` that comes out of a static.
    ambient: Models,
    /// What the functions of this name reach with objects from their signatures.
    reaches: Models,
    functions: u32,
    is_trait: bool,
    implementations: u32,
    /// The entries that mention it.
    users: Vec<u32>,
}

/// An item, with those of its words that are a model's or some item's name.
struct Entry<'a> {
    file: FileId,
    slot: Slot,
    item: &'a Item,
    name: WordId,
    /// For a function, the words that call it.
    callable: SmallVec<[WordId; 4]>,
    /// The head word of its `impl`, or the name of its trait.
    owner: Option<WordId>,
    /// Those of its declaration come first, with those of its `impl` or trait.
    words: Vec<WordId>,
    declared: usize,
    /// Its body may index something.
    has_index: bool,
    /// For a function, the words of what it gives to its caller.
    given: Vec<WordId>,
}

struct Graph<'a> {
    entries: Vec<Entry<'a>>,
    words: Vec<Word>,
}

/// The functions that may have a finding.
pub(super) fn relevant(index: &Index, catalog: &Catalog, candidates: &[String]) -> FxHashSet<(FileId, Slot)> {
    let lexicon = Lexicon::new(index, candidates);
    let files = index.outlines.par_iter().enumerate();
    let entries =
        files.flat_map_iter(|(file, outline)| entries(FileId(file as u32), outline, &lexicon)).collect();
    let mut graph = Graph { entries, words: vec![Word::default(); lexicon.len()] };
    for (number, entry) in (0..).zip(&graph.entries) {
        entry.words.iter().for_each(|&word| graph.words[word as usize].users.push(number));
        entry.callable.iter().for_each(|&word| graph.words[word as usize].functions += 1);
        graph.words[entry.name as usize].is_trait |= entry.item.kind == Kind::Trait;
        if let Kind::Impl { of: Some(of) } = entry.item.kind
            && let Some(of) = lexicon.get(&of, Form::Plain)
        {
            graph.words[of as usize].implementations += 1;
        }
    }
    let dependencies = index.tree.crates.iter().flat_map(|krate| krate.dependencies.iter());
    let renamed: FxHashSet<_> =
        dependencies.filter(|(name, it)| **name != it.package).map(|(_, it)| it.package.as_str()).collect();
    let is_used = |word: &str| {
        lexicon.get(word, Form::Plain).is_some_and(|id| !graph.words[id as usize].users.is_empty())
    };
    let vocabulary = Vocabulary::new(catalog, |word| is_used(word) || renamed.contains(word));
    for (word, form, senses) in &vocabulary.words {
        let Some(id) = lexicon.get(word, *form) else { continue };
        let word = &mut graph.words[id as usize];
        word.senses.names |= senses.names;
        word.senses.calls |= senses.calls;
        word.senses.qualified_calls |= senses.qualified_calls;
        word.carries |= senses.names;
    }
    graph.spread_types(&lexicon);
    let signatures = graph.spread_signatures();
    let reached = graph.spread_calls(&vocabulary, &signatures);
    let marks = graph.spread_ambient(&vocabulary, &reached);
    graph.entries.iter().zip(marks).filter(|(_, marked)| *marked).map(|(it, _)| (it.file, it.slot)).collect()
}

fn entries<'a>(file: FileId, outline: &'a Outline, lexicon: &Lexicon) -> Vec<Entry<'a>> {
    let entry = |(slot, item): (Slot, &'a Item)| {
        let container = Some(outline.item(item.parent)).filter(|parent| parent.has_members());
        let (declaration, owner) = (outline.declaration_text(item), container.map(|it| lexicon.name(it)));
        let (mut callable, mut given) = Default::default();
        let mut words = match &item.kind {
            Kind::Import(import) => {
                import.path.iter().filter_map(|it| lexicon.get(it, Form::Plain)).collect()
            }
            Kind::Function { .. } => {
                let texts = [declaration, container.map_or("", |it| outline.declaration_text(it))];
                let result = declaration.find("->").map_or("", |arrow| &declaration[arrow..]);
                // Through a callback or an associated type, it can give more than its result names.
                let is_open = declaration.contains("Fn") || result.contains("Self::");
                callable = lexicon.callable(outline, item);
                let words = lexicon.mentions(&texts, owner);
                given = if is_open { words.clone() } else { lexicon.mentions(&[result], owner) };
                words
            }
            _ => lexicon.mentions(&[declaration], owner),
        };
        let declared = words.len();
        let body = if item.has_body() { &outline.text(item)[declaration.len()..] } else { "" };
        words.extend(lexicon.mentions(&[body], owner));
        let has_index =
            body.match_indices('[').any(|(at, _)| !body[..at].trim_end().ends_with(NO_INDEX_AFTER));
        Entry {
            file,
            slot,
            item,
            name: lexicon.name(item),
            callable,
            owner,
            words,
            declared,
            has_index,
            given,
        }
    };
    outline.slots().map(entry).collect()
}

impl Graph<'_> {
    fn union(&self, words: &[WordId], of: impl Fn(&Word) -> Models) -> Models {
        words.iter().fold(0, |all, &word| all | of(&self.words[word as usize]))
    }

    fn spread_types(&mut self, lexicon: &Lexicon) {
        let mut pending: Vec<_> =
            (0..self.words.len()).filter(|&word| self.words[word].carries != 0).collect();
        while let Some(word) = pending.pop() {
            for position in 0..self.words[word].users.len() {
                let Word { carries, senses, ref users, .. } = self.words[word];
                let entry = &self.entries[users[position] as usize];
                let is_sole = |id: &WordId| {
                    matches!(self.words[*id as usize], Word { is_trait: true, implementations: 1, .. })
                };
                // A trait's object is followed into its implementor, if there is just one.
                let (target, names) = match &entry.item.kind {
                    Kind::Impl { of } => (of.and_then(|of| lexicon.get(&of, Form::Plain)).filter(is_sole), 0),
                    Kind::Alias { head: Some(_) } => (Some(entry.name), senses.names),
                    Kind::Alias { head: None } => (entry.owner, 0),
                    Kind::Struct | Kind::Enum | Kind::Trait | Kind::Static(_) | Kind::Constant => {
                        (Some(entry.name), 0)
                    }
                    _ => (None, 0),
                };
                let Some(target) = target.map(|id| id as usize) else { continue };
                let word = &mut self.words[target];
                if carries & !word.carries != 0 || names & !word.senses.names != 0 {
                    pending.push(target);
                }
                word.carries |= carries;
                word.senses.names |= names;
                word.ambient |= if matches!(entry.item.kind, Kind::Static(_)) { carries } else { 0 };
            }
        }
    }

    /// Returns what each function's signature carries.
    fn spread_signatures(&mut self) -> Vec<Models> {
        let of_entry = |entry: &Entry| {
            let signature = self.union(&entry.words[..entry.declared], |word| word.carries);
            // Whoever calls a type's member has what the type carries already.
            let owner = entry.owner.map(|id| &self.words[id as usize]).filter(|owner| !owner.is_trait);
            let given =
                self.union(&entry.given, |word| word.carries) & !owner.map_or(0, |owner| owner.carries);
            (signature, given, signature & self.union(&entry.words, |word| word.ambient))
        };
        let all: Vec<_> = self.entries.iter().map(of_entry).collect();
        for (entry, &(_, given, ambient)) in self.entries.iter().zip(&all) {
            for &word in &entry.callable {
                self.words[word as usize].carries |= given;
                self.words[word as usize].ambient |= ambient & given;
            }
        }
        all.into_iter().map(|(signature, ..)| signature).collect()
    }

    /// Returns what each function reaches.
    fn spread_calls(&mut self, vocabulary: &Vocabulary, signatures: &[Models]) -> Vec<Models> {
        let held =
            |entry: &Entry| if entry.item.has_body() { self.union(&entry.words, |it| it.carries) } else { 0 };
        let held: Vec<_> = self.entries.iter().map(held).collect();
        let called = |(entry, held): (&Entry, &Models)| {
            let body = &entry.words[entry.declared..];
            let named = self.union(&entry.words, |it| it.senses.names);
            let qualified = named & (vocabulary.dropped | self.union(body, |it| it.senses.qualified_calls));
            held & (if entry.has_index { vocabulary.indexed } else { 0 }
                | qualified
                | self.union(body, |it| it.senses.calls))
        };
        let mut reached: Vec<_> = self.entries.iter().zip(&held).map(called).collect();
        let mut pending: Vec<_> = (0..reached.len()).filter(|&entry| reached[entry] != 0).collect();
        while let Some(entry) = pending.pop() {
            for &word in &self.entries[entry].callable {
                let word = &mut self.words[word as usize];
                let news = reached[entry] & signatures[entry] & !word.reaches;
                word.reaches |= news;
                for user in word.users.iter().take_while(|_| news != 0).map(|&user| user as usize) {
                    if news & held[user] & !reached[user] != 0 {
                        reached[user] |= news & held[user];
                        pending.push(user);
                    }
                }
            }
        }
        reached
    }

    /// Returns whether each entry is relevant.
    fn spread_ambient(&self, vocabulary: &Vocabulary, reached: &[Models]) -> Vec<bool> {
        let is_ambient = |(entry, reached): (&Entry, &Models)| {
            *reached != 0
                && reached & (vocabulary.global | self.union(&entry.words, |word| word.ambient)) != 0
        };
        let mut marks: Vec<_> = self.entries.iter().zip(reached).map(is_ambient).collect();
        for _ in 0..AMBIENT_DEPTH {
            // By name, the owners of which a caller has to mention one. `None` if any mention will do.
            let mut callees: FxHashMap<WordId, FxHashSet<Option<WordId>>> = FxHashMap::default();
            for (entry, _) in self.entries.iter().zip(&marks).filter(|(_, marked)| **marked) {
                for &word in &entry.callable {
                    let is_common = self.words[word as usize].functions > FEW_NAMESAKES;
                    callees.entry(word).or_default().insert(entry.owner.filter(|_| is_common));
                }
            }
            for (name, owners) in callees {
                for &user in &self.words[name as usize].users {
                    let entry = &self.entries[user as usize];
                    marks[user as usize] |= entry.words[entry.declared..].contains(&name)
                        && (owners.contains(&None)
                            || entry.words.iter().any(|&word| owners.contains(&Some(word))));
                }
            }
        }
        marks.iter().zip(reached).map(|(&marked, &reached)| marked || reached != 0).collect()
    }
}
