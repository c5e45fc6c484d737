//! Expressions in a place context, where a value gets a temporary, and how long that lives.

use syn::Expr;

use super::{Destination, Lowering, written};
use crate::ir::{Expression, Local, Place, Projection, ScopeId, Span, StatementKind};

/// What a `let` does to the temporaries of a place expression.
#[derive(Clone, Copy, Default)]
pub(super) struct Extension {
    /// The place's own temporary lives in this scope, as the operand of an extending borrow does.
    pub home: Option<ScopeId>,
    /// The expression is itself extending.
    pub extends: Option<ScopeId>,
}

impl Extension {
    /// For the operand of a borrow that goes to `destination`.
    pub fn borrowed(destination: Destination) -> Self {
        Extension { home: destination.extends, extends: destination.extends }
    }
}

pub(super) fn whole(local: Local, span: Span) -> Place {
    Place { local, projections: Vec::new(), span }
}

impl Lowering<'_> {
    pub(super) fn place(&mut self, expression: &Expr) -> Place {
        self.extended_place(expression, Extension::default())
    }

    pub(super) fn extended_place(&mut self, expression: &Expr, extension: Extension) -> Place {
        let of_base = Extension { extends: None, ..extension };
        let (mut place, projection) = match expression {
            Expr::Paren(paren) => return self.extended_place(&paren.expr, extension),
            Expr::Field(field) => {
                (self.extended_place(&field.base, of_base), Projection::Field(written::member(&field.member)))
            }
            Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr, .. }) => {
                (self.extended_place(expr, of_base), Projection::Deref)
            }
            Expr::Index(index) => {
                let base = self.extended_place(&index.expr, of_base);
                (base, Projection::Index(self.temporary(&index.index, Extension::default())))
            }
            other => {
                let local = self.named_variable(other).unwrap_or_else(|| self.temporary(other, extension));
                let span = match self.body.info(local) {
                    info if info.name.is_none() => info.span,
                    _ => self.offsets.expression(other),
                };
                return whole(local, span);
            }
        };
        place.projections.push(projection);
        place.span = self.offsets.expression(expression);
        place
    }

    /// The variable that an expression is, if it is one.
    pub(super) fn named_variable(&mut self, expression: &Expr) -> Option<Local> {
        match expression {
            Expr::Path(path) if path.qself.is_none() => self.variable(written::name(path.path.get_ident()?)),
            _ => None,
        }
    }

    /// Evaluates a value into a temporary that lives on after its use.
    pub(super) fn temporary(&mut self, expression: &Expr, extension: Extension) -> Local {
        let span = self.offsets.expression(expression);
        let local = self.body.local(None, span);
        if let Expr::Reference(borrow) = expression {
            let operand = Extension { home: extension.home.or(extension.extends), ..extension };
            let place = self.extended_place(&borrow.expr, operand);
            let value = Expression::Borrow(place, written::mutability(borrow.mutability));
            self.body.push(StatementKind::Let(local, value), span);
        } else {
            self.spanned(expression, span, Destination { local: Some(local), extends: extension.extends });
        }
        self.body.keep(local, extension.home.unwrap_or(self.body.temporaries()));
        local
    }
}
