//! The command line. Each subcommand is a file with its `Arguments` and a `run`.

mod check;
mod completions;
mod explain;
mod lsp;
mod mine;
mod model_argument;
mod models;
mod new;
mod rules;
mod simulate;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::Result;

#[derive(Parser)]
#[command(name = "dpi", version, about)]
#[command(after_help = "Exit status: 0 clean, 1 errors or warnings found, 2 could not run.")]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Check packages or files for calls that panic, deadlock or fail
    Check(check::Arguments),
    /// Serve an editor over the Language Server Protocol, on stdio
    Lsp(lsp::Arguments),
    /// List the models in force
    Models(models::Arguments),
    /// Show a model's rules
    Rules(rules::Arguments),
    /// Predict the outcomes of a trace of calls from a model's rules alone
    Simulate(simulate::Arguments),
    /// Explain a diagnostic's rule, with a program that breaks it
    Explain(explain::Arguments),
    /// Draft the description of a library from its source
    New(new::Arguments),
    /// Run a library as its description says, and write the rules that it follows
    Mine(mine::Arguments),
    /// Print a completion script for a shell
    Completions(completions::Arguments),
}

impl Cli {
    pub fn run(self) -> Result<ExitCode> {
        match self.command {
            Command::Check(arguments) => check::run(arguments),
            Command::Lsp(arguments) => lsp::run(arguments),
            Command::Models(arguments) => models::run(arguments),
            Command::Rules(arguments) => rules::run(arguments),
            Command::Simulate(arguments) => simulate::run(arguments),
            Command::Explain(arguments) => explain::run(arguments),
            Command::New(arguments) => new::run(arguments),
            Command::Mine(arguments) => mine::run(arguments),
            Command::Completions(arguments) => completions::run(arguments),
        }
    }
}
