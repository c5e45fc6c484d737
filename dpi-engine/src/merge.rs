//! Merging: one rule for all calls whose roles start and end alike.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::extrapolate::adjust_multiplicities;
use crate::nested::{NestedGraph, NodeId};
use crate::rule::{Mapping, Rule};

/// The paper's `MergeAll`.
pub(crate) fn merge_all(rules: Vec<Rule>) -> Vec<Rule> {
    into_families(rules).into_par_iter().map(|family| merge(&Vec::from_iter(&family))).collect()
}

/// The sets of mergeable rules, in the order in which they are met.
pub(crate) fn into_families(rules: Vec<Rule>) -> Vec<Vec<Rule>> {
    let mut families = Families::<Vec<Rule>>::default();
    for rule in rules {
        match families.find(&rule, |family| &family[0]) {
            Some(index) => families.all[index].push(rule),
            None => _ = families.add(rule.merge_key(), vec![rule]),
        }
    }
    families.all
}

/// The paper's `Merge`, of one or more rules that end in the same way. It covers each of them, and
/// does not depend on their order.
pub(crate) fn merge(rules: &[&Rule]) -> Rule {
    let (source, from) = NestedGraph::union(&rules.iter().map(|rule| &rule.source).collect::<Vec<_>>());
    let (destination, to) =
        NestedGraph::union(&rules.iter().map(|rule| &rule.destination).collect::<Vec<_>>());
    let mut mappings = Vec::new();
    let mut bounds = Vec::new();
    for ((rule, from), to) in rules.iter().zip(&from).zip(&to) {
        let mut moved: Vec<Mapping> = rule.mappings.iter().map(|mapping| mapping.moved(from, to)).collect();
        Mapping::add_up(&mut moved);
        mappings.append(&mut moved);
        rule.bounds.iter().for_each(|bound| bound.moved(from).add_to(&mut bounds));
    }
    // Of two mappings between the same nodes, the one with many objects sorts last, and stays.
    mappings.sort_unstable_by(|left, right| right.cmp(left));
    mappings.dedup_by_key(|mapping| (mapping.source, mapping.destination));
    mappings.reverse();

    let shortest = rules
        .iter()
        .min_by_key(|rule| (rule.witness.len(), &rule.witness))
        .expect("there is a rule to merge");
    let mut merged = Rule { source, destination, mappings, bounds, ..(*shortest).clone() };
    make_room(&mut merged);
    adjust_multiplicities(&mut merged);
    merged
}

/// Makes plural each destination that several objects with the same references can now reach together.
fn make_room(rule: &mut Rule) {
    let crowds = |mapping: &Mapping| {
        let node = rule.source.node(mapping.source);
        let joined = rule.mappings.iter().any(|other| {
            other.destination == mapping.destination
                && other.source != mapping.source
                && rule.source.node(other.source).references == node.references
        });
        joined || node.is_plural() && rule.mappings_from(mapping.source).len() == 1
    };
    let crowded: Vec<NodeId> = (rule.mappings.iter())
        .filter_map(|mapping| {
            mapping.destination.filter(|&node| !rule.destination.node(node).is_plural() && crowds(mapping))
        })
        .collect();
    if !crowded.is_empty() {
        rule.destination = rule.destination.renested(&crowded);
    }
}

/// Something for each set of mergeable rules, in the order in which the sets were met.
pub(crate) struct Families<T> {
    pub all: Vec<T>,
    by_key: FxHashMap<u64, Vec<usize>>,
}

impl<T> Default for Families<T> {
    fn default() -> Self {
        Self { all: Vec::new(), by_key: FxHashMap::default() }
    }
}

impl<T> Families<T> {
    /// The index of the family whose `member` is mergeable with `rule`.
    pub fn find(&self, rule: &Rule, member: impl Fn(&T) -> &Rule) -> Option<usize> {
        self.by_key
            .get(&rule.merge_key())?
            .iter()
            .copied()
            .find(|&index| member(&self.all[index]).mergeable(rule))
    }

    pub fn add(&mut self, merge_key: u64, family: T) -> usize {
        self.by_key.entry(merge_key).or_default().push(self.all.len());
        self.all.push(family);
        self.all.len() - 1
    }
}
