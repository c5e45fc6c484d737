//! What requests read. Each takes its own copy, so that none waits for the analysis or sees a later edit.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dpi_checker::analysis::Inspector;
use dpi_checker::source;
use tower_lsp::lsp_types::Url;

use super::publish::Shown;
use super::settings::Abilities;
use super::text::Text;
use crate::project::Project;

/// An open file, as of one version.
#[derive(Clone)]
pub struct Document {
    /// As the client spells it.
    pub uri: Url,
    pub version: i32,
    pub text: Text,
}

pub struct Snapshot {
    pub path: PathBuf,
    pub document: Document,
    pub inspector: Inspector,
    pub abilities: Abilities,
}

/// What the analysis thread has made known.
#[derive(Default)]
pub struct Knowledge {
    /// Whether there has been an attempt to load the projects.
    pub started: bool,
    /// An outer project comes before an inner one.
    pub projects: Vec<(Arc<Project>, Inspector)>,
    /// The diagnostics that the client has, by file.
    pub shown: HashMap<PathBuf, Arc<[Shown]>>,
}

impl Knowledge {
    /// The innermost project around a file, or else any.
    pub fn project_of(&self, path: Option<&Path>) -> Option<(Arc<Project>, Inspector)> {
        let around =
            self.projects.iter().rfind(|(project, _)| path.is_some_and(|path| project.root().contains(path)));
        around.or(self.projects.first()).cloned()
    }
}

/// `None` for a URI that names no local file.
pub fn path_of(uri: &Url) -> Option<PathBuf> {
    let path = uri.to_file_path().ok().filter(|_| uri.scheme() == "file")?;
    Some(source::normalise(&path))
}
