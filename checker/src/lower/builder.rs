//! One body under construction: its locals, its open scopes, and its blocks in the order of the text.
//!
//! Until [`Builder::finish`], a `BlockId` is a label that may be jumped to before its block starts.
//! Code that nothing reaches is left out.

use rustc_hash::FxHashMap;

use super::compact;
use crate::ir::{
    Block, BlockId, Body, BodyKind, Expression, Local, LocalInfo, Loop, Name, Scope, ScopeId, Span,
    Statement, StatementKind, Terminator, WrittenType,
};

pub(super) struct Builder {
    body: Body,
    /// For each scope, whether a local of it may be full when its end is reached.
    occupied: Vec<bool>,
    open: Vec<OpenScope>,
    labels: Vec<Label>,
    reachable: bool,
    /// The loops and labelled blocks around this point, the outermost first.
    pub targets: Vec<Target>,
    pub result: Local,
    pub asserted: bool,
    /// For each variable of the enclosing body that this one names, the local that stands for it.
    pub captured: FxHashMap<Local, Local>,
    /// The written types of variables that are declared without a value.
    pub deferred: FxHashMap<Local, WrittenType>,
}

struct OpenScope {
    scope: ScopeId,
    /// The innermost scope, this one included, that takes temporaries.
    temporaries: ScopeId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Holds {
    Variables,
    /// Variables too.
    Temporaries,
}

#[derive(Clone, Copy, Default)]
struct Label {
    reached: bool,
    block: u32,
}

/// What `break` and `continue` refer to.
pub(super) struct Target {
    pub label: Option<Name>,
    pub value: Option<Local>,
    pub exit: BlockId,
    /// `None` for a labelled block.
    pub next: Option<BlockId>,
    /// How many scopes stay open.
    pub depth: usize,
    pub left_early: bool,
}

impl Builder {
    pub fn kind(&self) -> BodyKind {
        self.body.kind
    }

    pub fn new(kind: BodyKind, span: Span) -> Self {
        Builder {
            body: Body {
                kind,
                span,
                parameters: Vec::new(),
                captures: Vec::new(),
                locals: vec![LocalInfo { name: None, span }],
                scopes: Vec::new(),
                blocks: vec![empty_block()],
            },
            occupied: Vec::new(),
            open: Vec::new(),
            labels: Vec::new(),
            reachable: true,
            targets: Vec::new(),
            result: Local(0),
            asserted: false,
            captured: FxHashMap::default(),
            deferred: FxHashMap::default(),
        }
    }

    pub fn finish(mut self) -> Body {
        for block in &mut self.body.blocks {
            block
                .terminator
                .for_each_successor(|label| *label = BlockId(self.labels[label.0 as usize].block));
        }
        compact::compact(&mut self.body);
        self.body
    }

    /// A local that is in no scope yet.
    pub fn local(&mut self, name: Option<Name>, span: Span) -> Local {
        self.body.locals.push(LocalInfo { name, span });
        Local(self.body.locals.len() as u32 - 1)
    }

    pub fn info(&self, local: Local) -> &LocalInfo {
        &self.body.locals[local.0 as usize]
    }

    pub fn parameter(&mut self, local: Local) {
        self.body.parameters.push(local);
    }

    /// Has the local dropped at the end of the scope, before all that the scope has so far.
    pub fn keep(&mut self, local: Local, scope: ScopeId) {
        self.body.scopes[scope.0 as usize].locals.push(local);
        self.occupied[scope.0 as usize] = true;
    }

    /// Has an operand dropped if a jump comes before its use.
    pub fn keep_until_used(&mut self, local: Local) {
        let scope = self.innermost();
        self.body.scopes[scope.0 as usize].locals.push(local);
    }

    /// A new operand with this value.
    pub fn operand(&mut self, value: Expression, span: Span) -> Local {
        let local = self.local(None, span);
        self.push(StatementKind::Let(local, value), span);
        self.keep_until_used(local);
        local
    }

    /// A new, empty temporary that lives to the end of the temporary scope.
    pub fn temporary(&mut self, span: Span) -> Local {
        let local = self.local(None, span);
        self.keep(local, self.temporaries());
        local
    }

