//! `Option`, `Result` and `?`. A failure that a modelled call is certain to report is followed through them.

use super::Known;
use crate::interpret::Interpreter;
use crate::interpret::facts::Tag;
use crate::interpret::failure::{FailureId, Fate};
use crate::interpret::method::MethodCall;
use crate::interpret::place::Located;
use crate::interpret::state::{Paths, State};
use crate::interpret::value::{Kind, Step, Value};
use crate::interpret::words::WORDS;
use crate::ir::{BodyKind, Mutability, Name};
use crate::program::Ty;

/// A value that is `Some` or `Ok`, or that is not.
pub(super) enum Case {
    Success(Value),
    /// `error` is absent for `None`.
    Failure {
        error: Option<Value>,
        cause: Option<FailureId>,
    },
}

fn failed(error: Option<Value>, cause: Option<FailureId>) -> Value {
    Value::variant(if error.is_some() { WORDS.err } else { WORDS.none }, error, cause)
}

fn success_variant(ty: &Ty) -> Name {
    if Known::of(ty) == Some(Known::Option) { WORDS.some } else { WORDS.ok }
}

const BY_VALUE: &[&str] = &[
    "unwrap",
    "expect",
    "unwrap_err",
    "expect_err",
    "unwrap_or",
    "unwrap_or_else",
    "unwrap_or_default",
    "map",
    "map_or",
    "map_or_else",
    "map_err",
    "and_then",
    "and",
    "or_else",
    "or",
    "ok",
    "err",
    "ok_or",
    "ok_or_else",
    "context",
    "with_context",
    "filter",
    "inspect",
    "inspect_err",
    "is_some_and",
    "is_ok_and",
    "is_none_or",
    "cloned",
    "copied",
    "flatten",
];

