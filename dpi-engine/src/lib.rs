//! Dynamic package interfaces: mining rules over nested object graphs, and applying them.

mod explore;
mod extrapolate;
mod fingerprint;
pub mod harness;
pub mod heap;
mod isolate;
mod merge;
mod mine;
pub mod nested;
mod options;
pub mod protocol;
pub mod rule;
pub mod signature;
pub mod simulate;
pub mod store;
mod validate;
mod warning;
pub mod wording;

pub use mine::{MineError, Mined, Progress, Stage, StageReport, mine};
pub use options::{CombineCallees, Heuristics, Options};
pub use warning::Warning;
