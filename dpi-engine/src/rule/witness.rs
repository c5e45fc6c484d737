//! Witnesses: traces that were really run.

use std::fmt::Write;

use crate::harness::{ObjectId, Step};
use crate::signature::{ClassId, Signature};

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

/// A trace for a message: one indented call a line, such as `guard1 = cell0.enter()`.
pub(crate) fn listing(signature: &Signature, trace: &[Event]) -> String {
    let name =
        |class: ClassId, id: ObjectId| format!("{}{}", signature.class(class).name.to_lowercase(), id.0);
    let mut text = String::new();
    for event in trace {
        let operation = signature.operation(event.step.operation);
        let created: Vec<String> = operation
            .results
            .iter()
            .zip(&event.created)
            .filter_map(|(&class, id)| Some(name(class, (*id)?)))
            .collect();
        let mut arguments =
            operation.parameters.iter().zip(&event.step.objects).map(|(role, &id)| name(role.class, id));
        let callee = operation
            .has_callee
            .then(|| arguments.next())
            .flatten()
            .unwrap_or_else(|| operation.owner.clone());
        let assignment = if created.is_empty() { String::new() } else { created.join(", ") + " = " };
        let arguments = arguments.collect::<Vec<_>>().join(", ");
        let _ = write!(text, "\n    {assignment}{callee}.{}({arguments})", operation.name);
        if operation.samples > 1 {
            let _ = write!(text, "  # sample {}", event.step.sample + 1);
        }
    }
    text
}
