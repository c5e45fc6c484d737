//! A rule as the file has it: with names for classes and operations, and without what goes without saying.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::harness::{Exception, ObjectId};
use crate::nested::{NestedGraph, NodeId, Repetition};
use crate::rule::{Bound, Event, Literal, Mapping, Multiplicity, Rule};
use crate::signature::Signature;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredRule<'a> {
    /// `Owner.name`.
    pub operation: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub code: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub exception: Option<Exception>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub returned: Option<String>,
    /// Node, predicate and value.
    #[serde(default, skip_serializing_if = "is_default")]
    pub condition: Vec<(u16, String, bool)>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub isolated: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub possible: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub hazard: bool,
    #[serde(borrow)]
    pub source: Vec<StoredNode<'a>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub parameters: Vec<u16>,
    /// Left out if the rule needs nothing.
    #[serde(default, skip_serializing_if = "is_default")]
    pub bounds: Vec<StoredBound>,
    /// Left out if it equals the source.
    #[serde(borrow, default, skip_serializing_if = "Option::is_none")]
    pub destination: Option<Vec<StoredNode<'a>>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub results: Vec<Option<u16>>,
    /// Left out if they are [`unmoved`].
    #[serde(default, skip_serializing_if = "is_default")]
    pub mappings: Option<Vec<(u16, Option<u16>, Multiplicity)>>,
    pub witness: Vec<StoredEvent>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Class, state as letters, references and flag.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredNode<'a>(
    #[serde(borrow)] pub Cow<'a, str>,
    #[serde(borrow)] pub Cow<'a, str>,
    pub Vec<Option<u16>>,
    pub Flag,
);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Flag {
    Pinned,
    Singular,
    Injective,
    Plural,
}

impl Flag {
    pub fn of(graph: &NestedGraph, node: NodeId) -> Self {
        match graph.node(node).repetition {
            _ if graph.is_pinned(node) => Self::Pinned,
            Repetition::Singular => Self::Singular,
            Repetition::Injective => Self::Injective,
            Repetition::Plural => Self::Plural,
        }
    }
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredBound {
    #[serde(default, skip_serializing_if = "is_default")]
    pub at_least: Vec<(u16, u8)>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub absent: Vec<u16>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredEvent {
    pub call: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub on: Vec<ObjectId>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub sample: u16,
    #[serde(default, skip_serializing_if = "is_default")]
    pub new: Vec<Option<ObjectId>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub failed: bool,
}

/// The mappings by which all objects of each node go to the node with the same number.
pub(super) fn unmoved(source: &NestedGraph) -> impl Iterator<Item = Mapping> {
    source.nodes().map(|(id, node)| Mapping {
        source: id,
        destination: Some(id),
        multiplicity: if node.is_repeated() { Multiplicity::Many } else { Multiplicity::One },
    })
}

impl<'a> StoredRule<'a> {
    pub fn new(signature: &'a Signature, rule: &Rule) -> Self {
        let number = |node: &Option<NodeId>| node.map(|node| node.0);
        let nodes = |graph: &NestedGraph| {
            let stored = graph.nodes().map(|(id, node)| {
                let class = signature.class(node.class);
                let state = node.state.letters(class.predicates.len());
                StoredNode(
                    (&class.name).into(),
                    state.into(),
                    node.references.iter().map(number).collect(),
                    Flag::of(graph, id),
                )
            });
            stored.collect()
        };
        let literal = |literal: &Literal| {
            let class = signature.class(rule.source.node(literal.node).class);
            (literal.node.0, class.predicates[literal.predicate].name.clone(), literal.value)
        };
        let bound = |bound: &Bound| StoredBound {
            at_least: bound.at_least.iter().map(|&(node, count)| (node.0, count)).collect(),
            absent: bound.absent.iter().map(|node| node.0).collect(),
        };
        let mapping =
            |mapping: &Mapping| (mapping.source.0, number(&mapping.destination), mapping.multiplicity);
        let event = |event: &Event| StoredEvent {
            call: signature.operation(event.step.operation).to_string(),
            on: event.step.objects.clone(),
            sample: event.step.sample,
            new: event.created.clone(),
            failed: event.failed,
        };
        let cause = rule.cause.as_ref();
        Self {
            operation: signature.operation(rule.operation).to_string(),
            code: cause.map(|cause| cause.code.clone()),
            exception: rule.exception.clone(),
            returned: rule.returned.clone(),
            condition: cause.iter().flat_map(|cause| &cause.condition).map(literal).collect(),
            isolated: rule.isolated,
            possible: cause.is_some_and(|cause| cause.possible),
            hazard: cause.is_some_and(|cause| cause.hazard),
            source: nodes(&rule.source),
            parameters: rule.parameters.iter().map(|node| node.0).collect(),
            bounds: if rule.bounds == [Bound::default()] {
                Vec::new()
            } else {
                rule.bounds.iter().map(bound).collect()
            },
            destination: (rule.destination != rule.source).then(|| nodes(&rule.destination)),
            results: rule.results.iter().map(number).collect(),
            mappings: (!unmoved(&rule.source).eq(rule.mappings.iter().copied()))
                .then(|| rule.mappings.iter().map(mapping).collect()),
            witness: rule.witness.iter().map(event).collect(),
        }
    }
}
