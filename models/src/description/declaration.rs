//! The Rust-like signatures and type paths of a description.
//!
//! They differ from Rust's in that a parameter needs no name, may be given a constant (`usize = 0`),
//! and several names may share a signature (`fn get | get_mut(..)`).

use dpi_checker::lower::{self, Offsets};
use dpi_checker::program::Edition;
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{GenericArgument, Ident, PathArguments, Token, TypeParamBound};

use super::{Form, Parameter, Pointer, Ty};

pub(super) struct Declaration {
    pub asynchronous: bool,
    pub names: Vec<String>,
    pub has_receiver: bool,
    pub parameters: Vec<Parameter>,
    pub result: Ty,
}

/// A type's path and parameters: `std::cell::Ref<'a, T>`.
#[derive(Clone, Debug, Default)]
pub(super) struct Head {
    pub path: String,
    pub lifetimes: Vec<String>,
    pub generics: Vec<String>,
}

/// The names that a signature may use.
pub(super) struct Names<'a> {
    pub types: &'a [super::Type],
    pub generics: &'a [String],
    pub owner: Option<usize>,
}

impl Head {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let parsed = lower::parse(text, Edition::E2024, |path: &syn::Path, _| {
            let segments: Vec<_> = path.segments.iter().map(|segment| segment.ident.to_string()).collect();
            let mut head = Self { path: segments.join("::"), ..Self::default() };
            for argument in path.segments.iter().flat_map(|segment| generic_arguments(&segment.arguments)) {
                match argument {
                    GenericArgument::Lifetime(lifetime) => head.lifetimes.push(lifetime.to_string()),
                    GenericArgument::Type(syn::Type::Path(ty)) => {
                        head.generics.push(ty.path.get_ident()?.to_string())
                    }
                    _ => return None,
                }
            }
            Some(head)
        });
        let mut head = parsed.ok().flatten().ok_or_else(|| {
            format!("`{text}` is not a path with the names of its parameters, like `std::cell::Ref<'a, T>`")
        })?;
        if let Some(rest) = ["core::", "alloc::"].iter().find_map(|root| head.path.strip_prefix(root)) {
            head.path = format!("std::{rest}");
        }
        Ok(head)
    }
}

impl Declaration {
    pub(super) fn parse(text: &str, names: &Names) -> Result<Self, String> {
        let parsed = lower::parse(text, Edition::E2024, |written: &Written, offsets| {
            let own = written.generics.type_params().map(|parameter| parameter.ident.to_string());
            let generics: Vec<_> = names.generics.iter().cloned().chain(own).collect();
            Resolver { names: &Names { generics: &generics, ..*names }, text, offsets }.declaration(written)
        });
        parsed.map_err(|error| format!("{error} in the signature `{}`", text.trim()))?
    }
}

struct Written {
    asynchronous: bool,
    names: Vec<String>,
    generics: syn::Generics,
    parameters: Punctuated<WrittenParameter, Token![,]>,
    result: syn::ReturnType,
}

enum WrittenParameter {
    Receiver(syn::Receiver),
    Typed { name: Option<Ident>, ty: Box<syn::Type>, equals: Option<Box<syn::Expr>> },
}

impl Parse for Written {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let asynchronous = input.parse::<Option<Token![async]>>()?.is_some();
        input.parse::<Token![fn]>()?;
        let name = |input: ParseStream| {
            let parts = Punctuated::<_, Token![.]>::parse_separated_nonempty_with(input, Ident::parse_any)?;
            Ok(parts.iter().map(Ident::to_string).collect::<Vec<_>>().join("."))
        };
        let names =
            Punctuated::<_, Token![|]>::parse_separated_nonempty_with(input, name)?.into_iter().collect();
        let generics = input.parse()?;
        let content;
        syn::parenthesized!(content in input);
        let parameters = Punctuated::parse_terminated(&content)?;
        Ok(Self { asynchronous, names, generics, parameters, result: input.parse()? })
    }
}

