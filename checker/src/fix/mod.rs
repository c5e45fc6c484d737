//! Quick fixes: from the cause of a finding and its function's text to edits of that text.
//!
//! No types are known here, so a fix is offered only if the text alone shows that it is safe.

mod borrowers;
mod release;
mod scrutinee;
mod wildcard;

#[cfg(test)]
mod tests;

use crate::ir::Span;
use crate::program::Edition;
use crate::report::Cause;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    pub title: String,
    /// Sorted, and not overlapping.
    pub edits: Vec<Edit>,
}

/// Replaces bytes of the function's text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

/// The safe fixes for the failing call at `call`, in the function whose text this is.
pub fn fixes(text: &str, edition: Edition, cause: &Cause, call: Span) -> Vec<Fix> {
    let function = Function { text, edition };
    let fix = match cause {
        Cause::Variable { span, .. } => release::drop_before_call(function, *span, call),
        Cause::Temporary(span) => scrutinee::take_into_let(function, *span, call),
        Cause::Wildcard(span) => wildcard::bind(function, *span, call),
    };
    fix.into_iter().collect()
}

impl Fix {
    /// The text after the edits.
    pub fn apply(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for Edit { span, text: replacement } in self.edits.iter().rev() {
            text.replace_range(span.start as usize..span.end as usize, replacement);
        }
        text
    }
}

impl Edit {
    fn insert(at: u32, text: String) -> Self {
        Edit { span: Span { start: at, end: at }, text }
    }
}

#[derive(Clone, Copy)]
struct Function<'t> {
    text: &'t str,
    edition: Edition,
}

impl<'t> Function<'t> {
    fn slice(self, span: Span) -> Option<&'t str> {
        self.text.get(span.start as usize..span.end as usize)
    }

    /// Puts a statement before the one at `at`: on a line of its own, if that one is.
    fn insert_statement(self, at: u32, statement: &str) -> Edit {
        let before = &self.text[..at as usize];
        let indented = before.trim_end_matches([' ', '\t']);
        let space = match indented.strip_suffix('\n') {
            Some(line) => &before[line.strip_suffix('\r').unwrap_or(line).len()..],
            None => " ",
        };
        Edit::insert(at, format!("{statement}{space}"))
    }

    /// A name like `stem` that is no word of the text.
    fn fresh_name(self, stem: &str) -> String {
        let words: rustc_hash::FxHashSet<&str> =
            self.text.split(|it: char| it != '_' && !it.is_alphanumeric()).collect();
        let numbered = (2..).map(|number| format!("{stem}{number}"));
        [stem.to_owned()]
            .into_iter()
            .chain(numbered)
            .find(|name| !words.contains(name.as_str()))
            .unwrap_or_default()
    }
}

fn contains(outer: Span, inner: Span) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}
