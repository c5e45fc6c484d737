//! Closures and async blocks. One runs when it is called or awaited; one that we never see run is
//! checked on its own afterwards, as someone else's code.

use std::rc::Rc;

use dpi_engine::signature::Access;

use super::Interpreter;
use super::context::Frame;
use super::effort::Need;
use super::executor::Executor;
use super::inline::complete;
use super::place::Located;
use super::state::{Paths, State};
use super::value::{Closure, Kind, Pending, Value};
use super::words::position;
use crate::ir::{BodyId, BodyKind, Capture, CaptureMode, Mutability};
use crate::program::{Declaration, Substitution, Ty};

/// How often one closure may be in progress at once.
const MOST_RECURSION: usize = 3;

/// A closure of the checked function, as it was when first made.
pub(super) struct Written {
    body: BodyId,
    value: Value,
    state: State,
    frames: Vec<Frame>,
    parameters: Vec<Ty>,
    ran: bool,
    /// Its panics are caught.
    caught: bool,
    /// It is spawned, or made by asynchronous code.
    has_executor: bool,
}

impl Interpreter<'_> {
    pub(super) fn make_closure(&mut self, state: &mut State, body: BodyId) -> Value {
        let frame = self.frame().clone();
        let captures = self.captures(state, &frame.code.bodies[body.0 as usize].captures);
        let closure =
            Closure { function: frame.function, body, substitution: frame.substitution, own: frame.own };
        let value = Value::compound(Kind::Closure(Rc::new(closure)), Ty::Unknown, captures);
        if frame.own && self.closures.iter().all(|written| written.body != body) {
            let (state, frames) = (state.clone(), self.frames.clone());
            self.closures.push(Written {
                body,
                value: value.clone(),
                state,
                frames,
                parameters: Vec::new(),
                ran: false,
                caught: self.caught,
                has_executor: self.executor != Executor::Settled,
            });
        }
        value
    }

    /// The captures in order, then the pointers that a `move` closure takes to get at fields behind them.
    fn captures(&mut self, state: &mut State, captures: &[Capture]) -> Vec<Value> {
        let places: Vec<_> =
            captures.iter().map(|it| self.locate(state, &it.outer, Mutability::Shared)).collect();
        let mut values: Vec<_> =
            captures.iter().zip(&places).map(|(it, at)| self.capture(state, it.mode, at)).collect();
        for (capture, at) in captures.iter().zip(&places).filter(|(it, _)| it.mode == CaptureMode::Moved) {
            let (mut prefix, mut at) = (capture.outer.clone(), at.clone());
            while at.access != Access::Owned && prefix.projections.pop().is_some() {
                at = self.locate(state, &prefix, Mutability::Shared);
            }
            let pointer = self.read(state, &at.location);
            if prefix.projections.len() < capture.outer.projections.len() && self.moves(&pointer) {
                values.push(self.take(state, &at));
            }
        }
        values
    }

    fn capture(&mut self, state: &mut State, mode: CaptureMode, at: &Located) -> Value {
        let value = self.read(state, &at.location);
        match mode {
            CaptureMode::Moved if at.access == Access::Owned => self.take(state, at),
            CaptureMode::Consumed if at.access == Access::Owned && self.moves(&value) => self.take(state, at),
            // A closure may outlive the variable that held the reference.
            _ if self.reference_kind(&value).is_some()
                && (mode != CaptureMode::Written || value.symbol().is_some()) =>
            {
                value
            }
            CaptureMode::Moved => Value::Alias(Rc::new(at.location.clone()), CaptureMode::Receiver),
            mode => Value::Alias(Rc::new(at.location.clone()), mode),
        }
    }

    pub(super) fn call_closure(&mut self, state: State, at: &Located, arguments: Vec<Value>) -> Paths {
        let value = self.read(&state, &at.location);
        if self.closure_kind(&value) == Some(BodyKind::AsyncClosure) {
            let mut state = state;
            let closure = self.take(&mut state, at);
            let parts = std::iter::once(closure).chain(arguments);
            return state.with(Value::compound(Kind::Future(Rc::new(Pending::Closure)), Ty::Unknown, parts));
        }
        self.run_closure(state, at, arguments)
    }

    pub(super) fn closure_kind(&self, value: &Value) -> Option<BodyKind> {
        let Some(Kind::Closure(closure)) = value.kind() else { return None };
        Some(self.program.code(closure.function)?.bodies.get(closure.body.0 as usize)?.kind)
    }

    pub(super) fn run_closure(&mut self, mut state: State, at: &Located, mut arguments: Vec<Value>) -> Paths {
        let value = self.read(&state, &at.location);
        let Some(Kind::Closure(closure)) = value.kind() else {
            return self.call_unknown(state, 0, arguments, Ty::Unknown);
        };
        let running = self
            .frames
            .iter()
            .filter(|frame| frame.function == closure.function && frame.body == closure.body);
        let available =
            running.count() < MOST_RECURSION && (self.frame().own || self.effort.affords(Need::Essential));
        let Some(code) = self.program.code(closure.function).filter(|_| available) else {
            self.expose_place(&mut state, at);
            return self.call_unknown(state, 0, arguments, Ty::Unknown);
        };
        self.written(&value).into_iter().for_each(|written| written.ran = true);
        let body = &code.bodies[closure.body.0 as usize];
        let extra = arguments.split_off(arguments.len().min(body.parameters.len()));
        self.expose(&mut state, &extra);
        arguments.resize_with(body.parameters.len(), || self.fresh(Ty::Unknown));
        let mut locals: Vec<_> = body.parameters.iter().copied().zip(arguments).collect();
        for (index, capture) in body.captures.iter().enumerate() {
            locals.push((
                capture.inner,
                Value::Alias(Rc::new(at.location.field(position(index))), capture.mode),
            ));
        }
        let (caller, seed) = (Some(self.link()), self.next_moment());
        let substitution = Rc::clone(&closure.substitution);
        let frame = Frame {
            function: closure.function,
            code,
            body: closure.body,
            substitution,
            caller,
            own: closure.own,
            seed,
        };
        let mut paths = self.run_frame(state, frame, locals);
        // A closure that gave a capture away is `FnOnce`, and its call drops the others.
        for (state, _) in &mut paths {
            let after = self.read(state, &at.location);
            if after.as_compound().is_some_and(|closure| closure.values().any(|part| *part == Value::Empty)) {
                self.write(state, &at.location, Value::Empty);
                self.drop_value(state, after);
            }
        }
        paths
    }

    /// Notes that the panics of the closures among some values are caught, and so intended.
    pub(super) fn note_caught(&mut self, state: &State, values: &[Value]) {
        for value in values {
            let closure = self.peel(state, value);
            self.written(&closure).into_iter().for_each(|written| written.caught = true);
        }
    }

    fn written(&mut self, closure: &Value) -> Option<&mut Written> {
        let Some(Kind::Closure(closure)) = closure.kind() else { return None };
        self.closures.iter_mut().find(|written| closure.own && written.body == closure.body)
    }

    /// Takes the types of closures' parameters from the signature of a function that is not followed.
    pub(super) fn expect_closures(
        &mut self,
        declaration: &Declaration,
        substitution: &Substitution,
        arguments: &[Value],
    ) {
        for (argument, declared) in arguments.iter().zip(&declaration.parameters) {
            let bounds = match declared {
                Ty::Bounded(bounds) => &bounds[..],
                Ty::Parameter(name) => {
                    declaration.generics.iter().find(|(other, _)| other == name).map_or(&[][..], |(_, it)| it)
                }
                _ => continue,
            };
            if let (Some(written), Some(bound)) =
                (self.written(argument), bounds.iter().find(|bound| !bound.arguments.is_empty()))
            {
                written.parameters =
                    bound.arguments.iter().map(|ty| complete(ty, substitution, declaration)).collect();
            }
        }
    }

    pub(super) fn run_detached_closures(&mut self) {
        while let Some(written) = self.closures.iter_mut().find(|written| !written.ran) {
            written.ran = true;
            self.caught |= written.caught;
            let has_executor = written.has_executor;
            let (mut state, value, parameters) =
                (std::mem::take(&mut written.state), written.value.clone(), written.parameters.clone());
            self.frames = std::mem::take(&mut written.frames);
            self.moment = super::symbol::hash_of(written.body);
            self.frames.last_mut().into_iter().for_each(|frame| frame.caller = None);
            self.here.action = super::context::Action::Adaptor;
            // By the time that it runs, anything may have happened to what it shares.
            (state.clusters, state.owners, state.unlikely) = Default::default();
            self.forget_volatile(&mut state);
            let asynchronous = has_executor && self.closure_kind(&value) != Some(BodyKind::Closure);
            self.executor = if asynchronous { Executor::Open } else { Executor::Settled };
            let arguments = parameters.into_iter().map(|ty| self.fresh(ty)).collect();
            self.parked(state, value, |this, state, at| this.run_closure(state, &at, arguments));
            self.caught = false;
        }
    }

    /// Notes that a closure or async block is spawned.
    pub(super) fn note_executor(&mut self, work: &Value) {
        self.written(work).into_iter().for_each(|written| written.has_executor = true);
    }
}
