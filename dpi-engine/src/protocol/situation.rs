//! Situations: bounded sets of configurations over the same named objects.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::Named;
use super::configuration::{Configuration, Skeleton};
use crate::signature::ClassId;

/// With more configurations than this, a situation gives up correlations, the least useful first.
pub(super) const CONFIGURATION_LIMIT: usize = 48;

/// A set of configurations over the same named objects. Interned: cheap to clone, compare and hash.
/// Whatever a named object references is named too.
#[derive(Clone, Debug)]
pub struct Situation(Arc<Content>);

#[derive(Debug, PartialEq, Eq)]
struct Content {
    /// Of the rest, so that it is the same in every run.
    hash: u64,
    skeleton: Skeleton,
    /// Sorted. None at all if the objects were relinked in a way that one skeleton cannot express:
    /// from then on nothing is known of them.
    configurations: Vec<Configuration>,
}

impl PartialEq for Situation {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Eq for Situation {}

impl Hash for Situation {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

impl Situation {
    pub(super) fn new(skeleton: Skeleton, mut configurations: Vec<Configuration>) -> Self {
        for configuration in &mut configurations {
            configuration.named.resize(skeleton.width(), Default::default());
        }
        let configurations = simplify(&skeleton, configurations);
        let hash = FxBuildHasher.hash_one((&skeleton, &configurations));
        Self(Arc::new(Content { hash, skeleton, configurations }))
    }

    pub fn objects(&self) -> Vec<Named> {
        self.skeleton().iter().map(|(name, _)| name).collect()
    }

    /// `None` if the object is not there, or no longer.
    pub fn class(&self, object: Named) -> Option<ClassId> {
        self.skeleton().get(object).map(|object| object.class)
    }

    /// One entry for each of the class's references.
    pub fn references(&self, object: Named) -> Vec<Option<Named>> {
        self.skeleton().get(object).map_or_else(Vec::new, |object| object.references.to_vec())
    }

    /// Whether the object's predicates may have these values, bit `i` being predicate `i`.
    pub fn admits(&self, object: Named, predicates: u16) -> bool {
        let mut states =
            self.configurations().iter().filter_map(|configuration| configuration.named.get(object.index()));
        self.is_lost() || states.any(|states| states.contains(predicates))
    }

    /// [`Protocol::union`](super::Protocol::union), without the memo.
    pub(crate) fn union(&self, other: &Self) -> Option<Self> {
        if self.skeleton() != other.skeleton() {
            return None;
        }
        if self.is_lost() || other.is_lost() {
            return Some(if other.is_lost() { other } else { self }.clone());
        }
        let known = self.configurations();
        let new =
            other.configurations().iter().filter(|theirs| !known.iter().any(|ours| ours.includes(theirs)));
        Some(Self::new(self.skeleton().clone(), known.iter().chain(new).cloned().collect()))
    }

    pub(super) fn skeleton(&self) -> &Skeleton {
        &self.0.skeleton
    }

    pub(super) fn configurations(&self) -> &[Configuration] {
        &self.0.configurations
    }

    pub(super) fn is_lost(&self) -> bool {
        self.configurations().is_empty()
    }

    pub(super) fn has_calm(&self) -> bool {
        self.configurations().iter().any(|configuration| !configuration.hazardous)
    }
}

/// Which configurations are joined into one when precision has to give way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Grain {
    /// Those that agree on the state of every object that references nothing. That state is what the counts
    /// and the other states depend on most: a cell is taken exactly when something that holds it exists.
    Roots,
    /// All that can be joined.
    Whole,
}

impl Grain {
    pub fn unites(self, skeleton: &Skeleton, left: &Configuration, right: &Configuration) -> bool {
        let roots = skeleton.iter().filter(|(_, object)| object.references.iter().all(Option::is_none));
        let mut roots = roots.map(|(name, _)| name.index());
        (self == Self::Whole || roots.all(|root| left.named[root] == right.named[root]))
            && left.is_comparable(right)
    }

    pub fn coarsen(self, skeleton: &Skeleton, configurations: Vec<Configuration>) -> Vec<Configuration> {
        let mut joined: Vec<Configuration> = Vec::new();
        for configuration in configurations {
            match joined.iter_mut().find(|other| self.unites(skeleton, other, &configuration)) {
                Some(other) => *other = other.join(&configuration),
                None => joined.push(configuration),
            }
        }
        joined
    }
}

fn simplify(skeleton: &Skeleton, mut configurations: Vec<Configuration>) -> Vec<Configuration> {
    configurations.sort();
    configurations.dedup();
    configurations = condense(skeleton, configurations);
    for grain in [Grain::Roots, Grain::Whole] {
        if configurations.len() > CONFIGURATION_LIMIT {
            configurations = condense(skeleton, grain.coarsen(skeleton, configurations));
        }
    }
    configurations.sort();
    configurations
}

/// The same heaps in fewer configurations.
fn condense(skeleton: &Skeleton, configurations: Vec<Configuration>) -> Vec<Configuration> {
    let mut kept: Vec<Configuration> = Vec::new();
    for mut configuration in configurations {
        while !kept.iter().any(|other| other.includes(&configuration)) {
            kept.retain(|other| !configuration.includes(other));
            let neighbour = kept.iter().position(|other| {
                Grain::Roots.unites(skeleton, other, &configuration) && other.joins_exactly(&configuration)
            });
            match neighbour {
                Some(index) => configuration = configuration.join(&kept.swap_remove(index)),
                None => {
                    kept.push(configuration);
                    break;
                }
            }
        }
    }
    kept
}
