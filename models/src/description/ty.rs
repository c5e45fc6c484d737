//! The types in a description's signatures, with their names resolved.

/// A type in a signature.
#[derive(Clone, Debug)]
pub(crate) struct Ty {
    /// As written, without spaces.
    pub text: String,
    pub form: Form,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// `_`, or anything else of which nothing need be known.
    Opaque,
    Bool,
    Generic(String),
    /// One of the description's types. In a result, `created` is its index among the objects created.
    Declared {
        ty: usize,
        lifetimes: Vec<String>,
        arguments: Vec<Ty>,
        created: Option<u8>,
    },
    /// Any other named type, by its last segment; or the first trait of an `impl Trait`, as `impl Name`.
    Foreign {
        name: String,
        arguments: Vec<Ty>,
    },
    Reference {
        exclusive: bool,
        lifetime: Option<String>,
        target: Box<Ty>,
    },
    Pointer(Pointer, Box<Ty>),
    Option(Box<Ty>),
    Result(Box<Ty>, Option<Box<Ty>>),
    Tuple(Vec<Ty>),
    Slice(Box<Ty>),
    /// A closure, or without parameters a future. One that is `'static` is kept rather than run.
    Callback {
        parameters: Option<Vec<Ty>>,
        result: Box<Ty>,
        kept: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pointer {
    Box,
    Rc,
    Arc,
}

impl Pointer {
    pub(crate) fn path(self) -> &'static str {
        match self {
            Self::Box => "std::boxed::Box",
            Self::Rc => "std::rc::Rc",
            Self::Arc => "std::sync::Arc",
        }
    }
}

impl Ty {
    pub(crate) fn unit() -> Self {
        Self { text: "()".to_owned(), form: Form::Tuple(Vec::new()) }
    }

    /// The declared type that this is, behind any references and pointers.
    pub(crate) fn declared(&self) -> Option<usize> {
        match &self.core().form {
            Form::Declared { ty, .. } => Some(*ty),
            _ => None,
        }
    }

    pub(crate) fn core(&self) -> &Ty {
        match &self.form {
            Form::Reference { target, .. } | Form::Pointer(_, target) => target.core(),
            _ => self,
        }
    }

    /// The `Rc` or `Arc` that this is, or is a reference to.
    pub(crate) fn counted(&self) -> Option<Pointer> {
        match &self.form {
            Form::Reference { target, .. } => target.counted(),
            Form::Pointer(pointer @ (Pointer::Rc | Pointer::Arc), _) => Some(*pointer),
            _ => None,
        }
    }

    /// This type and all that are written inside it.
    pub(crate) fn parts(&self) -> Vec<&Ty> {
        let inner: Vec<&Ty> = match &self.form {
            Form::Opaque | Form::Bool | Form::Generic(_) => Vec::new(),
            Form::Declared { arguments: parts, .. }
            | Form::Foreign { arguments: parts, .. }
            | Form::Tuple(parts) => parts.iter().collect(),
            Form::Reference { target: part, .. }
            | Form::Pointer(_, part)
            | Form::Option(part)
            | Form::Slice(part) => {
                vec![part]
            }
            Form::Result(value, error) => [&**value].into_iter().chain(error.as_deref()).collect(),
            Form::Callback { parameters, result, .. } => {
                parameters.iter().flatten().chain([&**result]).collect()
            }
        };
        [self].into_iter().chain(inner.into_iter().flat_map(Ty::parts)).collect()
    }
}
