//! Which functions are worth parsing at all, judged from their identifiers.
//!
//! A finding needs a call that can fail, and something before it that puts the call's object into a known
//! state. Both are over-approximated, with everything that one word of the [`Lexicon`] can name taken as one thing:
//!
//! 1. A type, trait or static *carries* the models that its declaration mentions, and a function those of its result.
//! 2. A function *calls* a model if it mentions a call of it that can fail, and a type, field, static or function
//!    that leads straight to one of its objects.
//! 3. It *reaches* a model if it calls it, or mentions a carrier and a function that reaches it with an
//!    object from its signature. What a function does to a static or a global concerns its callers too, whatever
//!    they can get hold of. That is followed for [`AMBIENT_DEPTH`] calls.
//! 4. A function *arms* a model if calling it can begin a conflict that its own check does not see: it returns a
//!    guard, changes an object for good, or holds one object while it uses a callback or a second argument.
//!
//! A function is relevant if it calls a model, or reaches one that it names or that one of its callees arms.

mod entry;
mod graph;
mod lexicon;
mod vocabulary;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::catalog::Catalog;
use crate::items::Slot;
use crate::program::{FileId, Index};
use entry::Entry;
use graph::{Graph, Sight, Types};
use lexicon::{Lexicon, WordId};
use vocabulary::Models;
pub(super) use vocabulary::Vocabulary;

/// Further, one static would make all of a program relevant.
const AMBIENT_DEPTH: usize = 3;

/// Through how many functions a callback or a second object may be passed on to the one that holds a guard.
const ENTANGLING_DEPTH: usize = 1;

/// A member of a name that more functions have is taken to be called only where its type is in sight.
const FEW_NAMESAKES: u32 = 3;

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
    let calls = Calls { graph: &graph, vocabulary: &vocabulary, sights: graph.sights(&lexicon, &carried) };
    let called = graph.marks(|it, entry| calls.sights[it].models & calls.written_in(entry));
    let reached = calls.spread(&called, &signatures, &carried, usize::MAX);
    let (ambient, unnamed) = (calls.ambient(&reached), calls.unnamed());
    let reached = graph.marks(|it, _| reached[it] | ambient[it] | unnamed[it] & carried[it]);
    // What is done to a static for good is done for all who come after.
    let lasting = graph.marks(|it, _| (called[it] | ambient[it]) & !vocabulary.guarded);
    let armed = calls.armed(&called, &reached, &lasting);
    let numbered = graph.entries.iter().enumerate();
    numbered
        .filter(|&(it, _)| called[it] | reached[it] & armed[it] != 0)
        .map(|(_, it)| (it.file, it.slot))
        .collect()
}

impl Graph<'_> {
    /// Nothing for an item that is no function with a body.
    fn marks(&self, of: impl Fn(usize, &Entry) -> Models) -> Marks {
        let mark =
            |(number, entry): (usize, &Entry)| if entry.item.has_body() { of(number, entry) } else { 0 };
        self.entries.iter().enumerate().map(mark).collect()
    }
}

/// Who may call whom.
struct Calls<'a> {
    graph: &'a Graph<'a>,
    vocabulary: &'a Vocabulary,
    sights: Vec<Sight>,
}

