//! From paths to workspaces: with `source`, the only part of the checker that looks at the disk. It runs nothing.

mod files;
mod manifest;
mod package;
mod versions;
mod walk;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

pub(crate) use files::{Loader, Unsaved, is_on_disk};
pub(crate) use package::Package;
pub(crate) use versions::Versions;
pub use walk::PathError;
pub(crate) use walk::{absolute, walk};

use crate::analysis::Notice;
use crate::catalog::Catalog;
use crate::ir::Name;
use crate::items::Outline;
use crate::program::{Crate, CrateId, Dependency, Tree, TreeBuilder};
use manifest::Manifests;

/// Packages that belong together, by a Cargo workspace or by path dependencies; or all the files that are
/// in no package.
#[derive(Default)]
pub(crate) struct Layout {
    packages: Vec<Arc<Package>>,
    /// The files that were asked for, each with its package.
    pub files: BTreeMap<PathBuf, Option<usize>>,
}

/// A layout with its sources read.
pub(crate) struct Crates {
    pub tree: Tree,
    /// For each file.
    pub outlines: Vec<Arc<Outline>>,
    /// For each crate.
    pub packages: Vec<Option<Arc<Package>>>,
}

/// Sorts files into layouts, which also hold the packages that those files' packages belong with.
pub(crate) fn layouts(files: BTreeSet<PathBuf>, catalog: &Catalog, notices: &mut Vec<Notice>) -> Vec<Layout> {
    let mut manifests = Manifests::default();
    let mut folders = Numbering::default();
    let owner = |file: PathBuf| {
        let owner = manifests.package_around(&file).map(|folder| folders.number(&folder));
        (file, owner)
    };
    let files: Vec<_> = files.into_iter().map(owner).collect();

    // A folder is numbered when it is first mentioned, and read here when its turn comes.
    let (mut packages, mut links) = (Vec::new(), Vec::new());
    while let Some(folder) = folders.all.get(packages.len()).cloned() {
        let package = Package::read(&folder, &mut manifests);
        let mut related = manifests.members(&folder);
        if let Some(package) = &package {
            related.push(package.workspace.clone());
            let ours = package.requirements.iter().filter(|it| !is_modelled(catalog, &it.package));
            related.extend(ours.filter_map(|requirement| requirement.folder.clone()));
        }
        links.extend(related.iter().map(|other| (packages.len(), folders.number(other))));
        packages.push(package);
    }
    notices.append(&mut manifests.notices);

    let mut groups = UnionFind::new(packages.len());
    for (first, second) in links {
        groups.union(first, second);
    }
    let mut layouts: BTreeMap<Option<usize>, Layout> = BTreeMap::new();
    let mut packages: Vec<_> =
        packages.into_iter().enumerate().filter_map(|(n, it)| Some((n, it?))).collect();
    packages.sort_by(|(_, first), (_, second)| first.folder.cmp(&second.folder));
    let mut positions = FxHashMap::default();
    for (number, package) in packages {
        let layout = layouts.entry(Some(groups.find(number))).or_default();
        positions.insert(number, layout.packages.len());
        layout.packages.push(Arc::new(package));
    }
    for (file, owner) in files {
        let layout = layouts.entry(owner.map(|number| groups.find(number))).or_default();
        layout.files.insert(file, owner.and_then(|number| positions.get(&number).copied()));
    }
    layouts.into_values().collect()
}

fn is_modelled(catalog: &Catalog, package: &str) -> bool {
    catalog.packages().any(|modelled| modelled == package)
}

#[derive(Default)]
struct Numbering {
    all: Vec<PathBuf>,
    numbers: FxHashMap<PathBuf, usize>,
}

impl Numbering {
    /// Links can give a folder any number of paths, so it is known by its real one.
    fn number(&mut self, folder: &Path) -> usize {
        if let Some(&number) = self.numbers.get(folder) {
            return number;
        }
        let number = *self.numbers.entry(files::identity(folder)).or_insert(self.all.len());
        if number == self.all.len() {
            self.all.push(folder.to_owned());
        }
        self.numbers.insert(folder.to_owned(), number);
        number
    }
}

impl Layout {
    /// Follows every target's modules, then makes a crate of each file that none of them reached.
    pub fn load(&self, catalog: &Catalog, loader: &Loader) -> Crates {
        let load = |path: &Path| loader.load(path);
        let mut builder = TreeBuilder::new(&load);
        let mut first_crates = Vec::new();
        let mut packages = Vec::new();
        for package in &self.packages {
            first_crates.push(CrateId(packages.len() as u32));
            packages.extend(package.targets.iter().map(|_| Some(package.clone())));
        }
        let dependencies = self.dependencies(catalog, &first_crates);
        builder.add_crates(self.packages.iter().zip(&dependencies).flat_map(|(package, dependencies)| {
            package.targets.iter().map(|target| Crate {
                root: target.root.clone(),
                edition: target.edition,
                dependencies: dependencies.clone(),
                open: package.is_broken,
                auxiliary: target.auxiliary,
                stray: false,
                host: None,
            })
        }));

        let mut strays: Vec<_> = self.files.iter().filter(|(file, _)| !builder.has_file(file)).collect();
        loader.preload(strays.iter().map(|(file, _)| file.as_path()).collect());
        // Those that may declare others as modules come first.
        strays.sort_by_cached_key(|(file, _)| (file.components().count(), !loader.declares_modules(file)));
        for (file, &owner) in strays {
            if builder.has_file(file) {
                continue;
            }
            let mut krate = Crate::lone(file);
            if let Some(owner) = owner {
                let package = &self.packages[owner];
                let main_folder = package.targets.first().and_then(|target| target.root.parent());
                krate.edition = package.edition;
                krate.dependencies = dependencies[owner].clone();
                krate.host =
                    main_folder.filter(|folder| file.starts_with(folder)).map(|_| first_crates[owner]);
            }
            builder.add_crates([krate]);
            packages.push(owner.map(|owner| self.packages[owner].clone()));
        }
        let (tree, outlines) = builder.finish();
        Crates { tree, outlines, packages }
    }

    /// For each package, the crates that its targets can name, its own library among them.
    fn dependencies(
        &self,
        catalog: &Catalog,
        first_crates: &[CrateId],
    ) -> Vec<Arc<FxHashMap<Name, Dependency>>> {
        let libraries: FxHashMap<_, _> = (self.packages.iter().zip(first_crates))
            .filter(|(package, _)| !is_modelled(catalog, &package.name))
            .filter_map(|(package, &id)| Some((files::identity(&package.folder), (package.library?, id))))
            .collect();
        let library = |folder: &Path| libraries.get(&files::identity(folder)).copied();
        let of_package = |package: &Arc<Package>| {
            let id = library(&package.folder).map(|(_, id)| id);
            let own = package.library.map(|name| (name, Dependency { package: package.name, library: id }));
            let others = package.requirements.iter().map(|requirement| {
                let found = requirement.folder.as_deref().and_then(library);
                let name = requirement.rename.or(found.map(|(name, _)| name)).unwrap_or(requirement.package);
                (name, Dependency { package: requirement.package, library: found.map(|(_, id)| id) })
            });
            Arc::new(own.into_iter().chain(others).collect())
        };
        self.packages.iter().map(of_package).collect()
    }
}
