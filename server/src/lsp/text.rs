//! A document's text, and LSP's positions in it: lines, and columns in UTF-16 code units.

use std::ops::Range;
use std::sync::Arc;

use ropey::Rope;
use tower_lsp::lsp_types::{self as lsp, Position, TextDocumentContentChangeEvent};

/// Cloning is cheap, so a clone is a snapshot.
#[derive(Clone)]
pub struct Text(Rope);

impl Text {
    pub fn new(text: &str) -> Self {
        Self(Rope::from_str(text))
    }

    pub fn to_shared(&self) -> Arc<str> {
        String::from(&self.0).into()
    }

    /// A position past the end of its line or of the text is at that end, and a backward range is turned round.
    pub fn apply(&mut self, change: &TextDocumentContentChangeEvent) {
        let Some(range) = change.range else {
            return *self = Self::new(&change.text);
        };
        let (start, end) = (self.character(range.start), self.character(range.end));
        self.0.remove(start.min(end)..start.max(end));
        self.0.insert(start.min(end), &change.text);
    }

    pub fn offset(&self, position: Position) -> usize {
        self.0.char_to_byte(self.character(position))
    }

    pub fn position(&self, offset: usize) -> Position {
        let character = self.0.byte_to_char(offset.min(self.0.len_bytes()));
        let line = self.0.char_to_line(character);
        let column = self.0.char_to_utf16_cu(character) - self.0.char_to_utf16_cu(self.0.line_to_char(line));
        Position::new(line as u32, column as u32)
    }

    pub fn range(&self, bytes: &Range<usize>) -> lsp::Range {
        lsp::Range::new(self.position(bytes.start), self.position(bytes.end))
    }

    fn character(&self, position: Position) -> usize {
        let Some(line) = self.0.get_line(position.line as usize) else {
            return self.0.len_chars();
        };
        let line_end =
            line.chars_at(line.len_chars()).reversed().take_while(|c| matches!(c, '\r' | '\n')).count();
        let column = (position.character as usize).min(line.len_utf16_cu() - line_end);
        self.0.line_to_char(position.line as usize) + line.utf16_cu_to_char(column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edited(text: &str, start: (u32, u32), end: (u32, u32), inserted: &str) -> Arc<str> {
        let range = lsp::Range::new(Position::new(start.0, start.1), Position::new(end.0, end.1));
        let mut text = Text::new(text);
        text.apply(&TextDocumentContentChangeEvent {
            range: Some(range),
            range_length: None,
            text: inserted.into(),
        });
        text.to_shared()
    }

    #[test]
    fn columns_are_utf16_and_only_cr_and_lf_end_lines() {
        let source = "a\u{2028}\u{c}b\r\n🦀é!\rx";
        let text = Text::new(source);
        for (mark, position) in [('b', (0, 3)), ('!', (1, 3)), ('x', (2, 0))] {
            let (offset, position) = (source.find(mark).unwrap(), Position::new(position.0, position.1));
            assert_eq!(text.position(offset), position);
            assert_eq!(text.offset(position), offset);
        }
    }

    #[test]
    fn edits_out_of_range_stop_at_the_end() {
        assert_eq!(&*edited("ab\r\ncd", (0, 1), (0, 99), "!"), "a!\r\ncd");
        assert_eq!(&*edited("ab\r\ncd", (7, 0), (9, 9), "!"), "ab\r\ncd!");
        assert_eq!(&*edited("ab\r\ncd", (1, 1), (0, 1), "!"), "a!d");
        assert_eq!(&*edited("🦀", (0, 1), (0, 1), "!"), "!🦀");
    }
}
