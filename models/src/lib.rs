//! The mined protocols that dpi ships, and the harnesses that mine them.

pub mod java;
pub mod process;
