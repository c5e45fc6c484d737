//! From Rust's syntax to the owned IR. syn's types end here.

mod parse;
pub mod written;

pub use parse::{MAX_EXPRESSION_TOKENS, MAX_NESTING, Offsets, ParseError, parse, parse_with};

use crate::ir::Code;
use crate::program::Edition;

/// Lowers one function item, from its attributes to its closing brace. Spans are offsets in `text`.
pub fn function(text: &str, edition: Edition) -> Result<Code, ParseError> {
    parse(text, edition, |_: &syn::ImplItemFn, _| Code::default())
}
