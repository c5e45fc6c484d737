//! Expressions, but for the calls, which it hands on.

use std::rc::Rc;

use super::Interpreter;
use super::context::{Action, Spot};
use super::place::{Located, MOST_DEREFS};
use super::state::{Paths, State};
use super::symbol::{Origin, Symbol, hash_of};
use super::types::{Cargo, foreign};
use super::value::{Compound, Kind, Location, Value};
use super::words::WORDS;
use crate::ir::{
    CaptureMode, Expression, FormatTrait, Literal, Local, Mutability, Name, Path, Place, WrittenType,
};
use crate::program::{Resolved, Trait, Ty};

pub(super) enum Evaluated {
    /// The path goes on, with this value.
    Value(Value),
    /// The expression ran other code. These take the place of the path, whose state is left empty.
    Paths(Paths),
}

impl Interpreter<'_> {
    pub(super) fn evaluate(&mut self, state: &mut State, expression: &Expression) -> Evaluated {
        Evaluated::Value(match expression {
            Expression::Call { callee, arguments } => {
                return Evaluated::Paths(self.call(std::mem::take(state), callee, arguments));
            }
            Expression::Method { receiver, name, name_span, generics, arguments } => {
                let at = self.locate(state, receiver, Mutability::Shared);
                self.here.spot.name = *name_span;
                let arguments = self.operands(state, arguments);
                let generics: Vec<Ty> = generics.iter().map(|written| self.written_type(written)).collect();
                let call = |this: &mut Self, state, arguments| {
                    this.call_method(state, at, *name, &generics, arguments)
                };
                return Evaluated::Paths(self.spawning(std::mem::take(state), *name, arguments, call));
            }
            Expression::Await { future, company } => {
                let future = self.operand(state, *future);
                return Evaluated::Paths(self.wait_among(std::mem::take(state), future, *company));
            }
            Expression::Iterate(source) => {
                self.here.action = Action::Iterate;
                let source = self.operand(state, *source);
                return Evaluated::Paths(self.iterate(std::mem::take(state), source));
            }
            Expression::Next(iterator) => {
                self.here.action = Action::Iterate;
                let at = Located::owned(self.local(state, *iterator));
                let items = self.next(std::mem::take(state), &at).into_iter();
                return Evaluated::Paths(items.map(|(state, item)| (state, Value::option(item))).collect());
            }
            Expression::Use(place) => {
                let at = self.locate(state, place, Mutability::Shared);
                self.take(state, &at)
            }
            Expression::Borrow(place, mutability) => {
                self.locate(state, place, *mutability).borrow(*mutability)
            }
            Expression::Literal(literal) => Value::Literal(*literal),
            Expression::Path(path) => self.path_value(state, path),
            Expression::Tuple(fields) if fields.is_empty() => Value::UNIT,
            Expression::Tuple(fields) => Value::tuple(self.operands(state, fields)),
            Expression::Sequence { elements, repeated, vector } => {
                let elements = self.operands(state, elements);
                self.sequence(state, elements, *repeated, *vector)
            }
            Expression::Struct { path, fields, base } => {
                self.struct_literal(state, path, fields, base.as_ref())
            }
            Expression::Range { start, end, inclusive } => {
                let [start, end] = [start, end].map(|bound| bound.map(|bound| self.operand(state, bound)));
                self.range(start, end, *inclusive)
            }
            Expression::Closure(body) => self.make_closure(state, *body),
            Expression::Not(operand) => {
                let operand = self.operand(state, *operand);
                let operand = self.peel(state, &operand);
                self.negate(&operand)
            }
            Expression::Compare(comparison, left, right) => {
                let [left, right] = [left, right].map(|place| {
                    let at = self.locate(state, place, Mutability::Shared);
                    self.peel(state, &at.borrow(Mutability::Shared))
                });
                self.compare(*comparison, &left, &right)
            }
            Expression::Arithmetic(operator, operands) => self.arithmetic(state, *operator, operands),
            Expression::Cast(operand, written) => self.cast(state, *operand, written),
            Expression::Format(places) => {
                for (place, format) in places {
                    let at = self.locate(state, place, Mutability::Shared);
                    self.here.spot = Spot { name: place.span, whole: place.span, ..self.here.spot };
                    self.format(state, at, *format, 0);
                }
                self.fresh(Ty::Unknown)
            }
            Expression::Unknown(mentioned) => {
                for local in mentioned {
                    let at = Located::owned(self.local(state, *local));
                    let at = self.settle(state, at);
                    self.expose_place(state, &at);
                }
                self.fresh(Ty::Unknown)
            }
        })
    }

    pub(super) fn resolve(&self, state: &State, path: &Path) -> Resolved {
        let function = self.frame().function;
        let key = (function, std::ptr::from_ref(path).addr(), hash_of(&*state.cfgs));
        let resolve = || self.program.resolve_under(function, path, &state.cfgs.iter().collect::<Vec<_>>());
        self.resolved.borrow_mut().entry(key).or_insert_with(resolve).clone()
    }

    fn path_value(&mut self, state: &State, path: &Path) -> Value {
        match self.resolve(state, path) {
            Resolved::Static(id, ty) => Value::Alias(
                Rc::new(Location::heap(self.symbols.intern(Origin::Static(id), ty))),
                CaptureMode::Read,
            ),
            Resolved::Constant(_, _, Some(literal)) if literal != Literal::Other => Value::Literal(literal),
            // Each use of a constant is a new value, which matters if it has state.
            Resolved::Constant(_, ty, _) if self.cargo(&ty).has(Cargo::MOVES) => self.fresh(ty),
            Resolved::Constant(id, ty, _) => Value::Unknown(self.symbols.intern(Origin::Static(id), ty)),
            Resolved::Constructor(ty, variant) if self.variant_fields(&ty, variant).is_empty() => {
                self.construct(&mut state.clone(), ty, variant, Vec::new(), None)
            }
            Resolved::Associated(_, name) if name == WORDS.none => Value::none(),
            resolved @ (Resolved::Associated(..) | Resolved::Foreign(..) | Resolved::Unknown)
                if !names_function(path) =>
            {
                let ty = if let Resolved::Associated(ty, _) = resolved { ty } else { Ty::Unknown };
                let variant =
                    path.segments.last().is_some_and(|last| last.name.chars().any(char::is_lowercase));
                let symbol = self
                    .symbols
                    .intern(Origin::Computed(hash_of(path)), if variant { ty } else { Ty::Unknown });
                Value::Unknown(symbol)
            }
            resolved => self.function_value(path, resolved),
        }
    }

    pub(super) fn variant_fields(&self, ty: &Ty, variant: usize) -> &[(Name, Ty)] {
        let Ty::Adt(id, _) = ty else { return &[] };
        self.program.adt(*id).variants.get(variant).map_or(&[], |variant| &variant.fields)
    }

    fn struct_literal(
        &mut self,
        state: &mut State,
        path: &Path,
        fields: &[(Name, Local)],
        base: Option<&Place>,
    ) -> Value {
        let mut fields: Vec<_> =
            fields.iter().map(|(name, local)| (*name, self.operand(state, *local))).collect();
        let base = base.map(|base| self.locate(state, base, Mutability::Shared));
        match self.resolve(state, path) {
            Resolved::Constructor(ty, variant) => self.construct(state, ty, variant, fields, base),
            _ => {
                let values: Vec<_> = fields
                    .drain(..)
                    .map(|(_, value)| value)
                    .chain(base.map(|base| self.take(state, &base)))
                    .collect();
                self.expose(state, &values);
                self.fresh(Ty::Unknown)
            }
        }
    }

    /// A value of a struct or a variant of the workspace, with its fields in the order in which they drop.
    pub(super) fn construct(
        &mut self,
        state: &mut State,
        ty: Ty,
        variant: usize,
        mut fields: Vec<(Name, Value)>,
        base: Option<Located>,
    ) -> Value {
        let Ty::Adt(id, arguments) = ty.substitute(&self.frame().substitution) else { return self.fresh(ty) };
        let adt = self.program.adt(id);
        let Some(variant) = adt.variants.get(variant) else { return self.fresh(ty) };
        let mut substitution = self.adt_substitution(id, &arguments);
        let mut parts = Vec::with_capacity(variant.fields.len());
        for (name, declared) in &variant.fields {
            let value = match (fields.iter().position(|(other, _)| other == name), &base) {
                (Some(index), _) => fields.swap_remove(index).1,
                (None, Some(base)) => self.take(state, &base.field(*name)),
                (None, None) => continue,
            };
            if !substitution.is_empty() {
                declared.infer(&self.type_of(state, &value), &mut substitution);
            }
            parts.push((*name, self.coerce(state, value, &declared.substitute(&substitution))));
        }
        let kind = if adt.is_enum { Kind::Variant(variant.name, None) } else { Kind::Record };
        let ty = Ty::Adt(id, substitution.into_iter().map(|(_, ty)| ty).collect());
        Value::Compound(Rc::new(Compound { kind, ty, parts, rest: None }))
    }

    fn arithmetic(&mut self, state: &mut State, operator: Name, operands: &[Local]) -> Value {
        let operands = self.operands(state, operands);
        self.expose(state, &operands);
        let operands: Vec<Value> = operands.iter().map(|operand| self.peel(state, operand)).collect();
        let folded = match (operator.as_str(), operands.as_slice()) {
            ("+", [Value::Literal(Literal::Integer(left)), Value::Literal(Literal::Integer(right))]) => {
                left.checked_add(*right)
            }
            ("-", [Value::Literal(Literal::Integer(left)), Value::Literal(Literal::Integer(right))]) => {
                left.checked_sub(*right)
            }
            ("-", [Value::Literal(Literal::Integer(operand))]) => operand.checked_neg(),
            _ => None,
        };
        if let Some(number) = folded {
            return Value::Literal(Literal::Integer(number));
        }
        let ty = operands
            .first()
            .map(|operand| self.type_of(state, operand))
            .filter(|ty| matches!(ty, Ty::Primitive(_)));
        let identities: Vec<_> = operands.iter().map(|operand| self.identity(state, operand)).collect();
        let echoes = || {
            hash_of((
                operator,
                identities.iter().map(|symbol| self.symbols.echo(*symbol)).collect::<Vec<_>>(),
            ))
        };
        let origin = if identities.iter().all(|symbol| self.is_settled(*symbol)) {
            Origin::Computed(hash_of((operator, &identities)))
        } else {
            Origin::Result { moment: hash_of((operator, &identities)), call: echoes() }
        };
        Value::Unknown(self.symbols.intern(origin, ty.unwrap_or_default()))
    }

    fn cast(&mut self, state: &mut State, operand: Local, written: &WrittenType) -> Value {
        let value = self.operand(state, operand);
        match (self.written_type(written), &value) {
            (Ty::Primitive(_), Value::Literal(Literal::Integer(0..=127))) => value,
            (ty @ Ty::Primitive(_), _) => {
                let identity = self.identity(state, &value);
                Value::Unknown(self.symbols.intern(Origin::Computed(hash_of((identity, &ty))), ty))
            }
            // Whoever has a raw pointer may do anything, but it still says which value it points to.
            (Ty::RawPointer(_), _) => {
                self.expose(state, std::slice::from_ref(&value));
                value
            }
            (ty, _) => self.coerce(state, value, &ty),
        }
    }

    fn range(&mut self, start: Option<Value>, end: Option<Value>, inclusive: bool) -> Value {
        let end = match end {
            Some(Value::Literal(Literal::Integer(end))) if inclusive => {
                Value::Literal(Literal::Integer(end.saturating_add(1)))
            }
            Some(end) if !inclusive => end,
            _ => self.fresh(Ty::Unknown),
        };
        let start = start.unwrap_or(Value::Literal(Literal::Integer(0)));
        let parts = vec![(WORDS.start, start), (WORDS.end, end)];
        Value::Compound(Rc::new(Compound {
            kind: Kind::Record,
            ty: foreign(WORDS.range, []),
            parts,
            rest: None,
        }))
    }

    /// Runs the workspace's `Display` or `Debug` for a value, and through a derived `Debug` those of its fields.
    pub(super) fn format(&mut self, state: &mut State, mut at: Located, format: FormatTrait, depth: usize) {
        let of = match format {
            _ if state.clusters.is_empty() || depth > 2 => return,
            FormatTrait::Display => WORDS.display_trait,
            FormatTrait::Debug => WORDS.debug_trait,
            FormatTrait::Other => return,
        };
        self.here.action = Action::Format;
        for _ in 0..MOST_DEREFS {
            let value = self.read(state, &at.location);
            if let ty @ Ty::Adt(id, _) = &self.type_of(state, &value) {
                if let Some((function, substitution)) =
                    self.program.trait_method(self.frame().function, ty, Trait::Foreign(of), WORDS.fmt)
                {
                    let arguments = vec![at.borrow(Mutability::Shared), self.fresh(Ty::Unknown)];
                    let paths = self.call_function(std::mem::take(state), function, substitution, arguments);
                    self.collapse(state, paths);
                } else if format == FormatTrait::Debug
                    && !self.program.adt(*id).is_enum
                    && self.derives(ty, "Debug")
                {
                    let fields: Vec<Name> =
                        self.variant_fields(ty, 0).iter().map(|(name, _)| *name).collect();
                    fields
                        .into_iter()
                        .for_each(|field| self.format(state, at.field(field), format, depth + 1));
                }
                return;
            }
            let Some(inner) = self.deref(state, &at) else { return };
            at = inner;
        }
    }

    /// A symbol that equal values share, as far as they are known to be equal.
    pub(super) fn identity(&mut self, state: &State, value: &Value) -> Symbol {
        match self.peel(state, value) {
            Value::Unknown(symbol) => symbol,
            Value::Literal(literal) if literal != Literal::Other => {
                self.symbols.intern(Origin::Literal(literal), Ty::Unknown)
            }
            Value::Compound(compound) if !compound.values().any(|part| *part == Value::UNIT) => {
                let hash = hash_of((compound.variant(), &compound.parts, compound.rest));
                self.symbols.intern(Origin::Computed(hash), Ty::Unknown)
            }
            _ => self.fresh_symbol(Ty::Unknown),
        }
    }
}

fn names_function(path: &Path) -> bool {
    path.segments.last().is_some_and(|last| {
        last.name.starts_with(|first: char| !first.is_uppercase())
            || [WORDS.some, WORDS.ok, WORDS.err].contains(&last.name)
    })
}
