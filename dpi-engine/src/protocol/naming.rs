//! Changing which objects have names, without any call.

use std::sync::Arc;

use super::Named;
use super::bounds::{Count, States};
use super::configuration::{Configuration, Group, Link, Object, Place};
use super::hazards::Hazards;
use super::situation::Situation;

/// The object joins the unnamed ones at its place. No named object references it.
pub(super) fn release(situation: &Situation, name: Named, object: &Object, hazards: &Hazards) -> Situation {
    let mut skeleton = situation.skeleton().clone();
    skeleton.remove(name);
    let mut configurations = Vec::new();
    for before in situation.configurations() {
        let is_absent = |link: &Link| matches!(link, Link::Named(owner) if !before.has(*owner));
        let place = Arc::new(Place::of(object).relinked(&|link| is_absent(link).then_some(Link::Nothing)));
        let mut rest = before.clone();
        let states = std::mem::take(&mut rest.named[name.index()]);
        rest.redirect(&Link::Named(name), &Link::Unnamed(place.clone()));
        let alone = |state| Some(Group { place: place.clone(), state, count: Count::ONE });
        for group in states.iter().map(alone).chain(states.is_empty().then_some(None)) {
            let mut after = rest.clone();
            after.unnamed.extend(group);
            after.regroup();
            hazards.split(&skeleton, after, !before.hazardous || place.is_outside(), &mut configurations);
        }
    }
    Situation::new(skeleton, configurations)
}

/// Every configuration of one situation with every one of the other, and the new name of each of `right`'s objects.
pub(super) fn beside(left: &Situation, right: &Situation) -> (Situation, Vec<(Named, Named)>) {
    let mut skeleton = left.skeleton().clone();
    let renaming: Vec<(Named, Named)> =
        right.skeleton().iter().map(|(name, object)| (name, skeleton.add(object.clone()))).collect();
    let renamed = |name: Named| renaming.iter().find(|(old, _)| *old == name).map(|&(_, new)| new);
    for &(_, name) in &renaming {
        for reference in skeleton.get_mut(name).into_iter().flat_map(|object| &mut object.references) {
            *reference = reference.and_then(renamed);
        }
    }
    let relink =
        |link: &Link| if let Link::Named(name) = link { renamed(*name).map(Link::Named) } else { None };
    let combine = |ours: &Configuration, theirs: &Configuration| {
        let mut both = Configuration { hazardous: ours.hazardous || theirs.hazardous, ..ours.clone() };
        both.named.resize(skeleton.width(), States::default());
        for &(old, new) in &renaming {
            both.named[new.index()] = theirs.named[old.index()].clone();
        }
        let moved = |group: &Group| Group { place: Arc::new(group.place.relinked(&relink)), ..*group };
        both.unnamed.extend(theirs.unnamed.iter().map(moved));
        both.regroup();
        both
    };
    let pairs = left
        .configurations()
        .iter()
        .flat_map(|ours| right.configurations().iter().map(move |theirs| (ours, theirs)));
    let configurations = pairs.map(|(ours, theirs)| combine(ours, theirs)).collect();
    (Situation::new(skeleton, configurations), renaming)
}
