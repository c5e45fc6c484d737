//! The Rust files at or under the requested paths.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use ignore::{DirEntry, WalkBuilder};

use crate::analysis::{Notice, NoticeKind};
use crate::source::normalise;

/// A requested path that does not exist or cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct PathError {
    pub path: PathBuf,
    pub cause: io::Error,
}

#[derive(Default)]
pub(crate) struct Walk {
    pub files: BTreeSet<PathBuf>,
    /// Links to folders. They are not walked, but a module that lies behind one is checked.
    pub links: Vec<PathBuf>,
    pub notices: Vec<Notice>,
    pub errors: Vec<PathError>,
}

pub(crate) fn absolute(path: &Path) -> PathBuf {
    normalise(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned()))
}

/// A file that is named is taken whatever it is called and whatever ignores it. A manifest stands for its folder.
pub(crate) fn walk(paths: &[PathBuf]) -> Walk {
    let mut walk = Walk::default();
    for given in paths {
        let mut path = absolute(given);
        let opened = std::fs::metadata(&path).and_then(|metadata| match metadata {
            _ if metadata.is_dir() => std::fs::read_dir(&path).map(|_| true),
            _ if metadata.is_file() => std::fs::File::open(&path).map(|_| false),
            _ => Err(io::Error::other("it is neither a file nor a folder")),
        });
        match opened {
            Err(cause) => walk.errors.push(PathError { path: given.clone(), cause }),
            Ok(true) => walk.folder(&path),
            Ok(false) if path.ends_with("Cargo.toml") && path.pop() => walk.folder(&path),
            Ok(false) => {
                walk.files.insert(path);
            }
        }
    }
    walk
}

impl Walk {
    fn folder(&mut self, root: &Path) {
        // A repository's own ignore files end at its top; elsewhere only those under the root count.
        let in_repository = root.ancestors().any(|folder| folder.join(".git").exists());
        let mut builder = WalkBuilder::new(root);
        builder
            .require_git(in_repository)
            .parents(in_repository)
            .filter_entry(|entry| !is_build_output(entry));
        for entry in builder.build() {
            match entry {
                Ok(entry) if entry.path_is_symlink() && entry.depth() > 0 && entry.path().is_dir() => {
                    self.links.push(entry.into_path());
                }
                Ok(entry) if is_rust_file(&entry) => {
                    self.files.insert(entry.into_path());
                }
                Ok(_) => {}
                Err(error) => self.notices.push(unreadable(root, &error)),
            }
        }
    }
}

fn is_rust_file(entry: &DirEntry) -> bool {
    entry.path().extension().is_some_and(|extension| extension == "rs")
        && entry.file_type().is_some_and(|kind| !kind.is_dir())
}

/// A module may be called `target` too, but only inside a source folder.
fn is_build_output(entry: &DirEntry) -> bool {
    let path = entry.path();
    let is_target = || {
        entry.file_name() == "target"
            && (path.with_file_name("Cargo.toml").exists()
                || (entry.depth() == 1
                    && !path.join("mod.rs").exists()
                    && !path.with_extension("rs").exists()))
    };
    entry.depth() > 0
        && entry.file_type().is_some_and(|kind| kind.is_dir())
        && (is_target() || path.join("CACHEDIR.TAG").exists())
}

fn unreadable(path: &Path, error: &ignore::Error) -> Notice {
    match error {
        ignore::Error::WithPath { path, err } => unreadable(path, err),
        ignore::Error::WithDepth { err, .. } => unreadable(path, err),
        _ => {
            let cause = error.io_error().map_or_else(|| error.to_string(), |cause| cause.kind().to_string());
            Notice::of_file(path, NoticeKind::Unreadable, format!("skipped: {cause}"))
        }
    }
}
