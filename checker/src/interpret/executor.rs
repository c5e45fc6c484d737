//! The context that an executor gives to asynchronous code. A model states it as an attribute, such as `#[tokio::main]`.

use super::cluster::Object;
use super::context::Action;
use super::operation::Ending;
use super::shape::Invocation;
use super::state::State;
use super::{Interpreter, mentions};
use crate::binding::TypeKind;
use crate::catalog::ModelCall;
use crate::program::FunctionId;

/// What is known of the executor under which the checked code runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Executor {
    /// The code is not asynchronous, or an attribute has said it all.
    Settled,
    /// The code is asynchronous. If it calls on a model that has an executor, that one is likely to run it.
    Open,
    /// As `Open`, and it has come to that.
    Presumed,
}

impl Interpreter<'_> {
    /// Enters the scope that an attribute of the checked function puts it in.
    pub(super) fn enter_attributes(&mut self, state: &mut State) {
        match self.executor_of(self.root) {
            Some(call) => _ = self.enter_attribute(state, call),
            None if self.program.declaration(self.root).asynchronous => self.executor = Executor::Open,
            None => {}
        }
    }

    pub(super) fn executor_of(&self, function: FunctionId) -> Option<ModelCall> {
        let attributes = &self.program.declaration(function).attributes;
        attributes.iter().find_map(|attribute| self.catalog.attribute(*attribute).first().copied())
    }

    /// Before a call on the thread's own object, of which nothing is known yet.
    pub(super) fn presume_executor(&mut self, state: &mut State, objects: &[Object]) {
        let catalog = self.catalog;
        let is_unknown = |object: &&Object| {
            catalog.type_binding(object.ty).kind == TypeKind::ThreadGlobal
                && state.cluster_of(object.symbol).is_none()
        };
        if self.executor != Executor::Settled
            && let Some(object) = objects.iter().find(is_unknown)
            && let Some(call) = catalog.executors().find(|call| call.model == object.ty.model)
        {
            self.executor = Executor::Settled;
            // The presumed entry is no call of the user's, which a report or a hover would show.
            let action = std::mem::replace(&mut self.here.action, Action::Adaptor);
            self.enter_attribute(state, call);
            (self.executor, self.here.action) = (Executor::Presumed, action);
        }
    }

    /// Whether asynchronous code calls a plain function that names a call which an executor may forbid.
    pub(super) fn may_offend_executor(&self, callee: FunctionId) -> bool {
        self.executor != Executor::Settled
            && !self.program.declaration(callee).asynchronous
            && self.catalog.forbidden_calls().iter().any(|name| mentions(self.program.source(callee), name))
    }

    /// Whether it can be entered. If not, the state is as it was.
    pub(super) fn enter_attribute(&mut self, state: &mut State, call: ModelCall) -> bool {
        let binding = self.catalog.call(call);
        let (Some(operation), Some(objects)) = (binding.operation, self.objects_of(state, call, &[])) else {
            return true;
        };
        let mut invocation = Invocation::new(call.model, binding, Vec::new(), objects);
        self.name_results(&mut invocation);
        let paths =
            self.perform(state.clone(), call.model, &[operation], &invocation.objects, &invocation.created);
        let returns = !paths.is_empty();
        if let Some((entered, _)) =
            paths.into_iter().find(|(_, ending)| matches!(ending, Ending::Returned(_)))
        {
            *state = entered;
        }
        returns
    }
}
