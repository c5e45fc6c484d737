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
        if substitution.is_empty() || !self.any(&mut |part| matches!(part, Ty::Parameter(_))) {
            return self.clone();
        }
        let all = |types: &[Ty]| types.iter().map(|ty| ty.substitute(substitution)).collect();
        let one = |ty: &Ty| Arc::new(ty.substitute(substitution));
        match self {
            Ty::Parameter(name) => entry(substitution, *name).unwrap_or(self).clone(),
            Ty::Adt(adt, arguments) => Ty::Adt(*adt, all(arguments)),
            Ty::Foreign(path, arguments) => Ty::Foreign(*path, all(arguments)),
            Ty::Reference(mutability, target) => Ty::Reference(*mutability, one(target)),
            Ty::RawPointer(target) => Ty::RawPointer(one(target)),
            Ty::Tuple(fields) => Ty::Tuple(all(fields)),
            Ty::Slice(element) => Ty::Slice(one(element)),
            Ty::Bounded(bounds) => Ty::Bounded(bounds.iter().map(|it| it.substitute(substitution)).collect()),
            Ty::Unknown | Ty::Never | Ty::Primitive(_) => self.clone(),
        }
    }

    /// Adds what `actual` says of the parameters in `self` that have no entry yet, or an unknown one.
    pub fn infer(&self, actual: &Ty, substitution: &mut Substitution) {
        self.unify(actual, substitution);
    }

    /// [`Ty::infer`], and whether `actual` can be an instance of `self`.
    pub(super) fn unify(&self, actual: &Ty, substitution: &mut Substitution) -> bool {
        match (self, actual) {
            (Ty::Parameter(name), _) => {
                match substitution.iter_mut().find(|(known, _)| known == name) {
                    Some((_, known @ Ty::Unknown)) => *known = actual.clone(),
                    Some(_) => {}
                    None => substitution.push((*name, actual.clone())),
                }
                true
            }
            (Ty::Unknown, _) | (_, Ty::Unknown) => true,
            (Ty::Adt(own, patterns), Ty::Adt(other, actuals)) => {
                own == other && unify_all(patterns, actuals, substitution)
            }
            (Ty::Foreign(own, patterns), Ty::Foreign(other, actuals)) => {
                is_same_item(*own, *other) && unify_all(patterns, actuals, substitution)
            }
            (Ty::Tuple(patterns), Ty::Tuple(actuals)) => {
                patterns.len() == actuals.len() && unify_all(patterns, actuals, substitution)
            }
            (Ty::Reference(own, pattern), Ty::Reference(other, actual)) => {
                pattern.unify(actual, substitution) && own == other
            }
            (Ty::RawPointer(pattern), Ty::RawPointer(actual)) | (Ty::Slice(pattern), Ty::Slice(actual)) => {
                pattern.unify(actual, substitution)
            }
            (Ty::Bounded(patterns), Ty::Bounded(actuals)) => patterns
                .iter()
                .any(|pattern| actuals.iter().any(|actual| pattern.unify(actual, substitution))),
            _ => self == actual,
        }
    }

    /// Whether the test holds for this type or a part of it.
    pub(super) fn any(&self, test: &mut impl FnMut(&Ty) -> bool) -> bool {
        test(self)
            || match self {
                Ty::Adt(_, parts) | Ty::Foreign(_, parts) | Ty::Tuple(parts) => {
                    parts.iter().any(|part| part.any(test))
                }
                Ty::Reference(_, part) | Ty::RawPointer(part) | Ty::Slice(part) => part.any(test),
                Ty::Bounded(bounds) => bounds.iter().any(|bound| {
                    bound
                        .arguments
                        .iter()
                        .chain(bound.associated.iter().map(|(_, ty)| ty))
                        .any(|it| it.any(test))
                }),
                Ty::Unknown | Ty::Never | Ty::Primitive(_) | Ty::Parameter(_) => false,
            }
    }
}

impl TraitBound {
    pub fn substitute(&self, substitution: &[(Name, Ty)]) -> TraitBound {
        TraitBound {
            target: self.target,
            arguments: self.arguments.iter().map(|ty| ty.substitute(substitution)).collect(),
            associated: self
                .associated
                .iter()
                .map(|(name, ty)| (*name, ty.substitute(substitution)))
                .collect(),
        }
    }

    fn unify(&self, actual: &TraitBound, substitution: &mut Substitution) -> bool {
        if !self.target.is(actual.target) {
            return false;
        }
        for (name, pattern) in &self.associated {
            pattern.infer(entry(&actual.associated, *name).unwrap_or(&Ty::Unknown), substitution);
        }
        unify_all(&self.arguments, &actual.arguments, substitution)
    }
}

impl Trait {
    pub(super) fn is(self, other: Trait) -> bool {
        match (self, other) {
            (Trait::Foreign(own), Trait::Foreign(other)) => is_same_item(own, other),
            _ => self == other,
        }
    }
}

pub(super) fn entry<T>(entries: &[(Name, T)], name: Name) -> Option<&T> {
    entries.iter().find(|(known, _)| *known == name).map(|(_, value)| value)
}

/// Goes on after a mismatch, since the later pairs still tell of their parameters.
fn unify_all(patterns: &[Ty], actuals: &[Ty], substitution: &mut Substitution) -> bool {
    patterns.iter().zip(actuals).filter(|(pattern, actual)| !pattern.unify(actual, substitution)).count() == 0
}

/// Libraries re-export an item from the modules above it: `collections::hash_map::HashMap`.
fn is_same_item(first: Name, second: Name) -> bool {
    let is_within =
        |inner: &str, outer: &str| inner.strip_prefix(outer).is_some_and(|it| it.starts_with("::"));
    first == second
        || first.rsplit_once("::").zip(second.rsplit_once("::")).is_some_and(|(first, second)| {
            first.1 == second.1 && (is_within(first.0, second.0) || is_within(second.0, first.0))
        })
}
