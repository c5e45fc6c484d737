//! Whether a callee's body matters. Most calls are not followed, which is what makes a check cheap.

use super::Interpreter;
use super::cluster::{Cluster, Member};
use super::effort::Need;
use super::escape::Reach;
use super::state::State;
use super::symbol::{Origin, hash_of};
use super::types::Cargo;
use super::value::{Location, Root, Value};
use crate::program::{FunctionId, Substitution, Ty};

/// A function of at most this many bytes is an accessor or a predicate, and costs next to nothing.
const SMALL: usize = 400;
/// Weak reasons and fair reasons to follow a call hold up to these sizes.
const MODEST: usize = 1_500;
const LARGE: usize = 6_000;

/// A call of one of the workspace's functions, about to be made.
pub(super) struct Prospect<'p> {
    pub function: FunctionId,
    pub substitution: &'p Substitution,
    pub arguments: &'p [Value],
    pub result: &'p Ty,
    pub reach: &'p Reach,
}

impl Interpreter<'_> {
    /// With the key under which to note that the callee left the held objects alone, if they are the reason.
    pub(super) fn need(&mut self, state: &State, call: &Prospect) -> (Need, Option<u64>) {
        let (mut held, mut related) = (Need::None, false);
        for cluster in state.clusters.iter() {
            let global = |member: &Member| {
                matches!(self.symbols.root(member.object.symbol), Origin::Static(_) | Origin::Global(_))
            };
            let reached = self.reaches(call.reach, cluster);
            if reached || cluster.members.iter().any(global) {
                related |= !self.is_of_pointers(cluster)
                    || [self.root, call.function].into_iter().any(|it| self.makes_fallible_pointer_call(it));
                if cluster.held && (self.is_external(cluster) || call.reach.has_code) {
                    held = held.max(if reached { Need::Essential } else { Need::Possible });
                }
            }
        }
        let key = (held != Need::None).then(|| self.harmless_key(state, call)).flatten();
        if key.is_some_and(|key| self.harmless.contains(&key)) {
            return (self.need_of_its_own(state, call, false), None);
        }
        match held {
            Need::Essential => (held, key),
            _ => (held.max(self.need_of_its_own(state, call, related)), key),
        }
    }

    /// What a callee sets up and runs into by itself is found when that callee is checked.
    pub(super) fn is_external(&self, cluster: &Cluster) -> bool {
        self.frame().own || cluster.held_since != self.excursion
    }

    /// The callee, and what of the held objects and of constants it is given.
    fn harmless_key(&mut self, state: &State, call: &Prospect) -> Option<u64> {
        if call.reach.has_code || call.arguments.iter().any(|argument| self.owns_tracked(state, argument)) {
            return None;
        }
        let held: Vec<&Cluster> =
            state.clusters.iter().filter(|it| it.held && self.is_external(it)).collect();
        let mut hash = held
            .iter()
            .flat_map(|cluster| cluster.identities())
            .fold(hash_of((call.function, call.substitution)), |hash, member| hash_of((hash, member)));
        for argument in call.arguments {
            let reach = self.survey(state, std::slice::from_ref(argument));
            let target = self.peel(state, argument);
            hash = match &target {
                _ if held.iter().any(|cluster| self.reaches(&reach, cluster)) => hash_of((hash, &target)),
                Value::Literal(literal) => hash_of((hash, literal)),
                _ => hash_of((hash, target.as_compound().and_then(|compound| compound.variant()))),
            };
        }
        Some(hash)
    }

    /// `related` says that the callee can reach an object of which something is known.
    fn need_of_its_own(&mut self, state: &State, call: &Prospect, related: bool) -> Need {
        let (returned, size) = (self.cargo(call.result), self.program.source(call.function).len());
        if returned.has(Cargo::MODELLED) && (size <= SMALL || self.modelled(call.result).is_some()) {
            return Need::Essential;
        }
        let known_memory =
            !call.reach.memory.is_empty() || call.arguments.iter().any(|it| it.symbol().is_none());
        if size <= LARGE && (call.reach.has_code || self.overlap(state, call.arguments))
            || self.may_offend_executor(call.function)
        {
            return Need::Promising;
        }
        let helpful = related
            || self.inspection.is_some()
            || size <= LARGE && returned.has(Cargo::MODELLED)
            || size <= MODEST
                && (matches!(call.result, Ty::Bounded(_)) || self.may_have_lasting_effect(call.function))
            || size <= SMALL && known_memory && !state.clusters.is_empty()
            || size <= MODEST
                && call.reach.memory.iter().any(|it| matches!(self.symbols.origin(*it), Origin::Content(_)))
            || returned.has(Cargo::MOVES) && self.makes_fallible_pointer_call(self.root);
        if helpful { Need::Helpful } else { Need::None }
    }

    fn may_have_lasting_effect(&self, function: FunctionId) -> bool {
        let declaration = self.program.declaration(function);
        let given = |ty: &Ty| match ty {
            Ty::Reference(crate::ir::Mutability::Exclusive, target) => {
                self.cargo(target).has(Cargo::LASTING.and(Cargo::DEPENDENT))
            }
            _ => self.cargo(ty).has(Cargo::LASTING),
        };
        let global = || self.static_cargo().has(Cargo::LASTING) || self.uses_globals();
        self.frames.len() <= 4
            && (declaration.parameters.iter().any(given) || !declaration.has_receiver && global())
    }

    /// Whether two arguments lead to one modelled object.
    fn overlap(&mut self, state: &State, arguments: &[Value]) -> bool {
        let mut targets: Vec<Location> = Vec::new();
        for argument in arguments.iter().filter(|_| arguments.len() > 1) {
            let mut target = self.referent(argument);
            let value = target.as_ref().map_or_else(|| argument.clone(), |target| self.read(state, target));
            let ty = self.type_of(state, &value);
            if let Some(symbol) = value.symbol() {
                target = Some(Location::heap(self.pointee(symbol).map_or(symbol, |(pointee, _)| pointee)));
            }
            targets.extend(target.filter(|_| self.cargo(&ty).has(Cargo::MODELLED)));
        }
        let within = |inner: &Location, outer: &Location| match (inner.root, outer.root) {
            (Root::Heap(inner), Root::Heap(outer)) => self.symbols.ancestry(inner).any(|it| it == outer),
            (inner, outer) => inner == outer,
        };
        let pairs = targets
            .iter()
            .enumerate()
            .flat_map(|(index, first)| targets[..index].iter().map(move |second| (first, second)));
        pairs.into_iter().any(|(first, second)| within(first, second) || within(second, first))
    }
}
