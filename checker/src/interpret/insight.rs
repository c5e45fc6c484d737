//! What an editor shows: the states and rules that the interpreter meets in the inspected function.

use dpi_engine::protocol::{Outcome, RuleId};

use super::Interpreter;
use super::cluster::{Cluster, Member};
use super::context::Action;
use super::failure::Attempt;
use super::place::MOST_DEREFS;
use super::state::State;
use super::symbol::{Origin, Symbol};
use super::value::{Kind, Location, Value};
use super::words::WORDS;
use crate::catalog::ModelId;
use crate::ir::{Local, Place, Span};
use crate::report::{CallInsight, Release, RuleInsight, VariableInsight};

fn add<T: PartialEq>(items: &mut Vec<T>, more: impl IntoIterator<Item = T>) {
    for item in more {
        if !items.contains(&item) {
            items.push(item);
        }
    }
}

/// What several paths say of one place is shown as alternatives.
fn add_path(known: &mut Vec<String>, sentences: Vec<String>) {
    let first = known.is_empty();
    let new: Vec<_> = sentences.into_iter().filter(|sentence| !known.contains(sentence)).collect();
    add(
        known,
        new.into_iter().map(|sentence| if first { sentence } else { format!("On another path: {sentence}") }),
    );
}

impl Interpreter<'_> {
    fn is_inspecting(&self) -> bool {
        self.inspection.is_some() && self.frame().own
    }

    pub(super) fn observe_call(&mut self, state: &State, attempt: Attempt, outcomes: &[&Outcome]) {
        if self.inspection.is_none() || matches!(self.here.action, Action::Drop(_)) {
            return;
        }
        let Attempt { cluster, operation, objects, .. } = attempt;
        let model = self.catalog.model(cluster.model);
        let declared = model.protocol.signature().operation(operation);
        let effect = objects
            .first()
            .filter(|_| declared.name != WORDS.drop.as_str())
            .and_then(|object| self.outside_name(object.symbol));
        let effect = effect.map(|name| format!("calls `{}` on `{name}`", declared.name));
        self.inspection.iter_mut().for_each(|inspection| add(&mut inspection.effects, effect.clone()));
        if !self.frame().own || self.here.spot.function != self.root || self.here.action == Action::Adaptor {
            return;
        }
        let members: Vec<Member> =
            objects.iter().filter_map(|object| cluster.member(object.symbol).copied()).collect();
        let sentences = members.iter().flat_map(|member| self.sentences(state, cluster, member)).collect();
        let rules = outcomes.iter().flat_map(|outcome| &outcome.rules);
        let applicable: Vec<_> = rules.map(|rule| self.rule_insight(cluster.model, *rule)).collect();
        let failures = model
            .protocol
            .failures(operation)
            .into_iter()
            .map(|(rule, _)| self.rule_insight(cluster.model, rule))
            .collect();
        let (span, Some(inspection)) = (self.here.spot.name, &mut self.inspection) else { return };
        let index = inspection.calls.iter().position(|call| call.span == span).unwrap_or_else(|| {
            let operation = format!("{}::{}", declared.owner, declared.name);
            inspection.calls.push(CallInsight {
                span,
                model: model.name.clone(),
                operation,
                state: Vec::new(),
                applicable: Vec::new(),
                failures,
            });
            inspection.calls.len() - 1
        });
        if !state.unlikely || inspection.calls[index].state.is_empty() {
            add_path(&mut inspection.calls[index].state, sentences);
            add(&mut inspection.calls[index].applicable, applicable);
        }
    }

    fn rule_insight(&self, model: ModelId, rule: RuleId) -> RuleInsight {
        let model = self.catalog.model(model);
        let code = model.protocol.code(rule).map(|code| format!("{}/{code}", model.name));
        RuleInsight { code, condition: model.protocol.condition(rule), effect: model.protocol.effect(rule) }
    }

    /// The name of an object that the function gets from its caller or from a static.
    fn outside_name(&self, symbol: Symbol) -> Option<String> {
        let top = self.symbols.ancestry(symbol).last()?;
        let start = match self.symbols.origin(top) {
            Origin::Static(id) => self.program.static_name(id),
            Origin::Parameter(index) => {
                let body = self.frames.first()?.body();
                body.locals[body.parameters.get(index)?.0 as usize].name?
            }
            _ => return None,
        };
        Some(format!("{start}{}", self.descent(top, symbol)?))
    }

    /// An object's state, and what is tied to it.
    fn sentences(&mut self, state: &State, cluster: &Cluster, member: &Member) -> Vec<String> {
        let name = self.spoken(state, member);
        let predicates = self.catalog.protocol(cluster.model).describe(&cluster.situation, member.named);
        let mut sentences = Vec::new();
        if !predicates.is_empty() {
            sentences.push(format!("{name} is {}.", predicates.join(" and ")));
        }
        let targets = cluster.situation.references(member.named);
        for other in &cluster.members {
            let referenced = cluster.situation.references(other.named);
            let tied = other.named == member.named || referenced.contains(&Some(member.named));
            match self.hold(state, cluster, other).filter(|_| tied) {
                Some((verb, target)) => {
                    sentences.push(format!("{} {verb} `{target}`.", self.spoken(state, other)))
                }
                None if other.named != member.named
                    && referenced.iter().any(|it| it.is_some() && targets.contains(it)) =>
                {
                    sentences.push(format!("{} is tied to it.", self.spoken(state, other)));
                }
                None => {}
            }
        }
        if sentences.is_empty() {
            let known = if cluster.shared {
                "is in an unknown state: other code may be using it"
            } else {
                "is used by nothing else"
            };
            sentences.push(format!("{name} {known}."));
        }
        sentences
    }

    fn spoken(&mut self, state: &State, member: &Member) -> String {
        let class = &self.catalog.type_binding(member.object.ty).name;
        self.name_of(state, member.object.symbol)
            .map_or_else(|| format!("A `{class}`"), |name| format!("`{name}`"))
    }

    pub(super) fn observe_place(&mut self, state: &State, place: &Place, location: &Location) {
        if self.is_inspecting() && self.frame().body().locals[place.local.0 as usize].name.is_some() {
            let value = self.read(state, location);
            self.observe_value(state, place.span, value);
        }
    }

    pub(super) fn observe_variable(&mut self, state: &State, local: Local) {
        if self.is_inspecting() {
            let info = &self.frame().body().locals[local.0 as usize];
            if let (span, Some(_)) = (info.span, info.name) {
                let value = self.read(state, &self.local(state, local));
                self.observe_value(state, span, value);
            }
        }
    }

    fn observe_value(&mut self, state: &State, span: Span, value: Value) {
        let Some(sentences) = self.value_sentences(state, value) else { return };
        let Some(inspection) = &mut self.inspection else { return };
        match inspection.variables.iter_mut().find(|variable| variable.span == span) {
            Some(_) if state.unlikely => {}
            Some(variable) => add_path(&mut variable.state, sentences),
            None => inspection.variables.push(VariableInsight { span, state: sentences }),
        }
    }

    /// The sentences of the first modelled object that a value is or points to.
    fn value_sentences(&mut self, state: &State, mut value: Value) -> Option<Vec<String>> {
        for _ in 0..MOST_DEREFS {
            value = match &value {
                Value::Reference(target, _) | Value::Alias(target, _) => self.read(state, target),
                Value::Compound(it) if matches!(it.kind, Kind::Boxed | Kind::Variant(..) | Kind::List) => {
                    it.values().next()?.clone()
                }
                Value::Unknown(symbol) => {
                    let ty = self.symbols.ty(*symbol);
                    let modelled = self
                        .modelled(ty)
                        .filter(|(_, it)| it.class.is_some() && super::language::Known::of(ty).is_none());
                    if let Some((ty, _)) = modelled {
                        let object = super::cluster::Object { symbol: *symbol, ty };
                        let cluster = self.gather(&mut state.clone(), ty.model, &[object])?;
                        return Some(self.sentences(state, &cluster, cluster.member(*symbol)?));
                    }
                    let (pointee, _) = self.pointee(*symbol)?;
                    self.read(state, &Location::heap(pointee))
                }
                _ => return None,
            };
        }
        None
    }

    pub(super) fn observe_release(&mut self, state: &State, symbol: Symbol) {
        let (true, Action::Drop(holder), Some((cluster, member))) =
            (self.is_inspecting(), self.here.action, state.member(symbol))
        else {
            return;
        };
        let held = cluster.situation.references(member.named).into_iter().flatten().find_map(|target| {
            let target = cluster.member_named(target)?.object.symbol;
            self.name_of(state, target).or_else(|| self.outside_name(target))
        });
        let release = held.map(|held| Release {
            span: self.here.spot.whole,
            holder: holder.map(|name| name.to_string()),
            held,
        });
        self.inspection.iter_mut().for_each(|inspection| add(&mut inspection.releases, release.clone()));
    }
}
