//! Small faulty programs that the tests of the command line and of the server share.

pub const BORROW: &str = "std-refcell/borrow_mut-while-shared";
pub const RELOCK: &str = "std-mutex/lock-while-held";

/// Fails with [`BORROW`] on line 6.
pub const DOUBLE_BORROW: &str = "\
use std::cell::RefCell;

fn main() {
    let queue = RefCell::new(vec![1]);
    let first = queue.borrow();
    queue.borrow_mut().push(2);
}
";

/// Fails with [`BORROW`] on line 6, and with [`RELOCK`] on line 11.
pub const TWO_FAULTS: &str = "\
use std::cell::RefCell;
use std::sync::Mutex;

pub fn grow(queue: &RefCell<Vec<u8>>) {
    let first = queue.borrow();
    queue.borrow_mut().push(first[0]);
}

pub fn double(total: &Mutex<u8>) {
    let old = total.lock().unwrap();
    *total.lock().unwrap() = *old * 2;
}
";

/// With [`CALLEE`] as `outbox.rs`, fails with [`RELOCK`] on line 5.
pub const CALLER: &str = "\
mod outbox;

pub fn send(outbox: &outbox::Outbox) {
    let pending = outbox.queue.lock().unwrap();
    outbox.flush();
    drop(pending);
}
";

pub const CALLEE: &str = "\
use std::sync::Mutex;

pub struct Outbox {
    pub queue: Mutex<Vec<u8>>,
}

impl Outbox {
    pub fn flush(&self) {
        self.queue.lock().unwrap().clear();
    }
}
";

pub fn error(place: &str, code: &str) -> String {
    format!("{place} error {code}")
}

/// The committed store of a code's model, without that code's rule.
pub fn store_without(code: &str) -> String {
    let (model, rule) = code.split_once('/').unwrap();
    let mut store = dpi_engine::store::Store::from_json(&store(model)).unwrap();
    let before = store.rules.len();
    store.rules.retain(|kept| kept.cause.as_ref().is_none_or(|cause| cause.code != rule));
    assert_eq!(store.rules.len(), before - 1, "{code}");
    store.to_json()
}

pub fn store(model: &str) -> String {
    std::fs::read_to_string(crate::support::repository().join("models").join(model).join("store.json"))
        .unwrap()
}
