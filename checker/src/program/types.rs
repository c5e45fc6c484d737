//! From written types to resolved ones.

use std::sync::Arc;

use smallvec::SmallVec;

use super::foreign::{is_primitive, split_member};
use super::memo::Query;
use super::names::{Meanings, Namespace, Target, choose};
use super::{AdtId, FunctionId, ItemId, Program, Substitution, Trait, TraitBound, TraitId, Ty};
use crate::cfg::Cfg;
use crate::ir::{Bound, Name, Path, Segment, WrittenType};
use crate::items::Kind;
use crate::items::syntax::{Form, Generics};

/// Aliases can double a type's size at each step. One with more parts than this becomes unknown.
const MAX_TYPE_PARTS: usize = 256;

/// The place from which names are seen.
#[derive(Clone)]
pub(super) struct Viewpoint<'a> {
    /// The item whose conditions apply.
    pub item: ItemId,
    pub scope: ItemId,
    pub self_type: Option<Ty>,
    pub parameters: SmallVec<[Name; 4]>,
    /// For a place in a body: the conditions in force there, beside those of the checked function.
    pub branches: Option<&'a [&'a Cfg]>,
}

/// What becomes of type arguments that are not written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Omitted {
    Defaulted,
    Inferred,
}

/// What the leading segments of a path mean.
pub(super) enum Prefix {
    Target(Target),
    Type(Ty),
}

impl Program {
    pub fn resolve_type(&self, from: FunctionId, written: &WrittenType) -> Ty {
        self.ty(&self.view_of_body(from, &[]), written)
    }

    pub(super) fn view_of_body<'a>(&self, from: FunctionId, branches: &'a [&'a Cfg]) -> Viewpoint<'a> {
        let declaration = self.declaration(from);
        Viewpoint {
            item: from.0,
            scope: from.0,
            self_type: declaration.self_type.clone(),
            parameters: declaration.generics.iter().map(|(name, _)| *name).collect(),
            branches: Some(branches),
        }
    }

    /// For an item's declaration, which has these generics beside those of its `impl` or trait.
    pub(super) fn view_of_declaration(&self, item: ItemId, generics: &Generics) -> Viewpoint<'static> {
        let mut parameters: SmallVec<_> = generics.parameters.iter().map(|(name, _)| *name).collect();
        let header = self.index.container(item).and_then(|container| self.header(container));
        parameters.extend(header.iter().flat_map(|header| &header.generics).map(|(name, _)| *name));
        let self_type = header.map(|header| header.self_type.clone());
        Viewpoint {
            item,
            scope: self.index.parent(item).unwrap_or(item),
            self_type,
            parameters,
            branches: None,
        }
    }

    pub(super) fn ty(&self, view: &Viewpoint, written: &WrittenType) -> Ty {
        let one = |written| Arc::new(self.ty(view, written));
        match written {
            WrittenType::Unknown => Ty::Unknown,
            WrittenType::Never => Ty::Never,
            WrittenType::Path(path) => self.path_type(view, path).unwrap_or_default(),
            WrittenType::Reference(mutability, target) => Ty::Reference(*mutability, one(target)),
            WrittenType::RawPointer(target) => Ty::RawPointer(one(target)),
            WrittenType::Tuple(fields) => Ty::Tuple(self.types(view, fields)),
            WrittenType::Slice(element) => Ty::Slice(one(element)),
            WrittenType::Bounded(bounds) => {
                Ty::Bounded(bounds.iter().filter_map(|bound| self.bound(view, bound)).collect())
            }
        }
    }

    pub(super) fn types<C: FromIterator<Ty>>(&self, view: &Viewpoint, written: &[WrittenType]) -> C {
        written.iter().map(|written| self.ty(view, written)).collect()
    }

