//! Random runs of a real library by a client and by others at once, checked against what the client's
//! situation predicts. The end-to-end tests use this on the shipped models too.

use std::collections::BTreeMap;

use dpi_engine::harness::{
    ExceptionKind, Harness, ObjectId, Observation, ObservedObject, Request, Step, StepResult,
};
use dpi_engine::protocol::{Named, Outcome, Protocol, Sharing, Situation};
use dpi_engine::signature::{Access, Operation, OperationId};
use fastrand::Rng;

const ACTIONS: usize = 40;

/// The client's calls, by what was predicted of them.
#[derive(Debug, Default)]
pub struct Tally {
    pub calls: usize,
    /// With exactly one outcome.
    pub certain: usize,
    /// With no prediction.
    pub silent: usize,
    /// The calls that others made in between.
    pub foreign: usize,
}

/// Panics at the first real outcome or state that the prediction lacks.
pub fn check_random_runs(protocol: &Protocol, harness: &mut dyn Harness, runs: u64) -> Tally {
    let mut tally = Tally::default();
    for seed in 0..runs {
        let mut walk = Walk {
            protocol,
            harness,
            random: Rng::with_seed(seed),
            trace: Vec::new(),
            heap: Vec::new(),
            situation: protocol.empty(),
            names: BTreeMap::new(),
            disturbed: false,
            log: Vec::new(),
        };
        (0..ACTIONS).try_for_each(|_| walk.act(&mut tally));
    }
    tally
}

struct Walk<'a> {
    protocol: &'a Protocol,
    harness: &'a mut dyn Harness,
    random: Rng,
    trace: Vec<Step>,
    heap: Vec<ObservedObject>,
    situation: Situation,
    /// The client's objects. All the rest belong to others.
    names: BTreeMap<ObjectId, Named>,
    /// Others have acted since the situation last took that into account.
    disturbed: bool,
    log: Vec<String>,
}

