//! Futures. One does nothing until it is awaited, and under a timeout or in a race it may stay pending.

use super::Interpreter;
use super::context::{Action, Spot};
use super::language::Known;
use super::place::{Located, MOST_DEREFS};
use super::state::{Paths, State};
use super::value::{Kind, Pending, Value};
use super::words::WORDS;
use crate::ir::{BodyKind, Company};
use crate::program::Ty;

impl Interpreter<'_> {
    /// `future.await`.
    pub(super) fn wait(&mut self, state: State, future: Value) -> Paths {
        self.parked(state, future, Self::wait_at)
    }

    fn wait_at(&mut self, mut state: State, mut at: Located) -> Paths {
        let mut result = Ty::Unknown;
        for _ in 0..MOST_DEREFS {
            let value = self.read(&state, &at.location);
            if let Some(Kind::Future(pending)) = value.kind() {
                self.write(&mut state, &at.location, Value::Empty);
                let arguments =
                    value.as_compound().into_iter().flat_map(|future| future.values().cloned()).collect();
                return self.finish(state, pending, arguments);
            }
            if self.closure_kind(&value) == Some(BodyKind::AsyncBlock) {
                self.write(&mut state, &at.location, Value::Empty);
                return self.run_async(state, value, Vec::new());
            }
            let ty = self.type_of(&state, &value);
            if self
                .modelled(&ty)
                .is_some_and(|(owner, _)| !self.catalog.members(owner, WORDS.await_).is_empty())
            {
                let polled = self.call_method(state, at, WORDS.await_, &[], Vec::new());
                return polled.into_iter().flat_map(|(state, future)| self.wait(state, future)).collect();
            }
            result = self.associated(&ty, "Output").unwrap_or(result);
            let pointer = matches!(ty, Ty::Reference(..))
                || matches!(Known::of(&ty), Some(Known::Boxed | Known::Pinned));
            let Some(inner) = pointer.then(|| self.deref(&mut state, &at)).flatten() else { break };
            at = inner;
        }
        let handle = self.read(&state, &at.location);
        if !self.join_task(&state, &handle) {
            return Vec::new();
        }
        self.expose_place(&mut state, &at);
        let value = self.fresh(result);
        state.with(value)
    }

    fn finish(&mut self, state: State, pending: &Pending, mut arguments: Vec<Value>) -> Paths {
        match pending {
            Pending::Function(function, substitution, spot) => {
                self.at_creation(*spot, |this| this.invoke(state, *function, substitution.clone(), arguments))
            }
            Pending::Modelled(calls, spot) => {
                self.at_creation(*spot, |this| this.run_modelled(state, calls, arguments, &Ty::Unknown))
            }
            Pending::Closure if !arguments.is_empty() => {
                let closure = arguments.remove(0);
                self.run_async(state, closure, arguments)
            }
            Pending::Closure | Pending::Timeout => {
                let inner = arguments.pop().unwrap_or_default();
                let mut elapsed = state.clone();
                self.expose(&mut elapsed, std::slice::from_ref(&inner));
                let error = Value::variant(WORDS.err, Some(self.fresh(Ty::Unknown)), None);
                let finished = self.tolerating(|this| this.wait(state, inner));
                finished
                    .into_iter()
                    .map(|(state, value)| (state, Value::ok(value)))
                    .chain(elapsed.with(error))
                    .collect()
            }
        }
    }

    fn run_async(&mut self, state: State, closure: Value, arguments: Vec<Value>) -> Paths {
        let here = self.here;
        self.here.action = Action::Adaptor;
        let paths = self.parked(state, closure, |this, state, at| this.run_closure(state, &at, arguments));
        self.here = here;
        paths
    }

    /// Shows the call that made a future, and not the `.await`, as the place where it runs.
    fn at_creation(&mut self, spot: Spot, run: impl FnOnce(&mut Self) -> Paths) -> Paths {
        let (here, caller) = (self.here, self.frame().caller);
        let within = here.spot.function == spot.function
            && here.spot.whole.start <= spot.whole.start
            && spot.whole.end <= here.spot.whole.end;
        if !within {
            let awaited = Some(self.link());
            self.frames.last_mut().into_iter().for_each(|frame| frame.caller = awaited);
            self.here.action = Action::Deferred;
        }
        self.here.spot = spot;
        let paths = run(self);
        self.frames.last_mut().into_iter().for_each(|frame| frame.caller = caller);
        self.here = here;
        paths
    }

    /// Awaits a future beside others, which may act on anything while it is pending, and drop what they own.
    pub(super) fn wait_among(&mut self, mut state: State, future: Value, company: Company) -> Paths {
        if company == Company::Alone {
            return self.wait(state, future);
        }
        self.share_all(&mut state);
        if company == Company::Racing {
            return self.tolerating(|this| this.wait(state, future));
        }
        let locals = state.frames.last().into_iter().flat_map(|locals| locals.iter().map(|(_, value)| value));
        let others: Vec<Value> = locals
            .filter(|it| matches!(it.kind(), Some(Kind::Future(_) | Kind::Closure(_))))
            .cloned()
            .collect();
        self.disown(&mut state, &others);
        self.wait(state, future)
    }

    fn tolerating(&mut self, run: impl FnOnce(&mut Self) -> Paths) -> Paths {
        self.tolerance += 1;
        let paths = run(self);
        self.tolerance -= 1;
        paths
    }
}
