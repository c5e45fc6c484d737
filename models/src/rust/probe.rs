//! Predicates that ask how a call would end if it came next. Each is answered by replaying the trace with that call after it.

use dpi_checker::binding::TypeKind;
use dpi_engine::harness::{ObjectId, Observation, ObservedObject, Request, Step, StepResult};
use dpi_engine::signature::{ClassId, OperationId};
use indexmap::IndexSet;

use crate::description::{Call, Description, Probe, Test};
use crate::process::ends_trace;

pub(super) struct Probes<'a> {
    description: &'a Description,
    probes: Vec<ClassProbe<'a>>,
    /// The classes whose objects borrow, each with its `drop`.
    borrowers: Vec<(ClassId, OperationId)>,
}

struct ClassProbe<'a> {
    class: ClassId,
    bit: usize,
    call: &'a Call,
    probe: &'a Probe,
    /// The bit that marks an object of the class as dropped.
    dropped: u16,
}

/// One predicate of one object in one observation.
pub(super) struct Question {
    request: usize,
    observation: usize,
    object: usize,
    probe: usize,
    /// How many of the request's steps lead to the observation, and the steps to take from there.
    after: usize,
    steps: Vec<Step>,
    /// Which of the [`requests`] answers it.
    reply: usize,
}

/// The traces that answer the questions. Those that try the same call share one.
pub(super) fn requests(original: &[Request], questions: &mut [Question]) -> Vec<Request> {
    let mut traces = IndexSet::new();
    for question in questions {
        let trace = [&original[question.request].trace[..question.after], &question.steps].concat();
        (question.reply, _) = traces.insert_full(trace);
    }
    traces.into_iter().map(|trace| Request { observe_from: trace.len() - 1, trace }).collect()
}

impl<'a> Probes<'a> {
    pub(super) fn of(description: &'a Description) -> Self {
        let mut probes = Vec::new();
        for (index, ty) in description.classes() {
            let dropped = ty
                .predicates
                .iter()
                .position(|it| matches!(it.test, Test::Dropped))
                .map_or(0, |bit| 1 << bit);
            for (bit, predicate) in ty.predicates.iter().enumerate() {
                let Test::Probe(probe) = &predicate.test else { continue };
                let class = description.class(index);
                probes.extend(description.probed(index, probe).map(|call| ClassProbe {
                    class,
                    bit,
                    call,
                    probe,
                    dropped,
                }));
            }
        }
        let borrower = |call: &Call| {
            let ty = &description.types[call.roles.first()?.ty];
            let borrows = !ty.lifetimes.is_empty() || ty.is(TypeKind::Scope);
            ty.class.zip(call.operation).filter(|_| borrows && call.function == "drop")
        };
        Self { description, probes, borrowers: description.operations().filter_map(borrower).collect() }
    }

    pub(super) fn questions(&self, requests: &[Request], answers: &[Vec<Observation>]) -> Vec<Question> {
        let mut questions = Vec::new();
        for (request, answer) in answers.iter().enumerate() {
            for (observation, seen) in answer.iter().enumerate().filter(|(_, seen)| !ends_trace(&seen.result))
            {
                let after = requests[request].observe_from + observation + 1;
                for (object, subject) in seen.heap.iter().enumerate() {
                    for (probe, asked) in self.probes.iter().enumerate() {
                        let steps = self.step(asked, subject, &seen.heap).map(|step| vec![step]);
                        questions.extend(steps.map(|steps| Question {
                            request,
                            observation,
                            object,
                            probe,
                            after,
                            steps,
                            reply: 0,
                        }));
                    }
                }
            }
        }
        questions
    }

    /// Sets the predicates, and returns the questions to ask again once what borrows their objects has been dropped.
    pub(super) fn answer(
        &self,
        questions: Vec<Question>,
        replies: &[Vec<Observation>],
        answers: &mut [Vec<Observation>],
    ) -> Vec<Question> {
        let mut again = Vec::new();
        for mut question in questions {
            let ClassProbe { probe, bit, .. } = self.probes[question.probe];
            let heap = &mut answers[question.request][question.observation].heap;
            let counts =
                |name: Option<&String>| probe.with.as_ref().is_none_or(|wanted| name == Some(wanted));
            let holds = match replies[question.reply].last().map(|seen| &seen.result) {
                Some(StepResult::Returned(value)) => probe.succeeds && counts(value.as_ref()),
                Some(StepResult::Raised(exception)) => !probe.succeeds && counts(Some(&exception.name)),
                Some(StepResult::Refused) if question.steps.len() == 1 => {
                    question.steps.splice(..0, self.releases(&question.steps[0].objects, heap));
                    again.extend((question.steps.len() > 1).then_some(question));
                    continue;
                }
                Some(StepResult::Refused) | None => false,
            };
            heap[question.object].predicates |= u16::from(holds) << bit;
        }
        again
    }

    /// A parameter is the object itself, what it references, the oldest that references it or shares
    /// a hidden object with it, or a global.
    fn step(&self, probe: &ClassProbe, object: &ObservedObject, heap: &[ObservedObject]) -> Option<Step> {
        if object.class != probe.class || object.predicates & probe.dropped != 0 {
            return None;
        }
        let argument = |ty: usize| {
            let of_class = || heap.iter().filter(move |other| other.class == self.description.class(ty));
            let shares = |other: &&ObservedObject| {
                other.references.iter().flatten().any(|&target| reaches(heap, object, target))
            };
            let related = of_class()
                .find(|other| reaches(heap, object, other.id))
                .or_else(|| of_class().find(|other| reaches(heap, other, object.id)))
                .or_else(|| of_class().find(shares));
            related
                .or_else(|| of_class().next().filter(|_| self.description.types[ty].is_global()))
                .map(|other| other.id)
        };
        let objects = probe.call.roles.iter().map(|role| argument(role.ty)).collect::<Option<_>>()?;
        Some(Step { operation: probe.call.operation?, objects, sample: 0 })
    }

    /// Drops the borrowers of `objects`, the newest first.
    fn releases(&self, objects: &[ObjectId], heap: &[ObservedObject]) -> Vec<Step> {
        let release = |other: &ObservedObject| {
            let (_, operation) = *self.borrowers.iter().find(|(class, _)| *class == other.class)?;
            let is_in_the_way =
                !objects.contains(&other.id) && objects.iter().any(|&object| reaches(heap, other, object));
            is_in_the_way.then(|| Step { operation, objects: vec![other.id], sample: 0 })
        };
        heap.iter().rev().filter_map(release).collect()
    }
}

fn reaches(heap: &[ObservedObject], from: &ObservedObject, to: ObjectId) -> bool {
    from.id == to
        || heap.iter().any(|next| from.references.contains(&Some(next.id)) && reaches(heap, next, to))
}
