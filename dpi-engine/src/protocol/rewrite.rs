//! Taking a match along its rule's mappings, to the configuration after the call.

use std::sync::Arc;

use smallvec::SmallVec;

use super::Named;
use super::bounds::{Count, States};
use super::cast::Actor;
use super::configuration::{Configuration, Group, Link, Object, Place, Skeleton};
use super::hazards::Hazards;
use super::matching::{Match, Member};
use super::pattern::{Fate, Target};
use crate::nested::NodeId;

/// The call may leave the named objects in a shape that one skeleton cannot express.
#[derive(Debug)]
pub(super) struct Inexpressible;

/// What a call by the client leaves.
pub(super) struct Aftermath {
    pub skeleton: Skeleton,
    /// In the order of the pattern's creations.
    pub created: Vec<Named>,
    pub configurations: Vec<Configuration>,
}

impl Match<'_> {
    /// The client makes the call, so what it creates is named.
    pub fn after_own_call(&self, hazards: &Hazards) -> Result<Aftermath, Inexpressible> {
        let mut skeleton = self.scene.skeleton.clone();
        let mut rewrite = Rewrite::new(self);
        for creation in &self.pattern.created {
            let owners = creation.references.iter().map(|&target| rewrite.link(target));
            let references = owners.map(name_of).collect::<Result<_, _>>()?;
            rewrite.created.push(skeleton.add(Object { class: creation.class, references }));
        }
        rewrite.run()?;
        let Rewrite { mut after, created, consumed, relinked, .. } = rewrite;
        after.named.resize(skeleton.width(), States::default());
        for (name, creation) in created.iter().zip(&self.pattern.created) {
            after.named[name.index()] = States::only(creation.state);
        }
        for (name, reference, link) in relinked {
            skeleton.get_mut(name).ok_or(Inexpressible)?.references[reference] = name_of(link)?;
        }
        consumed.into_iter().for_each(|name| skeleton.remove(name));
        let mut configurations = Vec::new();
        hazards.split(&skeleton, after, self.may_end_calm(), &mut configurations);
        Ok(Aftermath { skeleton, created, configurations })
    }

    /// Someone else makes the call: what it creates is unnamed, and a named object that it consumes is absent.
    pub fn after_foreign_call(
        &self,
        hazards: &Hazards,
        into: &mut Vec<Configuration>,
    ) -> Result<(), Inexpressible> {
        let mut rewrite = Rewrite::new(self);
        for (index, creation) in self.pattern.created.iter().enumerate() {
            if let Link::Unnamed(place) = rewrite.link(Some(Target::Created(index))) {
                rewrite.after.unnamed.push(Group { place, state: creation.state, count: Count::ONE });
            }
        }
        rewrite.run()?;
        if !rewrite.relinked.is_empty() {
            return Err(Inexpressible);
        }
        hazards.split(self.scene.skeleton, rewrite.after, self.may_end_calm(), into);
        Ok(())
    }

    fn may_end_calm(&self) -> bool {
        !self.scene.configuration.hazardous || self.pattern.calms
    }
}

fn name_of(link: Link) -> Result<Option<Named>, Inexpressible> {
    match link {
        Link::Nothing => Ok(None),
        Link::Named(name) => Ok(Some(name)),
        Link::Unnamed(_) => Err(Inexpressible),
    }
}

type Relinks = [(usize, Option<Target>)];

struct Rewrite<'a> {
    found: &'a Match<'a>,
    /// The names of the new objects, if they get any.
    created: Vec<Named>,
    after: Configuration,
    consumed: Vec<Named>,
    relinked: Vec<(Named, usize, Link)>,
    /// Where unnamed objects left their place for, which what references them has to follow.
    departures: Vec<(Link, Link)>,
}

impl<'a> Rewrite<'a> {
    fn new(found: &'a Match<'a>) -> Self {
        let before = found.scene.configuration;
        let after = Configuration {
            hazardous: before.hazardous,
            named: vec![States::default(); before.named.len()],
            unnamed: Vec::with_capacity(before.unnamed.len() + 2),
        };
        Self {
            found,
            created: Vec::new(),
            after,
            consumed: Vec::new(),
            relinked: Vec::new(),
            departures: Vec::new(),
        }
    }

