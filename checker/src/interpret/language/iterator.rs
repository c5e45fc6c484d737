//! Iterators: where their items come from, and the lazy adaptors, whose closures run on `next`.

use std::sync::Arc;

use super::Known;
use super::container::{LONGEST_LIST, element_type, exact};
use super::option::Case;
use crate::interpret::Interpreter;
use crate::interpret::method::MethodCall;
use crate::interpret::place::Located;
use crate::interpret::state::{Paths, State};
use crate::interpret::types::{argument, is_vague};
use crate::interpret::value::{Adaptor, Kind, Value};
use crate::interpret::words::WORDS;
use crate::ir::{Literal, Mutability};
use crate::program::{Trait, Ty};

/// A longer range is not unrolled.
const LONGEST_RANGE: i64 = 3;

fn iterator(adaptor: Adaptor, parts: impl IntoIterator<Item = Value>) -> Value {
    Value::compound(Kind::Iterator(adaptor), Ty::Unknown, parts)
}

fn over(items: impl IntoIterator<Item = Value>) -> Value {
    iterator(Adaptor::Elements, [Value::compound(Kind::List, Ty::Slice(Arc::default()), items)])
}

impl Interpreter<'_> {
    /// Unknown items of a type.
    pub(super) fn stream(&self, item: Ty, at_least_one: bool, source: Option<Value>) -> Value {
        Value::compound(Kind::Iterator(Adaptor::Stream { at_least_one }), item, source)
    }

    pub(super) fn is_iterator(&self, call: &MethodCall) -> bool {
        let implements = |ty: &Ty| {
            self.program.trait_method(
                self.frame().function,
                ty,
                Trait::Foreign(WORDS.iterator_trait),
                WORDS.next,
            )
        };
        match &call.ty {
            Ty::Adt(..) => implements(&call.ty).is_some(),
            ty if is_vague(ty) => self.associated(ty, "Item").is_some(),
            ty => {
                Known::of(ty) == Some(Known::Range)
                    || self
                        .modelled(ty)
                        .is_some_and(|(it, _)| !self.catalog.members(it, WORDS.next).is_empty())
            }
        }
    }

    /// `IntoIterator::into_iter`.
    pub(in crate::interpret) fn iterate(&mut self, state: State, source: Value) -> Paths {
        let target = self.peel(&state, &source);
        let ty = self.type_of(&state, &target);
        if matches!(target.kind(), Some(Kind::Iterator(_))) {
            return state.with(source);
        }
        if !matches!(Known::of(&ty), Some(Known::Option | Known::Result)) {
            return self.call_on_first(state, WORDS.into_iter, vec![source]);
        }
        let place = self.referent(&source).zip(self.reference_kind(&source));
        let variant = if Known::of(&ty) == Some(Known::Option) { WORDS.some } else { WORDS.ok };
        let item = |payload: Value| {
            place.as_ref().map_or(payload, |(place, mutability)| {
                Value::reference(place.step(Some(variant), WORDS.first), *mutability)
            })
        };
        let cases = self.split(state, &target, variant).into_iter();
        cases
            .map(|(state, case)| {
                (state, over(if let Case::Success(payload) = case { Some(item(payload)) } else { None }))
            })
            .collect()
    }

    /// `iter`, `values`, `drain` and their like on a container.
    pub(super) fn elements(&mut self, state: &mut State, call: &mut MethodCall) -> Value {
        let name = call.name.as_str();
        let by_value = name == "drain" || name.starts_with("into") && !call.is_borrowed();
        let exclusive = name.ends_with("mut")
            || name == "into_iter" && call.at.access != dpi_engine::signature::Access::Shared;
        let mutability = if exclusive { Mutability::Exclusive } else { Mutability::Shared };
        if let Some(list) = exact(&call.value).filter(|_| name != "drain") {
            if by_value {
                return iterator(Adaptor::Elements, [self.take(state, &call.at)]);
            }
            return over(list.parts.iter().map(|(name, _)| call.at.field(*name).borrow(mutability)));
        }
        let wrap = |ty: Ty| if by_value { ty } else { Ty::Reference(mutability, Arc::new(ty)) };
        let item = match name {
            "keys" => wrap(argument(&call.ty, 0)),
            _ if Known::of(&call.ty) == Some(Known::Map) && !name.contains("values") => {
                Ty::Tuple([wrap(argument(&call.ty, 0)), wrap(element_type(&call.ty))].into())
            }
            _ => wrap(element_type(&call.ty)),
        };
        // What was pushed onto a list of unknown length comes after the unknown elements.
        let is_map = Known::of(&call.ty) == Some(Known::Map);
        if let Some(list) =
            call.value.as_compound().filter(|list| list.kind == Kind::List && !list.parts.is_empty())
            && !by_value
            && !exclusive
            && (!is_map || name == "values")
        {
            let known = over(list.parts.iter().map(|(name, _)| call.at.field(*name).borrow(mutability)));
            return iterator(Adaptor::Chain, [self.stream(item, false, None), known]);
        }
        if name == "drain" {
            self.expose(state, &[call.at.borrow(Mutability::Exclusive)]);
        } else if by_value || exclusive {
            self.disown(state, std::slice::from_ref(&call.value));
        }
        self.stream(item, false, None)
    }

    pub(super) fn iterator_method(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let adaptor = match (call.name.as_str(), call.arguments.len()) {
            ("map", 1) => Adaptor::Map,
            ("filter" | "take_while" | "skip_while", 1) => Adaptor::Filter,
            ("filter_map" | "map_while", 1) => Adaptor::FilterMap,
            ("flat_map", 1) | ("flatten", 0) => Adaptor::FlatMap,
            ("chain", 1) => Adaptor::Chain,
            ("inspect", 1) => Adaptor::Inspect,
            ("enumerate", 0) => Adaptor::Enumerate,
            ("cloned" | "copied", 0) => Adaptor::Cloned,
            ("zip", 1) => Adaptor::Zip,
            ("rev", 0) | ("skip" | "take" | "step_by", 1) => Adaptor::Subset,
            ("into_iter" | "peekable" | "fuse" | "by_ref", 0) => {
                let source = self.source(state, call);
                return Some(std::mem::take(state).with(source));
            }
            _ => return self.consume(state, call),
        };
        let source = self.source(state, call);
        let state = std::mem::take(state);
        let seconds = if matches!(adaptor, Adaptor::Zip | Adaptor::Chain) {
            self.iterate(state, call.argument())
        } else {
            state.with(call.argument())
        };
        Some(
            seconds
                .into_iter()
                .map(|(state, second)| (state, iterator(adaptor, [source.clone(), second])))
                .collect(),
        )
    }

    /// The receiver as an iterator that an adaptor or a consumer can own.
    pub(super) fn source(&mut self, state: &mut State, call: &MethodCall) -> Value {
        if let Some(range) = call.value.as_compound().filter(|_| Known::of(&call.ty) == Some(Known::Range)) {
            let index = Ty::Primitive(WORDS.usize);
            return match range.values().collect::<Vec<_>>()[..] {
                [&Value::Literal(Literal::Integer(start)), &Value::Literal(Literal::Integer(end))] => {
                    match end.saturating_sub(start) {
                        ..=LONGEST_RANGE => over((start..end).map(|it| Value::Literal(Literal::Integer(it)))),
                        _ => self.stream(index, true, None),
                    }
                }
                _ => self.stream(Ty::Unknown, false, None),
            };
        }
        if call.is_borrowed() || call.name == "by_ref" {
            call.at.borrow(Mutability::Exclusive)
        } else {
            self.take(state, &call.at)
        }
    }

    /// `Iterator::next`.
    pub(in crate::interpret) fn next(&mut self, state: State, at: &Located) -> Paths<Option<Value>> {
        self.next_within(state, at, LONGEST_LIST)
    }

    /// `patience` is how many items a filter may reject.
    fn next_within(&mut self, mut state: State, at: &Located, patience: usize) -> Paths<Option<Value>> {
        self.effort.step();
        if self.effort.is_spent() {
            return Vec::new();
        }
        let value = self.read(&state, &at.location);
        if let Some(inner) = self.reference_kind(&value).and_then(|_| self.deref(&mut state, at)) {
            return self.next_within(state, &inner, patience);
        }
        let Some(Kind::Iterator(adaptor)) = value.kind() else {
            return self.next_of_other(state, at, &value);
        };
        match *adaptor {
            Adaptor::Elements => self.next_element(state, &at.field(WORDS.first)),
            Adaptor::Stream { at_least_one } => {
                let item = value.as_compound().map(|it| it.ty.clone()).unwrap_or_default();
                if at_least_one {
                    self.write(&mut state, &at.location, self.stream(item.clone(), false, None));
                }
                self.unknown_item(state, item, at_least_one)
            }
            adaptor => self.next_adapted(state, at, adaptor, patience),
        }
    }

    /// The paths are merged at each adaptor, or a chain of them would multiply their number.
    fn next_adapted(
        &mut self,
        state: State,
        at: &Located,
        adaptor: Adaptor,
        patience: usize,
    ) -> Paths<Option<Value>> {
        let (source, second) = (at.field(WORDS.first), at.field(WORDS.second));
        let mut paths = Vec::new();
        if adaptor == Adaptor::Subset {
            paths.push((state.clone(), None));
        }
        let mut rejected = Vec::new();
        for (state, item) in self.next_within(state, &source, patience) {
            match item {
                None if adaptor == Adaptor::Chain => paths.extend(self.next_within(state, &second, patience)),
                None => paths.push((state, None)),
                Some(item) => {
                    for (state, adapted) in self.adapt(state, adaptor, item, &second) {
                        let retries = self.counted
                            && patience > 0
                            && adaptor != Adaptor::Zip
                            && !self.effort.is_strained();
                        match adapted {
                            None if retries => rejected.push(state),
                            adapted => paths.push((state, adapted)),
                        }
                    }
                }
            }
        }
        for state in self.merge(rejected) {
            paths.extend(self.next_within(state, at, patience - 1));
        }
        if paths.len() <= 2 {
            return paths;
        }
        let (yielded, ended): (Vec<_>, Vec<_>) = paths.into_iter().partition(|(_, item)| item.is_some());
        let yielded =
            self.merge_paths(yielded.into_iter().filter_map(|(state, item)| Some((state, item?))).collect());
        let ended = self.merge(ended.into_iter().map(|(state, _)| state).collect());
        let yielded = yielded.into_iter().map(|(state, item)| (state, Some(item)));
        yielded.chain(ended.into_iter().map(|state| (state, None))).collect()
    }

    fn unknown_item(&mut self, state: State, ty: Ty, certain: bool) -> Paths<Option<Value>> {
        let end = (!certain).then(|| (state.clone(), None));
        std::iter::once((state, Some(self.fresh(ty)))).chain(end).collect()
    }

    fn next_element(&mut self, mut state: State, source: &Located) -> Paths<Option<Value>> {
        let list = self.read(&state, &source.location);
        let ty = self.type_of(&state, &list);
        let Some(known) = exact(&list) else { return self.unknown_item(state, element_type(&ty), false) };
        let mut items = known.values().cloned();
        let first = items.next();
        // What is left of a list keeps its items' type, for when a loop's passes are merged.
        let ty = first.as_ref().map_or(ty, |first| Ty::Slice(Arc::new(self.type_of(&state, first))));
        self.write(&mut state, &source.location, Value::compound(Kind::List, ty, items));
        self.counted = true;
        state.with(first)
    }

    /// `next` of a modelled iterator, of one that the workspace defines, or of an unknown one.
    fn next_of_other(&mut self, mut state: State, at: &Located, value: &Value) -> Paths<Option<Value>> {
        let ty = self.type_of(&state, value);
        let defined = matches!(ty, Ty::Adt(..))
            || self.modelled(&ty).is_some_and(|(it, _)| !self.catalog.members(it, WORDS.next).is_empty());
        if !defined {
            self.disown(&mut state, std::slice::from_ref(value));
            return self.unknown_item(state, self.associated(&ty, "Item").unwrap_or_default(), false);
        }
        let mut paths = Vec::new();
        for (state, result) in self.call_method(state, at.clone(), WORDS.next, &[], Vec::new()) {
            result.failure().inspect(|end| self.meet(*end, crate::interpret::failure::Fate::Expected));
            for (state, case) in self.split(state, &result, WORDS.some) {
                paths.push((state, if let Case::Success(item) = case { Some(item) } else { None }));
            }
        }
        paths
    }

    /// An item of something iterable, which stands for all of them.
    fn first_item(&mut self, state: State, iterable: Value) -> Paths<Option<Value>> {
        let mut paths = Vec::new();
        for (state, inner) in self.iterate(state, iterable) {
            paths.extend(self.parked(state, inner, |this, state, at| this.next(state, &at)));
        }
        paths
    }

    /// One item through one adaptor. `None` if it is rejected.
    fn adapt(
        &mut self,
        mut state: State,
        adaptor: Adaptor,
        item: Value,
        second: &Located,
    ) -> Paths<Option<Value>> {
        let mut paths = Vec::new();
        match adaptor {
            Adaptor::Map | Adaptor::FilterMap | Adaptor::FlatMap => {
                let mapped = self.read(&state, &second.location) != Value::UNIT;
                let results =
                    if mapped { self.apply_at(state, second.clone(), vec![item]) } else { state.with(item) };
                for (state, result) in results {
                    if adaptor == Adaptor::Map {
                        paths.push((state, Some(result)));
                    } else if adaptor == Adaptor::FilterMap {
                        let cases = self.split(state, &result, WORDS.some).into_iter();
                        paths.extend(cases.map(|(state, case)| {
                            (state, if let Case::Success(item) = case { Some(item) } else { None })
                        }));
                    } else {
                        paths.extend(self.first_item(state, result));
                    }
                }
            }
            Adaptor::Filter | Adaptor::Inspect => {
                for (state, (item, verdict)) in self.show_at(state, item, second) {
                    let (kept, rejected) = if adaptor == Adaptor::Filter {
                        self.branch(state, &verdict)
                    } else {
                        (Some(state), None)
                    };
                    paths.extend(kept.map(|state| (state, Some(item.clone()))));
                    paths.extend(rejected.map(|mut state| {
                        self.drop_value(&mut state, item);
                        (state, None)
                    }));
                }
            }
            Adaptor::Zip => {
                for (mut state, other) in self.next(state, second) {
                    if other.is_none() {
                        self.drop_value(&mut state, item.clone());
                    }
                    paths.push((state, other.map(|other| Value::tuple([item.clone(), other]))));
                }
            }
            Adaptor::Enumerate => {
                paths.push((state, Some(Value::tuple([self.fresh(Ty::Primitive(WORDS.usize)), item]))))
            }
            Adaptor::Chain => paths.push((state, Some(item))),
            Adaptor::Cloned => {
                let clone = self.clone_referent(&mut state, item);
                paths.push((state, Some(clone)));
            }
            // The item may be any of the source's, so it keeps its type but not its identity.
            Adaptor::Subset | Adaptor::Elements | Adaptor::Stream { .. } => {
                let ty = self.type_of(&state, &item);
                let item = if self.moves(&item) { item } else { self.fresh(ty) };
                paths.push((state, Some(item)));
            }
        }
        paths
    }
}
