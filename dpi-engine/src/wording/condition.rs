//! When a rule applies, leaving out what does not tell it from the operation's other rules.

use super::{definite, distinct, effect, indefinite, list, phrases};
use crate::nested::{NestedGraph, NodeId, Valuation};
use crate::rule::{Bound, Literal, Rule};
use crate::signature::Signature;
use crate::store::Store;

/// Completes "when …": "the RefCell is borrowed and no other Ref borrows the RefCell".
/// Rules that differ only in what has no bearing on their effect read the same.
pub fn condition(store: &Store, rule: &Rule) -> String {
    let own_effect = effect(store, rule);
    let same_call = store.rules.iter().filter(|other| other.operation == rule.operation);
    let (twins, rivals): (Vec<&Rule>, _) = same_call.partition(|other| effect(store, other) == own_effect);
    let speaker = Speaker { signature: &store.signature, rule, rivals };
    let mut clauses = speaker.shape();
    clauses.extend(speaker.states(&speaker.telling_literals(&twins)));
    // A rival that those do not rule out can only differ in the objects around.
    let is_close = |rival: &&Rule| speaker.has_shape_of(rival) && speaker.conflicts(rival).is_empty();
    let close: Vec<&Rule> = speaker.rivals.iter().copied().filter(is_close).collect();
    if rule.isolated || !close.is_empty() {
        clauses.extend(speaker.bounds());
    }
    if !rule.isolated {
        clauses.extend(speaker.absences(&close));
    }
    if clauses.is_empty() { "it is called".to_owned() } else { clauses.join(" and ") }
}

struct Speaker<'a> {
    signature: &'a Signature,
    rule: &'a Rule,
    /// The rules of its operation that have another effect.
    rivals: Vec<&'a Rule>,
}

/// Unpinned objects as a sentence mentions them.
#[derive(Clone, PartialEq)]
struct Mention {
    /// "Guard that is open".
    noun: String,
    /// One of the call's own objects is of the same class.
    other: bool,
    /// "borrows the RefCell".
    relation: String,
}

