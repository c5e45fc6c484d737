//! The macros that build or unwrap a value: `vec!`, `dbg!`, `try!`, `ready!` and `pin!`.

use syn::{Expr, Stmt, Token};

use super::{Invocation, argument, argument_list};
use crate::ir::{Expression, FormatTrait, Local, Mutability, Pattern};
use crate::lower::pattern::{self, Declared};
use crate::lower::place::{Extension, whole};
use crate::lower::{Destination, Lowering, written};

impl Lowering<'_> {
    pub(super) fn vector(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let (elements, length) = self.arguments(call, |input| {
            if input.is_empty() {
                return Ok((Vec::new(), None));
            }
            let mut elements = vec![input.parse::<Expr>()?];
            if input.parse::<Option<Token![;]>>()?.is_some() {
                return Ok((elements, Some(input.parse::<Expr>()?)));
            }
            super::separator(input)?;
            elements.append(&mut argument_list(input)?);
            Ok((elements, None))
        })?;
        let elements = self.operands(&elements, None);
        if let Some(length) = &length {
            self.temporary(length, Extension::default());
        }
        self.fill(to, Expression::Sequence { elements, repeated: length.is_some(), vector: true }, call.span);
        Some(())
    }

    pub(super) fn dbg(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let mut values = Vec::new();
        for value in self.arguments(call, argument_list)? {
            let place = whole(self.temporary(&value, Extension::default()), self.offsets.expression(&value));
            self.emit(vec![(place.clone(), FormatTrait::Debug)], call.span);
            values.push(Expression::Use(place));
        }
        let value = match <[Expression; 1]>::try_from(values) {
            Ok([only]) => only,
            Err(all) => {
                Expression::Tuple(all.into_iter().map(|it| self.body.operand(it, call.span)).collect())
            }
        };
        self.fill(to, value, call.span);
        Some(())
    }

    pub(super) fn try_macro(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let operand = self.arguments(call, argument)?;
        self.try_operator(&operand, call.span, call.end, to);
        Some(())
    }

    pub(super) fn ready(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let poll = self.arguments(call, argument)?;
        let place = self.place(&poll);
        let local = to.local.unwrap_or_else(|| self.body.temporary(call.span));
        let value = Pattern::Variable { local, by_reference: None, inner: None };
        let ready = |value| pattern::variant(&["std", "task", "Poll", "Ready"], value);
        let is_ready = self.body.label();
        self.expecting(false, is_ready, |this, pending| {
            this.test(&place, &ready(Pattern::Wildcard(call.span)), pending);
        });
        let pending = Expression::Path(written::plain_path(true, &["std", "task", "Poll", "Pending"]));
        self.fill(Destination::local(self.body.result), pending, call.span);
        self.body.exit(call.end);
        self.body.start(is_ready);
        self.bind(place, ready(value), call.span);
        Some(())
    }

    /// The standard library's: it moves its operand to a temporary, and borrows that.
    pub(super) fn pin(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let operand = self.arguments(call, argument)?;
        let pinned = self.temporary(&operand, Extension::borrowed(to));
        self.pinned(pinned, to, call);
        Some(())
    }

    /// `pin!(a, b);` or `pin! { let a = value; }`, which moves each variable and shadows it with a borrow.
    pub(super) fn pin_variables(&mut self, call: Invocation) -> Option<()> {
        let names =
            self.arguments(call, |input| input.parse_terminated(|it| it.parse::<syn::Ident>(), Token![,]));
        if let Some(names) = names {
            names.iter().for_each(|name| self.pin_variable(name, call));
            return Some(());
        }
        let statements = self.arguments(call, syn::Block::parse_within)?;
        let name = |statement: &Stmt| match statement {
            Stmt::Local(local) => pattern::plain_name(&local.pat).cloned(),
            _ => None,
        };
        let names: Vec<_> = statements.iter().map(name).collect::<Option<_>>()?;
        for (statement, name) in statements.iter().zip(&names) {
            self.statement(statement, None);
            self.pin_variable(name, call);
        }
        Some(())
    }

    fn pin_variable(&mut self, name: &syn::Ident, call: Invocation) {
        let Some(variable) = self.variable(written::name(name)) else { return };
        let span = self.offsets.span(name.span());
        let pinned = self.body.local(None, span);
        self.fill(Destination::local(pinned), Expression::Use(whole(variable, span)), span);
        let shadow = self.pattern_variable(name, &mut Declared::default());
        self.pinned(pinned, Destination::local(shadow), call);
        self.declare(&[pinned, shadow]);
    }

    /// A `Pin<&mut T>` acts as the `&mut T` does.
    fn pinned(&mut self, pinned: Local, to: Destination, call: Invocation) {
        let place = whole(pinned, self.body.info(pinned).span);
        self.fill(to, Expression::Borrow(place, Mutability::Exclusive), call.span);
    }
}
