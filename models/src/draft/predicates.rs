//! A draft's predicates: the library's observers, and for each way in which a call may fail, one that tries it.

use std::collections::BTreeSet;

use super::body::{Bodies, Risk};
use super::node::Node;
use super::scan::{Crate, Function, Kind};
use super::select::{Role, Selection};
use super::write::{Entry, key, quoted};
use crate::description::snake_case;

/// Each call that is tried costs a trace for every object observed.
const MOST_PREDICATES: usize = 12;

/// The names of errors that, like a participle, complete "it is …".
const ADJECTIVES: [&str; 12] = [
    "busy",
    "empty",
    "full",
    "inactive",
    "invalid",
    "not_open",
    "not_ready",
    "offline",
    "open",
    "read_only",
    "stale",
    "unavailable",
];

pub(super) struct Observer<'a> {
    krate: &'a Crate,
    selection: &'a Selection,
    entries: &'a [Entry<'a>],
    bodies: Bodies<'a>,
    /// A guard can be held between calls: in a field, or around a callback.
    keeps_guards: bool,
}

/// When there are too many, the later ranks go.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Observer,
    Failure,
    UnlikelyFailure,
}

struct Predicate {
    rank: Rank,
    name: String,
    /// The name to take if an earlier probe has the first.
    other_name: Option<String>,
    definition: String,
}

