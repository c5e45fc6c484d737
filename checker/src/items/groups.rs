//! Passing over brackets, and finding where a broken item was meant to end.

use memchr::memchr;

use super::cursor::Token;
use super::split::{Setting, Splitter};
use super::{Fault, MAX_ITEM_NESTING};

impl Splitter<'_> {
    /// After an opening bracket: moves past its closer.
    pub fn skip_group(&mut self, bracket: u8) -> Result<(), Fault> {
        self.group(bracket, None)
    }

    /// The same, but with a `body` it takes the items that stand among the statements.
    pub fn group(&mut self, bracket: u8, body: Option<&Setting>) -> Result<(), Fault> {
        let base = self.open.len();
        self.open.push(bracket);
        let result = self.scan(base, body.filter(|body| body.depth <= MAX_ITEM_NESTING));
        self.open.truncate(base);
        result
    }

    fn scan(&mut self, base: usize, body: Option<&Setting>) -> Result<(), Fault> {
        let mut starts_statement = true;
        loop {
            if let Some(body) = body
                && starts_statement
                && self.open.last() == Some(&b'{')
                && self.cursor.starts_item()
            {
                starts_statement = self.nested(|splitter, indent| splitter.item(body, indent))?;
                continue;
            }
            let token = self.cursor.next_structural();
            starts_statement = matches!(token, Token::Open(b'{') | Token::Close(b'{') | Token::Punct(b';'));
            match (token, body) {
                (Token::Open(bracket), _) => self.open.push(bracket),
                (Token::Close(bracket), _) if self.open.last() == Some(&bracket) => {
                    self.open.pop();
                    if self.open.len() == base {
                        return Ok(());
                    }
                }
                (Token::Close(_) | Token::Unclosed | Token::End, _) => return Err(Fault::Unbalanced),
                (Token::Punct(b'!'), Some(body)) => starts_statement = self.invocation_in_body(body)?,
                _ => {}
            }
        }
    }

    /// Tries to take an item among statements, and says whether it was one. Layout is not consulted
    /// here: if anything is unbalanced, the whole function is broken.
    pub fn nested(
        &mut self,
        take: impl FnOnce(&mut Self, usize) -> Result<(), Fault>,
    ) -> Result<bool, Fault> {
        let (first, careful) = (self.items.len(), std::mem::replace(&mut self.careful, false));
        let start = self.cursor.skip_trivia();
        let result = take(self, self.cursor.indent_at(start).unwrap_or(0));
        self.careful = careful;
        match result {
            Ok(()) => Ok(true),
            Err(Fault::Unbalanced) => Err(Fault::Unbalanced),
            Err(_) => {
                self.items.truncate(first);
                Ok(false)
            }
        }
    }

    /// After the opening brace of an item: moves past its closer, which must be a believable one.
    pub fn braces(&mut self, indent: usize, body: Option<&Setting>) -> Result<(), Fault> {
        let opener = self.cursor.at - 1;
        self.group(b'{', body)?;
        if self.careful && !self.is_meant_to_close(opener, indent) { Err(Fault::Unbalanced) } else { Ok(()) }
    }

    fn is_meant_to_close(&self, opener: usize, indent: usize) -> bool {
        let closer = self.cursor.at - 1;
        let own = self.cursor.indent_at(closer);
        if own == Some(indent) || memchr(b'\n', &self.cursor.text.as_bytes()[opener..closer]).is_none() {
            return true;
        }
        let mut ahead = self.cursor;
        let next = ahead.skip_trivia();
        let ends_well = match ahead.peek() {
            Token::End => true,
            Token::Close(_) => ahead.indent_at(next).is_some_and(|next| next < indent),
            _ => ahead.starts_item(),
        };
        ends_well && closer < self.fence(opener, indent)
    }

    /// Where the item that starts at `start` ends, going by layout alone: after a `}` that is aligned
    /// with it, or before a line that starts another item or closes what encloses it.
    pub fn fence(&self, start: usize, indent: usize) -> usize {
        let text = self.cursor.text;
        let is_attribute = |at: usize| text[at..].starts_with('#');
        let (mut at, mut in_attributes) = (start, is_attribute(start));
        while let Some(distance) = memchr(b'\n', &text.as_bytes()[at..]) {
            let line_end = at + distance;
            let own = text[line_end + 1..].bytes().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
            at = line_end + 1 + own;
            let mut line = self.cursor.moved_to(at);
            match text.as_bytes().get(at) {
                _ if own > indent => {}
                Some(b'}') if own == indent => return at + 1,
                Some(b'}') => return line_end,
                Some(b'#' | b'a'..=b'z') if in_attributes => in_attributes = is_attribute(at),
                Some(b'#' | b'a'..=b'z') if line.starts_item() => return line_end,
                Some(b'a'..=b'z') if own == indent => {
                    while line.word().is_some() && line.eat_separator() {}
                    if line.next() == Token::Punct(b'!') {
                        return line_end;
                    }
                }
                _ => {}
            }
        }
        text.len()
    }

    /// Where an incomplete item ends, in a file whose brackets balance. It takes at least one token.
    pub fn skip_rest(&mut self, start: usize, indent: usize) -> usize {
        loop {
            let before = self.cursor;
            if before.at > start && self.at_next_item(indent) {
                return before.at;
            }
            match self.cursor.next() {
                Token::Close(_) | Token::End if before.at > start => return before.at,
                Token::Open(bracket) => {
                    if self.skip_group(bracket).is_err() {
                        return self.give_up();
                    } else if bracket == b'{' {
                        return self.cursor.at;
                    }
                }
                Token::Punct(b';') => return self.cursor.at,
                Token::Unclosed => return self.give_up(),
                _ => {}
            }
        }
    }
}
