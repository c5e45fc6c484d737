//! What a run says beside its results: notices, a closing line and statistics.

use std::collections::BTreeMap;
use std::fmt::Display;

use dpi_checker::analysis::Notice;
use dpi_checker::report::Severity;

use super::Report;
use crate::diagnostic::severity_name;
use crate::terminal::{counted, printable};

/// A notice on one line, with its file under this name.
pub fn describe(notice: &Notice, file: impl Display) -> String {
    let line = notice.line.map_or_else(String::new, |line| format!(":{line}"));
    printable(&format!("{file}{line}: {}", notice.message))
}

impl Report {
    /// `Checked 12 files: 2 errors, 1 hint (3 in the baseline).`
    pub fn summary(&self) -> String {
        let found: Vec<_> = [Severity::Error, Severity::Warning, Severity::Hint]
            .into_iter()
            .map(|severity| (severity, self.diagnostics.iter().filter(|d| d.severity == severity).count()))
            .filter(|&(_, count)| count > 0)
            .map(|(severity, count)| counted(count, severity_name(severity)))
            .collect();
        let hidden: Vec<_> = [(self.allowed, "allowed"), (self.known, "in the baseline")]
            .into_iter()
            .filter(|&(count, _)| count > 0)
            .map(|(count, how)| format!("{count} {how}"))
            .collect();
        let found = if found.is_empty() { "nothing to report".to_owned() } else { found.join(", ") };
        let hidden = if hidden.is_empty() { String::new() } else { format!(" ({})", hidden.join(", ")) };
        let mut summary = format!("Checked {}: {found}{hidden}.", counted(self.statistics.files, "file"));
        if let Some(example) = self.diagnostics.iter().find(|diagnostic| diagnostic.function.is_some()) {
            summary += &format!("\nFor the rule behind a report, run `dpi explain {}`.", example.code);
        }
        summary
    }

    /// A count and what it counts on each line: first the work done, then the diagnostics by code.
    pub fn statistics_table(&self) -> String {
        let mut by_code = BTreeMap::<&str, usize>::new();
        for diagnostic in &self.diagnostics {
            *by_code.entry(&diagnostic.code).or_default() += 1;
        }
        let totals = [
            ("files", self.statistics.files),
            ("lines", self.statistics.lines),
            ("functions", self.statistics.functions),
            ("functions interpreted", self.statistics.functions_interpreted),
            ("functions past a limit", self.statistics.functions_at_limit),
            ("items not parsed", self.statistics.items_not_parsed),
            ("modelled calls", self.statistics.modelled_calls),
            ("findings allowed", self.allowed),
            ("findings in the baseline", self.known),
        ];
        let rows: Vec<_> =
            totals.into_iter().chain(by_code).map(|(what, count)| format!("{count:>9}  {what}")).collect();
        rows.join("\n")
    }
}
