//! Format strings, and the macros that only format: they borrow all their arguments at once.

use std::ops::Range;

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Expr, Token};

use super::{Invocation, argument};
use crate::ir::{Expression, FormatTrait, Name, Place, Span, Terminator};
use crate::lower::place::{Extension, whole};
use crate::lower::{Destination, Lowering, written};

/// A format string and its arguments. A first argument that is no literal counts as one to format.
#[derive(Default)]
pub(super) struct Message {
    template: Option<syn::LitStr>,
    arguments: Vec<(Option<Name>, Expr)>,
}

impl Message {
    pub fn parse(input: ParseStream) -> syn::Result<Self> {
        let mut message = Message::default();
        while !input.is_empty() {
            let mut name = None;
            if input.peek(syn::Ident::peek_any) && input.peek2(Token![=]) && !input.peek2(Token![==]) {
                name = Some(written::name(&input.call(syn::Ident::parse_any)?));
                input.parse::<Token![=]>()?;
            }
            match argument(input)? {
                Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(template), .. })
                    if message.template.is_none() && message.arguments.is_empty() =>
                {
                    message.template = Some(template);
                }
                value => message.arguments.push((name, value)),
            }
        }
        Ok(message)
    }
}

#[derive(Debug, PartialEq, Eq)]
enum Argument {
    Position(usize),
    /// By the bytes of its name in the literal.
    Named(Range<usize>),
}

/// What a string literal, as it is written, asks to have formatted. Widths and precisions are `Other`.
fn placeholders(literal: &str) -> Vec<(Argument, FormatTrait)> {
    let bytes = literal.as_bytes();
    let mut found = Vec::new();
    let (mut at, mut positions) = (0, 0..);
    let mut implicit = || Argument::Position(positions.next().unwrap_or_default());
    let explicit =
        |name: Range<usize>| literal[name.clone()].parse().map_or(Argument::Named(name), Argument::Position);
    let word_from = |start: usize| {
        let length = literal[start..].find(|it: char| !is_word_character(it));
        start..length.map_or(literal.len(), |length| start + length)
    };
    while at < bytes.len() {
        match &bytes[at..] {
            [b'\\', b'u', b'{', ..] if bytes[0] != b'r' => at += 3,
            [b'\\', ..] if bytes[0] != b'r' => at += 2,
            [b'{', b'{', ..] => at += 2,
            [b'{', rest @ ..] => {
                let Some(length) = memchr::memchr(b'}', rest) else { break };
                let (name, close) = (word_from(at + 1), at + 1 + length);
                let specification = literal[name.end..close].trim_end();
                if specification.contains(".*") {
                    found.push((implicit(), FormatTrait::Other));
                }
                for (dollar, _) in specification.match_indices('$') {
                    let start = specification[..dollar].trim_end_matches(is_word_character).len();
                    found.push((explicit(name.end + start..name.end + dollar), FormatTrait::Other));
                }
                let argument = if name.is_empty() { implicit() } else { explicit(name) };
                let with = match specification.chars().next_back() {
                    Some('?') => FormatTrait::Debug,
                    Some(last) if last.is_ascii_alphabetic() => FormatTrait::Other,
                    _ => FormatTrait::Display,
                };
                found.push((argument, with));
                at = close + 1;
            }
            _ => at += 1,
        }
    }
    found.retain(|(argument, _)| !matches!(argument, Argument::Named(name) if name.is_empty()));
    found
}

fn is_word_character(character: char) -> bool {
    character == '_' || character.is_alphanumeric()
}

/// The names in the placeholders of a literal, as it is written.
pub(super) fn named_arguments(literal: &str) -> impl Iterator<Item = Name> {
    placeholders(literal).into_iter().filter_map(|(argument, _)| match argument {
        Argument::Named(name) => Some(Name::from(&literal[name])),
        Argument::Position(_) => None,
    })
}

