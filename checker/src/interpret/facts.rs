//! What a path has learnt from its branches, so that a condition tested twice gives no impossible path.
//!
//! A fact about the very same value rules the contrary branch out. One about a value that is only
//! likely the same leaves that branch open, but in doubt: see [`super::doubt`].

use super::Interpreter;
use super::doubt::Weight;
use super::state::State;
use super::symbol::{Origin, Symbol, hash_of};
use super::value::{Kind, Value};
use super::words::WORDS;
use crate::cfg::Cfg;
use crate::ir::{Comparison, Literal, Name};
use crate::program::Ty;

/// Older facts give way to newer ones beyond this.
const MOST_FACTS: usize = 64;

/// Something that can be asked of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Tag {
    Variant(Name),
    Equals(Literal),
    AtLeast(i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Fact {
    pub symbol: Symbol,
    pub echo: u64,
    tag: Tag,
    holds: bool,
}

/// The paths on which a test holds, and on which it does not.
pub(super) type Fork = (Option<State>, Option<State>);

pub(super) fn decided(state: State, holds: bool) -> Fork {
    if holds { (Some(state), None) } else { (None, Some(state)) }
}

/// Of two tags that exclude each other and leave nothing else, facts use just one.
fn normalise(tag: Tag) -> (Tag, bool) {
    match tag {
        Tag::Variant(name) if name == WORDS.none => (Tag::Variant(WORDS.some), false),
        Tag::Variant(name) if name == WORDS.err => (Tag::Variant(WORDS.ok), false),
        Tag::Equals(Literal::Bool(value)) => (Tag::Equals(Literal::Bool(true)), value),
        _ => (tag, true),
    }
}

fn entails<'a>(facts: impl Iterator<Item = &'a Fact> + Clone, tag: Tag, unsigned: bool) -> Option<bool> {
    let (mut low, mut high) = (if unsigned { 0 } else { i64::MIN }, i64::MAX);
    for fact in facts.clone() {
        match (fact.tag, fact.holds) {
            (known, holds) if known == tag => return Some(holds),
            (Tag::Equals(Literal::Integer(value)), true) => (low, high) = (value, value),
            (Tag::Variant(_) | Tag::Equals(_), true) if !matches!(tag, Tag::AtLeast(_)) => {
                return Some(false);
            }
            (Tag::AtLeast(bound), true) => low = low.max(bound),
            (Tag::AtLeast(bound), false) => high = high.min(bound.saturating_sub(1)),
            _ => {}
        }
    }
    if facts.clone().any(|fact| !fact.holds && fact.tag == Tag::Equals(Literal::Integer(low))) {
        low = low.saturating_add(1);
    }
    match tag {
        Tag::Equals(Literal::Integer(value)) if value < low || value > high => Some(false),
        Tag::Equals(Literal::Integer(_)) if low == high => Some(true),
        Tag::AtLeast(bound) if low >= bound => Some(true),
        Tag::AtLeast(bound) if high < bound => Some(false),
        _ => None,
    }
}

