//! Cargo.toml files, each read once, and the workspaces that they form.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use toml::{Table, Value};

use super::files::read_regular;
use crate::analysis::{Notice, NoticeKind};
use crate::source::{Source, normalise};

pub(super) struct Manifest {
    /// Read leniently: a key of the wrong type counts as absent.
    table: Table,
    /// It did not parse, so `table` has only the lines that do.
    pub is_broken: bool,
}

impl Manifest {
    pub fn get(&self, keys: &[&str]) -> Option<&Value> {
        let (first, rest) = keys.split_first()?;
        rest.iter().try_fold(self.table.get(*first)?, |value, key| value.get(key))
    }

    pub fn text(&self, keys: &[&str]) -> Option<&str> {
        self.get(keys)?.as_str()
    }

    pub fn list(&self, keys: &[&str]) -> &[Value] {
        self.get(keys).and_then(Value::as_array).map_or(&[], Vec::as_slice)
    }

    pub fn is_package(&self) -> bool {
        self.get(&["package"]).is_some() || (self.is_broken && self.get(&["workspace"]).is_none())
    }
}

#[derive(Default)]
pub(super) struct Manifests {
    by_folder: FxHashMap<PathBuf, Option<Rc<Manifest>>>,
    pub notices: Vec<Notice>,
}

impl Manifests {
    pub fn get(&mut self, folder: &Path) -> Option<Rc<Manifest>> {
        if let Some(known) = self.by_folder.get(folder) {
            return known.clone();
        }
        let manifest = self.read(&folder.join("Cargo.toml")).map(Rc::new);
        self.by_folder.insert(folder.to_owned(), manifest.clone());
        manifest
    }

    /// The folder of the package that a file is in.
    pub fn package_around(&mut self, file: &Path) -> Option<PathBuf> {
        let (folder, manifest) =
            file.ancestors().skip(1).find_map(|folder| Some((folder, self.get(folder)?)))?;
        manifest.is_package().then(|| folder.to_owned())
    }

    /// The folder of a package's workspace, which is its own if it has none.
    pub fn workspace_of(&mut self, package: &Path) -> PathBuf {
        if let Some(named) = self.get(package).as_ref().and_then(|own| own.text(&["package", "workspace"])) {
            return normalise(&package.join(named));
        }
        let is_root = |folder: &&Path| {
            self.get(folder).is_some_and(|manifest| {
                let is_listed = |key| {
                    let mut entries = manifest.list(&["workspace", key]).iter().filter_map(Value::as_str);
                    entries.any(|entry| package.starts_with(normalise(&folder.join(entry))))
                };
                manifest.get(&["workspace"]).is_some() && (!is_listed("exclude") || is_listed("members"))
            })
        };
        package.ancestors().find(is_root).unwrap_or(package).to_owned()
    }

    /// The members that the manifest in a folder lists.
    pub fn members(&mut self, folder: &Path) -> Vec<PathBuf> {
        let Some(manifest) = self.get(folder) else { return Vec::new() };
        let base = PathBuf::from(glob::Pattern::escape(&folder.to_string_lossy()));
        let patterns = manifest.list(&["workspace", "members"]).iter().filter_map(Value::as_str);
        // `**` would follow links in circles. Members that only it reaches are found by their files.
        let expand =
            |pattern: &str| glob::glob(&base.join(pattern.replace("**", "*")).to_string_lossy()).ok();
        let found = patterns.filter_map(expand).flatten().flatten().map(|member| normalise(&member));
        found.filter(|member| self.get(member).is_some() && self.workspace_of(member) == folder).collect()
    }

    fn read(&mut self, path: &Path) -> Option<Manifest> {
        let consequence = "its package is checked by what could be made of it";
        let text = match read_regular(path) {
            Ok(text) => text,
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
                    || !path.exists() =>
            {
                return None;
            }
            Err(error) => {
                let message = format!("{error}; {consequence}");
                self.notices.push(Notice::of_file(path, NoticeKind::BrokenManifest, message));
                return Some(Manifest { table: Table::new(), is_broken: true });
            }
        };
        match text.parse::<Table>() {
            Ok(table) => Some(Manifest { table, is_broken: false }),
            Err(error) => {
                let line =
                    error.span().map(|span| Source::new(path, text.as_str()).position(span.start).line);
                let message = format!("not valid TOML: {}; {consequence}", error.message().trim_end());
                self.notices
                    .push(Notice { line, ..Notice::of_file(path, NoticeKind::BrokenManifest, message) });
                Some(Manifest { table: salvage(&text), is_broken: true })
            }
        }
    }
}

/// The lines that parse on their own, each under the last header. While one line is half typed, the
/// edition and most dependencies are still known.
fn salvage(text: &str) -> Table {
    let (mut all, mut header) = (Table::new(), "");
    for line in text.lines().map(str::trim) {
        let is_header = line.starts_with('[');
        header = if is_header { line } else { header };
        if let Ok(table) = format!("{header}\n{}", if is_header { "" } else { line }).parse() {
            merge(&mut all, table);
        }
    }
    all
}

fn merge(into: &mut Table, more: Table) {
    for (key, value) in more {
        match (into.get_mut(&key), value) {
            (Some(Value::Table(known)), Value::Table(more)) => merge(known, more),
            (Some(Value::Array(known)), Value::Array(more)) => known.extend(more),
            (Some(_), _) => {}
            (None, value) => drop(into.insert(key, value)),
        }
    }
}
