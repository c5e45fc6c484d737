//! Reads a library's modules, and of their items what a client can use.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use dpi_checker::{lower, source};
use quote::ToTokens;
use syn::punctuated::Punctuated;
use syn::{Attribute, ImplItem, Meta, Token, UseTree, Visibility};

use super::body::Body;
use super::locate::Package;
use super::node::{Generics, Named, Node};
use crate::Error;
use crate::error::line_at;

#[derive(Default)]
pub(super) struct Crate {
    /// The first is the root module.
    pub items: Vec<Item>,
    pub imports: Vec<Import>,
    pub impls: Vec<Impl>,
}

pub(super) struct Item {
    pub name: String,
    /// The module that it is in.
    pub parent: usize,
    pub is_public: bool,
    pub generics: Generics,
    pub derives: Vec<String>,
    pub kind: Kind,
    /// Every path by which a client can name it, the shortest first.
    pub paths: Vec<String>,
}

pub(super) enum Kind {
    Module,
    Struct(Vec<Field>),
    /// Each variant's name and whether it is a unit, and the fields of them all.
    Enum(Vec<(String, bool)>, Vec<Field>),
    Alias(Node),
    Trait,
    Function(Box<Function>),
}

pub(super) struct Field {
    pub name: String,
    pub is_public: bool,
    pub ty: Node,
}

pub(super) struct Import {
    pub module: usize,
    pub is_public: bool,
    pub segments: Vec<String>,
    /// `None` for a glob.
    pub name: Option<String>,
}

pub(super) struct Impl {
    pub module: usize,
    pub generics: Generics,
    pub ty: Node,
    pub of_trait: Option<Named>,
    pub associated: Vec<(String, Node)>,
    pub functions: Vec<Function>,
}

#[derive(Clone, Default)]
pub(super) struct Function {
    pub name: String,
    /// Public, safe and documented.
    pub is_offered: bool,
    pub asynchronous: bool,
    pub generics: Generics,
    /// A receiver is named `self`.
    pub parameters: Vec<(String, Node)>,
    pub result: Node,
    pub body: Body,
}

struct Scanner<'a> {
    package: &'a Package,
    krate: Crate,
    files: BTreeSet<PathBuf>,
}

/// Where a module's `mod` items lead.
#[derive(Clone)]
struct Place {
    module: usize,
    /// For its child modules.
    folder: PathBuf,
    /// For a `#[path]`.
    base: PathBuf,
}

pub(super) fn read(package: &Package) -> Result<Crate, Error> {
    let mut scanner = Scanner { package, krate: Crate::default(), files: BTreeSet::new() };
    let root = scanner.add(0, "crate".to_owned(), true, Kind::Module);
    scanner.file(&package.root, root, true)?;
    Ok(scanner.krate)
}

