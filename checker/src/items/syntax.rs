//! Declarations in their owned form, parsed one at a time on first use.

use std::sync::Arc;

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Attribute, Token};

use super::{Item, Kind, Outline};
use crate::ir::{Bound, Literal, Name, Path, Span, WrittenType};
use crate::lower::{self, Offsets, written};
use crate::program::Edition;

/// A constant's value is parsed only if it is short enough to be a literal worth comparing.
const MAX_LITERAL_BYTES: usize = 256;

/// The declaration of anything but a function.
#[derive(Debug)]
pub(crate) struct Syntax {
    pub generics: Generics,
    pub form: Form,
}

#[derive(Debug)]
pub(crate) enum Form {
    Adt {
        variants: Vec<(Name, Vec<(Name, WrittenType)>)>,
        derives: Vec<Name>,
    },
    Trait {
        supertraits: Vec<Bound>,
    },
    Impl {
        of: Option<Bound>,
        self_type: WrittenType,
    },
    /// An alias, static or constant.
    Typed(WrittenType, Option<Literal>),
}

#[derive(Debug, Default)]
pub(crate) struct Generics {
    /// Type and const parameters, with their defaults.
    pub parameters: Vec<(Name, Option<WrittenType>)>,
    /// The bounds on plain names, from the parameter list and the `where` clause.
    pub bounds: Vec<(Name, Bound)>,
}

#[derive(Debug)]
pub(crate) struct Signature {
    pub name_span: Span,
    pub attributes: Vec<Path>,
    pub generics: Generics,
    pub has_receiver: bool,
    pub parameters: Vec<WrittenType>,
    pub result: WrittenType,
    pub asynchronous: bool,
}

impl Outline {
    /// `None` if it does not parse.
    pub fn syntax<'a>(&self, item: &'a Item, edition: Edition) -> Option<&'a Syntax> {
        item.syntax.get_or_init(|| self.parse_syntax(item, edition).map(Arc::new)).as_deref()
    }

    pub fn signature(&self, item: &Item, edition: Edition) -> Option<Signature> {
        lower::parse_with(self.declaration_text(item), edition, function_header, signature).ok()
    }

    fn parse_syntax(&self, item: &Item, edition: Edition) -> Option<Syntax> {
        let text = self.declaration_text(item);
        match item.kind {
            Kind::Struct | Kind::Enum => lower::parse(text, edition, |tree, _| adt(tree)).ok(),
            Kind::Trait => lower::parse(&format!("{text}{{}}"), edition, |tree, _| trait_header(tree)).ok(),
            Kind::Impl { .. } => {
                lower::parse(&format!("{text}{{}}"), edition, |tree, _| impl_header(tree)).ok()?
            }
            Kind::Alias { .. } => lower::parse(text, edition, |tree: &syn::ImplItemType, _| Syntax {
                generics: generics(&tree.generics),
                form: Form::Typed(written::ty(&tree.ty), None),
            })
            .ok(),
            Kind::Static(_) | Kind::Constant => {
                let ty = lower::parse_with(text, edition, value_header, |ty, _| written::ty(ty)).ok()?;
                let value =
                    self.text(item)[text.len()..].strip_prefix('=').and_then(|it| it.strip_suffix(';'));
                let literal = value
                    .filter(|value| item.kind == Kind::Constant && value.len() <= MAX_LITERAL_BYTES)
                    .and_then(|value| {
                        lower::parse(value, edition, |tree, _| written::constant(tree)).ok()?
                    });
                Some(Syntax { generics: Generics::default(), form: Form::Typed(ty, literal) })
            }
            _ => None,
        }
    }
}

fn function_header(input: ParseStream) -> syn::Result<(Vec<Attribute>, syn::Signature)> {
    let attributes = input.call(Attribute::parse_outer)?;
    input.parse::<syn::Visibility>()?;
    if input.cursor().ident().is_some_and(|(word, _)| word == "default" || word == "safe") {
        input.call(syn::Ident::parse_any)?;
    }
    Ok((attributes, input.parse()?))
}

/// The type in `static ref NAME: Type` and its like.
fn value_header(input: ParseStream) -> syn::Result<syn::Type> {
    input.call(Attribute::parse_outer)?;
    input.parse::<syn::Visibility>()?;
    while !input.peek(Token![:]) {
        input.call(syn::Ident::parse_any)?;
    }
    input.parse::<Token![:]>()?;
    input.parse()
}

