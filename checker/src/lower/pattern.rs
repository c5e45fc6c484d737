//! Patterns, and the variables that they declare.

use syn::Pat;
use syn::punctuated::Punctuated;

use super::Lowering;
use super::written::{self, MAX_DEPTH};
use crate::cfg::Cfg;
use crate::ir::{BlockId, Local, Path, Pattern, Place, Span, StatementKind, Terminator};

/// The variables of one pattern, which are in no scope yet.
#[derive(Default)]
pub(super) struct Declared<'c> {
    /// In the order of the text.
    pub locals: Vec<Local>,
    /// The condition of the `let`, if it has one.
    pub cfg: Option<&'c Cfg>,
    /// Whether any binds with `ref`, which extends the temporary that the pattern is matched against.
    pub by_reference: bool,
    /// How many alternatives of or-patterns, other than the first, are being read.
    repeating: usize,
}

impl<'c> Declared<'c> {
    pub fn under(cfg: Option<&'c Cfg>) -> Self {
        Declared { cfg, ..Declared::default() }
    }
}

/// The pattern and its written type.
pub(super) fn split_type(pattern: &Pat) -> (&Pat, Option<&syn::Type>) {
    match pattern {
        Pat::Type(typed) => (&typed.pat, Some(&typed.ty)),
        other => (other, None),
    }
}

/// The name that an irrefutable pattern gives to the whole value, if it does nothing else.
pub(super) fn plain_name(pattern: &Pat) -> Option<&syn::Ident> {
    match pattern {
        Pat::Ident(syn::PatIdent { by_ref: None, subpat: None, ident, .. }) => Some(ident),
        _ => None,
    }
}

/// A pattern for a variant of the standard library with one field.
pub(super) fn variant(path: &[&str], field: Pattern) -> Pattern {
    Pattern::Tuple { path: Some(written::plain_path(true, path)), fields: vec![field], rest: None }
}

