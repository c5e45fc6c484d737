//! Expressions in a value context.

use quote::ToTokens;
use syn::{BinOp, Expr, UnOp};

use super::place::Extension;
use super::{Destination, Lowering, assignment, extent, written};
use crate::ir::{
    Callee, Company, Comparison, Expression, Local, Mutability, Name, ScopeId, Span, StatementKind,
    Terminator,
};

impl Lowering<'_> {
    pub(super) fn expression(&mut self, expression: &Expr, to: Destination) {
        self.spanned(expression, self.offsets.expression(expression), to);
    }

    /// [`Self::expression`], for a caller that has the span.
    pub(super) fn spanned(&mut self, expression: &Expr, span: Span, to: Destination) {
        match expression {
            Expr::Assign(it) => self.assignment(it, span, to),
            Expr::Binary(it) if assignment::is_compound(it.op) => self.compound_assignment(it, span, to),
            Expr::Binary(syn::ExprBinary { op: BinOp::And(_) | BinOp::Or(_), .. }) | Expr::Let(_) => {
                self.boolean(span, to, |this, otherwise| this.branch(expression, true, otherwise));
            }
            Expr::Block(it) => self.labelled_block(it, to),
            Expr::Break(it) => self.break_out(it),
            Expr::Const(syn::ExprConst { block, .. }) | Expr::Unsafe(syn::ExprUnsafe { block, .. }) => {
                self.block(block, to);
            }
            Expr::Continue(it) => self.continue_loop(it),
            Expr::ForLoop(it) => self.for_loop(it, span, to),
            Expr::If(it) => self.if_else(it, to),
            Expr::Loop(it) => self.endless_loop(it, span, to),
            Expr::Macro(it) => self.invocation(&it.mac, to),
            Expr::Match(it) => self.match_arms(it, to),
            Expr::Paren(it) => self.expression(&it.expr, to),
            Expr::Return(it) => self.return_value(it),
            Expr::Try(it) => self.try_operator(&it.expr, span, self.offsets.span(it.question_token.span), to),
            Expr::While(it) => self.while_loop(it, span, to),
            _ => {
                let value = self.value(expression, span, to);
                self.fill(to, value, span);
            }
        }
    }

    /// An expression that needs no blocks of its own.
    fn value(&mut self, expression: &Expr, span: Span, to: Destination) -> Expression {
        if let Some(literal) = written::constant(expression) {
            return Expression::Literal(literal);
        }
        match expression {
            Expr::Array(it) => {
                let elements = self.operands(&it.elems, to.extends);
                Expression::Sequence { elements, repeated: false, vector: false }
            }
            Expr::Async(it) => self.async_block(it, span),
            Expr::Await(it) => Expression::Await { future: self.operand(&it.base), company: Company::Alone },
            Expr::Binary(it) => self.binary(it),
            Expr::Call(it) => self.call(it, to.extends),
            Expr::Cast(it) => {
                Expression::Cast(self.extending_operand(&it.expr, to.extends), written::ty(&it.ty))
            }
            Expr::Closure(it) => self.closure(it, span),
            Expr::Field(_) | Expr::Index(_) => Expression::Use(self.place(expression)),
            Expr::MethodCall(it) => self.method_call(it),
            Expr::Path(it) => match self.named_variable(expression) {
                Some(variable) => Expression::Use(super::place::whole(variable, span)),
                None => Expression::Path(written::path(it.qself.as_ref(), &it.path)),
            },
            Expr::Range(it) => self.range(it, to.extends),
            Expr::RawAddr(it) => {
                let exclusive = matches!(it.mutability, syn::PointerMutability::Mut(_));
                self.borrow(&it.expr, if exclusive { Mutability::Exclusive } else { Mutability::Shared }, to)
            }
            Expr::Reference(it) => self.borrow(&it.expr, written::mutability(it.mutability), to),
            Expr::Repeat(it) => {
                Expression::Sequence { elements: vec![self.operand(&it.expr)], repeated: true, vector: false }
            }
            Expr::Struct(it) => self.struct_literal(it, to.extends),
            Expr::Tuple(it) => Expression::Tuple(self.operands(&it.elems, to.extends)),
            Expr::Unary(it) => match it.op {
                UnOp::Deref(_) => Expression::Use(self.place(expression)),
                UnOp::Not(_) => Expression::Not(self.operand(&it.expr)),
                _ => Expression::Arithmetic("-".into(), vec![self.operand(&it.expr)]),
            },
            unsupported => self.unknown(unsupported.to_token_stream(), None),
        }
    }

    pub(super) fn fill(&mut self, to: Destination, value: Expression, span: Span) {
        let local = to.local.unwrap_or_else(|| self.body.temporary(span));
        self.body.push(StatementKind::Let(local, value), span);
    }

    /// Fills the destination, if there is one, with a value whose making has no effect.
    pub(super) fn fill_if_used(&mut self, to: Destination, value: Expression, span: Span) {
        if to.local.is_some() {
            self.fill(to, value, span);
        }
    }

    pub(super) fn unit(&mut self, to: Destination, span: Span) {
        self.fill_if_used(to, Expression::Tuple(Vec::new()), span);
    }

    pub(super) fn operand(&mut self, expression: &Expr) -> Local {
        self.extending_operand(expression, None)
    }

    fn extending_operand(&mut self, expression: &Expr, extends: Option<ScopeId>) -> Local {
        let span = self.offsets.expression(expression);
        let local = self.body.local(None, span);
        self.spanned(expression, span, Destination { local: Some(local), extends });
        self.body.keep_until_used(local);
        local
    }

    pub(super) fn operands<'e>(
        &mut self,
        expressions: impl IntoIterator<Item = &'e Expr>,
        extends: Option<ScopeId>,
    ) -> Vec<Local> {
        expressions.into_iter().map(|it| self.element(it, extent::attributes(it), extends)).collect()
    }

    /// An operand in a list. One that is configured out keeps its position, with an unknown value.
    fn element(
        &mut self,
        expression: &Expr,
        attributes: &[syn::Attribute],
        extends: Option<ScopeId>,
    ) -> Local {
        let Some(cfg) = written::cfg(attributes) else { return self.extending_operand(expression, extends) };
        let (absent, done) = (self.body.label(), self.body.label());
        self.body.fork(|yes| Terminator::Configured { cfg, yes, no: absent });
        let local = self.extending_operand(expression, extends);
        self.body.goto(done);
        self.body.start(absent);
        self.fill(Destination::local(local), Expression::Unknown(Vec::new()), self.body.info(local).span);
        self.body.start(done);
        local
    }

    fn borrow(&mut self, operand: &Expr, mutability: Mutability, to: Destination) -> Expression {
        Expression::Borrow(self.extended_place(operand, Extension::borrowed(to)), mutability)
    }

    fn binary(&mut self, binary: &syn::ExprBinary) -> Expression {
        let comparison = match binary.op {
            BinOp::Eq(_) => Comparison::Equal,
            BinOp::Ne(_) => Comparison::NotEqual,
            BinOp::Lt(_) => Comparison::Less,
            BinOp::Le(_) => Comparison::LessOrEqual,
            BinOp::Gt(_) => Comparison::Greater,
            BinOp::Ge(_) => Comparison::GreaterOrEqual,
            other => {
                let operands = vec![self.operand(&binary.left), self.operand(&binary.right)];
                return Expression::Arithmetic(operator(other).into(), operands);
            }
        };
        Expression::Compare(comparison, self.place(&binary.left), self.place(&binary.right))
    }

    fn call(&mut self, call: &syn::ExprCall, extends: Option<ScopeId>) -> Expression {
        let (callee, extends) = match extent::without_parentheses(&call.func) {
            function @ Expr::Path(it) if self.named_variable(function).is_none() => {
                let path = written::path(it.qself.as_ref(), &it.path);
                let constructs = path.segments.last().is_some_and(|last| written::is_capitalised(last.name));
                (Callee::Path(path), extends.filter(|_| constructs))
            }
            value => (Callee::Value(self.place(value)), None),
        };
        Expression::Call { callee, arguments: self.operands(&call.args, extends) }
    }

    fn method_call(&mut self, call: &syn::ExprMethodCall) -> Expression {
        Expression::Method {
            receiver: self.place(&call.receiver),
            name: written::name(&call.method),
            name_span: self.offsets.span(call.method.span()),
            generics: call.turbofish.as_ref().map(written::arguments).unwrap_or_default(),
            arguments: self.operands(&call.args, None),
        }
    }

    fn range(&mut self, range: &syn::ExprRange, extends: Option<ScopeId>) -> Expression {
        let inclusive = matches!(range.limits, syn::RangeLimits::Closed(_));
        // `a..b` stands for a struct literal, and `a..=b` for a call.
        let extends = extends.filter(|_| !inclusive);
        let start = range.start.as_ref().map(|start| self.extending_operand(start, extends));
        let end = range.end.as_ref().map(|end| self.extending_operand(end, extends));
        Expression::Range { start, end, inclusive }
    }

    fn struct_literal(&mut self, literal: &syn::ExprStruct, extends: Option<ScopeId>) -> Expression {
        let mut fields: Vec<(Name, Local)> = Vec::with_capacity(literal.fields.len());
        for field in &literal.fields {
            let name = written::member(&field.member);
            let alternative = written::cfg(&field.attrs)
                .and_then(|cfg| Some((cfg, fields.iter().rfind(|(earlier, _)| *earlier == name)?.1)));
            let Some((cfg, local)) = alternative else {
                fields.push((name, self.element(&field.expr, &field.attrs, extends)));
                continue;
            };
            self.configured(Some(cfg), |this| {
                let value = this.extending_operand(&field.expr, extends);
                let span = this.body.info(value).span;
                this.body.push(StatementKind::Assign(super::place::whole(local, span), value), span);
            });
        }
        let base = literal.rest.as_ref().map(|base| self.place(base));
        Expression::Struct { path: written::path(literal.qself.as_ref(), &literal.path), fields, base }
    }
}

fn operator(operator: BinOp) -> &'static str {
    match operator {
        BinOp::Add(_) => "+",
        BinOp::Sub(_) => "-",
        BinOp::Mul(_) => "*",
        BinOp::Div(_) => "/",
        BinOp::Rem(_) => "%",
        BinOp::BitXor(_) => "^",
        BinOp::BitAnd(_) => "&",
        BinOp::BitOr(_) => "|",
        BinOp::Shl(_) => "<<",
        BinOp::Shr(_) => ">>",
        _ => "?",
    }
}
