//! `dpi.toml`: a project's levels, excluded paths and extra models.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dpi_checker::report::Severity;
use dpi_checker::source::{self, Source};
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::check_version;
use crate::diagnostic::model_of;
use crate::error::{Error, Result};
use crate::paths;
use crate::terminal::printable;

const VERSION: u64 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Error,
    Warning,
    Hint,
    Off,
}

impl Level {
    pub fn severity(self) -> Option<Severity> {
        match self {
            Level::Error => Some(Severity::Error),
            Level::Warning => Some(Severity::Warning),
            Level::Hint => Some(Severity::Hint),
            Level::Off => None,
        }
    }
}

/// Levels by code or by model.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
pub struct Levels(BTreeMap<String, Level>);

impl Levels {
    /// A code's own level wins over its model's.
    pub fn of(&self, code: &str) -> Option<Level> {
        self.0.get(code).or_else(|| self.0.get(model_of(code))).copied()
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }
}

#[derive(Default)]
pub struct Config {
    pub levels: Levels,
    /// Stores, and folders that hold them.
    pub models: Vec<PathBuf>,
    exclude: Option<Gitignore>,
}

#[derive(Deserialize)]
struct Versioned {
    version: Option<u64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Written {
    #[serde(rename = "version")]
    _version: Option<u64>,
    exclude: Vec<String>,
    models: Vec<PathBuf>,
    levels: Levels,
}

impl Config {
    pub fn read(path: &Path) -> Result<Self> {
        let file = Source::new(path, source::read(path).map_err(|cause| Error::in_file(path, cause))?);
        // A newer file may have keys that we do not know, and its version is the better complaint.
        check_version(path, parse::<Versioned>(&file)?.version.unwrap_or(VERSION), VERSION)?;
        let written: Written = parse(&file)?;

        let folder = path.parent().unwrap_or(path);
        let bad_pattern = |cause| Error::in_file(path, format_args!("in `exclude`: {cause}"));
        let mut exclude = GitignoreBuilder::new(folder);
        exclude.allow_unclosed_class(false);
        for pattern in &written.exclude {
            // To git, `./vendor` matches nothing.
            let pattern = if pattern.starts_with("./") { &pattern[1..] } else { pattern };
            exclude.add_line(None, pattern).map_err(bad_pattern)?;
        }
        Ok(Self {
            levels: written.levels,
            models: written.models.iter().map(|model| paths::resolve(folder, model)).collect(),
            exclude: Some(exclude.build().map_err(bad_pattern)?),
        })
    }

    pub fn excludes(&self, file: &Path) -> bool {
        self.exclude.as_ref().is_some_and(|patterns| {
            file.strip_prefix(patterns.path())
                .is_ok_and(|inside| patterns.matched_path_or_any_parents(inside, false).is_ignore())
        })
    }
}

fn parse<T: DeserializeOwned>(file: &Source) -> Result<T> {
    toml::from_str(file.text()).map_err(|error| {
        let place = error.span().map(|span| file.position(span.start));
        let place = place.map_or_else(String::new, |place| format!(":{}:{}", place.line, place.column));
        let cause = printable(error.message())
            .replace("unknown field", "unknown key")
            .replace("unknown variant", "unknown level");
        Error::new(format_args!("{}{place}: {cause}", file.path().display()))
    })
}
