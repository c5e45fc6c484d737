//! A file as a list of items, found without parsing it.
//!
//! Most bodies never need a parser, a broken item must cost only itself, and an edit should redo only
//! the item that it touches. So a splitter of our own finds each item's kind, name and extent, and syn
//! sees one declaration or body at a time, when somebody asks for it.

mod attributes;
mod cursor;
mod groups;
mod heads;
mod imports;
mod macros;
mod revise;
mod split;
pub(crate) mod syntax;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use cursor::{each_word, word_at};
pub(crate) use heads::{ANY_HEAD, SLICE_HEAD, TUPLE_HEAD};
pub(crate) use imports::{Anchor, GLOB, Import};
pub(crate) use revise::Revision;

use crate::cfg::Cfg;
use crate::ir::Name;
use crate::source::Source;

/// The deepest that modules, functions and item-wrapping macros may be nested in one file.
const MAX_ITEM_NESTING: usize = 64;

/// An item's index in its [`Outline`], which it keeps across edits.
pub(crate) type Slot = u32;

/// The slot of the module that the file is.
pub(crate) const ROOT: Slot = 0;

#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub kind: Kind,
    /// For an `impl`, the head word of its type.
    pub name: Name,
    /// The module, `impl`, trait, function or constant around it.
    pub parent: Slot,
    /// From its first attribute.
    pub start: u32,
    /// Where its body or value starts, if that is of no concern to other items.
    pub declaration_end: u32,
    pub end: u32,
    /// It has any kind of `pub`.
    pub public: bool,
    /// It is in a macro that we do not know, so it need not be Rust.
    pub tentative: bool,
    pub fault: Option<Fault>,
    /// The condition of its own attributes and of the macros around it.
    pub cfg: Cfg,
    /// Differs between any two texts that the item has had.
    pub version: u64,
    pub syntax: OnceLock<Option<Arc<syntax::Syntax>>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Function {
        has_body: bool,
    },
    /// A struct or a union.
    Struct,
    Enum,
    Trait,
    /// With the head word of its type, or none if it is associated with a trait.
    Alias {
        head: Option<Name>,
    },
    Static(Storage),
    Constant,
    Impl {
        of: Option<Name>,
    },
    /// `paths` are its `#[path]` attributes, with their conditions.
    Module {
        inline: bool,
        paths: Box<[(Cfg, String)]>,
    },
    /// One leaf of a `use`, or an `extern crate`.
    Import(Import),
    /// Text that is no item.
    Junk,
    /// A slot that an edit freed.
    Vacant,
}

/// What a static's written type is wrapped in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    Plain,
    Lazy,
    ThreadLocal,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("a bracket, string or comment is not closed where it should be")]
    Unbalanced,
    #[error("it is not a complete item")]
    Incomplete,
    #[error("items are nested deeper than the limit of {MAX_ITEM_NESTING}")]
    TooDeep,
    #[error("the file is past the limit on recovering from syntax errors, and the rest of it is skipped")]
    TooManyErrors,
}

impl Item {
    pub fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn has_body(&self) -> bool {
        self.kind == Kind::Function { has_body: true }
    }

    /// Whether its children are reached through a type, and are in no scope.
    pub fn has_members(&self) -> bool {
        matches!(self.kind, Kind::Impl { .. } | Kind::Trait)
    }
}

/// The items of one version of a file.
#[derive(Debug)]
pub(crate) struct Outline {
    pub source: Arc<Source>,
    pub items: Vec<Item>,
    children: OnceLock<Children>,
}

/// By parent and name.
type Children = FxHashMap<(Slot, Name), SmallVec<[Slot; 2]>>;

impl Outline {
    pub fn new(source: Arc<Source>) -> Outline {
        Outline { items: split::split(source.text()), source, children: OnceLock::new() }
    }

    pub fn item(&self, slot: Slot) -> &Item {
        &self.items[slot as usize]
    }

    /// Every item but the root, in no particular order.
    pub fn slots(&self) -> impl Iterator<Item = (Slot, &Item)> {
        (0..).zip(&self.items).skip(1).filter(|(_, item)| item.kind != Kind::Vacant)
    }

    pub fn text(&self, item: &Item) -> &str {
        &self.source.text()[item.range()]
    }

    /// The part of an item's text on which other items can depend without reading its body.
    pub fn declaration_text(&self, item: &Item) -> &str {
        &self.source.text()[item.start as usize..item.declaration_end as usize]
    }

    /// The children of that name, in the order of the text.
    pub fn children(&self, parent: Slot, name: Name) -> &[Slot] {
        let table = self.children.get_or_init(|| {
            let mut table: FxHashMap<_, SmallVec<[Slot; 2]>> = FxHashMap::default();
            for (slot, item) in self.slots().filter(|(_, item)| !matches!(item.kind, Kind::Impl { .. })) {
                table.entry((item.parent, item.name)).or_default().push(slot);
            }
            table.values_mut().for_each(|slots| slots.sort_by_key(|&slot| self.order(slot)));
            table
        });
        table.get(&(parent, name)).map_or(&[], |slots| slots)
    }

    /// A key that sorts items as the text does, whatever slots edits gave them.
    pub fn order(&self, slot: Slot) -> (u32, u32) {
        let item = self.item(slot);
        (item.start, if let Kind::Import(import) = &item.kind { import.index } else { 0 })
    }
}

/// The ranges of all items in a text, nested ones too, each from its first attribute, sorted by start.
pub fn item_ranges(text: &str) -> Vec<Range<usize>> {
    let mut ranges: Vec<_> = split::split(text).iter().skip(1).map(Item::range).collect();
    ranges.dedup();
    ranges
}

/// Each `//` comment, without its line end.
pub fn line_comments(text: &str) -> Vec<Range<usize>> {
    cursor::Cursor::new(text).line_comments()
}
