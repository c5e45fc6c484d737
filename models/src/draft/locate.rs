//! Finds a library's source, and reads from its Cargo.toml what scanning needs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use dpi_checker::program::Edition;
use dpi_checker::source;
use semver::Version;
use toml::{Table, Value};

use crate::{Error, cache_folder, rust};

const MANIFEST: &str = "Cargo.toml";

pub(super) struct Package {
    pub name: String,
    /// The first segment of its paths.
    pub crate_name: String,
    pub folder: PathBuf,
    /// The library's root file.
    pub root: PathBuf,
    /// `None` unless it comes from the registry.
    pub version: Option<Version>,
    pub edition: Edition,
    /// Those that are on by default.
    pub features: BTreeSet<String>,
}

pub(super) fn package(library: &str) -> Result<Package, Error> {
    let path = Path::new(library);
    if path.exists() {
        let folder = if path.ends_with(MANIFEST) { path.parent().unwrap_or(path) } else { path };
        return read(folder, None);
    }
    let (name, requirement) =
        library.split_once('@').map_or((library, None), |(name, version)| (name, Some(version)));
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c)) {
        return Err(Error::in_file(path, "there is no such folder, and this is no crate's name"));
    }
    let manifest = table(Path::new(MANIFEST)).unwrap_or_default();
    let entry = manifest.get("dependencies").and_then(|dependencies| dependencies.get(name));
    if let (Some(folder), None) = (entry.and_then(|entry| entry.get("path")?.as_str()), requirement) {
        return read(Path::new(folder), None);
    }
    let declared = entry.and_then(|entry| entry.as_str().or_else(|| entry.get("version")?.as_str()));
    let exact =
        requirement.map(str::to_owned).or_else(|| locked(name)).map(|text| match Version::parse(&text) {
            Ok(version) => format!("={version}"),
            Err(_) => text,
        });
    let fetched = rust::fetch(name, exact.as_deref().or(declared).unwrap_or("*"), &cache_folder()?)?;
    read(fetched.manifest_path.parent().unwrap_or(path), Some(fetched.version))
}

/// The version that the working directory's Cargo.lock has.
fn locked(name: &str) -> Option<String> {
    let lock = table(Path::new("Cargo.lock")).ok()?;
    let is_it = |package: &&Value| package.get("name").and_then(Value::as_str) == Some(name);
    Some(lock.get("package")?.as_array()?.iter().rfind(is_it)?.get("version")?.as_str()?.to_owned())
}

fn table(path: &Path) -> Result<Table, Error> {
    let text = source::read(path).map_err(|error| Error::in_file(path, error))?;
    text.parse().map_err(|error: toml::de::Error| Error::in_file(path, error.message()))
}

fn read(folder: &Path, version: Option<Version>) -> Result<Package, Error> {
    if folder.is_file() {
        return Err(Error::in_file(
            folder,
            "this is a file; give the folder that has the library's Cargo.toml",
        ));
    }
    let path = folder.join(MANIFEST);
    let manifest = table(&path)?;
    let entry = |table: &str, key: &str| manifest.get(table)?.get(key);
    let text = |table: &str, key: &str| entry(table, key)?.as_str();
    let name = text("package", "name")
        .ok_or_else(|| Error::in_file(&path, "it has no package; give the folder of one"))?;
    let root = folder.join(text("lib", "path").unwrap_or("src/lib.rs"));
    if !root.is_file() {
        return Err(Error::in_file(
            &path,
            format_args!("`{name}` has no library, and only a library can be mined"),
        ));
    }
    let edition = match entry("package", "edition").map(Value::as_str) {
        None | Some(Some("2015")) => Edition::E2015,
        _ => Edition::E2021,
    };
    let (mut features, mut pending) = (BTreeSet::new(), vec!["default"]);
    while let Some(feature) = pending.pop() {
        if features.insert(feature.to_owned()) {
            let implied = entry("features", feature).and_then(Value::as_array);
            pending.extend(implied.into_iter().flatten().filter_map(Value::as_str));
        }
    }
    let crate_name = text("lib", "name").unwrap_or(name).replace('-', "_");
    Ok(Package {
        name: name.to_owned(),
        crate_name,
        folder: folder.to_owned(),
        root,
        version,
        edition,
        features,
    })
}
