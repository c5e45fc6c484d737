//! Predicting one call by the client: which rules apply in each configuration, and what they leave.

use super::cast::{Cast, Scene};
use super::configuration::{Configuration, Skeleton};
use super::index::Entry;
use super::matching::Match;
use super::plausible::plausible_states;
use super::situation::Situation;
use super::{Named, Outcome, Prediction, Protocol, RuleId};
use crate::harness::{Exception, ExceptionKind};
use crate::signature::{Access, OperationId};

/// Which configurations decide the ways in which a call can end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counting {
    /// The calm ones, if there are any.
    Calm,
    All,
}

/// A call, in whichever situation.
pub(super) struct Call<'a> {
    pub protocol: &'a Protocol,
    pub operation: OperationId,
    pub arguments: &'a [Named],
}

/// An [`Outcome`] while its configurations are being gathered.
struct Ending {
    rules: Vec<RuleId>,
    skeleton: Skeleton,
    created: Vec<Option<Named>>,
    configurations: Vec<Configuration>,
}

impl Call<'_> {
    pub fn predict(&self, situation: &Situation) -> Prediction {
        let mut outcomes = self.outcomes(situation, Counting::Calm).unwrap_or_default();
        for outcome in &mut outcomes {
            outcome.situation = self.protocol.intern(outcome.situation.clone());
        }
        let can_return =
            situation.has_calm() && outcomes.iter().any(|outcome| !is_fatal(outcome.exception.as_ref()));
        Prediction { hazard: can_return.then(|| self.hazard(situation)).flatten(), outcomes }
    }

    /// `None` if nothing can be said.
    pub fn outcomes(&self, situation: &Situation, counting: Counting) -> Option<Vec<Outcome>> {
        let skeleton = situation.skeleton();
        let order = skeleton.owners_first();
        let calm_only = counting == Counting::Calm && situation.has_calm();
        let mut endings: Vec<Ending> = Vec::new();
        let mut is_partial = false;
        // Calm configurations sort first, so every ending that counts is known before the hazardous ones join it.
        for configuration in situation.configurations() {
            let scene = Scene { skeleton, configuration };
            let counts = !(calm_only && configuration.hazardous);
            let sources = self.apply(scene, &order, counts, &mut endings)?;
            is_partial = is_partial || counts && self.leaves_out_a_heap(scene, &sources);
        }
        // Whatever the call does in a heap without a rule, a client that goes on from it has seen it succeed.
        let succeeds = |ending: &Ending| self.protocol.rule(ending.rules[0]).exception.is_none();
        if is_partial && (counting == Counting::All || !endings.iter().any(succeeds)) {
            return None;
        }
        endings.iter_mut().for_each(|ending| ending.rules.sort());
        endings.sort_by_key(|ending| ending.rules[0]);
        Some(endings.into_iter().map(|ending| self.outcome(ending)).collect())
    }

    /// Adds what the rules make of one configuration to `endings`, and returns the parts that they applied to.
    fn apply(
        &self,
        scene: Scene,
        order: &[Named],
        counts: bool,
        endings: &mut Vec<Ending>,
    ) -> Option<Vec<Configuration>> {
        let index = self.protocol.index();
        let mut sources = Vec::new();
        for entry in index.entries(self.operation) {
            let Some(cast) = self.cast(scene, entry) else { continue };
            let Some(found) = Match::new(scene, order, &entry.pattern, &cast, &index.hazards) else {
                continue;
            };
            let source = found.source();
            let succeeds = self.protocol.rule(entry.id).exception.is_none();
            if succeeds && self.must_fail(Scene { configuration: &source, ..scene }, order) {
                continue;
            }
            sources.push(source);
            let after = found.after_own_call(&index.hazards).ok()?;
            let created: Vec<_> = entry.results.iter().map(|&result| Some(after.created[result?])).collect();
            let same = endings.iter_mut().find(|ending| {
                self.end_alike(ending.rules[0], entry.id)
                    && ending.skeleton == after.skeleton
                    && ending.created == created
            });
            match same {
                Some(ending) => {
                    ending.configurations.extend(after.configurations);
                    if counts && !ending.rules.contains(&entry.id) {
                        ending.rules.push(entry.id);
                    }
                }
                None if counts => {
                    let (skeleton, configurations) = (after.skeleton, after.configurations);
                    endings.push(Ending { rules: vec![entry.id], skeleton, created, configurations });
                }
                None => {}
            }
        }
        Some(sources)
    }

    fn cast(&self, scene: Scene, entry: &Entry) -> Option<Cast> {
        scene.cast_of_call(&entry.pattern, &self.protocol.rule(entry.id).parameters, self.arguments)
    }

    fn end_alike(&self, left: RuleId, right: RuleId) -> bool {
        self.protocol.rule(left).outcome() == self.protocol.rule(right).outcome()
    }

    fn outcome(&self, ending: Ending) -> Outcome {
        let rule = self.protocol.rule(ending.rules[0]);
        Outcome {
            exception: rule.exception.clone(),
            returned: rule.returned.clone(),
            rules: ending.rules,
            situation: Situation::new(ending.skeleton, ending.configurations),
            created: ending.created,
        }
    }

    /// Whether an exception rule under which the call never succeeded applies to the whole scene.
    fn must_fail(&self, scene: Scene, order: &[Named]) -> bool {
        self.protocol.index().entries(self.operation).iter().any(|entry| {
            self.protocol.rule(entry.id).cause.as_ref().is_some_and(|cause| !cause.possible)
                && self
                    .cast(scene, entry)
                    .is_some_and(|cast| Match::is_certain(scene, order, &entry.pattern, &cast))
        })
    }

    /// Whether an argument, or something that one references, may be in a state to which no rule applied.
    fn leaves_out_a_heap(&self, scene: Scene, sources: &[Configuration]) -> bool {
        if self.may_be_refused(scene) {
            return false;
        }
        let involved = scene.skeleton.with_owners(self.arguments.iter().copied());
        involved.into_iter().filter(|&name| scene.configuration.has(name)).any(|name| {
            let mut left_out = scene.configuration.named[name.index()].clone();
            left_out.narrow(|state| !sources.iter().any(|source| source.named[name.index()].contains(state)))
                && !plausible_states(self.protocol.index(), scene, name, left_out).is_empty()
        })
    }

    /// Whether the language may be why no rule applies: an argument is gone, or unnamed objects may borrow
    /// from one that the call needs to itself. The client compiles, so such heaps do not occur.
    fn may_be_refused(&self, scene: Scene) -> bool {
        let parameters = &self.protocol.signature().operation(self.operation).parameters;
        parameters.iter().zip(self.arguments).any(|(parameter, &argument)| {
            !scene.configuration.has(argument)
                || parameter.access != Access::Shared
                    && scene
                        .configuration
                        .unnamed
                        .iter()
                        .any(|group| group.place.reaches(&|owner| owner == argument))
        })
    }

    /// The first rule that needs a hazard, and applies to some heap that others cannot rescue the call from.
    fn hazard(&self, situation: &Situation) -> Option<RuleId> {
        let (index, skeleton) = (self.protocol.index(), situation.skeleton());
        let order = skeleton.owners_first();
        let mut entries = index.entries(self.operation).iter().filter(|entry| {
            let rule = self.protocol.rule(entry.id);
            rule.cause.as_ref().is_some_and(|cause| cause.hazard) && is_fatal(rule.exception.as_ref())
        });
        let trapping = entries.find(|entry| {
            situation.configurations().iter().filter(|configuration| configuration.hazardous).any(
                |configuration| {
                    let scene = Scene { skeleton, configuration };
                    let Some(cast) = self.cast(scene, entry) else { return false };
                    let Some(found) = Match::new(scene, &order, &entry.pattern, &cast, &index.hazards) else {
                        return false;
                    };
                    let source = found.source();
                    self.is_trapped(skeleton, self.at_worst(skeleton, source))
                },
            )
        });
        trapping.map(|entry| entry.id)
    }

    /// The part of a configuration in which every object that the client has a hold on is under its hazard.
    /// A joined configuration no longer says whose hazard it is, and others can only end their own.
    fn at_worst(&self, skeleton: &Skeleton, mut configuration: Configuration) -> Configuration {
        let index = self.protocol.index();
        for (name, object) in skeleton.iter().filter(|&(name, _)| skeleton.is_referenced(name)) {
            let mut worse = configuration.named[name.index()].clone();
            if worse.narrow(|state| index.hazards.holds(object.class, state)) {
                worse =
                    plausible_states(index, Scene { skeleton, configuration: &configuration }, name, worse);
            }
            if !worse.is_empty() {
                configuration.named[name.index()] = worse;
            }
        }
        configuration
    }

    fn is_trapped(&self, skeleton: &Skeleton, configuration: Configuration) -> bool {
        let later = self.protocol.interfere(&Situation::new(skeleton.clone(), vec![configuration]), None);
        let outcomes = self.outcomes(&later, Counting::All).unwrap_or_default();
        !outcomes.is_empty() && outcomes.iter().all(|outcome| is_fatal(outcome.exception.as_ref()))
    }
}

fn is_fatal(exception: Option<&Exception>) -> bool {
    exception.is_some_and(|exception| {
        matches!(exception.kind, ExceptionKind::Panic | ExceptionKind::Abort | ExceptionKind::Blocks)
    })
}
