//! Matching a rule against a configuration, which narrows it to the heaps that the rule applies to.

use smallvec::SmallVec;

use super::Named;
use super::bounds::{Count, States};
use super::cast::{Actor, Scene};
use super::configuration::{Configuration, Group, Link, Place};
use super::hazards::Hazards;
use super::pattern::Pattern;
use crate::nested::NodeId;
use crate::rule::Bound;

/// A named object or a group, as the rule sees it.
#[derive(Debug)]
pub(super) struct Member {
    pub states: States,
    pub count: Count,
    /// The nodes that its objects may belong to.
    pub seats: SmallVec<[Seat; 4]>,
    /// It reaches a named actor, so it is certainly connected to the call.
    concerned: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Seat {
    pub node: NodeId,
    pub state: u16,
    /// An object in this state is certain to have a node, this or another.
    pub sure: bool,
}

impl Member {
    fn new(states: States, count: Count) -> Self {
        Self { states, count, seats: SmallVec::new(), concerned: false }
    }

    fn may_sit(&self, node: NodeId) -> bool {
        self.seats.iter().any(|seat| seat.node == node)
    }

    /// Whether an object in this state may have no node, and so stay as it is.
    pub fn may_stand(&self, state: u16) -> bool {
        !self.seats.iter().any(|seat| seat.state == state && seat.sure)
    }

    /// The node that all of its objects are certain to belong to.
    fn only_seat(&self) -> Option<NodeId> {
        let node = self.seats.first()?.node;
        let certain = self.seats.iter().all(|seat| seat.node == node);
        (certain && self.states.iter().all(|state| !self.may_stand(state))).then_some(node)
    }

    /// Keeps the states that pass. `None` if an object that must exist has none left.
    fn narrow(&mut self, keep: impl Fn(&[Seat], u16) -> bool) -> Option<()> {
        if !self.states.narrow(|state| keep(&self.seats, state)) {
            self.count = (self.count.least == 0).then_some(Count::NONE)?;
        }
        self.seats.retain(|seat| self.states.iter().any(|state| state == seat.state));
        Some(())
    }
}

/// The part of a configuration to which a rule applies with a given cast.
pub(super) struct Match<'a> {
    pub scene: Scene<'a>,
    pub pattern: &'a Pattern,
    pub cast: &'a [Actor],
    /// The named objects by number, then the groups, less the unnamed actors.
    pub members: Vec<Member>,
}

impl<'a> Match<'a> {
    /// `order` is the skeleton's objects, owners first.
    pub fn new(
        scene: Scene<'a>,
        order: &[Named],
        pattern: &'a Pattern,
        cast: &'a [Actor],
        hazards: &Hazards,
    ) -> Option<Self> {
        let mut found = Self::seated(scene, order, pattern, cast)?;
        if !pattern.isolated {
            found.respect_room()?;
        }
        found.respect_bounds()?;
        (!scene.configuration.hazardous || found.may_have_hazard(hazards)).then_some(found)
    }

    /// Whether an isolated rule applies to every heap of the scene.
    pub fn is_certain(scene: Scene<'a>, order: &[Named], pattern: &'a Pattern, cast: &'a [Actor]) -> bool {
        let Some(found) = Self::seated(scene, order, pattern, cast) else { return false };
        let holds = |bound: &Bound| {
            bound.at_least.iter().all(|&(node, least)| found.least(node) >= usize::from(least))
                && bound.absent.iter().all(|&node| found.most(node) == 0 && found.is_anchored(node))
        };
        pattern.isolated
            && scene
                .configuration
                .named
                .iter()
                .zip(&found.members)
                .all(|(states, member)| *states == member.states)
            && pattern.bounds.iter().any(holds)
    }

    /// The narrowed configuration, for a cast of named objects.
    pub fn source(&self) -> Configuration {
        let named = self.members[..self.first_group()].iter().map(|member| member.states.clone()).collect();
        let groups = self.groups().filter(|(_, member)| member.count.most > 0);
        let unnamed = groups.map(|(group, member)| Group { count: member.count, ..group.clone() }).collect();
        Configuration { hazardous: self.scene.configuration.hazardous, named, unnamed }
    }

