//! The text of a description, for turning places in it into lines.

use std::path::Path;

use super::Snippet;
use super::file::Text;
use crate::Error;
use crate::error::line_at;

pub(super) struct Document<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

impl Document<'_> {
    pub(super) fn line_at(&self, offset: usize) -> usize {
        line_at(self.text, offset)
    }

    /// The line on which a string's content starts: TOML skips a line end right after the opening quotes.
    pub(super) fn line(&self, text: &Text) -> usize {
        let written = self.text.get(text.span()).unwrap_or_default();
        let content = written.strip_prefix("'''").or_else(|| written.strip_prefix(r#"""""#));
        self.line_at(text.span().start) + usize::from(content.is_some_and(|it| it.starts_with(['\r', '\n'])))
    }

    pub(super) fn error(&self, line: usize, cause: impl std::fmt::Display) -> Error {
        Error::at_line(self.path, line, cause)
    }

    pub(super) fn error_at(&self, text: &Text, cause: impl std::fmt::Display) -> Error {
        self.error(self.line(text), cause)
    }

    pub(super) fn snippet(&self, text: &Text) -> Result<Snippet, Error> {
        let line = self.line(text);
        Snippet::new(text.get_ref(), line).map_err(|(line, cause)| self.error(line, cause))
    }

    pub(super) fn optional(&self, text: &Option<Text>) -> Result<Option<Snippet>, Error> {
        text.as_ref().map(|text| self.snippet(text)).transpose()
    }

    pub(super) fn read<T: serde::de::DeserializeOwned>(&self) -> Result<T, Error> {
        toml::from_str(self.text).map_err(|error| match error.span() {
            Some(span) if span != (0..0) => self.error(self.line_at(span.start), error.message()),
            _ => Error::in_file(self.path, error.message()),
        })
    }
}
