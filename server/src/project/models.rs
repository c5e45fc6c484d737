//! The models in force: those built in, and a project's own stores, which replace any of the same name.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, OnceLock};

use dpi_checker::catalog::{Catalog, Model};
use dpi_checker::source;
use dpi_engine::store::Store;
use dpi_engine::wording;
use dpi_models::{EMBEDDED, Embedded};
use rayon::prelude::*;

use super::{Project, Root, noting};
use crate::error::{Error, Result};
use crate::paths;

/// The name of the store in a model's folder.
pub const STORE: &str = "store.json";

/// Parsed once, so that all projects also share what has been worked out from their rules.
static BUILT_IN: LazyLock<Vec<Result<Entry>>> = LazyLock::new(|| {
    let parse = |model: &Embedded| {
        Entry::parse(model.store, None)
            .map_err(|cause| Error::new(format_args!("the built-in model `{}`: {cause}", model.name)))
    };
    EMBEDDED.par_iter().map(parse).collect()
});

pub struct Models {
    /// A project's own come first, and so win a type that two models claim.
    entries: Vec<Entry>,
    catalog: OnceLock<Arc<Catalog>>,
}

#[derive(Clone)]
pub struct Entry {
    store: Arc<Store>,
    file: Option<PathBuf>,
    /// `None` for a model of another language.
    model: Option<Arc<Model>>,
}

impl Models {
    /// Those of the working directory.
    pub fn here() -> Result<Self> {
        Ok(Project::load(Root::of(&paths::working_directory()?), &[]).strictly()?.models)
    }

    /// A store of a later source replaces one of an earlier source. Within one source, names must differ.
    pub(super) fn load(sources: &[Vec<PathBuf>], problems: &mut Vec<Error>) -> Self {
        let mut entries = Vec::<Entry>::new();
        for files in sources.iter().rev() {
            for file in files {
                let Some(entry) = noting(problems, Entry::read(file)) else { continue };
                match entries.iter().find(|other| other.name() == entry.name()).and_then(Entry::file) {
                    Some(other) if other != file && files.iter().any(|sibling| sibling == other) => {
                        let cause = format!("the model `{}` is also in {}", entry.name(), other.display());
                        problems.push(Error::in_file(file, cause));
                    }
                    Some(_) => {}
                    None => entries.push(entry),
                }
            }
        }
        for built_in in BUILT_IN.iter().filter_map(|entry| noting(problems, entry.clone())) {
            if entries.iter().all(|entry| entry.name() != built_in.name()) {
                entries.push(built_in);
            }
        }
        Self { entries, catalog: OnceLock::new() }
    }

    /// By name.
    pub fn iter(&self) -> impl Iterator<Item = &Entry> {
        let mut entries: Vec<_> = self.entries.iter().collect();
        entries.sort_by_key(|entry| entry.name());
        entries.into_iter()
    }

    pub fn get(&self, name: &str) -> Result<&Entry> {
        self.entries.iter().find(|entry| entry.name() == name).ok_or_else(|| {
            Error::new(match closest(name, self.entries.iter().map(Entry::name)) {
                Some(known) => format!("there is no model `{name}`; did you mean `{known}`?"),
                None => format!("there is no model `{name}`; `dpi models` lists them"),
            })
        })
    }

    pub(super) fn catalog(&self) -> Arc<Catalog> {
        let models = || self.entries.iter().filter_map(|entry| entry.model.as_deref().cloned()).collect();
        self.catalog.get_or_init(|| Arc::new(Catalog::new(models()))).clone()
    }
}

impl Entry {
    fn read(file: &Path) -> Result<Self> {
        let text = source::read(file).map_err(|cause| Error::in_file(file, cause))?;
        Self::parse(&text, Some(file)).map_err(|cause| Error::in_file(file, cause))
    }

    fn parse(text: &str, file: Option<&Path>) -> Result<Self> {
        let store = Arc::new(Store::from_json(text)?);
        let model = dpi_models::checker_model(store.clone())?.map(Arc::new);
        Ok(Self { store, file: file.map(Path::to_owned), model })
    }

    pub fn name(&self) -> &str {
        &self.store.model
    }

    /// `None` for a model that is built in.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Whether Rust code is checked against it.
    pub fn is_checked(&self) -> bool {
        self.model.is_some()
    }

    /// Each full code of the exception rules, with a sentence on the first rule that has it.
    pub fn exception_rules(&self) -> Vec<(String, String)> {
        let store = self.store();
        let coded = store.rules.iter().filter_map(|rule| Some((&rule.cause.as_ref()?.code, rule)));
        let mut seen = HashSet::new();
        let firsts = coded.filter(|&(code, _)| seen.insert(code));
        firsts
            .map(|(code, rule)| (format!("{}/{code}", self.name()), wording::summary(store, rule)))
            .collect()
    }
}

/// The stores that a setting names: a file, a model's folder, or a folder like `.dpi`.
pub(super) fn stores_at(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.metadata().map_err(|cause| Error::in_file(path, cause))?.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    if path.join(STORE).exists() {
        return Ok(vec![path.join(STORE)]);
    }
    let stores = stores_in(path)?;
    if stores.is_empty() {
        return Err(Error::in_file(path, "this folder has no store; `dpi mine` writes one"));
    }
    Ok(stores)
}

/// `NAME.json` and `NAME/store.json` in a folder, sorted. Hidden files are an editor's or a write's own.
pub(super) fn stores_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let unreadable = |cause| Error::in_file(folder, cause);
    let mut stores = Vec::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let path = entry.path();
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        } else if path.is_dir() {
            stores.extend(Some(path.join(STORE)).filter(|store| store.exists()));
        } else if path.extension().is_some_and(|extension| extension == "json") {
            stores.push(path);
        }
    }
    stores.sort();
    Ok(stores)
}

/// The name that was probably meant.
pub fn closest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let near = known.map(|known| (strsim::damerau_levenshtein(name, known), known));
    near.filter(|&(distance, _)| distance <= name.len().div_ceil(4)).min().map(|(_, known)| known)
}
