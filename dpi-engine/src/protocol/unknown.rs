//! Objects whose past the client has not seen. They can be in any heap that mining saw, and the graphs of the
//! rules are the record of those.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Named;
use super::bounds::{Count, States};
use super::cast::Scene;
use super::configuration::{Configuration, Group, Link, Object, Place, Skeleton};
use super::index::Index;
use super::plausible::plausible_states;
use super::situation::{Grain, Situation};
use crate::nested::{NestedGraph, NodeId, Valuation};
use crate::rule::{Bound, Rule};
use crate::signature::ClassId;
use crate::store::Store;

/// A graph that lists every connected object, with how many each node has at least.
#[derive(PartialEq, Eq, Hash)]
struct Picture<'a> {
    graph: &'a NestedGraph,
    least: Vec<u8>,
}

/// The source and the destination of every rule that is not isolated, without repetitions.
fn pictures(store: &Store) -> Vec<Picture<'_>> {
    let mut seen = FxHashSet::default();
    let rules = store.rules.iter().filter(|rule| !rule.isolated);
    let all = rules.flat_map(|rule| [Picture::before(rule), Picture::after(rule)]);
    all.filter(|picture| seen.insert((picture.graph, picture.least.clone()))).collect()
}

impl<'a> Picture<'a> {
    fn before(rule: &'a Rule) -> Self {
        Self::new(&rule.source, rule, |source, node| source == node)
    }

    fn after(rule: &'a Rule) -> Self {
        Self::new(&rule.destination, rule, |source, node| {
            rule.mappings_from(source).iter().all(|mapping| mapping.destination == Some(node))
        })
    }

    /// `feeds` tells whether all objects of a source node are in a node of `graph`.
    fn new(graph: &'a NestedGraph, rule: &Rule, feeds: impl Fn(NodeId, NodeId) -> bool) -> Self {
        let least = |node: NodeId| {
            let under = |bound: &Bound| {
                let counts = bound.at_least.iter().filter(|&&(source, _)| feeds(source, node));
                counts.fold(0_u8, |sum, &(_, count)| sum.saturating_add(count)).min(Count::SEVERAL)
            };
            if graph.is_pinned(node) { 1 } else { rule.bounds.iter().map(under).min().unwrap_or(0) }
        };
        Self { graph, least: graph.nodes().map(|(node, _)| least(node)).collect() }
    }

    /// Names one object of `focus` and all that it references, the object itself last.
    fn around(&self, focus: NodeId) -> (Skeleton, Configuration) {
        let mut names = vec![None; self.graph.len()];
        let (mut skeleton, mut configuration) = (Skeleton::default(), Configuration::default());
        self.name(focus, &mut names, &mut skeleton, &mut configuration);
        // For each node, the ways to reference one of its objects.
        let mut links: Vec<Vec<Link>> = Vec::new();
        for (id, node) in self.graph.nodes() {
            let name = names[id.index()];
            let mut places = vec![Place { class: node.class, links: Default::default() }];
            for target in &node.references {
                let choices = target.map_or(&[Link::Nothing][..], |target| &links[target.index()]);
                places = places
                    .iter()
                    .flat_map(|place| choices.iter().map(|link| extended(place, link)))
                    .collect();
            }
            // Only a plural node has a second object with the very references of the named one.
            let own = name.and_then(|name| skeleton.get(name)).map(Place::of);
            places.retain(|place| node.is_plural() || Some(place) != own.as_ref());
            let least = if places.len() == 1 {
                self.least[id.index()].saturating_sub(name.is_some().into())
            } else {
                0
            };
            let mut ways: Vec<Link> = name.map(Link::Named).into_iter().collect();
            for place in places.into_iter().map(Arc::new) {
                let is_shared =
                    node.is_repeated() && place.links.iter().any(|link| matches!(link, Link::Unnamed(_)));
                let most = if node.is_plural() || is_shared { Count::SEVERAL } else { 1 };
                let count = Count { least: least.min(most), most };
                configuration.unnamed.push(Group { place: place.clone(), state: node.state.values, count });
                ways.push(Link::Unnamed(place));
            }
            links.push(ways);
        }
        configuration.regroup();
        (skeleton, configuration)
    }

    /// Numbers follow the references, so that equal shapes give equal skeletons.
    fn name(
        &self,
        id: NodeId,
        names: &mut [Option<Named>],
        skeleton: &mut Skeleton,
        configuration: &mut Configuration,
    ) -> Named {
        if let Some(name) = names[id.index()] {
            return name;
        }
        let node = self.graph.node(id);
        let owners =
            node.references.iter().map(|&target| Some(self.name(target?, names, skeleton, configuration)));
        let references = owners.collect();
        configuration.named.push(States::only(node.state.values));
        *names[id.index()].insert(skeleton.add(Object { class: node.class, references }))
    }
}

fn extended(place: &Place, link: &Link) -> Place {
    let mut place = place.clone();
    place.links.push(link.clone());
    place
}

