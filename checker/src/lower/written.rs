//! syn's names, types, paths, literals and `cfg` attributes in their owned forms.
//!
//! What is nested deeper than [`MAX_DEPTH`] becomes unknown, so users of these forms may recurse freely.

use std::hash::BuildHasher;

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{GenericArgument, PathArguments, Token, Type, TypeParamBound};

use crate::cfg::Cfg;
use crate::ir::{Bound, Literal, Mutability, Name, Path, Segment, WrittenType, intern};

/// The deepest type, pattern or condition that is kept.
pub const MAX_DEPTH: usize = 48;

pub fn name(ident: &syn::Ident) -> Name {
    let text = ident.to_string();
    intern(text.strip_prefix("r#").unwrap_or(&text))
}

/// By convention, such a name is a type, a variant or a constant, and no variable or function.
pub(super) fn is_capitalised(name: Name) -> bool {
    name.starts_with(char::is_uppercase)
}

pub fn member(member: &syn::Member) -> Name {
    match member {
        syn::Member::Named(ident) => name(ident),
        syn::Member::Unnamed(index) => intern(&index.index.to_string()),
    }
}

pub fn mutability(token: Option<Token![mut]>) -> Mutability {
    if token.is_some() { Mutability::Exclusive } else { Mutability::Shared }
}

pub fn ty(ty: &Type) -> WrittenType {
    Depth(0).ty(ty)
}

/// `()` where none is written.
pub fn result(output: &syn::ReturnType) -> WrittenType {
    Depth(0).result(output)
}

/// The type of `self`, in terms of the path `Self`.
pub fn receiver(receiver: &syn::Receiver) -> WrittenType {
    let own = || WrittenType::Path(plain_path(false, &["Self"]));
    match &receiver.kind {
        syn::ReceiverKind::Reference(_, _, token) => {
            WrittenType::Reference(mutability(*token), Box::new(own()))
        }
        syn::ReceiverKind::Typed(_, written) => ty(written),
        _ => own(),
    }
}

pub fn path(qualifier: Option<&syn::QSelf>, path: &syn::Path) -> Path {
    Depth(0).path(qualifier, path)
}

/// A path without arguments.
pub fn plain_path(global: bool, names: &[&str]) -> Path {
    let segments = names.iter().map(|&name| Segment { name: name.into(), arguments: Vec::new() }).collect();
    Path { qualifier: None, global, segments }
}

pub fn arguments(arguments: &syn::AngleBracketedGenericArguments) -> Vec<WrittenType> {
    Depth(0).arguments(arguments)
}

/// The trait bounds, without lifetimes and `?Sized`.
pub fn bounds<'a>(bounds: impl IntoIterator<Item = &'a TypeParamBound>) -> Vec<Bound> {
    Depth(0).bounds(bounds)
}

/// The trait that a path names, as in an `impl`.
pub fn bound(path: &syn::Path) -> Bound {
    Depth(0).bound(path)
}

/// `collect` would make room for four, and most of these lists have one element and are kept.
fn exactly<T>(length: usize, items: impl Iterator<Item = T>) -> Vec<T> {
    let mut list = Vec::with_capacity(length);
    list.extend(items);
    list
}

#[derive(Clone, Copy)]
struct Depth(usize);

impl Depth {
    fn ty(self, ty: &Type) -> WrittenType {
        if self.0 == MAX_DEPTH {
            return WrittenType::Unknown;
        }
        let inner = Depth(self.0 + 1);
        let boxed = |ty| Box::new(inner.ty(ty));
        match ty {
            Type::Array(array) => WrittenType::Slice(boxed(&array.elem)),
            Type::Slice(slice) => WrittenType::Slice(boxed(&slice.elem)),
            Type::FnPtr(pointer) => WrittenType::Bounded(vec![inner.function_pointer(pointer)]),
            Type::Group(group) => inner.ty(&group.elem),
            Type::Paren(paren) => inner.ty(&paren.elem),
            Type::ImplTrait(opaque) => WrittenType::Bounded(inner.bounds(&opaque.bounds)),
            Type::TraitObject(object) => WrittenType::Bounded(inner.bounds(&object.bounds)),
            Type::Never(_) => WrittenType::Never,
            Type::Path(path) => WrittenType::Path(inner.path(path.qself.as_ref(), &path.path)),
            Type::Ptr(pointer) => WrittenType::RawPointer(boxed(&pointer.elem)),
            Type::Reference(to) => WrittenType::Reference(mutability(to.mutability), boxed(&to.elem)),
            Type::Tuple(tuple) => {
                WrittenType::Tuple(exactly(tuple.elems.len(), tuple.elems.iter().map(|ty| inner.ty(ty))))
            }
            _ => WrittenType::Unknown,
        }
    }

    fn result(self, output: &syn::ReturnType) -> WrittenType {
        match output {
            syn::ReturnType::Default => WrittenType::Tuple(Vec::new()),
            syn::ReturnType::Type(_, ty) => self.ty(ty),
        }
    }

