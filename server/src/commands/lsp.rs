//! `dpi lsp`: the language server, on stdio.

use std::process::ExitCode;

use crate::error::{Error, Result};
use crate::lsp::{self, Ending};
use crate::terminal;

#[derive(clap::Args)]
pub struct Arguments {
    /// Use stdin and stdout, which is the only way; some editors pass this
    #[arg(long = "stdio")]
    _stdio: bool,
}

pub fn run(_: Arguments) -> Result<ExitCode> {
    match lsp::serve()? {
        Ending::Orderly => Ok(ExitCode::SUCCESS),
        Ending::Abrupt(reason) => {
            terminal::log(format_args!("dpi: stopping, because {reason}"));
            Ok(ExitCode::FAILURE)
        }
        Ending::Broken(cause) => {
            Err(Error::new(format_args!("the connection to the client is broken: {cause}")))
        }
    }
}
