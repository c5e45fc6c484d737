//! Finding what a failure is due to, by asking the rules what would have happened without it.

use dpi_engine::harness::ExceptionKind;
use dpi_engine::protocol::{Prediction, Situation};
use dpi_engine::signature::OperationId;

use super::Interpreter;
use super::cluster::Member;
use super::context::LinkId;
use super::failure::{Attempt, Certainty};
use super::naming::Holding;
use super::operation::{is_fatal, kind_of};
use super::state::State;
use super::symbol::{Origin, Symbol};
use super::words::WORDS;
use crate::binding::TypeKind;
use crate::report::{Cause, Site};

#[derive(Clone, Default)]
pub(super) struct Blame {
    /// The failing call's first object, in the checked function's words.
    pub subject: Option<String>,
    /// The call has no objects, so its constant arguments are at fault.
    pub is_unconditional: bool,
    /// Nothing in view owns the holder, so it may well be gone.
    pub is_lost: bool,
    pub holder: Option<Holder>,
    pub turn: Option<Turn>,
}

/// An object of ours without which the call would not fail.
#[derive(Clone)]
pub(super) struct Holder {
    pub symbol: Symbol,
    /// The way to it from a variable; `None` for a temporary.
    pub name: Option<String>,
    pub class: String,
    pub created: Option<LinkId>,
    /// What it does to the object that it references, and that object's name.
    pub hold: Option<(String, String)>,
    pub until: Option<Site>,
    pub leaked: Option<Site>,
    pub cause: Option<Cause>,
}

impl Holder {
    /// Whether a variable, a temporary or a leak accounts for it.
    pub fn is_in_view(&self) -> bool {
        self.name.is_some() || self.until.is_some() || self.leaked.is_some()
    }
}

/// The call from which on the failure was certain.
#[derive(Clone)]
pub(super) struct Turn {
    pub link: LinkId,
    pub operation: OperationId,
    /// The `_` that let the call's object be dropped.
    pub wildcard: Option<Site>,
    /// Without it the failing call could have succeeded.
    pub avoidable: bool,
}

impl Interpreter<'_> {
    pub(super) fn blame(
        &mut self,
        state: &State,
        attempt: Attempt,
        kind: ExceptionKind,
        certainty: Certainty,
    ) -> Blame {
        let Attempt { cluster, operation, objects, named } = attempt;
        let protocol = self.catalog.protocol(cluster.model);
        let cured = |situation: &Situation| {
            let prediction: &Prediction = &protocol.call(situation, operation, named, cluster.sharing());
            let mut kinds = prediction.outcomes.iter().map(kind_of);
            match certainty {
                Certainty::Certain => kinds
                    .any(|other| other.is_none() || is_fatal(kind) && other.is_some_and(|it| !is_fatal(it))),
                Certainty::Hazard => prediction.hazard.is_none(),
                Certainty::Endless | Certainty::Joined(_) => {
                    kinds.any(|other| other.is_some_and(|it| !is_fatal(it)))
                }
            }
        };
        let mut situation = cluster.situation.clone();
        let mut others = cluster
            .members
            .iter()
            .rev()
            .filter(|member| !named.contains(&member.named) && cluster.is_dependent(member));
        let culprit = others.find(|member| {
            let dropped = self.catalog.operation(member.object.ty, WORDS.drop).and_then(|drop| {
                let prediction = protocol.call(&situation, drop, &[member.named], cluster.sharing());
                prediction
                    .outcomes
                    .iter()
                    .find(|outcome| outcome.exception.is_none())
                    .map(|outcome| outcome.situation.clone())
            });
            dropped.map(|dropped| situation = dropped).is_some() && cured(&situation)
        });
        let existed =
            |before: &Situation| named.iter().all(|it| before.class(*it) == cluster.situation.class(*it));
        let event = cluster.events.iter().rev().find(|event| !existed(&event.before) || cured(&event.before));
        let turn = event.map(|event| {
            let wildcard = event.subject.and_then(|subject| self.wildcards.get(&subject).copied());
            let prediction = protocol.call(&event.before, operation, named, cluster.sharing());
            let avoidable =
                existed(&event.before) && prediction.outcomes.iter().any(|it| it.exception.is_none());
            Turn { link: event.link, operation: event.operation, wildcard, avoidable }
        });
        let subject = objects.first().and_then(|object| self.name_of(state, object.symbol));
        let holder = culprit.map(|member| self.holder(state, attempt, member));
        let scope =
            culprit.is_some_and(|member| self.catalog.type_binding(member.object.ty).kind == TypeKind::Scope);
        let is_lost = !scope && holder.as_ref().is_some_and(|it| !it.is_in_view());
        Blame { subject, is_unconditional: objects.is_empty(), is_lost, holder, turn }
    }

    fn holder(&mut self, state: &State, attempt: Attempt, member: &Member) -> Holder {
        let symbol = member.object.symbol;
        let Holding { name, until, cause } = self.holding(state, symbol);
        Holder {
            symbol,
            name,
            class: self.catalog.type_binding(member.object.ty).name.clone(),
            created: member.created,
            hold: self.hold(state, attempt.cluster, member),
            until,
            leaked: self.leaks.get(&symbol).copied(),
            cause,
        }
    }

    /// What a member does to the first object that it references and that the user has a name for.
    pub(super) fn hold(
        &mut self,
        state: &State,
        cluster: &super::cluster::Cluster,
        member: &Member,
    ) -> Option<(String, String)> {
        let signature = self.catalog.protocol(cluster.model).signature();
        let references = &signature.class(cluster.situation.class(member.named)?).references;
        references.iter().zip(cluster.situation.references(member.named)).find_map(|(reference, target)| {
            let target = cluster.member_named(target?)?.object.symbol;
            Some(match self.symbols.origin(target) {
                Origin::Key(container, _) => {
                    (format!("{} a key of", reference.verb), self.name_of(state, container)?)
                }
                _ => (reference.verb.clone(), self.name_of(state, target)?),
            })
        })
    }
}
