//! Resolves the calls of a description: their roles, their samples, and the calls that go without saying.

use dpi_checker::binding::{RoleSource, TypeIndex, TypeKind};
use dpi_engine::signature::{Access, OperationId};

use super::declaration::{Declaration, Names};
use super::file::{self, CallEntry, File, Text, in_full};
use super::samples::Sampler;
use super::{
    Call, Description, Document, Form, Owner, Parameter, Role, Snippet, Ty, Type, provenance, types,
};
use crate::Error;

/// Keeps every index of a parameter or a result within a byte.
const LONGEST_SIGNATURE: usize = 200;

pub(super) fn resolve(document: &Document, file: &File, description: &mut Description) -> Result<(), Error> {
    for (name, ty) in &file.generics {
        description.generics.insert(name.clone(), document.snippet(ty)?);
    }
    for ty in &description.types {
        for name in &ty.generics {
            description.generics.entry(name.clone()).or_insert_with(|| Snippet::generated("i32", ty.line));
        }
    }
    let mut entries = Vec::new();
    for (index, (name, entry)) in file.types.iter().enumerate() {
        let written = entry.calls.iter().map(|call| (call.span(), in_full(call)));
        let implied = implied(&description.types[index], name).map(|call| (name.span(), call));
        entries.extend(written.map(|(span, call)| (Owner::Type(index), span, call, false)));
        entries.extend(implied.map(|(span, call)| (Owner::Type(index), span, call, true)));
    }
    for (path, entry) in &file.modules {
        let paths =
            [path].into_iter().chain(&entry.aliases).map(|path| Ok(types::head(document, path)?.path));
        let owner = Owner::Module(paths.collect::<Result<_, Error>>()?);
        entries.extend(entry.calls.iter().map(|call| (owner.clone(), call.span(), in_full(call), false)));
    }

    let mut operations = (0..=u16::MAX).map(OperationId);
    for (owner, span, entry, is_implied) in entries {
        let resolver = Resolver { document, file, description, owner, line: document.line_at(span.start) };
        for mut call in resolver.calls(&entry)? {
            let owner = description.owner_name(&call.owner);
            let is_same = |other: &Call| {
                (other.name == call.name || is_implied && other.function == call.function)
                    && description.owner_name(&other.owner) == owner
            };
            match description.calls.iter().find(|other| is_same(other)) {
                Some(_) if is_implied => continue,
                Some(Call { line, name, .. }) => {
                    let cause =
                        format_args!("`{owner}::{name}` is also on line {line}; give one of them a `name`");
                    return Err(document.error(call.line, cause));
                }
                None => {}
            }
            if !(call.roles.is_empty() && call.created.is_empty()) {
                call.operation = operations.next();
            }
            description.calls.push(call);
        }
    }
    Ok(())
}

/// The call that a type has by its kind: the end of an object or a scope, the start of a global.
fn implied(ty: &Type, name: &Text) -> Option<CallEntry> {
    let text = |content: &str| Some(file::text(name.span(), content));
    if ty.is(TypeKind::Object) || ty.is(TypeKind::Scope) {
        return Some(CallEntry { call: text("fn drop(self)"), ..CallEntry::default() });
    }
    let value = ty.value.as_ref().map_or("Default::default()", Snippet::text);
    let run = Some(toml::Spanned::new(name.span(), file::Several::One(value.to_owned())));
    ty.is_global().then(|| CallEntry {
        call: text("fn start() -> Self"),
        run,
        environment: true,
        ..CallEntry::default()
    })
}

struct Resolver<'a> {
    document: &'a Document<'a>,
    file: &'a File,
    description: &'a Description,
    owner: Owner,
    line: usize,
}

