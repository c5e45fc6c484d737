//! The universal client: random calls on random snapshots.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::{Experiment, Explorer, Start};
use crate::harness::{ObjectId, Step};
use crate::heap::{Heap, PerObject};
use crate::mine::MineError;
use crate::signature::{Access, Operation, OperationId};

/// A random client adds at most about this many objects to the heap that it starts from.
const CROWD: u8 = 14;

/// How many calls are drawn before the snapshots that they lead to can be drawn from.
const ROUND: usize = 128;

/// How one random client picks its calls.
pub(crate) struct Chooser {
    /// For each operation. Clients that each favour a few operations reach deeper than even ones do.
    weights: Vec<u32>,
    /// It creates nothing in a heap with this many objects.
    crowd: usize,
    /// The object last used or created, which is preferred, since a protocol takes several calls.
    pub focus: Option<ObjectId>,
}

/// `Rng::usize` would differ between platforms.
pub(crate) fn below(random: &mut Rng, bound: usize) -> usize {
    random.u64(..bound as u64) as usize
}

impl Explorer<'_> {
    /// A client for a heap. It favours the operations that are known to lead somewhere.
    pub fn chooser(&mut self, start: &Heap) -> Chooser {
        const WEIGHTS: [u32; 5] = [1, 8, 16, 16, 48];
        let weight = |(operation, _)| {
            let favour = if self.repository.experience.is_effective(operation) { 4 } else { 1 };
            favour * WEIGHTS[below(&mut self.random, WEIGHTS.len())]
        };
        let weights = self.signature.operations().map(weight).collect();
        let crowd =
            (start.objects().len() + usize::from(self.random.u8(2..=CROWD))).min(2 * usize::from(CROWD));
        Chooser { weights, crowd, focus: None }
    }

    /// Draws calls until the threshold of redundant ones is reached. A call with a new rule adds its snapshot.
    pub(super) fn run_universal_client(&mut self) -> Result<(), MineError> {
        let mut snapshots = std::mem::take(&mut self.snapshots);
        let mut tried = FxHashSet::default();
        let mut redundant = 0;
        while redundant < self.options.threshold && self.has_budget() {
            let mut chooser = self.chooser(&Heap::default());
            let mut drawn = Vec::new();
            for _ in 0..ROUND.min(4 * snapshots.len()) {
                let index = below(&mut self.random, snapshots.len());
                let steps = self.draw(&mut chooser, &snapshots[index].heap, 1);
                if steps.first().is_some_and(|step| tried.insert((index, step.clone()))) {
                    drawn.push((&snapshots[index], steps));
                } else {
                    redundant += 1;
                }
            }
            let experiments: Vec<_> = (drawn.into_iter())
                .map(|(from, steps)| Experiment {
                    prefix: &from.trace,
                    start: Start::Known(&from.heap),
                    steps,
                })
                .collect();
            let learned = self.perform(&experiments)?;
            redundant +=
                learned.iter().filter(|calls| !calls.iter().any(|call| call.lesson.new_rule)).count();
            snapshots.append(&mut self.snapshots);
        }
        Ok(())
    }

    /// About `count` random steps on the objects of a heap. One that creates objects may come several
    /// times in a row, so that they are not taken to be singular.
    pub fn draw(&mut self, chooser: &mut Chooser, heap: &Heap, count: usize) -> Vec<Step> {
        let mut alive: PerObject<_> = heap.objects().iter().map(|object| (object.id, object.class)).collect();
        let mut steps = Vec::new();
        let mut population = alive.len();
        while steps.len() < count {
            let offered = |operation: &Operation| {
                operation
                    .parameters
                    .iter()
                    .all(|parameter| alive.iter().any(|object| object.1 == parameter.class))
                    && (operation.results.is_empty() || population < chooser.crowd)
                    && (!operation.parameters.is_empty() || self.limits.has_room(heap, operation))
            };
            let choices: Vec<(OperationId, u32)> = (self.signature.operations().zip(&chooser.weights))
                .filter_map(|((id, operation), &weight)| offered(operation).then_some((id, weight)))
                .collect();
            let Some(id) = pick(&mut self.random, &choices) else { break };
            let operation = self.signature.operation(id);

            let mut objects = Vec::new();
            for parameter in &operation.parameters {
                let free = |id| {
                    !objects.contains(&id)
                        || operation.parameters.iter().all(|any| any.access == Access::Shared)
                };
                let choices: PerObject<(ObjectId, u32)> = (alive.iter())
                    .filter(|&&(id, class)| class == parameter.class && free(id))
                    .map(|&(id, _)| (id, if chooser.focus == Some(id) { alive.len() as u32 } else { 1 }))
                    .collect();
                let Some(object) = pick(&mut self.random, &choices) else { return steps };
                objects.push(object);
                if parameter.access == Access::Owned {
                    alive.retain(|other| other.0 != object);
                }
            }
            if let Some(&callee) = objects.first().filter(|_| self.random.bool()) {
                chooser.focus = Some(callee);
            }

            let repeats = self.options.heuristics.repeated_creation
                && !operation.results.is_empty()
                && !objects.is_empty()
                && self.random.u8(..4) == 0;
            for _ in 0..if repeats { self.random.u8(2..=3) } else { 1 } {
                steps.push(Step {
                    operation: id,
                    objects: objects.clone(),
                    sample: self.random.u16(..operation.samples),
                });
                population += operation.results.len();
            }
            if operation.parameters.is_empty() {
                break;
            }
        }
        steps
    }
}

fn pick<T: Copy>(random: &mut Rng, weighted: &[(T, u32)]) -> Option<T> {
    let total: u32 = weighted.iter().map(|choice| choice.1).sum();
    let mut ticket = random.u32(..total.max(1));
    weighted.iter().find_map(|&(choice, weight)| match ticket.checked_sub(weight) {
        Some(rest) => {
            ticket = rest;
            None
        }
        None => Some(choice),
    })
}
