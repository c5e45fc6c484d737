//! `cfg!` and `cfg_if!`.

use syn::parse::ParseStream;
use syn::{Stmt, Token};

use super::Invocation;
use crate::cfg::Cfg;
use crate::ir::BlockId;
use crate::lower::statement::{self, MAX_ALTERNATIVES};
use crate::lower::{Destination, Lowering, written};

/// The branches of `cfg_if!`. Only the last can be without a condition.
fn branches(input: ParseStream) -> syn::Result<Vec<(Option<Cfg>, syn::Block)>> {
    let mut branches = Vec::new();
    while input.parse::<Option<Token![if]>>()?.is_some() {
        let cfg = written::cfg(&input.call(syn::Attribute::parse_outer)?);
        branches.push((Some(cfg.ok_or_else(|| input.error("expected `#[cfg]`"))?), input.parse()?));
        if input.parse::<Option<Token![else]>>()?.is_none() {
            return Ok(branches);
        }
    }
    branches.push((None, input.parse()?));
    Ok(branches)
}

impl Lowering<'_> {
    pub(super) fn cfg_value(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let cfg = self.arguments(call, written::cfg_predicate)?;
        self.boolean(call.span, to, |this, otherwise| this.require(cfg, otherwise));
        Some(())
    }

    pub(super) fn branch_on_cfg(
        &mut self,
        call: Invocation,
        expected: bool,
        otherwise: BlockId,
    ) -> Option<()> {
        let cfg = self.arguments(call, written::cfg_predicate)?;
        self.expecting(expected, otherwise, |this, otherwise| this.require(cfg, otherwise));
        Some(())
    }

    pub(super) fn cfg_if(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let branches = self.arguments(call, branches)?;
        let done = self.body.label();
        for (cfg, block) in branches {
            self.configured(cfg, |this| {
                this.block(&block, to);
                this.body.goto(done);
            });
        }
        self.unit(to, call.span);
        self.body.start(done);
        Some(())
    }

    /// The statements of a branch join the block around the macro, so its variables outlive it.
    /// `None` if there are no such variables.
    pub(super) fn cfg_if_statements(&mut self, call: Invocation, outer: Option<&Cfg>) -> Option<()> {
        let branches = self.arguments(call, branches)?;
        let declares = |block: &syn::Block| block.stmts.iter().any(|it| matches!(it, Stmt::Local(_)));
        if branches.len() > MAX_ALTERNATIVES || !branches.iter().any(|(_, block)| declares(block)) {
            return None;
        }
        let mut reached = match outer {
            Some(Cfg::All(all)) => all.clone(),
            other => other.into_iter().cloned().collect(),
        };
        for (cfg, block) in branches {
            for statement in &block.stmts {
                let own = written::cfg(statement::attributes(statement));
                let all = reached.iter().cloned().chain(cfg.clone()).chain(own).collect();
                self.statement(statement, Some(Cfg::All(all)));
            }
            reached.extend(cfg.map(|cfg| Cfg::Not(Box::new(cfg))));
        }
        Some(())
    }
}
