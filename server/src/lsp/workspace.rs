//! What the editor has open, an analysis for each project in it, and what is left to check.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dpi_checker::analysis::{Analysis, Cancelled, FileFindings, Monitor, NoticeKind};
use tokio::sync::{oneshot, watch};

use super::outbox::Outbox;
use super::reporter::Reporter;
use super::settings::{Abilities, Settings};
use super::snapshot::{Document, Knowledge};
use super::worker::{Event, Waiting};
use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::paths;
use crate::project::{self, Loaded, PROJECT_FILES, Project, Root};

pub struct Workspace {
    folders: BTreeSet<PathBuf>,
    settings: Settings,
    settings_problem: Option<Error>,
    documents: HashMap<PathBuf, Document>,
    abilities: Abilities,
    units: BTreeMap<Root, Unit>,
    backlog: Backlog,
    reporter: Reporter,
}

/// A project, and the analysis of its files.
struct Unit {
    project: Arc<Project>,
    problems: Vec<Error>,
    /// Empty for a project that is here only for its open documents.
    paths: BTreeSet<PathBuf>,
    analysis: Analysis,
}

/// Work that outlasts an interrupted check.
#[derive(Default)]
struct Backlog {
    /// The projects must be loaded anew.
    reload: bool,
    /// Documents whose latest text the analyses have not been given.
    edited: BTreeSet<PathBuf>,
    changed_on_disk: BTreeSet<PathBuf>,
    /// Documents for which the client is owed diagnostics, even unchanged ones. The latest edit comes last.
    owed: Vec<PathBuf>,
    /// Any file's diagnostics may have changed though its findings have not.
    review_all: bool,
    waiters: Vec<oneshot::Sender<()>>,
}

impl Workspace {
    pub fn new(outbox: Outbox, knowledge: watch::Sender<Knowledge>, abilities: Abilities) -> Self {
        Self {
            folders: BTreeSet::new(),
            settings: Settings::default(),
            settings_problem: None,
            documents: HashMap::new(),
            abilities,
            units: BTreeMap::new(),
            backlog: Backlog { reload: true, ..Backlog::default() },
            reporter: Reporter::new(outbox, knowledge, abilities),
        }
    }

    /// Records an event, and leaves the work to [`Self::catch_up`].
    pub fn note(&mut self, event: Event) {
        let backlog = &mut self.backlog;
        match event {
            Event::Document(path, document) => {
                backlog.owed.retain(|owed| *owed != path);
                backlog.owed.push(path.clone());
                backlog.edited.insert(path.clone());
                match document {
                    Some(document) => drop(self.documents.insert(path, document)),
                    None => drop(self.documents.remove(&path)),
                }
            }
            Event::Saved(path) => {
                // Watchers see only the workspace's folders. Without one, any file may have changed.
                if !(self.abilities.watches_files
                    && self.folders.iter().any(|folder| path.starts_with(folder)))
                {
                    backlog.changed_on_disk.extend(path.ancestors().last().map(Path::to_owned));
                    backlog.reload |= self.units.values().any(|unit| unit.project.has_new_boundary());
                }
            }
            Event::Disk(path) => {
                backlog.reload |= PROJECT_FILES.iter().any(|name| path.ends_with(name))
                    || self.units.values().any(|unit| unit.project.depends_on(&path));
                backlog.changed_on_disk.insert(path);
            }
            Event::Folders { added, removed } => {
                self.folders.retain(|folder| !removed.contains(folder));
                self.folders.extend(added);
                backlog.reload = true;
            }
            Event::Settings(Err(problem)) => self.settings_problem = Some(problem),
            Event::Settings(Ok(settings)) => {
                backlog.reload |= settings.models != self.settings.models;
                backlog.review_all = true;
                (self.settings, self.settings_problem) = (settings, None);
            }
            Event::Settle(waiter) => backlog.waiters.push(waiter),
            #[cfg(test)]
            Event::Panic => panic!("as the test asked"),
        }
    }

