//! Nested object graphs: finite pictures of heaps with any number of objects.

mod combine;
mod cover;
mod reduce;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Reversed};
use smallvec::SmallVec;

use crate::fingerprint::mix;
use crate::heap::PerObject;
use crate::signature::ClassId;

/// A position in a [`NestedGraph`]. A node references only nodes before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u16);

impl NodeId {
    pub fn index(self) -> usize {
        usize::from(self.0)
    }

    pub(crate) fn at(index: usize) -> Self {
        Self(u16::try_from(index).expect("a graph has fewer nodes than a heap has object ids"))
    }
}

/// The values of a class's scalar predicates in three-valued logic. Bit `i` is predicate `i`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Valuation {
    /// The predicates that are true.
    pub values: u16,
    /// The predicates that are `*`. None of them is in `values`.
    pub unknown: u16,
}

impl Valuation {
    pub fn exact(values: u16) -> Self {
        Self { values, unknown: 0 }
    }

    /// `None` for `*`.
    pub fn get(self, predicate: usize) -> Option<bool> {
        (self.unknown >> predicate & 1 == 0).then_some(self.values >> predicate & 1 == 1)
    }

    /// Whether an object with these predicate values fits.
    pub fn admits(self, values: u16) -> bool {
        values & !self.unknown == self.values
    }

    /// As a destination: the values after the call of an object that had `before`. A `*` keeps its value.
    pub fn applied_to(self, before: u16) -> u16 {
        self.values | before & self.unknown
    }

    /// `*` wherever the two differ.
    pub fn join(self, other: Self) -> Self {
        let unknown = self.unknown | other.unknown | self.values ^ other.values;
        Self { values: self.values & !unknown, unknown }
    }

    /// A letter for each of the first `predicates`: `TF*`.
    pub fn letters(self, predicates: usize) -> String {
        let letter = |value| if value { 'T' } else { 'F' };
        (0..predicates).map(|predicate| self.get(predicate).map_or('*', letter)).collect()
    }
}

/// The paper's plural and injective flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Repetition {
    /// At most one object.
    Singular,
    /// At most one object for each choice of the objects it references, some of which are repeated.
    Injective,
    /// Any number of objects, even with the same references.
    Plural,
}

/// Where each of a class's references leads, if anywhere.
pub type Targets = SmallVec<[Option<NodeId>; 4]>;

/// The paper's nested abstract object.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node {
    pub class: ClassId,
    pub state: Valuation,
    /// One entry for each of the class's references.
    pub references: Targets,
    pub repetition: Repetition,
}

impl Node {
    pub fn is_repeated(&self) -> bool {
        self.repetition != Repetition::Singular
    }

    pub fn is_plural(&self) -> bool {
        self.repetition == Repetition::Plural
    }

    pub fn targets(&self) -> impl Iterator<Item = NodeId> + '_ {
        self.references.iter().flatten().copied()
    }

    /// Its references in another graph, in which `image` has each target.
    pub(crate) fn redirected(&self, image: impl Fn(NodeId) -> Option<NodeId>) -> Targets {
        self.references.iter().map(|target| target.and_then(&image)).collect()
    }
}

/// An acyclic graph that stands for every heap made by repeating or leaving out its subgraphs.
///
/// The first nodes are *pinned*: each is exactly one object, which has a role in a call or is
/// referenced by one that has. In a mined rule no two of the other nodes agree on class, state and
/// references, so an object has at most one node to belong to.
#[derive(Clone, Debug, Default)]
pub struct NestedGraph {
    /// An edge is labelled with the index of its reference.
    graph: DiGraph<Node, usize, u16>,
    pinned: usize,
}

impl NestedGraph {
    fn with_capacity(nodes: usize) -> Self {
        Self { graph: DiGraph::with_capacity(nodes, nodes), pinned: 0 }
    }

    pub fn len(&self) -> usize {
        self.graph.node_count()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many of the first nodes are pinned.
    pub fn pinned(&self) -> usize {
        self.pinned
    }

    pub fn is_pinned(&self, node: NodeId) -> bool {
        node.index() < self.pinned
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.graph[NodeIndex::from(id.0)]
    }

    /// Every node, after those that it references.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = (NodeId, &Node)> + ExactSizeIterator + Clone {
        self.graph.raw_nodes().iter().enumerate().map(|(index, node)| (NodeId::at(index), &node.weight))
    }

