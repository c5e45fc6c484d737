//! Vectors, maps and sets. A container keeps the objects put into it until it is dropped or changed
//! in a way that we do not follow, and gives the same element for the same key.

use std::rc::Rc;
use std::sync::Arc;

use dpi_engine::signature::Access;

use super::Known;
use crate::interpret::Interpreter;
use crate::interpret::facts::Tag;
use crate::interpret::method::MethodCall;
use crate::interpret::place::{Located, MOST_DEREFS};
use crate::interpret::state::{Paths, State};
use crate::interpret::symbol::{Origin, hash_of};
use crate::interpret::types::{argument, best, foreign};
use crate::interpret::value::{Compound, Kind, Location, Value};
use crate::interpret::words::{WORDS, position};
use crate::ir::{Literal, Mutability, Name};
use crate::program::Ty;

/// A list names at most this many elements.
pub(super) const LONGEST_LIST: usize = 4;

/// Methods that leave a container as it is.
const READERS: &[&str] = &[
    "contains",
    "contains_key",
    "capacity",
    "starts_with",
    "ends_with",
    "join",
    "concat",
    "binary_search",
    "as_ptr",
    "as_bytes",
    "trim",
    "eq",
    "ne",
    "cmp",
    "partial_cmp",
    "hash",
    "fmt",
    "parse",
    "find",
    "reserve",
    "shrink_to_fit",
    "to_lowercase",
    "to_uppercase",
];

/// The type of a sequence's or a set's elements, or of a map's values.
pub(super) fn element_type(ty: &Ty) -> Ty {
    argument(ty, usize::from(Known::of(ty) == Some(Known::Map)))
}

/// A sequence, all of whose elements are known.
pub(super) fn exact(value: &Value) -> Option<&Compound> {
    value.as_compound().filter(|list| {
        list.kind == Kind::List && list.rest.is_none() && Known::of(&list.ty) != Some(Known::Map)
    })
}

