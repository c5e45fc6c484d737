//! Rewrites the syntax of old editions that syn rejects. Every token keeps its span.

use proc_macro2::{Delimiter, Group, Ident, Punct, Spacing, TokenStream, TokenTree};

use crate::program::Edition;

/// `None` if there is nothing to rewrite.
pub(super) fn modernise(tokens: TokenStream, edition: Edition) -> Option<TokenStream> {
    let mut rewriter = Rewriter { edition, changed: false };
    let tokens = rewriter.stream(tokens);
    rewriter.changed.then_some(tokens)
}

struct Rewriter {
    edition: Edition,
    changed: bool,
}

impl Rewriter {
    fn stream(&mut self, tokens: TokenStream) -> TokenStream {
        let mut output: Vec<TokenTree> = Vec::new();
        let mut tokens = tokens.into_iter().peekable();
        // Between a function's name and its parameters: how many `<` are open.
        let mut signature = None;
        while let Some(token) = tokens.next() {
            let token = match token {
                TokenTree::Ident(word) => {
                    if output.last().is_some_and(|last| is_word(last, "fn")) {
                        signature = Some(0);
                    }
                    self.word(word, tokens.peek(), &mut output).into()
                }
                TokenTree::Group(group) => {
                    let mut inner = group.stream();
                    if signature == Some(0) && group.delimiter() == Delimiter::Parenthesis {
                        signature = None;
                        inner = self.name_parameters(inner);
                    }
                    let mut rewritten = Group::new(group.delimiter(), self.stream(inner));
                    rewritten.set_span(group.span());
                    rewritten.into()
                }
                other => {
                    signature = signature.map(|open| open + angle_change(&other, output.last()));
                    other
                }
            };
            output.push(token);
        }
        output.into_iter().collect()
    }

    fn word(&mut self, word: Ident, next: Option<&TokenTree>, output: &mut Vec<TokenTree>) -> Ident {
        let called =
            matches!(next, Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Parenthesis);
        if called && ["Fn", "FnMut", "FnOnce"].iter().any(|name| word == name) {
            if let Some(start) = bare_trait_start(output) {
                output.insert(start, Ident::new("dyn", word.span()).into());
                self.changed = true;
            }
            return word;
        }
        let starts_type = next.is_some_and(|next| match next {
            TokenTree::Ident(next) => next != "as" && next != "in",
            _ => is_punct(next, '\''),
        });
        let reserved_later =
            ["async", "await", "try"].iter().any(|name| word == name) || (word == "dyn" && !starts_type);
        if self.edition == Edition::E2015 && reserved_later {
            self.changed = true;
            return Ident::new_raw(&word.to_string(), word.span());
        }
        word
    }

    /// `fn f(&self, &str)` becomes `fn f(&self, _: &str)`.
    fn name_parameters(&mut self, parameters: TokenStream) -> TokenStream {
        let tokens: Vec<TokenTree> = parameters.into_iter().collect();
        let mut open = 0;
        let mut previous = None;
        let mut output = Vec::new();
        for parameter in tokens.split_inclusive(|token| {
            open += angle_change(token, previous.as_ref());
            previous = Some(token.clone());
            open == 0 && is_punct(token, ',')
        }) {
            if !is_named(parameter) {
                output.push(Ident::new("_", parameter[0].span()).into());
                output.push(Punct::new(':', Spacing::Alone).into());
                self.changed = true;
            }
            output.extend_from_slice(parameter);
        }
        output.into_iter().collect()
    }
}

/// Where `dyn` belongs, if the path that is about to end in `Fn` stands as a type and not as a bound.
fn bare_trait_start(before: &[TokenTree]) -> Option<usize> {
    let mut rest = before;
    while let [front @ .., first, second] = rest
        && is_punct(first, ':')
        && is_punct(second, ':')
    {
        rest = match front {
            [front @ .., TokenTree::Ident(word)]
                if !["mut", "const", "dyn", "impl", "for", "as"].iter().any(|keyword| word == keyword) =>
            {
                front
            }
            _ => front,
        };
    }
    if rest.last().is_some_and(|last| is_punct(last, '>')) {
        let binder = rest.iter().rposition(|token| is_punct(token, '<'))?.checked_sub(1)?;
        rest = is_word(&rest[binder], "for").then(|| &rest[..binder])?;
    }
    let is_type = match rest {
        [] => true,
        [.., quote, TokenTree::Ident(_)] if is_punct(quote, '\'') => true,
        [.., TokenTree::Ident(word)] => ["mut", "const", "for", "as"].iter().any(|keyword| word == keyword),
        [.., last] => ['<', '&', '=', ','].iter().any(|&character| is_punct(last, character)),
    };
    is_type.then_some(rest.len())
}

fn is_named(parameter: &[TokenTree]) -> bool {
    let colon = |index: usize| parameter.get(index).is_some_and(|token| is_punct(token, ':'));
    (0..parameter.len()).any(|index| {
        let lone_colon = colon(index) && !colon(index + 1) && !colon(index.wrapping_sub(1));
        let receiver = is_word(&parameter[index], "self") && !colon(index + 1);
        let path_after_colon = colon(index) && colon(index + 1) && colon(index + 2);
        lone_colon || receiver || path_after_colon || is_punct(&parameter[index], '.')
    })
}

fn angle_change(token: &TokenTree, previous: Option<&TokenTree>) -> i32 {
    let closes = is_punct(token, '>') && !previous.is_some_and(|previous| is_punct(previous, '-'));
    i32::from(is_punct(token, '<')) - i32::from(closes)
}

fn is_punct(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == character)
}

fn is_word(token: &TokenTree, text: &str) -> bool {
    matches!(token, TokenTree::Ident(word) if word == text)
}
