//! A table of answers that threads share.

use std::hash::{BuildHasher, Hash};
use std::sync::{PoisonError, RwLock};

use rustc_hash::{FxBuildHasher, FxHashMap};

const SHARDS: usize = 8;

/// A shard starts afresh at this size, so that a long-running process does not grow without end.
const SHARD_CAPACITY: usize = 1 << 12;

/// An answer must depend on its key alone: two threads may compute it at once, and it may be forgotten.
pub(super) struct Memo<K, V>([RwLock<FxHashMap<K, V>>; SHARDS]);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| RwLock::default()))
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn get_or(&self, key: K, compute: impl FnOnce() -> V) -> V {
        // The map itself uses the lowest and the highest bits of the hash.
        let shard = &self.0[(FxBuildHasher.hash_one(&key) >> 32) as usize % SHARDS];
        if let Some(known) = shard.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return known.clone();
        }
        let answer = compute();
        let mut answers = shard.write().unwrap_or_else(PoisonError::into_inner);
        if answers.len() >= SHARD_CAPACITY {
            answers.clear();
        }
        answers.entry(key).or_insert(answer).clone()
    }
}