impl Lowering<'_> {
    /// Goes on if the pattern matches, and else jumps.
    pub(super) fn test(&mut self, place: &Place, pattern: &Pattern, otherwise: BlockId) {
        if !matches!(pattern, Pattern::Wildcard(_) | Pattern::Variable { inner: None, .. }) {
            let (place, pattern) = (place.clone(), pattern.clone());
            self.body.fork(|yes| Terminator::Test { place, pattern, yes, no: otherwise });
        }
    }

    pub(super) fn bind(&mut self, place: Place, pattern: Pattern, span: Span) {
        // `let _ = variable` is no use of the variable, and no closure captures it for that.
        if !(matches!(pattern, Pattern::Wildcard(_)) && self.body.info(place.local).name.is_some()) {
            self.body.push(StatementKind::Bind(place, pattern), span);
        }
    }

    /// Goes on if the pattern matches and its guard holds, with its variables in the innermost scope.
    /// The caller leaves that scope at `otherwise`.
    pub(super) fn match_pattern(
        &mut self,
        place: &Place,
        pattern: &Pat,
        guard: Option<&syn::Expr>,
        otherwise: BlockId,
    ) {
        let mut declared = Declared::default();
        let pattern = self.pattern(pattern, &mut declared);
        self.test(place, &pattern, otherwise);
        self.declare(&declared.locals);
        let binds = !declared.locals.is_empty();
        if let Some(guard) = guard {
            if binds {
                self.body.push(StatementKind::Peek(place.clone(), pattern.clone()), place.span);
            }
            self.branch(guard, true, otherwise);
        }
        if binds {
            self.body.push(StatementKind::Bind(place.clone(), pattern), place.span);
        }
    }

    pub(super) fn pattern(&mut self, pattern: &Pat, declared: &mut Declared) -> Pattern {
        self.nested_pattern(pattern, declared, 0)
    }

    fn nested_pattern(&mut self, pattern: &Pat, declared: &mut Declared, depth: usize) -> Pattern {
        let inner = depth + 1;
        let lowered = match pattern {
            Pat::Ident(it) => self.identifier(it, declared, inner),
            Pat::Lit(it) => Pattern::Literal(written::literal(&it.lit)),
            Pat::Or(it) => self.alternatives(it, declared, inner),
            Pat::Paren(it) => self.nested_pattern(&it.pat, declared, depth),
            Pat::Path(it) => {
                Pattern::Record { path: written::path(it.qself.as_ref(), &it.path), fields: Vec::new() }
            }
            Pat::Reference(it) => Pattern::Reference(Box::new(self.nested_pattern(&it.pat, declared, inner))),
            Pat::Rest(it) => {
                Pattern::Wildcard(self.offsets.between(it.dot2_token.spans[0], it.dot2_token.spans[1]))
            }
            Pat::Slice(it) => Pattern::Slice {
                elements: it.elems.iter().map(|it| self.nested_pattern(it, declared, inner)).collect(),
                rest: it.elems.iter().position(is_rest),
            },
            Pat::Struct(it) => Pattern::Record {
                path: written::path(it.qself.as_ref(), &it.path),
                fields: (it.fields.iter())
                    .map(|it| (written::member(&it.member), self.nested_pattern(&it.pat, declared, inner)))
                    .collect(),
            },
            Pat::Tuple(it) => self.tuple_pattern(None, &it.elems, declared, inner),
            Pat::TupleStruct(it) => self.tuple_pattern(
                Some(written::path(it.qself.as_ref(), &it.path)),
                &it.elems,
                declared,
                inner,
            ),
            Pat::Type(it) => self.nested_pattern(&it.pat, declared, depth),
            Pat::Wild(it) => Pattern::Wildcard(self.offsets.span(it.underscore_token.span)),
            _ => Pattern::Unknown,
        };
        // Its variables must still shadow others of their names.
        if depth < MAX_DEPTH { lowered } else { Pattern::Unknown }
    }

    fn identifier(&mut self, pattern: &syn::PatIdent, declared: &mut Declared, depth: usize) -> Pattern {
        let name = written::name(&pattern.ident);
        let lone = pattern.by_ref.is_none() && pattern.mutability.is_none() && pattern.subpat.is_none();
        if lone && written::is_capitalised(name) {
            return Pattern::Record { path: written::plain_path(false, &[&name]), fields: Vec::new() };
        }
        declared.by_reference |= pattern.by_ref.is_some();
        Pattern::Variable {
            local: self.pattern_variable(&pattern.ident, declared),
            by_reference: pattern.by_ref.map(|_| written::mutability(pattern.mutability)),
            inner: pattern.subpat.as_ref().map(|(_, it)| Box::new(self.nested_pattern(it, declared, depth))),
        }
    }

    pub(super) fn pattern_variable(&mut self, ident: &syn::Ident, declared: &mut Declared) -> Local {
        let name = written::name(ident);
        if declared.repeating > 0
            && let Some(&first) = declared.locals.iter().find(|&&it| self.body.info(it).name == Some(name))
        {
            return first;
        }
        let local = (declared.cfg.and_then(|cfg| self.alternative_variable(name, cfg)))
            .unwrap_or_else(|| self.body.local(Some(name), self.offsets.span(ident.span())));
        declared.locals.push(local);
        local
    }

    fn alternatives(&mut self, pattern: &syn::PatOr, declared: &mut Declared, depth: usize) -> Pattern {
        let repeating = declared.repeating;
        let mut cases = Vec::with_capacity(pattern.cases.len());
        for case in &pattern.cases {
            cases.push(self.nested_pattern(case, declared, depth));
            declared.repeating = repeating + 1;
        }
        declared.repeating = repeating;
        Pattern::Or(cases)
    }

    fn tuple_pattern(
        &mut self,
        path: Option<Path>,
        elements: &Punctuated<Pat, syn::Token![,]>,
        declared: &mut Declared,
        depth: usize,
    ) -> Pattern {
        let present = elements.iter().filter(|it| !matches!(it, Pat::Rest(_)));
        let fields = present.map(|it| self.nested_pattern(it, declared, depth)).collect();
        Pattern::Tuple { path, fields, rest: elements.iter().position(|it| matches!(it, Pat::Rest(_))) }
    }
}

fn is_rest(pattern: &Pat) -> bool {
    match pattern {
        Pat::Ident(syn::PatIdent { subpat: Some((_, inner)), .. }) => matches!(**inner, Pat::Rest(_)),
        other => matches!(other, Pat::Rest(_)),
    }
}
