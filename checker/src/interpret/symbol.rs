//! Symbols stand for values that the interpreter cannot see into. A symbol is its value's identity.
//!
//! A part of an unknown value is named by the way to it, so `self.queue` is the same symbol wherever
//! it is read, and nothing has to be stored until something is written.

use std::cell::OnceCell;
use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::facts::Tag;
use super::types::{Cargo, refined};
use super::value::Step;
use crate::catalog::ModelType;
use crate::ir::Literal;
use crate::program::{StaticId, Ty};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Symbol(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Origin {
    Parameter(usize),
    Static(StaticId),
    Global(ModelType),
    Literal(Literal),
    /// Made at one moment of the run. Two paths through that moment get the same symbol.
    Fresh(u64),
    /// Fresh, and likely to equal any other result of the same call on the same values.
    Result {
        moment: u64,
        call: u64,
    },
    /// Determined by other values, whose hash this is.
    Computed(u64),
    /// Where the interpreter keeps a value while it works on it.
    Slot(u64),
    /// Fresh, in memory that others can change.
    Volatile(u64),
    /// Tied to something that is lost, as the constants of two merged paths are to those paths.
    Merged(u64),
    /// A pointer or a guard, which has an identity of its own besides that of what it points to.
    Handle {
        moment: u64,
        pointee: Symbol,
    },
    Field(Symbol, Step),
    Pointee(Symbol),
    /// What a cell holds.
    Content(Symbol),
    /// The element of a container at a key.
    Element(Symbol, Symbol),
    /// The modelled object for a key's value in a container.
    Key(Symbol, Symbol),
    Test(Symbol, Tag),
    Not(Symbol),
    /// What all likely equal symbols have in common; see [`Symbols::echo`].
    Echo(u64),
}

impl Origin {
    /// The value through which this one is reached.
    pub fn parent(self) -> Option<Symbol> {
        match self {
            Self::Field(parent, _)
            | Self::Pointee(parent)
            | Self::Content(parent)
            | Self::Element(parent, _)
            | Self::Key(parent, _) => Some(parent),
            _ => None,
        }
    }
}

struct Entry {
    origin: Origin,
    ty: Ty,
    cargo: OnceCell<Cargo>,
    echo: u64,
    volatile: bool,
}

pub(super) struct Symbols {
    entries: Vec<Entry>,
    index: FxHashMap<Origin, Symbol>,
}

pub(super) fn hash_of(value: impl Hash) -> u64 {
    // Moments are hashes of hashes, which needs better mixing than a table does.
    let hash = FxBuildHasher.hash_one(value);
    (hash ^ (hash >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

impl Symbols {
    /// Room for what most functions need.
    const CAPACITY: usize = 112;

    pub fn new() -> Self {
        Self {
            entries: Vec::with_capacity(Self::CAPACITY),
            index: FxHashMap::with_capacity_and_hasher(Self::CAPACITY, FxBuildHasher),
        }
    }

    /// The symbol of an origin. A type is a static property, so a better one replaces a worse one.
    pub fn intern(&mut self, origin: Origin, ty: Ty) -> Symbol {
        let next = Symbol(self.entries.len() as u32);
        let symbol = *self.index.entry(origin).or_insert(next);
        if symbol != next {
            self.refine(symbol, &ty);
            return symbol;
        }
        let echo = match origin {
            Origin::Result { call, .. } | Origin::Echo(call) | Origin::Computed(call) => call,
            Origin::Field(parent, step) => hash_of((1, self.echo(parent), step)),
            Origin::Pointee(parent) => hash_of((2, self.echo(parent))),
            Origin::Content(parent) => hash_of((3, self.echo(parent))),
            Origin::Element(parent, key) => hash_of((4, self.echo(parent), self.echo(key))),
            Origin::Handle { pointee, .. } => hash_of((5, self.echo(pointee))),
            _ => hash_of(symbol),
        };
        let volatile = matches!(origin, Origin::Content(_) | Origin::Volatile(_) | Origin::Echo(_))
            || origin.parent().is_some_and(|parent| self.is_volatile(parent));
        self.entries.push(Entry { origin, ty, cargo: OnceCell::new(), echo, volatile });
        symbol
    }

    pub fn refine(&mut self, symbol: Symbol, ty: &Ty) {
        let entry = &mut self.entries[symbol.0 as usize];
        if let Some(better) = refined(&entry.ty, ty) {
            (entry.ty, entry.cargo) = (better, OnceCell::new());
        }
    }

    /// Where the cargo of the symbol's type is kept, until the type is refined.
    pub fn cargo(&self, symbol: Symbol) -> &OnceCell<Cargo> {
        &self.entries[symbol.0 as usize].cargo
    }

    /// Whether the symbol was first used after `count` others.
    pub fn is_newer(&self, symbol: Symbol, count: usize) -> bool {
        symbol.0 as usize >= count
    }

    pub fn count(&self) -> usize {
        self.entries.len()
    }

    pub fn origin(&self, symbol: Symbol) -> Origin {
        self.entries[symbol.0 as usize].origin
    }

    pub fn ty(&self, symbol: Symbol) -> &Ty {
        &self.entries[symbol.0 as usize].ty
    }

    /// Equal for values that are likely equal: the results of one call made twice, say.
    pub fn echo(&self, symbol: Symbol) -> u64 {
        self.entries[symbol.0 as usize].echo
    }

    /// Whether the value may change between two reads without our doing.
    pub fn is_volatile(&self, symbol: Symbol) -> bool {
        self.entries[symbol.0 as usize].volatile
    }

    /// What a pointer, a reference or a guard points to.
    pub fn pointee(&mut self, pointer: Symbol, ty: Ty) -> Symbol {
        match self.origin(pointer) {
            Origin::Handle { pointee, .. } => {
                self.refine(pointee, &ty);
                pointee
            }
            _ => self.intern(Origin::Pointee(pointer), ty),
        }
    }

    /// The symbol of an origin, if anything has used it.
    pub fn find(&self, origin: Origin) -> Option<Symbol> {
        self.index.get(&origin).copied()
    }

    /// The symbol itself, then each value through which it is reached.
    pub fn ancestry(&self, symbol: Symbol) -> impl Iterator<Item = Symbol> {
        std::iter::successors(Some(symbol), |&symbol| self.origin(symbol).parent())
    }

    /// The origin at the top of the symbol's ancestry.
    pub fn root(&self, symbol: Symbol) -> Origin {
        self.origin(self.ancestry(symbol).last().unwrap_or(symbol))
    }
}
