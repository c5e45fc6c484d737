//! From the places that code names to locations, and reading, writing and moving what is there.

use std::rc::Rc;

use dpi_engine::signature::Access;
use smallvec::SmallVec;

use super::Interpreter;
use super::context::Spot;
use super::language::Known;
use super::state::State;
use super::symbol::{Origin, Symbol, hash_of};
use super::types::{Cargo, argument, is_vague};
use super::value::{Compound, Kind, Location, Root, Step, Value};
use super::words::WORDS;
use crate::binding::DerefTarget;
use crate::ir::{Local, Mutability, Name, Place, Projection};
use crate::program::{Trait, Ty};

/// rustc gives up far later, but no real receiver is this deep.
pub(super) const MOST_DEREFS: usize = 8;

const MOST_WRITTEN: usize = 32;

/// A location, and what the way to it allows.
#[derive(Clone, Debug)]
pub(super) struct Located {
    pub location: Location,
    pub access: Access,
}

impl Located {
    pub fn owned(location: Location) -> Self {
        Self { location, access: Access::Owned }
    }

    pub fn step(&self, variant: Option<Name>, field: Name) -> Self {
        Self { location: self.location.step(variant, field), access: self.access }
    }

    pub fn field(&self, field: Name) -> Self {
        self.step(None, field)
    }

    pub fn borrow(&self, mutability: Mutability) -> Value {
        Value::reference(self.location.clone(), mutability)
    }

    /// The strongest reference that can be had.
    pub fn reborrow(&self) -> Value {
        self.borrow(if self.access == Access::Shared { Mutability::Shared } else { Mutability::Exclusive })
    }

    fn through(&self, location: Location, mutability: Mutability) -> Self {
        let exclusive = mutability == Mutability::Exclusive && self.access != Access::Shared;
        Self { location, access: if exclusive { Access::Exclusive } else { Access::Shared } }
    }
}

