//! What types say: the types of values and their parts, and whether a type has anything to do with a model.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Interpreter;
use super::language::Known;
use super::state::State;
use super::symbol::Symbol;
use super::value::{Compound, Kind, Step, Value};
use super::words::WORDS;
use crate::binding::{TypeBinding, TypeKind};
use crate::catalog::ModelType;
use crate::ir::{Literal, Name, WrittenType};
use crate::program::{AdtId, Substitution, Trait, TraitBound, Ty};

/// What values of a type can contain or lead to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Cargo(u8);

impl Cargo {
    /// It leads to a modelled object, other than a smart pointer.
    pub const MODELLED: Self = Self(1);
    /// It leads to an object that a call can change for good.
    pub const LASTING: Self = Self(2);
    /// It owns an object that references another, as a guard does.
    pub const DEPENDENT: Self = Self(4);
    /// It owns a value whose `Drop` is written in the workspace.
    pub const DESTRUCTOR: Self = Self(8);
    /// Dropping it does something that the interpreter follows, so it cannot be `Copy`.
    pub const MOVES: Self = Self(16);
    const BEHIND_POINTER: Self = Self(Self::MODELLED.0 | Self::LASTING.0);
    const ALL: Self = Self(31);

    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    fn within(self, mask: Self) -> Self {
        Self(self.0 & mask.0)
    }
}

pub(super) fn foreign(path: Name, arguments: impl IntoIterator<Item = Ty>) -> Ty {
    Ty::Foreign(path, arguments.into_iter().collect())
}

pub(super) fn argument(ty: &Ty, index: usize) -> Ty {
    match ty {
        Ty::Adt(_, arguments) | Ty::Foreign(_, arguments) | Ty::Tuple(arguments) => {
            arguments.get(index).cloned().unwrap_or_default()
        }
        Ty::Slice(element) if index == 0 => Ty::clone(element),
        _ => Ty::Unknown,
    }
}

/// Whether the type leaves open what kind of value it has.
pub(super) fn is_vague(ty: &Ty) -> bool {
    matches!(ty, Ty::Unknown | Ty::Parameter(_) | Ty::Bounded(_) | Ty::Never)
}

pub(super) fn same_head(left: &Ty, right: &Ty) -> bool {
    match (left, right) {
        (Ty::Adt(left, _), Ty::Adt(right, _)) => left == right,
        (Ty::Foreign(left, _), Ty::Foreign(right, _)) => left == right,
        _ => std::mem::discriminant(left) == std::mem::discriminant(right),
    }
}

/// `known` with its gaps filled from `other`, if that adds anything.
pub(super) fn refined(known: &Ty, other: &Ty) -> Option<Ty> {
    let each = |known: &Arc<[Ty]>, other: &Arc<[Ty]>| {
        let better = |index: usize| refined(known.get(index).unwrap_or(&Ty::Unknown), other.get(index)?);
        (!Arc::ptr_eq(known, other) && (0..other.len()).any(|index| better(index).is_some())).then(|| {
            let argument = |index| better(index).or_else(|| known.get(index).cloned()).unwrap_or_default();
            (0..known.len().max(other.len())).map(argument).collect()
        })
    };
    match (known, other) {
        (_, Ty::Unknown | Ty::Never) => None,
        (Ty::Unknown, _) => Some(other.clone()),
        (Ty::Adt(id, known), Ty::Adt(other_id, other)) if id == other_id => {
            Some(Ty::Adt(*id, each(known, other)?))
        }
        (Ty::Foreign(path, known), Ty::Foreign(other_path, other)) if path == other_path => {
            Some(Ty::Foreign(*path, each(known, other)?))
        }
        (Ty::Tuple(known), Ty::Tuple(other)) => each(known, other).map(Ty::Tuple),
        (Ty::Reference(mutability, known), Ty::Reference(_, other)) => {
            Some(Ty::Reference(*mutability, Arc::new(refined(known, other)?)))
        }
        (Ty::Slice(known), Ty::Slice(other)) => Some(Ty::Slice(Arc::new(refined(known, other)?))),
        _ => None,
    }
}

pub(super) fn best(known: Ty, other: &Ty) -> Ty {
    refined(&known, other).unwrap_or(known)
}

/// Types of values that refer to themselves are cut here.
const DEEPEST_TYPE: usize = 6;

impl<'a> Interpreter<'a> {
    pub(super) fn written_type(&self, written: &WrittenType) -> Ty {
        let frame = self.frame();
        self.program.resolve_type(frame.function, written).substitute(&frame.substitution)
    }

    pub(super) fn modelled(&self, ty: &Ty) -> Option<(ModelType, &'a TypeBinding)> {
        let Ty::Foreign(path, _) = ty else { return None };
        let catalog = self.catalog;
        catalog.type_at(*path).map(|modelled| (modelled, catalog.type_binding(modelled)))
    }

