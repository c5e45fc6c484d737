//! A configuration: a nested object graph whose singular nodes have names and whose repeated nodes have counts.

use std::cmp::Ordering;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Named;
use super::bounds::{Count, States};
use crate::signature::ClassId;

/// The named objects and their references, which all configurations of a situation share.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Skeleton(Vec<Option<Object>>);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Object {
    pub class: ClassId,
    pub references: SmallVec<[Option<Named>; 2]>,
}

impl Named {
    pub(super) fn index(self) -> usize {
        usize::from(self.0)
    }
}

impl Skeleton {
    pub fn get(&self, name: Named) -> Option<&Object> {
        self.0.get(name.index())?.as_ref()
    }

    pub fn get_mut(&mut self, name: Named) -> Option<&mut Object> {
        self.0.get_mut(name.index())?.as_mut()
    }

    /// One more than the highest number in use.
    pub fn width(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Named, &Object)> {
        (0..).zip(&self.0).filter_map(|(number, object)| Some((Named(number), object.as_ref()?)))
    }

    /// Gives the object the lowest free number.
    pub fn add(&mut self, object: Object) -> Named {
        let free = self.0.iter().take_while(|slot| slot.is_some()).count();
        if free == self.0.len() {
            self.0.push(None);
        }
        self.0[free] = Some(object);
        Named(free as u16)
    }

    /// References to the object go with it.
    pub fn remove(&mut self, name: Named) {
        self.0[name.index()] = None;
        for reference in self.0.iter_mut().flatten().flat_map(|object| &mut object.references) {
            reference.take_if(|target| *target == name);
        }
        while self.0.last().is_some_and(Option::is_none) {
            self.0.pop();
        }
    }

    pub fn is_referenced(&self, name: Named) -> bool {
        self.iter().any(|(_, object)| object.references.contains(&Some(name)))
    }

    /// The objects, each after all that it references.
    pub fn owners_first(&self) -> Vec<Named> {
        self.with_owners(self.iter().map(|(name, _)| name))
    }

    /// These objects and all that they reach, each after all that it references.
    pub fn with_owners(&self, names: impl IntoIterator<Item = Named>) -> Vec<Named> {
        let (mut order, mut seen) = (Vec::new(), vec![false; self.width()]);
        names.into_iter().for_each(|name| self.visit(name, &mut seen, &mut order));
        order
    }

    fn visit(&self, name: Named, seen: &mut [bool], order: &mut Vec<Named>) {
        let Some(object) = self.get(name).filter(|_| !seen[name.index()]) else { return };
        seen[name.index()] = true;
        object.references.iter().flatten().for_each(|&owner| self.visit(owner, seen, order));
        order.push(name);
    }
}

/// Where unnamed objects hang: their class, and what they reference. It says nothing of the state of an
/// unnamed owner, which the next rule that applies narrows again.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Place {
    pub class: ClassId,
    pub links: SmallVec<[Link; 2]>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Link {
    Nothing,
    Named(Named),
    /// Any one of the objects at that place.
    Unnamed(Arc<Place>),
}

impl From<Option<Named>> for Link {
    fn from(reference: Option<Named>) -> Self {
        reference.map_or(Self::Nothing, Self::Named)
    }
}

impl Place {
    /// Where the object would hang without its name.
    pub fn of(object: &Object) -> Self {
        Self { class: object.class, links: object.references.iter().map(|&owner| owner.into()).collect() }
    }

    pub fn reaches(&self, wanted: &impl Fn(Named) -> bool) -> bool {
        self.links.iter().any(|link| match link {
            Link::Nothing => false,
            Link::Named(name) => wanted(*name),
            Link::Unnamed(owner) => owner.reaches(wanted),
        })
    }

    /// A place that reaches no named object belongs to the rest of the world, where anything may exist.
    /// Configurations do not record it.
    pub fn is_outside(&self) -> bool {
        !self.reaches(&|_| true)
    }

    /// The place with every link, at any depth, that `replace` has an answer for replaced.
    pub fn relinked(&self, replace: &impl Fn(&Link) -> Option<Link>) -> Self {
        let relink = |link: &Link| {
            replace(link).unwrap_or_else(|| match link {
                Link::Unnamed(owner) => Link::Unnamed(Arc::new(owner.relinked(replace))),
                other => other.clone(),
            })
        };
        Self { class: self.class, links: self.links.iter().map(relink).collect() }
    }
}

/// A repeated node: all the unnamed objects at one place in one state.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Group {
    pub place: Arc<Place>,
    pub state: u16,
    pub count: Count,
}

