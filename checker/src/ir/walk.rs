//! The parts of the IR's nodes, for passes that treat all kinds of node alike.

use super::{BlockId, Callee, Expression, Local, Pattern, Place, Terminator};

impl Terminator {
    pub fn successors(&self) -> Vec<BlockId> {
        match self {
            Terminator::Goto(next) => vec![*next],
            Terminator::Branch { yes, no, .. }
            | Terminator::Test { yes, no, .. }
            | Terminator::Configured { yes, no, .. }
            | Terminator::Try { success: yes, failure: no, .. } => vec![*yes, *no],
            Terminator::Choice(blocks) => blocks.clone(),
            Terminator::Return(_) | Terminator::Diverge => Vec::new(),
        }
    }
}

impl Expression {
    /// The temporaries that it empties.
    pub fn operands(&self) -> Vec<Local> {
        match self {
            Expression::Tuple(all)
            | Expression::Sequence { elements: all, .. }
            | Expression::Call { arguments: all, .. }
            | Expression::Method { arguments: all, .. }
            | Expression::Arithmetic(_, all) => all.clone(),
            Expression::Struct { fields, .. } => fields.iter().map(|&(_, value)| value).collect(),
            Expression::Range { start, end, .. } => start.iter().chain(end).copied().collect(),
            Expression::Await { future: one, .. }
            | Expression::Iterate(one)
            | Expression::Not(one)
            | Expression::Cast(one, _) => vec![*one],
            _ => Vec::new(),
        }
    }

    /// The places that it uses or borrows. Those of a closure are its body's captures.
    pub fn places(&self) -> Vec<&Place> {
        match self {
            Expression::Use(place)
            | Expression::Borrow(place, _)
            | Expression::Struct { base: Some(place), .. }
            | Expression::Call { callee: Callee::Value(place), .. }
            | Expression::Method { receiver: place, .. } => vec![place],
            Expression::Compare(_, left, right) => vec![left, right],
            Expression::Format(places) => places.iter().map(|(place, _)| place).collect(),
            _ => Vec::new(),
        }
    }
}

impl Pattern {
    /// The locals that it binds, each once.
    pub fn variables(&self) -> Vec<Local> {
        match self {
            Pattern::Variable { local, inner, .. } => {
                inner.iter().flat_map(|inner| inner.variables()).chain([*local]).collect()
            }
            Pattern::Record { fields, .. } => {
                fields.iter().flat_map(|(_, field)| field.variables()).collect()
            }
            Pattern::Tuple { fields: all, .. } | Pattern::Slice { elements: all, .. } => {
                all.iter().flat_map(Pattern::variables).collect()
            }
            Pattern::Or(cases) => cases.first().map(Pattern::variables).unwrap_or_default(),
            Pattern::Reference(inner) => inner.variables(),
            Pattern::Wildcard(_) | Pattern::Literal(_) | Pattern::Unknown => Vec::new(),
        }
    }
}
