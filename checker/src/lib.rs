//! Checks Rust source against mined protocols.
//!
//! `discover` finds the packages, `items` splits their files, [`program`] resolves names and written types, and
//! [`lower`] turns one function into the [`ir`], which `interpret` runs over the rules of a [`catalog`].
//! [`analysis`] drives them, and is the way in.
//!
//! This crate knows the language and no protocol, and runs none of the code that it reads.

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
