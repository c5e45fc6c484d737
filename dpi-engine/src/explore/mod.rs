//! Exploration: running the library until its calls stop giving new rules.
//!
//! [`complete`] makes every call in every small heap, [`client`] makes random calls in larger ones, and
//! [`vary`] edits the traces of the calls that taught something. All feed one [`Repository`], and
//! each other.

mod client;
mod complete;
mod experience;
mod experiment;
mod history;
mod limits;
mod repository;
mod vary;

use std::time::{Duration, Instant};

use rayon::prelude::*;

pub(crate) use self::client::{Chooser, below};
use self::complete::Frontier;
use self::experiment::{Attempt, Call};
pub(crate) use self::experiment::{Experiment, Snapshot, Start};
use self::history::{History, TraceId};
use self::limits::Limits;
use self::repository::{Keep, Lesson, Repository};
use self::vary::Leads;
use crate::harness::{Harness, HarnessError, Step};
use crate::heap::Heap;
use crate::mine::{MineError, Progress, Stage};
use crate::options::Options;
use crate::rule::Event;
use crate::signature::Signature;
use crate::warning::Warning;

/// About how many requests go to the harness at once.
const BATCH: usize = 1024;

pub(crate) struct Explorer<'a> {
    pub signature: &'a Signature,
    pub options: &'a Options,
    pub repository: Repository,
    pub random: fastrand::Rng,
    pub warnings: Vec<Warning>,
    /// How many calls were observed.
    pub calls: usize,
    pub harness_time: Duration,
    harness: &'a mut dyn Harness,
    progress: &'a mut dyn FnMut(Progress),
    stage: Stage,
    limits: Limits,
    frontier: Frontier,
    leads: Leads,
    history: History,
    /// Where new rules led, for the universal client to go on from.
    snapshots: Vec<Snapshot>,
}

/// A call of an experiment, once the repository has taken it in.
pub(crate) struct Learned {
    pub event: Event,
    /// `None` if no trace goes on from the call.
    pub after: Option<Heap>,
    pub lesson: Lesson,
}

impl<'a> Explorer<'a> {
    pub fn new(
        signature: &'a Signature,
        harness: &'a mut dyn Harness,
        options: &'a Options,
        progress: &'a mut dyn FnMut(Progress),
    ) -> Self {
        Self {
            signature,
            options,
            repository: Repository::new(&options.heuristics),
            random: fastrand::Rng::with_seed(options.seed),
            warnings: Vec::new(),
            calls: 0,
            harness_time: Duration::ZERO,
            harness,
            progress,
            stage: Stage::Exploration,
            limits: Limits::new(signature),
            frontier: Frontier::new(),
            leads: Leads::default(),
            history: History::default(),
            snapshots: vec![Snapshot::default()],
        }
    }

    /// The paper's `Explore`. Completion comes first as well as last, so that the small heaps, which
    /// give the witnesses and the lower bounds, are met before any random choice.
    pub fn explore(&mut self) -> Result<(), MineError> {
        self.settle()?;
        self.run_universal_client()?;
        self.settle()
    }

    /// Follows up everything that has been learned, until nothing more comes of it.
    pub fn settle(&mut self) -> Result<(), MineError> {
        while self.has_budget() && (self.complete_some()? || self.follow_leads()?) {}
        Ok(())
    }

    pub fn enter(&mut self, stage: Stage, rules: usize) {
        self.stage = stage;
        (self.progress)(Progress { stage, calls: self.calls, rules });
    }

    /// Warns when it has none.
    pub fn has_budget(&mut self) -> bool {
        if self.calls >= self.options.budget {
            self.warn(Warning::OverBudget { budget: self.options.budget });
        }
        self.calls < self.options.budget
    }

    pub fn warn(&mut self, warning: Warning) {
        if !self.warnings.iter().any(|earlier| earlier.repeats(&warning)) {
            self.warnings.push(warning);
        }
    }

