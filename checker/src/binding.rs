//! How a model's classes and operations appear in client code. It is part of a store, and holds no outcome.

use dpi_engine::signature::{ClassId, OperationId};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Binding {
    /// `None` for the standard library.
    pub package: Option<Package>,
    pub types: Vec<TypeBinding>,
    pub calls: Vec<CallBinding>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Package {
    /// As in Cargo.toml. A path starts with this name, `-` written as `_`.
    pub name: String,
    /// The versions that the model holds for.
    pub versions: semver::VersionReq,
}

/// An index into [`Binding::types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TypeIndex(pub u16);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TypeBinding {
    pub name: String,
    /// Every public path, with `core` and `alloc` written as `std`. A type without one is known only
    /// as the result of a modelled call.
    pub paths: Vec<String>,
    /// `None` for a type without state, such as a builder: it only selects calls.
    pub class: Option<ClassId>,
    pub kind: TypeKind,
    /// The names of its type parameters, in order, without lifetimes.
    pub generics: Vec<String>,
    /// The type parameter of which it stores one value, as a cell does.
    pub content: Option<String>,
    pub deref: Option<DerefTarget>,
    /// Its state changes in the background, even if the client shares it with nobody.
    pub concurrent: bool,
    pub other_methods: OtherMethods,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TypeKind {
    /// An owned value, which moves and is dropped.
    #[default]
    Object,
    /// A value that is copied or borrowed freely, and never dropped.
    Copy,
    /// Any client value, standing for an element of the call's first object. Equal values are one object.
    Key,
    /// One object for the process, which calls use without naming it.
    Global,
    /// One object for each thread, which calls use without naming it.
    ThreadGlobal,
    /// Lives while a call runs its callback; its `drop` is the return from the callback.
    Scope,
    /// Shared by other objects and never held by the client, as a channel is by its ends.
    Hidden,
}

/// What `*value` is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DerefTarget {
    /// A value of the type parameter `generic`, stored in the object that the reference `through`
    /// leads to. Without `through`, the value is this object's own.
    Content { generic: String, through: Option<String> },
    /// The object that this reference leads to.
    Object { through: String },
}

/// What a method without a [`CallBinding`] does, when it is not reached through `deref`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OtherMethods {
    /// Anything, including consuming the object.
    #[default]
    Unknown,
    /// Nothing that the model can see.
    Inert,
    /// Nothing, and it returns its receiver.
    Builder,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CallBinding {
    /// `None` for a call that involves no object with state, and only has a result's type to give.
    pub operation: Option<OperationId>,
    pub trigger: Trigger,
    /// The client's arguments, the receiver first.
    pub parameters: Vec<ParameterBinding>,
    /// Where each of the operation's parameters comes from.
    pub roles: Vec<RoleSource>,
    /// The operation happens when the call's result is awaited.
    pub asynchronous: bool,
    pub result: Shape,
    /// The index among the operation's results of the [`TypeKind::Scope`] object during whose life
    /// the callback, or the function under the attribute, runs.
    pub scope: Option<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Trigger {
    /// `value.name(..)` or `Type::name(value, ..)`. The language makes some calls itself: `drop`, `clone`,
    /// `index`, `index_mut`, `into_iter`, `next` and `await`. `field.name` is a method of a public field.
    Method {
        owner: TypeIndex,
        name: String,
    },
    /// `Type::name(..)` only. The language calls `default` itself.
    Associated {
        owner: TypeIndex,
        name: String,
    },
    Function {
        paths: Vec<String>,
    },
    /// A function under this attribute runs as the call's callback.
    Attribute {
        paths: Vec<String>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ParameterBinding {
    pub shape: Shape,
    /// The binding is for this constant argument: `0`, `true`, `std::process::Stdio::piped()`.
    /// Any other constant selects the bindings without one, and an unknown argument selects all.
    pub equals: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RoleSource {
    /// An index into [`CallBinding::parameters`].
    Argument(u8),
    Global(TypeIndex),
}

/// As much of a parameter's or result's type as the checker needs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    Opaque,
    /// The rule's returned value, `true` or `false`.
    Bool,
    /// A type parameter of the owner, or of the call.
    Generic(String),
    Shared(Box<Shape>),
    Exclusive(Box<Shape>),
    /// An `Rc`, `Arc`, `Box` or `Pin`, by value.
    Pointer(Box<Shape>),
    /// In a result, `created` is the index among the operation's results. Without it the value is
    /// the call's argument of that type, or has no state.
    Object {
        ty: TypeIndex,
        arguments: Vec<Shape>,
        created: Option<u8>,
    },
    /// An exception of kind `Nothing` is the `None` of the outermost one.
    Option(Box<Shape>),
    /// An exception of kind `Error` is the `Err` of the outermost one. Arguments that the failed call
    /// consumed may live on inside the error.
    Result(Box<Shape>),
    Tuple(Vec<Shape>),
    /// A closure or future that the call runs before it returns. Any other one is `Opaque`.
    Callback {
        parameters: Vec<Shape>,
        result: Box<Shape>,
    },
}

impl Shape {
    /// The modelled type that it is or points to, with its type arguments.
    pub(crate) fn object(&self) -> Option<(TypeIndex, &[Shape])> {
        match self {
            Shape::Shared(inner) | Shape::Exclusive(inner) | Shape::Pointer(inner) => inner.object(),
            Shape::Object { ty, arguments, .. } => Some((*ty, arguments)),
            _ => None,
        }
    }
}
