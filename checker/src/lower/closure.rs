//! The bodies of functions, closures and async blocks: their parameters, results and captures.

use rustc_hash::FxHashMap;
use syn::Pat;
use syn::spanned::Spanned;

use super::builder::{Builder, Holds};
use super::pattern::{self, Declared};
use super::place::whole;
use super::{Destination, Lowering};
use crate::ir::{
    Body, BodyId, BodyKind, Callee, Capture, CaptureMode, Expression, Local, Mutability, Place, Projection,
    Span, StatementKind, Terminator,
};
use crate::program::Edition;

impl Lowering<'_> {
    pub(super) fn function(&mut self, item: &syn::ImplItemFn) {
        let end = self.offsets.closing_brace(&item.block);
        let parameters = self.open(Holds::Temporaries, end);
        for input in &item.sig.inputs {
            match input {
                syn::FnArg::Receiver(receiver) => {
                    let local =
                        self.body.local(Some("self".into()), self.offsets.span(receiver.self_token.span));
                    self.body.parameter(local);
                    self.declare(&[local]);
                }
                syn::FnArg::Typed(typed) => self.parameter(&typed.pat, None),
            }
        }
        let result = Destination::local(self.body.result);
        if matches!(item.sig.output, syn::ReturnType::Default) {
            self.block(&item.block, Destination::NOWHERE);
            self.unit(result, end);
        } else {
            self.block(&item.block, result);
        }
        self.close(parameters);
        self.body.exit(end);
    }

    /// What a pattern does not bind is dropped right after the pattern's variables.
    fn parameter(&mut self, pattern: &Pat, ty: Option<&syn::Type>) {
        let mut declared = Declared::default();
        if let Some(name) = pattern::plain_name(pattern) {
            let local = self.pattern_variable(name, &mut declared);
            self.body.parameter(local);
            self.ascribe(local, ty);
        } else {
            let span = self.offsets.span(pattern.span());
            let local = self.body.temporary(span);
            self.body.parameter(local);
            self.ascribe(local, ty);
            let pattern = self.pattern(pattern, &mut declared);
            if !declared.locals.is_empty() {
                self.bind(whole(local, span), pattern, span);
            }
        }
        self.declare(&declared.locals);
    }

    pub(super) fn closure(&mut self, closure: &syn::ExprClosure, span: Span) -> Expression {
        let kind = if closure.asyncness.is_some() { BodyKind::AsyncClosure } else { BodyKind::Closure };
        let end = self.offsets.last_token(&closure.body);
        self.nested_body(Builder::new(kind, span), closure.capture.is_some(), end, |this, result| {
            for input in &closure.inputs {
                let (pattern, ty) = pattern::split_type(input);
                this.parameter(pattern, ty);
            }
            this.expression(&closure.body, result);
        })
    }

    pub(super) fn async_block(&mut self, block: &syn::ExprAsync, span: Span) -> Expression {
        let (body, end) =
            (Builder::new(BodyKind::AsyncBlock, span), self.offsets.closing_brace(&block.block));
        self.nested_body(body, block.capture.is_some(), end, |this, result| this.block(&block.block, result))
    }

    fn nested_body(
        &mut self,
        mut body: Builder,
        moves: bool,
        end: Span,
        lower: impl FnOnce(&mut Self, Destination),
    ) -> Expression {
        body.asserted = self.body.asserted;
        self.enclosing.push(std::mem::replace(&mut self.body, body));
        self.terminating(end, |this| lower(this, Destination::local(this.body.result)));
        self.body.exit(end);
        let Some(outer) = self.enclosing.pop() else { return Expression::Unknown(Vec::new()) };
        let mut builder = std::mem::replace(&mut self.body, outer);
        let captured = std::mem::take(&mut builder.captured);
        let mut body = builder.finish();
        if !captured.is_empty() {
            self.capture(&mut body, &captured, moves);
        }
        self.closures.push(body);
        Expression::Closure(BodyId(self.closures.len() as u32))
    }

    /// Narrows each capture to the fields that all its uses share, and takes those off the uses.
    fn capture(&mut self, body: &mut Body, captured: &FxHashMap<Local, Local>, moves: bool) {
        let precise = self.edition >= Edition::E2021;
        let mut uses: FxHashMap<Local, Option<(Place, CaptureMode)>> =
            captured.values().map(|&inner| (inner, None)).collect();
        for_each_use(body, &mut self.closures, &mut |place, mode| {
            let Some(known) = uses.get_mut(&place.local) else { return };
            let fields = place.projections.iter().take_while(|it| matches!(it, Projection::Field(_))).count();
            // Nothing is moved out from behind a reference or an index.
            let copied = mode == CaptureMode::Consumed && fields < place.projections.len();
            let mode = if copied { CaptureMode::Read } else { mode };
            let (shared, strongest) = known.get_or_insert_with(|| (place.clone(), mode));
            let common =
                shared.projections.iter().zip(&place.projections).take_while(|(a, b)| a == b).count();
            shared.projections.truncate(if precise { common.min(fields) } else { 0 });
            *strongest = mode.max(*strongest);
        });
        for_each_use(body, &mut self.closures, &mut |place, _| {
            if let Some(Some((shared, _))) = uses.get(&place.local) {
                place.projections.drain(..shared.projections.len());
            }
        });
        for (&outer, &inner) in captured {
            let mentioned = || (!precise).then(|| (whole(inner, body.span), CaptureMode::Read));
            if let Some((place, mode)) = uses.remove(&inner).flatten().or_else(mentioned) {
                let mode = if moves { CaptureMode::Moved } else { mode };
                body.captures.push(Capture { outer: Place { local: outer, ..place }, inner, mode });
            }
        }
        body.captures.sort_unstable_by_key(|capture| capture.inner);
    }
}