    /// Puts a question to the harness, which must give `expected` answers.
    pub fn ask<T>(
        &mut self,
        expected: usize,
        question: impl FnOnce(&mut dyn Harness) -> Result<Vec<T>, HarnessError>,
    ) -> Result<Vec<T>, HarnessError> {
        if expected == 0 {
            return Ok(Vec::new());
        }
        let start = Instant::now();
        let answers = question(self.harness)?;
        self.harness_time += start.elapsed();
        if answers.len() != expected {
            return Err(HarnessError(format!(
                "the harness gave {} answers to {expected} requests",
                answers.len()
            )));
        }
        Ok(answers)
    }

    /// Runs the experiments, and learns from their calls in order, whichever thread made their rules.
    pub fn perform(&mut self, experiments: &[Experiment]) -> Result<Vec<Vec<Learned>>, MineError> {
        let requests: Vec<_> = experiments.iter().map(Experiment::request).collect();
        let answers = self.ask(requests.len(), |harness| harness.run(&requests))?;
        let keep = if self.stage == Stage::Exploration { Keep::Uncovered } else { Keep::Unmerged };
        let (signature, repository) = (self.signature, &self.repository);
        let read = |(experiment, answer): (&Experiment, _)| {
            let mut calls = experiment.read(signature, answer)?;
            if keep == Keep::Unmerged {
                // Repeated steps may be refused, so they do not count towards the length.
                for (call, length) in calls.iter_mut().flatten().flatten().zip(experiment.prefix.len() + 1..)
                {
                    call.abstraction
                        .take_if(|known| known.stray.is_none() && repository.knows(&known.rule, length));
                }
            }
            Ok(calls)
        };
        let runs: Vec<Result<_, MineError>> =
            experiments.par_iter().zip(answers).with_min_len(16).map(read).collect();

        let mut learned = Vec::with_capacity(experiments.len());
        for (experiment, calls) in experiments.iter().zip(runs) {
            let Some(prefix) = self.history.lead_up(experiment) else {
                learned.push(Vec::new());
                continue;
            };
            let calls = calls?.unwrap_or_else(|| {
                self.warn(Warning::Unrepeatable { trace: prefix.to_vec() });
                Vec::new()
            });
            learned.push(self.learn(&prefix, experiment.new_steps().iter().zip(calls), keep));
        }
        self.enter(self.stage, self.repository.len());
        Ok(learned)
    }

    /// Takes in the calls of one experiment, up to the first that leaves the limits.
    fn learn<'s>(
        &mut self,
        prefix: &[Event],
        attempts: impl ExactSizeIterator<Item = (&'s Step, Attempt)>,
        keep: Keep,
    ) -> Vec<Learned> {
        let mut learned: Vec<Learned> = Vec::with_capacity(attempts.len());
        let mut so_far = TraceId::of(prefix);
        for (step, attempt) in attempts {
            let Some(Call { event, after, abstraction }) = attempt else {
                self.history.record_refusal(so_far, step);
                continue;
            };
            self.calls += 1;
            let earlier = prefix.iter().chain(learned.iter().map(|call| &call.event));
            let trace = earlier.chain(std::slice::from_ref(&event));
            let mut lesson = Lesson::default();
            if let Some(mut abstraction) = abstraction {
                abstraction.rule.witness = trace.clone().cloned().collect();
                if let Some(class) = abstraction.stray {
                    self.warn(Warning::Unconnected { class, trace: abstraction.rule.witness.clone() });
                }
                lesson = self.repository.learn(abstraction, keep);
                self.note_leads(&lesson, trace.clone());
            }
            let goes_on = after.as_ref().is_some_and(|heap| self.limits.admit(heap, None));
            if let Some(heap) = &after {
                self.offer(trace.clone(), heap, lesson.minimal.is_some());
                if goes_on && lesson.new_rule && keep == Keep::Uncovered {
                    self.snapshots.push(Snapshot { trace: trace.cloned().collect(), heap: heap.clone() });
                }
            }
            so_far = self.history.record(so_far, &event, goes_on);
            learned.push(Learned { event, after, lesson });
            if !goes_on {
                break;
            }
        }
        learned
    }

    /// Extends a snapshot by a call, unless that ends the trace or leaves the limits.
    pub fn advance(&self, snapshot: &mut Snapshot, call: Learned) -> bool {
        let Some(heap) = call.after.filter(|heap| self.limits.admit(heap, None)) else { return false };
        snapshot.trace.push(call.event);
        snapshot.heap = heap;
        true
    }
}
