//! Which functions are worth parsing at all, judged from their identifiers.
//!
//! A function can break a model's rules only if it can get hold of one of the model's objects, and
//! leads to one of its calls. Both are over-approximated, with everything of one name taken as one thing:
//!
//! 1. A type, trait or static *carries* the models that its declaration mentions, and so does a function's name.
//! 2. A function *reaches* a model if it mentions a carrier, and either a call of that model or a
//!    function that reaches it with an object from its signature.
//! 3. What a function does to a static or a global concerns its callers too, whatever they can get hold of.
//!    That is followed for [`AMBIENT_DEPTH`] calls, or one static would make all of a program relevant.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::vocabulary::{Models, Senses, Vocabulary};
use crate::catalog::Catalog;
use crate::items::{self, Item, Kind, Outline, Slot};
use crate::program::{FileId, Index};

const AMBIENT_DEPTH: usize = 3;

/// A member of a name that more functions have is not taken to be called without its type's name.
const FEW_NAMESAKES: u32 = 3;

type WordId = u32;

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
    /// The entries that mention it.
    users: Vec<u32>,
}

/// An item, with those of its words that are a model's or some item's name.
struct Entry<'a> {
    file: FileId,
    slot: Slot,
    item: &'a Item,
    name: WordId,
    /// The head word of its `impl`, or the name of its trait.
    owner: Option<WordId>,
    /// Those of its declaration come first, with those of its `impl` or trait.
    words: Vec<WordId>,
    declared: usize,
}

struct Graph<'a> {
    entries: Vec<Entry<'a>>,
    words: Vec<Word>,
}

/// The functions that may have a finding.
pub(super) fn relevant(index: &Index, catalog: &Catalog, candidates: &[String]) -> FxHashSet<(FileId, Slot)> {
    let ids = number_words(index, candidates);
    let files = index.outlines.par_iter().enumerate();
    let entries =
        files.flat_map_iter(|(file, outline)| entries(FileId(file as u32), outline, &ids)).collect();
    let mut graph = Graph { entries, words: vec![Word::default(); ids.len()] };
    for (number, entry) in (0..).zip(&graph.entries) {
        entry.words.iter().for_each(|&word| graph.words[word as usize].users.push(number));
        graph.words[entry.name as usize].functions += u32::from(entry.item.has_body());
        graph.words[entry.name as usize].is_trait |= entry.item.kind == Kind::Trait;
    }
    let dependencies = index.tree.crates.iter().flat_map(|krate| krate.dependencies.iter());
    let renamed: FxHashSet<_> =
        dependencies.filter(|(name, it)| **name != it.package).map(|(_, it)| it.package.as_str()).collect();
    let is_used = |word: &str| ids.get(word).is_some_and(|&id| !graph.words[id as usize].users.is_empty());
    let vocabulary = Vocabulary::new(catalog, |word| is_used(word) || renamed.contains(word));
    for (word, senses) in &vocabulary.words {
        let Some(&id) = ids.get(word.as_str()) else { continue };
        let word = &mut graph.words[id as usize];
        word.senses.names |= senses.names;
        word.senses.calls |= senses.calls;
        word.senses.qualified_calls |= senses.qualified_calls;
        word.carries |= senses.names;
    }
    graph.spread_types(&ids);
    let signatures = graph.spread_signatures();
    let reached = graph.spread_calls(&vocabulary, &signatures);
    let marks = graph.spread_ambient(&vocabulary, &reached);
    graph.entries.iter().zip(marks).filter(|(_, marked)| *marked).map(|(it, _)| (it.file, it.slot)).collect()
}

/// The two names of a renaming import get one number.
fn number_words<'a>(index: &'a Index, candidates: &'a [String]) -> FxHashMap<&'a str, WordId> {
    let all = || index.outlines.iter().flat_map(|outline| outline.slots()).map(|(_, item)| item);
    let mut ids = FxHashMap::default();
    for word in candidates.iter().map(String::as_str).chain(all().map(|item| item.name.as_str())) {
        let next = ids.len() as WordId;
        ids.entry(word).or_insert(next);
    }
    let mut same = petgraph::unionfind::UnionFind::new(ids.len());
    for item in all().filter(|item| item.name != items::GLOB) {
        if let Kind::Import(import) = &item.kind
            && let Some(&original) = import.path.last().and_then(|last| ids.get(last.as_str()))
        {
            same.union(original, ids[item.name.as_str()]);
        }
    }
    ids.values_mut().for_each(|id| *id = same.find_mut(*id));
    ids
}

