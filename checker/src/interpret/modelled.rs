//! A client's call of a modelled API: which operation it is, on which objects, and what the client gets back.

use std::rc::Rc;

use dpi_engine::signature::OperationId;

use super::Interpreter;
use super::cluster::Object;
use super::executor::Executor;
use super::operation::{Ending, is_fatal};
use super::place::{Located, MOST_DEREFS};
use super::shape::{Invocation, key_shape};
use super::state::{Paths, State};
use super::symbol::{Origin, hash_of};
use super::types::foreign;
use super::value::{Kind, Location, Pending, Value};
use crate::binding::{CallBinding, RoleSource, Shape, Trigger, TypeKind};
use crate::catalog::{ModelCall, ModelType};
use crate::ir::{Literal, Name};
use crate::program::Ty;

impl<'a> Interpreter<'a> {
    /// `owner` is the type that the call was found on. Without calls that fit, it is the result's type.
    pub(super) fn call_modelled(
        &mut self,
        state: State,
        calls: &[ModelCall],
        arguments: Vec<Value>,
        owner: &Ty,
    ) -> Paths {
        if calls.is_empty() {
            return self.call_unknown(state, 0, arguments, owner.clone());
        }
        let calls = self.select(&state, calls, &arguments);
        match calls.first().map(|call| self.catalog.call(*call)) {
            None => self.call_unknown(state, 0, arguments, Ty::Unknown),
            Some(binding) if binding.asynchronous => {
                let pending = Pending::Modelled(calls, self.here.spot);
                state.with(Value::compound(Kind::Future(Rc::new(pending)), Ty::Unknown, arguments))
            }
            Some(_) => self.run_modelled(state, &calls, arguments, owner),
        }
    }

    /// The bindings that the arguments' number, types and constants allow.
    fn select(&mut self, state: &State, calls: &[ModelCall], arguments: &[Value]) -> Vec<ModelCall> {
        let catalog = self.catalog;
        let mut calls: Vec<_> = calls
            .iter()
            .copied()
            .filter(|call| catalog.call(*call).parameters.len() == arguments.len())
            .collect();
        for (index, argument) in arguments.iter().enumerate() {
            let object = |call: &ModelCall| {
                catalog.call(*call).parameters[index]
                    .shape
                    .object()
                    .map(|(index, _)| ModelType { model: call.model, index })
            };
            if calls.windows(2).any(|pair| object(&pair[0]) != object(&pair[1])) {
                calls.retain(|call| object(call).is_some_and(|ty| self.is_of_type(state, argument, ty)));
            }
            let equals = |call: &ModelCall| catalog.call(*call).parameters[index].equals.as_deref();
            if calls.iter().all(|call| equals(call).is_none()) {
                continue;
            }
            let Some(constant) = self.constant(state, argument) else { continue };
            let wanted = calls.iter().map(equals).find(|it| *it == Some(constant.as_str())).flatten();
            if calls.iter().any(|call| equals(call) == wanted) {
                calls.retain(|call| equals(call) == wanted);
            }
        }
        calls
    }

    /// Tells overloads apart. A key's type has no path in its model, and goes by its name.
    fn is_of_type(&mut self, state: &State, value: &Value, wanted: ModelType) -> bool {
        let value = self.peel(state, value);
        let (Ty::Foreign(path, _) | Ty::Parameter(path)) = self.type_of(state, &value) else { return false };
        let binding = self.catalog.type_binding(wanted);
        self.catalog.type_at(path) == Some(wanted)
            || binding.kind == TypeKind::Key && path.rsplit("::").next() == Some(&binding.name)
    }

    fn constant(&mut self, state: &State, value: &Value) -> Option<String> {
        match self.peel(state, value) {
            Value::Literal(Literal::Integer(number)) => Some(number.to_string()),
            Value::Literal(Literal::Bool(value)) => Some(value.to_string()),
            Value::Unknown(symbol) => self.constants.get(&symbol).map(|(ty, name)| format!("{ty}::{name}()")),
            _ => None,
        }
    }

    pub(super) fn run_modelled(
        &mut self,
        mut state: State,
        calls: &[ModelCall],
        arguments: Vec<Value>,
        owner: &Ty,
    ) -> Paths {
        let Some(&first) = calls.first() else { return Vec::new() };
        let binding = self.catalog.call(first);
        let Some(objects) = self.objects_of(&mut state, first, &arguments) else {
            return self.call_unknown(state, hash_of(first), arguments, Ty::Unknown);
        };
        if self.frame().own && binding.operation.is_some() {
            self.modelled_calls.insert(self.here.spot.name);
        }
        let mut invocation = Invocation::new(first.model, binding, arguments, objects);
        self.bind_generics(&mut state, &mut invocation, owner);
        self.hand_over(&mut state, &invocation);
        let operations: Vec<OperationId> =
            calls.iter().filter_map(|call| self.catalog.call(*call).operation).collect();
        let prepared = if binding.scope.is_some() {
            state.with(invocation)
        } else {
            self.run_callbacks(state, invocation)
        };
        let mut paths = Vec::new();
        for (state, mut invocation) in prepared {
            self.name_results(&mut invocation);
            if self.fails_outside_model(&invocation, &operations) {
                let mut failed = State { unlikely: true, ..state.clone() };
                invocation.objects.iter().for_each(|object| failed.forget(object.symbol));
                let value = self.failed_result(&invocation, None);
                paths.extend(failed.with(value));
            }
            let endings = match operations.as_slice() {
                [] => state.with(Ending::Returned(None)),
                _ => self.perform(state, first.model, &operations, &invocation.objects, &invocation.created),
            };
            for (state, ending) in endings {
                paths.extend(self.conclude(state, invocation.clone(), ending));
            }
        }
        paths
    }

