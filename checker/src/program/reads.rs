//! Which declarations a result rests on, as a Bloom filter of the keys under which they were sought.
//!
//! A search that found nothing counts too, so a new declaration outdates it. The filter errs only
//! towards redoing a result that was still right, and merging two costs a few instructions.

use std::hash::BuildHasher;

use crate::ir::Name;

/// A way of finding declarations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    /// The types, traits and modules of a name, in any scope.
    Type(Name),
    /// The functions, statics and constants of a name, in any scope.
    Value(Name),
    /// What is called by the second name in the traits of the first name, or the `impl`s of that head word.
    Member(Name, Name),
    /// The `impl`s for types of a head word.
    ImplsFor(Name),
    /// The `impl`s of traits of a head word.
    ImplsOf(Name),
    /// The aliases and renaming imports of a head word.
    Synonyms(Name),
    /// The members of a name in any trait.
    TraitMembers(Name),
    Statics,
}

const WORDS: usize = 8;

/// Types fill their half quickly, because one leads to those of its fields. Functions have the other
/// half, so that the commonest edit of a declaration stays precise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reads([[u64; WORDS]; 2]);

impl Key {
    /// The half of the filter, and three bits in it.
    fn bits(self) -> (usize, [(usize, u64); 3]) {
        let hash = rustc_hash::FxBuildHasher.hash_one(self).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let bit = |shift: u32| ((hash >> (shift + 6)) as usize % WORDS, 1 << ((hash >> shift) % 64));
        let half = matches!(self, Key::Value(_) | Key::Member(..) | Key::TraitMembers(_));
        (usize::from(half), [bit(55), bit(46), bit(37)])
    }
}

impl Reads {
    pub fn insert(&mut self, key: Key) {
        let (half, bits) = key.bits();
        bits.into_iter().for_each(|(word, mask)| self.0[half][word] |= mask);
    }

    pub fn extend(&mut self, other: &Reads) {
        self.0
            .as_flattened_mut()
            .iter_mut()
            .zip(other.0.as_flattened())
            .for_each(|(own, other)| *own |= other);
    }

    /// A test of whether a result may rest on any of the keys.
    pub fn probe(keys: &[Key]) -> impl Fn(&Reads) -> bool + use<> {
        let probes: Vec<_> = keys.iter().map(|key| key.bits()).collect();
        move |reads| {
            probes
                .iter()
                .any(|(half, bits)| bits.iter().all(|&(word, mask)| reads.0[*half][word] & mask != 0))
        }
    }
}
