//! Extrapolation: repeating a node that is singular only because exploration made too few objects.

mod bystanders;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::bystanders::{Fates, admit_bystanders};
use crate::merge::into_families;
use crate::nested::{NestedGraph, NodeId, Valuation};
use crate::rule::{Antichain, Multiplicity, Rule};
use crate::signature::ClassId;

/// Repeats each deficient node that some rule shows repeated in the same surroundings. The second
/// pass learns from the first.
pub(crate) fn extrapolate(rules: &mut [Rule]) {
    for _ in 0..2 {
        let mut precedents = Precedents::new(rules);
        let found: Vec<_> = (rules.iter())
            .map(|rule| {
                let (before, after) = deficient(rule);
                (precedents.plural(&rule.source, &before), precedents.plural(&rule.destination, &after))
            })
            .collect();
        for (rule, (before, after)) in rules.iter_mut().zip(found) {
            for (graph, plural) in [(&mut rule.source, before), (&mut rule.destination, after)] {
                if !plural.is_empty() {
                    *graph = graph.renested(&plural);
                }
            }
        }
    }
}

/// The singular nodes of the source, and of the destination, that a mapping pairs with a repeated one.
fn deficient(rule: &Rule) -> (Vec<NodeId>, Vec<NodeId>) {
    let (mut before, mut after) = (Vec::new(), Vec::new());
    for mapping in &rule.mappings {
        let Some(destination) = mapping.destination else { continue };
        match (
            rule.source.node(mapping.source).is_repeated(),
            rule.destination.node(destination).is_repeated(),
        ) {
            (false, true) if !rule.source.is_pinned(mapping.source) => before.push(mapping.source),
            (true, false) if !rule.destination.is_pinned(destination) => after.push(destination),
            _ => {}
        }
    }
    (before, after)
}

/// Where a repeated node has only one mapping, and that to a repeated node, all its objects must take it.
pub(crate) fn adjust_multiplicities(rule: &mut Rule) {
    for mappings in rule.mappings.chunk_by_mut(|left, right| left.source == right.source) {
        if let [only] = mappings
            && rule.source.node(only.source).is_repeated()
            && only.destination.is_none_or(|node| rule.destination.node(node).is_repeated())
        {
            only.multiplicity = Multiplicity::Many;
        }
    }
}

/// Drops the rules that others have come to cover.
pub(crate) fn prune(rules: Vec<Rule>) -> Vec<Rule> {
    let pruned = |family: Vec<Rule>| {
        let mut kept = Antichain::default();
        family.into_iter().for_each(|rule| _ = kept.insert(rule));
        kept.into_rules()
    };
    into_families(rules).into_par_iter().flat_map_iter(pruned).collect()
}

/// The graphs of all rules, as evidence of what can be repeated.
struct Precedents<'a> {
    /// The distinct graphs that have a repeated node of a class and state.
    repeating: FxHashMap<(ClassId, Valuation), Vec<&'a NestedGraph>>,
    /// For a deficient node and its surroundings, the nodes there that a precedent has plural.
    answers: FxHashMap<(NestedGraph, NodeId), Vec<NodeId>>,
}

impl<'a> Precedents<'a> {
    fn new(rules: &'a [Rule]) -> Self {
        let mut seen = FxHashSet::default();
        let mut repeating: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for graph in rules
            .iter()
            .flat_map(|rule| [&rule.source, &rule.destination])
            .filter(|&graph| seen.insert(graph))
        {
            for (_, node) in graph.siblings().filter(|(_, node)| node.is_repeated()) {
                repeating.entry((node.class, node.state)).or_default().push(graph);
            }
        }
        Self { repeating, answers: FxHashMap::default() }
    }

    /// The nodes of `graph` that become plural on account of the `deficient` ones.
    fn plural(&mut self, graph: &NestedGraph, deficient: &[NodeId]) -> Vec<NodeId> {
        let mut plural = Vec::new();
        for &node in deficient {
            let reaching = graph
                .nodes()
                .zip(graph.reaching([node]))
                .filter_map(|((id, _), reaches)| reaches.then_some(id));
            let (surroundings, image) = graph.restricted(reaching);
            let Some(centre) = image[node.index()] else { continue };
            let found = (self.answers.entry((surroundings, centre)))
                .or_insert_with_key(|(surroundings, centre)| search(&self.repeating, surroundings, *centre));
            let all = graph.nodes().map(|(id, _)| id);
            plural.extend(all.filter(|id| image[id.index()].is_some_and(|inner| found.contains(&inner))));
        }
        plural
    }
}

/// The unpinned nodes that gain a plural flag from the first precedent that repeats `centre` and has one to give.
///
/// A node that a precedent has only injective gains nothing, since what it references here is a single object.
fn search(
    repeating: &FxHashMap<(ClassId, Valuation), Vec<&NestedGraph>>,
    surroundings: &NestedGraph,
    centre: NodeId,
) -> Vec<NodeId> {
    let node = surroundings.node(centre);
    let mut gained = Vec::new();
    for precedent in repeating.get(&(node.class, node.state)).into_iter().flatten() {
        let allowed = |node, image| node != centre || precedent.node(image).is_repeated();
        let mut gains = |image: &[NodeId]| {
            let lacking = surroundings.siblings().filter(|(_, node)| !node.is_plural()).map(|(id, _)| id);
            gained = lacking.filter(|id| precedent.node(image[id.index()]).is_plural()).collect();
            !gained.is_empty()
        };
        if precedent.embed(surroundings, &allowed, &mut gains) {
            break;
        }
    }
    gained
}