impl Parse for WrittenParameter {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        if input.fork().parse::<syn::Receiver>().is_ok() {
            return input.parse().map(Self::Receiver);
        }
        let mut name = None;
        if input.peek(Ident::peek_any) && input.peek2(Token![:]) && !input.peek2(Token![::]) {
            name = Some(Ident::parse_any(input)?).filter(|name| name != "_");
            input.parse::<Token![:]>()?;
        }
        let ty = input.parse()?;
        let equals = input.parse::<Option<Token![=]>>()?.map(|_| input.parse()).transpose()?;
        Ok(Self::Typed { name, ty, equals })
    }
}

struct Resolver<'a> {
    names: &'a Names<'a>,
    text: &'a str,
    offsets: &'a Offsets,
}

impl Resolver<'_> {
    fn declaration(&self, written: &Written) -> Result<Declaration, String> {
        let is_receiver = |parameter: &WrittenParameter| matches!(parameter, WrittenParameter::Receiver(_));
        if written.parameters.iter().skip(1).any(is_receiver) {
            return Err("`self` must be the first parameter".to_owned());
        }
        Ok(Declaration {
            asynchronous: written.asynchronous,
            names: written.names.clone(),
            has_receiver: written.parameters.iter().any(is_receiver),
            parameters: written.parameters.iter().map(|it| self.parameter(it)).collect::<Result<_, _>>()?,
            result: self.result(&written.result)?,
        })
    }

    fn parameter(&self, written: &WrittenParameter) -> Result<Parameter, String> {
        let (name, ty, equals) = match written {
            WrittenParameter::Receiver(receiver) => (Some("self".to_owned()), self.receiver(receiver)?, None),
            WrittenParameter::Typed { name, ty, equals } => {
                let written = |value: &syn::Expr| {
                    let span = value.span();
                    self.text[self.offsets.start(span) as usize..self.offsets.end(span) as usize].to_owned()
                };
                (name.as_ref().map(Ident::to_string), self.ty(ty)?, equals.as_deref().map(written))
            }
        };
        Ok(Parameter { name, ty, equals })
    }

    fn receiver(&self, receiver: &syn::Receiver) -> Result<Ty, String> {
        let own = Ty { text: "Self".to_owned(), form: self.own_type()? };
        match &receiver.kind {
            syn::ReceiverKind::Typed(_, ty) => self.ty(ty),
            syn::ReceiverKind::Reference(_, lifetime, mutability) => {
                let (exclusive, lifetime) =
                    (mutability.is_some(), lifetime.as_ref().map(ToString::to_string));
                Ok(Ty {
                    text: "&Self".to_owned(),
                    form: Form::Reference { exclusive, lifetime, target: own.into() },
                })
            }
            _ => Ok(own),
        }
    }

    fn own_type(&self) -> Result<Form, String> {
        let ty = self.names.owner.ok_or("a module's function has no `self` or `Self`")?;
        Ok(self.declared(ty, self.names.types[ty].lifetimes.clone(), Vec::new()))
    }

    /// A type that is written without arguments has its own parameters for them.
    fn declared(&self, ty: usize, lifetimes: Vec<String>, mut arguments: Vec<Ty>) -> Form {
        let parameter = |name: &String| Ty { text: name.clone(), form: Form::Generic(name.clone()) };
        if arguments.is_empty() {
            arguments.extend(self.names.types[ty].generics.iter().map(parameter));
        }
        Form::Declared { ty, lifetimes, arguments, created: None }
    }

    fn result(&self, result: &syn::ReturnType) -> Result<Ty, String> {
        match result {
            syn::ReturnType::Default => Ok(Ty::unit()),
            syn::ReturnType::Type(_, ty) => self.ty(ty),
        }
    }

    fn ty(&self, ty: &syn::Type) -> Result<Ty, String> {
        let form = match ty {
            syn::Type::Paren(inner) => return self.ty(&inner.elem),
            syn::Type::Reference(reference) => Form::Reference {
                exclusive: reference.mutability.is_some(),
                lifetime: reference.lifetime.as_ref().map(ToString::to_string),
                target: self.ty(&reference.elem)?.into(),
            },
            syn::Type::Tuple(tuple) => {
                Form::Tuple(tuple.elems.iter().map(|it| self.ty(it)).collect::<Result<_, _>>()?)
            }
            syn::Type::Slice(slice) => Form::Slice(self.ty(&slice.elem)?.into()),
            syn::Type::ImplTrait(bounded) => self.bounded(&bounded.bounds)?,
            syn::Type::TraitObject(bounded) => self.bounded(&bounded.bounds)?,
            syn::Type::Path(path) if path.qself.is_none() => self.named(&path.path)?,
            _ => Form::Opaque,
        };
        Ok(Ty { text: ty.to_token_stream().to_string().replace(' ', ""), form })
    }

    fn bounded(&self, bounds: &Punctuated<TypeParamBound, Token![+]>) -> Result<Form, String> {
        let kept =
            bounds.iter().any(|bound| matches!(bound, TypeParamBound::Lifetime(it) if it.ident == "static"));
        let first = bounds.iter().find_map(|bound| match bound {
            TypeParamBound::Trait(bound) => bound.path.segments.last(),
            _ => None,
        });
        let Some(first) = first else { return Ok(Form::Opaque) };
        if let PathArguments::Parenthesized(function) = &first.arguments {
            let parameters =
                function.inputs.iter().map(|input| self.ty(&input.ty)).collect::<Result<_, _>>()?;
            return Ok(Form::Callback {
                parameters: Some(parameters),
                result: self.result(&function.output)?.into(),
                kept,
            });
        }
        let arguments = self.arguments(&first.arguments)?;
        Ok(match first.ident.to_string().as_str() {
            "Future" | "IntoFuture" => {
                let result = arguments.into_iter().next().unwrap_or_else(Ty::unit).into();
                Form::Callback { parameters: None, result, kept }
            }
            name => Form::Foreign { name: format!("impl {name}"), arguments },
        })
    }

    fn arguments(&self, arguments: &PathArguments) -> Result<Vec<Ty>, String> {
        let types = generic_arguments(arguments).filter_map(|argument| match argument {
            GenericArgument::Type(ty) | GenericArgument::AssocType(syn::AssocType { ty, .. }) => {
                Some(self.ty(ty))
            }
            _ => None,
        });
        types.collect()
    }

    fn named(&self, path: &syn::Path) -> Result<Form, String> {
        let Some(last) = path.segments.last() else { return Ok(Form::Opaque) };
        let (name, arguments) = (last.ident.to_string(), self.arguments(&last.arguments)?);
        if path.segments.len() == 1 {
            if name == "Self" {
                return self.own_type();
            }
            if let Some(ty) = self.names.types.iter().position(|ty| ty.name == name) {
                let lifetimes = generic_arguments(&last.arguments).filter_map(|argument| match argument {
                    GenericArgument::Lifetime(lifetime) if lifetime.ident != "_" => {
                        Some(lifetime.to_string())
                    }
                    _ => None,
                });
                return Ok(self.declared(ty, lifetimes.collect(), arguments));
            }
            if self.names.generics.contains(&name) || name.len() == 1 && name.starts_with(char::is_uppercase)
            {
                return Ok(Form::Generic(name));
            }
        }
        let argument = |index: usize| arguments.get(index).cloned().map(Box::new);
        Ok(match (name.as_str(), argument(0)) {
            ("bool", _) => Form::Bool,
            ("Option", Some(value)) => Form::Option(value),
            ("Box", Some(value)) => Form::Pointer(Pointer::Box, value),
            ("Rc", Some(value)) => Form::Pointer(Pointer::Rc, value),
            ("Arc", Some(value)) => Form::Pointer(Pointer::Arc, value),
            (_, value) if name.ends_with("Result") => {
                Form::Result(value.unwrap_or_else(|| Ty::unit().into()), argument(1))
            }
            _ => Form::Foreign { name, arguments },
        })
    }
}

fn generic_arguments(arguments: &PathArguments) -> impl Iterator<Item = &GenericArgument> {
    let list = match arguments {
        PathArguments::AngleBracketed(list) => Some(&list.args),
        _ => None,
    };
    list.into_iter().flatten()
}
