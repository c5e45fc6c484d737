//! Covering: when one nested graph stands for every heap that another does.

use super::{NestedGraph, Node, NodeId};
use crate::heap::PerObject;

impl NestedGraph {
    /// Whether `smaller` embeds in this graph, pinned nodes in their places.
    pub fn covers(&self, smaller: &Self) -> bool {
        self.pinned == smaller.pinned
            && self.embed(smaller, &|node, image| self.respects_pins(node, image), &mut |_| true)
    }

    /// Whether a node of a graph with the same pinned nodes may go to `image`.
    pub(crate) fn respects_pins(&self, node: NodeId, image: NodeId) -> bool {
        if self.is_pinned(node) { node == image } else { !self.is_pinned(image) }
    }

    /// Searches for an embedding of `smaller` that pairs only `allowed` nodes and that `accept` takes.
    ///
    /// It need not be injective: a plural node has room for several nodes with the same references.
    /// That is why petgraph's isomorphism search does not serve.
    pub(crate) fn embed(
        &self,
        smaller: &Self,
        allowed: &dyn Fn(NodeId, NodeId) -> bool,
        accept: &mut dyn FnMut(&[NodeId]) -> bool,
    ) -> bool {
        Search { larger: self, smaller, allowed, accept, image: PerObject::new() }.extend()
    }

    /// Each node of `other` in this graph, by [`NestedGraph::find`]. Both have the same pinned nodes.
    pub(crate) fn locate(&self, other: &Self) -> PerObject<Option<NodeId>> {
        let mut image: PerObject<_> = (0..other.pinned).map(|index| Some(NodeId::at(index))).collect();
        for (_, node) in other.siblings() {
            let placed = node.targets().all(|target| image[target.index()].is_some());
            let references = node.redirected(|target| image[target.index()]);
            image.push(placed.then(|| self.find(node.class, node.state.values, &references)).flatten());
        }
        image
    }
}

struct Search<'a> {
    larger: &'a NestedGraph,
    smaller: &'a NestedGraph,
    allowed: &'a dyn Fn(NodeId, NodeId) -> bool,
    accept: &'a mut dyn FnMut(&[NodeId]) -> bool,
    /// Where the first nodes of `smaller` have gone.
    image: PerObject<NodeId>,
}

impl Search<'_> {
    fn extend(&mut self) -> bool {
        if self.image.len() == self.smaller.len() {
            return (self.accept)(&self.image);
        }
        let next = NodeId::at(self.image.len());
        let node = self.smaller.node(next);
        for (id, candidate) in self.larger.nodes() {
            if self.fits(node, id, candidate) && (self.allowed)(next, id) {
                self.image.push(id);
                if self.extend() {
                    return true;
                }
                self.image.pop();
            }
        }
        false
    }

    fn fits(&self, node: &Node, id: NodeId, candidate: &Node) -> bool {
        let taken = || {
            let mut placed = self.smaller.nodes().zip(&self.image);
            placed.any(|((_, other), &image)| image == id && other.references == node.references)
        };
        node.class == candidate.class
            && node.state == candidate.state
            && (node.references.iter().zip(&candidate.references))
                .all(|(target, wanted)| target.map(|target| self.image[target.index()]) == *wanted)
            && (candidate.is_plural() || !node.is_plural() && !taken())
    }
}
