//! `Box`, `Rc`, `Arc` and `Weak`: which handles share an allocation, and when its content is dropped.
//! Which of their calls can fail is a model's business; each call is passed on to one that has their paths.

use super::Known;
use crate::binding::TypeKind;
use crate::interpret::cluster::Object;
use crate::interpret::method::MethodCall;
use crate::interpret::operation::Ending;
use crate::interpret::state::{Paths, State};
use crate::interpret::symbol::{Origin, Symbol};
use crate::interpret::types::{argument, best, foreign};
use crate::interpret::value::{Kind, Location, Value};
use crate::interpret::words::WORDS;
use crate::interpret::{Interpreter, mentions};
use crate::ir::{Mutability, Name};
use crate::program::{FunctionId, Ty};

/// `Weak<T>` for `Rc<T>`, and `Rc<T>` for `Weak<T>`.
fn counterpart(ty: &Ty) -> Ty {
    let path = match ty {
        Ty::Foreign(path, _) if path == "std::rc::Rc" => "std::rc::Weak",
        Ty::Foreign(path, _) if path == "std::sync::Arc" => "std::sync::Weak",
        Ty::Foreign(path, _) if path == "std::rc::Weak" => "std::rc::Rc",
        _ => "std::sync::Arc",
    };
    foreign(Name::from(path), [argument(ty, 0)])
}

