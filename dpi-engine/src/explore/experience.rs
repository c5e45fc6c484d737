//! What exploration has seen across rules: which siblings can be where, and what each operation changes.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::extrapolate::Fates;
use crate::fingerprint::mix;
use crate::harness::ObjectId;
use crate::nested::NestedGraph;
use crate::rule::{Abstraction, Multiplicity, Rule};
use crate::signature::OperationId;

/// A hash that says that one, or several, of a kind of sibling were beside certain pinned objects.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Sighting(u64);

#[derive(Default)]
pub(crate) struct Experience {
    sightings: FxHashSet<Sighting>,
    fates: Fates,
    /// The operations that were seen to create, consume or change an object.
    effective: FxHashSet<OperationId>,
}

/// What the siblings of a call add to its merged rule.
#[derive(Default)]
pub(super) struct News {
    /// They add nothing that admitting bystanders would not.
    pub foreseen: bool,
    /// The objects that alone took a new mapping, and what a twin of each would show.
    pub pioneers: Vec<(ObjectId, Sighting)>,
}

impl Experience {
    pub fn has_seen(&self, sighting: Sighting) -> bool {
        self.sightings.contains(&sighting)
    }

    pub fn is_effective(&self, operation: OperationId) -> bool {
        self.effective.contains(&operation)
    }

    /// Takes in a call that `merged`, its family's rule so far, does not cover.
    pub(super) fn record(&mut self, merged: Option<&Rule>, abstraction: &Abstraction) -> News {
        let call = &abstraction.rule;
        self.fates.record(call);
        if call.results.iter().any(Option::is_some)
            || call.mappings.iter().any(|mapping| call.changes(mapping))
        {
            self.effective.insert(call.operation);
        }
        let located = merged.map(|merged| {
            (merged, merged.source.locate(&call.source), merged.destination.locate(&call.destination))
        });
        // Two nodes of a call that differ only in what reaches them are one plural node once merged.
        let (lumped, lumps) = NestedGraph::union(&[&call.source]);
        let kinds = call.source.kinds();
        let pins = FxBuildHasher.hash_one(call.source.pins().collect::<Vec<_>>());

        let mut news = News { foreseen: true, pioneers: Vec::new() };
        let mut seen = Vec::new();
        for &(object, source, destination) in &abstraction.siblings {
            let Some(mapping) = call.mapping(source, destination) else { continue };
            let plural = lumped.node(lumps[0][source.index()]).is_plural();
            let sighting = |several: bool| Sighting(mix(mix(pins, kinds[source.index()]), several));
            let mapped = located.as_ref().and_then(|(merged, from, to)| {
                let destination = destination.map_or(Some(None), |node| to[node.index()].map(Some))?;
                Some(merged.source.node(merged.mapping(from[source.index()]?, destination)?.source))
            });
            let bystander = self.fates.is_bystander(call.operation, call.source.node(source).class);
            news.foreseen &= match mapped {
                Some(node) => !plural || node.is_plural() || self.has_seen(sighting(true)),
                None => bystander && self.has_seen(sighting(plural)),
            };
            if mapped.is_none() && mapping.multiplicity == Multiplicity::One {
                news.pioneers.push((object, sighting(true)));
            }
            seen.extend([sighting(false), sighting(plural)]);
        }
        self.sightings.extend(seen);
        news
    }
}
