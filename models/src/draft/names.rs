//! Resolves the paths in a scanned library to its items, expands its aliases, and finds each item's public paths.

use std::collections::{BTreeSet, VecDeque};
use std::mem;

use super::node::{Generics, Named, Node};
use super::scan::{Crate, Function, Kind};

/// Ends a cycle of aliases or of re-exported modules.
const DEEPEST: usize = 6;

/// The module and name of each look-up in progress or done, which ends a cycle of imports.
type Asked = BTreeSet<(usize, String)>;

pub(super) fn resolve(mut krate: Crate, crate_name: &str) -> Crate {
    for index in 0..krate.items.len() {
        let (module, own) = (krate.items[index].parent, krate.items[index].generics.types.clone());
        let (mut generics, mut kind) =
            (krate.items[index].generics.clone(), mem::replace(&mut krate.items[index].kind, Kind::Trait));
        if matches!(kind, Kind::Module) {
            krate.items[index].kind = kind;
            continue;
        }
        let link = &mut |named: &mut Named| krate.link(module, &own, named);
        rewrite_item(&mut generics, &mut kind, link);
        (krate.items[index].generics, krate.items[index].kind) = (generics, kind);
    }
    let mut impls = mem::take(&mut krate.impls);
    for block in &mut impls {
        let (module, own) = (block.module, block.generics.types.clone());
        let link = &mut |named: &mut Named| {
            krate.link(module, &own, named).or_else(|| krate.expansion(named, DEEPEST))
        };
        block.ty.rewrite(link);
        block.of_trait.iter_mut().for_each(|named| drop(link(named)));
        block.generics.bounds.iter_mut().for_each(|(_, bounds)| bounds.rewrite(link));
        block.associated.iter_mut().for_each(|(_, ty)| ty.rewrite(link));
        for function in &mut block.functions {
            let own = function.generics.types.clone();
            function.rewrite(&mut |named| match &named.segments[..] {
                [only] if only == "Self" => Some(block.ty.clone()),
                [only] if own.contains(only) => None,
                [first, name] if first == "Self" => {
                    block.associated.iter().find(|it| it.0 == *name).map(|it| it.1.clone())
                }
                _ => link(named),
            });
        }
    }
    krate.impls = impls;
    for index in 0..krate.items.len() {
        if !matches!(krate.items[index].kind, Kind::Alias(_) | Kind::Module) {
            let mut kind = mem::replace(&mut krate.items[index].kind, Kind::Trait);
            rewrite_item(&mut Generics::default(), &mut kind, &mut |named| krate.expansion(named, DEEPEST));
            krate.items[index].kind = kind;
        }
    }
    krate.publish(crate_name);
    krate
}

fn rewrite_item(
    generics: &mut Generics,
    kind: &mut Kind,
    replace: &mut dyn FnMut(&mut Named) -> Option<Node>,
) {
    generics.bounds.iter_mut().for_each(|(_, bounds)| bounds.rewrite(replace));
    match kind {
        Kind::Struct(fields) | Kind::Enum(_, fields) => {
            fields.iter_mut().for_each(|field| field.ty.rewrite(replace))
        }
        Kind::Alias(ty) => ty.rewrite(replace),
        Kind::Function(function) => function.rewrite(replace),
        Kind::Module | Kind::Trait => {}
    }
}

impl Function {
    pub(super) fn rewrite(&mut self, replace: &mut dyn FnMut(&mut Named) -> Option<Node>) {
        self.generics.bounds.iter_mut().for_each(|(_, bounds)| bounds.rewrite(replace));
        self.parameters
            .iter_mut()
            .map(|(_, ty)| ty)
            .chain([&mut self.result])
            .for_each(|ty| ty.rewrite(replace));
    }
}

impl Crate {
    fn link(&self, module: usize, generics: &[String], named: &mut Named) -> Option<Node> {
        if !generics.contains(&named.segments[0]) {
            named.item = self
                .follow(module, &named.segments, &mut Asked::new())
                .into_iter()
                .find(|&item| !self.is_function(item));
        }
        None
    }