    fn run(&mut self) -> Result<(), Inexpressible> {
        let found = self.found;
        if found.pattern.links_to_bystander {
            return Err(Inexpressible);
        }
        for (name, _) in found.scene.skeleton.iter() {
            self.move_named(name, &found.members[name.index()])?;
        }
        for (group, member) in found.groups().filter(|(_, member)| member.count.most > 0) {
            let nodes = member.seats.iter().map(|seat| seat.node);
            self.move_unnamed(
                &Group { count: member.count, ..group.clone() },
                nodes,
                member.may_stand(group.state),
            );
        }
        for (index, actor) in found.cast.iter().enumerate() {
            if let Actor::Unnamed(place, state) = actor {
                let alone = Group { place: place.clone(), state: *state, count: Count::ONE };
                self.move_unnamed(&alone, [NodeId::at(index)].into_iter(), false);
            }
        }
        for (from, to) in &self.departures {
            self.after.redirect_some(from, to);
        }
        for &name in &self.consumed {
            self.after.redirect(&Link::Named(name), &Link::Nothing);
        }
        self.after.regroup();
        Ok(())
    }

    fn move_named(&mut self, name: Named, member: &Member) -> Result<(), Inexpressible> {
        let mut states: States = member.states.iter().filter(|&state| member.may_stand(state)).collect();
        // `None` is being consumed. Only the state may be left open.
        let mut shapes: SmallVec<[Option<&Relinks>; 2]> = SmallVec::new();
        if !states.is_empty() {
            shapes.push(Some(&[]));
        }
        for seat in &member.seats {
            for fate in &self.found.pattern.fates[seat.node.index()] {
                let shape = match fate {
                    Fate::Consumed => None,
                    Fate::Becomes { state, relinks } => {
                        states.insert(state.applied_to(seat.state));
                        Some(relinks.as_slice())
                    }
                };
                if !shapes.contains(&shape) {
                    shapes.push(shape);
                }
            }
        }
        match shapes[..] {
            [] => {}
            [None] => self.consumed.push(name),
            [Some(relinks)] => {
                for &(reference, target) in relinks {
                    self.relinked.push((name, reference, self.link(target)));
                }
            }
            _ => return Err(Inexpressible),
        }
        self.after.named[name.index()] = states;
        Ok(())
    }

    fn move_unnamed(&mut self, group: &Group, nodes: impl Iterator<Item = NodeId>, may_stand: bool) {
        let pattern = self.found.pattern;
        let mut ends = SmallVec::<[_; 2]>::new();
        if may_stand {
            ends.push(Some((group.place.clone(), group.state)));
        }
        for node in nodes {
            for fate in &pattern.fates[node.index()] {
                let end = match fate {
                    Fate::Consumed => None,
                    Fate::Becomes { state, relinks } => {
                        Some((self.place(&group.place, relinks), state.applied_to(group.state)))
                    }
                };
                let stays = end.as_ref().is_some_and(|(place, _)| Arc::ptr_eq(place, &group.place));
                if !stays
                    && (pattern.isolated
                        || pattern.nodes.iter().any(|other| other.references.contains(&Some(node))))
                {
                    let to = end.as_ref().map_or(Link::Nothing, |(place, _)| Link::Unnamed(place.clone()));
                    self.departures.push((Link::Unnamed(group.place.clone()), to));
                }
                if !ends.contains(&end) {
                    ends.push(end);
                }
            }
        }
        let count = if ends.len() == 1 { group.count } else { group.count.or_fewer() };
        self.after.unnamed.extend(ends.into_iter().flatten().map(|(place, state)| Group {
            place,
            state,
            count,
        }));
    }

    fn place(&self, before: &Arc<Place>, relinks: &Relinks) -> Arc<Place> {
        let mut place = before.clone();
        for &(reference, target) in relinks {
            Arc::make_mut(&mut place).links[reference] = self.link(target);
        }
        place
    }

    /// How to reference an object after the call.
    fn link(&self, target: Option<Target>) -> Link {
        let pattern = self.found.pattern;
        match target {
            None => Link::Nothing,
            Some(Target::Pinned(node)) => {
                match (&self.found.cast[node.index()], &pattern.fates[node.index()][0]) {
                    (Actor::Unnamed(place, _), Fate::Becomes { relinks, .. }) => {
                        Link::Unnamed(self.place(place, relinks))
                    }
                    (actor, _) => actor.link(),
                }
            }
            Some(Target::Created(index)) => self.created.get(index).map_or_else(
                || {
                    let creation = &pattern.created[index];
                    let links = creation.references.iter().map(|&owner| self.link(owner)).collect();
                    Link::Unnamed(Arc::new(Place { class: creation.class, links }))
                },
                |&name| Link::Named(name),
            ),
        }
    }
}
