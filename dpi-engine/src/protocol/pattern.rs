//! A rule as application needs it: its source nodes, each with what becomes of its objects.

use smallvec::SmallVec;

use super::hazards::Hazards;
use crate::nested::{Node, NodeId, Valuation};
use crate::rule::{Bound, Rule};
use crate::signature::ClassId;

/// Rules of different operations that do the same thing have equal patterns.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Pattern {
    /// The pinned nodes first.
    pub nodes: Vec<Node>,
    pub pinned: usize,
    /// For each node, the alternatives.
    pub fates: Vec<Vec<Fate>>,
    /// The new objects, each after those that it references.
    pub created: Vec<Creation>,
    pub bounds: Vec<Bound>,
    /// An object without a node stays as it is, where otherwise it keeps the rule from applying.
    pub isolated: bool,
    /// The call makes an object reference a bystander, and the rule does not say which.
    pub links_to_bystander: bool,
    /// The call can end the last hazard.
    pub calms: bool,
    /// The unpinned nodes, sorted by class.
    siblings: Vec<NodeId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Fate {
    Consumed,
    Becomes {
        state: Valuation,
        /// The references that change, by index, other than by losing a consumed target.
        relinks: SmallVec<[(usize, Option<Target>); 1]>,
    },
}

/// One object that is there after the call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Target {
    Pinned(NodeId),
    /// An index into [`Pattern::created`].
    Created(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Creation {
    pub class: ClassId,
    pub state: u16,
    pub references: SmallVec<[Option<Target>; 2]>,
}

/// The destination nodes of the objects that a rule creates, in the order of [`Pattern::created`].
pub(super) fn created_nodes(rule: &Rule) -> Vec<NodeId> {
    let is_image = |id| rule.mappings.iter().any(|mapping| mapping.destination == Some(id));
    let nodes = rule.destination.nodes().map(|(id, _)| id);
    nodes
        .filter(|&id| rule.results.contains(&Some(id)) || rule.destination.is_pinned(id) && !is_image(id))
        .collect()
}

impl Pattern {
    pub fn new(rule: &Rule, hazards: &Hazards) -> Self {
        let mut compiler = Compiler { rule, created: created_nodes(rule), links_to_bystander: false };
        let fates = rule.source.nodes().map(|(id, _)| compiler.fates(id)).collect();
        let created = compiler.created.clone().into_iter().map(|id| compiler.creation(id)).collect();
        let mut siblings: Vec<NodeId> = rule.source.siblings().map(|(id, _)| id).collect();
        siblings.sort_by_key(|&id| rule.source.node(id).class);
        let mut pattern = Self {
            nodes: rule.source.nodes().map(|(_, node)| node.clone()).collect(),
            pinned: rule.source.pinned(),
            fates,
            created,
            bounds: rule.bounds.clone(),
            isolated: rule.isolated,
            links_to_bystander: compiler.links_to_bystander,
            calms: false,
            siblings,
        };
        pattern.calms = pattern.any_fate(|node, fate| {
            let possible = (node.state.values | node.state.unknown) & hazards.mask(node.class);
            match fate {
                // With an owner, the objects that referenced it leave the configuration.
                Fate::Consumed => possible != 0 || node.targets().next().is_none(),
                Fate::Becomes { state, relinks } => {
                    possible & !state.applied_to(u16::MAX) != 0 || !relinks.is_empty()
                }
            }
        });
        pattern
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    /// The unpinned nodes of a class.
    pub fn siblings(&self, class: ClassId) -> &[NodeId] {
        let start = self.siblings.partition_point(|&id| self.node(id).class < class);
        let end = self.siblings.partition_point(|&id| self.node(id).class <= class);
        &self.siblings[start..end]
    }

    pub fn consumes(&self) -> bool {
        self.any_fate(|_, fate| *fate == Fate::Consumed)
    }

    /// Whether an object that outlives the call can come out of it different.
    pub fn alters(&self) -> bool {
        self.any_fate(|node, fate| match fate {
            Fate::Consumed => false,
            Fate::Becomes { state, relinks } => {
                let extremes = [node.state.values, node.state.values | node.state.unknown];
                !relinks.is_empty() || extremes.iter().any(|&before| state.applied_to(before) != before)
            }
        })
    }

    fn any_fate(&self, test: impl Fn(&Node, &Fate) -> bool) -> bool {
        self.nodes.iter().zip(&self.fates).any(|(node, fates)| fates.iter().any(|fate| test(node, fate)))
    }
}

struct Compiler<'a> {
    rule: &'a Rule,
    created: Vec<NodeId>,
    links_to_bystander: bool,
}

impl Compiler<'_> {
    fn fates(&mut self, source: NodeId) -> Vec<Fate> {
        let mut fates = Vec::new();
        for mapping in self.rule.mappings_from(source) {
            let fate =
                mapping.destination.map_or(Fate::Consumed, |destination| self.fate(source, destination));
            if !fates.contains(&fate) {
                fates.push(fate);
            }
        }
        if fates.is_empty() {
            // A node that is there only to be absent, under one of several bounds.
            fates.push(Fate::Becomes {
                state: Valuation { values: 0, unknown: u16::MAX },
                relinks: SmallVec::new(),
            });
        }
        fates
    }

    fn fate(&mut self, source: NodeId, destination: NodeId) -> Fate {
        let rule = self.rule;
        let (before, after) = (rule.source.node(source), rule.destination.node(destination));
        let follows = |old: Option<NodeId>, new: Option<NodeId>| match old {
            Some(old) => rule.mappings_from(old).iter().any(|mapping| mapping.destination == new),
            None => new.is_none(),
        };
        let references = before.references.iter().zip(&after.references).enumerate();
        let changed = references.filter(|&(_, (&old, &new))| !follows(old, new));
        let relinks = changed.map(|(index, (_, &new))| (index, self.target(new))).collect();
        Fate::Becomes { state: after.state, relinks }
    }

    fn creation(&mut self, id: NodeId) -> Creation {
        let node = self.rule.destination.node(id);
        let references = node.references.iter().map(|&target| self.target(target)).collect();
        Creation { class: node.class, state: node.state.values, references }
    }

    fn target(&mut self, destination: Option<NodeId>) -> Option<Target> {
        let destination = destination?;
        if let Some(index) = self.created.iter().position(|&id| id == destination) {
            return Some(Target::Created(index));
        }
        let origins = self.rule.mappings.iter().filter(|mapping| mapping.destination == Some(destination));
        let pinned = origins.map(|mapping| mapping.source).find(|&id| self.rule.source.is_pinned(id));
        self.links_to_bystander |= pinned.is_none();
        pinned.map(Target::Pinned)
    }
}
