//! One JSON array of diagnostics. Fields may be added, and none is ever removed.

use serde::Serialize;

use super::{Place, Report};
use crate::diagnostic::severity_name;

#[derive(Serialize)]
struct Entry<'a> {
    #[serde(flatten)]
    place: Place,
    severity: &'static str,
    code: &'a str,
    message: &'a str,
    help: Option<&'a str>,
    related: Vec<Related<'a>>,
}

#[derive(Serialize)]
struct Related<'a> {
    #[serde(flatten)]
    place: Place,
    message: &'a str,
}

pub fn render(report: &Report) -> serde_json::Result<String> {
    let entries = report.diagnostics.iter().map(|diagnostic| Entry {
        place: report.place(&diagnostic.location),
        severity: severity_name(diagnostic.severity),
        code: &diagnostic.code,
        message: &diagnostic.message,
        help: diagnostic.help.as_deref(),
        related: diagnostic
            .related()
            .map(|note| Related { place: report.place(&note.location), message: &note.message })
            .collect(),
    });
    serde_json::to_string_pretty(&entries.collect::<Vec<_>>())
}
