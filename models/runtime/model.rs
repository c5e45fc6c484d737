//! The tables that are generated from a description.

use std::any::Any;
use std::fmt::{self, Debug, Write};

use crate::failure::Failure;
use crate::heap::Id;
use crate::replay::Call;

/// The returned value, if it tells rules apart.
pub type Outcome = Result<Option<String>, Failure>;

pub type Question = fn(&Call) -> Result<bool, Failure>;

pub struct Model {
    pub classes: &'static [Class],
    pub operations: &'static [Operation],
    /// Runs before each trace; its value lives until the trace is disposed of.
    pub setup: fn() -> Box<dyn Any>,
    /// Lets the library's executor make progress.
    pub idle: fn(),
    /// Each trace needs a thread of its own.
    pub fresh_thread: bool,
}

pub struct Class {
    pub name: &'static str,
    pub kind: Kind,
    pub predicates: &'static [Predicate],
    pub references: &'static [Reference],
    /// The element that a handle leads to now.
    pub element: Option<fn(Id) -> Option<Element>>,
}

/// A hash of an element's `Debug` text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Element(u64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Value,
    /// Means something only with the container that it references.
    Key,
    /// There is at most one.
    Global,
    Scope,
    /// Lives while something references it.
    Hidden,
}

pub enum Predicate {
    Test(fn(Id) -> bool),
    /// The object is gone, and stays as a node because others reference it.
    Dropped,
    /// The handle leads to the element that it was made for.
    Valid,
    /// The handle leads to another element.
    Reassigned,
    /// `dpi` works it out from other traces.
    Probed,
}

pub struct Reference {
    pub target: usize,
    /// Whether an object references a candidate. Without it, the target is fixed when the object is created.
    pub test: Option<fn(Id, Id) -> bool>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Shared,
    Exclusive,
    Owned,
}

pub struct Operation {
    pub name: &'static str,
    /// The class of each, and what the call needs of it.
    pub parameters: &'static [(usize, Access)],
    pub results: &'static [Created],
    pub samples: &'static [fn(&Call) -> Outcome],
    /// The step is refused unless this holds.
    pub when: Option<Question>,
    /// Whether the call would return, found without blocking.
    pub twin: Option<Question>,
}

/// An object that a call may create.
pub struct Created {
    pub class: usize,
    /// The parameters that it borrows.
    pub borrows: &'static [usize],
    /// The parameters whose loans it takes over.
    pub inherits: &'static [usize],
    /// It is made before the call, for the other results to reference, and is nothing without them.
    pub is_beside: bool,
}

impl Element {
    pub fn of(value: &dyn Debug) -> Self {
        let mut element = Self(0xcbf2_9ce4_8422_2325);
        let _ = write!(element, "{value:?}");
        element
    }
}

/// FNV-1a.
impl Write for Element {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 =
            text.bytes().fold(self.0, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        Ok(())
    }
}

impl Class {
    pub(crate) fn outlives_its_value(&self) -> bool {
        self.predicates.iter().any(|predicate| matches!(predicate, Predicate::Dropped))
    }
}