    fn is_function(&self, item: usize) -> bool {
        matches!(self.items[item].kind, Kind::Function(_))
    }

    /// What an alias stands for.
    pub(super) fn expansion(&self, named: &Named, depth: usize) -> Option<Node> {
        let alias = &self.items[named.item?];
        let Kind::Alias(target) = &alias.kind else { return None };
        let (mut target, depth) = (target.clone(), depth.checked_sub(1)?);
        target.rewrite(&mut |inner| {
            let parameter = alias.generics.types.iter().position(|name| inner.is_just(name));
            parameter
                .and_then(|index| named.arguments.get(index).cloned())
                .or_else(|| self.expansion(inner, depth))
        });
        Some(target)
    }

    /// The items that a path leads to: a function and a module or type may share a name.
    fn follow(&self, module: usize, segments: &[String], asked: &mut Asked) -> Vec<usize> {
        let mut found = vec![module];
        for (index, segment) in segments.iter().enumerate() {
            let Some(at) = found.into_iter().find(|&item| matches!(self.items[item].kind, Kind::Module))
            else {
                return Vec::new();
            };
            found = match segment.as_str() {
                "crate" => vec![0],
                "self" => vec![at],
                "super" => vec![self.items[at].parent],
                name => self.members(at, name, asked),
            };
            // In the first edition, an import's path starts at the root.
            if found.is_empty() && index == 0 && segments.len() > 1 {
                found = self.members(0, segment, asked);
            }
        }
        found
    }

    fn members(&self, module: usize, name: &str, asked: &mut Asked) -> Vec<usize> {
        let mut found: Vec<_> = (1..self.items.len())
            .filter(|&item| self.items[item].parent == module && self.items[item].name == name)
            .collect();
        if found.iter().any(|&item| !self.is_function(item)) && !name.starts_with(char::is_lowercase)
            || !asked.insert((module, name.to_owned()))
        {
            return found;
        }
        let imports = || self.imports.iter().filter(|import| import.module == module);
        let mut by_name = imports().filter(|import| import.name.as_deref() == Some(name)).peekable();
        if by_name.peek().is_some() || !found.is_empty() {
            found.extend(by_name.flat_map(|import| self.follow(module, &import.segments, asked)));
            asked.remove(&(module, name.to_owned()));
            return found;
        }
        for glob in imports().filter(|import| import.name.is_none()) {
            found.extend(self.follow(module, &[&glob.segments[..], &[name.to_owned()]].concat(), asked));
        }
        found
    }

    /// A module's public names.
    fn exports(&self, module: usize, globbed: &mut BTreeSet<usize>) -> Vec<(String, usize)> {
        if !matches!(self.items[module].kind, Kind::Module) || !globbed.insert(module) {
            return Vec::new();
        }
        let own =
            self.items.iter().enumerate().skip(1).filter(|(_, item)| item.parent == module && item.is_public);
        let mut exports: Vec<_> = own.map(|(index, item)| (item.name.clone(), index)).collect();
        for import in self.imports.iter().filter(|import| import.module == module && import.is_public) {
            for item in self.follow(module, &import.segments, &mut Asked::new()) {
                match &import.name {
                    Some(name) if name != "_" && self.items[item].is_public => {
                        exports.push((name.clone(), item))
                    }
                    Some(_) => {}
                    None => exports.extend(self.exports(item, globbed)),
                }
            }
        }
        exports
    }

    fn publish(&mut self, crate_name: &str) {
        let mut pending = VecDeque::from([(0, crate_name.to_owned())]);
        while let Some((item, path)) = pending.pop_front() {
            if self.items[item].paths.contains(&path) || self.items[item].paths.len() == DEEPEST {
                continue;
            }
            let exports = self.exports(item, &mut BTreeSet::new());
            pending.extend(exports.into_iter().map(|(name, item)| (item, format!("{path}::{name}"))));
            self.items[item].paths.push(path);
        }
    }
}
