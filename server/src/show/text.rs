//! Rules as sentences, for a terminal.

use std::collections::HashSet;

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

/// The rules of one code at length: why the call fails, the shortest run in which it does, and how else it can end.
pub fn explanation(selection: &Selection) -> String {
    let store = selection.store;
    let rules = || selection.rules.iter().map(|&(_, rule)| rule);
    let Some(shortest) = rules().min_by_key(|rule| rule.witness.len()) else { return String::new() };
    let summary = |rule| printable(&wording::summary(store, rule));
    let causes = rules().map(|rule| summary(rule) + ".").chain(rules().flat_map(caveats).map(str::to_owned));
    let mut paragraphs = vec![
        format!("{BOLD}{}{BOLD:#}", printable(&selection.title())),
        distinct_lines(causes),
        format!("This was run against {}:", printable(&library(store))),
        indented(Witness::of(store, shortest).lines()),
        format!("The last call {}.", printable(&wording::effect(store, shortest))),
    ];
    let is_other =
        |other: &&Rule| other.operation == shortest.operation && short_code(other) != selection.code;
    let others =
        distinct_lines(store.rules.iter().filter(is_other).map(|other| format!("- {}", summary(other))));
    if !others.is_empty() {
        paragraphs.push(format!("Otherwise:\n{others}"));
    }
    paragraphs.join("\n\n") + "\n"
}

fn distinct_lines(lines: impl Iterator<Item = String>) -> String {
    let mut seen = HashSet::new();
    lines.filter(|line| seen.insert(line.clone())).collect::<Vec<_>>().join("\n")
}

fn indented(lines: impl Iterator<Item = String>) -> String {
    lines.map(|line| format!("    {line}").trim_end().to_owned()).collect::<Vec<_>>().join("\n")
}
