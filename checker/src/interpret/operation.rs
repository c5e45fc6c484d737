//! One modelled operation on one path: asks the engine what can happen, and forks or fails accordingly.

use dpi_engine::harness::ExceptionKind;
use dpi_engine::protocol::{Named, Outcome};
use dpi_engine::signature::OperationId;

use super::Interpreter;
use super::cluster::{Cluster, Event, Member, Object};
use super::doubt::Weight;
use super::failure::{Attempt, Certainty, FailureId};
use super::state::{Paths, State};
use crate::binding::TypeKind;
use crate::catalog::ModelId;

/// How many of a cluster's latest calls are kept, to show what led to a failure.
const MOST_EVENTS: usize = 6;

/// How a call that returns has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    /// With the returned boolean, where rules tell by it.
    Returned(Option<bool>),
    /// With `Err` or `None`; and with the record of that, if it was certain.
    Failed(Option<FailureId>),
    /// The rules do not say.
    Unpredicted,
}

/// Whether the caller gets no result.
pub(super) fn is_fatal(kind: ExceptionKind) -> bool {
    !matches!(kind, ExceptionKind::Error | ExceptionKind::Nothing)
}

pub(super) fn kind_of(outcome: &Outcome) -> Option<ExceptionKind> {
    outcome.exception.as_ref().map(|exception| exception.kind)
}

