//! What a name means in a scope, through imports and globs, under every configuration.

use smallvec::{SmallVec, smallvec};

use super::memo::Query;
use super::{Edition, ItemId, Key, Program};
use crate::cfg::Cfg;
use crate::ir::Name;
use crate::items::syntax::Form;
use crate::items::{Anchor, Import, Kind, ROOT};

/// The most meanings that are kept for one name.
const MAX_MEANINGS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Namespace {
    Type,
    Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    /// An inline module, or the root of a file.
    Module(ItemId),
    Item(ItemId),
    Variant(ItemId, usize),
    Foreign(Name),
    /// Something that we cannot see, which still hides other things of its name.
    Hidden,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Meaning {
    pub target: Target,
    /// The conditions of the definition and of the imports on the way to it.
    pub cfg: Cfg,
}

pub(super) type Meanings = SmallVec<[Meaning; 1]>;

fn only(target: Target) -> Meanings {
    smallvec![Meaning { target, cfg: Cfg::ALWAYS }]
}

/// Adds meanings that hold under a further condition.
fn add(all: &mut Meanings, more: Meanings, cfg: &Cfg) {
    for mut meaning in more {
        let is_possible = cfg.is_always() || meaning.cfg.is_always() || Cfg::compatible(&[cfg, &meaning.cfg]);
        if !cfg.is_always() {
            meaning.cfg = cfg.and(&meaning.cfg);
        }
        if is_possible && all.len() < MAX_MEANINGS && !all.contains(&meaning) {
            all.push(meaning);
        }
    }
}

/// Whether some meaning holds in every build, so that nothing further can show through.
fn is_settled(meanings: &Meanings) -> bool {
    meanings.iter().any(|meaning| meaning.cfg.is_always())
}

/// What a glob import of a scope leads to.
struct Glob {
    source: Meaning,
    /// The importer is inside the source, and sees its private names.
    private: bool,
}

impl Program {
    /// The first segment of a path in `scope`, other than `Self`, a type parameter or a primitive.
    pub(super) fn first_segment(
        &self,
        scope: ItemId,
        name: Name,
        global: bool,
        namespace: Namespace,
    ) -> Meanings {
        let crate_root = || self.index.tree.root(self.index.crate_id(scope)).map(Target::Module);
        let found = match name.as_str() {
            "crate" => crate_root().map(only).unwrap_or_default(),
            "self" | "super" => self.step(Target::Module(self.module_of(scope)), name, namespace),
            _ if !global => self.lexical(scope, name, namespace),
            _ if self.index.krate(scope).edition == Edition::E2015 => {
                crate_root().map(|root| self.step(root, name, namespace)).unwrap_or_default()
            }
            _ => Meanings::new(),
        };
        if is_settled(&found) {
            return found;
        }
        let external = (namespace == Namespace::Type).then(|| self.external(scope, name)).flatten();
        let prelude = || self.index.foreign.in_prelude(name).map(Target::Foreign);
        found.into_iter().chain(external.or_else(prelude).into_iter().flat_map(only)).collect()
    }

    /// A later segment of a path, unless it names a member of a type or trait.
    pub(super) fn step(&self, from: Target, name: Name, namespace: Namespace) -> Meanings {
        match from {
            Target::Module(_) if name == "self" => only(from),
            Target::Module(module) if name == "super" => {
                let declaration = if module.slot == ROOT { self.index.parent(module) } else { Some(module) };
                let outer = declaration.and_then(|item| self.index.parent(item));
                outer.map(|outer| only(Target::Module(self.module_of(outer)))).unwrap_or_default()
            }
            Target::Module(module) => {
                let found = self.lookup(module, name, namespace, true);
                match self.index.krate(module).host.and_then(|host| self.index.tree.root(host)) {
                    Some(host) if found.is_empty() && self.index.parent(module).is_none() => {
                        self.lookup(host, name, namespace, true)
                    }
                    _ => found,
                }
            }
            Target::Item(item) => self.variant(item, name).map(only).unwrap_or_default(),
            Target::Foreign(path) => only(Target::Foreign(self.index.foreign.child(path, name))),
            Target::Hidden => only(Target::Hidden),
            Target::Variant(..) => Meanings::new(),
        }
    }

    pub(super) fn variant(&self, adt: ItemId, name: Name) -> Option<Target> {
        if self.index.item(adt).kind != Kind::Enum {
            return None;
        }
        let Form::Adt { variants, .. } = &self.index.syntax(adt)?.form else { return None };
        variants.iter().position(|(own, _)| *own == name).map(|index| Target::Variant(adt, index))
    }

    /// A name in the function bodies around `scope`, then in its module.
    pub(super) fn lexical(&self, scope: ItemId, name: Name, namespace: Namespace) -> Meanings {
        let mut found = Meanings::new();
        for scope in self.scopes(scope) {
            add(&mut found, self.lookup(scope, name, namespace, true), &Cfg::ALWAYS);
            if is_settled(&found) {
                break;
            }
        }
        found
    }

    fn scopes(&self, innermost: ItemId) -> impl Iterator<Item = ItemId> {
        let is_module = |id| matches!(self.index.item(id).kind, Kind::Module { .. });
        std::iter::successors(Some(innermost), move |&id| self.index.parent(id).filter(|_| !is_module(id)))
            .filter(|&id| !self.index.item(id).has_members())
    }

    fn module_of(&self, scope: ItemId) -> ItemId {
        self.scopes(scope).last().unwrap_or(scope)
    }

    /// A crate, by a name that every module of `scope`'s crate can use.
    fn external(&self, scope: ItemId, name: Name) -> Option<Target> {
        self.note(Key::Type(name));
        let root = self.index.tree.root(self.index.crate_id(scope))?;
        let declared = self.index.children(root, name).find_map(|id| match &self.index.item(id).kind {
            Kind::Import(Import { anchor: Anchor::ExternCrate, path, .. }) => path.first().copied(),
            _ => None,
        });
        self.dependency(scope, declared.unwrap_or(name))
    }

    fn dependency(&self, scope: ItemId, name: Name) -> Option<Target> {
        let (index, krate) = (&self.index, self.index.krate(scope));
        match (krate.dependencies.get(&name), name.as_str()) {
            (Some(dependency), _) => Some(match dependency.library {
                Some(library) => index.tree.root(library).map_or(Target::Hidden, Target::Module),
                None => Target::Foreign(dependency.package),
            }),
            (_, "std" | "core" | "alloc") => Some(Target::Foreign("std".into())),
            (_, "self") => index.tree.root(index.crate_id(scope)).map(Target::Module),
            _ => (krate.open && index.foreign.is_crate(name)).then_some(Target::Foreign(name)),
        }
    }

    /// A name in one scope. Without `private`, only as far as the scope exports it.
    fn lookup(&self, scope: ItemId, name: Name, namespace: Namespace, private: bool) -> Meanings {
        self.note(if namespace == Namespace::Type { Key::Type(name) } else { Key::Value(name) });
        let index = &self.index;
        let is_visible = |id: ItemId| private || index.item(id).public;
        let (mut defined, mut imports, mut is_hidden) = (Meanings::new(), false, false);
        for id in index.children(scope, name) {
            let item = index.item(id);
            if matches!(item.kind, Kind::Import(_)) {
                imports = true;
            } else if is_visible(id) {
                add(&mut defined, self.definition(id, namespace), &item.cfg);
            } else {
                is_hidden |= item.cfg.is_always() && !self.definition(id, namespace).is_empty();
            }
        }
        let has_globs = || index.children(scope, index.foreign.glob).any(is_visible);
        if is_hidden || is_settled(&defined) || !(imports || has_globs()) {
            return defined;
        }
        let search = || {
            let mut found = defined.clone();
            for id in index.children(scope, name).filter(|&id| is_visible(id)) {
                add(&mut found, self.named_import(id, namespace), &index.item(id).cfg);
            }
            drop_guesses(&mut found);
            if !is_settled(&found) && has_globs() {
                self.search_globs(scope, name, namespace, private, &mut found);
            }
            found
        };
        let found = self.query(Query::Lookup { scope, name, namespace, private }, search);
        found.map_or(defined, |found| (*found).clone())
    }

    fn definition(&self, id: ItemId, namespace: Namespace) -> Meanings {
        match (&self.index.item(id).kind, namespace) {
            (Kind::Module { inline: true, .. }, Namespace::Type) => only(Target::Module(id)),
            (Kind::Module { .. }, Namespace::Type) => match self.index.tree.modules.get(&id) {
                Some(mounts) => mounts
                    .iter()
                    .map(|&mount| Meaning {
                        target: Target::Module(ItemId::root(mount)),
                        cfg: self.index.tree.mount(mount).cfg.and(&self.index.item(ItemId::root(mount)).cfg),
                    })
                    .collect(),
                None => only(Target::Hidden),
            },
            (Kind::Struct, _)
            | (Kind::Enum | Kind::Trait | Kind::Alias { .. }, Namespace::Type)
            | (Kind::Function { .. } | Kind::Static(_) | Kind::Constant, Namespace::Value) => {
                only(Target::Item(id))
            }
            _ => Meanings::new(),
        }
    }

    fn named_import(&self, id: ItemId, namespace: Namespace) -> Meanings {
        let item = self.index.item(id);
        let Kind::Import(import) = &item.kind else { return Meanings::new() };
        let mut found = self.imported(id, import, namespace);
        let other = if namespace == Namespace::Type { Namespace::Value } else { Namespace::Type };
        if found.is_empty() && self.imported(id, import, other).is_empty() {
            return only(Target::Hidden);
        }
        // `use anyhow::anyhow` brings in a macro or function, and leaves the crate's name alone.
        if namespace == Namespace::Type && import.path.len() > 1 && import.path[0] == item.name {
            found.retain(|meaning| !matches!(meaning.target, Target::Foreign(_)));
        }
        found
    }

    /// What the path of an import leads to.
    fn imported(&self, id: ItemId, import: &Import, namespace: Namespace) -> Meanings {
        let scope = id.at(self.index.item(id).parent);
        let is_old = self.index.krate(id).edition == Edition::E2015;
        let Some((&first, rest)) = import.path.split_first() else {
            let root = self.index.tree.root(self.index.crate_id(id)).filter(|_| is_old);
            return root.map(|root| only(Target::Module(root))).unwrap_or_default();
        };
        let namespace_at = |remaining: usize| if remaining == 0 { namespace } else { Namespace::Type };
        // A crate's name cannot also come from a glob here, which spares searching those being resolved.
        let is_declared =
            || self.scopes(scope).any(|scope| self.index.children(scope, first).next().is_some());
        let mut found = match import.anchor {
            Anchor::ExternCrate if namespace == Namespace::Value => Meanings::new(),
            Anchor::ExternCrate => only(self.dependency(id, first).unwrap_or(Target::Foreign(first))),
            anchor => {
                let global = is_old
                    || anchor == Anchor::Global
                    || (!rest.is_empty()
                        && first != "self"
                        && self.external(id, first).is_some()
                        && !is_declared());
                self.first_segment(scope, first, global, namespace_at(rest.len()))
            }
        };
        for (position, &name) in rest.iter().enumerate() {
            for meaning in std::mem::take(&mut found) {
                let next = self.step(meaning.target, name, namespace_at(rest.len() - position - 1));
                add(&mut found, next, &meaning.cfg);
            }
        }
        found
    }

    fn search_globs(
        &self,
        scope: ItemId,
        name: Name,
        namespace: Namespace,
        private: bool,
        found: &mut Meanings,
    ) {
        let mut search = |globs: &[Glob]| {
            for glob in globs {
                let more = match glob.source.target {
                    Target::Module(module) => self.lookup(module, name, namespace, glob.private),
                    Target::Item(adt) => self.variant(adt, name).map(only).unwrap_or_default(),
                    Target::Foreign(module) => {
                        let known = self.index.foreign.known_child(module, name);
                        known.map(|path| only(Target::Foreign(path))).unwrap_or_default()
                    }
                    Target::Variant(..) | Target::Hidden => continue,
                };
                add(found, more, &glob.source.cfg);
                if is_settled(found) {
                    return true;
                }
            }
            false
        };
        for id in self.index.children(scope, self.index.foreign.glob) {
            if (private || self.index.item(id).public)
                && self.query(Query::Globs(id), || self.glob(id)).is_some_and(|globs| search(&globs))
            {
                return;
            }
        }
    }

    fn glob(&self, id: ItemId) -> Vec<Glob> {
        let item = self.index.item(id);
        let Kind::Import(import) = &item.kind else { return Vec::new() };
        let mut sources = Meanings::new();
        add(&mut sources, self.imported(id, import, Namespace::Type), &item.cfg);
        let is_around =
            |source: &Meaning| self.index.ancestors(id).any(|it| source.target == Target::Module(it));
        sources.into_iter().map(|source| Glob { private: is_around(&source), source }).collect()
    }
}

/// We cannot tell the namespace of a foreign or hidden item, so it yields to one that is surely in this one.
fn drop_guesses(found: &mut Meanings) {
    let doubt = |meaning: &Meaning| match meaning.target {
        Target::Hidden => 2,
        Target::Foreign(_) => 1,
        _ => 0,
    };
    if found.len() > 1 {
        let all = found.clone();
        found.retain(|it| !all.iter().any(|other| other.cfg == it.cfg && doubt(other) < doubt(it)));
    }
}

/// Of definitions for different builds, one that fits the conditions: one that they imply, or else the
/// usual build's. `None` if another that fits is its rival.
pub(super) fn choose<'a, T>(
    definitions: &'a [T],
    conditions: &[&Cfg],
    cfg: impl Fn(&T) -> &Cfg,
    is_rival: impl Fn(&T, &T) -> bool,
) -> Option<&'a T> {
    let allows =
        |cfg: &Cfg| Cfg::compatible(&conditions.iter().copied().chain([cfg]).collect::<SmallVec<[_; 4]>>());
    let fitting: SmallVec<[&T; 4]> = definitions.iter().filter(|it| allows(cfg(it))).collect();
    let is_implied = |cfg: &Cfg| !cfg.is_always() && !allows(&Cfg::Not(Box::new(cfg.clone())));
    let chosen = *(fitting.iter().find(|it| is_implied(cfg(it))))
        .or_else(|| fitting.iter().find(|it| cfg(it).is_usual()))
        .or(fitting.first())?;
    (!fitting.iter().any(|&other| !std::ptr::eq(other, chosen) && is_rival(chosen, other))).then_some(chosen)
}
