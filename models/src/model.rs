//! A model's folder, in either language: from its description to a running harness, and to a store.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use dpi_checker::source;
use dpi_engine::Options;
use dpi_engine::harness::Harness;
use dpi_engine::rule::Rule;
use dpi_engine::signature::Signature;
use dpi_engine::store::{Library, Store};

use crate::process::ProcessHarness;
use crate::{Description, Error, Replay, description, java, replay, rust, witness};

pub const DESCRIPTION_FILE: &str = "model.toml";
pub const STORE_FILE: &str = "store.json";

/// A description that has been read and checked.
pub struct Model {
    path: PathBuf,
    language: Language,
}

enum Language {
    Rust(Box<Description>),
    Java(Box<java::Description>),
}

/// A harness that is ready to run.
pub struct Built<'a> {
    pub harness: Box<dyn Harness + 'a>,
    pub library: Library,
    /// The versions that the harness was built with, and the file beside the description that pins them.
    pub lock: Option<(PathBuf, String)>,
}

/// Where harnesses are built: `DPI_CACHE_DIR`, or else a folder in the user's cache.
pub fn cache_folder() -> Result<PathBuf, Error> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let of_user = || {
        let system = variable(if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_CACHE_HOME" });
        let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
        Some(system.or_else(|| Some(env::home_dir()?.join(in_home)))?.join("dpi"))
    };
    let folder = variable("DPI_CACHE_DIR").or_else(of_user);
    let folder =
        folder.ok_or_else(|| Error("there is no home folder to build in; set DPI_CACHE_DIR".to_owned()))?;
    std::path::absolute(&folder).map_err(|error| Error::in_file(&folder, error))
}

impl Model {
    /// `path` is a model's folder, or its description.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let path = if path.is_dir() { path.join(DESCRIPTION_FILE) } else { path.to_owned() };
        let text = source::read(&path).map_err(|error| Error::in_file(&path, error))?;
        let language = match description::is_java(&path, &text)? {
            true => Language::Java(java::Description::parse(&path, &text)?.into()),
            false => Language::Rust(Description::parse(&path, &text)?.into()),
        };
        Ok(Self { path, language })
    }

    pub fn name(&self) -> &str {
        match &self.language {
            Language::Rust(description) => description.name(),
            Language::Java(description) => description.name(),
        }
    }

    /// The description's file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn signature(&self) -> Signature {
        match &self.language {
            Language::Rust(description) => description.signature(),
            Language::Java(description) => description.signature().clone(),
        }
    }

    /// The miner's defaults, with what the description overrides.
    pub fn options(&self) -> Options {
        let defaults = Options::default();
        let limits = match &self.language {
            Language::Rust(description) => description.limits,
            Language::Java(description) => description.limits(),
        };
        Options {
            threshold: limits.threshold.unwrap_or(defaults.threshold),
            width: limits.width.unwrap_or(defaults.width),
            validation: limits.validation.unwrap_or(defaults.validation),
            budget: limits.budget.unwrap_or(defaults.budget),
            ..defaults
        }
    }

    /// Generates the harness under `cache` and compiles it. Only Java has a class path.
    pub fn build(&self, cache: &Path, class_path: Option<&OsStr>) -> Result<Built<'_>, Error> {
        match &self.language {
            Language::Rust(_) if class_path.is_some() => {
                Err(Error::in_file(&self.path, "a Rust model has no class path"))
            }
            Language::Rust(description) => rust::build(description, cache, None),
            Language::Java(description) => {
                let java::Prepared { launch, library } = description.prepare(cache, class_path)?;
                let harness = ProcessHarness::new(launch, description.signature());
                let harness = harness.map_err(|error| Error::in_file(&self.path, error))?;
                Ok(Built { harness: Box::new(harness), library, lock: None })
            }
        }
    }

    /// Runs the witnesses of a store that was mined from this model.
    pub fn replay(
        &self,
        store: &Store,
        cache: &Path,
        class_path: Option<&OsStr>,
    ) -> Result<Vec<Replay>, Error> {
        if store.signature != self.signature() {
            return Err(Error::in_file(
                &self.path,
                "the store was mined from another description; mine it again",
            ));
        }
        match &self.language {
            Language::Rust(description) if class_path.is_none() => rust::replay(description, store, cache),
            _ => {
                let Built { mut harness, library, .. } = self.build(cache, class_path)?;
                let replay =
                    replay::traces(&mut *harness, library, &store.signature, &Vec::from_iter(&store.rules));
                Ok(vec![replay.map_err(|error| Error::in_file(&self.path, error))?])
            }
        }
    }

    /// Removes the failures of each operation that never succeeded, and returns a warning for it. They say only that
    /// no sample or state suited the call. An operation for one constant argument may well always fail.
    pub fn discard_unfounded(&self, rules: &mut Vec<Rule>) -> Vec<String> {
        let Language::Rust(description) = &self.language else { return Vec::new() };
        let mut warnings = Vec::new();
        for call in
            description.operations().filter(|call| call.parameters.iter().all(|it| it.equals.is_none()))
        {
            let is_of_call = |rule: &Rule| Some(rule.operation) == call.operation;
            let outcomes: Option<Vec<_>> =
                rules.iter().filter(|rule| is_of_call(rule)).map(|rule| rule.exception.as_ref()).collect();
            let Some(failure) = outcomes.as_ref().and_then(|failures| failures.first()) else { continue };
            let (owner, name) = (description.owner_name(&call.owner), &call.name);
            let how = [failure.name.as_str(), &failure.message].join(if failure.message.is_empty() {
                ""
            } else {
                ": "
            });
            warnings.push(format!("`{owner}.{name}` never succeeded ({how}), so it gets no rule; add a sample or a call that lets it"));
            rules.retain(|rule| !is_of_call(rule));
        }
        warnings
    }

    /// The store for rules that were mined from this model.
    pub fn store(&self, library: Library, seed: u64, rules: Vec<Rule>) -> Store {
        let binding = match &self.language {
            Language::Rust(description) => {
                let mut binding = serde_json::json!(description.binding());
                binding["summary"] = description.summary.as_str().into();
                binding[witness::KEY] = serde_json::json!(witness::render_all(description, &rules));
                binding
            }
            Language::Java(_) => serde_json::Value::Null,
        };
        Store { model: self.name().to_owned(), library, seed, signature: self.signature(), binding, rules }
    }
}