    /// The pinned nodes.
    pub(crate) fn pins(&self) -> impl Iterator<Item = &Node> {
        self.nodes().take(self.pinned).map(|(_, node)| node)
    }

    /// The nodes that are not pinned.
    pub fn siblings(&self) -> impl Iterator<Item = (NodeId, &Node)> + Clone {
        self.nodes().skip(self.pinned)
    }

    /// The unpinned node for an object with these predicate values, whose references lead to these nodes.
    pub fn find(&self, class: ClassId, values: u16, references: &[Option<NodeId>]) -> Option<NodeId> {
        self.siblings()
            .find(|(_, node)| {
                node.class == class && node.state.admits(values) && *node.references == *references
            })
            .map(|(id, _)| id)
    }

    /// Adds a pinned node. They come before all others.
    pub fn pin(&mut self, class: ClassId, state: Valuation, references: Targets) -> NodeId {
        debug_assert_eq!(self.pinned, self.len());
        self.pinned += 1;
        self.add(class, state, references, false)
    }

    /// Adds a node that references only earlier ones. It is injective if it is not plural and one of those is repeated.
    pub fn add(&mut self, class: ClassId, state: Valuation, references: Targets, plural: bool) -> NodeId {
        let repetition = if plural {
            Repetition::Plural
        } else if references.iter().flatten().any(|&target| self.node(target).is_repeated()) {
            Repetition::Injective
        } else {
            Repetition::Singular
        };
        let index = self.graph.add_node(Node { class, state, references: references.clone(), repetition });
        for (label, target) in references.iter().enumerate() {
            if let Some(target) = target {
                self.graph.add_edge(index, NodeIndex::from(target.0), label);
            }
        }
        NodeId::at(index.index())
    }

    /// For each node, how many repeated subgraphs enclose it.
    pub fn nesting_levels(&self) -> Vec<usize> {
        let mut levels: Vec<usize> = Vec::with_capacity(self.len());
        for (_, node) in self.nodes() {
            let outer = node.targets().map(|target| levels[target.index()]).max().unwrap_or(0);
            levels.push(outer + usize::from(node.is_plural()));
        }
        levels
    }

    /// For each node, a hash of its class, its state and what it references, by which it is known in
    /// every graph with the same pinned nodes.
    pub(crate) fn kinds(&self) -> PerObject<u64> {
        let mut kinds: PerObject<u64> = (0..self.pinned as u64).map(|index| mix(1, index)).collect();
        for (_, node) in self.siblings() {
            let label = mix(node.class.0.into(), node.state.values);
            let targets =
                node.references.iter().map(|target| target.map_or(0, |target| kinds[target.index()]));
            kinds.push(targets.fold(label, mix));
        }
        kinds
    }

    /// For each node, whether references lead to it from one of `starts`, or it is one.
    pub fn reachable_from(&self, starts: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut search = Dfs::empty(&self.graph);
        search.stack.extend(starts.into_iter().map(|start| NodeIndex::from(start.0)));
        while search.next(&self.graph).is_some() {}
        (0..self.len()).map(|index| search.discovered.contains(index)).collect()
    }

    /// For each node, whether references lead from it to one of `ends`, or it is one.
    pub fn reaching(&self, ends: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut search = Dfs::empty(&self.graph);
        search.stack.extend(ends.into_iter().map(|end| NodeIndex::from(end.0)));
        while search.next(Reversed(&self.graph)).is_some() {}
        (0..self.len()).map(|index| search.discovered.contains(index)).collect()
    }

    /// For each node, whether it belongs to the cast graph of `roles`: it reaches one, or one reaches it.
    pub fn cast(&self, roles: &[NodeId]) -> Vec<bool> {
        let above = self.reachable_from(roles.iter().copied());
        let below = self.reaching(roles.iter().copied());
        above.into_iter().zip(below).map(|(above, below)| above || below).collect()
    }
}

impl PartialEq for NestedGraph {
    fn eq(&self, other: &Self) -> bool {
        self.pinned == other.pinned && self.nodes().eq(other.nodes())
    }
}

impl Eq for NestedGraph {}

impl std::hash::Hash for NestedGraph {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.pinned, self.len()).hash(state);
        self.nodes().for_each(|(_, node)| node.hash(state));
    }
}
