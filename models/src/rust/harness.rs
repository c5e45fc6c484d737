//! A running Rust harness. On top of its processes, it works out the predicates that probe.

use dpi_engine::harness::{
    ExceptionKind, Harness, HarnessError, ObjectId, Observation, ObservedObject, Request, Step, StepResult,
};
use dpi_engine::signature::{ClassId, OperationId, Signature};
use indexmap::IndexSet;

use crate::description::{Description, Probe, Test};
use crate::process::{Launch, ProcessHarness};

/// A call that blocks leaves its thread behind, so processes are replaced after this many.
const MOST_BLOCKED: usize = 512;
const BATCH: usize = 2048;

pub(super) struct RustHarness<'a> {
    launch: Launch,
    signature: Signature,
    processes: Option<ProcessHarness>,
    blocked: usize,
    probes: Vec<ClassProbe<'a>>,
    globals: Vec<ClassId>,
    /// For each operation, whether it is found to block without a thread getting stuck in it.
    has_twin: Vec<bool>,
}

struct ClassProbe<'a> {
    class: ClassId,
    bit: usize,
    operation: OperationId,
    probe: &'a Probe,
    /// The bit that marks an object of the class as dropped.
    dropped: u16,
}

impl<'a> RustHarness<'a> {
    pub(super) fn new(description: &'a Description, launch: Launch) -> Self {
        let mut probes = Vec::new();
        for (index, ty) in description.classes() {
            let dropped = ty
                .predicates
                .iter()
                .position(|it| matches!(it.test, Test::Dropped))
                .map_or(0, |bit| 1 << bit);
            for (bit, predicate) in ty.predicates.iter().enumerate() {
                let Test::Probe(probe) = &predicate.test else { continue };
                let (class, operation) = (description.class(index), description.probed(index, probe));
                let operation = operation.and_then(|call| call.operation);
                probes.extend(operation.map(|operation| ClassProbe {
                    class,
                    bit,
                    operation,
                    probe,
                    dropped,
                }));
            }
        }
        let has_twin =
            description.operations().map(|call| call.twin.is_some() || call.asynchronous).collect();
        let globals =
            description.types.iter().filter(|ty| ty.is_global()).filter_map(|ty| ty.class).collect();
        Self {
            launch,
            signature: description.signature(),
            processes: None,
            blocked: 0,
            probes,
            globals,
            has_twin,
        }
    }

    fn processes(&mut self) -> Result<&mut ProcessHarness, HarnessError> {
        if self.blocked > MOST_BLOCKED {
            (self.processes, self.blocked) = (None, 0);
        }
        let processes = match self.processes.take() {
            Some(processes) => processes,
            None => ProcessHarness::new(self.launch.clone(), &self.signature)?,
        };
        Ok(self.processes.insert(processes))
    }

    fn replay(&mut self, requests: &[Request]) -> Result<Vec<Vec<Observation>>, HarnessError> {
        let mut answers = Vec::with_capacity(requests.len());
        for batch in requests.chunks(BATCH) {
            for (request, answer) in batch.iter().zip(self.processes()?.run(batch)?) {
                let mut observed = request.trace.iter().skip(request.observe_from).zip(&answer);
                let is_stuck = |(step, seen): (&Step, &Observation)| {
                    ends_trace(&seen.result) && !self.has_twin[usize::from(step.operation.0)]
                };
                self.blocked += usize::from(answer.is_empty() || observed.any(is_stuck));
                answers.push(answer);
            }
        }
        Ok(answers)
    }

    /// Sets each probing predicate by replaying the trace so far with the probe's call after it.
    fn probe(&mut self, requests: &[Request], answers: &mut [Vec<Observation>]) -> Result<(), HarnessError> {
        let mut traces = IndexSet::new();
        let mut questions = Vec::new();
        for (request, (number, answer)) in requests.iter().zip(answers.iter().enumerate()) {
            for (position, seen) in answer.iter().enumerate() {
                let changes_nothing = ends_trace(&seen.result) || seen.result == StepResult::Refused;
                let so_far =
                    &request.trace[..request.observe_from + position + usize::from(!changes_nothing)];
                for (place, object) in seen.heap.iter().enumerate() {
                    for (index, probe) in self.probes.iter().enumerate() {
                        let Some(step) = self.step(probe, object, &seen.heap) else { continue };
                        let (trace, _) = traces.insert_full([so_far, &[step]].concat());
                        questions.push(([number, position, place], index, trace));
                    }
                }
            }
        }
        let request = |trace: Vec<Step>| Request { observe_from: trace.len() - 1, trace };
        let replies = self.replay(&traces.into_iter().map(request).collect::<Vec<_>>())?;
        for ([number, position, place], index, trace) in questions {
            let ClassProbe { probe, bit, .. } = self.probes[index];
            let holds = match replies[trace].last().map(|seen| &seen.result) {
                Some(StepResult::Returned(_)) => probe.succeeds,
                Some(StepResult::Raised(exception)) => {
                    !probe.succeeds && probe.with.as_ref().is_none_or(|name| *name == exception.name)
                }
                Some(StepResult::Refused) | None => false,
            };
            answers[number][position].heap[place].predicates |= u16::from(holds) << bit;
        }
        Ok(())
    }

    /// A parameter is the object itself, what it references, the oldest that references it, or a global.
    fn step(&self, probe: &ClassProbe, object: &ObservedObject, heap: &[ObservedObject]) -> Option<Step> {
        if object.class != probe.class || object.predicates & probe.dropped != 0 {
            return None;
        }
        let argument = |class: ClassId| {
            let of_class = || heap.iter().filter(move |other| other.class == class);
            let related = of_class()
                .find(|other| reaches(heap, object, other.id))
                .or_else(|| of_class().find(|other| reaches(heap, other, object.id)));
            related
                .or_else(|| of_class().next().filter(|_| self.globals.contains(&class)))
                .map(|other| other.id)
        };
        let parameters = &self.signature.operation(probe.operation).parameters;
        let objects = parameters.iter().map(|parameter| argument(parameter.class)).collect::<Option<_>>()?;
        Some(Step { operation: probe.operation, objects, sample: 0 })
    }
}

fn reaches(heap: &[ObservedObject], from: &ObservedObject, to: ObjectId) -> bool {
    from.id == to
        || heap.iter().any(|next| from.references.contains(&Some(next.id)) && reaches(heap, next, to))
}

fn ends_trace(result: &StepResult) -> bool {
    matches!(result, StepResult::Raised(exception) if matches!(exception.kind, ExceptionKind::Blocks | ExceptionKind::Abort))
}

impl Harness for RustHarness<'_> {
    fn run(&mut self, requests: &[Request]) -> Result<Vec<Vec<Observation>>, HarnessError> {
        let mut answers = self.replay(requests)?;
        if !self.probes.is_empty() {
            self.probe(requests, &mut answers)?;
        }
        Ok(answers)
    }

    fn confirm(&mut self, traces: &[Vec<Step>]) -> Result<Vec<StepResult>, HarnessError> {
        let results = self.processes()?.confirm(traces)?;
        self.blocked += results.iter().filter(|result| ends_trace(result)).count();
        Ok(results)
    }
}