impl Interpreter<'_> {
    /// Forks on a boolean.
    pub(super) fn branch(&mut self, state: State, condition: &Value) -> Fork {
        match condition {
            Value::Literal(Literal::Bool(holds)) => decided(state, *holds),
            Value::Unknown(symbol) => self.ask(state, *symbol, Tag::Equals(Literal::Bool(true))),
            _ => (Some(state.clone()), Some(state)),
        }
    }

    /// Forks on whether an unknown value has a tag.
    pub(super) fn ask(&mut self, state: State, symbol: Symbol, tag: Tag) -> Fork {
        let (tag, wanted) = normalise(tag);
        let boolean = tag == Tag::Equals(Literal::Bool(true));
        let (yes, no) = match self.symbols.origin(symbol) {
            Origin::Not(inner) if boolean => {
                let (no, yes) = self.ask(state, inner, tag);
                (yes, no)
            }
            Origin::Test(inner, tag) if boolean => self.ask(state, inner, tag),
            _ => {
                let unsigned =
                    matches!(self.symbols.ty(symbol), Ty::Primitive(name) if name.starts_with('u'));
                let stable = !self.symbols.is_volatile(symbol);
                match entails(
                    state.facts.iter().filter(|fact| stable && fact.symbol == symbol),
                    tag,
                    unsigned,
                ) {
                    Some(holds) => decided(state, holds),
                    None => {
                        let yes = self.assume(state.clone(), symbol, tag, true, unsigned);
                        (Some(yes), Some(self.assume(state, symbol, tag, false, unsigned)))
                    }
                }
            }
        };
        if wanted { (yes, no) } else { (no, yes) }
    }

    fn assume(&mut self, mut state: State, symbol: Symbol, tag: Tag, holds: bool, unsigned: bool) -> State {
        let echo = self.symbols.echo(symbol);
        let likely = entails(state.facts.iter().filter(|fact| fact.echo == echo), tag, unsigned);
        if likely == Some(!holds) {
            state.doubt(self.moment, u8::from(holds), Weight::Strong);
            state.facts.edit().retain(|fact| fact.echo != echo);
        } else if likely.is_none() && matches!(self.symbols.origin(symbol), Origin::Merged(_)) {
            state.doubt(self.moment, u8::from(holds), Weight::Weak);
        }
        self.learn(&mut state, symbol, tag, holds);
        state
    }

    pub(super) fn learn(&self, state: &mut State, symbol: Symbol, tag: Tag, holds: bool) {
        let (tag, wanted) = normalise(tag);
        let fact = Fact { symbol, echo: self.symbols.echo(symbol), tag, holds: holds == wanted };
        if !state.facts.contains(&fact) {
            let facts = state.facts.edit();
            if facts.len() >= MOST_FACTS {
                // A long `match` gives way to what was known before it.
                let crowded = facts.iter().rposition(|other| other.symbol == symbol && !other.holds);
                facts.remove(crowded.unwrap_or(0));
            }
            facts.push(fact);
        }
    }

    /// Whether one build can have the path's conditions of compilation and one more.
    pub(super) fn can_build(&mut self, state: &State, cfg: &Cfg) -> bool {
        let compatible = || Cfg::compatible(&state.cfgs.iter().chain([cfg]).collect::<Vec<_>>());
        cfg.is_always() || *self.builds.entry(hash_of((&*state.cfgs, cfg))).or_insert_with(compatible)
    }

    /// The path under one more condition of compilation.
    pub(super) fn configured(&mut self, state: &State, cfg: Cfg) -> Option<State> {
        self.can_build(state, &cfg).then(|| {
            let mut state = state.clone();
            if !state.cfgs.contains(&cfg) {
                state.cfgs.edit().push(cfg);
            }
            state
        })
    }

    /// The boolean "the value has the tag".
    pub(super) fn has_tag(&mut self, value: &Value, tag: Tag) -> Value {
        match (value, tag) {
            (Value::Unknown(symbol), _) => self.boolean(Origin::Test(*symbol, tag)),
            (Value::Literal(Literal::Integer(number)), Tag::AtLeast(bound)) => {
                Value::boolean(*number >= bound)
            }
            (Value::Literal(literal), Tag::Equals(other)) if *literal != Literal::Other => {
                Value::boolean(*literal == other)
            }
            _ => match (value.kind(), tag) {
                (Some(Kind::Variant(name, _)), Tag::Variant(other)) => Value::boolean(*name == other),
                _ => self.fresh(Ty::Primitive(WORDS.boolean)),
            },
        }
    }

    pub(super) fn negate(&mut self, value: &Value) -> Value {
        match value {
            Value::Literal(Literal::Bool(holds)) => Value::boolean(!holds),
            Value::Unknown(symbol) => {
                let ty = self.symbols.ty(*symbol).clone();
                Value::Unknown(self.symbols.intern(Origin::Not(*symbol), ty))
            }
            _ => self.fresh(Ty::Unknown),
        }
    }

    fn boolean(&mut self, origin: Origin) -> Value {
        Value::Unknown(self.symbols.intern(origin, Ty::Primitive(WORDS.boolean)))
    }

    /// Compares two values, whose references have been followed.
    pub(super) fn compare(&mut self, comparison: Comparison, left: &Value, right: &Value) -> Value {
        let (positive, value) = match comparison {
            Comparison::Equal => (true, self.equal(left, right)),
            Comparison::NotEqual => (false, self.equal(left, right)),
            Comparison::Less => (true, self.less(left, right)),
            Comparison::GreaterOrEqual => (false, self.less(left, right)),
            Comparison::Greater => (true, self.less(right, left)),
            Comparison::LessOrEqual => (false, self.less(right, left)),
        };
        if positive { value } else { self.negate(&value) }
    }

    fn equal(&mut self, left: &Value, right: &Value) -> Value {
        let tag = |value: &Value| match value {
            Value::Literal(literal) if *literal != Literal::Other => Some(Tag::Equals(*literal)),
            Value::Compound(compound) if compound.parts.is_empty() => compound.variant().map(Tag::Variant),
            _ => None,
        };
        let variants = left
            .as_compound()
            .and_then(|it| it.variant())
            .zip(right.as_compound().and_then(|it| it.variant()));
        match (tag(left), tag(right)) {
            (_, Some(tag)) => self.has_tag(left, tag),
            (Some(tag), _) => self.has_tag(right, tag),
            _ if variants.is_some_and(|(left, right)| left != right) => Value::boolean(false),
            _ if left == right && !matches!(left, Value::Literal(_) | Value::Empty) => Value::boolean(true),
            _ => {
                let (left, right) = (self.echo(left), self.echo(right));
                self.boolean(Origin::Echo(hash_of((Comparison::Equal, left.min(right), left.max(right)))))
            }
        }
    }

    fn less(&mut self, left: &Value, right: &Value) -> Value {
        match (left, right) {
            (_, Value::Literal(Literal::Integer(bound))) => {
                let at_least = self.has_tag(left, Tag::AtLeast(*bound));
                self.negate(&at_least)
            }
            (Value::Literal(Literal::Integer(bound)), _) => {
                self.has_tag(right, Tag::AtLeast(bound.saturating_add(1)))
            }
            (Value::Unknown(left), Value::Unknown(right)) if left == right => Value::boolean(false),
            _ => self.boolean(Origin::Echo(hash_of((Comparison::Less, self.echo(left), self.echo(right))))),
        }
    }

    /// A hash that likely equal values share.
    pub(super) fn echo(&self, value: &Value) -> u64 {
        match value {
            Value::Unknown(symbol) => self.symbols.echo(*symbol),
            Value::Compound(compound) => {
                let start = hash_of((compound.variant(), compound.rest.map(|rest| self.symbols.echo(rest))));
                compound.values().fold(start, |hash, part| hash_of((hash, self.echo(part))))
            }
            _ => hash_of(value),
        }
    }
}
