//! Where an expression or a pattern starts and ends. syn's `Spanned` prints the whole tree to find out.

use proc_macro2::Span as Token;
use syn::spanned::Spanned;
use syn::{Attribute, Expr};

use super::Offsets;
use crate::ir::Span;

impl Offsets {
    /// Without its attributes.
    pub(crate) fn expression(&self, expression: &Expr) -> Span {
        self.between(first_token(expression), last_token(expression))
    }

    pub(crate) fn last_token(&self, expression: &Expr) -> Span {
        self.span(last_token(expression))
    }

    pub(crate) fn closing_brace(&self, block: &syn::Block) -> Span {
        self.span(block.brace_token.span.close())
    }

    pub(crate) fn invocation(&self, invocation: &syn::Macro) -> Span {
        self.between(path_start(None, &invocation.path), invocation.delimiter.span().close())
    }
}

/// The operand that an expression starts with, if it does not start with a token of its own.
fn leading_operand(expression: &Expr) -> Option<&Expr> {
    match expression {
        Expr::Assign(it) => Some(&it.left),
        Expr::Await(it) => Some(&it.base),
        Expr::Binary(it) => Some(&it.left),
        Expr::Call(it) => Some(&it.func),
        Expr::Cast(it) => Some(&it.expr),
        Expr::Field(it) => Some(&it.base),
        Expr::Index(it) => Some(&it.expr),
        Expr::MethodCall(it) => Some(&it.receiver),
        Expr::Range(it) => it.start.as_deref(),
        Expr::Try(it) => Some(&it.expr),
        _ => None,
    }
}

fn trailing_operand(expression: &Expr) -> Option<&Expr> {
    match expression {
        Expr::Assign(it) => Some(&it.right),
        Expr::Binary(it) => Some(&it.right),
        Expr::Break(it) => it.expr.as_deref(),
        Expr::Closure(it) => Some(&it.body),
        Expr::If(it) => it.else_branch.as_ref().map(|(_, otherwise)| &**otherwise),
        Expr::Let(it) => Some(&it.expr),
        Expr::Range(it) => it.end.as_deref(),
        Expr::RawAddr(it) => Some(&it.expr),
        Expr::Reference(it) => Some(&it.expr),
        Expr::Return(it) => it.expr.as_deref(),
        Expr::Unary(it) => Some(&it.expr),
        _ => None,
    }
}

fn first_token(mut expression: &Expr) -> Token {
    while let Some(operand) = leading_operand(expression) {
        expression = operand;
    }
    let labelled = |label: &Option<syn::Label>, token| label.as_ref().map_or(token, |it| it.name.apostrophe);
    match expression {
        Expr::Array(it) => it.bracket_token.span.open(),
        Expr::Async(it) => it.async_token.span,
        Expr::Block(it) => labelled(&it.label, it.block.brace_token.span.open()),
        Expr::Break(it) => it.break_token.span,
        Expr::Closure(it) => (it.asyncness.map(|token| token.span))
            .or(it.capture.map(|token| token.span))
            .unwrap_or(it.inputs_begin.span),
        Expr::Const(it) => it.const_token.span,
        Expr::Continue(it) => it.continue_token.span,
        Expr::ForLoop(it) => labelled(&it.label, it.for_token.span),
        Expr::If(it) => it.if_token.span,
        Expr::Let(it) => it.let_token.span,
        Expr::Lit(it) => it.lit.span(),
        Expr::Loop(it) => labelled(&it.label, it.loop_token.span),
        Expr::Macro(it) => path_start(None, &it.mac.path),
        Expr::Match(it) => it.match_token.span,
        Expr::Paren(it) => it.paren_token.span.open(),
        Expr::Path(it) => path_start(it.qself.as_ref(), &it.path),
        Expr::Range(it) => it.limits.span(),
        Expr::RawAddr(it) => it.and_token.span,
        Expr::Reference(it) => it.and_token.span,
        Expr::Repeat(it) => it.bracket_token.span.open(),
        Expr::Return(it) => it.return_token.span,
        Expr::Struct(it) => path_start(it.qself.as_ref(), &it.path),
        Expr::Tuple(it) => it.paren_token.span.open(),
        Expr::Unary(it) => match it.op {
            syn::UnOp::Deref(token) => token.span,
            syn::UnOp::Not(token) => token.span,
            other => other.span(),
        },
        Expr::Unsafe(it) => it.unsafe_token.span,
        Expr::While(it) => labelled(&it.label, it.while_token.span),
        other => other.span(),
    }
}

