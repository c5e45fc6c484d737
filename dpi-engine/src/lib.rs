//! Dynamic package interfaces: mining rules over nested object graphs, and applying them.

pub mod harness;
mod mine;
pub mod nested;
pub mod protocol;
pub mod rule;
pub mod signature;
pub mod simulate;
pub mod store;
pub mod wording;

pub use mine::{
    CombineCallees, Heuristics, MineError, Mined, Options, Progress, Stage, StageReport, Warning, mine,
};
