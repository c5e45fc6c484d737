//! `cargo dpi`: runs the `dpi` that is installed beside it. With no subcommand, it checks the current package.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

const COULD_NOT_RUN: u8 = 2;

fn main() -> ExitCode {
    // Cargo passes its subcommand's name first.
    let mut arguments = env::args_os().skip(1).peekable();
    arguments.next_if(|first| first == "dpi");
    let arguments: Vec<OsString> = arguments.collect();

    let beside = env::current_exe().map(|own| own.with_file_name(format!("dpi{}", env::consts::EXE_SUFFIX)));
    let dpi = beside.ok().filter(|path| path.exists()).unwrap_or_else(|| PathBuf::from("dpi"));
    let mut command = Command::new(&dpi);
    if arguments.first().is_none_or(is_option_of_check) {
        command.arg("check").arg(current_package());
    }
    match command.args(arguments).status() {
        Ok(status) => status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(COULD_NOT_RUN).into(),
        Err(cause) => {
            eprintln!("error: {}: {cause}", dpi.display());
            ExitCode::from(COULD_NOT_RUN)
        }
    }
}

fn is_option_of_check(argument: &OsString) -> bool {
    let argument = argument.to_string_lossy();
    argument.starts_with('-') && !["-h", "--help", "-V", "--version"].contains(&&*argument)
}

/// The nearest folder with a manifest, as cargo finds it.
fn current_package() -> PathBuf {
    let here = env::current_dir().unwrap_or_else(|_| PathBuf::from("."));
    here.ancestors().find(|folder| folder.join("Cargo.toml").is_file()).unwrap_or(&here).to_owned()
}
