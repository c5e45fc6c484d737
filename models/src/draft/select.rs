//! Chooses the types of a draft, and how they reference each other.

use std::collections::BTreeSet;

use super::node::{Named, Node};
use super::offers::Offer;
use super::scan::{Crate, Function, Kind};
use crate::description::{last_segment, snake_case};

pub(super) struct Selection {
    pub types: Vec<Chosen>,
    /// The free functions that take or return a chosen type, by item.
    pub functions: Vec<(usize, Function)>,
}

/// A type of the description.
pub(super) struct Chosen {
    pub name: String,
    pub role: Role,
    /// With the type's own names for its parameters.
    pub functions: Vec<Offer>,
    /// Indices among the chosen.
    pub references: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Object(usize),
    /// A copyable handle that its container takes back.
    Key(usize),
    /// A copyable handle with methods of its own.
    Copy(usize),
    /// The state that clones, or the objects of one call, share.
    Hidden,
}

impl Chosen {
    pub(super) fn item(&self) -> Option<usize> {
        match self.role {
            Role::Object(item) | Role::Key(item) | Role::Copy(item) => Some(item),
            Role::Hidden => None,
        }
    }
}

impl Selection {
    pub(super) fn position(&self, item: Option<usize>) -> Option<usize> {
        self.types.iter().position(|ty| item.is_some() && ty.item() == item)
    }

    /// The chosen types that a function takes.
    pub(super) fn objects(&self, function: &Function) -> Vec<usize> {
        function.parameters.iter().filter_map(|(_, ty)| self.position(ty.item())).collect()
    }

    pub(super) fn reaches(&self, from: usize, to: usize) -> bool {
        from == to || self.types[from].references.iter().any(|&next| self.reaches(next, to))
    }

    pub(super) fn reference_name(&self, target: usize) -> String {
        let name = snake_case(&self.types[target].name);
        if syn::parse_str::<syn::Ident>(&name).is_ok() { name } else { format!("the_{name}") }
    }

    /// `wanted`, or with a number if a type has that name.
    pub(super) fn unused_name(&self, wanted: &str) -> String {
        let mut names =
            [wanted.to_owned()].into_iter().chain((2..).map(|number| format!("{wanted}{number}")));
        names.find(|name| self.types.iter().all(|ty| ty.name != *name)).unwrap_or_default()
    }

    fn add(&mut self, wanted: &str, role: Role, functions: Vec<Offer>) -> usize {
        self.types.push(Chosen { name: self.unused_name(wanted), role, functions, references: Vec::new() });
        self.types.len() - 1
    }

    fn refer(&mut self, from: usize, to: usize) {
        if !self.reaches(from, to) && !self.reaches(to, from) {
            self.types[from].references.push(to);
        }
    }
}

pub(super) fn choose(krate: &Crate, names: &[String]) -> Result<Selection, String> {
    let public: Vec<_> = (0..krate.items.len())
        .filter(|&item| krate.is_public_type(item))
        .map(|item| (item, krate.offers(item)))
        .collect();
    let free = krate.items.iter().enumerate().filter_map(|(index, item)| match &item.kind {
        Kind::Function(function) if function.is_offered && !item.paths.is_empty() => {
            Some((index, (**function).clone()))
        }
        _ => None,
    });
    let free: Vec<_> = free.collect();
    let mut items = names.iter().map(|name| find(krate, name)).collect::<Result<Vec<_>, _>>()?;
    if names.is_empty() {
        items.extend(
            public.iter().filter(|(item, offers)| has_protocol(krate, *item, offers)).map(|(item, _)| *item),
        );
    }
    if items.is_empty() {
        return Err(
            "no public type of this library seems to have a protocol; name the types to model".to_owned()
        );
    }
    while let Some(next) = missing(krate, &public, &free, &items) {
        items.push(next);
    }

    let mut selection = Selection { types: Vec::new(), functions: free };
    let concerns = |function: &Function| {
        items.iter().any(|&item| function.takes(item) || function.products().contains(&item))
    };
    selection.functions.retain(|(_, function)| concerns(function));
    for (item, offers) in public.into_iter().filter(|(item, _)| items.contains(item)) {
        selection.add(last_segment(&krate.items[item].paths[0]), Role::Object(item), offers);
    }
    connect(krate, &mut selection);
    Ok(selection)
}

fn find(krate: &Crate, name: &str) -> Result<usize, String> {
    let is_named = |&item: &usize| {
        krate.items[item].paths.iter().any(|path| path == name || path.ends_with(&format!("::{name}")))
    };
    let through_alias = |item| {
        krate
            .expansion(&Named { item: Some(item), ..Named::default() }, 2)
            .and_then(|it| it.item())
            .unwrap_or(item)
    };
    let found: BTreeSet<_> = (0..krate.items.len())
        .filter(is_named)
        .map(through_alias)
        .filter(|&item| krate.is_public_type(item))
        .collect();
    let list = |items: &mut dyn Iterator<Item = usize>| {
        items.map(|item| krate.items[item].paths[0].as_str()).collect::<Vec<_>>().join(", ")
    };
    match Vec::from_iter(found)[..] {
        [item] => Ok(item),
        [] => match list(&mut (0..krate.items.len()).filter(|&item| krate.is_public_type(item)).take(20)) {
            known if known.is_empty() => {
                Err(format!("there is no public type `{name}`, nor any other outside macros"))
            }
            known => Err(format!("there is no public type `{name}`; there are {known}")),
        },
        ref several => Err(format!("`{name}` could be any of {}", list(&mut several.iter().copied()))),
    }
}

