//! A model's rules for people to look at: as text, as JSON, and as the paper's pictures.
//!
//! A store may come from anyone, so each format escapes every word that it takes from one.

mod diagram;
pub mod dot;
pub mod html;
pub mod json;
mod layout;
mod svg;
pub mod text;

use dpi_engine::rule::Rule;
use dpi_engine::signature::Operation;
use dpi_engine::simulate::write_trace;
use dpi_engine::store::Store;

use crate::terminal::printable;

/// The rules of a store to show.
pub struct Selection<'a> {
    store: &'a Store,
    /// Each with its position in the store, from 1.
    rules: Vec<(usize, &'a Rule)>,
    /// The one code that was asked for.
    code: Option<&'a str>,
}

impl<'a> Selection<'a> {
    pub fn all(store: &'a Store) -> Self {
        Self { store, rules: (1..).zip(&store.rules).collect(), code: None }
    }

    /// The exception rules with this code, with or without the model's name. Those with one cause share a code.
    pub fn coded(store: &'a Store, wanted: &str) -> Option<Self> {
        let is_wanted = |rule: &Rule| {
            short_code(rule) == Some(wanted) || code(store, rule).is_some_and(|code| code == wanted)
        };
        let rules: Vec<_> = (1..).zip(&store.rules).filter(|(_, rule)| is_wanted(rule)).collect();
        Some(Self { store, code: short_code(rules.first()?.1), rules })
    }

    fn by_operation(&self) -> impl Iterator<Item = (&'a Operation, &[(usize, &'a Rule)])> {
        let runs = self.rules.chunk_by(|(_, left), (_, right)| left.operation == right.operation);
        runs.map(|run| (self.store.signature.operation(run[0].1.operation), run))
    }

    pub fn title(&self) -> String {
        let model = &self.store.model;
        self.code.map_or_else(|| model.clone(), |code| format!("{model}/{code}"))
    }

    /// "27 rules, 9 of them for failures, mined from Apache Derby 10.14".
    fn provenance(&self) -> String {
        let (rules, library) = (&self.store.rules, library(self.store));
        match self.code {
            Some(_) => format!("Mined from {library}"),
            None => format!(
                "{} rules, {} of them for failures, mined from {library}",
                rules.len(),
                failures(self.store)
            ),
        }
    }
}

/// A self-contained page for the exception rule with this code.
pub fn rule_page(store: &Store, code: &str) -> Option<String> {
    Selection::coded(store, code).map(|selection| html::page(&selection))
}

/// How many exception rules there are.
pub fn failures(store: &Store) -> usize {
    store.rules.iter().filter(|rule| rule.exception.is_some()).count()
}

/// The name and version of what was mined.
pub fn library(store: &Store) -> String {
    format!("{} {}", store.library.name, store.library.version).trim().to_owned()
}

fn code(store: &Store, rule: &Rule) -> Option<String> {
    short_code(rule).map(|code| format!("{}/{code}", store.model))
}

/// An exception rule's code, without the model's name.
pub fn short_code(rule: &Rule) -> Option<&str> {
    rule.cause.as_ref().map(|cause| cause.code.as_str())
}

/// What a reader should know of an exception rule besides its condition.
fn caveats(rule: &Rule) -> Vec<&'static str> {
    let Some(cause) = &rule.cause else { return Vec::new() };
    let hazard = "This is a hazard: it needs a condition that a program can neither see nor rule out.";
    let possible = "The call was also seen to succeed under this condition.";
    [cause.hazard.then_some(hazard), cause.possible.then_some(possible)].into_iter().flatten().collect()
}

/// The shortest run seen to end with a call that the rule describes.
struct Witness {
    /// `rust`, or `trace` for the syntax of `dpi simulate`.
    language: &'static str,
    text: String,
}

impl Witness {
    fn of(store: &Store, rule: &Rule) -> Self {
        match dpi_models::Witness::of(store, rule) {
            Some(witness) => Self { language: "rust", text: witness.program.trim_end().to_owned() },
            None => Self { language: "trace", text: write_trace(&store.signature, &rule.witness).join("\n") },
        }
    }

    fn lines(&self) -> impl Iterator<Item = String> {
        self.text.lines().map(printable)
    }
}
