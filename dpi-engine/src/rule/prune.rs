//! The paper's `Prune`: keeping only the rules that no other covers.

use super::Rule;
use crate::fingerprint::mix;
use crate::heap::PerObject;
use crate::nested::NodeId;

/// Mergeable rules, none of which covers another. A rule that goes leaves its lower bounds, and its
/// witness if that is shorter, to the one that covers it.
#[derive(Default)]
pub(crate) struct Antichain {
    rules: Vec<(Outline, Rule)>,
}

impl Antichain {
    /// Returns whether the rule was new: whether it was kept.
    pub fn insert(&mut self, mut rule: Rule) -> bool {
        let outline = Outline::of(&rule);
        if self.rules.iter_mut().any(|(larger, kept)| larger.may_cover(outline) && kept.absorb(&rule)) {
            return false;
        }
        self.rules.retain(|(smaller, kept)| !(outline.may_cover(*smaller) && rule.absorb(kept)));
        self.rules.push((outline, rule));
        true
    }

    pub fn len(&self) -> usize {
        self.rules.len()
    }

    pub fn into_rules(self) -> impl Iterator<Item = Rule> {
        self.rules.into_iter().map(|(_, rule)| rule)
    }
}

impl Rule {
    /// If this rule covers `smaller` but for the bounds, makes it cover it wholly.
    fn absorb(&mut self, smaller: &Self) -> bool {
        let mut image = PerObject::<NodeId>::new();
        let embeds = self.embed(smaller, &mut |found| {
            image.extend_from_slice(found);
            true
        });
        if embeds {
            smaller.bounds.iter().for_each(|bound| bound.moved(&image).add_to(&mut self.bounds));
            if smaller.witness.len() < self.witness.len() {
                self.witness.clone_from(&smaller.witness);
                self.exception.clone_from(&smaller.exception);
            }
        }
        embeds
    }
}

/// A Bloom filter of what a covering rule must have too, which spares most searches.
#[derive(Clone, Copy)]
struct Outline(u128);

impl Outline {
    fn of(rule: &Rule) -> Self {
        let kinds = rule.source.kinds();
        let mut bits = 0;
        for mapping in &rule.mappings[rule.source.pinned()..] {
            let kind = kinds[mapping.source.index()];
            let after =
                mapping.destination.map_or(u64::MAX, |node| rule.destination.node(node).state.values.into());
            bits |= 1 << (mix(kind, after) % 128);
            bits |= u128::from(rule.source.node(mapping.source).is_plural()) << (kind % 128);
        }
        Self(bits)
    }

    fn may_cover(self, smaller: Self) -> bool {
        smaller.0 & !self.0 == 0
    }
}
