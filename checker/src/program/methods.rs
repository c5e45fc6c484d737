//! Choosing the member that a type has under a name.

use std::sync::Arc;

use smallvec::SmallVec;

use super::foreign::last_segment;
use super::impls::{Header, Member};
use super::names::{Namespace, Target, choose};
use super::ty::entry;
use super::types::{Omitted, Viewpoint, bounded};
use super::{FunctionId, ItemId, Program, Substitution, Trait, TraitBound, TraitId, Ty};
use crate::cfg::Cfg;
use crate::ir::{Name, intern};
use crate::items::Kind;
use crate::items::syntax::{Form, Syntax};

/// How far one bound is followed to the bounds of the `impl`s that would satisfy it.
const MAX_BOUND_DEPTH: usize = 3;

/// The most traits that are searched above one set of bounds.
const MAX_SUPERTRAITS: usize = 64;

/// A member whose `impl` fits the type, with what that says of the `impl`'s parameters.
type Match<'a> = (&'a Member, Substitution);

impl Program {
    /// The function `name` of exactly this type, without deref: inherent, or else of a trait that is
    /// implemented for it (blanket impls and provided methods included), with the `impl`'s parameters
    /// and `Self`. `None` if there are several. For a parameter or a `Bounded` type it is the trait's
    /// own declaration.
    pub fn method(&self, from: FunctionId, receiver: &Ty, name: Name) -> Option<(FunctionId, Substitution)> {
        self.function(self.find_member(&self.view_of_body(from, &[]), receiver, None, name)?)
    }

    /// The same, within one trait.
    pub fn trait_method(
        &self,
        from: FunctionId,
        receiver: &Ty,
        of: Trait,
        name: Name,
    ) -> Option<(FunctionId, Substitution)> {
        self.function(self.find_member(&self.view_of_body(from, &[]), receiver, Some(of), name)?)
    }

    /// The method `name` in the only implementation of the trait that declares `declared`, if the
    /// workspace has exactly one.
    pub fn sole_implementation(&self, declared: FunctionId) -> Option<FunctionId> {
        let index = &self.index;
        let of = index.container(declared.0).filter(|&id| index.item(id).kind == Kind::Trait)?;
        let all = self.impls_of(TraitId(of), false);
        let mut built =
            all.iter().filter(|it| !index.krate(it.id).stray || index.crate_id(it.id) == index.crate_id(of));
        let (Some(header), None) = (built.next(), built.next()) else { return None };
        match self.members_in(header, index.item(declared.0).name).as_slice() {
            [only] => Some(self.function((only.id, Substitution::new()))?.0),
            _ => None,
        }
    }

    fn function(&self, (id, substitution): (ItemId, Substitution)) -> Option<(FunctionId, Substitution)> {
        matches!(self.index.item(id).kind, Kind::Function { .. }).then_some((FunctionId(id), substitution))
    }

    pub(super) fn associated_type(
        &self,
        view: &Viewpoint,
        ty: &Ty,
        of: Option<Trait>,
        name: Name,
    ) -> Option<Ty> {
        match ty {
            Ty::Bounded(bounds) => bounds.iter().find_map(|bound| entry(&bound.associated, name)).cloned(),
            // An `impl`'s own header must not send the search back to it.
            _ if self.index.item(view.item).has_members() => None,
            _ => {
                let members = self.members(self.head(ty)?, name)?;
                let (member, substitution) = self.single(view, self.matches(view, &members, ty, of))?;
                Some(bounded(self.written_type(member.id)?.substitute(&substitution)))
            }
        }
    }

