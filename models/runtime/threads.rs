//! What the process's threads are doing, as Linux reports it. No clock is involved, so a busy machine
//! gives the same answers. Elsewhere nothing is known: settling takes a fixed pause, and `dpi`'s
//! watchdog finds the calls that block.

use std::collections::BTreeSet;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fs, thread};

/// The kernel's number for a thread.
pub(crate) type Tid = u32;

const LOOK_AGAIN: Duration = Duration::from_micros(20);
const BLIND_PAUSE: Duration = Duration::from_millis(20);

/// Fields of a thread's `stat`, counted from the one after its name.
const STATE: usize = 0;
const THREAD_COUNT: usize = 17;

/// The number of the `futex` system call.
const FUTEX: Option<&str> = if cfg!(target_arch = "x86_64") {
    Some("202")
} else if cfg!(any(target_arch = "aarch64", target_arch = "riscv64", target_arch = "loongarch64")) {
    Some("98")
} else {
    None
};
const FUTEX_COMMAND: u64 = 0x7f;
const FUTEX_WAITS: [u64; 2] = [0, 9];

struct Register {
    /// The threads that serve requests.
    serving: BTreeSet<Tid>,
    /// The background threads of the running trace.
    spawned: BTreeSet<Tid>,
    /// Threads that will never run again, and need no look.
    abandoned: BTreeSet<Tid>,
}

static REGISTER: Mutex<Register> =
    Mutex::new(Register { serving: BTreeSet::new(), spawned: BTreeSet::new(), abandoned: BTreeSet::new() });

thread_local! {
    static OWN: Option<Tid> = fs::read_link("/proc/thread-self").ok().and_then(|path| tid(path.file_name()?));
}

/// Never held while looking at threads: one that waits for it would seem stuck.
fn register() -> MutexGuard<'static, Register> {
    REGISTER.lock().unwrap_or_else(PoisonError::into_inner)
}

fn tid(name: &std::ffi::OsStr) -> Option<Tid> {
    name.to_str()?.parse().ok()
}

fn own() -> Option<Tid> {
    OWN.with(|own| *own)
}

/// Makes the calling thread known as one that serves requests.
pub(crate) fn enlist() -> Option<Tid> {
    own().inspect(|&own| _ = register().serving.insert(own))
}

/// The calling thread is about to end.
pub(crate) fn retire() {
    let Some(own) = own() else { return };
    let Register { serving, spawned, abandoned } = &mut *register();
    [serving, spawned, abandoned].into_iter().for_each(|set| _ = set.remove(&own));
}

pub(crate) fn spawn(work: impl FnOnce() + Send + 'static) {
    thread::spawn(move || {
        let own = own();
        register().spawned.extend(own);
        // Its panic is someone else's, and no step's outcome.
        let _ = panic::catch_unwind(AssertUnwindSafe(work));
        retire();
    });
}

/// Stops looking at the trace's background threads, and at `worker`.
pub(crate) fn abandon(worker: Option<Tid>) {
    let Register { serving, spawned, abandoned } = &mut *register();
    serving.retain(|&tid| Some(tid) != worker);
    abandoned.append(spawned);
    abandoned.extend(worker);
}

fn others() -> Option<Vec<Tid>> {
    let own = own()?;
    // Listing the threads takes long once many are abandoned, and is needed only if the library has started some.
    let (known, count) = {
        let Register { serving, spawned, abandoned } = &*register();
        (serving | spawned, serving.len() + spawned.len() + abandoned.len())
    };
    if stat(own, THREAD_COUNT)? == count.to_string() {
        return Some(known.into_iter().filter(|&tid| tid != own).collect());
    }
    let entries = fs::read_dir("/proc/self/task").ok()?;
    let mut tids: Vec<_> = entries.flatten().filter_map(|entry| tid(&entry.file_name())).collect();
    let register = register();
    tids.retain(|tid| *tid != own && !register.abandoned.contains(tid));
    Some(tids)
}

fn stat(tid: Tid, field: usize) -> Option<String> {
    let stat = fs::read(format!("/proc/self/task/{tid}/stat")).ok()?;
    // The name is in parentheses, and may contain anything.
    String::from_utf8_lossy(&stat).rsplit(')').next()?.split_whitespace().nth(field).map(str::to_owned)
}

fn is_asleep(tid: Tid) -> bool {
    stat(tid, STATE).is_some_and(|state| state == "S")
}

/// If the thread sleeps, how often it has gone to sleep.
fn naps(tid: Tid) -> Option<u64> {
    let status = fs::read(format!("/proc/self/task/{tid}/status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    let field = |name| status.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
    field("State:").filter(|state| state.starts_with('S'))?;
    field("voluntary_ctxt_switches:")?.parse().ok()
}

/// Whether only another thread can wake this one. One that is being woken on another core still looks so.
fn waits_for_ever(tid: Tid) -> bool {
    let line = fs::read_to_string(format!("/proc/self/task/{tid}/syscall")).unwrap_or_default();
    let fields: Vec<_> = line.split(' ').collect();
    let [call, _address, command, _value, "0x0", ..] = fields[..] else { return false };
    let command = u64::from_str_radix(command.trim_start_matches("0x"), 16);
    Some(call) == FUTEX && command.is_ok_and(|command| FUTEX_WAITS.contains(&(command & FUTEX_COMMAND)))
}

/// Looks twice, since a thread may wake one that has been looked at, and then go to sleep itself.
fn all_others_sleep() -> Option<bool> {
    let look = || others().map(|tids| tids.into_iter().all(is_asleep));
    Some(look()? && look()?)
}

/// Waits until `done`, or until every other thread sleeps.
pub(crate) fn wait_for_quiet(done: impl Fn() -> bool) {
    while !done() {
        match all_others_sleep() {
            Some(true) => return,
            Some(false) => thread::sleep(LOOK_AGAIN),
            None => return thread::sleep(BLIND_PAUSE),
        }
    }
}

/// Whether `worker` waits for another thread, and so do all but `reader`, which waits for input.
/// If none has run between two looks, there was a moment at which all of them slept.
pub(crate) fn is_deadlocked(worker: Tid, reader: Tid) -> bool {
    let stuck = |tid| (tid == reader || waits_for_ever(tid)).then(|| Some((tid, naps(tid)?))).flatten();
    let look = || others()?.into_iter().map(stuck).collect::<Option<Vec<_>>>();
    waits_for_ever(worker) && look().is_some_and(|first| look() == Some(first))
}
