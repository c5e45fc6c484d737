//! The text of requests and replies.

use std::fmt::Write;

use dpi_engine::harness::{
    Exception, ExceptionKind, ObjectId, Observation, ObservedObject, Step, StepResult,
};
use dpi_engine::signature::{ClassId, Signature};

/// Starts every reply, which tells it from whatever the library prints.
pub(super) const MARK: u8 = 0x1e;
pub(super) const GREETING: &str = "dpi-harness 1";
/// Asks the harness to write out its buffer.
pub(super) const FLUSH: &str = "\n";

#[derive(Clone, Copy)]
pub(super) enum Verb {
    Run { observe_from: usize },
    Walk,
    Real,
}

pub(super) fn write_request(text: &mut String, verb: Verb, trace: &[Step]) {
    // Writing to a `String` cannot fail.
    let _ = match verb {
        Verb::Run { observe_from } => write!(text, "run {observe_from}"),
        Verb::Walk => write!(text, "walk"),
        Verb::Real => write!(text, "real"),
    };
    for step in trace {
        let _ = write!(text, " {},{}", step.operation.0, step.sample);
        for object in &step.objects {
            let _ = write!(text, ",{}", object.0);
        }
    }
    text.push('\n');
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Reply {
    Ready,
    Step(Observation),
    End,
    Fail(String),
}

/// Reads a line without its mark and its end. `None` if it is malformed, or does not fit the signature.
pub(super) fn parse_reply(line: &str, signature: &Signature) -> Option<Reply> {
    let mut fields = line.split('\t');
    let outcome = match fields.next()? {
        "." => return Some(Reply::End),
        GREETING => return Some(Reply::Ready),
        "fail" => return Some(Reply::Fail(unescape(fields.next()?))),
        outcome => outcome,
    };
    let created = items(fields.next()?, ',').map(optional_id).collect::<Option<_>>()?;
    let heap = items(fields.next()?, ' ').map(|text| object(text, signature)).collect::<Option<_>>()?;
    let name = fields.next().map(unescape);
    let result = match outcome {
        "ok" => StepResult::Returned(name.filter(|value| !value.is_empty())),
        "refused" => StepResult::Refused,
        _ => StepResult::Raised(Exception {
            kind: exception_kind(outcome)?,
            name: name?,
            message: fields.next().map(unescape).unwrap_or_default(),
        }),
    };
    Some(Reply::Step(Observation { result, created, heap }))
}

fn exception_kind(outcome: &str) -> Option<ExceptionKind> {
    Some(match outcome {
        "panic" => ExceptionKind::Panic,
        "abort" => ExceptionKind::Abort,
        "blocks" => ExceptionKind::Blocks,
        "error" => ExceptionKind::Error,
        "nothing" => ExceptionKind::Nothing,
        "wrong" => ExceptionKind::WrongElement,
        _ => return None,
    })
}

fn items(field: &str, separator: char) -> impl Iterator<Item = &str> {
    field.split(separator).filter(|item| !item.is_empty())
}

fn optional_id(text: &str) -> Option<Option<ObjectId>> {
    if text == "-" { Some(None) } else { text.parse().ok().map(|id| Some(ObjectId(id))) }
}

fn object(text: &str, signature: &Signature) -> Option<ObservedObject> {
    let mut parts = text.split(',');
    let mut number = || parts.next()?.parse::<u16>().ok();
    let (id, class, predicates) = (number()?, number()?, number()?);
    let references: Vec<_> = parts.map(optional_id).collect::<Option<_>>()?;
    let fits = signature.classes.get(usize::from(class))?.references.len() == references.len();
    fits.then_some(ObservedObject { id: ObjectId(id), class: ClassId(class), predicates, references })
}

fn unescape(field: &str) -> String {
    let mut text = String::with_capacity(field.len());
    let mut characters = field.chars();
    while let Some(character) = characters.next() {
        text.push(match character {
            '\\' => match characters.next() {
                Some('t') => '\t',
                Some('n') => '\n',
                Some('r') => '\r',
                other => other.unwrap_or('\\'),
            },
            other => other,
        });
    }
    text
}