impl Interpreter<'_> {
    /// Forks on a value whose successful variant is `success`.
    pub(super) fn split(&mut self, state: State, value: &Value, success: Name) -> Paths<Case> {
        let payload = |this: &mut Self, variant: Name| match this
            .part(value, Step { variant: Some(variant), field: WORDS.first })
        {
            Value::Empty => this.fresh(Ty::Unknown),
            payload => payload,
        };
        let condition = self.has_tag(value, Tag::Variant(success));
        let (yes, no) = self.branch(state, &condition);
        let mut paths = Vec::new();
        paths.extend(yes.map(|state| (state, Case::Success(payload(self, success)))));
        paths.extend(no.map(|state| {
            let error = (success == WORDS.ok).then(|| payload(self, WORDS.err));
            (state, Case::Failure { error, cause: value.failure() })
        }));
        paths
    }

    /// Forks on a value of either family. One of unknown type is taken for an `Option`.
    pub(super) fn split_any(&mut self, state: State, value: &Value) -> Paths<Case> {
        let result = Known::of(&self.type_of(&state, value)) == Some(Known::Result);
        self.split(state, value, if result { WORDS.ok } else { WORDS.some })
    }

    /// The value to go on with, or the one to return.
    pub(in crate::interpret) fn try_operator(
        &mut self,
        mut state: State,
        operand: Value,
    ) -> Paths<Result<Value, Value>> {
        let ty = self.type_of(&state, &operand);
        let frame = self.frame();
        let declared = (frame.body().kind == BodyKind::Function)
            .then(|| &self.program.declaration(frame.function).result);
        let family = [Some(&ty), declared]
            .into_iter()
            .flatten()
            .find(|ty| matches!(Known::of(ty), Some(Known::Option | Known::Result)));
        let Some(success) = family.map(success_variant).filter(|_| !matches!(ty, Ty::Adt(..))) else {
            self.disown(&mut state, &[operand]);
            return vec![(state.clone(), Ok(self.fresh(Ty::Unknown))), (state, Err(self.fresh(Ty::Unknown)))];
        };
        let mut paths = Vec::new();
        for (state, case) in self.split(state, &operand, success) {
            paths.push(match case {
                Case::Success(value) => (state, Ok(value)),
                Case::Failure { error, cause } => {
                    if let Some(cause) = cause.filter(|_| self.frame().own) {
                        self.meet(cause, Fate::Propagated(self.here.spot.site()));
                    }
                    // The error is converted on the way, to a type that we do not know.
                    let error =
                        error.map(|error| if self.moves(&error) { error } else { self.fresh(Ty::Unknown) });
                    (state, Err(failed(error, cause)))
                }
            });
        }
        paths
    }

    pub(super) fn option_method(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let success = success_variant(&call.ty);
        let value = match call.name.as_str() {
            name @ ("is_some" | "is_none" | "is_ok" | "is_err") => {
                let failure = call.value.failure();
                failure.filter(|_| self.here.asserted).inspect(|it| self.meet(*it, Fate::Expected));
                state.tested = failure;
                let variant = [WORDS.some, WORDS.none, WORDS.ok, WORDS.err]
                    .into_iter()
                    .find(|it| it.eq_ignore_ascii_case(&name[3..]))?;
                self.has_tag(&call.value, Tag::Variant(variant))
            }
            name @ ("take" | "replace") if success == WORDS.some => {
                let new = if name == "take" { Value::none() } else { Value::some(call.argument()) };
                let new = self.coerce(state, new, &call.ty);
                self.write(state, &call.at.location, new);
                call.value.clone()
            }
            "insert" if success == WORDS.some => {
                let new = call.argument();
                self.insert_some(state, &call.at, new)
            }
            "get_or_insert" | "get_or_insert_with" | "as_ref" | "as_mut" | "as_deref" | "as_deref_mut" => {
                return Some(self.in_place(std::mem::take(state), call, success));
            }
            "iter" | "iter_mut" | "into_iter" => {
                let source = if call.name == WORDS.into_iter && !call.is_borrowed() {
                    self.take(state, &call.at)
                } else {
                    call.at.reborrow()
                };
                return Some(self.iterate(std::mem::take(state), source));
            }
            name if BY_VALUE.contains(&name) => {
                let value = self.take(state, &call.at);
                let cases = self.split(std::mem::take(state), &value, success);
                let mut paths = Vec::new();
                for (state, case) in cases {
                    let arguments = call.arguments.clone();
                    paths.extend(match case {
                        Case::Success(payload) => {
                            self.on_success(state, call.name, success, payload, arguments)
                        }
                        Case::Failure { error, cause } => {
                            self.on_failure(state, call.name, error, cause, arguments)
                        }
                    });
                }
                return Some(paths);
            }
            _ => return None,
        };
        Some(std::mem::take(state).with(value))
    }

    /// `bool::then` and `bool::then_some`.
    pub(super) fn then(&mut self, state: State, call: &mut MethodCall) -> Paths {
        let given = call.argument();
        let (yes, no) = self.branch(state, &call.value);
        let values = yes.map(|state| {
            if call.name == "then" {
                self.apply(state, given.clone(), Vec::new())
            } else {
                state.with(given.clone())
            }
        });
        let mut paths: Paths =
            values.into_iter().flatten().map(|(state, value)| (state, Value::some(value))).collect();
        if let Some(mut state) = no {
            self.drop_value(&mut state, given);
            paths.extend(state.with(Value::none()));
        }
        paths
    }

    fn insert_some(&mut self, state: &mut State, at: &Located, payload: Value) -> Value {
        let old = self.read(state, &at.location);
        self.write(state, &at.location, Value::some(payload));
        self.drop_value(state, old);
        at.step(Some(WORDS.some), WORDS.first).borrow(Mutability::Exclusive)
    }

    /// The methods that borrow the payload where it is.
    fn in_place(&mut self, state: State, call: &mut MethodCall, success: Name) -> Paths {
        let name = call.name.as_str();
        let mutability = if name.ends_with("mut") || name.starts_with("get") {
            Mutability::Exclusive
        } else {
            Mutability::Shared
        };
        let mut paths = Vec::new();
        for (mut state, case) in self.split(state, &call.value, success) {
            let mut payload = call.at.step(Some(success), WORDS.first);
            match (case, name) {
                (Case::Success(_), "get_or_insert" | "get_or_insert_with") => {
                    call.arguments.iter().for_each(|unused| self.drop_value(&mut state, unused.clone()));
                    paths.extend(state.with(payload.borrow(mutability)));
                }
                (Case::Success(_), _) => {
                    if name.contains("deref") {
                        payload = self.deref(&mut state, &payload).unwrap_or(payload);
                    }
                    paths.extend(state.with(Value::variant(success, Some(payload.borrow(mutability)), None)));
                }
                (Case::Failure { .. }, "get_or_insert" | "get_or_insert_with") => {
                    let given = call.arguments.first().cloned().unwrap_or_default();
                    for (mut state, new) in if name == "get_or_insert" {
                        state.with(given)
                    } else {
                        self.apply(state, given, Vec::new())
                    } {
                        let reference = self.insert_some(&mut state, &call.at, new);
                        paths.extend(state.with(reference));
                    }
                }
                (Case::Failure { error, cause }, _) => {
                    let error = error.map(|_| call.at.step(Some(WORDS.err), WORDS.first).borrow(mutability));
                    paths.extend(state.with(failed(error, cause)));
                }
            }
        }
        paths
    }

    fn on_success(
        &mut self,
        mut state: State,
        name: Name,
        success: Name,
        payload: Value,
        mut arguments: Vec<Value>,
    ) -> Paths {
        let same = |payload: Value| Value::variant(success, Some(payload), None);
        let mut last = || arguments.pop().unwrap_or_default();
        let mut paths = match name.as_str() {
            "unwrap_err" | "expect_err" => return Vec::new(),
            "map" => self
                .apply(state, last(), vec![payload])
                .into_iter()
                .map(|(state, value)| (state, same(value)))
                .collect(),
            "map_or" | "map_or_else" | "and_then" | "is_some_and" | "is_ok_and" | "is_none_or" => {
                self.apply(state, last(), vec![payload])
            }
            "filter" | "inspect" => {
                let mut paths = Vec::new();
                for (state, (payload, result)) in self.show(state, payload, last()) {
                    let (kept, rejected) =
                        if name == "filter" { self.branch(state, &result) } else { (Some(state), None) };
                    paths.extend(kept.map(|state| (state, same(payload.clone()))));
                    paths.extend(rejected.map(|mut state| {
                        self.drop_value(&mut state, payload);
                        (state, Value::none())
                    }));
                }
                paths
            }
            "and" | "err" => {
                self.drop_value(&mut state, payload);
                state.with(if name == "and" { last() } else { Value::none() })
            }
            "cloned" | "copied" => {
                let value = self.clone_referent(&mut state, payload);
                state.with(same(value))
            }
            "ok" => state.with(Value::some(payload)),
            "ok_or" | "ok_or_else" | "context" | "with_context" => state.with(Value::ok(payload)),
            "map_err" | "or_else" | "or" | "inspect_err" => state.with(same(payload)),
            _ => state.with(payload),
        };
        self.drop_unused(&mut paths, &arguments);
        paths
    }

    fn on_failure(
        &mut self,
        mut state: State,
        name: Name,
        error: Option<Value>,
        cause: Option<FailureId>,
        mut arguments: Vec<Value>,
    ) -> Paths {
        let mut first = || if arguments.is_empty() { Value::UNIT } else { arguments.remove(0) };
        let as_error = |paths: Paths| {
            paths.into_iter().map(|(state, error)| (state, failed(Some(error), cause))).collect()
        };
        let mut paths = match name.as_str() {
            "unwrap" | "expect" => {
                cause.inspect(|cause| self.unwrapped(*cause, Some(name)));
                return Vec::new();
            }
            "unwrap_err" | "expect_err" => {
                cause.inspect(|cause| self.meet(*cause, Fate::Expected));
                state.with(error.unwrap_or_default())
            }
            "unwrap_or_else" | "map_or_else" | "or_else" => {
                state.handling = cause;
                self.apply(state, first(), error.into_iter().collect())
            }
            "map_err" | "ok_or_else" => as_error(self.apply(state, first(), error.into_iter().collect())),
            "ok_or" => as_error(state.with(first())),
            "inspect_err" => as_error(
                self.show(state, error.unwrap_or_default(), first())
                    .into_iter()
                    .map(|(state, (error, _))| (state, error))
                    .collect(),
            ),
            "err" => state.with(Value::option(error)),
            "map" | "and_then" | "and" | "filter" | "inspect" | "cloned" | "copied" | "flatten" => {
                state.with(failed(error, cause))
            }
            other => {
                error.into_iter().for_each(|error| self.drop_value(&mut state, error));
                let value = match other {
                    "ok" => failed(None, cause),
                    "context" | "with_context" => failed(Some(self.fresh(Ty::Unknown)), cause),
                    "is_some_and" | "is_ok_and" | "is_none_or" => Value::boolean(other == "is_none_or"),
                    "unwrap_or_default" => Value::compound(Kind::Default, Ty::Unknown, []),
                    _ => first(),
                };
                state.with(value)
            }
        };
        self.drop_unused(&mut paths, &arguments);
        paths
    }

    fn drop_unused(&mut self, paths: &mut Paths, arguments: &[Value]) {
        for (state, _) in paths {
            arguments.iter().for_each(|unused| self.drop_value(state, unused.clone()));
        }
    }

    /// Calls a function on a reference to a value, and gives the value back with the result.
    fn show(&mut self, state: State, value: Value, function: Value) -> Paths<(Value, Value)> {
        self.parked(state, function, |this, state, function| this.show_at(state, value, &function))
    }

    pub(super) fn show_at(
        &mut self,
        state: State,
        value: Value,
        function: &Located,
    ) -> Paths<(Value, Value)> {
        self.parked(state, value, |this, state, at| {
            let results = this.apply_at(state, function.clone(), vec![at.borrow(Mutability::Shared)]);
            results
                .into_iter()
                .map(|(mut state, result)| (this.take(&mut state, &at), state, result))
                .map(|(value, state, result)| (state, (value, result)))
                .collect()
        })
    }

    pub(super) fn clone_referent(&mut self, state: &mut State, reference: Value) -> Value {
        match self.referent(&reference) {
            Some(place) => self.clone_of(state, &Located::owned(place), 0),
            None => self.fresh(Ty::Unknown),
        }
    }
}
