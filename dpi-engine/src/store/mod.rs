//! The store: a model's mined rules as versioned JSON.
//!
//! Equal stores are equal bytes. Rules name their classes and operations, and have a line for each
//! field, so that a change to a model or a library shows as a small diff.

mod decode;
mod layout;
mod stored;

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use self::stored::StoredRule;
use crate::rule::Rule;
use crate::signature::Signature;

/// The version of the format that this crate writes, and the newest that it reads.
pub const FORMAT: u64 = 1;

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
    #[error(
        "the store has format {found}, and this version of dpi reads only up to {FORMAT}: update dpi, or mine the model again"
    )]
    Newer { found: u64 },
}

/// Why a store's file could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("cannot read {}: {cause}", path.display())]
    Read { path: PathBuf, cause: std::io::Error },
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: std::io::Error },
    #[error("{}: {cause}", path.display())]
    Format { path: PathBuf, cause: FormatError },
}

/// The file, with its rules as `R`.
#[derive(Serialize, Deserialize)]
struct Document<R> {
    format: u64,
    model: String,
    library: Library,
    seed: u64,
    signature: Signature,
    binding: serde_json::Value,
    rules: R,
}

impl<'de, R: Deserialize<'de>> Document<R> {
    fn parse(text: &'de str) -> Result<(Store, R), FormatError> {
        #[derive(Deserialize)]
        struct Version {
            format: u64,
        }
        let text = text.trim_start_matches('\u{feff}');
        let parsed = serde_json::from_str::<Self>(text);
        // A newer store may differ in anything but this field.
        let format = match &parsed {
            Ok(document) => Some(document.format),
            Err(_) => serde_json::from_str::<Version>(text).ok().map(|version| version.format),
        };
        match format {
            Some(found) if found > FORMAT => return Err(FormatError::Newer { found }),
            Some(0) => return Err(FormatError::Corrupt("there is no format 0".to_owned())),
            _ => {}
        }
        let Self { model, library, seed, signature, binding, rules, .. } =
            parsed.map_err(|error| FormatError::Corrupt(error.to_string()))?;
        signature.check().map_err(|error| FormatError::Corrupt(error.to_string()))?;
        Ok((Store { model, library, seed, signature, binding, rules: Vec::new() }, rules))
    }
}

impl Store {
    /// Parses a store, and checks every index and invariant that applying its rules relies on.
    pub fn from_json(text: &str) -> Result<Self, FormatError> {
        let (mut store, rules) = Document::<Vec<StoredRule>>::parse(text)?;
        store.rules = decode::rules(&store.signature, rules).map_err(FormatError::Corrupt)?;
        Ok(store)
    }

    /// The store without its rules, which are not parsed.
    pub fn outline(text: &str) -> Result<Self, FormatError> {
        Document::<IgnoredAny>::parse(text).map(|(store, _)| store)
    }

    pub fn to_json(&self) -> String {
        layout::to_string(&Document {
            format: FORMAT,
            model: self.model.clone(),
            library: self.library.clone(),
            seed: self.seed,
            signature: self.signature.clone(),
            binding: self.binding.clone(),
            rules: self.rules.iter().map(|rule| StoredRule::new(&self.signature, rule)).collect::<Vec<_>>(),
        })
    }

    /// Reads a file in UTF-8, in UTF-16 with a byte order mark, or else in Windows-1252.
    pub fn read(path: &Path) -> Result<Self, StoreError> {
        let bytes = std::fs::read(path).map_err(|cause| StoreError::Read { path: path.to_owned(), cause })?;
        let fallback =
            if str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
        Self::from_json(&fallback.decode(&bytes).0)
            .map_err(|cause| StoreError::Format { path: path.to_owned(), cause })
    }

    /// Replaces the file in one step, so that a failure or an interruption leaves the old one whole.
    pub fn write(&self, path: &Path) -> Result<(), StoreError> {
        replace(path, self.to_json().as_bytes())
            .map_err(|cause| StoreError::Write { path: path.to_owned(), cause })
    }
}

fn replace(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    // A link stays a link, and a file keeps its permissions.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let old = std::fs::metadata(&path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return std::fs::write(path, bytes);
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    let mut file =
        tempfile::Builder::new().prefix(".store").make_in(folder, |path| std::fs::File::create_new(path))?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(&path)?;
    Ok(())
}
