//! Generated Rust that remembers, for each of its lines, the line of the description that it stands for.

use crate::description::Snippet;

#[derive(Default)]
pub(super) struct Source {
    pub text: String,
    origins: Vec<usize>,
}

impl Source {
    /// Adds lines that all stand for `origin`.
    pub(super) fn line(&mut self, origin: usize, text: impl AsRef<str>) {
        self.push(text.as_ref(), |_| origin);
    }

    /// Adds a snippet line for line, between two lines of our own. `self` and `Self` become `this` and `This`.
    pub(super) fn snippet(&mut self, before: impl AsRef<str>, snippet: &Snippet, after: &str) {
        let text = snippet.replacing(|word| match word {
            "self" => Some("this".to_owned()),
            "Self" => Some("This".to_owned()),
            _ => None,
        });
        self.line(snippet.line, before);
        self.push(&text, |index| snippet.line + index);
        self.line(snippet.line, after);
    }

    /// Adds items line for line, as they are.
    pub(super) fn items(&mut self, snippet: &Snippet) {
        self.push(snippet.text(), |index| snippet.line + index);
    }

    fn push(&mut self, text: &str, origin: impl Fn(usize) -> usize) {
        for (index, line) in text.split('\n').enumerate() {
            self.text.extend([line, "\n"]);
            self.origins.push(origin(index));
        }
    }

    /// Lines count from 1.
    pub(super) fn origin(&self, line: usize) -> Option<usize> {
        self.origins.get(line.checked_sub(1)?).copied()
    }
}