impl Interpreter<'_> {
    /// An array or `vec!`.
    pub(in crate::interpret) fn sequence(
        &mut self,
        state: &mut State,
        elements: Vec<Value>,
        repeated: bool,
        vector: bool,
    ) -> Value {
        let element = elements.first().map(|first| self.type_of(state, first)).unwrap_or_default();
        let ty = if vector { foreign(WORDS.vec, [element]) } else { Ty::Slice(Arc::new(element)) };
        if repeated || elements.len() > LONGEST_LIST {
            self.expose(state, &elements);
            return self.fresh(ty);
        }
        Value::compound(Kind::List, ty, elements)
    }

    /// `container[index]`.
    pub(in crate::interpret) fn index(
        &mut self,
        state: &mut State,
        mut at: Located,
        index: Value,
        mutability: Mutability,
    ) -> Located {
        for _ in 0..MOST_DEREFS {
            let value = self.read(state, &at.location);
            let ty = self.type_of(state, &value);
            if matches!(ty, Ty::Slice(_)) || matches!(Known::of(&ty), Some(Known::Sequence | Known::Map)) {
                let sliced = Known::of(&self.type_of(state, &index)) == Some(Known::Range);
                return if sliced { at } else { self.element(state, &at, &ty, &index) };
            }
            let name = if mutability == Mutability::Shared { WORDS.index } else { WORDS.index_mut };
            let found = self.index_modelled(state, &at, &ty, name, index.clone());
            if let Some(found) = found.or_else(|| {
                self.overloaded(state, &at, &ty, WORDS.index_trait, WORDS.index, Some(index.clone()))
            }) {
                return found;
            }
            let Some(inner) = self.deref(state, &at) else { break };
            at = inner;
        }
        self.element(state, &at, &Ty::Unknown, &index)
    }

    fn element(&mut self, state: &mut State, at: &Located, ty: &Ty, key: &Value) -> Located {
        let container = self.read(state, &at.location);
        let name = self.key_name(state, ty, key);
        if container.as_compound().is_some_and(|list| list.part(name).is_some()) {
            return at.field(name);
        }
        // An element that may be any of the known ones gives access to them all.
        if container.as_compound().is_some() && at.access != Access::Shared {
            self.disown(state, std::slice::from_ref(&container));
        }
        let (container, key) = (self.identity(state, &container), self.identity(state, key));
        let element = self.symbols.intern(Origin::Element(container, key), element_type(ty));
        Located { location: Location::heap(element), access: at.access.min(Access::Exclusive) }
    }

    fn key_name(&mut self, state: &State, ty: &Ty, key: &Value) -> Name {
        match self.peel(state, key) {
            Value::Literal(Literal::Integer(index @ 0..=64)) if Known::of(ty) != Some(Known::Map) => {
                position(index as usize)
            }
            key => Name::from(&format!("{:?}", self.identity(state, &key))),
        }
    }

    /// `len` or `is_empty`, which are one fact.
    pub(super) fn length(&mut self, call: &MethodCall) -> Value {
        let length = match exact(&call.value) {
            Some(list) => Value::Literal(Literal::Integer(list.parts.len() as i64)),
            None => {
                let origin = Origin::Echo(hash_of((WORDS.len, self.echo(&call.value))));
                Value::Unknown(self.symbols.intern(origin, Ty::Primitive(WORDS.usize)))
            }
        };
        if call.name == WORDS.len { length } else { self.has_tag(&length, Tag::Equals(Literal::Integer(0))) }
    }

    pub(super) fn container_method(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let known = Known::of(&call.ty);
        let (map, text) = (known == Some(Known::Map), known == Some(Known::Text));
        let value = match (call.name.as_str(), call.arguments.len()) {
            ("len" | "is_empty", 0) => self.length(call),
            (
                "clone" | "to_owned" | "to_string" | "as_str" | "into" | "deref" | "deref_mut" | "chars"
                | "bytes" | "lines",
                0,
            ) => return None,
            ("as_ref" | "as_mut" | "as_slice" | "as_mut_slice", 0) => call.at.reborrow(),
            ("to_vec", 0) => self.clone_of(state, &call.at, 0),
            ("push" | "push_back", 1) | ("insert", 2) if !text && (map || call.arguments.len() == 1) => {
                return Some(self.put(std::mem::take(state), call));
            }
            ("pop" | "pop_back" | "pop_front", 0) | ("remove", 1) if !text && known != Some(Known::Set) => {
                return Some(self.take_out(std::mem::take(state), call));
            }
            ("get" | "get_mut", 1) | ("first" | "first_mut" | "front" | "last" | "last_mut" | "back", 0)
                if !text =>
            {
                return Some(self.look_up(std::mem::take(state), call));
            }
            ("extend", 1) if matches!(call.arguments[0].kind(), Some(Kind::Iterator(_))) => {
                self.expose(state, &[call.at.reborrow()]);
                return Some(self.exhaust(std::mem::take(state), call.argument()));
            }
            ("entry", 1) if map => {
                let key = call.argument();
                let element = self.element(state, &call.at, &call.ty, &key).borrow(Mutability::Exclusive);
                self.expose(state, &[key]);
                Value::compound(Kind::Entry, Ty::Unknown, [element])
            }
            ("clear", 0) if !text => {
                self.write(state, &call.at.location, Value::compound(Kind::List, call.ty.clone(), []));
                self.drop_value(state, call.value.clone());
                Value::UNIT
            }
            (
                "iter" | "iter_mut" | "into_iter" | "values" | "values_mut" | "into_values" | "keys"
                | "drain",
                _,
            ) if !text => self.elements(state, call),
            (
                "retain"
                | "retain_mut"
                | "sort_by_key"
                | "sort_unstable_by_key"
                | "sort_by"
                | "sort_unstable_by",
                1,
            ) => {
                return Some(self.rearrange(std::mem::take(state), call));
            }
            (name, _) if READERS.contains(&name) || name.starts_with("split") && name != "split_off" => {
                let everything: Vec<_> =
                    std::iter::once(call.value.clone()).chain(call.arguments.iter().cloned()).collect();
                self.expose(state, &call.arguments);
                let splits = text && name.starts_with("split") && !name.ends_with("once");
                if splits {
                    self.stream(Ty::Unknown, false, None)
                } else {
                    self.call_result(state, hash_of(call.name), &everything, Ty::Unknown)
                }
            }
            _ => {
                if self.program.method(self.frame().function, &call.ty, call.name).is_none() {
                    self.expose(state, &[call.at.reborrow()]);
                }
                return None;
            }
        };
        Some(std::mem::take(state).with(value))
    }

    fn put(&mut self, mut state: State, call: &mut MethodCall) -> Paths {
        let key = (call.arguments.len() == 2).then(|| call.argument());
        let element = call.argument();
        let element = self.coerce(&mut state, element, &element_type(&call.ty));
        let learnt = [key.as_ref(), Some(&element)]
            .into_iter()
            .flatten()
            .map(|value| self.type_of(&state, value))
            .collect::<Vec<_>>();
        let ty = if let Ty::Foreign(path, _) = call.ty {
            best(call.ty.clone(), &foreign(path, learnt))
        } else {
            call.ty.clone()
        };
        let mut list = match &call.value {
            Value::Compound(list) if list.kind == Kind::List => {
                Compound { ty: ty.clone(), ..Compound::clone(list) }
            }
            _ => Compound {
                kind: Kind::List,
                ty: ty.clone(),
                parts: Vec::new(),
                rest: Some(self.fresh_symbol(ty.clone())),
            },
        };
        let name = match &key {
            Some(key) => self.key_name(&state, &ty, key),
            None if list.rest.is_none() => position(list.parts.len()),
            None => Name::from(&format!("+{}", list.parts.len())),
        };
        let old =
            list.parts.iter().position(|(other, _)| *other == name).map(|index| list.parts.remove(index).1);
        if self.is_worth_keeping(&element) && list.parts.len() < LONGEST_LIST {
            list.parts.push((name, element));
        } else {
            self.expose(&mut state, &[element]);
            list.rest = Some(self.fresh_symbol(ty.clone()));
        }
        let plain = list.rest.filter(|_| list.parts.iter().all(|(_, part)| !self.is_worth_keeping(part)));
        self.write(
            &mut state,
            &call.at.location,
            plain.map_or_else(|| Value::Compound(Rc::new(list)), Value::Unknown),
        );
        let result = match old {
            Some(old) => Value::some(old),
            None => self.fresh(if key.is_some() {
                foreign(WORDS.option, [element_type(&ty)])
            } else {
                Ty::Unknown
            }),
        };
        state.with(result)
    }

    /// Its drop matters, or it is a callback or a trait object whose target is known.
    fn is_worth_keeping(&self, element: &Value) -> bool {
        self.moves(element)
            || matches!(element.kind(), Some(Kind::Boxed | Kind::Closure(_) | Kind::Function(_)))
    }

    fn take_out(&mut self, mut state: State, call: &mut MethodCall) -> Paths {
        let optional = call.name != "remove"
            || Known::of(&call.ty) == Some(Known::Map)
            || call.ty != foreign(WORDS.vec, [argument(&call.ty, 0)]);
        let key = call.arguments.first().map(|key| self.key_name(&state, &call.ty, key));
        let list = call.value.as_compound().filter(|list| list.kind == Kind::List);
        let index = list.and_then(|list| match key {
            Some(key) => list.parts.iter().position(|(name, _)| *name == key),
            None if list.rest.is_some() => None,
            None if call.name == "pop_front" => (!list.parts.is_empty()).then_some(0),
            None => list.parts.len().checked_sub(1),
        });
        if let (Some(list), Some(index)) = (list, index) {
            let mut list = list.clone();
            let (_, element) = list.parts.remove(index);
            if exact(&call.value).is_some() {
                list.parts.iter_mut().enumerate().for_each(|(index, (name, _))| *name = position(index));
                self.counted = true;
            }
            self.write(&mut state, &call.at.location, Value::Compound(Rc::new(list)));
            return state.with(if optional { Value::some(element) } else { element });
        }
        if optional && list.is_some_and(|list| list.parts.is_empty() && list.rest.is_none()) {
            return state.with(Value::none());
        }
        self.expose(&mut state, &[call.at.borrow(Mutability::Exclusive)]);
        let element = element_type(&call.ty);
        let unknown = self.fresh(if optional { foreign(WORDS.option, [element]) } else { element });
        state.with(unknown)
    }

    fn look_up(&mut self, mut state: State, call: &mut MethodCall) -> Paths {
        let last = exact(&call.value)
            .and_then(|list| list.parts.len().checked_sub(1))
            .map_or(-1, |last| last as i64);
        let key = match call.arguments.pop() {
            Some(key) => key,
            None => Value::Literal(Literal::Integer(if call.name.starts_with('f') { 0 } else { last })),
        };
        let mutability = if call.name.ends_with("mut") { Mutability::Exclusive } else { Mutability::Shared };
        let at = Located {
            access: if mutability == Mutability::Shared { Access::Shared } else { call.at.access },
            ..call.at.clone()
        };
        let element = self.element(&mut state, &at, &call.ty, &key);
        let present = Value::some(element.borrow(mutability));
        if element.location.root == call.at.location.root && !element.location.path.is_empty() {
            return state.with(present);
        }
        if call.value.as_compound().is_some_and(|list| list.parts.is_empty() && list.rest.is_none()) {
            return state.with(Value::none());
        }
        let found =
            self.call_result(&state, hash_of("contains_key"), &[call.value.clone(), key], Ty::Unknown);
        let (yes, no) = self.branch(state, &found);
        yes.map(|state| (state, present)).into_iter().chain(no.map(|state| (state, Value::none()))).collect()
    }

    /// A method of a map's entry, which runs its closure or not, and gives the element.
    pub(super) fn entry_method(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let element = call.value.as_compound()?.part(WORDS.first)?.clone();
        let (result, arguments) = match call.name.as_str() {
            "or_insert_with" => (element, Vec::new()),
            "and_modify" => (call.value.clone(), vec![element]),
            "or_insert" | "or_default" => {
                self.expose(state, &call.arguments);
                return Some(std::mem::take(state).with(element));
            }
            _ => return None,
        };
        let function = call.argument();
        let mut paths = self.apply(state.clone(), function.clone(), arguments);
        self.drop_value(state, function);
        paths.push((std::mem::take(state), Value::UNIT));
        for (state, value) in &mut paths {
            self.expose(state, &[std::mem::replace(value, result.clone())]);
        }
        Some(paths)
    }

    /// A method that calls a closure on elements, and then leaves the container changed.
    fn rearrange(&mut self, state: State, call: &mut MethodCall) -> Paths {
        let (function, mut paths) = (call.argument(), Vec::new());
        let reference = |ty: Ty| Ty::Reference(Mutability::Shared, Arc::new(ty));
        let arguments = [argument(&call.ty, 0), element_type(&call.ty)].map(|ty| self.fresh(reference(ty)));
        let mut untouched = state.clone();
        self.drop_value(&mut untouched, function.clone());
        untouched.unlikely = true;
        for (mut state, _) in
            self.apply(state, function, arguments.into()).into_iter().chain(untouched.with(Value::UNIT))
        {
            self.expose(&mut state, &[call.at.borrow(Mutability::Exclusive)]);
            paths.extend(state.with(Value::UNIT));
        }
        paths
    }
}