impl Resolver<'_> {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.document.error(self.line, cause)
    }

    /// One for each name in the signature.
    fn calls(&self, entry: &CallEntry) -> Result<Vec<Call>, Error> {
        let text =
            entry.call.as_ref().ok_or_else(|| self.error("this table needs a `call`: the signature"))?;
        let generics: Vec<_> = self.description.generics.keys().cloned().collect();
        let owner = if let Owner::Type(ty) = self.owner { Some(ty) } else { None };
        let names = Names { types: &self.description.types, generics: &generics, owner };
        let declaration = Declaration::parse(text.get_ref(), &names)
            .map_err(|cause| self.document.error_at(text, cause))?;
        if declaration.parameters.len()
            + entry.globals.len()
            + entry.creates.len()
            + declaration.result.parts().len()
            > LONGEST_SIGNATURE
        {
            return Err(self.error("this signature is too long"));
        }
        if entry.attribute && (owner.is_some() || entry.run.is_none() || entry.scope.is_none()) {
            return Err(self.error("an `attribute` belongs to a module, and needs a `scope` and a `run`"));
        }
        declaration
            .names
            .iter()
            .map(|function| self.call(entry, &declaration, function, self.document.line(text)))
            .collect()
    }

    fn call(
        &self,
        entry: &CallEntry,
        declaration: &Declaration,
        function: &str,
        line: usize,
    ) -> Result<Call, Error> {
        let named = |text: &Text| file::text(text.span(), &text.get_ref().replace("$name", function));
        let snippet = |text: &Option<Text>| self.document.optional(&text.as_ref().map(named));
        let name = match &entry.name {
            Some(name) => named(name).into_inner(),
            None => operation_name(function, &declaration.parameters),
        };
        if !super::is_plain(name.trim_start_matches('_')) {
            return Err(self.error(format_args!("{name:?} cannot name an operation")));
        }
        let mut call = Call {
            line,
            owner: self.owner.clone(),
            function: function.to_owned(),
            name,
            operation: None,
            versions: entry.versions.clone(),
            asynchronous: declaration.asynchronous,
            has_receiver: declaration.has_receiver,
            environment: entry.environment,
            attribute: entry.attribute,
            parameters: declaration.parameters.clone(),
            result: declaration.result.clone(),
            roles: self.roles(entry, &declaration.parameters)?,
            created: Vec::new(),
            samples: Vec::new(),
            twin: snippet(&entry.twin)?.map(call_on_self),
            when: snippet(&entry.when)?,
            error: snippet(&entry.error)?,
            client: snippet(&entry.client)?,
        };
        let of_kind = |name: &Text, kind, word: &str| {
            let ty = types::find_class(self.document, &self.description.types, name)?;
            let cause = format!("`{name}` is not of the kind \"{word}\"");
            if self.description.types[ty].is(kind) {
                Ok(ty)
            } else {
                Err(self.document.error_at(name, cause))
            }
        };
        let scope = entry.scope.as_ref().map(|name| of_kind(name, TypeKind::Scope, "scope")).transpose()?;
        let beside = |name| {
            of_kind(name, TypeKind::Key, "key")
                .or_else(|_| of_kind(name, TypeKind::Hidden, "hidden\" or \"key"))
        };
        let beside = entry.creates.iter().map(beside).collect::<Result<Vec<_>, _>>()?;
        provenance::find_created(&self.description.types, &mut call, scope, &beside)
            .map_err(|cause| self.error(cause))?;

        let runs = entry.run.iter().flat_map(file::each).map(|run| self.document.snippet(&named(&run)));
        let runs = runs.collect::<Result<Vec<_>, _>>()?;
        let sampler = Sampler {
            document: self.document,
            description: self.description,
            own: &entry.samples,
            shared: &self.file.samples,
            call: &call,
            enters_scope: scope.is_some(),
        };
        call.samples = sampler.samples(runs)?;
        Ok(call)
    }

    fn roles(&self, entry: &CallEntry, parameters: &[Parameter]) -> Result<Vec<Role>, Error> {
        let types = &self.description.types;
        let mut roles = Vec::new();
        for (index, parameter) in (0..=u8::MAX).zip(parameters) {
            let Some(ty) = parameter.ty.declared().filter(|&ty| types[ty].class.is_some()) else { continue };
            if types[ty].is(TypeKind::Hidden) && !entry.environment {
                let name = &types[ty].name;
                return Err(
                    self.error(format_args!("`{name}` is hidden, so only the environment can take it"))
                );
            }
            roles.push(Role {
                ty,
                access: access(&types[ty], &parameter.ty),
                source: RoleSource::Argument(index),
            });
        }
        for name in &entry.globals {
            let ty = types::find_class(self.document, types, name)?;
            let index = u16::try_from(ty).ok().filter(|_| types[ty].is_global());
            let index = index
                .ok_or_else(|| self.document.error_at(name, format_args!("`{name}` is not a global")))?;
            roles.push(Role { ty, access: Access::Shared, source: RoleSource::Global(TypeIndex(index)) });
        }
        Ok(roles)
    }
}

fn access(ty: &Type, written: &Ty) -> Access {
    match written.form {
        Form::Reference { exclusive: true, .. } => Access::Exclusive,
        Form::Reference { .. } => Access::Shared,
        _ if ty.is_copied() || written.counted().is_some() => Access::Shared,
        _ => Access::Owned,
    }
}

/// `bounded(usize = 0)` is `bounded_0`, and `stdin(_ = Stdio::piped())` is `stdin_piped`.
fn operation_name(function: &str, parameters: &[Parameter]) -> String {
    let constants = parameters.iter().filter_map(|parameter| parameter.equals.as_deref());
    let last_words = constants
        .filter_map(|text| text.rsplit(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty()));
    let words =
        [function.trim_start_matches("r#").to_owned()].into_iter().chain(last_words.map(str::to_lowercase));
    words.collect::<Vec<_>>().join("_")
}

/// A twin that is only a method's name is that method's call.
fn call_on_self(twin: Snippet) -> Snippet {
    let is_name = twin.words().eq([twin.text()]) && !matches!(twin.text(), "true" | "false");
    if is_name { Snippet::generated(&format!("self.{}()", twin.text()), twin.line) } else { twin }
}
