//! Plain, compound and destructuring assignment.

use syn::{BinOp, Expr};

use super::builder::Holds;
use super::place::whole;
use super::written::{self, MAX_DEPTH};
use super::{Destination, Lowering, extent};
use crate::ir::{Local, Pattern, Span, StatementKind};

pub(super) fn is_compound(operator: BinOp) -> bool {
    use BinOp::*;
    matches!(
        operator,
        AddAssign(_)
            | SubAssign(_)
            | MulAssign(_)
            | DivAssign(_)
            | RemAssign(_)
            | BitXorAssign(_)
            | BitAndAssign(_)
            | BitOrAssign(_)
            | ShlAssign(_)
            | ShrAssign(_)
    )
}

impl Lowering<'_> {
    pub(super) fn assignment(&mut self, assignment: &syn::ExprAssign, span: Span, to: Destination) {
        if destructures(&assignment.left) {
            self.destructuring(assignment, span);
        } else {
            let value = self.operand(&assignment.right);
            self.assign(&assignment.left, value, span);
        }
        self.unit(to, span);
    }

    fn assign(&mut self, assignee: &Expr, value: Local, span: Span) {
        let place = self.place(assignee);
        let (local, is_whole) = (place.local, place.projections.is_empty());
        self.body.push(StatementKind::Assign(place, value), span);
        if is_whole && let Some(ty) = self.body.deferred.get(&local) {
            self.body.push(StatementKind::Ascribe(local, ty.clone()), span);
        }
    }

    /// On primitives the right side runs first, and on other types the left. Unless the right side shows
    /// that it is no primitive, take the order in which the left side holds nothing meanwhile.
    pub(super) fn compound_assignment(&mut self, update: &syn::ExprBinary, span: Span, to: Destination) {
        let overloaded = matches!(
            extent::without_parentheses(&update.right),
            Expr::Reference(_) | Expr::Struct(_) | Expr::Tuple(_) | Expr::Array(_)
        );
        let (place, value) = if overloaded {
            (self.place(&update.left), self.operand(&update.right))
        } else {
            let value = self.operand(&update.right);
            (self.place(&update.left), value)
        };
        self.body.push(StatementKind::Update(place, value), span);
        self.unit(to, span);
    }

    /// `(a, _) = value` is `{ let (first, _) = value; a = first; }`.
    fn destructuring(&mut self, assignment: &syn::ExprAssign, span: Span) {
        let end = self.offsets.last_token(&assignment.right);
        let block = self.open(Holds::Variables, end);
        let mut parts = Vec::new();
        let pattern = self.assignee(&assignment.left, &mut parts, 0);
        self.terminating(end, |this| {
            let place = this.place(&assignment.right);
            this.bind(place, pattern, span);
        });
        for &(local, _) in &parts {
            self.body.keep(local, block.scope);
        }
        for (local, assignee) in parts {
            self.terminating(end, |this| {
                let part = crate::ir::Expression::Use(whole(local, this.body.info(local).span));
                let value = this.body.operand(part, span);
                this.assign(assignee, value, span);
            });
        }
        self.close(block);
    }

    /// The pattern that an assignee stands for, with a new local for each place in it.
    fn assignee<'e>(
        &mut self,
        assignee: &'e Expr,
        parts: &mut Vec<(Local, &'e Expr)>,
        depth: usize,
    ) -> Pattern {
        let is_rest = |it: &Expr| matches!(it, Expr::Range(syn::ExprRange { start: None, end: None, .. }));
        let mut tuple = |this: &mut Self, path, elements: &'e syn::punctuated::Punctuated<Expr, _>| {
            let present = elements.iter().filter(|it| !is_rest(it));
            let fields = present.map(|it| this.assignee(it, parts, depth + 1)).collect();
            Pattern::Tuple { path, fields, rest: elements.iter().position(is_rest) }
        };
        match extent::without_parentheses(assignee) {
            _ if depth == MAX_DEPTH => Pattern::Unknown,
            ignored @ (Expr::Infer(_) | Expr::Range(_)) => {
                Pattern::Wildcard(self.offsets.expression(ignored))
            }
            Expr::Tuple(it) => tuple(self, None, &it.elems),
            Expr::Call(it) => match &*it.func {
                Expr::Path(name) => {
                    tuple(self, Some(written::path(name.qself.as_ref(), &name.path)), &it.args)
                }
                _ => Pattern::Unknown,
            },
            Expr::Array(it) => Pattern::Slice {
                elements: it.elems.iter().map(|it| self.assignee(it, parts, depth + 1)).collect(),
                rest: it.elems.iter().position(is_rest),
            },
            Expr::Struct(it) => Pattern::Record {
                path: written::path(it.qself.as_ref(), &it.path),
                fields: (it.fields.iter())
                    .map(|it| (written::member(&it.member), self.assignee(&it.expr, parts, depth + 1)))
                    .collect(),
            },
            place => {
                let local = self.body.local(None, self.offsets.expression(place));
                parts.push((local, place));
                Pattern::Variable { local, by_reference: None, inner: None }
            }
        }
    }
}

fn destructures(assignee: &Expr) -> bool {
    matches!(
        extent::without_parentheses(assignee),
        Expr::Infer(_) | Expr::Tuple(_) | Expr::Call(_) | Expr::Array(_) | Expr::Struct(_)
    )
}