impl Interpreter<'_> {
    /// `Box::new`, `Rc::new`, `Cell::new` and their like.
    pub(in crate::interpret) fn wrap(&mut self, mut state: State, ty: &Ty, content: Value) -> Paths {
        let Ty::Foreign(path, _) = ty else { return state.with(content) };
        let content = self.coerce(&mut state, content, &argument(ty, 0));
        let inner = best(self.type_of(&state, &content), &argument(ty, 0));
        let ty = foreign(*path, [inner.clone()]);
        match Known::of(&ty) {
            Some(Known::Counted) => {
                let pointee = self.fresh_symbol(inner);
                let handle = self.handle(pointee, ty.clone());
                // Only an allocation whose drop does something is worth counting the owners of.
                if self.moves(&content) {
                    state.set_owner_count(pointee, Some(1));
                }
                state.write_heap(pointee, content);
                let paths = self.mirror(state, &ty, WORDS.new, None, Some(handle));
                paths.into_iter().map(|(state, _)| (state, Value::Unknown(handle))).collect()
            }
            Some(Known::Cell | Known::Atomic) => {
                let cell = self.fresh_symbol(ty);
                self.store(&mut state, cell, content);
                state.with(Value::Unknown(cell))
            }
            _ => state.with(Value::compound(Kind::Boxed, ty, [content])),
        }
    }

    fn handle(&mut self, pointee: Symbol, ty: Ty) -> Symbol {
        let moment = self.next_moment();
        self.symbols.intern(Origin::Handle { moment, pointee }, ty)
    }

    fn allocation(&mut self, handle: Symbol) -> Symbol {
        let ty = argument(self.symbols.ty(handle), 0);
        self.symbols.pointee(handle, ty)
    }

    /// `clone`, `downgrade` or `upgrade`: another handle, of type `ty`, to the same allocation.
    pub(in crate::interpret) fn share_pointer(
        &mut self,
        state: State,
        from: Symbol,
        name: Name,
        ty: Ty,
    ) -> Paths {
        let (own, allocation) = (self.symbols.ty(from).clone(), self.allocation(from));
        let strong = Known::of(&ty) == Some(Known::Counted);
        let fallible = strong && Known::of(&own) == Some(Known::Weak);
        let handle = self.handle(allocation, ty);
        let mut paths = Vec::new();
        for (mut state, ending) in self.mirror(state, &own, name, Some(from), Some(handle)) {
            match ending {
                Ending::Failed(failure) => {
                    paths.push((state, Value::variant(WORDS.none, None, failure)));
                    continue;
                }
                Ending::Unpredicted if fallible => paths.push((state.clone(), Value::none())),
                _ => {}
            }
            if let Some(count) = state.owner_count(allocation).filter(|_| strong) {
                state.set_owner_count(allocation, Some(count + 1));
            }
            paths.push((
                state,
                if fallible { Value::some(Value::Unknown(handle)) } else { Value::Unknown(handle) },
            ));
        }
        paths
    }

    /// Gives an owner to a modelled object, which keeps the allocation alive for a time that we do not follow.
    pub(in crate::interpret) fn surrender_owner(&mut self, state: &mut State, handle: Symbol) {
        state.forget(handle);
        state.set_owner_count(self.allocation(handle), None);
    }

    /// Drops the content with its last owner.
    pub(in crate::interpret) fn drop_owner(&mut self, state: &mut State, handle: Symbol) {
        let allocation = self.allocation(handle);
        let Some(count) = state.owner_count(allocation) else { return };
        if count == 1 {
            state.free(allocation).into_iter().for_each(|content| self.drop_value(state, content));
        }
        state.set_owner_count(allocation, (count > 1).then(|| count - 1));
    }

    pub(super) fn pointer_method(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let known = Known::of(&call.ty)?;
        let value = match (call.name.as_str(), known) {
            ("upgrade", Known::Weak) => {
                return Some(self.share_pointer(
                    std::mem::take(state),
                    call.value.symbol()?,
                    call.name,
                    counterpart(&call.ty),
                ));
            }
            ("as_ref" | "as_mut", Known::Counted | Known::Boxed | Known::Pinned)
            | ("get_mut" | "get_ref", Known::Pinned) => self.deref(state, &call.at)?.reborrow(),
            _ => return None,
        };
        Some(std::mem::take(state).with(value))
    }

    pub(super) fn pointer_function(
        &mut self,
        state: &mut State,
        ty: &Ty,
        name: Name,
        arguments: &[Value],
    ) -> Option<Paths> {
        if name == WORDS.new && Known::of(ty) == Some(Known::Weak) {
            let handle = self.fresh_symbol(ty.clone());
            let paths = self.mirror(std::mem::take(state), ty, name, None, Some(handle));
            return Some(paths.into_iter().map(|(state, _)| (state, Value::Unknown(handle))).collect());
        }
        let first = arguments.first()?.clone();
        let target = self.peel(state, &first);
        let content = target
            .as_compound()
            .filter(|it| it.kind == Kind::Boxed)
            .and_then(|it| it.values().next().cloned());
        let value = match (Known::of(ty)?, name.as_str()) {
            (Known::Undropped, "into_inner") => content?,
            (Known::Undropped, "drop" | "take") => {
                let (place, content) = (self.referent(&first)?, content?);
                self.write(state, &place, Value::Empty);
                if name != WORDS.drop {
                    return Some(std::mem::take(state).with(content));
                }
                self.drop_value(state, content);
                Value::UNIT
            }
            (Known::Boxed, "leak") => {
                let (slot, content) = (self.fresh_symbol(Ty::Unknown), content?);
                self.leak(content.clone());
                state.write_heap(slot, content);
                Value::reference(Location::heap(slot), Mutability::Exclusive)
            }
            (Known::Counted | Known::Weak, _) => {
                return self.counted_function(state, ty, name, target.symbol()?, arguments);
            }
            _ => return None,
        };
        Some(std::mem::take(state).with(value))
    }

    fn counted_function(
        &mut self,
        state: &mut State,
        written: &Ty,
        name: Name,
        handle: Symbol,
        arguments: &[Value],
    ) -> Option<Paths> {
        self.symbols.refine(handle, written);
        let ty = self.symbols.ty(handle).clone();
        if !matches!(Known::of(&ty), Some(Known::Counted | Known::Weak)) {
            return None;
        }
        let value = match (name.as_str(), arguments) {
            ("clone", [_]) => return Some(self.share_pointer(std::mem::take(state), handle, name, ty)),
            ("downgrade" | "upgrade", [_]) => {
                return Some(self.share_pointer(std::mem::take(state), handle, name, counterpart(&ty)));
            }
            ("get_mut" | "try_unwrap" | "into_inner", [_]) => {
                return Some(self.claim_content(std::mem::take(state), handle, name, &ty));
            }
            ("ptr_eq", [left, right]) => self.same_address(state, left, right),
            ("as_ptr", [_]) => Value::reference(Location::heap(self.allocation(handle)), Mutability::Shared),
            ("strong_count" | "weak_count", [_]) => {
                // Code that counts owners knows more than the rules do.
                state.forget(handle);
                // Which way a test of the count goes depends on owners that we do not see.
                let moment = self.next_moment();
                Value::Unknown(self.symbols.intern(Origin::Merged(moment), Ty::Primitive(WORDS.usize)))
            }
            _ => return None,
        };
        Some(std::mem::take(state).with(value))
    }

    /// The calls that give the content to its only owner.
    fn claim_content(&mut self, state: State, handle: Symbol, name: Name, ty: &Ty) -> Paths {
        let allocation = self.allocation(handle);
        let (success, failure) =
            if name == "try_unwrap" { (WORDS.ok, WORDS.err) } else { (WORDS.some, WORDS.none) };
        let before = state
            .member(handle)
            .map(|(cluster, _)| cluster.identities().collect::<Vec<_>>())
            .unwrap_or_default();
        let mut paths = Vec::new();
        for (mut state, ending) in self.mirror(state, ty, name, Some(handle), None) {
            if let Ending::Failed(_) | Ending::Unpredicted = ending {
                let mut failed = state.clone();
                let returned = (failure == WORDS.err).then_some(Value::Unknown(handle));
                if returned.is_some() {
                    before.iter().for_each(|(symbol, _)| failed.forget(*symbol));
                } else if name != "get_mut" {
                    self.drop_owner(&mut failed, handle);
                }
                let cause = if let Ending::Failed(cause) = ending { cause } else { None };
                paths.extend(failed.with(Value::variant(failure, returned, cause)));
            }
            if !matches!(ending, Ending::Failed(_)) {
                let content = if name == "get_mut" {
                    Value::reference(Location::heap(allocation), Mutability::Exclusive)
                } else {
                    state.set_owner_count(allocation, None);
                    state.free(allocation).unwrap_or(Value::Unknown(allocation))
                };
                paths.extend(state.with(Value::variant(success, Some(content), None)));
            }
        }
        paths
    }

    /// Performs the model's operation for a call on a pointer. Pointers are everywhere, so one that
    /// the checked function did not make is tracked only if that function makes a call which can fail.
    fn mirror(
        &mut self,
        state: State,
        ty: &Ty,
        name: Name,
        handle: Option<Symbol>,
        created: Option<Symbol>,
    ) -> Paths<Ending> {
        let found =
            self.modelled(ty).and_then(|(owner, _)| Some((owner, self.catalog.operation(owner, name)?)));
        let tracked = handle.map_or(self.frame().own, |handle| state.cluster_of(handle).is_some());
        let Some((owner, operation)) =
            found.filter(|_| tracked || self.makes_fallible_pointer_call(self.root))
        else {
            return state.with(Ending::Unpredicted);
        };
        let results = &self.catalog.protocol(owner.model).signature().operation(operation).results;
        let object = |class| {
            let ty = self
                .catalog
                .type_of_class(owner.model, class)
                .filter(|ty| self.catalog.type_binding(*ty).kind == TypeKind::Object)?;
            Some(Object { symbol: created?, ty })
        };
        let created: Vec<_> = results.iter().map(|class| object(*class)).collect();
        let objects: Vec<_> = handle.map(|symbol| Object { symbol, ty: owner }).into_iter().collect();
        self.perform(state, owner.model, &[operation], &objects, &created)
    }

    pub(in crate::interpret) fn makes_fallible_pointer_call(&self, function: FunctionId) -> bool {
        let mentioned = || {
            self.catalog
                .fallible_pointer_calls()
                .iter()
                .any(|name| mentions(self.program.source(function), name))
        };
        *self.fallible_pointer_calls.borrow_mut().entry(function).or_insert_with(mentioned)
    }
}
