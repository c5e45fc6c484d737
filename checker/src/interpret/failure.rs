//! The record of calls that fail on some path, and of what the client does with the failure.

use dpi_engine::harness::{Exception, ExceptionKind};
use dpi_engine::protocol::{Named, Outcome, RuleId};
use dpi_engine::signature::OperationId;

use super::Interpreter;
use super::blame::Blame;
use super::cluster::{Cluster, Object};
use super::context::LinkId;
use super::doubt::Weight;
use super::executor::Executor;
use super::operation::{is_fatal, kind_of};
use super::state::State;
use crate::catalog::ModelId;
use crate::ir::{Body, Callee, Expression, Loop, Name, StatementKind};
use crate::report::Site;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct FailureId(usize);

/// A call about to be made.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'c> {
    pub cluster: &'c Cluster,
    pub operation: OperationId,
    pub objects: &'c [Object],
    pub named: &'c [Named],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Certainty {
    /// On this path the call fails.
    Certain,
    /// It fails if the environment is unlucky.
    Hazard,
    /// It decides a loop, which it can never end.
    Endless,
    /// It waits for a task whose loop the call at this place can never end.
    Joined(Site),
}

/// What becomes of an `Err` or a `None`, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fate {
    Handled,
    /// The code asserts that the call fails.
    Expected,
    /// The checked function passes it on with `?`.
    Propagated(Site),
    /// It becomes a panic, through the method of this name if there is one.
    Unwrapped(Option<(Site, Name)>),
}

#[derive(Clone)]
pub(super) struct Failure {
    pub link: LinkId,
    pub model: ModelId,
    pub rule: RuleId,
    pub exception: Exception,
    pub certainty: Certainty,
    pub doubt: Option<Weight>,
    pub fate: Fate,
    /// Its handler made a decision that we could not follow, such as on the kind of error.
    pub discerned: bool,
    /// A panic would be caught.
    pub caught: bool,
    /// It rests on the executor that asynchronous code is taken to run under.
    pub presumed: bool,
    pub blame: Blame,
}

/// A call that may block, and cannot report the end of its input because of an object that we own.
pub(super) struct Wait {
    failure: Failure,
    open_ended: bool,
}

