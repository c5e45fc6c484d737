//! Words a failed build for the description's author: the compiler's errors, at the description's lines.

use std::fmt::Write;
use std::path::PathBuf;
use std::process::Output;

use dpi_checker::source;
use serde::Deserialize;

use super::cargo::{MAIN, complaint};
use super::source::Source;
use crate::{Description, Error};

const MOST_ERRORS: usize = 5;

/// A line of cargo's output.
#[derive(Deserialize)]
pub(super) struct Message {
    pub executable: Option<PathBuf>,
    message: Option<Diagnostic>,
}

#[derive(Deserialize)]
struct Diagnostic {
    level: String,
    message: String,
    spans: Vec<Span>,
    children: Vec<Diagnostic>,
    rendered: Option<String>,
}

#[derive(Deserialize)]
struct Span {
    file_name: String,
    line_start: usize,
    is_primary: bool,
    label: Option<String>,
    expansion: Option<Box<Expansion>>,
}

#[derive(Deserialize)]
struct Expansion {
    span: Span,
}

/// The compiler's errors at the description's lines; or else what cargo said.
pub(super) fn failure(
    description: &Description,
    source: &Source,
    messages: &[Message],
    output: &Output,
) -> Error {
    let errors = messages
        .iter()
        .filter_map(|message| message.message.as_ref())
        .filter(|it| it.level == "error" && !it.spans.is_empty());
    let written = source::read(&description.path).unwrap_or_default();
    let mut reports = Vec::new();
    for error in errors {
        let report =
            match error.spans.iter().filter(|span| span.is_primary).find_map(|span| origin(source, span)) {
                Some(line) => report(description, &written, line, error),
                None => {
                    let rendered = error.rendered.as_ref().unwrap_or(&error.message).trim_end();
                    Error::in_file(
                        &description.path,
                        format_args!("a dependency does not compile:\n{rendered}"),
                    )
                    .0
                }
            };
        if !reports.contains(&report) {
            reports.push(report);
        }
    }
    if reports.is_empty() {
        return Error::in_file(
            &description.path,
            format_args!("cargo cannot build the harness: {}", complaint(output)),
        );
    }
    let more = reports.len().saturating_sub(MOST_ERRORS);
    reports.truncate(MOST_ERRORS);
    reports.extend((more > 0).then(|| format!("and {more} more")));
    Error(reports.join("\n"))
}

/// The description's line for a place in the harness; inside a macro, that of its use.
fn origin(source: &Source, span: &Span) -> Option<usize> {
    let of_use = span.expansion.as_ref().and_then(|expansion| origin(source, &expansion.span));
    of_use.or_else(|| source.origin(span.line_start).filter(|_| span.file_name == MAIN))
}

fn report(description: &Description, written: &str, line: usize, error: &Diagnostic) -> String {
    let mut text = Error::at_line(
        &description.path,
        line,
        format_args!("the harness does not compile: {}", error.message),
    )
    .0;
    let _ = write!(text, "\n  | {}", written.lines().nth(line - 1).unwrap_or_default().trim());
    for label in error.spans.iter().filter(|span| span.is_primary).filter_map(|span| span.label.as_ref()) {
        let _ = write!(text, "\n  = {label}");
    }
    for child in error.children.iter().filter(|child| child.level == "help" && child.spans.is_empty()).take(1)
    {
        let _ = write!(text, "\n  = help: {}", child.message.lines().next().unwrap_or_default());
    }
    text.replace("`this`", "`self`")
}
