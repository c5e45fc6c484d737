//! The owned form of a function's body: basic blocks over locals, with explicit scopes.
//!
//! Lowering knows syntax and the edition, and no types. So the IR says where each value's life ends,
//! and leaves to the interpreter whether a use moves or copies, and where a deref or a borrow is implied.

mod name;
mod walk;
mod written;

pub use name::Name;
pub(crate) use name::intern;
pub use written::{Bound, Literal, Mutability, Path, Pattern, Segment, Span, WrittenType};

use crate::cfg::Cfg;

/// A function's body, then those of the closures and async blocks in it.
#[derive(Debug, Default)]
pub struct Code {
    pub bodies: Vec<Body>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BodyId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ScopeId(pub u32);

/// A variable or temporary of one body. It is empty until assigned, and again once moved or dropped.
/// A `Local` that is an operand (an argument, a field's value) is a temporary, which the use empties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Local(pub u32);

#[derive(Debug)]
pub struct Body {
    pub kind: BodyKind,
    pub span: Span,
    /// One for each argument, `self` first. The entry block takes patterns apart.
    pub parameters: Vec<Local>,
    pub captures: Vec<Capture>,
    pub locals: Vec<LocalInfo>,
    pub scopes: Vec<Scope>,
    /// The first is the entry. Every edge leads to a later block, except one back to a loop's head,
    /// and the blocks of a loop are contiguous.
    pub blocks: Vec<Block>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BodyKind {
    Function,
    Closure,
    AsyncClosure,
    AsyncBlock,
}

#[derive(Debug)]
pub struct LocalInfo {
    /// `None` for a temporary.
    pub name: Option<Name>,
    /// The variable's name in its pattern, or the temporary's expression.
    pub span: Span,
}

/// A place of the enclosing body that a closure or async block uses.
#[derive(Debug)]
pub struct Capture {
    /// A variable, and from edition 2021 on the fields of it that all uses share.
    pub outer: Place,
    /// Stands for `outer` in this body. It is in no scope: the closure owns it.
    pub inner: Local,
    pub mode: CaptureMode,
}

/// The strongest use that a body makes of a capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CaptureMode {
    Read,
    /// It, or a field of it, is a method's receiver or a scrutinee: only types say how it is passed.
    Receiver,
    /// It is assigned to or mutably borrowed.
    Written,
    /// It, or a field of it, is used as a value, which moves it unless it is `Copy`.
    Consumed,
    /// The closure is `move`.
    Moved,
}

#[derive(Debug)]
pub struct Scope {
    pub parent: Option<ScopeId>,
    /// Dropped last to first.
    pub locals: Vec<Local>,
    /// The token at which the scope ends.
    pub end: Span,
}

#[derive(Debug)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub terminator: Terminator,
    /// Present on the head of a loop.
    pub heads: Option<Loop>,
}

#[derive(Clone, Copy, Debug)]
pub struct Loop {
    /// The first block after the loop's own.
    pub end: BlockId,
    /// It is a `for` or `while` loop that no `break`, `return`, `?` or outer `continue` leaves.
    pub ends_only_by_condition: bool,
    pub span: Span,
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    /// The whole expression, or for `Leave` the token that ends the scope or jumps out of it.
    pub span: Span,
    /// It is part of the arguments of an assertion macro.
    pub asserted: bool,
}

#[derive(Debug)]
pub enum StatementKind {
    /// Fills an empty local.
    Let(Local, Expression),
    /// `place = value`: drops what the place held.
    Assign(Place, Local),
    /// `place += value` and its like.
    Update(Place, Local),
    /// Binds the variables of a pattern that is known to match.
    Bind(Place, Pattern),
    /// Binds them without moving anything, for a match guard. A `Bind` of the same locals follows
    /// if the guard holds; if not, they are left with their scope, which drops nothing.
    Peek(Place, Pattern),
    /// The written type of a `let` or of a closure's parameter, after the local is filled.
    Ascribe(Local, WrittenType),
    /// Drops the locals of `innermost`, and of its ancestors up to and including `outermost`.
    /// Some may be empty. There is none for a scope that holds only operands that have been used.
    Leave { innermost: ScopeId, outermost: ScopeId },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub local: Local,
    pub projections: Vec<Projection>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Projection {
    /// A tuple's fields are named `0`, `1` and so on.
    Field(Name),
    Deref,
    /// The index stays in its temporary until that one's scope ends.
    Index(Local),
}

#[derive(Debug)]
pub enum Expression {
    /// Moves or copies.
    Use(Place),
    Borrow(Place, Mutability),
    Literal(Literal),
    /// A path that is no local variable: a static, constant, function, unit struct or variant.
    Path(Path),
    /// `()` has no fields.
    Tuple(Vec<Local>),
    /// `[a, b]` and `vec![a, b]`. `repeated` is for `[a; n]`, whose one element stands for all.
    Sequence {
        elements: Vec<Local>,
        repeated: bool,
        vector: bool,
    },
    Struct {
        path: Path,
        fields: Vec<(Name, Local)>,
        base: Option<Place>,
    },
    Range {
        start: Option<Local>,
        end: Option<Local>,
        inclusive: bool,
    },
    Call {
        callee: Callee,
        arguments: Vec<Local>,
    },
    Method {
        receiver: Place,
        name: Name,
        name_span: Span,
        generics: Vec<WrittenType>,
        arguments: Vec<Local>,
    },
    /// A closure or an async block.
    Closure(BodyId),
    Await {
        future: Local,
        company: Company,
    },
    /// `IntoIterator::into_iter`, for a `for` loop.
    Iterate(Local),
    /// `Iterator::next`, for a `for` loop. It borrows the iterator.
    Next(Local),
    Not(Local),
    /// The operands are borrowed.
    Compare(Comparison, Place, Place),
    /// Any other operator, by its token; negation has one operand.
    Arithmetic(Name, Vec<Local>),
    Cast(Local, WrittenType),
    /// Formats the places, which it borrows. The result is a string, or a result that holds nothing.
    Format(Vec<(Place, FormatTrait)>),
    /// An unknown macro or unsupported syntax, which may do anything with the variables that it names.
    /// It empties none of them.
    Unknown(Vec<Local>),
}

/// What else runs while an awaited future is pending.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Company {
    Alone,
    /// The other branches of `join!`.
    Joined,
    /// The other branches of `select!`, which may finish first.
    Racing,
}

#[derive(Debug)]
pub enum Callee {
    Path(Path),
    Value(Place),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FormatTrait {
    Display,
    Debug,
    Other,
}

#[derive(Debug)]
pub enum Terminator {
    Goto(BlockId),
    /// Empties `condition`. `&&`, `||` and `!` in a condition are lowered to branches.
    Branch {
        condition: Local,
        yes: BlockId,
        no: BlockId,
    },
    /// Tests a pattern, and binds nothing.
    Test {
        place: Place,
        pattern: Pattern,
        yes: BlockId,
        no: BlockId,
    },
    /// `#[cfg]` and `cfg!`.
    Configured {
        cfg: Cfg,
        yes: BlockId,
        no: BlockId,
    },
    /// Any of the blocks: the branches of `select!`, or whether a log level is on.
    Choice(Vec<BlockId>),
    /// `operand?`. Fills `value` before `success`, or `residual`, the value to return, before `failure`.
    /// In `try_join!`, `residual` is the macro's value instead.
    Try {
        operand: Local,
        value: Local,
        residual: Local,
        success: BlockId,
        failure: BlockId,
        span: Span,
    },
    /// Every scope has been left. The local is in none.
    Return(Local),
    /// A panic, or the fall-through of an exhaustive `match`.
    Diverge,
}
