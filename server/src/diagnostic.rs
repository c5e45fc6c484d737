//! What the user is told, in the one form from which every output format and the editor start.

use dpi_checker::analysis::{Finding, FunctionText, Location, Note};
use dpi_checker::report::{Cause, Severity};

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub code: String,
    pub message: String,
    pub location: Location,
    /// A few words for under `location`.
    pub label: String,
    /// The steps that prepare the failure.
    pub steps: Vec<Note>,
    /// The calls below `location`, down to the failing one.
    pub chain: Vec<Note>,
    pub help: Option<String>,
    /// `None` for a diagnostic about a comment, which has no mined rule behind it.
    pub function: Option<FunctionText>,
    pub cause: Option<Cause>,
}

impl Diagnostic {
    pub fn related(&self) -> impl Iterator<Item = &Note> {
        self.steps.iter().chain(&self.chain)
    }

    /// For a format that has no place of its own for the help.
    pub fn message_with_help(&self) -> String {
        match &self.help {
            Some(help) => format!("{}\nhelp: {help}", self.message),
            None => self.message.clone(),
        }
    }

    /// Whether it makes `dpi check` fail.
    pub fn is_problem(&self) -> bool {
        self.severity > Severity::Hint
    }
}

impl From<&Finding> for Diagnostic {
    fn from(finding: &Finding) -> Self {
        let mut steps = finding.related.clone();
        let mut chain = Vec::new();
        for location in &finding.chain {
            let innermost = chain.len() + 1 == finding.chain.len();
            let message = match steps.iter().rposition(|note| note.location == *location) {
                Some(index) => steps.remove(index).message,
                None if innermost => "the call that fails".to_owned(),
                None => "through this call".to_owned(),
            };
            chain.push(Note { location: location.clone(), message });
        }
        Self {
            severity: finding.severity,
            code: finding.code.clone(),
            message: finding.message.clone(),
            location: finding.location.clone(),
            label: finding.label.clone(),
            steps,
            chain,
            help: finding.help.clone(),
            function: Some(finding.function.clone()),
            cause: finding.cause.clone(),
        }
    }
}

pub fn severity_name(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Hint => "hint",
    }
}

/// The part of a code before its slash.
pub fn model_of(code: &str) -> &str {
    code.split_once('/').map_or(code, |(model, _)| model)
}
