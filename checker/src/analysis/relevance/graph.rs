//! The items and words of a workspace, and what its declarations say of each word.

use std::ops::{BitOr, BitOrAssign, Range};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::entry::Entry;
use super::lexicon::{Form, Lexicon, WordId, meaningful};
use super::vocabulary::{Models, Senses, Vocabulary};
use crate::catalog::Catalog;
use crate::items::{self, Kind};
use crate::program::{FileId, Index};

/// A set of the types that carry a model. They share bits, which only makes more functions relevant.
pub(super) type Types = u128;

/// What is got at without the name of a further field or function.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Sight {
    pub models: Models,
    pub types: Types,
}

impl BitOr for Sight {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { models: self.models | other.models, types: self.types | other.types }
    }
}

impl BitOrAssign for Sight {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

fn type_bit(name: WordId) -> Types {
    1 << (name.wrapping_mul(0x9e37_79b9) >> (WordId::BITS - Types::BITS.ilog2()))
}

#[derive(Clone, Default)]
pub(super) struct Word {
    pub senses: Senses,
    pub carries: Models,
    pub exposes: Sight,
    /// The part of `carries` that comes out of a static.
    pub ambient: Models,
    /// The part of `carries` that is guards, channel ends and other objects which reference one.
    pub holds: Models,
    /// It is a trait, or an alias of a callback's type.
    pub is_code: bool,
    pub is_trait: bool,
    pub functions: u32,
    implementations: u32,
    /// Where the entries that mention it are in [`Graph::users`].
    users: Range<u32>,
}

pub(super) struct Graph<'a> {
    pub entries: Vec<Entry<'a>>,
    pub words: Vec<Word>,
    users: Vec<u32>,
}

impl<'a> Graph<'a> {
    pub fn new(index: &'a Index, lexicon: &Lexicon) -> Self {
        let entries = index.outlines.par_iter().enumerate().flat_map_iter(|(file, outline)| {
            meaningful(outline).map(move |(slot, _)| Entry::new(FileId(file as u32), slot, outline, lexicon))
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
    pub fn users(&self, word: WordId) -> &[u32] {
        let Range { start, end } = self.words[word as usize].users;
        &self.users[start as usize..end as usize]
    }

    /// Gives words their senses in the models that the workspace can be using.
    pub fn learn_models(&mut self, index: &Index, catalog: &Catalog, lexicon: &Lexicon) -> Vocabulary {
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
            if senses.names != 0 {
                word.exposes |= Sight { models: senses.names, types: type_bit(id) };
            }
            word.holds |= senses.holders;
        }
        vocabulary
    }

    pub fn union<T: Default + BitOr<Output = T>>(&self, words: &[WordId], of: impl Fn(&Word) -> T) -> T {
        words.iter().fold(T::default(), |all, &word| all | of(&self.words[word as usize]))
    }

    pub fn spread_types(&mut self, lexicon: &Lexicon) {
        let mut pending: Vec<_> =
            (0..self.words.len()).filter(|&word| self.words[word].carries != 0).collect();
        while let Some(word) = pending.pop() {
            for position in self.words[word].users.clone() {
                let Word { carries, exposes, holds, senses, .. } = self.words[word];
                let entry = &self.entries[self.users[position as usize] as usize];
                let is_sole = |id: &WordId| {
                    matches!(self.words[*id as usize], Word { is_trait: true, implementations: 1, .. })
                };
                // A trait's object is followed into its implementor, if there is just one.
                let (target, names) = match &entry.item.kind {
                    Kind::Impl { of } => (of.and_then(|of| lexicon.get(&of, Form::Plain)).filter(is_sole), 0),
                    Kind::Alias { head: Some(_) } => (Some(entry.name), senses.names),
                    Kind::Alias { head: None } => (entry.owner.filter(|it| lexicon.is_type(*it)), 0),
                    Kind::Struct | Kind::Enum | Kind::Trait | Kind::Static(_) => (Some(entry.name), 0),
                    _ => (None, 0),
                };
                let Some(target) = target.filter(|_| entry.can_carry()).map(|id| id as usize) else {
                    continue;
                };
                let word = &mut self.words[target];
                let before = (word.carries, word.exposes, word.holds, word.senses.names);
                word.carries |= carries;
                word.exposes |= if entry.has_named_fields() { Sight::default() } else { exposes };
                word.exposes.types |= type_bit(target as WordId);
                word.holds |= if entry.owner.is_none() && !word.is_trait { holds } else { 0 };
                word.senses.names |= names;
                if before != (word.carries, word.exposes, word.holds, word.senses.names) {
                    pending.push(target);
                }
                word.ambient |= if matches!(entry.item.kind, Kind::Static(_)) { carries } else { 0 };
            }
        }
    }

    /// Returns what each function's signature carries.
    pub fn spread_signatures(&mut self) -> Vec<Models> {
        let of_entry = |entry: &Entry| {
            let signature = self.union(entry.declaration(), |word| word.carries);
            // Whoever calls a type's member has what the type carries already.
            let owner = entry.owner.map(|id| &self.words[id as usize]).filter(|owner| !owner.is_trait);
            let given = self.union(&entry.function.given, |word| word.carries)
                & !owner.map_or(0, |owner| owner.carries);
            let exposed = self.union(&entry.function.given, |word| word.exposes);
            (signature, given, exposed, signature & self.union(&entry.words, |word| word.ambient))
        };
        let all: Vec<_> = self.entries.iter().map(of_entry).collect();
        for (entry, &(_, given, exposed, ambient)) in self.entries.iter().zip(&all) {
            for &word in &entry.function.callable {
                self.words[word as usize].carries |= given;
                self.words[word as usize].exposes |= exposed;
                self.words[word as usize].ambient |= ambient & given;
            }
        }
        all.into_iter().map(|(signature, ..)| signature).collect()
    }

    /// What each function has in sight, of the models that it can get hold of.
    pub fn sights(&self, lexicon: &Lexicon, carried: &[Models]) -> Vec<Sight> {
        let mut fields: FxHashMap<&str, Sight> = FxHashMap::default();
        let records = self.entries.iter().filter(|it| it.has_named_fields());
        for entry in records.filter(|it| self.words[it.name as usize].carries != 0) {
            entry.each_word_of_field(|field, word| {
                let exposed = lexicon.get(word, Form::Plain).map(|id| self.words[id as usize].exposes);
                if let Some(exposed) = exposed.filter(|it| *it != Sight::default()) {
                    *fields.entry(field).or_default() |= exposed;
                }
            });
        }
        let sight = |(entry, carried): (&Entry, &Models)| {
            let mut sight = Sight::default();
            if *carried != 0 {
                sight = self.union(&entry.words, |word| word.exposes);
                items::each_word(entry.text, |_, word| {
                    sight |= fields.get(word).copied().unwrap_or_default()
                });
            }
            sight
        };
        self.entries.par_iter().zip(carried).map(sight).collect()
    }
}
