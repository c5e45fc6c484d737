//! The macros of `log` and `tracing`, which evaluate their arguments only if their level is on.

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::parse::discouraged::Speculative;
use syn::{Expr, Ident, LitStr, Token, token};

use super::Invocation;
use super::format::Message;
use crate::ir::{Expression, FormatTrait, Terminator};
use crate::lower::place::Extension;
use crate::lower::{Destination, Lowering};

#[derive(Default)]
struct Record {
    /// The target, the level and the like too.
    fields: Vec<(Expr, FormatTrait)>,
    message: Message,
}

impl Record {
    /// A span has a name where an event has its message, and fields after it.
    fn parse(input: ParseStream, has_message: bool) -> syn::Result<Self> {
        let mut record = Record::default();
        while !input.is_empty() {
            if has_message && input.peek(LitStr) && !input.peek2(Token![=]) {
                record.message = Message::parse(input)?;
            } else if input.peek(token::Brace) && !input.peek2(Token![=]) {
                let fields;
                syn::braced!(fields in input);
                record.fields.append(&mut Record::parse(&fields, false)?.fields);
            } else {
                record.fields.push(field(input)?);
            }
            if input.parse::<Option<Token![;]>>()?.is_none() {
                super::separator(input)?;
            }
        }
        Ok(record)
    }
}

/// `value`, `?value`, `a.b = %value`, `target: value`, `key:? = value` or `key:%`.
fn field(input: ParseStream) -> syn::Result<(Expr, FormatTrait)> {
    if input.peek(Ident) && input.peek2(Token![:]) && !input.peek2(Token![::]) {
        let key: syn::Path = input.parse::<Ident>()?.into();
        input.parse::<Token![:]>()?;
        let with = sigil(input)?;
        if input.peek(Ident) && input.peek2(Token![=]) {
            input.parse::<Ident>()?;
        }
        let has_value = input.parse::<Option<Token![=]>>()?.is_some() || with == FormatTrait::Other;
        let shorthand = || Expr::Path(syn::ExprPath { attrs: Vec::new(), qself: None, path: key });
        return Ok((if has_value { input.parse()? } else { shorthand() }, with));
    }
    let ahead = input.fork();
    if key(&ahead).is_ok() {
        input.advance_to(&ahead);
    }
    let with = sigil(input)?;
    Ok((input.parse()?, with))
}

/// A field's name, and the `=` after it.
fn key(input: ParseStream) -> syn::Result<()> {
    if input.peek(LitStr) || input.peek(token::Brace) {
        input.parse::<proc_macro2::TokenTree>()?;
    } else {
        input.call(Ident::parse_any)?;
        while input.parse::<Option<Token![.]>>()?.is_some() {
            input.call(Ident::parse_any)?;
        }
    }
    if input.peek(Token![==]) || input.peek(Token![=>]) {
        return Err(input.error("expected `=`"));
    }
    input.parse::<Token![=]>().map(drop)
}

fn sigil(input: ParseStream) -> syn::Result<FormatTrait> {
    Ok(if input.parse::<Option<Token![?]>>()?.is_some() {
        FormatTrait::Debug
    } else if input.parse::<Option<Token![%]>>()?.is_some() {
        FormatTrait::Display
    } else {
        FormatTrait::Other
    })
}

impl Lowering<'_> {
    pub(super) fn log(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let record = self.arguments(call, |input| Record::parse(input, !call.name.ends_with("span")))?;
        let off = self.body.label();
        self.body.fork(|on| Terminator::Choice(vec![on, off]));
        self.terminating(call.end, |this| {
            // `tracing` puts the message before the fields that precede it in the text.
            let mut places = this.message(&record.message, Extension::default());
            places.extend(record.fields.iter().map(|(value, with)| (this.place(value), *with)));
            this.emit(places, call.span);
        });
        self.body.start(off);
        // A span, or the value of someone's own macro of this name.
        self.fill_if_used(to, Expression::Unknown(Vec::new()), call.span);
        Some(())
    }
}
