//! An analysis that stays in memory and follows edits.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::summary::{self, Summary};
use super::workspace::{Selection, Workspace};
use super::{FileFindings, Inspector, Monitor, Notice, NoticeKind, Outcome, Progress, Request, on_workers};
use crate::discover::{self, Loader, Unsaved, absolute};
use crate::program::{FileId, ForeignNames};

/// Findings that follow edits. Changes are only noted; the next check does the work.
pub struct Analysis {
    request: Request,
    foreign: Arc<ForeignNames>,
    inspector: Inspector,
    unsaved: Unsaved,
    /// The files with a text that are checked although the walk did not find them.
    adopted: BTreeSet<PathBuf>,
    /// The files whose text may differ from what the workspaces have.
    touched: BTreeSet<PathBuf>,
    /// Files, packages or modules may have come or gone.
    needs_discovery: bool,
    workspaces: Vec<Workspace>,
    notices: Vec<Notice>,
    summaries: FxHashMap<PathBuf, Summary>,
    /// The files whose findings have changed since the caller was last told.
    unreported: BTreeSet<PathBuf>,
}

/// The monitor ended a check. What was done is kept, and the next check reports it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

impl Analysis {
    pub fn new(request: Request) -> Analysis {
        let foreign = Arc::new(ForeignNames::new(request.catalog.foreign_paths()));
        Analysis {
            inspector: Inspector::new(request.catalog.clone(), foreign.clone()),
            request,
            foreign,
            unsaved: Unsaved::default(),
            adopted: BTreeSet::new(),
            touched: BTreeSet::new(),
            needs_discovery: true,
            workspaces: Vec::new(),
            notices: Vec::new(),
            summaries: FxHashMap::default(),
            unreported: BTreeSet::new(),
        }
    }

    /// Sets a file's unsaved text, or goes back to the disk. A file with such a text is checked wherever
    /// it is, unless it is excluded.
    pub fn set_text(&mut self, path: &Path, text: Option<Arc<str>>) {
        let path = absolute(path);
        self.needs_discovery |= match text {
            Some(text) => {
                let is_new = self.unsaved.insert(path.clone(), text).is_none();
                let was_refused = self.workspaces.iter().flat_map(|it| &it.notices).any(|it| it.path == path);
                was_refused || (is_new && self.owner(&path).is_none() && !(self.request.exclude)(&path))
            }
            None => self.unsaved.remove(&path).is_some() && self.adopted.contains(&path),
        };
        self.touched.insert(path);
    }

    /// A source file, manifest, lock file, ignore file or folder changed, appeared or vanished.
    pub fn changed_on_disk(&mut self, path: &Path) {
        let path = absolute(path);
        if self.workspaces.iter().any(|workspace| workspace.file_id(&path).is_some()) {
            self.needs_discovery |= self.adopted.contains(&path) || !discover::is_on_disk(&path);
            self.touched.insert(path);
        } else {
            self.needs_discovery = true;
            let known = self.workspaces.iter().flat_map(|workspace| workspace.index.tree.files.keys());
            self.touched.extend(known.filter(|file| file.starts_with(&path)).cloned());
        }
    }

    /// Brings one file's findings up to date. Returns the files whose findings changed.
    pub fn check_file(&mut self, path: &Path, monitor: &dyn Monitor) -> Result<Vec<PathBuf>, Cancelled> {
        on_workers(|| {
            self.catch_up();
            if let Some((workspace, file)) = self.owner(&absolute(path))
                && self.workspaces[workspace].is_outdated(file)
            {
                let summaries = self.workspaces[workspace].check(&[file], &Progress::new(monitor, 1))?;
                self.record(summaries);
            }
            Ok(std::mem::take(&mut self.unreported).into_iter().collect())
        })
    }

    /// Brings all findings up to date. Returns the files whose findings changed.
    pub fn check_all(&mut self, monitor: &dyn Monitor) -> Result<Vec<PathBuf>, Cancelled> {
        on_workers(|| {
            self.catch_up();
            let outdated: Vec<_> = self.workspaces.iter().map(Workspace::outdated_files).collect();
            let progress = Progress::new(monitor, outdated.iter().map(Vec::len).sum());
            let work = self.workspaces.par_iter_mut().zip(outdated).filter(|(_, files)| !files.is_empty());
            let results: Vec<_> = work.map(|(workspace, files)| workspace.check(&files, &progress)).collect();
            let is_complete = results.iter().all(Result::is_ok);
            results.into_iter().flatten().for_each(|summaries| self.record(summaries));
            is_complete.then(|| std::mem::take(&mut self.unreported).into_iter().collect()).ok_or(Cancelled)
        })
    }

    /// A file as of its last check. `None` if it is not among the checked files.
    pub fn file(&self, path: &Path) -> Option<&FileFindings> {
        self.summaries.get(&absolute(path)).map(|summary| &summary.file)
    }

