//! The analysis thread: the one loop on which the analysis changes.
//!
//! It takes all the events that are waiting, and then checks until it is done or another arrives.
//! So there is no delay to tune: a burst of edits costs one check, and stale work is abandoned.

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};

use tokio::sync::{oneshot, watch};

use super::outbox::Outbox;
use super::settings::{Abilities, Settings};
use super::snapshot::{Document, Knowledge};
use super::workspace::Workspace;
use crate::error::Result;

/// Enough for the syntax that the checker's limits let through.
pub const STACK_BYTES: usize = 64 << 20;

pub enum Event {
    /// Opened or edited, or with `None` closed.
    Document(PathBuf, Option<Document>),
    Saved(PathBuf),
    Disk(PathBuf),
    Folders {
        added: Vec<PathBuf>,
        removed: Vec<PathBuf>,
    },
    Settings(Result<Settings>),
    /// Asks to be told when the client has the diagnostics of all earlier events.
    Settle(oneshot::Sender<()>),
    #[cfg(test)]
    Panic,
}

/// The number of changes that were sent and not yet taken. A check is abandoned only while there is one,
/// so another check always follows.
#[derive(Default)]
pub struct Waiting(AtomicUsize);

impl Waiting {
    pub fn any(&self) -> bool {
        self.0.load(Ordering::SeqCst) > 0
    }
}

fn changes(events: &[Event]) -> usize {
    events.iter().filter(|event| !matches!(event, Event::Settle(_))).count()
}

pub struct Worker {
    events: mpsc::Sender<Vec<Event>>,
    waiting: Arc<Waiting>,
    knowledge: watch::Receiver<Knowledge>,
}

impl Worker {
    pub fn send(&self, events: Vec<Event>) {
        if events.is_empty() {
            return;
        }
        self.waiting.0.fetch_add(changes(&events), Ordering::SeqCst);
        let _ = self.events.send(events);
    }

    pub fn knowledge(&self) -> watch::Receiver<Knowledge> {
        self.knowledge.clone()
    }
}

pub fn spawn(outbox: Outbox, abilities: Abilities) -> io::Result<Worker> {
    let (events, queue) = mpsc::channel::<Vec<Event>>();
    let (made_known, knowledge) = watch::channel(Knowledge::default());
    let waiting = Arc::new(Waiting::default());
    let worker = Worker { events, waiting: waiting.clone(), knowledge };
    std::thread::Builder::new().name("analysis".to_owned()).stack_size(STACK_BYTES).spawn(move || {
        let mut workspace = Workspace::new(outbox, made_known, abilities);
        while let Ok(first) = queue.recv() {
            let events: Vec<_> = first.into_iter().chain(queue.try_iter().flatten()).collect();
            waiting.0.fetch_sub(changes(&events), Ordering::SeqCst);
            for event in events {
                survive(&mut workspace, |workspace| workspace.note(event));
            }
            survive(&mut workspace, |workspace| workspace.catch_up(&waiting));
        }
    })?;
    Ok(worker)
}

fn survive(workspace: &mut Workspace, work: impl FnOnce(&mut Workspace)) {
    if panic::catch_unwind(AssertUnwindSafe(|| work(workspace))).is_err() {
        workspace.recover();
    }
}

#[cfg(test)]
mod tests {
    use tower_lsp::lsp_types::Url;

    use super::*;
    use crate::lsp::outbox::Outgoing;
    use crate::lsp::text::Text;

    #[test]
    fn after_a_panic_the_user_is_told_and_the_open_documents_are_checked_again() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("main.rs");
        let text =
            Text::new("fn f(cell: &std::cell::RefCell<u8>) { let _a = cell.borrow(); cell.borrow_mut(); }");
        let document = Document { uri: Url::from_file_path(&path).unwrap(), version: 1, text };
        let (outbox, mut sent) = tokio::sync::mpsc::unbounded_channel();
        let worker = spawn(outbox, Abilities::default()).unwrap();
        worker.send(vec![Event::Document(path, Some(document)), Event::Panic]);
        drop(worker);

        let told = std::iter::from_fn(|| sent.blocking_recv()).filter_map(|message| match message {
            Outgoing::Problem(problem) => Some(format!("internal: {}", problem.contains("internal error"))),
            Outgoing::Diagnostics(published) => Some(format!("diagnostics: {}", published.diagnostics.len())),
            _ => None,
        });
        assert_eq!(told.collect::<Vec<_>>(), ["internal: true", "diagnostics: 1"]);
    }
}
