//! Loops, labelled blocks, and the jumps out of them.

use syn::Expr;

use super::builder::{Holds, Target};
use super::pattern::{self, Declared};
use super::place::whole;
use super::{Destination, Lowering, written};
use crate::ir::{BlockId, Expression, Local, Span, StatementKind, Terminator};

impl Lowering<'_> {
    pub(super) fn labelled_block(&mut self, block: &syn::ExprBlock, to: Destination) {
        if block.label.is_none() {
            return self.block(&block.block, to);
        }
        let exit = self.enter(block.label.as_ref(), to.local, None);
        self.block(&block.block, to);
        self.body.targets.pop();
        self.body.start(exit);
    }

    pub(super) fn endless_loop(&mut self, repeated: &syn::ExprLoop, span: Span, to: Destination) {
        let exit = self.repeat(repeated.label.as_ref(), to.local, false, span, |this| {
            this.terminating_block(&repeated.body, Destination::NOWHERE);
        });
        self.body.start(exit);
    }

    pub(super) fn while_loop(&mut self, repeated: &syn::ExprWhile, span: Span, to: Destination) {
        self.conditional_loop(repeated.label.as_ref(), &repeated.body, span, |this, finished| {
            this.branch(&repeated.cond, true, finished);
        });
        self.unit(to, span);
    }

    pub(super) fn for_loop(&mut self, repeated: &syn::ExprForLoop, span: Span, to: Destination) {
        self.terminating(self.offsets.closing_brace(&repeated.body), |this| {
            let source = this.operand(&repeated.expr);
            let at = this.body.info(source).span;
            let iterator = this.body.temporary(at);
            this.body.push(StatementKind::Let(iterator, Expression::Iterate(source)), at);
            this.conditional_loop(repeated.label.as_ref(), &repeated.body, span, |this, finished| {
                let next = whole(this.body.temporary(at), at);
                this.body.push(StatementKind::Let(next.local, Expression::Next(iterator)), at);
                let mut declared = Declared::default();
                let item = this.pattern(&repeated.pat, &mut declared);
                // The item's pattern cannot fail, whatever it looks like.
                let some = |item| pattern::variant(&["std", "option", "Option", "Some"], item);
                this.test(&next, &some(crate::ir::Pattern::Wildcard(at)), finished);
                if !declared.locals.is_empty() {
                    this.bind(next, some(item), at);
                }
                this.declare(&declared.locals);
            });
        });
        self.unit(to, span);
    }

    /// A loop whose condition has a scope that lasts through the body.
    fn conditional_loop(
        &mut self,
        label: Option<&syn::Label>,
        body: &syn::Block,
        span: Span,
        condition: impl FnOnce(&mut Self, BlockId),
    ) {
        let (finished, end) = (self.body.label(), self.offsets.closing_brace(body));
        let mut scope = None;
        let exit = self.repeat(label, None, true, span, |this| {
            let region = this.open(Holds::Temporaries, end);
            condition(this, finished);
            this.terminating_block(body, Destination::NOWHERE);
            this.close(region);
            scope = Some(region.scope);
        });
        self.body.start(finished);
        scope.into_iter().for_each(|scope| self.body.leave(scope, end));
        self.body.start(exit);
    }

    /// Lowers a loop's own blocks, and gives the label that `break` jumps to.
    fn repeat(
        &mut self,
        label: Option<&syn::Label>,
        value: Option<Local>,
        has_condition: bool,
        span: Span,
        iteration: impl FnOnce(&mut Self),
    ) -> BlockId {
        let next = self.body.label();
        let exit = self.enter(label, value, Some(next));
        let head = self.body.start_loop();
        iteration(self);
        self.body.start(next);
        let left_early = self.body.targets.pop().is_some_and(|target| target.left_early);
        self.body.end_loop(head, has_condition && !left_early, span);
        exit
    }

    fn enter(&mut self, label: Option<&syn::Label>, value: Option<Local>, next: Option<BlockId>) -> BlockId {
        let (exit, depth) = (self.body.label(), self.body.depth());
        let label = label.map(|label| written::name(&label.name.ident));
        self.body.targets.push(Target { label, value, exit, next, depth, left_early: false });
        exit
    }

    fn target(&self, label: Option<&syn::Lifetime>) -> Option<usize> {
        let label = label.map(|label| written::name(&label.ident));
        let targets = &self.body.targets;
        targets
            .iter()
            .rposition(|target| if label.is_some() { target.label == label } else { target.next.is_some() })
    }

    pub(super) fn break_out(&mut self, jump: &syn::ExprBreak) {
        let at = self.offsets.span(jump.break_token.span);
        let Some(index) = self.target(jump.label.as_ref()) else {
            return self.body.terminate(Terminator::Diverge);
        };
        let to = Destination { local: self.body.targets[index].value, extends: None };
        match &jump.expr {
            Some(value) => self.expression(value, to),
            None => self.unit(to, at),
        }
        self.jump(index, index, self.body.targets[index].exit, at);
    }

    pub(super) fn continue_loop(&mut self, jump: &syn::ExprContinue) {
        match self.target(jump.label.as_ref()).and_then(|index| Some((index, self.body.targets[index].next?)))
        {
            Some((index, next)) => {
                self.jump(index, index + 1, next, self.offsets.span(jump.continue_token.span))
            }
            None => self.body.terminate(Terminator::Diverge),
        }
    }

    /// Jumps to a label of one target, which leaves the targets from `first_left` on.
    fn jump(&mut self, target: usize, first_left: usize, label: BlockId, at: Span) {
        self.body.targets[first_left..].iter_mut().for_each(|target| target.left_early = true);
        self.body.unwind(self.body.targets[target].depth, at);
        self.body.goto(label);
    }

    pub(super) fn return_value(&mut self, jump: &syn::ExprReturn) {
        let (to, at) = (Destination::local(self.body.result), self.offsets.span(jump.return_token.span));
        match &jump.expr {
            Some(value) => self.expression(value, to),
            None => self.unit(to, at),
        }
        self.body.exit(at);
    }

    pub(super) fn try_operator(&mut self, operand: &Expr, span: Span, token: Span, to: Destination) {
        let operand = self.operand(operand);
        let value = to.local.unwrap_or_else(|| self.body.temporary(span));
        let (residual, success) = (self.body.result, self.body.label());
        self.body.fork(|failure| Terminator::Try { operand, value, residual, success, failure, span });
        self.body.exit(token);
        self.body.start(success);
    }
}
