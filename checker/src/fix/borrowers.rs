//! Which locals may borrow from a given one. Whatever is computed from a borrower is one too,
//! unless it comes from an operation of the standard library that is known to give an owned value.

use rustc_hash::FxHashMap;

use crate::ir::{Body, Code, Expression, Local, Mutability, Place, Projection, StatementKind, Terminator};

/// How a local depends on the holder. Each kind allows less than those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tie {
    /// An iterator whose items are owned.
    Copies,
    /// A reference, or an `Option` of one.
    Reference,
    /// An iterator over references.
    References,
    /// Anything, so even dropping it may use the holder.
    Opaque,
    Holder,
}

pub(super) struct Borrowers<'c> {
    code: &'c Code,
    body: &'c Body,
    ties: FxHashMap<Local, Tie>,
    /// For each local that is `&mut variable`, the variable.
    lent: FxHashMap<Local, Local>,
    changed: bool,
}

impl<'c> Borrowers<'c> {
    pub fn of(holder: Local, code: &'c Code, body: &'c Body) -> Self {
        let ties = [(holder, Tie::Holder)].into_iter().collect();
        let mut this = Borrowers { code, body, ties, lent: FxHashMap::default(), changed: true };
        while std::mem::take(&mut this.changed) {
            for block in &body.blocks {
                block.statements.iter().for_each(|statement| this.statement(&statement.kind));
                if let Terminator::Try { operand, value, .. } = block.terminator {
                    this.mark(value, this.tie(operand));
                }
            }
        }
        this
    }

    pub fn tie(&self, local: Local) -> Option<Tie> {
        self.ties.get(&local).copied()
    }

    /// Whether the expression names the holder or a borrower.
    pub fn occur_in(&self, value: &Expression) -> bool {
        self.mentions(value).into_iter().any(|local| self.tie(local).is_some())
    }

    fn mentions(&self, value: &Expression) -> Vec<Local> {
        match value {
            Expression::Closure(id) => {
                self.code.bodies[id.0 as usize].captures.iter().map(|capture| capture.outer.local).collect()
            }
            Expression::Unknown(locals) => locals.clone(),
            Expression::Next(iterator) => vec![*iterator],
            other => other.places().iter().map(|place| place.local).chain(other.operands()).collect(),
        }
    }

    /// A parameter's type was fixed outside the function, so it cannot come to borrow from a local.
    fn mark(&mut self, local: Local, tie: Option<Tie>) {
        if let Some(tie) = tie.filter(|_| tie > self.tie(local) && !self.body.parameters.contains(&local)) {
            self.ties.insert(local, tie);
            self.changed = true;
        }
    }

    fn statement(&mut self, statement: &StatementKind) {
        match statement {
            StatementKind::Let(local, value) => {
                if let Expression::Borrow(place, Mutability::Exclusive) = value {
                    self.lent.insert(*local, place.local);
                }
                if self.occur_in(value) {
                    let tie = self.value(value);
                    self.mark(*local, tie);
                }
            }
            StatementKind::Assign(place, value) => {
                self.mark(place.local, self.tie(*value).map(|_| Tie::Opaque))
            }
            StatementKind::Bind(place, pattern) | StatementKind::Peek(place, pattern) => {
                let tie = match self.tie(place.local) {
                    Some(Tie::Holder) if place.projections.is_empty() => Some(Tie::Opaque),
                    Some(Tie::Holder) => Some(Tie::Reference),
                    other => other,
                };
                pattern.variables().into_iter().for_each(|variable| self.mark(variable, tie));
            }
            StatementKind::Update(..) | StatementKind::Ascribe(..) | StatementKind::Leave { .. } => {}
        }
    }

    /// For an expression in which a tied local occurs.
    fn value(&mut self, value: &Expression) -> Option<Tie> {
        match value {
            Expression::Use(place) => self.used(place),
            Expression::Borrow(..) => Some(Tie::Reference),
            Expression::Compare(..)
            | Expression::Format(_)
            | Expression::Not(_)
            | Expression::Arithmetic(..) => None,
            Expression::Await { future: inner, .. } => self.tie(*inner),
            Expression::Iterate(source) => match self.tie(*source)? {
                Tie::Reference => Some(Tie::References),
                other => Some(other.min(Tie::Opaque)),
            },
            Expression::Next(iterator) => after_method(self.tie(*iterator)?, "next"),
            Expression::Method { name, .. } if MEASURES.contains(&name.as_str()) => None,
            Expression::Method { receiver, name, arguments, .. }
                if arguments.iter().all(|it| self.tie(*it).is_none() && !self.lent.contains_key(it)) =>
            {
                after_method(self.tie(receiver.local)?, name)
            }
            other => {
                // The callee may store a borrow in whatever it can write to.
                for local in self.mentions(other) {
                    let is_variable = self.body.locals[local.0 as usize].name.is_some();
                    let written = self.lent.get(&local).copied().or(is_variable.then_some(local));
                    written.into_iter().for_each(|written| self.mark(written, Some(Tie::Opaque)));
                }
                Some(Tie::Opaque)
            }
        }
    }

    /// What is read out of the holder, or from behind a reference into it, is a copy.
    fn used(&self, place: &Place) -> Option<Tie> {
        match (self.tie(place.local)?, place.projections.last()) {
            (Tie::Holder, Some(_)) | (Tie::Reference, Some(Projection::Deref)) => None,
            (tie, _) => Some(tie),
        }
    }
}

/// Methods whose result borrows nothing, whatever they are called on.
const MEASURES: [&str; 20] = [
    "all",
    "any",
    "capacity",
    "contains",
    "contains_key",
    "count",
    "ends_with",
    "is_empty",
    "is_err",
    "is_none",
    "is_ok",
    "is_some",
    "len",
    "position",
    "product",
    "starts_with",
    "sum",
    "to_lowercase",
    "to_string",
    "to_uppercase",
];

fn after_method(receiver: Tie, name: &str) -> Option<Tie> {
    use Tie::{Copies, Holder, Opaque, Reference, References};
    match (receiver, name) {
        (Holder | Reference, "unwrap" | "expect") => Some(receiver),
        (Holder | Reference, "clone" | "to_owned" | "to_vec") | (Reference, "cloned" | "copied") => None,
        (Holder, "pop" | "pop_front" | "pop_back" | "pop_first" | "pop_last" | "split_off") => None,
        (Holder, "insert" | "remove" | "swap_remove" | "replace" | "take") => None,
        (Holder | Reference, "get" | "get_mut" | "first" | "last" | "front" | "back" | "peek") => {
            Some(Reference)
        }
        (Holder | Reference, "as_ref" | "as_mut" | "as_deref" | "as_slice" | "as_str") => Some(Reference),
        (Holder | Reference, "iter" | "iter_mut" | "keys" | "values" | "values_mut") => Some(References),
        (References | Copies, "filter" | "rev" | "skip" | "take") => Some(receiver),
        (References, "cloned" | "copied") => Some(Copies),
        (References, "find" | "last" | "max" | "min" | "next" | "nth") => Some(Reference),
        (Copies, "collect" | "find" | "last" | "max" | "min" | "next" | "nth") => None,
        _ => Some(Opaque),
    }
}
