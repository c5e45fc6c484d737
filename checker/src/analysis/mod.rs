//! The driver: from paths to findings, once or after every edit.

mod findings;
mod incremental;
mod inspector;
mod relevance;
mod summary;
mod workspace;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

pub use crate::discover::PathError;
pub use crate::items::{item_ranges, line_comments};
pub use findings::{
    FileFindings, Finding, FunctionText, Location, Note, Notice, NoticeKind, Outcome, Statistics,
};
pub use incremental::{Analysis, Cancelled};
pub use inspector::{Inspected, Inspector};

use crate::catalog::Catalog;
use crate::discover::{self, Loader, Unsaved};
use crate::program::ForeignNames;
use relevance::Vocabulary;
use workspace::{Selection, Workspace};

/// The stack of a thread that parses and interprets. Only what is used of it takes memory.
const STACK_BYTES: usize = 64 << 20;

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

    /// In files.
    fn progress(&self, _done: usize, _total: usize) {}
}

impl Monitor for () {}

struct Progress<'a> {
    monitor: &'a dyn Monitor,
    done: AtomicUsize,
    total: usize,
}

impl Progress<'_> {
    fn new(monitor: &dyn Monitor, total: usize) -> Progress<'_> {
        Progress { monitor, done: AtomicUsize::new(0), total }
    }

    fn finish_file(&self) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        self.monitor.progress(done.min(self.total), self.total);
    }
}

/// Runs `work` where parallel iterators get big stacks. `RAYON_NUM_THREADS` sets how many.
fn on_workers<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
        ThreadPoolBuilder::new().stack_size(STACK_BYTES).thread_name(|n| format!("checker-{n}")).build().ok()
    });
    match &*POOL {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// Checks once, and keeps each workspace in memory only while it is checked. If the monitor cancels,
/// the outcome lacks the workspaces that were not finished.
pub fn check(request: &Request, monitor: &dyn Monitor) -> Result<Outcome, PathError> {
    let mut walk = discover::walk(&request.paths);
    if !walk.errors.is_empty() {
        return Err(walk.errors.swap_remove(0));
    }
    walk.files.retain(|file| !(request.exclude)(file));
    let progress = Progress::new(monitor, walk.files.len());
    let mut layouts = discover::layouts(walk.files, &request.catalog, &mut walk.notices);
    // The largest start first, so that no thread is left to finish one alone.
    layouts.sort_by_key(|layout| std::cmp::Reverse(layout.files.len()));
    let foreign = Arc::new(ForeignNames::new(request.catalog.foreign_paths()));
    let (unsaved, candidates) = (Unsaved::default(), Vocabulary::candidates(&request.catalog));
    let check_layout = |layout: discover::Layout| {
        let selection = Selection { layout: &layout, links: &walk.links, exclude: &*request.exclude };
        let mut workspace =
            Workspace::load(&selection, Loader::new(&unsaved, &|_| None), &request.catalog, &foreign);
        workspace.narrow(&candidates);
        let summaries = workspace.check(&workspace.outdated_files(), &progress).unwrap_or_default();
        (workspace.notices, summaries)
    };
    let results: Vec<_> = on_workers(|| layouts.into_iter().par_bridge().map(check_layout).collect());
    let (notices, summaries): (Vec<_>, Vec<_>) = results.into_iter().unzip();
    walk.notices.extend(notices.into_iter().flatten());
    Ok(summary::gather(walk.notices, summaries.into_iter().flatten()))
}