    pub(super) fn type_of(&mut self, state: &State, value: &Value) -> Ty {
        self.type_within(state, value, DEEPEST_TYPE)
    }

    fn type_within(&mut self, state: &State, value: &Value, depth: usize) -> Ty {
        let Some(depth) = depth.checked_sub(1) else { return Ty::Unknown };
        match value {
            Value::Unknown(symbol) => self.symbols.ty(*symbol).clone(),
            Value::Literal(Literal::Bool(_)) => Ty::Primitive(WORDS.boolean),
            Value::Literal(_) | Value::Empty => Ty::Unknown,
            Value::Reference(location, mutability) => {
                let target = self.read(state, location);
                Ty::Reference(*mutability, Arc::new(self.type_within(state, &target, depth)))
            }
            Value::Alias(location, _) => {
                let target = self.read(state, location);
                self.type_within(state, &target, depth)
            }
            Value::Compound(compound) => self.compound_type(state, compound, depth),
        }
    }

    fn compound_type(&mut self, state: &State, compound: &Compound, depth: usize) -> Ty {
        let mut parts = compound.values().map(|part| self.type_within(state, part, depth));
        match (&compound.kind, &compound.ty) {
            (Kind::Record, Ty::Unknown) if compound.rest.is_none() => Ty::Tuple(parts.collect()),
            (Kind::Variant(name, _), Ty::Unknown) => match name.as_str() {
                "Some" | "None" => foreign(WORDS.option, parts),
                "Ok" => foreign(WORDS.result, parts),
                "Err" => foreign(WORDS.result, [Ty::Unknown, parts.next().unwrap_or_default()]),
                _ => Ty::Unknown,
            },
            (Kind::Boxed, Ty::Foreign(path, _)) => foreign(*path, parts),
            (Kind::Iterator(_), item) => iterator_of(item.clone()),
            (_, ty) => ty.clone(),
        }
    }

    pub(super) fn adt_substitution(&self, adt: AdtId, arguments: &[Ty]) -> Substitution {
        let argument = |index: usize| arguments.get(index).cloned().unwrap_or_default();
        self.program
            .adt(adt)
            .generics
            .iter()
            .enumerate()
            .map(|(index, name)| (*name, argument(index)))
            .collect()
    }

    /// The type of a part, or `None` if the type is known to have no such part.
    pub(super) fn part_type(&self, ty: &Ty, step: Step) -> Option<Ty> {
        match ty {
            Ty::Adt(id, arguments) => {
                let adt = self.program.adt(*id);
                let named = |name: Name| !adt.is_enum || Some(name) == step.variant;
                let variant = adt.variants.iter().find(|variant| named(variant.name))?;
                let (_, field) = variant.fields.iter().find(|(name, _)| *name == step.field)?;
                Some(if arguments.is_empty() {
                    field.clone()
                } else {
                    field.substitute(&self.adt_substitution(*id, arguments))
                })
            }
            Ty::Tuple(_) => step.field.parse().ok().map(|index| argument(ty, index)),
            Ty::Foreign(..) if matches!(Known::of(ty), Some(Known::Option | Known::Result)) => {
                step.variant.map(|variant| argument(ty, usize::from(variant == WORDS.err)))
            }
            Ty::Reference(..) | Ty::Slice(_) | Ty::Primitive(_) => None,
            _ => Some(Ty::Unknown),
        }
    }

