//! Rules as sentences, for a terminal.

use clap::builder::styling::{AnsiColor, Style};
use dpi_engine::rule::Rule;
use dpi_engine::wording;

use super::{Selection, Witness, caveats, library, printable, short_code};

const BOLD: Style = Style::new().bold();
const FAILURE: Style = AnsiColor::Red.on_default();

/// Each operation, and under it the condition and effect of each rule.
pub fn listing(selection: &Selection) -> String {
    let store = selection.store;
    let mut lines =
        vec![format!("{BOLD}{}{BOLD:#}", printable(&selection.title())), printable(&selection.provenance())];
    for (operation, rules) in selection.by_operation() {
        let actor = if operation.environment { " (done by the environment)" } else { "" };
        lines.push(format!("\n{BOLD}{}{BOLD:#}{actor}", printable(&wording::operation(operation))));
        // Rules for states that have no bearing on the effect read the same.
        let mut sentences: Vec<((String, String), usize)> = Vec::new();
        for (_, rule) in rules {
            let code = short_code(rule).map(|code| format!("  {FAILURE}[{}]{FAILURE:#}", printable(code)));
            let condition = printable(&wording::condition(store, rule)) + &code.unwrap_or_default();
            let sentence = (condition, printable(&wording::effect(store, rule)));
            match sentences.iter_mut().find(|(known, _)| *known == sentence) {
                Some((_, count)) => *count += 1,
                None => sentences.push((sentence, 1)),
            }
        }
        for ((condition, effect), count) in sentences {
            let count = if count > 1 { format!("  ({count} rules)") } else { String::new() };
            lines.push(format!("  when {condition}{count}\n      {effect}"));
        }
    }
    lines.join("\n") + "\n"
}

/// Each rule at length: why the call fails, a run in which it does, and how else it can end.
pub fn explanation(selection: &Selection) -> String {
    let store = selection.store;
    let mut paragraphs = vec![format!("{BOLD}{}{BOLD:#}", printable(&selection.title()))];
    for &(_, rule) in &selection.rules {
        let summary = printable(&wording::summary(store, rule)) + ".";
        paragraphs.push([summary.as_str()].into_iter().chain(caveats(rule)).collect::<Vec<_>>().join("\n"));
        paragraphs.push(format!("This was run against {}:", printable(&library(store))));
        paragraphs.push(indented(Witness::of(store, rule).lines()));
        paragraphs.push(format!("The last call {}.", printable(&wording::effect(store, rule))));
        let is_other = |other: &&Rule| other.operation == rule.operation && *other != rule;
        let mut others = Vec::new();
        for other in store.rules.iter().filter(is_other) {
            let line = format!("- {}", printable(&wording::summary(store, other)));
            if !others.contains(&line) {
                others.push(line);
            }
        }
        if !others.is_empty() {
            paragraphs.push(format!("Otherwise:\n{}", others.join("\n")));
        }
    }
    paragraphs.join("\n\n") + "\n"
}

fn indented(lines: impl Iterator<Item = String>) -> String {
    lines.map(|line| format!("    {line}").trim_end().to_owned()).collect::<Vec<_>>().join("\n")
}
