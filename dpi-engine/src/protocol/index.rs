//! A store's rules, compiled and arranged for look-up.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::RuleId;
use super::hazards::Hazards;
use super::others::Move;
use super::pattern::{Pattern, created_nodes};
use crate::harness::ExceptionKind;
use crate::rule::Rule;
use crate::signature::OperationId;
use crate::store::Store;

pub(super) struct Index {
    pub hazards: Hazards,
    /// By operation, in the store's order.
    entries: Vec<Vec<Entry>>,
    /// What others can do, without repetitions.
    pub moves: Vec<Move>,
    /// The patterns that say what is around their pinned nodes, and so tell which heaps exist. No repetitions.
    pub evidence: Vec<Arc<Pattern>>,
    /// The other patterns, which tell only that their pinned nodes occur together.
    pub bare: Vec<Arc<Pattern>>,
}

pub(super) struct Entry {
    pub id: RuleId,
    pub pattern: Arc<Pattern>,
    /// For each of the operation's results, which of the pattern's creations it is.
    pub results: Vec<Option<usize>>,
}

impl Index {
    pub fn new(store: &Store) -> Self {
        let hazards = Hazards::new(&store.signature);
        let mut entries: Vec<Vec<Entry>> = store.signature.operations.iter().map(|_| Vec::new()).collect();
        let (mut moves, mut evidence, mut bare) = (Vec::new(), Vec::new(), Vec::new());
        let (mut seen_moves, mut seen_patterns) = (FxHashSet::default(), FxHashSet::default());
        for (id, rule) in (0..).zip(&store.rules) {
            let pattern = Arc::new(Pattern::new(rule, &hazards));
            let has_context = !rule.isolated || rule.bounds.iter().all(|bound| !bound.at_least.is_empty());
            if has_context && seen_patterns.insert(pattern.clone()) {
                evidence.push(pattern.clone());
            } else if !has_context {
                bare.push(pattern.clone());
            }
            if returns_or_unwinds(rule)
                && (pattern.alters() || pattern.consumes() || !pattern.created.is_empty())
            {
                let step = Move::new(rule, store.signature.operation(rule.operation), pattern.clone());
                if seen_moves.insert(step.clone()) {
                    moves.push(step);
                }
            }
            let created = created_nodes(rule);
            let results = rule.results.iter().map(|&node| created.iter().position(|&new| Some(new) == node));
            let entry = Entry { id: RuleId(id), pattern, results: results.collect() };
            entries[usize::from(rule.operation.0)].push(entry);
        }
        // Creating before consuming fills a configuration in fewer rounds.
        moves.sort_by_key(|step| step.pattern.consumes());
        Self { hazards, entries, moves, evidence, bare }
    }

    pub fn entries(&self, operation: OperationId) -> &[Entry] {
        self.entries.get(usize::from(operation.0)).map_or(&[], Vec::as_slice)
    }
}

/// Whether the process goes on after the call.
fn returns_or_unwinds(rule: &Rule) -> bool {
    rule.exception
        .as_ref()
        .is_none_or(|exception| !matches!(exception.kind, ExceptionKind::Blocks | ExceptionKind::Abort))
}
