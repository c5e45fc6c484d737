//! Replays traces in one process after another, and turns the loss of a process into an observation.

use std::collections::BTreeSet;
use std::mem;
use std::time::Instant;

use dpi_engine::harness::{Exception, ExceptionKind, HarnessError, Observation, Request, Step, StepResult};
use dpi_engine::signature::OperationId;

use super::child::{Child, Loss};
use super::wire::{self, Reply, Verb};
use super::{Setting, Usage};

/// The harness flushes after this many traces, which shows that it is alive and lets reading overlap running.
const TRACES_PER_FLUSH: usize = 32;

#[derive(Default)]
pub(super) struct Worker {
    child: Option<Child>,
    /// The process has finished a trace, whose leftovers may be to blame for what happens next.
    used: bool,
    /// A process was lost, so every step is now reported as it ends.
    walking: bool,
    /// Operations that were seen to end or stop a process of their own.
    fatal: BTreeSet<OperationId>,
    usage: Usage,
}

impl Worker {
    pub(super) fn take_usage(&mut self) -> Usage {
        mem::take(&mut self.usage)
    }

    pub(super) fn run(
        &mut self,
        setting: &Setting,
        requests: &[&Request],
    ) -> Result<Vec<Vec<Observation>>, HarnessError> {
        let mut answers = Vec::with_capacity(requests.len());
        if !self.walking && !setting.launch.fresh_process {
            self.run_buffered(setting, requests, &mut answers)?;
        }
        for request in &requests[answers.len()..] {
            let mut observations = self.walk(setting, Verb::Walk, &request.trace)?;
            observations.drain(..request.observe_from.min(observations.len()));
            answers.push(observations);
        }
        Ok(answers)
    }

    pub(super) fn confirm(&mut self, setting: &Setting, trace: &[Step]) -> Result<StepResult, HarnessError> {
        let mut observations = self.walk(setting, Verb::Real, trace)?;
        let complete = observations.len() == trace.len();
        observations.pop().filter(|_| complete).map(|last| last.result).ok_or_else(|| {
            HarnessError(format!("cannot confirm {}: it stops before its last step", names(setting, trace)))
        })
    }

    /// Answers requests until they are done or the process is lost.
    fn run_buffered(
        &mut self,
        setting: &Setting,
        requests: &[&Request],
        answers: &mut Vec<Vec<Observation>>,
    ) -> Result<(), HarnessError> {
        let began = Instant::now();
        let mut child = self.take_child(setting)?;
        for group in requests.chunks(TRACES_PER_FLUSH) {
            let mut text = String::new();
            for &Request { trace, observe_from } in group {
                wire::write_request(&mut text, Verb::Run { observe_from: *observe_from }, trace);
            }
            child.send(text + wire::FLUSH);
        }
        for request in requests {
            let steps = request.trace.get(request.observe_from..).unwrap_or_default();
            let (observations, loss) = read_trace(&mut child, setting, steps, |_| false)?;
            if loss.is_some() {
                self.usage.busy += began.elapsed();
                self.walking = true;
                return Ok(());
            }
            self.count(&request.trace);
            answers.push(observations);
        }
        self.usage.busy += child.last_output().saturating_duration_since(began);
        self.keep(setting, child);
        Ok(())
    }

    /// Observes every step of a trace, up to one that the process does not survive.
    fn walk(
        &mut self,
        setting: &Setting,
        verb: Verb,
        trace: &[Step],
    ) -> Result<Vec<Observation>, HarnessError> {
        loop {
            let began = Instant::now();
            let mut child = self.take_child(setting)?;
            let mut text = String::new();
            wire::write_request(&mut text, verb, trace);
            child.send(text);
            let expected = |index: usize| {
                self.fatal.contains(&trace[index].operation)
                    || matches!(verb, Verb::Real) && index + 1 == trace.len()
            };
            let (mut observations, loss) = read_trace(&mut child, setting, trace, expected)?;
            let index = observations.len();
            match loss {
                None => self.keep(setting, child),
                // The process was lost while disposing of the objects, which is no step's outcome.
                Some(_)
                    if index == trace.len()
                        || observations.last().is_some_and(|last| ends_trace(&last.result)) =>
                {
                    drop(child)
                }
                Some(_) if self.used && !expected(index) => {
                    self.usage.busy += began.elapsed();
                    continue;
                }
                Some(loss) => {
                    drop(child);
                    let operation = trace[index].operation;
                    if matches!(verb, Verb::Walk) {
                        self.fatal.insert(operation);
                    }
                    observations.push(Observation {
                        result: StepResult::Raised(exception(&loss)),
                        created: vec![None; setting.signature.operation(operation).results.len()],
                        heap: observations.last().map(|before| before.heap.clone()).unwrap_or_default(),
                    });
                }
            }
            self.usage.busy += began.elapsed();
            self.count(trace);
            return Ok(observations);
        }
    }

    fn take_child(&mut self, setting: &Setting) -> Result<Child, HarnessError> {
        self.used = self.child.is_some();
        self.usage.processes += u64::from(!self.used);
        self.child.take().map_or_else(|| Child::start(setting), Ok)
    }

    fn keep(&mut self, setting: &Setting, child: Child) {
        self.child = (!setting.launch.fresh_process).then_some(child);
    }

    fn count(&mut self, trace: &[Step]) {
        self.usage.traces += 1;
        self.usage.steps += trace.len() as u64;
    }
}

/// Reads the observations of `steps` and the end of their trace, or as much as comes before a loss.
fn read_trace(
    child: &mut Child,
    setting: &Setting,
    steps: &[Step],
    may_block: impl Fn(usize) -> bool,
) -> Result<(Vec<Observation>, Option<Loss>), HarnessError> {
    let Setting { launch, signature, .. } = setting;
    let mut observations = Vec::with_capacity(steps.len());
    loop {
        let step = steps.get(observations.len());
        let expected = step.is_some() && may_block(observations.len());
        let patience = if expected { launch.watchdog } else { launch.patience };
        match (child.receive(signature, patience)?, step) {
            (Ok(Reply::Step(mut observation)), Some(step)) => {
                observation.created.resize(signature.operation(step.operation).results.len(), None);
                observations.push(observation);
            }
            (Ok(Reply::End), _) => return Ok((observations, None)),
            (Err(loss), _) => return Ok((observations, Some(loss))),
            (Ok(_), _) => {
                let problem = format!("the harness replied out of turn to {}", names(setting, steps));
                return Err(child.failure(&problem));
            }
        }
    }
}

/// Whether no later step of its trace runs.
pub(crate) fn ends_trace(result: &StepResult) -> bool {
    matches!(result, StepResult::Raised(Exception { kind: ExceptionKind::Blocks | ExceptionKind::Abort, .. }))
}

/// The message goes into a store, so it holds nothing that differs between runs.
fn exception(loss: &Loss) -> Exception {
    let (kind, name, message) = match loss {
        Loss::Silent => (ExceptionKind::Blocks, "blocks", String::new()),
        Loss::Ended(status) => {
            let message = status.code().map_or_else(
                || "the process is ended by a signal".to_owned(),
                |code| format!("the process exits with status {code}"),
            );
            (ExceptionKind::Abort, "abort", message)
        }
    };
    Exception { kind, name: name.to_owned(), message }
}

fn names(setting: &Setting, trace: &[Step]) -> String {
    let operations = trace.iter().map(|step| setting.signature.operation(step.operation));
    let names: Vec<_> = operations.map(ToString::to_string).collect();
    format!("the trace `{}`", names.join("; "))
}
