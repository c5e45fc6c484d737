//! A piece of Rust in a description, with the line that a compile error in it should point at.

use std::ops::Range;

use dpi_checker::lower::{self, Offsets};
use dpi_checker::program::Edition;
use proc_macro2::{TokenStream, TokenTree};

#[derive(Clone, Debug)]
pub(crate) struct Snippet {
    text: String,
    pub line: usize,
    /// The identifiers that are no field, method or later segment of a path, in order.
    words: Vec<Range<usize>>,
}

impl Snippet {
    /// Fails, with a line, if `text` is not made of Rust's tokens with balanced brackets.
    pub(crate) fn new(text: &str, line: usize) -> Result<Self, (usize, String)> {
        let text = text.trim_end().replace("\r\n", "\n");
        let words = lower::parse(&text, Edition::E2024, |tokens: &TokenStream, offsets| {
            let mut words = Vec::new();
            find_words(tokens.clone(), offsets, &text, &mut words);
            words
        });
        match words {
            Ok(words) => Ok(Self { text, line, words }),
            Err(error) => {
                let before = text.bytes().take(error.offset() as usize);
                Err((line + before.filter(|&byte| byte == b'\n').count(), error.to_string()))
            }
        }
    }

    /// For text that is put together from parts that are known to be Rust.
    pub(crate) fn generated(text: &str, line: usize) -> Self {
        Self::new(text, line).unwrap_or_else(|_| Self { text: text.to_owned(), line, words: Vec::new() })
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn words(&self) -> impl Iterator<Item = &str> {
        self.words.iter().map(|word| &self.text[word.clone()])
    }

    pub(crate) fn mentions(&self, name: &str) -> bool {
        self.words().any(|word| word == name)
    }

    /// The text with some words replaced. A replacement for a word that `()` or `::` follows may be for both:
    /// `replace` is asked for `word()` or `word::` first.
    pub(crate) fn replacing(&self, mut replace: impl FnMut(&str) -> Option<String>) -> String {
        let (mut text, mut copied) = (String::new(), 0);
        for word in &self.words {
            let is_followed = matches!(self.text.get(word.end..word.end + 2), Some("()" | "::"));
            let mut forms = is_followed.then_some(word.start..word.end + 2).into_iter().chain([word.clone()]);
            if let Some((new, old)) = forms.find_map(|old| Some((replace(&self.text[old.clone()])?, old))) {
                text.extend([&self.text[copied..old.start], &new]);
                copied = old.end;
            }
        }
        text + &self.text[copied..]
    }
}

fn find_words(tokens: TokenStream, offsets: &Offsets, text: &str, words: &mut Vec<Range<usize>>) {
    for token in tokens {
        match token {
            TokenTree::Group(group) => find_words(group.stream(), offsets, text, words),
            TokenTree::Ident(ident) => {
                let word = offsets.start(ident.span()) as usize..offsets.end(ident.span()) as usize;
                let before = text[..word.start].trim_end();
                let is_member = before.ends_with("::") || before.ends_with('.') && !before.ends_with("..");
                // The `doc` that the lexer makes of a comment has the whole comment's place.
                if !is_member && ident == text[word.clone()] {
                    words.push(word);
                }
            }
            TokenTree::Punct(_) | TokenTree::Literal(_) => {}
        }
    }
}
