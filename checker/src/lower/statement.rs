//! Blocks, their statements and their tails.

use syn::{Expr, Stmt};

use super::builder::Holds;
use super::pattern::{self, Declared};
use super::place::{Extension, whole};
use super::{Destination, Lowering, assignment, extent, written};
use crate::cfg::Cfg;
use crate::ir::{Expression, Local, Name, Span, StatementKind, Terminator};
use crate::program::Edition;

/// The most `#[cfg]` alternatives that are compared with each other.
pub(super) const MAX_ALTERNATIVES: usize = 16;

impl Lowering<'_> {
    pub(super) fn block(&mut self, block: &syn::Block, to: Destination) {
        self.statements(&block.stmts, self.offsets.closing_brace(block), to);
    }

    /// The body of an `if` or a loop, which no temporary outlives.
    pub(super) fn terminating_block(&mut self, block: &syn::Block, to: Destination) {
        let end = self.offsets.closing_brace(block);
        self.terminating(end, |this| this.statements(&block.stmts, end, to));
    }

    pub(super) fn statements(&mut self, statements: &[Stmt], end: Span, to: Destination) {
        let region = self.open(Holds::Variables, end);
        let mut tails = Vec::new();
        for (index, statement) in statements.iter().enumerate() {
            let cfg = written::cfg(attributes(statement));
            if !is_tail(statement, cfg.as_ref(), &statements[index + 1..]) {
                self.statement(statement, cfg);
                continue;
            }
            let done = self.body.label();
            tails.push(done);
            let is_last = cfg.is_none();
            self.configured(cfg, |this| {
                this.tail(statement, end, to);
                if !is_last {
                    this.body.goto(done);
                }
            });
            if is_last {
                tails.into_iter().for_each(|done| self.body.start(done));
                return self.close(region);
            }
        }
        if tails.is_empty() {
            self.unit(to, end);
        } else {
            self.fill_if_used(to, Expression::Unknown(Vec::new()), end);
        }
        tails.into_iter().for_each(|done| self.body.start(done));
        self.close(region);
    }

    /// From 2024 on its temporaries end before the block's variables; before, they outlive the block.
    fn tail(&mut self, tail: &Stmt, end: Span, to: Destination) {
        let lower = |this: &mut Self| match tail {
            Stmt::Expr(expression, _) => this.expression(expression, to),
            Stmt::Macro(it) => this.invocation(&it.mac, to),
            Stmt::Local(_) | Stmt::Item(_) => {}
        };
        if self.edition >= Edition::E2024 { self.terminating(end, lower) } else { lower(self) }
    }

    /// `cfg` is the whole condition under which it is there.
    pub(super) fn statement(&mut self, statement: &Stmt, cfg: Option<Cfg>) {
        match statement {
            Stmt::Local(local) => self.let_statement(local, cfg),
            Stmt::Item(syn::Item::Macro(definition)) => self.macro_definition(definition),
            Stmt::Item(_) => {}
            Stmt::Expr(Expr::Verbatim(tokens), _) if tokens.is_empty() => {}
            Stmt::Macro(it) => self.macro_statement(&it.mac, it.semi_token, cfg),
            Stmt::Expr(Expr::Macro(it), semicolon) => self.macro_statement(&it.mac, *semicolon, cfg),
            Stmt::Expr(expression, semicolon) => self.configured(cfg, |this| {
                let end = match semicolon {
                    Some(token) => this.offsets.span(token.span),
                    None => this.offsets.last_token(expression),
                };
                this.terminating(end, |this| {
                    if semicolon.is_some() && may_have_value(expression) {
                        this.temporary(expression, Extension::default());
                    } else {
                        this.expression(expression, Destination::NOWHERE);
                    }
                });
            }),
        }
    }

    fn let_statement(&mut self, local: &syn::Local, cfg: Option<Cfg>) {
        let Some(cfg) = cfg else {
            let locals = self.initialise(local, None);
            return self.declare(&locals);
        };
        let (absent, done) = (self.body.label(), self.body.label());
        self.require(cfg.clone(), absent);
        let locals = self.initialise(local, Some(&cfg));
        self.body.goto(done);
        self.body.start(absent);
        for local in locals {
            self.declare_configured(local, &cfg);
        }
        self.body.start(done);
    }

    /// Lowers a `let`, and gives its variables.
    fn initialise(&mut self, local: &syn::Local, cfg: Option<&Cfg>) -> Vec<Local> {
        let (pattern, ty) = pattern::split_type(&local.pat);
        let mut declared = Declared::under(cfg);
        let end = self.offsets.span(local.semi_token.span);
        let otherwise = local.init.as_ref().and_then(|init| init.diverge.as_ref());
        match (pattern::plain_name(pattern).filter(|_| otherwise.is_none()), &local.init) {
            (Some(name), Some(init)) => {
                let variable = self.pattern_variable(name, &mut declared);
                let to = Destination { local: Some(variable), extends: Some(self.body.innermost()) };
                self.terminating(end, |this| {
                    this.expression(&init.expr, to);
                    this.ascribe(variable, ty);
                });
            }
            (Some(name), None) => {
                let variable = self.pattern_variable(name, &mut declared);
                self.body.deferred.extend(ty.map(|ty| (variable, written::ty(ty))));
            }
            (None, Some(init)) => self.destructure(local, init, &mut declared),
            (None, None) => drop(self.pattern(pattern, &mut declared)),
        }
        declared.locals
    }

    fn destructure(&mut self, local: &syn::Local, init: &syn::LocalInit, declared: &mut Declared) {
        let (pattern, ty) = pattern::split_type(&local.pat);
        let pattern = self.pattern(pattern, declared);
        let end = self.offsets.span(local.semi_token.span);
        // What `let … else` extends is dropped before the `else` too, so it gets a scope of its own,
        // which ends with the block.
        let may_extend = declared.by_reference || may_borrow_temporary(&init.expr);
        let own = (init.diverge.is_some() && may_extend).then(|| self.body.open_to_same_end());
        let block = self.body.innermost();
        let statement = self.open(Holds::Temporaries, end);
        let extension = Extension { home: declared.by_reference.then_some(block), extends: Some(block) };
        let place = self.extended_place(&init.expr, extension);
        if place.projections.is_empty() && self.body.info(place.local).name.is_none() {
            self.ascribe(place.local, ty);
        }
        let failed = self.body.label();
        if init.diverge.is_some() {
            self.test(&place, &pattern, failed);
        }
        let span = Span { start: self.offsets.start(local.let_token.span), end: place.span.end };
        self.bind(place, pattern, span);
        self.close(statement);
        if let Some((token, otherwise)) = &init.diverge {
            let done = self.body.label();
            self.body.goto(done);
            self.body.start(failed);
            for scope in [statement.scope].into_iter().chain(own) {
                self.body.leave(scope, self.offsets.span(token.span));
            }
            self.terminating(end, |this| this.expression(otherwise, Destination::NOWHERE));
            self.body.terminate(Terminator::Diverge);
            self.body.start(done);
        }
    }

    pub(super) fn ascribe(&mut self, local: Local, ty: Option<&syn::Type>) {
        if let Some(ty) = ty {
            self.body.push(StatementKind::Ascribe(local, written::ty(ty)), self.body.info(local).span);
        }
    }

    /// The variable of this name that the block declares only in builds in which `cfg` does not hold.
    pub(super) fn alternative_variable(&self, name: Name, cfg: &Cfg) -> Option<Local> {
        let earlier = self.own_variable(name)?;
        let excluded = (1..MAX_ALTERNATIVES).contains(&earlier.conditions.len())
            && earlier.conditions.iter().all(|condition| !Cfg::compatible(&[condition, cfg]));
        (excluded && earlier.scope == self.body.innermost()).then_some(earlier.local)
    }

    /// Declares a variable of a `#[cfg] let`, on the path where that is absent: there it takes over
    /// the value that its name had.
    fn declare_configured(&mut self, local: Local, cfg: &Cfg) {
        let scope = self.body.innermost();
        let (name, span) = (self.body.info(local).name, self.body.info(local).span);
        let earlier = name.and_then(|name| self.own_variable(name));
        let is_shared = earlier.is_some_and(|earlier| earlier.local == local);
        let mut conditions = earlier.map(|earlier| earlier.conditions.clone()).unwrap_or_default();
        let shadowed = name.and_then(|name| self.variable(name));
        if !is_shared {
            self.body.keep(local, scope);
        }
        if let Some(shadowed) = shadowed.filter(|_| !is_shared && conditions != std::slice::from_ref(cfg)) {
            let exists = (!conditions.is_empty()).then(|| Cfg::Any(conditions.clone()));
            self.configured(exists, |this| {
                this.fill(Destination::local(local), Expression::Use(whole(shadowed, span)), span)
            });
        }
        if conditions.len() == MAX_ALTERNATIVES {
            conditions.clear();
        } else if (shadowed.is_none() || !conditions.is_empty()) && !conditions.contains(cfg) {
            conditions.push(cfg.clone());
        }
        self.reveal(local, conditions);
    }
}