    pub fn groups(&self) -> impl Iterator<Item = (&'a Group, &Member)> {
        self.scene.configuration.unnamed.iter().zip(&self.members[self.first_group()..])
    }

    fn first_group(&self) -> usize {
        self.scene.configuration.named.len()
    }

    /// Finds every member's seats, and drops the states that need one and have none.
    fn seated(scene: Scene<'a>, order: &[Named], pattern: &'a Pattern, cast: &'a [Actor]) -> Option<Self> {
        let configuration = scene.configuration;
        let named = configuration.named.iter().map(|states| {
            Member::new(states.clone(), if states.is_empty() { Count::NONE } else { Count::ONE })
        });
        let mut members = Vec::with_capacity(configuration.named.len() + configuration.unnamed.len());
        members.extend(named);
        let mut found = Self { scene, pattern, cast, members };
        for (index, actor) in cast.iter().enumerate() {
            if let Actor::Named(name) = actor {
                found.seat_actor(*name, NodeId::at(index))?;
            }
        }
        for &name in order {
            if configuration.has(name) && !found.members[name.index()].concerned {
                let object = scene.skeleton.get(name)?;
                let links = object.references.iter().map(|&owner| scene.follow(owner).into()).collect();
                found.seat_bystander(name.index(), &Place { class: object.class, links })?;
            }
        }
        for group in &configuration.unnamed {
            let is_from_group = |actor: &&Actor| matches!(actor, Actor::Unnamed(place, state) if *state == group.state && *place == group.place);
            let count =
                cast.iter().filter(is_from_group).try_fold(group.count, |count, _| count.without_one())?;
            let states = if count.most == 0 { States::default() } else { States::only(group.state) };
            found.members.push(Member::new(states, count));
            found.seat_bystander(found.members.len() - 1, &group.place)?;
        }
        Some(found)
    }

    fn seat_actor(&mut self, name: Named, node: NodeId) -> Option<()> {
        let wanted = self.pattern.node(node).state;
        let member = &mut self.members[name.index()];
        member.narrow(|_, state| wanted.admits(state))?;
        member.seats = member.states.iter().map(|state| Seat { node, state, sure: true }).collect();
        member.concerned = true;
        Some(())
    }

    fn seat_bystander(&mut self, index: usize, place: &Place) -> Option<()> {
        let concerned = place.reaches(&|owner| self.members[owner.index()].concerned);
        let needs_seat = concerned && !self.pattern.isolated;
        let mut seats = SmallVec::new();
        for &node in self.pattern.siblings(place.class) {
            let wanted = self.pattern.node(node).state;
            let mut states =
                self.members[index].states.iter().filter(|&state| wanted.admits(state)).peekable();
            if states.peek().is_some() && self.may_hang(place, node) {
                let sure = needs_seat || concerned && self.must_hang(place, node);
                seats.extend(states.map(|state| Seat { node, state, sure }));
            }
        }
        let member = &mut self.members[index];
        (member.seats, member.concerned) = (seats, concerned);
        if needs_seat {
            member.narrow(|seats, state| seats.iter().any(|seat| seat.state == state))?;
        }
        Some(())
    }

    /// Whether the objects at a place may reference what those of an unpinned node do.
    fn may_hang(&self, place: &Place, node: NodeId) -> bool {
        place.links.iter().zip(&self.pattern.node(node).references).all(|(link, target)| {
            match (link, *target) {
                (Link::Nothing, None) => true,
                (Link::Named(owner), Some(target)) => self.members[owner.index()].may_sit(target),
                (Link::Unnamed(owner), Some(target)) => match self.cast.get(target.index()) {
                    Some(actor) => matches!(actor, Actor::Unnamed(place, _) if place == owner),
                    None => owner.class == self.pattern.node(target).class && self.may_hang(owner, target),
                },
                _ => false,
            }
        })
    }

    fn must_hang(&self, place: &Place, node: NodeId) -> bool {
        place.links.iter().zip(&self.pattern.node(node).references).all(|(link, target)| match link {
            Link::Nothing => true,
            Link::Named(owner) => self.members[owner.index()].only_seat() == *target,
            Link::Unnamed(_) => false,
        })
    }

