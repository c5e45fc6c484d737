//! Where each rule of one call applies, in terms that all of them share.

use crate::nested::{NestedGraph, NodeId, Valuation};
use crate::rule::{Bound, Rule};

/// The merged rules of one operation on objects that are related in one way.
pub(super) struct Regions<'a> {
    /// The union of their source graphs, whose nodes all bounds here are about.
    pub graph: NestedGraph,
    pub all: Vec<Region<'a>>,
}

/// The configurations in which a merged rule applies.
pub(super) struct Region<'a> {
    pub rule: &'a Rule,
    /// For each node, the most objects that it can have.
    pub capacity: Vec<u8>,
    pub least: Vec<Bound>,
}

/// The configurations in which an isolated rule applies.
#[derive(Clone)]
pub(super) struct Guard {
    /// For each pinned node.
    pub states: Vec<Valuation>,
    pub bounds: Vec<Bound>,
}

impl<'a> Regions<'a> {
    pub fn new(rules: &[&'a Rule]) -> Self {
        let (graph, images) = NestedGraph::union(&rules.iter().map(|rule| &rule.source).collect::<Vec<_>>());
        let region = |(&rule, image): (&&'a Rule, Vec<NodeId>)| {
            let mut capacity = vec![0; graph.len()];
            for (id, node) in rule.source.nodes() {
                capacity[image[id.index()].index()] = if node.is_repeated() { u8::MAX } else { 1 };
            }
            Region { rule, capacity, least: rule.bounds.iter().map(|bound| bound.moved(&image)).collect() }
        };
        let all = rules.iter().zip(images).map(region).collect();
        Self { graph, all }
    }

    /// The nodes that other rules have and this one lacks.
    pub fn unseen(&self, region: &Region) -> Vec<NodeId> {
        self.graph.siblings().map(|(id, _)| id).filter(|id| region.capacity[id.index()] == 0).collect()
    }

    pub fn successes(&self) -> impl Iterator<Item = &Region<'a>> + Clone {
        self.all.iter().filter(|region| region.rule.exception.is_none())
    }
}

impl Region<'_> {
    pub fn states(&self) -> impl Iterator<Item = Valuation> {
        self.rule.source.nodes().take(self.rule.source.pinned()).map(|(_, node)| node.state)
    }

    pub fn has_room_for(&self, bound: &Bound) -> bool {
        bound.at_least.iter().all(|&(node, count)| count <= self.capacity[node.index()])
    }
}

impl Guard {
    /// Whether some configuration lies in both.
    pub fn overlaps(&self, region: &Region) -> bool {
        let avoidable = |bound: &Bound| {
            region.least.iter().any(|least| bound.absent.iter().all(|&node| least.least(node) == 0))
        };
        self.states.iter().zip(region.states()).all(|(own, other)| own.admits(other.values))
            && self.bounds.iter().any(|bound| region.has_room_for(bound) && avoidable(bound))
    }

    pub fn join(&self, other: &Self) -> Self {
        let mut bounds = self.bounds.clone();
        other.bounds.iter().for_each(|bound| bound.clone().add_to(&mut bounds));
        Self {
            states: self.states.iter().zip(&other.states).map(|(own, other)| own.join(*other)).collect(),
            bounds,
        }
    }

    /// Those of `regions` that it keeps clear of.
    pub fn avoids<'r, 'a>(&self, regions: impl Iterator<Item = &'r Region<'a>>) -> Vec<&'r Region<'a>> {
        regions.filter(|region| !self.overlaps(region)).collect()
    }

    pub fn avoids_all(&self, regions: &[&Region]) -> bool {
        !regions.iter().any(|region| self.overlaps(region))
    }
}
