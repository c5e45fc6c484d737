//! `dpi-baseline.json`: the findings that a project has accepted for now.
//!
//! An entry holds no line number. It knows a finding by its file and code, and by its function and the
//! text of its line, of which either may change.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use dpi_checker::source;
use serde::{Deserialize, Serialize};

use super::allow::line_at;
use super::check_version;
use crate::diagnostic::Diagnostic;
use crate::error::{Error, Result};
use crate::paths;

const VERSION: u64 = 1;

/// Enough of a line to know it by, even in a generated file.
const TEXT_CHARACTERS: usize = 200;

pub struct Baseline {
    path: PathBuf,
    stored: Stored,
}

#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u64,
    /// By path, relative to the baseline's folder.
    files: BTreeMap<String, Vec<Entry>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Entry {
    function: String,
    code: String,
    text: String,
}

impl Entry {
    fn of(diagnostic: &Diagnostic) -> Option<Self> {
        let text = diagnostic.location.source.text();
        let words: Vec<_> = text[line_at(text, diagnostic.location.range.start)].split_whitespace().collect();
        Some(Self {
            function: diagnostic.function.as_ref()?.name.to_string(),
            code: diagnostic.code.clone(),
            text: words.join(" ").chars().take(TEXT_CHARACTERS).collect(),
        })
    }
}

impl Baseline {
    pub fn empty(path: PathBuf) -> Self {
        Self { path, stored: Stored { version: VERSION, files: BTreeMap::new() } }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let text = source::read(path).map_err(|cause| Error::in_file(path, cause))?;
        let corrupt = |cause| {
            Error::in_file(
                path,
                format_args!("the baseline is corrupt: {cause}; restore it, or delete it and write it anew"),
            )
        };
        check_version(path, serde_json::from_str::<Versioned>(&text).map_err(corrupt)?.version, VERSION)?;
        Ok(Self { path: path.to_owned(), stored: serde_json::from_str(&text).map_err(corrupt)? })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// Removes the file's known findings. An entry accounts for one, and the closest matches are paired first,
    /// so that a new finding is the one left over.
    pub fn subtract(&self, file: &Path, diagnostics: &mut Vec<Diagnostic>) {
        let Some(entries) = self.stored.files.get(&paths::relative(self.folder(), file)) else { return };
        let mut entries: Vec<_> = entries.iter().collect();
        let matches: [fn(&Entry, &Entry) -> bool; 3] =
            [|a, b| a == b, |a, b| a.text == b.text, |a, b| a.function == b.function];
        for is_match in matches {
            diagnostics.retain(|diagnostic| {
                let Some(found) = Entry::of(diagnostic) else { return true };
                let known =
                    entries.iter().position(|entry| entry.code == found.code && is_match(entry, &found));
                known.map(|index| entries.remove(index)).is_none()
            });
        }
    }

    /// Replaces the entries of one file, and returns their number.
    pub fn record(&mut self, file: &Path, diagnostics: &[Diagnostic]) -> usize {
        let mut entries: Vec<_> = diagnostics.iter().filter_map(Entry::of).collect();
        entries.sort();
        let count = entries.len();
        self.stored.files.insert(paths::relative(self.folder(), file), entries);
        count
    }

    /// Replaces the file in one step, without the entries of files that no longer exist.
    pub fn write(mut self) -> Result<()> {
        let folder = self.folder().to_owned();
        self.stored.files.retain(|file, entries| !entries.is_empty() && folder.join(file).exists());
        let text = serde_json::to_string_pretty(&self.stored)? + "\n";
        // A temporary file's usual permissions would keep the rest of the team out.
        tempfile::Builder::new()
            .make_in(&folder, |path| std::fs::File::create_new(path))
            .and_then(|mut file| {
                file.write_all(text.as_bytes())?;
                file.as_file().sync_all()?;
                file.persist(&self.path).map(drop).map_err(|error| error.error)
            })
            .map_err(|cause| Error::in_file(&self.path, cause))
    }
}
