//! Models of Java packages: their descriptions, and the JVM that runs them. docs/java.md is the manual.

mod description;
mod generate;
mod jdk;

use std::fmt::Display;
use std::path::Path;

pub use description::Description;
pub use jdk::Prepared;

/// Names the file at fault, and the line where there is one.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn in_file(path: &Path, cause: impl Display) -> Self {
        Self(format!("{}: {cause}", path.display()))
    }

    fn at_line(path: &Path, line: usize, cause: impl Display) -> Self {
        Self(format!("{}:{line}: {cause}", path.display()))
    }
}