    /// The bounds that a vague type is known to have.
    pub(super) fn bounds(&self, ty: &Ty) -> Vec<TraitBound> {
        match ty {
            Ty::Bounded(bounds) => bounds.to_vec(),
            Ty::Parameter(name) => {
                let generics = &self.program.declaration(self.root).generics;
                generics
                    .iter()
                    .filter(|(other, _)| other == name)
                    .flat_map(|(_, bounds)| bounds.clone())
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    /// The associated type `name` of a vague type: an iterator's `Item`, a function's or a future's `Output`.
    pub(super) fn associated(&self, ty: &Ty, name: &str) -> Option<Ty> {
        let mut all = self.bounds(ty).into_iter().flat_map(|bound| bound.associated);
        all.find(|(other, _)| other == name).map(|(_, ty)| ty)
    }

    pub(super) fn cargo(&self, ty: &Ty) -> Cargo {
        self.cargo_with(ty, Cargo::ALL, &mut |adt, _| self.adt_cargo(adt))
    }

    pub(super) fn symbol_cargo(&self, symbol: Symbol) -> Cargo {
        *self.symbols.cargo(symbol).get_or_init(|| self.cargo(self.symbols.ty(symbol)))
    }

    fn adt_cargo(&self, adt: AdtId) -> Cargo {
        if let Some(cargo) = self.cargoes.borrow().get(&adt) {
            return *cargo;
        }
        let whole = || self.reachable_cargo(&[Ty::Adt(adt, Arc::default())]).0;
        let cargo = Cargo(self.program.adt_memo(adt, whole));
        self.cargoes.borrow_mut().insert(adt, cargo);
        cargo
    }

    /// What the statics in view of the function under check lead to.
    pub(super) fn static_cargo(&self) -> Cargo {
        let whole = || self.reachable_cargo(self.program.static_types(self.root)).0;
        *self.static_cargo.get_or_init(|| Cargo(self.program.statics_memo(self.root, whole)))
    }

    /// Searches the whole graph of types, so that a cycle gives the same answer wherever it is entered.
    fn reachable_cargo(&self, start: &[Ty]) -> Cargo {
        let mut seen = FxHashSet::default();
        let mut pending = Vec::new();
        let mut visit = |ty: &Ty, mask: Cargo, pending: &mut Vec<(AdtId, Cargo)>| {
            self.cargo_with(ty, mask, &mut |adt, mask| {
                if seen.insert((adt, mask.0)) {
                    pending.push((adt, mask));
                }
                Cargo::default()
            })
        };
        let mut cargo =
            start.iter().fold(Cargo::default(), |cargo, ty| cargo.and(visit(ty, Cargo::ALL, &mut pending)));
        while let Some((adt, mask)) = pending.pop() {
            if mask.has(Cargo::DESTRUCTOR) && self.destructor(&Ty::Adt(adt, Arc::default())).is_some() {
                cargo = cargo.and(Cargo::DESTRUCTOR).and(Cargo::MOVES);
            }
            for (_, field) in self.program.adt(adt).variants.iter().flat_map(|variant| &variant.fields) {
                cargo = cargo.and(visit(field, mask, &mut pending));
            }
        }
        cargo
    }

    fn cargo_with(&self, ty: &Ty, mask: Cargo, adt: &mut dyn FnMut(AdtId, Cargo) -> Cargo) -> Cargo {
        let (own, mask_within, inner): (Cargo, Cargo, &[Ty]) = match ty {
            Ty::Adt(id, arguments) => (adt(*id, mask), mask, arguments),
            Ty::Foreign(path, arguments) => match Known::at(*path) {
                Some(Known::Counted | Known::Weak) => {
                    (Cargo::MOVES, mask.within(Cargo::BEHIND_POINTER), arguments)
                }
                Some(Known::Phantom) => return Cargo::default(),
                Some(_) => (self.modelled_cargo(ty), mask, arguments),
                None if self.modelled(ty).is_some() => (self.modelled_cargo(ty), mask, arguments),
                None => (Cargo::default(), mask.within(Cargo::BEHIND_POINTER), arguments),
            },
            Ty::Tuple(parts) => (Cargo::default(), mask, parts),
            Ty::Slice(element) => (Cargo::default(), mask, std::slice::from_ref(element)),
            Ty::Reference(_, target) | Ty::RawPointer(target) => {
                (Cargo::default(), mask.within(Cargo::BEHIND_POINTER), std::slice::from_ref(target))
            }
            _ => return Cargo::default(),
        };
        inner.iter().fold(own.within(mask), |cargo, ty| cargo.and(self.cargo_with(ty, mask_within, adt)))
    }

    fn modelled_cargo(&self, ty: &Ty) -> Cargo {
        let Some((modelled, binding)) = self.modelled(ty) else { return Cargo::default() };
        let Some(class) = binding.class else { return Cargo::default() };
        let owned = binding.kind == TypeKind::Object;
        let references = &self.catalog.protocol(modelled.model).signature().class(class).references;
        let flags = [
            (Cargo::LASTING, self.catalog.is_lasting(modelled.model)),
            (Cargo::MOVES, owned),
            (Cargo::DEPENDENT, owned && !references.is_empty()),
        ];
        flags.iter().filter(|(_, has)| *has).fold(Cargo::MODELLED, |cargo, (flag, _)| cargo.and(*flag))
    }

    pub(super) fn destructor(&self, ty: &Ty) -> Option<(crate::program::FunctionId, Substitution)> {
        let Ty::Adt(..) = ty else { return None };
        self.program.trait_method(self.root, ty, Trait::Foreign(WORDS.drop_trait), WORDS.drop)
    }
}

pub(super) fn iterator_of(item: Ty) -> Ty {
    let target = Trait::Foreign(WORDS.iterator_trait);
    Ty::Bounded(Arc::new([TraitBound {
        target,
        arguments: Vec::new(),
        associated: vec![(WORDS.item, item)],
    }]))
}
