//! Drops a variable before the failing call, if nothing needs it from there on.
//!
//! Each place for the `drop` is tried by lowering the edited text, so names and paths are the compiler's.

use rustc_hash::FxHashSet;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};

use super::borrowers::{Borrowers, Tie};
use super::{Edit, Fix, Function, contains};
use crate::ir::{
    Body, CaptureMode, Code, Expression, Local, Place, Projection, Span, StatementKind, Terminator,
};
use crate::lower::{self, Offsets};

/// How many of the statements around the call are tried, from the inside out.
const MAX_ATTEMPTS: usize = 8;

pub(super) fn drop_before_call(function: Function, variable: Span, call: Span) -> Option<Fix> {
    let name = function.slice(variable)?;
    let around = lower::parse(function.text, function.edition, |item, offsets| {
        let mut around = Around { offsets, call, found: Vec::new() };
        around.visit_impl_item_fn(item);
        around.found
    });
    around.ok()?.into_iter().rev().take(MAX_ATTEMPTS).find_map(|(span, is_statement)| {
        let statement = format!("drop({name});");
        let edits = if is_statement {
            vec![function.insert_statement(span.start, &statement)]
        } else {
            vec![
                Edit::insert(span.start, format!("{{ {statement} ")),
                Edit::insert(span.end, " }".to_owned()),
            ]
        };
        let added = edits[0].text.len() as u32;
        let fix = Fix { title: format!("Drop `{name}` before this call"), edits };
        let code = lower::function(&fix.apply(function.text), function.edition).ok()?;
        let inserted = Span { start: span.start, end: span.start + added };
        let call = Span { start: call.start + added, end: call.end + added };
        code.bodies.iter().any(|body| is_safe(&code, body, variable, inserted, call)).then_some(fix)
    })
}

/// The statements and the bodies of match arms that hold the call, from the outside in.
struct Around<'o> {
    offsets: &'o Offsets,
    call: Span,
    found: Vec<(Span, bool)>,
}

impl Visit<'_> for Around<'_> {
    fn visit_stmt(&mut self, statement: &syn::Stmt) {
        let span = self.offsets.span(statement.span());
        if contains(span, self.call) {
            self.found.push((span, true));
            visit::visit_stmt(self, statement);
        }
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        let span = self.offsets.expression(&arm.body);
        if contains(span, self.call) && !matches!(*arm.body, syn::Expr::Block(_)) {
            self.found.push((span, false));
        }
        visit::visit_arm(self, arm);
    }
}

/// A block, and the index of a statement in it or of its terminator.
type Point = (usize, usize);

fn statements(body: &Body) -> impl Iterator<Item = (Point, &crate::ir::Statement)> {
    let blocks = body.blocks.iter().enumerate();
    blocks
        .flat_map(|(block, it)| it.statements.iter().enumerate().map(move |(index, it)| ((block, index), it)))
}

fn is_safe(code: &Code, body: &Body, declared: Span, inserted: Span, call: Span) -> bool {
    let moved = statements(body).find_map(|(point, statement)| match &statement.kind {
        StatementKind::Let(operand, Expression::Use(place)) if contains(inserted, statement.span) => {
            Some((point, *operand, place.local))
        }
        _ => None,
    });
    let Some((point, operand, variable)) = moved else { return false };
    let life = Life { code, body, variable };
    let is_refilled = statements(body)
        .any(|(_, it)| life.fills(&it.kind) && inserted.end <= it.span.start && it.span.end <= call.start);
    body.locals[variable.0 as usize].span == declared
        && body.captures.iter().all(|capture| capture.inner != variable)
        && body.locals.iter().all(|local| local.name.is_none_or(|name| name != "drop"))
        && !is_refilled
        && life.is_whole_at(point)
        && life.is_unused_after(point, operand, inserted.start)
}

struct Life<'c> {
    code: &'c Code,
    body: &'c Body,
    variable: Local,
}

