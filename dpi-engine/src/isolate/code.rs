//! Naming an exception rule after the least that makes its calls fail.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cluster::Isolator;
use super::guard::Guard;
use crate::nested::{NodeId, Valuation};
use crate::region::Region;
use crate::rule::{Bound, Literal, Rule};
use crate::signature::{ClassId, Signature};

/// What a rule's code can be made of.
pub(super) struct Conditions {
    /// What tells the rule from the successes.
    pub brief: String,
    /// What tells it from all other rules.
    pub full: String,
}

impl Isolator<'_, '_> {
    /// The fewest literals of a guard that keep it clear of as many of `others` as all of them do.
    /// A true predicate is a better name than a false one, and a hazard is always named.
    pub(super) fn least_condition(&self, guard: &Guard, others: &[&Region]) -> Vec<Literal> {
        let avoided = guard.avoids(others.iter().copied());
        let mut literals = Vec::new();
        for ((node, pinned), state) in self.regions.graph.nodes().zip(&guard.states) {
            let predicates = 0..self.signature.class(pinned.class).predicates.len();
            literals.extend(
                predicates
                    .filter_map(|predicate| Some(Literal { node, predicate, value: state.get(predicate)? })),
            );
        }
        let is_hazard = |literal: &Literal| {
            literal.value && self.hazards(self.class(literal.node)) >> literal.predicate & 1 == 1
        };
        let (hazards, mut optional): (Vec<Literal>, Vec<Literal>) = literals.into_iter().partition(is_hazard);
        optional.sort_by_key(|literal| !literal.value);

        let suffices = |chosen: &[Literal]| {
            let mut states = vec![Valuation { values: 0, unknown: u16::MAX }; guard.states.len()];
            for literal in hazards.iter().chain(chosen) {
                states[literal.node.index()].unknown &= !(1 << literal.predicate);
                states[literal.node.index()].values |= u16::from(literal.value) << literal.predicate;
            }
            Guard { states, bounds: guard.bounds.clone() }.avoids_all(&avoided)
        };
        if suffices(&[]) {
            optional.clear();
        } else if let Some(&single) = optional.iter().find(|&&literal| suffices(&[literal])) {
            optional = vec![single];
        }
        for index in (0..optional.len()).rev() {
            if suffices(&[&optional[..index], &optional[index + 1..]].concat()) {
                optional.remove(index);
            }
        }
        optional.extend(hazards);
        optional.sort_unstable();
        optional
    }

    /// The words for what keeps a guard clear of `others`, such as `not-open-and-no-reader`.
    pub(super) fn words(&self, rule: &Rule, guard: &Guard, others: &[&Region]) -> String {
        let without_context = Guard { states: guard.states.clone(), bounds: vec![Bound::default()] };
        let needs_context = !without_context.avoids_all(&guard.avoids(others.iter().copied()));
        let mut literals = self.least_condition(if needs_context { guard } else { &without_context }, others);
        literals.sort_by_key(|literal| rule.parameters.first() != Some(&literal.node));
        let aliased = (1..rule.parameters.len())
            .any(|index| rule.parameters[..index].contains(&rule.parameters[index]));
        let mut words = Vec::from_iter(aliased.then(|| "same-object".to_owned()));
        words.extend(literals.iter().map(|literal| self.literal_word(rule, literal)));
        // The first alternative stands for all: a code names a rule, and need not define it.
        if let Some(bound) = guard.bounds.first().filter(|_| needs_context) {
            words.extend(self.context_words(bound));
        }
        let mut seen = FxHashSet::default();
        words.retain(|word| seen.insert(word.clone()));
        words.join("-and-")
    }

    fn class(&self, node: NodeId) -> ClassId {
        self.regions.graph.node(node).class
    }