    /// Brings the client's diagnostics up to date, unless another change arrives first.
    pub fn catch_up(&mut self, waiting: &Waiting) {
        if self.backlog.reload || self.projects_are_stale() {
            self.reload();
        }
        self.pass_on_changes();
        let problems = self.units.values().flat_map(|unit| &unit.problems).chain(&self.settings_problem);
        self.reporter.show_problems(problems);
        if self.check(waiting).is_ok() {
            self.reporter.finish(std::mem::take(&mut self.backlog.waiters));
        }
    }

    /// After a panic the analyses may be half updated, so the next event starts them afresh.
    pub fn recover(&mut self) {
        self.backlog.reload = true;
        self.make_known();
        self.reporter
            .show_problems([&Error::new("the analysis failed with an internal error; the log has more")]);
        self.reporter.finish(std::mem::take(&mut self.backlog.waiters));
    }

    /// A few `stat` calls, which cover the clients that cannot watch and the stores that no watcher sees.
    fn projects_are_stale(&self) -> bool {
        let moved = |unit: &Unit| unit.paths.iter().any(|path| Root::of(path) != *unit.project.root());
        self.units.values().any(|unit| unit.project.is_stale() || moved(unit))
    }

    fn reload(&mut self) {
        self.units.clear();
        let mut assignments = project::assign(self.folders.iter().cloned());
        if assignments.is_empty() {
            assignments.insert(Root::default(), BTreeSet::new());
        }
        assignments.into_iter().for_each(|(root, paths)| self.add_unit(root, paths));
        self.backlog.edited.extend(self.documents.keys().cloned());
        self.backlog.changed_on_disk.clear();
        self.backlog.reload = false;
    }

    fn add_unit(&mut self, root: Root, paths: BTreeSet<PathBuf>) {
        let Loaded { project, problems } = Project::load(root.clone(), &self.editor_models());
        let mut analysis = Analysis::new(project.request(&paths));
        for (path, document) in &self.documents {
            analysis.set_text(path, Some(document.text.to_shared()));
        }
        self.units.insert(root, Unit { project: Arc::new(project), problems, paths, analysis });
        self.backlog.review_all = true;
        self.reporter.begin_indexing();
        self.make_known();
    }

    fn make_known(&self) {
        self.reporter
            .make_known(self.units.values().map(|unit| (unit.project.clone(), unit.analysis.inspector())));
    }

    /// A relative path need not exist in every folder, but one that exists in none is kept, to be reported.
    fn editor_models(&self) -> Vec<PathBuf> {
        let mut found = Vec::new();
        for model in &self.settings.models {
            let candidates: Vec<_> =
                self.folders.iter().map(|folder| paths::resolve(folder, model)).collect();
            let existing: BTreeSet<_> = candidates.iter().filter(|path| path.exists()).cloned().collect();
            if existing.is_empty() {
                found.extend(
                    candidates.into_iter().next().or_else(|| model.is_absolute().then(|| model.clone())),
                );
            }
            found.extend(existing);
        }
        found
    }

    fn pass_on_changes(&mut self) {
        for path in std::mem::take(&mut self.backlog.edited) {
            let text = self.documents.get(&path).map(|document| document.text.to_shared());
            let root = Root::of(&path);
            if text.is_some() && !self.units.contains_key(&root) && !self.is_excluded(&path) {
                self.add_unit(root, BTreeSet::new());
            }
            // One project's file may be context for another's.
            self.units.values_mut().for_each(|unit| unit.analysis.set_text(&path, text.clone()));
        }
        self.drop_idle_units();
        for path in std::mem::take(&mut self.backlog.changed_on_disk) {
            self.units.values_mut().for_each(|unit| unit.analysis.changed_on_disk(&path));
            self.backlog.review_all = true;
        }
    }

