//! Statements, and the drops at the end of a scope.

use super::Interpreter;
use super::context::Action;
use super::expression::Evaluated;
use super::state::State;
use super::value::Value;
use crate::ir::{Local, Mutability, Place, ScopeId, Statement, StatementKind};

impl Interpreter<'_> {
    pub(super) fn execute(&mut self, mut state: State, statement: &Statement, after: &mut Vec<State>) {
        match &statement.kind {
            StatementKind::Let(local, expression) => {
                return match self.evaluate(&mut state, expression) {
                    Evaluated::Value(value) => after.push(self.initialise(state, *local, value)),
                    Evaluated::Paths(paths) => after.extend(
                        paths.into_iter().map(|(state, value)| self.initialise(state, *local, value)),
                    ),
                };
            }
            StatementKind::Assign(place, value) => self.assign(&mut state, place, *value),
            StatementKind::Update(place, value) => {
                let at = self.locate(&mut state, place, Mutability::Exclusive);
                let value = self.operand(&mut state, *value);
                self.expose(&mut state, &[value, at.borrow(Mutability::Exclusive)]);
            }
            StatementKind::Bind(place, pattern) | StatementKind::Peek(place, pattern) => {
                let at = self.locate(&mut state, place, Mutability::Shared);
                self.bind(&mut state, &at, pattern, None, matches!(statement.kind, StatementKind::Peek(..)));
            }
            StatementKind::Ascribe(local, written) => {
                let ty = self.written_type(written);
                let value = self.fill(&mut state, *local, Value::Empty);
                let value = self.coerce(&mut state, value, &ty);
                self.fill(&mut state, *local, value);
            }
            StatementKind::Leave { innermost, outermost } => self.leave(&mut state, *innermost, *outermost),
        }
        self.survive(&state);
        after.push(state);
    }

    fn initialise(&mut self, mut state: State, local: Local, value: Value) -> State {
        if value.failure().is_none() {
            self.survive(&state);
        }
        self.fill(&mut state, local, value);
        self.observe_variable(&state, local);
        state
    }

    fn assign(&mut self, state: &mut State, place: &Place, value: Local) {
        let at = self.locate(state, place, Mutability::Exclusive);
        let old = self.read(state, &at.location);
        let value = self.operand(state, value);
        let ty = self.type_of(state, &old);
        let value = self.coerce(state, value, &ty);
        self.write(state, &at.location, Value::Empty);
        let name =
            self.frame().body().locals[place.local.0 as usize].name.filter(|_| place.projections.is_empty());
        self.here.action = Action::Drop(name);
        self.drop_value(state, old);
        self.write(state, &at.location, value);
    }

    fn leave(&mut self, state: &mut State, innermost: ScopeId, outermost: ScopeId) {
        let (code, body) = (self.frame().code.clone(), self.frame().body);
        let body = &code.bodies[body.0 as usize];
        let mut next = Some(innermost);
        while let Some(id) = next {
            let scope = &body.scopes[id.0 as usize];
            for local in scope.locals.iter().rev() {
                let value = self.fill(state, *local, Value::Empty);
                if matches!(value, Value::Unknown(_) | Value::Compound(_)) {
                    self.here.action = Action::Drop(body.locals[local.0 as usize].name);
                    self.drop_value(state, value);
                }
            }
            next = scope.parent.filter(|_| id != outermost);
        }
    }
}