    pub(super) fn find_member(
        &self,
        view: &Viewpoint,
        ty: &Ty,
        of: Option<Trait>,
        name: Name,
    ) -> Option<(ItemId, Substitution)> {
        if *ty == Ty::Unknown {
            return None;
        }
        if let Some(found) = self.declared_member(view, ty, of, name) {
            return Some(found);
        }
        let head = self.head(ty);
        let is_ours = head.is_some_and(|head| head.owner.is_some());
        if let Some(members) = head.and_then(|head| self.members(head, name)) {
            let mut matches = self.matches(view, &members, ty, of);
            if matches.iter().any(|(member, _)| member.header.of.is_none()) {
                matches.retain(|(member, _)| member.header.of.is_none());
            } else if of.is_none() && (!is_ours || matches.len() > 1) {
                // A foreign type has members that we cannot see, of its own and of foreign traits.
                let is_in_scope = |(member, _): &Match| self.is_in_scope(view, &member.header);
                if !is_ours || matches.iter().any(is_in_scope) {
                    matches.retain(|it| is_in_scope(it));
                }
            }
            if !matches.is_empty() {
                return self.single(view, matches).map(|found| self.complete(found, ty));
            }
        }
        let members = self.blanket_members(name)?;
        let mut matches = self.matches(view, &members, ty, of);
        matches.retain(|(member, substitution)| {
            (of.is_some() || self.is_in_scope(view, &member.header))
                && self.bounds_hold(view, &member.header, substitution, 0)
        });
        self.single(view, matches).map(|found| self.complete(found, ty))
    }

