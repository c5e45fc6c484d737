//! The `dpi` binary: the command line and the language server.
//!
//! This is the only crate that knows LSP, terminals and a project's policy (levels, suppression, baselines).
//! `check` and `lsp` apply that policy through the same code, so they cannot disagree.

mod commands;
mod error;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    commands::Cli::parse().run().unwrap_or_else(|error| {
        terminal::error(&error);
        ExitCode::from(error::COULD_NOT_RUN)
    })
}
