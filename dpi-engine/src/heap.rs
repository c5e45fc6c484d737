//! Heap graphs: the objects alive at one moment, seen through the predicates.

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};
use smallvec::SmallVec;

use crate::fingerprint::mix;
use crate::harness::{ObjectId, ObservedObject};
use crate::nested::{NestedGraph, NodeId, Targets, Valuation};
use crate::signature::{ClassId, Signature};

/// One value for each object of a heap, or for each node of a graph.
pub(crate) type PerObject<T> = SmallVec<[T; 16]>;

/// The paper's abstract object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Object {
    pub id: ObjectId,
    pub class: ClassId,
    pub values: u16,
    /// Positions in the heap.
    pub references: Targets,
}

impl Object {
    pub fn targets(&self) -> impl Iterator<Item = usize> + '_ {
        self.references.iter().flatten().map(|target| target.index())
    }

    pub fn label(&self) -> u64 {
        u64::from(self.class.0) << 16 | u64::from(self.values)
    }
}

/// An acyclic graph of objects, each after those that it references.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Heap {
    objects: Vec<Object>,
}

/// Why what a harness reported is not a heap graph.
#[derive(Debug, thiserror::Error)]
pub enum HeapError {
    #[error("object {0} does not fit the classes, predicates and references that were declared")]
    Undeclared(u16),
    #[error("the references of a `{0}` lead back to it, and references may form no cycle")]
    Cycle(String),
}

impl Heap {
    /// A reference to an object that is not among `observed` leads nowhere.
    pub fn new(signature: &Signature, observed: &[ObservedObject]) -> Result<Self, HeapError> {
        let position = |id| observed.iter().position(|object| object.id == id).map(NodeId::at);
        let mut objects = Vec::with_capacity(observed.len());
        for object in observed {
            let references: Targets = object.references.iter().map(|id| id.and_then(position)).collect();
            let declared = signature.classes.get(usize::from(object.class.0)).is_some_and(|class| {
                u32::from(object.predicates) >> class.predicates.len() == 0
                    && class.references.len() == references.len()
                    && class.references.iter().zip(&references).all(|(reference, target)| {
                        target.is_none_or(|target| observed[target.index()].class == reference.target)
                    })
            });
            if !declared {
                return Err(HeapError::Undeclared(object.id.0));
            }
            objects.push(Object {
                id: object.id,
                class: object.class,
                values: object.predicates,
                references,
            });
        }
        if objects.iter().enumerate().all(|(at, object)| object.targets().all(|target| target < at)) {
            return Ok(Self { objects });
        }
        match sort_topologically(&objects) {
            Ok(objects) => Ok(Self { objects }),
            Err(class) => Err(HeapError::Cycle(signature.class(class).name.clone())),
        }
    }

    /// The paper's corresponding nested graph: a singular node for each object.
    pub fn graph(&self) -> NestedGraph {
        let mut graph = NestedGraph::default();
        for object in &self.objects {
            graph.add(object.class, Valuation::exact(object.values), object.references.clone(), false);
        }
        graph
    }

    pub(crate) fn objects(&self) -> &[Object] {
        &self.objects
    }

    pub(crate) fn position(&self, id: ObjectId) -> Option<usize> {
        self.objects.iter().position(|object| object.id == id)
    }

    /// The positions of `roles` and of all that they reference, in an order that depends only on that of `roles`.
    pub(crate) fn closure(&self, roles: impl IntoIterator<Item = usize>) -> PerObject<usize> {
        fn visit(heap: &Heap, at: usize, order: &mut PerObject<usize>) {
            if !order.contains(&at) {
                heap.objects[at].targets().for_each(|target| visit(heap, target, order));
                order.push(at);
            }
        }
        let mut order = PerObject::new();
        roles.into_iter().for_each(|role| visit(self, role, &mut order));
        order
    }

    /// A hash of each object's place in the heap. Isomorphic heaps have the same colours.
    pub(crate) fn colours(&self) -> PerObject<u64> {
        let mut colours: PerObject<u64> = smallvec::smallvec![0; self.objects.len()];
        for (at, object) in self.objects.iter().enumerate().rev() {
            colours[at] = mix(colours[at], object.label());
            for (label, target) in (0u64..).zip(&object.references) {
                if let Some(target) = target {
                    colours[target.index()] = colours[target.index()].wrapping_add(mix(colours[at], label));
                }
            }
        }
        for (at, object) in self.objects.iter().enumerate() {
            for target in &object.references {
                colours[at] = mix(colours[at], target.map_or(0, |target| colours[target.index()]));
            }
        }
        colours
    }
}

/// Puts each object after its targets, or gives the class of one on a cycle.
fn sort_topologically(objects: &[Object]) -> Result<Vec<Object>, ClassId> {
    let mut graph = DiGraph::<(), ()>::with_capacity(objects.len(), objects.len());
    for _ in objects {
        graph.add_node(());
    }
    for (at, object) in objects.iter().enumerate() {
        for target in object.targets() {
            graph.add_edge(NodeIndex::new(target), NodeIndex::new(at), ());
        }
    }
    let order = toposort(&graph, None).map_err(|cycle| objects[cycle.node_id().index()].class)?;
    let mut moved_to: PerObject<NodeId> = smallvec::smallvec![NodeId(0); objects.len()];
    for (new, old) in order.iter().enumerate() {
        moved_to[old.index()] = NodeId::at(new);
    }
    let moved = |object: &Object| Object {
        references: object.references.iter().map(|target| target.map(|old| moved_to[old.index()])).collect(),
        ..*object
    };
    Ok(order.iter().map(|old| moved(&objects[old.index()])).collect())
}
