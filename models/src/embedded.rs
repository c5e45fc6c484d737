//! The stores that are built into the binary, and the way from any store to the checker.

use std::sync::Arc;

use dpi_checker::binding::{Binding, DerefTarget, RoleSource, Shape, Trigger, TypeIndex};
use dpi_checker::catalog;
use dpi_engine::protocol::Protocol;
use dpi_engine::signature::Signature;
use dpi_engine::store::Store;
use serde::Deserialize;

use crate::Error;

/// A model's name, and the text of its store.
#[derive(Clone, Copy, Debug)]
pub struct Embedded {
    pub name: &'static str,
    pub store: &'static str,
}

macro_rules! embed {
    ($name:literal) => {
        Embedded {
            name: $name,
            store: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $name, "/store.json")),
        }
    };
}

/// Every model that dpi ships, by name.
pub static EMBEDDED: &[Embedded] = include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

/// The store as the checker takes it; `None` if it is not of a Rust library. The error does not name the file.
pub fn checker_model(store: impl Into<Arc<Store>>) -> Result<Option<catalog::Model>, Error> {
    let store = store.into();
    let model = |binding| catalog::Model {
        name: store.model.clone(),
        protocol: Arc::new(Protocol::new(store.clone())),
        binding,
    };
    Ok(binding(&store)?.map(model))
}

/// A store's binding, checked against its signature; the store's rules are not needed.
pub fn binding(store: &Store) -> Result<Option<Binding>, Error> {
    let corrupt = |cause: &dyn std::fmt::Display| Error(format!("the store is corrupt: its binding {cause}"));
    let binding = Option::<Binding>::deserialize(&store.binding)
        .map_err(|error| corrupt(&format_args!("has {error}")))?;
    match binding {
        Some(binding) if !fits(&binding, &store.signature) => Err(corrupt(&"does not fit its signature")),
        binding => Ok(binding),
    }
}

/// Whether every index leads somewhere, which the checker takes for granted.
fn fits(binding: &Binding, signature: &Signature) -> bool {
    let is_type = |ty: &TypeIndex| usize::from(ty.0) < binding.types.len();
    let types_fit = binding.types.iter().all(|ty| {
        let Some(class) = ty.class else { return true };
        signature.classes.get(usize::from(class.0)).is_some_and(|class| match &ty.deref {
            Some(
                DerefTarget::Content { through: Some(name), .. } | DerefTarget::Object { through: name },
            ) => class.references.iter().any(|reference| reference.name == *name),
            _ => true,
        })
    });
    let calls_fit = binding.calls.iter().all(|call| {
        let (parameters, results) = match call.operation.map(|id| signature.operations.get(usize::from(id.0))) {
            Some(Some(operation)) => (operation.parameters.len(), operation.results.len()),
            Some(None) => return false,
            None => (0, 0),
        };
        let role_fits = |role: &RoleSource| match role {
            RoleSource::Argument(index) => usize::from(*index) < call.parameters.len(),
            RoleSource::Global(ty) => is_type(ty),
        };
        let mut shapes = call.parameters.iter().map(|parameter| &parameter.shape).chain([&call.result]);
        !matches!(&call.trigger, Trigger::Method { owner, .. } | Trigger::Associated { owner, .. } if !is_type(owner))
            && call.roles.len() == parameters
            && call.roles.iter().all(role_fits)
            && call.scope.is_none_or(|index| usize::from(index) < results)
            && shapes.all(|shape| shape_fits(shape, binding.types.len(), results))
    });
    types_fit && calls_fit
}

fn shape_fits(shape: &Shape, types: usize, results: usize) -> bool {
    let fits = |shape: &Shape| shape_fits(shape, types, results);
    match shape {
        Shape::Opaque | Shape::Bool | Shape::Generic(_) => true,
        Shape::Shared(inner)
        | Shape::Exclusive(inner)
        | Shape::Pointer(inner)
        | Shape::Option(inner)
        | Shape::Result(inner) => fits(inner),
        Shape::Object { ty, arguments, created } => {
            usize::from(ty.0) < types
                && created.is_none_or(|index| usize::from(index) < results)
                && arguments.iter().all(fits)
        }
        Shape::Tuple(parts) => parts.iter().all(fits),
        Shape::Callback { parameters, result } => parameters.iter().all(fits) && fits(result),
    }
}
