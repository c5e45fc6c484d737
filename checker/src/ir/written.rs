//! Paths, types and patterns as they are written, before any name is resolved.

use super::Name;

/// A range of bytes, counted from the start of the enclosing item so that edits elsewhere keep it valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mutability {
    Shared,
    Exclusive,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Path {
    /// The `T` of `<T>::name` and `<T as Trait>::name`; the segments are then `name` or `Trait::name`.
    pub qualifier: Option<Box<WrittenType>>,
    /// It starts with `::`.
    pub global: bool,
    pub segments: Vec<Segment>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Segment {
    pub name: Name,
    /// Type and const arguments, without lifetimes. A const is `Unknown`.
    pub arguments: Vec<WrittenType>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum WrittenType {
    Unknown,
    Never,
    Path(Path),
    Reference(Mutability, Box<WrittenType>),
    RawPointer(Box<WrittenType>),
    Tuple(Vec<WrittenType>),
    /// A slice or an array.
    Slice(Box<WrittenType>),
    /// `impl A + B` or `dyn A + B`; a `fn` pointer is bounded by `Fn`.
    Bounded(Vec<Bound>),
}

/// A trait bound. `Fn(A, B) -> R` has the arguments `A` and `B`, and `Output = R`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bound {
    pub path: Path,
    pub associated: Vec<(Name, WrittenType)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Bool(bool),
    /// An integer, a byte or a character that fits.
    Integer(i64),
    /// A hash of a string's value.
    Text(u64),
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    /// `_`, with its place.
    Wildcard(Span),
    /// `by_reference` is for `ref` and `ref mut`; `inner` for `name @ inner`.
    Variable {
        local: super::Local,
        by_reference: Option<Mutability>,
        inner: Option<Box<Pattern>>,
    },
    Literal(Literal),
    /// A struct, variant or constant with named fields or none. A lone capitalised name is one.
    Record {
        path: Path,
        fields: Vec<(Name, Pattern)>,
    },
    /// A tuple, or with a path a tuple struct or variant. `rest` is the position of `..`.
    Tuple {
        path: Option<Path>,
        fields: Vec<Pattern>,
        rest: Option<usize>,
    },
    /// `rest` is the position of the element that is `..` or `name @ ..`.
    Slice {
        elements: Vec<Pattern>,
        rest: Option<usize>,
    },
    Reference(Box<Pattern>),
    Or(Vec<Pattern>),
    /// A range or a macro: it may match, and binds nothing.
    Unknown,
}
