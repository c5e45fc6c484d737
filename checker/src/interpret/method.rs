//! Method calls: the receiver is dereferenced until a model, the language or the workspace has the method.
//! A receiver of unknown type is never guessed from the method's name.

use dpi_engine::signature::Access;

use super::Interpreter;
use super::doubt::Weight;
use super::language::Known;
use super::place::{Located, MOST_DEREFS};
use super::state::{Paths, State};
use super::symbol::hash_of;
use super::types::{argument, is_vague, same_head};
use super::value::{Kind, Value};
use super::words::WORDS;
use crate::binding::{OtherMethods, Shape, Trigger, TypeKind};
use crate::catalog::{ModelCall, ModelType};
use crate::ir::{Mutability, Name};
use crate::program::{FunctionId, Substitution, Ty};

/// A method call at one step of dereferencing its receiver.
pub(super) struct MethodCall<'c> {
    pub at: Located,
    pub value: Value,
    pub ty: Ty,
    pub name: Name,
    pub generics: &'c [Ty],
    pub arguments: Vec<Value>,
    /// The steps before this one, outermost first.
    trail: Vec<Located>,
}

impl MethodCall<'_> {
    /// The next argument, in the order written.
    pub fn argument(&mut self) -> Value {
        if self.arguments.is_empty() { Value::UNIT } else { self.arguments.remove(0) }
    }

    /// The receiver was reached through a reference or a pointer, so a method cannot take it by value.
    pub fn is_borrowed(&self) -> bool {
        self.at.access != Access::Owned
    }
}

