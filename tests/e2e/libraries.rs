//! The real libraries behind the built-in models.

use std::path::Path;

use dpi_engine::harness::Harness;
use dpi_engine::store::Store;
use dpi_models::{EMBEDDED, Model};

use crate::support::repository;

pub fn built_in_store(name: &str) -> Store {
    Store::from_json(EMBEDDED.iter().find(|model| model.name == name).unwrap().store).unwrap()
}

/// Builds the model's harness, in a cache that lasts between runs of the tests.
pub fn with_harness<T>(name: &str, work: impl FnOnce(&mut dyn Harness) -> T) -> T {
    let model = Model::open(&repository().join("models").join(name)).unwrap();
    let mut built = model.build(&Path::new(env!("CARGO_TARGET_TMPDIR")).join("harnesses"), None).unwrap();
    work(&mut *built.harness)
}
