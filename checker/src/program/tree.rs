//! Crates, and the files that their `mod` declarations mount.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Edition;
use crate::cfg::Cfg;
use crate::ir::Name;
use crate::items::{Kind, Outline, ROOT, Slot};
use crate::source::normalise;

/// How often one crate may mount one file. `#[path]`s could otherwise multiply modules without end.
pub(crate) const MAX_MOUNTS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct CrateId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FileId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MountId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ItemId {
    pub mount: MountId,
    pub slot: Slot,
}

impl ItemId {
    pub fn root(mount: MountId) -> ItemId {
        ItemId { mount, slot: ROOT }
    }

    /// Another item of the same mount.
    pub fn at(self, slot: Slot) -> ItemId {
        ItemId { slot, ..self }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Crate {
    pub root: PathBuf,
    pub edition: Edition,
    /// By the names that its code uses.
    pub dependencies: Arc<FxHashMap<Name, Dependency>>,
    /// No manifest lists its dependencies, so it may use any crate that we know.
    pub open: bool,
    /// It is an example, a benchmark or an integration test.
    pub auxiliary: bool,
    /// Its root is a file that no target reaches.
    pub stray: bool,
    /// For a stray file, the crate that `crate::` probably means.
    pub host: Option<CrateId>,
}

impl Crate {
    /// That of a file outside any package.
    pub fn lone(root: &Path) -> Crate {
        let (root, dependencies) = (root.to_owned(), Arc::default());
        Crate {
            root,
            edition: Edition::E2021,
            dependencies,
            open: true,
            auxiliary: false,
            stray: true,
            host: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dependency {
    /// The package's real name, with `-` as `_`.
    pub package: Name,
    /// Its library, unless that is foreign.
    pub library: Option<CrateId>,
}

/// A file as one module of one crate.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Mount {
    pub file: FileId,
    pub krate: CrateId,
    /// The `mod` item.
    pub parent: Option<ItemId>,
    /// The condition on the `#[path]` that chose this file.
    pub cfg: Cfg,
}

#[derive(Debug, Default)]
pub(crate) struct Tree {
    pub crates: Vec<Crate>,
    /// For each crate, unless its root file is missing.
    pub roots: Vec<Option<MountId>>,
    pub mounts: Vec<Mount>,
    pub files: FxHashMap<PathBuf, FileId>,
    /// For each file.
    pub file_mounts: Vec<SmallVec<[MountId; 2]>>,
    /// For each `mod` item without a body.
    pub modules: FxHashMap<ItemId, SmallVec<[MountId; 2]>>,
    /// The `mod` items that were not followed, since they lead back to themselves or past [`MAX_MOUNTS`].
    pub refused: Vec<ItemId>,
    reachable: Vec<OnceLock<FxHashSet<CrateId>>>,
}

impl Tree {
    /// A file without its package or its modules.
    pub fn of_lone_file(path: &Path) -> Tree {
        let (file, mount) = (FileId(0), MountId(0));
        Tree {
            crates: vec![Crate::lone(path)],
            roots: vec![Some(mount)],
            mounts: vec![Mount { file, krate: CrateId(0), parent: None, cfg: Cfg::ALWAYS }],
            files: FxHashMap::from_iter([(path.to_owned(), file)]),
            file_mounts: vec![SmallVec::from_slice(&[mount])],
            reachable: vec![OnceLock::new()],
            ..Tree::default()
        }
    }

    pub fn mount(&self, id: MountId) -> &Mount {
        &self.mounts[id.0 as usize]
    }

    pub fn krate(&self, id: CrateId) -> &Crate {
        &self.crates[id.0 as usize]
    }

    pub fn root(&self, id: CrateId) -> Option<ItemId> {
        self.roots[id.0 as usize].map(ItemId::root)
    }

    /// Whether `other` is the crate itself or among its dependencies, however indirect.
    pub fn sees(&self, krate: CrateId, other: CrateId) -> bool {
        let reachable = || {
            let (mut seen, mut pending) = (FxHashSet::default(), vec![krate]);
            while let Some(next) = pending.pop() {
                let next = self.krate(next);
                let libraries = next.dependencies.values().filter_map(|dependency| dependency.library);
                pending.extend(libraries.chain(next.host).filter(|&library| seen.insert(library)));
            }
            seen
        };
        krate == other || self.reachable[krate.0 as usize].get_or_init(reachable).contains(&other)
    }
}

#[derive(Clone)]
pub(crate) struct Loaded {
    pub outline: Arc<Outline>,
    /// The same for all the paths that links give one file.
    pub identity: Arc<Path>,
}

/// A module whose file is yet to be found.
struct Wanted {
    krate: CrateId,
    parent: Option<ItemId>,
    cfg: Cfg,
    /// Where its file may be, each with the folder in which that file's modules would be.
    places: SmallVec<[(PathBuf, PathBuf); 2]>,
}

pub(crate) struct TreeBuilder<'a> {
    load: &'a (dyn Fn(&Path) -> Option<Loaded> + Sync),
    tree: Tree,
    files: Vec<Loaded>,
    counts: FxHashMap<(CrateId, Arc<Path>), usize>,
}

impl<'a> TreeBuilder<'a> {
    pub fn new(load: &'a (dyn Fn(&Path) -> Option<Loaded> + Sync)) -> TreeBuilder<'a> {
        TreeBuilder { load, tree: Tree::default(), files: Vec::new(), counts: FxHashMap::default() }
    }

    pub fn has_file(&self, path: &Path) -> bool {
        self.tree.files.contains_key(path)
    }

    /// Numbers the crates in order, and loads their files a level of modules at a time.
    pub fn add_crates(&mut self, crates: impl IntoIterator<Item = Crate>) {
        let mut wanted = Vec::new();
        for krate in crates {
            let places = [beside(krate.root.clone())].into_iter().collect();
            let id = CrateId(self.tree.crates.len() as u32);
            wanted.push(Wanted { krate: id, parent: None, cfg: Cfg::ALWAYS, places });
            self.tree.crates.push(krate);
            self.tree.roots.push(None);
            self.tree.reachable.push(OnceLock::new());
        }
        while !wanted.is_empty() {
            let load = self.load;
            let find = |module: &Wanted| {
                module.places.iter().find_map(|(file, folder)| Some((load(file)?, folder.clone())))
            };
            let found: Vec<_> = wanted.par_iter().map(find).collect();
            for (module, found) in std::mem::take(&mut wanted).into_iter().zip(found) {
                if let Some((loaded, folder)) = found
                    && let Some(mount) = self.mount(module, loaded)
                {
                    self.declared_modules(mount, &folder, &mut wanted);
                }
            }
        }
    }

    /// The tree, and the outline of each of its files.
    pub fn finish(self) -> (Tree, Vec<Arc<Outline>>) {
        (self.tree, self.files.into_iter().map(|loaded| loaded.outline).collect())
    }

    fn mount(&mut self, module: Wanted, loaded: Loaded) -> Option<MountId> {
        let tree = &mut self.tree;
        let mut ancestors = std::iter::successors(module.parent, |item| tree.mount(item.mount).parent);
        let count = self.counts.entry((module.krate, loaded.identity.clone())).or_default();
        let identity = |item: ItemId| &self.files[tree.mount(item.mount).file.0 as usize].identity;
        if *count == MAX_MOUNTS || (*count > 0 && ancestors.any(|item| *identity(item) == loaded.identity)) {
            tree.refused.extend(module.parent);
            return None;
        }
        *count += 1;
        let file = *tree.files.entry(loaded.outline.source.path().to_owned()).or_insert_with(|| {
            self.files.push(loaded);
            tree.file_mounts.push(SmallVec::new());
            FileId(self.files.len() as u32 - 1)
        });
        let mount = MountId(tree.mounts.len() as u32);
        tree.mounts.push(Mount { file, krate: module.krate, parent: module.parent, cfg: module.cfg });
        tree.file_mounts[file.0 as usize].push(mount);
        match module.parent {
            Some(parent) => tree.modules.entry(parent).or_default().push(mount),
            None => tree.roots[module.krate.0 as usize] = Some(mount),
        }
        Some(mount)
    }

    fn declared_modules(&self, id: MountId, folder: &Path, wanted: &mut Vec<Wanted>) {
        let mount = self.tree.mount(id);
        let outline = &self.files[mount.file.0 as usize].outline;
        let file = outline.source.path();
        let mut declared: Vec<_> = outline
            .slots()
            .filter(|(_, item)| matches!(item.kind, Kind::Module { inline: false, .. }))
            .collect();
        declared.sort_by_key(|(_, item)| item.start);
        for (slot, item) in declared {
            let Kind::Module { paths, .. } = &item.kind else { continue };
            let parent = Some(ItemId { mount: id, slot });
            let mut want = |cfg, places| wanted.push(Wanted { krate: mount.krate, parent, cfg, places });
            let (for_names, for_paths) = folders(outline, item.parent, folder);
            let mut otherwise = Cfg::ALWAYS;
            for (cfg, path) in paths {
                want(otherwise.and(cfg), [beside(normalise(&for_paths.join(path)))].into_iter().collect());
                otherwise = otherwise.and(&Cfg::Not(Box::new(cfg.clone())));
            }
            if Cfg::compatible(&[&otherwise]) {
                let mut places = usual_places(&for_names, item.name);
                if mount.parent.is_none() && self.tree.krate(mount.krate).stray {
                    let (as_module, _) = folders(outline, item.parent, &file.with_extension(""));
                    places.extend(usual_places(&as_module, item.name));
                }
                want(otherwise, places);
            }
        }
    }
}

/// A file whose modules lie beside it: a crate's root, a `mod.rs`, or the target of a `#[path]`.
fn beside(file: PathBuf) -> (PathBuf, PathBuf) {
    let folder = file.parent().unwrap_or(&file).to_owned();
    (file, folder)
}

fn usual_places(folder: &Path, name: Name) -> SmallVec<[(PathBuf, PathBuf); 2]> {
    let own = folder.join(name.as_str());
    [(folder.join(format!("{name}.rs")), own.clone()), (own.join("mod.rs"), own)].into()
}

/// The folders against which a `mod` in this scope takes its name, and its `#[path]`.
fn folders(outline: &Outline, scope: Slot, folder: &Path) -> (PathBuf, PathBuf) {
    if scope == ROOT {
        return (folder.to_owned(), beside(outline.source.path().to_owned()).1);
    }
    let item = outline.item(scope);
    let (for_names, for_paths) = folders(outline, item.parent, folder);
    let Kind::Module { paths, .. } = &item.kind else { return (for_names, for_paths) };
    let own = match paths.first() {
        Some((_, path)) => normalise(&for_paths.join(path)),
        None => for_names.join(item.name.as_str()),
    };
    (own.clone(), own)
}