    pub(super) fn bound(&self, view: &Viewpoint, bound: &Bound) -> Option<TraitBound> {
        let segments = &bound.path.segments;
        Some(TraitBound {
            target: self.trait_at(view, bound.path.global, segments)?,
            arguments: self.types(view, &segments.last()?.arguments),
            associated: bound.associated.iter().map(|(name, ty)| (*name, self.ty(view, ty))).collect(),
        })
    }

    pub(super) fn trait_at(&self, view: &Viewpoint, global: bool, segments: &[Segment]) -> Option<Trait> {
        match self.prefix(view, global, segments, Namespace::Type)? {
            (Prefix::Target(Target::Foreign(path)), []) => Some(Trait::Foreign(path)),
            (Prefix::Target(Target::Item(id)), []) if self.index.item(id).kind == Kind::Trait => {
                Some(Trait::Workspace(TraitId(id)))
            }
            _ => None,
        }
    }

    fn path_type(&self, view: &Viewpoint, path: &Path) -> Option<Ty> {
        let (last, leading) = path.segments.split_last()?;
        if let Some(qualifier) = &path.qualifier {
            let of = self.trait_at(view, path.global, leading);
            return self.associated_type(view, &self.ty(view, qualifier), of, last.name);
        }
        match self.prefix(view, path.global, &path.segments, Namespace::Type)? {
            (Prefix::Type(ty), []) => Some(ty),
            (Prefix::Type(ty), [member]) => {
                let container = self.index.container(view.item).filter(|_| path.segments[0].name == "Self");
                match container.and_then(|container| self.members_named(container, member.name).next()) {
                    Some(own) => self.written_type(own),
                    None => self.associated_type(view, &ty, None, member.name),
                }
            }
            (Prefix::Target(target), []) => self.target_type(view, target, last, Omitted::Defaulted),
            _ => None,
        }
    }

