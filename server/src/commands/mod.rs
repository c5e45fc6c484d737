//! The command line. Each subcommand is a file with its `Arguments` and a `run`.

mod check;
mod completions;
mod lsp;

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
    /// Print a completion script for a shell
    Completions(completions::Arguments),
}

impl Cli {
    pub fn run(self) -> Result<ExitCode> {
        match self.command {
            Command::Check(arguments) => check::run(arguments),
            Command::Lsp(arguments) => lsp::run(arguments),
            Command::Completions(arguments) => completions::run(arguments),
        }
    }
}
