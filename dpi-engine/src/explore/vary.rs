//! Variation: editing the trace of a call that taught something, to find the calls next to it.
//!
//! Predicates hide state, such as a length, so that two snapshots of one canonical form can differ.
//! Completion visits only the first. An edited trace keeps most of the hidden state of its original.

use rustc_hash::{FxHashMap, FxHashSet};

use super::experience::Sighting;
use super::repository::Lesson;
use super::{BATCH, Experiment, Explorer, Start};
use crate::harness::{ObjectId, Step};
use crate::mine::MineError;
use crate::rule::Event;
use crate::signature::{Access, Signature};

#[derive(Default)]
pub(super) struct Leads {
    /// The minimal calls of a family, which may shrink further, or change when a step is taken twice.
    minimal: Vec<(usize, Vec<Event>)>,
    /// Calls with objects that may turn out to be repeatable.
    pioneers: Vec<Pioneer>,
    /// How often each sighting has been tried for.
    attempts: FxHashMap<Sighting, u8>,
}

/// How many traces are tried before an object is taken to have no twin.
const ATTEMPTS: u8 = 3;

struct Pioneer {
    object: ObjectId,
    wanted: Sighting,
    trace: Vec<Event>,
}

/// A step of an edited trace, on the original's objects or on their twins.
struct Edited<'a> {
    event: &'a Event,
    /// It is a second copy: it creates twins, and uses the twins that there are.
    copy: bool,
}

impl Explorer<'_> {
    pub(super) fn note_leads<'e>(&mut self, lesson: &Lesson, trace: impl Iterator<Item = &'e Event> + Clone) {
        if let Some(family) = lesson.minimal.filter(|_| self.options.heuristics.completion) {
            self.leads.minimal.push((family, trace.clone().cloned().collect()));
        }
        for &(object, wanted) in lesson.pioneers.iter().filter(|_| self.options.heuristics.repeated_creation)
        {
            if !self.repository.experience.has_seen(wanted) {
                self.leads.pioneers.push(Pioneer { object, wanted, trace: trace.clone().cloned().collect() });
            }
        }
    }

    /// Runs the variations of some leads. Returns whether there were any.
    pub(super) fn follow_leads(&mut self) -> Result<bool, MineError> {
        let minimal = self.take_minimal_leads();
        let pioneers = if minimal.is_empty() { self.take_pioneers() } else { Vec::new() };
        let twinned: Vec<_> = (pioneers.iter())
            .map(|pioneer| {
                (
                    history(self.signature, &pioneer.trace, pioneer.object),
                    resampled(self.signature, &pioneer.trace),
                )
            })
            .collect();

        let variants: Vec<_> = minimal.iter().map(|trace| resampled(self.signature, trace)).collect();

        let mut experiments = Vec::new();
        for (trace, variants) in minimal.iter().zip(&variants) {
            for (index, event) in trace.iter().enumerate() {
                let times = |times| move |other| if other == index { times } else { 1 };
                experiments.extend(experiment(trace, &edit(trace, times(0))));
                // A step that creates nothing may fill something, for which another sample may leave more room.
                let variants =
                    if event.created.is_empty() { &variants[..] } else { std::slice::from_ref(trace) };
                experiments.extend(
                    variants.iter().filter_map(|variant| experiment(trace, &edit(variant, times(2)))),
                );
            }
        }
        for (pioneer, (history, traces)) in pioneers.iter().zip(&twinned) {
            for trace in traces {
                experiments.extend(experiment(
                    &pioneer.trace,
                    &edit(trace, |index| 1 + usize::from(history[index])),
                ));
            }
        }
        self.history.leave_out_repeats(&mut experiments);
        self.perform(&experiments)?;
        Ok(!minimal.is_empty() || !pioneers.is_empty())
    }

    /// The shortest lead of each family, whose variations often make the family's other leads obsolete.
    fn take_minimal_leads(&mut self) -> Vec<Vec<Event>> {
        let mut leads = std::mem::take(&mut self.leads.minimal);
        leads.retain(|(family, trace)| self.repository.is_example(*family, trace));
        leads.sort_by_key(|(_, trace)| trace.len());
        let mut families = FxHashSet::default();
        let taken =
            leads.extract_if(.., |(family, _)| families.len() < BATCH / 8 && families.insert(*family));
        let taken = taken.map(|(_, trace)| trace).collect();
        self.leads.minimal = leads;
        taken
    }

    /// One pioneer for each sighting that is still wanted.
    fn take_pioneers(&mut self) -> Vec<Pioneer> {
        let Leads { pioneers, attempts, .. } = &mut self.leads;
        pioneers.retain(|lead| {
            !self.repository.experience.has_seen(lead.wanted) && attempts.get(&lead.wanted) != Some(&ATTEMPTS)
        });
        let mut wanted = FxHashSet::default();
        let taken: Vec<_> =
            pioneers.extract_if(.., |lead| wanted.len() < BATCH && wanted.insert(lead.wanted)).collect();
        taken.iter().for_each(|lead| *attempts.entry(lead.wanted).or_default() += 1);
        taken
    }
}