impl Interpreter<'_> {
    pub(super) fn call_method(
        &mut self,
        mut state: State,
        at: Located,
        name: Name,
        generics: &[Ty],
        arguments: Vec<Value>,
    ) -> Paths {
        if name == "catch_unwind" {
            self.note_caught(&state, &[at.borrow(Mutability::Shared)]);
        }
        let mut call = MethodCall {
            at,
            value: Value::Empty,
            ty: Ty::Unknown,
            name,
            generics,
            arguments,
            trail: Vec::new(),
        };
        let failures = self.failures.len();
        loop {
            call.value = self.read(&state, &call.at.location);
            if name != WORDS.join && name != WORDS.await_ {
                self.lose_task(&call.value);
            } else if !self.join_task(&state, &call.value) {
                break Vec::new();
            }
            let indirect =
                matches!(call.value, Value::Alias(..)) || self.reference_kind(&call.value).is_some();
            call.ty = if indirect { Ty::Unknown } else { self.type_of(&state, &call.value) };
            if let Some(paths) = (!indirect).then(|| self.method_at(&mut state, &mut call)).flatten() {
                break paths;
            }
            match (call.trail.len() < MOST_DEREFS).then(|| self.deref(&mut state, &call.at)).flatten() {
                Some(inner) => call.trail.push(std::mem::replace(&mut call.at, inner)),
                None => {
                    // A macro may have given the method to the type itself, and then no `Deref` runs.
                    self.failures[failures..]
                        .iter_mut()
                        .for_each(|failure| failure.doubt = Some(Weight::Strong));
                    break self.unknown_method(state, call);
                }
            }
        }
    }

    /// `None`, with the state untouched, if the type at this step has no such method.
    fn method_at(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        if let Some(paths) = self.modelled_method(state, call) {
            return Some(paths);
        }
        let workspace_first = !matches!(call.ty, Ty::Foreign(..) | Ty::Slice(_))
            && !matches!(call.value.kind(), Some(Kind::Iterator(_)));
        if !workspace_first && let Some(paths) = self.method_of_language(state, call) {
            return Some(paths);
        }
        if let Some((function, substitution)) = self.workspace_method(call) {
            let receiver = self.workspace_receiver(state, call, function);
            let substitution = self.with_generics(function, substitution, call.generics);
            let arguments = std::iter::once(receiver).chain(call.arguments.drain(..)).collect();
            return Some(self.call_function(std::mem::take(state), function, substitution, arguments));
        }
        workspace_first.then(|| self.method_of_language(state, call)).flatten()
    }

    fn workspace_method(&self, call: &MethodCall) -> Option<(FunctionId, Substitution)> {
        if call.ty == Ty::Unknown {
            return None;
        }
        let (function, substitution) = self.program.method(self.frame().function, &call.ty, call.name)?;
        let declaration = self.program.declaration(function);
        let fits = declaration.has_receiver && declaration.parameters.len() == call.arguments.len() + 1;
        let sole =
            matches!(call.ty, Ty::Bounded(_)).then(|| self.program.sole_implementation(function)).flatten();
        fits.then(|| sole.map_or((function, substitution), |sole| (sole, Vec::new())))
    }

    fn with_generics(
        &self,
        function: FunctionId,
        mut substitution: Substitution,
        given: &[Ty],
    ) -> Substitution {
        let names = self.program.declaration(function).generics.iter().map(|(name, _)| *name);
        substitution.extend(names.zip(given.iter().cloned()).filter(|(_, ty)| *ty != Ty::Unknown));
        substitution
    }

    /// The receiver as the method declares it: `self`, `&self`, `self: Arc<Self>` and so on.
    fn workspace_receiver(&mut self, state: &mut State, call: &MethodCall, function: FunctionId) -> Value {
        let declaration = self.program.declaration(function);
        let own = |ty: &Ty| {
            declaration.self_type.as_ref().is_none_or(|own| {
                own == ty || is_vague(ty) || matches!(ty, Ty::Adt(..)) && same_head(own, ty)
            })
        };
        let mut declared = declaration.parameters.first().cloned().unwrap_or_default();
        if Known::of(&declared) == Some(Known::Pinned) {
            declared = argument(&declared, 0);
        }
        let (borrowed, inner) = match &declared {
            Ty::Reference(mutability, inner) => (Some(*mutability), Ty::clone(inner)),
            _ => (None, declared),
        };
        let wrapped = !own(&inner) && matches!(Known::of(&inner), Some(Known::Counted | Known::Boxed));
        let at = call.trail.last().filter(|_| wrapped).unwrap_or(&call.at);
        match borrowed {
            Some(mutability) => at.borrow(mutability),
            None => self.take(state, at),
        }
    }

    fn modelled_method(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let (name, view) = match call.value.as_compound().map(|compound| (&compound.kind, compound)) {
            Some((Kind::Field(field), view)) => {
                (Name::from(&format!("{field}.{}", call.name)), view.part(WORDS.first))
            }
            _ if matches!(Known::of(&call.ty), Some(Known::Counted | Known::Weak)) => return None,
            _ => (call.name, None),
        };
        let (at, ty) = match view.cloned() {
            Some(reference) => {
                let location = self.referent(&reference)?;
                let value = self.read(state, &location);
                (Located { location, access: Access::Exclusive }, self.type_of(state, &value))
            }
            None => (call.at.clone(), call.ty.clone()),
        };
        let (owner, _) = self.modelled(&ty)?;
        let calls = self.methods_for(owner, name, &at, call.arguments.len());
        let receiver = match &self.catalog.call(*calls.first()?).parameters.first()?.shape {
            Shape::Shared(_) => at.borrow(Mutability::Shared),
            Shape::Exclusive(_) => at.borrow(Mutability::Exclusive),
            Shape::Pointer(_) => self.take(state, call.trail.last()?),
            _ => self.take(state, &at),
        };
        let arguments = std::iter::once(receiver).chain(call.arguments.drain(..)).collect();
        Some(self.call_modelled(std::mem::take(state), &calls, arguments, &ty))
    }

    /// Where a method exists both for a value and for a reference to it, as `into_iter` may, the one that fits.
    fn methods_for(&self, owner: ModelType, name: Name, at: &Located, arguments: usize) -> Vec<ModelCall> {
        let binding = |call: &ModelCall| self.catalog.call(*call);
        let is_method = |call: &ModelCall| {
            matches!(binding(call).trigger, Trigger::Method { .. })
                && binding(call).parameters.len() == arguments + 1
        };
        let access = |call: &ModelCall| match binding(call).parameters[0].shape {
            Shape::Shared(_) | Shape::Pointer(_) => Access::Shared,
            Shape::Exclusive(_) => Access::Exclusive,
            _ => Access::Owned,
        };
        let mut calls: Vec<_> = self.catalog.members(owner, name).iter().copied().filter(is_method).collect();
        let possible = calls.iter().map(access).filter(|needed| *needed <= at.access).max();
        let chosen = possible.or(calls.iter().map(access).min().filter(|_| name != WORDS.into_iter));
        calls.retain(|call| Some(access(call)) == chosen);
        calls
    }

    fn unknown_method(&mut self, mut state: State, mut call: MethodCall) -> Paths {
        let receiver = call.at.borrow(Mutability::Shared);
        let everything: Vec<_> = std::iter::once(receiver).chain(call.arguments.iter().cloned()).collect();
        let result = self.call_result(&state, hash_of(call.name), &everything, Ty::Unknown);
        let arguments = std::mem::take(&mut call.arguments);
        self.expose(&mut state, &arguments);
        match self.modelled(&call.ty).map(|(ty, binding)| (binding.other_methods, binding.kind, ty)) {
            Some((OtherMethods::Builder, kind, ty)) => {
                // It takes its receiver as the methods do that the model describes.
                let by_value = kind != TypeKind::Object || self.catalog.has_consuming_method(ty);
                let receiver = if by_value && !call.is_borrowed() {
                    self.take(&mut state, &call.at)
                } else {
                    call.at.reborrow()
                };
                return state.with(receiver);
            }
            Some((OtherMethods::Inert, ..)) => {}
            _ if matches!(call.value, Value::Literal(_)) => {}
            _ => self.expose_place(&mut state, &call.at),
        }
        // A conversion takes its receiver, wherever dereferencing it has led.
        if let (Some(outermost), true) =
            (call.trail.first(), call.name.starts_with("into") || call.name == "try_into")
        {
            self.expose_place(&mut state, outermost);
        }
        state.with(result)
    }
}