impl Walk<'_> {
    /// `None` ends the run.
    fn act(&mut self, tally: &mut Tally) -> Option<()> {
        match self.random.u8(..20) {
            0..10 => self.own_call(tally)?,
            10..15 => tally.foreign += self.foreign_call(None).iter().count(),
            15 => tally.foreign += self.lend().iter().count(),
            16 | 17 => _ = self.release(),
            18 => _ = self.adopt(),
            _ => _ = self.start_afresh(),
        }
        if !self.disturbed {
            for object in &self.heap {
                let admitted = |&name| self.situation.admits(name, object.predicates);
                assert!(
                    self.names.get(&object.id).is_none_or(admitted),
                    "{object:?} is not admitted{}",
                    self.report()
                );
            }
        }
        Some(())
    }

    fn own_call(&mut self, tally: &mut Tally) -> Option<()> {
        let chosen =
            self.choose(|walk, operation, _, id| !operation.environment && walk.names.contains_key(&id));
        let Some((step, seen)) = chosen.and_then(|step| self.run(step, "client")) else { return Some(()) };
        let arguments: Vec<Named> = step.objects.iter().map(|id| self.names[id]).collect();
        let sharing =
            if self.disturbed || self.random.u8(..8) == 0 { Sharing::Shared } else { Sharing::Private };
        let prediction = self.protocol.call(&self.situation, step.operation, &arguments, sharing);
        tally.calls += 1;
        tally.certain += usize::from(prediction.outcomes.len() == 1);
        tally.silent += usize::from(prediction.outcomes.is_empty());
        let Some(outcome) = prediction.outcomes.iter().find(|outcome| came_true(outcome, &seen)) else {
            // A prediction leaves out the endings that need a hazard.
            assert!(
                prediction.outcomes.is_empty() || self.is_hazardous(),
                "{prediction:#?}{}",
                self.report()
            );
            return None;
        };
        self.names.retain(|_, name| outcome.situation.class(*name).is_some());
        self.names.extend(seen.created.iter().zip(&outcome.created).filter_map(|(&id, &name)| id.zip(name)));
        (self.situation, self.disturbed) = (outcome.situation.clone(), false);
        self.commit(step, seen)
    }

    fn foreign_call(&mut self, lent: Option<ObjectId>) -> Option<()> {
        let step = self.choose(|walk, operation, access, id| match access {
            _ if !walk.names.contains_key(&id) => true,
            Access::Shared => true,
            Access::Exclusive => operation.environment || lent == Some(id),
            Access::Owned => false,
        })?;
        let (step, seen) = self.run(step, "others").filter(|(_, seen)| !stops(seen))?;
        self.disturbed = true;
        self.commit(step, seen)
    }

    fn lend(&mut self) -> Option<()> {
        let (&id, &name) = self.random.choice(&self.names)?;
        self.log.push(format!("lend {id:?}"));
        let made = self.foreign_call(Some(id));
        self.situation = self.protocol.interfere(&self.situation, Some((name, Access::Exclusive)));
        self.disturbed = false;
        made
    }

    fn release(&mut self) -> Option<()> {
        let (&id, &name) = self.random.choice(&self.names)?;
        self.catch_up();
        self.situation = self.protocol.release(&self.situation, name)?;
        self.log.push(format!("release {id:?}"));
        self.names.remove(&id).map(drop)
    }

    /// The client comes by one of the others' objects.
    fn adopt(&mut self) -> Option<()> {
        let object = self.pick().filter(|object| !self.names.contains_key(&object.id))?;
        let owners: Vec<Option<Named>> =
            object.references.iter().map(|&id| self.names.get(&id?).copied()).collect();
        self.catch_up();
        let adopted = owners
            .iter()
            .flatten()
            .filter_map(|&owner| self.protocol.adopt(&self.situation, object.class, owner));
        let (situation, name) =
            adopted.into_iter().find(|(situation, name)| situation.references(*name) == owners)?;
        self.log.push(format!("adopt {:?}", object.id));
        self.situation = situation;
        self.names.insert(object.id, name);
        Some(())
    }

    /// The client forgets everything, and knows only the class of one object.
    fn start_afresh(&mut self) -> Option<()> {
        let object = self.pick()?;
        let (situation, name) = self.protocol.unknown(object.class)?;
        self.log.push(format!("know only {:?}", object.id));
        (self.situation, self.disturbed) = (situation, false);
        self.names.clear();
        let mut pending = vec![(object.id, name)];
        while let Some((id, name)) = pending.pop() {
            self.names.insert(id, name);
            let real = &self.heap.iter().find(|object| object.id == id)?.references;
            pending.extend(
                real.iter().zip(self.situation.references(name)).filter_map(|(&id, name)| id.zip(name)),
            );
        }
        Some(())
    }

    /// Any object that a client could be handed.
    fn pick(&mut self) -> Option<ObservedObject> {
        let object = self.random.choice(&self.heap)?.clone();
        let predicates = &self.protocol.signature().class(object.class).predicates;
        let dropped = predicates.iter().position(|predicate| predicate.name == "dropped");
        let exists = dropped.is_none_or(|bit| object.predicates >> bit & 1 == 0);
        (exists && !self.is_lent_out(&object)).then_some(object)
    }

    /// Whether the language rejects every call on the object alone, as while something borrows it exclusively.
    fn is_lent_out(&mut self, object: &ObservedObject) -> bool {
        let operations = (0..).map(OperationId).zip(&self.protocol.signature().operations);
        let takes_it = |operation: &Operation| {
            !operation.environment
                && matches!(&operation.parameters[..], [only] if only.class == object.class)
        };
        let mut calls = operations.filter(|(_, operation)| takes_it(operation)).peekable();
        calls.peek().is_some()
            && calls.all(|(operation, _)| {
                self.observe(&Step { operation, objects: vec![object.id], sample: 0 }).is_none()
            })
    }

    fn catch_up(&mut self) {
        if std::mem::take(&mut self.disturbed) {
            self.situation = self.protocol.interfere(&self.situation, None);
        }
    }

    /// A call whose arguments are all `allowed`. There is one group of objects at a time, as in mining.
    fn choose(&mut self, allowed: impl Fn(&Self, &Operation, Access, ObjectId) -> bool) -> Option<Step> {
        let mut random = self.random.fork();
        let operations = &self.protocol.signature().operations;
        (0..4 * operations.len()).find_map(|_| {
            let id = random.usize(..operations.len());
            let operation = &operations[id];
            let exists = |class| self.heap.iter().any(|object| object.class == class);
            if operation.parameters.is_empty() && operation.results.iter().copied().any(exists) {
                return None;
            }
            let argument = |parameter: &dpi_engine::signature::Parameter| {
                let fitting = self.heap.iter().filter(|object| object.class == parameter.class);
                let ids = fitting
                    .map(|object| object.id)
                    .filter(|&id| allowed(self, operation, parameter.access, id));
                random.choice(ids.collect::<Vec<_>>())
            };
            let objects = operation.parameters.iter().map(argument).collect::<Option<_>>()?;
            Some(Step { operation: OperationId(id as u16), objects, sample: random.u16(..operation.samples) })
        })
    }

    /// What the step would do next. `None` if it is refused.
    fn observe(&mut self, step: &Step) -> Option<Observation> {
        let request = Request {
            trace: [&self.trace[..], std::slice::from_ref(step)].concat(),
            observe_from: self.trace.len(),
        };
        self.harness.run(&[request]).unwrap().pop()?.pop().filter(|seen| seen.result != StepResult::Refused)
    }

    fn run(&mut self, step: Step, actor: &str) -> Option<(Step, Observation)> {
        let seen = self.observe(&step)?;
        let name = &self.protocol.signature().operation(step.operation).name;
        self.log.push(format!("{actor}: {name} {:?} -> {:?} {:?}", step.objects, seen.result, seen.created));
        Some((step, seen))
    }

    fn commit(&mut self, step: Step, seen: Observation) -> Option<()> {
        if !stops(&seen) {
            self.trace.push(step);
            self.heap = seen.heap;
        }
        Some(())
    }

    fn is_hazardous(&self) -> bool {
        self.heap.iter().any(|object| {
            let predicates = &self.protocol.signature().class(object.class).predicates;
            predicates
                .iter()
                .enumerate()
                .any(|(bit, predicate)| predicate.hazard && object.predicates >> bit & 1 == 1)
        })
    }

    fn report(&self) -> String {
        let model = &self.protocol.store().model;
        format!("\n{model}, after\n{}\nwith {:?}\nin {:?}", self.log.join("\n"), self.names, self.situation)
    }
}

fn came_true(outcome: &Outcome, seen: &Observation) -> bool {
    let ends_alike = match (&seen.result, &outcome.exception) {
        (StepResult::Returned(value), None) => *value == outcome.returned,
        (StepResult::Raised(real), Some(predicted)) => real.name == predicted.name,
        _ => false,
    };
    ends_alike
        && seen
            .created
            .iter()
            .zip(&outcome.created)
            .all(|(real, predicted)| real.is_some() == predicted.is_some())
}

fn stops(seen: &Observation) -> bool {
    matches!(&seen.result, StepResult::Raised(exception) if matches!(exception.kind, ExceptionKind::Blocks | ExceptionKind::Abort))
}
