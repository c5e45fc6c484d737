//! Calls that were run, in the syntax of a trace.

use crate::harness::ObjectId;
use crate::rule::Event;
use crate::signature::{ClassId, Signature};

/// One line for each event, as [`simulate`](super::simulate) reads it: `guard1 = cell0.enter()`.
pub fn write_trace(signature: &Signature, events: &[Event]) -> Vec<String> {
    let name = |class: ClassId, id: ObjectId| {
        format!(
            "{}{}",
            signature.class(class).name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "_"),
            id.0
        )
    };
    let line = |event: &Event| {
        let operation = signature.operation(event.step.operation);
        let roles = operation.parameters.iter().zip(&event.step.objects);
        let mut arguments = roles.map(|(parameter, &id)| name(parameter.class, id));
        let subject = operation
            .has_callee
            .then(|| arguments.next())
            .flatten()
            .unwrap_or_else(|| operation.owner.clone());
        let call = format!("{subject}.{}({})", operation.name, arguments.collect::<Vec<_>>().join(", "));
        if event.new_objects().next().is_none() {
            return call;
        }
        let results = operation.results.iter().zip(&event.created);
        let targets = results.map(|(&class, id)| id.map_or_else(|| "_".to_owned(), |id| name(class, id)));
        format!("{} = {call}", targets.collect::<Vec<_>>().join(", "))
    };
    events.iter().map(line).collect()
}
