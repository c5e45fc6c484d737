//! `select!` and `join!`, of tokio, futures and crossbeam.

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Expr, Ident, Pat, Token, token};

use super::{Invocation, argument_list};
use crate::ir::{BodyKind, Callee, Company, Expression, Local, Mutability, Span, Terminator};
use crate::lower::builder::Holds;
use crate::lower::place::whole;
use crate::lower::{Destination, Lowering, written};

struct Branch {
    event: Event,
    pattern: Option<Pat>,
    handler: Expr,
}

enum Event {
    /// `pattern = future, if precondition`.
    Future(Box<Expr>, Option<Box<Expr>>),
    /// `operation(channel, message) -> pattern`, or `default(timeout)`.
    Channel(Vec<Expr>),
    /// `else`, `default` or `complete`.
    Fallback(Ident),
}

/// Skips `biased;`.
fn skip_mode(input: ParseStream) -> syn::Result<()> {
    if input.peek(Ident) && input.peek2(Token![;]) {
        input.parse::<Ident>()?;
        input.parse::<Token![;]>()?;
    }
    Ok(())
}

fn branches(input: ParseStream) -> syn::Result<Vec<Branch>> {
    skip_mode(input)?;
    std::iter::from_fn(|| (!input.is_empty()).then(|| branch(input))).collect()
}

fn branch(input: ParseStream) -> syn::Result<Branch> {
    let (event, pattern) = if input.peek(Ident::peek_any) && input.peek2(Token![=>]) {
        (Event::Fallback(input.call(Ident::parse_any)?), None)
    } else if input.peek2(token::Paren) && (input.peek3(Token![->]) || input.peek3(Token![=>])) {
        input.parse::<Ident>()?;
        let arguments;
        syn::parenthesized!(arguments in input);
        let pattern = input.parse::<Option<Token![->]>>()?.map(|_| Pat::parse_multi(input)).transpose()?;
        (Event::Channel(argument_list(&arguments)?), pattern)
    } else {
        let pattern = Pat::parse_multi_with_leading_vert(input)?;
        input.parse::<Token![=]>()?;
        let future = input.parse()?;
        let precondition = input.parse::<Option<Token![,]>>()?.map(|_| {
            input.parse::<Token![if]>()?;
            input.parse()
        });
        (Event::Future(future, precondition.transpose()?), Some(pattern))
    };
    input.parse::<Token![=>]>()?;
    let handler = Expr::parse_with_earlier_boundary_rule(input)?;
    input.parse::<Option<Token![,]>>()?;
    Ok(Branch { event, pattern, handler })
}

/// futures' `select!` borrows a future that is a variable, and tokio's moves it.
fn borrows_variables(call: Invocation, branches: &[Branch]) -> bool {
    call.name == "select_biased"
        || call.syntax.path.segments.iter().any(|it| written::name(&it.ident).starts_with("futures"))
        || branches.iter().any(|it| matches!(&it.event, Event::Fallback(word) if word != "else"))
}

