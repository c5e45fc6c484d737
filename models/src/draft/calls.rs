//! Spells a library's function as a description's signature, and finds samples for its arguments.
//! Whatever is not sure to compile in a harness is an `Err` with the reason.

use std::collections::BTreeMap;

use super::node::{Bounds, Generics, Named, Node};
use super::scan::{Crate, Function};
use super::select::Selection;
use super::values::{self, COMMON_TRAITS, NUMBERS, TEXTS, owned, stand_in};

/// Values by the name or type that they are for.
pub(super) type Samples = BTreeMap<String, Vec<String>>;

#[derive(Default)]
pub(super) struct Spelt {
    /// What follows the name.
    pub signature: String,
    pub shared_samples: Samples,
    pub own_samples: Samples,
    /// It runs a callback before it returns.
    pub calls_back: bool,
}

pub(super) struct Speller<'a> {
    krate: &'a Crate,
    selection: &'a Selection,
    owner: Option<usize>,
    function: &'a Function,
    spelt: Spelt,
}

impl<'a> Speller<'a> {
    /// `owner` is an item.
    pub(super) fn spell(
        krate: &'a Crate,
        selection: &'a Selection,
        owner: Option<usize>,
        function: &'a Function,
    ) -> Result<Spelt, String> {
        let mut speller = Self { krate, selection, owner, function, spelt: Spelt::default() };
        speller.check_generics()?;
        let parameters = function.parameters.iter().map(|(name, ty)| speller.named_parameter(name, ty));
        let parameters = parameters.collect::<Result<Vec<_>, _>>()?.join(", ");
        speller.spelt.signature = match speller.result(&function.result)?.as_str() {
            "()" => format!("({parameters})"),
            result => format!("({parameters}) -> {result}"),
        };
        Ok(speller.spelt)
    }

    /// The type parameters that it has from its owner, or from the chosen types in its signature.
    fn is_outer(&self, name: &str) -> bool {
        let is_of = |item: usize| self.krate.items[item].generics.types.iter().any(|it| it == name);
        match self.owner {
            Some(owner) => is_of(owner),
            None => self.signature().flat_map(Node::paths).filter_map(|named| named.item).any(is_of),
        }
    }

    fn signature(&self) -> impl Iterator<Item = &'a Node> + use<'a> {
        self.function.parameters.iter().map(|(_, ty)| ty).chain([&self.function.result])
    }

    fn check_generics(&self) -> Result<(), String> {
        let Generics { types, constants, bounds, .. } = &self.function.generics;
        let in_bounds = bounds
            .iter()
            .flat_map(|(_, bounds)| &bounds.traits)
            .flat_map(|it| it.arguments.iter().chain(it.output.as_deref()));
        let given: Vec<_> = self
            .function
            .parameters
            .iter()
            .map(|(_, ty)| ty)
            .chain(in_bounds)
            .flat_map(Node::paths)
            .collect();
        match types.iter().find(|name| !self.is_outer(name) && !given.iter().any(|named| named.is_just(name)))
        {
            Some(name) => Err(format!("nothing fixes `{name}`")),
            None if *constants > 0 => Err("nothing fixes its constant".to_owned()),
            None => Ok(()),
        }
    }

    fn named_parameter(&mut self, name: &str, ty: &Node) -> Result<String, String> {
        let text = self.parameter(ty).ok_or_else(|| format!("there is no sample for `{name}`"))?;
        if let Node::Reference { target, exclusive, lifetime } = ty {
            let lends_to_result = !self.function.has_receiver()
                && self
                    .function
                    .products()
                    .iter()
                    .any(|&it| !self.krate.items[it].generics.lifetimes.is_empty());
            let is_constant = !exclusive
                && (matches!(**target, Node::Slice(_))
                    || target.named().is_some_and(|it| it.foreign() == "str"));
            if (lifetime.is_some() || lends_to_result)
                && !is_constant
                && self.selection.position(ty.item()).is_none()
            {
                return Err(format!("no sample for `{name}` lives long enough"));
            }
        }
        let compared = &self.function.body.compared;
        if matches!(text.as_str(), "&str" | "String") && !compared.is_empty() && name != "_" {
            let texts = compared.iter().take(3).map(String::as_str).chain([TEXTS[0]]);
            let value = |literal: &str| {
                if text == "String" { format!("String::from({literal})") } else { literal.to_owned() }
            };
            self.spelt.own_samples.insert(name.to_owned(), texts.map(value).collect());
        }
        if text == "usize"
            && ["i", "index", "idx", "position", "pos", "offset", "slot", "id", "key"].contains(&name)
        {
            self.spelt.shared_samples.insert(name.to_owned(), owned(&["0", "1", "8"]));
        }
        Ok(match (name, text.strip_suffix("Self")) {
            ("self", Some(before)) if !before.contains('<') => format!("{before}self"),
            _ => format!("{name}: {text}"),
        })
    }

