//! A rule's witness in the syntax of a trace.

use rustc_hash::FxHashMap;

use crate::harness::ObjectId;
use crate::rule::Event;
use crate::signature::{ClassId, Signature};

/// One line for each event, as [`simulate`](super::simulate) reads it.
pub fn write_trace(signature: &Signature, events: &[Event]) -> Vec<String> {
    let mut names = Names::default();
    let line = |event: &Event| {
        let operation = signature.operation(event.step.operation);
        let mut arguments = event.step.objects.iter().map(|object| names.get(*object));
        let callee = if operation.has_callee { arguments.next() } else { None };
        let subject = callee.unwrap_or(&operation.owner);
        let call = format!("{subject}.{}({})", operation.name, arguments.collect::<Vec<_>>().join(", "));
        if event.created.iter().all(Option::is_none) {
            return call;
        }
        let results = event.created.iter().zip(&operation.results);
        let targets = results.map(|(object, &class)| {
            object.map_or("_".to_owned(), |object| names.add(signature, object, class))
        });
        format!("{} = {call}", targets.collect::<Vec<_>>().join(", "))
    };
    events.iter().map(line).collect()
}

#[derive(Default)]
struct Names {
    objects: FxHashMap<ObjectId, String>,
    /// How many names start with each prefix.
    used: FxHashMap<String, usize>,
}

impl Names {
    fn get(&self, object: ObjectId) -> &str {
        self.objects.get(&object).map_or("_", String::as_str)
    }

    /// The class's initials and a number: `rs1` for the first ResultSet.
    fn add(&mut self, signature: &Signature, object: ObjectId, class: ClassId) -> String {
        let initials: String = signature.class(class).name.matches(char::is_uppercase).collect();
        let prefix = if initials.is_empty() { "x".to_owned() } else { initials.to_lowercase() };
        let used = self.used.entry(prefix.clone()).or_default();
        *used += 1;
        let name = format!("{prefix}{used}");
        self.objects.insert(object, name.clone());
        name
    }
}
