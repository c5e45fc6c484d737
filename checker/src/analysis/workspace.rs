//! One workspace with the report on each of its functions, and what an edit leaves of those.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::summary::Summary;
use super::{Cancelled, Notice, Progress, relevance};
use crate::catalog::Catalog;
use crate::discover::{Layout, Loader, Package, Versions};
use crate::interpret;
use crate::items::Slot;
use crate::lower::ParseError;
use crate::program::{Dependencies, FileId, ForeignNames, FunctionId, Index, ItemId, Program, Reads};
use crate::report::Violation;
use crate::source::Source;

/// A workspace of at most this size is quickly checked whole, and a function of more may be past a
/// limit. Neither is left out, so their syntax errors and limits always get notices.
const SMALL_BYTES: usize = 32 << 10;

type Batch = Vec<Option<(FunctionId, Checked)>>;

/// Which of a layout's files are checked. The others are context.
pub(super) struct Selection<'a> {
    pub layout: &'a Layout,
    pub links: &'a [PathBuf],
    pub exclude: &'a (dyn Fn(&Path) -> bool + Send + Sync),
}

impl Selection<'_> {
    fn contains(&self, file: &Path) -> bool {
        self.layout.files.contains_key(file)
            || (self.links.iter().any(|link| file.starts_with(link)) && !(self.exclude)(file))
    }
}

/// What came of checking one function.
pub(super) struct Checked {
    pub violations: Vec<Violation>,
    pub modelled_calls: usize,
    pub ending: Ending,
    dependencies: Option<Box<Dependencies>>,
}

pub(super) enum Ending {
    Complete,
    AtLimit,
    NotParsed(ParseError),
    Panicked(String),
}

#[derive(Default)]
struct FileState {
    is_selected: bool,
    /// Its last summary still stands.
    is_current: bool,
    /// For the functions of all its mounts that are up to date.
    reports: FxHashMap<FunctionId, Checked>,
    /// What any of its reports has rested on, so that an edit need not look at each: declarations, and the files of bodies.
    reads: Reads,
    files_read: FxHashSet<FileId>,
    has_violations: bool,
}

pub(super) struct Workspace {
    pub index: Arc<Index>,
    pub catalog: Arc<Catalog>,
    /// For each crate.
    pub packages: Vec<Option<Arc<Package>>>,
    pub versions: Versions,
    /// About files that could not be loaded.
    pub notices: Vec<Notice>,
    /// An edit changed its modules, so it has to be loaded again.
    pub needs_loading: bool,
    /// The only functions to check, if it has been narrowed.
    relevant: Option<FxHashSet<(FileId, Slot)>>,
    files: Vec<FileState>,
}

impl Workspace {
    pub fn load(
        selection: &Selection,
        loader: Loader,
        catalog: &Arc<Catalog>,
        foreign: &Arc<ForeignNames>,
    ) -> Workspace {
        let crates = selection.layout.load(catalog, &loader);
        let state = |path| FileState { is_selected: selection.contains(path), ..FileState::default() };
        Workspace {
            files: crates.outlines.iter().map(|outline| state(outline.source.path())).collect(),
            index: Arc::new(Index::new(crates.tree, crates.outlines, foreign.clone())),
            catalog: catalog.clone(),
            packages: crates.packages,
            versions: Versions::default(),
            notices: loader.into_notices(),
            needs_loading: false,
            relevant: None,
        }
    }

    /// Takes over what an earlier load knew, if that found the same crates with the same outlines.
    pub fn inherit(&mut self, earlier: Workspace) {
        let (old, new) = (&earlier.index, &self.index);
        let same_outlines = old.outlines.iter().map(Arc::as_ptr).eq(new.outlines.iter().map(Arc::as_ptr));
        if !earlier.needs_loading
            && same_outlines
            && old.tree.crates == new.tree.crates
            && old.tree.mounts == new.tree.mounts
        {
            self.index = earlier.index;
            for (file, earlier) in self.files.iter_mut().zip(earlier.files) {
                *file = FileState { is_selected: file.is_selected, is_current: false, ..earlier };
            }
        }
    }

    pub fn file_id(&self, path: &Path) -> Option<FileId> {
        self.index.tree.files.get(path).copied()
    }

    pub fn is_selected(&self, file: FileId) -> bool {
        self.files[file.0 as usize].is_selected
    }

    pub fn is_outdated(&self, file: FileId) -> bool {
        self.is_selected(file) && !self.files[file.0 as usize].is_current
    }

    pub fn outdated_files(&self) -> Vec<FileId> {
        (0..self.files.len() as u32).map(FileId).filter(|&file| self.is_outdated(file)).collect()
    }

    pub fn report(&self, function: FunctionId) -> Option<&Checked> {
        self.files[self.index.tree.mount(function.0.mount).file.0 as usize].reports.get(&function)
    }

    /// The whole functions of a file, for each of its mounts in turn.
    pub fn functions(&self, file: FileId) -> impl Iterator<Item = FunctionId> {
        self.index.tree.file_mounts[file.0 as usize].iter().flat_map(|&mount| {
            let whole =
                self.index.outline(mount).slots().filter(|(_, item)| item.has_body() && item.fault.is_none());
            whole.map(move |(slot, _)| FunctionId(ItemId { mount, slot }))
        })
    }

