//! Bounds how deep a syntax tree can be, from its tokens, before anything recurses over them.
//!
//! Brackets alone do not: prefix operators, generics, closures and chained calls all nest without any.
//! But every level of a tree has a token of its own, so an expression's length bounds its depth.

use proc_macro2::{Delimiter, Group, Ident, Punct, Spacing, TokenStream, TokenTree};

use super::{Offsets, ParseError};

/// The most brackets that may be open at once.
pub const MAX_NESTING: usize = 256;
/// The most tokens in an expression, counting of each bracketed list only the longest element.
pub const MAX_EXPRESSION_TOKENS: usize = 10_000;

#[derive(Clone, Copy, Default)]
pub(super) struct Depth {
    brackets: usize,
    tokens: usize,
}

impl Depth {
    /// Enough to parse, convert and drop the tree.
    pub(super) fn stack_bytes(self) -> usize {
        let scale = if cfg!(debug_assertions) { 4 } else { 1 };
        scale * 1024 * (64 + 12 * self.brackets + 6 * self.tokens)
    }
}

/// A depth that a short text cannot exceed, if that is within the limits and the stack at hand.
pub(super) fn bound(text: &str) -> Option<Depth> {
    let brackets = memchr::memchr3_iter(b'(', b'[', b'{', text.as_bytes()).count();
    // A doc comment is a few more tokens than it has bytes, in one more pair of brackets.
    let depth = Depth { brackets: brackets + 1, tokens: text.len() + 8 };
    let fits = stacker::remaining_stack().is_some_and(|bytes| bytes > depth.stack_bytes());
    (depth.brackets <= MAX_NESTING && depth.tokens <= MAX_EXPRESSION_TOKENS && fits).then_some(depth)
}

/// Gives the tokens back, since taking them apart and rebuilding them is cheaper than copying them.
pub(super) fn measure(tokens: TokenStream, offsets: &Offsets) -> Result<(TokenStream, Depth), ParseError> {
    let stack = MAX_NESTING * 2048;
    stacker::maybe_grow(stack, stack, || measure_within(tokens, 0, offsets))
}

fn measure_within(
    tokens: TokenStream,
    nesting: usize,
    offsets: &Offsets,
) -> Result<(TokenStream, Depth), ParseError> {
    let mut depth = Depth::default();
    let mut run = Run::default();
    let tokens = tokens.into_iter();
    let mut kept = Vec::with_capacity(tokens.size_hint().0);
    for mut token in tokens {
        match token {
            TokenTree::Group(group) => {
                let (delimiter, span, inner) = (group.delimiter(), group.span(), group.stream());
                drop(group);
                if nesting == MAX_NESTING {
                    return Err(ParseError::TooDeep { offset: offsets.start(span) });
                }
                let (inner, within) = measure_within(inner, nesting + 1, offsets)?;
                depth.brackets = depth.brackets.max(within.brackets + 1);
                run.longest_group = run.longest_group.max(within.tokens);
                let mut group = Group::new(delimiter, inner);
                group.set_span(span);
                token = group.into();
            }
            TokenTree::Punct(ref punct) => run.punctuation(punct, &kept),
            TokenTree::Ident(ref word) => run.word(word, &kept),
            TokenTree::Literal(_) => {}
        }
        run.length += 1;
        depth.tokens = depth.tokens.max(run.length + run.longest_group);
        if depth.tokens > MAX_EXPRESSION_TOKENS {
            return Err(ParseError::TooLong { offset: offsets.start(token.span()) });
        }
        kept.push(token);
    }
    Ok((kept.into_iter().collect(), depth))
}

/// The tokens of one bracket since the last point at which no expression can have been open.
#[derive(Default)]
struct Run {
    length: usize,
    longest_group: usize,
    /// The length at each `<` that may have opened generics, within which a comma ends nothing.
    angles: Vec<usize>,
    /// The same for a `|` that may have opened a closure's parameters.
    bar: usize,
}

impl Run {
    fn punctuation(&mut self, punct: &Punct, before: &[TokenTree]) {
        let joined_to = match before.last() {
            Some(TokenTree::Punct(last)) if last.spacing() == Spacing::Joint => Some(last.as_char()),
            _ => None,
        };
        match (joined_to, punct.as_char()) {
            (_, ';') | (Some('='), '>') => *self = Run::default(),
            (_, '#') if ends_with_braces(before) => *self = Run::default(),
            (_, ',') => match self.bar.max(self.angles.last().copied().unwrap_or(0)) {
                0 => *self = Run::default(),
                open => self.length = open,
            },
            (Some('-'), '>') => {}
            (_, '>') => drop(self.angles.pop()),
            (Some('<'), '<') if self.angles.last() != Some(&self.length) => {}
            (_, '<') if !matches!(before.last(), Some(TokenTree::Literal(_))) => {
                self.angles.push(self.length + 1);
            }
            (_, '|') => self.bar = if ends_with_operand(before) { 0 } else { self.length + 1 },
            _ => {}
        }
    }

    fn word(&mut self, word: &Ident, before: &[TokenTree]) {
        if ends_with_braces(before) && !["else", "as", "in"].iter().any(|infix| word == infix) {
            *self = Run::default();
        }
    }
}

fn ends_with_braces(tokens: &[TokenTree]) -> bool {
    matches!(tokens.last(), Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Brace)
}

/// Whether no closure can start after these tokens.
fn ends_with_operand(tokens: &[TokenTree]) -> bool {
    const PREFIXES: [&str; 13] = [
        "move", "async", "static", "const", "mut", "return", "break", "yield", "become", "in", "if", "while",
        "match",
    ];
    match tokens {
        [.., TokenTree::Punct(quote), TokenTree::Ident(_)] if quote.as_char() == '\'' => false,
        [.., TokenTree::Ident(word)] => !PREFIXES.iter().any(|prefix| word == prefix),
        [.., TokenTree::Group(group)] => group.delimiter() == Delimiter::Parenthesis,
        [.., TokenTree::Literal(_)] => true,
        _ => false,
    }
}
