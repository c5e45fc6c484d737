//! Workflow commands, which GitHub Actions shows as annotations. Each is one line, whatever the user's names hold.

use dpi_checker::report::Severity;

use super::{Place, Report};
use crate::diagnostic::Diagnostic;

pub fn render(report: &Report) -> String {
    report.diagnostics.iter().map(|diagnostic| command(report, diagnostic)).collect()
}

fn command(report: &Report, diagnostic: &Diagnostic) -> String {
    let name = match diagnostic.severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Hint => "notice",
    };
    let Place { file, line, column, end_line, end_column } = report.place(&diagnostic.location);
    // GitHub takes columns only for an annotation of one line.
    let columns =
        if line == end_line { format!(",col={column},endColumn={end_column}") } else { String::new() };

    let mut lines = vec![diagnostic.message.clone()];
    lines.extend(diagnostic.related().map(|note| {
        let place = report.place(&note.location);
        format!("{}:{}:{}: {}", place.file, place.line, place.column, note.message)
    }));
    lines.extend(diagnostic.help.iter().map(|help| format!("help: {help}")));
    format!(
        "::{name} file={},line={line},endLine={end_line}{columns},title={}::{}\n",
        property(&file),
        property(&diagnostic.code),
        data(&lines.join("\n")),
    )
}

fn data(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
