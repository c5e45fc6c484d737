//! Loops: a few precise passes, then one over the joined paths, in which what the loop changes is unknown.

use std::ops::Range;

use super::Interpreter;
use super::cluster::Cluster;
use super::doubt::Weight;
use super::facts::Fact;
use super::flow::Run;
use super::join::{INFORMATIVE, OWNING};
use super::pattern::Matches;
use super::state::State;
use super::symbol::hash_of;
use crate::ir::{BlockId, Body, Loop, Terminator};

/// Passes before a loop's paths are widened: enough to see an object kept from one turn to the next.
const PRECISE_PASSES: u8 = 2;
/// The same, for a loop over a short list of known length.
const COUNTED_PASSES: u8 = 5;

/// One pass over a loop.
pub(super) struct Pass {
    pub head: BlockId,
    number: u8,
    /// The first block that decides anything.
    decision: Option<BlockId>,
    /// It is a `for` or a `while`, which that decision ends.
    conditional: bool,
    identity: u64,
    /// How many waits were on record at the decision.
    waits: usize,
}

impl Pass {
    /// Casts doubt on the paths that end the loop after this number of turns, when others go on.
    pub fn decide(&mut self, block: BlockId, sides: &mut Matches, waits: usize) {
        if self.decision != Some(block) {
            return;
        }
        self.waits = waits;
        if self.conditional && !sides.yes.is_empty() {
            let weight = if self.number == 0 { Weight::Weak } else { Weight::Count };
            sides.no.iter_mut().for_each(|state| state.doubt_turns(self.identity, self.number, weight));
        }
    }
}

impl Interpreter<'_> {
    pub(super) fn run_loop(&mut self, run: &mut Run, head: BlockId, shape: Loop) {
        let (seed, blocks) = (self.frame().seed, head..shape.end);
        let outside = |run: &Run| {
            let waiting = run.pending.iter().filter(|(id, _)| !blocks.contains(id));
            run.exits.len() + waiting.map(|(_, states)| states.len()).sum::<usize>()
        };
        let (left_before, outer) = (outside(run), std::mem::take(&mut self.counted));
        let mut pass = self.first_pass(run.body, head, shape);
        let (mut seen, mut turned, mut waited) = (Vec::<State>::new(), Vec::new(), None);
        let entry = run.pending.get(&head).cloned().unwrap_or_default();
        loop {
            self.set_seed(hash_of((seed, head, pass.number)));
            let arrived = run.pending.remove(&head).unwrap_or_default();
            let (states, last) = self.admit_to_pass(arrived, &seen, pass.number);
            if states.is_empty() {
                break;
            }
            seen.extend(states.iter().cloned());
            run.send(head, states);
            let before = self.waits.len();
            pass.waits = before;
            self.run_blocks(run, head, shape.end, Some(&mut pass));
            waited = waited.or((pass.waits > before).then_some(before));
            for state in run.pending.get_mut(&head).into_iter().flatten() {
                // What a turn learnt of calls and of shared memory need not hold in the next.
                let lasts = |fact: &&Fact| seen[0].facts.contains(fact) || self.is_settled(fact.symbol);
                state.facts = state.facts.iter().filter(lasts).copied().collect();
                turned.extend((!state.unlikely).then(|| state.clusters.clone()));
            }
            if last {
                run.pending.remove(&head);
                break;
            }
            pass.number += 1;
        }
        self.counted = outer;
        self.set_seed(seed);
        let before: Vec<&Cluster> = entry.iter().flat_map(|state| state.clusters.iter()).collect();
        let after: Vec<&Cluster> = turned.iter().flat_map(|clusters| clusters.iter()).collect();
        weigh_turns(run, pass.identity, &before, if turned.is_empty() { &before } else { &after });
        let stuck = outside(run) == left_before && !self.effort.is_spent();
        if let Some(wait) =
            waited.filter(|_| stuck && (shape.ends_only_by_condition || has_one_exit(run.body, &blocks)))
        {
            self.endless_loop(wait, run.body, shape);
        }
    }

    fn first_pass(&self, body: &Body, head: BlockId, shape: Loop) -> Pass {
        let text = self.text(self.frame().function, shape.span);
        let keyword = text
            .strip_prefix('\'')
            .and_then(|rest| rest.split_once(':'))
            .map_or(text, |(_, rest)| rest.trim_start());
        let decides = |id: &BlockId| {
            matches!(
                body.blocks[id.0 as usize].terminator,
                Terminator::Branch { .. } | Terminator::Test { .. }
            )
        };
        let decision = (head.0..shape.end.0).map(BlockId).find(decides);
        Pass {
            head,
            number: 0,
            decision,
            conditional: !keyword.starts_with("loop"),
            identity: hash_of((self.frame().seed, head)),
            waits: 0,
        }
    }

    /// The paths that an earlier pass has not covered, and whether this pass is the last.
    fn admit_to_pass(&mut self, arrived: Vec<State>, seen: &[State], number: u8) -> (Vec<State>, bool) {
        self.moment = self.frame().seed;
        let mut states = self.merge(arrived);
        states.retain(|state| seen.iter().all(|earlier| !self.is_within(earlier, state, INFORMATIVE)));
        let counted = std::mem::take(&mut self.counted) && !self.effort.is_strained();
        let precise = match (counted, states.iter().any(|state| !state.clusters.is_empty())) {
            (true, _) => COUNTED_PASSES,
            (false, true) => PRECISE_PASSES,
            (false, false) => 1,
        };
        if number < precise { (states, false) } else { (self.widen(seen, states), true) }
    }

    /// Joins each path with the earlier ones that own the same objects, which forgets what the loop changes.
    fn widen(&mut self, seen: &[State], states: Vec<State>) -> Vec<State> {
        let mut widened: Vec<State> = Vec::new();
        for mut state in states {
            for earlier in seen {
                if self.is_within(earlier, &state, OWNING) {
                    state = self.join(&state, earlier);
                }
            }
            match widened.iter().position(|other| self.is_within(other, &state, OWNING)) {
                Some(index) => widened[index] = self.join(&widened[index], &state),
                None => widened.push(state),
            }
        }
        widened
    }

    fn set_seed(&mut self, seed: u64) {
        if let Some(frame) = self.frames.last_mut() {
            frame.seed = seed;
        }
    }
}

