//! Rust's tokens, as coarsely as finding the ends of items needs them.

use std::ops::Range;

use memchr::{memchr, memchr2, memchr3};

use crate::ir::{Name, intern};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// An identifier, keyword or number, with its `r#` if it has one.
    Word(&'a str),
    Punct(u8),
    Open(u8),
    Close(u8),
    /// A string, a character or a lifetime.
    Quoted,
    /// A string or comment without an end.
    Unclosed,
    End,
}

/// A place between two tokens.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub text: &'a str,
    pub at: usize,
}

const WORD: u8 = 1;
const STRUCTURAL: u8 = 2;
/// It may start a string, a character or a comment.
const OPAQUE: u8 = 4;

const CLASSES: [u8; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = match byte as u8 {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | 0x80.. => WORD,
            b'(' | b')' | b'{' | b'}' | b'[' | b']' | b';' | b'!' => STRUCTURAL,
            b'"' | b'\'' | b'/' => OPAQUE,
            _ => 0,
        };
        byte += 1;
    }
    table
};

/// The characters beyond ASCII that Rust takes as white space, and the byte-order mark.
const WIDE_SPACES: [char; 6] = ['\u{85}', '\u{200e}', '\u{200f}', '\u{2028}', '\u{2029}', '\u{feff}'];

/// Each string or comment without an end costs a scan of the rest of the text.
const MAX_UNCLOSED: usize = 256;

fn is_word_byte(byte: u8) -> bool {
    CLASSES[byte as usize] & WORD != 0
}

pub(super) fn name(word: &str) -> Name {
    intern(word.strip_prefix("r#").unwrap_or(word))
}

/// The identifier that holds the byte at an offset.
pub(crate) fn word_at(text: &str, offset: usize) -> Option<Range<usize>> {
    let (before, after) = text.as_bytes().split_at_checked(offset)?;
    let start = offset - before.iter().rev().take_while(|&&byte| is_word_byte(byte)).count();
    let end = offset + after.iter().take_while(|&&byte| is_word_byte(byte)).count();
    (end > offset).then_some(start..end)
}

/// Shows each identifier and keyword outside strings and comments, with its offset.
pub(crate) fn each_word<'a>(text: &'a str, mut show: impl FnMut(usize, &'a str)) {
    let (mut cursor, bytes) = (Cursor { text, at: 0 }, text.as_bytes());
    while let Some(distance) =
        bytes[cursor.at..].iter().position(|&byte| CLASSES[byte as usize] & (WORD | OPAQUE) != 0)
    {
        cursor.at += distance;
        let (start, byte) = (cursor.at, bytes[cursor.at]);
        if is_word_byte(byte) {
            cursor.skip_word();
            if !byte.is_ascii_digit() {
                show(start, &text[start..cursor.at]);
            }
        } else if !(byte == b'/' && cursor.skip_comment()) && cursor.symbol(byte) == Token::Unclosed {
            return;
        }
    }
}

impl<'a> Cursor<'a> {
    /// At the start of a file, after its shebang line.
    pub fn new(text: &'a str) -> Cursor<'a> {
        let mut cursor = Cursor { text, at: 0 };
        if let Some(rest) = text.trim_start_matches('\u{feff}').strip_prefix("#!")
            && (Cursor { text: rest, at: 0 }).peek() != Token::Open(b'[')
        {
            cursor.skip_line();
        }
        cursor
    }

    pub fn moved_to(self, at: usize) -> Cursor<'a> {
        Cursor { at, ..self }
    }

