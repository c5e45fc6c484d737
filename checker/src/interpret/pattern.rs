//! Testing values against patterns, and binding their variables by Rust's default binding modes.

use super::Interpreter;
use super::facts::Tag;
use super::place::{Located, MOST_DEREFS};
use super::state::State;
use super::value::{Kind, Location, Value};
use super::words::position;
use crate::ir::{Literal, Mutability, Name, Path, Pattern};
use crate::program::{Resolved, Ty};
use crate::report::Site;

/// The paths on which a pattern matches, and on which it does not.
#[derive(Default)]
pub(super) struct Matches {
    pub yes: Vec<State>,
    pub no: Vec<State>,
}

impl Matches {
    fn add(&mut self, (yes, no): super::facts::Fork) {
        self.yes.extend(yes);
        self.no.extend(no);
    }
}

/// A pattern that takes a value apart.
struct Shape<'p> {
    /// What the value must be, if it can be something else.
    tag: Option<Tag>,
    /// It may fail to match for a reason that `tag` does not give.
    uncertain: bool,
    fields: Vec<(Option<Name>, &'p Pattern)>,
}

impl Shape<'_> {
    fn part(&self, this: &mut Interpreter, whole: &Located, name: Option<Name>) -> Located {
        let variant = match self.tag {
            Some(Tag::Variant(variant)) => Some(variant),
            _ => None,
        };
        match name {
            Some(name) => whole.step(variant, name),
            None => Located { location: Location::heap(this.fresh_symbol(Ty::Unknown)), ..*whole },
        }
    }
}