impl Lowering<'_> {
    /// Evaluates the arguments in order, and gives what is then formatted.
    pub(super) fn message(&mut self, message: &Message, extension: Extension) -> Vec<(Place, FormatTrait)> {
        let places: Vec<Place> =
            message.arguments.iter().map(|(_, it)| self.extended_place(it, extension)).collect();
        let Some(template) = &message.template else {
            return places.into_iter().map(|place| (place, FormatTrait::Other)).collect();
        };
        let Span { start, end } = self.offsets.span(template.span());
        let literal = self.text.get(start as usize..end as usize).unwrap_or_default();
        let mut formatted = Vec::new();
        for (argument, with) in placeholders(literal) {
            let place =
                match argument {
                    Argument::Position(position) => places.get(position).cloned(),
                    Argument::Named(bytes) => {
                        let span = Span { start: start + bytes.start as u32, end: start + bytes.end as u32 };
                        let name = Name::from(&literal[bytes]);
                        let given = message.arguments.iter().position(|(it, _)| *it == Some(name));
                        Some(given.map_or_else(
                            || self.implicit_argument(name, span),
                            |given| places[given].clone(),
                        ))
                    }
                };
            formatted.extend(place.map(|place| (place, with)));
        }
        formatted
    }

    fn implicit_argument(&mut self, name: Name, span: Span) -> Place {
        let local = self.variable(name).unwrap_or_else(|| {
            let local = self.body.temporary(span);
            self.fill(
                Destination::local(local),
                Expression::Path(written::plain_path(false, &[&name])),
                span,
            );
            local
        });
        whole(local, span)
    }

    pub(super) fn formatted(&mut self, message: &Message) -> Expression {
        Expression::Format(self.message(message, Extension::default()))
    }

    /// Formats for the effect alone.
    pub(super) fn emit(&mut self, places: Vec<(Place, FormatTrait)>, span: Span) {
        if !places.is_empty() {
            self.fill(Destination::NOWHERE, Expression::Format(places), span);
        }
    }

    pub(super) fn format(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let message = self.arguments(call, Message::parse)?;
        self.terminating(call.end, |this| {
            let text = this.formatted(&message);
            this.fill(to, text, call.span);
        });
        Some(())
    }

    pub(super) fn print(&mut self, call: Invocation, to: Destination) -> Option<()> {
        self.format(call, Destination::NOWHERE)?;
        self.unit(to, call.span);
        Some(())
    }

    /// It is an extending expression, with no scope of its own.
    pub(super) fn format_arguments(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let message = self.arguments(call, Message::parse)?;
        let places = self.message(&message, Extension::borrowed(to));
        self.fill(to, Expression::Format(places), call.span);
        Some(())
    }

    pub(super) fn write_formatted(&mut self, call: Invocation, to: Destination) -> Option<()> {
        let (sink, message) = self.arguments(call, |input| Ok((argument(input)?, Message::parse(input)?)))?;
        let receiver = self.place(&sink);
        let text = self.formatted(&message);
        let arguments = vec![self.body.operand(text, call.span)];
        let name_span = Span { end: self.offsets.end(call.syntax.bang_token.span), ..call.span };
        let method = Expression::Method {
            receiver,
            name: "write_fmt".into(),
            name_span,
            generics: Vec::new(),
            arguments,
        };
        self.fill(to, method, call.span);
        Some(())
    }

    pub(super) fn panic(&mut self, call: Invocation) -> Option<()> {
        // Whatever its arguments are, it does not return.
        let message = self.arguments(call, Message::parse).unwrap_or_default();
        self.panic_with(&message, Vec::new(), call.span);
        Some(())
    }

    pub(super) fn panic_with(&mut self, message: &Message, operands: Vec<(Place, FormatTrait)>, span: Span) {
        let mut places = self.message(message, Extension::default());
        places.extend(operands);
        self.emit(places, span);
        self.body.terminate(Terminator::Diverge);
    }
}
