//! What mining has to tell a model's author.

use crate::rule::{Event, listing};
use crate::signature::{ClassId, OperationId, Signature};

/// Something that the model's author should look at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Warning {
    /// The predicates cannot tell the last call of `failing` from that of `succeeding`, so the rule
    /// with this code is only possible.
    Indistinguishable { code: String, failing: Vec<Event>, succeeding: Vec<Event> },
    /// The last call changed an object of this class to which no references connect it.
    Unconnected { class: ClassId, trace: Vec<Event> },
    /// The trace gave another heap when it was replayed.
    Unrepeatable { trace: Vec<Event> },
    /// Applying the final rules along the trace does not give what its last call did.
    Unpredicted { trace: Vec<Event> },
    /// No trace led to a call of the operation.
    NeverCalled { operation: OperationId },
    /// Exploration was cut short.
    OverBudget { budget: usize },
}

impl Warning {
    /// Some lines of text, with any traces.
    pub fn describe(&self, signature: &Signature) -> String {
        let last = |trace: &[Event]| {
            trace
                .last()
                .map_or_else(String::new, |event| signature.operation(event.step.operation).to_string())
        };
        match self {
            Self::Indistinguishable { code, failing, succeeding } => format!(
                "the predicates cannot tell when `{}` fails, so the rule `{code}` is only possible\n  \
                 the last call fails here:{}\n  and succeeds here:{}\n  \
                 add a predicate that differs just before these two calls",
                last(failing),
                listing(signature, failing),
                listing(signature, succeeding),
            ),
            Self::Unconnected { class, trace } => format!(
                "`{}` changes a `{}` that no reference connects to its objects, so no rule shows the change:{}",
                last(trace),
                signature.class(*class).name,
                listing(signature, trace),
            ),
            Self::Unrepeatable { trace } => format!(
                "this trace did something else when it was replayed, so the rules depend on timing or chance:{}",
                listing(signature, trace),
            ),
            Self::Unpredicted { trace } => {
                format!(
                    "the rules do not predict what the last call of this trace did:{}",
                    listing(signature, trace)
                )
            }
            Self::NeverCalled { operation } => format!(
                "`{}` has no rule: no trace made objects on which it could be called",
                signature.operation(*operation),
            ),
            Self::OverBudget { budget } => format!(
                "mining stopped after {budget} calls while it was still finding rules; \
                 raise the budget, or drop a predicate that no operation depends on"
            ),
        }
    }

    /// Whether `later` would tell the author nothing new.
    pub(crate) fn repeats(&self, later: &Self) -> bool {
        let operation = |trace: &[Event]| trace.last().map(|event| event.step.operation);
        match (self, later) {
            (Self::Unconnected { class, trace }, Self::Unconnected { class: other, trace: later }) => {
                class == other && operation(trace) == operation(later)
            }
            (Self::Unrepeatable { .. }, Self::Unrepeatable { .. }) => true,
            _ => self == later,
        }
    }
}
