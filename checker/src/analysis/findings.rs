//! What an analysis tells its user, in places of files.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::ir::{Name, Span};
use crate::program::{Edition, FunctionId, Index};
use crate::report::{Cause, Severity};
use crate::source::Source;

/// Bytes of one version of a file, whose path is absolute.
#[derive(Clone)]
pub struct Location {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Location {
    pub fn path(&self) -> &Path {
        self.source.path()
    }

    pub fn text(&self) -> &str {
        self.source.text().get(self.range.clone()).unwrap_or_default()
    }

    /// The place of a span that is counted from the start of this one.
    pub fn at(&self, span: Span) -> Location {
        let offset = |relative: u32| (self.range.start + relative as usize).min(self.range.end);
        Location { source: self.source.clone(), range: offset(span.start)..offset(span.end.max(span.start)) }
    }
}

/// The same bytes of the same path, which lie at the same lines and columns.
impl PartialEq for Location {
    fn eq(&self, other: &Location) -> bool {
        self.range == other.range
            && self.path() == other.path()
            && (Arc::ptr_eq(&self.source, &other.source)
                || [self.range.start, self.range.end]
                    .into_iter()
                    .all(|offset| self.source.position(offset) == other.source.position(offset)))
    }
}

impl std::fmt::Debug for Location {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}:{:?}", self.path().display(), self.range)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub severity: Severity,
    /// The model's name, a slash, and the rule's code.
    pub code: String,
    pub message: String,
    pub location: Location,
    /// A few words for under `location`.
    pub label: String,
    /// The calls below `location`, down to the failing one. Empty if that is `location` itself.
    pub chain: Vec<Location>,
    pub related: Vec<Note>,
    pub help: Option<String>,
    /// The function that holds `location`.
    pub function: FunctionText,
    /// Its spans count from the start of `function`.
    pub cause: Option<Cause>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    pub location: Location,
    pub message: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FunctionText {
    pub name: Name,
    /// From its first attribute to its closing brace.
    pub location: Location,
    pub edition: Edition,
}

impl FunctionText {
    pub(super) fn new(index: &Index, function: FunctionId) -> FunctionText {
        let (item, source) = (index.item(function.0), index.outline(function.0.mount).source.clone());
        let location = Location { source, range: item.range() };
        FunctionText { name: item.name, location, edition: index.krate(function.0).edition }
    }
}

/// Something that was not checked, and why.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Notice {
    pub path: PathBuf,
    /// Counted from 1.
    pub line: Option<usize>,
    pub kind: NoticeKind,
    /// It does not repeat the path.
    pub message: String,
}

impl Notice {
    pub(crate) fn of_file(path: &Path, kind: NoticeKind, message: String) -> Notice {
        Notice { path: path.to_owned(), line: None, kind, message }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoticeKind {
    Unreadable,
    BrokenManifest,
    /// A syntax error, which is the usual state of a file that is being edited.
    BrokenItem,
    Limit,
    /// The checker panicked.
    InternalError,
}

/// Counts over the checked files. A file that several targets share counts once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Statistics {
    pub files: usize,
    pub lines: usize,
    /// Those with a body.
    pub functions: usize,
    /// The functions that were interpreted. The others cannot reach a modelled call, or did not parse.
    pub functions_interpreted: usize,
    pub items_not_parsed: usize,
    pub modelled_calls: usize,
    pub functions_at_limit: usize,
}

impl std::ops::AddAssign for Statistics {
    fn add_assign(&mut self, other: Statistics) {
        self.files += other.files;
        self.lines += other.lines;
        self.functions += other.functions;
        self.functions_interpreted += other.functions_interpreted;
        self.items_not_parsed += other.items_not_parsed;
        self.modelled_calls += other.modelled_calls;
        self.functions_at_limit += other.functions_at_limit;
    }
}

/// A checked file.
#[derive(Clone, Debug)]
pub struct FileFindings {
    pub source: Arc<Source>,
    /// Sorted by place.
    pub findings: Vec<Finding>,
}

/// The result of a whole check.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// Sorted by path.
    pub files: Vec<FileFindings>,
    pub notices: Vec<Notice>,
    pub statistics: Statistics,
}
