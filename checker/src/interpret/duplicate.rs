//! `Clone` and `Default`, written or derived. A clone of a handle is the same object; a clone of a cell is another.

use std::rc::Rc;

use super::Interpreter;
use super::language::Known;
use super::place::Located;
use super::state::{Paths, State};
use super::symbol::Origin;
use super::types::{Cargo, argument, is_vague};
use super::value::{Compound, Kind, Value};
use super::words::WORDS;
use crate::ir::{Literal, Mutability};
use crate::program::Ty;

/// Deeper parts of a recursive type are unknown.
const DEEPEST_DERIVE: usize = 5;

impl Interpreter<'_> {
    pub(super) fn derives(&self, ty: &Ty, name: &str) -> bool {
        matches!(ty, Ty::Adt(id, _) if self.program.adt(*id).derives.iter().any(|derived| derived == name))
    }

    pub(super) fn clone_of(&mut self, state: &mut State, at: &Located, depth: usize) -> Value {
        let value = self.read(state, &at.location);
        let ty = self.type_of(state, &value);
        let paths = match (&value, &ty) {
            (Value::Literal(_) | Value::Reference(..), _)
            | (_, Ty::Reference(..) | Ty::Primitive(_) | Ty::Parameter(_)) => return value,
            (Value::Unknown(handle), _) if matches!(Known::of(&ty), Some(Known::Counted | Known::Weak)) => {
                self.share_pointer(std::mem::take(state), *handle, WORDS.clone, ty.clone())
            }
            _ if self.modelled(&ty).is_some() => {
                let calls =
                    self.modelled(&ty).map_or(&[][..], |(owner, _)| self.catalog.members(owner, WORDS.clone));
                self.call_modelled(std::mem::take(state), calls, vec![at.borrow(Mutability::Shared)], &ty)
            }
            _ => match self
                .program
                .method(self.frame().function, &ty, WORDS.clone)
                .filter(|_| matches!(ty, Ty::Adt(..)))
            {
                Some((function, substitution)) => self.call_function(
                    std::mem::take(state),
                    function,
                    substitution,
                    vec![at.borrow(Mutability::Shared)],
                ),
                None => return self.derived_clone(state, at, value, ty, depth),
            },
        };
        self.collapse(state, paths)
    }

    fn derived_clone(
        &mut self,
        state: &mut State,
        at: &Located,
        value: Value,
        ty: Ty,
        depth: usize,
    ) -> Value {
        let is_struct =
            matches!(ty, Ty::Adt(id, _) if !self.program.adt(id).is_enum) && self.derives(&ty, "Clone");
        let plain = !self.moves(&value) || self.holds_only_pointers(&ty) && value.symbol().is_some();
        let (kind, fields): (_, Vec<_>) = match value.as_compound() {
            _ if plain && ty != Ty::Unknown => return value,
            _ if depth > DEEPEST_DERIVE => return self.unknown_clone(state, at, ty),
            Some(compound) if compound.rest.is_none() => {
                (compound.kind.clone(), compound.parts.iter().map(|(name, _)| *name).collect())
            }
            _ if is_struct => {
                (Kind::Record, self.variant_fields(&ty, 0).iter().map(|(name, _)| *name).collect())
            }
            _ => return self.unknown_clone(state, at, ty),
        };
        let ty = value.as_compound().map_or(ty, |compound| compound.ty.clone());
        let parts = fields
            .into_iter()
            .map(|field| (field, self.clone_of(state, &at.field(field), depth + 1)))
            .collect();
        Value::Compound(Rc::new(Compound { kind, ty, parts, rest: None }))
    }

    fn unknown_clone(&mut self, state: &mut State, at: &Located, ty: Ty) -> Value {
        let original = self.read(state, &at.location);
        self.expose(state, &[at.borrow(Mutability::Shared)]);
        // It is another value, of which the same tests are likely to hold.
        let origin = Origin::Result { moment: self.next_moment(), call: self.echo(&original) };
        Value::Unknown(self.symbols.intern(origin, ty))
    }

    /// Whether a clone of a value of this type leads to the very same objects.
    fn holds_only_pointers(&self, ty: &Ty) -> bool {
        match Known::of(ty) {
            Some(Known::Counted | Known::Weak) => true,
            Some(Known::Option | Known::Sequence) => self.holds_only_pointers(&argument(ty, 0)),
            _ => false,
        }
    }

    pub(super) fn default_of(&mut self, mut state: State, ty: &Ty, depth: usize) -> Paths {
        let value = match (ty, Known::of(ty)) {
            _ if is_vague(ty) || depth > DEEPEST_DERIVE => self.fresh(ty.clone()),
            (Ty::Primitive(name), _) if *name == WORDS.boolean => Value::boolean(false),
            (Ty::Primitive(name), _) if name.starts_with(['u', 'i']) => Value::Literal(Literal::Integer(0)),
            (_, Some(Known::Option)) => self.coerce(&mut state, Value::none(), ty),
            (_, Some(Known::Sequence | Known::Map)) => Value::compound(Kind::List, ty.clone(), []),
            (_, Some(Known::Counted | Known::Boxed | Known::Cell)) => {
                let content = self.default_part(&mut state, &argument(ty, 0), depth);
                return self.wrap(state, ty, content);
            }
            (Ty::Adt(id, arguments), _) => {
                if let Some((function, substitution)) =
                    self.program.method(self.frame().function, ty, WORDS.default)
                {
                    return self.call_function(state, function, substitution, Vec::new());
                }
                if self.program.adt(*id).is_enum
                    || !self.derives(ty, "Default")
                    || !self.cargo(ty).has(Cargo::MODELLED)
                {
                    self.fresh(ty.clone())
                } else {
                    let substitution = self.adt_substitution(*id, arguments);
                    let declared = self.variant_fields(ty, 0).to_vec();
                    let default = |(name, field): &(_, Ty)| {
                        (*name, self.default_part(&mut state, &field.substitute(&substitution), depth))
                    };
                    let fields = declared.iter().map(default).collect();
                    self.construct(&mut state, ty.clone(), 0, fields, None)
                }
            }
            _ => {
                let calls = self
                    .modelled(ty)
                    .map_or(&[][..], |(owner, _)| self.catalog.members(owner, WORDS.default));
                return self.call_modelled(state, calls, Vec::new(), ty);
            }
        };
        state.with(value)
    }

    fn default_part(&mut self, state: &mut State, ty: &Ty, depth: usize) -> Value {
        let paths = self.default_of(std::mem::take(state), ty, depth + 1);
        self.collapse(state, paths)
    }
}
