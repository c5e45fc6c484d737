//! The text of requests and replies.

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
    match verb {
        Verb::Run { observe_from } => write_number(text, "run ", observe_from),
        Verb::Walk => text.push_str("walk"),
        Verb::Real => text.push_str("real"),
    }
    for step in trace {
        write_number(text, " ", step.operation.0.into());
        write_number(text, ",", step.sample.into());
        step.objects.iter().for_each(|object| write_number(text, ",", object.0.into()));
    }
    text.push('\n');
}

/// Several times as quick as `write!`, and mining writes millions of numbers.
fn write_number(text: &mut String, before: &str, number: usize) {
    match number / 10 {
        0 => text.push_str(before),
        tens => write_number(text, before, tens),
    }
    text.push(char::from(b'0' + (number % 10) as u8));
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
    let created = items(fields.next()?.as_bytes(), b',').map(optional_id).collect::<Option<_>>()?;
    let heap =
        items(fields.next()?.as_bytes(), b' ').map(|text| object(text, signature)).collect::<Option<_>>()?;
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

/// The items are a few bytes long, for which this is quicker than `str::split`.
fn items(field: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    field.split(move |&byte| byte == separator).filter(|item| !item.is_empty())
}

fn number(digits: &[u8]) -> Option<u16> {
    digits.iter().try_fold(0u16, |number, &digit| {
        number.checked_mul(10)?.checked_add(digit.is_ascii_digit().then(|| u16::from(digit - b'0'))?)
    })
}

fn optional_id(text: &[u8]) -> Option<Option<ObjectId>> {
    if text == b"-" { Some(None) } else { number(text).map(|id| Some(ObjectId(id))) }
}

fn object(text: &[u8], signature: &Signature) -> Option<ObservedObject> {
    let mut parts = items(text, b',');
    let mut next = || number(parts.next()?);
    let (id, class, predicates) = (next()?, next()?, next()?);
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
