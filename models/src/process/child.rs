//! One harness process. Each of its pipes has a thread, so that a full pipe stops nobody.

use std::collections::VecDeque;
use std::io::{ErrorKind, Read, Write};
use std::process::{self, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use dpi_engine::harness::HarnessError;
use dpi_engine::signature::Signature;

use super::Setting;
use super::stopwatch::Stopwatch;
use super::wire::{self, Reply};

const POLL: Duration = Duration::from_millis(10);
/// How often a silent process is looked at before patience runs out. A look is costly if it has many threads.
const LOOKS: u32 = 16;
const START_UP: Duration = Duration::from_secs(120);
/// How long a process gets to end by itself, and its pipes to run dry.
const GRACE: Duration = Duration::from_millis(500);
/// How many bytes of what the library printed are kept for an error message.
const PRINTED_TAIL: usize = 4096;

/// Why no reply came.
pub(super) enum Loss {
    Ended(ExitStatus),
    Silent,
}

pub(super) struct Child {
    process: process::Child,
    /// Dropping this closes the process's input, which ends it.
    requests: Option<Sender<String>>,
    output: Receiver<(Instant, Vec<u8>)>,
    unread: Vec<u8>,
    position: usize,
    last_output: Instant,
    printed: Printed,
    error_reader: JoinHandle<()>,
}

impl Child {
    /// Starts a process and waits until it is ready.
    pub(super) fn start(setting: &Setting) -> Result<Self, HarnessError> {
        let Setting { launch, signature, folder } = setting;
        let cannot_start = |cause: &dyn std::fmt::Display| {
            HarnessError(format!("cannot start the harness `{}`: {cause}", launch.program.display()))
        };
        let mut process = Command::new(&launch.program)
            .args(&launch.arguments)
            .current_dir(folder.path())
            .env("TMPDIR", folder.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(|error| cannot_start(&error))?;
        let mut stdin = process.stdin.take().expect("the input is piped");
        let stdout = process.stdout.take().expect("the output is piped");
        let stderr = process.stderr.take().expect("the error output is piped");

        let (requests, queued) = mpsc::channel::<String>();
        thread::spawn(move || queued.iter().try_for_each(|text| stdin.write_all(text.as_bytes())));
        let (arrived, output) = mpsc::channel();
        thread::spawn(move || drain(stdout, |bytes| drop(arrived.send((Instant::now(), bytes.to_vec())))));
        let printed = Printed::default();
        let errors = printed.clone();
        let error_reader = thread::spawn(move || drain(stderr, |bytes| errors.push(bytes)));

        let mut child = Self {
            process,
            requests: Some(requests),
            output,
            unread: Vec::new(),
            position: 0,
            last_output: Instant::now(),
            printed,
            error_reader,
        };
        let cause = match child.receive(signature, START_UP)? {
            Ok(Reply::Ready) => return Ok(child),
            Ok(_) => format!("it did not begin with `{}`", wire::GREETING),
            Err(Loss::Ended(status)) => format!("it ended with {status}"),
            Err(Loss::Silent) => format!("it was not ready after {} s", START_UP.as_secs()),
        };
        Err(child.failure(&cannot_start(&cause).0))
    }

    pub(super) fn send(&self, text: String) {
        // If the process has gone, `receive` says so.
        let _ = self.requests.as_ref().map(|requests| requests.send(text));
    }

    /// When the latest reply left the process, however long it then waited to be read.
    pub(super) fn last_output(&self) -> Instant {
        self.last_output
    }

    /// The next reply other than [`Reply::Fail`], which is an error.
    pub(super) fn receive(
        &mut self,
        signature: &Signature,
        patience: Duration,
    ) -> Result<Result<Reply, Loss>, HarnessError> {
        // One watch for the whole wait, so that a library cannot hide a hang by printing.
        let mut stopwatch = Stopwatch::new(self.process.id());
        let interval = POLL.max(patience / LOOKS);
        let mut next_look = Instant::now() + interval;
        loop {
            while let Some(length) = memchr::memchr(b'\n', &self.unread[self.position..]) {
                let line = &self.unread[self.position..][..=length];
                self.position += line.len();
                let Some(mark) = memchr::memchr(wire::MARK, line) else {
                    self.printed.push(line);
                    continue;
                };
                let text = String::from_utf8_lossy(&line[mark + 1..length]);
                let problem = match wire::parse_reply(text.trim_end_matches('\r'), signature) {
                    Some(Reply::Fail(message)) => message,
                    Some(reply) => return Ok(Ok(reply)),
                    None => format!("the harness sent a malformed reply: {text:?}"),
                };
                return Err(self.failure(&problem));
            }
            self.unread.drain(..self.position);
            self.position = 0;

            match self.output.recv_timeout(POLL) {
                Ok((time, bytes)) => self.accept(time, &bytes),
                Err(RecvTimeoutError::Disconnected) => return Ok(Err(self.end())),
                // The pipe outlives the process if a process that it started has inherited it.
                Err(RecvTimeoutError::Timeout) if matches!(self.process.try_wait(), Ok(Some(_))) => {
                    match self.output.recv_timeout(GRACE) {
                        Ok((time, bytes)) => self.accept(time, &bytes),
                        Err(_) => return Ok(Err(self.end())),
                    }
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            if Instant::now() >= next_look && !self.has_reply() {
                next_look = Instant::now() + interval;
                if stopwatch.advance(interval) >= patience {
                    return Ok(Err(Loss::Silent));
                }
            }
        }
    }

    fn accept(&mut self, time: Instant, bytes: &[u8]) {
        self.last_output = time;
        self.unread.extend_from_slice(bytes);
    }

    fn has_reply(&self) -> bool {
        memchr::memchr(wire::MARK, &self.unread).is_some_and(|mark| self.unread[mark..].contains(&b'\n'))
    }

    /// Ends the process, and adds the last that it printed to `problem`.
    pub(super) fn failure(&mut self, problem: &str) -> HarnessError {
        self.end();
        wait_until(|| self.error_reader.is_finished());
        match self.printed.text().trim() {
            "" => HarnessError(problem.to_owned()),
            printed => HarnessError(format!("{problem}\nThe harness printed:\n{printed}")),
        }
    }

    fn end(&mut self) -> Loss {
        self.requests = None;
        if !wait_until(|| !matches!(self.process.try_wait(), Ok(None))) {
            // This fails only if the process has just ended.
            let _ = self.process.kill();
        }
        self.process.wait().map_or(Loss::Silent, Loss::Ended)
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.end();
    }
}

/// Whether `condition` came true within the grace period.
fn wait_until(mut condition: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + GRACE;
    let mut pause = Duration::from_micros(100);
    while !condition() {
        if Instant::now() >= deadline {
            return false;
        }
        thread::sleep(pause);
        pause = POLL.min(pause * 2);
    }
    true
}

fn drain(mut pipe: impl Read, mut consume: impl FnMut(&[u8])) {
    let mut buffer = vec![0; 1 << 16];
    loop {
        match pipe.read(&mut buffer) {
            Ok(length @ 1..) => consume(&buffer[..length]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => return,
        }
    }
}

/// The end of what a process printed outside the protocol.
#[derive(Clone, Default)]
struct Printed(Arc<Mutex<VecDeque<u8>>>);

impl Printed {
    fn push(&self, bytes: &[u8]) {
        let mut tail = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        tail.extend(bytes);
        let excess = tail.len().saturating_sub(PRINTED_TAIL);
        tail.drain(..excess);
    }

    fn text(&self) -> String {
        let mut tail = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        String::from_utf8_lossy(tail.make_contiguous()).into_owned()
    }
}
