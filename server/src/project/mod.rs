//! A project's policy: which models are in force, which files are checked, and which findings are shown.

mod allow;
mod allow_edits;
mod baseline;
mod config;
mod models;
mod root;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use dpi_checker::analysis::{FileFindings, Request};

pub use allow::RULES as ALLOW_RULES;
pub use allow_edits::{allowing, removing_allow};
pub use baseline::Baseline;
pub use config::Levels;
pub use models::{Entry, Models, STORE, closest};
pub use root::{Assignments, BASELINE, PROJECT_FILES, Root, STORES, assign};

use allow::Allows;
use config::Config;
use root::{Boundary, CONFIG};

use crate::diagnostic::{Diagnostic, model_of};
use crate::error::{Error, Result};
use crate::terminal::printable;

pub struct Project {
    root: Root,
    config: Arc<Config>,
    models: Models,
    baseline: Option<Baseline>,
    boundary: Arc<Boundary>,
    /// The stores, and folders of stores, that the configuration and the editor name.
    named_models: Vec<PathBuf>,
    stamps: Vec<Stamp>,
}

/// A project without the files that could not be used.
pub struct Loaded {
    pub project: Project,
    pub problems: Vec<Error>,
}

impl Loaded {
    pub fn strictly(self) -> Result<Project> {
        self.problems.into_iter().next().map_or(Ok(self.project), Err)
    }
}

/// One file's diagnostics, before the baseline.
pub struct Review {
    /// Sorted by place.
    pub diagnostics: Vec<Diagnostic>,
    /// The findings that a comment allows.
    pub allowed: usize,
}

/// A file's path, and its length and time if it exists.
type Stamp = (PathBuf, Option<(u64, Option<SystemTime>)>);

impl Project {
    /// `extra_models` come after those of the configuration, and so override them.
    pub fn load(root: Root, extra_models: &[PathBuf]) -> Loaded {
        let mut problems = Vec::new();
        // Each file is stamped before it is read, so that a change in between is noticed later.
        let mut stamps = policy_stamps(&root);
        let config_path = root.find(CONFIG);
        let config = config_path.as_deref().and_then(|path| noting(&mut problems, Config::read(path)));
        let config = config.unwrap_or_default();
        let baseline = root.find(BASELINE).and_then(|path| noting(&mut problems, Baseline::read(&path)));

        let named_models = [&config.models, extra_models].concat();
        let stores = store_files(&root, &named_models, &mut problems);
        stamps.extend(stores.iter().flatten().cloned().map(stamp));
        let models = Models::load(&stores, &mut problems);

        let boundary = Arc::new(Boundary::new(root.clone()));
        let project =
            Self { root, config: Arc::new(config), models, baseline, boundary, named_models, stamps };
        if let Some(path) = config_path.filter(|_| problems.is_empty()) {
            let unknown = project.config.levels.keys().filter_map(|key| project.unknown_name(key));
            problems.extend(
                unknown
                    .map(|cause| Error::in_file(&path, format_args!("in `levels`: {}", printable(&cause)))),
            );
        }
        Loaded { project, problems }
    }

    pub fn root(&self) -> &Root {
        &self.root
    }

    pub fn models(&self) -> &Models {
        &self.models
    }

    pub fn baseline_path(&self) -> Option<&Path> {
        self.baseline.as_ref().map(Baseline::path)
    }

    /// Whether the configuration, the baseline or a store has changed, appeared or vanished since loading.
    pub fn is_stale(&self) -> bool {
        let stores = store_files(&self.root, &self.named_models, &mut Vec::new());
        let now = policy_stamps(&self.root).into_iter().chain(stores.into_iter().flatten().map(stamp));
        !now.eq(self.stamps.iter().cloned())
    }

    /// Whether a nested project has appeared or vanished. It looks at every folder with source in it.
    pub fn has_new_boundary(&self) -> bool {
        self.boundary.has_moved()
    }

    pub fn depends_on(&self, file: &Path) -> bool {
        self.stamps.iter().any(|(path, _)| path == file)
    }

    pub fn excludes(&self, file: &Path) -> bool {
        self.config.excludes(file)
    }

