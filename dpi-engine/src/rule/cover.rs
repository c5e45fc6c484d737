//! Comparing rules: role consistency and covering.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use super::{Bound, Mapping, Multiplicity, Rule};
use crate::harness::ExceptionKind;
use crate::heap::PerObject;
use crate::nested::{NestedGraph, NodeId};

/// Whether the pinned nodes agree in all but their states.
fn same_cast(left: &NestedGraph, right: &NestedGraph) -> bool {
    left.pinned() == right.pinned()
        && left
            .pins()
            .zip(right.pins())
            .all(|(left, right)| left.class == right.class && left.references == right.references)
}

impl Rule {
    /// How the call ends, as far as that tells rules apart.
    pub(crate) fn outcome(&self) -> (Option<(ExceptionKind, &str)>, Option<&str>) {
        (
            self.exception.as_ref().map(|exception| (exception.kind, &*exception.name)),
            self.returned.as_deref(),
        )
    }

    pub(crate) fn pinned_mappings(&self) -> &[Mapping] {
        &self.mappings[..self.source.pinned()]
    }

    /// Whether both are about calls of one operation on objects that are related in the same way.
    pub(crate) fn same_call(&self, other: &Self) -> bool {
        self.operation == other.operation
            && self.parameters == other.parameters
            && same_cast(&self.source, &other.source)
    }

    /// Whether, besides, the calls end alike and leave the same pinned objects, in whatever states.
    pub(crate) fn same_ending(&self, other: &Self) -> bool {
        self.same_call(other)
            && self.outcome() == other.outcome()
            && self.results == other.results
            && same_cast(&self.destination, &other.destination)
            && self.pinned_mappings() == other.pinned_mappings()
    }

    /// The paper's test for merging. Pinned nodes are in a canonical order, so it needs no search.
    pub(crate) fn mergeable(&self, other: &Self) -> bool {
        self.same_ending(other)
            && self.source.pins().eq(other.source.pins())
            && self.destination.pins().eq(other.destination.pins())
    }

    /// A hash on which mergeable rules agree.
    pub(crate) fn merge_key(&self) -> u64 {
        let mut hasher = FxHasher::default();
        (self.operation, self.outcome(), &self.parameters).hash(&mut hasher);
        self.source
            .pins()
            .chain(self.destination.pins())
            .for_each(|node| (node.class, node.state).hash(&mut hasher));
        hasher.finish()
    }

    /// Whether this rule stands for every call that `smaller` does.
    pub fn covers(&self, smaller: &Self) -> bool {
        if self.isolated || smaller.isolated {
            return self == smaller || !smaller.isolated && self.covers_in_any_context(smaller);
        }
        self.mergeable(smaller)
            && self.embed(smaller, &mut |image| self.bounds_hold(smaller, |node| Some(image[node.index()])))
    }

    /// Covering but for the bounds, of a mergeable rule. `accept` gets where `smaller`'s source nodes go.
    pub(crate) fn embed(&self, smaller: &Self, accept: &mut dyn FnMut(&[NodeId]) -> bool) -> bool {
        self.source.embed(
            &smaller.source,
            &|node, image| self.source.respects_pins(node, image),
            &mut |from| {
                let allowed = |node, image| {
                    let mut arriving =
                        smaller.mappings.iter().filter(|mapping| mapping.destination == Some(node));
                    self.destination.respects_pins(node, image)
                        && arriving
                            .all(|mapping| self.mapping(from[mapping.source.index()], Some(image)).is_some())
                };
                self.destination
                    .embed(&smaller.destination, &allowed, &mut |to| self.carries(smaller, from, to))
                    && accept(from)
            },
        )
    }

    pub(crate) fn mapping(&self, source: NodeId, destination: Option<NodeId>) -> Option<&Mapping> {
        self.mappings_from(source).iter().find(|mapping| mapping.destination == destination)
    }

    /// Whether each of `smaller`'s mappings has one here with room for its objects.
    fn carries(&self, smaller: &Self, from: &[NodeId], to: &[NodeId]) -> bool {
        let moved: PerObject<Mapping> =
            smaller.mappings.iter().map(|mapping| mapping.moved(from, to)).collect();
        moved.iter().enumerate().all(|(index, wanted)| {
            self.mapping(wanted.source, wanted.destination).is_some_and(|own| {
                own.multiplicity == Multiplicity::Many || wanted == own && !moved[..index].contains(wanted)
            })
        })
    }

    /// Whether a call's population meets one of the bounds of this merged rule.
    pub(crate) fn meets_bounds(&self, call: &Self) -> bool {
        let image = self.source.locate(&call.source);
        self.bounds_hold(call, |node| image[node.index()])
    }

    /// Whether each of `smaller`'s least populations meets one of the bounds here.
    fn bounds_hold(&self, smaller: &Self, image: impl Fn(NodeId) -> Option<NodeId>) -> bool {
        let possible = |node| smaller.source.siblings().any(|(id, _)| image(id) == Some(node));
        smaller.bounds.iter().all(|least| {
            let least = Bound::at_least(
                least.at_least.iter().filter_map(|&(node, count)| Some((image(node)?, count))),
            );
            self.bounds
                .iter()
                .any(|bound| least.has_at_least(bound) && !bound.absent.iter().copied().any(possible))
        })
    }

    /// Covering by an isolated rule, which leaves alone what it does not map.
    fn covers_in_any_context(&self, smaller: &Self) -> bool {
        if !self.same_ending(smaller) {
            return false;
        }
        let (from, to) = (self.source.locate(&smaller.source), self.destination.locate(&smaller.destination));
        let pinned_fit = self.pinned_mappings().iter().all(|mapping| {
            let before = smaller.source.node(mapping.source).state.values;
            self.source.node(mapping.source).state.admits(before)
                && mapping.destination.is_none_or(|node| {
                    self.destination.node(node).state.applied_to(before)
                        == smaller.destination.node(node).state.values
                })
        });
        let sibling_fits = |mapping: &Mapping| match from[mapping.source.index()]
            .filter(|&node| !self.mappings_from(node).is_empty())
        {
            None => !smaller.changes(mapping),
            Some(node) => match mapping.destination.map(|node| to[node.index()]) {
                Some(None) => false,
                destination => self.mapping(node, destination.flatten()).is_some(),
            },
        };
        pinned_fit
            && smaller.mappings[smaller.source.pinned()..].iter().all(sibling_fits)
            && self.bounds_hold(smaller, |node| from[node.index()])
    }

    /// Whether the objects that take a mapping are consumed, change their state or references, or become pinned.
    pub(crate) fn changes(&self, mapping: &Mapping) -> bool {
        let Some(destination) = mapping.destination else { return true };
        let (before, after) = (self.source.node(mapping.source), self.destination.node(destination));
        let kept = |(old, new): (&Option<NodeId>, &Option<NodeId>)| match (*old, *new) {
            (Some(old), Some(_)) => self.mapping(old, *new).is_some(),
            _ => old == new,
        };
        before.state != after.state
            || self.source.is_pinned(mapping.source) != self.destination.is_pinned(destination)
            || !before.references.iter().zip(&after.references).all(kept)
    }
}
