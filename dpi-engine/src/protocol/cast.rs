//! Choosing the objects that play a rule's pinned nodes.

use std::sync::Arc;

use smallvec::SmallVec;

use super::Named;
use super::configuration::{Configuration, Link, Place, Skeleton};
use super::pattern::Pattern;
use crate::nested::{Node, NodeId};

/// The object that plays one pinned node.
#[derive(Clone, Debug)]
pub(super) enum Actor {
    Named(Named),
    /// One taken out of its group, or from the outside.
    Unnamed(Arc<Place>, u16),
}

impl Actor {
    pub fn link(&self) -> Link {
        match self {
            Self::Named(name) => Link::Named(*name),
            Self::Unnamed(place, _) => Link::Unnamed(place.clone()),
        }
    }

    pub fn name(&self) -> Option<Named> {
        match self {
            Self::Named(name) => Some(*name),
            Self::Unnamed(..) => None,
        }
    }
}

/// One actor for each pinned node.
pub(super) type Cast = SmallVec<[Actor; 4]>;

/// A configuration together with the objects that it is about.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub skeleton: &'a Skeleton,
    pub configuration: &'a Configuration,
}

impl Scene<'_> {
    /// What a reference leads to here, where its target may be absent.
    pub fn follow(self, reference: Option<Named>) -> Option<Named> {
        reference.filter(|&target| self.configuration.has(target))
    }

    /// The cast of a call with these arguments, if their classes, states and references fit.
    pub fn cast_of_call(self, pattern: &Pattern, parameters: &[NodeId], arguments: &[Named]) -> Option<Cast> {
        if parameters.len() != arguments.len() {
            return None;
        }
        let mut names: SmallVec<[Option<Named>; 4]> = SmallVec::from_elem(None, pattern.pinned);
        let mut pending: SmallVec<[(NodeId, Named); 4]> =
            parameters.iter().copied().zip(arguments.iter().copied()).collect();
        while let Some((id, name)) = pending.pop() {
            if *names.get(id.index())? == Some(name) {
                continue;
            }
            let node = pattern.node(id);
            if names[id.index()].is_some() || names.contains(&Some(name)) || !self.can_play(name, node) {
                return None;
            }
            names[id.index()] = Some(name);
            for (&target, &reference) in node.references.iter().zip(&self.skeleton.get(name)?.references) {
                match (target, self.follow(reference)) {
                    (Some(target), Some(owner)) => pending.push((target, owner)),
                    (None, None) => {}
                    _ => return None,
                }
            }
        }
        names.into_iter().map(|name| name.map(Actor::Named)).collect()
    }

    /// Every cast with a named object in it. `allowed` says which named objects may play which nodes.
    pub fn casts(self, pattern: &Pattern, allowed: &impl Fn(NodeId, Named) -> bool) -> Vec<Cast> {
        let mut casts = Vec::new();
        self.complete(pattern, allowed, &mut Cast::new(), &mut casts);
        casts
    }

    fn complete(
        self,
        pattern: &Pattern,
        allowed: &impl Fn(NodeId, Named) -> bool,
        cast: &mut Cast,
        casts: &mut Vec<Cast>,
    ) {
        if cast.len() == pattern.pinned {
            if cast.iter().any(|actor| actor.name().is_some()) {
                casts.push(cast.clone());
            }
            return;
        }
        let id = NodeId::at(cast.len());
        // A named object references only named ones, so it cannot come after a cast that has none.
        let is_dependent = |later| pattern.node(NodeId::at(later)).references.iter().any(Option::is_some);
        let is_last_chance = cast.iter().all(|actor| actor.name().is_none())
            && (cast.len() + 1..pattern.pinned).all(is_dependent);
        for actor in self.actors(pattern.node(id), cast, &|name| allowed(id, name), is_last_chance) {
            cast.push(actor);
            self.complete(pattern, allowed, cast, casts);
            cast.pop();
        }
    }

    /// Who can play `node`, given the actors of all that it references.
    fn actors(self, node: &Node, cast: &Cast, allowed: &impl Fn(Named) -> bool, only_named: bool) -> Cast {
        let link =
            |target: &Option<NodeId>| target.map_or(Link::Nothing, |target| cast[target.index()].link());
        let place = Place { class: node.class, links: node.references.iter().map(link).collect() };
        let named = self.skeleton.iter().filter(|&(name, object)| {
            self.can_play(name, node)
                && allowed(name)
                && cast.iter().all(|actor| actor.name() != Some(name))
                && object
                    .references
                    .iter()
                    .zip(&place.links)
                    .all(|(&owner, link)| *link == self.follow(owner).into())
        });
        let mut actors = Cast::new();
        named.for_each(|(name, _)| actors.push(Actor::Named(name)));
        if only_named {
            return actors;
        }
        if place.is_outside() {
            actors.push(Actor::Unnamed(Arc::new(place), node.state.values));
        } else {
            let groups = self.configuration.unnamed.iter();
            let fitting = groups.filter(|group| node.state.admits(group.state) && *group.place == place);
            actors.extend(fitting.map(|group| Actor::Unnamed(group.place.clone(), group.state)));
        }
        actors
    }

    fn can_play(self, name: Named, node: &Node) -> bool {
        self.skeleton.get(name).is_some_and(|object| object.class == node.class)
            && self.configuration.named[name.index()].iter().any(|state| node.state.admits(state))
    }
}
