//! Which functions are worth parsing at all, judged from their identifiers.
//!
//! A finding needs a call that can fail, and something before it that puts the call's object into a known
//! state. Both are over-approximated, with everything that one word of the [`Lexicon`] can name taken as one thing:
//!
//! 1. A type, trait or static *carries* the models that its declaration mentions, and a function those of its result.
//! 2. A function *calls* a model if it mentions a carrier, and a call of that model that can fail.
//! 3. It *reaches* a model if it calls it, or mentions a carrier and a function that reaches it with an
//!    object from its signature. What a function does to a static or a global concerns its callers too, whatever
//!    they can get hold of. That is followed for [`AMBIENT_DEPTH`] calls.
//! 4. A function *arms* a model if calling it can begin a conflict that its own check does not see: it returns a
//!    guard, changes an object for good, or holds one object while it uses a callback or a second argument.
//!
//! A function is relevant if it calls a model, or reaches one that it names or that one of its callees arms.

mod entry;
mod lexicon;
mod vocabulary;

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::catalog::Catalog;
use crate::items::{Kind, Slot};
use crate::program::{FileId, Index};
use entry::Entry;
use lexicon::{Form, Lexicon, WordId};
pub(super) use vocabulary::Vocabulary;
use vocabulary::{Models, Senses};

/// Further, one static would make all of a program relevant.
const AMBIENT_DEPTH: usize = 3;

/// Through how many functions a callback or a second object may be passed on to the one that holds a guard.
const ENTANGLING_DEPTH: usize = 1;

/// A member of a name that more functions have is not taken to be called without its type's name.
const FEW_NAMESAKES: u32 = 3;

#[derive(Clone, Default)]
struct Word {
    senses: Senses,
    carries: Models,
    /// The part of `carries` that comes out of a static.
    ambient: Models,
    /// The part of `carries` that is guards, channel ends and other objects which reference one.
    holds: Models,
    /// It is a trait, or an alias of a callback's type.
    is_code: bool,
    is_trait: bool,
    functions: u32,
    implementations: u32,
    /// Where the entries that mention it are in [`Graph::users`].
    users: Range<u32>,
}

struct Graph<'a> {
    entries: Vec<Entry<'a>>,
    words: Vec<Word>,
    users: Vec<u32>,
}

/// Some models for each entry.
type Marks = Vec<Models>;

/// The functions that may have a finding.
pub(super) fn relevant(index: &Index, catalog: &Catalog, candidates: &[String]) -> FxHashSet<(FileId, Slot)> {
    let lexicon = Lexicon::new(index, candidates);
    let mut graph = Graph::new(index, &lexicon);
    let vocabulary = graph.learn_models(index, catalog, &lexicon);
    if vocabulary.words.is_empty() {
        return FxHashSet::default();
    }
    graph.spread_types(&lexicon);
    let signatures = graph.spread_signatures();
    let carried = graph.marks(|_, entry| graph.union(&entry.words, |word| word.carries));
    let called = graph.marks(|number, entry| carried[number] & graph.calls(entry, &vocabulary));
    let reached = graph.spread(&called, &signatures, &carried, usize::MAX);
    let ambient = graph.spread_ambient(&vocabulary, &reached);
    // No signature shows an object whose type the model does not name.
    let anywhere = graph.marks(|_, _| vocabulary.unnamed);
    let unnamed =
        graph.marks(|_, entry| graph.union(entry.body(), |it| it.senses.calls) & vocabulary.unnamed);
    let unnamed = graph.spread(&unnamed, &anywhere, &anywhere, AMBIENT_DEPTH);
    let reached = graph.marks(|it, _| reached[it] | ambient[it] | unnamed[it] & carried[it]);
    // What is done to a static for good is done for all who come after.
    let lasting = graph.marks(|it, _| (called[it] | ambient[it]) & !vocabulary.guarded);
    let armed = graph.armed(&vocabulary, &called, &reached, &lasting);
    let numbered = graph.entries.iter().enumerate();
    numbered
        .filter(|&(it, _)| called[it] | reached[it] & armed[it] != 0)
        .map(|(_, it)| (it.file, it.slot))
        .collect()
}

