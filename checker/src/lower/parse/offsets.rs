//! Byte offsets for proc-macro2's spans, several times cheaper than its own `byte_range`.

use proc_macro2::LineColumn;

use crate::ir::Span;

pub struct Offsets {
    /// The number of characters before each line.
    lines: Vec<u32>,
    /// For each character of more than one byte: its index, and the surplus bytes up to its end.
    wide: Vec<(u32, u32)>,
}

impl Offsets {
    pub(super) fn new(text: &str) -> Self {
        let mut lines = vec![0];
        let mut wide = Vec::new();
        if text.is_ascii() {
            lines.extend(memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at as u32 + 1));
        } else {
            let mut surplus = 0;
            for (index, character) in (0..).zip(text.chars()) {
                if character == '\n' {
                    lines.push(index + 1);
                } else if !character.is_ascii() {
                    surplus += character.len_utf8() as u32 - 1;
                    wide.push((index, surplus));
                }
            }
        }
        Offsets { lines, wide }
    }

    pub fn start(&self, span: proc_macro2::Span) -> u32 {
        self.offset(span.start())
    }

    pub fn end(&self, span: proc_macro2::Span) -> u32 {
        self.offset(span.end())
    }

    pub fn span(&self, span: proc_macro2::Span) -> Span {
        self.between(span, span)
    }

    /// From the start of one token to the end of another.
    pub fn between(&self, first: proc_macro2::Span, last: proc_macro2::Span) -> Span {
        Span { start: self.start(first), end: self.end(last) }
    }

    fn offset(&self, at: LineColumn) -> u32 {
        let index = self.lines.get(at.line.wrapping_sub(1)).map_or(0, |line| line + at.column as u32);
        let before = self.wide.partition_point(|&(wide, _)| wide < index);
        index + before.checked_sub(1).map_or(0, |last| self.wide[last].1)
    }
}
