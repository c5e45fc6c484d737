//! Removes what lowering leaves behind: blocks that only jump on, and scopes without locals.

use rustc_hash::FxHashMap;

use super::builder::empty_block;
use crate::ir::{BlockId, Body, ScopeId, StatementKind, Terminator};

pub(super) fn compact(body: &mut Body) {
    remove_empty_scopes(body);
    remove_empty_blocks(body);
    for block in &mut body.blocks {
        block.statements.shrink_to_fit();
    }
    body.blocks.shrink_to_fit();
    body.locals.shrink_to_fit();
    body.scopes.shrink_to_fit();
}

fn remove_empty_scopes(body: &mut Body) {
    // For each scope, the new id of the nearest one around it that stays, itself included.
    let mut nearest: Vec<Option<ScopeId>> = Vec::with_capacity(body.scopes.len());
    // The same, itself excluded.
    let mut around = Vec::with_capacity(body.scopes.len());
    let mut kept = 0..;
    body.scopes.retain_mut(|scope| {
        scope.parent = scope.parent.and_then(|parent| nearest[parent.0 as usize]);
        around.push(scope.parent);
        if scope.locals.is_empty() {
            nearest.push(scope.parent);
            return false;
        }
        nearest.push(kept.next().map(ScopeId));
        true
    });
    let scopes = &body.scopes;
    // Earlier answers, so that many jumps out of one long chain of scopes do not each walk it.
    let mut outermost_within = FxHashMap::default();
    for block in &mut body.blocks {
        block.statements.retain_mut(|statement| {
            let StatementKind::Leave { innermost, outermost } = &mut statement.kind else { return true };
            let stays_open = around[outermost.0 as usize];
            let Some(first) = nearest[innermost.0 as usize].filter(|&first| Some(first) != stays_open) else {
                return false;
            };
            let mut last = first;
            while let Some(parent) = scopes[last.0 as usize].parent.filter(|&it| Some(it) != stays_open) {
                last = outermost_within.get(&(parent, stays_open)).copied().unwrap_or(parent);
            }
            if last != first {
                outermost_within.insert((first, stays_open), last);
            }
            (*innermost, *outermost) = (first, last);
            true
        });
    }
}

fn remove_empty_blocks(body: &mut Body) {
    let count = body.blocks.len();
    // Where a jump to each block really leads.
    let mut leads: Vec<usize> = (0..count).collect();
    for (index, block) in body.blocks.iter().enumerate().skip(1).rev() {
        if let Terminator::Goto(BlockId(next)) = block.terminator
            && next as usize > index
            && block.statements.is_empty()
            && block.heads.is_none()
        {
            leads[index] = leads[next as usize];
        }
    }
    // For each block, and for the end, how many blocks stay before it.
    let mut renumbered = vec![0; count + 1];
    for index in 0..count {
        renumbered[index + 1] = renumbered[index] + u32::from(leads[index] == index);
    }
    let mut ends_in_loop = false;
    let mut indices = 0..;
    body.blocks.retain_mut(|block| {
        block.terminator.for_each_successor(|next| next.0 = renumbered[leads[next.0 as usize]]);
        if let Some(heads) = &mut block.heads {
            heads.end.0 = renumbered[heads.end.0 as usize];
            ends_in_loop |= heads.end.0 == renumbered[count];
        }
        indices.next().is_some_and(|index| leads[index] == index)
    });
    if ends_in_loop {
        body.blocks.push(empty_block());
    }
}

impl Terminator {
    pub(super) fn for_each_successor(&mut self, mut visit: impl FnMut(&mut BlockId)) {
        match self {
            Terminator::Goto(next) => visit(next),
            Terminator::Branch { yes, no, .. }
            | Terminator::Test { yes, no, .. }
            | Terminator::Configured { yes, no, .. }
            | Terminator::Try { success: yes, failure: no, .. } => {
                visit(yes);
                visit(no);
            }
            Terminator::Choice(blocks) => blocks.iter_mut().for_each(visit),
            Terminator::Return(_) | Terminator::Diverge => {}
        }
    }
}
