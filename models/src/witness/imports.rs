//! What a witness needs above its function: the types that it names, and items of the prelude.

use std::collections::BTreeSet;

use dpi_checker::lower;
use dpi_checker::program::Edition;
use syn::spanned::Spanned;
use syn::{Item, UseTree};

use crate::description::{Description, Snippet, last_segment};

/// The names that only a harness has.
const HARNESS_NAMES: [&str; 5] = ["background", "background_future", "busy", "quiet", "referrers"];

pub(super) struct Prelude {
    items: Vec<PreludeItem>,
}

struct PreludeItem {
    /// Those that it defines or imports; for an `impl`, that of its type.
    names: Vec<String>,
    is_import: bool,
    is_function: bool,
    text: Snippet,
}

impl Prelude {
    pub(super) fn of(description: &Description) -> Self {
        let text = description.prelude.as_ref().map_or("", Snippet::text);
        let items = lower::parse(text, Edition::E2024, |file: &syn::File, offsets| {
            let item = |item: &Item| {
                let written = &text[offsets.start(item.span()) as usize..offsets.end(item.span()) as usize];
                let (is_import, is_function) = (matches!(item, Item::Use(_)), matches!(item, Item::Fn(_)));
                PreludeItem {
                    names: names(item),
                    is_import,
                    is_function,
                    text: Snippet::generated(written, 0),
                }
            };
            file.items.iter().map(item).collect()
        });
        Self { items: items.unwrap_or_default() }
    }

    /// Whether a snippet leans on the harness, or on a function that stands in for what a client would write.
    pub(super) fn is_scaffolding(&self, snippet: &Snippet) -> bool {
        let functions = self.items.iter().filter(|item| item.is_function).flat_map(|item| &item.names);
        needs_harness(snippet) || functions.into_iter().any(|name| snippet.mentions(name))
    }

    /// The text to put before `function`, and whether it compiles outside a harness.
    pub(super) fn header(&self, description: &Description, function: &Snippet) -> (String, bool) {
        let mut words: BTreeSet<_> = function.words().collect();
        // An import that the description never names is of a trait.
        let is_of_trait = |item: &PreludeItem| {
            item.is_import && item.names.iter().any(|name| !self.is_named(description, name))
        };
        let mut needed: Vec<_> = self.items.iter().map(is_of_trait).collect();
        let is_next = |index: usize, needed: &[bool], words: &BTreeSet<&str>| {
            !needed[index] && self.items[index].names.iter().any(|name| words.contains(name.as_str()))
        };
        while let Some(index) = (0..needed.len()).find(|&index| is_next(index, &needed, &words)) {
            needed[index] = true;
            words.extend(self.items[index].text.words());
        }
        let needed = || self.items.iter().zip(&needed).filter(|(_, needed)| **needed).map(|(item, _)| item);

        let types = description.types.iter().filter(|ty| words.contains(ty.name.as_str()));
        let imports = types.map(|ty| match ty.paths.first() {
            Some(path) if last_segment(path) == ty.name => format!("use {path};"),
            Some(path) => format!("use {path} as {};", ty.name),
            None => format!("type {} = {};", ty.name, with_generics(description, &ty.rust)),
        });
        let imports: BTreeSet<_> = imports
            .chain(needed().filter(|item| item.is_import).map(|item| item.text.text().to_owned()))
            .collect();
        let mut blocks = vec![Vec::from_iter(imports).join("\n")];
        blocks.extend(
            needed().filter(|item| !item.is_import).map(|item| with_generics(description, &item.text)),
        );
        let header =
            blocks.iter().filter(|block| !block.is_empty()).map(|block| format!("{block}\n\n")).collect();
        let is_tied = |item: &PreludeItem| {
            needs_harness(&item.text) || item.text.mentions("fresh") || item.text.mentions("inside")
        };
        (header, !needed().any(is_tied) && !needs_harness(function))
    }

    fn is_named(&self, description: &Description, name: &str) -> bool {
        let items = self.items.iter().filter(|item| !item.is_import).map(|item| &item.text);
        items.chain(description.snippets()).any(|snippet| snippet.mentions(name))
    }
}

fn needs_harness(snippet: &Snippet) -> bool {
    HARNESS_NAMES.iter().any(|name| snippet.mentions(name))
}

/// The text with each type parameter replaced by the type that it has in the harness.
pub(super) fn with_generics(description: &Description, snippet: &Snippet) -> String {
    snippet.replacing(|word| {
        let name = word.trim_end_matches("::");
        let ty = description.generics.get(name)?.text();
        let is_path = |text: &str| text.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | ':'));
        Some(match ty.split_once('<') {
            _ if name == word => ty.to_owned(),
            Some((path, arguments)) if is_path(path) => format!("{path}::<{arguments}::"),
            None if is_path(ty) => format!("{ty}::"),
            _ => format!("<{ty}>::"),
        })
    })
}

fn names(item: &Item) -> Vec<String> {
    let name = match item {
        Item::Use(item) => return imported(&item.tree),
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Mod(item) => Some(&item.ident),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        Item::Impl(item) => match &*item.self_ty {
            syn::Type::Path(ty) => ty.path.segments.last().map(|segment| &segment.ident),
            _ => None,
        },
        Item::Macro(item) if item.ident.is_some() => item.ident.as_ref(),
        // What a macro such as `thread_local!` defines, it names after `static`, `struct` or the like.
        Item::Macro(item) => {
            let words: Vec<_> = item.mac.tokens.clone().into_iter().map(|token| token.to_string()).collect();
            let defining = words
                .windows(2)
                .filter(|pair| matches!(&*pair[0], "static" | "ref" | "struct" | "enum" | "const"));
            return defining.map(|pair| pair[1].clone()).collect();
        }
        _ => None,
    };
    name.map(ToString::to_string).into_iter().collect()
}

fn imported(tree: &UseTree) -> Vec<String> {
    match tree {
        UseTree::Path(path) => imported(&path.tree)
            .into_iter()
            .map(|name| if name == "self" { path.ident.to_string() } else { name })
            .collect(),
        UseTree::Name(name) => vec![name.ident.to_string()],
        UseTree::Rename(rename) if rename.rename != "_" => vec![rename.rename.to_string()],
        UseTree::Rename(_) | UseTree::Glob(_) => vec!["*".to_owned()],
        UseTree::Group(group) => group.items.iter().flat_map(imported).collect(),
    }
}
