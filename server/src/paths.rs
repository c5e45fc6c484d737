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

/// A path from the command line, which must exist. The shell may know the working directory through a link,
/// and a path into it is respelled without, so that its files are not shown as `../link/file`.
pub fn argument(working_directory: &Path, path: &Path) -> Result<PathBuf> {
    path.metadata().map_err(|cause| Error::in_file(path, cause))?;
    let real = |path: &Path| path.canonicalize().ok();
    let resolved = resolve(working_directory, path);
    if real(&resolved) != real(path) {
        // It has `..` after a link.
        return path.canonicalize().map_err(|cause| Error::in_file(path, cause));
    }
    let here = real(working_directory);
    let link = resolved.ancestors().filter(|folder| real(folder) == here).last();
    let inside = link.and_then(|link| resolved.strip_prefix(link).ok());
    Ok(inside.map_or_else(|| resolved.clone(), |inside| resolve(working_directory, inside)))
}

/// `path` as seen from `base`, with `/` between its parts on every system.
pub fn relative(base: &Path, path: &Path) -> String {
    let relative = pathdiff::diff_paths(path, base).unwrap_or_else(|| path.to_owned());
    match relative.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/") {
        same if same.is_empty() => ".".to_owned(),
        other => other,
    }
}
