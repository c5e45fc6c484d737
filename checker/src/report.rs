//! What the interpreter says of one function, in places relative to their items.

use crate::ir::Span;
use crate::program::FunctionId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site {
    pub function: FunctionId,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    Hint,
    Warning,
    Error,
}

/// The result of checking one function with unknown arguments.
#[derive(Clone, Debug, Default)]
pub struct FunctionReport {
    /// Of several at one call, the one to prefer comes first.
    pub violations: Vec<Violation>,
    /// The calls in its own text that were resolved to a modelled operation.
    pub modelled_calls: usize,
    /// It ran out of analysis effort.
    pub hit_limit: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub severity: Severity,
    /// The model's name, a slash, and the rule's code.
    pub code: String,
    pub message: String,
    /// A few words for under the first site of `chain`.
    pub label: String,
    /// From the reported call down to the failing one. A violation whose chain ends with another
    /// function's whole chain repeats that one's cause.
    pub chain: Vec<Site>,
    pub related: Vec<Related>,
    pub help: Option<String>,
    pub cause: Option<Cause>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Related {
    pub site: Site,
    pub message: String,
    /// Where what was acquired here is released, for "until line 23".
    pub until: Option<Site>,
}

/// What a quick fix would have to change, in the reported function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A variable, declared at `span`, still holds an object.
    Variable { name: String, span: Span },
    /// The temporary of this expression still holds an object.
    Temporary(Span),
    /// This `_` let an object be dropped at once.
    Wildcard(Span),
}

/// What an editor shows about one function.
#[derive(Clone, Debug, Default)]
pub struct Inspection {
    pub calls: Vec<CallInsight>,
    pub variables: Vec<VariableInsight>,
    pub releases: Vec<Release>,
    /// What the function acquires or needs: "calls `lock` on `self.queue`".
    pub effects: Vec<String>,
}

/// A modelled call. Names from the user's code stand in backticks; the rest is plain text.
#[derive(Clone, Debug)]
pub struct CallInsight {
    /// The method's name, or the whole call.
    pub span: Span,
    pub model: String,
    /// `RefCell::borrow_mut`.
    pub operation: String,
    /// The state of its objects before the call, a sentence each.
    pub state: Vec<String>,
    pub applicable: Vec<RuleInsight>,
    /// All of the operation's exception rules.
    pub failures: Vec<RuleInsight>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RuleInsight {
    /// With the model's name. Only an exception rule has one.
    pub code: Option<String>,
    pub condition: String,
    pub effect: String,
}

/// One mention of a variable or field that holds a modelled object.
#[derive(Clone, Debug)]
pub struct VariableInsight {
    pub span: Span,
    /// Its state and the objects tied to it, a sentence each.
    pub state: Vec<String>,
}

/// An implicit drop of an object that holds another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Release {
    /// The token after which it happens.
    pub span: Span,
    /// The variable that held it, if any.
    pub holder: Option<String>,
    /// What it held: `self.queue`.
    pub held: String,
}
