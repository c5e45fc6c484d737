//! Keeping the set of paths small. Paths that own different objects stay apart for as long as can be
//! afforded; those that differ in a constant, while there are few; any others merge at once.

use std::borrow::Cow;
use std::rc::Rc;

use smallvec::SmallVec;

use super::Interpreter;
use super::cluster::Cluster;
use super::doubt::Weight;
use super::state::{Paths, State, Table};
use super::symbol::{Origin, Symbol, hash_of};
use super::types::{Cargo, best};
use super::value::{Compound, Kind, Value};
use crate::ir::Literal;

/// Merging two paths at this distance loses a constant or an identity.
pub(super) const INFORMATIVE: u32 = 1;
/// Merging two paths at this distance loses track of a modelled object.
pub(super) const OWNING: u32 = 1 << 12;
/// How many paths may differ in constants only.
const MOST_SIMILAR: usize = 6;
const MOST_PATHS: usize = 24;

/// The two states being merged, and the values that neither keeps.
struct Sides<'s> {
    left: &'s State,
    right: &'s State,
    lost: (Vec<Value>, Vec<Value>),
}

impl Interpreter<'_> {
    pub(super) fn merge(&mut self, mut states: Vec<State>) -> Vec<State> {
        states.retain(|state| !state.dead);
        if states.len() < 2 {
            return states;
        }
        let idle = states.iter().all(|state| state.clusters.is_empty());
        let (most_similar, most) = match self.effort.is_strained() {
            true => (1, 4),
            false if idle && !(self.frame().own && self.effort.is_fresh()) => (2, MOST_PATHS),
            false => (MOST_SIMILAR, MOST_PATHS),
        };
        if idle && most_similar == 1 {
            return states.into_iter().reduce(|joined, next| self.join(&joined, &next)).into_iter().collect();
        }
        let mut kept: Vec<State> = Vec::with_capacity(states.len().min(most));
        for state in states {
            let mut distances = SmallVec::<[u32; MOST_PATHS]>::new();
            for other in &kept {
                // Among paths that own different objects, only the nearest matters, and only if there is no room.
                let nearest = || distances.iter().copied().min().unwrap_or(u32::MAX);
                let limit = if kept.len() >= most { nearest().max(OWNING) } else { OWNING };
                distances.push(self.distance(other, &state, limit));
                if distances.last() == Some(&0) {
                    break;
                }
            }
            let similar = distances.iter().filter(|distance| **distance < OWNING).count();
            match distances.iter().enumerate().min_by_key(|(_, distance)| **distance) {
                Some((index, &distance))
                    if distance == 0 || similar >= most_similar || kept.len() >= most =>
                {
                    kept[index] = self.join(&kept[index], &state);
                }
                _ => kept.push(state),
            }
        }
        kept
    }

    pub(super) fn merge_paths(&mut self, paths: Paths) -> Paths {
        if paths.len() < 2 {
            return paths;
        }
        let states = paths.into_iter().map(|(state, result)| State { result, ..state }).collect();
        let unload = |mut state: State| {
            let result = std::mem::take(&mut state.result);
            (state, result)
        };
        self.merge(states).into_iter().map(unload).collect()
    }

    /// Makes one path of several, for an action that cannot fork. `state` must have been taken to start them.
    pub(super) fn collapse(&mut self, state: &mut State, paths: Paths) -> Value {
        let mut states = paths.into_iter().map(|(state, result)| State { result, ..state });
        *state = match states.next() {
            Some(first) => states.fold(first, |joined, next| self.join(&joined, &next)),
            None => {
                State { dead: true, frames: vec![Default::default(); self.frames.len()], ..State::default() }
            }
        };
        std::mem::take(&mut state.result)
    }

    /// Whether merging two paths would lose less than this.
    pub(super) fn is_within(&mut self, left: &State, right: &State, limit: u32) -> bool {
        self.distance(left, right, limit) < limit
    }

    /// How much merging two paths would lose. Counting may stop at `limit`.
    fn distance(&mut self, left: &State, right: &State, limit: u32) -> u32 {
        let mut distance = self.value_distance(left, right, &left.result, &right.result);
        if !left.clusters.is(&right.clusters) {
            let unmatched = |ours: &State, theirs: &State| -> u32 {
                let alone = ours
                    .clusters
                    .iter()
                    .filter(|it| !theirs.clusters.iter().any(|other| mergeable(it, other)));
                alone.map(|cluster| if self.is_salient(cluster) { OWNING } else { INFORMATIVE }).sum()
            };
            distance += unmatched(left, right) + unmatched(right, left);
        }
        for (ours, theirs) in left.frames.iter().zip(&right.frames).rev() {
            if distance >= limit {
                return distance;
            }
            for (_, ours, theirs) in ours.differences(theirs) {
                distance += self.value_distance(left, right, ours, theirs);
            }
        }
        for (symbol, ours, theirs) in heap_differences(left, right) {
            if distance >= limit {
                break;
            }
            let unwritten = Value::Unknown(symbol);
            distance +=
                self.value_distance(left, right, ours.unwrap_or(&unwritten), theirs.unwrap_or(&unwritten));
        }
        distance
    }

    fn value_distance(&mut self, left: &State, right: &State, ours: &Value, theirs: &Value) -> u32 {
        if ours == theirs {
            return 0;
        }
        if let Some((ours, theirs)) = self.aligned(ours, theirs) {
            let parts = ours.values().zip(theirs.values());
            let mut distance: u32 =
                parts.map(|(ours, theirs)| self.value_distance(left, right, ours, theirs)).sum();
            if let Some((ours, theirs)) = ours.rest.zip(theirs.rest) {
                distance += self.value_distance(left, right, &Value::Unknown(ours), &Value::Unknown(theirs));
            }
            return distance;
        }
        let salient = |state: &State, value: &Value| {
            !state.clusters.is_empty()
                && value.owns(&mut |symbol| state.member(symbol).is_some_and(|(it, _)| self.is_salient(it)))
        };
        if salient(left, ours) || salient(right, theirs) {
            return OWNING;
        }
        if self.is_informative(left, ours) || self.is_informative(right, theirs) { INFORMATIVE } else { 0 }
    }

    fn is_informative(&self, state: &State, value: &Value) -> bool {
        match value {
            Value::Empty | Value::Literal(Literal::Other) => false,
            Value::Unknown(symbol) => {
                matches!(self.symbols.origin(*symbol), Origin::Test(..) | Origin::Not(_))
                    || state.facts.iter().any(|fact| fact.symbol == *symbol)
                    || self.symbol_cargo(*symbol).has(Cargo::MODELLED.and(Cargo::DESTRUCTOR))
            }
            _ => true,
        }
    }

    /// Two values as compounds with the same parts in the same order, if they can be seen that way.
    fn aligned(&mut self, ours: &Value, theirs: &Value) -> Option<(Rc<Compound>, Rc<Compound>)> {
        let opened = |value: &Value, like: &Value| match (value, like) {
            (Value::Compound(compound), _) => Some(Rc::clone(compound)),
            (Value::Unknown(symbol), Value::Compound(like))
                if like.kind == Kind::Record && like.rest.is_some() =>
            {
                let ty = like.ty.clone();
                Some(Rc::new(Compound { kind: Kind::Record, ty, parts: Vec::new(), rest: Some(*symbol) }))
            }
            _ => None,
        };
        let (mut left, mut right) = (opened(ours, theirs)?, opened(theirs, ours)?);
        if left.kind != right.kind || left.rest.is_some() != right.rest.is_some() {
            return None;
        }
        let same_names = left.parts.iter().map(|part| part.0).eq(right.parts.iter().map(|part| part.0));
        if !same_names {
            if left.rest.is_none() || left.kind == Kind::List {
                return None;
            }
            let extra = right.parts.iter().filter(|(name, _)| left.part(*name).is_none());
            let names: Vec<_> = left.parts.iter().chain(extra).map(|(name, _)| *name).collect();
            let variant = left.variant();
            for (compound, value) in [(&mut left, ours), (&mut right, theirs)] {
                Rc::make_mut(compound).parts = names
                    .iter()
                    .map(|&field| (field, self.part(value, super::value::Step { variant, field })))
                    .collect();
            }
        }
        Some((left, right))
    }

    /// One path that stands for both. Objects that only one of them owns are given up.
    pub(super) fn join(&mut self, left: &State, right: &State) -> State {
        let mut sides = Sides { left, right, lost: (Vec::new(), Vec::new()) };
        let mut joined = left.clone();
        joined.result = self.join_values(&mut sides, &left.result, &right.result, 0);
        for (depth, (ours, theirs)) in left.frames.iter().zip(&right.frames).enumerate() {
            for (local, ours, theirs) in ours.differences(theirs) {
                let value = self.join_values(&mut sides, ours, theirs, hash_of((depth, local)));
                joined.frames[depth].replace(local, value);
            }
        }
        for (symbol, ours, theirs) in heap_differences(left, right) {
            let unwritten = Value::Unknown(symbol);
            let (ours, theirs) = (ours.unwrap_or(&unwritten), theirs.unwrap_or(&unwritten));
            let value = self.join_values(&mut sides, ours, theirs, hash_of(symbol));
            joined.write_heap(symbol, value);
        }
        let (mut left, mut right) = (Cow::Borrowed(left), Cow::Borrowed(right));
        for (state, other, lost) in
            [(&mut left, sides.right, &mut sides.lost.0), (&mut right, sides.left, &mut sides.lost.1)]
        {
            if state.clusters.is_empty() && state.owners.is_empty() {
                continue;
            }
            let uncounted = state.owners.iter().filter(|entry| !other.owners.contains(entry));
            lost.extend(uncounted.filter_map(|(allocation, _)| state.written(*allocation).cloned()));
            self.disown(state.to_mut(), lost);
        }
        joined.clusters = self.join_clusters(&left, &right);
        joined.owners = common(&left.owners, &right.owners);
        joined.facts = common(&left.facts, &right.facts);
        joined.cfgs = common(&left.cfgs, &right.cfgs);
        joined.unlikely &= right.unlikely;
        joined.handling = left.handling.filter(|_| left.handling == right.handling);
        joined
    }

    fn join_values(&mut self, sides: &mut Sides, ours: &Value, theirs: &Value, slot: u64) -> Value {
        if ours == theirs {
            return ours.clone();
        }
        if let Some((joined, other)) = self.aligned(ours, theirs) {
            let mut joined = Rc::unwrap_or_clone(joined);
            for ((name, ours), theirs) in joined.parts.iter_mut().zip(other.values()) {
                *ours = self.join_values(sides, ours, theirs, hash_of((slot, *name)));
            }
            if let Some((ours, theirs)) = joined.rest.zip(other.rest) {
                joined.rest =
                    self.join_values(sides, &Value::Unknown(ours), &Value::Unknown(theirs), slot).symbol();
            }
            joined.ty = best(joined.ty, &other.ty);
            return Value::Compound(Rc::new(joined));
        }
        sides.lost.0.push(ours.clone());
        sides.lost.1.push(theirs.clone());
        if matches!(ours, Value::Empty) || matches!(theirs, Value::Empty) {
            return Value::Empty;
        }
        let ty = best(self.type_of(sides.left, ours), &self.type_of(sides.right, theirs));
        let constant = |value: &Value| {
            matches!(value, Value::Literal(_)) || matches!(value.kind(), Some(Kind::Variant(..)))
        };
        let merged = |value: &Value| {
            value.symbol().is_some_and(|it| matches!(self.symbols.origin(it), Origin::Merged(_)))
        };
        let moment = hash_of((self.moment, slot));
        let forgets = [ours, theirs].into_iter().any(|value| constant(value) || merged(value));
        Value::Unknown(
            self.symbols.intern(if forgets { Origin::Merged(moment) } else { Origin::Fresh(moment) }, ty),
        )
    }

    fn join_clusters(&mut self, left: &State, right: &State) -> Table<Cluster> {
        if left.clusters.is(&right.clusters) {
            return left.clusters.clone();
        }
        let joined = left.clusters.iter().filter_map(|ours| {
            let theirs = right.clusters.iter().find(|theirs| ours.same_members(theirs))?;
            let situation = if ours.situation == theirs.situation {
                ours.situation.clone()
            } else {
                self.catalog.protocol(ours.model).union(&ours.situation, &theirs.situation)?
            };
            Some(Cluster {
                situation,
                shared: ours.shared || theirs.shared,
                open_ended: ours.open_ended || theirs.open_ended,
                changed_at: ours.changed_at.max(theirs.changed_at),
                doubts: ours.doubts.either(&theirs.doubts),
                ..ours.clone()
            })
        });
        joined.filter(|cluster| !self.says_nothing(cluster)).collect()
    }
}

