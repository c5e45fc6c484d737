//! Combining exception rules in three-valued logic, as far as the other rules allow.

use super::guard::Guard;
use crate::merge::merge;
use crate::nested::{NestedGraph, NodeId, Valuation};
use crate::options::CombineCallees;
use crate::region::{Region, Regions};
use crate::rule::{Bound, Mapping, Rule};
use crate::signature::{ClassId, Signature};

/// Some exception rules with the same effect, on their way to being one.
#[derive(Clone)]
pub(super) struct Cluster<'r, 'a> {
    pub members: Vec<&'r Region<'a>>,
    pub guard: Guard,
}

pub(super) struct Isolator<'r, 'a> {
    pub signature: &'r Signature,
    pub regions: &'r Regions<'a>,
    pub combine_callees: CombineCallees,
}

impl<'r, 'a> Isolator<'r, 'a> {
    /// The rules that need no hazard come first. One that has a hazard joins them if it would fail without it too.
    pub fn clusters(&self) -> Vec<Cluster<'r, 'a>> {
        let failures = self.regions.all.iter().filter(|region| region.rule.exception.is_some());
        let seeds = failures
            .flat_map(|region| region.least.iter().map(move |least| (self.seed(region, least), least)));
        let (hazardous, plain): (Vec<_>, Vec<_>) =
            seeds.partition(|(seed, _)| self.needs_hazard(&seed.guard));
        let mut clusters = self.combine(plain.into_iter().map(|(seed, _)| seed).collect());
        let mut remaining = Vec::new();
        for (seed, population) in hazardous {
            let joined = clusters.iter().enumerate().find_map(|(index, cluster)| {
                self.explains(cluster, &seed, population)
                    .then(|| Some((index, self.join(cluster, &seed)?)))?
            });
            match joined {
                Some((index, joined)) => clusters[index] = joined,
                None => remaining.push(seed),
            }
        }
        clusters.extend(self.combine(remaining));
        clusters
    }

    /// A merged rule at one of its least populations, with as little of that context as keeps it apart from its rivals.
    fn seed(&self, region: &'r Region<'a>, least: &Bound) -> Cluster<'r, 'a> {
        let mut bound = Bound { at_least: least.at_least.clone(), absent: self.regions.unseen(region) };
        let guard = |bound: &Bound| Guard { states: region.states().collect(), bounds: vec![bound.clone()] };
        let same_states = self.rivals(region.rule).filter(|rival| rival.states().eq(region.states()));
        let avoided = guard(&bound).avoids(same_states);
        // A failure that is only possible keeps its lower bounds, which still say when it is not.
        let possible = self.regions.successes().any(|success| guard(&bound).overlaps(success));

        let weaken = |bound: &mut Bound, edit: &dyn Fn(&mut Bound)| {
            let mut weaker = bound.clone();
            edit(&mut weaker);
            let allowed = weaker != *bound && guard(&weaker).avoids_all(&avoided);
            if allowed {
                *bound = weaker;
            }
            allowed
        };
        for node in bound.absent.clone().into_iter().rev() {
            weaken(&mut bound, &|bound| bound.absent.retain(|&other| other != node));
        }
        for &(node, _) in least.at_least.iter().rev().filter(|_| !possible) {
            let one_fewer = |bound: &mut Bound| {
                bound.at_least.iter_mut().filter(|entry| entry.0 == node).for_each(|entry| entry.1 -= 1);
                bound.at_least.retain(|entry| entry.1 > 0);
            };
            while weaken(&mut bound, &one_fewer) {}
        }
        Cluster { members: vec![region], guard: guard(&bound) }
    }

    /// The rules by which the call ends in another way than by `rule`.
    pub fn rivals(&self, rule: &'r Rule) -> impl Iterator<Item = &'r Region<'a>> + Clone {
        self.regions.all.iter().filter(move |region| !same_effect(region.rule, rule))
    }

    fn combine(&self, mut clusters: Vec<Cluster<'r, 'a>>) -> Vec<Cluster<'r, 'a>> {
        let mut index = 0;
        while index < clusters.len() {
            let mut other = index + 1;
            while other < clusters.len() {
                let hazard = self.needs_hazard(&clusters[index].guard);
                match self
                    .join(&clusters[index], &clusters[other])
                    .filter(|joined| self.needs_hazard(&joined.guard) == hazard)
                {
                    Some(joined) => {
                        clusters[index] = joined;
                        clusters.remove(other);
                    }
                    None => other += 1,
                }
            }
            index += 1;
        }
        clusters
    }

    fn join(&self, left: &Cluster<'r, 'a>, right: &Cluster<'r, 'a>) -> Option<Cluster<'r, 'a>> {
        let (first, second) = (left.members[0].rule, right.members[0].rule);
        if !first.same_ending(second) {
            return None;
        }
        let mut members = left.members.clone();
        members.extend(
            right.members.iter().filter(|&&new| !left.members.iter().any(|&old| std::ptr::eq(old, new))),
        );
        let joined = Cluster { members, guard: left.guard.join(&right.guard) };

        let callee =
            first.parameters.first().filter(|_| self.signature.operation(first.operation).has_callee);
        let callees_differ =
            callee.is_some_and(|node| left.guard.states[node.index()] != right.guard.states[node.index()]);
        let is_new = |rival: &Region| {
            joined.guard.overlaps(rival) && !left.guard.overlaps(rival) && !right.guard.overlaps(rival)
        };
        let certain = |guard: &Guard| !self.regions.successes().any(|success| guard.overlaps(success));
        let allowed = match self.combine_callees {
            CombineCallees::Never if callees_differ => false,
            CombineCallees::Always if callees_differ => has_one_destination(&joined.members),
            _ => {
                same_effect(first, second)
                    && certain(&left.guard) == certain(&right.guard)
                    && !self.rivals(first).any(is_new)
            }
        };
        allowed.then_some(joined)
    }

