//! Calls by path, and calls of values.

use super::Interpreter;
use super::place::{Located, MOST_DEREFS};
use super::state::{Paths, State};
use super::symbol::{Origin, hash_of};
use super::types::is_vague;
use super::value::{Kind, Value};
use super::words::{WORDS, position};
use crate::ir::{Callee, Literal, Local, Mutability, Name, Path};
use crate::program::{Resolved, Trait, Ty};

impl Interpreter<'_> {
    pub(super) fn call(&mut self, mut state: State, callee: &Callee, arguments: &[Local]) -> Paths {
        let arguments = self.operands(&mut state, arguments);
        match callee {
            Callee::Path(path) => {
                let whole = self.here.spot.whole;
                let length = self.text(self.here.spot.function, whole).find('(').filter(|length| *length > 0);
                self.here.spot.name.end = length.map_or(whole.end, |length| whole.start + length as u32);
                let resolved = self.resolve(&state, path);
                let last = path.segments.last().map_or(WORDS.first, |segment| segment.name);
                self.spawning(state, last, arguments, |this, state, arguments| {
                    this.call_resolved(state, resolved, hash_of(path), arguments)
                })
            }
            Callee::Value(place) => {
                let at = self.locate(&mut state, place, Mutability::Shared);
                self.here.spot.name = place.span;
                self.call_at(state, at, arguments)
            }
        }
    }

    /// A function used as a value.
    pub(super) fn function_value(&mut self, path: &Path, resolved: Resolved) -> Value {
        let key = hash_of((self.frame().function, path, &self.frame().substitution));
        let index = self.functions.iter().position(|(other, _)| *other == key).unwrap_or_else(|| {
            let resolved = self.instantiate(resolved);
            self.functions.push((key, resolved));
            self.functions.len() - 1
        });
        Value::compound(Kind::Function(index), Ty::Unknown, [])
    }

    /// Replaces the current function's type parameters.
    fn instantiate(&self, resolved: Resolved) -> Resolved {
        let known = &self.frame().substitution;
        match resolved {
            _ if known.is_empty() => resolved,
            Resolved::Function(function, given) => Resolved::Function(
                function,
                given.into_iter().map(|(name, ty)| (name, ty.substitute(known))).collect(),
            ),
            Resolved::Associated(ty, name) => Resolved::Associated(ty.substitute(known), name),
            _ => resolved,
        }
    }

    /// `identity` tells unknown functions apart.
    fn call_resolved(
        &mut self,
        mut state: State,
        resolved: Resolved,
        identity: u64,
        arguments: Vec<Value>,
    ) -> Paths {
        match self.instantiate(resolved) {
            Resolved::Function(function, substitution) => {
                self.call_function(state, function, substitution, arguments)
            }
            Resolved::Constructor(ty, variant) => {
                let fields = arguments
                    .into_iter()
                    .enumerate()
                    .map(|(index, value)| (position(index), value))
                    .collect();
                let value = self.construct(&mut state, ty, variant, fields, None);
                state.with(value)
            }
            Resolved::Associated(ty, name) => self.call_associated(state, ty, name, identity, arguments),
            Resolved::TraitMethod(of, name) => self.call_through_trait(state, of, name, arguments),
            Resolved::Foreign(path, _) if !self.catalog.function(path).is_empty() => {
                self.call_modelled(state, self.catalog.function(path), arguments, &Ty::Unknown)
            }
            Resolved::Foreign(path, _) => self.call_library(state, path, arguments),
            Resolved::Static(..) | Resolved::Constant(..) | Resolved::Unknown => {
                self.call_unknown(state, identity, arguments, Ty::Unknown)
            }
        }
    }

    fn call_associated(
        &mut self,
        mut state: State,
        ty: Ty,
        name: Name,
        identity: u64,
        mut arguments: Vec<Value>,
    ) -> Paths {
        if let Some(paths) = self.associated_of_language(&mut state, &ty, name, &mut arguments) {
            return paths;
        }
        let calls = match (self.modelled(&ty), &ty) {
            (Some((owner, _)), _) => self.catalog.members(owner, name),
            (None, Ty::Foreign(path, _)) => self.catalog.associated(*path, name),
            _ => &[],
        };
        if !calls.is_empty() {
            return self.call_modelled(state, calls, arguments, &ty);
        }
        if let Some((function, substitution)) = self.program.method(self.frame().function, &ty, name) {
            return self.call_function(state, function, substitution, arguments);
        }
        if name == WORDS.clone && !arguments.is_empty() {
            return self.call_on_first(state, name, arguments);
        }
        let constructs = name == WORDS.new || name.starts_with("with_") || name.starts_with("from");
        let path = if let Ty::Foreign(path, _) = ty { Some(path) } else { None };
        // With a zero among its arguments, it may be a named constant in another spelling.
        let is_plain = |value: &Value| matches!(value, Value::Literal(Literal::Integer(1..)));
        let constant = path.filter(|_| arguments.iter().all(is_plain));
        // A foreign constructor may return a `Result` as well as `Self`, unless the type is one that we know.
        let known = super::language::Known::of(&ty).is_some() || matches!(ty, Ty::Adt(..));
        let paths =
            self.call_unknown(state, identity, arguments, if constructs && known { ty } else { Ty::Unknown });
        for symbol in paths.iter().filter_map(|(_, value)| value.symbol()) {
            self.constants.extend(constant.map(|path| (symbol, (path, name))));
        }
        paths
    }

    fn call_through_trait(&mut self, state: State, of: Trait, name: Name, arguments: Vec<Value>) -> Paths {
        match arguments.first() {
            None if name == WORDS.default => state.with(Value::compound(Kind::Default, Ty::Unknown, [])),
            Some(_) if !name.starts_with("from") && name != "try_from" => {
                self.call_on_first(state, name, arguments)
            }
            _ => self.call_unknown(state, hash_of((of, name)), arguments, Ty::Unknown),
        }
    }

    /// `Trait::name(receiver, ..)` as `receiver.name(..)`.
    pub(super) fn call_on_first(&mut self, state: State, name: Name, mut arguments: Vec<Value>) -> Paths {
        let receiver = arguments.remove(0);
        self.parked(state, receiver, |this, state, at| this.call_method(state, at, name, &[], arguments))
    }

    /// Calls the closure or function at a place.
    pub(super) fn call_at(&mut self, mut state: State, mut at: Located, arguments: Vec<Value>) -> Paths {
        let mut result = Ty::Unknown;
        for _ in 0..MOST_DEREFS {
            let value = self.read(&state, &at.location);
            match value.kind() {
                Some(Kind::Closure(_)) => return self.call_closure(state, &at, arguments),
                Some(Kind::Function(index)) => {
                    let (identity, resolved) = self.functions[*index].clone();
                    return self.call_resolved(state, resolved, identity, arguments);
                }
                _ => {}
            }
            let ty = self.type_of(&state, &value);
            if is_vague(&ty) && !matches!(value, Value::Alias(..)) {
                result = self.associated(&ty, "Output").unwrap_or_default();
                break;
            }
            let Some(inner) = self.deref(&mut state, &at) else { break };
            at = inner;
        }
        let callee = self.read(&state, &at.location);
        self.expose(&mut state, &[at.borrow(Mutability::Shared)]);
        self.call_unknown(state, self.echo(&callee), arguments, result)
    }

    /// Calls a closure or function that is passed by value, on the user's behalf.
    pub(super) fn apply(&mut self, state: State, function: Value, arguments: Vec<Value>) -> Paths {
        self.parked(state, function, |this, state, at| this.apply_at(state, at, arguments))
    }

    pub(super) fn apply_at(&mut self, state: State, at: Located, arguments: Vec<Value>) -> Paths {
        let here = self.here;
        if matches!(self.peel(&state, &at.borrow(Mutability::Shared)).kind(), Some(Kind::Closure(_))) {
            self.here.action = super::context::Action::Adaptor;
        }
        let paths = self.call_at(state, at, arguments);
        self.here = here;
        paths
    }

    pub(super) fn call_unknown(
        &mut self,
        mut state: State,
        identity: u64,
        arguments: Vec<Value>,
        result: Ty,
    ) -> Paths {
        if result == Ty::Never {
            return Vec::new();
        }
        let value = self.call_result(&state, identity, &arguments, result);
        self.expose(&mut state, &arguments);
        state.with(value)
    }

    /// A fresh value that is likely equal to any other result of the same call.
    pub(super) fn call_result(&mut self, state: &State, identity: u64, arguments: &[Value], ty: Ty) -> Value {
        let mut call = identity;
        for argument in arguments {
            let peeled = self.peel(state, argument);
            call = hash_of((call, self.echo(&peeled)));
        }
        let moment = self.next_moment();
        Value::Unknown(self.symbols.intern(Origin::Result { moment, call }, ty))
    }
}