    /// The objects in the operation's roles. `None` if an argument is not of the modelled type.
    pub(super) fn objects_of(
        &mut self,
        state: &mut State,
        call: ModelCall,
        arguments: &[Value],
    ) -> Option<Vec<Object>> {
        let binding = self.catalog.call(call);
        let mut objects: Vec<Object> = Vec::new();
        for role in &binding.roles {
            objects.push(match *role {
                RoleSource::Global(index) => {
                    let ty = ModelType { model: call.model, index };
                    Object {
                        symbol: self
                            .symbols
                            .intern(Origin::Global(ty), foreign(self.catalog.type_name(ty), [])),
                        ty,
                    }
                }
                RoleSource::Argument(position) => {
                    let (shape, argument) = (
                        &binding.parameters.get(usize::from(position))?.shape,
                        arguments.get(usize::from(position))?,
                    );
                    let ty = ModelType { model: call.model, index: shape.object()?.0 };
                    if self.catalog.type_binding(ty).kind == TypeKind::Key {
                        let key = self.identity(state, argument);
                        Object {
                            symbol: self
                                .symbols
                                .intern(Origin::Key(objects.first()?.symbol, key), Ty::Unknown),
                            ty,
                        }
                    } else {
                        self.object_in(state, argument, ty)?
                    }
                }
            });
        }
        Some(objects)
    }

    /// The object of a class that a value is, or leads to.
    pub(super) fn object_in(
        &mut self,
        state: &mut State,
        value: &Value,
        wanted: ModelType,
    ) -> Option<Object> {
        let class = self.catalog.type_binding(wanted).class;
        let mut value = value.clone();
        for _ in 0..MOST_DEREFS {
            if let Some(symbol) = value.symbol() {
                let found = self.modelled(self.symbols.ty(symbol));
                if let Some((ty, _)) = found.filter(|(ty, it)| {
                    *ty == wanted || ty.model == wanted.model && class.is_some() && it.class == class
                }) {
                    return Some(Object { symbol, ty });
                }
            }
            let target = match &value {
                Value::Reference(target, _) | Value::Alias(target, _) => Location::clone(target),
                Value::Unknown(symbol) => Location::heap(self.pointee(*symbol)?.0),
                _ => {
                    let boxed = value.as_compound().filter(|compound| compound.kind == Kind::Boxed)?;
                    let inner = boxed.values().next()?.clone();
                    value = inner;
                    continue;
                }
            };
            value = self.read(state, &target);
        }
        None
    }

    /// Gives the library the arguments that play no part in the model.
    fn hand_over(&mut self, state: &mut State, invocation: &Invocation) {
        let creates = invocation.objects.is_empty();
        let mut given = Vec::new();
        for (parameter, argument) in invocation.binding.parameters.iter().zip(&invocation.arguments) {
            match &parameter.shape {
                Shape::Callback { .. } => {}
                Shape::Generic(name) if creates && self.stores(invocation, name) => {}
                Shape::Pointer(inner) => match argument.symbol().filter(|_| inner.object().is_some()) {
                    Some(handle) => self.surrender_owner(state, handle),
                    None => given.push(argument.clone()),
                },
                shape if key_shape(self.catalog, invocation.model, shape) || shape.object().is_some() => {}
                _ => given.push(argument.clone()),
            }
        }
        self.expose(state, &given);
        self.replace_contents(state, invocation);
    }

