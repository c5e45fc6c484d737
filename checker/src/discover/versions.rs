//! Which version of a library a package uses: from Cargo.lock, or else as far as Cargo.toml says.

use std::path::PathBuf;

use rustc_hash::FxHashMap;
use semver::{Comparator, Op, Version, VersionReq};
use serde::Deserialize;

use super::Package;
use super::files::read_regular;
use super::package::crate_name;
use crate::ir::Name;

#[derive(Default, Deserialize)]
struct LockFile {
    #[serde(default)]
    package: Vec<Locked>,
}

#[derive(Deserialize)]
struct Locked {
    name: String,
    version: Version,
    source: Option<String>,
    /// Each a name, and a version too if the name is not enough.
    #[serde(default)]
    dependencies: Vec<String>,
}

/// Lock files by their folders. One is read only when there is a finding to qualify.
#[derive(Default)]
pub(crate) struct Versions(FxHashMap<PathBuf, LockFile>);

impl Versions {
    /// The version of `library` that a package uses, if it is known to be none of `covered`.
    pub fn outside(&mut self, package: &Package, library: &str, covered: &VersionReq) -> Option<String> {
        let library = crate_name(library);
        let lock = self.0.entry(package.workspace.clone()).or_insert_with(|| {
            let text = read_regular(&package.workspace.join("Cargo.lock")).ok();
            text.and_then(|text| toml::from_str(&text).ok()).unwrap_or_default()
        });
        let requirement = package.requirements.iter().rfind(|it| it.package == library);
        let written = match requirement {
            Some(requirement) => requirement.version.clone(),
            None => package.version.as_ref().filter(|_| package.name == library).map(|own| format!("={own}")),
        };
        let asked = written.as_deref().and_then(|text| VersionReq::parse(text).ok());
        let mut locked = lock.versions(package.name, library);
        // Cargo would update a lock file that its manifest has moved on from.
        locked.retain(|version| asked.as_ref().is_none_or(|asked| asked.matches(version)));
        match (locked.first(), asked) {
            (Some(first), _) => (!locked.iter().any(|it| covered.matches(it))).then(|| first.to_string()),
            (None, Some(asked)) if !overlap(&asked, covered) => {
                Some(written?.trim_start_matches(['=', '^']).to_owned())
            }
            _ => None,
        }
    }
}

impl LockFile {
    fn versions(&self, user: Name, library: Name) -> Vec<&Version> {
        let named = |name: Name| self.package.iter().filter(move |locked| crate_name(&locked.name) == name);
        let entries = named(user).filter(|user| user.source.is_none()).flat_map(|user| &user.dependencies);
        let chosen: Vec<_> = entries
            .filter_map(|entry| entry.split_once(' '))
            .filter(|(name, _)| crate_name(name) == library)
            .filter_map(|(_, rest)| Version::parse(rest.split(' ').next()?).ok())
            .collect();
        named(library)
            .map(|locked| &locked.version)
            .filter(|it| chosen.is_empty() || chosen.contains(it))
            .collect()
    }
}

/// Two ranges share a version if they share the least version of either.
fn overlap(first: &VersionReq, second: &VersionReq) -> bool {
    let least = |bound: &Comparator| match (bound.op, bound.minor, bound.patch) {
        (Op::Greater, Some(minor), Some(patch)) => Version::new(bound.major, minor, patch.saturating_add(1)),
        (Op::Greater, Some(minor), None) => Version::new(bound.major, minor.saturating_add(1), 0),
        (Op::Greater, ..) => Version::new(bound.major.saturating_add(1), 0, 0),
        (_, minor, patch) => Version::new(bound.major, minor.unwrap_or(0), patch.unwrap_or(0)),
    };
    let mut candidates =
        first.comparators.iter().chain(&second.comparators).map(least).chain([Version::new(0, 0, 0)]);
    candidates.any(|version| first.matches(&version) && second.matches(&version))
}
