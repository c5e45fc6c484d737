//! Remembering calls that left every modelled object as it was, by the part of the state that they can reach.
//! This is what keeps a search of the callees under a held lock linear in their number.

use super::Interpreter;
use super::context::LinkId;
use super::escape::Reach;
use super::state::{Paths, State};
use super::symbol::{Origin, hash_of};
use super::types::Cargo;
use super::value::{Kind, Location, Root, Step, Value};
use crate::program::{FunctionId, Substitution, Ty};

pub(super) struct Key {
    hash: u64,
    /// The arguments that the hash leaves out, as they lead to nothing that is tracked.
    ignored: Vec<Value>,
}

pub(super) struct Memo {
    returns: bool,
    uses_held: bool,
    constant: Option<Value>,
    changed: Vec<Location>,
    /// If the call failed on some path, the statement of the checked function at which that was noted.
    failed_under: Option<Option<LinkId>>,
}

/// The state of affairs before a call.
pub(super) struct Before {
    hash: u64,
    state: State,
    symbols: usize,
    failures: usize,
    uses_of_held: u64,
}

impl Interpreter<'_> {
    /// `None` if the call depends on or makes more than a key can say.
    pub(super) fn memo_key(
        &mut self,
        state: &State,
        function: FunctionId,
        substitution: &Substitution,
        arguments: &[Value],
        reach: &Reach,
        result: &Ty,
    ) -> Option<Key> {
        if reach.has_code
            || self.cargo(result).has(Cargo::MODELLED)
            || arguments.iter().any(|it| self.owns_tracked(state, it))
        {
            return None;
        }
        let (mut hash, mut ignored) = (hash_of((function, substitution, self.tolerance > 0)), Vec::new());
        for argument in arguments {
            let own = self.survey(state, std::slice::from_ref(argument));
            let target = self.peel(state, argument);
            let ty = self.type_of(state, &target);
            if state.clusters.iter().any(|cluster| self.reaches(&own, cluster))
                || self.cargo(&ty).has(Cargo::MODELLED)
            {
                hash = hash_of((hash, argument, &target));
            } else {
                let constant = matches!(target, Value::Literal(_)).then_some(&target);
                hash = hash_of((hash, constant, target.as_compound().map(|it| it.variant()), ty));
                ignored.push(argument.clone());
            }
        }
        let clusters = state
            .clusters
            .iter()
            .map(|it| hash_of((&it.situation, it.shared, it.identities().collect::<Vec<_>>())));
        let global = |symbol| matches!(self.symbols.root(symbol), Origin::Static(_));
        let memory = state
            .heap
            .iter()
            .filter(|(symbol, _)| reach.memory.contains(symbol) || global(*symbol))
            .map(hash_of);
        let facts =
            state.facts.iter().filter(|fact| self.access_to(reach, fact.symbol).is_some()).map(hash_of);
        Some(Key { hash: clusters.chain(memory).chain(facts).fold(hash, u64::wrapping_add), ignored })
    }

    pub(super) fn recall(
        &mut self,
        state: &State,
        key: &Key,
        function: FunctionId,
        arguments: &[Value],
        result: &Ty,
    ) -> Option<Paths> {
        let anchor = self.own_link();
        let memo =
            self.memos.get(&key.hash).filter(|memo| memo.failed_under.is_none_or(|under| under == anchor))?;
        self.uses_of_held += u64::from(memo.uses_held);
        if !memo.returns {
            return Some(Vec::new());
        }
        let (constant, changed) = (memo.constant.clone(), memo.changed.clone());
        let mut state = state.clone();
        let value = constant
            .unwrap_or_else(|| self.call_result(&state, hash_of(function), arguments, result.clone()));
        self.expose(&mut state, &key.ignored);
        changed.iter().for_each(|place| self.overwrite(&mut state, place));
        Some(state.with(value))
    }

    pub(super) fn begin_memo(&self, key: Key, state: &State) -> Before {
        Before {
            hash: key.hash,
            state: state.clone(),
            symbols: self.symbols.count(),
            failures: self.failures.len(),
            uses_of_held: self.uses_of_held,
        }
    }

    pub(super) fn remember(&mut self, before: Before, paths: &Paths) {
        let mut changed = Vec::new();
        for (state, value) in paths.iter().filter(|(state, _)| !state.unlikely || before.state.unlikely) {
            let kept = |cluster| state.clusters.iter().any(|it| it.is_same(cluster));
            if state.clusters.len() != before.state.clusters.len()
                || !before.state.clusters.iter().all(kept)
                || value.failure().is_some()
            {
                return;
            }
            for (depth, (old, new)) in before.state.frames.iter().zip(&state.frames).enumerate() {
                for (local, old_value, new_value) in old.differences(new) {
                    let root = Root::Local { depth: depth as u16, activation: old.activation, local };
                    self.changes(
                        Location { root, path: Default::default() },
                        old_value,
                        new_value,
                        &mut changed,
                    );
                }
            }
            for (symbol, new) in state.heap.iter() {
                let top = self.symbols.ancestry(*symbol).last().unwrap_or(*symbol);
                if !self.symbols.is_newer(top, before.symbols)
                    || matches!(self.symbols.origin(top), Origin::Static(_))
                {
                    let old = before.state.written(*symbol).cloned().unwrap_or(Value::Unknown(*symbol));
                    self.changes(Location::heap(*symbol), &old, new, &mut changed);
                }
            }
        }
        let mut overwritten =
            changed.iter().map(|place| self.read(&before.state, place)).collect::<Vec<_>>().into_iter();
        if overwritten.any(|old| self.owns_tracked(&before.state, &old)) {
            return;
        }
        let constant = paths.first().map(|(_, value)| value.clone());
        let constant = constant.filter(|first| {
            matches!(first, Value::Literal(_)) && paths.iter().all(|(_, value)| value == first)
        });
        let failed_under = (self.failures.len() > before.failures).then(|| self.own_link());
        self.memos.insert(
            before.hash,
            Memo {
                returns: !paths.is_empty(),
                uses_held: self.uses_of_held > before.uses_of_held,
                constant,
                changed,
                failed_under,
            },
        );
    }

    /// Collects the smallest places at which `new` differs from `old`.
    fn changes(&mut self, place: Location, old: &Value, new: &Value, changed: &mut Vec<Location>) {
        let rest = |value: &Value| value.as_compound().map_or(value.symbol(), |compound| compound.rest);
        match new.as_compound() {
            _ if old == new => {}
            Some(record)
                if record.kind == Kind::Record
                    && rest(old) == record.rest
                    && old.kind().is_none_or(|it| *it == Kind::Record) =>
            {
                for (field, part) in &record.parts {
                    let old = self.part(old, Step { variant: None, field: *field });
                    self.changes(place.field(*field), &old, part, changed);
                }
            }
            _ if !changed.contains(&place) => changed.push(place),
            _ => {}
        }
    }

    /// The innermost statement of the checked function that is being run.
    pub(super) fn own_link(&mut self) -> Option<LinkId> {
        let current = self.link();
        std::iter::successors(Some(current), |link| self.links.get(*link).caller)
            .find(|link| self.links.get(*link).own)
    }
}