impl Interpreter<'_> {
    /// Notes that the path got past the checked function's current statement.
    pub(super) fn survive(&mut self, state: &State) {
        let frame = self.frame();
        if frame.own && !state.unlikely && !state.dead {
            self.survived.insert((frame.caller, self.here.statement));
        }
    }

    /// Records a call that cannot return. `false` if it may after all, since nothing of ours keeps it waiting.
    pub(super) fn fail_fatally(&mut self, state: &State, attempt: Attempt, outcomes: &[&Outcome]) -> bool {
        let blocks = outcomes.iter().any(|outcome| kind_of(outcome) == Some(ExceptionKind::Blocks));
        if blocks && self.tolerance > 0 {
            return true;
        }
        let rule = outcomes.iter().flat_map(|outcome| &outcome.rules).min().copied();
        let Some(failure) = rule.and_then(|rule| self.failure(state, attempt, rule, Certainty::Certain))
        else {
            return false;
        };
        let ours = !blocks || !attempt.cluster.shared || failure.blame.holder.is_some();
        self.failures.extend(ours.then_some(failure));
        ours
    }

    pub(super) fn fail(
        &mut self,
        state: &State,
        attempt: Attempt,
        rule: RuleId,
        certainty: Certainty,
    ) -> Option<FailureId> {
        let failure = self.failure(state, attempt, rule, certainty)?;
        self.failures.push(failure);
        Some(FailureId(self.failures.len() - 1))
    }

    fn failure(
        &mut self,
        state: &State,
        attempt: Attempt,
        rule: RuleId,
        certainty: Certainty,
    ) -> Option<Failure> {
        let Attempt { cluster, operation, .. } = attempt;
        let failures = self.catalog.protocol(cluster.model).failures(operation);
        let exception = failures.into_iter().find(|(other, _)| *other == rule)?.1.clone();
        let blame = self.blame(state, attempt, exception.kind, certainty);
        let fate = if self.here.asserted { Fate::Expected } else { Fate::Handled };
        let (link, doubt) = (self.link(), cluster.doubts.level());
        Some(Failure {
            link,
            model: cluster.model,
            rule,
            exception,
            certainty,
            doubt,
            fate,
            discerned: false,
            caught: self.caught,
            presumed: self.executor == Executor::Presumed && self.is_thread_bound(cluster),
            blame,
        })
    }

    /// The `Err` or `None` becomes a panic.
    pub(super) fn unwrapped(&mut self, failure: FailureId, method: Option<Name>) {
        let by = method.map(|method| (self.here.spot.site(), method));
        self.meet(failure, Fate::Unwrapped(by));
    }

    pub(super) fn discern(&mut self, handled: Option<FailureId>, forked: bool) {
        handled.inspect(|FailureId(index)| self.failures[*index].discerned |= forked);
    }

    /// The handler of an `Err` or `None` panics. After a decision, that may be for other errors only.
    pub(super) fn diverged(&mut self, failure: FailureId) {
        if !self.failures[failure.0].discerned {
            self.unwrapped(failure, None);
        }
    }

    pub(super) fn meet(&mut self, FailureId(index): FailureId, fate: Fate) {
        self.failures[index].fate = self.failures[index].fate.max(fate);
    }

    pub(super) fn note_wait(&mut self, state: &State, attempt: Attempt, outcomes: &[&Outcome]) {
        let protocol = self.catalog.protocol(attempt.cluster.model);
        let blocked = outcomes.iter().find(|outcome| kind_of(outcome) == Some(ExceptionKind::Blocks));
        let Some(rule) = blocked.and_then(|outcome| outcome.rules.first()).filter(|_| self.tolerance == 0)
        else {
            return;
        };
        let ends = |kind: ExceptionKind| !is_fatal(kind);
        if attempt.cluster.members.len() <= attempt.objects.len()
            || outcomes.iter().any(|outcome| kind_of(outcome).is_some_and(ends))
            || !protocol.failures(attempt.operation).iter().any(|(_, exception)| ends(exception.kind))
        {
            return;
        }
        if let Some(failure) =
            self.failure(state, attempt, *rule, Certainty::Endless).filter(|it| it.blame.holder.is_some())
        {
            self.waits.push(Wait { failure, open_ended: attempt.cluster.open_ended });
        }
    }

    /// Reports a loop that its condition cannot end, unless it looks meant to run for ever: it uses
    /// what keeps it going, or is its function's last work while the producers are there to stay.
    pub(super) fn endless_loop(&mut self, wait: usize, body: &Body, shape: Loop) {
        let Some(Wait { failure, open_ended }) =
            (wait < self.waits.len()).then(|| self.waits.swap_remove(wait))
        else {
            return;
        };
        let text = self.text(self.frame().function, shape.span);
        let used = failure
            .blame
            .holder
            .as_ref()
            .and_then(|holder| holder.name.as_deref())
            .is_some_and(|name| uses(text, name));
        let statements = body.blocks[shape.end.0 as usize..].iter().flat_map(|block| &block.statements);
        let work_follows =
            statements.filter(|statement| statement.span.start >= shape.span.end).any(|statement| {
                match &statement.kind {
                    StatementKind::Let(_, Expression::Call { callee: Callee::Path(path), .. }) => {
                        path.segments.last().is_some_and(|last| !last.name.starts_with(char::is_uppercase))
                    }
                    StatementKind::Let(
                        _,
                        Expression::Method { .. } | Expression::Await { .. } | Expression::Format(_),
                    ) => true,
                    StatementKind::Let(_, Expression::Use(place)) => {
                        body.locals[place.local.0 as usize].name.is_some()
                    }
                    _ => false,
                }
            });
        if !used && (work_follows || !open_ended) {
            self.failures.push(failure);
        }
    }

    /// Reports an iterator that is run to an end which it cannot reach.
    pub(super) fn endless_iteration(&mut self, wait: usize, has_result: bool) {
        let wait = (wait < self.waits.len()).then(|| self.waits.swap_remove(wait));
        self.failures.extend(wait.filter(|wait| has_result || !wait.open_ended).map(|wait| wait.failure));
    }
}

/// Whether code may use a variable or its field: it names the variable, and not just to get at another field.
fn uses(text: &str, way: &str) -> bool {
    let mut names = way.split(['.', '[']);
    let (variable, field) = (names.next().unwrap_or_default(), names.next());
    super::occurrences(text, variable).any(|rest| {
        let Some((field, rest)) = field.zip(rest.strip_prefix('.')) else { return true };
        let after = rest.trim_start_matches(|next: char| next == '_' || next.is_alphanumeric());
        rest[..rest.len() - after.len()] == *field || after.starts_with('(')
    })
}
