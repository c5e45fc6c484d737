//! Witnesses: traces that were really run.

use crate::harness::{ObjectId, Step};
use crate::signature::Signature;
use crate::simulate::write_trace;

/// A step that was run.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Event {
    pub step: Step,
    /// One entry for each of the operation's results.
    pub created: Vec<Option<ObjectId>>,
    /// It raised an exception.
    pub failed: bool,
}

impl Event {
    pub(crate) fn new_objects(&self) -> impl Iterator<Item = ObjectId> + '_ {
        self.created.iter().flatten().copied()
    }
}

/// A trace for a message: each call on an indented line of its own, with its sample if there is a choice.
pub(crate) fn listing(signature: &Signature, trace: &[Event]) -> String {
    let line = |(call, event): (String, &Event)| match signature.operation(event.step.operation).samples {
        1 => format!("\n    {call}"),
        _ => format!("\n    {call}  # sample {}", event.step.sample + 1),
    };
    write_trace(signature, trace).into_iter().zip(trace).map(line).collect()
}
