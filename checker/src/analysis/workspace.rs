//! One workspace with the report on each of its functions, and what an edit leaves of those.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::summary::Summary;
use super::{Cancelled, Notice, Progress};
use crate::catalog::Catalog;
use crate::discover::{Layout, Loader, Package, Versions};
use crate::interpret;
use crate::lower::ParseError;
use crate::program::{FileId, ForeignNames, FunctionId, Index, ItemId, Program, Reads};
use crate::report::Violation;
use crate::source::Source;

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
    reads: Reads,
    bodies: Box<[FunctionId]>,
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
    has_trigger: OnceLock<bool>,
    /// For the functions of all its mounts that are up to date.
    reports: FxHashMap<FunctionId, Checked>,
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
    /// Whether anything in it can be modelled, as of the last check.
    is_triggered: bool,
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
            is_triggered: false,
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
            self.is_triggered = earlier.is_triggered;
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
        for state in &mut self.files {
            state.reports.retain(|_, report| {
                let stands = !change.everything
                    && !reads_changed(&report.reads)
                    && !report.bodies.iter().any(|body| changed.contains(body));
                // A finding also shows places in other files, and can be hidden by one there.
                state.is_current &= stands && report.violations.is_empty();
                stands
            });
        }
        let state = &mut self.files[file.0 as usize];
        (state.is_current, state.has_trigger) = (false, OnceLock::new());
    }

    /// Checks what is outdated in these files.
    pub fn check(&mut self, files: &[FileId], progress: &Progress) -> Result<Vec<Summary>, Cancelled> {
        self.update_trigger();
        if self.is_triggered {
            let missing = |file| self.functions(file).filter(|&it| self.report(it).is_none()).collect();
            self.run(files.iter().map(|&file| missing(file)).collect(), progress, || progress.finish_file())?;
            // Whether a violation repeats another's cause depends on the functions down its chain.
            let reports = files.iter().flat_map(|file| self.files[file.0 as usize].reports.values());
            let sites = reports.flat_map(|report| &report.violations).flat_map(|violation| &violation.chain);
            let below: FxHashSet<_> =
                sites.map(|site| site.function).filter(|&it| self.report(it).is_none()).collect();
            self.run(vec![below.into_iter().collect()], progress, || {})?;
        } else {
            files.iter().for_each(|_| progress.finish_file());
        }
        files.iter().for_each(|file| self.files[file.0 as usize].is_current = true);
        Ok(files.iter().map(|&file| self.summarise(file)).collect())
    }

    /// Notes whether any file names something that is modelled. If none does, no function needs checking.
    pub fn update_trigger(&mut self) {
        let catalog = &self.catalog;
        let names_trigger = |text: &str| {
            text.split(|it: char| !(it.is_ascii_alphanumeric() || it == '_'))
                .any(|word| word.len() > 1 && catalog.is_trigger(word))
        };
        let mut dependencies = self.index.tree.crates.iter().flat_map(|krate| krate.dependencies.iter());
        let is_triggered = self.files.iter().any(|state| state.has_trigger.get() == Some(&true))
            || (self.files.iter().zip(&self.index.outlines)).any(|(state, outline)| {
                *state.has_trigger.get_or_init(|| names_trigger(outline.source.text()))
            })
            || dependencies.any(|(name, dependency)| {
                *name != dependency.package && catalog.is_trigger(&dependency.package)
            });
        if std::mem::replace(&mut self.is_triggered, is_triggered) != is_triggered {
            for state in &mut self.files {
                (state.is_current, state.reports) = (false, FxHashMap::default());
            }
        }
    }

    /// Keeps the reports that were finished, even if it is cancelled.
    fn run(
        &mut self,
        batches: Vec<Vec<FunctionId>>,
        progress: &Progress,
        finish_batch: impl Fn() + Sync,
    ) -> Result<(), Cancelled> {
        let check =
            |function| (!progress.monitor.is_cancelled()).then(|| (function, self.check_function(function)));
        let run_batch = |batch: Vec<FunctionId>| {
            let results: Vec<_> = batch.into_par_iter().map(check).collect();
            if results.iter().all(Option::is_some) {
                finish_batch();
            }
            results
        };
        let results: Vec<_> = batches.into_par_iter().map(run_batch).collect();
        let mut ending = Ok(());
        for result in results.into_iter().flatten() {
            match result {
                Some((function, report)) => {
                    let file = self.index.tree.mount(function.0.mount).file;
                    self.files[file.0 as usize].reports.insert(function, report);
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
        let (reads, bodies) = program.into_dependencies();
        Checked {
            violations: report.violations,
            modelled_calls: report.modelled_calls,
            ending,
            reads,
            bodies: bodies.into(),
        }
    }
}