/// Whether it is more than data: it is tied to something else, or calls can change it or fail.
fn has_protocol(krate: &Crate, item: usize, offers: &[Offer]) -> bool {
    let acts = |Offer { function, .. }: &Offer| {
        function.has_receiver()
            && (function.is_fallible()
                || matches!(function.parameters[0].1, Node::Reference { exclusive: true, .. }))
    };
    let is_tied = krate.shares(item)
        || krate.implements(item, "Drop")
        || !krate.items[item].generics.lifetimes.is_empty();
    let is_cell = krate.holds(item, |name| {
        name.ends_with("Cell") || name.starts_with("Atomic") || matches!(name, "Mutex" | "RwLock")
    });
    let is_data =
        krate.implements(item, "Error") || matches!(krate.items[item].kind, Kind::Enum(..)) && !is_tied;
    !is_data && (is_tied || is_cell || offers.iter().any(acts))
}

/// A type that the chosen ones hand out as a handle, or one without which a chosen one cannot be made.
fn missing(
    krate: &Crate,
    public: &[(usize, Vec<Offer>)],
    free: &[(usize, Function)],
    items: &[usize],
) -> Option<usize> {
    let of_chosen = public
        .iter()
        .filter(|(item, _)| items.contains(item))
        .flat_map(|(_, offers)| offers)
        .map(|it| &it.function);
    let related = free
        .iter()
        .map(|(_, function)| function)
        .filter(|it| items.iter().any(|item| it.takes(*item) || it.products().contains(item)));
    let functions: Vec<_> = of_chosen.chain(related).collect();
    let is_made = |item: usize| {
        functions.iter().any(|function| function.products().contains(&item) && !function.takes(item))
    };
    let is_handle = |item: usize, offers: &[Offer]| {
        let is_opaque = matches!(&krate.items[item].kind, Kind::Struct(fields) if fields.iter().any(|field| !field.is_public));
        let is_own_making =
            offers.iter().any(|it| !it.function.has_receiver() && it.function.products().contains(&item));
        has_protocol(krate, item, offers)
            || is_opaque && !is_own_making && functions.iter().any(|function| function.takes(item))
    };
    let makes_chosen = |offers: &[Offer]| {
        offers
            .iter()
            .flat_map(|it| it.function.products())
            .any(|made| items.contains(&made) && !is_made(made))
    };
    let mut others = public.iter().filter(|(item, _)| !items.contains(item));
    others
        .find(|(item, offers)| is_made(*item) && is_handle(*item, offers) || makes_chosen(offers))
        .map(|(item, _)| *item)
}

/// What is made from a lent object references it; what is made from a consumed one references what that did.
fn connect(krate: &Crate, selection: &mut Selection) {
    let functions = selection.types.iter().flat_map(|ty| &ty.functions).map(|it| &it.function);
    let functions: Vec<_> = functions.chain(selection.functions.iter().map(|it| &it.1)).cloned().collect();
    // What stands for a type in others' references: its clones' shared state, or the type itself.
    let mut anchors: Vec<_> = (0..selection.types.len()).collect();
    for (index, anchor) in anchors.iter_mut().enumerate() {
        let Some(item) = selection.types[index].item() else { continue };
        let is_taken_back =
            functions.iter().any(|it| it.takes(item) && it.parameters[0].1.item() != Some(item));
        if krate.implements(item, "Copy") {
            let is_handed_out = functions
                .iter()
                .any(|it| it.has_receiver() && !it.takes(item) && it.products().contains(&item));
            selection.types[index].role =
                if is_taken_back && is_handed_out { Role::Key(item) } else { Role::Copy(item) };
        } else if krate.implements(item, "Clone") && krate.shares(item) {
            *anchor =
                selection.add(&format!("{}State", selection.types[index].name), Role::Hidden, Vec::new());
            selection.refer(index, *anchor);
        }
    }
    for consumed in [false, true] {
        for function in &functions {
            let made: Vec<_> =
                function.products().into_iter().filter_map(|item| selection.position(Some(item))).collect();
            let sources = function.parameters.iter().filter_map(|(_, ty)| {
                let is_lent = matches!(ty, Node::Reference { .. })
                    || ty.named().is_some_and(|it| matches!(it.foreign(), "Rc" | "Arc"));
                selection
                    .position(ty.item())
                    .filter(|&it| !matches!(selection.types[it].role, Role::Key(_)))
                    .map(|it| (it, !is_lent))
            });
            let sources: Vec<_> = sources.collect();
            if let (&[first, _, ..], [], false) = (&made[..], &sources[..], consumed) {
                let shared = made
                    .iter()
                    .map(|&new| anchors[new])
                    .find(|&anchor| selection.types[anchor].role == Role::Hidden);
                let shared = shared.unwrap_or_else(|| {
                    selection.add(&format!("{}State", selection.types[first].name), Role::Hidden, Vec::new())
                });
                made.iter().for_each(|&new| selection.refer(anchors[new], shared));
            }
            for (&new, &(source, _)) in made
                .iter()
                .flat_map(|new| sources.iter().filter(|it| it.1 == consumed).map(move |it| (new, it)))
            {
                let borrows = selection.types[new]
                    .item()
                    .is_some_and(|item| !krate.items[item].generics.lifetimes.is_empty());
                match consumed {
                    false => selection.refer(anchors[new], if borrows { source } else { anchors[source] }),
                    true => selection.types[source]
                        .references
                        .clone()
                        .into_iter()
                        .for_each(|target| selection.refer(new, target)),
                }
            }
        }
    }
}
