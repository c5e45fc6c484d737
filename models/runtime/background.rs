//! What runs beside a trace: the threads and futures of environment operations, and futures polled by hand.
//!
//! After each step the trace waits until all of them have finished or gone to sleep, so that what it
//! observes does not depend on the scheduler.

use std::cell::RefCell;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use crate::failure::Failure;
use crate::heap::{self, Id, Loan};
use crate::{replay, threads};

/// A future that wakes itself this often without finishing is waiting by polling.
const MOST_POLLS: usize = 1000;

#[derive(Default)]
struct Flag(AtomicBool);

/// Someone else's call, which may still be waiting.
struct Party {
    finished: Arc<Flag>,
    is_thread: bool,
    loans: Vec<Loan>,
    /// The call's objects and what they reference.
    concerns: Vec<Id>,
}

struct Task {
    future: Pin<Box<dyn Future<Output = ()>>>,
    woken: Arc<Flag>,
}

/// Raises a flag however its owner ends.
struct Finishing(Arc<Flag>);

thread_local! {
    static PARTIES: RefCell<Vec<Party>> = const { RefCell::new(Vec::new()) };
    static TASKS: RefCell<Vec<Task>> = const { RefCell::new(Vec::new()) };
}

impl Flag {
    fn is_raised(&self) -> bool {
        self.0.load(Ordering::SeqCst)
    }

    fn lower(&self) -> bool {
        self.0.swap(false, Ordering::SeqCst)
    }
}

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::SeqCst);
    }
}

impl Drop for Finishing {
    fn drop(&mut self) {
        self.0.clone().wake();
    }
}

fn join_in(is_thread: bool) -> Finishing {
    let (finished, loans) = (Arc::<Flag>::default(), replay::loans());
    let concerns = heap::reachable(&loans.iter().map(|&(id, _)| id).collect::<Vec<_>>());
    let party = Party { finished: finished.clone(), is_thread, loans, concerns };
    PARTIES.with_borrow_mut(|parties| parties.push(party));
    Finishing(finished)
}

fn any_waiting(test: impl Fn(&Party) -> bool) -> bool {
    PARTIES.with_borrow(|parties| parties.iter().any(|party| !party.finished.is_raised() && test(party)))
}

/// Runs `work` on another thread, which borrows the call's objects until it is done. Its result is dropped there.
pub fn background<T>(work: impl FnOnce() -> T + Send + 'static) {
    let finishing = join_in(true);
    threads::spawn(move || {
        drop(work());
        drop(finishing);
    });
}

/// As [`background`], for a future, which needs no thread.
pub fn background_future(work: impl Future + 'static) {
    let finishing = join_in(false);
    let future = Box::pin(async move {
        drop(work.await);
        drop(finishing);
    });
    TASKS.with_borrow_mut(|tasks| tasks.push(Task { future, woken: Arc::new(Flag(true.into())) }));
}

/// Whether background work is waiting in a call on the object under test, or on one that references it.
pub fn busy() -> bool {
    replay::subject().is_some_and(|id| any_waiting(|party| party.concerns.contains(&id)))
}

/// Waits until every other thread sleeps, those that the library has started among them.
pub fn quiet() {
    threads::wait_for_quiet(|| false);
}

pub(crate) fn has_loan(test: impl Fn(&Loan) -> bool) -> bool {
    any_waiting(|party| party.loans.iter().any(&test))
}

/// Polls a future until it is ready, or nothing is left that could wake it.
pub fn complete<T>(future: impl Future<Output = T>) -> Result<T, Failure> {
    let woken = Arc::<Flag>::default();
    let waker = Waker::from(woken.clone());
    let mut future = pin!(future);
    for _ in 0..MOST_POLLS {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Ok(value);
        }
        settle();
        threads::wait_for_quiet(|| woken.is_raised());
        if !woken.lower() {
            break;
        }
    }
    Err(Failure::Blocks)
}

/// Lets everything else run as far as it can.
pub(crate) fn settle() {
    for _ in 0..MOST_POLLS {
        replay::idle();
        wait_for_threads();
        if !poll_tasks() {
            return;
        }
    }
}

/// Whether a task had been woken.
fn poll_tasks() -> bool {
    let mut tasks = TASKS.take();
    let mut polled = false;
    tasks.retain_mut(|task| {
        if !task.woken.lower() {
            return true;
        }
        polled = true;
        let waker = Waker::from(task.woken.clone());
        task.future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending()
    });
    TASKS.with_borrow_mut(|started| started.splice(..0, tasks).for_each(drop));
    polled
}

/// Waits until each thread has finished or sleeps, and says whether any has finished since the last time.
pub(crate) fn wait_for_threads() -> bool {
    threads::wait_for_quiet(|| !any_waiting(|party| party.is_thread));
    PARTIES.with_borrow_mut(|parties| parties.extract_if(.., |party| party.finished.is_raised()).count() > 0)
}

pub(crate) fn cancel_futures() {
    drop(TASKS.take());
}

/// Gives up on the threads that are still waiting, and says whether there are any.
pub(crate) fn abandon() -> bool {
    let stuck = any_waiting(|_| true);
    PARTIES.take();
    if stuck {
        threads::abandon(None);
    }
    stuck
}