    pub fn peek(mut self) -> Token<'a> {
        self.next()
    }

    pub fn eat(&mut self, expected: Token) -> bool {
        let mut ahead = *self;
        let found = ahead.next() == expected;
        if found {
            *self = ahead;
        }
        found
    }

    /// Takes a `::`.
    pub fn eat_separator(&mut self) -> bool {
        let found = self.text.as_bytes()[self.skip_trivia()..].starts_with(b"::");
        self.at += if found { 2 } else { 0 };
        found
    }

    pub fn word(&mut self) -> Option<&'a str> {
        let mut ahead = *self;
        let Token::Word(word) = ahead.next() else { return None };
        *self = ahead;
        Some(word)
    }

    pub fn next(&mut self) -> Token<'a> {
        let start = self.skip_trivia();
        let Some(byte) = self.byte(start) else { return Token::End };
        if !is_word_byte(byte) {
            return self.symbol(byte);
        }
        self.skip_word();
        let prefix = &self.text[start..self.at];
        if matches!(prefix, "r" | "br" | "cr" | "b" | "c") {
            let hashes = self.text[self.at..].bytes().take_while(|&byte| byte == b'#').count();
            match self.byte(self.at + hashes) {
                Some(b'"') => {
                    self.at += hashes;
                    return self.symbol(b'"');
                }
                Some(byte) if prefix == "r" && hashes == 1 && is_word_byte(byte) => {
                    self.at += 1;
                    self.skip_word();
                }
                _ => {}
            }
        }
        Token::Word(&self.text[start..self.at])
    }

    /// The next bracket, `;` or `!` outside strings and comments. Most of a file is passed over here.
    pub fn next_structural(&mut self) -> Token<'a> {
        loop {
            let rest = &self.text.as_bytes()[self.at..];
            let Some(distance) =
                rest.iter().position(|&byte| CLASSES[byte as usize] & (STRUCTURAL | OPAQUE) != 0)
            else {
                self.at = self.text.len();
                return Token::End;
            };
            self.at += distance;
            if rest[distance] == b'/' && self.skip_comment() {
                continue;
            }
            match self.symbol(rest[distance]) {
                Token::Quoted | Token::Punct(b'/') => {}
                token => return token,
            }
        }
    }

    /// Moves to the next token, and says where that is.
    pub fn skip_trivia(&mut self) -> usize {
        while let Some(byte) = self.byte(self.at) {
            match byte {
                b' ' | b'\t'..=b'\r' => self.at += 1,
                b'/' if self.skip_comment() => {}
                0x80.. => match self.text[self.at..].strip_prefix(WIDE_SPACES) {
                    Some(rest) => self.at = self.text.len() - rest.len(),
                    None => break,
                },
                _ => break,
            }
        }
        self.at
    }

    pub fn line_comments(mut self) -> Vec<Range<usize>> {
        let (bytes, mut comments) = (self.text.as_bytes(), Vec::new());
        let mut failures = 0;
        while let Some(distance) =
            memchr3(b'/', b'"', b'\'', &bytes[self.at..]).filter(|_| failures < MAX_UNCLOSED)
        {
            self.at += distance;
            let start = self.at;
            if bytes[start] != b'/' || !self.skip_comment() {
                failures += usize::from(self.symbol(bytes[start]) == Token::Unclosed);
            } else if bytes[start + 1] == b'/' {
                comments.push(start..start + self.text[start..self.at].trim_end_matches('\r').len());
            }
        }
        comments
    }

    /// The word that ends at an offset.
    pub fn word_before(self, end: usize) -> &'a str {
        let length = self.text[..end].bytes().rev().take_while(|&byte| is_word_byte(byte)).count();
        &self.text[end - length..end]
    }

    /// The width of the blanks before an offset, if nothing else precedes it on its line.
    pub fn indent_at(self, offset: usize) -> Option<usize> {
        let before = &self.text.as_bytes()[..offset];
        let blanks = before.iter().rev().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        (blanks == offset || before[offset - blanks - 1] == b'\n').then_some(blanks)
    }

    /// Whether an item, and not a statement, starts here. Macros are not told apart.
    pub fn starts_item(mut self) -> bool {
        let start = self.skip_trivia();
        if !matches!(self.byte(start), Some(b'#' | b'a' | b'c'..=b'f' | b'i' | b'm' | b'p' | b's'..=b'u')) {
            return false;
        }
        match self.next() {
            Token::Punct(b'#') => matches!(self.next(), Token::Open(b'[') | Token::Punct(b'!')),
            Token::Word("pub" | "use" | "struct" | "enum" | "trait" | "mod" | "impl" | "extern" | "type") => {
                true
            }
            Token::Word("fn" | "static" | "const" | "union") => {
                self.word().is_some_and(|word| !matches!(word, "as" | "move"))
            }
            Token::Word("unsafe" | "async" | "default" | "auto") => {
                matches!(self.word(), Some("fn" | "impl" | "trait" | "extern" | "unsafe" | "const" | "async"))
            }
            _ => false,
        }
    }

    fn byte(self, offset: usize) -> Option<u8> {
        self.text.as_bytes().get(offset).copied()
    }

    fn skip_word(&mut self) {
        self.at += self.text.as_bytes()[self.at..].iter().take_while(|&&byte| is_word_byte(byte)).count();
    }

    fn skip_line(&mut self) {
        let rest = &self.text.as_bytes()[self.at..];
        self.at += memchr(b'\n', rest).unwrap_or(rest.len());
    }

    /// At a `/`: passes a comment, if one starts here and has an end.
    fn skip_comment(&mut self) -> bool {
        match self.byte(self.at + 1) {
            Some(b'/') => self.skip_line(),
            Some(b'*') => match self.block_comment_end() {
                Some(end) => self.at = end,
                None => return false,
            },
            _ => return false,
        }
        true
    }

    fn block_comment_end(self) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let (mut at, mut depth) = (self.at + 2, 1_usize);
        while depth > 0 {
            at += memchr2(b'/', b'*', &bytes[at..])?;
            match bytes.get(at..at + 2)? {
                b"/*" => (at, depth) = (at + 2, depth + 1),
                b"*/" => (at, depth) = (at + 2, depth - 1),
                _ => at += 1,
            }
        }
        Some(at)
    }

    /// Takes the token that starts here with `byte`, which is ASCII and starts no closed comment.
    fn symbol(&mut self, byte: u8) -> Token<'a> {
        self.at += 1;
        match byte {
            b'(' | b'[' | b'{' => Token::Open(byte),
            b')' => Token::Close(b'('),
            b']' => Token::Close(b'['),
            b'}' => Token::Close(b'{'),
            b'/' if self.byte(self.at) == Some(b'*') => Token::Unclosed,
            b'"' => match self.string_end() {
                Some(end) => {
                    self.at = end;
                    Token::Quoted
                }
                None => Token::Unclosed,
            },
            b'\'' => {
                self.skip_character_or_lifetime();
                Token::Quoted
            }
            _ => Token::Punct(byte),
        }
    }

    /// After an opening quote.
    fn string_end(self) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let quote = self.at - 1;
        let hashes = bytes[..quote].iter().rev().take_while(|&&byte| byte == b'#').count();
        let mut at = self.at;
        if matches!(self.word_before(quote - hashes), "r" | "br" | "cr") {
            loop {
                at += memchr(b'"', &bytes[at..])? + 1;
                if bytes[at..].iter().take(hashes).take_while(|&&byte| byte == b'#').count() == hashes {
                    return Some(at + hashes);
                }
            }
        }
        loop {
            at += memchr2(b'"', b'\\', bytes.get(at..)?)?;
            if bytes[at] == b'"' {
                break;
            }
            at += 2;
        }
        // When a quote is missing, the start of the next string poses as this one's end. It gives itself
        // away by being on another line, with text right after it.
        let runs_on = self.byte(at + 1).is_some_and(|byte| is_word_byte(byte) || b"{(/%<".contains(&byte));
        let is_comment = matches!(bytes.get(at + 1..at + 3), Some(b"//" | b"/*"));
        let breaks_line = || {
            let first_line = self.text[quote..at].split_once('\n');
            first_line.is_some_and(|(line, _)| !line.trim_end().ends_with('\\'))
        };
        let is_false = runs_on && !is_comment && breaks_line();
        (!is_false).then_some(at + 1)
    }

    /// After a `'`.
    fn skip_character_or_lifetime(&mut self) {
        const LONGEST_ESCAPE: usize = r"\u{10_FFFF}'".len();
        let rest = &self.text[self.at..];
        let mut characters = rest.chars();
        match (characters.next(), characters.next()) {
            (Some('\\'), _) => {
                let end = rest.bytes().take(LONGEST_ESCAPE).skip(2).position(|byte| byte == b'\'');
                self.at += end.map_or(0, |end| end + 3);
            }
            (Some(character), Some('\'')) if character != '\n' => self.at += character.len_utf8() + 1,
            _ => self.skip_word(),
        }
    }
}