impl Interpreter<'_> {
    pub(super) fn test(&mut self, mut state: State, at: &Located, pattern: &Pattern, matches: &mut Matches) {
        match pattern {
            Pattern::Wildcard(_) | Pattern::Variable { inner: None, .. } => matches.yes.push(state),
            Pattern::Variable { inner: Some(inner), .. } => self.test(state, at, inner, matches),
            Pattern::Reference(inner) => {
                let target = self.deref(&mut state, at).unwrap_or_else(|| at.clone());
                self.test(state, &target, inner, matches);
            }
            Pattern::Or(alternatives) => {
                let mut untried = vec![state];
                for alternative in alternatives {
                    let mut tried = Matches::default();
                    untried.into_iter().for_each(|state| self.test(state, at, alternative, &mut tried));
                    matches.yes =
                        self.merge(std::mem::take(&mut matches.yes).into_iter().chain(tried.yes).collect());
                    untried = self.merge(tried.no);
                }
                matches.no.extend(untried);
            }
            _ => self.test_shape(state, at, pattern, matches),
        }
    }

    fn test_shape(&mut self, mut state: State, at: &Located, pattern: &Pattern, matches: &mut Matches) {
        let (at, _) = self.skip_references(&mut state, at);
        let value = self.read(&state, &at.location);
        let shape = self.shape(&state, &value, pattern);
        let mut tested = Matches::default();
        match shape.tag {
            Some(tag) => {
                let condition = self.has_tag(&value, tag);
                tested.add(self.branch(state, &condition));
            }
            None if shape.uncertain => tested.add((Some(state.clone()), Some(state))),
            None => tested.yes.push(state),
        }
        for (name, field) in &shape.fields {
            let part = shape.part(self, &at, *name);
            for state in self.merge(std::mem::take(&mut tested.yes)) {
                self.test(state, &part, field, &mut tested);
            }
        }
        matches.yes.extend(tested.yes);
        matches.no.extend(tested.no);
    }

    /// Binds a pattern that matches. `mode` is the default binding mode; `peek` leaves every value in place.
    pub(super) fn bind(
        &mut self,
        state: &mut State,
        at: &Located,
        pattern: &Pattern,
        mode: Option<Mutability>,
        peek: bool,
    ) {
        match pattern {
            Pattern::Wildcard(span) => {
                if let (None, Value::Unknown(symbol)) = (mode, self.read(state, &at.location)) {
                    self.wildcards.insert(symbol, Site { function: self.frame().function, span: *span });
                }
            }
            Pattern::Variable { local, by_reference, inner } => {
                if let Some(inner) = inner {
                    self.bind(state, at, inner, mode, true);
                }
                let value = match by_reference.or(mode) {
                    Some(mutability) => at.borrow(mutability),
                    None if peek && self.holds_something_that_moves(state, at) => {
                        Value::Alias(at.location.clone().into(), crate::ir::CaptureMode::Read)
                    }
                    None => self.take(state, at),
                };
                self.fill(state, *local, value);
                self.observe_variable(state, *local);
            }
            Pattern::Reference(inner) => {
                let target = self.deref(state, at).unwrap_or_else(|| at.clone());
                self.bind(state, &target, inner, None, peek);
            }
            Pattern::Or(alternatives) => {
                let fitting = alternatives.iter().find(|alternative| {
                    let mut matches = Matches::default();
                    self.test(state.clone(), at, alternative, &mut matches);
                    !matches.yes.is_empty()
                });
                if let Some(alternative) = fitting.or(alternatives.first()) {
                    self.bind(state, at, alternative, mode, peek);
                }
            }
            Pattern::Literal(_) | Pattern::Unknown => {}
            Pattern::Record { .. } | Pattern::Tuple { .. } | Pattern::Slice { .. } => {
                let (at, passed) = self.skip_references(state, at);
                let mode = if mode == Some(Mutability::Shared) { mode } else { passed.or(mode) };
                let value = self.read(state, &at.location);
                if mode.is_none()
                    && !peek
                    && let Some((payload, inner)) = self.open_modelled(state, &at, &value, pattern)
                {
                    return self.bind(state, &Located::owned(payload), inner, None, false);
                }
                let shape = self.shape(state, &value, pattern);
                if mode.is_none() && shape.fields.iter().any(|(name, _)| name.is_none()) {
                    self.expose(state, &[value]);
                }
                for (name, field) in &shape.fields {
                    let part = shape.part(self, &at, *name);
                    self.bind(state, &part, field, mode, peek);
                }
            }
        }
    }

    /// Takes the payload out of a modelled enum, by the call that its model names after the variant.
    fn open_modelled<'p>(
        &mut self,
        state: &mut State,
        at: &Located,
        value: &Value,
        pattern: &'p Pattern,
    ) -> Option<(Location, &'p Pattern)> {
        let Pattern::Tuple { path: Some(path), fields, .. } = pattern else { return None };
        self.modelled(self.symbols.ty(value.symbol()?))?;
        let inner =
            fields.first().filter(|inner| matches!(inner, Pattern::Variable { by_reference: None, .. }))?;
        let paths =
            self.call_method(std::mem::take(state), at.clone(), path.segments.last()?.name, &[], Vec::new());
        let payload = self.collapse(state, paths);
        let slot = self.fresh_symbol(Ty::Unknown);
        state.write_heap(slot, payload);
        Some((Location::heap(slot), inner))
    }

    fn holds_something_that_moves(&mut self, state: &State, at: &Located) -> bool {
        let value = self.read(state, &at.location);
        self.moves(&value)
    }

    /// The place that a non-reference pattern meets, and the weakest reference on the way there.
    fn skip_references(&mut self, state: &mut State, at: &Located) -> (Located, Option<Mutability>) {
        let (mut at, mut passed) = (at.clone(), None);
        for _ in 0..MOST_DEREFS {
            let value = self.read(state, &at.location);
            let Some(mutability) = self.reference_kind(&value) else { break };
            let Some(inner) = self.deref(state, &at) else { break };
            at = inner;
            passed = if passed == Some(Mutability::Shared) { passed } else { Some(mutability) };
        }
        (at, passed)
    }

    pub(super) fn reference_kind(&self, value: &Value) -> Option<Mutability> {
        match value {
            Value::Reference(_, mutability) => Some(*mutability),
            Value::Unknown(symbol) => match self.symbols.ty(*symbol) {
                Ty::Reference(mutability, _) => Some(*mutability),
                _ => None,
            },
            _ => None,
        }
    }

    fn shape<'p>(&mut self, state: &State, value: &Value, pattern: &'p Pattern) -> Shape<'p> {
        let positions = |fields: &'p [Pattern], rest: Option<usize>, length: Option<usize>| {
            let name = |index: usize| match rest {
                Some(rest) if index >= rest => (length? + index).checked_sub(fields.len()).map(position),
                _ => Some(position(index)),
            };
            fields.iter().enumerate().map(|(index, field)| (name(index), field)).collect()
        };
        match pattern {
            Pattern::Literal(literal) if *literal != Literal::Other => {
                Shape { tag: Some(Tag::Equals(*literal)), uncertain: false, fields: Vec::new() }
            }
            Pattern::Record { path, fields } => Shape {
                fields: fields.iter().map(|(name, field)| (Some(*name), field)).collect(),
                ..self.named_shape(state, value, path, fields.is_empty())
            },
            Pattern::Tuple { path, fields, rest } => {
                let length = match value {
                    Value::Compound(compound) if compound.rest.is_none() => Some(compound.parts.len()),
                    _ => None,
                };
                let fields = positions(fields, *rest, length);
                match path {
                    Some(path) => Shape { fields, ..self.named_shape(state, value, path, false) },
                    None => Shape { tag: None, uncertain: false, fields },
                }
            }
            Pattern::Slice { elements, rest } => {
                let list = value.as_compound().filter(|list| list.kind == Kind::List && list.rest.is_none());
                let exact = rest.is_none() && list.is_some_and(|list| list.parts.len() == elements.len());
                let unnamed = elements.iter().map(|element| (None, element));
                let fields = if exact { positions(elements, None, None) } else { unnamed.collect() };
                Shape { tag: None, uncertain: !exact, fields }
            }
            _ => Shape { tag: None, uncertain: true, fields: Vec::new() },
        }
    }

    fn named_shape<'p>(&mut self, state: &State, value: &Value, path: &Path, fieldless: bool) -> Shape<'p> {
        let last = path.segments.last().map(|segment| segment.name);
        let tag = match self.resolve(state, path) {
            Resolved::Constructor(ty @ Ty::Adt(id, _), index) => {
                if let Value::Unknown(symbol) = value {
                    self.symbols.refine(*symbol, &ty);
                }
                let adt = self.program.adt(id);
                let variant = adt.variants.get(index).filter(|_| adt.is_enum);
                return Shape {
                    tag: variant.map(|it| Tag::Variant(it.name)),
                    uncertain: false,
                    fields: Vec::new(),
                };
            }
            Resolved::Constant(_, _, literal) => literal.filter(|it| *it != Literal::Other).map(Tag::Equals),
            Resolved::Associated(_, name) if !fieldless || name.chars().any(char::is_lowercase) => {
                Some(Tag::Variant(name))
            }
            _ if matches!(value.kind(), Some(Kind::Record)) && !fieldless => {
                return Shape { tag: None, uncertain: false, fields: Vec::new() };
            }
            _ if matches!(value.kind(), Some(Kind::Variant(..))) && !fieldless => last.map(Tag::Variant),
            _ => None,
        };
        Shape { tag, uncertain: tag.is_none(), fields: Vec::new() }
    }
}
