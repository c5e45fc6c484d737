//! Where each of some merged rules applies, in terms that all of them share.

use crate::nested::{NestedGraph, NodeId, Valuation};
use crate::rule::{Bound, Rule};

/// Merged rules whose pinned source nodes differ at most in their states.
pub(crate) struct Regions<'a> {
    /// The union of their source graphs, whose nodes all bounds here are about.
    pub graph: NestedGraph,
    pub all: Vec<Region<'a>>,
}

/// The configurations in which a merged rule applies.
#[derive(Clone)]
pub(crate) struct Region<'a> {
    pub rule: &'a Rule,
    /// For each node, the most objects that it can have.
    pub capacity: Vec<u8>,
    pub least: Vec<Bound>,
}

impl<'a> Regions<'a> {
    pub fn new(rules: &[&'a Rule]) -> Self {
        let (graph, images) = NestedGraph::union(&rules.iter().map(|rule| &rule.source).collect::<Vec<_>>());
        let region = |(&rule, image): (&&'a Rule, Vec<NodeId>)| {
            let least = rule.bounds.iter().map(|bound| bound.moved(&image)).collect();
            Region { rule, capacity: capacity(&graph, rule), least }
        };
        let all = rules.iter().zip(images).map(region).collect();
        Self { graph, all }
    }

    /// What [`Region::capacity`] would be for another rule, all of whose nodes are here.
    pub fn capacity_of(&self, rule: &Rule) -> Vec<u8> {
        capacity(&self.graph, rule)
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
        self.rule.source.pins().map(|node| node.state)
    }

    pub fn has_room_for(&self, bound: &Bound) -> bool {
        bound.at_least.iter().all(|&(node, count)| count <= self.capacity[node.index()])
    }
}

fn capacity(graph: &NestedGraph, rule: &Rule) -> Vec<u8> {
    let mut capacity = vec![0; graph.len()];
    for ((_, node), shared) in rule.source.nodes().zip(graph.locate(&rule.source)) {
        if let Some(shared) = shared {
            capacity[shared.index()] = if node.is_repeated() { u8::MAX } else { 1 };
        }
    }
    capacity
}
