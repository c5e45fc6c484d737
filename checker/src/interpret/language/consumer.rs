//! The methods that drive an iterator: `for_each`, `collect`, `find`, `fold` and the rest.

use super::Known;
use super::container::LONGEST_LIST;
use super::option::Case;
use crate::interpret::Interpreter;
use crate::interpret::doubt::Weight;
use crate::interpret::method::MethodCall;
use crate::interpret::place::Located;
use crate::interpret::state::{Paths, State};
use crate::interpret::types::{best, foreign};
use crate::interpret::value::{Kind, Value};
use crate::interpret::words::WORDS;
use crate::program::Ty;

/// How many items of an iterator of unknown length are followed.
const UNKNOWN_ROUNDS: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Consumer {
    Collect,
    /// Passes each item to a closure, and drops the result.
    Visit,
    /// Passes an accumulator and each item to a closure.
    Fold,
    /// Stops at an item for which a closure, given it by value, says so.
    Test,
    Find,
    FindMap,
    /// Drops the items, or gives one of them.
    Exhaust,
}

impl Interpreter<'_> {
    pub(super) fn consume(&mut self, state: &mut State, call: &mut MethodCall) -> Option<Paths> {
        let consumer = match (call.name.as_str(), call.arguments.len()) {
            ("next", 0) if !matches!(call.ty, Ty::Adt(..) | Ty::Foreign(..)) => {
                let items = self.next(std::mem::take(state), &call.at);
                return Some(items.into_iter().map(|(state, item)| (state, Value::option(item))).collect());
            }
            ("collect" | "collect_vec", 0) => Consumer::Collect,
            ("for_each" | "try_for_each", 1) => Consumer::Visit,
            ("fold" | "try_fold", 2) => Consumer::Fold,
            ("any" | "all" | "position", 1) => Consumer::Test,
            ("find" | "min_by_key" | "max_by_key", 1) => Consumer::Find,
            ("find_map", 1) => Consumer::FindMap,
            ("count" | "sum" | "product" | "last" | "min" | "max" | "unzip" | "sorted", 0)
            | ("partition" | "reduce" | "min_by" | "max_by" | "join", 1) => Consumer::Exhaust,
            _ => return None,
        };
        let source = self.source(state, call);
        let function =
            (consumer != Consumer::Exhaust).then(|| call.arguments.pop()).flatten().unwrap_or(Value::UNIT);
        self.expose(state, &call.arguments);
        let collected = call.generics.first().cloned().unwrap_or_default();
        let paths =
            self.parked(std::mem::take(state), Value::tuple([source, function]), |this, state, at| {
                this.drive(state, &at, consumer, &collected)
            });
        Some(self.merge_paths(paths))
    }

    /// Runs an iterator to its end, and gives its items away.
    pub(super) fn exhaust(&mut self, state: State, iterator: Value) -> Paths {
        let parts = Value::tuple([iterator, Value::UNIT]);
        let paths = self
            .parked(state, parts, |this, state, at| this.drive(state, &at, Consumer::Exhaust, &Ty::Unknown));
        self.merge_paths(paths)
    }

    /// `at` holds the iterator and the consumer's closure.
    fn drive(&mut self, state: State, at: &Located, consumer: Consumer, collected: &Ty) -> Paths {
        let outer = self.counted;
        let identity = self.next_moment();
        let mut going: Paths = vec![(state, Value::compound(Kind::List, Ty::Unknown, []))];
        let (mut finished, mut waited, mut can_end) = (Vec::new(), None, false);
        for round in 0.. {
            self.counted = false;
            let (mut continuing, mut ended) = (Vec::new(), Vec::new());
            let before = going.first().map(|(state, _)| state.clusters.len());
            for (state, items) in going {
                let waits = self.waits.len();
                let results = self.next(state, &at.field(WORDS.first));
                waited = waited.or((self.waits.len() > waits).then_some(waits));
                for (state, item) in results {
                    match item {
                        Some(item) => self.feed(
                            state,
                            consumer,
                            item,
                            &items,
                            &at.field(WORDS.second),
                            &mut continuing,
                            &mut finished,
                        ),
                        None => ended.push((state, items.clone())),
                    }
                }
            }
            let counted = self.counted;
            can_end |= !ended.is_empty();
            for (state, _) in ended.iter_mut().filter(|_| !counted && !continuing.is_empty()) {
                let weight =
                    if round == 0 || consumer != Consumer::Collect { Weight::Weak } else { Weight::Count };
                state.doubt_turns(identity, round as u8, weight);
            }
            going = self.merge_paths(continuing);
            let growing = going.iter().any(|(state, _)| {
                !state.clusters.is_empty() && (round == 0 || Some(state.clusters.len()) != before)
            });
            let last = if counted { round > LONGEST_LIST } else { round + 1 >= UNKNOWN_ROUNDS || !growing };
            let exact = counted && !last;
            for (mut state, items) in
                ended.into_iter().chain(if last { std::mem::take(&mut going) } else { Vec::new() })
            {
                let value = self.conclusion(&mut state, consumer, items, collected, exact);
                finished.push((state, value));
            }
            if going.is_empty() {
                break;
            }
        }
        self.counted = outer;
        if let (Some(wait), false, Consumer::Collect | Consumer::Visit | Consumer::Exhaust) =
            (waited, can_end, consumer)
        {
            self.endless_iteration(wait, consumer != Consumer::Visit);
        }
        finished
    }

    #[expect(clippy::too_many_arguments, reason = "one step of `drive`, which owns all of them")]
    fn feed(
        &mut self,
        mut state: State,
        consumer: Consumer,
        item: Value,
        items: &Value,
        function: &Located,
        continuing: &mut Paths,
        finished: &mut Paths,
    ) {
        match consumer {
            Consumer::Collect => {
                let earlier = items.as_compound().into_iter().flat_map(|list| list.values().cloned());
                continuing.push((
                    state,
                    Value::compound(Kind::List, Ty::Unknown, earlier.chain([item]).collect::<Vec<_>>()),
                ));
            }
            Consumer::Exhaust => {
                self.disown(&mut state, &[item]);
                continuing.push((state, items.clone()));
            }
            Consumer::Visit | Consumer::Fold | Consumer::Test => {
                let accumulator = (consumer == Consumer::Fold).then(|| self.fresh(Ty::Unknown));
                for (mut state, result) in
                    self.apply_at(state, function.clone(), accumulator.into_iter().chain([item]).collect())
                {
                    self.disown(&mut state, &[result]);
                    if consumer == Consumer::Test {
                        finished.push((state.clone(), self.fresh(Ty::Unknown)));
                    }
                    continuing.push((state, items.clone()));
                }
            }
            Consumer::Find => {
                for (mut state, (item, _)) in self.show_at(state, item, function) {
                    finished.push((state.clone(), Value::some(item.clone())));
                    self.drop_value(&mut state, item);
                    continuing.push((state, items.clone()));
                }
            }
            Consumer::FindMap => {
                for (state, result) in self.apply_at(state, function.clone(), vec![item]) {
                    for (state, case) in self.split_any(state, &result) {
                        match case {
                            Case::Success(found) => finished.push((state, Value::some(found))),
                            Case::Failure { .. } => continuing.push((state, items.clone())),
                        }
                    }
                }
            }
        }
    }

    /// The result once the iterator has ended. Collected objects stay alive only in a known sequence.
    fn conclusion(
        &mut self,
        state: &mut State,
        consumer: Consumer,
        items: Value,
        collected: &Ty,
        exact: bool,
    ) -> Value {
        let items: Vec<Value> =
            items.as_compound().into_iter().flat_map(|list| list.values().cloned()).collect();
        match consumer {
            Consumer::Find | Consumer::FindMap => Value::none(),
            Consumer::Collect => {
                let item = items.first().map(|first| self.type_of(state, first)).unwrap_or_default();
                let wrapped = matches!(Known::of(&item), Some(Known::Option | Known::Result))
                    || matches!(item, Ty::Tuple(_));
                let sequence = Known::of(collected) == Some(Known::Sequence);
                if !sequence
                    && (*collected != Ty::Unknown || wrapped || !items.iter().any(|item| self.moves(item)))
                {
                    self.expose(state, &items);
                    return self.fresh(collected.clone());
                }
                let ty = best(collected.clone(), &foreign(WORDS.vec, [item]));
                let mut list = Value::compound(Kind::List, ty.clone(), items);
                if let (Value::Compound(compound), false) = (&mut list, exact) {
                    std::rc::Rc::make_mut(compound).rest = Some(self.fresh_symbol(ty.clone()));
                }
                if exact || self.moves(&list) { list } else { self.fresh(ty) }
            }
            _ => self.fresh(Ty::Unknown),
        }
    }
}
