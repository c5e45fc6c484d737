//! A SARIF 2.1.0 log, in which the steps to each failure are a code flow.

use dpi_checker::analysis::{Location, Notice};
use dpi_checker::report::Severity;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

use super::Report;
use crate::diagnostic::Diagnostic;

const BASE: &str = "%SRCROOT%";
const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// The version comes first, where readers look for it.
#[derive(Serialize)]
struct Log {
    version: &'static str,
    #[serde(rename = "$schema")]
    schema: &'static str,
    runs: [Value; 1],
}

pub fn render(report: &Report) -> serde_json::Result<String> {
    let schema = "https://json.schemastore.org/sarif-2.1.0.json";
    serde_json::to_string_pretty(&Log { version: "2.1.0", schema, runs: [run(report)] })
}

fn run(report: &Report) -> Value {
    let rules = report.rules.iter().map(|(code, summary)| rule(code, summary));
    let results = report.diagnostics.iter().map(|diagnostic| result(report, diagnostic));
    let notifications = report.notices.iter().map(|notice| notification(report, notice));
    let base =
        Url::from_directory_path(&report.working_directory).map_or(json!({}), |uri| json!({"uri": uri}));
    json!({
        "tool": {"driver": {
            "name": "dpi",
            "semanticVersion": env!("CARGO_PKG_VERSION"),
            "rules": Value::from_iter(rules),
        }},
        "originalUriBaseIds": {BASE: base},
        "columnKind": "unicodeCodePoints",
        "invocations": [{
            "executionSuccessful": true,
            "toolExecutionNotifications": Value::from_iter(notifications),
        }],
        "results": Value::from_iter(results),
    })
}

fn rule(code: &str, summary: &str) -> Value {
    json!({
        "id": code,
        "shortDescription": message(summary),
        "help": message(&format!("Run `dpi explain {code}` for the rule and an example.")),
    })
}

fn result(report: &Report, diagnostic: &Diagnostic) -> Value {
    let related = diagnostic.related().enumerate().map(|(id, note)| {
        json!({"id": id, "physicalLocation": physical(report, &note.location), "message": message(&note.message)})
    });
    json!({
        "ruleId": diagnostic.code,
        "level": match diagnostic.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Hint => "note",
        },
        "message": message(&diagnostic.message_with_help()),
        "locations": [{"physicalLocation": physical(report, &diagnostic.location)}],
        "relatedLocations": Value::from_iter(related),
        "codeFlows": [{"threadFlows": [{"locations": flow(report, diagnostic)}]}],
    })
}

/// The steps that prepare the failure, the reported call, and the calls below it, each one level deeper.
fn flow(report: &Report, diagnostic: &Diagnostic) -> Value {
    let label = if diagnostic.label.is_empty() { &diagnostic.message } else { &diagnostic.label };
    let steps = diagnostic.steps.iter().map(|note| (0, &note.location, &note.message));
    let chain = (1..).zip(&diagnostic.chain).map(|(depth, note)| (depth, &note.location, &note.message));
    let all = steps.chain([(0, &diagnostic.location, label)]).chain(chain);
    Value::from_iter(all.map(|(depth, location, text)| {
        json!({
            "nestingLevel": depth,
            "location": {"physicalLocation": physical(report, location), "message": message(text)},
        })
    }))
}

fn notification(report: &Report, notice: &Notice) -> Value {
    let mut location = json!({"artifactLocation": artifact(&report.shown(&notice.path))});
    if let Some(line) = notice.line {
        location["region"] = json!({"startLine": line});
    }
    json!({"level": "warning", "message": message(&notice.message), "locations": [{"physicalLocation": location}]})
}

fn physical(report: &Report, location: &Location) -> Value {
    let place = report.place(location);
    json!({
        "artifactLocation": artifact(&place.file),
        "region": {
            "startLine": place.line,
            "startColumn": place.column,
            "endLine": place.end_line,
            "endColumn": place.end_column,
        },
    })
}

fn artifact(file: &str) -> Value {
    json!({"uri": utf8_percent_encode(file, ESCAPED_IN_PATHS).to_string(), "uriBaseId": BASE})
}

/// Even in SARIF's plain text, `{0}` is a placeholder and `[a](b)` is a link.
fn message(text: &str) -> Value {
    let mut text = text.replace('{', "{{").replace('}', "}}");
    if text.contains("](") {
        text = text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]");
    }
    json!({"text": text})
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn code_is_neither_a_placeholder_nor_a_link() {
        assert_eq!(message("`cells[0]`")["text"], "`cells[0]`");
        assert_eq!(message("`makers[i](1)`")["text"], r"`makers\[i\](1)`");
        assert_eq!(message("`unsafe {0}`")["text"], "`unsafe {{0}}`");
    }
}
