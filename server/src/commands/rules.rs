//! `dpi rules`: a model's rules, in words or in pictures.

use std::process::ExitCode;

use super::model_argument::ModelArgument;
use crate::error::{Error, Result};
use crate::project::closest;
use crate::show::{self, Selection};
use crate::terminal::{self, printable};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArgument,
    /// Show only the rule with this diagnostic code
    #[arg(long)]
    code: Option<String>,
    /// How to show the rules
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A sentence for each rule
    Text,
    /// The sentences, the graphs and the witnesses
    Json,
    /// Pictures, for Graphviz
    Dot,
    /// Pictures, as one self-contained page
    Html,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let store = arguments.model.store()?;
    let selection = match &arguments.code {
        None => Selection::all(&store),
        Some(code) => Selection::coded(&store, code).ok_or_else(|| {
            let known = store.rules.iter().filter_map(show::short_code);
            let advice = closest(code.rsplit('/').next().unwrap_or(code), known).map_or_else(
                || "leave out --code to see them all".to_owned(),
                |known| format!("did you mean `{known}`?"),
            );
            Error::new(printable(&format!("{} has no rule `{code}`; {advice}", store.model)))
        })?,
    };
    terminal::print(match arguments.format {
        Format::Text => show::text::listing(&selection),
        Format::Json => show::json::document(&selection),
        Format::Dot => show::dot::graph(&selection),
        Format::Html => show::html::page(&selection),
    })?;
    Ok(ExitCode::SUCCESS)
}
