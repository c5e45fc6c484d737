//! What we add to LSP. docs/language-server.md describes it for the authors of clients.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tower_lsp::lsp_types::notification::Notification;
use tower_lsp::lsp_types::{Command, Url};

pub const RULE: &str = "dpi/rule";
pub const RULES: &str = "dpi/rules";
pub const SETTLED: &str = "dpi/settled";

/// A command of the client's.
const SHOW_RULE: &str = "dpi.showRule";

#[derive(Deserialize)]
pub struct RuleParams {
    pub code: String,
    pub uri: Option<Url>,
}

#[derive(Serialize)]
pub struct RulePage {
    pub title: String,
    pub html: String,
}

#[derive(Deserialize)]
pub struct RulesParams {
    pub uri: Option<Url>,
}

#[derive(Serialize)]
pub struct RuleSummary {
    pub code: String,
    pub summary: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    pub state: State,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Indexing,
    Ready,
    Error,
}

impl Notification for Status {
    type Params = Self;
    const METHOD: &'static str = "dpi/status";
}

pub fn show_rule_command(code: &str, document: &Url) -> Command {
    Command::new(format!("Show rule {code}"), SHOW_RULE.to_owned(), Some(vec![json!(code), json!(document)]))
}

/// The same command, as the target of a link.
pub fn show_rule_link(code: &str, document: &Url) -> String {
    let arguments = json!([code, document]).to_string();
    format!("command:{SHOW_RULE}?{}", utf8_percent_encode(&arguments, NON_ALPHANUMERIC))
}