impl Group {
    fn order(&self, other: &Self) -> Ordering {
        let places = if Arc::ptr_eq(&self.place, &other.place) {
            Ordering::Equal
        } else {
            self.place.cmp(&other.place)
        };
        places.then(self.state.cmp(&other.state))
    }
}

/// Stands for every heap that picks one state for each named object and one number for each group.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Configuration {
    /// Whether it stands only for the heaps in which some hazard predicate holds. Otherwise none does.
    pub hazardous: bool,
    /// By number. An object without a state is absent: its number is free, or others consumed it.
    pub named: Vec<States>,
    /// Sorted by place and state, none of them empty or outside.
    pub unnamed: Vec<Group>,
}

impl Configuration {
    pub fn has(&self, name: Named) -> bool {
        self.named.get(name.index()).is_some_and(|states| !states.is_empty())
    }

    /// Restores the invariant of `unnamed`, adding up groups that have come to coincide.
    pub fn regroup(&mut self) {
        self.unnamed.retain(|group| group.count.most > 0 && !group.place.is_outside());
        self.unnamed.sort_by(Group::order);
        self.unnamed.dedup_by(|later, earlier| {
            let same = later.order(earlier).is_eq();
            if same {
                earlier.count = earlier.count.plus(later.count);
            }
            same
        });
    }

    /// Every unnamed object that had the link `from` has `to` instead. Leaves [`Self::regroup`] to the caller.
    pub fn redirect(&mut self, from: &Link, to: &Link) {
        for group in &mut self.unnamed {
            group.place = Arc::new(group.place.relinked(&|link| (link == from).then(|| to.clone())));
        }
    }

    /// Like [`Self::redirect`], when it concerns an unknown share of those objects.
    pub fn redirect_some(&mut self, from: &Link, to: &Link) {
        for index in 0..self.unnamed.len() {
            let group = &mut self.unnamed[index];
            let place = group.place.relinked(&|link| (link == from).then(|| to.clone()));
            if place != *group.place {
                group.count = group.count.or_fewer();
                let moved = Group { place: Arc::new(place), ..*group };
                self.unnamed.push(moved);
            }
        }
    }

    /// Each group of either configuration, with its count in this one and in the other.
    fn zip<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (&'a Group, Count, Count)> {
        let (mut left, mut right) = (self.unnamed.iter().peekable(), other.unnamed.iter().peekable());
        std::iter::from_fn(move || {
            let order = match (left.peek(), right.peek()) {
                (Some(ours), Some(theirs)) => ours.order(theirs),
                (Some(_), None) => Ordering::Less,
                (None, _) => Ordering::Greater,
            };
            let (ours, theirs) = (left.next_if(|_| order.is_le()), right.next_if(|_| order.is_ge()));
            let count = |group: Option<&Group>| group.map_or(Count::NONE, |group| group.count);
            Some((ours.or(theirs)?, count(ours), count(theirs)))
        })
    }

    /// Whether the two can be joined: hazards and absent objects are never blurred.
    pub fn is_comparable(&self, other: &Self) -> bool {
        self.hazardous == other.hazardous
            && self.named.iter().zip(&other.named).all(|(ours, theirs)| ours.is_empty() == theirs.is_empty())
    }

    pub fn includes(&self, other: &Self) -> bool {
        self.is_comparable(other)
            && self.named.iter().zip(&other.named).all(|(ours, theirs)| ours.includes(theirs))
            && self.zip(other).all(|(_, ours, theirs)| ours.includes(theirs))
    }

    /// The least configuration that includes both.
    pub fn join(&self, other: &Self) -> Self {
        debug_assert!(self.is_comparable(other));
        let mut named = self.named.clone();
        named.iter_mut().zip(&other.named).for_each(|(ours, theirs)| ours.extend(theirs.iter()));
        let groups =
            self.zip(other).map(|(group, ours, theirs)| Group { count: ours.hull(theirs), ..group.clone() });
        Self { hazardous: self.hazardous, named, unnamed: groups.collect() }
    }

    /// Whether [`Self::join`] adds no heap, because the two differ in one node only.
    pub fn joins_exactly(&self, other: &Self) -> bool {
        let mut differences =
            self.named.iter().zip(&other.named).filter(|(ours, theirs)| ours != theirs).count();
        self.is_comparable(other)
            && differences <= 1
            && self.zip(other).filter(|(_, ours, theirs)| ours != theirs).all(|(_, ours, theirs)| {
                differences += 1;
                differences <= 1 && ours.touches(theirs)
            })
    }
}
