//! Completion: every call in every small heap, to a fixpoint over the heaps' canonical forms.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::limits::Realm;
use super::{BATCH, Experiment, Explorer, Snapshot, Start};
use crate::fingerprint::mix;
use crate::harness::Step;
use crate::heap::{Heap, PerObject};
use crate::mine::MineError;
use crate::rule::Event;
use crate::signature::{Access, Operation};

/// How far beyond the width completion follows the calls that give new least populations.
const SLACK: usize = 2;

/// The heaps whose calls are still to be made. Each is the first one met of its canonical form.
pub(super) struct Frontier {
    /// Without a realm, the empty heap.
    small: VecDeque<(Snapshot, Option<Realm>)>,
    wide: VecDeque<(Snapshot, Option<Realm>)>,
    widening: bool,
    seen: FxHashSet<u64>,
}

impl Frontier {
    pub fn new() -> Self {
        Self {
            small: [(Snapshot::default(), None)].into(),
            wide: VecDeque::new(),
            widening: false,
            seen: FxHashSet::default(),
        }
    }

    /// The next heap for a batch, which takes wide heaps only if there were no small ones at its start.
    fn next(&mut self, starts_batch: bool) -> Option<(Snapshot, Option<Realm>)> {
        if starts_batch {
            self.widening = self.small.is_empty();
        }
        if self.widening { self.wide.pop_front() } else { self.small.pop_front() }
    }
}

