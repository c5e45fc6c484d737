//! Puts a draft's text together: the calls that a harness can make, and what they need.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

use toml::Value;

use super::Draft;
use super::calls::{Samples, Speller, Spelt};
use super::locate::Package;
use super::node::{Bounds, Node};
use super::offers::Offer;
use super::predicates::Observer;
use super::scan::{Crate, Function, Kind};
use super::select::{Role, Selection};
use super::values::stand_in;
use crate::Error;
use crate::description::FORMAT;

const CONSTANT: &str = "2";

/// A function, and its signature or why it has none.
pub(super) struct Entry<'a> {
    /// The chosen type, or else the function's own item.
    pub owner: Result<usize, usize>,
    pub function: &'a Function,
    pub spelt: Result<Spelt, String>,
}

struct Writer<'a> {
    krate: &'a Crate,
    selection: &'a Selection,
    entries: Vec<Entry<'a>>,
    /// For each chosen type, whether some trace can make one.
    is_made: Vec<bool>,
    text: String,
}

pub(super) fn description(
    package: &Package,
    krate: &Crate,
    selection: &Selection,
    path: PathBuf,
) -> Result<Draft, Error> {
    let (generics, entries) = entries(krate, selection);
    let mut writer = Writer { krate, selection, entries, is_made: Vec::new(), text: String::new() };
    writer.keep_reachable().map_err(|cause| Error::in_file(&package.root, cause))?;

    let mut made: Vec<_> = (0..selection.types.len()).filter(|&index| writer.is_made[index]).collect();
    made.sort_by_key(|&index| {
        (0..selection.types.len()).filter(|&other| selection.reaches(index, other)).count()
    });
    let visible = made.iter().map(|&index| &selection.types[index]).filter(|ty| ty.role != Role::Hidden);
    let types: Vec<_> = visible.map(|ty| ty.name.clone()).collect();
    writer.header(package, &path, &types, &generics)?;
    made.iter().for_each(|&index| writer.ty(index));
    writer.modules();
    let calls = writer.entries.iter().filter(|entry| entry.spelt.is_ok()).count();
    Ok(Draft { path, types, calls, left_out: writer.entries.len() - calls, text: writer.text })
}

type StandIns = BTreeMap<String, Option<(String, Vec<String>)>>;

/// Spells every function. A type parameter has one type in all of them, which must meet its types' own bounds.
fn entries<'a>(krate: &'a Crate, selection: &'a Selection) -> (StandIns, Vec<Entry<'a>>) {
    let mut bounds = BTreeMap::<String, Bounds>::new();
    for (ty, item) in selection.types.iter().filter_map(|ty| Some((ty, &krate.items[ty.item()?]))) {
        let creators = ty.functions.iter().map(|it| &it.function).filter(|it| !it.has_receiver()).take(1);
        for generics in creators.map(|it| &it.generics).chain([&item.generics]) {
            item.generics.types.iter().for_each(|name| {
                bounds.entry(name.clone()).or_default().traits.extend(generics.bounds_of(name).traits)
            });
        }
    }
    let stand_ins: StandIns =
        bounds.iter().map(|(name, bounds)| (name.clone(), stand_in(krate, bounds))).collect();
    let unmet = |function: &Function, outer: &[String]| {
        let is_met = |name: &&String| {
            let mut traits =
                [function.generics.bounds_of(name).traits, bounds[*name].traits.clone()].concat();
            traits.retain(|it| {
                it.foreign() != "Borrow"
                    || it.arguments.iter().any(|it| it.named().is_some_and(|it| it.name() == "str"))
            });
            stand_ins[*name].is_some()
                && stand_in(krate, &Bounds { traits, outlives: false }) == stand_ins[*name]
        };
        outer.iter().find(|name| !is_met(name)).map(|name| format!("no type is known that `{name}` can be"))
    };
    let mut entries = Vec::<Entry>::new();
    for (index, ty) in selection.types.iter().enumerate() {
        let outer = ty.item().map_or(&[][..], |item| &krate.items[item].generics.types);
        for Offer { function, is_special, .. } in &ty.functions {
            let is_overloaded =
                ty.functions.iter().filter(|other| other.function.name == function.name).count() > 1;
            let spelt = match unmet(function, outer) {
                _ if function.name == "clone" && !matches!(ty.role, Role::Object(_)) => continue,
                _ if *is_special => Err("it is there for some type arguments only".to_owned()),
                _ if is_overloaded => Err("several functions have this name".to_owned()),
                Some(cause) => Err(cause),
                None => Speller::spell(krate, selection, ty.item(), function),
            };
            entries.push(Entry { owner: Ok(index), function, spelt });
        }
    }
    for (item, function) in &selection.functions {
        entries.push(Entry {
            owner: Err(*item),
            function,
            spelt: Speller::spell(krate, selection, None, function),
        });
    }
    (stand_ins, entries)
}