impl Lowering<'_> {
    pub(super) fn select(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let branches = self.arguments(call, branches).filter(|branches| !branches.is_empty())?;
        // Where nothing can be awaited, it is another macro of the same name.
        if !self.can_await() && branches.iter().any(|branch| matches!(branch.event, Event::Future(..))) {
            return None;
        }
        let borrows = borrows_variables(call, &branches);
        let waiting = self.open(Holds::Temporaries, call.end);
        let preconditions: Vec<_> = (branches.iter())
            .map(|branch| match &branch.event {
                Event::Future(_, Some(precondition)) => Some(self.held_operand(precondition, false)),
                _ => None,
            })
            .collect();
        let sources: Vec<_> = (branches.iter())
            .map(|branch| match &branch.event {
                Event::Future(future, _) => {
                    Some(self.held_operand(future, borrows && matches!(**future, Expr::Path(_))))
                }
                Event::Channel(arguments) => arguments.first().map(|channel| self.held_borrow(channel)),
                Event::Fallback(_) => None,
            })
            .collect();
        let of_channels =
            branches.iter().zip(&sources).filter(|(it, _)| matches!(it.event, Event::Channel(_)));
        let channels: Vec<_> = of_channels.filter_map(|(_, source)| *source).collect();
        let starts: Vec<_> = branches.iter().map(|_| self.body.label()).collect();
        self.body.terminate(Terminator::Choice(starts.clone()));
        self.close(waiting);
        let (disabled, done) = (self.body.label(), self.body.label());
        for (index, branch) in branches.iter().enumerate() {
            self.body.start(starts[index]);
            if let Some(precondition) = preconditions[index] {
                self.branch_on(precondition, true, disabled);
            }
            self.terminating(self.offsets.last_token(&branch.handler), |this| {
                // That an arm is chosen says something of the other arms' channels too.
                if !channels.is_empty() {
                    this.fill(Destination::NOWHERE, Expression::Unknown(channels.clone()), call.span);
                }
                let outcome = sources[index].map(|source| this.outcome(&branch.event, source));
                this.body.leave(waiting.scope, call.end);
                if let Event::Channel(arguments) = &branch.event
                    && let Some(message) = arguments.get(1)
                {
                    let message = this.held_operand(message, false);
                    this.fill(Destination::NOWHERE, Expression::Unknown(vec![message]), call.span);
                }
                if let (Some(outcome), Some(pattern)) = (outcome, &branch.pattern) {
                    this.match_pattern(
                        &whole(outcome, this.body.info(outcome).span),
                        pattern,
                        None,
                        disabled,
                    );
                }
                this.expression(&branch.handler, to);
            });
            self.body.goto(done);
        }
        // A branch that is disabled is not the one chosen, and the other choices cover what happens then.
        self.body.start(disabled);
        self.body.terminate(Terminator::Diverge);
        self.body.start(done);
        Some(())
    }

    fn can_await(&self) -> bool {
        match self.body.kind() {
            BodyKind::Function => self.asynchronous,
            BodyKind::Closure => false,
            BodyKind::AsyncBlock | BodyKind::AsyncClosure => true,
        }
    }

    /// Evaluates an operand in a statement of its own, and keeps it in the innermost scope.
    fn held_operand(&mut self, operand: &Expr, borrowed: bool) -> Local {
        if borrowed {
            return self.held_borrow(operand);
        }
        let local = self.body.local(None, self.offsets.expression(operand));
        let to = Destination { local: Some(local), extends: Some(self.body.innermost()) };
        self.terminating(self.offsets.last_token(operand), |this| this.expression(operand, to));
        self.body.keep(local, self.body.innermost());
        local
    }

    fn held_borrow(&mut self, operand: &Expr) -> Local {
        let place = self.place(operand);
        let (local, span) = (self.body.temporary(place.span), place.span);
        self.fill(Destination::local(local), Expression::Borrow(place, Mutability::Exclusive), span);
        local
    }

    /// Completes the chosen branch. Which operation a channel's is, is not the language's to know.
    fn outcome(&mut self, event: &Event, source: Local) -> Local {
        let value = match event {
            Event::Channel(_) => Expression::Unknown(vec![source]),
            _ => Expression::Await { future: source, company: Company::Racing },
        };
        let span = self.body.info(source).span;
        let outcome = self.body.temporary(span);
        self.fill(Destination::local(outcome), value, span);
        outcome
    }

    pub(super) fn join(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let futures = self.arguments(call, |input| skip_mode(input).and_then(|()| argument_list(input)))?;
        let result = to.local.unwrap_or_else(|| self.body.temporary(call.span));
        let fallible = call.name == "try_join";
        let failure = self.body.label();
        let region = self.open(Holds::Temporaries, call.end);
        let futures: Vec<_> = futures.iter().map(|future| self.held_operand(future, false)).collect();
        let mut outputs = Vec::new();
        for future in futures {
            let span = self.body.info(future).span;
            let mut output = self.body.operand(Expression::Await { future, company: Company::Joined }, span);
            if fallible {
                let (operand, value) = (output, self.body.temporary(span));
                self.body.fork(|success| Terminator::Try {
                    operand,
                    value,
                    residual: result,
                    success,
                    failure,
                    span,
                });
                output = value;
            }
            outputs.push(output);
        }
        let all = Expression::Tuple(outputs);
        let value = if fallible { self.successful(all, call.span) } else { all };
        self.fill(Destination::local(result), value, call.span);
        self.body.start(failure);
        self.close(region);
        Some(())
    }

    fn successful(&mut self, value: Expression, span: Span) -> Expression {
        let callee = Callee::Path(written::plain_path(true, &["std", "result", "Result", "Ok"]));
        Expression::Call { callee, arguments: vec![self.body.operand(value, span)] }
    }
}
