//! The parts of the standard library that are as good as language: `Option` and `Result`, smart pointers,
//! containers, iterators and the functions of `mem`. They move values about and run closures; none has a protocol.

mod cell;
mod consumer;
mod container;
mod iterator;
mod known;
mod library;
mod option;
mod pointer;

pub(super) use self::known::Known;
pub(crate) use self::known::LANGUAGE_PATHS;

use super::Interpreter;
use super::method::MethodCall;
use super::state::{Paths, State};
use super::types::is_vague;
use super::value::{Kind, Value};
use super::words::WORDS;
use crate::ir::Name;
use crate::program::Ty;

impl Interpreter<'_> {
    /// `None`, with the state untouched, if the receiver's type has no such method that we know.
    pub(super) fn method_of_language(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let specific = match Known::of(&call.ty) {
            Some(Known::Option | Known::Result) => self.option_method(state, call),
            Some(Known::Counted | Known::Weak | Known::Boxed | Known::Pinned) => {
                self.pointer_method(state, call)
            }
            Some(Known::Cell | Known::Atomic | Known::Once) => self.cell_method(state, call),
            Some(Known::ThreadLocal) => self.thread_local_method(state, call),
            Some(Known::Sequence | Known::Map | Known::Set | Known::Text) => {
                self.container_method(state, call)
            }
            _ if matches!(call.ty, Ty::Slice(_)) || call.value.kind() == Some(&Kind::List) => {
                self.container_method(state, call)
            }
            _ if call.value.kind() == Some(&Kind::Entry) => self.entry_method(state, call),
            _ if self.is_iterator(call) => self.iterator_method(state, call),
            _ => None,
        };
        specific.or_else(|| self.conventional_method(state, call))
    }

    /// Methods of std's traits, and names that mean the same on every type.
    fn conventional_method(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let guard = self.pointee_type(&call.ty).is_some() && Known::of(&call.ty).is_none();
        let textual = matches!(call.value, Value::Literal(_))
            || matches!(call.ty, Ty::Primitive(_) | Ty::Parameter(_))
            || Known::of(&call.ty) == Some(Known::Text);
        let value = match (call.name.as_str(), call.arguments.len()) {
            ("to_string", 0) if matches!(call.ty, Ty::Adt(..)) => {
                self.format(state, call.at.clone(), crate::ir::FormatTrait::Display, 0);
                self.fresh(super::types::foreign(WORDS.string, []))
            }
            // These give an equal key.
            ("to_string" | "to_owned" | "as_str" | "as_ref" | "into", 0) if textual => call.value.clone(),
            ("clone" | "to_owned", 0)
                if !guard && (!matches!(call.ty, Ty::Adt(..)) || self.derives(&call.ty, "Clone")) =>
            {
                self.clone_of(state, &call.at, 0)
            }
            // Pinning is not modelled, so a pinned future is a plain reference to it.
            ("as_mut", 0) if matches!(call.value.kind(), Some(Kind::Future(_) | Kind::Closure(_))) => {
                call.at.reborrow()
            }
            ("boxed" | "boxed_local" | "fuse" | "instrument" | "in_current_span", _)
                if matches!(call.value.kind(), Some(Kind::Future(_) | Kind::Closure(_))) =>
            {
                self.take(state, &call.at)
            }
            ("then" | "then_some", 1) if call.ty == Ty::Primitive(WORDS.boolean) => {
                return Some(self.then(std::mem::take(state), call));
            }
            ("deref" | "deref_mut", 0) => self.deref(state, &call.at)?.reborrow(),
            ("is_some" | "is_none" | "is_ok" | "is_err", 0) if is_vague(&call.ty) => {
                return self.option_method(state, call);
            }
            (
                "iter" | "iter_mut" | "into_iter" | "keys" | "values" | "values_mut" | "chars" | "bytes"
                | "lines",
                0,
            ) if call.ty == Ty::Unknown && call.value.as_compound().is_none() || textual => {
                self.stream(Ty::Unknown, false, None)
            }
            ("len" | "is_empty", 0) if call.ty == Ty::Unknown || textual => self.length(call),
            _ => return None,
        };
        Some(std::mem::take(state).with(value))
    }

    /// `Type::name(..)`; `None`, with the state untouched, if it is not one that we know.
    pub(super) fn associated_of_language(
        &mut self,
        state: &mut State,
        ty: &Ty,
        name: Name,
        arguments: &mut Vec<Value>,
    ) -> Option<Paths> {
        let known = Known::of(ty);
        let value = match (known, name.as_str(), arguments.len()) {
            (_, "default", 0) if known.is_some() || self.modelled(ty).is_some() => {
                let open = matches!(ty, Ty::Foreign(_, arguments) if arguments.is_empty());
                if !open || !matches!(known, Some(Known::Counted | Known::Boxed)) {
                    return Some(self.default_of(std::mem::take(state), ty, 0));
                }
                Value::compound(Kind::Default, ty.clone(), [])
            }
            (_, "default", 0) if self.derives(ty, "Default") => {
                return Some(self.default_of(std::mem::take(state), ty, 0));
            }
            (Some(Known::Option | Known::Result), "Some" | "Ok" | "Err", 1) => {
                Value::variant(name, arguments.pop(), None)
            }
            (Some(Known::Sequence | Known::Map), "new" | "with_capacity", _) => {
                Value::compound(Kind::List, ty.clone(), [])
            }
            (Some(Known::Text), "from", 1) if matches!(arguments[0], Value::Literal(_)) => arguments.pop()?,
            (Some(Known::Pinned | Known::Transparent), "new" | "new_unchecked", 1) => arguments.pop()?,
            (
                Some(Known::Counted | Known::Boxed | Known::Undropped | Known::Cell | Known::Atomic),
                "new" | "pin",
                1,
            ) => {
                return Some(self.wrap(std::mem::take(state), ty, arguments.pop()?));
            }
            (Some(Known::Counted | Known::Weak | Known::Boxed | Known::Undropped), ..) => {
                return self.pointer_function(state, ty, name, arguments);
            }
            (Some(Known::Option | Known::Result), _, 1..) => {
                return Some(self.call_on_first(std::mem::take(state), name, std::mem::take(arguments)));
            }
            _ => return None,
        };
        Some(std::mem::take(state).with(value))
    }
}
