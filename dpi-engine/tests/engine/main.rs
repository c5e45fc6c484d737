//! The engine's tests, on small libraries that run in the test's own process.

mod mining;
mod properties;
mod store;
mod toys;