    fn run_callbacks(&mut self, state: State, invocation: Invocation<'a>) -> Paths<Invocation<'a>> {
        let binding: &CallBinding = invocation.binding;
        let mut paths = state.with(invocation);
        for (index, parameter) in binding.parameters.iter().enumerate() {
            let Shape::Callback { parameters, result } = &parameter.shape else { continue };
            for (mut state, mut invocation) in std::mem::take(&mut paths) {
                let callback = std::mem::take(&mut invocation.arguments[index]);
                let arguments = parameters
                    .iter()
                    .map(|shape| self.value_of_shape(&mut state, &mut invocation, shape, None))
                    .collect();
                let future = matches!(callback.kind(), Some(Kind::Future(_)))
                    || self.closure_kind(&callback) == Some(crate::ir::BodyKind::AsyncBlock);
                // What the call has consumed is still alive, and a report may have to name it.
                let held = self.slot();
                state.write_heap(held, Value::tuple(invocation.arguments.iter().cloned()));
                let results =
                    if future { self.wait(state, callback) } else { self.apply(state, callback, arguments) };
                for (mut state, value) in results {
                    state.free(held);
                    let mut invocation = invocation.clone();
                    self.note_produced(&mut state, &mut invocation, result, value);
                    paths.push((state, invocation));
                }
            }
        }
        paths
    }

    /// Whether the result can be `Err` or `None` for a reason that the model does not know.
    fn fails_outside_model(&self, invocation: &Invocation, operations: &[OperationId]) -> bool {
        let protocol = self.catalog.protocol(invocation.model);
        let explained =
            |operation: &OperationId| protocol.failures(*operation).iter().any(|(_, it)| !is_fatal(it.kind));
        matches!(invocation.binding.result, Shape::Option(_) | Shape::Result(_))
            && !operations.iter().any(explained)
    }

    fn conclude(&mut self, mut state: State, invocation: Invocation<'a>, ending: Ending) -> Paths {
        let binding = invocation.binding;
        let scope = binding.scope.and_then(|index| *invocation.created.get(usize::from(index))?);
        let mut paths = Vec::new();
        if let Ending::Failed(_) | Ending::Unpredicted = ending {
            let mut failed = state.clone();
            self.abandon(&mut failed, &invocation);
            if let Ending::Failed(failure) = ending {
                let value = self.failed_result(&invocation, failure);
                return failed.with(value);
            }
            if matches!(binding.result, Shape::Option(_) | Shape::Result(_)) {
                let value = self.failed_result(&invocation, None);
                paths.extend(failed.with(value));
            }
        }
        let entered = scope.filter(|scope| state.cluster_of(scope.symbol).is_some());
        let finished = match entered {
            Some(_) => {
                // The scope says under what its callback runs.
                let executor = std::mem::replace(&mut self.executor, Executor::Settled);
                let finished = self.run_callbacks(state, invocation);
                self.executor = executor;
                finished
            }
            None => {
                let callbacks = binding
                    .parameters
                    .iter()
                    .zip(&invocation.arguments)
                    .filter(|(it, _)| matches!(it.shape, Shape::Callback { .. }));
                let unused: Vec<Value> = callbacks.map(|(_, callback)| callback.clone()).collect();
                self.disown(&mut state, &unused);
                state.with(invocation)
            }
        };
        for (mut state, mut invocation) in finished {
            entered.inspect(|scope| self.drop_object(&mut state, scope.symbol));
            let returned = if let Ending::Returned(returned) = ending { returned } else { None };
            let value = self.successful_result(&mut state, &mut invocation, returned);
            paths.extend(state.with(value));
        }
        paths
    }

    /// What a failed call consumed may live on inside its error.
    fn abandon(&mut self, state: &mut State, invocation: &Invocation) {
        let protocol = self.catalog.protocol(invocation.model);
        let consumes = invocation.binding.operation.is_some_and(|operation| {
            protocol
                .signature()
                .operation(operation)
                .parameters
                .iter()
                .any(|it| it.access == dpi_engine::signature::Access::Owned)
        });
        if consumes {
            for cluster in state.clusters.clone().iter().filter(|cluster| cluster.model == invocation.model) {
                let touched = cluster.events.last().is_some_and(|event| event.link == self.link());
                if touched || invocation.objects.iter().any(|object| cluster.member(object.symbol).is_some())
                {
                    cluster.members.first().inspect(|member| state.forget(member.object.symbol));
                }
            }
        }
        let callbacks = invocation
            .binding
            .parameters
            .iter()
            .zip(&invocation.arguments)
            .filter(|(it, _)| matches!(it.shape, Shape::Callback { .. }));
        self.disown(state, &callbacks.map(|(_, callback)| callback.clone()).collect::<Vec<_>>());
    }

    /// Whether the package can reach a model whose calls change a process-wide object.
    pub(super) fn uses_globals(&self) -> bool {
        self.catalog
            .global_packages()
            .any(|package| package == "std" || self.program.depends_on(self.root, package))
    }

    /// `container[index]` for a modelled container.
    pub(super) fn index_modelled(
        &mut self,
        state: &mut State,
        at: &Located,
        ty: &Ty,
        name: Name,
        index: Value,
    ) -> Option<Located> {
        let (owner, _) = self.modelled(ty)?;
        let mut calls = self.catalog.members(owner, name).to_vec();
        calls.retain(|call| matches!(self.catalog.call(*call).trigger, Trigger::Method { .. }));
        if calls.is_empty() {
            return None;
        }
        let paths = self.call_modelled(std::mem::take(state), &calls, vec![at.reborrow(), index], ty);
        let element = self.collapse(state, paths);
        let location =
            self.referent(&element).unwrap_or_else(|| Location::heap(self.fresh_symbol(Ty::Unknown)));
        Some(Located { location, access: at.access.min(dpi_engine::signature::Access::Exclusive) })
    }
}
