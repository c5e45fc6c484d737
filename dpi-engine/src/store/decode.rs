//! From stored rules back to rules, trusting nothing.

use rustc_hash::{FxHashMap, FxHashSet};

use super::stored::{Flag, StoredBound, StoredEvent, StoredNode, StoredRule, unmoved};
use crate::harness::{ObjectId, Step};
use crate::nested::{NestedGraph, NodeId, Targets, Valuation};
use crate::rule::{Bound, Cause, Event, Literal, Mapping, Rule};
use crate::signature::{ClassId, Operation, OperationId, Signature};

/// Far more nodes than mining ever puts in a graph, and few enough for a [`NodeId`] and for petgraph's edge indices.
const MOST_NODES: usize = 1024;

/// What is wrong, completing "the store is corrupt: …".
type Fault = String;

fn require(holds: bool, fault: &str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(fault.to_owned()) }
}

pub(super) fn rules(signature: &Signature, stored: Vec<StoredRule>) -> Result<Vec<Rule>, Fault> {
    let decoder = Decoder {
        signature,
        classes: (0..).map(ClassId).zip(&signature.classes).map(|(id, class)| (&*class.name, id)).collect(),
        operations: signature.operations().map(|(id, operation)| (operation.to_string(), id)).collect(),
    };
    let mut owners = FxHashMap::default();
    let decode = |(number, stored): (usize, StoredRule)| {
        let operation = stored.operation.clone();
        let unique = stored
            .code
            .clone()
            .is_none_or(|code| *owners.entry(code).or_insert_with(|| operation.clone()) == operation);
        (require(unique, "a rule of another operation has its code").and_then(|()| decoder.rule(stored)))
            .map_err(|fault| format!("in rule {number}, of `{operation}`, {fault}"))
    };
    (1..).zip(stored).map(decode).collect()
}

struct Decoder<'a> {
    signature: &'a Signature,
    classes: FxHashMap<&'a str, ClassId>,
    operations: FxHashMap<String, OperationId>,
}

impl Decoder<'_> {
    fn operation(&self, name: &str) -> Result<(OperationId, &Operation), Fault> {
        let id = *self
            .operations
            .get(name)
            .ok_or_else(|| format!("the operation `{name}` is not in the signature"))?;
        Ok((id, self.signature.operation(id)))
    }

    fn rule(&self, stored: StoredRule) -> Result<Rule, Fault> {
        let (id, operation) = self.operation(&stored.operation)?;
        let source = self.graph(&stored.source, stored.isolated)?;
        let destination = match &stored.destination {
            Some(nodes) => self.graph(nodes, stored.isolated)?,
            None => source.clone(),
        };
        let mappings = match stored.mappings {
            Some(mappings) => (mappings.into_iter())
                .map(|(from, to, multiplicity)| Mapping {
                    source: NodeId(from),
                    destination: to.map(NodeId),
                    multiplicity,
                })
                .collect(),
            None => unmoved(&source).collect(),
        };
        let mut bounds: Vec<Bound> =
            stored.bounds.iter().map(|stored| bound(stored, &source)).collect::<Result<_, _>>()?;
        if bounds.is_empty() {
            bounds.push(Bound::default());
        }
        require(
            stored.code.is_some() == stored.exception.is_some(),
            "a code and an exception must come together",
        )?;
        require(stored.exception.is_some() || !stored.isolated, "a success is isolated")?;
        let condition = stored
            .condition
            .iter()
            .map(|literal| self.literal(literal, &source))
            .collect::<Result<_, _>>()?;
        let rule = Rule {
            operation: id,
            exception: stored.exception,
            returned: stored.returned,
            source,
            destination,
            parameters: stored.parameters.into_iter().map(NodeId).collect(),
            results: stored.results.into_iter().map(|node| node.map(NodeId)).collect(),
            mappings,
            bounds,
            isolated: stored.isolated,
            cause: stored.code.map(|code| Cause {
                code,
                condition,
                possible: stored.possible,
                hazard: stored.hazard,
            }),
            witness: self.witness(stored.witness)?,
        };
        require(
            rule.witness.last().is_some_and(|last| last.step.operation == id),
            "the witness does not end with the call",
        )?;
        check_roles(&rule, operation)?;
        check_mappings(&rule)?;
        Ok(rule)
    }

    fn graph(&self, nodes: &[StoredNode], isolated: bool) -> Result<NestedGraph, Fault> {
        require(nodes.len() <= MOST_NODES, "a graph has too many nodes")?;
        let mut graph = NestedGraph::default();
        for StoredNode(name, letters, references, flag) in nodes {
            let id = *self
                .classes
                .get(&**name)
                .ok_or_else(|| format!("the class `{name}` is not in the signature"))?;
            let class = self.signature.class(id);
            let state = valuation(letters, class.predicates.len())
                .filter(|state| state.unknown == 0 || isolated && *flag == Flag::Pinned)
                .ok_or_else(|| format!("`{letters}` is not a state of `{name}`"))?;
            let references: Targets = references.iter().map(|target| target.map(NodeId)).collect();
            let declared = references.len() == class.references.len()
                && references.iter().zip(&class.references).all(|(target, reference)| {
                    target.is_none_or(|target| class_of(&graph, target) == Some(reference.target))
                });
            require(declared, "a node's references do not lead to earlier nodes of the declared classes")?;
            let node = if *flag == Flag::Pinned {
                require(graph.pinned() == graph.len(), "a pinned node comes after one that is not")?;
                graph.pin(id, state, references)
            } else {
                require(
                    graph.find(id, state.values, &references).is_none(),
                    "two nodes stand for the same objects",
                )?;
                graph.add(id, state, references, *flag == Flag::Plural)
            };
            require(Flag::of(&graph, node) == *flag, "a node's flag does not fit those of its targets")?;
        }
        Ok(graph)
    }

    fn literal(
        &self,
        (node, name, value): &(u16, String, bool),
        source: &NestedGraph,
    ) -> Result<Literal, Fault> {
        let node = NodeId(*node);
        require(source.is_pinned(node), "the condition is not about a pinned node")?;
        let mut predicates = self.signature.class(source.node(node).class).predicates.iter();
        let predicate = predicates.position(|predicate| predicate.name == *name);
        let predicate = predicate.ok_or_else(|| format!("the condition's node has no predicate `{name}`"))?;
        Ok(Literal { node, predicate, value: *value })
    }

    fn witness(&self, stored: Vec<StoredEvent>) -> Result<Vec<Event>, Fault> {
        let mut objects: Vec<(ObjectId, ClassId)> = Vec::new();
        let decode = |event: StoredEvent| {
            let (id, operation) = self.operation(&event.call)?;
            let fits = event.on.len() == operation.parameters.len()
                && event
                    .on
                    .iter()
                    .zip(&operation.parameters)
                    .all(|(&id, parameter)| objects.contains(&(id, parameter.class)))
                && event.sample < operation.samples
                && event.new.len() == operation.results.len();
            require(fits, "a step of the witness does not fit its operation")?;
            objects.extend(
                event.new.iter().zip(&operation.results).filter_map(|(id, &class)| Some(((*id)?, class))),
            );
            let step = Step { operation: id, objects: event.on, sample: event.sample };
            Ok(Event { step, created: event.new, failed: event.failed })
        };
        let witness: Vec<Event> = stored.into_iter().map(decode).collect::<Result<_, Fault>>()?;
        objects.sort_unstable();
        require(
            (0..).zip(&objects).all(|(number, object)| u32::from(object.0.0) == number),
            "the witness does not number its objects from 0",
        )?;
        Ok(witness)
    }
}

