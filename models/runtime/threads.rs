//! What the process's threads are doing, as Linux reports it. No clock is involved, so a busy machine
//! gives the same answers. Elsewhere nothing is known: settling takes a fixed pause, and `dpi`'s
//! watchdog finds the calls that block.

use std::collections::BTreeSet;
use std::ffi::c_long;
use std::io::Read;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError, mpsc};
use std::time::Duration;
use std::{fs, thread};

/// The kernel's number for a thread.
pub(crate) type Tid = u32;

const LOOK_AGAIN: Duration = Duration::from_micros(20);
const BLIND_PAUSE: Duration = Duration::from_millis(20);

/// The numbers of the system calls that matter here.
struct SystemCalls {
    futex: &'static str,
    gettid: c_long,
}

const SYSTEM_CALLS: Option<SystemCalls> = if cfg!(not(target_os = "linux")) {
    None
} else if cfg!(target_arch = "x86_64") {
    Some(SystemCalls { futex: "202", gettid: 186 })
} else if cfg!(any(target_arch = "aarch64", target_arch = "riscv64", target_arch = "loongarch64")) {
    Some(SystemCalls { futex: "98", gettid: 178 })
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
    /// Threads that have done their work, and may not have gone yet.
    retired: BTreeSet<Tid>,
    /// Threads that will never run again, and need no look.
    abandoned: BTreeSet<Tid>,
}

static REGISTER: Mutex<Register> = Mutex::new(Register {
    serving: BTreeSet::new(),
    spawned: BTreeSet::new(),
    retired: BTreeSet::new(),
    abandoned: BTreeSet::new(),
});

thread_local! {
    // A process that has not looked into `/proc` is much quicker to end, which counts if each trace has its own.
    static OWN: Option<Tid> = SYSTEM_CALLS.map_or_else(listed_tid, |calls| ask_kernel(calls.gettid));
}

#[cfg(target_os = "linux")]
fn ask_kernel(gettid: c_long) -> Option<Tid> {
    unsafe extern "C" {
        fn syscall(number: c_long, ...) -> c_long;
    }
    // SAFETY: `gettid` takes no arguments and changes nothing.
    Tid::try_from(unsafe { syscall(gettid) }).ok()
}

#[cfg(not(target_os = "linux"))]
fn ask_kernel(_: c_long) -> Option<Tid> {
    None
}

fn listed_tid() -> Option<Tid> {
    tid(fs::read_link("/proc/thread-self").ok()?.file_name()?)
}

/// Whether there is a `/proc`, and it numbers threads as this process does.
fn can_look() -> bool {
    static ANSWER: OnceLock<bool> = OnceLock::new();
    *ANSWER.get_or_init(|| own().is_some() && own() == listed_tid())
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
    let Register { serving, spawned, retired, abandoned } = &mut *register();
    [serving, spawned, abandoned].into_iter().for_each(|set| _ = set.remove(&own));
    retired.insert(own);
}

/// Returns once the new thread is registered.
pub(crate) fn spawn(work: impl FnOnce() + Send + 'static) {
    let (registering, registered) = mpsc::channel::<()>();
    thread::spawn(move || {
        let own = own();
        register().spawned.extend(own);
        drop(registering);
        // Its panic is someone else's, and no step's outcome.
        let _ = panic::catch_unwind(AssertUnwindSafe(work));
        retire();
    });
    let _ = registered.recv();
}

/// Stops looking at the trace's background threads, and at `worker`.
pub(crate) fn abandon(worker: Option<Tid>) {
    let Register { serving, spawned, abandoned, .. } = &mut *register();
    serving.retain(|&tid| Some(tid) != worker);
    abandoned.append(spawned);
    abandoned.extend(worker);
}

fn forget_the_gone() {
    let mut gone = register().retired.clone();
    gone.retain(|tid| !Path::new(&format!("/proc/self/task/{tid}")).exists());
    register().retired.retain(|tid| !gone.contains(tid));
}

/// The folder of the threads has a link for each, and the usual two.
#[cfg(unix)]
fn thread_count() -> Option<u64> {
    std::os::unix::fs::MetadataExt::nlink(&fs::metadata("/proc/self/task").ok()?).checked_sub(2)
}

#[cfg(not(unix))]
fn thread_count() -> Option<u64> {
    None
}

fn others() -> Option<Vec<Tid>> {
    let own = own().filter(|_| can_look())?;
    forget_the_gone();
    // Listing the threads takes long once many are abandoned, and is needed only if the library has started some.
    let (known, abandoned) = {
        let Register { serving, spawned, retired, abandoned } = &*register();
        (BTreeSet::from_iter(serving.iter().chain(spawned).chain(retired).copied()), abandoned.len())
    };
    if thread_count() == Some((known.len() + abandoned) as u64) {
        return Some(known.into_iter().filter(|&tid| tid != own).collect());
    }
    let entries = fs::read_dir("/proc/self/task").ok()?;
    let mut tids: Vec<_> = entries.flatten().filter_map(|entry| tid(&entry.file_name())).collect();
    let register = register();
    tids.retain(|tid| *tid != own && !register.abandoned.contains(tid));
    Some(tids)
}

/// Reads a thread's file. Linux gives all of it at once.
fn read<T>(tid: Tid, file: &str, parse: impl FnOnce(&str) -> Option<T>) -> Option<T> {
    let mut buffer = [0; 1 << 13];
    let length = fs::File::open(format!("/proc/self/task/{tid}/{file}")).ok()?.read(&mut buffer).ok()?;
    parse(&String::from_utf8_lossy(&buffer[..length]))
}

fn is_asleep(tid: Tid) -> bool {
    // The state follows the name, which is in parentheses and may contain anything.
    read(tid, "stat", |stat| Some(stat.rsplit_once(')')?.1.starts_with(" S"))) == Some(true)
}

/// If the thread sleeps, how often it has gone to sleep.
fn naps(tid: Tid) -> Option<u64> {
    read(tid, "status", |status| {
        let field = |name| Some(status.split_once(name)?.1.lines().next()?.trim());
        field("\nState:").filter(|state| state.starts_with('S'))?;
        field("\nvoluntary_ctxt_switches:")?.parse().ok()
    })
}

/// Whether only another thread can wake this one. One that is being woken on another core still looks so.
fn waits_for_ever(tid: Tid) -> bool {
    let waits = |line: &str| {
        let fields: Vec<_> = line.split(' ').collect();
        let [call, _address, command, _value, "0x0", ..] = fields[..] else { return None };
        let command = u64::from_str_radix(command.trim_start_matches("0x"), 16).ok()?;
        Some(call == SYSTEM_CALLS?.futex && FUTEX_WAITS.contains(&(command & FUTEX_COMMAND)))
    };
    read(tid, "syscall", waits) == Some(true)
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
