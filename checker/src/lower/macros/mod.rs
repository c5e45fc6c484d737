//! The macros whose expansions are known, by their last path segment. Any other, and any whose arguments
//! do not fit, is unknown code.

mod assertion;
mod concurrent;
mod configuration;
mod format;
mod logging;
mod value;

use proc_macro2::{Spacing, TokenStream, TokenTree};
use syn::Macro;
use syn::parse::{ParseStream, Parser};

use super::{Destination, Lowering, parse, written};
use crate::cfg::Cfg;
use crate::ir::{BlockId, Expression, Literal, Name, Span};

/// One use of a macro.
#[derive(Clone, Copy)]
struct Invocation<'m> {
    syntax: &'m Macro,
    name: Name,
    span: Span,
    /// The closing bracket, where the expansion's scopes end.
    end: Span,
}

impl Lowering<'_> {
    pub(super) fn invocation(&mut self, syntax: &Macro, to: Destination) {
        let call = self.read_invocation(syntax);
        if self.variables.macros.contains_key(&call.name) || self.expand(call, to).is_none() {
            let value = self.unknown(syntax.tokens.clone(), Some(call.name));
            self.fill(to, value, call.span);
        }
    }

    /// `None`, with nothing lowered, if the macro is not known or its arguments do not fit.
    fn expand(&mut self, call: Invocation, to: Destination) -> Option<()> {
        match call.name.as_str() {
            "format" | "anyhow" | "format_err" | "eyre" => self.format(call, to),
            "print" | "println" | "eprint" | "eprintln" => self.print(call, to),
            "format_args" => self.format_arguments(call, to),
            "write" | "writeln" => self.write_formatted(call, to),
            "panic" | "unreachable" | "todo" | "unimplemented" => self.panic(call),
            "assert" | "assert_eq" | "assert_ne" | "assert_matches" => self.assertion(call, to),
            "debug_assert" | "debug_assert_eq" | "debug_assert_ne" | "debug_assert_matches" => {
                self.assertion(call, to)
            }
            "bail" => self.bail(call),
            "ensure" => self.ensure(call, to),
            "matches" => self.matches(call, to),
            "trace" | "debug" | "info" | "warn" | "error" | "log" | "event" => self.log(call, to),
            "trace_span" | "debug_span" | "info_span" | "warn_span" | "error_span" | "span" => {
                self.log(call, to)
            }
            "dbg" => self.dbg(call, to),
            "vec" => self.vector(call, to),
            "try" => self.try_macro(call, to),
            "ready" => self.ready(call, to),
            "pin" => self.pin(call, to),
            "select" | "select_biased" => self.select(call, to),
            "join" | "try_join" => self.join(call, to),
            "cfg" => self.cfg_value(call, to),
            "cfg_if" => self.cfg_if(call, to),
            "concat" | "stringify" | "env" | "file" | "line" | "column" | "module_path" | "include_str"
            | "include_bytes" | "thread_local" | "lazy_static" => {
                self.fill_if_used(to, Expression::Literal(Literal::Other), call.span);
                Some(())
            }
            _ => None,
        }
    }

    /// A macro as a statement, where it may declare variables.
    pub(super) fn macro_statement(
        &mut self,
        syntax: &Macro,
        semicolon: Option<syn::Token![;]>,
        cfg: Option<Cfg>,
    ) {
        let call = self.read_invocation(syntax);
        let declared = match call.name.as_str() {
            "pin" | "pin_mut" if cfg.is_none() => self.pin_variables(call),
            "cfg_if" => self.cfg_if_statements(call, cfg.as_ref()),
            _ => None,
        };
        if declared.is_none() {
            let end = semicolon.map_or(call.end, |token| self.offsets.span(token.span));
            self.configured(cfg, |this| {
                this.terminating(end, |this| this.invocation(syntax, Destination::NOWHERE))
            });
        }
    }

    /// [`Self::branch`] for the macros that are tests. False, with nothing lowered, for any other.
    pub(super) fn branch_on_invocation(
        &mut self,
        syntax: &Macro,
        expected: bool,
        otherwise: BlockId,
    ) -> bool {
        let call = self.read_invocation(syntax);
        let lowered = match call.name.as_str() {
            "matches" => self.branch_on_matches(call, expected, otherwise),
            "cfg" => self.branch_on_cfg(call, expected, otherwise),
            _ => None,
        };
        lowered.is_some()
    }

    /// A `macro_rules!` in a body can use the variables that are declared before it.
    pub(super) fn macro_definition(&mut self, definition: &syn::ItemMacro) {
        if let Some(name) = &definition.ident {
            let mut names = mentioned_names(definition.mac.tokens.clone());
            names.retain(|&name| self.is_variable(name));
            self.variables.macros.insert(written::name(name), names);
        }
    }

    /// Code that may do anything with the variables that it names.
    pub(super) fn unknown(&mut self, tokens: TokenStream, macro_name: Option<Name>) -> Expression {
        let mut names = mentioned_names(tokens);
        names.extend(macro_name.and_then(|name| self.variables.macros.get(&name)).into_iter().flatten());
        let mut locals: Vec<_> = names.into_iter().filter_map(|name| self.variable(name)).collect();
        locals.sort_unstable();
        locals.dedup();
        Expression::Unknown(locals)
    }

    fn read_invocation<'m>(&self, syntax: &'m Macro) -> Invocation<'m> {
        Invocation {
            syntax,
            name: syntax.path.segments.last().map(|last| written::name(&last.ident)).unwrap_or_default(),
            span: self.offsets.invocation(syntax),
            end: self.offsets.span(syntax.delimiter.span().close()),
        }
    }

    fn arguments<T>(&self, call: Invocation, parser: impl Fn(ParseStream) -> syn::Result<T>) -> Option<T> {
        let tokens = || call.syntax.tokens.clone();
        (&parser).parse2(tokens()).ok().or_else(|| parse::parse_legacy(tokens(), self.edition, &parser))
    }
}

/// The words that could be variables, those in format strings included, each once for every mention.
fn mentioned_names(tokens: TokenStream) -> Vec<Name> {
    let mut names = Vec::new();
    let mut pending = vec![tokens];
    while let Some(tokens) = pending.pop() {
        // The last token is a lone `.` or a `'`, so a word is a member or a label; or it is the start of `..`.
        let (mut is_member, mut in_range) = (false, false);
        for token in tokens {
            let (was_member, was_in_range) = (std::mem::take(&mut is_member), std::mem::take(&mut in_range));
            match token {
                TokenTree::Group(group) => pending.push(group.stream()),
                TokenTree::Ident(word) if !was_member => names.push(written::name(&word)),
                TokenTree::Ident(_) => {}
                TokenTree::Punct(punct) => {
                    let dot = punct.as_char() == '.';
                    in_range = dot && punct.spacing() == Spacing::Joint;
                    is_member = (dot && !was_in_range) || punct.as_char() == '\'';
                }
                TokenTree::Literal(literal) => names.extend(format::named_arguments(&literal.to_string())),
            }
        }
    }
    names
}

/// Parses the comma between two arguments, which may be missing after the last.
fn separator(input: ParseStream) -> syn::Result<()> {
    if input.is_empty() { Ok(()) } else { input.parse::<syn::Token![,]>().map(drop) }
}

/// One argument, and its comma.
fn argument(input: ParseStream) -> syn::Result<syn::Expr> {
    let expression = input.parse()?;
    separator(input)?;
    Ok(expression)
}

fn argument_list(input: ParseStream) -> syn::Result<Vec<syn::Expr>> {
    std::iter::from_fn(|| (!input.is_empty()).then(|| argument(input))).collect()
}
