//! The one way into syn: within limits, on a stack that is large enough, leaving no spans behind.

mod legacy;
mod limits;
mod offsets;

use std::cell::Cell;

use proc_macro2::TokenStream;
use syn::parse::{Parse, ParseStream, Parser};

pub use limits::{MAX_EXPRESSION_TOKENS, MAX_NESTING};
pub use offsets::Offsets;

use crate::program::Edition;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    #[error("{message}")]
    Syntax { message: String, offset: u32 },
    #[error("brackets are nested deeper than the limit of {MAX_NESTING}")]
    TooDeep { offset: u32 },
    #[error("an expression or type is longer than the limit of {MAX_EXPRESSION_TOKENS} tokens")]
    TooLong { offset: u32 },
}

impl ParseError {
    /// Where in the text it arose.
    pub fn offset(&self) -> u32 {
        match self {
            Self::Syntax { offset, .. } | Self::TooDeep { offset } | Self::TooLong { offset } => *offset,
        }
    }

    /// Whether the text may be valid Rust that is past a limit.
    pub fn is_limit(&self) -> bool {
        !matches!(self, Self::Syntax { .. })
    }
}

/// Parses all of `text` as a `T`, and hands the tree to `convert`, which may recurse over it.
/// What `convert` returns must hold nothing of syn's: the tree's spans are void afterwards.
pub fn parse<T: Parse, R>(
    text: &str,
    edition: Edition,
    convert: impl FnOnce(&T, &Offsets) -> R,
) -> Result<R, ParseError> {
    parse_with(text, edition, T::parse, convert)
}

/// [`parse`], with a parser of the caller's own.
pub fn parse_with<T, R>(
    text: &str,
    edition: Edition,
    parser: impl Fn(ParseStream) -> syn::Result<T>,
    convert: impl FnOnce(&T, &Offsets) -> R,
) -> Result<R, ParseError> {
    let _session = Session::enter();
    let offsets = Offsets::new(text);
    // proc-macro2 lexes and drops tokens without recursion, so the limits can be checked on its tokens.
    let lex = || {
        text.parse::<TokenStream>().map_err(|error| ParseError::Syntax {
            message: "a bracket, string or comment is not closed, or a character is not Rust".to_owned(),
            offset: offsets.start(error.span()),
        })
    };
    let (tokens, depth) = match limits::bound(text) {
        Some(depth) => (lex()?, depth),
        None => limits::measure(lex()?, &offsets)?,
    };
    let stack = depth.stack_bytes();
    stacker::maybe_grow(stack, stack, || {
        let tree = match (&parser).parse2(tokens) {
            Ok(tree) => tree,
            Err(error) => parse_legacy(lex()?, edition, &parser).ok_or_else(|| ParseError::Syntax {
                message: error.to_string(),
                offset: offsets.start(error.span()),
            })?,
        };
        Ok(convert(&tree, &offsets))
    })
}

/// Parses tokens that syn has rejected, if that was for the syntax of an old edition.
pub(super) fn parse_legacy<T>(
    tokens: TokenStream,
    edition: Edition,
    parser: impl Fn(ParseStream) -> syn::Result<T>,
) -> Option<T> {
    parser.parse2(legacy::modernise(tokens, edition)?).ok()
}

thread_local! {
    static SESSIONS: Cell<u32> = const { Cell::new(0) };
}

/// Empties the thread's source map, which grows with every text lexed, when the outermost parse ends.
struct Session;

impl Session {
    fn enter() -> Self {
        SESSIONS.set(SESSIONS.get() + 1);
        Session
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        SESSIONS.set(SESSIONS.get() - 1);
        if SESSIONS.get() == 0 {
            proc_macro2::extra::invalidate_current_thread_spans();
        }
    }
}