impl<'a> Observer<'a> {
    pub(super) fn new(krate: &'a Crate, selection: &'a Selection, entries: &'a [Entry<'a>]) -> Self {
        let free = krate
            .items
            .iter()
            .filter_map(|item| if let Kind::Function(it) = &item.kind { Some(&**it) } else { None });
        let functions = krate.impls.iter().flat_map(|block| &block.functions).chain(free);
        let bodies = Bodies::new(functions.map(|function| (function.name.as_str(), &function.body)));
        let is_guard = |name: &str| name.ends_with("Guard") || matches!(name, "Ref" | "RefMut");
        let keeps_guards = (0..krate.items.len()).any(|item| krate.holds(item, is_guard))
            || entries.iter().any(|entry| entry.spelt.as_ref().is_ok_and(|spelt| spelt.calls_back));
        Self { krate, selection, entries, bodies, keeps_guards }
    }

    /// The lines for one chosen type.
    pub(super) fn predicates(&self, ty: usize) -> Vec<String> {
        let about = self
            .entries
            .iter()
            .filter(|entry| entry.spelt.is_ok() && self.subject(entry.function) == Some(ty));
        let mut predicates: Vec<_> =
            about.flat_map(|entry| self.of_call(entry.function, &self.operation(entry, ty))).collect();
        predicates.sort_by_key(|predicate| predicate.rank);
        let mut taken = BTreeSet::new();
        let line = |Predicate { name, other_name, definition, .. }| {
            let name = [name]
                .into_iter()
                .chain(other_name)
                .find(|name| name != "dropped" && taken.insert(name.clone()))?;
            Some(format!("predicates.{} = {definition}", key(&name)))
        };
        predicates.into_iter().filter_map(line).take(MOST_PREDICATES).collect()
    }

    /// A call on several objects says most about the one that references the others, or the state that they share.
    fn subject(&self, function: &Function) -> Option<usize> {
        let (selection, objects) = (self.selection, self.selection.objects(function));
        let leads_to = |ty: usize, other: usize| {
            let is_state =
                |&it: &usize| selection.types[it].role == Role::Hidden && selection.reaches(ty, it);
            selection.reaches(ty, other) || selection.types[other].references.iter().any(is_state)
        };
        let subject =
            objects.iter().copied().rfind(|&ty| objects.iter().all(|&other| leads_to(ty, other)))?;
        (objects.iter().filter(|&&ty| ty == subject).count() == 1).then_some(subject)
    }

    /// How a predicate of `ty` names the call.
    fn operation(&self, entry: &Entry, ty: usize) -> String {
        let name = entry.function.name.trim_start_matches("r#");
        quoted(&match entry.owner {
            Ok(owner) if owner == ty => name.to_owned(),
            Ok(owner) => format!("{}::{name}", self.selection.types[owner].name),
            Err(item) => {
                format!("{}::{name}", self.krate.items[item].paths[0].rsplit("::").nth(1).unwrap_or_default())
            }
        })
    }

    fn of_call(&self, function: &'a Function, operation: &str) -> Vec<Predicate> {
        let call = function.name.trim_start_matches("r#");
        let risk = match self.bodies.risk(&function.body) {
            Risk::UnderGuard if !self.keeps_guards => Risk::None,
            risk => risk,
        };
        let probe = |rank, name: String, with: Option<&str>, wording: String| {
            let with = with.map(|with| format!(", with = {}", quoted(with))).unwrap_or_default();
            let definition = format!("{{ fails = {operation}{with}{wording} }}");
            Predicate { rank, other_name: Some(format!("{name}_for_{call}")), name, definition }
        };
        let gives =
            |outcome: &str| format!(", is = \"in a state where `{call}` {outcome}\", otherwise = \"\"");
        let unable = |rank| {
            let wording = format!(", is = \"in no state for `{call}`\", otherwise = \"ready for `{call}`\"");
            probe(rank, format!("unable_to_{call}"), None, wording)
        };
        let variant = |variant: &String| {
            let (name, error) = (snake_case(variant), format!("Err({variant})"));
            let is_adjective = name.ends_with("ed") || ADJECTIVES.contains(&name.as_str());
            let wording = if is_adjective {
                format!(", is = \"{}\"", name.replace('_', " "))
            } else {
                gives(&format!("gives `{error}`"))
            };
            probe(Rank::Failure, name, Some(&error), wording)
        };

        let mut predicates = Vec::from_iter(self.observer(function, risk, operation));
        let variants = self.errors(function);
        predicates.extend(variants.iter().map(variant));
        let may_stop = function.asynchronous || risk != Risk::None;
        if variants.is_empty() && function.is_fallible() || risk == Risk::Deliberate {
            predicates.push(unable(Rank::Failure));
        } else if may_stop {
            predicates.push(unable(Rank::UnlikelyFailure));
        }
        // A call that can fail in several ways needs a predicate for all but one of them.
        let wraps = |node: &Node, name: &str| node.named().is_some_and(|it| it.foreign().ends_with(name));
        let inner = function.result.named().and_then(|named| named.arguments.first());
        if wraps(&function.result, "Result") && inner.is_some_and(|inner| wraps(inner, "Option")) {
            predicates.push(probe(
                Rank::Failure,
                format!("nothing_for_{call}"),
                Some("None"),
                gives("gives `None`"),
            ));
        }
        if variants.is_empty() && function.is_fallible() && risk == Risk::Deliberate {
            predicates.push(probe(
                Rank::Failure,
                format!("unsafe_to_{call}"),
                Some("panic"),
                gives("panics"),
            ));
        }
        predicates
    }

    /// The variants of its error type that a function mentions.
    fn errors(&self, function: &'a Function) -> Vec<String> {
        let result = function.result.named().filter(|named| named.foreign().ends_with("Result"));
        let error = result.and_then(|named| named.arguments.get(1)?.named()?.item);
        let Some(Kind::Enum(variants, _)) = error.map(|item| &self.krate.items[item].kind) else {
            return Vec::new();
        };
        let names = variants.iter().map(|(name, _)| name);
        names.filter(|name| self.bodies.mentions(&function.body, name)).cloned().collect()
    }

    /// An observer that may have effects, or fail, is asked in a replay.
    fn observer(&self, function: &'a Function, risk: Risk, operation: &str) -> Option<Predicate> {
        let takes_only_objects = self.selection.objects(function).len() == function.parameters.len();
        function.result.named().filter(|named| named.foreign() == "bool" && takes_only_objects)?;
        let is_safe = matches!(&function.parameters[..], [(name, Node::Reference { exclusive: false, .. })] if name == "self")
            && !function.asynchronous
            && risk == Risk::None
            && self.bodies.only_looks(&function.body);
        let call = function.name.trim_start_matches("r#");
        let adjective = call.strip_prefix("is_").filter(|rest| rest.starts_with(char::is_alphabetic));
        let name = adjective.unwrap_or(call).trim_start_matches(|c: char| !c.is_alphabetic());
        let wording = match adjective.is_some() || name.ends_with("ed") {
            true => String::new(),
            false => {
                format!(", is = \"such that `{call}` is true\", otherwise = \"such that `{call}` is false\"")
            }
        };
        let test = quoted(&format!("self.{}()", function.name));
        let definition = match is_safe {
            true if wording.is_empty() => test,
            true => format!("{{ test = {test}{wording} }}"),
            false => format!("{{ succeeds = {operation}, with = \"true\"{wording} }}"),
        };
        (!name.is_empty()).then(|| Predicate {
            rank: Rank::Observer,
            name: name.to_owned(),
            other_name: Some(format!("says_{name}")),
            definition,
        })
    }
}
