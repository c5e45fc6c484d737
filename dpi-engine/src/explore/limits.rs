//! Which heaps are worth visiting, as far as the signature can tell.

use petgraph::unionfind::UnionFind;
use smallvec::smallvec;

use crate::heap::{Heap, PerObject};
use crate::signature::{ClassId, Operation, Signature};

/// A set of classes whose objects can meet, through references or in a call. The objects of different
/// realms are explored apart, which spares the product of their states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Realm(pub u16);

/// How many objects of a class may lie on one chain of references.
const RECURSION: usize = 3;

pub(super) struct Limits {
    realms: Vec<Realm>,
    /// How many objects of each class a heap may hold.
    most: Vec<usize>,
    /// Whether a class can reach itself, so that chains of references have no bound of their own.
    recursive: bool,
}

impl Limits {
    pub fn new(signature: &Signature) -> Self {
        let mut realms = UnionFind::<u16>::new(signature.classes.len());
        let mut join = |classes: Vec<ClassId>| {
            for pair in classes.windows(2) {
                realms.union(pair[0].0, pair[1].0);
            }
        };
        for (id, class) in (0..).zip(&signature.classes) {
            join(class.references.iter().map(|reference| reference.target).chain([ClassId(id)]).collect());
        }
        for operation in &signature.operations {
            join(operation.parameters.iter().map(|parameter| parameter.class).collect());
            join(operation.results.clone());
        }
        let ids = || (0..).map(ClassId).take(signature.classes.len());
        Self {
            realms: realms.into_labeling().into_iter().map(Realm).collect(),
            most: ids().map(|class| most_objects(signature, class)).collect(),
            recursive: ids().any(|class| referenced(signature, class).contains(&class)),
        }
    }

    pub fn realm(&self, class: ClassId) -> Realm {
        self.realms[usize::from(class.0)]
    }

    /// Whether the heap would still be within the limits with the operation's results in it.
    pub fn has_room(&self, heap: &Heap, operation: &Operation) -> bool {
        operation.results.iter().all(|&class| count(heap, class) < self.most[usize::from(class.0)])
    }

    /// Whether the heap's objects, or those of one realm, are within the limits.
    pub fn admit(&self, heap: &Heap, realm: Option<Realm>) -> bool {
        let objects = heap.objects().iter().enumerate();
        objects.filter(|(_, object)| realm.is_none_or(|realm| self.realm(object.class) == realm)).all(
            |(at, object)| {
                let most = self.most[usize::from(object.class.0)];
                let chain = || {
                    heap.closure([at]).iter().filter(|&&at| heap.objects()[at].class == object.class).count()
                };
                (most == usize::MAX || count(heap, object.class) <= most)
                    && (!self.recursive || chain() <= RECURSION)
            },
        )
    }

    /// How many objects of a realm nothing references. They and what they reference are all its objects.
    pub fn width(&self, heap: &Heap, realm: Realm) -> usize {
        let mut referenced: PerObject<bool> = smallvec![false; heap.objects().len()];
        heap.objects()
            .iter()
            .flat_map(|object| object.targets())
            .for_each(|target| referenced[target] = true);
        let objects = heap.objects().iter().zip(referenced);
        objects.filter(|(object, referenced)| !referenced && self.realm(object.class) == realm).count()
    }
}

fn count(heap: &Heap, class: ClassId) -> usize {
    heap.objects().iter().filter(|object| object.class == class).count()
}

/// The classes that references lead to from `class`, in one or more steps.
fn referenced(signature: &Signature, class: ClassId) -> Vec<ClassId> {
    let mut found = Vec::new();
    let mut pending = vec![class];
    while let Some(class) = pending.pop() {
        for reference in &signature.class(class).references {
            if !found.contains(&reference.target) {
                found.push(reference.target);
                pending.push(reference.target);
            }
        }
    }
    found
}

/// An object that references nothing starts a group of its own, which a second one would only repeat.
/// So one is enough, unless a call takes several or another object can tie two groups together.
fn most_objects(signature: &Signature, class: ClassId) -> usize {
    let is_root = |class: &ClassId| signature.class(*class).references.is_empty();
    if !is_root(&class) {
        return usize::MAX;
    }
    let in_calls = signature.operations.iter().flat_map(|operation| {
        let parameters = operation.parameters.iter().filter(|parameter| parameter.class == class).count();
        [parameters, operation.results.iter().filter(|&&result| result == class).count()]
    });
    let in_objects = (0..).map(ClassId).zip(&signature.classes).flat_map(|(id, other)| {
        let roots: Vec<ClassId> = referenced(signature, id).into_iter().filter(is_root).collect();
        let direct = other.references.iter().filter(|reference| reference.target == class).count();
        [direct, if roots.contains(&class) { roots.len().min(2) } else { 0 }]
    });
    in_calls.chain(in_objects).fold(1, usize::max)
}
