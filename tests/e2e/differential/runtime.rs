//! The part that all generated programs share, and the search that runs every path of each.
//! It is compiled with them, and is no module of the tests.

use std::cell::{Ref, RefCell, RefMut};
use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The decisions of one run, a bit each.
static TAPE: AtomicU64 = AtomicU64::new(0);
static DECISIONS: AtomicU64 = AtomicU64::new(0);
static ITERATIONS: AtomicU64 = AtomicU64::new(0);
static PANICS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// Of all the loops of one run together.
const MAX_ITERATIONS: u64 = 4;
const MAX_RUNS: u32 = 50_000;

/// Hides from the checker where a decision comes from, which would tie it to the others.
macro_rules! opaque {
    ($decide:ident, $call:ident) => {
        $decide()
    };
}

/// `call` only tells calls apart.
pub fn coin(call: usize) -> bool {
    opaque!(decide, call)
}

/// Whether a loop goes round again.
pub fn more(call: usize) -> bool {
    opaque!(decide_to_repeat, call)
}

fn decide() -> bool {
    (TAPE.load(Relaxed) >> (DECISIONS.fetch_add(1, Relaxed) % 64)) % 2 == 1
}

fn decide_to_repeat() -> bool {
    let again = ITERATIONS.load(Relaxed) < MAX_ITERATIONS && decide();
    ITERATIONS.fetch_add(u64::from(again), Relaxed);
    again
}

/// Prints the program's name and the places at which it can panic, unless it has too many paths.
pub fn explore(name: &str, program: fn()) {
    std::panic::set_hook(Box::new(|panic| {
        let place = panic.location().unwrap();
        PANICS.lock().unwrap().insert(format!(" {}:{}", place.file(), place.line()));
    }));
    PANICS.lock().unwrap().clear();
    let mut tape = 0;
    for _ in 0..MAX_RUNS {
        TAPE.store(tape, Relaxed);
        DECISIONS.store(0, Relaxed);
        ITERATIONS.store(0, Relaxed);
        let _ = std::panic::catch_unwind(program);
        let decisions = DECISIONS.load(Relaxed);
        if decisions > 64 {
            return;
        }
        let Some(last_no) = (0..decisions).rfind(|bit| (tape >> bit) % 2 == 0) else {
            return println!("{name}{}", PANICS.lock().unwrap().iter().cloned().collect::<String>());
        };
        tape = tape % (1 << last_no) + (1 << last_no);
    }
}

/// Every number in a program is 0.
#[derive(Debug)]
pub struct Data {
    pub n: u32,
}

pub type Cell = RefCell<Data>;
pub type Shared<'a> = Ref<'a, Data>;
pub type Exclusive<'a> = RefMut<'a, Data>;

pub fn cell() -> Cell {
    RefCell::new(Data { n: 0 })
}

impl Data {
    pub fn number(&self) -> u32 {
        self.n
    }

    pub fn with(&self, other: u32) -> u32 {
        self.n + other
    }

    pub fn test(&self, call: usize) -> bool {
        coin(call)
    }

    pub fn item(&self, call: usize) -> Option<u32> {
        if coin(call) { Some(self.n) } else { None }
    }

    pub fn next(&self, call: usize) -> Option<u32> {
        if more(call) { Some(self.n) } else { None }
    }

    pub fn items(&self, call: usize) -> Vec<u32> {
        std::iter::from_fn(|| self.next(call)).collect()
    }
}

pub fn add(left: u32, right: u32) -> u32 {
    left + right
}

pub fn pass<T>(value: T) -> T {
    value
}

pub fn consume<T>(_value: T) -> u32 {
    0
}

pub fn shared(cell: &Cell) -> Shared<'_> {
    cell.borrow()
}

pub fn exclusive(cell: &Cell) -> Exclusive<'_> {
    cell.borrow_mut()
}

pub struct Holder<T> {
    pub held: T,
    pub n: u32,
}

/// It borrows its cell when it is dropped, which shows the order of drops.
pub struct Touch<'a>(pub &'a Cell);

impl Touch<'_> {
    pub fn number(&self) -> u32 {
        0
    }
}

impl Drop for Touch<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.0.borrow_mut().n = 0;
        }
    }
}