fn class_of(graph: &NestedGraph, node: NodeId) -> Option<ClassId> {
    (node.index() < graph.len()).then(|| graph.node(node).class)
}

fn valuation(letters: &str, predicates: usize) -> Option<Valuation> {
    if letters.len() != predicates {
        return None;
    }
    letters.bytes().enumerate().try_fold(Valuation::exact(0), |state, (index, letter)| match letter {
        b'F' => Some(state),
        b'T' => Some(Valuation { values: state.values | 1 << index, ..state }),
        b'*' => Some(Valuation { unknown: state.unknown | 1 << index, ..state }),
        _ => None,
    })
}

fn bound(stored: &StoredBound, source: &NestedGraph) -> Result<Bound, Fault> {
    let at_least: Vec<_> = stored.at_least.iter().map(|&(node, count)| (NodeId(node), count)).collect();
    let absent: Vec<_> = stored.absent.iter().copied().map(NodeId).collect();
    let is_sibling = |node: &NodeId| (source.pinned()..source.len()).contains(&node.index());
    let sound = at_least.iter().all(|(node, count)| is_sibling(node) && (1..=Bound::LARGEST).contains(count))
        && absent.iter().all(is_sibling)
        && at_least.is_sorted_by(|left, right| left.0 < right.0)
        && absent.is_sorted_by(|left, right| left < right);
    require(sound, "a bound is not a sorted list of unpinned nodes with small counts")?;
    Ok(Bound { at_least, absent })
}

fn check_roles(rule: &Rule, operation: &Operation) -> Result<(), Fault> {
    let plays = |graph: &NestedGraph, node, class| graph.is_pinned(node) && graph.node(node).class == class;
    let parameters = rule.parameters.len() == operation.parameters.len()
        && rule
            .parameters
            .iter()
            .zip(&operation.parameters)
            .all(|(&node, role)| plays(&rule.source, node, role.class));
    require(parameters, "the parameters are not pinned nodes of the declared classes")?;
    let results = rule.results.len() == operation.results.len()
        && (rule.results.iter().zip(&operation.results))
            .all(|(node, &class)| node.is_none_or(|node| plays(&rule.destination, node, class)));
    require(results, "the results are not pinned nodes of the declared classes")?;
    let reached = rule.source.reachable_from(rule.parameters.iter().copied());
    require(
        reached[..rule.source.pinned()].iter().all(|&reached| reached),
        "no parameter leads to a pinned node",
    )
}

fn check_mappings(rule: &Rule) -> Result<(), Fault> {
    let keeps_class = |mapping: &Mapping| {
        let class = class_of(&rule.source, mapping.source);
        class.is_some() && mapping.destination.is_none_or(|node| class_of(&rule.destination, node) == class)
    };
    require(rule.mappings.iter().all(keeps_class), "a mapping does not join two nodes of one class")?;
    let ends = |mapping: &Mapping| (mapping.source, mapping.destination);
    require(
        rule.mappings.is_sorted_by(|left, right| ends(left) < ends(right)),
        "the mappings are not sorted",
    )?;
    let mapped = rule.source.nodes().all(|(id, _)| match rule.mappings_from(id) {
        [only] if rule.source.is_pinned(id) => {
            only.destination.is_none_or(|node| rule.destination.is_pinned(node))
        }
        mappings => !rule.source.is_pinned(id) && (rule.isolated || !mappings.is_empty()),
    });
    require(mapped, "a node has too few or too many mappings")?;
    let pinned = rule.pinned_mappings().iter().map(|mapping| mapping.destination);
    let mut filled = FxHashSet::default();
    let distinct = pinned.chain(rule.results.iter().copied()).flatten().all(|node| filled.insert(node));
    require(distinct, "two objects end in one pinned node")
}
