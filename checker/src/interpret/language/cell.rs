//! `Cell`, atomics and thread locals. Flags in them are how code guards against re-entry, so they are followed.

use super::Known;
use crate::interpret::Interpreter;
use crate::interpret::facts::Tag;
use crate::interpret::method::MethodCall;
use crate::interpret::place::Located;
use crate::interpret::state::{Paths, State};
use crate::interpret::symbol::{Origin, Symbol};
use crate::interpret::types::{argument, foreign};
use crate::interpret::value::{Kind, Location, Value};
use crate::interpret::words::WORDS;
use crate::ir::{Comparison, Mutability, Name};
use crate::program::Ty;

impl Interpreter<'_> {
    fn cell_content(&mut self, cell: Symbol) -> Symbol {
        let ty = argument(self.symbols.ty(cell), 0);
        self.symbols.intern(Origin::Content(cell), ty)
    }

    /// Writes a cell, and gives what it held. Another thread may change an atomic, so its value is only likely.
    pub(super) fn store(&mut self, state: &mut State, cell: Symbol, mut value: Value) -> Value {
        if let (Value::Literal(literal), Some(Known::Atomic)) = (&value, Known::of(self.symbols.ty(cell))) {
            let moment = self.next_moment();
            let likely = self.symbols.intern(Origin::Volatile(moment), Ty::Unknown);
            self.learn(state, likely, Tag::Equals(*literal), true);
            value = Value::Unknown(likely);
        }
        let content = self.cell_content(cell);
        let old = self.read(state, &Location::heap(content));
        self.write(state, &Location::heap(content), value);
        old
    }

    pub(super) fn cell_method(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let cell = call.value.symbol()?;
        let content = Location::heap(self.cell_content(cell));
        let value = match (Known::of(&call.ty)?, call.name.as_str()) {
            (Known::Once, "get") => {
                let present = Value::some(Value::reference(content, Mutability::Shared));
                return Some(vec![(state.clone(), present), (std::mem::take(state), Value::none())]);
            }
            (Known::Once, "get_or_init")
                if call.ty != foreign(Name::from("tokio::sync::OnceCell"), [argument(&call.ty, 0)]) =>
            {
                self.expose(state, &call.arguments);
                Value::reference(content, Mutability::Shared)
            }
            (Known::Once, _) => return None,
            (_, "get" | "load") => self.read(state, &content),
            (_, "set" | "store") => {
                let old = self.store(state, cell, call.argument());
                self.drop_value(state, old);
                Value::UNIT
            }
            (_, "replace" | "swap") if call.name == "replace" || call.arguments.len() == 2 => {
                self.store(state, cell, call.argument())
            }
            (Known::Cell, "take") => {
                let default = self.coerce(
                    state,
                    Value::compound(Kind::Default, Ty::Unknown, []),
                    &argument(&call.ty, 0),
                );
                self.store(state, cell, default)
            }
            (Known::Atomic, "compare_exchange" | "compare_exchange_weak") => {
                let (current, expected) = (self.read(state, &content), call.argument());
                let equal = self.compare(Comparison::Equal, &current, &expected);
                let (stored, refused) = self.branch(std::mem::take(state), &equal);
                let stored = stored
                    .map(|mut state| (self.store(&mut state, cell, call.argument()), state))
                    .map(|(old, state)| (state, Value::ok(old)));
                return Some(
                    stored
                        .into_iter()
                        .chain(refused.map(|state| (state, Value::variant(WORDS.err, Some(current), None))))
                        .collect(),
                );
            }
            _ => {
                self.expose(state, &[Value::reference(content, Mutability::Exclusive)]);
                return None;
            }
        };
        Some(std::mem::take(state).with(value))
    }

    /// `KEY.with(f)`, and the shorthands that stand for `with` and a method of the value.
    pub(super) fn thread_local_method(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let inner = self.symbols.pointee(call.value.symbol()?, argument(&call.ty, 0));
        let at = Located { location: Location::heap(inner), access: dpi_engine::signature::Access::Shared };
        let state = std::mem::take(state);
        Some(match (call.name.as_str(), call.name.as_str().strip_prefix("with_")) {
            ("with", _) => self.apply(state, call.argument(), vec![at.reborrow()]),
            ("try_with", _) => {
                let results = self.apply(state, call.argument(), vec![at.reborrow()]);
                results.into_iter().map(|(state, value)| (state, Value::ok(value))).collect()
            }
            (_, Some(method)) => {
                let (function, mut paths) = (call.argument(), Vec::new());
                for (state, guard) in self.call_method(state, at, Name::from(method), &[], Vec::new()) {
                    paths.extend(self.parked(state, guard, |this, mut state, guard| {
                        let content = this.deref(&mut state, &guard).unwrap_or(guard);
                        this.apply(state, function.clone(), vec![content.reborrow()])
                    }));
                }
                paths
            }
            (name, None) => {
                let name = if name == "set" { Name::from("replace") } else { call.name };
                self.call_method(state, at, name, &[], std::mem::take(&mut call.arguments))
            }
        })
    }
}
