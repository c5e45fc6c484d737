//! New nested graphs from old: union, renesting and restriction.

use super::{NestedGraph, NodeId, Valuation};

impl NestedGraph {
    /// The paper's `Combine`: the least graph that covers all of `graphs` and has one node for each class,
    /// state and choice of references; and where each graph's nodes went. Its order is canonical.
    ///
    /// The graphs' pinned nodes may differ only in their states, which are joined.
    pub(crate) fn union(graphs: &[&Self]) -> (Self, Vec<Vec<NodeId>>) {
        let mut union = Self::default();
        for (id, node) in graphs.iter().take(1).flat_map(|first| first.nodes().take(first.pinned)) {
            let state = graphs.iter().map(|graph| graph.node(id).state).fold(node.state, Valuation::join);
            union.pin(node.class, state, node.references.clone());
        }
        let mut images: Vec<Vec<NodeId>> =
            graphs.iter().map(|graph| graph.nodes().map(|(id, _)| id).collect()).collect();

        let mut pending = Vec::new();
        for (which, graph) in graphs.iter().enumerate() {
            let mut depths = vec![0; graph.len()];
            for (id, node) in graph.siblings() {
                depths[id.index()] =
                    1 + node.targets().map(|target| depths[target.index()]).max().unwrap_or(0);
                pending.push((depths[id.index()], which, id, node));
            }
        }
        pending.sort_by_key(|&(depth, ..)| depth);
        for layer in pending.chunk_by(|left, right| left.0 == right.0) {
            let mut blocks: Vec<_> = (layer.iter())
                .map(|&(_, which, id, node)| {
                    let references = node.redirected(|target| Some(images[which][target.index()]));
                    ((node.class, node.state, references), (which, &node.references), id)
                })
                .collect();
            blocks.sort_unstable();
            for block in blocks.chunk_by(|left, right| left.0 == right.0) {
                let side_by_side = block.windows(2).any(|pair| pair[0].1 == pair[1].1);
                let plural = side_by_side
                    || block.iter().any(|(_, (which, _), id)| graphs[*which].node(*id).is_plural());
                let (class, state, references) = block[0].0.clone();
                let node = union.add(class, state, references, plural);
                block.iter().for_each(|(_, (which, _), id)| images[*which][id.index()] = node);
            }
        }
        (union, images)
    }

    /// The same graph, with these unpinned nodes plural too. Unlike the paper's `renest`, it never lowers a flag.
    pub(crate) fn renested(&self, plural: &[NodeId]) -> Self {
        let mut graph = Self::with_capacity(self.len());
        for (id, node) in self.nodes() {
            if self.is_pinned(id) {
                graph.pin(node.class, node.state, node.references.clone());
            } else {
                graph.add(
                    node.class,
                    node.state,
                    node.references.clone(),
                    node.is_plural() || plural.contains(&id),
                );
            }
        }
        graph
    }

    /// The subgraph of `kept` and all that they reference, and where each node went.
    pub(crate) fn restricted(&self, kept: impl IntoIterator<Item = NodeId>) -> (Self, Vec<Option<NodeId>>) {
        let mut graph = Self::default();
        let mut image: Vec<Option<NodeId>> = Vec::with_capacity(self.len());
        for ((id, node), kept) in self.nodes().zip(self.reachable_from(kept)) {
            let references = node.redirected(|target| image[target.index()]);
            image.push(kept.then(|| {
                if self.is_pinned(id) {
                    graph.pin(node.class, node.state, references)
                } else {
                    graph.add(node.class, node.state, references, node.is_plural())
                }
            }));
        }
        (graph, image)
    }

    /// The same graph, with these states in its pinned nodes.
    pub(crate) fn with_pinned_states(mut self, states: &[Valuation]) -> Self {
        self.graph.node_weights_mut().zip(states).for_each(|(node, &state)| node.state = state);
        self
    }
}
