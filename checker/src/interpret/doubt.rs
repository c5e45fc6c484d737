//! How far a path can be trusted to be feasible.
//!
//! A doubt is attached to the clusters that exist when a dubious branch is taken, since a failure
//! that is both set up and hit later does not depend on it. When the branch's sides meet, it is gone.

use smallvec::SmallVec;

use super::cluster::Cluster;
use super::state::State;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Weight {
    /// A loop ran some particular number of times. Two of these make a weak doubt, as the numbers may be tied.
    Count = 1,
    /// The branch may be tied to another one. A failure counts only if no other path gets past it.
    Weak = 2,
    /// The branch contradicts an earlier one. A failure does not count.
    Strong = 100,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Doubt {
    branch: u64,
    side: u8,
    weight: Weight,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Doubts(SmallVec<[Doubt; 2]>);

/// More than this many add nothing to a verdict.
const MOST_DOUBTS: usize = 8;

impl Doubts {
    pub fn add(&mut self, branch: u64, side: u8, weight: Weight) {
        if self.0.len() < MOST_DOUBTS || self.level() < Some(weight) {
            self.0.push(Doubt { branch, side, weight });
        }
    }

    /// `None` if the path is as good as any.
    pub fn level(&self) -> Option<Weight> {
        if self.0.iter().any(|doubt| doubt.weight == Weight::Strong) {
            return Some(Weight::Strong);
        }
        (self.total() >= Weight::Weak as u32).then_some(Weight::Weak)
    }

    fn total(&self) -> u32 {
        self.0.iter().map(|doubt| doubt.weight as u32).sum()
    }

    /// The doubts of a path that is either of two.
    pub fn either(&self, other: &Self) -> Self {
        let open = |ours: &Self, theirs: &Self| {
            let settled =
                |doubt: &Doubt| theirs.0.iter().any(|it| it.branch == doubt.branch && it.side != doubt.side);
            Self(ours.0.iter().filter(|doubt| !settled(doubt)).copied().collect())
        };
        let (ours, theirs) = (open(self, other), open(other, self));
        if ours.total() <= theirs.total() { ours } else { theirs }
    }

    pub fn concern(&self, branch: u64) -> bool {
        self.0.iter().any(|doubt| doubt.branch == branch)
    }

    pub fn dismiss(&mut self, branch: u64) {
        self.0.retain(|doubt| doubt.branch != branch);
    }

    pub fn deepen(&mut self, branch: u64) {
        self.0
            .iter_mut()
            .filter(|doubt| doubt.branch == branch)
            .for_each(|doubt| doubt.weight = Weight::Weak);
    }

    pub fn extend(&mut self, other: &Self) {
        self.0.extend(other.0.iter().copied());
    }
}

impl State {
    pub fn doubt(&mut self, branch: u64, side: u8, weight: Weight) {
        self.doubt_each(branch, side, |_| weight);
    }

    /// Notes that a loop ended after some number of turns. Code often counts on that number for what a channel or
    /// a container holds, and seldom for whether a guard is released.
    pub fn doubt_turns(&mut self, branch: u64, turns: u8, weight: Weight) {
        self.doubt_each(branch, turns, |cluster| if cluster.held { Weight::Count } else { weight });
    }

    fn doubt_each(&mut self, branch: u64, side: u8, weight: impl Fn(&Cluster) -> Weight) {
        if !self.clusters.is_empty() {
            for cluster in self.clusters.edit() {
                cluster.doubts.add(branch, side, weight(cluster));
            }
        }
    }
}
