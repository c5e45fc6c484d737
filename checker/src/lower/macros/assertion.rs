//! The macros that test something: `matches!`, assertions, and `ensure!` with its `bail!`.

use syn::parse::ParseStream;
use syn::{Expr, Pat, Token};

use super::format::Message;
use super::{Invocation, argument, separator};
use crate::cfg::Cfg;
use crate::ir::{BlockId, Callee, Comparison, Expression, FormatTrait, Place, Span};
use crate::lower::builder::Holds;
use crate::lower::{Destination, Lowering, written};

struct Matches {
    scrutinee: Expr,
    pattern: Pat,
    guard: Option<Expr>,
}

impl Matches {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let scrutinee = argument(input)?;
        let pattern = Pat::parse_multi_with_leading_vert(input)?;
        let guard = input.parse::<Option<Token![if]>>()?.map(|_| input.parse()).transpose()?;
        separator(input)?;
        Ok(Matches { scrutinee, pattern, guard })
    }
}

enum Claim {
    Holds(Box<Expr>),
    Compares(Comparison, Box<[Expr; 2]>),
    Matches(Box<Matches>),
}

impl Lowering<'_> {
    pub(super) fn matches(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let test = self.arguments(call, Matches::parse)?;
        let place = self.place(&test.scrutinee);
        self.boolean(call.span, to, |this, failed| this.test_matches(&test, &place, call.end, failed));
        Some(())
    }

    pub(super) fn branch_on_matches(
        &mut self,
        call: Invocation,
        expected: bool,
        otherwise: BlockId,
    ) -> Option<()> {
        let test = self.arguments(call, Matches::parse)?;
        self.expecting(expected, otherwise, |this, otherwise| {
            this.test_in_scope(call.end, otherwise, |this, failed| {
                let place = this.place(&test.scrutinee);
                this.match_pattern(&place, &test.pattern, test.guard.as_ref(), failed);
            });
        });
        Some(())
    }

    fn test_matches(&mut self, test: &Matches, place: &Place, end: Span, otherwise: BlockId) {
        self.test_in_scope(end, otherwise, |this, failed| {
            this.match_pattern(place, &test.pattern, test.guard.as_ref(), failed);
        });
    }

    /// Runs a test in a scope that ends whatever the outcome.
    fn test_in_scope(&mut self, end: Span, otherwise: BlockId, test: impl FnOnce(&mut Self, BlockId)) {
        let (failed, held) = (self.body.label(), self.body.label());
        let region = self.open(Holds::Temporaries, end);
        test(self, failed);
        self.close(region);
        self.body.goto(held);
        self.body.start(failed);
        self.body.leave(region.scope, end);
        self.body.goto(otherwise);
        self.body.start(held);
    }

    pub(super) fn assertion(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let (claim, message) = self.arguments(call, |input| {
            let pair = || syn::Result::Ok(Box::new([argument(input)?, argument(input)?]));
            let claim = match call.name.rsplit('_').next() {
                Some("eq") => Claim::Compares(Comparison::Equal, pair()?),
                Some("ne") => Claim::Compares(Comparison::NotEqual, pair()?),
                Some("matches") => Claim::Matches(Box::new(Matches::parse(input)?)),
                _ => Claim::Holds(Box::new(argument(input)?)),
            };
            Ok((claim, Message::parse(input)?))
        })?;
        let outer = std::mem::replace(&mut self.body.asserted, true);
        if call.name.starts_with("debug_") {
            self.configured(Some(Cfg::Option("debug_assertions".into(), None)), |this| {
                this.terminating(call.end, |this| this.assert(&claim, &message, call));
            });
        } else {
            self.assert(&claim, &message, call);
        }
        self.body.asserted = outer;
        self.unit(to, call.span);
        Some(())
    }

    /// Only a plain condition has dropped its temporaries by the time that the message is formatted.
    fn assert(&mut self, claim: &Claim, message: &Message, call: Invocation) {
        let held = self.body.label();
        let shown = match claim {
            Claim::Holds(condition) => {
                self.branch(condition, false, held);
                Vec::new()
            }
            Claim::Compares(comparison, sides) => {
                let (left, right) = (self.place(&sides[0]), self.place(&sides[1]));
                let outcome = Expression::Compare(*comparison, left.clone(), right.clone());
                let outcome = self.body.operand(outcome, call.span);
                self.branch_on(outcome, false, held);
                vec![(left, FormatTrait::Debug), (right, FormatTrait::Debug)]
            }
            Claim::Matches(test) => {
                let place = self.place(&test.scrutinee);
                self.expecting(false, held, |this, failed| this.test_matches(test, &place, call.end, failed));
                vec![(place, FormatTrait::Debug)]
            }
        };
        self.terminating(call.end, |this| this.panic_with(message, shown, call.span));
        self.body.start(held);
    }

    pub(super) fn bail(&mut self, call: Invocation) -> Option<()> {
        let message = self.arguments(call, Message::parse)?;
        self.return_error(&message, call);
        Some(())
    }

    pub(super) fn ensure(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let (condition, message) =
            self.arguments(call, |input| Ok((argument(input)?, Message::parse(input)?)))?;
        let held = self.body.label();
        self.branch(&condition, false, held);
        self.return_error(&message, call);
        self.body.start(held);
        self.unit(to, call.span);
        Some(())
    }

    fn return_error(&mut self, message: &Message, call: Invocation) {
        self.terminating(call.end, |this| {
            let text = this.formatted(message);
            let arguments = vec![this.body.operand(text, call.span)];
            let callee = Callee::Path(written::plain_path(true, &["std", "result", "Result", "Err"]));
            this.fill(
                Destination::local(this.body.result),
                Expression::Call { callee, arguments },
                call.span,
            );
            this.body.exit(call.end);
        });
    }
}
