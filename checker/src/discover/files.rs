//! Source files, from the disk or as an editor has them.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::analysis::{Notice, NoticeKind};
use crate::items::{Kind, Outline};
use crate::program::Loaded;
use crate::source::{self, MAX_FILE_BYTES, Source};

/// The texts that stand in for those on disk.
pub(crate) type Unsaved = FxHashMap<PathBuf, Arc<str>>;

/// Reads and splits each file once.
pub(crate) struct Loader<'a> {
    unsaved: &'a Unsaved,
    /// Outlines that are known to be current.
    known: &'a (dyn Fn(&Path) -> Option<Arc<Outline>> + Sync),
    loaded: Mutex<FxHashMap<PathBuf, Result<Loaded, Option<Notice>>>>,
}

/// The path without links, as far as it exists.
pub(super) fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl<'a> Loader<'a> {
    pub fn new(
        unsaved: &'a Unsaved,
        known: &'a (dyn Fn(&Path) -> Option<Arc<Outline>> + Sync),
    ) -> Loader<'a> {
        Loader { unsaved, known, loaded: Mutex::default() }
    }

    /// A file's present text.
    pub fn read(unsaved: &Unsaved, path: &Path) -> io::Result<Arc<str>> {
        match unsaved.get(path) {
            Some(text) if text.len() > MAX_FILE_BYTES => Err(source::too_large()),
            Some(text) => Ok(text.clone()),
            None => read_regular(path).map(Arc::from),
        }
    }

    /// The files that exist but could not be read.
    pub fn into_notices(self) -> Vec<Notice> {
        self.loaded().drain().filter_map(|(_, result)| result.err()?).collect()
    }

    pub(super) fn load(&self, path: &Path) -> Option<Loaded> {
        if let Some(result) = self.loaded().get(path) {
            return result.clone().ok();
        }
        let split = |text| Arc::new(Outline::new(Arc::new(Source::new(path, text))));
        let result = match (self.known)(path).map_or_else(|| Self::read(self.unsaved, path).map(split), Ok) {
            Ok(outline) => Ok(Loaded { outline, identity: identity(path).into() }),
            // A module may be generated, or in the other of its two places.
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
                    && !path.is_symlink() =>
            {
                Err(None)
            }
            Err(error) => {
                let is_limit = error.kind() == ErrorKind::FileTooLarge;
                let kind = if is_limit { NoticeKind::Limit } else { NoticeKind::Unreadable };
                Err(Some(Notice::of_file(path, kind, format!("skipped: {error}"))))
            }
        };
        self.loaded().entry(path.to_owned()).or_insert(result).clone().ok()
    }

    pub(super) fn preload(&self, paths: Vec<&Path>) {
        paths.into_par_iter().for_each(|path| drop(self.load(path)));
    }

    pub(super) fn declares_modules(&self, path: &Path) -> bool {
        self.load(path).is_some_and(|loaded| {
            loaded.outline.slots().any(|(_, item)| matches!(item.kind, Kind::Module { inline: false, .. }))
        })
    }

    fn loaded(&self) -> MutexGuard<'_, FxHashMap<PathBuf, Result<Loaded, Option<Notice>>>> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A project chooses these paths, and opening a pipe or a terminal would wait for ever.
pub(super) fn read_regular(path: &Path) -> io::Result<String> {
    if std::fs::metadata(path)?.is_file() {
        source::read(path)
    } else {
        Err(io::Error::other("it is not a regular file"))
    }
}

pub(crate) fn is_on_disk(file: &Path) -> bool {
    file.is_file()
}
