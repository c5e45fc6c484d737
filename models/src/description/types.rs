//! Resolves the `[types]` of a description, all but their calls.

use dpi_checker::binding::{DerefTarget, TypeKind};
use dpi_engine::signature::{self, ClassId};

use super::declaration::Head;
use super::file::{File, Kind, PredicateEntry, Text, TypeEntry, in_full};
use super::{Document, Predicate, Probe, Reference, Snippet, Test, Type};
use crate::Error;

pub(super) fn resolve(document: &Document, file: &File) -> Result<Vec<Type>, Error> {
    let mut classes = (0..=u16::MAX).map(ClassId);
    let mut types = Vec::new();
    for (name, entry) in &file.types {
        let class = if entry.kind == Kind::Stateless { None } else { classes.next() };
        types.push(outline(document, name, entry, class)?);
    }
    for (index, entry) in file.types.values().enumerate() {
        types[index].references = references(document, &types, index, entry)?;
        types[index].deref =
            entry.deref.as_ref().map(|text| deref(document, &types[index], text)).transpose()?;
    }
    for (index, ty) in types.iter().enumerate() {
        if ty.references.iter().any(|reference| reaches(&types, reference.target, index)) {
            return Err(
                document.error(ty.line, format_args!("the references of `{}` lead back to it", ty.name))
            );
        }
    }
    Ok(types)
}

/// Whether `from` is `to`, or references lead there.
pub(super) fn reaches(types: &[Type], from: usize, to: usize) -> bool {
    let (mut seen, mut pending) = (vec![false; types.len()], vec![from]);
    while let Some(ty) = pending.pop() {
        if !std::mem::replace(&mut seen[ty], true) {
            pending.extend(types[ty].references.iter().map(|reference| reference.target));
        }
    }
    seen[to]
}

/// The type with state that `name` names.
pub(super) fn find_class(document: &Document, types: &[Type], name: &Text) -> Result<usize, Error> {
    match types.iter().position(|ty| ty.name == *name.get_ref()) {
        Some(ty) if types[ty].class.is_some() => Ok(ty),
        Some(_) => Err(document.error_at(name, format_args!("`{name}` is stateless, so it has no objects"))),
        None => Err(document.error_at(name, format_args!("`{name}` is not one of the description's types"))),
    }
}

pub(super) fn head(document: &Document, text: &Text) -> Result<Head, Error> {
    Head::parse(text.get_ref()).map_err(|cause| document.error_at(text, cause))
}

fn identifier(document: &Document, name: &Text) -> Result<String, Error> {
    let text = name.get_ref();
    if text.starts_with(char::is_alphabetic) && text.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return Ok(text.clone());
    }
    Err(document.error_at(name, format_args!("{text:?} is not a name of letters, digits and `_`")))
}

fn outline(
    document: &Document,
    name: &Text,
    entry: &TypeEntry,
    class: Option<ClassId>,
) -> Result<Type, Error> {
    let line = document.line(name);
    let Head { path, lifetimes, generics } =
        entry.path.as_ref().map(|path| head(document, path)).transpose()?.unwrap_or_default();
    let mut paths = Vec::from_iter(path.contains("::").then(|| path.clone()));
    for alias in &entry.aliases {
        paths.push(head(document, alias)?.path);
    }
    let kind = match entry.kind {
        Kind::Object | Kind::Stateless => TypeKind::Object,
        Kind::Copy => TypeKind::Copy,
        Kind::Key => TypeKind::Key,
        Kind::Global => TypeKind::Global,
        Kind::ThreadGlobal => TypeKind::ThreadGlobal,
        Kind::Scope => TypeKind::Scope,
        Kind::Hidden => TypeKind::Hidden,
    };
    let needs_value = matches!(entry.kind, Kind::Object | Kind::Copy | Kind::Key);
    let rust = match (document.optional(&entry.rust)?, &entry.path) {
        (Some(_), _) if entry.kind == Kind::Scope => {
            return Err(document.error(line, "a scope has no `rust` type"));
        }
        (Some(rust), _) => rust,
        (None, Some(written)) if path.contains("::") && (needs_value || class.is_none()) => {
            let arguments: Vec<_> =
                lifetimes.iter().map(|_| "'static").chain(generics.iter().map(String::as_str)).collect();
            let brackets =
                if arguments.is_empty() { String::new() } else { format!("<{}>", arguments.join(", ")) };
            Snippet::generated(&format!("{path}{brackets}"), document.line(written))
        }
        (None, _) if needs_value => {
            let cause =
                format_args!("`{name}` needs its full `path`, or the `rust` type that the harness stores");
            return Err(document.error(line, cause));
        }
        (None, _) => Snippet::generated("()", line),
    };
    if let Some(content) = entry.content.as_ref().filter(|content| !generics.contains(content.get_ref())) {
        return Err(document
            .error_at(content, format_args!("`{content}` is no type parameter in the `path` of `{name}`")));
    }
    if class.is_none()
        && !(entry.predicates.is_empty() && entry.references.is_empty() && entry.element.is_none())
    {
        return Err(document
            .error(line, format_args!("`{name}` is stateless, so it has no predicates or references")));
    }
    let mut predicates = Vec::new();
    if entry.element.is_some() {
        predicates.push(implicit("valid", "valid", "stale", Test::Valid));
        predicates.push(implicit("reassigned", "given out again for another element", "", Test::Reassigned));
    }
    for (name, entry) in &entry.predicates {
        predicates.push(predicate(document, name, &in_full(entry))?);
    }
    Ok(Type {
        name: identifier(document, name)?,
        line,
        paths,
        class,
        kind,
        versions: entry.versions.clone(),
        lifetimes,
        generics,
        rust,
        value: document.optional(&entry.value)?,
        pointer: None,
        content: entry.content.as_ref().map(|content| content.get_ref().clone()),
        deref: None,
        concurrent: entry.concurrent,
        other_methods: entry.other_methods,
        element: document.optional(&entry.element)?,
        predicates,
        references: Vec::new(),
    })
}

