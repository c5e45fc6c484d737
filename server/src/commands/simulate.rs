//! `dpi simulate`: the outcomes that a model's rules allow for each call of a trace.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use dpi_checker::source;
use dpi_engine::protocol::Protocol;
use dpi_engine::simulate::{Predicted, simulate};

use super::model_argument::ModelArgument;
use crate::error::{Error, Result};
use crate::terminal::{self, printable};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArgument,
    /// One call a line, such as `b = a.method()`; a blank line starts a new trace. `-` is stdin
    file: PathBuf,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let protocol = Protocol::new(arguments.model.store()?);
    let (file, text) = match arguments.file.as_path() {
        file if file == Path::new("-") => (Path::new("stdin"), read_stdin()),
        file => (file, source::read(file)),
    };
    let text = text.map_err(|cause| Error::in_file(file, cause))?;
    let traces = simulate(&protocol, &text).map_err(|error| {
        Error::new(format_args!("{}:{}: {}", file.display(), error.line, printable(&error.message)))
    })?;
    let lines =
        |trace: &Vec<Predicted>| trace.iter().map(|call| printable(&call.to_string()) + "\n").collect();
    terminal::print(traces.iter().map(lines).collect::<Vec<String>>().join("\n"))?;
    Ok(ExitCode::SUCCESS)
}

fn read_stdin() -> std::io::Result<String> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    Ok(source::decode(bytes))
}