impl Life<'_> {
    /// Whether the variable has a value there on every path, with nothing moved out of it.
    fn is_whole_at(&self, point: Point) -> bool {
        // A field of a guard is read through its `Deref`, and a guard is what a method gives.
        let is_guard = statements(self.body).all(|(_, it)| match &it.kind {
            StatementKind::Let(local, value) if *local == self.variable => {
                matches!(value, Expression::Method { .. } | Expression::Await { .. })
            }
            _ => true,
        }) && !self.body.parameters.contains(&self.variable);
        let takes = |place: &Place| {
            let is_inside = place.projections.iter().all(|it| matches!(it, Projection::Field(_)));
            place.local == self.variable && (place.projections.is_empty() || (is_inside && !is_guard))
        };
        let moves = statements(self.body).filter(|&(at, statement)| {
            at != point
                && match &statement.kind {
                    StatementKind::Let(_, Expression::Use(place)) | StatementKind::Bind(place, _) => {
                        takes(place)
                    }
                    StatementKind::Let(_, Expression::Method { receiver, name, .. }) => {
                        takes(receiver) && ["into", "unwrap", "expect"].iter().any(|it| name.starts_with(it))
                    }
                    StatementKind::Let(_, Expression::Unknown(locals)) => locals.contains(&self.variable),
                    StatementKind::Let(_, Expression::Closure(id)) => (self.code.bodies[id.0 as usize]
                        .captures)
                        .iter()
                        .any(|it| it.mode >= CaptureMode::Consumed && it.outer.local == self.variable),
                    _ => false,
                }
        });
        let entry = (!self.body.parameters.contains(&self.variable)).then_some((0, 0));
        !self.reachable(moves.map(|((block, index), _)| (block, index + 1)).chain(entry)).contains(&point)
    }

    /// `operand` is the argument of the new `drop`, which stands at `offset`.
    fn is_unused_after(&self, point: Point, operand: Local, offset: u32) -> bool {
        let borrowers = Borrowers::of(self.variable, self.code, self.body);
        let is_tied = |local: Local| borrowers.tie(local).is_some();
        let innermost = self.body.scopes.iter().find(|scope| scope.locals.contains(&operand));
        let mut in_scope =
            std::iter::successors(innermost, |it| Some(&self.body.scopes[it.parent?.0 as usize]))
                .flat_map(|scope| &scope.locals)
                .filter(|local| self.body.locals[local.0 as usize].span.start < offset);
        let operands = self.operands();
        if in_scope.any(|local| borrowers.tie(*local) == Some(Tie::Opaque) && !operands.contains(local)) {
            return false;
        }
        // The statement after the move is the call of `drop`.
        !self.reachable([(point.0, point.1 + 2)]).into_iter().any(|(block, index)| {
            let block = &self.body.blocks[block];
            match block.statements.get(index).map(|statement| &statement.kind) {
                Some(StatementKind::Let(_, value)) => borrowers.occur_in(value),
                Some(assignment @ StatementKind::Assign(_, value)) if self.fills(assignment) => {
                    is_tied(*value)
                }
                Some(StatementKind::Assign(place, value) | StatementKind::Update(place, value)) => {
                    is_tied(place.local) || is_tied(*value)
                }
                Some(StatementKind::Bind(place, _) | StatementKind::Peek(place, _)) => is_tied(place.local),
                Some(StatementKind::Ascribe(..) | StatementKind::Leave { .. }) => false,
                None => matches!(&block.terminator, Terminator::Test { place, .. } if is_tied(place.local)),
            }
        })
    }

    /// The temporaries that a use empties, so that their scope has nothing to drop.
    fn operands(&self) -> FxHashSet<Local> {
        let mut operands = FxHashSet::default();
        for (_, statement) in statements(self.body) {
            if let StatementKind::Let(_, value) = &statement.kind {
                operands.extend(value.operands());
            }
        }
        for block in &self.body.blocks {
            if let Terminator::Branch { condition, .. } = block.terminator {
                operands.insert(condition);
            }
        }
        operands
    }

    fn fills(&self, statement: &StatementKind) -> bool {
        match statement {
            StatementKind::Let(local, _) => *local == self.variable,
            StatementKind::Assign(place, _) => place.local == self.variable && place.projections.is_empty(),
            StatementKind::Bind(_, pattern) => pattern.variables().contains(&self.variable),
            _ => false,
        }
    }

    /// The points that can follow these, up to and including the next that gives the variable a value.
    fn reachable(&self, starts: impl IntoIterator<Item = Point>) -> FxHashSet<Point> {
        let mut pending: Vec<Point> = starts.into_iter().collect();
        let mut seen = FxHashSet::default();
        while let Some(point @ (block, index)) = pending.pop() {
            if !seen.insert(point) {
                continue;
            }
            let terminator = &self.body.blocks[block].terminator;
            match (self.body.blocks[block].statements.get(index), terminator) {
                (Some(statement), _) if self.fills(&statement.kind) => {}
                (Some(_), _) => pending.push((block, index + 1)),
                (None, Terminator::Try { value, failure, .. }) if *value == self.variable => {
                    pending.push((failure.0 as usize, 0));
                }
                (None, _) => pending.extend(terminator.successors().iter().map(|next| (next.0 as usize, 0))),
            }
        }
        seen
    }
}
