//! Models of Java packages: their descriptions, and the JVM that runs them. docs/java.md is the manual.

mod description;
mod generate;
mod jdk;

pub use description::Description;
pub use jdk::Prepared;

use crate::Error;
