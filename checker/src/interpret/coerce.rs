//! What happens to a value when it meets a written type: deref coercion, a better type, a default made real.

use std::rc::Rc;

use super::Interpreter;
use super::place::{Located, MOST_DEREFS};
use super::state::State;
use super::types::{argument, is_vague, refined, same_head};
use super::value::{Compound, Kind, Location, Step, Value};
use crate::ir::Mutability;
use crate::program::Ty;

impl Interpreter<'_> {
    pub(super) fn coerce(&mut self, state: &mut State, value: Value, ty: &Ty) -> Value {
        if let (Ty::Reference(mutability, target), Some(location)) = (ty, self.referent(&value)) {
            return self.coerce_reference(state, location, *mutability, target);
        }
        match value {
            Value::Unknown(symbol) => {
                self.symbols.refine(symbol, ty);
                value
            }
            Value::Compound(compound) if compound.kind == Kind::Default && !is_vague(ty) => {
                let ty = super::types::best(ty.clone(), &compound.ty);
                let paths = self.default_of(std::mem::take(state), &ty, 0);
                self.collapse(state, paths)
            }
            Value::Compound(compound) if !is_vague(ty) => self.coerce_parts(state, compound, ty),
            _ => value,
        }
    }

    fn coerce_reference(
        &mut self,
        state: &mut State,
        location: Location,
        mutability: Mutability,
        target: &Ty,
    ) -> Value {
        let start = Located::owned(location);
        let mut at = start.clone();
        for _ in 0..MOST_DEREFS {
            let value = self.read(state, &at.location);
            let ty = self.type_of(state, &value);
            if same_head(&ty, target) || is_vague(&ty) || self.same_model_type(&ty, target) {
                if let Value::Unknown(symbol) = value {
                    self.symbols.refine(symbol, target);
                }
                return at.borrow(mutability);
            }
            // `&T` for a parameter `T` is not coerced, and `&dyn Trait` only by unsizing.
            let Some(inner) = (!is_vague(target)).then(|| self.deref(state, &at)).flatten() else { break };
            at = inner;
        }
        let value = self.read(state, &at.location);
        match (target, value.symbol()) {
            // A foreign smart pointer that the interpreter does not know.
            (Ty::Adt(..), Some(pointer)) if matches!(self.symbols.ty(pointer), Ty::Foreign(..)) => {
                Value::reference(Location::heap(self.symbols.pointee(pointer, target.clone())), mutability)
            }
            (Ty::Slice(_) | Ty::Primitive(_), _) => at.borrow(mutability),
            _ => start.borrow(mutability),
        }
    }

    fn same_model_type(&self, left: &Ty, right: &Ty) -> bool {
        self.modelled(left).zip(self.modelled(right)).is_some_and(|((left, _), (right, _))| left == right)
    }

    /// Passes the type on to the parts of a tuple, an `Option`, a `Result`, a box or a list.
    fn coerce_parts(&mut self, state: &mut State, compound: Rc<Compound>, ty: &Ty) -> Value {
        let transparent = matches!(
            (&compound.kind, &compound.ty),
            (Kind::Record | Kind::Variant(..), Ty::Unknown) | (Kind::Boxed, _)
        );
        let better = match compound.kind {
            Kind::Record | Kind::List => refined(&compound.ty, ty).filter(|_| !transparent),
            // Without its parts' types, `None` would lose the type of whatever it is merged with.
            Kind::Variant(..) if compound.parts.is_empty() || !transparent => refined(&compound.ty, ty),
            _ => None,
        };
        if !transparent && better.is_none() {
            return Value::Compound(compound);
        }
        let mut compound = Rc::unwrap_or_clone(compound);
        let variant = compound.variant();
        for (field, part) in compound.parts.iter_mut().filter(|_| transparent) {
            let part_type = match compound.kind {
                Kind::Boxed => argument(ty, 0),
                _ => self.part_type(ty, Step { variant, field: *field }).unwrap_or_default(),
            };
            *part = self.coerce(state, std::mem::take(part), &part_type);
        }
        if let Some(better) = better {
            compound.rest.inspect(|rest| self.symbols.refine(*rest, &better));
            compound.ty = better;
        }
        Value::Compound(Rc::new(compound))
    }
}
