//! What a path in an expression or a pattern means.

use super::foreign::split_member;
use super::names::{Namespace, Target};
use super::types::{Omitted, Prefix, Viewpoint};
use super::{FunctionId, ItemId, Program, Resolved, StaticId, Substitution, Trait, TraitId, Ty};
use crate::cfg::Cfg;
use crate::ir::{Name, Path, Segment};
use crate::items::Kind;
use crate::items::syntax::{Form, Syntax};

impl Program {
    /// A path in an expression, a struct literal or a pattern.
    pub fn resolve(&self, from: FunctionId, path: &Path) -> Resolved {
        self.resolve_under(from, path, &[])
    }

    /// The same, inside `#[cfg]` branches that have these conditions.
    pub fn resolve_under(&self, from: FunctionId, path: &Path, branches: &[&Cfg]) -> Resolved {
        let view = self.view_of_body(from, branches);
        let resolved = match &path.qualifier {
            Some(qualifier) => self.qualified(&view, self.ty(&view, qualifier), path),
            // An alias can stand for a struct in a literal or a pattern.
            None => {
                self.value(&view, path, Namespace::Value).or_else(|| self.value(&view, path, Namespace::Type))
            }
        };
        resolved.unwrap_or(Resolved::Unknown)
    }

    fn qualified(&self, view: &Viewpoint, ty: Ty, path: &Path) -> Option<Resolved> {
        let (last, leading) = path.segments.split_last()?;
        if leading.is_empty() {
            return self.member_of_type(view, ty, last);
        }
        let of = self.trait_at(view, path.global, leading)?;
        match self.find_member(view, &ty, Some(of), last.name) {
            Some((id, substitution)) if !matches!(ty, Ty::Parameter(_) | Ty::Bounded(_)) => {
                self.item_value(view, id, substitution, last)
            }
            _ if matches!((&ty, of), (Ty::Unknown | Ty::Bounded(_), _) | (_, Trait::Workspace(_))) => {
                Some(Resolved::TraitMethod(of, last.name))
            }
            _ => Some(Resolved::Associated(ty, last.name)),
        }
    }

    fn value(&self, view: &Viewpoint, path: &Path, namespace: Namespace) -> Option<Resolved> {
        let (last, leading) = path.segments.split_last()?;
        match self.prefix(view, path.global, &path.segments, namespace)? {
            (Prefix::Type(ty), []) => self.constructor(ty),
            (Prefix::Type(ty), [_]) => self.member_of_type(view, ty, last),
            (Prefix::Target(Target::Foreign(full)), _) => self.foreign_value(view, full, path),
            (Prefix::Target(Target::Variant(adt, index)), []) => Some(Resolved::Constructor(
                self.target_type(view, Target::Item(adt), last, Omitted::Inferred)?,
                index,
            )),
            (Prefix::Target(Target::Item(id)), []) => self.item_value(view, id, Substitution::new(), last),
            (Prefix::Target(Target::Item(id)), [_]) if self.index.item(id).kind == Kind::Trait => {
                Some(Resolved::TraitMethod(Trait::Workspace(TraitId(id)), last.name))
            }
            (Prefix::Target(target), [_]) => self.member_of_type(
                view,
                self.target_type(view, target, leading.last()?, Omitted::Inferred)?,
                last,
            ),
            _ => Some(Resolved::Unknown),
        }
    }

    fn foreign_value(&self, view: &Viewpoint, full: Name, path: &Path) -> Option<Resolved> {
        let (last, leading) = path.segments.split_last()?;
        let Some((owner, name)) = split_member(full) else {
            return Some(Resolved::Foreign(full, self.types(view, &last.arguments)));
        };
        if self.index.foreign.is_trait(owner) {
            return Some(Resolved::TraitMethod(Trait::Foreign(owner), name));
        }
        match leading.last() {
            Some(of_type) if name == last.name => {
                self.member_of_type(view, Ty::Foreign(owner, self.types(view, &of_type.arguments)), last)
            }
            // An imported variant, which takes its enum's arguments: `None::<T>`.
            _ => Some(Resolved::Associated(Ty::Foreign(owner, self.types(view, &last.arguments)), name)),
        }
    }

    fn member_of_type(&self, view: &Viewpoint, ty: Ty, member: &Segment) -> Option<Resolved> {
        if let Ty::Adt(adt, _) = &ty
            && let Some(Target::Variant(_, index)) = self.variant(adt.0, member.name)
        {
            return Some(Resolved::Constructor(ty, index));
        }
        let found = match ty {
            Ty::Unknown => return None,
            Ty::Parameter(_) => None,
            _ => self.find_member(view, &ty, None, member.name),
        };
        match found {
            Some((id, substitution)) => self.item_value(view, id, substitution, member),
            None => Some(Resolved::Associated(ty, member.name)),
        }
    }

    fn item_value(
        &self,
        view: &Viewpoint,
        id: ItemId,
        mut substitution: Substitution,
        segment: &Segment,
    ) -> Option<Resolved> {
        match self.index.item(id).kind {
            Kind::Function { .. } => {
                if !segment.arguments.is_empty() {
                    let names = self.declaration(FunctionId(id)).generics.iter().map(|(name, _)| *name);
                    substitution.extend(names.zip(segment.arguments.iter().map(|it| self.ty(view, it))));
                }
                Some(Resolved::Function(FunctionId(id), substitution))
            }
            Kind::Static(_) => Some(Resolved::Static(StaticId(id), self.static_type(id))),
            Kind::Constant => {
                let literal = match self.index.syntax(id) {
                    Some(Syntax { form: Form::Typed(_, literal), .. }) => *literal,
                    _ => None,
                };
                Some(Resolved::Constant(
                    StaticId(id),
                    self.static_type(id).substitute(&substitution),
                    literal,
                ))
            }
            _ => self.constructor(self.target_type(view, Target::Item(id), segment, Omitted::Inferred)?),
        }
    }

    fn constructor(&self, ty: Ty) -> Option<Resolved> {
        let Ty::Adt(adt, _) = &ty else { return None };
        (self.index.item(adt.0).kind == Kind::Struct).then_some(Resolved::Constructor(ty, 0))
    }
}
