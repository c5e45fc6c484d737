//! A library running in child processes, as the miner's [`Harness`]. docs/harness.md has the protocol.

mod child;
mod stopwatch;
#[cfg(all(test, unix))]
mod tests;
mod wire;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;
use std::{panic, thread};

use dpi_engine::harness::{Harness, HarnessError, Observation, Request, Step, StepResult};
use dpi_engine::signature::Signature;
use tempfile::TempDir;

use worker::Worker;
pub(crate) use worker::ends_trace;

/// Traces are dealt out this many at a time. Neighbours cost about the same, so the processes end together.
const HAND: usize = 16;

/// How to start a harness, and how long to wait for it.
#[derive(Clone, Debug)]
pub struct Launch {
    /// An absolute path, or a name to look for in `PATH`: the harness runs in a folder of its own.
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
    /// Each trace needs a new process, because the library has global state.
    pub fresh_process: bool,
    /// How many processes may share a batch of traces. More than the cores help, since a process often waits.
    pub processes: usize,
    /// How many may share a batch of confirmations, which mostly sleep.
    pub confirming_processes: usize,
    /// The silence after which a step is taken to hang.
    pub patience: Duration,
    /// The same, for a step that is expected to block.
    pub watchdog: Duration,
}

impl Launch {
    /// The settings for a native program, which starts at once.
    pub fn new(program: impl Into<PathBuf>) -> Self {
        Self {
            program: program.into(),
            arguments: Vec::new(),
            fresh_process: false,
            processes: thread::available_parallelism().map_or(1, |cores| (2 * cores.get()).min(4)),
            confirming_processes: 8,
            patience: Duration::from_secs(2),
            watchdog: Duration::from_millis(100),
        }
    }
}

/// What the harness has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// The time from starting a process or sending it requests until its last reply. Of processes that
    /// share a batch, the slowest counts.
    pub busy: Duration,
    pub processes: u64,
    pub traces: u64,
    pub steps: u64,
}

/// What every process of one harness is started from.
struct Setting {
    launch: Launch,
    signature: Signature,
    folder: TempDir,
}

/// Starts processes when they are first needed, and ends them when it is dropped.
pub struct ProcessHarness {
    // Declared first, so that the processes end before their folder is removed.
    workers: Vec<Worker>,
    setting: Setting,
    usage: Usage,
}

impl ProcessHarness {
    pub fn new(launch: Launch, signature: &Signature) -> Result<Self, HarnessError> {
        let folder = TempDir::with_prefix("dpi-harness-")
            .map_err(|error| HarnessError(format!("cannot make a folder for the harness: {error}")))?;
        let setting = Setting { launch, signature: signature.clone(), folder };
        Ok(Self { workers: Vec::new(), setting, usage: Usage::default() })
    }

    pub fn usage(&self) -> Usage {
        self.usage
    }

    /// Deals `items` to at most `processes` workers, `hand` at a time, and puts their answers in order.
    fn share<Item: Sync, Answer: Send>(
        &mut self,
        items: &[Item],
        processes: usize,
        hand: usize,
        work: impl Fn(&mut Worker, &Setting, &[&Item]) -> Result<Vec<Answer>, HarnessError> + Sync,
    ) -> Result<Vec<Answer>, HarnessError> {
        let processes = processes.min(items.len() / hand).max(1);
        if self.workers.len() < processes {
            self.workers.resize_with(processes, Worker::default);
        }
        let (setting, work) = (&self.setting, &work);
        let share = |worker| items.chunks(hand).skip(worker).step_by(processes).flatten().collect::<Vec<_>>();
        let mut shares = self.workers.iter_mut().zip((0..processes.min(items.len())).map(share));
        let answers: Vec<_> = thread::scope(|scope| {
            let own = shares.next();
            let others: Vec<_> =
                shares.map(|(worker, share)| scope.spawn(move || work(worker, setting, &share))).collect();
            let own = own.map(|(worker, share)| work(worker, setting, &share));
            let others = others
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)));
            own.into_iter().chain(others).collect()
        });

        let mut slowest = Duration::ZERO;
        for usage in self.workers.iter_mut().map(Worker::take_usage) {
            slowest = slowest.max(usage.busy);
            self.usage.processes += usage.processes;
            self.usage.traces += usage.traces;
            self.usage.steps += usage.steps;
        }
        self.usage.busy += slowest;
        let answers = answers.into_iter().map(|share| share.map(Vec::into_iter));
        let mut answers = answers.collect::<Result<Vec<_>, _>>()?;
        Ok((0..items.len()).filter_map(|index| answers[index / hand % processes].next()).collect())
    }
}

impl Harness for ProcessHarness {
    fn run(&mut self, requests: &[Request]) -> Result<Vec<Vec<Observation>>, HarnessError> {
        let launch = &self.setting.launch;
        self.share(requests, launch.processes, if launch.fresh_process { 1 } else { HAND }, Worker::run)
    }

    fn confirm(&mut self, traces: &[Vec<Step>]) -> Result<Vec<StepResult>, HarnessError> {
        self.share(traces, self.setting.launch.confirming_processes, 1, |worker, setting, traces| {
            traces.iter().map(|trace| worker.confirm(setting, trace)).collect()
        })
    }
}
