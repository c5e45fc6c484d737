//! The process: a reader for requests, a worker that replays them, and a supervisor that replaces a
//! worker which has deadlocked.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;
use std::{panic, thread};

use crate::heap::Id;
use crate::model::Model;
use crate::threads::{self, Tid};
use crate::{replay, stdio};

/// The supervisor looks often while calls are blocking, and ever more rarely while they are not.
const SHORTEST_PAUSE: Duration = Duration::from_micros(100);
const LONGEST_PAUSE: Duration = Duration::from_millis(4);
const WORKER_STACK: usize = 8 << 20;

/// The reply for a step that blocks. It has no heap, since a stuck thread cannot observe one.
pub(crate) const BLOCKS: &str = "blocks\t\t\tblocks";

pub(crate) struct Request {
    pub steps: Vec<Step>,
    pub observe_from: usize,
    pub flush: bool,
    /// The last step makes its call without asking its twin.
    pub real: bool,
}

#[derive(PartialEq, Eq)]
pub(crate) struct Step {
    pub operation: usize,
    pub sample: usize,
    pub objects: Vec<Id>,
}

/// What the worker is doing, which decides what it means if it deadlocks.
pub(crate) enum Activity {
    Waiting,
    Calling { observed: bool },
    Observing,
    Disposing,
}

struct Desk {
    output: BufWriter<Box<dyn Write + Send>>,
    activity: Activity,
    /// Counts the changes of activity.
    progress: u64,
    worker: Option<Tid>,
    flush: bool,
}

/// The lines that have been read, and not yet taken up.
struct Inbox {
    lines: Receiver<String>,
    /// It comes before all of `lines`.
    put_back: Option<String>,
}

static INBOX: OnceLock<Mutex<Inbox>> = OnceLock::new();
static DESK: OnceLock<Mutex<Desk>> = OnceLock::new();
static READER: OnceLock<Option<Tid>> = OnceLock::new();

fn desk() -> MutexGuard<'static, Desk> {
    DESK.get().expect("`serve` has started").lock().unwrap_or_else(PoisonError::into_inner)
}

fn inbox() -> MutexGuard<'static, Inbox> {
    INBOX.get().expect("`serve` has started").lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn announce(activity: Activity) {
    let mut desk = desk();
    desk.activity = activity;
    desk.progress += 1;
}

pub(crate) fn send(reply: &str, flush: bool) {
    let output = &mut desk().output;
    // In one write, so that the buffer never ends with part of a line.
    let written = output.write_all(["\x1e", reply, "\n"].concat().as_bytes());
    if written.and_then(|()| if flush { output.flush() } else { Ok(()) }).is_err() {
        stdio::exit();
    }
}

pub(crate) fn fail(message: &str) -> ! {
    send(&format!("fail\t{}", escape(message)), true);
    stdio::exit()
}

pub(crate) fn escape(field: &str) -> Cow<'_, str> {
    if !field.contains(['\\', '\t', '\n', '\r']) {
        return field.into();
    }
    field.replace('\\', r"\\").replace('\t', r"\t").replace('\n', r"\n").replace('\r', r"\r").into()
}

/// Answers requests until the input ends.
pub fn serve(model: &'static Model) -> ! {
    let (input, output) = stdio::claim();
    let output = BufWriter::with_capacity(1 << 16, output);
    let activity = Activity::Waiting;
    DESK.get_or_init(|| Mutex::new(Desk { output, activity, progress: 0, worker: None, flush: false }));
    panic::set_hook(Box::new(|_| {}));

    threads::enlist();
    let (sender, lines) = mpsc::channel();
    INBOX.get_or_init(|| Mutex::new(Inbox { lines, put_back: None }));
    thread::spawn(move || {
        READER.get_or_init(threads::enlist);
        let _ = BufReader::new(input).lines().map_while(Result::ok).try_for_each(|line| sender.send(line));
        stdio::exit()
    });
    send("dpi-harness 1", true);
    supervise(model)
}

fn supervise(model: &'static Model) -> ! {
    start_worker(model);
    let mut pause = LONGEST_PAUSE;
    loop {
        thread::sleep(pause);
        pause = LONGEST_PAUSE.min(pause + pause / 8);
        let (worker, progress) = match &*desk() {
            Desk { activity: Activity::Waiting, .. } => continue,
            desk => (desk.worker, desk.progress),
        };
        let (Some(worker), Some(&Some(reader))) = (worker, READER.get()) else { continue };
        if !threads::is_deadlocked(worker, reader) || desk().progress != progress {
            continue;
        }
        let activity = std::mem::replace(&mut desk().activity, Activity::Waiting);
        match activity {
            Activity::Calling { observed: true } => send(BLOCKS, false),
            Activity::Observing => fail("a predicate, a twin or another snippet outside any call blocks"),
            _ => {}
        }
        end_trace();
        threads::abandon(Some(worker));
        start_worker(model);
        pause = SHORTEST_PAUSE;
    }
}

fn start_worker(model: &'static Model) {
    let started = thread::Builder::new().stack_size(WORKER_STACK).spawn(move || work(model));
    if let Err(error) = started {
        fail(&format!("cannot start a thread: {error}"));
    }
}

fn work(model: &'static Model) {
    let own = threads::enlist();
    desk().worker = own;
    while let Some(line) = next_line(|lines| lines.recv().ok()) {
        if line.is_empty() {
            let _ = desk().output.flush();
            continue;
        }
        let request = parse(model, &line).unwrap_or_else(|| fail(&format!("malformed request: {line}")));
        desk().flush = request.flush;
        replay::run(model, request);
        announce(Activity::Waiting);
        end_trace();
        if model.fresh_thread {
            threads::retire();
            return start_worker(model);
        }
    }
}

fn next_line(receive: impl FnOnce(&Receiver<String>) -> Option<String>) -> Option<String> {
    let mut inbox = inbox();
    inbox.put_back.take().or_else(|| receive(&inbox.lines))
}

/// Ends the running trace and gives the next request, if that has arrived and `suits`.
pub(crate) fn take_sequel(model: &Model, suits: impl FnOnce(&Request) -> bool) -> Option<Request> {
    let line = next_line(|lines| lines.try_recv().ok())?;
    let sequel = parse(model, &line).filter(suits);
    match sequel {
        Some(_) => end_trace(),
        None => inbox().put_back = Some(line),
    }
    sequel
}

fn end_trace() {
    let flush = desk().flush;
    send(".", flush);
}

fn number(digits: &[u8]) -> Option<usize> {
    let append = |number: usize, &digit: &u8| {
        number.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)? as usize)
    };
    digits.iter().try_fold(0, append).filter(|_| !digits.is_empty())
}

fn parse(model: &Model, line: &str) -> Option<Request> {
    let mut words = line.split_ascii_whitespace();
    let (observe_from, flush, real) = match words.next()? {
        "run" => (words.next()?.parse().ok()?, false, false),
        "walk" => (0, true, false),
        "real" => (0, true, true),
        _ => return None,
    };
    let step = |word: &str| {
        let mut numbers = word.as_bytes().split(|&byte| byte == b',').map(number);
        let (operation, sample) = (numbers.next()??, numbers.next()??);
        model.operations.get(operation)?.samples.get(sample)?;
        Some(Step { operation, sample, objects: numbers.collect::<Option<_>>()? })
    };
    Some(Request { steps: words.map(step).collect::<Option<_>>()?, observe_from, flush, real })
}