impl Scanner<'_> {
    fn add(&mut self, parent: usize, name: String, is_public: bool, kind: Kind) -> usize {
        let (generics, derives, paths) = Default::default();
        self.krate.items.push(Item { name, parent, is_public, generics, derives, kind, paths });
        self.krate.items.len() - 1
    }

    fn file(&mut self, path: &Path, module: usize, owns_folder: bool) -> Result<(), Error> {
        if !self.files.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned())) {
            return Ok(());
        }
        let text = source::read(path).map_err(|error| Error::in_file(path, error))?;
        let base = path.parent().unwrap_or(Path::new("")).to_owned();
        let place =
            Place { module, folder: if owns_folder { base.clone() } else { path.with_extension("") }, base };
        let scanned = lower::parse(&text, self.package.edition, |file: &syn::File, _| {
            match self.is_active(&file.attrs) {
                true => self.items(&file.items, &place),
                false => Ok(()),
            }
        });
        scanned.map_err(|error| {
            let line = line_at(&text, error.offset() as usize);
            Error::at_line(path, line, error)
        })?
    }

    fn items(&mut self, items: &[syn::Item], place: &Place) -> Result<(), Error> {
        items.iter().try_for_each(|item| self.item(item, place))
    }

    fn item(&mut self, item: &syn::Item, place: &Place) -> Result<(), Error> {
        let (attributes, visibility, name, generics, kind) = match item {
            syn::Item::Mod(item) if self.is_active(&item.attrs) => return self.module(item, place),
            syn::Item::Use(item) if self.is_active(&item.attrs) => {
                self.import(&item.tree, Vec::new(), place.module, is_public(&item.vis, &item.attrs));
                return Ok(());
            }
            syn::Item::Impl(item) if self.is_active(&item.attrs) => {
                self.implementation(item, place.module);
                return Ok(());
            }
            syn::Item::Struct(it) => {
                (&it.attrs, &it.vis, &it.ident, &it.generics, Kind::Struct(self.fields(&it.fields)))
            }
            syn::Item::Enum(it) => {
                let variants = || it.variants.iter().filter(|variant| self.is_active(&variant.attrs));
                let names =
                    variants().map(|it| (it.ident.to_string(), matches!(it.fields, syn::Fields::Unit)));
                let fields = variants().flat_map(|variant| self.fields(&variant.fields));
                (&it.attrs, &it.vis, &it.ident, &it.generics, Kind::Enum(names.collect(), fields.collect()))
            }
            syn::Item::Type(it) => {
                (&it.attrs, &it.vis, &it.ident, &it.generics, Kind::Alias(Node::of(&it.ty)))
            }
            syn::Item::Trait(it) => (&it.attrs, &it.vis, &it.ident, &it.generics, Kind::Trait),
            syn::Item::Fn(it) => {
                let function = function(&it.sig, &it.block, is_public(&it.vis, &it.attrs));
                (&it.attrs, &it.vis, &it.sig.ident, &it.sig.generics, Kind::Function(function.into()))
            }
            _ => return Ok(()),
        };
        if self.is_active(attributes) {
            let index = self.add(place.module, name.to_string(), is_public(visibility, attributes), kind);
            self.krate.items[index].generics = Generics::of(generics);
            let derives = attributes
                .iter()
                .filter(|it| it.path().is_ident("derive"))
                .flat_map(|it| arguments(&it.meta));
            self.krate.items[index].derives =
                derives.map(|meta| Named::of(meta.path()).name().to_owned()).collect();
        }
        Ok(())
    }

    fn module(&mut self, item: &syn::ItemMod, place: &Place) -> Result<(), Error> {
        let module =
            self.add(place.module, item.ident.to_string(), is_public(&item.vis, &item.attrs), Kind::Module);
        let given = item
            .attrs
            .iter()
            .find(|attribute| attribute.path().is_ident("path"))
            .and_then(|it| value(&it.meta));
        let folder = place.folder.join(item.ident.to_string().trim_start_matches("r#"));
        match (&item.content, given) {
            (Some((_, items)), given) => {
                let folder = given.map_or(folder, |given| place.base.join(given));
                self.items(items, &Place { module, base: folder.clone(), folder })
            }
            (None, Some(given)) => self.file(&place.base.join(given), module, true),
            (None, None) if folder.join("mod.rs").is_file() => {
                self.file(&folder.join("mod.rs"), module, true)
            }
            (None, None) if folder.with_extension("rs").is_file() => {
                self.file(&folder.with_extension("rs"), module, false)
            }
            // A `cfg_attr` may give the path.
            (None, None) => Ok(()),
        }
    }

    fn import(&mut self, tree: &UseTree, mut segments: Vec<String>, module: usize, is_public: bool) {
        let (last, name) = match tree {
            UseTree::Path(path) => {
                segments.push(path.ident.to_string());
                return self.import(&path.tree, segments, module, is_public);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.import(tree, segments.clone(), module, is_public));
            }
            UseTree::Glob(_) => {
                return self.krate.imports.push(Import { module, is_public, segments, name: None });
            }
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(rename) => (&rename.ident, Some(rename.rename.to_string())),
        };
        segments.extend((last != "self").then(|| last.to_string()));
        let name = name.or_else(|| segments.last().cloned());
        self.krate.imports.push(Import { module, is_public, segments, name });
    }

    fn implementation(&mut self, item: &syn::ItemImpl, module: usize) {
        let of_trait = item.trait_.as_ref().map(|(path, _)| Named::of(path));
        let (mut functions, mut associated) = (Vec::new(), Vec::new());
        for member in &item.items {
            match member {
                ImplItem::Fn(it) if self.is_active(&it.attrs) => {
                    functions.push(function(
                        &it.sig,
                        &it.block,
                        of_trait.is_some() || is_public(&it.vis, &it.attrs),
                    ));
                }
                ImplItem::Type(it) => associated.push((it.ident.to_string(), Node::of(&it.ty))),
                _ => {}
            }
        }
        let (generics, ty) = (Generics::of(&item.generics), Node::of(&item.self_ty));
        self.krate.impls.push(Impl { module, generics, ty, of_trait, associated, functions });
    }

    fn fields(&self, fields: &syn::Fields) -> Vec<Field> {
        let field = |(index, field): (usize, &syn::Field)| Field {
            name: field.ident.as_ref().map_or_else(|| index.to_string(), ToString::to_string),
            is_public: is_public(&field.vis, &field.attrs),
            ty: Node::of(&field.ty),
        };
        fields.iter().filter(|field| self.is_active(&field.attrs)).enumerate().map(field).collect()
    }

    /// Whether the item is there in a harness: on this machine, with the default features.
    fn is_active(&self, attributes: &[Attribute]) -> bool {
        let conditions = attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
        conditions.flat_map(|attribute| arguments(&attribute.meta)).all(|condition| self.holds(&condition))
    }

    fn holds(&self, condition: &Meta) -> bool {
        use std::env::consts::{ARCH, FAMILY, OS};
        match (Named::of(condition.path()).name(), value(condition)) {
            ("all", _) => arguments(condition).iter().all(|inner| self.holds(inner)),
            ("any", _) => arguments(condition).iter().any(|inner| self.holds(inner)),
            ("not", _) => !arguments(condition).iter().all(|inner| self.holds(inner)),
            ("feature", Some(feature)) => self.package.features.contains(&feature),
            ("target_os" | "target_arch" | "target_family", Some(value)) => {
                [OS, ARCH, FAMILY].contains(&value.as_str())
            }
            ("target_pointer_width", Some(width)) => width == usize::BITS.to_string(),
            (name, _) => [FAMILY, "debug_assertions", "target_has_atomic"].contains(&name),
        }
    }
}

