//! Running a body: its blocks in order, each on all the paths that reach it.

use super::Interpreter;
use super::context::{Action, Frame, Here, Spot};
use super::locals::Locals;
use super::loops::Pass;
use super::pattern::Matches;
use super::state::{Paths, State};
use super::symbol::hash_of;
use super::value::Value;
use crate::cfg::Cfg;
use crate::ir::{
    Block, BlockId, Body, Expression, Local, Mutability, Span, Statement, StatementKind, Terminator,
};
use crate::program::Ty;
use std::collections::BTreeMap;

/// A body being run.
pub(super) struct Run<'b> {
    pub body: &'b Body,
    /// The paths that wait at each block.
    pub pending: BTreeMap<BlockId, Vec<State>>,
    pub exits: Paths,
    /// Empty, and kept for its allocation.
    spare: Vec<State>,
}

impl Run<'_> {
    pub fn send(&mut self, target: BlockId, states: impl IntoIterator<Item = State>) {
        let mut states = states.into_iter().filter(|state| !state.dead).peekable();
        if states.peek().is_some() {
            self.pending.entry(target).or_default().extend(states);
        }
    }
}

impl Interpreter<'_> {
    /// Runs a body from its entry, with its parameters and captures.
    pub(super) fn run_frame(&mut self, mut state: State, frame: Frame, locals: Vec<(Local, Value)>) -> Paths {
        let (code, body) = (frame.code.clone(), frame.body);
        let outer = (self.here, self.moment, self.counter, self.counted);
        state.frames.push(Locals::new(frame.seed as u32));
        self.frames.push(frame);
        for (local, value) in locals {
            self.fill(&mut state, local, value);
        }
        let body = &code.bodies[body.0 as usize];
        body.parameters.iter().for_each(|parameter| self.observe_variable(&state, *parameter));
        let mut run = Run {
            body,
            pending: BTreeMap::from([(BlockId(0), vec![state])]),
            exits: Vec::new(),
            spare: Vec::new(),
        };
        stacker::maybe_grow(256 << 10, 4 << 20, || {
            self.run_blocks(&mut run, BlockId(0), BlockId(body.blocks.len() as u32), None)
        });
        self.frames.pop();
        (self.here, self.moment, self.counter, self.counted) = outer;
        for (state, _) in &mut run.exits {
            state.frames.pop();
            state.handling = None;
        }
        self.merge_paths(run.exits)
    }

    pub(super) fn run_blocks(
        &mut self,
        run: &mut Run,
        mut next: BlockId,
        end: BlockId,
        mut pass: Option<&mut Pass>,
    ) {
        while let Some(id) = run.pending.range(next..).next().map(|(id, _)| *id).filter(|id| *id < end) {
            if self.effort.is_spent() {
                return run.pending.clear();
            }
            match run.body.blocks[id.0 as usize].heads {
                Some(inner) if pass.as_ref().is_none_or(|pass| pass.head != id) => {
                    stacker::maybe_grow(256 << 10, 4 << 20, || self.run_loop(run, id, inner));
                    next = inner.end;
                }
                _ => {
                    self.run_block(run, id, pass.as_deref_mut());
                    next = BlockId(id.0 + 1);
                }
            }
        }
    }

    fn arrive(&mut self, block: BlockId, index: usize, span: Span, asserted: bool) {
        let frame = self.frame();
        let statement = (frame.body.0, block.0, index as u32);
        let spot = Spot { function: frame.function, name: span, whole: span };
        self.moment = hash_of((frame.seed, statement));
        self.here = Here { spot, action: Action::Call, statement, asserted };
        self.counter = 0;
        self.effort.step();
    }

    fn run_block(&mut self, run: &mut Run, id: BlockId, pass: Option<&mut Pass>) {
        let block = &run.body.blocks[id.0 as usize];
        self.moment = hash_of((self.frame().seed, id));
        let arrived = run.pending.remove(&id).unwrap_or_default();
        let mut states = self.merge(arrived);
        let mut before = std::mem::take(&mut run.spare);
        for (index, statement) in block.statements.iter().enumerate() {
            let spare = std::mem::replace(&mut before, states);
            states = self.run_statement(&mut before, spare, id, index, statement);
        }
        run.spare = before;
        let mut sides = Matches::default();
        for state in states {
            self.arrive(id, block.statements.len(), run.body.span, false);
            self.terminate(run, state, block, &mut sides);
        }
        let (Terminator::Branch { yes, no, .. }
        | Terminator::Test { yes, no, .. }
        | Terminator::Configured { yes, no, .. }) = block.terminator
        else {
            return;
        };
        if let Some(pass) = pass {
            pass.decide(id, &mut sides, self.waits.len());
        }
        run.send(yes, sides.yes);
        run.send(no, sides.no);
    }

    /// Empties `states` into `after`, which is given only to spare an allocation.
    fn run_statement(
        &mut self,
        states: &mut Vec<State>,
        mut after: Vec<State>,
        block: BlockId,
        index: usize,
        statement: &Statement,
    ) -> Vec<State> {
        let (own, failures, count) = (self.frame().own, self.failures.len(), states.len());
        let calls = matches!(
            statement.kind,
            StatementKind::Let(
                _,
                Expression::Call { .. } | Expression::Method { .. } | Expression::Await { .. }
            )
        );
        let fallback = states.iter().find(|state| own && calls && !state.clusters.is_empty()).cloned();
        self.clock += u64::from(own);
        for state in states.drain(..) {
            self.arrive(block, index, statement.span, statement.asserted);
            self.execute(state, statement, &mut after);
        }
        after.retain(|state| !state.dead);
        after.iter_mut().for_each(|state| self.trim_heap(state));
        if let (true, true, Some(state)) = (after.is_empty(), self.failures.len() > failures, fallback) {
            after.push(self.resume(state, statement));
        }
        if after.len() > count { self.merge(after) } else { after }
    }

    /// Goes on past a certain failure with a clean slate, so that one bug does not hide the next.
    fn resume(&mut self, mut state: State, statement: &Statement) -> State {
        state.clusters = Default::default();
        state.unlikely = true;
        if let StatementKind::Let(local, _) = statement.kind {
            let unknown = self.fresh(Ty::Unknown);
            self.fill(&mut state, local, unknown);
        }
        state
    }

    fn terminate(&mut self, run: &mut Run, mut state: State, block: &Block, sides: &mut Matches) {
        match &block.terminator {
            Terminator::Goto(target) => run.send(*target, [state]),
            Terminator::Branch { condition, .. } => {
                let condition = self.operand(&mut state, *condition);
                let handled = std::mem::replace(&mut state.handling, state.tested.take());
                let (yes, no) = self.branch(state, &condition);
                self.discern(handled, yes.is_some() && no.is_some());
                sides.yes.extend(yes);
                sides.no.extend(no);
            }
            Terminator::Test { place, pattern, .. } => {
                self.here.spot = Spot { name: place.span, whole: place.span, ..self.here.spot };
                let at = self.locate(&mut state, place, Mutability::Shared);
                state.handling = self.peel(&state, &at.borrow(Mutability::Shared)).failure();
                let (handled, before) = (state.handling, (sides.yes.len(), sides.no.len()));
                self.test(state, &at, pattern, sides);
                self.discern(handled, sides.yes.len() > before.0 && sides.no.len() > before.1);
            }
            Terminator::Configured { cfg, .. } => {
                sides.yes.extend(self.configured(&state, cfg.clone()));
                sides.no.extend(self.configured(&state, Cfg::Not(Box::new(cfg.clone()))));
            }
            Terminator::Choice(targets) => {
                targets.iter().for_each(|target| run.send(*target, [state.clone()]))
            }
            Terminator::Try { operand, value, residual, success, failure, span } => {
                self.here.spot = Spot { name: *span, whole: *span, ..self.here.spot };
                let operand = self.operand(&mut state, *operand);
                for (mut state, outcome) in self.try_operator(state, operand) {
                    let (local, target, result) = match outcome {
                        Ok(result) => (value, success, result),
                        Err(result) => (residual, failure, result),
                    };
                    self.fill(&mut state, *local, result);
                    run.send(*target, [state]);
                }
            }
            Terminator::Return(local) => {
                let value = self.operand(&mut state, *local);
                run.exits.extend(state.with(value));
            }
            Terminator::Diverge => {
                state.handling.inspect(|failure| self.diverged(*failure));
            }
        }
    }
}
