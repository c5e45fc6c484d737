//! The traces that have been learned from. Variation comes upon the same ones again and again, and a
//! call teaches nothing the second time.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Experiment, Start};
use crate::fingerprint::mix;
use crate::harness::{ObjectId, Step};
use crate::rule::Event;

/// A hash of a trace's steps.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TraceId(u64);

impl TraceId {
    pub fn of(trace: &[Event]) -> Self {
        trace.iter().fold(Self(0), |id, event| id.then(&event.step))
    }

    fn then(self, step: &Step) -> Self {
        let call = mix(self.0, u32::from(step.operation.0) << 16 | u32::from(step.sample));
        Self(step.objects.iter().fold(call, |hash, object| mix(hash, object.0)))
    }
}

/// What became of a trace's last step.
enum Ending {
    /// The step is no part of the traces that go on from here.
    Refused,
    /// It blocked, aborted or left the limits.
    Final,
    Made {
        created: SmallVec<[Option<ObjectId>; 4]>,
        failed: bool,
    },
}

#[derive(Default)]
pub(super) struct History(FxHashMap<TraceId, Ending>);

impl History {
    pub fn record_refusal(&mut self, after: TraceId, step: &Step) {
        self.0.insert(after.then(step), Ending::Refused);
    }

    /// Returns the trace that ends with the call.
    pub fn record(&mut self, after: TraceId, event: &Event, goes_on: bool) -> TraceId {
        let made = || Ending::Made { created: SmallVec::from_slice(&event.created), failed: event.failed };
        let id = after.then(&event.step);
        self.0.insert(id, if goes_on { made() } else { Ending::Final });
        id
    }

    /// Keeps the experiments that take a new step, and has each observed from its first such step.
    /// A step is not new either if an earlier one of these experiments takes it.
    pub fn leave_out_repeats(&self, experiments: &mut Vec<Experiment>) {
        let mut planned = FxHashSet::default();
        experiments.retain_mut(|experiment| {
            let mut trace = TraceId::of(experiment.prefix);
            let mut first_new = None;
            for (index, step) in experiment.steps.iter().enumerate() {
                let longer = trace.then(step);
                match self.0.get(&longer) {
                    Some(Ending::Refused) => continue,
                    Some(Ending::Final) => break,
                    None if planned.insert(longer) => first_new = first_new.or(Some(index)),
                    Some(Ending::Made { .. }) | None => {}
                }
                trace = longer;
            }
            first_new.inspect(|&repeated| experiment.start = Start::Unknown { repeated }).is_some()
        });
    }

    /// The calls before an experiment's first new step, once all earlier experiments are recorded.
    /// `None` if the trace turned out to end among them.
    pub fn lead_up<'a>(&self, experiment: &Experiment<'a>) -> Option<Cow<'a, [Event]>> {
        let mut calls = Cow::Borrowed(experiment.prefix);
        let mut trace = None;
        for step in experiment.repeated_steps() {
            let longer = trace.unwrap_or_else(|| TraceId::of(&calls)).then(step);
            match self.0.get(&longer)? {
                Ending::Refused => continue,
                Ending::Final => return None,
                Ending::Made { created, failed } => {
                    calls.to_mut().push(Event {
                        step: step.clone(),
                        created: created.to_vec(),
                        failed: *failed,
                    });
                }
            }
            trace = Some(longer);
        }
        Some(calls)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signature::OperationId;

    fn step(operation: u16) -> Step {
        Step { operation: OperationId(operation), objects: Vec::new(), sample: 0 }
    }

    fn event(operation: u16) -> Event {
        Event { step: step(operation), created: Vec::new(), failed: false }
    }

    fn experiment(operations: &[u16]) -> Experiment<'static> {
        let steps = operations.iter().copied().map(step).collect();
        Experiment { prefix: &[], start: Start::Unknown { repeated: 0 }, steps }
    }

    #[test]
    fn only_new_steps_are_observed() {
        const REFUSED: u16 = 8;
        const BLOCKS: u16 = 9;
        let mut history = History::default();
        let first = history.record(TraceId::of(&[]), &event(0), true);
        history.record_refusal(first, &step(REFUSED));
        history.record(first, &event(BLOCKS), false);
        history.record(first, &event(1), true);

        let traces: [&[u16]; 5] = [&[0, 1], &[0, BLOCKS, 2], &[0, REFUSED, 1, 2], &[0, 1, 2], &[0, 1, 2, 3]];
        let mut experiments = traces.map(experiment).into();
        history.leave_out_repeats(&mut experiments);
        assert_eq!(Vec::from_iter(experiments.iter().map(Experiment::new_steps)), [[step(2)], [step(3)]]);
        assert_eq!(history.lead_up(&experiments[0]).unwrap()[..], [event(0), event(1)]);

        history.record(TraceId::of(&[event(0), event(1)]), &event(2), false);
        assert_eq!(history.lead_up(&experiments[1]), None);
    }
}