    /// Asks for this project's files under `paths`, and not for those of projects nested in it.
    pub fn request(&self, paths: &BTreeSet<PathBuf>) -> Request {
        let (config, boundary) = (self.config.clone(), self.boundary.clone());
        Request {
            catalog: self.models.catalog(),
            paths: paths.iter().cloned().collect(),
            exclude: Arc::new(move |file| config.excludes(file) || !boundary.is_own(file)),
        }
    }

    /// The projects under `paths` that checks have come upon so far.
    pub fn nested(&self, paths: &BTreeSet<PathBuf>) -> Assignments {
        self.boundary.nested(paths)
    }

    /// Applies the file's comments and the levels, of which `overrides` win over the configuration's.
    pub fn review(&self, file: &FileFindings, overrides: &Levels) -> Review {
        let mut allows = Allows::of(&file.source);
        let mut diagnostics: Vec<_> = file.findings.iter().map(Diagnostic::from).collect();
        diagnostics.retain(|diagnostic| !allows.suppress(diagnostic));
        let allowed = file.findings.len() - diagnostics.len();
        diagnostics.extend(allows.into_hints(|name| self.unknown_name(name)));
        diagnostics.retain_mut(|diagnostic| {
            let level = overrides.of(&diagnostic.code).or_else(|| self.config.levels.of(&diagnostic.code));
            let severity = level.map_or(Some(diagnostic.severity), |level| level.severity());
            severity.inspect(|&severity| diagnostic.severity = severity).is_some()
        });
        diagnostics.sort_by_key(|diagnostic| diagnostic.location.range.start);
        Review { diagnostics, allowed }
    }

    /// Removes the findings that the baseline knows, and returns their number.
    pub fn subtract_baseline(&self, file: &Path, diagnostics: &mut Vec<Diagnostic>) -> usize {
        let before = diagnostics.len();
        if let Some(baseline) = &self.baseline {
            baseline.subtract(file, diagnostics);
        }
        before - diagnostics.len()
    }

    /// One sentence on the rule behind a code.
    pub fn summary_of(&self, code: &str) -> String {
        let rule = self.rules_of(model_of(code)).into_iter().flatten().find(|(known, _)| known == code);
        rule.map_or_else(|| code.to_owned(), |(_, summary)| summary)
    }

    /// The codes of a model, with a sentence each.
    fn rules_of(&self, model: &str) -> Option<Vec<(String, String)>> {
        if model == allow::OWN_MODEL {
            return Some(allow::RULES.map(|(code, summary)| (code.to_owned(), summary.to_owned())).into());
        }
        self.models.get(model).ok().map(|entry| entry.exception_rules())
    }

    /// Why a name is neither a model in force nor one of its codes, if it is neither.
    pub fn unknown_name(&self, name: &str) -> Option<String> {
        let model = model_of(name);
        let Some(rules) = self.rules_of(model) else {
            return self.models.get(model).err().map(|error| error.to_string());
        };
        let codes = || rules.iter().map(|(code, _)| code.as_str());
        (name != model && codes().all(|code| code != name)).then(|| match models::closest(name, codes()) {
            Some(code) => format!("there is no code `{name}`; did you mean `{code}`?"),
            None => format!("there is no code `{name}`; `dpi rules {model}` lists them"),
        })
    }
}

fn noting<T>(problems: &mut Vec<Error>, result: Result<T>) -> Option<T> {
    result.map_err(|problem| problems.push(problem)).ok()
}

/// The stores of each source of models, in rising order of precedence.
fn store_files(root: &Root, named: &[PathBuf], problems: &mut Vec<Error>) -> Vec<Vec<PathBuf>> {
    let own = root.find(STORES).map(|folder| models::stores_in(&folder));
    let named = named.iter().map(|path| models::stores_at(path));
    own.into_iter().chain(named).filter_map(|stores| noting(problems, stores)).collect()
}

fn policy_stamps(root: &Root) -> Vec<Stamp> {
    [CONFIG, BASELINE].into_iter().filter_map(|name| root.find(name)).map(stamp).collect()
}

fn stamp(path: PathBuf) -> Stamp {
    let state = path.metadata().ok().map(|metadata| (metadata.len(), metadata.modified().ok()));
    (path, state)
}

fn check_version(path: &Path, found: u64, supported: u64) -> Result<()> {
    if found == supported {
        return Ok(());
    }
    let advice = if found > supported { "; update dpi" } else { "" };
    Err(Error::in_file(
        path,
        format_args!("it has version {found}, and this dpi reads version {supported}{advice}"),
    ))
}