    /// A chosen type, with the lifetimes that tie a result to a parameter.
    fn chosen(&mut self, named: &Named) -> Option<String> {
        let ty = &self.selection.types[self.selection.position(named.item)?];
        let is_parameter = |node: &Node| {
            node.named()
                .is_some_and(|it| it.item.is_none() && it.segments.len() == 1 && self.is_generic(it.name()))
        };
        if !named.arguments.iter().take(self.krate.items[named.item?].generics.types.len()).all(is_parameter)
        {
            return None;
        }
        let own = self
            .function
            .parameters
            .first()
            .and_then(|(_, ty)| ty.paths().into_iter().find(|it| it.item == self.owner));
        if named.item == self.owner
            && own.is_none_or(|own| {
                own.lifetimes == named.lifetimes && !own.lifetimes.iter().any(|it| it == "'_")
                    || std::ptr::eq(own, named)
            })
        {
            return Some("Self".to_owned());
        }
        let lifetimes: Vec<_> = named.lifetimes.iter().map(|lifetime| self.lifetime(lifetime)).collect();
        Some(if lifetimes.iter().all(|it| it == "'_") {
            ty.name.clone()
        } else {
            format!("{}<{}>", ty.name, lifetimes.join(", "))
        })
    }

    /// A lifetime of the `impl`, by the name that it has in the type.
    fn lifetime(&self, name: &str) -> String {
        let receiver = self.function.parameters.first().filter(|_| self.function.has_receiver());
        let own = receiver.and_then(|(_, ty)| ty.paths().into_iter().find(|it| it.item == self.owner));
        let position = own.and_then(|own| own.lifetimes.iter().position(|it| it == name && it != "'_"));
        let declared = self
            .owner
            .zip(position)
            .and_then(|(owner, index)| self.krate.items[owner].generics.lifetimes.get(index));
        let is_lent = self
            .function
            .parameters
            .iter()
            .any(|(_, ty)| matches!(ty, Node::Reference { lifetime: Some(it), .. } if it == name));
        match declared {
            Some(declared) => declared.clone(),
            None if is_lent
                || name == "'static"
                || self
                    .signature()
                    .flat_map(Node::paths)
                    .filter(|it| it.lifetimes.iter().any(|it| it == name))
                    .count()
                    > 1 =>
            {
                name.to_owned()
            }
            None => "'_".to_owned(),
        }
    }

    fn is_generic(&self, name: &str) -> bool {
        self.is_outer(name) || self.function.generics.types.iter().any(|it| it == name)
    }

    fn reference(&self, exclusive: bool, lifetime: &Option<String>, target: &str) -> String {
        let lifetime = lifetime
            .as_ref()
            .map(|name| self.lifetime(name) + " ")
            .filter(|it| !["'_ ", "'static "].contains(&it.as_str()));
        format!("&{}{}{target}", lifetime.unwrap_or_default(), if exclusive { "mut " } else { "" })
    }

    fn parameter(&mut self, node: &Node) -> Option<String> {
        if self.selection.position(node.item()).is_some() {
            return self.object(node);
        }
        if node.paths().iter().any(|named| self.selection.position(named.item).is_some()) {
            return None;
        }
        match node {
            Node::Bounded(bounds) => self.bounded(bounds),
            Node::Named(named) if named.segments.len() == 1 && self.is_generic(named.name()) => {
                self.generic(named.name())
            }
            Node::Named(named) if named.is_pointer() => {
                let inner = self.parameter(&named.arguments[0])?;
                let is_kept = inner.starts_with("impl Fn") && !inner.ends_with("'static");
                self.spelt.calls_back = false;
                Some(format!("{}<{inner}{}>", named.name(), if is_kept { " + 'static" } else { "" }))
            }
            Node::Named(named)
                if matches!(named.foreign(), "Option" | "Vec") && named.arguments.len() == 1 =>
            {
                let inner = self.parameter(&named.arguments[0]).filter(|inner| !inner.contains("impl "))?;
                Some(format!("{}<{inner}>", named.name()))
            }
            Node::Reference { exclusive: false, target, .. }
                if target.named().is_some_and(|it| matches!(it.foreign(), "str" | "Path")) =>
            {
                self.sampled(format!("&{}", target.named()?.name()), values::of(self.krate, node)?)
            }
            Node::Reference { exclusive, target, .. } => {
                Some(format!("&{}{}", if *exclusive { "mut " } else { "" }, self.parameter(target)?))
            }
            Node::Slice(inner) => Some(format!("[{}]", self.parameter(inner)?)),
            Node::Tuple(parts) if parts.len() != 1 => Some(format!(
                "({})",
                parts.iter().map(|part| self.parameter(part)).collect::<Option<Vec<_>>>()?.join(", ")
            )),
            Node::Named(named) => {
                let name = named.item.map_or(named.name(), |item| &self.krate.items[item].name);
                self.sampled(name.to_owned(), values::of(self.krate, node)?)
            }
            Node::Tuple(_) | Node::Other => None,
        }
    }

    fn sampled(&mut self, text: String, values: Vec<String>) -> Option<String> {
        if text != "bool" {
            self.spelt.shared_samples.insert(text.clone(), values);
        }
        Some(text)
    }

