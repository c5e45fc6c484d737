//! The formats of `dpi check`.

mod github;
mod json;
mod sarif;
mod summary;
mod text;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dpi_checker::analysis::{Location, Notice, Statistics};
use serde::Serialize;

pub use summary::describe;

use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::paths;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// As rustc writes it
    Text,
    /// One array, sorted by place
    Json,
    /// SARIF 2.1.0, for code scanning services
    Sarif,
    /// Workflow commands for GitHub Actions
    Github,
}

/// All that one run found.
#[derive(Default)]
pub struct Report {
    /// Paths are shown relative to this.
    pub working_directory: PathBuf,
    pub diagnostics: Vec<Diagnostic>,
    /// One sentence for each code among the diagnostics.
    pub rules: BTreeMap<String, String>,
    pub notices: Vec<Notice>,
    pub statistics: Statistics,
    /// The findings that a comment allows.
    pub allowed: usize,
    /// The findings that a baseline knows.
    pub known: usize,
}

/// Lines and columns count from 1, columns in characters.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
struct Place {
    file: String,
    line: usize,
    column: usize,
    end_line: usize,
    end_column: usize,
}

impl Report {
    pub fn sort(&mut self) {
        let mut diagnostics = std::mem::take(&mut self.diagnostics);
        diagnostics
            .sort_by_cached_key(|diagnostic| (self.place(&diagnostic.location), diagnostic.code.clone()));
        self.diagnostics = diagnostics;
        self.notices.sort();
        self.notices.dedup();
    }

    pub fn render(&self, format: Format) -> Result<String> {
        Ok(match format {
            Format::Text => text::render(self),
            Format::Json => json::render(self)? + "\n",
            Format::Sarif => sarif::render(self)? + "\n",
            Format::Github => github::render(self),
        })
    }

    pub fn shown(&self, path: &Path) -> String {
        paths::relative(&self.working_directory, path)
    }

    fn place(&self, location: &Location) -> Place {
        let [start, end] = [location.range.start, location.range.end].map(|at| location.source.position(at));
        Place {
            file: self.shown(location.path()),
            line: start.line,
            column: start.column,
            end_line: end.line,
            end_column: end.column,
        }
    }
}
