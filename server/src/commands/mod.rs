//! The command line. Each subcommand is a file with its `Arguments` and a `run`.

mod completions;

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
    /// Print a completion script for a shell
    Completions(completions::Arguments),
}

impl Cli {
    pub fn run(self) -> Result<ExitCode> {
        match self.command {
            Command::Completions(arguments) => completions::run(arguments),
        }
    }
}
