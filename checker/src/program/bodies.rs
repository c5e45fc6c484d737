//! Function bodies, lowered on first use and kept while they are in demand.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::{FunctionId, ItemId, Program};
use crate::ir::Code;
use crate::lower::{self, ParseError};

/// The source text whose IR fills one generation. IR is many times the size of its text.
const GENERATION_BYTES: usize = 256 << 10;

/// The error is `None` where the splitter already found that there is no whole body.
pub(crate) type Lowered = Result<Arc<Code>, Option<ParseError>>;

/// Shared by all the snapshots of a workspace, which is why an entry has its item's version.
#[derive(Default)]
pub(super) struct Bodies(Mutex<Generations>);

/// When the young one is full it becomes the old one, so what goes unused for that long is dropped.
#[derive(Default)]
struct Generations {
    young: FxHashMap<ItemId, Entry>,
    old: FxHashMap<ItemId, Entry>,
    young_bytes: usize,
}

struct Entry {
    version: u64,
    bytes: usize,
    lowered: Lowered,
}

impl Bodies {
    fn generations(&self) -> MutexGuard<'_, Generations> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn forget(&self, items: &[ItemId]) {
        let mut generations = self.generations();
        for id in items {
            generations.old.remove(id);
            generations.young_bytes -= generations.young.remove(id).map_or(0, |entry| entry.bytes);
        }
    }

    fn get(&self, id: ItemId, version: u64, bytes: usize, lower: impl FnOnce() -> Lowered) -> Lowered {
        let old = {
            let mut generations = self.generations();
            if let Some(entry) = generations.young.get(&id).filter(|entry| entry.version == version) {
                return entry.lowered.clone();
            }
            generations.old.remove(&id).filter(|entry| entry.version == version)
        };
        let entry = old.unwrap_or_else(|| Entry { version, bytes, lowered: lower() });
        let lowered = entry.lowered.clone();
        let mut generations = self.generations();
        generations.young_bytes += bytes;
        generations.young_bytes -= generations.young.insert(id, entry).map_or(0, |replaced| replaced.bytes);
        if generations.young_bytes > GENERATION_BYTES {
            generations.young_bytes = 0;
            let young = std::mem::take(&mut generations.young);
            let expired = std::mem::replace(&mut generations.old, young);
            // Freeing a generation takes long enough to hold up other threads.
            drop(generations);
            drop(expired);
        }
        lowered
    }
}

impl Program {
    /// Parsed and lowered on first use. `None` without a body, or with one that is broken or past a limit.
    pub fn code(&self, function: FunctionId) -> Option<Arc<Code>> {
        self.lowered(function).ok()
    }

    /// The function's text, which its spans index.
    pub fn source(&self, function: FunctionId) -> &str {
        if !self.index.is_final {
            self.bodies.borrow_mut().entry(function).or_default();
        }
        self.index.outline(function.0.mount).text(self.index.item(function.0))
    }

    pub(crate) fn lowered(&self, function: FunctionId) -> Lowered {
        let load = || {
            let item = self.index.item(function.0);
            if !item.has_body() || item.fault.is_some() {
                return Err(None);
            }
            let text = self.index.outline(function.0.mount).text(item);
            let edition = self.index.krate(function.0).edition;
            let lower = || lower::function(text, edition).map(Arc::new).map_err(Some);
            // Nothing calls a test, so only an edit can bring its turn again.
            if self.index.is_final && self.declaration(function).is_test() {
                return lower();
            }
            self.index.bodies.get(function.0, item.version, text.len(), lower)
        };
        self.bodies.borrow_mut().entry(function).or_default().get_or_insert_with(load).clone()
    }
}
