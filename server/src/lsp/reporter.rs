//! What the client has been told, so that it is told only what changes.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use dpi_checker::analysis::{Inspector, Monitor, Notice};
use tokio::sync::{oneshot, watch};
use tower_lsp::lsp_types::{
    PublishDiagnosticsParams, WorkDoneProgress, WorkDoneProgressBegin, WorkDoneProgressEnd,
    WorkDoneProgressReport,
};

use super::extensions::{State, Status};
use super::outbox::{Outbox, Outgoing};
use super::publish::{Converter, Shown};
use super::settings::Abilities;
use super::snapshot::{Document, Knowledge};
use super::worker::Waiting;
use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::project::Project;
use crate::terminal;

pub struct Reporter {
    outbox: Outbox,
    knowledge: watch::Sender<Knowledge>,
    abilities: Abilities,
    /// While indexing, the percentage last reported.
    indexing: Option<Arc<AtomicU32>>,
    status: Option<Status>,
    problems: BTreeSet<String>,
    logged: BTreeSet<Notice>,
    files: usize,
}

impl Reporter {
    pub fn new(outbox: Outbox, knowledge: watch::Sender<Knowledge>, abilities: Abilities) -> Self {
        let (problems, logged) = (BTreeSet::new(), BTreeSet::new());
        Self { outbox, knowledge, abilities, indexing: None, status: None, problems, logged, files: 0 }
    }

    /// The outbox closes only as the process ends.
    fn send(&self, message: Outgoing) {
        let _ = self.outbox.send(message);
    }

    pub fn make_known(&self, projects: impl Iterator<Item = (Arc<Project>, Inspector)>) {
        self.knowledge
            .send_modify(|knowledge| (knowledge.started, knowledge.projects) = (true, projects.collect()));
    }

    /// Sends a file's diagnostics if they differ from those that the client has, or if it is `owed` an answer.
    pub fn publish(
        &self,
        path: &Path,
        diagnostics: Vec<Diagnostic>,
        open: &HashMap<PathBuf, Document>,
        owed: bool,
    ) {
        let before = self.knowledge.borrow().shown.get(path).cloned().unwrap_or_default();
        if before.is_empty() && diagnostics.is_empty() && !owed {
            return;
        }
        let mut converter = Converter::new(open, self.abilities);
        let Some(uri) = converter.uri(path) else { return };
        let shown: Arc<[Shown]> =
            diagnostics.into_iter().map(|diagnostic| converter.show(&uri, diagnostic)).collect();
        let sent: Vec<_> = shown.iter().map(|shown| shown.sent.clone()).collect();
        self.knowledge.send_modify(|knowledge| match shown.is_empty() {
            true => drop(knowledge.shown.remove(path)),
            false => drop(knowledge.shown.insert(path.to_owned(), shown)),
        });
        if owed || !before.iter().map(|shown| &shown.sent).eq(&sent) {
            let version = open.get(path).map(|document| document.version);
            self.send(Outgoing::Diagnostics(PublishDiagnosticsParams::new(uri, sent, version)));
        }
    }

    pub fn files_with_diagnostics(&self) -> BTreeSet<PathBuf> {
        self.knowledge.borrow().shown.keys().cloned().collect()
    }

    /// Shows each problem once, and again only if it goes and comes back.
    pub fn show_problems<'a>(&mut self, problems: impl IntoIterator<Item = &'a Error>) {
        let problems: BTreeSet<_> = problems.into_iter().map(Error::to_string).collect();
        for new in problems.difference(&self.problems) {
            terminal::error(new);
            self.send(Outgoing::Problem(new.clone()));
        }
        self.problems = problems;
    }

    pub fn log(&mut self, notices: impl Iterator<Item = Notice>) {
        for notice in notices {
            if self.logged.insert(notice.clone()) {
                terminal::notice(crate::output::describe(&notice, notice.path.display()));
            }
        }
    }

    pub fn begin_indexing(&mut self) {
        if self.indexing.is_none() {
            self.indexing = Some(Arc::default());
            let begin = WorkDoneProgressBegin {
                title: "dpi".into(),
                message: Some("indexing".into()),
                percentage: Some(0),
                ..Default::default()
            };
            self.send(Outgoing::Progress(WorkDoneProgress::Begin(begin)));
            self.set_status(State::Indexing, "Indexing the workspace".to_owned());
        }
    }

    /// Every file has been looked at again, which may also have changed the inlay hints of any.
    pub fn reviewed(&mut self, files: usize) {
        self.files = files;
        self.send(Outgoing::RefreshInlayHints);
    }

    /// All work is done.
    pub fn finish(&mut self, waiters: Vec<oneshot::Sender<()>>) {
        if self.indexing.take().is_some() {
            self.send(Outgoing::Progress(WorkDoneProgress::End(WorkDoneProgressEnd::default())));
        }
        match self.problems.first() {
            Some(problem) => self.set_status(State::Error, problem.clone()),
            None => {
                self.set_status(State::Ready, format!("Checked {}", terminal::counted(self.files, "file")))
            }
        }
        waiters.into_iter().for_each(|waiter| self.send(Outgoing::Settled(waiter)));
    }

    fn set_status(&mut self, state: State, message: String) {
        let status = Status { state, message };
        if self.status.as_ref() != Some(&status) {
            self.status = Some(status.clone());
            self.send(Outgoing::Status(status));
        }
    }

    pub fn monitor<'a>(&self, waiting: &'a Waiting) -> Supervisor<'a> {
        Supervisor {
            waiting,
            progress: self.indexing.clone().map(|percentage| (percentage, self.outbox.clone())),
        }
    }
}

/// Ends a check when an event arrives, and reports its progress while indexing.
pub struct Supervisor<'a> {
    waiting: &'a Waiting,
    progress: Option<(Arc<AtomicU32>, Outbox)>,
}

impl Supervisor<'_> {
    pub fn quiet(&self) -> Self {
        Self { waiting: self.waiting, progress: None }
    }
}

impl Monitor for Supervisor<'_> {
    fn is_cancelled(&self) -> bool {
        self.waiting.any()
    }

    fn progress(&self, done: usize, total: usize) {
        let Some((reported, outbox)) = &self.progress else { return };
        let percentage = (done.min(total) * 100 / total.max(1)) as u32;
        if reported.fetch_max(percentage, Ordering::Relaxed) < percentage {
            let report = WorkDoneProgressReport { percentage: Some(percentage), ..Default::default() };
            let _ = outbox.send(Outgoing::Progress(WorkDoneProgress::Report(report)));
        }
    }
}
