//! Reading a binding's shapes: the types that flow through a modelled call, and the value that it returns.

use std::sync::Arc;

use super::Interpreter;
use super::cluster::Object;
use super::failure::FailureId;
use super::state::State;
use super::symbol::{Origin, Symbol};
use super::types::{argument, best, foreign};
use super::value::{Location, Value};
use super::words::WORDS;
use crate::binding::{CallBinding, DerefTarget, Shape, Trigger, TypeIndex, TypeKind};
use crate::catalog::{Catalog, ModelId, ModelType};
use crate::ir::Mutability;
use crate::program::Ty;

/// A modelled call in progress.
#[derive(Clone)]
pub(super) struct Invocation<'a> {
    pub model: ModelId,
    pub binding: &'a CallBinding,
    pub arguments: Vec<Value>,
    /// One for each of the operation's parameters.
    pub objects: Vec<Object>,
    /// One for each of the operation's results, if the client gets it.
    pub created: Vec<Option<Object>>,
    generics: Vec<(&'a str, Ty)>,
    /// What a callback returned, by the type parameter that stands for it.
    produced: Option<(&'a str, Value)>,
    /// Where the reference that a callback returned points.
    projected: Option<Symbol>,
}

impl<'a> Invocation<'a> {
    pub fn new(
        model: ModelId,
        binding: &'a CallBinding,
        arguments: Vec<Value>,
        objects: Vec<Object>,
    ) -> Self {
        Self {
            model,
            binding,
            arguments,
            objects,
            created: Vec::new(),
            generics: Vec::new(),
            produced: None,
            projected: None,
        }
    }

    fn generic(&self, name: &str) -> Ty {
        self.generics.iter().find(|(other, _)| *other == name).map(|(_, ty)| ty.clone()).unwrap_or_default()
    }

    fn learn(&mut self, name: &'a str, ty: Ty) {
        match self.generics.iter_mut().find(|(other, _)| *other == name) {
            Some((_, known)) => *known = best(known.clone(), &ty),
            None => self.generics.push((name, ty)),
        }
    }

    fn ty(&self, index: TypeIndex) -> ModelType {
        ModelType { model: self.model, index }
    }
}

pub(super) fn key_shape(catalog: &Catalog, model: ModelId, shape: &Shape) -> bool {
    shape
        .object()
        .is_some_and(|(index, _)| catalog.type_binding(ModelType { model, index }).kind == TypeKind::Key)
}

/// The shapes that a shape owns, itself first.
fn owned_shapes(shape: &Shape) -> Vec<&Shape> {
    let inner = match shape {
        Shape::Option(inner) | Shape::Result(inner) | Shape::Pointer(inner) => owned_shapes(inner),
        Shape::Shared(inner) | Shape::Exclusive(inner) if inner.object().is_some() => owned_shapes(inner),
        Shape::Tuple(parts) => parts.iter().flat_map(owned_shapes).collect(),
        _ => Vec::new(),
    };
    std::iter::once(shape).chain(inner).collect()
}

impl<'a> Interpreter<'a> {
    pub(super) fn bind_generics(&mut self, state: &mut State, invocation: &mut Invocation<'a>, owner: &Ty) {
        let binding = invocation.binding;
        if let Some((_, owner_binding)) = self.modelled(owner) {
            owner_binding
                .generics
                .iter()
                .enumerate()
                .for_each(|(index, name)| invocation.learn(name, argument(owner, index)));
        }
        for (position, parameter) in binding.parameters.iter().enumerate() {
            let value = invocation.arguments[position].clone();
            if let Shape::Generic(name) = &parameter.shape {
                invocation.learn(name, self.type_of(state, &value));
            }
            let Some((index, shapes)) = parameter.shape.object() else { continue };
            let Some(object) = self.object_in(state, &value, invocation.ty(index)) else { continue };
            let ty = self.symbols.ty(object.symbol);
            let receiver = position == 0 && matches!(binding.trigger, Trigger::Method { .. });
            for (index, declared) in self.catalog.type_binding(object.ty).generics.iter().enumerate() {
                match shapes.get(index) {
                    Some(Shape::Generic(name)) => invocation.learn(name, argument(ty, index)),
                    None if receiver || shapes.is_empty() => invocation.learn(declared, argument(ty, index)),
                    _ => {}
                }
            }
        }
    }

    fn type_of_shape(&self, invocation: &Invocation, shape: &Shape) -> Ty {
        let of = |shape: &Shape| self.type_of_shape(invocation, shape);
        match shape {
            Shape::Opaque | Shape::Callback { .. } => Ty::Unknown,
            Shape::Pointer(inner) => foreign(WORDS.arc, [of(inner)]),
            Shape::Bool => Ty::Primitive(WORDS.boolean),
            Shape::Generic(name) => invocation.generic(name),
            Shape::Shared(inner) => Ty::Reference(Mutability::Shared, Arc::new(of(inner))),
            Shape::Exclusive(inner) => Ty::Reference(Mutability::Exclusive, Arc::new(of(inner))),
            Shape::Option(inner) => foreign(WORDS.option, [of(inner)]),
            Shape::Result(inner) => foreign(WORDS.result, [of(inner)]),
            Shape::Tuple(parts) => Ty::Tuple(parts.iter().map(of).collect()),
            Shape::Object { ty, arguments, .. } => {
                let binding = self.catalog.type_binding(invocation.ty(*ty));
                let argument = |(index, name): (usize, &String)| {
                    arguments.get(index).map_or_else(|| invocation.generic(name), of)
                };
                foreign(
                    self.catalog.type_name(invocation.ty(*ty)),
                    binding.generics.iter().enumerate().map(argument),
                )
            }
        }
    }

    /// Makes a symbol for each object that the call may create.
    pub(super) fn name_results(&mut self, invocation: &mut Invocation<'a>) {
        let binding = invocation.binding;
        let results = binding
            .operation
            .map_or(&[][..], |it| &self.catalog.protocol(invocation.model).signature().operation(it).results);
        invocation.created = vec![None; results.len()];
        let callbacks = binding.parameters.iter().flat_map(|parameter| match &parameter.shape {
            Shape::Callback { parameters, .. } => parameters.as_slice(),
            _ => &[],
        });
        for shape in std::iter::once(&binding.result).chain(callbacks).flat_map(owned_shapes) {
            if let Shape::Object { ty, created: Some(index), .. } = shape {
                let object =
                    self.new_object(invocation, invocation.ty(*ty), self.type_of_shape(invocation, shape));
                invocation
                    .created
                    .get_mut(usize::from(*index))
                    .into_iter()
                    .for_each(|slot| *slot = Some(object));
            }
        }
        let scope =
            binding.scope.map(usize::from).filter(|index| invocation.created.get(*index) == Some(&None));
        if let Some((index, ty)) = scope
            .and_then(|index| Some((index, self.catalog.type_of_class(invocation.model, results[index])?)))
        {
            invocation.created[index] =
                Some(Object { symbol: self.fresh_symbol(foreign(self.catalog.type_name(ty), [])), ty });
        }
    }

    fn new_object(&mut self, invocation: &Invocation, ty: ModelType, full: Ty) -> Object {
        let binding = self.catalog.type_binding(ty);
        let first = invocation.objects.first();
        let pointee = match &binding.deref {
            Some(DerefTarget::Content { .. }) if invocation.projected.is_some() => invocation.projected,
            Some(DerefTarget::Content { through: Some(_), .. }) => {
                first.and_then(|first| self.content(*first))
            }
            Some(DerefTarget::Object { through }) => {
                let class = self
                    .catalog
                    .referenced_type(ty, through)
                    .and_then(|target| self.catalog.type_binding(target).class);
                let direct = invocation
                    .objects
                    .iter()
                    .find(|object| self.catalog.type_binding(object.ty).class == class);
                direct.map(|object| object.symbol).or_else(|| Some(self.pointee(first?.symbol)?.0))
            }
            _ => None,
        };
        let moment = self.next_moment();
        let origin = match (pointee, first) {
            (_, Some(container)) if binding.kind == TypeKind::Key => {
                return self.new_key(container.symbol, ty);
            }
            (Some(pointee), _) => Origin::Handle { moment, pointee },
            (None, _) => Origin::Fresh(moment),
        };
        Object { symbol: self.symbols.intern(origin, full), ty }
    }

    /// A key whose value is the library's choice.
    pub(super) fn new_key(&mut self, container: Symbol, ty: ModelType) -> Object {
        let value = self.fresh_symbol(Ty::Parameter(self.catalog.type_name(ty)));
        Object { symbol: self.symbols.intern(Origin::Key(container, value), Ty::Unknown), ty }
    }

    /// What a cell holds, or what a guard gives access to.
    fn content(&mut self, object: Object) -> Option<Symbol> {
        let binding = self.catalog.type_binding(object.ty);
        match (&binding.content, &binding.deref) {
            (Some(name), _) => {
                let index = binding.generics.iter().position(|generic| generic == name);
                let ty = index.map_or(Ty::Unknown, |index| argument(self.symbols.ty(object.symbol), index));
                Some(self.symbols.intern(Origin::Content(object.symbol), ty))
            }
            (None, Some(DerefTarget::Content { .. })) => {
                self.pointee(object.symbol).map(|(pointee, _)| pointee)
            }
            _ => None,
        }
    }

    /// The type parameter whose value the object stores or guards.
    fn content_name(&self, ty: ModelType) -> Option<&'a str> {
        let binding = self.catalog.type_binding(ty);
        match (&binding.content, &binding.deref) {
            (Some(name), _) | (None, Some(DerefTarget::Content { generic: name, .. })) => Some(name),
            _ => None,
        }
    }

    /// Whether the call creates a cell that stores its argument of this type.
    pub(super) fn stores(&self, invocation: &Invocation, generic: &str) -> bool {
        matches!(invocation.binding.result, Shape::Object { ty, .. } if self.catalog.type_binding(invocation.ty(ty)).content.as_deref() == Some(generic))
    }

    /// A call that takes or gives a cell's content by value, or has two cells, may have exchanged it.
    pub(super) fn replace_contents(&mut self, state: &mut State, invocation: &Invocation) {
        let binding = invocation.binding;
        let cells: Vec<Object> = invocation
            .objects
            .iter()
            .copied()
            .filter(|it| self.catalog.type_binding(it.ty).content.is_some())
            .collect();
        for cell in &cells {
            let by_value = |shape: &Shape| matches!(shape, Shape::Generic(name) if Some(name.as_str()) == self.content_name(cell.ty));
            let mut shapes =
                binding.parameters.iter().map(|it| &it.shape).chain([&binding.result]).flat_map(owned_shapes);
            if let Some(content) =
                (cells.len() > 1 || shapes.any(by_value)).then(|| self.content(*cell)).flatten()
            {
                self.expose(state, &[Value::reference(Location::heap(content), Mutability::Exclusive)]);
            }
        }
    }

    pub(super) fn note_produced(
        &mut self,
        state: &mut State,
        invocation: &mut Invocation<'a>,
        shape: &'a Shape,
        value: Value,
    ) {
        match shape {
            Shape::Generic(name) => {
                invocation.learn(name, self.type_of(state, &value));
                invocation.produced = Some((name, value));
            }
            Shape::Shared(inner) | Shape::Exclusive(inner) => {
                let target =
                    self.referent(&value).map(|target| self.read(state, &target)).unwrap_or_default();
                let ty = self.type_of(state, &target);
                invocation.projected = Some(target.symbol().unwrap_or_else(|| self.fresh_symbol(ty.clone())));
                if let Shape::Generic(name) = &**inner {
                    invocation.generics.retain(|(other, _)| other != name);
                    invocation.learn(name, ty);
                }
            }
            _ => {
                invocation.projected = Some(self.fresh_symbol(Ty::Unknown));
                self.disown(state, &[value]);
            }
        }
    }

    pub(super) fn successful_result(
        &mut self,
        state: &mut State,
        invocation: &mut Invocation<'a>,
        returned: Option<bool>,
    ) -> Value {
        let binding = invocation.binding;
        let value = self.value_of_shape(state, invocation, &binding.result, returned);
        for (parameter, argument) in
            binding.parameters.iter().zip(&invocation.arguments).filter(|_| invocation.objects.is_empty())
        {
            let Shape::Generic(name) = &parameter.shape else { continue };
            let cell = value
                .symbol()
                .and_then(|symbol| Some(Object { symbol, ty: self.modelled(self.symbols.ty(symbol))?.0 }));
            if let Some(content) =
                cell.filter(|_| self.stores(invocation, name)).and_then(|cell| self.content(cell))
            {
                state.write_heap(content, argument.clone());
            }
        }
        if let Some((_, unclaimed)) = invocation.produced.take() {
            self.expose(state, &[unclaimed]);
        }
        value
    }

    pub(super) fn failed_result(&mut self, invocation: &Invocation, failure: Option<FailureId>) -> Value {
        match invocation.binding.result {
            Shape::Option(_) => Value::variant(WORDS.none, None, failure),
            Shape::Result(_) => Value::variant(WORDS.err, Some(self.fresh(Ty::Unknown)), failure),
            _ => self.fresh(Ty::Unknown),
        }
    }

    /// The value of a successful call's result, or of a callback's parameter.
    pub(super) fn value_of_shape(
        &mut self,
        state: &mut State,
        invocation: &mut Invocation<'a>,
        shape: &'a Shape,
        returned: Option<bool>,
    ) -> Value {
        let whole = std::ptr::eq(shape, &invocation.binding.result);
        let value = match shape {
            Shape::Bool => returned.map(Value::boolean),
            Shape::Generic(name) => {
                invocation.produced.take_if(|(other, _)| other == name).map(|(_, value)| value)
            }
            Shape::Option(inner) if whole || holds_object(inner) => {
                Some(Value::some(self.value_of_shape(state, invocation, inner, returned)))
            }
            Shape::Result(inner) if whole || holds_object(inner) => {
                Some(Value::ok(self.value_of_shape(state, invocation, inner, returned)))
            }
            Shape::Tuple(parts) => Some(Value::tuple(
                parts
                    .iter()
                    .map(|part| self.value_of_shape(state, invocation, part, None))
                    .collect::<Vec<_>>(),
            )),
            Shape::Shared(inner) => self
                .place_of_shape(state, invocation, inner)
                .map(|it| Value::reference(it, Mutability::Shared)),
            Shape::Exclusive(inner) => self
                .place_of_shape(state, invocation, inner)
                .map(|it| Value::reference(it, Mutability::Exclusive)),
            // Which pointer it is does not matter: an `Arc` that is never cloned is as good as a `Box`.
            Shape::Pointer(inner) if holds_object(inner) => {
                let object = self.value_of_shape(state, invocation, inner, None);
                let paths = self.wrap(std::mem::take(state), &foreign(WORDS.arc, []), object);
                Some(self.collapse(state, paths))
            }
            Shape::Object { ty, created, .. } => {
                self.object_of_shape(state, invocation, *ty, *created).map(Value::Unknown)
            }
            _ => None,
        };
        value.unwrap_or_else(|| self.fresh(self.type_of_shape(invocation, shape)))
    }

    /// An object that the call creates, is given, or reaches from one of those.
    fn object_of_shape(
        &self,
        state: &State,
        invocation: &Invocation,
        index: TypeIndex,
        created: Option<u8>,
    ) -> Option<Symbol> {
        let object = match created {
            Some(created) => (*invocation.created.get(usize::from(created))?)?,
            None => {
                let known = || invocation.objects.iter().chain(invocation.created.iter().flatten()).copied();
                let referenced =
                    known().filter_map(|object| state.member(object.symbol)).flat_map(|(cluster, member)| {
                        let targets = cluster.situation.references(member.named).into_iter().flatten();
                        targets.filter_map(|target| Some(cluster.member_named(target)?.object))
                    });
                known().chain(referenced).find(|object| object.ty.index == index)?
            }
        };
        Some(match self.symbols.origin(object.symbol) {
            Origin::Key(_, key) => key,
            _ => object.symbol,
        })
    }

    fn place_of_shape(
        &mut self,
        state: &mut State,
        invocation: &mut Invocation<'a>,
        shape: &'a Shape,
    ) -> Option<Location> {
        let symbol = match shape {
            Shape::Object { ty, created, .. } => self.object_of_shape(state, invocation, *ty, *created)?,
            Shape::Generic(name) => {
                let first = *invocation.objects.first()?;
                let key =
                    invocation.objects.iter().find_map(|object| match self.symbols.origin(object.symbol) {
                        Origin::Key(container, key) => Some(Origin::Element(container, key)),
                        _ => None,
                    });
                match key {
                    _ if self.content_name(first.ty) == Some(name) => self.content(first)?,
                    Some(element) => self.symbols.intern(element, invocation.generic(name)),
                    None => return None,
                }
            }
            _ => return None,
        };
        if let Some((_, unclaimed)) = invocation.produced.take() {
            self.expose(state, &[unclaimed]);
        }
        Some(Location::heap(symbol))
    }
}

fn holds_object(shape: &Shape) -> bool {
    owned_shapes(shape).iter().any(|shape| matches!(shape, Shape::Object { created: Some(_), .. }))
}
