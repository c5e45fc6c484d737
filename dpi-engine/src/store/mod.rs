//! The store: a model's mined rules as versioned JSON.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::rule::Rule;
use crate::signature::Signature;

/// A dynamic package interface, and where it came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Store {
    pub model: String,
    pub library: Library,
    pub seed: u64,
    pub signature: Signature,
    /// How the signature appears in client code. The engine does not look inside.
    pub binding: serde_json::Value,
    /// By operation; successes first.
    pub rules: Vec<Rule>,
}

/// What was run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Library {
    pub name: String,
    pub version: String,
}

/// Why a text is not a store.
#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("the store is corrupt: {0}")]
    Corrupt(String),
}

/// Why a store's file could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("{}: {cause}", path.display())]
    Format { path: PathBuf, cause: FormatError },
}

impl Store {
    pub fn from_json(_text: &str) -> Result<Self, FormatError> {
        todo!()
    }
    /// The store without its rules, which are not parsed.
    pub fn outline(_text: &str) -> Result<Self, FormatError> {
        todo!()
    }
    pub fn to_json(&self) -> String {
        todo!()
    }
    pub fn read(_path: &Path) -> Result<Self, StoreError> {
        todo!()
    }
    /// Replaces the file in one step.
    pub fn write(&self, _path: &Path) -> Result<(), StoreError> {
        todo!()
    }
}
