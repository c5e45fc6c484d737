//! The `dpi` binary: the command line and the language server.
//!
//! This is the only crate that knows LSP, terminals and a project's policy (levels, suppression, baselines).
//! `check` and `lsp` apply that policy through the same code, so they cannot disagree.

mod commands;
mod diagnostic;
mod error;
mod lsp;
mod output;
mod paths;
mod project;
mod show;
mod terminal;

use std::backtrace::{Backtrace, BacktraceStatus};
use std::panic::PanicHookInfo;
use std::process::ExitCode;

use clap::Parser;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    std::panic::set_hook(Box::new(report_panic));
    match std::panic::catch_unwind(|| commands::Cli::parse().run()) {
        Ok(Ok(status)) => return status,
        Ok(Err(error)) => terminal::error(error),
        Err(_reported) => {}
    }
    ExitCode::from(error::COULD_NOT_RUN)
}

/// Most panics are caught, and cost one function or one request. So each gets a line, and no advice on backtraces.
fn report_panic(panic: &PanicHookInfo<'_>) {
    let place = panic.location().map_or_else(String::new, |place| format!(" at {place}"));
    let cause = panic.payload_as_str().unwrap_or("no message");
    terminal::log(format_args!("internal error{place}, which is a bug in dpi: {cause}"));
    let backtrace = Backtrace::capture();
    if backtrace.status() == BacktraceStatus::Captured {
        terminal::log(backtrace);
    }
}
