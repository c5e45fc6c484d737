//! `dpi new`: drafts a model's description from a library's source.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::error::{Error, Result};
use crate::project::STORES;
use crate::terminal;

#[derive(clap::Args)]
pub struct Arguments {
    /// The library: its folder, or NAME or NAME@VERSION of a dependency or a published crate
    #[arg(value_name = "PATH_OR_CRATE")]
    library: String,
    /// The types to model, to which the handles that they return are added [default: all that seem to have a protocol]
    #[arg(value_name = "TYPE")]
    types: Vec<String>,
    /// The model's folder [default: .dpi/NAME]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let draft =
        dpi_models::draft(&arguments.library, &arguments.types, arguments.out.as_deref(), Path::new(STORES))?;
    let folder = draft.path.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder).map_err(|error| Error::in_file(folder, error))?;
    create(&draft.path, &draft.text).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => {
            Error::in_file(&draft.path, "it exists already; delete it, or choose another folder with --out")
        }
        _ => Error::in_file(&draft.path, error),
    })?;
    let left_out = match draft.left_out {
        0 => String::new(),
        count => format!(", and {count} left out with a comment"),
    };
    terminal::print(format_args!(
        "{}: {}, with {}{left_out}\nNext: dpi mine {}\n",
        draft.path.display(),
        draft.types.join(", "),
        terminal::counted(draft.calls, "call"),
        folder.display()
    ))?;
    Ok(ExitCode::SUCCESS)
}

/// Never replaces a description, which may have been edited, and leaves no part of one behind.
fn create(path: &Path, text: &str) -> io::Result<()> {
    File::create_new(path)?.write_all(text.as_bytes()).inspect_err(|_| drop(fs::remove_file(path)))
}
