//! Rules as JSON, with names where the store has numbers. docs/rules.md describes the fields.

use dpi_engine::nested::{NestedGraph, Node, NodeId};
use dpi_engine::rule::{Bound, Mapping, Rule};
use dpi_engine::signature::Signature;
use dpi_engine::store::Store;
use dpi_engine::wording;
use serde_json::{Map, Value, json};

use super::diagram::{multiplicity, roles_after, roles_before};
use super::{Selection, Witness, code};

/// Raised when a field is removed or changes its meaning.
const FORMAT: u32 = 1;

pub fn document(selection: &Selection) -> String {
    let store = selection.store;
    let rules: Vec<Value> = selection.rules.iter().map(|(_, one)| rule(store, one)).collect();
    format!(
        "{:#}\n",
        json!({ "format": FORMAT, "model": store.model, "library": store.library, "rules": rules })
    )
}

fn rule(store: &Store, rule: &Rule) -> Value {
    let signature = &store.signature;
    let witness = Witness::of(store, rule);
    json!({
        "operation": wording::operation(signature.operation(rule.operation)),
        "code": code(store, rule),
        "exception": rule.exception,
        "returned": rule.returned,
        "possible": rule.cause.as_ref().is_some_and(|cause| cause.possible),
        "hazard": rule.cause.as_ref().is_some_and(|cause| cause.hazard),
        "summary": wording::summary(store, rule),
        "condition": wording::condition(store, rule),
        "effect": wording::effect(store, rule),
        "source": graph(signature, &rule.source, |id| roles_before(signature, rule, id)),
        "destination": graph(signature, &rule.destination, |id| roles_after(signature, rule, id)),
        "mappings": rule.mappings.iter().map(mapping).collect::<Value>(),
        "bounds": rule.bounds.iter().map(bound).collect::<Value>(),
        "isolated": rule.isolated,
        "witness": { "language": witness.language, "text": witness.text },
    })
}

fn graph(signature: &Signature, graph: &NestedGraph, roles: impl Fn(NodeId) -> Vec<String>) -> Value {
    let node = |(id, node): (NodeId, &Node)| {
        let class = signature.class(node.class);
        let predicates = class.predicates.iter().enumerate();
        let predicates =
            predicates.map(|(index, predicate)| (predicate.name.clone(), json!(node.state.get(index))));
        let references = class.references.iter().zip(&node.references);
        let references =
            references.map(|(reference, target)| (reference.name.clone(), json!(target.map(|id| id.0))));
        json!({
            "class": class.name,
            "roles": roles(id),
            "predicates": predicates.collect::<Map<_, _>>(),
            "references": references.collect::<Map<_, _>>(),
            "repeated": node.is_repeated(),
        })
    };
    graph.nodes().map(node).collect()
}

fn mapping(mapping: &Mapping) -> Value {
    let (from, to) = (mapping.source.0, mapping.destination.map(|id| id.0));
    json!({ "from": from, "to": to, "multiplicity": multiplicity(mapping) })
}

fn bound(bound: &Bound) -> Value {
    let at_least = bound.at_least.iter().map(|&(node, count)| json!({ "node": node.0, "count": count }));
    json!({
        "at_least": at_least.collect::<Value>(),
        "absent": bound.absent.iter().map(|node| node.0).collect::<Value>(),
    })
}