pub(super) fn quoted(text: &str) -> String {
    Value::from(text).to_string()
}

fn list<'a>(texts: impl IntoIterator<Item = &'a String>) -> String {
    format!("[{}]", texts.into_iter().map(|text| quoted(text)).collect::<Vec<_>>().join(", "))
}

pub(super) fn key(text: &str) -> String {
    if text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') { text.to_owned() } else { quoted(text) }
}

impl Writer<'_> {
    fn line(&mut self, text: impl std::fmt::Display) {
        let _ = writeln!(self.text, "{text}");
    }

    /// Leaves out the types that no trace can make, and the calls that mention them.
    fn keep_reachable(&mut self) -> Result<(), String> {
        let types = &self.selection.types;
        self.is_made = vec![false; types.len()];
        for _ in 0..types.len() {
            for entry in self.entries.iter().filter(|entry| entry.spelt.is_ok()) {
                if self.selection.objects(entry.function).iter().all(|&ty| self.is_made[ty]) {
                    let made = entry
                        .function
                        .products()
                        .into_iter()
                        .filter_map(|item| self.selection.position(Some(item)));
                    made.for_each(|ty| self.is_made[ty] = true);
                }
            }
        }
        for hidden in (0..types.len()).filter(|&index| types[index].role == Role::Hidden) {
            self.is_made[hidden] =
                (0..types.len()).any(|ty| self.is_made[ty] && types[ty].references.contains(&hidden));
        }
        if !self.is_made.contains(&true) {
            let creators = self.entries.iter().filter(|entry| !entry.function.has_receiver());
            let reasons = creators.filter_map(|entry| {
                Some(format!("\n  `{}`: {}", entry.function.name, entry.spelt.as_ref().err()?))
            });
            return Err(format!(
                "found no way to make a `{}`; write the description by hand{}",
                types[0].name,
                reasons.collect::<String>()
            ));
        }
        for entry in &mut self.entries {
            let signature =
                entry.function.parameters.iter().map(|(_, ty)| ty).chain([&entry.function.result]);
            let mentioned =
                signature.flat_map(Node::paths).filter_map(|named| self.selection.position(named.item));
            if let (Some(ty), true) =
                (mentioned.chain(entry.owner.ok()).find(|&ty| !self.is_made[ty]), entry.spelt.is_ok())
            {
                entry.spelt = Err(format!("there is no way to make a `{}`", types[ty].name));
            }
        }
        Ok(())
    }

    fn header(
        &mut self,
        package: &Package,
        path: &Path,
        names: &[String],
        generics: &StandIns,
    ) -> Result<(), Error> {
        self.line("# Drafted by `dpi new`. It says what can be called and observed; `dpi mine` finds out what happens.");
        self.line(format_args!(
            "format = {FORMAT}\nname = {}\nsummary = {}",
            quoted(&package.name),
            quoted(&names.join(", "))
        ));
        let traits: BTreeSet<_> = self
            .selection
            .types
            .iter()
            .flat_map(|ty| &ty.functions)
            .filter_map(|offer| offer.of_trait)
            .collect();
        if !traits.is_empty() {
            let imports: String = traits
                .into_iter()
                .map(|item| format!("use {} as _;\n", self.krate.items[item].paths[0]))
                .collect();
            self.line(format_args!("prelude = '''\n{imports}'''"));
        }
        self.line(format_args!("\n[package]\nname = {}", quoted(&package.name)));
        match &package.version {
            Some(version) => self.line(format_args!("version = \"{version}\"")),
            None => self.line(format_args!(
                "path = {}",
                quoted(&relative(path.parent().unwrap_or(path), &package.folder)?)
            )),
        }
        let generics = || generics.iter().filter_map(|(name, stand_in)| Some((name, stand_in.as_ref()?)));
        let special: String = generics()
            .filter(|(_, (ty, _))| ty != "i32")
            .map(|(name, (ty, _))| format!("\n{} = {}", key(name), quoted(ty)))
            .collect();
        if !special.is_empty() {
            self.line(format_args!("\n[generics]{special}"));
        }
        let mut samples: Samples = self
            .entries
            .iter()
            .flat_map(|entry| &entry.spelt)
            .flat_map(|spelt| spelt.shared_samples.clone())
            .collect();
        samples.extend(generics().map(|(name, (_, values))| (name.clone(), values.clone())));
        if !samples.is_empty() {
            self.line("\n# Arguments, by type or parameter name. A rule is certain if it held for all of them, so add any that matter.\n[samples]");
            samples
                .iter()
                .for_each(|(name, values)| self.line(format_args!("{} = {}", key(name), list(values))));
        }
        Ok(())
    }

    fn ty(&mut self, index: usize) {
        let Self { krate, selection, .. } = *self;
        let ty = &selection.types[index];
        self.line(format_args!("\n[types.{}]", key(&ty.name)));
        if let Some((position, item)) = ty.item().map(|item| (item, &krate.items[item])) {
            let with = |lifetimes: Vec<String>, constants: usize| {
                let all =
                    [lifetimes, item.generics.types.clone(), vec![CONSTANT.to_owned(); constants]].concat();
                quoted(&if all.is_empty() {
                    item.paths[0].clone()
                } else {
                    format!("{}<{}>", item.paths[0], all.join(", "))
                })
            };
            self.line(format_args!("path = {}", with(item.generics.lifetimes.clone(), 0)));
            if item.generics.constants > 0 {
                self.line(format_args!(
                    "rust = {}",
                    with(vec!["'static".to_owned(); item.generics.lifetimes.len()], item.generics.constants)
                ));
            }
            let is_alias = |other: &&super::scan::Item| matches!(&other.kind, Kind::Alias(Node::Named(it)) if it.item == Some(position));
            let aliases: Vec<_> = item.paths[1..]
                .iter()
                .chain(krate.items.iter().filter(is_alias).flat_map(|it| &it.paths))
                .collect();
            if !aliases.is_empty() {
                self.line(format_args!("aliases = {}", list(aliases)));
            }
        }
        match ty.role {
            Role::Object(_) => {}
            Role::Key(_) => self.line("kind = \"key\""),
            Role::Copy(_) => self.line("kind = \"copy\""),
            Role::Hidden => self.line("kind = \"hidden\""),
        }
        for &target in ty.references.iter().filter(|&&target| self.is_made[target]).collect::<Vec<_>>() {
            self.line(format_args!(
                "references.{} = {}",
                key(&selection.reference_name(target)),
                quoted(&selection.types[target].name)
            ));
        }
        let predicates = Observer::new(krate, selection, &self.entries).predicates(index);
        predicates.iter().for_each(|predicate| self.line(predicate));
        let scope = selection.unused_name(&format!("{}Callback", ty.name));
        if self.calls(|entry| entry.owner == Ok(index), &scope) {
            self.line(format_args!("\n[types.{}]\nkind = \"scope\"", key(&scope)));
            self.line(format_args!(
                "references.{} = {{ to = {}, verb = \"runs inside\" }}",
                key(&selection.reference_name(index)),
                quoted(&ty.name)
            ));
        }
    }

    fn modules(&mut self) {
        let krate = self.krate;
        let modules = |entry: &Entry| {
            let item = &krate.items[entry.owner.err()?];
            let paths = item
                .paths
                .iter()
                .filter_map(|path| path.rsplit_once("::"))
                .filter(|(_, name)| *name == item.name);
            Some(paths.map(|(module, _)| module.to_owned()).collect::<Vec<_>>())
                .filter(|paths| !paths.is_empty())
        };
        let mut by_first = BTreeMap::new();
        for paths in self.entries.iter().filter_map(modules) {
            by_first.entry(paths[0].clone()).or_insert_with(BTreeSet::new).extend(paths.into_iter().skip(1));
        }
        for (first, aliases) in by_first {
            self.line(format_args!("\n[modules.{}]", key(&first)));
            if !aliases.is_empty() {
                self.line(format_args!("aliases = {}", list(&aliases)));
            }
            self.calls(|entry| modules(entry).is_some_and(|paths| paths[0] == first), "");
        }
    }

    /// Returns whether one of them runs its callback in `scope`.
    fn calls(&mut self, is_wanted: impl Fn(&Entry) -> bool, scope: &str) -> bool {
        let (mut lines, mut has_scope) = (String::new(), false);
        for Entry { function, spelt, owner } in self.entries.iter().filter(|entry| is_wanted(entry)) {
            let spelt = match spelt {
                Ok(spelt) => spelt,
                Err(cause) => {
                    let _ = writeln!(lines, "    # `{}` is left out: {cause}.", function.name);
                    continue;
                }
            };
            let call = quoted(&format!(
                "{}fn {}{}",
                if function.asynchronous { "async " } else { "" },
                function.name,
                spelt.signature
            ));
            let mut options: String = spelt
                .own_samples
                .iter()
                .map(|(name, values)| format!(", samples.{} = {}", key(name), list(values)))
                .collect();
            let is_shared = function.has_receiver()
                && matches!(function.parameters[0].1, Node::Reference { exclusive: false, .. });
            let creates =
                function.products().into_iter().any(|item| self.selection.position(Some(item)).is_some());
            if spelt.calls_back && owner.is_ok() && is_shared && !creates {
                has_scope = true;
                options += &format!(", scope = {}", quoted(scope));
            }
            let _ = if options.is_empty() {
                writeln!(lines, "    {call},")
            } else {
                writeln!(lines, "    {{ call = {call}{options} }},")
            };
        }
        if !lines.is_empty() {
            self.line(format_args!("calls = [\n{lines}]"));
        }
        has_scope
    }
}

/// The path from one folder, which need not exist yet, to another.
fn relative(from: &Path, to: &Path) -> Result<String, Error> {
    let real = |path: &Path| {
        let path =
            std::path::absolute(Path::new(".").join(path)).map_err(|error| Error::in_file(path, error))?;
        let known = path
            .ancestors()
            .find_map(|known| Some(known.canonicalize().ok()?.join(path.strip_prefix(known).ok()?)));
        Ok::<_, Error>(known.unwrap_or(path))
    };
    let (from, to) = (real(from)?, real(to)?);
    let shared = from.components().zip(to.components()).take_while(|(left, right)| left == right).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    let parts: Vec<_> =
        up.chain(to.components().skip(shared)).map(|part| part.as_os_str().to_string_lossy()).collect();
    Ok(match shared {
        0 => to.to_string_lossy().into_owned(),
        _ if parts.is_empty() => ".".to_owned(),
        _ => parts.join("/"),
    })
}
