//! The one place that decides whether a failure is reported, where, and how severely.

use std::cmp::Reverse;

use dpi_engine::harness::ExceptionKind;
use rustc_hash::FxHashSet;

use super::Interpreter;
use super::context::{Action, LinkId};
use super::doubt::Weight;
use super::failure::{Certainty, Failure, Fate};
use super::operation::is_fatal;
use crate::report::{Severity, Violation};

impl Interpreter<'_> {
    /// One for each pair of a reported call and a failing one. The gravest come first, and of those the most direct.
    pub(super) fn violations(&self) -> Vec<Violation> {
        let mut found = Vec::new();
        for failure in &self.failures {
            let chain = self.reported_chain(failure);
            let Some(severity) =
                chain.first().and_then(|anchor| self.severity(failure, *anchor, chain.len()))
            else {
                continue;
            };
            found.push((severity, failure, chain));
        }
        found.sort_by_key(|(severity, failure, chain)| {
            (Reverse(*severity), failure.certainty == Certainty::Hazard, chain.len())
        });
        let mut seen = FxHashSet::default();
        found.retain(|(_, _, chain)| {
            seen.insert([chain.first(), chain.last()].map(|end| end.map(|it| self.site(*it))))
        });
        found.iter().map(|(severity, failure, chain)| self.describe(failure, chain, *severity)).collect()
    }

    /// From the call at which the conflict becomes certain down to the call that fails.
    fn reported_chain(&self, failure: &Failure) -> Vec<LinkId> {
        let mut chain = self.links.chain(failure.link);
        let holder = failure.blame.holder.as_ref().and_then(|holder| holder.created);
        let set_up =
            holder.or(failure.blame.turn.as_ref().map(|turn| turn.link)).map(|link| self.links.chain(link));
        let shown = |id: &LinkId| self.links.get(*id).here.action != Action::Adaptor;
        let own = |id: &LinkId| {
            self.links.get(*id).own && self.links.get(*id).here.action != Action::Deferred && shown(id)
        };
        // A call of the function's own closure is the place, if the conflict was set up before that call.
        let outside = |id: &LinkId| set_up.as_ref().is_some_and(|set_up| !set_up.contains(id));
        let anchor =
            chain.iter().position(|id| own(id) && outside(id)).or_else(|| chain.iter().rposition(own));
        chain.drain(..anchor.unwrap_or(chain.len()));
        chain.retain(shown);
        chain
    }

    fn severity(&self, failure: &Failure, anchor: LinkId, depth: usize) -> Option<Severity> {
        let link = self.links.get(anchor);
        let avoidable = self.survived.contains(&(link.caller, link.here.statement));
        let root = self.program.declaration(self.root);
        let kind = failure.exception.kind;
        let doubtful = match failure.doubt {
            Some(Weight::Strong) => true,
            Some(_) => avoidable && failure.certainty != Certainty::Endless,
            None => false,
        };
        let intended = root.has_attribute("should_panic")
            || failure.caught && (kind != ExceptionKind::Blocks || root.is_test());
        if doubtful || intended || failure.blame.is_lost {
            return None;
        }
        // Whether a callee takes a path, or a message is sent, is settled by a test's own inputs, and the test passes.
        let held = failure.blame.holder.as_ref().is_some_and(|holder| holder.hold.is_some());
        if avoidable && root.is_test() && (depth > 1 || !held) {
            return None;
        }
        let certain = if avoidable || failure.presumed { Severity::Warning } else { Severity::Error };
        match (failure.certainty, failure.fate) {
            (Certainty::Endless, _) => Some(Severity::Error),
            (Certainty::Joined(_), _) => Some(certain),
            (Certainty::Hazard, _) => Some(Severity::Warning),
            (Certainty::Certain, _) if is_fatal(kind) => Some(certain),
            (Certainty::Certain, Fate::Unwrapped(_)) => Some(certain),
            (Certainty::Certain, Fate::Propagated(_)) if kind == ExceptionKind::Error && !avoidable => {
                Some(Severity::Warning)
            }
            (Certainty::Certain, Fate::Expected) => None,
            (Certainty::Certain, _) => {
                (!avoidable && failure.doubt.is_none() && depth == 1 && !root.is_test())
                    .then_some(Severity::Hint)
            }
        }
    }
}
