//! Extrapolation across merged rules: admitting the siblings that exploration happened not to bring along.
//!
//! There are too many rules and kinds of sibling to see each pair, let alone with two of the kind. But
//! a sibling that was seen beside the same pinned objects can be there for any call on them. A rule
//! takes it in unless that would make the rule overlap another, in which case the sibling is what
//! tells the two apart.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::merge::merge;
use crate::nested::NodeId;
use crate::region::{Region, Regions};
use crate::rule::{Mapping, Multiplicity, Rule};
use crate::signature::{ClassId, OperationId};

pub(crate) fn admit_bystanders(rules: &[Rule]) -> Vec<Rule> {
    let mut fates = Fates::default();
    rules.iter().for_each(|rule| fates.record(rule));
    let mut by_pins: FxHashMap<Vec<_>, Vec<usize>> = FxHashMap::default();
    for (index, rule) in rules.iter().enumerate() {
        by_pins.entry(rule.source.pins().collect()).or_default().push(index);
    }
    let mut widened = rules.to_vec();
    for mut indices in by_pins.into_values() {
        indices.sort_by(|&left, &right| rules[left].store_order(&rules[right]));
        let mut regions = Regions::new(&indices.iter().map(|&index| &rules[index]).collect::<Vec<_>>());
        for (at, &index) in indices.iter().enumerate() {
            for (node, _) in regions.graph.clone().siblings() {
                let Some(wider) = with_sibling(&widened[index], &regions, node, &fates) else { continue };
                let capacity = regions.capacity_of(&wider);
                if !meets_rival(&regions, &regions.all[at], &capacity) {
                    regions.all[at].capacity = capacity;
                    widened[index] = wider;
                }
            }
        }
    }
    widened
}

/// Which classes each operation was seen to leave alone, and which to change, among its siblings.
#[derive(Default)]
pub(crate) struct Fates {
    kept: FxHashSet<(OperationId, ClassId)>,
    changed: FxHashSet<(OperationId, ClassId)>,
}

impl Fates {
    pub fn record(&mut self, rule: &Rule) {
        for mapping in &rule.mappings[rule.source.pinned()..] {
            let set = if rule.changes(mapping) { &mut self.changed } else { &mut self.kept };
            set.insert((rule.operation, rule.source.node(mapping.source).class));
        }
    }

    pub fn is_bystander(&self, operation: OperationId, class: ClassId) -> bool {
        self.kept.contains(&(operation, class)) && !self.changed.contains(&(operation, class))
    }
}

/// The rule with a node of the shared graph, as repeated as it is there. `None` if it has that already,
/// or if nothing says what becomes of the node's objects.
fn with_sibling(rule: &Rule, regions: &Regions, shared: NodeId, fates: &Fates) -> Option<Rule> {
    let node = regions.graph.node(shared);
    let own = rule.source.locate(&regions.graph);
    if own[shared.index()].is_some_and(|own| rule.source.node(own).is_plural() || !node.is_plural()) {
        return None;
    }
    let mut wider = rule.clone();
    if let Some(own) = own[shared.index()] {
        wider.source = rule.source.renested(&[own]);
        return Some(merge(&[&wider]));
    }
    let successor = |target: NodeId| match rule.mappings_from(own[target.index()]?) {
        [only] => only.destination,
        _ => None,
    };
    if !fates.is_bystander(rule.operation, node.class)
        || node.targets().any(|target| successor(target).is_none())
    {
        return None;
    }
    let before = node.redirected(|target| own[target.index()]);
    let after = node.redirected(successor);
    wider.mappings.push(Mapping {
        source: wider.source.add(node.class, node.state, before, node.is_plural()),
        destination: Some(wider.destination.add(node.class, node.state, after, node.is_plural())),
        multiplicity: Multiplicity::One,
    });
    Some(merge(&[&wider]))
}

/// Whether the larger capacity lets the region reach a least population of another rule of the same call.
fn meets_rival(regions: &Regions, region: &Region, capacity: &[u8]) -> bool {
    let wider = Region { capacity: capacity.to_vec(), ..region.clone() };
    let mut rivals =
        regions.all.iter().filter(|other| other.rule.same_call(region.rule) && !std::ptr::eq(*other, region));
    rivals.any(|rival| {
        region.least.iter().any(|least| rival.has_room_for(least))
            && rival.least.iter().any(|least| wider.has_room_for(least) && !region.has_room_for(least))
    })
}