fn last_token(mut expression: &Expr) -> Token {
    while let Some(operand) = trailing_operand(expression) {
        expression = operand;
    }
    let brace = |block: &syn::Block| block.brace_token.span.close();
    let label = |label: &Option<syn::Lifetime>, token| label.as_ref().map_or(token, |it| it.ident.span());
    match expression {
        Expr::Array(it) => it.bracket_token.span.close(),
        Expr::Async(it) => brace(&it.block),
        Expr::Await(it) => it.await_token.span,
        Expr::Block(it) => brace(&it.block),
        Expr::Break(it) => label(&it.label, it.break_token.span),
        Expr::Call(it) => it.paren_token.span.close(),
        Expr::Cast(it) => match &*it.ty {
            syn::Type::Path(ty) => path_end(&ty.path),
            other => other.span(),
        },
        Expr::Const(it) => brace(&it.block),
        Expr::Continue(it) => label(&it.label, it.continue_token.span),
        Expr::Field(it) => match &it.member {
            syn::Member::Named(name) => name.span(),
            syn::Member::Unnamed(index) => index.span,
        },
        Expr::ForLoop(it) => brace(&it.body),
        Expr::If(it) => brace(&it.then_branch),
        Expr::Index(it) => it.bracket_token.span.close(),
        Expr::Lit(it) => it.lit.span(),
        Expr::Loop(it) => brace(&it.body),
        Expr::Macro(it) => it.mac.delimiter.span().close(),
        Expr::Match(it) => it.brace_token.span.close(),
        Expr::MethodCall(it) => it.paren_token.span.close(),
        Expr::Paren(it) => it.paren_token.span.close(),
        Expr::Path(it) => path_end(&it.path),
        Expr::Range(it) => it.limits.span(),
        Expr::Repeat(it) => it.bracket_token.span.close(),
        Expr::Return(it) => it.return_token.span,
        Expr::Struct(it) => it.brace_token.span.close(),
        Expr::Try(it) => it.question_token.span,
        Expr::Tuple(it) => it.paren_token.span.close(),
        Expr::Unsafe(it) => brace(&it.block),
        Expr::While(it) => brace(&it.body),
        other => other.span(),
    }
}

fn path_start(qualifier: Option<&syn::QSelf>, path: &syn::Path) -> Token {
    match (qualifier, path.leading_colon, path.segments.first()) {
        (Some(qualifier), ..) => qualifier.lt_token.span,
        (None, None, Some(first)) => first.ident.span(),
        _ => path.span(),
    }
}

fn path_end(path: &syn::Path) -> Token {
    match path.segments.last() {
        Some(syn::PathSegment { ident, arguments: syn::PathArguments::None }) => ident.span(),
        _ => path.span(),
    }
}

/// The attributes that stand before an expression, which syn may have given to its first operand.
pub(crate) fn attributes(mut expression: &Expr) -> &[Attribute] {
    macro_rules! own {
        ($($variant:ident)*) => {
            match expression {
                $(Expr::$variant(it) => it.attrs.as_slice(),)*
                _ => &[],
            }
        };
    }
    loop {
        let own = own!(
            Array Assign Async Await Binary Block Break Call Cast Closure Const Continue Field ForLoop If Index
            Lit Loop Macro Match MethodCall Paren Path Range RawAddr Reference Repeat Return Struct Try Tuple
            Unary Unsafe While
        );
        match expression {
            Expr::Assign(_) | Expr::Binary(_) | Expr::Cast(_) | Expr::Range(_) if own.is_empty() => {
                let Some(operand) = leading_operand(expression) else { return own };
                expression = operand;
            }
            _ => return own,
        }
    }
}

pub(super) fn without_parentheses(mut expression: &Expr) -> &Expr {
    while let Expr::Paren(paren) = expression {
        expression = &paren.expr;
    }
    expression
}
