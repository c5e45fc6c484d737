//! What is known on one path. Every part is shared until written, so forking a path is cheap.

use std::rc::Rc;

use super::cluster::Cluster;
use super::facts::Fact;
use super::failure::FailureId;
use super::locals::Locals;
use super::symbol::Symbol;
use super::value::Value;
use crate::cfg::Cfg;

#[derive(Clone, Default)]
pub(super) struct State {
    /// One for each call in progress.
    pub frames: Vec<Locals>,
    /// The memory outside of locals that has been written.
    pub heap: Table<(Symbol, Value)>,
    /// The modelled objects of which something is known. Any other is in an unknown state.
    pub clusters: Table<Cluster>,
    pub facts: Table<Fact>,
    /// For each `Rc` or `Arc` allocation whose owners are all in view, how many there are.
    pub owners: Table<(Symbol, u32)>,
    pub cfgs: Table<Cfg>,
    /// A value in flight, while paths that carry one are merged.
    pub result: Value,
    /// The path has ended, and what is done to it no longer counts.
    pub dead: bool,
    /// The path is followed to find more, but does not show that a call can succeed: it comes after
    /// a certain failure, or after one that no model explains.
    pub unlikely: bool,
    /// The failure whose handler is running, with no decision made since.
    pub handling: Option<FailureId>,
    /// The failure that the next branch is about.
    pub tested: Option<FailureId>,
}

/// The ways in which an expression can end, each with its value.
pub(super) type Paths<T = Value> = Vec<(State, T)>;

impl State {
    pub fn with<T>(self, value: T) -> Paths<T> {
        if self.dead { Vec::new() } else { vec![(self, value)] }
    }

    pub fn written(&self, symbol: Symbol) -> Option<&Value> {
        self.heap.iter().find(|(key, _)| *key == symbol).map(|(_, value)| value)
    }

    pub fn write_heap(&mut self, symbol: Symbol, value: Value) {
        let heap = self.heap.edit();
        match heap.iter_mut().find(|(key, _)| *key == symbol) {
            Some((_, slot)) => *slot = value,
            None => heap.push((symbol, value)),
        }
    }

    pub fn free(&mut self, symbol: Symbol) -> Option<Value> {
        let index = self.heap.iter().position(|(key, _)| *key == symbol)?;
        Some(self.heap.edit().remove(index).1)
    }

    pub fn owner_count(&self, allocation: Symbol) -> Option<u32> {
        self.owners.iter().find(|(key, _)| *key == allocation).map(|(_, count)| *count)
    }

    pub fn set_owner_count(&mut self, allocation: Symbol, count: Option<u32>) {
        let owners = self.owners.edit();
        owners.retain(|(key, _)| *key != allocation);
        owners.extend(count.map(|count| (allocation, count)));
    }
}

/// The room that a copied table has to grow in.
const SPARE_BYTES: usize = 192;

/// A vector that paths share until one of them writes. An empty one allocates nothing.
#[derive(Clone)]
pub(super) struct Table<T>(Option<Rc<Vec<T>>>);

impl<T: Clone> Table<T> {
    pub fn edit(&mut self) -> &mut Vec<T> {
        if self.0.as_ref().is_none_or(|items| Rc::strong_count(items) > 1) {
            // A plain copy would be full, and have to move at the next push.
            let mut items = Vec::with_capacity(self.len() + (SPARE_BYTES / size_of::<T>()).max(1));
            items.extend_from_slice(self);
            self.0 = Some(Rc::new(items));
        }
        Rc::make_mut(self.0.get_or_insert_default())
    }

    /// Whether neither has been written since one was cloned from the other.
    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq::<[T]>(&**self, &**other)
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> std::ops::Deref for Table<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.0.as_deref().map_or(&[], Vec::as_slice)
    }
}

impl<T> FromIterator<T> for Table<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let items = Vec::from_iter(items);
        Self((!items.is_empty()).then(|| Rc::new(items)))
    }
}
