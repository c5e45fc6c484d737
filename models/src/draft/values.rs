//! Expressions for the arguments that are plain data, and types for type parameters.

use super::node::{Bounds, Named, Node};
use super::scan::{Crate, Kind};
use crate::description::INTEGERS;

/// The traits that both an integer and a `String` have.
pub(super) const COMMON_TRAITS: [&str; 17] = [
    "Clone",
    "Debug",
    "Default",
    "Display",
    "Eq",
    "Hash",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "Send",
    "Sized",
    "Sync",
    "ToString",
    "Unpin",
    "Any",
    "UnwindSafe",
    "RefUnwindSafe",
];
const DEEPEST_SAMPLE: usize = 4;

/// One value would make a rule of an accident: that a name is always taken, that a capacity is always 1.
pub(super) const NUMBERS: [&str; 3] = ["1", "2", "8"];
pub(super) const TEXTS: [&str; 2] = [r#""a""#, r#""b""#];

/// The type for a type parameter with these bounds, and its values.
pub(super) fn stand_in(krate: &Crate, bounds: &Bounds) -> Option<(String, Vec<String>)> {
    let special: Vec<_> =
        bounds.traits.iter().filter(|named| !COMMON_TRAITS.contains(&named.foreign())).collect();
    let is_for = |named: &Named, types: &[&str]| {
        matches!(named.foreign(), "AsRef" | "Into" | "Borrow")
            && named.arguments.first().and_then(Node::named).is_some_and(|it| types.contains(&it.foreign()))
    };
    if special.iter().all(|named| named.foreign() == "Copy") {
        return Some(("i32".to_owned(), owned(&NUMBERS[..2])));
    }
    if special
        .iter()
        .all(|named| is_for(named, &["str", "String", "Path", "PathBuf"]) || named.foreign() == "FromStr")
    {
        return Some((
            "String".to_owned(),
            TEXTS.iter().map(|text| format!("String::from({text})")).collect(),
        ));
    }
    if special.iter().all(|named| named.foreign() == "Write" && !named.segments.contains(&"fmt".to_owned())) {
        return Some(("Vec<u8>".to_owned(), owned(&["Vec::<u8>::new()"])));
    }
    let satisfies = |&item: &usize| {
        let has = |wanted: &Named| match wanted.item {
            Some(_) => krate.impls.iter().any(|it| {
                it.ty.item() == Some(item) && it.of_trait.as_ref().is_some_and(|it| it.item == wanted.item)
            }),
            None => {
                matches!(wanted.name(), "Send" | "Sync" | "Sized") || krate.implements(item, wanted.name())
            }
        };
        bounds.traits.iter().all(has)
    };
    let mut candidates = (0..krate.items.len()).filter(satisfies);
    candidates.find_map(|item| {
        Some((krate.items[item].paths.first()?.clone(), values_of_item(krate, item, DEEPEST_SAMPLE)?))
    })
}

pub(super) fn owned(texts: &[&str]) -> Vec<String> {
    texts.iter().map(|&text| text.to_owned()).collect()
}

/// Expressions for a type of the library that is plain data.
fn values_of_item(krate: &Crate, index: usize, depth: usize) -> Option<Vec<String>> {
    let (item, depth) = (&krate.items[index], depth.checked_sub(1)?);
    let path =
        item.paths.first().filter(|_| item.generics.types.is_empty() && item.generics.constants == 0)?;
    let first = |node: &Node| values(krate, node, depth)?.into_iter().next();
    let by_function = || {
        let offers = krate.offers(index).into_iter().filter(|it| it.of_trait.is_none()).map(|it| it.function);
        let mut makers = offers.filter(|it| {
            !it.asynchronous
                && it.generics.types.is_empty()
                && it.result.named().is_some_and(|it| it.item == Some(index))
        });
        makers.find_map(|maker| {
            let arguments = maker
                .parameters
                .iter()
                .map(|(_, ty)| first(ty).filter(|_| ty.item() != Some(index)))
                .collect::<Option<Vec<_>>>()?;
            Some(vec![format!("{path}::{}({})", maker.name, arguments.join(", "))])
        })
    };
    match &item.kind {
        Kind::Enum(variants, _) if variants.iter().any(|(_, is_unit)| *is_unit) => Some(
            variants
                .iter()
                .filter(|(_, is_unit)| *is_unit)
                .map(|(name, _)| format!("{path}::{name}"))
                .collect(),
        ),
        Kind::Struct(fields) if fields.iter().all(|field| field.is_public) => {
            let values =
                fields.iter().map(|field| values(krate, &field.ty, depth)).collect::<Option<Vec<_>>>();
            let literal = |values: &[Vec<String>], turn: usize| {
                let fields = fields
                    .iter()
                    .zip(values)
                    .map(|(field, values)| format!("{}: {}", field.name, values[turn % values.len()]));
                format!("{path} {{ {} }}", fields.collect::<Vec<_>>().join(", "))
            };
            let turns = |values: &[Vec<String>]| 0..values.iter().map(Vec::len).max().unwrap_or(1);
            values
                .map(|values| turns(&values).map(|turn| literal(&values, turn)).collect())
                .or_else(by_function)
        }
        Kind::Struct(_) | Kind::Enum(..) => by_function(),
        _ => None,
    }
}

/// Expressions for a type without parameters; at least one.
pub(super) fn of(krate: &Crate, node: &Node) -> Option<Vec<String>> {
    values(krate, node, DEEPEST_SAMPLE)
}

fn values(krate: &Crate, node: &Node, depth: usize) -> Option<Vec<String>> {
    let around = |before: &str, inner: &Node, after: &str| {
        Some(values(krate, inner, depth)?.iter().map(|it| format!("{before}{it}{after}")).collect())
    };
    match node {
        Node::Reference { exclusive: false, target, .. }
            if target.named().is_some_and(|it| it.foreign() == "str") =>
        {
            Some(owned(&TEXTS))
        }
        Node::Reference { exclusive, target, .. } => {
            around(if *exclusive { "&mut " } else { "&" }, target, "")
        }
        Node::Slice(inner) => around("[", inner, "]"),
        Node::Named(Named { item: Some(item), .. }) => values_of_item(krate, *item, depth),
        Node::Named(named) => match (named.name(), &named.arguments[..]) {
            (name, []) if INTEGERS.contains(&name) => Some(owned(&NUMBERS)),
            (name, []) if name.len() > "NonZero".len() && name.starts_with("NonZero") => Some(
                NUMBERS.iter().map(|number| format!("std::num::{name}::new({number}).unwrap()")).collect(),
            ),
            ("f32" | "f64", []) => Some(owned(&["1.0", "2.0", "8.0"])),
            ("bool", []) => Some(owned(&["true", "false"])),
            ("char", []) => Some(owned(&["'a'", "'b'"])),
            ("String", []) => Some(TEXTS.iter().map(|text| format!("String::from({text})")).collect()),
            ("PathBuf", []) => {
                Some(TEXTS.iter().map(|text| format!("std::path::PathBuf::from({text})")).collect())
            }
            ("Path", []) => Some(TEXTS.iter().map(|text| format!("*std::path::Path::new({text})")).collect()),
            ("Duration", []) => Some(owned(&["std::time::Duration::ZERO"])),
            ("Option", [inner]) => {
                around("Some(", inner, ")").map(|some: Vec<_>| vec![some[0].clone(), "None".to_owned()])
            }
            ("Vec", [inner]) => around("vec![", inner, "]"),
            ("HashMap" | "HashSet" | "BTreeMap" | "BTreeSet" | "VecDeque", _) => {
                Some(owned(&["Default::default()"]))
            }
            _ => None,
        },
        Node::Tuple(_) | Node::Bounded(_) | Node::Other => None,
    }
}