impl Speaker<'_> {
    /// The node of `rival` that stands for the same object as each pinned node of the rule.
    fn counterparts(&self, rival: &Rule) -> Vec<(NodeId, NodeId)> {
        let mut pairs: Vec<_> =
            self.rule.parameters.iter().copied().zip(rival.parameters.iter().copied()).collect();
        let mut next = 0;
        while let Some(&(ours, theirs)) = pairs.get(next) {
            let references =
                self.rule.source.node(ours).references.iter().zip(&rival.source.node(theirs).references);
            pairs.extend(references.filter_map(|(&ours, &theirs)| ours.zip(theirs)));
            next += 1;
        }
        pairs
    }

    /// The predicates of the rule's pinned nodes that have the other value in `rival`.
    fn conflicts(&self, rival: &Rule) -> Vec<Literal> {
        let mut literals = Vec::new();
        for (node, theirs) in self.counterparts(rival) {
            let (ours, theirs) = (self.rule.source.node(node), rival.source.node(theirs).state);
            for predicate in 0..self.signature.class(ours.class).predicates.len() {
                let value = ours.state.get(predicate).filter(|&value| theirs.get(predicate) == Some(!value));
                literals.extend(value.map(|value| Literal { node, predicate, value }));
            }
        }
        distinct(literals)
    }

    /// Whether the same references of its pinned nodes lead somewhere, and the same of them coincide.
    fn has_shape_of(&self, rival: &Rule) -> bool {
        let pairs = self.counterparts(rival);
        let coincide_alike = |&(ours, theirs): &(NodeId, NodeId)| {
            pairs.iter().all(|other| (other.0 == ours) == (other.1 == theirs))
        };
        pairs.iter().all(coincide_alike) && self.dangling(rival).is_empty() && {
            let reverse = Speaker { signature: self.signature, rule: rival, rivals: Vec::new() };
            reverse.dangling(self.rule).is_empty()
        }
    }

    /// The references of pinned nodes that lead nowhere in the rule, and somewhere in `rival`.
    fn dangling(&self, rival: &Rule) -> Vec<(NodeId, usize)> {
        let of_pair = |(ours, theirs): (NodeId, NodeId)| {
            let targets =
                self.rule.source.node(ours).references.iter().zip(&rival.source.node(theirs).references);
            let lost = targets.enumerate().filter(|(_, (ours, theirs))| ours.is_none() && theirs.is_some());
            lost.map(move |(reference, _)| (ours, reference))
        };
        self.counterparts(rival).into_iter().flat_map(of_pair).collect()
    }

    /// What is unusual about how the call's objects are related.
    fn shape(&self) -> Vec<String> {
        let (source, roles) = (&self.rule.source, &self.rule.parameters);
        let name = |node| definite(self.signature, source, roles, node);
        let repeated = roles.iter().enumerate().filter(|&(position, node)| roles[..position].contains(node));
        let repeated = repeated.map(|(_, &node)| format!("{} is passed twice", name(node)));
        let dangling = self.rivals.iter().flat_map(|rival| self.dangling(rival)).map(|(node, reference)| {
            let reference = &self.signature.class(source.node(node).class).references[reference];
            format!("{} {} no {}", name(node), reference.verb, self.signature.class(reference.target).name)
        });
        distinct(repeated.chain(dangling))
    }

    /// Few predicates that between them rule out every rival that predicates can, starting from the rule's cause.
    /// Of equally good ones it takes those that hold in `twins` too, the rules with the same effect.
    fn telling_literals(&self, twins: &[&Rule]) -> Vec<Literal> {
        let mut chosen = self.rule.cause.as_ref().map_or_else(Vec::new, |cause| cause.condition.clone());
        let rivals = self.rivals.iter().filter(|rival| self.has_shape_of(rival));
        let mut open: Vec<Vec<Literal>> = rivals.map(|rival| self.conflicts(rival)).collect();
        open.retain(|conflicts| !conflicts.iter().any(|literal| chosen.contains(literal)));
        let merit = |open: &[Vec<Literal>], literal: Literal| {
            let is_forced = open.iter().any(|conflicts| *conflicts == [literal]);
            let settled = open.iter().filter(|conflicts| conflicts.contains(&literal)).count();
            let shared = twins.iter().filter(|twin| !self.conflicts(twin).contains(&literal)).count();
            (is_forced, settled, shared, literal.value, std::cmp::Reverse(literal))
        };
        while let Some(best) = open.iter().flatten().copied().max_by_key(|&literal| merit(&open, literal)) {
            open.retain(|conflicts| !conflicts.contains(&best));
            chosen.push(best);
        }
        chosen.sort();
        chosen
    }

    /// A clause for each object, the arguments first.
    fn states(&self, literals: &[Literal]) -> Vec<String> {
        let source = &self.rule.source;
        let nodes =
            distinct(self.rule.parameters.iter().copied().chain(literals.iter().map(|literal| literal.node)));
        let clause = |node: NodeId| {
            let predicates = &self.signature.class(source.node(node).class).predicates;
            let own = literals.iter().filter(|literal| literal.node == node);
            let words = phrases(own.map(|literal| (&predicates[literal.predicate], literal.value)));
            let subject = definite(self.signature, source, &self.rule.parameters, node);
            (!words.is_empty()).then(|| format!("{subject} is {}", list(&words, "and")))
        };
        nodes.into_iter().filter_map(clause).collect()
    }

    /// What all the bounds ask for, and then the alternatives.
    fn bounds(&self) -> Vec<String> {
        let bounds = &self.rule.bounds;
        let needed: Vec<NodeId> =
            bounds.iter().flat_map(|bound| &bound.at_least).map(|&(node, _)| node).collect();
        let needs = |bound: &Bound| -> Vec<(Mention, u8)> {
            let nodes: Vec<NodeId> = bound.at_least.iter().map(|&(node, _)| node).collect();
            let outermost = bound.at_least.iter().filter(|&&(node, _)| !is_implied(self.rule, node, &nodes));
            outermost.map(|&(node, least)| (self.mention(self.rule, node, &needed), least)).collect()
        };
        let mut alternatives = distinct(bounds.iter().map(needs));
        let mut clauses = Vec::new();
        if !alternatives.iter().any(Vec::is_empty) {
            alternatives.sort_by_key(Vec::len);
            clauses.extend(presence(&alternatives));
        }
        let absent = bounds.first().map_or(&[][..], |bound| &bound.absent).iter().copied();
        let absent: Vec<NodeId> =
            absent.filter(|node| bounds.iter().all(|bound| bound.absent.contains(node))).collect();
        clauses.extend(absence(absent.iter().map(|&node| self.mention(self.rule, node, &absent)).collect()));
        clauses
    }

    /// The objects that a close rival needs and of which this rule allows none.
    fn absences(&self, close: &[&Rule]) -> Vec<String> {
        let mut mentions = Vec::new();
        for rival in close {
            let pairs = self.counterparts(rival);
            let is_allowed = |theirs| {
                self.rule.source.siblings().any(|(ours, _)| self.is_like(ours, rival, theirs, &pairs))
            };
            let needed = rival.bounds.iter().flat_map(|bound| &bound.at_least).map(|&(node, _)| node);
            let missing: Vec<NodeId> = needed.filter(|&node| !is_allowed(node)).collect();
            let outermost = missing.iter().filter(|&&node| !is_implied(rival, node, &missing));
            mentions.extend(outermost.map(|&node| self.mention(rival, node, &missing)));
        }
        absence(mentions)
    }

    /// Whether one object could belong to a node of the rule and to one of `rival`.
    fn is_like(&self, ours: NodeId, rival: &Rule, theirs: NodeId, pinned: &[(NodeId, NodeId)]) -> bool {
        if self.rule.source.is_pinned(ours) || rival.source.is_pinned(theirs) {
            return pinned.contains(&(ours, theirs));
        }
        let (ours, theirs) = (self.rule.source.node(ours), rival.source.node(theirs));
        ours.class == theirs.class
            && theirs.state.admits(ours.state.values)
            && ours.references.iter().zip(&theirs.references).all(|targets| match targets {
                (&Some(ours), &Some(theirs)) => self.is_like(ours, rival, theirs, pinned),
                (ours, theirs) => ours == theirs,
            })
    }

    /// `peers` are the nodes that are mentioned with it. Those of its class count as one.
    fn mention(&self, rule: &Rule, id: NodeId, peers: &[NodeId]) -> Mention {
        let (graph, node) = (&rule.source, rule.source.node(id));
        let class = self.signature.class(node.class);
        let relations = class.references.iter().zip(&node.references).filter_map(|(reference, &target)| {
            let target = target?;
            let object = if graph.is_pinned(target) {
                definite(self.signature, graph, &rule.parameters, target)
            } else {
                self.noun(graph, target, &[target]).some()
            };
            Some(format!("{} {object}", reference.verb))
        });
        let relations: Vec<String> = relations.collect();
        let relation = if relations.is_empty() { "exists".to_owned() } else { list(&relations, "and") };
        Mention { relation, ..self.noun(graph, id, peers) }
    }

    /// With the predicates that the node shares with its peers, where some rule has objects that differ.
    fn noun(&self, graph: &NestedGraph, id: NodeId, peers: &[NodeId]) -> Mention {
        let node = graph.node(id);
        let class = self.signature.class(node.class);
        let alike = peers.iter().map(|&peer| graph.node(peer)).filter(|peer| peer.class == node.class);
        let shared = alike.map(|peer| peer.state).fold(node.state, Valuation::join);
        let around = self.rivals.iter().chain([&self.rule]).flat_map(|rule| rule.source.siblings());
        let around = around.filter(|(_, other)| other.class == node.class);
        let overall = around.map(|(_, other)| other.state).fold(shared, Valuation::join);
        let telling = class.predicates.iter().enumerate().filter(|&(index, _)| overall.get(index).is_none());
        let telling = telling.filter_map(|(index, predicate)| Some((predicate, shared.get(index)?)));
        let words = phrases(telling.filter(|&(predicate, value)| value || !predicate.hazard));
        let noun = match words[..] {
            [] => class.name.clone(),
            _ => format!("{} that is {}", class.name, list(&words, "and")),
        };
        let other = graph.nodes().take(graph.pinned()).any(|(_, pinned)| pinned.class == node.class);
        Mention { noun, other, relation: String::new() }
    }
}