    /// Whether a cluster without hazard already accounts for a hazardous seed, seen with this population.
    fn explains(&self, cluster: &Cluster, seed: &Cluster, population: &Bound) -> bool {
        let mut states = self.regions.graph.nodes().zip(cluster.guard.states.iter().zip(&seed.guard.states));
        let same_states = states.all(|((_, node), (own, other))| {
            (own.values ^ other.values) & !own.unknown & !self.hazards(node.class) == 0
        });
        // The objects that exist only under a hazard are part of it.
        let calm = |region: &&Region| !self.has_hazard(region.states());
        let ordinary = |&(node, _): &(NodeId, u8)| {
            self.regions.all.iter().filter(calm).any(|region| region.capacity[node.index()] > 0)
        };
        let population = Bound::at_least(population.at_least.iter().copied().filter(ordinary));
        same_states
            && seed.guard.bounds.iter().all(|bound| cluster.guard.bounds.iter().any(|own| bound.implies(own)))
            && cluster.members.iter().copied().filter(calm).any(|member| member.has_room_for(&population))
    }

    /// The class's hazard predicates, as bits.
    pub fn hazards(&self, class: ClassId) -> u16 {
        self.signature.class(class).hazards()
    }

    /// Whether a hazard predicate is true in these states of the pinned nodes.
    fn has_hazard(&self, states: impl Iterator<Item = Valuation>) -> bool {
        self.regions
            .graph
            .nodes()
            .zip(states)
            .any(|((_, node), state)| state.values & self.hazards(node.class) != 0)
    }

    pub fn needs_hazard(&self, guard: &Guard) -> bool {
        let graph = &self.regions.graph;
        let hazardous = |bound: &Bound| {
            let needed = graph.reachable_from(bound.at_least.iter().map(|entry| entry.0));
            graph
                .siblings()
                .any(|(id, node)| needed[id.index()] && node.state.values & self.hazards(node.class) != 0)
        };
        self.has_hazard(guard.states.iter().copied()) || guard.bounds.iter().all(hazardous)
    }

    /// The cluster as one rule: its pinned nodes, its context, and the siblings that the call changes.
    pub fn rule(&self, cluster: &Cluster) -> Rule {
        let merged = merge(&cluster.members.iter().map(|member| member.rule).collect::<Vec<_>>());
        let shared = self.regions.graph.locate(&merged.source);
        let pinned = |graph: &NestedGraph| (0..graph.pinned()).map(NodeId::at);
        let bounds = &cluster.guard.bounds;
        let context = bounds
            .iter()
            .flat_map(|bound| bound.at_least.iter().map(|entry| entry.0).chain(bound.absent.iter().copied()));
        let changed = merged.mappings.iter().filter(|mapping| merged.changes(mapping));
        let changed = changed.filter_map(|mapping| shared[mapping.source.index()]);
        let (source, from) =
            self.regions.graph.restricted(pinned(&merged.source).chain(context).chain(changed));

        let mut mappings: Vec<Mapping> = (merged.mappings.iter())
            .filter_map(|mapping| {
                Some(Mapping { source: from[shared[mapping.source.index()]?.index()]?, ..*mapping })
            })
            .collect();
        let reached = mappings.iter().filter_map(|mapping| mapping.destination);
        let (destination, to) = merged.destination.restricted(pinned(&merged.destination).chain(reached));
        for mapping in &mut mappings {
            mapping.destination = mapping.destination.and_then(|node| to[node.index()]);
        }
        mappings.sort_unstable();

        let moved = |bound: &Bound| Bound {
            at_least: bound
                .at_least
                .iter()
                .filter_map(|&(node, count)| Some((from[node.index()]?, count)))
                .collect(),
            absent: bound.absent.iter().filter_map(|node| from[node.index()]).collect(),
        };
        let source = source.with_pinned_states(&cluster.guard.states);
        Rule {
            source,
            destination,
            mappings,
            bounds: bounds.iter().map(moved).collect(),
            isolated: true,
            ..merged
        }
    }
}

/// For each pinned node of the destination, its predicate values before the call, if it is not new, and after.
fn transitions(rule: &Rule) -> impl Iterator<Item = (Option<u16>, u16)> {
    rule.destination.nodes().take(rule.destination.pinned()).map(|(id, node)| {
        let mapping = rule.pinned_mappings().iter().find(|mapping| mapping.destination == Some(id));
        (mapping.map(|mapping| rule.source.node(mapping.source).state.values), node.state.values)
    })
}

/// Whether both end in the same way, and set and clear the same predicates of the pinned objects.
fn same_effect(left: &Rule, right: &Rule) -> bool {
    let flips = |(before, after): (Option<u16>, u16)| {
        let flipped = before.map_or(u16::MAX, |before| before ^ after);
        (flipped, flipped & after)
    };
    left.same_ending(right) && transitions(left).map(flips).eq(transitions(right).map(flips))
}

/// Whether each predicate either ends with one value in all the rules or keeps its value in all.
fn has_one_destination(members: &[&Region]) -> bool {
    let all: Vec<Vec<_>> = members.iter().map(|member| transitions(member.rule).collect()).collect();
    (0..all[0].len()).all(|node| {
        let differing = all.iter().fold(0, |bits, member| bits | member[node].1 ^ all[0][node].1);
        all.iter()
            .all(|member| member[node].0.map_or(u16::MAX, |before| before ^ member[node].1) & differing == 0)
    })
}
