//! `model.toml` as it is written. Strings keep their places, so that every error has a line.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use indexmap::IndexMap;
use semver::VersionReq;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::{Document, Package, PackageSource};
use crate::Error;

/// The version of the description language.
pub(crate) const FORMAT: u32 = 1;

pub(super) type Text = Spanned<String>;

/// What is read before the rest, which depends on it.
#[derive(Deserialize)]
pub(super) struct Header {
    pub format: Option<u32>,
    pub language: Option<Language>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Language {
    Rust,
    Java,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct File {
    #[serde(rename = "format")]
    _format: u32,
    #[serde(rename = "language")]
    _language: Option<Language>,
    #[serde(default)]
    pub summary: String,
    pub name: Option<String>,
    pub prelude: Option<Text>,
    pub package: Option<PackageEntry>,
    #[serde(default)]
    pub dependencies: toml::Table,
    #[serde(default)]
    pub generics: IndexMap<String, Text>,
    #[serde(default)]
    pub samples: Samples,
    #[serde(default)]
    pub harness: HarnessEntry,
    #[serde(default)]
    pub mining: Limits,
    pub types: IndexMap<Text, TypeEntry>,
    #[serde(default)]
    pub modules: IndexMap<Text, ModuleEntry>,
}

pub(super) type Samples = IndexMap<Text, Spanned<Several>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct PackageEntry {
    name: Text,
    version: Option<Text>,
    path: Option<String>,
    versions: Option<VersionReq>,
    #[serde(default)]
    features: Vec<Short<Feature>>,
    default_features: Option<bool>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Feature {
    pub name: String,
    pub versions: Option<VersionReq>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct HarnessEntry {
    pub setup: Option<Text>,
    pub idle: Option<Text>,
    pub isolation: Isolation,
}

/// What each trace gets afresh, beyond its objects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Isolation {
    #[default]
    None,
    Thread,
    Process,
}

/// Overrides of the miner's options.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Limits {
    pub threshold: Option<usize>,
    pub width: Option<usize>,
    pub validation: Option<usize>,
    pub budget: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", default)]
pub(super) struct TypeEntry {
    pub path: Option<Text>,
    pub aliases: Vec<Text>,
    pub kind: Kind,
    pub versions: Option<VersionReq>,
    pub rust: Option<Text>,
    pub value: Option<Text>,
    pub content: Option<Text>,
    pub deref: Option<Text>,
    pub concurrent: bool,
    pub other_methods: dpi_checker::binding::OtherMethods,
    pub element: Option<Text>,
    pub predicates: IndexMap<Text, Spanned<Short<PredicateEntry>>>,
    pub references: IndexMap<Text, Spanned<Short<ReferenceEntry>>>,
    pub calls: Vec<Spanned<Short<CallEntry>>>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    #[default]
    Object,
    Copy,
    Key,
    Global,
    ThreadGlobal,
    Scope,
    Hidden,
    Stateless,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModuleEntry {
    #[serde(default)]
    pub aliases: Vec<Text>,
    pub calls: Vec<Spanned<Short<CallEntry>>>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct PredicateEntry {
    pub test: Option<Text>,
    pub fails: Option<Text>,
    pub succeeds: Option<Text>,
    pub with: Option<String>,
    pub is: Option<String>,
    pub otherwise: Option<String>,
    pub hazard: bool,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ReferenceEntry {
    pub to: Text,
    pub verb: Option<String>,
    pub test: Option<Text>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct CallEntry {
    pub call: Option<Text>,
    pub name: Option<Text>,
    pub run: Option<Spanned<Several>>,
    pub client: Option<Text>,
    pub samples: Samples,
    pub twin: Option<Text>,
    pub when: Option<Text>,
    pub error: Option<Text>,
    pub scope: Option<Text>,
    pub versions: Option<VersionReq>,
    pub globals: Vec<Text>,
    pub creates: Vec<Text>,
    pub environment: bool,
    pub attribute: bool,
}

/// A table, or just the string that is its main entry.
#[derive(Clone)]
pub(super) enum Short<T> {
    String(String),
    Table(T),
}

/// A string, or a list of them.
#[derive(Clone)]
pub(super) enum Several {
    One(String),
    List(Vec<Text>),
}

pub(super) trait FromShort: Clone {
    fn from_short(main: Text) -> Self;
}

impl FromShort for PredicateEntry {
    fn from_short(main: Text) -> Self {
        Self { test: Some(main), ..Self::default() }
    }
}

impl FromShort for ReferenceEntry {
    fn from_short(main: Text) -> Self {
        Self { to: main, verb: None, test: None }
    }
}

impl FromShort for CallEntry {
    fn from_short(main: Text) -> Self {
        Self { call: Some(main), ..Self::default() }
    }
}

pub(super) fn in_full<T: FromShort>(entry: &Spanned<Short<T>>) -> T {
    match entry.get_ref() {
        Short::String(main) => T::from_short(text(entry.span(), main)),
        Short::Table(table) => table.clone(),
    }
}

pub(super) fn each(several: &Spanned<Several>) -> Vec<Text> {
    match several.get_ref() {
        Several::One(one) => vec![text(several.span(), one)],
        Several::List(list) => list.clone(),
    }
}

pub(super) fn text(span: Range<usize>, content: &str) -> Text {
    Spanned::new(span, content.to_owned())
}

// Untagged enums would lose the places of the strings inside, and say only that no variant matched.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Short<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct StringOrTable<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for StringOrTable<T> {
            type Value = Short<T>;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a string or a table")
            }

            fn visit_str<E: de::Error>(self, string: &str) -> Result<Self::Value, E> {
                Ok(Short::String(string.to_owned()))
            }

            fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<Self::Value, M::Error> {
                T::deserialize(MapAccessDeserializer::new(map)).map(Short::Table)
            }
        }

        deserializer.deserialize_any(StringOrTable(PhantomData))
    }
}

impl<'de> Deserialize<'de> for Several {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct StringOrList;

        impl<'de> Visitor<'de> for StringOrList {
            type Value = Several;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a string of Rust, or a list of at least one")
            }

            fn visit_str<E: de::Error>(self, string: &str) -> Result<Several, E> {
                Ok(Several::One(string.to_owned()))
            }

            fn visit_seq<S: SeqAccess<'de>>(self, mut sequence: S) -> Result<Several, S::Error> {
                let list: Vec<_> =
                    std::iter::from_fn(|| sequence.next_element().transpose()).collect::<Result<_, _>>()?;
                if list.is_empty() {
                    Err(de::Error::invalid_length(0, &self))
                } else {
                    Ok(Several::List(list))
                }
            }
        }

        deserializer.deserialize_any(StringOrList)
    }
}

