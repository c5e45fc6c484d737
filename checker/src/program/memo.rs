//! Answers that are computed once and shared, until any declaration changes.
//!
//! Each keeps what it read, and passes that on to whoever uses it. Imports and aliases can form cycles,
//! which are cut where they close. An answer that met a cut depends on where the search began, so it is
//! shared only as the answer to that same beginning: no result depends on the order of threads.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::names::Namespace;
use super::{Adt, AdtId, CrateId, Declaration, FunctionId, ItemId, Key, Program, Reads, Tree, Ty};
use crate::ir::Name;

/// Each kind has answers of one type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Query {
    Lookup {
        scope: ItemId,
        name: Name,
        namespace: Namespace,
        private: bool,
    },
    Globs(ItemId),
    /// The written type of an alias, static or constant.
    Type(ItemId),
    /// The default of a type parameter, by its position.
    Default(ItemId, u32),
    Header(ItemId),
    Words(Name),
    ImplsFor(Name),
    ImplsOf {
        word: Name,
        only_blanket: bool,
    },
    Members {
        word: Name,
        owner: Option<ItemId>,
        name: Name,
    },
    BlanketMembers(Name),
}

#[derive(Clone)]
struct Answer {
    value: Arc<dyn Any + Send + Sync>,
    met_cycle: bool,
}

pub(super) struct Tracked<T> {
    value: T,
    /// `None` if it read nothing, as is always so in a snapshot that no edit will follow.
    reads: Option<Box<Reads>>,
}

/// A place for an answer that is lent out, and that no cycle can involve.
pub(super) type Kept<T> = OnceLock<Box<Tracked<T>>>;

#[derive(Default)]
pub(super) struct ItemMemo {
    pub declaration: Kept<Declaration>,
    pub adt: Kept<Adt>,
    contents: Kept<u8>,
}

#[derive(Default)]
pub(super) struct CrateMemo {
    pub static_types: Kept<Vec<Ty>>,
    contents: Kept<u8>,
}

type Shard = RwLock<FxHashMap<Query, Tracked<Answer>>>;

pub(super) struct Memo {
    shards: [Shard; 32],
    mounts: Vec<OnceLock<Box<[ItemMemo]>>>,
    crates: Vec<CrateMemo>,
}

impl Memo {
    pub fn new(tree: &Tree) -> Memo {
        Memo {
            shards: Default::default(),
            mounts: tree.mounts.iter().map(|_| OnceLock::new()).collect(),
            crates: tree.crates.iter().map(|_| CrateMemo::default()).collect(),
        }
    }

    fn shard(&self, query: Query) -> &Shard {
        &self.shards[(FxBuildHasher.hash_one(query) >> 32) as usize % self.shards.len()]
    }
}

/// One view's queries in progress, and what it has read.
#[derive(Default)]
pub(super) struct Trail {
    reads: RefCell<Option<Box<Reads>>>,
    innermost: Cell<Option<Query>>,
    met_cycle: Cell<bool>,
    /// Within the outermost query: those in progress, and the answers that met a cycle.
    provisional: RefCell<FxHashMap<Query, Option<Tracked<Answer>>>>,
}

impl Trail {
    pub fn into_reads(self) -> Option<Box<Reads>> {
        self.reads.into_inner()
    }

    fn track<T>(&self, compute: impl FnOnce() -> T) -> Tracked<T> {
        let outer = self.reads.take();
        let value = compute();
        Tracked { value, reads: self.reads.replace(outer) }
    }

    fn open<'a, T>(&self, tracked: &'a Tracked<T>) -> &'a T {
        if let Some(reads) = &tracked.reads {
            self.reads.borrow_mut().get_or_insert_default().extend(reads);
        }
        &tracked.value
    }

    fn take<T: Any + Send + Sync>(&self, tracked: &Tracked<Answer>) -> Option<Arc<T>> {
        let answer = self.open(tracked);
        self.met_cycle.set(self.met_cycle.get() || answer.met_cycle);
        answer.value.clone().downcast().ok()
    }
}

impl Program {
    pub(super) fn note(&self, key: Key) {
        if !self.index.is_final {
            self.trail.reads.borrow_mut().get_or_insert_default().insert(key);
        }
    }

    /// `None` if the query is already in progress.
    pub(super) fn query<T: Any + Send + Sync>(
        &self,
        query: Query,
        compute: impl FnOnce() -> T,
    ) -> Option<Arc<T>> {
        let (trail, shard) = (&self.trail, self.index.memo.shard(query));
        let outer = trail.innermost.get();
        if let Some(shared) = shard.read().unwrap_or_else(PoisonError::into_inner).get(&query)
            && (outer.is_none() || !shared.value.met_cycle)
        {
            return trail.take(shared);
        }
        match trail.provisional.borrow().get(&query) {
            Some(Some(known)) => return trail.take(known),
            // A query that asks for itself gets the same reply wherever the search began.
            Some(None) if outer == Some(query) => return None,
            Some(None) => {
                trail.met_cycle.set(true);
                return None;
            }
            None => {}
        }
        trail.provisional.borrow_mut().insert(query, None);
        trail.innermost.set(Some(query));
        let outer_met_cycle = trail.met_cycle.replace(false);
        let tracked = trail.track(|| {
            // A chain of imports is as long as the user likes.
            let value = Arc::new(stacker::maybe_grow(512 << 10, 4 << 20, compute));
            Answer { value, met_cycle: trail.met_cycle.replace(outer_met_cycle) }
        });
        trail.innermost.set(outer);
        let value = trail.take(&tracked);
        let mut provisional = trail.provisional.borrow_mut();
        if outer.is_some() && tracked.value.met_cycle {
            provisional.insert(query, Some(tracked));
        } else {
            provisional.remove(&query);
            shard.write().unwrap_or_else(PoisonError::into_inner).insert(query, tracked);
        }
        if outer.is_none() {
            provisional.clear();
        }
        value
    }

    /// Two threads may both compute it. That is cheaper than either waiting.
    pub(super) fn keep<'a, T>(&self, place: &'a Kept<T>, compute: impl FnOnce() -> T) -> &'a T {
        self.trail.open(place.get().unwrap_or_else(|| {
            let tracked = Box::new(self.trail.track(compute));
            place.get_or_init(|| tracked)
        }))
    }

    pub(super) fn item_memo(&self, id: ItemId) -> &ItemMemo {
        let fresh = || self.index.outline(id.mount).items.iter().map(|_| ItemMemo::default()).collect();
        &self.index.memo.mounts[id.mount.0 as usize].get_or_init(fresh)[id.slot as usize]
    }

    pub(super) fn crate_memo(&self, krate: CrateId) -> &CrateMemo {
        &self.index.memo.crates[krate.0 as usize]
    }

    /// Remembers a fact about a type. `compute` may read declarations, and must not ask for this same fact.
    pub fn adt_memo(&self, adt: AdtId, compute: impl FnOnce() -> u8) -> u8 {
        *self.keep(&self.item_memo(adt.0).contents, compute)
    }

    /// Remembers a fact about the statics that a function's crate can see.
    pub fn statics_memo(&self, from: FunctionId, compute: impl FnOnce() -> u8) -> u8 {
        *self.keep(&self.crate_memo(self.index.crate_id(from.0)).contents, compute)
    }
}
