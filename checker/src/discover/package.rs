//! A package's edition, dependencies and targets, as Cargo would find them.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use toml::Value;

use super::manifest::{Manifest, Manifests};
use crate::ir::Name;
use crate::program::Edition;
use crate::source::normalise;

/// Each kind of target: its key in a manifest, the key that turns its discovery off, and its folder.
const TARGET_KINDS: [(&str, &str, &str); 4] = [
    ("bin", "autobins", "src/bin"),
    ("example", "autoexamples", "examples"),
    ("test", "autotests", "tests"),
    ("bench", "autobenches", "benches"),
];

/// Where two of these name one crate, the later wins.
const DEPENDENCY_KINDS: [&str; 5] =
    ["build_dependencies", "build-dependencies", "dev_dependencies", "dev-dependencies", "dependencies"];

/// Names have `-` written as `_`.
#[derive(Debug)]
pub(crate) struct Package {
    pub(super) folder: PathBuf,
    pub(super) workspace: PathBuf,
    pub(super) name: Name,
    pub(super) version: Option<String>,
    pub(super) edition: Edition,
    /// The name of its library, which is then its first target.
    pub(super) library: Option<Name>,
    pub(super) targets: Vec<Target>,
    pub(super) requirements: Vec<Requirement>,
    pub(super) is_broken: bool,
}

#[derive(Debug)]
pub(super) struct Target {
    pub root: PathBuf,
    pub edition: Edition,
    pub auxiliary: bool,
}

#[derive(Debug)]
pub(super) struct Requirement {
    pub package: Name,
    pub rename: Option<Name>,
    pub version: Option<String>,
    /// That of a path dependency.
    pub folder: Option<PathBuf>,
}

pub(super) fn crate_name(name: &str) -> Name {
    Name::from(&name.replace('-', "_"))
}

fn edition(value: &Value) -> Option<Edition> {
    Some(match value.as_str()? {
        "2015" => Edition::E2015,
        "2018" => Edition::E2018,
        "2021" => Edition::E2021,
        _ => Edition::E2024,
    })
}

/// A package's manifest beside that of its workspace.
struct Reader<'a> {
    folder: &'a Path,
    own: &'a Manifest,
    workspace_folder: &'a Path,
    workspace: &'a Manifest,
}

impl Package {
    pub(super) fn read(folder: &Path, manifests: &mut Manifests) -> Option<Package> {
        let own = manifests.get(folder).filter(|own| own.is_package())?;
        let workspace_folder = manifests.workspace_of(folder);
        let workspace = manifests.get(&workspace_folder).unwrap_or_else(|| own.clone());
        let reader = Reader { folder, own: &own, workspace_folder: &workspace_folder, workspace: &workspace };
        let folder_name = folder.file_name().unwrap_or_default().to_string_lossy();
        let name = own.text(&["package", "name"]).unwrap_or(&folder_name);
        let is_unsaid = own.get(&["package", "edition"]).is_none() && !own.is_broken;
        let edition = reader.inherited("edition").and_then(edition);
        let edition = edition.unwrap_or(if is_unsaid { Edition::E2015 } else { Edition::E2021 });
        let library = reader.library(edition);
        let library_name = crate_name(own.text(&["lib", "name"]).unwrap_or(name));
        let has_library = library.is_some();
        let mut roots = FxHashSet::default();
        let targets = library.into_iter().chain(reader.other_targets(edition));
        Some(Package {
            folder: folder.to_owned(),
            name: crate_name(name),
            version: reader.inherited("version").and_then(Value::as_str).map(str::to_owned),
            edition,
            library: has_library.then_some(library_name),
            targets: targets.filter(|target| roots.insert(target.root.clone())).collect(),
            requirements: reader.requirements(),
            is_broken: own.is_broken || workspace.is_broken,
            workspace: workspace_folder,
        })
    }
}

impl Reader<'_> {
    fn inherited(&self, key: &str) -> Option<&Value> {
        let own = self.own.get(&["package", key])?;
        if own.is_table() { self.workspace.get(&["workspace", "package", key]) } else { Some(own) }
    }

    fn target(&self, path: impl AsRef<Path>, entry: Option<&Value>, default: Edition) -> Option<Target> {
        let edition = entry.and_then(|entry| edition(entry.get("edition")?)).unwrap_or(default);
        let root = normalise(&self.folder.join(path));
        root.exists().then_some(Target { root, edition, auxiliary: false })
    }

    fn library(&self, edition: Edition) -> Option<Target> {
        self.target(self.own.text(&["lib", "path"]).unwrap_or("src/lib.rs"), self.own.get(&["lib"]), edition)
    }

    fn other_targets(&self, edition: Edition) -> Vec<Target> {
        let mut targets = Vec::new();
        for (kind, switch, folder) in TARGET_KINDS {
            let earlier = targets.len();
            for entry in self.own.list(&[kind]) {
                let text = |key| entry.get(key).and_then(Value::as_str);
                let named = text("name")
                    .map(|name| [format!("{folder}/{name}.rs"), format!("{folder}/{name}/main.rs")]);
                let mut places =
                    text("path").map(str::to_owned).into_iter().chain(named.into_iter().flatten());
                targets.extend(places.find_map(|place| self.target(place, Some(entry), edition)));
            }
            if kind == "bin" {
                targets.extend(self.target("src/main.rs", None, edition));
            }
            if self.own.get(&["package", switch]).and_then(Value::as_bool) != Some(false) {
                let entries = std::fs::read_dir(self.folder.join(folder)).into_iter().flatten().flatten();
                let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
                paths.sort();
                targets.extend(paths.into_iter().filter_map(|path| {
                    let is_file = path.extension().is_some_and(|extension| extension == "rs");
                    self.target(if is_file { path } else { path.join("main.rs") }, None, edition)
                }));
            }
            targets[earlier..].iter_mut().for_each(|target| target.auxiliary = kind != "bin");
        }
        targets.extend(self.target(
            self.own.text(&["package", "build"]).unwrap_or("build.rs"),
            None,
            edition,
        ));
        targets
    }

    /// Those of every kind and for every platform, since all code is checked.
    fn requirements(&self) -> Vec<Requirement> {
        let platforms = self.own.get(&["target"]).and_then(Value::as_table);
        let lists = DEPENDENCY_KINDS.into_iter().flat_map(|kind| {
            let specific =
                platforms.into_iter().flatten().filter_map(move |(_, platform)| platform.get(kind));
            specific.chain(self.own.get(&[kind]))
        });
        lists.filter_map(Value::as_table).flatten().map(|(key, entry)| self.requirement(key, entry)).collect()
    }

    fn requirement(&self, key: &str, own: &Value) -> Requirement {
        let shared =
            own.get("workspace").and_then(|_| self.workspace.get(&["workspace", "dependencies", key]));
        let (entry, base) = shared.map_or((own, self.folder), |shared| (shared, self.workspace_folder));
        let text = |field| entry.get(field).and_then(Value::as_str);
        let package = text("package").unwrap_or(key);
        let patch = || {
            let mut sources = self.workspace.get(&["patch"])?.as_table()?.values();
            Some(
                self.workspace_folder
                    .join(sources.find_map(|source| source.get(package)?.get("path")?.as_str())?),
            )
        };
        Requirement {
            package: crate_name(package),
            rename: text("package").map(|_| crate_name(key)),
            version: entry.as_str().or(text("version")).map(str::to_owned),
            folder: text("path").map(|path| base.join(path)).or_else(patch).map(|folder| normalise(&folder)),
        }
    }
}
