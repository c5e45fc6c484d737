//! Gives a name to what the `_` of a `let` drops, so that it lives to the end of the block.

use syn::spanned::Spanned;
use syn::visit::{self, Visit};

use super::{Edit, Fix, Function, contains};
use crate::ir::Span;
use crate::lower::{self, Offsets};

pub(super) fn bind(function: Function, wildcard: Span, call: Span) -> Option<Fix> {
    let reaches_call = lower::parse(function.text, function.edition, |item, offsets| {
        let mut search = Search { offsets, wildcard, call, found: false };
        search.visit_impl_item_fn(item);
        search.found
    });
    if function.slice(wildcard)? != "_" || !reaches_call.ok()? {
        return None;
    }
    let name = function.fresh_name("_kept");
    Some(Fix {
        title: format!("Keep it alive as `{name}`"),
        edits: vec![Edit { span: wildcard, text: name }],
    })
}

/// Looks for the `let` with the wildcard, in a block whose rest holds the call.
struct Search<'o> {
    offsets: &'o Offsets,
    wildcard: Span,
    call: Span,
    found: bool,
}

impl Visit<'_> for Search<'_> {
    fn visit_block(&mut self, block: &syn::Block) {
        for statement in &block.stmts {
            if let syn::Stmt::Local(local) = statement
                && contains(self.offsets.span(local.pat.span()), self.wildcard)
            {
                let start = self.offsets.end(local.semi_token.span);
                let rest = Span { start, end: self.offsets.closing_brace(block).end };
                // In an or-pattern, every alternative would need the name.
                let mut alternatives = Alternatives(false);
                alternatives.visit_pat(&local.pat);
                self.found = contains(rest, self.call) && !alternatives.0;
            }
        }
        visit::visit_block(self, block);
    }
}

struct Alternatives(bool);

impl Visit<'_> for Alternatives {
    fn visit_pat_or(&mut self, _: &syn::PatOr) {
        self.0 = true;
    }
}