impl<'a> Graph<'a> {
    fn new(index: &'a Index, lexicon: &Lexicon) -> Self {
        let entries = index.outlines.par_iter().enumerate().flat_map_iter(|(file, outline)| {
            outline.slots().map(move |(slot, _)| Entry::new(FileId(file as u32), slot, outline, lexicon))
        });
        let (entries, mut words): (Vec<Entry>, _) = (entries.collect(), vec![Word::default(); lexicon.len()]);
        entries.iter().flat_map(|entry| &entry.words).for_each(|&word| words[word as usize].users.end += 1);
        let mut total = 0;
        for word in &mut words {
            total += std::mem::replace(&mut word.users, total..total).end;
        }
        let mut users = vec![0; total as usize];
        for (number, entry) in (0..).zip(&entries) {
            for &word in &entry.words {
                let range = &mut words[word as usize].users;
                users[range.end as usize] = number;
                range.end += 1;
            }
            entry.function.callable.iter().for_each(|&word| words[word as usize].functions += 1);
            let name = &mut words[entry.name as usize];
            match entry.item.kind {
                Kind::Trait => (name.is_trait, name.is_code) = (true, true),
                Kind::Alias { .. } => name.is_code |= entry.has_code,
                Kind::Impl { of: Some(of) } => {
                    lexicon.get(&of, Form::Plain).inspect(|&of| words[of as usize].implementations += 1);
                }
                _ => {}
            }
        }
        Graph { entries, words, users }
    }

    /// The entries that mention a word.
    fn users(&self, word: WordId) -> &[u32] {
        let Range { start, end } = self.words[word as usize].users;
        &self.users[start as usize..end as usize]
    }

    /// Gives words their senses in the models that the workspace can be using.
    fn learn_models(&mut self, index: &Index, catalog: &Catalog, lexicon: &Lexicon) -> Vocabulary {
        let dependencies = index.tree.crates.iter().flat_map(|krate| krate.dependencies.iter());
        let renamed: FxHashSet<_> = dependencies
            .filter(|(name, it)| **name != it.package)
            .map(|(_, it)| it.package.as_str())
            .collect();
        let is_used = |word: &str| {
            lexicon.get(word, Form::Plain).is_some_and(|id| !self.words[id as usize].users.is_empty())
        };
        let vocabulary = Vocabulary::new(catalog, |word| is_used(word) || renamed.contains(word));
        for (word, form, senses) in &vocabulary.words {
            let Some(id) = lexicon.get(word, *form) else { continue };
            let word = &mut self.words[id as usize];
            word.senses.names |= senses.names;
            word.senses.calls |= senses.calls;
            word.senses.qualified_calls |= senses.qualified_calls;
            word.carries |= senses.names;
            word.holds |= senses.holders;
        }
        vocabulary
    }

    fn union(&self, words: &[WordId], of: impl Fn(&Word) -> Models) -> Models {
        words.iter().fold(0, |all, &word| all | of(&self.words[word as usize]))
    }

    /// Nothing for an item that is no function with a body.
    fn marks(&self, of: impl Fn(usize, &Entry) -> Models) -> Marks {
        let mark =
            |(number, entry): (usize, &Entry)| if entry.item.has_body() { of(number, entry) } else { 0 };
        self.entries.iter().enumerate().map(mark).collect()
    }

    fn spread_types(&mut self, lexicon: &Lexicon) {
        let mut pending: Vec<_> =
            (0..self.words.len()).filter(|&word| self.words[word].carries != 0).collect();
        while let Some(word) = pending.pop() {
            for position in self.words[word].users.clone() {
                let Word { carries, holds, senses, .. } = self.words[word];
                let entry = &self.entries[self.users[position as usize] as usize];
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
                if carries & !word.carries | holds & !word.holds | names & !word.senses.names != 0 {
                    pending.push(target);
                }
                word.carries |= carries;
                word.holds |= holds;
                word.senses.names |= names;
                word.ambient |= if matches!(entry.item.kind, Kind::Static(_)) { carries } else { 0 };
            }
        }
    }

    /// Returns what each function's signature carries.
    fn spread_signatures(&mut self) -> Marks {
        let of_entry = |entry: &Entry| {
            let signature = self.union(entry.declaration(), |word| word.carries);
            // Whoever calls a type's member has what the type carries already.
            let owner = entry.owner.map(|id| &self.words[id as usize]).filter(|owner| !owner.is_trait);
            let given = self.union(&entry.function.given, |word| word.carries)
                & !owner.map_or(0, |owner| owner.carries);
            (signature, given, signature & self.union(&entry.words, |word| word.ambient))
        };
        let all: Vec<_> = self.entries.iter().map(of_entry).collect();
        for (entry, &(_, given, ambient)) in self.entries.iter().zip(&all) {
            for &word in &entry.function.callable {
                self.words[word as usize].carries |= given;
                self.words[word as usize].ambient |= ambient & given;
            }
        }
        all.into_iter().map(|(signature, ..)| signature).collect()
    }

