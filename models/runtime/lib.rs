//! The part of a generated harness that is the same for every Rust model. It has no dependencies.
//!
//! `dpi mine` embeds these files, writes them to its cache as a crate, and links each model's generated
//! tables and calls against it. docs/harness.md has the protocol that it speaks.
//!
//! Objects are stored with `'static` for all their lifetimes. That is sound only because [`heap`] tracks
//! loans and refuses every step that the borrow checker would reject.
#![allow(unsafe_code)]

mod background;
mod failure;
mod heap;
mod model;
mod replay;
mod serve;
mod stdio;
mod threads;

pub use background::complete;
pub use failure::{Described, Failure, NoDebug, NoDisplay, Succeeds, ViaDebug, ViaDisplay};
pub use heap::{Id, exclusive, exclusive_in, referrer, shared, take, target};
pub use model::{Access, Class, Created, Element, Kind, Model, Operation, Outcome, Predicate, Reference};
pub use replay::Call;
pub use serve::serve;

/// What a description's snippets may call.
pub mod snippets {
    pub use crate::background::{background, background_future, busy, quiet};
    pub use crate::replay::{fresh, inside};
}
