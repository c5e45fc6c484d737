//! Conditions as branches: `if`, `match`, the lazy boolean operators and `#[cfg]`.

use syn::{BinOp, Expr, Pat};

use super::builder::Holds;
use super::{Destination, Lowering, extent, written};
use crate::cfg::Cfg;
use crate::ir::{BlockId, Expression, Literal, Local, Span, Terminator};
use crate::program::Edition;

impl Lowering<'_> {
    /// Goes on if the condition has the value `expected`, and else jumps. Each operand is a temporary scope,
    /// except a `let`, whose variables go to the innermost scope: the caller leaves that at `otherwise`.
    pub(super) fn branch(&mut self, condition: &Expr, expected: bool, otherwise: BlockId) {
        match extent::without_parentheses(condition) {
            Expr::Unary(syn::ExprUnary { op: syn::UnOp::Not(_), expr, .. }) => {
                self.branch(expr, !expected, otherwise);
            }
            Expr::Binary(lazy @ syn::ExprBinary { op: BinOp::And(_) | BinOp::Or(_), .. }) => {
                // The value of the left operand for which the right one runs.
                let undecided = matches!(lazy.op, BinOp::And(_));
                let done = self.body.label();
                self.branch(&lazy.left, undecided, if undecided == expected { otherwise } else { done });
                self.branch(&lazy.right, expected, otherwise);
                self.body.start(done);
            }
            Expr::Let(test) => self.expecting(expected, otherwise, |this, otherwise| {
                let place = this.place(&test.expr);
                this.match_pattern(&place, &test.pat, None, otherwise);
            }),
            Expr::Lit(syn::ExprLit { lit: syn::Lit::Bool(constant), .. }) => {
                if constant.value != expected {
                    self.body.goto(otherwise);
                }
            }
            Expr::Macro(it) if self.branch_on_invocation(&it.mac, expected, otherwise) => {}
            other => {
                let span = self.offsets.expression(other);
                let value = self.body.local(None, span);
                let end = self.offsets.last_token(other);
                self.terminating(end, |this| this.spanned(other, span, Destination::local(value)));
                self.body.keep_until_used(value);
                self.branch_on(value, expected, otherwise);
            }
        }
    }

    pub(super) fn branch_on(&mut self, condition: Local, expected: bool, otherwise: BlockId) {
        self.body.fork(|next| {
            let (yes, no) = if expected { (next, otherwise) } else { (otherwise, next) };
            Terminator::Branch { condition, yes, no }
        });
    }

    /// [`Self::branch`] for a test that goes on if it holds, and else jumps to the label that it is given.
    pub(super) fn expecting(
        &mut self,
        expected: bool,
        otherwise: BlockId,
        test: impl FnOnce(&mut Self, BlockId),
    ) {
        if expected {
            return test(self, otherwise);
        }
        let failed = self.body.label();
        test(self, failed);
        self.body.goto(otherwise);
        self.body.start(failed);
    }

    /// The value of such a test.
    pub(super) fn boolean(&mut self, span: Span, to: Destination, test: impl FnOnce(&mut Self, BlockId)) {
        let (failed, done) = (self.body.label(), self.body.label());
        test(self, failed);
        self.fill_if_used(to, Expression::Literal(Literal::Bool(true)), span);
        self.body.goto(done);
        self.body.start(failed);
        self.fill_if_used(to, Expression::Literal(Literal::Bool(false)), span);
        self.body.start(done);
    }

    /// Lowers something that is there only if the condition holds.
    pub(super) fn configured(&mut self, cfg: Option<Cfg>, lower: impl FnOnce(&mut Self)) {
        let Some(cfg) = cfg else { return lower(self) };
        let absent = self.body.label();
        self.require(cfg, absent);
        lower(self);
        self.body.start(absent);
    }

    pub(super) fn require(&mut self, cfg: Cfg, otherwise: BlockId) {
        self.body.fork(|yes| Terminator::Configured { cfg, yes, no: otherwise });
    }

    pub(super) fn if_else(&mut self, conditional: &syn::ExprIf, to: Destination) {
        let (failed, done) = (self.body.label(), self.body.label());
        let end = self.offsets.closing_brace(&conditional.then_branch);
        // Before 2024, the temporaries of `if let` live through the `else`, to the end of the statement.
        let holds = if self.edition >= Edition::E2024 { Holds::Temporaries } else { Holds::Variables };
        let region = self.open(holds, end);
        self.branch(&conditional.cond, true, failed);
        self.terminating_block(&conditional.then_branch, to);
        self.close(region);
        self.body.goto(done);
        self.body.start(failed);
        if let Some((token, otherwise)) = &conditional.else_branch {
            self.body.leave(region.scope, self.offsets.span(token.span));
            self.terminating(self.offsets.last_token(otherwise), |this| this.expression(otherwise, to));
        } else {
            self.body.leave(region.scope, end);
            self.unit(to, end);
        }
        self.body.start(done);
    }

    pub(super) fn match_arms(&mut self, choice: &syn::ExprMatch, to: Destination) {
        let scrutinee = self.place(&choice.expr);
        let done = self.body.label();
        for arm in &choice.arms {
            let (pattern, guard) = match &arm.pat {
                Pat::Guard(guarded) => (&*guarded.pat, Some(&*guarded.guard)),
                pattern => (pattern, None),
            };
            self.configured(written::cfg(&arm.attrs), |this| {
                let failed = this.body.label();
                let region = this.open(Holds::Temporaries, this.offsets.last_token(&arm.body));
                this.match_pattern(&scrutinee, pattern, guard, failed);
                this.expression(&arm.body, to);
                this.close(region);
                this.body.goto(done);
                this.body.start(failed);
                if let Some(guard) = guard {
                    this.body.leave(region.scope, this.offsets.last_token(guard));
                }
            });
        }
        self.body.terminate(Terminator::Diverge);
        self.body.start(done);
    }
}