fn signature((attributes, tree): &(Vec<Attribute>, syn::Signature), offsets: &Offsets) -> Signature {
    let parameter = |input: &syn::FnArg| match input {
        syn::FnArg::Receiver(receiver) => written::receiver(receiver),
        syn::FnArg::Typed(typed) => written::ty(&typed.ty),
    };
    Signature {
        name_span: offsets.span(tree.ident.span()),
        attributes: applied(attributes).iter().map(|meta| written::path(None, meta.path())).collect(),
        generics: generics(&tree.generics),
        has_receiver: tree.receiver().is_some(),
        parameters: tree.inputs.iter().map(parameter).collect(),
        result: written::result(&tree.output),
        asynchronous: tree.asyncness.is_some(),
    }
}

/// The attributes that some build applies, without documentation.
fn applied(attributes: &[Attribute]) -> Vec<syn::Meta> {
    let conditional = |input: ParseStream| {
        written::cfg_predicate(input)?;
        Punctuated::<syn::Meta, Token![,]>::parse_terminated(input)
    };
    let mut all = Vec::new();
    for attribute in attributes.iter().filter(|attribute| !attribute.path().is_ident("doc")) {
        if attribute.path().is_ident("cfg_attr") {
            all.extend(attribute.parse_args_with(conditional).into_iter().flatten());
        } else {
            all.push(attribute.meta.clone());
        }
    }
    all
}

fn generics(tree: &syn::Generics) -> Generics {
    let mut result = Generics::default();
    let mut bound =
        |name: Name, bounds: Vec<Bound>| result.bounds.extend(bounds.into_iter().map(|it| (name, it)));
    for parameter in &tree.params {
        match parameter {
            syn::GenericParam::Type(parameter) => {
                let name = written::name(&parameter.ident);
                result.parameters.push((name, parameter.default.as_ref().map(|(_, ty)| written::ty(ty))));
                bound(name, written::bounds(&parameter.bounds));
            }
            syn::GenericParam::Const(parameter) => {
                result.parameters.push((written::name(&parameter.ident), None))
            }
            syn::GenericParam::Lifetime(_) => {}
        }
    }
    for predicate in tree.where_clause.iter().flat_map(|clause| &clause.predicates) {
        if let syn::WherePredicate::Type(predicate) = predicate
            && let syn::Type::Path(syn::TypePath { qself: None, path, .. }) = &predicate.bounded_ty
            && let Some(ident) = path.get_ident()
        {
            bound(written::name(ident), written::bounds(&predicate.bounds));
        }
    }
    result
}

fn adt(tree: &syn::DeriveInput) -> Syntax {
    let name = written::name(&tree.ident);
    let variants = match &tree.data {
        syn::Data::Struct(data) => vec![(name, fields(&data.fields))],
        syn::Data::Union(data) => vec![(name, fields(&data.fields.named))],
        syn::Data::Enum(data) => data
            .variants
            .iter()
            .map(|variant| (written::name(&variant.ident), fields(&variant.fields)))
            .collect(),
    };
    let derives = applied(&tree.attrs)
        .iter()
        .filter_map(|meta| meta.require_list().ok().filter(|list| list.path.is_ident("derive")))
        .filter_map(|list| list.parse_args_with(Punctuated::<syn::Path, Token![,]>::parse_terminated).ok())
        .flatten()
        .filter_map(|path| path.segments.last().map(|last| written::name(&last.ident)))
        .collect();
    Syntax { generics: generics(&tree.generics), form: Form::Adt { variants, derives } }
}

/// Of fields that share a name under different conditions, that of the usual build.
fn fields<'a>(trees: impl IntoIterator<Item = &'a syn::Field>) -> Vec<(Name, WrittenType)> {
    let mut fields: Vec<(Name, WrittenType)> = Vec::new();
    for (index, field) in trees.into_iter().enumerate() {
        let name = field.ident.as_ref().map_or_else(|| Name::from(&index.to_string()), written::name);
        let cfg = written::cfg(&field.attrs);
        match cfg.as_ref().and_then(|_| fields.iter().position(|(other, _)| *other == name)) {
            Some(twin) if cfg.is_some_and(|cfg| cfg.is_usual()) => fields[twin].1 = written::ty(&field.ty),
            Some(_) => {}
            None => fields.push((name, written::ty(&field.ty))),
        }
    }
    fields
}

fn trait_header(tree: &syn::ItemTrait) -> Syntax {
    let generics = generics(&tree.generics);
    let mut supertraits = written::bounds(&tree.supertraits);
    supertraits.extend(generics.bounds.iter().filter(|(name, _)| name == "Self").map(|(_, it)| it.clone()));
    Syntax { generics, form: Form::Trait { supertraits } }
}

/// `None` for a negative `impl`.
fn impl_header(tree: &syn::ItemImpl) -> Option<Syntax> {
    let of = tree.trait_.as_ref().map(|(path, _)| written::bound(path));
    let form = Form::Impl { of, self_type: written::ty(&tree.self_ty) };
    tree.modifiers.polarity.is_none().then(|| Syntax { generics: generics(&tree.generics), form })
}
