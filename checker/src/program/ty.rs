//! Types, as far as they are written down, with every name resolved and every alias expanded.

use std::sync::Arc;

use super::{AdtId, TraitId};
use crate::ir::{Mutability, Name};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Ty {
    #[default]
    Unknown,
    Never,
    /// `bool`, `str`, `u32` and the like.
    Primitive(Name),
    /// A struct, enum or union of the workspace, with an argument for each type or const parameter.
    Adt(AdtId, Arc<[Ty]>),
    /// A type from outside the workspace, by the full path that leads to it, with the package's real
    /// name first and `core` and `alloc` written as `std`: `std::vec::Vec`, `tokio::sync::Mutex`.
    Foreign(Name, Arc<[Ty]>),
    Reference(Mutability, Arc<Ty>),
    RawPointer(Arc<Ty>),
    Tuple(Arc<[Ty]>),
    /// A slice or an array.
    Slice(Arc<Ty>),
    /// A type parameter, or `Self` in a trait.
    Parameter(Name),
    /// `impl Trait` or `dyn Trait`.
    Bounded(Arc<[TraitBound]>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TraitBound {
    pub target: Trait,
    pub arguments: Vec<Ty>,
    pub associated: Vec<(Name, Ty)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Trait {
    Workspace(TraitId),
    /// By its full path: `std::ops::Drop`, `std::fmt::Display`, `std::ops::Fn`.
    Foreign(Name),
}

/// Types for type parameters.
pub type Substitution = Vec<(Name, Ty)>;

impl Ty {
    /// Replaces the parameters that have an entry, and keeps the others.
    pub fn substitute(&self, substitution: &[(Name, Ty)]) -> Ty {
        let _ = substitution;
        todo!()
    }

    /// Adds what `actual` says of the parameters in `self` that have no entry yet, or an unknown one.
    pub fn infer(&self, actual: &Ty, substitution: &mut Substitution) {
        let _ = (actual, substitution);
        todo!()
    }
}