/// The trace with each sample of its first step, which may set a capacity.
fn resampled(signature: &Signature, trace: &[Event]) -> Vec<Vec<Event>> {
    let with_sample = |sample| {
        let mut trace = trace.to_vec();
        trace[0].step.sample = sample;
        trace
    };
    (0..signature.operation(trace[0].step.operation).samples).map(with_sample).collect()
}

/// The trace with each step taken `times(index)` times.
fn edit(trace: &[Event], times: impl Fn(usize) -> usize) -> Vec<Edited<'_>> {
    let copies = |(index, event)| (0..times(index)).map(move |turn| Edited { event, copy: turn > 0 });
    trace.iter().enumerate().flat_map(copies).collect()
}

/// For each step, whether it must be taken twice to give `object` a twin before the last step.
fn history(signature: &Signature, trace: &[Event], object: ObjectId) -> Vec<bool> {
    let mut lineage = vec![object];
    let mut history = vec![false; trace.len()];
    for (index, event) in trace.iter().enumerate().rev().skip(1) {
        let creates = event.new_objects().any(|id| lineage.contains(&id));
        history[index] = creates || event.step.objects.iter().any(|id| lineage.contains(id));
        if creates {
            let arguments =
                event.step.objects.iter().zip(&signature.operation(event.step.operation).parameters);
            lineage.extend(
                arguments.filter(|(_, parameter)| parameter.access == Access::Owned).map(|(&id, _)| id),
            );
        }
    }
    history
}

/// Numbers the objects of an edited trace anew, on the guess that each step creates what it did
/// before, and drops the steps whose objects no step creates any more.
fn experiment<'a>(original: &'a [Event], edited: &[Edited]) -> Option<Experiment<'a>> {
    let mut ids: FxHashMap<(ObjectId, bool), ObjectId> = FxHashMap::default();
    let mut steps = Vec::new();
    for &Edited { event, copy } in edited {
        let find = |&id: &ObjectId| ids.get(&(id, copy)).or(ids.get(&(id, false))).copied();
        let Some(objects) = event.step.objects.iter().map(find).collect() else { continue };
        steps.push(Step { objects, ..event.step });
        let mut created: Vec<ObjectId> = event.new_objects().collect();
        created.sort_unstable();
        for id in created {
            ids.insert((id, copy), ObjectId(u16::try_from(ids.len()).ok()?));
        }
    }
    // The original's last step may block, so it is never part of a prefix.
    let unchanged =
        original[..original.len() - 1].iter().zip(&steps).take_while(|(old, new)| old.step == **new).count();
    steps.drain(..unchanged);
    let start = Start::Unknown { repeated: 0 };
    (!steps.is_empty()).then_some(Experiment { prefix: &original[..unchanged], start, steps })
}
