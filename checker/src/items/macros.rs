//! Macros that wrap items. None is expanded: the items are read where they stand.

use super::cursor::Token;
use super::split::{Preamble, Setting, Splitter};
use super::{Fault, Storage};
use crate::cfg::Cfg;

fn storage_of(name: &str) -> Option<Storage> {
    match name {
        "lazy_static" => Some(Storage::Lazy),
        "thread_local" => Some(Storage::ThreadLocal),
        _ => None,
    }
}

impl<'a> Splitter<'a> {
    /// At the path of what has to be a macro.
    pub fn invocation(&mut self, preamble: &Preamble<'a>, setting: &Setting) -> Result<(), Fault> {
        self.cursor.eat_separator();
        let mut name = self.cursor.word().ok_or(Fault::Incomplete)?;
        while self.cursor.eat_separator() {
            name = self.cursor.word().ok_or(Fault::Incomplete)?;
        }
        let is_statement = setting.in_body && storage_of(name).is_none();
        let defines = name == "macro_rules" || name == "macro";
        if is_statement || !(self.cursor.eat(Token::Punct(b'!')) || defines) {
            return Err(Fault::Incomplete);
        }
        if defines {
            self.cursor.word();
        }
        let bracket = self.opener()?;
        let indent = preamble.indent;
        let setting = setting.under(&self.condition(&preamble.attributes));
        match name {
            "macro" if bracket == b'(' => {
                self.skip_group(bracket)?;
                let bracket = self.opener()?;
                self.skip_group(bracket)
            }
            _ if defines => self.skip_arguments(bracket, indent),
            "cfg_if" => self.branches(&setting, bracket, indent, Self::if_condition),
            "cfg_select" => self.branches(&setting, bracket, indent, Self::arm_condition),
            _ => match (storage_of(name), name.strip_prefix("cfg_")) {
                (Some(storage), _) => self.enclosed(&Setting { storage, ..setting }, bracket, indent),
                (_, Some(suffix)) if self.cursor.starts_item() => {
                    self.enclosed(&setting.under(&Cfg::of_macro(suffix)), bracket, indent)
                }
                _ => self.unknown(setting, bracket, indent),
            },
        }
    }

    /// After a `!` among statements. Says whether it took a macro's arguments.
    pub fn invocation_in_body(&mut self, body: &Setting) -> Result<bool, Fault> {
        let name = self.cursor.word_before(self.cursor.at - 1);
        if name == "macro_rules" {
            self.cursor.word();
        }
        // The branches of these two hold statements like any block.
        if matches!(name, "" | "cfg_if" | "cfg_select") {
            return Ok(false);
        }
        let Ok(bracket) = self.opener() else { return Ok(false) };
        match storage_of(name) {
            Some(storage) => self.nested(|splitter, indent| {
                splitter.enclosed(&Setting { storage, ..body.under(&Cfg::ALWAYS) }, bracket, indent)
            }),
            None => self.skip_group(bracket).map(|()| true),
        }
    }

    fn opener(&mut self) -> Result<u8, Fault> {
        let Token::Open(bracket) = self.cursor.peek() else { return Err(Fault::Incomplete) };
        self.cursor.next();
        Ok(bracket)
    }

    fn skip_arguments(&mut self, bracket: u8, indent: usize) -> Result<(), Fault> {
        if bracket == b'{' { self.braces(indent, None) } else { self.skip_group(bracket) }
    }

    /// Takes the arguments of any other macro as items, if that is all that they are.
    fn unknown(&mut self, setting: Setting, bracket: u8, indent: usize) -> Result<(), Fault> {
        let (inside, first) = (self.cursor, self.items.len());
        self.skip_arguments(bracket, indent)?;
        if inside.starts_item() || inside.peek() == Token::Punct(b'#') {
            let after = std::mem::replace(&mut self.cursor, inside);
            let setting = Setting { storage: Storage::Unknown, tentative: true, ..setting };
            let whole = self.nested(|splitter, _| splitter.enclosed(&setting, bracket, indent));
            if whole != Ok(true) || self.items[first..].iter().any(|item| item.fault.is_some()) {
                self.items.truncate(first);
            }
            self.cursor = after;
        }
        Ok(())
    }

    /// A chain of branches, each of which applies if its condition is the first to hold.
    fn branches(
        &mut self,
        setting: &Setting,
        bracket: u8,
        indent: usize,
        condition: fn(&mut Self) -> Result<Cfg, Fault>,
    ) -> Result<(), Fault> {
        let (mut earlier, mut branch_indent) = (Cfg::ALWAYS, indent);
        while !self.cursor.eat(Token::Close(bracket)) {
            let start = self.cursor.skip_trivia();
            branch_indent = self.cursor.indent_at(start).unwrap_or(branch_indent);
            let cfg = match condition(self) {
                Ok(cfg) if self.cursor.eat(Token::Open(b'{')) => cfg,
                Ok(_) | Err(Fault::Incomplete) => return self.skip_group(bracket),
                Err(fault) => return Err(fault),
            };
            match self.enclosed(&setting.under(&earlier.and(&cfg)), b'{', branch_indent) {
                Err(Fault::TooDeep) => return self.skip_group(bracket).and(Err(Fault::TooDeep)),
                result => result?,
            }
            self.cursor.eat(Token::Punct(b','));
            earlier = earlier.and(&Cfg::Not(Box::new(cfg)));
        }
        Ok(())
    }

    /// `if #[cfg(…)]`, `else if #[cfg(…)]` or `else`.
    fn if_condition(&mut self) -> Result<Cfg, Fault> {
        self.cursor.eat(Token::Word("else"));
        self.cursor.eat(Token::Word("if"));
        let attributes = self.attributes()?;
        Ok(self.condition(&attributes))
    }

    /// `predicate =>` or `_ =>`.
    fn arm_condition(&mut self) -> Result<Cfg, Fault> {
        let start = self.cursor.at;
        let is_last = self.cursor.word().ok_or(Fault::Incomplete)? == "_";
        let mut ahead = self.cursor;
        if self.cursor.eat(Token::Open(b'(')) {
            self.skip_group(b'(')?;
        } else if ahead.eat(Token::Punct(b'=')) && ahead.eat(Token::Quoted) {
            self.cursor = ahead;
        }
        let text = &self.cursor.text[start..self.cursor.at];
        if !(self.cursor.eat(Token::Punct(b'=')) && self.cursor.eat(Token::Punct(b'>'))) {
            return Err(Fault::Incomplete);
        }
        Ok(if is_last { Cfg::ALWAYS } else { self.predicate(text).clone() })
    }
}
