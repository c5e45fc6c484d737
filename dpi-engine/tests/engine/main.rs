//! The engine's tests, on small libraries that run in the test's own process.

mod mining;
mod properties;
mod protocol;
mod simulate;
mod store;
mod toys;