    /// A chosen type behind references and pointers.
    fn object(&mut self, node: &Node) -> Option<String> {
        match node {
            Node::Reference { exclusive, lifetime, target } => {
                self.object(target).map(|target| self.reference(*exclusive, lifetime, &target))
            }
            Node::Named(named) if named.is_pointer() => {
                Some(format!("{}<{}>", named.name(), self.object(&named.arguments[0])?))
            }
            _ => self.chosen(node.named()?),
        }
    }

    fn generic(&mut self, name: &str) -> Option<String> {
        let bounds = self.function.generics.bounds_of(name);
        if self.is_outer(name) {
            return Some(name.to_owned());
        }
        // `K: Borrow<Q>` is met by `Q = K`.
        let borrows_as = |(owner, bounds): &(Option<String>, Bounds)| {
            let is_it = |it: &Named| {
                it.foreign() == "Borrow"
                    && it.arguments.first().and_then(Node::named).is_some_and(|it| it.is_just(name))
            };
            owner.clone().filter(|_| bounds.traits.iter().any(is_it))
        };
        self.function.generics.bounds.iter().find_map(borrows_as).or_else(|| self.bounded(&bounds))
    }

    fn bounded(&mut self, bounds: &Bounds) -> Option<String> {
        let special = bounds.traits.iter().find(|named| !COMMON_TRAITS.contains(&named.foreign()));
        match special.map(|named| (named.foreign(), &named.arguments[..], named.output.as_deref())) {
            Some((name @ ("Fn" | "FnMut" | "FnOnce"), inputs, Some(output))) => {
                let mentioned = inputs.iter().chain([output]).flat_map(Node::paths);
                if mentioned.into_iter().any(|named| self.selection.position(named.item).is_some()) {
                    return None;
                }
                let output = match output {
                    Node::Named(named) if named.foreign().ends_with("Result") => {
                        let is_open = named
                            .arguments
                            .get(1)
                            .and_then(Node::named)
                            .is_some_and(|error| self.is_generic(error.name()));
                        format!(
                            "Result<{}, {}>",
                            self.parameter(named.arguments.first()?)?,
                            if is_open { "E" } else { "_" }
                        )
                    }
                    Node::Reference { .. } => return None,
                    _ => self.parameter(output)?,
                };
                self.spelt.calls_back |= !bounds.outlives;
                let output = if output == "()" { String::new() } else { format!(" -> {output}") };
                Some(format!(
                    "impl {name}({}){output}{}",
                    vec!["_"; inputs.len()].join(", "),
                    if bounds.outlives { " + 'static" } else { "" }
                ))
            }
            Some((name @ ("IntoIterator" | "Iterator"), [item], _)) => {
                Some(format!("impl {name}<Item = {}>", self.parameter(item)?))
            }
            Some(("Into", [inner], _)) => Some(format!("impl Into<{}>", self.parameter(inner)?)),
            Some(("AsRef", [Node::Slice(_)], _)) => self.sampled("&str".to_owned(), owned(&TEXTS)),
            _ => {
                let (ty, values) = stand_in(self.krate, bounds)?;
                let name = crate::description::last_segment(&ty).to_owned();
                self.selection.types.iter().all(|ty| ty.name != name).then(|| {
                    self.sampled(name.clone(), if name == "i32" { owned(&NUMBERS) } else { values })
                })?
            }
        }
    }

    fn result(&mut self, node: &Node) -> Result<String, String> {
        let is_chosen = |named: &Named| self.selection.position(named.item).is_some();
        let hides_object = node.paths().into_iter().any(is_chosen);
        let lost = || "its result holds objects in a way that a signature cannot say".to_owned();
        match node {
            _ if self.selection.position(node.item()).is_some() => self.object(node).ok_or_else(lost),
            Node::Named(named)
                if named.foreign() == "bool" || named.segments.len() == 1 && self.is_outer(named.name()) =>
            {
                Ok(named.name().to_owned())
            }
            Node::Named(named) if named.foreign() == "Option" && named.arguments.len() == 1 => {
                Ok(format!("Option<{}>", self.result(&named.arguments[0])?))
            }
            Node::Named(named) if named.foreign().ends_with("Result") => {
                let value =
                    named.arguments.first().map_or(Ok("()".to_owned()), |value| self.result(value))?;
                let handed_back = named
                    .arguments
                    .get(1)
                    .filter(|error| error.item().is_some_and(|item| self.function.takes(item)));
                Ok(match handed_back.and_then(|error| self.object(error)) {
                    Some(error) => format!("Result<{value}, {error}>"),
                    None => format!("Result<{value}>"),
                })
            }
            Node::Tuple(parts) if parts.is_empty() || hides_object && parts.len() > 1 => Ok(format!(
                "({})",
                parts.iter().map(|part| self.result(part)).collect::<Result<Vec<_>, _>>()?.join(", ")
            )),
            Node::Reference { .. } => Ok("_".to_owned()),
            Node::Bounded(bounds) if bounds.traits.iter().any(|it| it.foreign() == "Future") => {
                Err("it returns a future by name".to_owned())
            }
            _ if hides_object => Err(lost()),
            _ => Ok("_".to_owned()),
        }
    }
}
