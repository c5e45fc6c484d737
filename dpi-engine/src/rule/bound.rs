//! Lower bounds, which the paper's downward closed graphs cannot state.

use crate::nested::NodeId;

/// A condition on how many objects the unpinned source nodes have, each counted over the whole heap.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bound {
    /// Sorted, with counts from 1 to [`Bound::LARGEST`].
    pub at_least: Vec<(NodeId, u8)>,
    /// Sorted. Only an isolated rule needs these: in any other, what has no node is absent.
    pub absent: Vec<NodeId>,
}

impl Bound {
    /// No bound asks for more objects of a node than this.
    pub const LARGEST: u8 = 3;

    /// Whether it holds when each node has `count(node)` objects.
    pub fn holds(&self, count: impl Fn(NodeId) -> usize) -> bool {
        self.at_least.iter().all(|&(node, least)| count(node) >= usize::from(least))
            && self.absent.iter().all(|&node| count(node) == 0)
    }

    /// The bound that asks for these objects. A node may occur more than once.
    pub(crate) fn at_least(counts: impl Iterator<Item = (NodeId, u8)>) -> Self {
        let mut at_least: Vec<_> = counts.collect();
        at_least.sort_unstable();
        at_least.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 = (kept.1 + next.1).min(Self::LARGEST);
            }
            same
        });
        Self { at_least, absent: Vec::new() }
    }

    /// The same lower bounds, in a graph in which `image` has each node.
    pub(crate) fn moved(&self, image: &[NodeId]) -> Self {
        Self::at_least(self.at_least.iter().map(|&(node, count)| (image[node.index()], count)))
    }

    pub(crate) fn least(&self, node: NodeId) -> u8 {
        self.at_least.iter().find(|entry| entry.0 == node).map_or(0, |entry| entry.1)
    }

    pub(crate) fn has_at_least(&self, other: &Self) -> bool {
        other.at_least.iter().all(|&(node, count)| self.least(node) >= count)
    }

    pub(crate) fn implies(&self, other: &Self) -> bool {
        self.has_at_least(other) && other.absent.iter().all(|node| self.absent.contains(node))
    }

    /// Adds this bound to a sorted antichain of alternatives.
    pub(crate) fn add_to(self, alternatives: &mut Vec<Self>) {
        if !alternatives.iter().any(|other| self.implies(other)) {
            alternatives.retain(|other| !other.implies(&self));
            alternatives.insert(alternatives.partition_point(|other| *other < self), self);
        }
    }
}
