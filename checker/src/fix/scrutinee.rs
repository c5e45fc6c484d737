//! Takes a scrutinee's value into a `let`, so that its temporaries end before the arms run.

use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Expr, Stmt};

use super::borrowers::Borrowers;
use super::{Edit, Fix, Function, contains};
use crate::ir::{Body, Local, Span};
use crate::lower::{self, Offsets};

pub(super) fn take_into_let(function: Function, temporary: Span, call: Span) -> Option<Fix> {
    let found = lower::parse(function.text, function.edition, |item, offsets| {
        let mut search = Search { offsets, temporary, call, leading: None, found: None };
        search.visit_impl_item_fn(item);
        search.found
    });
    let Scrutinee { span, statement } = found.ok()??;
    if !is_owned(function, span, temporary)? {
        return None;
    }
    let (name, value) = (function.fresh_name("value"), function.slice(span)?);
    // A variable would have to be `mut` for such a pattern, and the value of a block need not.
    let edits = match statement.filter(|_| !function.text.contains("ref mut")) {
        Some(start) => {
            vec![
                function.insert_statement(start, &format!("let {name} = {value};")),
                Edit { span, text: name },
            ]
        }
        None => vec![Edit { span, text: format!("{{ let {name} = {value}; {name} }}") }],
    };
    Some(Fix { title: "Take the value into a `let` first".to_owned(), edits })
}

/// Whether the scrutinee is a value that borrows nothing from the temporary. `None` if it is a place.
fn is_owned(function: Function, scrutinee: Span, temporary: Span) -> Option<bool> {
    let code = lower::function(function.text, function.edition).ok()?;
    let at = |body: &Body, span| body.locals.iter().position(|it| it.span == span).map(|it| Local(it as u32));
    code.bodies.iter().find_map(|body| {
        let borrowers = Borrowers::of(at(body, temporary)?, &code, body);
        Some(borrowers.tie(at(body, scrutinee)?).is_none())
    })
}

struct Scrutinee {
    span: Span,
    /// The start of its statement, if that evaluates it first, and once.
    statement: Option<u32>,
}

struct Search<'o> {
    offsets: &'o Offsets,
    temporary: Span,
    call: Span,
    /// The scrutinee that the innermost statement evaluates first, and that statement's start.
    leading: Option<(Span, u32)>,
    found: Option<Scrutinee>,
}

/// The scrutinee of a `match`, a `for` or a `let` condition.
fn scrutinee(expression: &Expr) -> Option<&Expr> {
    match expression {
        Expr::Match(it) => Some(&it.expr),
        Expr::ForLoop(it) => Some(&it.expr),
        Expr::Let(it) => Some(&it.expr),
        _ => None,
    }
}

fn leading_scrutinee(statement: &Stmt) -> Option<&Expr> {
    let expression = match statement {
        Stmt::Local(local) if local.attrs.is_empty() => &local.init.as_ref()?.expr,
        Stmt::Expr(Expr::Return(it), _) if it.attrs.is_empty() => it.expr.as_ref()?,
        Stmt::Expr(expression, _) if lower::extent::attributes(expression).is_empty() => expression,
        _ => return None,
    };
    scrutinee(if let Expr::If(it) = expression { &it.cond } else { expression })
}

impl Visit<'_> for Search<'_> {
    fn visit_stmt(&mut self, statement: &Stmt) {
        let span = self.offsets.span(statement.span());
        if contains(span, self.temporary) {
            self.leading = leading_scrutinee(statement).map(|it| (self.offsets.expression(it), span.start));
            visit::visit_stmt(self, statement);
        }
    }

    fn visit_expr(&mut self, expression: &Expr) {
        if let Some(span) = scrutinee(expression).map(|it| self.offsets.expression(it))
            && contains(span, self.temporary)
            && span.end <= self.call.start
        {
            let statement = self.leading.filter(|&(leading, _)| leading == span).map(|(_, start)| start);
            self.found = Some(Scrutinee { span, statement });
        }
        visit::visit_expr(self, expression);
    }
}