    /// Forgets the projects that were here only for documents that have been closed.
    fn drop_idle_units(&mut self) {
        let is_idle = |unit: &Unit| {
            unit.paths.is_empty() && !self.documents.keys().any(|path| unit.project.root().contains(path))
        };
        let before = self.units.len();
        self.units.retain(|root, unit| root.folder().is_none() || !is_idle(unit));
        if self.units.len() < before {
            self.make_known();
        }
    }

    /// Whether a project in the workspace excludes the file, even from the projects nested in it.
    fn is_excluded(&self, file: &Path) -> bool {
        self.units.values().any(|unit| unit.project.excludes(file))
    }

    fn check(&mut self, waiting: &Waiting) -> Result<(), Cancelled> {
        let monitor = self.reporter.monitor(waiting);
        while let Some(path) = self.backlog.owed.last().cloned() {
            let unit = self.units.values_mut().rfind(|unit| unit.project.root().contains(&path));
            let changed = match unit.filter(|_| self.documents.contains_key(&path)) {
                Some(unit) => unit.analysis.check_file(&path, &monitor.quiet())?,
                None => self.check_units(&monitor).map(|()| Vec::new())?,
            };
            self.publish(&path, true);
            self.backlog.owed.pop();
            changed.iter().filter(|other| **other != path).for_each(|other| self.publish(other, false));
        }
        self.check_units(&monitor)?;
        if self.backlog.review_all {
            self.review_all();
            self.backlog.review_all = false;
        }
        Ok(())
    }

    /// Checks every project, and those that turn up inside them.
    fn check_units(&mut self, monitor: &dyn Monitor) -> Result<(), Cancelled> {
        let mut pending: BTreeSet<Root> = self.units.keys().cloned().collect();
        while let Some(root) = pending.pop_first() {
            let Some(unit) = self.units.get_mut(&root) else { continue };
            let changed = unit.analysis.check_all(monitor)?;
            let nested = unit.project.nested(&unit.paths);
            changed.iter().for_each(|path| self.publish(path, false));
            for (root, paths) in nested {
                if self.units.get(&root).is_none_or(|unit| !unit.paths.is_superset(&paths)) {
                    self.add_unit(root.clone(), paths);
                    pending.insert(root);
                }
            }
        }
        Ok(())
    }

    fn review_all(&mut self) {
        let mut files: BTreeSet<PathBuf> = self.reporter.files_with_diagnostics();
        let mut checked = 0;
        for unit in self.units.values() {
            let outcome = unit.analysis.outcome();
            checked += outcome.files.len();
            files.extend(outcome.files.iter().map(|file| file.source.path().to_owned()));
            self.reporter
                .log(outcome.notices.into_iter().filter(|notice| notice.kind != NoticeKind::BrokenItem));
        }
        files.iter().for_each(|path| self.publish(path, false));
        self.reporter.reviewed(checked);
    }

    fn publish(&self, path: &Path, owed: bool) {
        // Its findings may be for a text older than the version that would go with them.
        if !owed && self.backlog.owed.iter().any(|edited| edited == path) {
            return;
        }
        let unit = self.units.values().rfind(|unit| unit.project.root().contains(path));
        let checked = unit.and_then(|unit| Some((unit, unit.analysis.file(path)?)));
        let diagnostics =
            checked.filter(|_| !self.is_excluded(path)).map(|(unit, file)| self.diagnostics(unit, file));
        self.reporter.publish(path, diagnostics.unwrap_or_default(), &self.documents, owed);
    }

    fn diagnostics(&self, unit: &Unit, file: &FileFindings) -> Vec<Diagnostic> {
        let mut diagnostics = unit.project.review(file, &self.settings.levels).diagnostics;
        unit.project.subtract_baseline(file.source.path(), &mut diagnostics);
        diagnostics.retain(|diagnostic| self.settings.hints || diagnostic.is_problem());
        diagnostics
    }
}
