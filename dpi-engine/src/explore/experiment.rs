//! Replay: asking the harness for some steps after a known trace, and reading its answer.

use crate::harness::{ExceptionKind, Observation, Request, Step, StepResult};
use crate::heap::Heap;
use crate::mine::MineError;
use crate::rule::{Abstraction, Event, Invocation};
use crate::signature::Signature;

/// A heap, and the trace that makes it again.
#[derive(Clone, Default)]
pub(crate) struct Snapshot {
    pub trace: Vec<Event>,
    pub heap: Heap,
}

/// Some steps to take after a trace that has run before.
pub(crate) struct Experiment<'a> {
    pub prefix: &'a [Event],
    pub start: Start<'a>,
    pub steps: Vec<Step>,
}

/// What is known of the heap after an experiment's prefix.
#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    Known(&'a Heap),
    /// Known, but observed again, to find out whether the library repeats itself.
    Expected(&'a Heap),
    /// It is observed after the first `repeated` steps, which other experiments have taken.
    Unknown {
        repeated: usize,
    },
}

/// A step of an experiment. `None` if it was refused.
pub(super) type Attempt = Option<Call>;

/// A step that was not refused.
pub(super) struct Call {
    pub event: Event,
    /// `None` if the call blocks or aborts, so that no trace goes on from it.
    pub after: Option<Heap>,
    /// `None` if there is nothing to learn from it.
    pub abstraction: Option<Abstraction>,
}

impl Experiment<'_> {
    pub(super) fn repeated_steps(&self) -> &[Step] {
        match self.start {
            Start::Unknown { repeated } => &self.steps[..repeated],
            Start::Known(_) | Start::Expected(_) => &[],
        }
    }

    pub(super) fn new_steps(&self) -> &[Step] {
        &self.steps[self.repeated_steps().len()..]
    }

    /// The index of the first new step in the request.
    fn first_new(&self) -> usize {
        self.prefix.len() + self.repeated_steps().len()
    }

    fn observes_start(&self) -> bool {
        self.first_new() > 0 && !matches!(self.start, Start::Known(_))
    }

    pub(super) fn request(&self) -> Request {
        let prefix = self.prefix.iter().map(|event| &event.step);
        let observe_from = self.first_new() - usize::from(self.observes_start());
        Request { trace: prefix.chain(&self.steps).cloned().collect(), observe_from }
    }

    /// What became of the new steps, or `None` if the steps before them did not do what they did before.
    pub(super) fn read(
        &self,
        signature: &Signature,
        answer: Vec<Observation>,
    ) -> Result<Option<Vec<Attempt>>, MineError> {
        let mut observations = answer.into_iter();
        let mut observed = Heap::default();
        if self.observes_start() {
            let Some(observation) = observations.next() else { return Ok(None) };
            observed = Heap::new(signature, &observation.heap)?;
        }
        let start = match self.start {
            Start::Known(heap) => heap,
            Start::Expected(heap) if *heap != observed => return Ok(None),
            Start::Expected(_) | Start::Unknown { .. } => &observed,
        };
        if observations.len() == 0 && !self.steps.is_empty() {
            return Ok(None);
        }

        let mut calls: Vec<Attempt> = Vec::with_capacity(observations.len());
        for (step, Observation { result, created, heap }) in self.new_steps().iter().zip(observations) {
            let kind = match &result {
                StepResult::Refused => {
                    calls.push(None);
                    continue;
                }
                StepResult::Returned(_) => None,
                StepResult::Raised(exception) => Some(exception.kind),
            };
            let ends = matches!(kind, Some(ExceptionKind::Blocks | ExceptionKind::Abort));
            let before =
                calls.iter().flatten().next_back().and_then(|call| call.after.as_ref()).unwrap_or(start);
            let after = if ends { None } else { Some(Heap::new(signature, &heap)?) };
            let created =
                if ends { vec![None; signature.operation(step.operation).results.len()] } else { created };
            let invocation = Invocation {
                step,
                result: &result,
                created: &created,
                before,
                after: after.as_ref().unwrap_or(before),
            };
            if !fits(signature, &invocation) {
                return Err(MineError::Misreported {
                    operation: signature.operation(step.operation).to_string(),
                });
            }
            let abstraction = invocation.abstraction();
            let event = Event { step: step.clone(), created, failed: kind.is_some() };
            calls.push(Some(Call { event, after, abstraction }));
            if ends {
                break;
            }
        }
        Ok(Some(calls))
    }
}

/// Whether the arguments were alive before the call, the results are alive after it, and all have their declared classes.
fn fits(signature: &Signature, invocation: &Invocation) -> bool {
    let operation = signature.operation(invocation.step.operation);
    let class = |heap: &Heap, id| heap.position(id).map(|at| heap.objects()[at].class);
    let mut arguments = invocation.step.objects.iter().zip(&operation.parameters);
    let mut results = invocation.created.iter().zip(&operation.results);
    invocation.created.len() == operation.results.len()
        && arguments.all(|(&id, parameter)| class(invocation.before, id) == Some(parameter.class))
        && results.all(|(id, &result)| id.is_none_or(|id| class(invocation.after, id) == Some(result)))
}