    pub fn open(&mut self, holds: Holds, end: Span) -> ScopeId {
        let scope = ScopeId(self.body.scopes.len() as u32);
        let parent = self.open.last();
        let inherited = parent.filter(|_| holds == Holds::Variables).map(|parent| parent.temporaries);
        self.body.scopes.push(Scope { parent: parent.map(|parent| parent.scope), locals: Vec::new(), end });
        self.occupied.push(false);
        self.open.push(OpenScope { scope, temporaries: inherited.unwrap_or(scope) });
        scope
    }

    /// Opens a scope for variables that is closed with the innermost one.
    pub fn open_to_same_end(&mut self) -> ScopeId {
        self.open(Holds::Variables, self.body.scopes[self.innermost().0 as usize].end)
    }

    /// Ends the scope, and those that are still open within it.
    pub fn close(&mut self, scope: ScopeId) {
        let innermost = self.innermost();
        let mut occupied = false;
        while let Some(open) = self.open.pop() {
            occupied |= self.occupied[open.scope.0 as usize];
            if open.scope == scope {
                break;
            }
        }
        if occupied {
            let end = self.body.scopes[scope.0 as usize].end;
            self.push(StatementKind::Leave { innermost, outermost: scope }, end);
        }
    }

    /// Drops the locals of a scope on a path other than the one on which it is closed.
    pub fn leave(&mut self, scope: ScopeId, at: Span) {
        if self.occupied[scope.0 as usize] {
            self.push(StatementKind::Leave { innermost: scope, outermost: scope }, at);
        }
    }

    /// Drops the locals of all open scopes but the outermost `depth`, before a jump.
    pub fn unwind(&mut self, depth: usize, at: Span) {
        if let Some(outermost) = self.open.get(depth) {
            self.push(StatementKind::Leave { innermost: self.innermost(), outermost: outermost.scope }, at);
        }
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// The scope of the parameters is open for as long as anything is lowered.
    pub fn innermost(&self) -> ScopeId {
        self.open[self.open.len() - 1].scope
    }

    pub fn temporaries(&self) -> ScopeId {
        self.open[self.open.len() - 1].temporaries
    }

    pub fn push(&mut self, kind: StatementKind, span: Span) {
        if self.reachable
            && let Some(block) = self.body.blocks.last_mut()
        {
            block.statements.push(Statement { kind, span, asserted: self.asserted });
        }
    }

    pub fn label(&mut self) -> BlockId {
        self.labels.push(Label::default());
        BlockId(self.labels.len() as u32 - 1)
    }

    pub fn terminate(&mut self, mut terminator: Terminator) {
        if std::mem::take(&mut self.reachable)
            && let Some(block) = self.body.blocks.last_mut()
        {
            terminator.for_each_successor(|label| self.labels[label.0 as usize].reached = true);
            block.terminator = terminator;
        }
    }

    pub fn goto(&mut self, label: BlockId) {
        self.terminate(Terminator::Goto(label));
    }

    /// Ends the block with a terminator that is given the label of what follows.
    pub fn fork(&mut self, terminator: impl FnOnce(BlockId) -> Terminator) {
        let next = self.label();
        self.terminate(terminator(next));
        self.start(next);
    }

    /// Puts the label here. What came before falls through to it.
    pub fn start(&mut self, label: BlockId) {
        if self.labels[label.0 as usize].reached {
            self.goto(label);
            self.labels[label.0 as usize].block = self.body.blocks.len() as u32;
            self.body.blocks.push(empty_block());
            self.reachable = true;
        }
    }

    /// Starts the head of a loop.
    pub fn start_loop(&mut self) -> BlockId {
        let head = self.label();
        self.goto(head);
        self.start(head);
        head
    }

    /// Goes back to the head, and makes the blocks since then a loop.
    pub fn end_loop(&mut self, head: BlockId, ends_only_by_condition: bool, span: Span) {
        self.goto(head);
        let Label { reached, block } = self.labels[head.0 as usize];
        if reached {
            let end = BlockId(self.body.blocks.len() as u32);
            self.body.blocks[block as usize].heads = Some(Loop { end, ends_only_by_condition, span });
        }
    }

    /// Returns `result`, which is filled.
    pub fn exit(&mut self, at: Span) {
        if self.reachable {
            self.targets.iter_mut().for_each(|target| target.left_early = true);
        }
        self.unwind(0, at);
        self.terminate(Terminator::Return(self.result));
    }
}

pub(super) fn empty_block() -> Block {
    Block { statements: Vec::new(), terminator: Terminator::Diverge, heads: None }
}
