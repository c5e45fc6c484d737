//! From Rust's syntax to the owned IR. syn's types end here.
//!
//! One pass over the tree writes each expression into a destination, and opens a scope wherever
//! the language has one. The edition decides where the scopes of `if let` and of a block's tail end.

mod assignment;
mod builder;
mod closure;
mod compact;
mod condition;
mod control;
mod expression;
pub(crate) mod extent;
mod macros;
mod parse;
mod pattern;
mod place;
mod statement;
mod variables;
pub mod written;

#[cfg(test)]
mod tests;

pub use parse::{MAX_EXPRESSION_TOKENS, MAX_NESTING, Offsets, ParseError, parse, parse_with};

use crate::ir::{Body, BodyKind, Code, Local, ScopeId, Span};
use crate::program::Edition;
use builder::Builder;
use variables::Variables;

/// Lowers one function item, from its attributes to its closing brace. Spans are offsets in `text`.
pub fn function(text: &str, edition: Edition) -> Result<Code, ParseError> {
    parse(text, edition, |item: &syn::ImplItemFn, offsets| {
        let span = Span { start: 0, end: offsets.end(item.block.brace_token.span.close()) };
        let mut lowering = Lowering {
            text,
            offsets,
            edition,
            asynchronous: item.sig.asyncness.is_some(),
            body: Builder::new(BodyKind::Function, span),
            enclosing: Vec::new(),
            closures: Vec::new(),
            variables: Variables::default(),
        };
        lowering.function(item);
        let mut bodies = Vec::with_capacity(lowering.closures.len() + 1);
        bodies.push(lowering.body.finish());
        bodies.append(&mut lowering.closures);
        Code { bodies }
    })
}

struct Lowering<'a> {
    text: &'a str,
    offsets: &'a Offsets,
    edition: Edition,
    /// The function is `async`.
    asynchronous: bool,
    body: Builder,
    /// The unfinished bodies around `body`, the function's first.
    enclosing: Vec<Builder>,
    /// The finished bodies, whose ids count from 1.
    closures: Vec<Body>,
    variables: Variables,
}

/// Where an expression's value goes.
#[derive(Clone, Copy)]
struct Destination {
    /// `None` if the value is of no use.
    local: Option<Local>,
    /// For an extending expression, the scope of its `let`: what it borrows lives that long.
    extends: Option<ScopeId>,
}

impl Destination {
    const NOWHERE: Self = Destination { local: None, extends: None };

    fn local(local: Local) -> Self {
        Destination { local: Some(local), extends: None }
    }
}
