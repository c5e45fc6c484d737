//! The splitter: finds each item's kind, name and end.
//!
//! A file whose brackets balance is split by them alone. Any other file is split again, carefully: then
//! indentation says where a half-typed item was meant to end, so that the items after it are kept.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use rustc_hash::FxHashMap;

use super::attributes::Attributes;
use super::cursor::{Cursor, Token, name};
use super::{Fault, Item, Kind, MAX_ITEM_NESTING, ROOT, Slot, Storage, heads};
use crate::cfg::Cfg;
use crate::ir::Name;

/// Each error may have cost a scan to the end of the file. This bounds the sum of those.
const RECOVERY_BYTES: usize = 128 << 20;

/// The first item is the file's own module. Parents come before their children.
pub(super) fn split(text: &str) -> Vec<Item> {
    let mut splitter = Splitter::new(text, false);
    splitter.file();
    if splitter.unbalanced {
        splitter = Splitter::new(text, true);
        splitter.file();
    }
    static VERSIONS: AtomicU64 = AtomicU64::new(0);
    let version = VERSIONS.fetch_add(1, Ordering::Relaxed);
    splitter.items.iter_mut().for_each(|item| item.version = version);
    splitter.items.shrink_to_fit();
    splitter.items
}

pub(super) struct Splitter<'a> {
    pub cursor: Cursor<'a>,
    pub items: Vec<Item>,
    pub careful: bool,
    /// The brackets that are open in the groups being passed over.
    pub open: Vec<u8>,
    /// Conditions by their text, since a file repeats a few of them.
    pub conditions: FxHashMap<&'a str, Cfg>,
    unbalanced: bool,
    recovery_bytes: usize,
}

/// Where a list of items stands.
#[derive(Clone)]
pub(super) struct Setting {
    pub parent: Slot,
    pub depth: usize,
    /// The condition of the macros and `extern` blocks between the parent and the items.
    pub cfg: Cfg,
    pub storage: Storage,
    pub tentative: bool,
    /// Among statements, where what is no item is no error.
    pub in_body: bool,
}

impl Setting {
    pub fn inside(&self, parent: Slot, in_body: bool) -> Setting {
        let (depth, tentative) = (self.depth + 1, self.tentative);
        Setting { parent, depth, cfg: Cfg::ALWAYS, storage: Storage::Plain, tentative, in_body }
    }

    /// For items that belong to the same parent, under a further condition.
    pub fn under(&self, cfg: &Cfg) -> Setting {
        Setting { depth: self.depth + 1, cfg: self.cfg.and(cfg), in_body: false, ..self.clone() }
    }
}

/// What precedes an item's keyword.
pub(super) struct Preamble<'a> {
    pub start: usize,
    /// That of the line on which the item starts.
    pub indent: usize,
    pub attributes: Attributes<'a>,
    pub public: bool,
}

/// The token that ends a declaration.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stop {
    Semicolon,
    Brace,
    Equals,
}

