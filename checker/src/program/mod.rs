//! The items of a workspace, and what their names mean. It does no I/O, and threads may share it.
#![allow(unused_variables)]

mod ty;

use std::sync::Arc;

pub use ty::{Substitution, Trait, TraitBound, Ty};

use crate::cfg::Cfg;
use crate::ir::{Code, Literal, Name, Path, Span, WrittenType};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub u32);
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AdtId(pub u32);
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TraitId(pub u32);
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StaticId(pub u32);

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
    /// Its own type parameters in order, then those of its `impl` or trait, with their bounds.
    pub generics: Vec<(Name, Vec<TraitBound>)>,
    /// The resolved paths of its attributes: `should_panic`, `test`, `tokio::main`.
    pub attributes: Vec<Name>,
    /// Its own condition, and those of the items and modules around it.
    pub cfg: Cfg,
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
pub struct Program {}

impl Program {
    pub fn declaration(&self, function: FunctionId) -> &Declaration {
        todo!()
    }
    /// Parsed and lowered on first use. `None` without a body, or with one that is broken or past a limit.
    pub fn code(&self, function: FunctionId) -> Option<Arc<Code>> {
        todo!()
    }
    /// The function's text, which its spans index.
    pub fn source(&self, function: FunctionId) -> &str {
        todo!()
    }
    pub fn adt(&self, adt: AdtId) -> &Adt {
        todo!()
    }
    pub fn static_name(&self, id: StaticId) -> Name {
        todo!()
    }
    /// The types of the statics that the function's crate, or a workspace crate that it depends on, declares.
    pub fn static_types(&self, from: FunctionId) -> &[Ty] {
        todo!()
    }
    /// Whether the function's package depends on this one, by its real name with `-` as `_`.
    pub fn depends_on(&self, from: FunctionId, package: &str) -> bool {
        todo!()
    }
    /// A path in an expression, a struct literal or a pattern.
    pub fn resolve(&self, from: FunctionId, path: &Path) -> Resolved {
        todo!()
    }
    pub fn resolve_type(&self, from: FunctionId, written: &WrittenType) -> Ty {
        todo!()
    }
    /// The function `name` of exactly this type, without deref: inherent, or else of a trait that is
    /// implemented for it (blanket impls and provided methods included), with the `impl`'s parameters
    /// and `Self`. `None` if there are several. For a parameter or a `Bounded` type it is the trait's
    /// own declaration.
    pub fn method(&self, from: FunctionId, receiver: &Ty, name: Name) -> Option<(FunctionId, Substitution)> {
        todo!()
    }
    /// The same, within one trait.
    pub fn trait_method(
        &self,
        from: FunctionId,
        receiver: &Ty,
        of: Trait,
        name: Name,
    ) -> Option<(FunctionId, Substitution)> {
        todo!()
    }
    /// The method `name` in the only implementation of the trait that declares `declared`, if the
    /// workspace has exactly one.
    pub fn sole_implementation(&self, declared: FunctionId) -> Option<FunctionId> {
        todo!()
    }
}
