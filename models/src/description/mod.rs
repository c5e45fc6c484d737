//! A Rust model's description: `model.toml`, read and resolved. docs/models.md is the reference.
//!
//! [`file`] is the TOML as written, and [`declaration`] the Rust-like signatures in it. [`types`] and
//! [`calls`] resolve them into the structures below, from which come the engine's signature and the
//! checker's binding ([`interface`]), the harness and the witnesses.

mod calls;
mod declaration;
mod document;
mod file;
mod interface;
mod provenance;
mod samples;
mod snippet;
#[cfg(test)]
mod tests;
mod ty;
mod types;

use std::path::{Path, PathBuf};

use dpi_checker::binding::{DerefTarget, OtherMethods, RoleSource, TypeKind};
use dpi_engine::signature::{self, Access, ClassId, OperationId};
use indexmap::IndexMap;
use semver::{Version, VersionReq};

pub(crate) use file::{FORMAT, Feature, Isolation, Limits};
pub(crate) use samples::INTEGERS;
pub(crate) use snippet::Snippet;
pub(crate) use ty::{Form, Pointer, Ty};

use crate::Error;
use document::Document;
use file::File;

/// What a Rust model says of a library: its types and calls, and none of their outcomes.
#[derive(Debug)]
pub struct Description {
    pub(crate) path: PathBuf,
    pub(crate) name: String,
    pub(crate) summary: String,
    pub(crate) package: Option<Package>,
    /// Further dependencies of the harness, as in Cargo.toml.
    pub(crate) dependencies: toml::Table,
    pub(crate) prelude: Option<Snippet>,
    /// The type that each type parameter has in the harness.
    pub(crate) generics: IndexMap<String, Snippet>,
    pub(crate) setup: Option<Snippet>,
    pub(crate) idle: Option<Snippet>,
    pub(crate) isolation: Isolation,
    pub(crate) limits: Limits,
    pub(crate) types: Vec<Type>,
    pub(crate) calls: Vec<Call>,
}

#[derive(Debug)]
pub(crate) struct Package {
    pub name: String,
    pub source: PackageSource,
    pub versions: VersionReq,
    pub features: Vec<Feature>,
    pub default_features: bool,
}

#[derive(Debug)]
pub(crate) enum PackageSource {
    Registry(Version),
    /// Relative to the description's folder.
    Path(PathBuf),
}

#[derive(Debug)]
pub(crate) struct Type {
    pub name: String,
    pub line: usize,
    pub paths: Vec<String>,
    /// `None` for a type without state.
    pub class: Option<ClassId>,
    pub kind: TypeKind,
    /// The versions of the package that have it, if not all do.
    pub versions: Option<VersionReq>,
    pub lifetimes: Vec<String>,
    pub generics: Vec<String>,
    /// Its type in the harness.
    pub rust: Snippet,
    /// The first value of an object that no call returns.
    pub value: Option<Snippet>,
    /// The counted pointer behind which some call needs it, and so the harness keeps it.
    pub pointer: Option<Pointer>,
    pub content: Option<String>,
    pub deref: Option<DerefTarget>,
    pub concurrent: bool,
    pub other_methods: OtherMethods,
    pub element: Option<Snippet>,
    pub predicates: Vec<Predicate>,
    pub references: Vec<Reference>,
}

#[derive(Debug)]
pub(crate) struct Predicate {
    pub wording: signature::Predicate,
    pub test: Test,
}

#[derive(Debug)]
pub(crate) enum Test {
    Snippet(Snippet),
    Probe(Probe),
    Dropped,
    Valid,
    Reassigned,
}

/// A predicate that asks how a call would end if it were made next.
#[derive(Debug)]
pub(crate) struct Probe {
    /// The operation, as `name` or `Type::name`.
    pub call: Snippet,
    pub succeeds: bool,
    /// The name of the exception or the returned value, if only one counts.
    pub with: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Reference {
    pub name: String,
    /// An index into [`Description::types`].
    pub target: usize,
    pub verb: String,
    pub test: Option<Snippet>,
}

#[derive(Clone, Debug)]
pub(crate) enum Owner {
    Type(usize),
    /// By all its paths.
    Module(Vec<String>),
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub line: usize,
    pub owner: Owner,
    /// What the client writes.
    pub function: String,
    /// The operation's name, which is unique for its owner.
    pub name: String,
    /// `None` if no object with state takes part.
    pub operation: Option<OperationId>,
    /// The versions of the package that have it, if not all do.
    pub versions: Option<VersionReq>,
    pub asynchronous: bool,
    pub has_receiver: bool,
    pub environment: bool,
    pub attribute: bool,
    pub parameters: Vec<Parameter>,
    pub result: Ty,
    pub roles: Vec<Role>,
    pub created: Vec<Created>,
    pub samples: Vec<Sample>,
    pub twin: Option<Snippet>,
    pub when: Option<Snippet>,
    pub error: Option<Snippet>,
    pub client: Option<Snippet>,
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: Option<String>,
    pub ty: Ty,
    pub equals: Option<String>,
}

/// An object that takes part in a call.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Role {
    pub ty: usize,
    pub access: Access,
    pub source: RoleSource,
}

