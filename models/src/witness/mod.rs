//! A rule's witness as the Rust that a client would write. Mining puts one in the store for each exception rule.

mod arrange;
mod imports;
mod program;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use dpi_engine::rule::Rule;
use dpi_engine::store::Store;
use serde::{Deserialize, Serialize};

use crate::Description;

/// Where a store's binding keeps the witnesses, by code.
pub(crate) const KEY: &str = "witnesses";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Witness {
    /// Imports and a function `witness`, which may be `async`. The line that fails ends with a comment.
    pub program: String,
    /// It fails by itself. Otherwise it needs a step that no client can write, such as the environment's.
    pub plain: bool,
}

impl Witness {
    /// `None` for a rule in which the call succeeds, and in a store of another language.
    pub fn of(store: &Store, rule: &Rule) -> Option<Self> {
        Self::deserialize(store.binding.get(KEY)?.get(&rule.cause.as_ref()?.code)?).ok()
    }
}

/// For each code, the rule with the shortest witness.
pub(crate) fn examples(rules: &[Rule]) -> BTreeMap<&str, &Rule> {
    let mut rules: Vec<_> = rules.iter().collect();
    rules.sort_by_key(|rule| Reverse(rule.witness.len()));
    // Of the entries with one key, the last stays.
    rules.into_iter().filter_map(|rule| Some((rule.cause.as_ref()?.code.as_str(), rule))).collect()
}

pub(crate) fn render_all<'a>(description: &Description, rules: &'a [Rule]) -> BTreeMap<&'a str, Witness> {
    let render = |rule: &Rule| Some(program::render(description, rule, rule.exception.as_ref()?));
    examples(rules).into_iter().filter_map(|(code, rule)| Some((code, render(rule)?))).collect()
}
