//! Which local a name means, through shadowing, scopes and closures.

use rustc_hash::FxHashMap;

use super::Lowering;
use super::builder::Holds;
use crate::cfg::Cfg;
use crate::ir::{Local, Name, ScopeId, Span};

#[derive(Default)]
pub(super) struct Variables {
    /// In order of declaration.
    declared: Vec<Variable>,
    /// The latest of each name, by its index.
    visible: FxHashMap<Name, usize>,
    /// The macros that the function defines, with the variables that each names.
    pub macros: FxHashMap<Name, Vec<Name>>,
}

pub(super) struct Variable {
    name: Name,
    pub local: Local,
    pub scope: ScopeId,
    /// It exists only if one of these holds. Without any, it always does.
    pub conditions: Vec<Cfg>,
    /// How many bodies enclose its own.
    level: usize,
    shadows: Option<usize>,
}

/// An open scope, whose names end with it.
#[derive(Clone, Copy)]
pub(super) struct Region {
    pub scope: ScopeId,
    declared: usize,
}

impl Lowering<'_> {
    pub(super) fn open(&mut self, holds: Holds, end: Span) -> Region {
        Region { scope: self.body.open(holds, end), declared: self.variables.declared.len() }
    }

    pub(super) fn close(&mut self, region: Region) {
        self.body.close(region.scope);
        let Variables { declared, visible, .. } = &mut self.variables;
        for variable in declared.drain(region.declared..).rev() {
            match variable.shadows {
                Some(shadowed) => visible.insert(variable.name, shadowed),
                None => visible.remove(&variable.name),
            };
        }
    }

    /// Lowers something in a temporary scope of its own.
    pub(super) fn terminating<R>(&mut self, end: Span, lower: impl FnOnce(&mut Self) -> R) -> R {
        let region = self.open(Holds::Temporaries, end);
        let result = lower(self);
        self.close(region);
        result
    }

    /// Puts the locals in the innermost scope, and their names in force.
    pub(super) fn declare(&mut self, locals: &[Local]) {
        for &local in locals {
            self.body.keep(local, self.body.innermost());
            self.reveal(local, Vec::new());
        }
    }

    /// Puts the name of a local of the innermost scope in force.
    pub(super) fn reveal(&mut self, local: Local, conditions: Vec<Cfg>) {
        let Some(name) = self.body.info(local).name else { return };
        let shadows = self.variables.visible.insert(name, self.variables.declared.len());
        let (scope, level) = (self.body.innermost(), self.enclosing.len());
        self.variables.declared.push(Variable { name, local, scope, conditions, level, shadows });
    }

    /// The variable of this name, if this body declares it.
    pub(super) fn own_variable(&self, name: Name) -> Option<&Variable> {
        let variable = &self.variables.declared[*self.variables.visible.get(&name)?];
        (variable.level == self.enclosing.len()).then_some(variable)
    }

    pub(super) fn is_variable(&self, name: Name) -> bool {
        self.variables.visible.contains_key(&name)
    }

    /// The local of this body for a name. Each closure between here and its declaration captures it.
    pub(super) fn variable(&mut self, name: Name) -> Option<Local> {
        let variable = &self.variables.declared[*self.variables.visible.get(&name)?];
        let mut bodies = self.enclosing.iter_mut().chain([&mut self.body]).skip(variable.level);
        let mut local = variable.local;
        let span = bodies.next()?.info(local).span;
        for body in bodies {
            local = match body.captured.get(&local) {
                Some(&inner) => inner,
                None => {
                    let inner = body.local(Some(name), span);
                    body.captured.insert(local, inner);
                    inner
                }
            };
        }
        Some(local)
    }
}
