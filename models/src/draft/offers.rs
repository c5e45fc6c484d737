//! What a library offers its clients: the functions of each type, and what they take and give.

use std::collections::BTreeSet;

use super::node::{Generics, Named, Node};
use super::scan::{Crate, Field, Function, Kind};

/// The standard traits whose methods are calls in a description.
const LANGUAGE_TRAITS: [&str; 6] = ["Clone", "Default", "Iterator", "IntoIterator", "Index", "IndexMut"];

pub(super) struct Offer {
    pub function: Function,
    /// The library's trait that a client imports for it.
    pub of_trait: Option<usize>,
    /// Its `impl` is for some arguments of the type only.
    pub is_special: bool,
}

impl Function {
    /// The library's items of which it gives the caller a value.
    pub(super) fn products(&self) -> Vec<usize> {
        fn products(node: &Node) -> Vec<usize> {
            match node {
                Node::Tuple(parts) => parts.iter().flat_map(products).collect(),
                Node::Named(named)
                    if named.is_pointer()
                        || named.foreign() == "Option"
                        || named.foreign().ends_with("Result") =>
                {
                    named.arguments.first().map(products).unwrap_or_default()
                }
                Node::Named(named) => Vec::from_iter(named.item),
                _ => Vec::new(),
            }
        }
        products(&self.result)
    }

    pub(super) fn takes(&self, item: usize) -> bool {
        self.parameters.iter().any(|(_, ty)| ty.item() == Some(item))
    }

    pub(super) fn has_receiver(&self) -> bool {
        self.parameters.first().is_some_and(|(name, _)| name == "self")
    }

    pub(super) fn is_fallible(&self) -> bool {
        self.result
            .named()
            .is_some_and(|named| named.foreign() == "Option" || named.foreign().ends_with("Result"))
    }
}

impl Crate {
    pub(super) fn implements(&self, item: usize, name: &str) -> bool {
        let is_it = |named: &Named| named.foreign() == name;
        self.items[item].derives.iter().any(|derived| derived == name)
            || self.impls.iter().any(|block| {
                block.ty.named().and_then(|it| it.item) == Some(item)
                    && block.of_trait.as_ref().is_some_and(is_it)
            })
    }

    pub(super) fn fields(&self, item: usize) -> &[Field] {
        match &self.items[item].kind {
            Kind::Struct(fields) | Kind::Enum(_, fields) => fields,
            _ => &[],
        }
    }

    /// Whether a value holds, at any depth, a foreign type whose name passes `test`.
    pub(super) fn holds(&self, item: usize, test: fn(&str) -> bool) -> bool {
        let (mut seen, mut pending) = (BTreeSet::from([item]), vec![item]);
        while let Some(item) = pending.pop() {
            for named in self.fields(item).iter().flat_map(|field| field.ty.paths()) {
                if test(named.foreign()) {
                    return true;
                }
                pending.extend(named.item.filter(|&inner| seen.insert(inner)));
            }
        }
        false
    }

    pub(super) fn shares(&self, item: usize) -> bool {
        self.holds(item, |name| matches!(name, "Rc" | "Arc" | "Weak" | "NonNull") || name.ends_with("Sender"))
    }

    pub(super) fn is_public_type(&self, item: usize) -> bool {
        matches!(self.items[item].kind, Kind::Struct(_) | Kind::Enum(..))
            && !self.items[item].paths.is_empty()
    }

    /// What a client can call on a type.
    pub(super) fn offers(&self, item: usize) -> Vec<Offer> {
        let own = &self.items[item].generics;
        let mut offers = Vec::new();
        for block in self.impls.iter().filter(|block| block.ty.item() == Some(item)) {
            let of_trait = block.of_trait.as_ref().and_then(|named| named.item);
            let is_offered = block.of_trait.as_ref().is_none_or(|named| {
                LANGUAGE_TRAITS.contains(&named.foreign())
                    || of_trait.is_some_and(|item| !self.items[item].paths.is_empty())
            });
            let arguments = block
                .ty
                .paths()
                .into_iter()
                .find(|named| named.item == Some(item))
                .map_or(&[][..], |it| &it.arguments);
            let position =
                |name: &str| arguments.iter().position(|it| it.named().is_some_and(|it| it.is_just(name)));
            let renamed = |name: &str| {
                own.types.get(position(name).filter(|_| block.generics.types.iter().any(|it| it == name))?)
            };
            let is_special =
                block.generics.types.iter().filter_map(|name| renamed(name)).count() < own.types.len();
            for function in block.functions.iter().filter(|function| is_offered && function.is_offered) {
                let mut function = function.clone();
                function.generics.bounds.extend(
                    block
                        .generics
                        .bounds
                        .iter()
                        .filter(|(name, _)| name.as_deref().is_none_or(|it| renamed(it).is_some()))
                        .cloned(),
                );
                for name in function.generics.bounds.iter_mut().filter_map(|(name, _)| name.as_mut()) {
                    *name = renamed(name).unwrap_or(name).clone();
                }
                function.rewrite(&mut |named| {
                    Some(Node::Named(Named::plain(
                        renamed(named.name()).filter(|_| named.segments.len() == 1)?,
                    )))
                });
                offers.push(Offer { function, of_trait, is_special });
            }
        }
        offers.extend(self.items[item].derives.iter().filter_map(|name| derived(item, own, name)));
        offers
    }
}

fn derived(item: usize, generics: &Generics, name: &str) -> Option<Offer> {
    let arguments = generics.types.iter().map(|name| Node::Named(Named::plain(name))).collect();
    let own = Node::Named(Named {
        item: Some(item),
        lifetimes: generics.lifetimes.clone(),
        arguments,
        ..Named::plain("Self")
    });
    let parameters = match name {
        "Clone" => vec![(
            "self".to_owned(),
            Node::Reference { exclusive: false, lifetime: None, target: own.clone().into() },
        )],
        "Default" => Vec::new(),
        _ => return None,
    };
    let function = Function {
        name: name.to_lowercase(),
        is_offered: true,
        parameters,
        result: own,
        ..Function::default()
    };
    Some(Offer { function, of_trait: None, is_special: false })
}
