//! Abstract values, and the locations that hold them. A value is an immutable tree.

use std::rc::Rc;

use smallvec::SmallVec;

use super::context::Spot;
use super::failure::FailureId;
use super::symbol::Symbol;
use super::words::{WORDS, position};
use crate::catalog::ModelCall;
use crate::ir::{BodyId, CaptureMode, Literal, Local, Mutability, Name};
use crate::program::{FunctionId, Substitution, Ty};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Value {
    /// Not yet assigned, moved or dropped.
    #[default]
    Empty,
    /// Known by identity and type only. Modelled objects are among these.
    Unknown(Symbol),
    Literal(Literal),
    Reference(Rc<Location>, Mutability),
    /// Stands for the location itself, as a static's name or a captured variable does.
    Alias(Rc<Location>, CaptureMode),
    Compound(Rc<Compound>),
}

/// A value that owns its parts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Compound {
    pub kind: Kind,
    /// Unknown for a tuple, an `Option` or a `Result`, whose parts say it. For an iterator, its items' type.
    pub ty: Ty,
    /// In the order in which they are dropped.
    pub parts: Vec<(Name, Value)>,
    /// An unknown value that supplies the fields or elements that `parts` lacks.
    pub rest: Option<Symbol>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// A struct or a tuple.
    Record,
    /// An enum's variant. An `Err` or `None` remembers the call whose certain failure it reports.
    Variant(Name, Option<FailureId>),
    /// A `Box` or a like wrapper, around its one part.
    Boxed,
    /// A sequence or, with parts named by their keys, a map.
    List,
    Closure(Rc<Closure>),
    /// A function or a constructor, as an index into the interpreter's table of them.
    Function(usize),
    Future(Rc<Pending>),
    Iterator(Adaptor),
    /// `Default::default()`, whose type the place that receives it will tell.
    Default,
    /// A map's entry, around a reference to the element.
    Entry,
    /// A public field of the modelled object that its one part refers to.
    Field(Name),
}

/// A closure or an async block. Its parts are its captures.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Closure {
    pub function: FunctionId,
    pub body: BodyId,
    pub substitution: Rc<Substitution>,
    /// It is written in the function under check.
    pub own: bool,
}

/// A call that happens when its future is awaited. Its parts are its arguments.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) enum Pending {
    Function(FunctionId, Substitution, Spot),
    /// The first part is the async closure.
    Closure,
    Modelled(Vec<ModelCall>, Spot),
    /// The part is a future that is allowed not to finish.
    Timeout,
}

/// An iterator's first part is its source, and its second a closure or another source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Adaptor {
    /// The elements of a list.
    Elements,
    /// Any number of unknown items. A source is only kept alive.
    Stream {
        at_least_one: bool,
    },
    Map,
    Filter,
    FilterMap,
    FlatMap,
    Inspect,
    Enumerate,
    Cloned,
    Zip,
    Chain,
    /// Some of the source's items, in any order.
    Subset,
}

impl Value {
    pub const UNIT: Self = Self::Literal(Literal::Other);

    pub fn compound(kind: Kind, ty: Ty, parts: impl IntoIterator<Item = Self>) -> Self {
        let parts = parts.into_iter().enumerate().map(|(index, part)| (position(index), part)).collect();
        Self::Compound(Rc::new(Compound { kind, ty, parts, rest: None }))
    }

    pub fn tuple(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::compound(Kind::Record, Ty::Unknown, parts)
    }

    /// A variant of `Option` or `Result`.
    pub fn variant(name: Name, payload: Option<Self>, failure: Option<FailureId>) -> Self {
        Self::compound(Kind::Variant(name, failure), Ty::Unknown, payload)
    }

    pub fn some(payload: Self) -> Self {
        Self::variant(WORDS.some, Some(payload), None)
    }

    pub fn none() -> Self {
        Self::variant(WORDS.none, None, None)
    }

    pub fn option(payload: Option<Self>) -> Self {
        payload.map_or_else(Self::none, Self::some)
    }

    pub fn ok(payload: Self) -> Self {
        Self::variant(WORDS.ok, Some(payload), None)
    }

    pub fn boolean(value: bool) -> Self {
        Self::Literal(Literal::Bool(value))
    }

    pub fn reference(location: Location, mutability: Mutability) -> Self {
        Self::Reference(Rc::new(location), mutability)
    }

    pub fn as_compound(&self) -> Option<&Compound> {
        match self {
            Self::Compound(compound) => Some(compound),
            _ => None,
        }
    }

    pub fn kind(&self) -> Option<&Kind> {
        self.as_compound().map(|compound| &compound.kind)
    }

    pub fn symbol(&self) -> Option<Symbol> {
        match self {
            Self::Unknown(symbol) => Some(*symbol),
            _ => None,
        }
    }

    pub fn failure(&self) -> Option<FailureId> {
        match self.kind()? {
            Kind::Variant(_, failure) => *failure,
            _ => None,
        }
    }

    /// Whether a symbol that the value owns satisfies `test`.
    pub fn owns(&self, test: &mut impl FnMut(Symbol) -> bool) -> bool {
        match self {
            Self::Unknown(symbol) => test(*symbol),
            Self::Compound(compound) => compound.values().any(|part| part.owns(test)),
            _ => false,
        }
    }
}

impl Compound {
    pub fn values(&self) -> impl DoubleEndedIterator<Item = &Value> {
        self.parts.iter().map(|(_, part)| part)
    }

    pub fn part(&self, name: Name) -> Option<&Value> {
        self.parts.iter().find(|(other, _)| *other == name).map(|(_, part)| part)
    }

    pub fn variant(&self) -> Option<Name> {
        match self.kind {
            Kind::Variant(name, _) => Some(name),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Location {
    pub root: Root,
    pub path: SmallVec<[Step; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Root {
    /// `activation` tells apart the calls that had this depth, so that a stale reference finds nothing.
    Local { depth: u16, activation: u32, local: Local },
    /// The memory that holds this symbol's value, until something else is written there.
    Heap(Symbol),
}

/// From a value to one of its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Step {
    pub variant: Option<Name>,
    pub field: Name,
}

impl Location {
    pub fn heap(symbol: Symbol) -> Self {
        Self { root: Root::Heap(symbol), path: SmallVec::new() }
    }

    pub fn step(&self, variant: Option<Name>, field: Name) -> Self {
        let mut inner = self.clone();
        inner.path.push(Step { variant, field });
        inner
    }

    pub fn field(&self, field: Name) -> Self {
        self.step(None, field)
    }
}