impl Mention {
    fn some(&self) -> String {
        if self.other { format!("another {}", self.noun) } else { indefinite(&self.noun) }
    }

    fn bare(&self) -> String {
        format!("{}{}", if self.other { "other " } else { "" }, self.noun)
    }

    fn at_least(&self, least: u8) -> String {
        match least {
            0 | 1 => self.some(),
            2 => format!("more than one {}", self.bare()),
            _ => format!("a third {}", self.noun),
        }
    }
}

/// Whether one of `others` references the node, so that the words for that one mention it already.
fn is_implied(rule: &Rule, node: NodeId, others: &[NodeId]) -> bool {
    others.iter().any(|&other| rule.source.node(other).references.contains(&Some(node)))
}

/// One of the alternatives holds, each of which wants so many of some objects.
fn presence(alternatives: &[Vec<(Mention, u8)>]) -> Option<String> {
    let all: Vec<&(Mention, u8)> = alternatives.iter().flatten().collect();
    let relation = &all.first()?.0.relation;
    if all.iter().all(|(mention, _)| mention.relation == *relation) {
        if all.len() == alternatives.len() {
            let subjects = distinct(all.iter().map(|(mention, least)| mention.at_least(*least)));
            return Some(format!("{} {relation}", list(&subjects, "or")));
        }
        let totals =
            distinct(alternatives.iter().map(|needs| needs.iter().map(|&(_, least)| least).sum::<u8>()));
        if alternatives.len() > 1 && totals == [2] {
            let nouns = distinct(all.iter().map(|(mention, _)| mention.bare()));
            return Some(format!("more than one {} {relation}", list(&nouns, "or")));
        }
    }
    let clause =
        |(mention, least): &(Mention, u8)| format!("{} {}", mention.at_least(*least), mention.relation);
    let clauses = distinct(alternatives.iter().map(|needs| list(&distinct(needs.iter().map(clause)), "and")));
    Some(if clauses.len() > 1 { format!("either {}", clauses.join(", or ")) } else { clauses.concat() })
}

/// A clause for each way in which the absent objects would be related to the call's.
fn absence(mentions: Vec<Mention>) -> Vec<String> {
    let clause = |relation: &String| {
        let mut related: Vec<&Mention> =
            mentions.iter().filter(|mention| mention.relation == *relation).collect();
        related.sort_by_key(|mention| !mention.other);
        let other = if related.iter().any(|mention| mention.other) { "other " } else { "" };
        let nouns = distinct(related.iter().map(|mention| mention.noun.as_str()));
        format!("no {other}{} {relation}", list(&nouns, "or"))
    };
    distinct(mentions.iter().map(|mention| &mention.relation)).into_iter().map(clause).collect()
}