    fn path(self, qualifier: Option<&syn::QSelf>, path: &syn::Path) -> Path {
        let segment = |segment: &syn::PathSegment| Segment {
            name: name(&segment.ident),
            arguments: match &segment.arguments {
                PathArguments::None => Vec::new(),
                PathArguments::AngleBracketed(list) => self.arguments(list),
                PathArguments::Parenthesized(list) => {
                    list.inputs.iter().map(|input| self.ty(&input.ty)).collect()
                }
            },
        };
        Path {
            qualifier: qualifier.map(|qualifier| Box::new(self.ty(&qualifier.ty))),
            // syn keeps the `::` of `<T>::name` as a leading one.
            global: path.leading_colon.is_some() && qualifier.is_none_or(|qualifier| qualifier.position > 0),
            segments: exactly(path.segments.len(), path.segments.iter().map(segment)),
        }
    }

    fn arguments(self, list: &syn::AngleBracketedGenericArguments) -> Vec<WrittenType> {
        let argument = |argument: &GenericArgument| match argument {
            GenericArgument::Type(ty) => Some(self.ty(ty)),
            GenericArgument::Const(_) => Some(WrittenType::Unknown),
            _ => None,
        };
        exactly(list.args.len(), list.args.iter().filter_map(argument))
    }

    fn bounds<'a>(self, bounds: impl IntoIterator<Item = &'a TypeParamBound>) -> Vec<Bound> {
        let bound = |bound: &TypeParamBound| match bound {
            TypeParamBound::Trait(bound) if bound.maybe.is_none() => Some(self.bound(&bound.path)),
            _ => None,
        };
        bounds.into_iter().filter_map(bound).collect()
    }

    fn bound(self, path: &syn::Path) -> Bound {
        let binding = |argument: &GenericArgument| match argument {
            GenericArgument::AssocType(binding) => Some((name(&binding.ident), self.ty(&binding.ty))),
            _ => None,
        };
        let associated = match path.segments.last().map(|last| &last.arguments) {
            Some(PathArguments::AngleBracketed(list)) => list.args.iter().filter_map(binding).collect(),
            Some(PathArguments::Parenthesized(list)) => vec![("Output".into(), self.result(&list.output))],
            _ => Vec::new(),
        };
        Bound { path: self.path(None, path), associated }
    }

    fn function_pointer(self, pointer: &syn::TypeFnPtr) -> Bound {
        let mut path = plain_path(false, &["Fn"]);
        path.segments[0].arguments = pointer.inputs.iter().map(|input| self.ty(&input.ty)).collect();
        Bound { path, associated: vec![("Output".into(), self.result(&pointer.output))] }
    }
}

pub fn literal(literal: &syn::Lit) -> Literal {
    match literal {
        syn::Lit::Bool(value) => Literal::Bool(value.value),
        syn::Lit::Int(value) if value.suffix().starts_with('f') => Literal::Other,
        syn::Lit::Int(value) => value.base10_parse().map_or(Literal::Other, Literal::Integer),
        syn::Lit::Byte(value) => Literal::Integer(value.value().into()),
        syn::Lit::Char(value) => Literal::Integer(u32::from(value.value()).into()),
        syn::Lit::Str(value) => Literal::Text(rustc_hash::FxBuildHasher.hash_one(value.value())),
        _ => Literal::Other,
    }
}

/// The value of an expression that is a literal, or a negated integer.
pub fn constant(expression: &syn::Expr) -> Option<Literal> {
    match expression {
        syn::Expr::Lit(value) => Some(literal(&value.lit)),
        syn::Expr::Unary(syn::ExprUnary { op: syn::UnOp::Neg(_), expr, .. }) => match &**expr {
            syn::Expr::Lit(value) => Some(match literal(&value.lit) {
                Literal::Integer(value) => Literal::Integer(-value),
                _ => Literal::Other,
            }),
            _ => None,
        },
        _ => None,
    }
}

/// What the `#[cfg]`s among these attributes ask for together, if there are any.
pub fn cfg(attributes: &[syn::Attribute]) -> Option<Cfg> {
    let mut all: Vec<Cfg> = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("cfg"))
        .filter_map(|attribute| attribute.parse_args_with(cfg_predicate).ok())
        .collect();
    if all.len() > 1 { Some(Cfg::All(all)) } else { all.pop() }
}

/// Parses one predicate and the comma after it, if any: what `cfg(…)` holds, or `cfg_attr(…)` starts with.
pub fn cfg_predicate(input: ParseStream) -> syn::Result<Cfg> {
    predicate(input, 0)
}

fn predicate(input: ParseStream, depth: usize) -> syn::Result<Cfg> {
    let word = name(&input.call(syn::Ident::parse_any)?);
    let cfg = if input.peek(syn::token::Paren) && depth < MAX_DEPTH {
        let list;
        syn::parenthesized!(list in input);
        let mut operands = Vec::new();
        while !list.is_empty() {
            operands.push(predicate(&list, depth + 1)?);
        }
        match word.as_str() {
            "all" => Cfg::All(operands),
            "any" => Cfg::Any(operands),
            "not" if operands.len() == 1 => Cfg::Not(Box::new(operands.remove(0))),
            _ => return Err(input.error("expected `all`, `any` or `not`")),
        }
    } else if input.parse::<Option<Token![=]>>()?.is_some() {
        Cfg::Option(word, Some(Name::from(&input.parse::<syn::LitStr>()?.value())))
    } else {
        match word.as_str() {
            "true" => Cfg::All(Vec::new()),
            "false" => Cfg::Any(Vec::new()),
            _ => Cfg::Option(word, None),
        }
    };
    input.parse::<Option<Token![,]>>()?;
    Ok(cfg)
}
