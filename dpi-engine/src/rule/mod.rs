//! Rules: what a family of calls does to the objects around it.

mod bound;
mod cover;
mod create;
mod prune;
mod witness;

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

pub use self::bound::Bound;
pub(crate) use self::create::Abstraction;
pub use self::create::Invocation;
pub(crate) use self::prune::Antichain;
pub use self::witness::Event;
pub(crate) use self::witness::listing;
use crate::harness::{Exception, Step};
use crate::nested::{NestedGraph, Node, NodeId};
use crate::signature::OperationId;

/// One way in which an operation can end.
///
/// A rule applies to a call when
/// 1. its arguments fit the nodes in `parameters`, and what they reference fits the other pinned nodes;
/// 2. every other connected object has a node ([`NestedGraph::find`]) with room for it; and
/// 3. one of `bounds` holds.
///
/// Each object then goes along one of its node's `mappings`, and `results` are created.
/// An `isolated` rule waives the second condition: an object without a node or a mapping stays as it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub operation: OperationId,
    pub exception: Option<Exception>,
    /// The call's value, if the model says that values tell rules apart.
    pub returned: Option<String>,
    /// The objects before the call. Only pinned nodes of an isolated rule have `*` in their state.
    pub source: NestedGraph,
    /// The objects after it. A predicate that is `*` here keeps its value.
    pub destination: NestedGraph,
    /// The roles in `source`, one for each of the operation's parameters.
    pub parameters: Vec<NodeId>,
    /// The new objects in `destination`, one entry for each of the operation's results.
    pub results: Vec<Option<NodeId>>,
    /// Sorted. A pinned node has exactly one. Every other node has at least one, unless the rule is isolated.
    pub mappings: Vec<Mapping>,
    /// Alternatives, at least one. A rule that needs nothing has one empty bound.
    pub bounds: Vec<Bound>,
    pub isolated: bool,
    /// Present in every exception rule of a store.
    pub cause: Option<Cause>,
    /// The shortest trace seen to end with such a call.
    pub witness: Vec<Event>,
}

/// Where objects of a source node go. A node with several mappings may split between them in any way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mapping {
    pub source: NodeId,
    /// `None` if the call consumes them.
    pub destination: Option<NodeId>,
    pub multiplicity: Multiplicity,
}

/// How many objects were seen to take a mapping in one call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Multiplicity {
    One,
    Many,
}

impl Mapping {
    /// The same mapping between two other graphs, in which `from` and `to` have each node.
    pub(crate) fn moved(&self, from: &[NodeId], to: &[NodeId]) -> Self {
        Self {
            source: from[self.source.index()],
            destination: self.destination.map(|node| to[node.index()]),
            ..*self
        }
    }

    /// Sorts the mappings of one call. Those between the same nodes become one, of many objects.
    pub(crate) fn add_up(mappings: &mut Vec<Self>) {
        mappings.sort_unstable();
        mappings.dedup_by(|next, kept| {
            let same = (next.source, next.destination) == (kept.source, kept.destination);
            if same {
                kept.multiplicity = Multiplicity::Many;
            }
            same
        });
    }
}

/// Why an exception rule's calls fail.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cause {
    /// `OPERATION-while-CONDITION`. Rules share it only if their operation, exception and condition are the same.
    pub code: String,
    /// The fewest of the pinned nodes' predicates that, with the bounds, tell the rule from the successes.
    pub condition: Vec<Literal>,
    /// The call was also seen to succeed where the rule applies.
    pub possible: bool,
    /// The rule needs a hazard predicate to be true.
    pub hazard: bool,
}

/// A predicate of a pinned source node, with its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal {
    pub node: NodeId,
    /// An index into the predicates of the node's class.
    pub predicate: usize,
    pub value: bool,
}

impl Rule {
    /// The mappings that start at a source node.
    pub fn mappings_from(&self, source: NodeId) -> &[Mapping] {
        let start = self.mappings.partition_point(|mapping| mapping.source < source);
        let end = self.mappings.partition_point(|mapping| mapping.source <= source);
        &self.mappings[start..end]
    }

    /// The paper's role mapping: that of the objects in the source's cast graph.
    pub fn role_mapping(&self) -> Vec<Mapping> {
        let cast = self.source.cast(&self.parameters);
        self.mappings.iter().copied().filter(|mapping| cast[mapping.source.index()]).collect()
    }

    /// The paper's object mapping: that of all other objects.
    pub fn object_mapping(&self) -> Vec<Mapping> {
        let cast = self.source.cast(&self.parameters);
        self.mappings.iter().copied().filter(|mapping| !cast[mapping.source.index()]).collect()
    }

    /// By operation, with the successes first, and then by what the rules say rather than by how they were found.
    pub(crate) fn store_order(&self, other: &Self) -> Ordering {
        fn head(rule: &Rule) -> impl Ord {
            (rule.operation, rule.outcome(), &rule.parameters)
        }
        fn nodes(rule: &Rule) -> impl Iterator<Item = &Node> {
            let pinned = [&rule.source, &rule.destination].map(|graph| graph.nodes().take(graph.pinned()));
            pinned.into_iter().flatten().chain(rule.source.siblings()).map(|(_, node)| node)
        }
        (head(self).cmp(&head(other)))
            .then_with(|| nodes(self).cmp(nodes(other)))
            .then_with(|| (&self.mappings, &self.bounds).cmp(&(&other.mappings, &other.bounds)))
    }

    /// The witness, as a harness takes it.
    pub fn trace(&self) -> Vec<Step> {
        self.witness.iter().map(|event| event.step.clone()).collect()
    }
}
