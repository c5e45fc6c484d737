//! The driver: from paths to findings, once or after every edit.
#![allow(unused_variables)]

mod findings;

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use findings::{
    FileFindings, Finding, FunctionText, Location, Note, Notice, NoticeKind, Outcome, Statistics,
};

use crate::catalog::Catalog;
use crate::report::Inspection;

/// What to check, and against what.
#[derive(Clone)]
pub struct Request {
    pub catalog: Arc<Catalog>,
    /// Files and folders. The rest of their workspaces is read as context.
    pub paths: Vec<PathBuf>,
    /// Whether a file, by its absolute path, is left unchecked. It is still read as context.
    pub exclude: Arc<dyn Fn(&Path) -> bool + Send + Sync>,
}

/// Follows a long check from its threads.
pub trait Monitor: Sync {
    /// Asked before each function.
    fn is_cancelled(&self) -> bool {
        false
    }

    fn progress(&self, _done: usize, _total: usize) {}
}

impl Monitor for () {}

/// A requested path that does not exist or cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct PathError {
    pub path: PathBuf,
    pub cause: io::Error,
}

/// Checks once, and keeps each workspace in memory only while it is checked.
pub fn check(request: &Request, monitor: &dyn Monitor) -> Result<Outcome, PathError> {
    todo!()
}

/// The ranges of all items in a text, nested ones too, each from its first attribute, sorted by start.
pub fn item_ranges(text: &str) -> Vec<Range<usize>> {
    todo!()
}

/// Each `//` comment, without its line end.
pub fn line_comments(text: &str) -> Vec<Range<usize>> {
    todo!()
}

/// Findings that follow edits. Changes are only noted; the next check does the work.
pub struct Analysis {}

impl Analysis {
    pub fn new(request: Request) -> Analysis {
        todo!()
    }
    /// Sets a file's unsaved text, or goes back to the disk. A file with such a text is checked wherever it is.
    pub fn set_text(&mut self, path: &Path, text: Option<Arc<str>>) {
        todo!()
    }
    /// A source file, manifest, lock file, ignore file or folder changed, appeared or vanished.
    pub fn changed_on_disk(&mut self, path: &Path) {
        todo!()
    }
    /// Brings one file's findings up to date. Returns the files whose findings changed.
    pub fn check_file(&mut self, path: &Path, monitor: &dyn Monitor) -> Result<Vec<PathBuf>, Cancelled> {
        todo!()
    }
    /// Brings all findings up to date. Returns the files whose findings changed.
    pub fn check_all(&mut self, monitor: &dyn Monitor) -> Result<Vec<PathBuf>, Cancelled> {
        todo!()
    }
    /// A file as of its last check. `None` if it is not among the checked files.
    pub fn file(&self, path: &Path) -> Option<&FileFindings> {
        todo!()
    }
    /// All files as of their last checks, with notices and statistics.
    pub fn outcome(&self) -> Outcome {
        todo!()
    }
    pub fn inspector(&self) -> Inspector {
        todo!()
    }
}

/// The monitor ended a check. What was done is kept, and the next check reports it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

/// Answers an editor's questions on any thread, and never waits for the analysis.
#[derive(Clone)]
pub struct Inspector {}

/// The spans of `inspection` count from the start of `function`.
#[derive(Clone, Debug)]
pub struct Inspected {
    pub function: FunctionText,
    pub inspection: Inspection,
}

impl Inspector {
    /// The innermost function around an offset of `text`, which may be newer than the analysis has seen.
    pub fn function_at(&self, path: &Path, text: &Arc<str>, offset: usize) -> Option<Inspected> {
        todo!()
    }
    /// The functions that overlap a range.
    pub fn functions_in(&self, path: &Path, text: &Arc<str>, range: Range<usize>) -> Vec<Inspected> {
        todo!()
    }
    /// The function that the name at an offset declares or calls, and the name's range.
    pub fn function_named_at(
        &self,
        path: &Path,
        text: &Arc<str>,
        offset: usize,
    ) -> Option<(Range<usize>, Inspected)> {
        todo!()
    }
}
