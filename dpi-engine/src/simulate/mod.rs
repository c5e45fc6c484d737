//! Predicting a trace of calls from a store alone, with the rule application that the checker uses.

mod parse;
mod tracker;
mod write;

use std::fmt;

use rustc_hash::FxHashMap;

use self::parse::{Line, Statement};
use self::tracker::{Branch, Tracker};
pub use self::write::write_trace;
use crate::harness::{Observation, Step, StepResult};
use crate::protocol::Protocol;
use crate::signature::{ClassId, OperationId, Signature};
use crate::wording;

/// Following more connected objects than this would take time out of all proportion.
const OBJECT_LIMIT: usize = 5000;

/// A line that is not a call that the model has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
pub struct TraceError {
    /// From 1.
    pub line: usize,
    pub message: String,
}

/// One call of a trace, with the ways in which it can end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Predicted {
    /// As written, without a comment.
    pub call: String,
    /// `ok` first, then the names of exceptions. Empty if the rules do not cover the call.
    pub outcomes: Vec<String>,
}

impl fmt::Display for Predicted {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let outcomes =
            if self.outcomes.is_empty() { "unknown".to_owned() } else { self.outcomes.join(" | ") };
        write!(formatter, "{} # {outcomes}", self.call)
    }
}

/// The predictions for each trace of a text. A trace has one call a line, `b = a.method(c)` or
/// `a = Type.function()`; a blank line starts the next; `#` starts a comment. Every outcome is followed onward.
pub fn simulate(protocol: &Protocol, text: &str) -> Result<Vec<Vec<Predicted>>, TraceError> {
    let mut traces = Vec::new();
    let mut run = Run::new(protocol);
    for (line, content) in (1..).zip(parse::lines(text)) {
        let at_line = |message| TraceError { line, message };
        match parse::line(content).map_err(at_line)? {
            Line::Blank => traces.push(std::mem::replace(&mut run, Run::new(protocol)).predictions),
            Line::Comment => {}
            Line::Call(statement) => run.call(&statement).map_err(at_line)?,
        }
    }
    traces.push(run.predictions);
    traces.retain(|trace| !trace.is_empty());
    Ok(traces)
}

/// The first step of a trace that really ran whose result, or the state that it left some object in,
/// the store does not predict.
pub fn first_surprise(protocol: &Protocol, trace: &[Step], observations: &[Observation]) -> Option<usize> {
    let mut tracker = Tracker::new(protocol);
    trace.iter().zip(observations).position(|(step, observation)| {
        let really = |branch: &Branch| match (&observation.result, &branch.exception) {
            (StepResult::Returned(value), None) => *value == branch.returned,
            (StepResult::Raised(real), Some(predicted)) => {
                (real.kind, &real.name) == (predicted.kind, &predicted.name)
            }
            _ => false,
        };
        if observation.result == StepResult::Refused {
            return false;
        }
        let arguments: Vec<usize> = step.objects.iter().map(|object| object.0.into()).collect();
        let results: Vec<_> =
            observation.created.iter().map(|object| object.map(|object| object.0.into())).collect();
        tracker.call(step.operation, &arguments, &results, really).is_empty()
            || !observation.heap.iter().all(|object| tracker.admits(object.id.0.into(), object.predicates))
    })
}

/// One trace, as far as it has been read.
struct Run<'a> {
    protocol: &'a Protocol,
    tracker: Tracker<'a>,
    /// The number and class of what each name stands for.
    names: FxHashMap<&'a str, (usize, ClassId)>,
    objects: usize,
    predictions: Vec<Predicted>,
}

impl<'a> Run<'a> {
    fn new(protocol: &'a Protocol) -> Self {
        Self {
            protocol,
            tracker: Tracker::new(protocol),
            names: FxHashMap::default(),
            objects: 0,
            predictions: Vec::new(),
        }
    }

