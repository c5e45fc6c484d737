//! Telling the heaps that a library can reach from those that joins and non-deterministic mappings make up.
//!
//! Mining tries every call in every heap that it reaches. So where an object is in a state in which it was seen
//! to take part in calls, and none of their rules fits what is around it, the heap does not occur.

use std::sync::Arc;

use super::Named;
use super::bounds::States;
use super::cast::{Actor, Cast, Scene};
use super::configuration::{Configuration, Object};
use super::index::Index;
use super::matching::Match;
use super::pattern::{Creation, Pattern, Target};

/// Those of `states` in which `name` may really be among the scene's other objects.
pub(super) fn plausible_states(index: &Index, scene: Scene, name: Named, mut states: States) -> States {
    let Some(object) = scene.skeleton.get(name) else { return States::default() };
    let inquiry = Inquiry { index, scene, order: scene.skeleton.owners_first(), name, object };
    states.narrow(|state| {
        inquiry.can_take_part(state) || inquiry.can_be_new(state) || inquiry.only_fails(state)
    });
    states
}

struct Inquiry<'a> {
    index: &'a Index,
    scene: Scene<'a>,
    order: Vec<Named>,
    name: Named,
    object: &'a Object,
}

impl Inquiry<'_> {
    /// Whether a rule fits with the object in its cast, or no rule could tell.
    fn can_take_part(&self, state: u16) -> bool {
        let has_part = |pattern: &&Pattern| {
            let mut pinned = pattern.nodes[..pattern.pinned].iter();
            pinned.any(|node| node.class == self.object.class && node.state.admits(state))
        };
        let configuration = self.with(States::only(state));
        let takes_part = |cast: &Cast| cast.iter().any(|actor| actor.name() == Some(self.name));
        self.patterns().filter(has_part).all(|pattern| pattern.isolated)
            || self.patterns().filter(has_part).any(|pattern| self.fits(&configuration, pattern, takes_part))
    }

    /// Whether, beside some state of an owner, it was seen only in failures that say nothing of what is around.
    fn only_fails(&self, state: u16) -> bool {
        let references = self.object.references.iter().enumerate();
        let mut owners = references.filter_map(|(slot, &owner)| Some((slot, self.scene.follow(owner)?)));
        owners.any(|(slot, owner)| {
            self.scene.configuration.named[owner.index()].iter().any(|of_owner| {
                let has_part = |pattern: &Arc<Pattern>| {
                    pattern.nodes[..pattern.pinned].iter().any(|node| {
                        node.class == self.object.class
                            && node.state.admits(state)
                            && node.references[slot]
                                .is_some_and(|id| pattern.nodes[id.index()].state.admits(of_owner))
                    })
                };
                self.index.bare.iter().any(has_part) && !self.index.evidence.iter().any(has_part)
            })
        })
    }

    /// Whether a call that changes nothing else can have just created it. Every call on it may fail from the start.
    fn can_be_new(&self, state: u16) -> bool {
        let configuration = self.with(States::default());
        self.patterns().any(|pattern| {
            let mut alike =
                pattern.created.iter().filter(|new| (new.class, new.state) == (self.object.class, state));
            alike.any(|new| {
                !pattern.alters()
                    && !pattern.consumes()
                    && self.fits(&configuration, pattern, |cast| self.has_owners_of(new, cast))
            })
        })
    }

    fn has_owners_of(&self, new: &Creation, cast: &[Actor]) -> bool {
        new.references.iter().zip(&self.object.references).all(|(target, &owner)| match target {
            Some(Target::Pinned(node)) => owner.is_some() && cast[node.index()].name() == owner,
            Some(Target::Created(_)) => false,
            None => self.scene.follow(owner).is_none(),
        })
    }

    fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.index.evidence.iter().map(AsRef::as_ref)
    }

    /// Whether a hazard holds is not in question here, and may be up to the object.
    fn with(&self, states: States) -> Configuration {
        let mut configuration = Configuration { hazardous: false, ..self.scene.configuration.clone() };
        configuration.named[self.name.index()] = states;
        configuration
    }

    fn fits(&self, configuration: &Configuration, pattern: &Pattern, wanted: impl Fn(&Cast) -> bool) -> bool {
        let scene = Scene { configuration, ..self.scene };
        let applies =
            |cast: &Cast| Match::new(scene, &self.order, pattern, cast, &self.index.hazards).is_some();
        scene.casts(pattern, &|_, _| true).iter().any(|cast| wanted(cast) && applies(cast))
    }
}
