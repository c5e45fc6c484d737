//! Following the numbered objects of a trace through every outcome of its calls.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::harness::Exception;
use crate::protocol::{Named, Outcome, Protocol, Situation};
use crate::signature::OperationId;

/// With more alternatives for which objects exist than this, nothing more is predicted of a group.
const WORLD_LIMIT: usize = 256;

/// One way in which a call ends.
pub(super) struct Branch {
    pub exception: Option<Exception>,
    pub returned: Option<String>,
}

/// One answer to which objects of a group exist.
#[derive(Clone)]
struct World {
    situation: Situation,
    names: BTreeMap<usize, Named>,
}

/// Unconnected objects are kept in separate groups, so that their uncertainties do not multiply.
pub(super) struct Tracker<'a> {
    protocol: &'a Protocol,
    /// The worlds of each group. None at all once a call on it could not be predicted.
    groups: Vec<Vec<World>>,
    homes: FxHashMap<usize, usize>,
}

impl<'a> Tracker<'a> {
    pub fn new(protocol: &'a Protocol) -> Self {
        Self { protocol, groups: Vec::new(), homes: FxHashMap::default() }
    }

    fn worlds(&self, object: usize) -> &[World] {
        self.homes.get(&object).map_or(&[], |&group| &self.groups[group])
    }

    pub fn may_exist(&self, object: usize) -> bool {
        let worlds = self.worlds(object);
        worlds.is_empty() || worlds.iter().any(|world| world.names.contains_key(&object))
    }

    /// Whether the object may exist with these predicate values.
    pub fn admits(&self, object: usize, predicates: u16) -> bool {
        let admits = |world: &World| {
            world.names.get(&object).is_some_and(|&name| world.situation.admits(name, predicates))
        };
        self.worlds(object).iter().any(admits)
    }

    /// How many objects a call on these may affect.
    pub fn connected(&self, objects: &[usize]) -> usize {
        let size = |&object| self.worlds(object).iter().map(|world| world.names.len()).max().unwrap_or(0);
        objects.iter().map(size).sum()
    }

    /// Makes the call, and follows the branches that `follow` accepts. Returns those, or none if the rules
    /// do not cover the call. `results` has the numbers for what it creates.
    pub fn call(
        &mut self,
        operation: OperationId,
        arguments: &[usize],
        results: &[Option<usize>],
        follow: impl Fn(&Branch) -> bool,
    ) -> Vec<Branch> {
        let group = self.gather(arguments);
        self.homes.extend(results.iter().flatten().map(|&object| (object, group)));
        let (mut branches, mut worlds) = (Vec::new(), Vec::new());
        for world in std::mem::take(&mut self.groups[group]) {
            // That the trace makes the call shows that its arguments exist.
            let names: Option<Vec<Named>> =
                arguments.iter().map(|object| world.names.get(object).copied()).collect();
            let Some(names) = names else { continue };
            let outcomes = self.protocol.all_outcomes(&world.situation, operation, &names);
            if outcomes.is_empty() {
                return Vec::new();
            }
            for outcome in outcomes {
                let after = world.after(&outcome, results);
                let branch = Branch { exception: outcome.exception, returned: outcome.returned };
                if follow(&branch) {
                    after.join(&mut worlds);
                    branches.push(branch);
                }
            }
        }
        if worlds.len() <= WORLD_LIMIT {
            self.groups[group] = worlds;
        }
        branches
    }

    /// The one group that the objects are in from now on, or a new one if there are none.
    fn gather(&mut self, objects: &[usize]) -> usize {
        let mut homes: Vec<usize> =
            objects.iter().filter_map(|object| self.homes.get(object).copied()).collect();
        homes.sort_unstable();
        homes.dedup();
        let Some((&first, rest)) = homes.split_first() else {
            self.groups.push(vec![World { situation: self.protocol.empty(), names: BTreeMap::new() }]);
            return self.groups.len() - 1;
        };
        for &other in rest {
            let (left, right) =
                (std::mem::take(&mut self.groups[first]), std::mem::take(&mut self.groups[other]));
            if left.len() * right.len() <= WORLD_LIMIT {
                let pairs = left.iter().flat_map(|left| right.iter().map(move |right| (left, right)));
                self.groups[first] = pairs.map(|(left, right)| left.beside(right, self.protocol)).collect();
            }
            self.homes.values_mut().filter(|home| **home == other).for_each(|home| *home = first);
        }
        first
    }
}

impl World {
    /// Adds it to the one of `worlds` that has the same objects, or else to the list.
    fn join(self, worlds: &mut Vec<Self>) {
        for world in worlds.iter_mut().filter(|world| world.names == self.names) {
            if let Some(either) = world.situation.union(&self.situation) {
                world.situation = either;
                return;
            }
        }
        worlds.push(self);
    }

    fn after(&self, outcome: &Outcome, results: &[Option<usize>]) -> Self {
        let mut names = self.names.clone();
        names.retain(|_, name| outcome.situation.class(*name).is_some());
        names.extend(results.iter().zip(&outcome.created).filter_map(|(&object, &name)| object.zip(name)));
        Self { situation: outcome.situation.clone(), names }
    }

    fn beside(&self, other: &Self, protocol: &Protocol) -> Self {
        let (situation, renaming) = protocol.beside(&self.situation, &other.situation);
        let renaming: FxHashMap<Named, Named> = renaming.into_iter().collect();
        let moved = other.names.iter().filter_map(|(&object, name)| Some((object, *renaming.get(name)?)));
        Self { situation, names: self.names.clone().into_iter().chain(moved).collect() }
    }
}
