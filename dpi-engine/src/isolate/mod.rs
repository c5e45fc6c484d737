//! Exception isolation: cutting each exception rule down to the reason for the exception.
//!
//! An isolated rule keeps the pinned objects, with `*` for each predicate that does not matter. If that
//! overlaps a rule with another outcome, it also keeps the least context that tells the two apart; and
//! if nothing does, it is only possible.

mod cluster;
mod code;
mod guard;

use self::cluster::{Cluster, Isolator};
use self::code::{Conditions, assign_codes};
use self::guard::Guard;
use crate::options::Heuristics;
use crate::region::{Region, Regions};
use crate::rule::{Bound, Cause, Event, Rule};
use crate::signature::Signature;
use crate::warning::Warning;

/// The final rules, in the store's order, and a warning for each that is only possible.
/// `examples` are single calls, from which the witnesses of isolated rules are chosen.
pub(crate) fn isolate(
    signature: &Signature,
    mut merged: Vec<Rule>,
    examples: &[&Rule],
    heuristics: &Heuristics,
) -> (Vec<Rule>, Vec<Warning>) {
    merged.sort_by(Rule::store_order);
    let mut failures = Vec::new();
    for rules in merged.chunk_by(|left, right| left.operation == right.operation) {
        let examples: Vec<&Rule> =
            examples.iter().copied().filter(|call| call.operation == rules[0].operation).collect();
        let mut pending: Vec<&Rule> = rules.iter().collect();
        while let Some(&first) = pending.first() {
            let alike: Vec<&Rule> = pending.extract_if(.., |rule| rule.same_call(first)).collect();
            let regions = Regions::new(&alike);
            let isolator =
                Isolator { signature, regions: &regions, combine_callees: heuristics.combine_callees };
            failures.extend(isolator.failures(&examples, heuristics.isolation));
        }
    }

    // The plainest rules choose their codes first.
    failures.sort_by_key(|failure| {
        let cause = failure.rule.cause.as_ref();
        (
            failure.rule.operation,
            cause.map(|cause| (cause.hazard, cause.possible)),
            failure.rule.witness.len(),
        )
    });
    let (mut named, overlaps): (Vec<_>, Vec<_>) =
        failures.into_iter().map(|failure| ((failure.rule, failure.conditions), failure.overlap)).unzip();
    assign_codes(signature, &mut named);
    let warnings = named.iter().zip(overlaps).filter_map(|((rule, _), overlap)| {
        let (failing, succeeding) = overlap?;
        Some(Warning::Indistinguishable { code: rule.cause.as_ref()?.code.clone(), failing, succeeding })
    });
    let warnings = warnings.collect();

    merged.retain(|rule| rule.exception.is_none());
    merged.extend(named.into_iter().map(|(rule, _)| rule));
    merged.sort_by(Rule::store_order);
    (merged, warnings)
}

/// An exception rule that still lacks its code.
struct Failure {
    rule: Rule,
    conditions: Conditions,
    /// A failing and a succeeding trace that the predicates cannot tell apart.
    overlap: Option<(Vec<Event>, Vec<Event>)>,
}

impl<'r, 'a> Isolator<'r, 'a> {
    fn failures(&self, examples: &[&Rule], isolating: bool) -> Vec<Failure> {
        if !isolating {
            let failures = self.regions.all.iter().filter(|region| region.rule.exception.is_some());
            return failures
                .map(|region| self.explain(region.rule.clone(), &self.as_merged(region), examples))
                .collect();
        }
        let isolated = |cluster: &Cluster<'r, 'a>| {
            let mut rule = self.rule(cluster);
            // A rule that needs no hazard is best shown without one.
            let hazardous = |call: &Rule| {
                call.source.nodes().any(|(_, node)| node.state.values & self.hazards(node.class) != 0)
            };
            let covered = examples.iter().filter(|call| rule.covers(call));
            if let Some(call) =
                covered.min_by_key(|call| (hazardous(call), call.witness.len(), &call.witness))
            {
                rule.witness.clone_from(&call.witness);
                rule.exception.clone_from(&call.exception);
            }
            self.explain(rule, cluster, examples)
        };
        self.clusters().iter().map(isolated).collect()
    }

    /// A merged rule as a cluster that applies exactly where the rule does.
    fn as_merged(&self, region: &'r Region<'a>) -> Cluster<'r, 'a> {
        let bounds =
            region.least.iter().map(|least| Bound { absent: self.regions.unseen(region), ..least.clone() });
        Cluster {
            members: vec![region],
            guard: Guard { states: region.states().collect(), bounds: bounds.collect() },
        }
    }

    fn explain(&self, mut rule: Rule, cluster: &Cluster<'r, 'a>, examples: &[&Rule]) -> Failure {
        let guard = &cluster.guard;
        let rivals: Vec<&Region> = self.rivals(cluster.members[0].rule).collect();
        let successes: Vec<&Region> = self.regions.successes().collect();
        let others = if successes.is_empty() { &rivals } else { &successes };
        let overlap = self.overlap(&rule, cluster, examples);
        let cause = Cause {
            code: String::new(),
            condition: self.least_condition(guard, others),
            possible: overlap.is_some(),
            hazard: self.needs_hazard(guard),
        };
        let conditions =
            Conditions { brief: self.words(&rule, guard, others), full: self.words(&rule, guard, &rivals) };
        rule.cause = Some(cause);
        Failure { rule, conditions, overlap }
    }

    /// If the cluster overlaps a success, the shortest pair of traces that shows it, from the same states if there is one.
    fn overlap(
        &self,
        rule: &Rule,
        cluster: &Cluster,
        examples: &[&Rule],
    ) -> Option<(Vec<Event>, Vec<Event>)> {
        let pairs =
            self.regions.successes().filter(|success| cluster.guard.overlaps(success)).map(|success| {
                let alike = cluster.members.iter().filter(|member| member.states().eq(success.states()));
                let failing = alike.map(|member| member.rule).min_by_key(|member| member.witness.len());
                let failing_source = &failing.unwrap_or(rule).source;
                let calls = examples.iter().filter(|call| success.rule.covers(call));
                let succeeding =
                    calls.min_by_key(|call| (call.source != *failing_source, call.witness.len()));
                (
                    failing.is_none(),
                    &failing.unwrap_or(rule).witness,
                    &succeeding.map_or(success.rule, |call| call).witness,
                )
            });
        let (_, failing, succeeding) =
            pairs.min_by_key(|(apart, failing, succeeding)| (*apart, failing.len() + succeeding.len()))?;
        Some((failing.clone(), succeeding.clone()))
    }
}
