//! A model.toml with `language = "java"`, and the signature that it stands for.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use dpi_engine::signature::{self, Access, ClassId, Parameter, Signature};
use indexmap::IndexMap;
use serde::Deserialize;
use toml::Spanned;

use super::Error;
use crate::description::Limits;
use crate::error::line_at;

/// Text that remembers its place in the description.
pub(super) type Text = Spanned<String>;

/// An observation holds an object's predicates as the bits of a `u16`.
const MOST_PREDICATES: usize = u16::BITS as usize;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct File {
    #[serde(rename = "format")]
    _format: u32,
    language: Text,
    name: String,
    summary: String,
    #[serde(default)]
    pub imports: Vec<Text>,
    #[serde(default)]
    pub opens: Vec<String>,
    #[serde(default)]
    pub jvm_options: Vec<String>,
    pub prelude: Option<Text>,
    pub setup: Option<Text>,
    pub reset: Option<Text>,
    #[serde(default)]
    pub library: Library,
    #[serde(default)]
    mining: Limits,
    #[serde(rename = "class")]
    pub classes: Vec<Class>,
    #[serde(rename = "operation")]
    pub operations: Vec<Operation>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Library {
    pub name: Option<String>,
    pub class_path: Vec<PathBuf>,
    pub version: Option<Text>,
    pub install: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Class {
    name: Text,
    #[serde(rename = "type")]
    java_type: Option<Text>,
    pub dispose: Option<Text>,
    #[serde(default, rename = "predicate")]
    pub predicates: Vec<Predicate>,
    #[serde(default, rename = "reference")]
    pub references: Vec<Reference>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Predicate {
    name: Text,
    pub test: Text,
    #[serde(rename = "is")]
    when_true: Option<String>,
    #[serde(rename = "otherwise")]
    when_false: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Reference {
    name: Text,
    #[serde(rename = "to")]
    target: Text,
    pub test: Text,
    verb: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Operation {
    owner: Text,
    name: Text,
    #[serde(default, rename = "static")]
    is_static: bool,
    /// The objects besides the callee: a variable's name, and its class.
    #[serde(default)]
    pub parameters: IndexMap<String, Text>,
    #[serde(default)]
    pub samples: Vec<Text>,
    pub call: Text,
    creates: Option<Text>,
    #[serde(default)]
    pub value_matters: bool,
}

impl Class {
    pub(super) fn java_type(&self) -> &Text {
        self.java_type.as_ref().unwrap_or(&self.name)
    }
}

/// A description whose names all resolve.
#[derive(Debug)]
pub struct Description {
    pub(super) path: PathBuf,
    text: String,
    pub(super) file: File,
    signature: Signature,
}

impl Description {
    /// `path` is where `text` was read from, for errors and for relative class path entries.
    pub fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        let file = toml::from_str(text).map_err(|error| match error.span() {
            Some(span) => Error::at_line(path, line_at(text, span.start), error.message()),
            None => Error::in_file(path, error.message()),
        })?;
        let mut description =
            Self { path: path.to_owned(), text: text.to_owned(), file, signature: Signature::default() };
        description.signature = description.resolve()?;
        Ok(description)
    }

    pub fn name(&self) -> &str {
        &self.file.name
    }

    pub fn summary(&self) -> &str {
        &self.file.summary
    }

    pub(crate) fn limits(&self) -> Limits {
        self.file.mining
    }

    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// The line of the description on which the content of `text` begins.
    pub(super) fn line_of(&self, text: &Text) -> usize {
        let written = &self.text[text.span()];
        // TOML drops a line end that follows the opening quotes.
        let below = written.trim_start_matches(['"', '\'']).starts_with(['\r', '\n']);
        line_at(&self.text, text.span().start) + usize::from(below)
    }

    fn error(&self, place: &Text, cause: impl Display) -> Error {
        Error::at_line(&self.path, self.line_of(place), cause)
    }

    fn resolve(&self) -> Result<Signature, Error> {
        let File { language, classes, operations, .. } = &self.file;
        if language.as_ref() != "java" {
            return Err(self.error(language, "expected `language = \"java\"`"));
        }
        self.require_unique("class", classes.iter().map(|class| (&class.name, &class.name)))?;
        let full_name = |operation: &Operation| format!("{}.{}", operation.owner, operation.name);
        self.require_unique("operation", operations.iter().map(|each| (full_name(each), &each.name)))?;
        let signature = Signature {
            classes: classes.iter().map(|class| self.class(class)).collect::<Result<_, _>>()?,
            operations: operations.iter().map(|each| self.operation(each)).collect::<Result<_, _>>()?,
        };
        if !signature.operations.iter().any(|each| each.parameters.is_empty() && !each.results.is_empty()) {
            let cause = "no trace can begin: add an operation with `static = true` that `creates` an object";
            return Err(Error::in_file(&self.path, cause));
        }
        Ok(signature)
    }

    fn class(&self, class: &Class) -> Result<signature::Class, Error> {
        if let Some(extra) = class.predicates.get(MOST_PREDICATES) {
            return Err(self.error(&extra.name, format!("a class has at most {MOST_PREDICATES} predicates")));
        }
        self.require_unique("predicate", class.predicates.iter().map(|each| (&each.name, &each.name)))?;
        self.require_unique("reference", class.references.iter().map(|each| (&each.name, &each.name)))?;
        let predicate = |Predicate { name, when_true, when_false, .. }: &Predicate| signature::Predicate {
            name: name.to_string(),
            when_true: when_true.clone().unwrap_or_else(|| name.to_string()),
            when_false: when_false.clone().unwrap_or_else(|| format!("not {name}")),
            hazard: false,
        };
        let own_id = self.class_id(&class.name)?;
        let reference = |Reference { name, target, verb, .. }: &Reference| {
            let id = self.class_id(target)?;
            // The simplest rule that leaves references no cycle.
            if id >= own_id {
                return Err(
                    self.error(target, format!("`{target}` must be declared before `{}`", class.name))
                );
            }
            let verb = verb.as_deref().unwrap_or("belongs to").to_owned();
            Ok(signature::Reference { name: name.to_string(), target: id, verb })
        };
        Ok(signature::Class {
            name: class.name.to_string(),
            predicates: class.predicates.iter().map(predicate).collect(),
            references: class.references.iter().map(reference).collect::<Result<_, _>>()?,
        })
    }

    fn operation(&self, operation: &Operation) -> Result<signature::Operation, Error> {
        let Operation { owner, name, is_static, parameters, samples, creates, .. } = operation;
        if creates.is_some() && operation.value_matters {
            return Err(self.error(name, "an operation cannot have both `creates` and `value-matters`"));
        }
        let classes = (!is_static).then_some(owner).into_iter().chain(parameters.values());
        let parameter = |class| Ok(Parameter { class: self.class_id(class)?, access: Access::Shared });
        Ok(signature::Operation {
            owner: owner.to_string(),
            name: name.to_string(),
            has_callee: !is_static,
            parameters: classes.map(parameter).collect::<Result<_, Error>>()?,
            results: creates.iter().map(|class| self.class_id(class)).collect::<Result<_, _>>()?,
            samples: samples.len().max(1).try_into().map_err(|_| self.error(name, "too many samples"))?,
            environment: false,
        })
    }

    fn class_id(&self, name: &Text) -> Result<ClassId, Error> {
        let names = || self.file.classes.iter().map(|class| class.name.get_ref().as_str());
        (0..=u16::MAX)
            .zip(names())
            .find(|(_, known)| known == name.get_ref())
            .map(|(id, _)| ClassId(id))
            .ok_or_else(|| {
                let known = names().collect::<Vec<_>>().join(", ");
                self.error(name, format!("there is no class `{name}`; the classes are {known}"))
            })
    }

    fn require_unique<'a>(
        &self,
        kind: &str,
        names: impl Iterator<Item = (impl Display, &'a Text)>,
    ) -> Result<(), Error> {
        let mut seen = BTreeSet::new();
        for (name, place) in names {
            if !seen.insert(name.to_string()) {
                return Err(self.error(place, format!("the {kind} `{name}` is declared twice")));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = r#"format = 1
language = "java"
name = "queues"
summary = "Queues"
[[class]]
name = "Queue"
predicate = [{ name = "empty", test = "self.isEmpty()" }]
[[class]]
name = "Cursor"
reference = [{ name = "queue", to = "Queue", test = "true" }]
[[operation]]
owner = "Queues"
name = "make"
static = true
creates = "Queue"
call = "Queues.make()"
[[operation]]
owner = "Cursor"
name = "drain"
parameters = { into = "Queue" }
samples = ["1", "2"]
call = "self.drain(into, value)"
"#;

    fn parse(text: &str) -> Result<Description, Error> {
        Description::parse(Path::new("model.toml"), text)
    }

    #[test]
    fn the_callee_is_the_first_parameter() {
        let description = parse(TEXT).unwrap();
        let drain = &description.signature().operations[1];
        let classes: Vec<_> = drain.parameters.iter().map(|parameter| parameter.class.0).collect();
        assert_eq!((drain.has_callee, classes, drain.samples), (true, vec![1, 0], 2));
        assert_eq!(description.signature().classes[0].predicates[0].when_false, "not empty");
    }

    #[test]
    fn mistakes_are_reported_with_their_line() {
        for (right, wrong, expected) in [
            (
                r#"into = "Queue""#,
                r#"into = "Q""#,
                ":20: there is no class `Q`; the classes are Queue, Cursor",
            ),
            (r#"to = "Queue""#, r#"to = "Cursor""#, ":10: `Cursor` must be declared before `Cursor`"),
            (r#"name = "Cursor""#, r#"name = "Queue""#, ":9: the class `Queue` is declared twice"),
            ("samples", "sample", ":21: unknown field `sample`"),
            (r#"creates = "Queue""#, "", ": no trace can begin"),
        ] {
            let error = parse(&TEXT.replace(right, wrong)).unwrap_err().to_string();
            assert!(error.starts_with(&format!("model.toml{expected}")), "{error}");
        }
    }
}
