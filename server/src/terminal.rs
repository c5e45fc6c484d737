//! Results go to stdout, and everything else to stderr.
//!
//! Text may carry ANSI styles: they are kept only on a terminal, and not under `NO_COLOR`.
//! Unlike `println!`, nothing here panics when its reader has gone.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;

use clap::builder::styling::{AnsiColor, Style};

use crate::error::{Error, Result};

/// Writes a result. A reader that stops early, as `head` does, changes neither the messages nor the status.
pub fn print(text: impl Display) -> Result<()> {
    let mut stdout = anstream::stdout().lock();
    match stdout.write_all(text.to_string().as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::in_file(Path::new("stdout"), cause))
        }
        _ => Ok(()),
    }
}

/// Writes a line of progress or a summary.
pub fn log(line: impl Display) {
    // There is nowhere left to report a failure to write to stderr.
    let _ = writeln!(anstream::stderr().lock(), "{line}");
}

pub fn error(message: impl Display) {
    labelled(AnsiColor::BrightRed.on_default(), "error", message);
}

pub fn warning(message: impl Display) {
    labelled(AnsiColor::Yellow.on_default(), "warning", message);
}

/// Something that was passed over, though the command goes on.
pub fn notice(message: impl Display) {
    labelled(AnsiColor::BrightCyan.on_default(), "notice", message);
}

/// The user's text, with nothing in it that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// `1 file`, `2 files`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn labelled(style: Style, label: &str, message: impl Display) {
    let style = style.bold();
    log(format_args!("{style}{label}{style:#}: {message}"));
}
