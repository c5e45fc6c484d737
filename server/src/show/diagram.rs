//! What the picture of a rule shows, whichever format draws it.

use dpi_engine::nested::{NestedGraph, Node, NodeId};
use dpi_engine::rule::{Bound, Mapping, Multiplicity, Rule};
use dpi_engine::signature::Signature;

use super::printable;

pub struct Diagram {
    pub before: Panel,
    pub after: Panel,
    pub arrows: Vec<Arrow>,
}

/// One graph, with a card for each node, in the graph's order.
pub struct Panel(pub Vec<Card>);

pub struct Card {
    pub class: String,
    pub roles: Vec<String>,
    /// What the rule's bounds ask of it: "at least 1".
    pub bound: Option<String>,
    pub facts: Vec<Fact>,
    /// The name of each reference, and the card that it leads to.
    pub references: Vec<(String, usize)>,
    /// The most deeply nested card that it references. It is drawn under that one, and inside its boxes.
    pub parent: Option<usize>,
    /// It repeats, together with all the cards under it.
    pub starred: bool,
}

/// A predicate and its value: `open=T`.
pub struct Fact {
    pub text: String,
    /// The call gave it this value.
    pub changed: bool,
}

pub struct Arrow {
    pub from: usize,
    /// `None` if the call consumes the objects.
    pub to: Option<usize>,
    pub multiplicity: &'static str,
    /// It belongs to the role mapping, and not to the object mapping.
    pub is_cast: bool,
}

impl Diagram {
    pub fn new(signature: &Signature, rule: &Rule) -> Self {
        let mut before = Panel::new(signature, &rule.source);
        for ((id, _), card) in rule.source.nodes().zip(&mut before.0) {
            card.roles = roles_before(signature, rule, id);
            card.bound = bound(&rule.bounds, id);
        }
        let mut after = Panel::new(signature, &rule.destination);
        for ((id, node), card) in rule.destination.nodes().zip(&mut after.0) {
            card.roles = roles_after(signature, rule, id);
            for (predicate, fact) in card.facts.iter_mut().enumerate() {
                let differs = |mapping: &Mapping| {
                    rule.source.node(mapping.source).state.get(predicate) != node.state.get(predicate)
                };
                let mut incoming = rule.mappings.iter().filter(|mapping| mapping.destination == Some(id));
                fact.changed = node.state.get(predicate).is_some() && incoming.any(differs);
            }
        }
        let cast = rule.role_mapping();
        let arrow = |mapping: &Mapping| Arrow {
            from: mapping.source.index(),
            to: mapping.destination.map(NodeId::index),
            multiplicity: multiplicity(mapping),
            is_cast: cast.contains(mapping),
        };
        Self { before, after, arrows: rule.mappings.iter().map(arrow).collect() }
    }
}

impl Panel {
    fn new(signature: &Signature, graph: &NestedGraph) -> Self {
        let levels = graph.nesting_levels();
        let card = |(_, node): (NodeId, &Node)| {
            let class = signature.class(node.class);
            let fact =
                |(name, letter)| Fact { text: format!("{}={letter}", printable(name)), changed: false };
            let letters = node.state.letters(class.predicates.len());
            let names = class.predicates.iter().map(|predicate| predicate.name.as_str());
            let references = class.references.iter().zip(&node.references);
            let references = references
                .filter_map(|(reference, &target)| Some((printable(&reference.name), target?.index())));
            Card {
                class: printable(&class.name),
                roles: Vec::new(),
                bound: None,
                facts: names.zip(letters.chars()).map(fact).collect(),
                references: references.collect(),
                parent: node.targets().map(NodeId::index).max_by_key(|&target| (levels[target], target)),
                starred: node.is_plural(),
            }
        };
        Self(graph.nodes().map(card).collect())
    }

    /// The cards drawn directly under `parent`, or at the top.
    pub fn children(&self, parent: Option<usize>) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(move |&card| self.0[card].parent == parent)
    }
}

impl Card {
    /// Its roles and its bound, which stand beside its class.
    pub fn note(&self) -> String {
        self.roles.iter().chain(&self.bound).cloned().collect::<Vec<_>>().join(", ")
    }
}

pub fn multiplicity(mapping: &Mapping) -> &'static str {
    match mapping.multiplicity {
        Multiplicity::One => "one",
        Multiplicity::Many => "many",
    }
}

pub fn roles_before(signature: &Signature, rule: &Rule, node: NodeId) -> Vec<String> {
    let callees = usize::from(signature.operation(rule.operation).has_callee);
    let role = |position: usize| match position.checked_sub(callees) {
        Some(argument) => format!("argument {}", argument + 1),
        None => "callee".to_owned(),
    };
    let positions = rule.parameters.iter().enumerate().filter(|&(_, &parameter)| parameter == node);
    positions.map(|(position, _)| role(position)).collect()
}

pub fn roles_after(signature: &Signature, rule: &Rule, node: NodeId) -> Vec<String> {
    if rule.results.contains(&Some(node)) {
        return vec!["new".to_owned()];
    }
    let incoming = rule.mappings.iter().filter(|mapping| mapping.destination == Some(node));
    incoming.flat_map(|mapping| roles_before(signature, rule, mapping.source)).collect()
}

/// "at least 1", or "at least 1 (a)" where only the alternative `a` asks for it.
fn bound(bounds: &[Bound], node: NodeId) -> Option<String> {
    let ask = |bound: &Bound| match bound.at_least.iter().find(|&&(other, _)| other == node) {
        Some((_, least)) => Some(format!("at least {least}")),
        None => bound.absent.contains(&node).then(|| "none".to_owned()),
    };
    let mut asks: Vec<(String, Vec<String>)> = Vec::new();
    for (alternative, ask) in
        bounds.iter().enumerate().filter_map(|(index, bound)| Some((index, ask(bound)?)))
    {
        let label = ('a'..='z').nth(alternative).map_or_else(|| (alternative + 1).to_string(), String::from);
        match asks.iter_mut().find(|(known, _)| *known == ask) {
            Some((_, labels)) => labels.push(label),
            None => asks.push((ask, vec![label])),
        }
    }
    let phrase = |(ask, labels): (String, Vec<String>)| {
        if labels.len() == bounds.len() { ask } else { format!("{ask} ({})", labels.join(" ")) }
    };
    asks.into_iter().map(phrase).reduce(|left, right| format!("{left}, {right}"))
}
