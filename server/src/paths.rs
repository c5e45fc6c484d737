//! Paths as the analysis spells them, and as the user reads them.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub fn working_directory() -> Result<PathBuf> {
    std::env::current_dir().map_err(|cause| Error::new(format_args!("the working directory: {cause}")))
}

/// An absolute path without `.` or `..`. Links are not followed, so it stays the path that the user knows.
pub fn resolve(base: &Path, path: &Path) -> PathBuf {
    dpi_checker::source::normalise(&base.join(path))
}

/// `path` as seen from `base`, with `/` between its parts on every system.
pub fn relative(base: &Path, path: &Path) -> String {
    let relative = pathdiff::diff_paths(path, base).unwrap_or_else(|| path.to_owned());
    match relative.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/") {
        same if same.is_empty() => ".".to_owned(),
        other => other,
    }
}
