//! The rules found so far, and what each further call adds to them.

use super::experience::{Experience, News, Sighting};
use crate::harness::ObjectId;
use crate::merge::{Families, merge};
use crate::options::Heuristics;
use crate::rule::{Abstraction, Antichain, Event, Rule};

/// Which calls leave a rule in the repository.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keep {
    /// Those that no one rule covers, as in the paper.
    Uncovered,
    /// Those that the merged rules do not cover either.
    Unmerged,
}

/// What a call added.
#[derive(Default)]
pub(crate) struct Lesson {
    /// No earlier rule covered it.
    pub new_rule: bool,
    /// The merged rules did not allow it, even if one ignores multiplicities and admits bystanders.
    pub missed: bool,
    /// No call of its family was seen with as few objects and as short a trace. The family's index.
    pub minimal: Option<usize>,
    /// The objects that were the first of their kind to go their way in this family, each alone;
    /// and what a twin of each would show.
    pub pioneers: Vec<(ObjectId, Sighting)>,
}

/// A set of mergeable rules.
struct Family {
    explored: Antichain,
    merged: Rule,
    /// The calls that no other beats both in population and in length.
    examples: Vec<Example>,
}

struct Example {
    population: Population,
    call: Rule,
}

/// How many unpinned objects of each kind took part in a call.
struct Population(Vec<(u64, u8)>);

impl Population {
    fn of(call: &Rule) -> Self {
        let kinds = call.source.kinds();
        let counts = call.bounds.iter().flat_map(|bound| &bound.at_least);
        Self(counts.map(|&(node, count)| (kinds[node.index()], count)).collect())
    }

    fn count(&self, kind: u64) -> usize {
        self.0.iter().filter(|entry| entry.0 == kind).map(|entry| usize::from(entry.1)).sum()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.0.iter().all(|&(kind, _)| self.count(kind) <= other.count(kind))
    }
}

pub(crate) struct Repository {
    families: Families<Family>,
    pub experience: Experience,
    admits_bystanders: bool,
}

impl Repository {
    pub fn new(heuristics: &Heuristics) -> Self {
        let admits_bystanders = heuristics.admits_bystanders();
        Self { families: Families::default(), experience: Experience::default(), admits_bystanders }
    }

    pub fn len(&self) -> usize {
        self.families.all.iter().map(|family| family.explored.len()).sum()
    }

    /// Ends learning. Only the examples stay.
    pub fn take_rules(&mut self) -> Vec<Rule> {
        self.families
            .all
            .iter_mut()
            .flat_map(|family| std::mem::take(&mut family.explored).into_rules())
            .collect()
    }

    /// The rules of single calls: for each least population of each merged rule, the shortest.
    pub fn examples(&self) -> Vec<&Rule> {
        self.families.all.iter().flat_map(|family| &family.examples).map(|example| &example.call).collect()
    }

    pub(super) fn is_example(&self, family: usize, trace: &[Event]) -> bool {
        self.families.all[family].examples.iter().any(|example| example.call.witness == trace)
    }

    /// Whether a call that ends a trace of this length adds nothing to the merged rules.
    pub(super) fn knows(&self, call: &Rule, length: usize) -> bool {
        self.families.find(call, |family| &family.merged).is_some_and(|index| {
            let family = &self.families.all[index];
            family.merged.covers(call) && family.has_better(call, length)
        })
    }

    /// Takes in a call, whose rule has its witness.
    pub(super) fn learn(&mut self, abstraction: Abstraction, keep: Keep) -> Lesson {
        let call = &abstraction.rule;
        let mut lesson = Lesson::default();
        let known = self.families.find(call, |family| &family.merged);
        let index = known.unwrap_or_else(|| {
            let family =
                Family { explored: Antichain::default(), merged: merge(&[call]), examples: Vec::new() };
            self.families.add(call.merge_key(), family)
        });
        let family = &mut self.families.all[index];
        let covered = known.is_some() && family.merged.covers(call);
        if !covered {
            let old = known.map(|_| &family.merged);
            let News { foreseen, pioneers } = self.experience.record(old, &abstraction);
            lesson.missed =
                !(self.admits_bystanders && foreseen && old.is_some_and(|old| old.meets_bounds(call)));
            lesson.pioneers = pioneers;
            family.merged = merge(&[&family.merged, call]);
        }
        if !family.has_better(call, call.witness.len()) {
            let population = Population::of(call);
            (family.examples).retain(|old| {
                !(call.witness.len() <= old.call.witness.len() && population.is_within(&old.population))
            });
            family.examples.push(Example { population, call: call.clone() });
            lesson.minimal = Some(index);
        }
        if keep == Keep::Uncovered || !covered || lesson.minimal.is_some() {
            lesson.new_rule = family.explored.insert(abstraction.rule);
        }
        lesson
    }
}

impl Family {
    fn has_better(&self, call: &Rule, length: usize) -> bool {
        let mut shorter = self.examples.iter().filter(|example| example.call.witness.len() <= length);
        shorter.clone().any(|example| example.population.0.is_empty()) || {
            let population = Population::of(call);
            shorter.any(|example| example.population.is_within(&population))
        }
    }
}