    fn matches<'a>(
        &self,
        view: &Viewpoint,
        members: &'a [Member],
        ty: &Ty,
        of: Option<Trait>,
    ) -> SmallVec<[Match<'a>; 2]> {
        let fit = |member: &'a Member| {
            let header = &member.header;
            let mut substitution = Substitution::new();
            let fits = of.is_none_or(|of| header.of.as_ref().is_some_and(|own| own.target.is(of)))
                && self.is_linked(view, header.id)
                && header.self_type.unify(ty, &mut substitution);
            fits.then_some((member, substitution))
        };
        members.iter().filter_map(fit).collect()
    }

    /// Whether an item is part of the build that holds the viewpoint.
    fn is_linked(&self, view: &Viewpoint, id: ItemId) -> bool {
        let sees = |viewer| self.index.tree.sees(self.index.crate_id(viewer), self.index.crate_id(id));
        sees(view.item) || (view.branches.is_some() && sees(self.root.0))
    }

    fn single<'a>(&self, view: &Viewpoint, mut matches: SmallVec<[Match<'a>; 2]>) -> Option<Match<'a>> {
        if matches.len() <= 1 {
            return matches.pop();
        }
        let cfg = |member: &Member| self.index.cfg(member.header.id).and(&self.index.item(member.id).cfg);
        let twins: Vec<_> = matches.into_iter().map(|found| (cfg(found.0), found)).collect();
        let is_rival = |(cfg, (member, _)): &(Cfg, Match), (other_cfg, (other, _)): &(Cfg, Match)| {
            let same_place =
                member.header.of == other.header.of && member.header.self_type == other.header.self_type;
            cfg == other_cfg || (!same_place && Cfg::compatible(&[cfg, other_cfg]))
        };
        self.under_conditions(view.item, view.branches, |conditions| {
            choose(&twins, conditions, |(cfg, _)| cfg, is_rival).map(|(_, found)| found.clone())
        })
    }

    /// Adds `Self`, and puts the trait's parameters in place of the `impl`'s for a member that it provides.
    fn complete(&self, (member, mut substitution): Match, ty: &Ty) -> (ItemId, Substitution) {
        if let Some(TraitBound { target: Trait::Workspace(of), arguments, .. }) = &member.header.of
            && self.index.container(member.id) == Some(of.0)
        {
            let arguments = arguments.iter().map(|argument| argument.substitute(&substitution)).collect();
            substitution = self.arguments(of.0, arguments, Omitted::Inferred);
        }
        substitution.push((intern("Self"), ty.clone()));
        (member.id, substitution)
    }

    /// The member that a trait among the bounds of a parameter or a `Bounded` type declares.
    fn declared_member(
        &self,
        view: &Viewpoint,
        ty: &Ty,
        of: Option<Trait>,
        name: Name,
    ) -> Option<(ItemId, Substitution)> {
        self.declared_bounds(view, ty)?.into_iter().find_map(|bound| {
            let Trait::Workspace(id) = bound.target else { return None };
            let member =
                self.members_named(id.0, name).next().filter(|_| of.is_none_or(|of| of == bound.target))?;
            let mut substitution = self.arguments(id.0, bound.arguments, Omitted::Inferred);
            substitution.push((intern("Self"), ty.clone()));
            Some((member, substitution))
        })
    }

    /// With their supertraits. `None` for a type that is known by more than its bounds.
    fn declared_bounds(&self, view: &Viewpoint, ty: &Ty) -> Option<Vec<TraitBound>> {
        let mut bounds = match ty {
            Ty::Bounded(bounds) => bounds.to_vec(),
            Ty::Parameter(name) => entry(self.generics_in_body(view), *name).cloned().unwrap_or_default(),
            _ => return None,
        };
        for position in 0..MAX_SUPERTRAITS {
            let Some(bound) = bounds.get(position) else { break };
            let Trait::Workspace(id) = bound.target else { continue };
            let substitution = self.arguments(id.0, bound.arguments.clone(), Omitted::Inferred);
            for above in self.header(id.0).iter().flat_map(|header| &header.supertraits) {
                if bounds.iter().all(|known| known.target != above.target) {
                    bounds.push(above.substitute(&substitution));
                }
            }
        }
        Some(bounds)
    }

    fn generics_in_body(&self, view: &Viewpoint) -> &[(Name, Vec<TraitBound>)] {
        view.branches.map_or(&[], |_| &self.declaration(FunctionId(view.item)).generics)
    }

    /// Whether a method call here can mean a member of this `impl` of a workspace trait.
    fn is_in_scope(&self, view: &Viewpoint, header: &Header) -> bool {
        let Some(TraitBound { target: target @ Trait::Workspace(id), .. }) = header.of else { return false };
        let is_imported = |&word: &Name| {
            self.lexical(view.scope, word, Namespace::Type).iter().any(|it| it.target == Target::Item(id.0))
        };
        let is_implemented_here = || {
            let around = self.index.container(view.item).and_then(|container| self.header(container));
            around.is_some_and(|around| around.of.as_ref().is_some_and(|of| of.target == target))
        };
        // Where a parameter has been replaced by its argument, its bounds still bring their methods.
        let bounds_parameter = |(name, _): &(Name, _)| {
            self.declared_bounds(view, &Ty::Parameter(*name))
                .into_iter()
                .flatten()
                .any(|it| it.target == target)
        };
        self.words(self.index.item(id.0).name).iter().any(is_imported)
            || is_implemented_here()
            || self.generics_in_body(view).iter().any(bounds_parameter)
    }

    fn bounds_hold(
        &self,
        view: &Viewpoint,
        header: &Header,
        substitution: &[(Name, Ty)],
        depth: usize,
    ) -> bool {
        header.generics.iter().all(|(name, bounds)| {
            let ty = entry(substitution, *name).unwrap_or(&Ty::Unknown);
            bounds.iter().all(|bound| self.may_implement(view, ty, bound.target, depth))
        })
    }

    fn may_implement(&self, view: &Viewpoint, ty: &Ty, of: Trait, depth: usize) -> bool {
        if depth == MAX_BOUND_DEPTH || *ty == Ty::Unknown {
            return *ty == Ty::Unknown;
        }
        let applies = |header: &Arc<Header>| {
            let mut substitution = Substitution::new();
            header.of.as_ref().is_some_and(|own| own.target.is(of))
                && self.is_linked(view, header.id)
                && header.self_type.unify(ty, &mut substitution)
                && self.bounds_hold(view, header, &substitution, depth + 1)
        };
        let is_written = || self.head(ty).is_some_and(|head| self.impls_for(head).iter().any(applies));
        match (of, ty) {
            (Trait::Workspace(id), _) => {
                self.declared_bounds(view, ty).is_some_and(|bounds| bounds.iter().any(|it| it.target == of))
                    || is_written()
                    || self.impls_of(id, true).iter().any(applies)
            }
            (Trait::Foreign(path), Ty::Adt(adt, _)) => {
                let name = last_segment(path);
                let is_derived = match self.index.syntax(adt.0) {
                    Some(Syntax { form: Form::Adt { derives, .. }, .. }) => {
                        derives.iter().any(|it| it == name)
                    }
                    _ => false,
                };
                is_derived || matches!(name, "Sized" | "Send" | "Sync" | "Unpin" | "Any") || is_written()
            }
            (Trait::Foreign(_), _) => true,
        }
    }
}
