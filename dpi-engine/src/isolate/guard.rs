//! Where an isolated rule applies.

use crate::nested::Valuation;
use crate::region::Region;
use crate::rule::Bound;

/// The configurations in which an isolated rule applies.
#[derive(Clone)]
pub(super) struct Guard {
    /// For each pinned node.
    pub states: Vec<Valuation>,
    pub bounds: Vec<Bound>,
}

impl Guard {
    /// Whether some configuration lies in both.
    pub fn overlaps(&self, region: &Region) -> bool {
        let avoidable = |bound: &Bound| {
            region.least.iter().any(|least| bound.absent.iter().all(|&node| least.least(node) == 0))
        };
        self.states.iter().zip(region.states()).all(|(own, other)| own.admits(other.values))
            && self.bounds.iter().any(|bound| region.has_room_for(bound) && avoidable(bound))
    }

    pub fn join(&self, other: &Self) -> Self {
        let mut bounds = self.bounds.clone();
        other.bounds.iter().for_each(|bound| bound.clone().add_to(&mut bounds));
        Self {
            states: self.states.iter().zip(&other.states).map(|(own, other)| own.join(*other)).collect(),
            bounds,
        }
    }

    /// Those of `regions` that it keeps clear of.
    pub fn avoids<'r, 'a>(&self, regions: impl Iterator<Item = &'r Region<'a>>) -> Vec<&'r Region<'a>> {
        regions.filter(|region| !self.overlaps(region)).collect()
    }

    pub fn avoids_all(&self, regions: &[&Region]) -> bool {
        !regions.iter().any(|region| self.overlaps(region))
    }
}