impl PackageEntry {
    pub(super) fn resolve(&self, document: &Document) -> Result<Package, Error> {
        let (source, compatible) = match (&self.version, &self.path) {
            (Some(text), None) => {
                let version: semver::Version = text.get_ref().parse().map_err(|_| {
                    document.error_at(text, "`version` is the exact version to mine, such as \"1.4.2\"")
                })?;
                let compatible = version.to_string().parse().unwrap_or_default();
                if self.versions.as_ref().is_some_and(|versions| !versions.matches(&version)) {
                    return Err(document.error_at(text, "`version` is outside `versions`"));
                }
                (PackageSource::Registry(version), compatible)
            }
            (None, Some(path)) => (PackageSource::Path(path.into()), VersionReq::STAR),
            _ => return Err(document.error_at(&self.name, "a package has either a `version` or a `path`")),
        };
        let feature = |feature: &Short<Feature>| match feature {
            Short::String(name) => Feature { name: name.clone(), versions: None },
            Short::Table(feature) => feature.clone(),
        };
        Ok(Package {
            name: self.name.get_ref().clone(),
            source,
            versions: self.versions.clone().unwrap_or(compatible),
            features: self.features.iter().map(feature).collect(),
            default_features: self.default_features.unwrap_or(true),
        })
    }
}