    /// Follows a path through modules. Returns the segments that are left, which name members.
    pub(super) fn prefix<'p>(
        &self,
        view: &Viewpoint,
        global: bool,
        segments: &'p [Segment],
        namespace: Namespace,
    ) -> Option<(Prefix, &'p [Segment])> {
        let (first, mut rest) = segments.split_first()?;
        let namespace_before = |rest: &[Segment]| if rest.is_empty() { namespace } else { Namespace::Type };
        if first.name == "Self" {
            return Some((Prefix::Type(view.self_type.clone()?), rest));
        } else if !global && view.parameters.contains(&first.name) {
            return Some((Prefix::Type(Ty::Parameter(first.name)), rest));
        }
        let target =
            self.pick(view, &self.first_segment(view.scope, first.name, global, namespace_before(rest)));
        // `use std::str` leaves the type `str` in sight.
        let is_module = matches!(target, Some(Target::Module(_)))
            || matches!(target, Some(Target::Foreign(path)) if path.starts_with("std::"));
        if (target.is_none() || (is_module && rest.is_empty())) && is_primitive(first.name) {
            return Some((Prefix::Type(Ty::Primitive(first.name)), rest));
        }
        let mut target = target?;
        while let (Target::Module(_) | Target::Foreign(_), [next, after @ ..]) = (target, rest) {
            target = self.pick(view, &self.step(target, next.name, namespace_before(after)))?;
            rest = after;
        }
        Some((Prefix::Target(target), rest))
    }

    fn pick(&self, view: &Viewpoint, meanings: &Meanings) -> Option<Target> {
        match meanings.as_slice() {
            [] => None,
            [only] => Some(only.target),
            _ => self.under_conditions(view.item, view.branches, |conditions| {
                let chosen =
                    choose(meanings, conditions, |it| &it.cfg, |a, b| a.cfg == b.cfg && a.target != b.target);
                Some(chosen.map_or(Target::Hidden, |meaning| meaning.target))
            }),
        }
    }

    /// What holds at an item, or with `branches` at a place in its body.
    pub(super) fn under_conditions<R>(
        &self,
        item: ItemId,
        branches: Option<&[&Cfg]>,
        decide: impl FnOnce(&[&Cfg]) -> R,
    ) -> R {
        let Some(branches) = branches else { return decide(&[&self.index.cfg(item)]) };
        let own = [&self.declaration(FunctionId(item)).cfg, &self.declaration(self.root).cfg];
        decide(&[&own, branches].concat())
    }

    /// The type that a target names, with the arguments of the segment that named it.
    pub(super) fn target_type(
        &self,
        view: &Viewpoint,
        target: Target,
        segment: &Segment,
        omitted: Omitted,
    ) -> Option<Ty> {
        let id = match target {
            Target::Foreign(path) if split_member(path).is_none() => {
                return Some(Ty::Foreign(path, self.types(view, &segment.arguments)));
            }
            Target::Item(id) => id,
            _ => return None,
        };
        let arguments = || self.arguments(id, self.types(view, &segment.arguments), omitted);
        match self.index.item(id).kind {
            Kind::Struct | Kind::Enum => {
                Some(Ty::Adt(AdtId(id), arguments().into_iter().map(|(_, ty)| ty).collect()))
            }
            Kind::Alias { .. } => Some(bounded(self.written_type(id)?.substitute(&arguments()))),
            // Before `dyn`, a trait's name alone was its object type.
            Kind::Trait => {
                let arguments = self.types(view, &segment.arguments);
                let bound =
                    TraitBound { target: Trait::Workspace(TraitId(id)), arguments, associated: Vec::new() };
                Some(Ty::Bounded(Arc::new([bound])))
            }
            _ => None,
        }
    }

    /// A type for each parameter of a struct, enum, trait or alias.
    pub(super) fn arguments(&self, id: ItemId, written: Vec<Ty>, omitted: Omitted) -> Substitution {
        let Some(syntax) = self.index.syntax(id) else { return Substitution::new() };
        let parameters = &syntax.generics.parameters;
        let uses_defaults = omitted == Omitted::Defaulted || !written.is_empty();
        let mut all: Substitution = parameters.iter().map(|(name, _)| *name).zip(written).collect();
        for (position, (name, default)) in parameters.iter().enumerate().skip(all.len()) {
            let resolve = |default| {
                let compute = || self.ty(&self.view_of_declaration(id, &syntax.generics), default);
                self.query(Query::Default(id, position as u32), compute)
            };
            let default = default.as_ref().filter(|_| uses_defaults).and_then(resolve);
            all.push((*name, default.map(|ty| bounded(ty.substitute(&all))).unwrap_or_default()));
        }
        all
    }

    /// The type of an alias, static or constant, in terms of its parameters.
    pub(super) fn written_type(&self, id: ItemId) -> Option<Ty> {
        let syntax = self.index.syntax(id)?;
        let Form::Typed(written, _) = &syntax.form else { return None };
        let compute = || bounded(self.ty(&self.view_of_declaration(id, &syntax.generics), written));
        self.query(Query::Type(id), compute).map(Arc::unwrap_or_clone)
    }

    /// Each parameter with its bounds.
    pub(super) fn generics(&self, view: &Viewpoint, generics: &Generics) -> Vec<(Name, Vec<TraitBound>)> {
        generics.parameters.iter().map(|&(name, _)| (name, self.bounds_on(view, generics, name))).collect()
    }

    pub(super) fn bounds_on(
        &self,
        view: &Viewpoint,
        generics: &Generics,
        parameter: Name,
    ) -> Vec<TraitBound> {
        let written = generics.bounds.iter().filter(|(bounded, _)| *bounded == parameter);
        written.filter_map(|(_, bound)| self.bound(view, bound)).collect()
    }
}

pub(super) fn bounded(ty: Ty) -> Ty {
    let mut parts = 0;
    let is_too_large = ty.any(&mut |_| {
        parts += 1;
        parts > MAX_TYPE_PARTS
    });
    if is_too_large { Ty::Unknown } else { ty }
}
