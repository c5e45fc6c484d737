//! The paper's `CreateRule`: the rule of one call.

use petgraph::unionfind::UnionFind;

use super::{Bound, Mapping, Multiplicity, Rule};
use crate::harness::{ObjectId, Step, StepResult};
use crate::heap::{Heap, Object, PerObject};
use crate::nested::{NestedGraph, NodeId};
use crate::signature::ClassId;

/// A call, with the heaps before and after it.
#[derive(Clone, Copy, Debug)]
pub struct Invocation<'a> {
    pub step: &'a Step,
    pub result: &'a StepResult,
    pub created: &'a [Option<ObjectId>],
    pub before: &'a Heap,
    pub after: &'a Heap,
}

/// A call's rule, and what ties it to the objects of the call.
pub(crate) struct Abstraction {
    pub rule: Rule,
    /// Each object that is not pinned, with its source and destination nodes.
    pub siblings: PerObject<(ObjectId, NodeId, Option<NodeId>)>,
    /// The class of an object that changed though no references connect it to the call.
    pub stray: Option<ClassId>,
}

impl Invocation<'_> {
    /// Its rule, without a witness. `None` if the step was refused, or its objects are not in the heaps.
    pub fn rule(&self) -> Option<Rule> {
        self.abstraction().map(|abstraction| abstraction.rule)
    }

    pub(crate) fn abstraction(&self) -> Option<Abstraction> {
        let Self { step, before, after, .. } = *self;
        let (exception, returned) = match self.result {
            StepResult::Refused => return None,
            StepResult::Returned(value) => (None, value.clone()),
            StepResult::Raised(exception) => (Some(exception.clone()), None),
        };
        let arguments: PerObject<usize> =
            step.objects.iter().map(|&id| before.position(id)).collect::<Option<_>>()?;
        let involved = self.involved();
        let pins = before.closure(arguments.iter().copied());
        let (source, from) = NestedGraph::reduce(before, &involved, &pins);

        // What a consumed role referenced stays pinned, so that its fate is part of what tells rules apart.
        let survivors = pins.iter().map(|&at| before.objects()[at].id);
        let roles = survivors.chain(self.created.iter().flatten().copied());
        let pins = after.closure(roles.filter_map(|id| after.position(id)));
        let (destination, to) = NestedGraph::reduce(after, &involved, &pins);

        let mut mappings = Vec::with_capacity(from.len());
        let mut siblings = PerObject::new();
        let mut stray = None;
        for (object, node) in before.objects().iter().zip(&from) {
            let later = after.position(object.id);
            if let Some(node) = *node {
                let destination = later.and_then(|at| to[at]);
                mappings.push(Mapping { source: node, destination, multiplicity: Multiplicity::One });
                if !source.is_pinned(node) {
                    siblings.push((object.id, node, destination));
                }
            } else if later.is_none_or(|at| after.objects()[at].values != object.values) {
                stray = Some(object.class);
            }
        }
        Mapping::add_up(&mut mappings);

        let rule = Rule {
            operation: step.operation,
            exception,
            returned,
            parameters: arguments.iter().filter_map(|&at| from[at]).collect(),
            results: self.created.iter().map(|id| id.and_then(|id| to[after.position(id)?])).collect(),
            source,
            destination,
            mappings,
            bounds: vec![Bound::at_least(siblings.iter().map(|&(_, node, _)| (node, 1)))],
            isolated: false,
            cause: None,
            witness: Vec::new(),
        };
        Some(Abstraction { rule, siblings, stray })
    }

    /// Whether references, followed either way and in either heap, connect an object to one with a role.
    fn involved(&self) -> impl Fn(&Object) -> bool {
        let roles = || self.step.objects.iter().chain(self.created.iter().flatten());
        let objects = self.before.objects().iter().chain(self.after.objects());
        let ids = objects.map(|object| object.id).chain(roles().copied());
        let call = ids.map(|id| usize::from(id.0) + 1).max().unwrap_or(0);
        let mut groups = UnionFind::<usize>::new(call + 1);
        for role in roles() {
            groups.union(call, usize::from(role.0));
        }
        for objects in [self.before.objects(), self.after.objects()] {
            for object in objects {
                for target in object.targets() {
                    groups.union(usize::from(objects[target].id.0), usize::from(object.id.0));
                }
            }
        }
        move |object| groups.equiv(call, usize::from(object.id.0))
    }
}