fn entries<'a>(file: FileId, outline: &'a Outline, ids: &FxHashMap<&str, WordId>) -> Vec<Entry<'a>> {
    let known = |texts: &[&str]| {
        let mut words = Vec::new();
        texts.iter().for_each(|text| items::each_word(text, |word| words.extend(ids.get(word))));
        words.sort_unstable();
        words.dedup();
        words
    };
    let entry = |(slot, item): (Slot, &'a Item)| {
        let container = Some(outline.item(item.parent)).filter(|parent| parent.has_members());
        let declaration = outline.declaration_text(item);
        let mut words = match &item.kind {
            Kind::Import(import) => {
                import.path.iter().filter_map(|it| ids.get(it.as_str())).copied().collect()
            }
            Kind::Function { .. } => {
                known(&[declaration, container.map_or("", |it| outline.declaration_text(it))])
            }
            _ => known(&[declaration]),
        };
        let (declared, name) = (words.len(), ids[item.name.as_str()]);
        if item.has_body() {
            words.extend(known(&[&outline.text(item)[declaration.len()..]]));
        }
        Entry { file, slot, item, name, owner: container.map(|it| ids[it.name.as_str()]), words, declared }
    };
    outline.slots().map(entry).collect()
}

impl Graph<'_> {
    fn union(&self, words: &[WordId], of: impl Fn(&Word) -> Models) -> Models {
        words.iter().fold(0, |all, &word| all | of(&self.words[word as usize]))
    }

    fn spread_types(&mut self, ids: &FxHashMap<&str, WordId>) {
        let mut pending: Vec<_> =
            (0..self.words.len()).filter(|&word| self.words[word].carries != 0).collect();
        while let Some(word) = pending.pop() {
            for position in 0..self.words[word].users.len() {
                let Word { carries, senses, ref users, .. } = self.words[word];
                let entry = &self.entries[users[position] as usize];
                let is_trait = |id: &WordId| self.words[*id as usize].is_trait;
                // A trait's object may be any of its implementors.
                let (target, names) = match &entry.item.kind {
                    Kind::Impl { of } => {
                        (of.and_then(|of| ids.get(of.as_str()).copied()).filter(is_trait), 0)
                    }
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
            let given = signature & !owner.map_or(0, |owner| owner.carries);
            (signature, given, signature & self.union(&entry.words, |word| word.ambient))
        };
        let all: Vec<_> = self.entries.iter().map(of_entry).collect();
        for (entry, &(_, given, ambient)) in self.entries.iter().zip(&all) {
            if matches!(entry.item.kind, Kind::Function { .. }) {
                self.words[entry.name as usize].carries |= given;
                self.words[entry.name as usize].ambient |= ambient & given;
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
            let qualified =
                self.union(body, |it| it.senses.qualified_calls) & self.union(body, |it| it.senses.names);
            held & (vocabulary.implicit | qualified | self.union(&entry.words, |it| it.senses.calls))
        };
        let mut reached: Vec<_> = self.entries.iter().zip(&held).map(called).collect();
        let mut pending: Vec<_> = (0..reached.len()).filter(|&entry| reached[entry] != 0).collect();
        while let Some(entry) = pending.pop() {
            let word = &mut self.words[self.entries[entry].name as usize];
            let news = reached[entry] & signatures[entry] & !word.reaches;
            word.reaches |= news;
            for user in word.users.iter().take_while(|_| news != 0).map(|&user| user as usize) {
                if news & held[user] & !reached[user] != 0 {
                    reached[user] |= news & held[user];
                    pending.push(user);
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
                let is_common = self.words[entry.name as usize].functions > FEW_NAMESAKES;
                callees.entry(entry.name).or_default().insert(entry.owner.filter(|_| is_common));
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
