//! Diagnostics as rustc writes them, with styles that the terminal module may strip.

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use dpi_checker::analysis::Location;
use dpi_checker::report::Severity;

use super::Report;
use crate::diagnostic::Diagnostic;
use crate::terminal;

struct Mark<'a> {
    kind: AnnotationKind,
    location: &'a Location,
    label: &'a str,
}

pub fn render(report: &Report) -> String {
    let renderer = Renderer::styled();
    report
        .diagnostics
        .iter()
        .map(|diagnostic| renderer.render(&[group(report, diagnostic)]) + "\n\n")
        .collect()
}

fn group<'a>(report: &Report, diagnostic: &'a Diagnostic) -> Group<'a> {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Hint => Level::NOTE.with_name("hint"),
    };
    let primary =
        Mark { kind: AnnotationKind::Primary, location: &diagnostic.location, label: &diagnostic.label };
    let mut files = vec![vec![primary]];
    for note in diagnostic.related() {
        let mark = Mark { kind: AnnotationKind::Context, location: &note.location, label: &note.message };
        match files.iter_mut().find(|marks| marks[0].location.path() == note.location.path()) {
            Some(marks) => marks.push(mark),
            None => files.push(vec![mark]),
        }
    }
    level
        .primary_title(&diagnostic.message)
        .id(&diagnostic.code)
        .elements(files.iter().map(|marks| snippet(report, marks)))
        .elements(diagnostic.help.iter().map(|help| Level::HELP.message(terminal::printable(help))))
}

/// The lines from the first mark of a file to its last. The renderer indexes all the text that it is given.
fn snippet<'a>(report: &Report, marks: &[Mark<'a>]) -> Snippet<'a, Annotation<'a>> {
    let source = &marks[0].location.source;
    let ranges = marks.iter().map(|mark| mark.location.range.clone());
    let all = ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
    let first_line = source.position(all.start).line;
    let start = source.line(first_line).map_or(0, |line| line.start);
    let end = source.line(source.position(all.end).line).map_or(all.end, |line| line.end.max(all.end));
    Snippet::source(&source.text()[start..end])
        .line_start(first_line)
        .path(terminal::printable(&report.shown(source.path())))
        .annotations(marks.iter().map(|mark| {
            let range = &mark.location.range;
            let label = Some(mark.label).filter(|label| !label.is_empty()).map(terminal::printable);
            mark.kind.span(range.start - start..range.end - start).label(label)
        }))
}