    /// Whether all objects of a node reach a named actor. Those of any other node may be outside.
    fn is_anchored(&self, node: NodeId) -> bool {
        self.cast.get(node.index()).is_some_and(|actor| actor.name().is_some())
            || self.pattern.node(node).targets().any(|target| self.is_anchored(target))
    }

    /// How many objects a node has at least.
    fn least(&self, node: NodeId) -> usize {
        let members = self.members.iter().filter(|member| member.count.least > 0);
        members
            .filter(|member| member.only_seat() == Some(node))
            .map(|member| usize::from(member.count.least))
            .sum()
    }

    /// How many objects a node has at most.
    fn most(&self, node: NodeId) -> usize {
        let counts =
            self.members.iter().filter(|member| member.may_sit(node)).map(|member| member.count.most);
        counts.map(|most| usize::from(if most == Count::SEVERAL { u8::MAX } else { most })).sum()
    }

    /// A node that is not repeated has room for one object.
    fn respect_room(&mut self) -> Option<()> {
        for index in self.pattern.pinned..self.pattern.nodes.len() {
            let node = NodeId::at(index);
            if self.pattern.node(node).is_repeated() || self.most(node) <= 1 {
                continue;
            }
            let room = 1_usize.checked_sub(self.least(node))?;
            for member in self.members.iter_mut().filter(|member| member.may_sit(node)) {
                if member.only_seat() == Some(node) {
                    member.count.most = member.count.most.min(member.count.least + room as u8);
                } else if room == 0 {
                    member.narrow(|seats, state| {
                        let mut own = seats.iter().filter(|seat| seat.state == state).peekable();
                        own.peek().is_none() || own.any(|seat| seat.node != node || !seat.sure)
                    })?;
                }
            }
        }
        Some(())
    }

    /// Narrows to what all the bounds that can hold agree on.
    fn respect_bounds(&mut self) -> Option<()> {
        let can_hold = |bound: &&Bound| {
            let enough = |&(node, least): &(NodeId, u8)| {
                self.most(node) >= usize::from(least) || !self.is_anchored(node)
            };
            bound.at_least.iter().all(enough) && bound.absent.iter().all(|&node| self.least(node) == 0)
        };
        let bounds: SmallVec<[&Bound; 4]> = self.pattern.bounds.iter().filter(can_hold).collect();
        let first = bounds.first()?;
        for &node in first.absent.iter().filter(|node| bounds.iter().all(|bound| bound.absent.contains(node)))
        {
            for member in &mut self.members {
                member.narrow(|seats, state| {
                    !seats.iter().any(|seat| seat.state == state && seat.node == node && seat.sure)
                })?;
            }
        }
        for &(node, _) in &first.at_least {
            let asked = |bound: &&Bound| {
                bound.at_least.iter().find(|(other, _)| *other == node).map(|&(_, least)| least)
            };
            if let Some(least) = bounds.iter().map(asked).min().flatten()
                && self.is_anchored(node)
            {
                self.fill(node, usize::from(least))?;
            }
        }
        Some(())
    }

    /// Makes each member supply what the others cannot of the `least` objects that a node must have.
    fn fill(&mut self, node: NodeId, least: usize) -> Option<()> {
        let most = self.most(node);
        for member in self.members.iter_mut().filter(|member| member.may_sit(node)) {
            let own =
                usize::from(if member.count.most == Count::SEVERAL { u8::MAX } else { member.count.most });
            let share = least.saturating_sub(most - own).min(usize::from(member.count.most)) as u8;
            if share > 0 {
                member.count.least = member.count.least.max(share);
                member.narrow(|seats, state| {
                    seats.iter().any(|seat| seat.state == state && seat.node == node)
                })?;
            }
        }
        Some(())
    }

    fn may_have_hazard(&self, hazards: &Hazards) -> bool {
        let named =
            self.scene.skeleton.iter().map(|(name, object)| (object.class, &self.members[name.index()]));
        let mut members = named.chain(self.groups().map(|(group, member)| (group.place.class, member)));
        members.any(|(class, member)| member.states.iter().any(|state| hazards.holds(class, state)))
            || self.cast.iter().any(
                |actor| matches!(actor, Actor::Unnamed(place, state) if hazards.holds(place.class, *state)),
            )
    }
}
