//! Dynamic package interfaces: mining rules over nested object graphs, and applying them.

pub mod harness;
pub mod protocol;
pub mod signature;
