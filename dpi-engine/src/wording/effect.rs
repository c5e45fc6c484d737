//! What a call does under a rule: how it ends, and what becomes of the objects around it.

use super::{definite, distinct, indefinite, list, phrases};
use crate::harness::{Exception, ExceptionKind};
use crate::nested::{Node, NodeId, Valuation};
use crate::rule::Rule;
use crate::signature::{ClassId, Signature};
use crate::store::Store;

/// "panics: RefCell already borrowed", "returns a Ref; the RefCell becomes borrowed".
pub fn effect(store: &Store, rule: &Rule) -> String {
    let signature = &store.signature;
    let mut opening = ending(signature, rule);
    if let Some(message) = rule.exception.as_ref().and_then(message) {
        opening = format!("{opening}: {message}");
    }
    let pinned = rule.source.nodes().take(rule.source.pinned());
    let own = pinned.filter_map(|(id, _)| own_change(signature, rule, id));
    let classes = distinct(rule.source.siblings().map(|(_, node)| node.class));
    let others = classes.into_iter().flat_map(|class| bystander_changes(signature, rule, class));
    [opening].into_iter().chain(own).chain(others).collect::<Vec<_>>().join("; ")
}

/// "panics", "returns a Ref".
pub(super) fn ending(signature: &Signature, rule: &Rule) -> String {
    let Some(exception) = &rule.exception else { return success(signature, rule) };
    let name = &exception.name;
    let (verb, rest) = match exception.kind {
        ExceptionKind::Panic if name.starts_with("panic") => ("panic", String::new()),
        ExceptionKind::Panic => ("throw", format!(" {name}")),
        ExceptionKind::Abort => ("abort", " the process".to_owned()),
        ExceptionKind::Blocks => ("block", String::new()),
        ExceptionKind::Error | ExceptionKind::Nothing => ("return", format!(" {name}")),
        ExceptionKind::WrongElement => ("use", " the wrong element".to_owned()),
    };
    let possible = rule.cause.as_ref().is_some_and(|cause| cause.possible);
    if possible { format!("may {verb}{rest}") } else { format!("{verb}s{rest}") }
}

/// The first line of what the library said, if that adds to the exception's name.
fn message(exception: &Exception) -> Option<&str> {
    let line = exception.message.lines().next()?.trim();
    let adds = !line.is_empty() && !exception.name.contains(line);
    (adds && !matches!(exception.kind, ExceptionKind::Blocks | ExceptionKind::Nothing)).then_some(line)
}

fn success(signature: &Signature, rule: &Rule) -> String {
    let handles = handles(rule).into_iter().filter_map(|result| rule.results[result]);
    let mut values: Vec<String> = rule.returned.iter().cloned().collect();
    values.extend(handles.map(|node| {
        let node = rule.destination.node(node);
        indefinite(&signature.class(node.class).name)
    }));
    if values.is_empty() { "succeeds".to_owned() } else { format!("returns {}", list(&values, "and")) }
}

/// The results that a client gets hold of: those that no other result references.
pub(crate) fn handles(rule: &Rule) -> Vec<usize> {
    let created = || rule.results.iter().enumerate().filter_map(|(result, &node)| Some((result, node?)));
    let is_hidden =
        |node| created().any(|(_, other)| rule.destination.node(other).references.contains(&Some(node)));
    created().filter(|&(_, node)| !is_hidden(node)).map(|(result, _)| result).collect()
}

/// The words for the predicates that `after` sets to a value that they may not have had.
fn changes<'a>(signature: &'a Signature, node: &Node, after: Valuation) -> Vec<&'a str> {
    let predicates = signature.class(node.class).predicates.iter().enumerate();
    let set = predicates.filter_map(|(index, predicate)| Some((index, predicate, after.get(index)?)));
    phrases(
        set.filter(|&(index, _, value)| node.state.get(index) != Some(value))
            .map(|(_, predicate, value)| (predicate, value)),
    )
}

fn own_change(signature: &Signature, rule: &Rule, id: NodeId) -> Option<String> {
    let subject = definite(signature, &rule.source, &rule.parameters, id);
    let Some(after) = rule.mappings_from(id).first()?.destination else {
        return Some(format!("{subject} is gone"));
    };
    let words = changes(signature, rule.source.node(id), rule.destination.node(after).state);
    (!words.is_empty()).then(|| format!("{subject} becomes {}", list(&words, "and")))
}

/// What happens to all the other objects of a class, and what may happen to some.
fn bystander_changes(signature: &Signature, rule: &Rule, class: ClassId) -> Vec<String> {
    let mut possible = Vec::new();
    let mut afterwards = Vec::new();
    let mut vanishing = false;
    for (id, node) in rule.source.siblings().filter(|(_, node)| node.class == class) {
        for mapping in rule.mappings_from(id) {
            let after = mapping.destination.map(|after| rule.destination.node(after).state);
            vanishing |= after.is_none();
            possible.extend(after.iter().flat_map(|&after| changes(signature, node, after)));
            afterwards.extend(after);
        }
    }
    let name = &signature.class(class).name;
    let common = afterwards
        .iter()
        .copied()
        .reduce(Valuation::join)
        .unwrap_or(Valuation { values: 0, unknown: u16::MAX });
    let predicates = signature.class(class).predicates.iter().enumerate();
    let true_of_all =
        phrases(predicates.filter_map(|(index, predicate)| Some((predicate, common.get(index)?))));
    let (certain, uncertain): (Vec<&str>, Vec<&str>) =
        distinct(possible).into_iter().partition(|words| true_of_all.contains(words));
    let graphs = [&rule.source, &rule.destination];
    let has_own =
        graphs.iter().any(|graph| graph.nodes().take(graph.pinned()).any(|(_, node)| node.class == class));
    let (every, some) = if has_own {
        (format!("every other {name}"), format!("another {name}"))
    } else {
        (format!("every {name}"), indefinite(name))
    };
    let clauses = [
        (!certain.is_empty()).then(|| format!("{every} becomes {}", list(&certain, "and"))),
        (!uncertain.is_empty()).then(|| format!("{some} may become {}", list(&uncertain, "or"))),
        vanishing.then(|| {
            if afterwards.is_empty() { format!("{every} is gone") } else { format!("{some} may be gone") }
        }),
    ];
    clauses.into_iter().flatten().collect()
}
