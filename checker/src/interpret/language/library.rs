//! Free functions that move values, run closures or end the program.

use std::rc::Rc;

use crate::interpret::Interpreter;
use crate::interpret::place::Located;
use crate::interpret::state::{Paths, State};
use crate::interpret::symbol::hash_of;
use crate::interpret::types::{foreign, same_head};
use crate::interpret::value::{Kind, Location, Pending, Value};
use crate::interpret::words::WORDS;
use crate::ir::{Mutability, Name};
use crate::program::Ty;

impl Interpreter<'_> {
    pub(in crate::interpret) fn call_library(
        &mut self,
        mut state: State,
        path: Name,
        mut arguments: Vec<Value>,
    ) -> Paths {
        let last = path.rsplit("::").next().unwrap_or_default();
        let value = match (path.as_str(), arguments.as_mut_slice()) {
            ("std::mem::drop", [value]) => {
                self.drop_value(&mut state, std::mem::take(value));
                Some(Value::UNIT)
            }
            ("std::mem::forget", [value]) => {
                self.leak(std::mem::take(value));
                Some(Value::UNIT)
            }
            ("std::mem::replace", [place, value]) => self.exchange(&mut state, place, Some(value.clone())),
            ("std::mem::take", [place]) => self.exchange(&mut state, place, None),
            ("std::mem::swap", [left, right]) => self.swapped(&mut state, right, left).and_then(|other| {
                let theirs = self.read(&state, &other);
                let ours = self.exchange(&mut state, left, Some(theirs))?;
                self.write(&mut state, &other, ours);
                Some(Value::UNIT)
            }),
            ("std::convert::identity" | "std::hint::black_box" | "std::panic::AssertUnwindSafe", [value]) => {
                Some(std::mem::take(value))
            }
            ("std::ptr::eq" | "std::ptr::addr_eq", [left, right]) => {
                Some(self.same_address(&state, left, right))
            }
            ("std::process::exit" | "std::process::abort", _) => {
                self.tasks.has_exited = true;
                return Vec::new();
            }
            ("std::panic::resume_unwind" | "std::panic::panic_any", _) => return Vec::new(),
            ("std::panic::catch_unwind", closure) => {
                self.note_caught(&state, closure);
                None
            }
            ("std::thread::scope" | "rayon::scope" | "rayon::in_place_scope", [closure]) => {
                let scope = self.fresh(Ty::Unknown);
                return self.apply(state, std::mem::take(closure), vec![scope]);
            }
            (
                "futures::executor::block_on" | "futures_executor::block_on" | "pollster::block_on",
                [future],
            ) => {
                return self.wait(state, std::mem::take(future));
            }
            (_, [_, future]) if matches!(last, "timeout" | "timeout_at") => Some(Value::compound(
                Kind::Future(Rc::new(Pending::Timeout)),
                Ty::Unknown,
                [std::mem::take(future)],
            )),
            _ => None,
        };
        match value {
            Some(value) => state.with(value),
            None => {
                let result =
                    if path == "std::panic::catch_unwind" { foreign(WORDS.result, []) } else { Ty::Unknown };
                self.call_unknown(state, hash_of(path), arguments, result)
            }
        }
    }

    /// The place that one argument of `swap` stands for, given the other.
    fn swapped(&mut self, state: &mut State, reference: &Value, other: &Value) -> Option<Location> {
        let (place, other) = (Located::owned(self.referent(reference)?), self.peel(state, other));
        let incoming = self.type_of(state, &other);
        Some(self.past_guard(state, place, &incoming).location)
    }

    /// `&mut guard` coerces to its content, unless it is another guard that takes its place.
    fn past_guard(&mut self, state: &mut State, place: Located, incoming: &Ty) -> Located {
        let value = self.read(state, &place.location);
        let ty = self.type_of(state, &value);
        let pointer =
            self.pointee_type(&ty).is_some_and(|(_, mutability)| mutability == Mutability::Exclusive);
        let coerces = pointer
            && !same_head(&ty, incoming)
            && (self.modelled(&ty).is_some() || *incoming != Ty::Unknown);
        coerces.then(|| self.deref(state, &place)).flatten().unwrap_or(place)
    }

    /// Puts a value, or else the default one, where a reference points, and gives what was there.
    fn exchange(&mut self, state: &mut State, reference: &Value, new: Option<Value>) -> Option<Value> {
        let mut place = Located::owned(self.referent(reference)?);
        let incoming = new.as_ref().map(|new| self.type_of(state, new)).unwrap_or_default();
        place = self.past_guard(state, place, &incoming);
        let place = place.location;
        let old = self.read(state, &place);
        let ty = self.type_of(state, &old);
        let new =
            self.coerce(state, new.unwrap_or_else(|| Value::compound(Kind::Default, Ty::Unknown, [])), &ty);
        self.write(state, &place, new);
        Some(old)
    }

    /// Whether two references or pointers are equal: certainly if they are the same, and else unknown.
    pub(super) fn same_address(&mut self, state: &State, left: &Value, right: &Value) -> Value {
        let [left, right] = [left, right].map(|value| {
            let value = self.peel(state, value);
            value
                .symbol()
                .and_then(|pointer| self.pointee(pointer))
                .map_or(value, |(pointee, _)| Value::Unknown(pointee))
        });
        self.compare(crate::ir::Comparison::Equal, &left, &right)
    }
}