pub(super) fn implicit(name: &str, when_true: &str, when_false: &str, test: Test) -> Predicate {
    let [name, when_true, when_false] = [name, when_true, when_false].map(str::to_owned);
    Predicate { wording: signature::Predicate { name, when_true, when_false, hazard: false }, test }
}

fn predicate(document: &Document, key: &Text, entry: &PredicateEntry) -> Result<Predicate, Error> {
    let name = identifier(document, key)?;
    if name == "dropped" {
        return Err(document
            .error_at(key, "the predicate `dropped` is added where it is needed; choose another name"));
    }
    let probe = |call: &Text, succeeds| {
        Ok::<_, Error>(Test::Probe(Probe {
            call: document.snippet(call)?,
            succeeds,
            with: entry.with.clone(),
        }))
    };
    let test = match (&entry.test, &entry.fails, &entry.succeeds, &entry.with) {
        (Some(test), None, None, None) => Test::Snippet(document.snippet(test)?),
        (None, Some(call), None, _) => probe(call, false)?,
        (None, None, Some(call), _) => probe(call, true)?,
        _ => {
            let cause = "a predicate has one of `test`, `succeeds` and `fails`; `test` takes no `with`";
            return Err(document.error_at(key, cause));
        }
    };
    let when_true = entry.is.clone().unwrap_or_else(|| name.replace('_', " "));
    let when_false = entry.otherwise.clone().unwrap_or_else(|| format!("not {when_true}"));
    Ok(Predicate {
        wording: signature::Predicate { name, when_true, when_false, hazard: entry.hazard },
        test,
    })
}

fn references(
    document: &Document,
    types: &[Type],
    of: usize,
    entry: &TypeEntry,
) -> Result<Vec<Reference>, Error> {
    let borrows = !types[of].lifetimes.is_empty();
    let reference = |(name, entry)| {
        let entry: super::file::ReferenceEntry = in_full(entry);
        Ok(Reference {
            name: identifier(document, name)?,
            target: find_class(document, types, &entry.to)?,
            verb: entry.verb.unwrap_or_else(|| if borrows { "borrows" } else { "belongs to" }.to_owned()),
            test: document.optional(&entry.test)?,
        })
    };
    entry.references.iter().map(reference).collect()
}

/// `T`, `reference.T` or `reference`.
fn deref(document: &Document, ty: &Type, text: &Text) -> Result<DerefTarget, Error> {
    let is_reference = |name: &str| ty.references.iter().any(|reference| reference.name == name);
    let is_generic = |name: &str| ty.generics.iter().any(|generic| generic == name);
    let written = text.get_ref();
    match written.split_once('.') {
        Some((through, generic)) if is_reference(through) && is_generic(generic) => {
            Ok(DerefTarget::Content { generic: generic.to_owned(), through: Some(through.to_owned()) })
        }
        None if is_generic(written) => Ok(DerefTarget::Content { generic: written.clone(), through: None }),
        None if is_reference(written) => Ok(DerefTarget::Object { through: written.clone() }),
        _ => Err(document.error_at(
            text,
            format_args!(
                "`deref` is a type parameter of `{}`, one of its references, or `reference.T`",
                ty.name
            ),
        )),
    }
}
