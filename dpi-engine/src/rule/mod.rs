//! Rules: what a family of calls does to the objects around it.

use crate::harness::{Exception, ObjectId, Step};
use crate::nested::{NestedGraph, NodeId};
use crate::signature::OperationId;

/// One way in which an operation can end.
///
/// A rule applies to a call when
/// 1. its arguments fit the nodes in `parameters`, and what they reference fits the other pinned nodes;
/// 2. every other connected object has a node ([`NestedGraph::find`]) with room for it; and
/// 3. one of `bounds` holds.
///
/// Each object then goes along one of its node's `mappings`, and `results` are created.
/// An `isolated` rule waives the second condition: an object without a node stays as it is.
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
    /// Sorted. A pinned node has exactly one. So has every other node at least, unless a bound wants it absent.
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Multiplicity {
    One,
    Many,
}

/// A condition on how many objects the unpinned source nodes have, each counted over the whole heap.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bound {
    /// Sorted, and no count is 0.
    pub at_least: Vec<(NodeId, u8)>,
    /// Sorted. Only an isolated rule needs these: in any other, what has no node is absent.
    pub absent: Vec<NodeId>,
}

impl Bound {
    /// Whether it holds when each node has `count(node)` objects.
    pub fn holds(&self, count: impl Fn(NodeId) -> usize) -> bool {
        self.at_least.iter().all(|&(node, least)| count(node) >= usize::from(least))
            && self.absent.iter().all(|&node| count(node) == 0)
    }
}

/// Why an exception rule's calls fail.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cause {
    /// `OPERATION-while-CONDITION`, unique within the store.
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

/// A step that was run.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Event {
    pub step: Step,
    /// One entry for each of the operation's results.
    pub created: Vec<Option<ObjectId>>,
    /// It raised an exception.
    pub failed: bool,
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

    /// The witness, as a harness takes it.
    pub fn trace(&self) -> Vec<Step> {
        self.witness.iter().map(|event| event.step.clone()).collect()
    }
}