    /// All files as of their last checks, with notices and statistics.
    pub fn outcome(&self) -> Outcome {
        let notices =
            self.notices.iter().chain(self.workspaces.iter().flat_map(|workspace| &workspace.notices));
        summary::gather(notices.cloned().collect(), self.summaries.values().cloned())
    }

    pub fn inspector(&self) -> Inspector {
        self.inspector.clone()
    }

    /// The workspace in which a file is checked.
    fn owner(&self, path: &Path) -> Option<(usize, FileId)> {
        self.workspaces.iter().enumerate().find_map(|(number, workspace)| {
            Some((number, workspace.file_id(path).filter(|&file| workspace.is_selected(file))?))
        })
    }

    fn record(&mut self, summaries: Vec<Summary>) {
        for summary in summaries {
            let path = summary.file.source.path().to_owned();
            let before = self.summaries.get(&path).map_or(&[][..], |before| &before.file.findings);
            if before != summary.file.findings {
                self.unreported.insert(path.clone());
            }
            self.summaries.insert(path, summary);
        }
    }

    /// Applies the changes that were noted.
    fn catch_up(&mut self) {
        if self.touched.is_empty() && !self.needs_discovery {
            return;
        }
        let mut unreadable = BTreeSet::new();
        for path in std::mem::take(&mut self.touched) {
            match Loader::read(&self.unsaved, &path) {
                Ok(text) => self.edit(&path, &text),
                Err(_) => drop(unreadable.insert(path)),
            }
        }
        if self.needs_discovery || !unreadable.is_empty() || self.workspaces.iter().any(|it| it.needs_loading)
        {
            self.discover(&unreadable);
        }
        self.inspector.publish(self.workspaces.iter().map(|workspace| workspace.index.clone()).collect());
    }

    /// A `#[path]` can put one file in several workspaces.
    fn edit(&mut self, path: &Path, text: &Arc<str>) {
        for workspace in &mut self.workspaces {
            if let Some(file) = workspace.file_id(path) {
                workspace.edit(file, text.clone());
            }
        }
    }

    /// Finds the workspaces anew. No known file is read again, and a workspace that turns out to be
    /// the same keeps its reports.
    fn discover(&mut self, unreadable: &BTreeSet<PathBuf>) {
        let Request { catalog, paths, exclude } = &self.request;
        let mut walk = discover::walk(paths);
        self.adopted = self.unsaved.keys().filter(|&path| !walk.files.contains(path)).cloned().collect();
        walk.files.extend(self.adopted.iter().cloned());
        walk.files.retain(|file| !exclude(file));
        let unopened = walk.errors.iter().filter(|error| !self.adopted.contains(&absolute(&error.path)));
        walk.notices
            .extend(unopened.map(|it| {
                Notice::of_file(&absolute(&it.path), NoticeKind::Unreadable, it.cause.to_string())
            }));
        let layouts = discover::layouts(walk.files, catalog, &mut walk.notices);

        let earlier = std::mem::take(&mut self.workspaces);
        let outlines: FxHashMap<_, _> = earlier
            .iter()
            .flat_map(|workspace| &workspace.index.outlines)
            .map(|it| (it.source.path(), it))
            .collect();
        let known =
            |path: &Path| outlines.get(path).filter(|_| !unreadable.contains(path)).map(|&it| it.clone());
        let load = |layout| {
            let selection = Selection { layout, links: &walk.links, exclude: &**exclude };
            Workspace::load(&selection, Loader::new(&self.unsaved, &known), catalog, &self.foreign)
        };
        let mut workspaces: Vec<_> = layouts.par_iter().map(load).collect();

        let key = |workspace: &Workspace| workspace.index.tree.crates.first().map(|krate| krate.root.clone());
        let mut earlier: FxHashMap<_, _> =
            earlier.into_iter().map(|workspace| (key(&workspace), workspace)).collect();
        for workspace in &mut workspaces {
            if let Some(earlier) = earlier.remove(&key(workspace)) {
                workspace.inherit(earlier);
            }
        }
        (self.workspaces, self.notices, self.needs_discovery) = (workspaces, walk.notices, false);
        self.forget_unselected();
    }

    fn forget_unselected(&mut self) {
        let selected: BTreeSet<&PathBuf> = (self.workspaces.iter())
            .flat_map(|it| {
                it.index.tree.files.iter().filter(|&(_, &file)| it.is_selected(file)).map(|(path, _)| path)
            })
            .collect();
        let gone = self.summaries.extract_if(|path, _| !selected.contains(path));
        self.unreported
            .extend(gone.filter(|(_, summary)| !summary.file.findings.is_empty()).map(|(path, _)| path));
    }
}
