//! End-to-end tests, which drive the built `dpi` binary as a user or an editor does.
//!
//! Modules behind the feature `system-tests` need more than Rust, and run from `tests/run`.

#[cfg(feature = "system-tests")]
mod accuracy;
mod catalogue;
mod check;
mod command_line;
mod differential;
mod drafting;
mod fixtures;
#[cfg(feature = "system-tests")]
mod java;
mod libraries;
mod lsp;
mod mining;
mod paper;
mod predictions;
mod rules;
mod samples;
mod stores;
mod support;
