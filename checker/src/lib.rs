//! Checks Rust source against mined protocols.

pub mod analysis;
pub mod binding;
pub mod catalog;
pub mod cfg;
mod discover;
pub mod fix;
mod interpret;
pub mod ir;
mod items;
pub mod lower;
pub mod program;
pub mod report;
pub mod source;