/// The number of turns is nothing to a cluster that is the same after a turn as before, and everything
/// to one that only changes state, as a channel does with each message.
fn weigh_turns(run: &mut Run, identity: u64, before: &[&Cluster], after: &[&Cluster]) {
    let among = |cluster: &Cluster, others: &[&Cluster]| others.iter().any(|other| other.is_same(cluster));
    let untouched = |cluster: &Cluster| {
        // The temporaries of the loop's condition are still alive, so the cluster may have more members than it had.
        let origins = || before.iter().filter(|it| cluster.has_members_of(it));
        match origins().map(|it| it.members.len()).max() {
            Some(size) if size < cluster.members.len() => {
                origins().any(|origin| origin.members.len() == size && among(origin, after))
            }
            _ => among(cluster, before) && among(cluster, after),
        }
    };
    // A cluster may look the same after a turn only because a larger one has shrunk to it.
    let may_have_shrunk = |cluster: &Cluster| {
        let mut larger =
            before.iter().filter(|it| it.members.len() > cluster.members.len() && it.has_members_of(cluster));
        larger.any(|it| !among(it, after))
    };
    let exits = run.exits.iter_mut().map(|(state, _)| state);
    for state in run.pending.values_mut().flatten().chain(exits) {
        if state.clusters.iter().any(|cluster| cluster.doubts.concern(identity)) {
            let clusters = state.clusters.edit().iter_mut();
            for cluster in clusters {
                if untouched(cluster) && !may_have_shrunk(cluster) {
                    cluster.doubts.dismiss(identity);
                } else if !cluster.held && before.iter().any(|other| other.same_members(cluster)) {
                    cluster.doubts.deepen(identity);
                }
            }
        }
    }
}

/// Whether there is one way out of the blocks, other than `?`.
fn has_one_exit(body: &Body, blocks: &Range<BlockId>) -> bool {
    let exits = body.blocks[blocks.start.0 as usize..blocks.end.0 as usize].iter().map(|block| match &block
        .terminator
    {
        Terminator::Try { .. } => 2,
        Terminator::Return(_) => 1,
        other => other.successors().into_iter().filter(|target| !blocks.contains(target)).count(),
    });
    exits.sum::<usize>() == 1
}