impl Interpreter<'_> {
    pub(super) fn local(&self, state: &State, local: Local) -> Location {
        let depth = state.frames.len() - 1;
        let root = Root::Local { depth: depth as u16, activation: state.frames[depth].activation, local };
        Location { root, path: SmallVec::new() }
    }

    /// Puts a value into a local of the innermost call, and gives what was there.
    pub(super) fn fill(&self, state: &mut State, local: Local, value: Value) -> Value {
        state.frames.last_mut().map_or(Value::Empty, |locals| locals.replace(local, value))
    }

    pub(super) fn operand(&mut self, state: &mut State, local: Local) -> Value {
        match self.fill(state, local, Value::Empty) {
            Value::Empty => self.fresh(Ty::Unknown),
            value => value,
        }
    }

    pub(super) fn operands(&mut self, state: &mut State, locals: &[Local]) -> Vec<Value> {
        locals.iter().map(|local| self.operand(state, *local)).collect()
    }

    pub(super) fn locate(&mut self, state: &mut State, place: &Place, mutability: Mutability) -> Located {
        let mut at = self.settle(state, Located::owned(self.local(state, place.local)));
        for projection in &place.projections {
            at = match *projection {
                Projection::Field(name) => self.field(state, at, name),
                Projection::Deref => self.deref(state, &at).unwrap_or_else(|| self.beyond(state, &at)),
                Projection::Index(index) => {
                    let index = self.read(state, &self.local(state, index));
                    let spot = Spot { name: place.span, whole: place.span, ..self.here.spot };
                    let statement = std::mem::replace(&mut self.here.spot, spot);
                    let element = self.index(state, at, index, mutability);
                    self.here.spot = statement;
                    element
                }
            };
        }
        self.observe_place(state, place, &at.location);
        at
    }

    /// Follows aliases to the location that they stand for.
    pub(super) fn settle(&mut self, state: &mut State, mut at: Located) -> Located {
        for _ in 0..MOST_DEREFS {
            match self.read(state, &at.location) {
                Value::Alias(target, _) => at.location = Location::clone(&target),
                Value::Compound(compound) if compound.kind == Kind::Default => {
                    let unknown = self.fresh(compound.ty.clone());
                    self.write(state, &at.location, unknown);
                }
                _ => break,
            }
        }
        at
    }

    fn field(&mut self, state: &mut State, mut at: Located, name: Name) -> Located {
        for _ in 0..MOST_DEREFS {
            let value = self.read(state, &at.location);
            let ty = match &value {
                Value::Unknown(symbol) => self.symbols.ty(*symbol).clone(),
                Value::Compound(it) if it.kind == Kind::Record && it.part(name).is_some() => break,
                Value::Compound(compound) => compound.ty.clone(),
                _ => Ty::Unknown,
            };
            if matches!(ty, Ty::Adt(..) | Ty::Tuple(_))
                && self.part_type(&ty, Step { variant: None, field: name }).is_some()
            {
                break;
            }
            if self.modelled(&ty).is_some_and(|(owner, _)| self.catalog.has_field(owner, name)) {
                let view = Value::compound(Kind::Field(name), Ty::Unknown, [at.reborrow()]);
                let parked = self.symbols.intern(Origin::Computed(hash_of(&view)), Ty::Unknown);
                state.write_heap(parked, view);
                return Located { location: Location::heap(parked), access: at.access };
            }
            let Some(inner) = self.deref(state, &at) else { break };
            at = inner;
        }
        at.field(name)
    }

    /// `*at`, if the value there is known to deref.
    pub(super) fn deref(&mut self, state: &mut State, at: &Located) -> Option<Located> {
        let ty = match self.read(state, &at.location) {
            Value::Reference(target, mutability) => {
                return Some(at.through(Location::clone(&target), mutability));
            }
            Value::Alias(target, _) => {
                return Some(Located { location: Location::clone(&target), access: at.access });
            }
            Value::Compound(compound) if compound.kind == Kind::Boxed => return Some(at.field(WORDS.first)),
            Value::Compound(compound) => compound.ty.clone(),
            Value::Unknown(symbol) => {
                if let Some((pointee, mutability)) = self.pointee(symbol) {
                    let inner = at.through(Location::heap(pointee), mutability);
                    let owning = Known::of(self.symbols.ty(symbol)) == Some(Known::Boxed);
                    return Some(if owning { Located { access: at.access, ..inner } } else { inner });
                }
                self.symbols.ty(symbol).clone()
            }
            Value::Empty | Value::Literal(_) => return None,
        };
        self.overloaded(state, at, &ty, WORDS.deref_trait, WORDS.deref, None)
    }

    /// What a reference, a smart pointer or a guard of unknown value points to.
    pub(super) fn pointee(&mut self, pointer: Symbol) -> Option<(Symbol, Mutability)> {
        let (ty, mutability) = self.pointee_type(self.symbols.ty(pointer))?;
        Some((self.symbols.pointee(pointer, ty), mutability))
    }

    pub(super) fn pointee_type(&self, ty: &Ty) -> Option<(Ty, Mutability)> {
        match (ty, Known::of(ty)) {
            (Ty::Reference(mutability, target), _) => Some((Ty::clone(target), *mutability)),
            (_, Some(Known::Boxed | Known::Undropped)) => Some((argument(ty, 0), Mutability::Exclusive)),
            (_, Some(Known::Counted | Known::Lazy)) => Some((argument(ty, 0), Mutability::Shared)),
            (_, Some(Known::Pinned)) => self.pointee_type(&argument(ty, 0)),
            _ => {
                let (owner, binding) = self.modelled(ty)?;
                match binding.deref.as_ref()? {
                    DerefTarget::Content { generic, .. } => {
                        let index = binding.generics.iter().position(|name| name == generic);
                        Some((index.map_or(Ty::Unknown, |index| argument(ty, index)), Mutability::Exclusive))
                    }
                    DerefTarget::Object { through } => {
                        let target = self.catalog.referenced_type(owner, through)?;
                        Some((super::types::foreign(self.catalog.type_name(target), []), Mutability::Shared))
                    }
                }
            }
        }
    }

    /// The place that the workspace's own `Deref` or `Index` leads to.
    pub(super) fn overloaded(
        &mut self,
        state: &mut State,
        at: &Located,
        ty: &Ty,
        of: Name,
        method: Name,
        index: Option<Value>,
    ) -> Option<Located> {
        let Ty::Adt(..) = ty else { return None };
        let (function, substitution) =
            self.program.trait_method(self.frame().function, ty, Trait::Foreign(of), method)?;
        let arguments = std::iter::once(at.borrow(Mutability::Shared)).chain(index).collect();
        let paths = self.call_function(std::mem::take(state), function, substitution, arguments);
        let target = self.collapse(state, paths);
        let target = self.referent(&target)?;
        Some(at.through(target, Mutability::Exclusive))
    }

    /// Where a reference points.
    pub(super) fn referent(&mut self, reference: &Value) -> Option<Location> {
        match reference {
            Value::Reference(target, _) => Some(Location::clone(target)),
            Value::Unknown(symbol) if matches!(self.symbols.ty(*symbol), Ty::Reference(..)) => {
                self.pointee(*symbol).map(|(pointee, _)| Location::heap(pointee))
            }
            _ => None,
        }
    }

    /// `*at` for a value that is not known to deref: a raw pointer, or one of unknown type.
    fn beyond(&mut self, state: &State, at: &Located) -> Located {
        let Value::Unknown(symbol) = self.read(state, &at.location) else { return at.clone() };
        let ty = match self.symbols.ty(symbol) {
            Ty::RawPointer(target) => Ty::clone(target),
            ty if is_vague(ty) || matches!(ty, Ty::Foreign(..)) && Known::of(ty).is_none() => Ty::Unknown,
            _ => return at.clone(),
        };
        Located { location: Location::heap(self.symbols.pointee(symbol, ty)), access: Access::Exclusive }
    }

    /// The value behind any number of references.
    pub(super) fn peel(&mut self, state: &State, value: &Value) -> Value {
        let mut value = value.clone();
        for _ in 0..MOST_DEREFS {
            let Some(target) = self.referent(&value) else { break };
            value = self.read(state, &target);
        }
        value
    }

    pub(super) fn read(&mut self, state: &State, location: &Location) -> Value {
        let mut value = match location.root {
            Root::Local { depth, activation, local } => {
                let locals = state.frames.get(usize::from(depth)).filter(|it| it.activation == activation);
                locals.and_then(|locals| locals.get(local)).cloned().unwrap_or_default()
            }
            Root::Heap(symbol) => state.written(symbol).cloned().unwrap_or(Value::Unknown(symbol)),
        };
        for step in &location.path {
            value = self.part(&value, *step);
        }
        value
    }

    pub(super) fn part(&mut self, value: &Value, step: Step) -> Value {
        let (whole, ty) = match value {
            Value::Unknown(symbol) => (*symbol, self.symbols.ty(*symbol)),
            Value::Compound(compound) => match (compound.part(step.field), compound.rest) {
                (Some(part), _) => return part.clone(),
                (None, Some(rest)) => (rest, self.symbols.ty(rest)),
                (None, None) => return Value::Empty,
            },
            _ => return Value::Empty,
        };
        let ty = self.part_type(ty, step).unwrap_or_default();
        Value::Unknown(self.symbols.intern(Origin::Field(whole, step), ty))
    }

    pub(super) fn write(&mut self, state: &mut State, location: &Location, value: Value) {
        if matches!(location.root, Root::Heap(memory) if self.is_public(memory)) && self.moves(&value) {
            self.disown(state, std::slice::from_ref(&value));
        }
        let value = if location.path.is_empty() {
            value
        } else {
            let whole = self.read(state, &Location { root: location.root, path: SmallVec::new() });
            self.with_part(whole, &location.path, value)
        };
        match location.root {
            Root::Local { depth, activation, local } => {
                if let Some(locals) =
                    state.frames.get_mut(usize::from(depth)).filter(|it| it.activation == activation)
                {
                    locals.replace(local, value);
                }
            }
            Root::Heap(symbol) => state.write_heap(symbol, value),
        }
    }

    /// Whether others can take what is put there: it is in a cell, or behind a pointer of which we know nothing.
    fn is_public(&self, memory: Symbol) -> bool {
        let untyped = |symbol: Symbol| match self.symbols.origin(symbol) {
            Origin::Pointee(pointer) => self.pointee_type(self.symbols.ty(pointer)).is_none(),
            origin => matches!(origin, Origin::Static(_)),
        };
        self.symbols.is_volatile(memory) || self.symbols.ancestry(memory).any(untyped)
    }

    fn with_part(&mut self, whole: Value, path: &[Step], value: Value) -> Value {
        let Some((step, rest)) = path.split_first() else { return value };
        let part = if rest.is_empty() { Value::Empty } else { self.part(&whole, *step) };
        let part = self.with_part(part, rest, value);
        let mut compound = match whole {
            Value::Compound(compound) => Rc::unwrap_or_clone(compound),
            Value::Unknown(symbol) => {
                let kind = step.variant.map_or(Kind::Record, |name| Kind::Variant(name, None));
                Compound { kind, ty: self.symbols.ty(symbol).clone(), parts: Vec::new(), rest: Some(symbol) }
            }
            _ => return whole,
        };
        match compound.parts.iter_mut().find(|(name, _)| *name == step.field) {
            Some((_, slot)) => *slot = part,
            None => compound.parts.push((step.field, part)),
        }
        Value::Compound(Rc::new(compound))
    }

    /// Uses the value at a location. It moves only if its drop would matter; any other may as well be copied.
    pub(super) fn take(&mut self, state: &mut State, at: &Located) -> Value {
        let value = self.read(state, &at.location);
        if matches!(value, Value::Empty) {
            return self.fresh(Ty::Unknown);
        }
        if at.access == Access::Owned && self.moves(&value) {
            self.write(state, &at.location, Value::Empty);
        }
        value
    }

    pub(super) fn moves(&self, value: &Value) -> bool {
        match value {
            Value::Unknown(symbol) => self.symbol_cargo(*symbol).has(Cargo::MOVES),
            Value::Compound(compound) => {
                compound.values().any(|part| self.moves(part))
                    || (matches!(compound.ty, Ty::Adt(..)) || compound.rest.is_some())
                        && self.cargo(&compound.ty).has(Cargo::MOVES)
            }
            _ => false,
        }
    }

    pub(super) fn slot(&mut self) -> Symbol {
        let moment = self.next_moment();
        self.symbols.intern(Origin::Slot(moment), Ty::Unknown)
    }

    /// Forgets the oldest allocations beyond a number, since every unknown call looks through them all.
    pub(super) fn trim_heap(&mut self, state: &mut State) {
        let allocated = |(symbol, _): &&(Symbol, Value)| {
            matches!(self.symbols.root(*symbol), Origin::Fresh(_) | Origin::Result { .. })
        };
        let Some(excess @ 1..) = state.heap.len().checked_sub(MOST_WRITTEN) else { return };
        let oldest: Vec<Symbol> =
            state.heap.iter().filter(allocated).take(excess).map(|(symbol, _)| *symbol).collect();
        for symbol in oldest {
            let lost: Vec<Value> = state.free(symbol).into_iter().collect();
            state.set_owner_count(symbol, None);
            self.disown(state, &lost);
        }
    }

    /// Gives a value a location of its own while `act` runs, and drops what is left of it afterwards.
    pub(super) fn parked<T>(
        &mut self,
        mut state: State,
        value: Value,
        act: impl FnOnce(&mut Self, State, Located) -> super::state::Paths<T>,
    ) -> super::state::Paths<T> {
        let slot = self.slot();
        state.write_heap(slot, value);
        let mut paths = act(self, state, Located::owned(Location::heap(slot)));
        for (state, _) in &mut paths {
            let left = state.free(slot).unwrap_or_default();
            self.drop_value(state, left);
        }
        paths.retain(|(state, _)| !state.dead);
        paths
    }
}
