//! The mined protocols that dpi ships, and the harnesses that mine them.
//!
//! A model is a folder: `model.toml` describes a library, and `store.json` holds what mining observed of it.
//! [`Model`] reads a description and builds its harness, in Rust or in [`java`]; either runs as a child
//! [`process`]. [`EMBEDDED`] has the stores of this crate's own folders. This is the only crate that builds
//! or runs anything, and only on behalf of `dpi mine` and `dpi new`.

mod description;
mod draft;
mod embedded;
mod error;
pub mod java;
mod model;
pub mod process;
mod replay;
mod rust;
mod witness;

pub use description::Description;
pub use draft::{Draft, draft};
pub use embedded::{EMBEDDED, Embedded, binding, checker_model};
pub use error::Error;
pub use model::{Built, DESCRIPTION_FILE, Model, STORE_FILE, cache_folder};
pub use replay::Replay;
pub use witness::Witness;
