//! The user's own words for a value: the variable that leads to it, and the one that owns it.

use super::Interpreter;
use super::state::State;
use super::symbol::{Origin, Symbol};
use super::value::{Kind, Value};
use crate::ir::{Body, Local, Projection};
use crate::report::{Cause, Site};

const DEEPEST_NAME: usize = 8;

/// Who owns an object, and for how long.
#[derive(Default)]
pub(super) struct Holding {
    pub name: Option<String>,
    pub until: Option<Site>,
    pub cause: Option<Cause>,
}

/// A closure's capture is named with the fields that it stands for.
fn variable_name(body: &Body, local: Local) -> Option<String> {
    let name = body.locals.get(local.0 as usize)?.name?;
    let projections =
        body.captures.iter().filter(|capture| capture.inner == local).flat_map(|it| &it.outer.projections);
    Some(projections.fold(name.to_string(), |name, projection| match projection {
        Projection::Field(field) => format!("{name}.{field}"),
        _ => name,
    }))
}

impl Interpreter<'_> {
    /// The way to a value: from the checked function's variables if possible, best from one that the
    /// current statement names, and short.
    pub(super) fn name_of(&mut self, state: &State, symbol: Symbol) -> Option<String> {
        let statement = self.own_link().map(|link| self.links.get(link).here.spot);
        let statement = statement.map_or("", |spot| self.text(spot.function, spot.whole));
        let mut names = Vec::new();
        for (depth, locals) in state.frames.iter().enumerate() {
            let Some(frame) = self.frames.get(depth).cloned() else { break };
            for (local, value) in locals.iter() {
                let Some(variable) = variable_name(frame.body(), *local) else { continue };
                let way = self.way(state, value, symbol, true, DEEPEST_NAME);
                names.extend(
                    way.map(|way| format!("{variable}{way}"))
                        .map(|name| (!frame.own, name.matches('.').count(), name)),
                );
            }
        }
        let nearest = names.into_iter().min_by_key(|(foreign, steps, name)| {
            (*foreign, !super::mentions(statement, name.split('.').next().unwrap_or_default()), *steps)
        });
        let top = self.symbols.ancestry(symbol).last()?;
        match self.symbols.origin(top) {
            Origin::Static(id) => {
                Some(format!("{}{}", self.program.static_name(id), self.descent(top, symbol)?))
            }
            _ => nearest.map(|(_, _, name)| name),
        }
    }

    pub(super) fn holding(&mut self, state: &State, symbol: Symbol) -> Holding {
        for (depth, locals) in state.frames.iter().enumerate() {
            let Some(frame) = self.frames.get(depth).cloned() else { break };
            for (local, value) in locals.iter() {
                let Some(way) = self.way(state, value, symbol, false, DEEPEST_NAME) else { continue };
                let body = frame.body();
                let info = &body.locals[local.0 as usize];
                let scope = body.scopes.iter().find(|scope| scope.locals.contains(local));
                let cause = match info.name {
                    Some(name) => Cause::Variable { name: name.to_string(), span: info.span },
                    None => Cause::Temporary(info.span),
                };
                return Holding {
                    name: variable_name(body, *local).map(|variable| format!("{variable}{way}")),
                    until: scope.map(|scope| Site { function: frame.function, span: scope.end }),
                    cause: frame.own.then_some(cause),
                };
            }
        }
        // The interpreter itself holds the operands of a call that it is running.
        let parked = state.heap.iter().any(|(slot, value)| {
            matches!(self.symbols.origin(*slot), Origin::Slot(_)) && value.owns(&mut |it| it == symbol)
        });
        if parked {
            return Holding { until: Some(self.here.spot.site()), ..Holding::default() };
        }
        let name = self.name_of(state, symbol);
        Holding { name, ..Holding::default() }
    }

    /// The fields that lead from a value to a symbol, through pointers only if `follow`.
    fn way(
        &mut self,
        state: &State,
        value: &Value,
        symbol: Symbol,
        follow: bool,
        depth: usize,
    ) -> Option<String> {
        let depth = depth.checked_sub(1)?;
        match value {
            Value::Unknown(start) if *start == symbol => Some(String::new()),
            Value::Unknown(start) if follow => {
                let inner = match self.symbols.origin(*start) {
                    Origin::Handle { pointee, .. } => Some(pointee),
                    _ => self
                        .symbols
                        .find(Origin::Pointee(*start))
                        .or(self.symbols.find(Origin::Content(*start))),
                };
                let written =
                    inner.map(|inner| state.written(inner).cloned().unwrap_or(Value::Unknown(inner)));
                self.descent(*start, symbol).or_else(|| self.way(state, &written?, symbol, follow, depth))
            }
            // An owner of an allocation owns what is in it.
            Value::Unknown(start) => {
                let Origin::Handle { pointee, .. } = self.symbols.origin(*start) else { return None };
                let content = state.owner_count(pointee).and(state.written(pointee))?;
                self.way(state, content, symbol, follow, depth)
            }
            Value::Reference(target, _) | Value::Alias(target, _) if follow => {
                let value = self.read(state, target);
                self.way(state, &value, symbol, follow, depth)
            }
            Value::Compound(compound) => {
                let named = compound.parts.iter().find_map(|(field, part)| {
                    let way = self.way(state, part, symbol, follow, depth)?;
                    Some(if compound.kind == Kind::Record { format!(".{field}{way}") } else { way })
                });
                named.or_else(|| self.descent(compound.rest.filter(|_| follow)?, symbol))
            }
            _ => None,
        }
    }

    /// The fields that lead from one symbol to another that is derived from it.
    pub(super) fn descent(&self, from: Symbol, to: Symbol) -> Option<String> {
        let length = self.symbols.ancestry(to).position(|ancestor| ancestor == from)?;
        let steps = self.symbols.ancestry(to).take(length).map(|step| match self.symbols.origin(step) {
            Origin::Field(_, step) if step.variant.is_none() => Some(format!(".{}", step.field)),
            Origin::Element(..) => Some("[_]".to_owned()),
            Origin::Key(..) => None,
            _ => Some(String::new()),
        });
        Some(steps.collect::<Option<Vec<_>>>()?.into_iter().rev().collect())
    }
}
