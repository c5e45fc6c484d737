//! A running Rust harness. On top of its processes, it works out the predicates that probe.

use dpi_engine::harness::{Harness, HarnessError, Observation, Request, Step, StepResult};
use dpi_engine::signature::Signature;

use super::probe::{self, Probes};
use crate::description::Description;
use crate::process::{Launch, ProcessHarness, ends_trace};

/// A call that blocks leaves its thread behind, so processes are replaced after this many.
const MOST_BLOCKED: usize = 512;
const BATCH: usize = 2048;

pub(super) struct RustHarness<'a> {
    launch: Launch,
    signature: Signature,
    processes: Option<ProcessHarness>,
    blocked: usize,
    probes: Probes<'a>,
    /// For each operation, whether it is found to block without a thread getting stuck in it.
    has_twin: Vec<bool>,
}

impl<'a> RustHarness<'a> {
    pub(super) fn new(description: &'a Description, launch: Launch) -> Self {
        let has_twin =
            description.operations().map(|call| call.twin.is_some() || call.asynchronous).collect();
        let probes = Probes::of(description);
        Self { launch, signature: description.signature(), processes: None, blocked: 0, probes, has_twin }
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
}

impl Harness for RustHarness<'_> {
    fn run(&mut self, requests: &[Request]) -> Result<Vec<Vec<Observation>>, HarnessError> {
        let mut answers = self.replay(requests)?;
        let mut questions = self.probes.questions(requests, &answers);
        while !questions.is_empty() {
            let replies = self.replay(&probe::requests(requests, &mut questions))?;
            questions = self.probes.answer(questions, &replies, &mut answers);
        }
        Ok(answers)
    }

    fn confirm(&mut self, traces: &[Vec<Step>]) -> Result<Vec<StepResult>, HarnessError> {
        let results = self.processes()?.confirm(traces)?;
        self.blocked += results.iter().filter(|result| ends_trace(result)).count();
        Ok(results)
    }
}
