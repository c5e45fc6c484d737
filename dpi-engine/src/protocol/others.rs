//! What others can make of a situation: the closure of its configurations under their calls.

use std::sync::Arc;

use super::Named;
use super::cast::Scene;
use super::configuration::{Configuration, Skeleton};
use super::index::Index;
use super::matching::Match;
use super::pattern::Pattern;
use super::rewrite::Inexpressible;
use super::situation::{CONFIGURATION_LIMIT, Grain, Situation};
use crate::nested::NodeId;
use crate::rule::Rule;
use crate::signature::{Access, Operation};

/// A rule that changes something, as a step that others may take.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Move {
    pub pattern: Arc<Pattern>,
    /// For each pinned node, what others must have of a named object for it to play that node.
    needs: Vec<Access>,
}

impl Move {
    pub fn new(rule: &Rule, operation: &Operation, pattern: Arc<Pattern>) -> Self {
        let mut needs = vec![Access::Shared; pattern.pinned];
        for (node, parameter) in rule.parameters.iter().zip(&operation.parameters) {
            // The environment needs no permission, but even it cannot take away what the client owns.
            if !operation.environment || parameter.access == Access::Owned {
                needs[node.index()] = needs[node.index()].max(parameter.access);
            }
        }
        Self { pattern, needs }
    }
}

/// Counts and state sets are finite lattices, and configurations of one grain are joined, so this ends quickly.
pub(super) fn closure(index: &Index, situation: &Situation, lent: Option<(Named, Access)>) -> Situation {
    let skeleton = situation.skeleton();
    let order = skeleton.owners_first();
    let mut search =
        Search { index, skeleton, order, lent, grain: Grain::Roots, reached: Vec::new(), stale: Vec::new() };
    situation.configurations().iter().for_each(|configuration| search.absorb(configuration.clone()));
    let reached = search.run().map_or_else(|Inexpressible| Vec::new(), |()| search.reached);
    Situation::new(skeleton.clone(), reached)
}

struct Search<'a> {
    index: &'a Index,
    skeleton: &'a Skeleton,
    order: Vec<Named>,
    lent: Option<(Named, Access)>,
    grain: Grain,
    reached: Vec<Configuration>,
    /// For each of `reached`, how many moves it has yet to be tried with since it last grew.
    stale: Vec<usize>,
}

impl Search<'_> {
    fn run(&mut self) -> Result<(), Inexpressible> {
        let mut successors = Vec::new();
        for step in self.index.moves.iter().cycle() {
            if self.stale.iter().all(|&moves| moves == 0) {
                break;
            }
            for (configuration, stale) in
                self.reached.iter().zip(&mut self.stale).filter(|(_, stale)| **stale > 0)
            {
                *stale -= 1;
                let scene = Scene { skeleton: self.skeleton, configuration };
                let allowed = |node: NodeId, name| {
                    let needed = step.needs[node.index()];
                    needed == Access::Shared
                        || self.lent.is_some_and(|(lent, access)| lent == name && needed <= access)
                };
                for cast in scene.casts(&step.pattern, &allowed) {
                    if let Some(found) =
                        Match::new(scene, &self.order, &step.pattern, &cast, &self.index.hazards)
                    {
                        found.after_foreign_call(&self.index.hazards, &mut successors)?;
                    }
                }
            }
            successors.drain(..).for_each(|successor| self.absorb(successor));
        }
        Ok(())
    }

    fn absorb(&mut self, configuration: Configuration) {
        if self.reached.iter().any(|other| other.includes(&configuration)) {
            return;
        }
        let moves = self.index.moves.len();
        match self.reached.iter().position(|other| self.grain.unites(self.skeleton, other, &configuration)) {
            Some(index) => {
                self.reached[index] = self.reached[index].join(&configuration);
                self.stale[index] = moves;
            }
            None => {
                self.reached.push(configuration);
                self.stale.push(moves);
            }
        }
        if self.reached.len() > CONFIGURATION_LIMIT && self.grain == Grain::Roots {
            self.grain = Grain::Whole;
            self.reached = self.grain.coarsen(self.skeleton, std::mem::take(&mut self.reached));
            self.stale = vec![moves; self.reached.len()];
        }
    }
}