/// An object that a call may create.
#[derive(Clone, Debug)]
pub(crate) struct Created {
    pub ty: usize,
    /// The roles that it borrows.
    pub borrows: Vec<usize>,
    /// The roles whose loans it takes over.
    pub inherits: Vec<usize>,
    /// It is no part of the result: the harness makes it from its type's `value`, for the result to reference.
    pub is_beside: bool,
}

/// One way to make a call.
#[derive(Clone, Debug)]
pub(crate) struct Sample {
    /// Replaces the call that the signature spells.
    pub run: Option<Snippet>,
    /// One entry for each parameter; `None` for a role.
    pub arguments: Vec<Option<Snippet>>,
}

/// Whether a description is of a Java package.
pub(crate) fn is_java(path: &Path, text: &str) -> Result<bool, Error> {
    let document = Document { path, text };
    let header: file::Header = document.read()?;
    match header.format {
        Some(format) if format > FORMAT => Err(Error::in_file(
            path,
            format_args!("its format {format} is newer than this dpi's, {FORMAT}; update dpi"),
        )),
        _ => Ok(header.language == Some(file::Language::Java)),
    }
}

impl Description {
    /// `path` is where `text` came from. Unless the description has a name, it takes that of its folder.
    pub fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        if is_java(path, text)? {
            return Err(Error::in_file(path, "this is a Java model, not a Rust one"));
        }
        let document = Document { path, text };
        let file: File = document.read()?;
        let mut description = Self {
            path: path.to_owned(),
            name: model_name(&document, &file)?,
            summary: file.summary.clone(),
            package: file.package.as_ref().map(|package| package.resolve(&document)).transpose()?,
            dependencies: file.dependencies.clone(),
            prelude: document.optional(&file.prelude)?,
            generics: IndexMap::new(),
            setup: document.optional(&file.harness.setup)?,
            idle: document.optional(&file.harness.idle)?,
            isolation: file.harness.isolation,
            limits: file.mining,
            types: types::resolve(&document, &file)?,
            calls: Vec::new(),
        };
        calls::resolve(&document, &file, &mut description)?;
        provenance::finish(&document, &mut description)?;
        Ok(description)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// The types with state, in the order of their classes.
    pub(crate) fn classes(&self) -> impl Iterator<Item = (usize, &Type)> {
        self.types.iter().enumerate().filter(|(_, ty)| ty.class.is_some())
    }

    /// The calls that are operations, in the order of the signature.
    pub(crate) fn operations(&self) -> impl Iterator<Item = &Call> {
        self.calls.iter().filter(|call| call.operation.is_some())
    }

    /// The number of a type that has state.
    pub(crate) fn class(&self, ty: usize) -> ClassId {
        self.types[ty].class.expect("roles, results and references have types with state")
    }

    pub(crate) fn owner_name<'a>(&'a self, owner: &'a Owner) -> &'a str {
        match owner {
            Owner::Type(ty) => &self.types[*ty].name,
            Owner::Module(paths) => last_segment(&paths[0]),
        }
    }

    /// Whether a version of the package has the call, and every type in it.
    pub(crate) fn has(&self, call: &Call, version: &Version) -> bool {
        let signature = call.parameters.iter().map(|parameter| &parameter.ty).chain([&call.result]);
        let owner = if let Owner::Type(ty) = call.owner { Some(ty) } else { None };
        let mut types = signature.flat_map(Ty::parts).filter_map(Ty::declared).chain(owner);
        exists_in(&call.versions, version) && types.all(|ty| exists_in(&self.types[ty].versions, version))
    }