    /// Gives a file another text, and forgets the reports that this outdates.
    pub fn edit(&mut self, file: FileId, text: Arc<str>) {
        let old = &self.index.outlines[file.0 as usize];
        if *old.source.text() == text {
            return;
        }
        let revision = old.revise(Arc::new(Source::new(old.source.path(), text)));
        self.needs_loading |= self.index.remounts(file, &revision);
        let change = Arc::make_mut(&mut self.index).apply(file, &revision);
        let changed: FxHashSet<_> = change.items.into_iter().map(FunctionId).collect();
        let reads_changed = Reads::probe(&change.keys);
        let mut touched = FxHashSet::from_iter([file]);
        for (id, state) in (0..).map(FileId).zip(&mut self.files) {
            if change.everything || state.files_read.contains(&file) || reads_changed(&state.reads) {
                let before = state.reports.len();
                let stands = |it: &Dependencies| {
                    !reads_changed(&it.reads) && !it.bodies.iter().any(|it| changed.contains(it))
                };
                state.reports.retain(|_, report| {
                    !change.everything && report.dependencies.as_deref().is_some_and(stands)
                });
                touched.extend((state.reports.len() < before).then_some(id));
            }
        }
        for (id, state) in (0..).map(FileId).zip(&mut self.files) {
            // A finding also shows places in other files, and can be hidden by one there.
            let shows_touched = state.has_violations && !state.files_read.is_disjoint(&touched);
            state.is_current &= !touched.contains(&id) && !shows_touched;
        }
    }

    /// Checks what is outdated in these files.
    pub fn check(&mut self, files: &[FileId], progress: &Progress) -> Result<Vec<Summary>, Cancelled> {
        let check_file = |&file: &FileId| {
            let reports = self.run(|| self.missing(file), progress);
            if !progress.monitor.is_cancelled() {
                progress.finish_file();
            }
            reports
        };
        self.store(files.par_iter().map(check_file).collect())?;
        // Whether a violation repeats another's cause depends on the functions down its chain.
        let reports = files.iter().flat_map(|file| self.files[file.0 as usize].reports.values());
        let sites = reports.flat_map(|report| &report.violations).flat_map(|violation| &violation.chain);
        let below: FxHashSet<_> =
            sites.map(|site| site.function).filter(|&it| self.report(it).is_none()).collect();
        self.store(vec![self.run(|| below.into_iter().collect(), progress)])?;
        files.iter().for_each(|file| self.files[file.0 as usize].is_current = true);
        Ok(files.iter().map(|&file| self.summarise(file)).collect())
    }

    /// Leaves out the functions that cannot have a finding. It is for a workspace that no edit will change.
    pub fn narrow(&mut self, candidates: &[String]) {
        Arc::make_mut(&mut self.index).is_final = true;
        if self.index.outlines.iter().map(|outline| outline.source.text().len()).sum::<usize>() > SMALL_BYTES
        {
            self.relevant = Some(relevance::relevant(&self.index, &self.catalog, candidates));
        }
    }

    /// The functions of a file that have yet to be checked.
    fn missing(&self, file: FileId) -> Vec<FunctionId> {
        let is_wanted = |function: &FunctionId| {
            self.relevant.as_ref().is_none_or(|relevant| relevant.contains(&(file, function.0.slot)))
                || self.index.item(function.0).range().len() > SMALL_BYTES
        };
        self.functions(file).filter(|&function| self.report(function).is_none()).filter(is_wanted).collect()
    }

    /// With a `None` if it was cancelled.
    fn run(&self, functions: impl FnOnce() -> Vec<FunctionId>, progress: &Progress) -> Batch {
        if progress.monitor.is_cancelled() {
            return vec![None];
        }
        let check =
            |function| (!progress.monitor.is_cancelled()).then(|| (function, self.check_function(function)));
        functions().into_par_iter().map(check).collect()
    }

    /// Keeps the reports that were finished, even if others were cancelled.
    fn store(&mut self, results: Vec<Batch>) -> Result<(), Cancelled> {
        let mut ending = Ok(());
        for result in results.into_iter().flatten() {
            match result {
                Some((function, report)) => {
                    let file_of = |function: &FunctionId| self.index.tree.mount(function.0.mount).file;
                    let state = &mut self.files[file_of(&function).0 as usize];
                    if let Some(dependencies) = &report.dependencies {
                        state.reads.extend(&dependencies.reads);
                        state.files_read.extend(dependencies.bodies.iter().map(file_of));
                    }
                    state.has_violations |= !report.violations.is_empty();
                    state.reports.insert(function, report);
                }
                None => ending = Err(Cancelled),
            }
        }
        ending
    }

    fn check_function(&self, function: FunctionId) -> Checked {
        let program = Program::new(self.index.clone(), function);
        let interpret =
            || program.lowered(function).map(|_| interpret::check(&program, &self.catalog, function));
        let (report, ending) = match catch_unwind(AssertUnwindSafe(interpret)) {
            Ok(Ok(report)) if report.hit_limit => (report, Ending::AtLimit),
            Ok(Ok(report)) => (report, Ending::Complete),
            Ok(Err(error)) => (Default::default(), error.map_or(Ending::Complete, Ending::NotParsed)),
            Err(panic) => {
                let message =
                    panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                (Default::default(), Ending::Panicked(message.unwrap_or("no message").to_owned()))
            }
        };
        Checked {
            violations: report.violations,
            modelled_calls: report.modelled_calls,
            ending,
            dependencies: program.into_dependencies(),
        }
    }
}
