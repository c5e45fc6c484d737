//! Which project a path belongs to.
//!
//! The configuration, the folder of stores and the baseline are each the nearest one at or above the path.
//! So a file is judged alike from whichever folder it is checked, and in whichever folder an editor opens.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub const CONFIG: &str = "dpi.toml";
pub const STORES: &str = ".dpi";
pub const BASELINE: &str = "dpi-baseline.json";
pub const PROJECT_FILES: [&str; 3] = [CONFIG, STORES, BASELINE];

/// The nearest folder that has one of the project files, if any has. An outer root sorts before an inner one.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Root(Option<PathBuf>);

impl Root {
    pub fn of(path: &Path) -> Self {
        Self(path.ancestors().find(|folder| is_root(folder)).map(Path::to_owned))
    }

    pub fn folder(&self) -> Option<&Path> {
        self.0.as_deref()
    }

    /// The project file of this name that is in force.
    pub fn find(&self, name: &str) -> Option<PathBuf> {
        self.folder()?.ancestors().map(|folder| folder.join(name)).find(|path| is_present(path))
    }

    pub fn contains(&self, path: &Path) -> bool {
        self.folder().is_none_or(|folder| path.starts_with(folder))
    }
}

fn is_root(folder: &Path) -> bool {
    PROJECT_FILES.iter().any(|name| is_present(&folder.join(name)))
}

/// A dangling link counts, so that it is reported and not passed over.
fn is_present(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// The paths to check, by the project that each belongs to.
pub type Assignments = BTreeMap<Root, BTreeSet<PathBuf>>;

pub fn assign(paths: impl IntoIterator<Item = PathBuf>) -> Assignments {
    let mut assignments = Assignments::new();
    for path in paths {
        assignments.entry(Root::of(&path)).or_default().insert(path);
    }
    assignments
}

/// Tells a project's own files from those of projects nested in it, and notes the nested ones.
pub struct Boundary {
    own: Root,
    /// By folder.
    roots: Mutex<HashMap<PathBuf, Root>>,
}

impl Boundary {
    pub fn new(own: Root) -> Self {
        Self { own, roots: Mutex::default() }
    }

    pub fn is_own(&self, file: &Path) -> bool {
        let mut roots = self.roots.lock().unwrap_or_else(PoisonError::into_inner);
        file.parent().is_some_and(|folder| root_of(folder, &mut roots) == self.own)
    }

    /// Whether a folder that was asked about has become a root since, or has ceased to be one.
    pub fn has_moved(&self) -> bool {
        let roots = self.roots.lock().unwrap_or_else(PoisonError::into_inner);
        roots.iter().any(|(folder, root)| is_root(folder) != (root.folder() == Some(folder)))
    }

    /// The projects under `paths` whose files were turned away.
    pub fn nested(&self, paths: &BTreeSet<PathBuf>) -> Assignments {
        let roots = self.roots.lock().unwrap_or_else(PoisonError::into_inner);
        let others = roots.values().filter(|root| **root != self.own);
        others
            .filter_map(|root| Some((root, root.folder()?)))
            .filter(|(_, folder)| paths.iter().any(|path| folder.starts_with(path)))
            .map(|(root, folder)| (root.clone(), BTreeSet::from([folder.to_owned()])))
            .collect()
    }
}

fn root_of(folder: &Path, known: &mut HashMap<PathBuf, Root>) -> Root {
    if let Some(root) = known.get(folder) {
        return root.clone();
    }
    let root = match folder.parent() {
        _ if is_root(folder) => Root(Some(folder.to_owned())),
        Some(parent) => root_of(parent, known),
        None => Root(None),
    };
    known.insert(folder.to_owned(), root.clone());
    root
}