    fn call(&mut self, statement: &Statement<'a>) -> Result<(), String> {
        let (id, arguments) = self.resolve(statement)?;
        let operation = self.protocol.signature().operation(id);
        let named = self.named_results(id, statement)?;
        if self.tracker.connected(&arguments) > OBJECT_LIMIT {
            return Err(format!("the call involves more than {OBJECT_LIMIT} connected objects"));
        }
        let first = self.objects;
        self.objects += operation.results.len();
        let results: Vec<_> = (first..self.objects).map(Some).collect();
        let branches = self.tracker.call(id, &arguments, &results, |_| true);
        for (&name, result) in statement.targets.iter().zip(named).filter(|(name, _)| **name != "_") {
            // An assignment whose call cannot succeed does not happen.
            if self.tracker.may_exist(first + result) || !self.names.contains_key(name) {
                self.names.insert(name, (first + result, operation.results[result]));
            }
        }
        let mut outcomes: Vec<Option<String>> =
            branches.into_iter().map(|branch| branch.exception.map(|exception| exception.name)).collect();
        outcomes.sort();
        outcomes.dedup();
        let outcomes = outcomes.into_iter().map(|name| name.unwrap_or_else(|| "ok".to_owned())).collect();
        self.predictions.push(Predicted { call: statement.text.to_owned(), outcomes });
        Ok(())
    }

    fn object(&self, name: &str) -> Result<(usize, ClassId), String> {
        let &(number, class) =
            self.names.get(name).ok_or_else(|| format!("`{name}` is not defined in this trace"))?;
        if self.tracker.may_exist(number) {
            Ok((number, class))
        } else {
            Err(format!("`{name}` does not exist here: an earlier call consumed it, or failed to create it"))
        }
    }

    /// The operation, and the numbers of its arguments.
    fn resolve(&self, statement: &Statement) -> Result<(OperationId, Vec<usize>), String> {
        let signature = self.protocol.signature();
        let Statement { subject, method, .. } = *statement;
        let callee = self.names.contains_key(subject).then(|| self.object(subject)).transpose()?;
        let owner = callee.map_or(subject, |(_, class)| &signature.class(class).name);
        let offered = offered(signature, owner, callee.map(|(_, class)| class));
        if offered.is_empty() && callee.is_none() {
            return Err(format!("`{subject}` is neither defined in this trace nor a type of the model"));
        }
        let Some(&id) = offered.iter().find(|&&id| signature.operation(id).name == method) else {
            let names: Vec<&str> = offered.iter().map(|&id| signature.operation(id).name.as_str()).collect();
            let known = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
            return Err(format!("{owner} has no method `{method}` in this model; it has {known}"));
        };
        let written = statement.arguments.iter().map(|name| self.object(name));
        let arguments: Vec<(usize, ClassId)> =
            callee.map(Ok).into_iter().chain(written).collect::<Result<_, _>>()?;
        let parameters = &signature.operation(id).parameters;
        if !arguments.iter().map(|&(_, class)| class).eq(parameters.iter().map(|parameter| parameter.class)) {
            let wanted = parameters.iter().skip(callee.iter().len());
            let wanted: Vec<&str> =
                wanted.map(|parameter| signature.class(parameter.class).name.as_str()).collect();
            return Err(format!("the objects that `{method}` takes are ({})", wanted.join(", ")));
        }
        Ok((id, arguments.into_iter().map(|(number, _)| number).collect()))
    }

    /// Which of the operation's results each of the statement's names is for: either all, or those that
    /// a client gets hold of.
    fn named_results(&self, id: OperationId, statement: &Statement) -> Result<Vec<usize>, String> {
        let all = self.protocol.signature().operation(id).results.len();
        if statement.targets.is_empty() || statement.targets.len() == all {
            return Ok((0..all).collect());
        }
        let rules = self.protocol.store().rules.iter().filter(|rule| rule.operation == id);
        let handles = rules.map(wording::handles).max_by_key(Vec::len).unwrap_or_default();
        match handles.len() {
            count if count == statement.targets.len() => Ok(handles),
            0 => Err(format!("`{}` creates no object to name", statement.method)),
            1 => Err(format!("`{}` creates one object, so it takes one name", statement.method)),
            count => {
                Err(format!("`{}` creates {count} objects, so it takes {count} names", statement.method))
            }
        }
    }
}

/// The operations that can be written after a type's name, or after an object of the class `callee`.
fn offered(signature: &Signature, owner: &str, callee: Option<ClassId>) -> Vec<OperationId> {
    let operations = (0..).map(OperationId).zip(&signature.operations);
    let fitting = operations.filter(|(_, operation)| match callee {
        Some(class) => {
            operation.has_callee && operation.parameters.first().is_some_and(|first| first.class == class)
        }
        None => operation.owner == owner,
    });
    fitting.map(|(id, _)| id).collect()
}
