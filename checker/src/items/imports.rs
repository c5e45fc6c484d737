//! `use` and `extern crate`, each leaf as an item of its own.

use super::cursor::{Cursor, Token, name};
use super::split::{Preamble, Setting, Splitter};
use super::{Fault, Kind};
use crate::ir::Name;

/// The name of an item that imports all of a module.
pub(crate) const GLOB: &str = "*";

/// Bounds both the length of an imported path and the nesting of its braces.
const MAX_SEGMENTS: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Import {
    pub anchor: Anchor,
    /// For a glob, that of the module.
    pub path: Box<[Name]>,
    /// Its position among the leaves of its `use`.
    pub index: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchor {
    Relative,
    /// The path starts with `::`.
    Global,
    ExternCrate,
}

/// The name of `use Trait as _`. No identifier can spell it, yet globs carry it like any other.
fn unnamed_import(original: Name) -> Name {
    Name::from(&format!("{original} as _"))
}

impl<'a> Splitter<'a> {
    /// After `use`.
    pub fn imports(&mut self, preamble: &Preamble<'a>, setting: &Setting) -> Result<(), Fault> {
        let mut tree = Tree { cursor: self.cursor, prefix: Vec::new(), leaves: Vec::new() };
        if self.at_next_item(preamble.indent) || tree.branch(Anchor::Relative, 0).is_none() {
            return Err(Fault::Incomplete);
        }
        self.finish_imports(tree, preamble, setting)
    }

    /// After `extern`.
    pub fn extern_crate(&mut self, preamble: &Preamble<'a>, setting: &Setting) -> Result<(), Fault> {
        self.cursor.next();
        let mut tree = Tree { cursor: self.cursor, prefix: Vec::new(), leaves: Vec::new() };
        tree.prefix.extend(tree.cursor.word().map(name));
        tree.named_leaf(Anchor::ExternCrate).ok_or(Fault::Incomplete)?;
        self.finish_imports(tree, preamble, setting)
    }

    fn finish_imports(
        &mut self,
        mut tree: Tree<'a>,
        preamble: &Preamble<'a>,
        setting: &Setting,
    ) -> Result<(), Fault> {
        if !tree.cursor.eat(Token::Punct(b';')) {
            return Err(Fault::Incomplete);
        }
        self.cursor = tree.cursor;
        for (name, import) in tree.leaves {
            let slot = self.push(Kind::Import(import), name, preamble, setting);
            self.items[slot as usize].end = self.cursor.at as u32;
        }
        Ok(())
    }
}

struct Tree<'a> {
    cursor: Cursor<'a>,
    prefix: Vec<Name>,
    leaves: Vec<(Name, Import)>,
}

impl Tree<'_> {
    fn branch(&mut self, mut anchor: Anchor, depth: usize) -> Option<()> {
        let length = self.prefix.len();
        if self.cursor.eat_separator() {
            anchor = Anchor::Global;
        }
        loop {
            if depth + self.prefix.len() > MAX_SEGMENTS {
                return None;
            }
            match self.cursor.next() {
                Token::Punct(b'*') => self.leaf(GLOB.into(), anchor),
                Token::Open(b'{') => self.branches(anchor, depth + 1)?,
                // A half-typed path must not take the next `use` for its end.
                Token::Word("use" | "pub") => return None,
                Token::Word(word) => {
                    if word != "self" || self.prefix.is_empty() {
                        self.prefix.push(name(word));
                    }
                    if self.cursor.eat_separator() {
                        continue;
                    }
                    self.named_leaf(anchor)?;
                }
                _ => return None,
            }
            self.prefix.truncate(length);
            return Some(());
        }
    }

    fn branches(&mut self, anchor: Anchor, depth: usize) -> Option<()> {
        while !self.cursor.eat(Token::Close(b'{')) {
            self.branch(anchor, depth)?;
            if !self.cursor.eat(Token::Punct(b',')) && self.cursor.peek() != Token::Close(b'{') {
                return None;
            }
        }
        Some(())
    }

    fn named_leaf(&mut self, anchor: Anchor) -> Option<()> {
        let original = *self.prefix.last()?;
        let bound = match self.cursor.eat(Token::Word("as")) {
            false => original,
            true if self.cursor.eat(Token::Word("_")) => unnamed_import(original),
            true => name(self.cursor.word()?),
        };
        self.leaf(bound, anchor);
        Some(())
    }

    fn leaf(&mut self, name: Name, anchor: Anchor) {
        let import = Import { anchor, path: self.prefix.as_slice().into(), index: self.leaves.len() as u32 };
        self.leaves.push((name, import));
    }
}
