//! Calls of the workspace's own functions: running the body over the caller's state, or standing in for it.

use std::rc::Rc;

use super::Interpreter;
use super::context::Frame;
use super::effort::Need;
use super::facts::Tag;
use super::language::Known;
use super::need::Prospect;
use super::state::{Paths, State};
use super::symbol::{Origin, hash_of};
use super::types::is_vague;
use super::value::{Kind, Location, Pending, Step, Value};
use super::words::WORDS;
use crate::ir::{BodyId, Literal, Mutability, Name};
use crate::program::{Declaration, FunctionId, Substitution, Ty};

/// How often a function may be in progress at once.
const MOST_RECURSION: usize = 2;

impl Interpreter<'_> {
    pub(super) fn call_function(
        &mut self,
        mut state: State,
        function: FunctionId,
        mut substitution: Substitution,
        arguments: Vec<Value>,
    ) -> Paths {
        let declaration = self.program.declaration(function);
        if arguments.len() != declaration.parameters.len() {
            return self.call_unknown(state, hash_of(function), arguments, Ty::Unknown);
        }
        let mut coerced = Vec::with_capacity(arguments.len());
        for (value, declared) in arguments.into_iter().zip(&declaration.parameters) {
            let value = self.coerce(&mut state, value, &complete(declared, &substitution, declaration));
            if !declaration.generics.is_empty() {
                declared.infer(&self.type_of(&state, &value), &mut substitution);
            }
            coerced.push(value);
        }
        if let Some(executor) = self.executor_of(function) {
            // The attribute makes a plain function of it, whose body is checked on its own.
            let returns = self.enter_attribute(&mut state.clone(), executor);
            let result = complete(&declaration.result, &substitution, declaration);
            return if returns {
                self.skip(state, function, &substitution, coerced, result)
            } else {
                Vec::new()
            };
        }
        if declaration.asynchronous {
            let pending = Pending::Function(function, substitution, self.here.spot);
            return state.with(Value::compound(Kind::Future(Rc::new(pending)), Ty::Unknown, coerced));
        }
        self.invoke(state, function, substitution, coerced)
    }

    /// Runs a function's body now, or stands in for it.
    pub(super) fn invoke(
        &mut self,
        state: State,
        function: FunctionId,
        substitution: Substitution,
        arguments: Vec<Value>,
    ) -> Paths {
        let declaration = self.program.declaration(function);
        let result = complete(&declaration.result, &substitution, declaration);
        let reach = self.survey(&state, &arguments);
        let prospect = Prospect {
            function,
            substitution: &substitution,
            arguments: &arguments,
            result: &result,
            reach: &reach,
        };
        let (need, harmless_key) = self.need(&state, &prospect);
        let available = need != Need::None
            && self
                .frames
                .iter()
                .skip(1)
                .filter(|frame| frame.function == function && frame.body.0 == 0)
                .count()
                < MOST_RECURSION
            && self.can_build(&state, &declaration.cfg)
            && self.effort.affords(need);
        let code = available.then(|| self.program.code(function)).flatten();
        let Some(code) = code
            .filter(|code| code.bodies.first().is_some_and(|body| body.parameters.len() == arguments.len()))
        else {
            return self.skip(state, function, &substitution, arguments, result);
        };
        let key = self.memo_key(&state, function, &substitution, &arguments, &reach, &result);
        if let Some(paths) =
            key.as_ref().and_then(|key| self.recall(&state, key, function, &arguments, &result))
        {
            return paths;
        }
        let before = key.map(|key| self.begin_memo(key, &state));
        let answer = self.call_result(&state, hash_of(function), &arguments, result.clone());
        let locals = code.bodies[0].parameters.iter().copied().zip(arguments).collect();
        let (caller, seed) = (Some(self.link()), self.next_moment());
        let frame = Frame {
            function,
            code,
            body: BodyId(0),
            substitution: Rc::new(substitution),
            caller,
            own: false,
            seed,
        };
        let (excursion, uses) = (self.excursion, self.uses_of_held);
        if self.frame().own {
            self.excursion = seed;
        }
        let entered = self.effort.enter(need);
        let mut paths = self.run_frame(state, frame, locals);
        self.effort.leave(entered);
        self.excursion = excursion;
        self.harmless.extend(harmless_key.filter(|_| self.uses_of_held == uses));
        for (state, value) in &mut paths {
            *value = self.coerce(state, std::mem::take(value), &result);
        }
        before.into_iter().for_each(|before| self.remember(before, &paths));
        self.correlate(paths, &answer, &result)
    }

    /// Ties what a test's body answers to the stand-in for the same call, which is what a caller
    /// gets when the body is not followed.
    fn correlate(&mut self, paths: Paths, answer: &Value, result: &Ty) -> Paths {
        let tag = match result {
            Ty::Primitive(name) if *name == WORDS.boolean => Tag::Equals(Literal::Bool(true)),
            _ if Known::of(result) == Some(Known::Option) => Tag::Variant(WORDS.some),
            _ => return paths,
        };
        let open = paths.len() > 1 || paths.iter().any(|(_, value)| value.symbol().is_some());
        let Some(answer) = answer.symbol().filter(|_| open) else { return paths };
        let mut tied = Vec::new();
        for (state, value) in paths {
            let condition = self.has_tag(&value, tag);
            let (yes, no) = self.branch(state, &condition);
            for (state, holds) in yes.map(|it| (it, true)).into_iter().chain(no.map(|it| (it, false))) {
                let (yes, no) = self.ask(state, answer, tag);
                let value = if matches!(tag, Tag::Equals(_)) { Value::boolean(holds) } else { value.clone() };
                tied.extend((if holds { yes } else { no }).map(|state| (state, value)));
            }
        }
        tied
    }

    fn skip(
        &mut self,
        mut state: State,
        function: FunctionId,
        substitution: &Substitution,
        arguments: Vec<Value>,
        result: Ty,
    ) -> Paths {
        if let Some(part) = self.abstract_accessor(&state, function, &arguments, &result) {
            return state.with(part);
        }
        self.expect_closures(self.program.declaration(function), substitution, &arguments);
        let closure = |value: &Value| matches!(value.kind(), Some(Kind::Closure(_)));
        if arguments.iter().any(closure) && super::mentions(self.program.source(function), "catch_unwind") {
            self.note_caught(&state, &arguments);
        }
        for (symbol, value) in state.heap.clone().iter() {
            if matches!(self.symbols.root(*symbol), Origin::Static(_)) {
                self.disown(&mut state, std::slice::from_ref(value));
                self.overwrite(&mut state, &Location::heap(*symbol));
            }
        }
        self.call_unknown(state, hash_of(function), arguments, result)
    }

    /// A trait's `fn(&self) -> &T` gives the same part of its receiver each time, whoever implements it.
    fn abstract_accessor(
        &mut self,
        state: &State,
        function: FunctionId,
        arguments: &[Value],
        result: &Ty,
    ) -> Option<Value> {
        let declaration = self.program.declaration(function);
        let ([receiver], [Ty::Reference(Mutability::Shared, _)], Ty::Reference(Mutability::Shared, part)) =
            (arguments, &declaration.parameters[..], result)
        else {
            return None;
        };
        if !declaration.has_receiver || !matches!(declaration.self_type, Some(Ty::Parameter(_))) {
            return None;
        }
        let whole = self.peel(state, receiver).symbol()?;
        let step = Step { variant: None, field: Name::from(&format!("{}()", declaration.name)) };
        let part = self.symbols.intern(Origin::Field(whole, step), Ty::clone(part));
        Some(Value::reference(Location::heap(part), Mutability::Shared))
    }
}

/// A declared type with the callee's type parameters replaced, so that none can be taken for the caller's.
pub(super) fn complete(ty: &Ty, substitution: &Substitution, declaration: &Declaration) -> Ty {
    if declaration.generics.is_empty() && substitution.is_empty() && !is_vague(ty) {
        return ty.clone();
    }
    let missing =
        declaration.generics.iter().filter(|(name, _)| substitution.iter().all(|(other, _)| other != name));
    let all: Substitution =
        substitution.iter().cloned().chain(missing.map(|(name, _)| (*name, Ty::Unknown))).collect();
    ty.substitute(&all)
}
