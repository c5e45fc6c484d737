//! From a heap graph to its nested object graph.

use smallvec::smallvec;

use super::{NestedGraph, NodeId, Targets, Valuation};
use crate::fingerprint::mix;
use crate::heap::{Heap, Object, PerObject};

impl NestedGraph {
    /// Lumps the objects that nothing tells apart. Isomorphic heaps give equal graphs.
    pub fn of(heap: &Heap) -> Self {
        Self::reduce(heap, |_| true, &[]).0
    }

    /// The graph of the objects that are `within`, with a node of its own for each of `pins`, and each
    /// object's node. Both sets must be closed under references.
    pub(crate) fn reduce(
        heap: &Heap,
        within: impl Fn(&Object) -> bool,
        pins: &[usize],
    ) -> (Self, PerObject<Option<NodeId>>) {
        let objects = heap.objects();
        let mut graph = Self::with_capacity(objects.len());
        let mut image: PerObject<Option<NodeId>> = smallvec![None; objects.len()];
        let targets = |object: &Object, image: &[Option<NodeId>]| -> Targets {
            object.references.iter().map(|target| target.and_then(|target| image[target.index()])).collect()
        };
        for &at in pins {
            let object = &objects[at];
            image[at] =
                Some(graph.pin(object.class, Valuation::exact(object.values), targets(object, &image)));
        }

        let mut depths: PerObject<u16> = smallvec![0; objects.len()];
        let mut free = PerObject::new();
        for (at, object) in objects.iter().enumerate() {
            if image[at].is_none() && within(object) {
                depths[at] = 1 + object.targets().map(|target| depths[target]).max().unwrap_or(0);
                free.push(at);
            }
        }
        free.sort_unstable_by_key(|&at| depths[at]);
        let layers = || free.chunk_by(|&left, &right| depths[left] == depths[right]);

        let mut lumps: PerObject<Lump> = smallvec![Lump::default(); objects.len()];
        layers().rev().for_each(|layer| lump_similar(objects, layer, &mut lumps));

        // The coarsest partition: lumps that are alike, and whose references lead to the same blocks.
        for layer in layers() {
            let mut blocks: PerObject<_> = layer
                .iter()
                .map(|&at| ((objects[at].label(), targets(&objects[at], &image), lumps[at]), at))
                .collect();
            blocks.sort_unstable();
            for block in blocks.chunk_by(|left, right| left.0 == right.0) {
                let ((_, references, lump), first) = &block[0];
                let state = Valuation::exact(objects[*first].values);
                let node = graph.add(objects[*first].class, state, references.clone(), lump.plural);
                block.iter().for_each(|&(_, at)| image[at] = Some(node));
            }
        }
        (graph, image)
    }
}

/// What lumping has found out about an object.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Lump {
    /// A hash of the lumped subgraph that reaches it.
    referrers: u64,
    plural: bool,
}

/// Marks the downward consistent objects of a layer as plural. All deeper layers are done.
fn lump_similar(objects: &[Object], layer: &[usize], lumps: &mut [Lump]) {
    let mut similar: PerObject<_> = layer
        .iter()
        .map(|&at| ((objects[at].label(), lumps[at].referrers, &objects[at].references), at))
        .collect();
    similar.sort_unstable();
    for block in similar.chunk_by(|left, right| left.0 == right.0) {
        let plural = block.len() > 1;
        block.iter().for_each(|&(_, at)| lumps[at].plural = plural);
        let (label, referrers, references) = block[0].0;
        let shape = mix(mix(referrers, label), plural);
        for (reference, target) in (0u64..).zip(references) {
            if let Some(target) = target {
                let referrers = &mut lumps[target.index()].referrers;
                *referrers = referrers.wrapping_add(mix(shape, reference));
            }
        }
    }
}
