//! Types and generics as a library writes them, free of syn.

use syn::punctuated::Punctuated;
use syn::{GenericArgument, GenericParam, PathArguments, Token, TypeParamBound, WherePredicate};

#[derive(Clone, Debug, Default)]
pub(super) enum Node {
    #[default]
    Other,
    Named(Named),
    Reference {
        exclusive: bool,
        lifetime: Option<String>,
        target: Box<Node>,
    },
    Tuple(Vec<Node>),
    Slice(Box<Node>),
    /// `impl Trait`, `dyn Trait` or a function pointer.
    Bounded(Bounds),
}

/// A type or trait by its path.
#[derive(Clone, Debug, Default)]
pub(super) struct Named {
    pub segments: Vec<String>,
    /// The library's own item that it is, once names are resolved.
    pub item: Option<usize>,
    pub lifetimes: Vec<String>,
    pub arguments: Vec<Node>,
    /// For `Fn(A) -> B`, the `B`.
    pub output: Option<Box<Node>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Bounds {
    pub traits: Vec<Named>,
    /// It must outlive something, so it is stored rather than used at once.
    pub outlives: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Generics {
    pub lifetimes: Vec<String>,
    /// The type parameters without a default.
    pub types: Vec<String>,
    pub constants: usize,
    /// From the parameter list and the `where` clause; the first is the bounded type's name, if it is a plain one.
    pub bounds: Vec<(Option<String>, Bounds)>,
}

impl Node {
    pub(super) fn of(ty: &syn::Type) -> Self {
        match ty {
            syn::Type::Paren(inner) => Self::of(&inner.elem),
            syn::Type::Group(inner) => Self::of(&inner.elem),
            syn::Type::Path(path) if path.qself.is_none() => Self::Named(Named::of(&path.path)),
            syn::Type::Reference(reference) => Self::Reference {
                exclusive: reference.mutability.is_some(),
                lifetime: reference.lifetime.as_ref().map(ToString::to_string),
                target: Self::of(&reference.elem).into(),
            },
            syn::Type::Tuple(tuple) => Self::Tuple(tuple.elems.iter().map(Self::of).collect()),
            syn::Type::Slice(slice) => Self::Slice(Self::of(&slice.elem).into()),
            syn::Type::ImplTrait(bounded) => Self::Bounded(Bounds::of(&bounded.bounds)),
            syn::Type::TraitObject(bounded) => Self::Bounded(Bounds::of(&bounded.bounds)),
            syn::Type::FnPtr(pointer) => {
                let arguments = pointer.inputs.iter().map(|input| Self::of(&input.ty)).collect();
                let function = Named {
                    arguments,
                    output: Some(Self::result(&pointer.output).into()),
                    ..Named::plain("Fn")
                };
                Self::Bounded(Bounds { traits: vec![function], outlives: true })
            }
            _ => Self::Other,
        }
    }

    pub(super) fn result(result: &syn::ReturnType) -> Self {
        match result {
            syn::ReturnType::Default => Self::Tuple(Vec::new()),
            syn::ReturnType::Type(_, ty) => Self::of(ty),
        }
    }

    pub(super) fn named(&self) -> Option<&Named> {
        if let Self::Named(named) = self { Some(named) } else { None }
    }

    /// The library's item that this is, behind references and pointers.
    pub(super) fn item(&self) -> Option<usize> {
        match self {
            Self::Reference { target, .. } => target.item(),
            Self::Named(named) if named.is_pointer() => named.arguments[0].item(),
            Self::Named(named) => named.item,
            _ => None,
        }
    }

    /// Every path in it, the outermost first.
    pub(super) fn paths(&self) -> Vec<&Named> {
        let own: Vec<&Named> = match self {
            Self::Other => Vec::new(),
            Self::Named(named) => vec![named],
            Self::Bounded(bounds) => bounds.traits.iter().collect(),
            Self::Reference { target: inner, .. } | Self::Slice(inner) => return inner.paths(),
            Self::Tuple(parts) => return parts.iter().flat_map(Self::paths).collect(),
        };
        let inner = own
            .iter()
            .flat_map(|named| named.arguments.iter().chain(named.output.as_deref()))
            .flat_map(Self::paths);
        own.iter().copied().chain(inner).collect()
    }

    /// Rebuilds it from the inside out. `replace` sees each path, and may give another type for it.
    pub(super) fn rewrite(&mut self, replace: &mut dyn FnMut(&mut Named) -> Option<Node>) {
        match self {
            Self::Other => {}
            Self::Reference { target: inner, .. } | Self::Slice(inner) => inner.rewrite(replace),
            Self::Tuple(parts) => parts.iter_mut().for_each(|part| part.rewrite(replace)),
            Self::Bounded(bounds) => bounds.rewrite(replace),
            Self::Named(named) => {
                if let Some(new) = named.rewrite(replace) {
                    *self = new;
                }
            }
        }
    }
}

impl Named {
    pub(super) fn plain(name: &str) -> Self {
        Self { segments: vec![name.to_owned()], ..Self::default() }
    }

    pub(super) fn of(path: &syn::Path) -> Self {
        let mut named = Self {
            segments: path.segments.iter().map(|it| it.ident.to_string()).collect(),
            ..Self::default()
        };
        match path.segments.last().map(|last| &last.arguments) {
            Some(PathArguments::AngleBracketed(list)) => {
                for argument in &list.args {
                    match argument {
                        GenericArgument::Lifetime(lifetime) => named.lifetimes.push(lifetime.to_string()),
                        GenericArgument::Type(ty) | GenericArgument::AssocType(syn::AssocType { ty, .. }) => {
                            named.arguments.push(Node::of(ty))
                        }
                        _ => named.arguments.push(Node::Other),
                    }
                }
            }
            Some(PathArguments::Parenthesized(function)) => {
                named.arguments.extend(function.inputs.iter().map(|input| Node::of(&input.ty)));
                named.output = Some(Node::result(&function.output).into());
            }
            _ => {}
        }
        named
    }

    pub(super) fn name(&self) -> &str {
        self.segments.last().map_or("", String::as_str)
    }

    /// Its name, unless it is the library's own.
    pub(super) fn foreign(&self) -> &str {
        if self.item.is_none() { self.name() } else { "" }
    }

    pub(super) fn is_just(&self, name: &str) -> bool {
        self.item.is_none() && self.segments == [name]
    }

    pub(super) fn is_pointer(&self) -> bool {
        matches!(self.foreign(), "Box" | "Rc" | "Arc") && self.arguments.len() == 1
    }

    fn rewrite(&mut self, replace: &mut dyn FnMut(&mut Named) -> Option<Node>) -> Option<Node> {
        self.arguments.iter_mut().chain(self.output.as_deref_mut()).for_each(|inner| inner.rewrite(replace));
        replace(self)
    }
}

impl Bounds {
    fn of(bounds: &Punctuated<TypeParamBound, Token![+]>) -> Self {
        let traits = bounds.iter().filter_map(|bound| match bound {
            TypeParamBound::Trait(bound) => Some(Named::of(&bound.path)),
            _ => None,
        });
        Self {
            traits: traits.collect(),
            outlives: bounds.iter().any(|bound| matches!(bound, TypeParamBound::Lifetime(_))),
        }
    }

    pub(super) fn rewrite(&mut self, replace: &mut dyn FnMut(&mut Named) -> Option<Node>) {
        self.traits.iter_mut().for_each(|named| drop(named.rewrite(replace)));
    }
}

impl Generics {
    pub(super) fn of(generics: &syn::Generics) -> Self {
        let mut own = Self::default();
        for parameter in &generics.params {
            match parameter {
                GenericParam::Lifetime(parameter) => own.lifetimes.push(parameter.lifetime.to_string()),
                GenericParam::Type(parameter) if parameter.default.is_none() => {
                    own.types.push(parameter.ident.to_string());
                    own.bounds.push((Some(parameter.ident.to_string()), Bounds::of(&parameter.bounds)));
                }
                GenericParam::Const(parameter) if parameter.default.is_none() => own.constants += 1,
                _ => {}
            }
        }
        for predicate in generics.where_clause.iter().flat_map(|clause| &clause.predicates) {
            if let WherePredicate::Type(predicate) = predicate {
                let bounded = Node::of(&predicate.bounded_ty);
                let name = bounded.named().filter(|it| it.segments.len() == 1).map(|it| it.name().to_owned());
                own.bounds.push((name, Bounds::of(&predicate.bounds)));
            }
        }
        own
    }

    /// All that is asked of one parameter.
    pub(super) fn bounds_of(&self, name: &str) -> Bounds {
        let own = || {
            self.bounds
                .iter()
                .filter(|(bounded, _)| bounded.as_deref() == Some(name))
                .map(|(_, bounds)| bounds)
        };
        Bounds {
            traits: own().flat_map(|it| it.traits.clone()).collect(),
            outlives: own().any(|it| it.outlives),
        }
    }
}