/// Of the shapes in which objects of the class were seen, the one that references the most.
pub(super) fn unknown(store: &Store, index: &Index, class: ClassId) -> Option<(Situation, Named)> {
    // Whoever has an object can call something on it. One that only lives on in references cannot be had.
    // The environment's calls say nothing of that: it may act on a hidden object in a few of its states only.
    let of_clients = store.rules.iter().filter(|rule| !store.signature.operation(rule.operation).environment);
    let arguments = of_clients.flat_map(|rule| rule.parameters.iter().map(|&id| rule.source.node(id)));
    let usable: FxHashSet<Valuation> =
        arguments.filter(|node| node.class == class).map(|node| node.state).collect();
    let can_be_had = |state: u16| usable.is_empty() || usable.iter().any(|usable| usable.admits(state));
    let mut sightings = Vec::new();
    for picture in pictures(store) {
        let nodes =
            picture.graph.nodes().filter(|(_, node)| node.class == class && can_be_had(node.state.values));
        sightings.extend(nodes.map(|(id, _)| picture.around(id)));
    }
    let references = |skeleton: &Skeleton| {
        skeleton.iter().flat_map(|(_, object)| object.references.iter().flatten()).count()
    };
    let shapes = sightings.iter().map(|(skeleton, _)| skeleton);
    let skeleton = shapes.max_by_key(|&skeleton| (references(skeleton), skeleton))?.clone();
    let mut configurations = Vec::new();
    for (shape, configuration) in sightings {
        if let Some(configuration) = embed(&shape, configuration, &skeleton) {
            index.hazards.split(&skeleton, configuration, true, &mut configurations);
        }
    }
    let configurations = Grain::Roots.coarsen(&skeleton, configurations);
    let object = last(&skeleton);
    Some((Situation::new(skeleton, configurations), object))
}

fn last(skeleton: &Skeleton) -> Named {
    Named(skeleton.width().saturating_sub(1) as u16)
}

/// A configuration over `shape` as one over `full`, in which the owners that `shape` lacks are absent.
fn embed(shape: &Skeleton, mut configuration: Configuration, full: &Skeleton) -> Option<Configuration> {
    if shape == full {
        return Some(configuration);
    }
    let mut names: Vec<Option<Named>> = vec![None; shape.width()];
    let mut pending = vec![(last(shape), last(full))];
    while let Some((old, new)) = pending.pop() {
        if names[old.index()].replace(new).is_some_and(|earlier| earlier != new) {
            return None;
        }
        for (&ours, &theirs) in shape.get(old)?.references.iter().zip(&full.get(new)?.references) {
            if let Some(owner) = ours {
                pending.push((owner, theirs?));
            }
        }
    }
    let mut named = vec![States::default(); full.width()];
    for (states, name) in configuration.named.drain(..).zip(&names) {
        named[(*name)?.index()] = states;
    }
    let relink =
        |link: &Link| if let Link::Named(name) = link { names[name.index()].map(Link::Named) } else { None };
    for group in &mut configuration.unnamed {
        group.place = Arc::new(group.place.relinked(&relink));
    }
    configuration.regroup();
    Some(Configuration { named, ..configuration })
}

/// Names an object at `owner`, which is either one of the unnamed ones there or new.
/// `stranger` is [`unknown`] for its class.
pub(super) fn adopt(
    index: &Index,
    situation: &Situation,
    owner: Named,
    (stranger, model): &(Situation, Named),
) -> Option<(Situation, Named)> {
    let owners = corresponding_owners(situation.skeleton(), owner, stranger.skeleton(), *model)?;
    let ours = |theirs: Named| owners.iter().find(|(other, _)| *other == theirs).map(|&(_, name)| name);
    let template = stranger.skeleton().get(*model)?;
    let references = template.references.iter().map(|&owner| owner.and_then(ours)).collect();
    let object = Object { class: template.class, references };
    let mut skeleton = situation.skeleton().clone();
    let place = Arc::new(Place::of(&object));
    let name = skeleton.add(object);
    let mut configurations = Vec::new();
    for before in situation.configurations() {
        let mut after = before.clone();
        after.named.resize(skeleton.width(), States::default());
        for group in after.unnamed.iter_mut().filter(|group| group.place == place) {
            group.count.least = group.count.least.saturating_sub(1);
        }
        after.redirect_some(&Link::Unnamed(place.clone()), &Link::Named(name));
        after.regroup();
        // The states seen with owners like these, or failing that, any.
        let agrees = |seen: &&Configuration| {
            owners.iter().all(|&(theirs, ours)| {
                let (seen, actual) = (&seen.named[theirs.index()], &before.named[ours.index()]);
                let calm =
                    |state: u16| skeleton.get(ours).map(|object| state & !index.hazards.mask(object.class));
                seen.iter().any(|state| actual.iter().any(|other| calm(state) == calm(other)))
            })
        };
        let states_of = |seen: &Configuration| seen.named[model.index()].iter().collect::<Vec<_>>();
        let mut states: States =
            stranger.configurations().iter().filter(agrees).flat_map(states_of).collect();
        if states.is_empty() {
            states = stranger.configurations().iter().flat_map(states_of).collect();
        }
        after.named[name.index()] =
            plausible_states(index, Scene { skeleton: &skeleton, configuration: &after }, name, states);
        // That the client has the object rules out the configurations in which it cannot exist.
        if after.has(name) {
            index.hazards.split(&skeleton, after, !before.hazardous, &mut configurations);
        }
    }
    Some((Situation::new(skeleton, configurations), name))
}

/// Pairs each owner of `model` in `template` with `owner` or something that `owner` references.
fn corresponding_owners(
    skeleton: &Skeleton,
    owner: Named,
    template: &Skeleton,
    model: Named,
) -> Option<Vec<(Named, Named)>> {
    let available = skeleton.with_owners([owner]);
    let class = |skeleton: &Skeleton, name| skeleton.get(name).map(|object| object.class);
    let wanted = template.get(model)?.references.iter().flatten();
    let pairs: Option<Vec<(Named, Named)>> = wanted
        .map(|&theirs| {
            let ours =
                available.iter().rev().find(|&&ours| class(skeleton, ours) == class(template, theirs))?;
            Some((theirs, *ours))
        })
        .collect();
    pairs.filter(|pairs| pairs.iter().any(|&(_, ours)| ours == owner))
}