pub(super) fn attributes(statement: &Stmt) -> &[syn::Attribute] {
    match statement {
        Stmt::Local(it) => &it.attrs,
        Stmt::Macro(it) => &it.attrs,
        Stmt::Expr(it, _) => extent::attributes(it),
        Stmt::Item(_) => &[],
    }
}

/// Whether the statement gives the block's value in every build that has it.
fn is_tail(statement: &Stmt, cfg: Option<&Cfg>, later: &[Stmt]) -> bool {
    let excludes = |later: &Stmt| match (cfg, written::cfg(attributes(later))) {
        (Some(cfg), Some(later)) => !Cfg::compatible(&[cfg, &later]),
        _ => false,
    };
    matches!(statement, Stmt::Expr(_, None) | Stmt::Macro(syn::StmtMacro { semi_token: None, .. }))
        && later.len() < MAX_ALTERNATIVES
        && later.iter().all(excludes)
}

fn may_have_value(expression: &Expr) -> bool {
    match expression {
        Expr::Assign(_) | Expr::ForLoop(_) | Expr::While(_) => false,
        Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) => false,
        Expr::Binary(it) => !assignment::is_compound(it.op),
        Expr::If(it) => it.else_branch.is_some(),
        _ => true,
    }
}

fn may_borrow_temporary(initialiser: &Expr) -> bool {
    !matches!(
        initialiser,
        Expr::MethodCall(_) | Expr::Path(_) | Expr::Field(_) | Expr::Await(_) | Expr::Try(_)
    )
}
