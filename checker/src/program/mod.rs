//! The items of a workspace, and what their names mean. It does no I/O.
//!
//! An [`Index`] is an immutable snapshot that threads share. Nothing is resolved ahead of time: a
//! [`Program`] is one thread's view of a snapshot, which answers queries on demand, leaves the answers in
//! the snapshot for others, and notes what it read so that an edit can tell which results it outdates.

mod bodies;
mod declarations;
mod foreign;
mod impls;
mod index;
mod memo;
mod methods;
mod names;
mod paths;
mod reads;
#[cfg(test)]
mod tests;
mod tree;
mod ty;
mod types;

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(crate) use foreign::ForeignNames;
pub(crate) use index::Index;
pub(crate) use reads::{Key, Reads};
pub(crate) use tree::{
    Crate, CrateId, Dependency, FileId, ItemId, Loaded, MAX_MOUNTS, MountId, Tree, TreeBuilder,
};
pub use ty::{Substitution, Trait, TraitBound, Ty};

use crate::cfg::Cfg;
use crate::ir::{Literal, Name, Span};

/// Ids outlive edits, so their order depends on history: no output may depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub(crate) ItemId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AdtId(pub(crate) ItemId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TraitId(pub(crate) ItemId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StaticId(pub(crate) ItemId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Edition {
    E2015,
    E2018,
    E2021,
    E2024,
}

/// What a function declares.
#[derive(Debug)]
pub struct Declaration {
    pub name: Name,
    pub name_span: Span,
    /// The type of its `impl`, or `Parameter("Self")` in a trait.
    pub self_type: Option<Ty>,
    /// Whether the first parameter is `self`.
    pub has_receiver: bool,
    pub parameters: Vec<Ty>,
    /// For an `async fn`, what awaiting it gives.
    pub result: Ty,
    pub asynchronous: bool,
    /// Its own type and const parameters in order, then those of its `impl` or trait, with their bounds.
    pub generics: Vec<(Name, Vec<TraitBound>)>,
    /// The resolved paths of its attributes: `should_panic`, `test`, `tokio::main`.
    pub attributes: Vec<Name>,
    /// Its own condition, and those of the items and modules around it.
    pub cfg: Cfg,
}

impl Declaration {
    /// It is under `#[test]`, or an attribute that is named like it: `tokio::test`, `async_test`, `rstest`, `test_case`.
    pub(crate) fn is_test(&self) -> bool {
        let mut names = self.attributes.iter().filter_map(|attribute| attribute.rsplit("::").next());
        names.any(|name| matches!(name, "test" | "rstest" | "test_case") || name.ends_with("_test"))
    }

    /// By the last segment of its path.
    pub fn has_attribute(&self, name: &str) -> bool {
        self.attributes.iter().any(|attribute| attribute.rsplit("::").next() == Some(name))
    }
}

/// A struct, enum or union.
#[derive(Debug)]
pub struct Adt {
    pub name: Name,
    pub is_enum: bool,
    /// Its type and const parameters.
    pub generics: Vec<Name>,
    /// A struct has one, named like itself.
    pub variants: Vec<Variant>,
    /// The last segment of each derived trait.
    pub derives: Vec<Name>,
}

#[derive(Debug)]
pub struct Variant {
    pub name: Name,
    /// In declaration order; a tuple's are named `0`, `1` and so on.
    pub fields: Vec<(Name, Ty)>,
}

/// What a path in an expression or a pattern means.
#[derive(Clone, Debug)]
pub enum Resolved {
    Unknown,
    /// With the types that the path gives, `Self` included.
    Function(FunctionId, Substitution),
    /// A struct, or a variant by its index.
    Constructor(Ty, usize),
    /// A `lazy_static!` has the type `std::sync::LazyLock<T>`, a `thread_local!` `std::thread::LocalKey<T>`.
    Static(StaticId, Ty),
    /// With its value, if that is a literal.
    Constant(StaticId, Ty, Option<Literal>),
    /// `Type::name` for which the workspace has no function: derived, foreign, or of a type parameter.
    /// Arguments that are not written are left out of a foreign type.
    Associated(Ty, Name),
    /// `Trait::name`, whose receiver selects the implementation.
    TraitMethod(Trait, Name),
    /// Anything else from outside the workspace, by its full path, with the last segment's type arguments:
    /// `std::mem::drop`. A path whose last but one segment is capitalised is `Associated` instead,
    /// so `Some` is `Associated(std::option::Option, Some)`.
    Foreign(Name, Vec<Ty>),
}

/// In every query, `from` is the function whose names, `Self` and `cfg` are in force.
pub struct Program {
    index: Arc<Index>,
    /// The function being checked. What it calls is built with its `cfg`, and sees its crate's `impl`s.
    root: FunctionId,
    trail: memo::Trail,
    /// The functions whose text was read, with the code of those that were lowered.
    bodies: RefCell<FxHashMap<FunctionId, Option<bodies::Lowered>>>,
}

/// What a [`Program`]'s answers rest on.
pub(crate) struct Dependencies {
    pub reads: Reads,
    /// The functions whose text was read.
    pub bodies: Box<[FunctionId]>,
}

impl Program {
    pub(crate) fn new(index: Arc<Index>, root: FunctionId) -> Program {
        Program { index, root, trail: memo::Trail::default(), bodies: RefCell::default() }
    }

    /// `None` in a snapshot that no edit will follow.
    pub(crate) fn into_dependencies(self) -> Option<Box<Dependencies>> {
        if self.index.is_final {
            return None;
        }
        let mut bodies = self.bodies.into_inner();
        bodies.entry(self.root).or_default();
        let reads = *self.trail.into_reads().unwrap_or_default();
        Some(Box::new(Dependencies { reads, bodies: bodies.into_keys().collect() }))
    }

    /// Whether a function is in an example, a benchmark or an integration test.
    pub(crate) fn is_auxiliary(&self, function: FunctionId) -> bool {
        self.index.krate(function.0).auxiliary
    }

    pub fn static_name(&self, id: StaticId) -> Name {
        self.index.item(id.0).name
    }

    /// Whether the function's package depends on this one, by its real name with `-` as `_`.
    pub fn depends_on(&self, from: FunctionId, package: &str) -> bool {
        let krate = self.index.krate(from.0);
        krate.open || krate.dependencies.values().any(|dependency| dependency.package == package)
    }
}
