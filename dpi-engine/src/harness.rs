//! The miner's only view of a library: replay calls from an empty heap, and observe.

use serde::{Deserialize, Serialize};

use crate::signature::{ClassId, OperationId};

/// The paper's logical id: objects are numbered from 0 in the order in which a trace creates them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ObjectId(pub u16);

/// One call of a trace.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Step {
    pub operation: OperationId,
    /// One for each of the operation's parameters.
    pub objects: Vec<ObjectId>,
    pub sample: u16,
}

/// A trace to replay from an empty heap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    pub trace: Vec<Step>,
    /// The index of the first step whose [`Observation`] is wanted.
    pub observe_from: usize,
}

/// What one step did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Observation {
    pub result: StepResult,
    /// One entry for each of the operation's results.
    pub created: Vec<Option<ObjectId>>,
    /// Every object alive after the step, by ascending id.
    pub heap: Vec<ObservedObject>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StepResult {
    /// The language would reject the step, so it was not run and changed nothing.
    Refused,
    /// The call returned; with its value, if the model says that values tell rules apart.
    Returned(Option<String>),
    Raised(Exception),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ObservedObject {
    pub id: ObjectId,
    pub class: ClassId,
    /// Bit `i` is the class's predicate `i`.
    pub predicates: u16,
    /// One entry for each of the class's references.
    pub references: Vec<Option<ObjectId>>,
}

/// How a call failed. `kind` and `name` tell rules apart; `message` is for people.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Exception {
    pub kind: ExceptionKind,
    /// `panic`, `blocks`, `None`, `Err(Disconnected)`, `SQLException:08003`.
    pub name: String,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ExceptionKind {
    /// The call unwinds: a panic, or a thrown exception.
    Panic,
    /// The call ends the process.
    Abort,
    /// The call does not return until someone else acts.
    Blocks,
    /// The call returns an error value.
    Error,
    /// The call returns no value.
    Nothing,
    /// The call returns normally, but acted on another element than the one that its handle stood for.
    WrongElement,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct HarnessError(pub String);

/// A running library.
pub trait Harness {
    /// For each request, the observations from `observe_from` on. A step that blocks or aborts is
    /// the last one of its trace that runs, and its heap means nothing.
    fn run(&mut self, requests: &[Request]) -> Result<Vec<Vec<Observation>>, HarnessError>;

    /// For each trace, how its last step ends when the real call is made under a watchdog, where
    /// exploration used a non-blocking twin.
    fn confirm(&mut self, traces: &[Vec<Step>]) -> Result<Vec<StepResult>, HarnessError>;
}