    /// Where several pinned nodes have such a predicate, it says whose it is, unless that is the first parameter's.
    fn literal_word(&self, rule: &Rule, literal: &Literal) -> String {
        let class = self.signature.class(self.class(literal.node));
        let name = &class.predicates[literal.predicate].name;
        let has_it = |node: &NodeId| {
            self.signature.class(self.class(*node)).predicates.iter().any(|other| other.name == *name)
        };
        let ambiguous = (0..rule.source.pinned()).map(NodeId::at).filter(has_it).count() > 1;
        let owner = match rule.parameters.iter().position(|&node| node == literal.node) {
            _ if !ambiguous => String::new(),
            Some(0) => String::new(),
            Some(_) if rule.parameters.len() == 2 => "argument-".to_owned(),
            Some(index) => format!("argument{index}-"),
            None => kebab(&class.name) + "-",
        };
        format!("{owner}{}{}", if literal.value { "" } else { "not-" }, plain(name))
    }

    fn context_words(&self, bound: &Bound) -> Vec<String> {
        let graph = &self.regions.graph;
        let name = |node| kebab(&self.signature.class(self.class(node)).name);
        let mut words: Vec<String> = bound.at_least.iter().map(|&(node, _)| name(node)).collect();
        let needed = graph.reachable_from(bound.at_least.iter().map(|entry| entry.0));
        for (_, node) in graph.siblings().filter(|(id, _)| needed[id.index()]) {
            let predicates = self.signature.class(node.class).predicates.iter().enumerate();
            let hazards = predicates
                .filter(|(index, predicate)| predicate.hazard && node.state.get(*index) == Some(true));
            words.extend(hazards.map(|(_, predicate)| plain(&predicate.name)));
        }
        words.extend(bound.absent.first().map(|&node| format!("no-{}", name(node))));
        words
    }
}

/// Gives each rule the first of its possible codes that no earlier rule has taken. Rules that differ
/// only in what a client does not care about, such as the fate of other objects, share one.
pub(super) fn assign_codes(signature: &Signature, rules: &mut [(Rule, Conditions)]) {
    let mut taken: Vec<(String, &str)> = Vec::new();
    let mut by_cause = FxHashMap::default();
    for (rule, conditions) in rules {
        let (Some(exception), Some(cause)) = (&rule.exception, &mut rule.cause) else { continue };
        let operation = signature.operation(rule.operation);
        let new_code = || {
            let code = |prefix: &str, condition: &str| match (condition, cause.possible) {
                ("", true) => format!("{prefix}{}-may-fail", plain(&operation.name)),
                ("", false) => format!("{prefix}{}-always-fails", plain(&operation.name)),
                _ => format!("{prefix}{}-while-{condition}", plain(&operation.name)),
            };
            let unqualified = code("", &conditions.brief);
            let foreign = taken.iter().any(|(code, owner)| *code == unqualified && *owner != operation.owner);
            let prefix = if foreign { kebab(&operation.owner) + "-" } else { String::new() };
            let brief = code(&prefix, &conditions.brief);
            let full = (!conditions.full.is_empty()).then(|| code(&prefix, &conditions.full));
            let named = [brief.clone()]
                .into_iter()
                .chain(full)
                .chain([format!("{brief}-{}", kebab(&exception.name))]);
            let mut candidates = named.chain((2..).map(|number| format!("{brief}-{number}")));
            let code = candidates.find(|code| taken.iter().all(|other| other.0 != *code)).unwrap_or_default();
            taken.push((code.clone(), &operation.owner));
            code
        };
        let key = (
            rule.operation,
            exception.kind,
            &exception.name,
            &conditions.brief,
            cause.possible,
            cause.hazard,
        );
        let code = by_cause.entry(key).or_insert_with(new_code).clone();
        cause.code = code;
    }
}

/// The name with a dash for each run of what is neither a letter, a digit nor `_`.
fn plain(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-")
}

/// `ReadGuard` as `read-guard`.
fn kebab(name: &str) -> String {
    let mut spaced = String::new();
    let mut after_lower = false;
    for letter in name.chars() {
        if after_lower && letter.is_uppercase() {
            spaced.push(' ');
        }
        after_lower = letter.is_lowercase();
        spaced.extend(letter.to_lowercase());
    }
    plain(&spaced)
}
