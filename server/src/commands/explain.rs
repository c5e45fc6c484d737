//! `dpi explain`: the rule behind a diagnostic, with its witness.

use std::process::ExitCode;

use crate::error::{Error, Result};
use crate::project::{ALLOW_RULES, Models, closest};
use crate::show::{self, Selection};
use crate::terminal::{self, printable};

#[derive(clap::Args)]
pub struct Arguments {
    /// A diagnostic's code, MODEL/RULE. RULE is enough if only one model has it
    code: String,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let code = arguments.code.trim();
    let is_named = |known: &str| known == code || known.split_once('/').is_some_and(|(_, rule)| rule == code);
    if let Some((code, meaning)) = ALLOW_RULES.iter().find(|(known, _)| is_named(known)) {
        terminal::print(format_args!("{code}\n\nThis is reported when {meaning}.\n"))?;
        return Ok(ExitCode::SUCCESS);
    }
    let models = Models::here()?;
    let candidates = match code.rsplit_once('/') {
        Some((model, _)) => vec![models.get(model)?],
        None => models.iter().collect(),
    };
    let found: Vec<Selection> =
        candidates.iter().filter_map(|entry| Selection::coded(entry.store(), code)).collect();
    let problem = match &found[..] {
        [rule] => return terminal::print(show::text::explanation(rule)).map(|()| ExitCode::SUCCESS),
        [] => {
            let rules = candidates.iter().flat_map(|entry| &entry.store().rules);
            match closest(code.rsplit('/').next().unwrap_or(code), rules.filter_map(show::short_code)) {
                Some(known) => format!("there is no rule `{code}`; did you mean `{known}`?"),
                None => format!("there is no rule `{code}`; `dpi rules MODEL` lists a model's codes"),
            }
        }
        several => {
            let codes: Vec<String> = several.iter().map(Selection::title).collect();
            format!("several models have a rule `{code}`; name one of {}", codes.join(", "))
        }
    };
    Err(Error::new(printable(&problem)))
}