impl<'a> Splitter<'a> {
    fn new(text: &'a str, careful: bool) -> Splitter<'a> {
        Splitter {
            cursor: Cursor::new(text),
            items: Vec::new(),
            careful,
            open: Vec::new(),
            conditions: FxHashMap::default(),
            unbalanced: false,
            recovery_bytes: RECOVERY_BYTES,
        }
    }

    fn file(&mut self) {
        let (cfg, storage) = (Cfg::ALWAYS, Storage::Plain);
        let setting = Setting { parent: ROOT, depth: 0, cfg, storage, tentative: false, in_body: false };
        let preamble = Preamble { start: 0, indent: 0, attributes: Attributes::default(), public: true };
        self.push(Kind::Module { inline: true, paths: Box::default() }, Name::default(), &preamble, &setting);
        self.unbalanced |= self.list(&setting, None).is_err();
        self.items[ROOT as usize].end = self.cursor.text.len() as u32;
    }

    /// The items up to and including the closer of a bracket, whose line has the given indent.
    pub fn list(&mut self, setting: &Setting, enclosure: Option<(u8, usize)>) -> Result<(), Fault> {
        let outer = enclosure.map(|(_, indent)| indent);
        // The indent of the items so far, and whether it sets them off from what encloses them.
        let (mut member, mut indented) = (None, false);
        let is_flat = outer.is_some_and(|outer| self.at_next_item(outer));
        loop {
            let start = self.cursor.skip_trivia();
            let indent = self.cursor.indent_at(start);
            let outdented = indent.zip(outer).is_some_and(|(indent, outer)| indent <= outer);
            let by_layout = self.careful && indented;
            match self.cursor.peek() {
                Token::End if enclosure.is_none() => return Ok(()),
                Token::End => return Err(Fault::Unbalanced),
                Token::Close(_) if by_layout && indent.is_some() && indent < outer => {
                    return Err(Fault::Unbalanced);
                }
                Token::Close(bracket)
                    if enclosure.is_some_and(|(open, _)| open == bracket) && (!by_layout || outdented) =>
                {
                    self.cursor.next();
                    return Ok(());
                }
                Token::Close(_) if !self.careful => return Err(Fault::Unbalanced),
                Token::Punct(b';') => {
                    self.cursor.next();
                    continue;
                }
                _ if self.careful && !is_flat && outdented && self.cursor.starts_item() => {
                    return Err(Fault::Unbalanced);
                }
                _ => {}
            }
            if member.is_none() || (indent.is_some() && self.cursor.starts_item()) {
                member = indent;
                indented = outer.is_some() && member > outer;
            }
            let first = self.items.len();
            let indent = member.or(outer).unwrap_or(0);
            if let Err(fault) = self.item(setting, indent) {
                if fault == Fault::Unbalanced && !self.careful {
                    return Err(fault);
                }
                self.recover(first, start, indent, fault, setting);
            }
        }
    }

    /// Marks the item that started at `start` as broken, and moves past it.
    fn recover(&mut self, first: usize, start: usize, indent: usize, fault: Fault, setting: &Setting) {
        let fault = if self.careful { self.charge(start, fault) } else { fault };
        let end = match fault {
            Fault::TooDeep | Fault::TooManyErrors => self.cursor.at,
            // The brackets balance, so one that the item did not open belongs to what encloses it.
            _ if !self.careful => self.skip_rest(start, indent),
            _ => self.fence(start, indent),
        };
        let keeps_its_name = self.items.get(first).is_some_and(|item| {
            item.start as usize == start && !matches!(item.kind, Kind::Import(_) | Kind::Module { .. })
        });
        self.items.truncate(first + usize::from(keeps_its_name));
        if !keeps_its_name {
            let preamble = Preamble { start, indent, attributes: Attributes::default(), public: false };
            self.push(Kind::Junk, Name::default(), &preamble, setting);
        }
        let item = &mut self.items[first];
        item.fault = Some(fault);
        item.end = end as u32;
        if item.declaration_end == item.start || item.declaration_end > item.end {
            item.declaration_end = item.end;
        }
        self.cursor.at = end;
    }

    /// Counts an error at an offset. Past the limit, the fault is another and the cursor is at the end.
    fn charge(&mut self, at: usize, fault: Fault) -> Fault {
        self.recovery_bytes = self.recovery_bytes.saturating_sub(self.cursor.text.len() - at);
        if self.recovery_bytes > 0 {
            return fault;
        }
        self.cursor.at = self.cursor.text.len();
        Fault::TooManyErrors
    }

    /// Ends a pass that took the brackets to balance, so that a careful one follows.
    pub fn give_up(&mut self) -> usize {
        self.unbalanced = true;
        self.cursor.text.len()
    }

    pub fn push(&mut self, kind: Kind, name: Name, preamble: &Preamble<'a>, setting: &Setting) -> Slot {
        let start = preamble.start as u32;
        let cfg = self.condition(&preamble.attributes);
        self.items.push(Item {
            kind,
            name,
            parent: setting.parent,
            start,
            declaration_end: start,
            end: start,
            public: preamble.public,
            tentative: setting.tentative,
            fault: None,
            cfg: if setting.cfg.is_always() { cfg } else { setting.cfg.and(&cfg) },
            version: 0,
            syntax: OnceLock::new(),
        });
        (self.items.len() - 1) as Slot
    }

    /// One item. After [`Fault::Incomplete`] the cursor is inside no bracket that the item opened.
    pub fn item(&mut self, setting: &Setting, indent: usize) -> Result<(), Fault> {
        let start = self.cursor.skip_trivia();
        if self.inner_attribute(setting)? {
            return Ok(());
        }
        let attributes = self.attributes()?;
        let public = self.cursor.eat(Token::Word("pub"));
        if public && self.cursor.eat(Token::Open(b'(')) {
            self.skip_group(b'(')?;
        }
        let preamble = Preamble { start, indent, attributes, public };
        let (kind, name) = loop {
            let before = self.cursor;
            self.cursor.eat_separator();
            let keyword = self.cursor.word().ok_or(Fault::Incomplete)?;
            let next = self.cursor.peek();
            let kind = match (keyword, next) {
                ("const", Token::Word("fn" | "unsafe" | "async" | "extern" | "trait" | "impl"))
                | ("unsafe" | "async" | "default" | "auto" | "safe", Token::Word(_)) => continue,
                ("extern", Token::Word("crate")) => return self.extern_crate(&preamble, setting),
                ("extern", _) => {
                    self.cursor.eat(Token::Quoted);
                    if self.cursor.eat(Token::Open(b'{')) {
                        let cfg = self.condition(&preamble.attributes);
                        return self.enclosed(&setting.under(&cfg), b'{', indent);
                    }
                    continue;
                }
                ("use", _) => return self.imports(&preamble, setting),
                ("impl", _) => {
                    let (of, head) = heads::of_impl(self.cursor).unwrap_or_default();
                    break (Kind::Impl { of }, head);
                }
                ("fn", _) => Kind::Function { has_body: true },
                ("struct", _) | ("union", Token::Word(_)) => Kind::Struct,
                ("enum", _) => Kind::Enum,
                ("trait", _) => Kind::Trait,
                ("type", _) => Kind::Alias { head: None },
                ("const", _) => Kind::Constant,
                ("mod", _) => Kind::Module { inline: true, paths: self.module_paths(&preamble.attributes) },
                ("static", _) => {
                    let _ = self.cursor.eat(Token::Word("mut")) || self.cursor.eat(Token::Word("ref"));
                    Kind::Static(setting.storage)
                }
                _ => {
                    self.cursor = before;
                    return self.invocation(&preamble, setting);
                }
            };
            if self.at_next_item(indent) {
                return Err(Fault::Incomplete);
            }
            break (kind, name(self.cursor.word().ok_or(Fault::Incomplete)?));
        };
        let slot = self.push(kind, name, &preamble, setting);
        self.rest(slot, indent, setting)?;
        let item = &mut self.items[slot as usize];
        item.end = self.cursor.at as u32;
        if matches!(item.kind, Kind::Struct | Kind::Enum | Kind::Alias { .. }) {
            item.declaration_end = item.end;
        }
        Ok(())
    }

    /// What follows an item's name.
    fn rest(&mut self, slot: Slot, indent: usize, setting: &Setting) -> Result<(), Fault> {
        let index = slot as usize;
        let has_value =
            matches!(self.items[index].kind, Kind::Static(_) | Kind::Constant | Kind::Alias { .. });
        let (stop, declaration_end) = self.declaration(indent, has_value, setting)?;
        let is_member = self.items[setting.parent as usize].has_members();
        let item = &mut self.items[index];
        if !matches!(item.kind, Kind::Struct | Kind::Enum | Kind::Alias { .. }) {
            item.declaration_end = declaration_end as u32;
        }
        match (&mut item.kind, stop) {
            (
                Kind::Function { has_body: present } | Kind::Module { inline: present, .. },
                Stop::Semicolon,
            ) => {
                *present = false;
            }
            (Kind::Enum | Kind::Impl { .. }, Stop::Semicolon) => return Err(Fault::Incomplete),
            (_, Stop::Semicolon) => {}
            (kind, Stop::Equals) => {
                if let (Kind::Alias { head }, false) = (kind, is_member) {
                    *head = Some(heads::of_type(&mut { self.cursor }));
                }
                self.value(indent, &setting.inside(slot, true), setting.storage != Storage::Plain)?;
            }
            (Kind::Module { .. } | Kind::Impl { .. } | Kind::Trait, Stop::Brace) => {
                match self.enclosed(&setting.inside(slot, false), b'{', indent) {
                    // Its members are whole, although it is not.
                    Err(fault) if self.careful || fault == Fault::TooDeep => {
                        self.items[index].fault = Some(fault)
                    }
                    result => result?,
                }
            }
            (Kind::Function { .. }, Stop::Brace) => self.braces(indent, Some(&setting.inside(slot, true)))?,
            (_, Stop::Brace) => self.braces(indent, None)?,
        }
        Ok(())
    }

    /// The items after an opening bracket.
    pub fn enclosed(&mut self, setting: &Setting, bracket: u8, indent: usize) -> Result<(), Fault> {
        if setting.depth > MAX_ITEM_NESTING {
            self.skip_group(bracket)?;
            return Err(Fault::TooDeep);
        }
        // Items that are not indented are inside only if the bracket is closed where it should be.
        if self.careful && self.at_next_item(indent) {
            let inside = self.cursor;
            let is_closed =
                self.skip_group(bracket).is_ok() && self.cursor.indent_at(self.cursor.at - 1) == Some(indent);
            self.cursor = inside;
            if !is_closed {
                return Err(self.charge(inside.at, Fault::Unbalanced));
            }
        }
        self.list(setting, Some((bracket, indent)))
    }

    /// Passes generics, parameters and types. Takes the token that ends them, and says where it started.
    fn declaration(
        &mut self,
        indent: usize,
        has_value: bool,
        setting: &Setting,
    ) -> Result<(Stop, usize), Fault> {
        let (mut angles, mut previous) = (0_usize, Token::End);
        loop {
            let before = self.cursor;
            let start = self.cursor.skip_trivia();
            if !before.text[..before.at].ends_with("->") && self.at_next_item(indent) {
                return Err(Fault::Incomplete);
            }
            let token = self.cursor.next();
            let is_argument = angles > 0 && matches!(previous, Token::Punct(b'<' | b',' | b'='));
            match token {
                Token::Punct(b';') => return Ok((Stop::Semicolon, start)),
                Token::Punct(b'=') if has_value && angles == 0 => return Ok((Stop::Equals, start)),
                Token::Open(b'{') if !is_argument && !has_value => return Ok((Stop::Brace, start)),
                Token::Open(bracket) => self.skip_group(bracket)?,
                Token::Punct(b'<') => angles += 1,
                Token::Punct(b'>') if previous != Token::Punct(b'-') => angles = angles.saturating_sub(1),
                Token::Unclosed => return Err(Fault::Unbalanced),
                Token::Close(_) | Token::End => {
                    self.cursor = before;
                    let may_end = has_value && setting.storage != Storage::Plain;
                    return if may_end { Ok((Stop::Semicolon, before.at)) } else { Err(Fault::Incomplete) };
                }
                _ => {}
            }
            previous = token;
        }
    }

    /// Passes what follows a `=`, up to a `;` or, if `may_end`, the end of the macro around it.
    fn value(&mut self, indent: usize, inside: &Setting, may_end: bool) -> Result<(), Fault> {
        let mut previous = Token::End;
        loop {
            let before = self.cursor;
            self.cursor.skip_trivia();
            if self.at_next_item(indent) {
                return Err(Fault::Incomplete);
            }
            let token = self.cursor.next();
            match token {
                Token::Punct(b';') => return Ok(()),
                Token::Open(bracket) => {
                    self.group(bracket, (previous != Token::Punct(b'!')).then_some(inside))?
                }
                Token::Unclosed => return Err(Fault::Unbalanced),
                Token::Close(_) | Token::End => {
                    self.cursor = before;
                    return if may_end { Ok(()) } else { Err(Fault::Incomplete) };
                }
                _ => {}
            }
            previous = token;
        }
    }

    /// Whether the next token starts a line, and another item that is not inside the present one.
    pub fn at_next_item(&self, indent: usize) -> bool {
        let mut ahead = self.cursor;
        let start = ahead.skip_trivia();
        ahead.indent_at(start).is_some_and(|own| own <= indent) && ahead.starts_item()
    }
}
