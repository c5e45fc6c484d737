//! Keeping the heaps in which a hazard predicate holds apart from the calm ones.

use super::configuration::{Configuration, Skeleton};
use crate::signature::{Class, ClassId, Signature};

/// For each class, the bits of its hazard predicates.
pub(super) struct Hazards(Vec<u16>);

impl Hazards {
    pub fn new(signature: &Signature) -> Self {
        Self(signature.classes.iter().map(Class::hazards).collect())
    }

    pub fn mask(&self, class: ClassId) -> u16 {
        self.0[usize::from(class.0)]
    }

    pub fn holds(&self, class: ClassId, state: u16) -> bool {
        state & self.mask(class) != 0
    }

    /// Adds the hazardous heaps that `configuration` allows to `into` and, if `may_be_calm`, the calm ones.
    pub fn split(
        &self,
        skeleton: &Skeleton,
        mut configuration: Configuration,
        may_be_calm: bool,
        into: &mut Vec<Configuration>,
    ) {
        configuration.hazardous = self.is_possible(skeleton, &configuration);
        if configuration.hazardous && may_be_calm {
            into.extend(self.calm_part(skeleton, configuration.clone()));
        }
        into.push(configuration);
    }

    fn is_possible(&self, skeleton: &Skeleton, configuration: &Configuration) -> bool {
        skeleton.iter().any(|(name, object)| {
            configuration.named[name.index()].iter().any(|state| self.holds(object.class, state))
        }) || configuration.unnamed.iter().any(|group| self.holds(group.place.class, group.state))
    }

    fn calm_part(&self, skeleton: &Skeleton, mut configuration: Configuration) -> Option<Configuration> {
        for (name, object) in skeleton.iter() {
            let states = &mut configuration.named[name.index()];
            if !states.is_empty() && !states.narrow(|state| !self.holds(object.class, state)) {
                return None;
            }
        }
        let mut hazardous =
            configuration.unnamed.extract_if(.., |group| self.holds(group.place.class, group.state));
        let avoidable = hazardous.all(|group| group.count.least == 0);
        drop(hazardous);
        avoidable.then_some(Configuration { hazardous: false, ..configuration })
    }
}