type Visitor<'v> = dyn FnMut(&mut Place, CaptureMode) + 'v;

/// Visits every place that the body uses, those that its own closures capture included.
fn for_each_use(body: &mut Body, closures: &mut [Body], visit: &mut Visitor) {
    for block in &mut body.blocks {
        for statement in &mut block.statements {
            match &mut statement.kind {
                StatementKind::Let(_, value) => uses_in(value, statement.span, closures, visit),
                StatementKind::Assign(place, _) | StatementKind::Update(place, _) => {
                    visit(place, CaptureMode::Written);
                }
                StatementKind::Bind(place, _) | StatementKind::Peek(place, _) => {
                    visit(place, CaptureMode::Receiver);
                }
                StatementKind::Ascribe(..) | StatementKind::Leave { .. } => {}
            }
        }
        if let Terminator::Test { place, .. } = &mut block.terminator {
            visit(place, CaptureMode::Receiver);
        }
    }
}

fn uses_in(value: &mut Expression, span: Span, closures: &mut [Body], visit: &mut Visitor) {
    match value {
        Expression::Use(place) | Expression::Struct { base: Some(place), .. } => {
            visit(place, CaptureMode::Consumed);
        }
        Expression::Borrow(place, Mutability::Shared) => visit(place, CaptureMode::Read),
        Expression::Borrow(place, Mutability::Exclusive) => visit(place, CaptureMode::Written),
        Expression::Call { callee: Callee::Value(place), .. }
        | Expression::Method { receiver: place, .. } => {
            visit(place, CaptureMode::Receiver);
        }
        Expression::Compare(_, left, right) => {
            visit(left, CaptureMode::Read);
            visit(right, CaptureMode::Read);
        }
        Expression::Format(places) => {
            places.iter_mut().for_each(|(place, _)| visit(place, CaptureMode::Read))
        }
        Expression::Unknown(locals) => {
            locals.iter().for_each(|&local| visit(&mut whole(local, span), CaptureMode::Receiver));
        }
        Expression::Closure(id) => {
            for capture in &mut closures[id.0 as usize - 1].captures {
                visit(&mut capture.outer, capture.mode.min(CaptureMode::Consumed));
            }
        }
        _ => {}
    }
}