impl Explorer<'_> {
    /// Makes all calls in the next heaps of the frontier. Returns whether there were any.
    pub(super) fn complete_some(&mut self) -> Result<bool, MineError> {
        if !self.options.heuristics.completion {
            return Ok(false);
        }
        let mut batch: Vec<(Snapshot, Vec<Step>)> = Vec::new();
        let mut size = 0;
        while size < BATCH
            && let Some((snapshot, realm)) = self.frontier.next(batch.is_empty())
        {
            let steps = self.all_steps(&snapshot.heap, realm);
            size += steps.len();
            batch.push((snapshot, steps));
        }
        let mut experiments = Vec::with_capacity(size);
        for (Snapshot { trace, heap }, steps) in &batch {
            let starts = [Start::Expected(heap)].into_iter().chain(std::iter::repeat(Start::Known(heap)));
            experiments.extend(steps.iter().zip(starts).map(|(step, start)| Experiment {
                prefix: trace,
                start,
                steps: vec![step.clone()],
            }));
        }
        let learned = self.perform(&experiments)?;

        // A rule is seen with every kind of sibling by adding each to its least populations. Some
        // kinds are made by consuming a new object of another.
        let mut rest = learned.as_slice();
        for (snapshot, steps) in &batch {
            let (calls, later) = rest.split_at(steps.len());
            rest = later;
            let taught = calls.iter().flatten().any(|call| call.lesson.minimal.is_some());
            for call in calls.iter().flatten() {
                if let Some(heap) = &call.after
                    && (taught || snapshot.trace.last().is_some_and(|last| self.converts(last, &call.event)))
                {
                    self.offer(snapshot.trace.iter().chain([&call.event]), heap, true);
                }
            }
        }
        Ok(!batch.is_empty())
    }

    /// Whether `second` makes a new object out of one that `first` made.
    fn converts(&self, first: &Event, second: &Event) -> bool {
        let mut arguments =
            second.step.objects.iter().zip(&self.signature.operation(second.step.operation).parameters);
        second.new_objects().next().is_some()
            && arguments.any(|(&id, parameter)| {
                parameter.access == Access::Owned && first.created.contains(&Some(id))
            })
    }

    /// Adds the heap after a trace to the frontier, for each realm of its last call in which it is new and small enough.
    pub(super) fn offer<'e>(
        &mut self,
        trace: impl DoubleEndedIterator<Item = &'e Event> + Clone,
        heap: &Heap,
        promising: bool,
    ) {
        let Some(last) = trace.clone().next_back() else { return };
        let operation = self.signature.operation(last.step.operation);
        let first_parameter =
            operation.parameters.first().map(|parameter| self.limits.realm(parameter.class));
        let first_result = operation.results.first().map(|&class| self.limits.realm(class));
        for realm in
            first_parameter.into_iter().chain(first_result.filter(|&realm| Some(realm) != first_parameter))
        {
            let width = self.limits.width(heap, realm);
            if (1..=self.options.width + if promising { SLACK } else { 0 }).contains(&width)
                && self.limits.admit(heap, Some(realm))
                && self.frontier.seen.insert(self.canonical_form(trace.clone(), heap, realm))
            {
                let queue = if width <= self.options.width {
                    &mut self.frontier.small
                } else {
                    &mut self.frontier.wide
                };
                queue.push_back((
                    Snapshot { trace: trace.clone().cloned().collect(), heap: heap.clone() },
                    Some(realm),
                ));
            }
        }
    }

    /// A hash of a realm's objects up to isomorphism, and of the scalar arguments of the creators that
    /// made them: no predicate need show a capacity, but each should be explored.
    fn canonical_form<'e>(&self, trace: impl Iterator<Item = &'e Event>, heap: &Heap, realm: Realm) -> u64 {
        let in_realm = |at: usize| self.limits.realm(heap.objects()[at].class) == realm;
        let colours = heap.colours();
        let objects = (0..colours.len()).filter(|&at| in_realm(at)).map(|at| colours[at]);
        let creators = trace
            .filter(|event| {
                event.step.objects.is_empty() && self.signature.operation(event.step.operation).samples > 1
            })
            .filter(|event| event.new_objects().any(|id| heap.position(id).is_some_and(in_realm)))
            .map(|event| mix(event.step.operation.0.into(), event.step.sample));
        objects.chain(creators).fold(0, u64::wrapping_add)
    }

    /// Every step on a realm's objects, but for those that mirror another.
    fn all_steps(&self, heap: &Heap, realm: Option<Realm>) -> Vec<Step> {
        let colours = heap.colours();
        let mut steps = Vec::new();
        for (id, operation) in self.signature.operations() {
            let in_realm = |class| realm == Some(self.limits.realm(class));
            let offered = match operation.parameters.first() {
                Some(parameter) => in_realm(parameter.class),
                None => {
                    realm.is_none()
                        || operation.results.iter().copied().any(in_realm)
                            && self.limits.has_room(heap, operation)
                }
            };
            if !offered {
                continue;
            }
            let mut tuples = arguments(heap, operation);
            let mut forms = FxHashSet::default();
            tuples.retain(|tuple| forms.insert(form(heap, &colours, tuple)));
            for tuple in tuples {
                let objects: Vec<_> = tuple.iter().map(|&at| heap.objects()[at].id).collect();
                steps.extend((0..operation.samples).map(|sample| Step {
                    operation: id,
                    objects: objects.clone(),
                    sample,
                }));
            }
        }
        steps
    }
}

/// Every choice of objects for the parameters. One object fills two only if both share it.
fn arguments(heap: &Heap, operation: &Operation) -> Vec<PerObject<usize>> {
    let mut tuples = vec![PerObject::new()];
    for parameter in &operation.parameters {
        let mut longer = Vec::new();
        for tuple in &tuples {
            for (at, _) in
                heap.objects().iter().enumerate().filter(|(_, object)| object.class == parameter.class)
            {
                let mut earlier = tuple.iter().zip(&operation.parameters);
                if earlier
                    .all(|(&other, role)| other != at || role.access.max(parameter.access) == Access::Shared)
                {
                    longer.push(tuple.iter().copied().chain([at]).collect());
                }
            }
        }
        tuples = longer;
    }
    tuples
}

/// A hash on which two choices of arguments agree if the heap looks the same from both.
fn form(heap: &Heap, colours: &[u64], tuple: &[usize]) -> u64 {
    let closure = heap.closure(tuple.iter().copied());
    let rank = |at: usize| closure.iter().take_while(|&&other| other != at).count() as u64;
    let edges = closure.iter().flat_map(|&at| heap.objects()[at].targets());
    closure.iter().map(|&at| colours[at]).chain(edges.chain(tuple.iter().copied()).map(rank)).fold(0, mix)
}