impl Interpreter<'_> {
    /// Performs whichever of `operations` the call is. `created` has a symbol for each result that the client gets.
    pub(super) fn perform(
        &mut self,
        mut state: State,
        model: ModelId,
        operations: &[OperationId],
        objects: &[Object],
        created: &[Option<Object>],
    ) -> Paths<Ending> {
        if state.dead {
            return Vec::new();
        }
        self.presume_executor(&mut state, objects);
        (state.handling, state.tested) = (None, None);
        let unpredicted = |mut state: State| {
            objects.iter().for_each(|object| state.forget(object.symbol));
            state.with(Ending::Unpredicted)
        };
        let Some(mut cluster) = self.gather(&mut state, model, objects) else { return unpredicted(state) };
        if !cluster.held {
            cluster.held_since = if self.frame().own { 0 } else { self.excursion };
        } else if self.is_external(&cluster) {
            self.uses_of_held += 1;
        }
        let named: Vec<Named> =
            objects.iter().filter_map(|object| Some(cluster.member(object.symbol)?.named)).collect();
        let protocol = self.catalog.protocol(model);
        let predictions: Vec<_> = operations
            .iter()
            .map(|it| protocol.call(&cluster.situation, *it, &named, cluster.sharing()))
            .collect();
        if predictions.is_empty() || predictions.iter().any(|prediction| prediction.outcomes.is_empty()) {
            return unpredicted(state);
        }
        let mut outcomes: Vec<&Outcome> =
            predictions.iter().flat_map(|prediction| &prediction.outcomes).collect();
        let excused = self.excuse_raw_keys(&cluster, objects, &mut outcomes);
        outcomes.extend(&excused);
        let attempt = Attempt { cluster: &cluster, operation: operations[0], objects, named: &named };
        self.observe_call(&state, attempt, &outcomes);

        let returning: Vec<&Outcome> =
            outcomes.iter().copied().filter(|it| !kind_of(it).is_some_and(is_fatal)).collect();
        if returning.is_empty() {
            return if self.fail_fatally(&state, attempt, &outcomes) {
                Vec::new()
            } else {
                unpredicted(state)
            };
        }
        if let Some(rule) =
            predictions.iter().find_map(|prediction| prediction.hazard).filter(|_| self.tolerance == 0)
        {
            self.fail(&state, attempt, rule, Certainty::Hazard);
        }
        let certain = returning.iter().all(|outcome| outcome.exception.is_some());
        let failure = returning[0]
            .rules
            .first()
            .filter(|_| certain)
            .and_then(|rule| self.fail(&state, attempt, *rule, Certainty::Certain));
        self.note_wait(&state, attempt, &outcomes);

        let mut paths: Paths<Ending> = Vec::new();
        for (side, (ending, outcome, situation)) in
            self.group(model, &returning, failure).into_iter().enumerate()
        {
            let mut after = Cluster { situation, ..cluster.clone() };
            let likely =
                certain || returning.len() == 1 || ending == Ending::Returned(None) && operations.len() == 1;
            if !likely {
                after.doubts.add(self.moment, side as u8, Weight::Weak);
            }
            self.admit(&mut after, outcome, created);
            if after.situation != cluster.situation {
                let event = Event {
                    link: self.link(),
                    operation: operations[0],
                    subject: objects.first().map(|it| it.symbol),
                    before: cluster.situation.clone(),
                };
                after.changed_at = self.clock;
                let events = after.events.edit();
                events.drain(..(events.len() + 1).saturating_sub(MOST_EVENTS));
                events.push(event);
            }
            let mut state = state.clone();
            self.restore(&mut state, after);
            paths.push((state, ending));
        }
        paths
    }

    /// A number from elsewhere stands for no element in particular, so it cannot mean the wrong one.
    /// Takes out the outcomes that say so, and gives them as successes.
    fn excuse_raw_keys(
        &self,
        cluster: &Cluster,
        objects: &[Object],
        outcomes: &mut Vec<&Outcome>,
    ) -> Vec<Outcome> {
        let mut keys =
            objects.iter().filter(|object| self.catalog.type_binding(object.ty).kind == TypeKind::Key);
        let raw = keys.any(|key| cluster.member(key.symbol).is_some_and(|key| key.created.is_none()));
        let excused =
            outcomes.extract_if(.., |outcome| raw && kind_of(outcome) == Some(ExceptionKind::WrongElement));
        excused
            .map(|it| Outcome {
                exception: None,
                returned: None,
                rules: Vec::new(),
                situation: it.situation.clone(),
                created: it.created.clone(),
            })
            .collect()
    }

    /// Outcomes that the client cannot tell apart are one path.
    fn group<'o>(
        &self,
        model: ModelId,
        outcomes: &[&'o Outcome],
        failure: Option<FailureId>,
    ) -> Vec<(Ending, &'o Outcome, dpi_engine::protocol::Situation)> {
        let mut groups: Vec<(Ending, &Outcome, _)> = Vec::new();
        for outcome in outcomes {
            let ending = match outcome.exception {
                Some(_) => Ending::Failed(failure),
                None => Ending::Returned(outcome.returned.as_deref().and_then(|text| text.parse().ok())),
            };
            let mut alike = groups
                .iter_mut()
                .filter(|(other, first, _)| *other == ending && first.created == outcome.created);
            let united = alike.find_map(|(_, _, situation)| {
                Some((self.catalog.protocol(model).union(situation, &outcome.situation)?, situation))
            });
            match united {
                Some((union, situation)) => *situation = union,
                None => groups.push((ending, outcome, outcome.situation.clone())),
            }
        }
        groups
    }

    /// Brings the members up to date with the objects that a call consumed and created.
    fn admit(&mut self, cluster: &mut Cluster, outcome: &Outcome, created: &[Option<Object>]) {
        cluster.members.retain(|member| outcome.situation.class(member.named).is_some());
        let protocol = self.catalog.protocol(cluster.model);
        for (index, named) in
            outcome.created.iter().enumerate().filter_map(|(index, named)| Some((index, (*named)?)))
        {
            let ty = outcome
                .situation
                .class(named)
                .and_then(|class| self.catalog.type_of_class(cluster.model, class));
            let binding = ty.map(|ty| self.catalog.type_binding(ty));
            cluster.shared |= binding.is_some_and(|binding| binding.concurrent);
            let container = outcome
                .situation
                .references(named)
                .into_iter()
                .flatten()
                .find_map(|it| cluster.member_named(it));
            let key =
                ty.zip(container).filter(|_| binding.is_some_and(|binding| binding.kind == TypeKind::Key));
            let unreturned_key = key.map(|(ty, container)| self.new_key(container.object.symbol, ty));
            match created.get(index).copied().flatten().or(unreturned_key) {
                Some(object) => {
                    self.release(cluster, object.symbol);
                    cluster.members.push(Member { object, named, created: Some(self.link()) });
                }
                // An object that the client gets in a form that we do not follow is as good as given away.
                None if binding.is_some_and(|binding| binding.kind == TypeKind::Object) => {
                    cluster.situation =
                        protocol.release(&cluster.situation, named).unwrap_or(cluster.situation.clone());
                    cluster.shared = true;
                }
                None => {}
            }
        }
    }
}