impl Calls<'_> {
    /// The models of which a function's own text has a call that can fail.
    fn written_in(&self, entry: &Entry) -> Models {
        let Self { graph, vocabulary, .. } = self;
        let named = graph.union(&entry.words, |it| it.senses.names);
        let qualified =
            named & (vocabulary.dropped | graph.union(entry.body(), |it| it.senses.qualified_calls));
        let indexed = if entry.function.has_index { vocabulary.indexed } else { 0 };
        indexed | qualified | graph.union(entry.body(), |it| it.senses.calls)
    }

    /// The types of which one has to be in sight for a word to mean this function. `None` if any mention will do.
    fn required(&self, function: &Entry, word: WordId) -> Option<Types> {
        let words = &self.graph.words;
        let is_type =
            |owner: &WordId| words[*owner as usize].carries != 0 && !words[*owner as usize].is_trait;
        function
            .owner
            .filter(|it| words[word as usize].functions > FEW_NAMESAKES && is_type(it))
            .map(|it| words[it as usize].exposes.types)
    }

    /// Spreads marks from functions to their callers, for up to `depth` calls. A function passes on what is among
    /// its `exports`, and takes up what is among its `imports`.
    fn spread(&self, start: &Marks, exports: &Marks, imports: &Marks, depth: usize) -> Marks {
        let mut marks = start.clone();
        self.pass_on(start, exports, depth, |caller, models| {
            let taken = models & imports[caller] & !marks[caller];
            marks[caller] |= taken;
            taken
        });
        marks
    }

    /// For each function, the marks of those that it calls.
    fn of_callees(&self, start: &Marks) -> Marks {
        let mut marks = vec![0; start.len()];
        self.pass_on(start, start, 1, |caller, models| {
            marks[caller] |= models;
            0
        });
        marks
    }

    /// `take` is offered marks for a caller, and returns those to pass on from there.
    fn pass_on(
        &self,
        start: &Marks,
        exports: &Marks,
        depth: usize,
        mut take: impl FnMut(usize, Models) -> Models,
    ) {
        let mut passed: FxHashMap<(WordId, Option<Types>), Models> = FxHashMap::default();
        let mut pending: Vec<_> = start.iter().copied().enumerate().filter(|(_, it)| *it != 0).collect();
        for _ in 0..depth {
            for (callee, models) in std::mem::take(&mut pending) {
                let entry = &self.graph.entries[callee];
                for &word in &entry.function.callable {
                    let required = self.required(entry, word);
                    let passed = passed.entry((word, required)).or_default();
                    let news = models & exports[callee] & !*passed;
                    *passed |= news;
                    let users =
                        self.graph.users(word).iter().take_while(|_| news != 0).map(|&it| it as usize);
                    for user in users.filter(|&it| required.is_none_or(|ty| self.sights[it].types & ty != 0))
                    {
                        pending.extend(Some((user, take(user, news))).filter(|(_, taken)| *taken != 0));
                    }
                }
            }
            if pending.is_empty() {
                break;
            }
        }
    }

    /// What functions reach with an object that no signature shows, since the model does not name its type.
    fn unnamed(&self) -> Marks {
        let Self { graph, vocabulary, .. } = self;
        let anywhere = graph.marks(|_, _| vocabulary.unnamed);
        let called =
            graph.marks(|it, entry| anywhere[it] & graph.union(entry.body(), |word| word.senses.calls));
        self.spread(&called, &anywhere, &anywhere, AMBIENT_DEPTH)
    }

    /// What functions reach through statics and globals.
    fn ambient(&self, reached: &Marks) -> Marks {
        let Self { graph, vocabulary, .. } = self;
        let mut marks = graph.marks(|number, entry| match reached[number] {
            0 => 0,
            models => models & (vocabulary.global | graph.union(&entry.words, |word| word.ambient)),
        });
        for _ in 0..AMBIENT_DEPTH {
            // By name, the owners of which a caller has to mention one. `None` if any mention will do.
            let mut callees: FxHashMap<WordId, FxHashMap<Option<WordId>, Models>> = FxHashMap::default();
            for (entry, models) in graph.entries.iter().zip(&marks).filter(|(_, models)| **models != 0) {
                for &word in &entry.function.callable {
                    let is_common = graph.words[word as usize].functions > FEW_NAMESAKES;
                    *callees
                        .entry(word)
                        .or_default()
                        .entry(entry.owner.filter(|_| is_common))
                        .or_default() |= models;
                }
            }
            for (name, owners) in callees {
                for &user in graph.users(name) {
                    let entry = &graph.entries[user as usize];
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
    fn armed(&self, called: &Marks, reached: &Marks, lasting: &Marks) -> Marks {
        let Self { graph, vocabulary, .. } = self;
        let guarded = vocabulary.guarded;
        let named =
            graph.marks(|_, it| graph.union(it.body(), |word| word.senses.names) & !vocabulary.pointers);
        let returned = graph.marks(|_, Entry { function, .. }| {
            graph.union(&function.result, |word| word.holds) | if function.is_opaque { guarded } else { 0 }
        });
        let making = graph.marks(|number, entry| {
            let stored = called[number] & guarded & graph.union(entry.declaration(), |word| word.holds);
            stored | returned[number] & (called[number] | named[number])
        });
        let received = self.of_callees(&self.spread(&making, &returned, &returned, usize::MAX));

        let second = graph.marks(|_, Entry { has_code, function, .. }| {
            let is_code = |word: &WordId| graph.words[*word as usize].is_code;
            match *has_code || function.further.iter().any(is_code) {
                true => guarded,
                false => guarded & graph.union(&function.further, |word| word.carries),
            }
        });
        let holding = graph.marks(|it, _| (called[it] | received[it] & reached[it]) & second[it]);
        let entangling = self.spread(&holding, &second, &second, ENTANGLING_DEPTH);
        let armed = self.of_callees(&graph.marks(|it, _| entangling[it] | lasting[it]));
        graph.marks(|it, entry| match entry.item.name.as_str() {
            "main" => Models::MAX,
            // There are many, and running one shows its faults.
            _ if entry.function.is_test => named[it] | (received[it] | armed[it]) & guarded,
            _ => named[it] | received[it] | armed[it],
        })
    }
}