    /// Every piece of Rust outside the prelude.
    pub(crate) fn snippets(&self) -> impl Iterator<Item = &Snippet> {
        let of_types = self.types.iter().flat_map(|ty| {
            let tests = ty
                .predicates
                .iter()
                .filter_map(|it| if let Test::Snippet(test) = &it.test { Some(test) } else { None });
            let references = ty.references.iter().flat_map(|reference| &reference.test);
            [&ty.rust].into_iter().chain(&ty.value).chain(&ty.element).chain(tests).chain(references)
        });
        let of_calls = self.calls.iter().flat_map(|call| {
            let samples = call.samples.iter().flat_map(|sample| sample.arguments.iter().chain([&sample.run]));
            samples.chain([&call.twin, &call.when, &call.error, &call.client]).flatten()
        });
        self.generics.values().chain(&self.setup).chain(&self.idle).chain(of_types).chain(of_calls)
    }

    /// The operation that a probe of the type `ty` names.
    pub(crate) fn probed(&self, ty: usize, probe: &Probe) -> Option<&Call> {
        let text = probe.call.text();
        let (owner, name) = text.split_once("::").unwrap_or((&self.types[ty].name, text));
        self.operations().find(|call| call.name == name && self.owner_name(&call.owner) == owner)
    }
}

impl Type {
    pub(crate) fn is(&self, kind: TypeKind) -> bool {
        self.class.is_some() && self.kind == kind
    }

    pub(crate) fn is_global(&self) -> bool {
        self.is(TypeKind::Global) || self.is(TypeKind::ThreadGlobal)
    }

    /// Whether clients pass it around without giving it up.
    pub(crate) fn is_copied(&self) -> bool {
        self.is(TypeKind::Copy) || self.is(TypeKind::Key)
    }
}

impl Call {
    /// The index among the roles of a parameter that is one.
    pub(crate) fn role_of(&self, parameter: usize) -> Option<usize> {
        let is_it =
            |role: &Role| matches!(role.source, RoleSource::Argument(it) if usize::from(it) == parameter);
        self.roles.iter().position(is_it)
    }

    /// The call as its signature spells it. `ty` is the owner's path, and `arguments` start with any receiver.
    pub(crate) fn spell(&self, ty: &str, arguments: &[String]) -> String {
        let function = &self.function;
        let call = match (&self.owner, self.has_receiver, function.as_str(), arguments) {
            (_, true, "await", [receiver]) => return format!("{receiver}.await"),
            (_, true, "drop", [receiver]) => format!("drop({receiver})"),
            (_, true, "index", [receiver, index]) => format!("&{receiver}[{index}]"),
            (_, true, "index_mut", [receiver, index]) => format!("&mut {receiver}[{index}]"),
            (_, true, _, [receiver, rest @ ..]) => format!("{receiver}.{function}({})", rest.join(", ")),
            (Owner::Type(_), ..) => format!("{ty}::{function}({})", arguments.join(", ")),
            (Owner::Module(paths), ..) => format!("{}::{function}({})", paths[0], arguments.join(", ")),
        };
        if self.asynchronous { call + ".await" } else { call }
    }
}

pub(crate) fn exists_in(versions: &Option<VersionReq>, version: &Version) -> bool {
    versions.as_ref().is_none_or(|versions| versions.matches(version))
}

pub(crate) fn last_segment(path: &str) -> &str {
    path.rsplit("::").next().unwrap_or(path)
}

/// `RwLock` is `rw_lock`.
pub(crate) fn snake_case(name: &str) -> String {
    let mut text = String::new();
    for (character, before) in name.chars().zip([' '].into_iter().chain(name.chars())) {
        text.extend((character.is_uppercase() && before.is_lowercase()).then_some('_'));
        text.extend(character.to_lowercase());
    }
    text
}

/// Whether a name can stand in a rule's code and in a file name.
pub(crate) fn is_plain(name: &str) -> bool {
    name.starts_with(char::is_alphanumeric) && name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
}

fn model_name(document: &Document, file: &File) -> Result<String, Error> {
    let of_folder = || {
        let path = std::path::absolute(document.path).ok()?;
        let path = path.canonicalize().unwrap_or(path);
        Some(path.parent()?.file_name()?.to_string_lossy().into_owned())
    };
    match file.name.clone().or_else(of_folder).unwrap_or_default() {
        name if is_plain(&name) => Ok(name),
        name => Err(Error::in_file(
            document.path,
            format_args!("{name:?} cannot name a model; give it a `name` of letters, digits, `-` and `_`"),
        )),
    }
}