fn arguments(meta: &Meta) -> Vec<Meta> {
    let list = meta
        .require_list()
        .and_then(|list| list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated));
    list.into_iter().flatten().collect()
}

fn value(meta: &Meta) -> Option<String> {
    match &meta.require_name_value().ok()?.value {
        syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }) => Some(text.value()),
        _ => None,
    }
}

fn is_public(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    let documentation =
        attributes.iter().filter(|it| it.path().is_ident("doc")).flat_map(|it| arguments(&it.meta));
    matches!(visibility, Visibility::Public(_))
        && !documentation.into_iter().any(|it| it.path().is_ident("hidden"))
}

fn function(signature: &syn::Signature, block: &syn::Block, is_public: bool) -> Function {
    let own = || Node::Named(Named::plain("Self"));
    let parameter = |input: &syn::FnArg| match input {
        syn::FnArg::Typed(typed) => {
            let name =
                if let syn::Pat::Ident(name) = &*typed.pat { name.ident.to_string() } else { "_".to_owned() };
            (name, Node::of(&typed.ty))
        }
        syn::FnArg::Receiver(receiver) => {
            let ty = match &receiver.kind {
                syn::ReceiverKind::Typed(_, ty) => Node::of(ty),
                syn::ReceiverKind::Reference(_, lifetime, mutability) => Node::Reference {
                    exclusive: mutability.is_some(),
                    lifetime: lifetime.as_ref().map(ToString::to_string),
                    target: own().into(),
                },
                _ => own(),
            };
            ("self".to_owned(), ty)
        }
    };
    Function {
        name: signature.ident.to_string(),
        is_offered: is_public && !matches!(signature.safety, syn::Safety::Unsafe(_)),
        asynchronous: signature.asyncness.is_some(),
        generics: Generics::of(&signature.generics),
        parameters: signature.inputs.iter().map(parameter).collect(),
        result: Node::result(&signature.output),
        body: Body::of(block.to_token_stream()),
    }
}
