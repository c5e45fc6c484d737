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
        let observers =
            about.clone().filter_map(|entry| self.observer(entry.function, &self.operation(entry, ty)));
        let mut taken = BTreeSet::from(["dropped".to_owned()]);
        let mut predicates: Vec<_> =
            observers.filter(|predicate| taken.insert(predicate.name.clone())).collect();
        for entry in about {
            predicates.extend(self.probes(entry.function, &self.operation(entry, ty), &mut taken));
        }
        predicates.sort_by_key(|predicate| predicate.rank);
        let line =
            |predicate: &Predicate| format!("predicates.{} = {}", key(&predicate.name), predicate.definition);
        predicates.iter().take(MOST_PREDICATES).map(line).collect()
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

    fn risk(&self, function: &'a Function) -> Risk {
        match self.bodies.risk(&function.body) {
            Risk::UnderGuard if !self.keeps_guards => Risk::None,
            risk => risk,
        }
    }

    /// An error that no earlier predicate is named after gets one. One more says whether the call fails at all.
    fn probes(
        &self,
        function: &'a Function,
        operation: &str,
        taken: &mut BTreeSet<String>,
    ) -> Vec<Predicate> {
        let (call, risk) = (function.name.trim_start_matches("r#"), self.risk(function));
        let mut predicates = Vec::new();
        let mut add = |rank, name: String, with: Option<&str>, wording: String| {
            let with = with.map(|with| format!(", with = {}", quoted(with))).unwrap_or_default();
            let is_new = taken.insert(name.clone());
            let definition = format!("{{ fails = {operation}{with}, {wording} }}");
            predicates.extend(is_new.then_some(Predicate { rank, name, definition }));
            is_new
        };
        let gives = |outcome: &str| format!("is = \"in a state where `{call}` {outcome}\", otherwise = \"\"");
        let variants = self.errors(function);
        let mut is_explained = !variants.is_empty();
        for variant in &variants {
            let (name, error) = (snake_case(variant), format!("Err({variant})"));
            let wording = match name.ends_with("ed") || ADJECTIVES.contains(&name.as_str()) {
                true => format!("is = \"{}\"", name.replace('_', " ")),
                false => gives(&format!("gives `{error}`")),
            };
            is_explained &= add(Rank::Failure, name, Some(&error), wording);
        }
        let is_likely = function.is_fallible() && !is_explained || risk == Risk::Deliberate;
        if is_likely || function.asynchronous || risk != Risk::None {
            let wording = format!("is = \"in no state for `{call}`\", otherwise = \"ready for `{call}`\"");
            add(
                if is_likely { Rank::Failure } else { Rank::UnlikelyFailure },
                format!("unable_to_{call}"),
                None,
                wording,
            );
        }
        // Failures of different kinds mean different things to the caller.
        let wraps = |node: &Node, name: &str| node.named().is_some_and(|it| it.foreign().ends_with(name));
        let inner = function.result.named().and_then(|named| named.arguments.first());
        if wraps(&function.result, "Result") && inner.is_some_and(|inner| wraps(inner, "Option")) {
            add(Rank::Failure, format!("nothing_for_{call}"), Some("None"), gives("gives `None`"));
        }
        if function.is_fallible() && !is_explained && risk == Risk::Deliberate {
            add(Rank::Failure, format!("unsafe_to_{call}"), Some("panic"), gives("panics"));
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
    fn observer(&self, function: &'a Function, operation: &str) -> Option<Predicate> {
        let takes_only_objects = self.selection.objects(function).len() == function.parameters.len();
        function.result.named().filter(|named| named.foreign() == "bool" && takes_only_objects)?;
        let is_safe = matches!(&function.parameters[..], [(name, Node::Reference { exclusive: false, .. })] if name == "self")
            && !function.asynchronous
            && self.risk(function) == Risk::None
            && self.bodies.only_looks(&function.body);
        let call = function.name.trim_start_matches("r#");
        let adjective = call.strip_prefix("is_").filter(|rest| rest.starts_with(char::is_alphabetic));
        let name = adjective.unwrap_or(call).trim_start_matches(|c: char| !c.is_alphabetic());
        let wording = match adjective.is_some() || name.ends_with("ed") || name.ends_with("ing") {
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
        (!name.is_empty()).then(|| Predicate { rank: Rank::Observer, name: name.to_owned(), definition })
    }
}