/// A cluster in doubt has no claim to a path of its own.
fn mergeable(ours: &Cluster, theirs: &Cluster) -> bool {
    let doubted = |cluster: &Cluster| cluster.doubts.level() == Some(Weight::Weak);
    ours.is_same(theirs) || ours.same_members(theirs) && (doubted(ours) || doubted(theirs))
}

/// Paths that forked share what was written before, in the same order.
fn shared_prefix<T: Clone + PartialEq>(left: &Table<T>, right: &Table<T>) -> usize {
    if left.is(right) {
        return left.len();
    }
    left.iter().zip(right.iter()).take_while(|(ours, theirs)| ours == theirs).count()
}

fn heap_differences<'s>(
    left: &'s State,
    right: &'s State,
) -> impl Iterator<Item = (Symbol, Option<&'s Value>, Option<&'s Value>)> {
    let same = shared_prefix(&left.heap, &right.heap);
    let (left, right) = (&left.heap[same..], &right.heap[same..]);
    let find = |heap: &'s [(Symbol, Value)], symbol| heap.iter().find(|it| it.0 == symbol).map(|it| &it.1);
    let ours = left.iter().map(move |(symbol, value)| (*symbol, Some(value), find(right, *symbol)));
    let theirs = right.iter().filter(move |(symbol, _)| find(left, *symbol).is_none());
    ours.chain(theirs.map(|(symbol, value)| (*symbol, None, Some(value))))
        .filter(|(_, ours, theirs)| ours != theirs)
}

fn common<T: Clone + PartialEq>(left: &Table<T>, right: &Table<T>) -> Table<T> {
    let same = shared_prefix(left, right);
    if same == left.len() {
        return left.clone();
    }
    left[..same]
        .iter()
        .chain(left[same..].iter().filter(|item| right[same..].contains(item)))
        .cloned()
        .collect()
}