    /// The models of which a function's own text has a call that can fail.
    fn calls(&self, entry: &Entry, vocabulary: &Vocabulary) -> Models {
        let named = self.union(&entry.words, |it| it.senses.names);
        let qualified =
            named & (vocabulary.dropped | self.union(entry.body(), |it| it.senses.qualified_calls));
        let indexed = if entry.function.has_index { vocabulary.indexed } else { 0 };
        indexed | qualified | self.union(entry.body(), |it| it.senses.calls)
    }

    /// Spreads marks from functions to their callers, for up to `depth` calls. A function passes on what is among
    /// its `exports`, and takes up what is among its `imports`.
    fn spread(&self, start: &Marks, exports: &Marks, imports: &Marks, depth: usize) -> Marks {
        let (mut marks, mut passed) = (start.clone(), vec![0; self.words.len()]);
        let mut pending: Vec<_> = marks.iter().copied().enumerate().filter(|(_, it)| *it != 0).collect();
        for _ in 0..depth {
            for (entry, models) in std::mem::take(&mut pending) {
                for &word in &self.entries[entry].function.callable {
                    let news = models & exports[entry] & !passed[word as usize];
                    passed[word as usize] |= news;
                    for &user in self.users(word).iter().take_while(|_| news != 0) {
                        let taken = news & imports[user as usize] & !marks[user as usize];
                        marks[user as usize] |= taken;
                        pending.extend((taken != 0).then_some((user as usize, taken)));
                    }
                }
            }
            if pending.is_empty() {
                break;
            }
        }
        marks
    }

    /// What functions reach through statics and globals.
    fn spread_ambient(&self, vocabulary: &Vocabulary, reached: &Marks) -> Marks {
        let mut marks = self.marks(|number, entry| match reached[number] {
            0 => 0,
            models => models & (vocabulary.global | self.union(&entry.words, |word| word.ambient)),
        });
        for _ in 0..AMBIENT_DEPTH {
            // By name, the owners of which a caller has to mention one. `None` if any mention will do.
            let mut callees: FxHashMap<WordId, FxHashMap<Option<WordId>, Models>> = FxHashMap::default();
            for (entry, models) in self.entries.iter().zip(&marks).filter(|(_, models)| **models != 0) {
                for &word in &entry.function.callable {
                    let is_common = self.words[word as usize].functions > FEW_NAMESAKES;
                    *callees
                        .entry(word)
                        .or_default()
                        .entry(entry.owner.filter(|_| is_common))
                        .or_default() |= models;
                }
            }
            for (name, owners) in callees {
                for &user in self.users(name) {
                    let entry = &self.entries[user as usize];
                    if entry.body().contains(&name) {
                        let mentioned = entry.words.iter().copied().map(Some).chain([None]);
                        marks[user as usize] |=
                            mentioned.filter_map(|it| owners.get(&it)).fold(0, |all, it| all | it);
                    }
                }
            }
        }
        marks
    }

    /// For each function, the models that it names, or that one of its callees arms.
    fn armed(&self, vocabulary: &Vocabulary, called: &Marks, reached: &Marks, lasting: &Marks) -> Marks {
        let guarded = vocabulary.guarded;
        let named =
            self.marks(|_, it| self.union(it.body(), |word| word.senses.names) & !vocabulary.pointers);
        let returned = self.marks(|_, Entry { function, .. }| {
            self.union(&function.result, |word| word.holds) | if function.is_opaque { guarded } else { 0 }
        });
        let making = self.marks(|number, entry| {
            let stored = called[number] & guarded & self.union(entry.declaration(), |word| word.holds);
            stored | returned[number] & (called[number] | named[number])
        });
        let received = self.of_callees(&self.spread(&making, &returned, &returned, usize::MAX));

        let second = self.marks(|_, Entry { has_code, function, .. }| {
            let is_code = |word: &WordId| self.words[*word as usize].is_code;
            match *has_code || function.further.iter().any(is_code) {
                true => guarded,
                false => guarded & self.union(&function.further, |word| word.carries),
            }
        });
        let holding = self.marks(|it, _| (called[it] | received[it] & reached[it]) & second[it]);
        let entangling = self.spread(&holding, &second, &second, ENTANGLING_DEPTH);
        let armed = self.of_callees(&self.marks(|it, _| entangling[it] | lasting[it]));
        self.marks(
            |it, entry| {
                if entry.item.name == "main" { Models::MAX } else { named[it] | received[it] | armed[it] }
            },
        )
    }

    /// For each function, the marks of those that it calls.
    fn of_callees(&self, marks: &Marks) -> Marks {
        let mut words = vec![0; self.words.len()];
        for (entry, models) in self.entries.iter().zip(marks) {
            entry.function.callable.iter().for_each(|&word| words[word as usize] |= models);
        }
        self.marks(|_, entry| entry.body().iter().fold(0, |all, &word| all | words[word as usize]))
    }
}
