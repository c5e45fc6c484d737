//! The arguments that are no objects: those that the description gives, or else ones that fit the type.

use super::file::{self, Samples};
use super::{Call, Description, Document, Form, Parameter, Sample, Snippet, Ty};
use crate::Error;

/// Up to this many, every combination of a call's arguments is a sample. Beyond it they vary together.
const MOST_COMBINATIONS: usize = 8;

pub(crate) const INTEGERS: [&str; 12] =
    ["i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize"];

pub(super) struct Sampler<'a> {
    pub document: &'a Document<'a>,
    pub description: &'a Description,
    /// The call's samples, and the whole description's.
    pub own: &'a Samples,
    pub shared: &'a Samples,
    pub call: &'a Call,
    pub enters_scope: bool,
}

impl Sampler<'_> {
    pub(super) fn samples(&self, runs: Vec<Snippet>) -> Result<Vec<Sample>, Error> {
        self.check_keys()?;
        let mut choices = Vec::new();
        for (index, parameter) in self.call.parameters.iter().enumerate() {
            let is_role = self.call.role_of(index).is_some();
            choices.push(if is_role { Vec::new() } else { self.of_parameter(parameter)? });
        }
        let runs = if runs.is_empty() { vec![None] } else { runs.into_iter().map(Some).collect() };
        let mut samples = Vec::new();
        for run in runs {
            // An argument that `run` does not use makes no difference to it.
            let count = |(choice, parameter): (&Vec<Snippet>, &Parameter)| {
                let is_used = |run: &Snippet| parameter.name.as_ref().is_some_and(|name| run.mentions(name));
                if run.as_ref().is_none_or(is_used) { choice.len().max(1) } else { 1 }
            };
            let counts: Vec<_> = choices.iter().zip(&self.call.parameters).map(count).collect();
            for picks in combinations(&counts) {
                let arguments = choices.iter().zip(picks).map(|(choice, pick)| choice.get(pick).cloned());
                samples.push(Sample { run: run.clone(), arguments: arguments.collect() });
            }
        }
        Ok(samples)
    }

    fn check_keys(&self) -> Result<(), Error> {
        let is_known = |key: &str| {
            self.call.parameters.iter().any(|parameter| {
                parameter.name.as_deref() == Some(key)
                    || parameter.ty.parts().iter().any(|part| is_for(key, &part.text))
            })
        };
        match self.own.keys().find(|key| !is_known(key.get_ref())) {
            Some(key) => {
                Err(self.document.error_at(key, format_args!("the call has no parameter or type `{key}`")))
            }
            None => Ok(()),
        }
    }

    fn given(&self, text: &str) -> Result<Option<Vec<Snippet>>, Error> {
        let entry = self.own.iter().chain(self.shared).find(|(key, _)| is_for(key.get_ref(), text));
        let snippets =
            |(_, several)| file::each(several).iter().map(|text| self.document.snippet(text)).collect();
        entry.map(snippets).transpose()
    }

    fn of_parameter(&self, parameter: &Parameter) -> Result<Vec<Snippet>, Error> {
        if let Some(constant) = &parameter.equals {
            return Ok(vec![Snippet::generated(constant, self.call.line)]);
        }
        match parameter.name.as_deref().map(|name| self.given(name)).transpose()?.flatten() {
            Some(given) => Ok(given),
            None => self.of_type(&parameter.ty),
        }
    }

    fn of_type(&self, ty: &Ty) -> Result<Vec<Snippet>, Error> {
        if let Some(given) = self.given(&ty.text)? {
            return Ok(given);
        }
        let around = |before: &str, inner: &Ty, after: &str| {
            let wrap =
                |inner: Snippet| Snippet::generated(&format!("{before}{}{after}", inner.text()), inner.line);
            Ok::<Vec<_>, Error>(self.of_type(inner)?.into_iter().map(wrap).collect())
        };
        let just = |texts: &[&str]| {
            texts.iter().map(|text| Snippet::generated(text, self.call.line)).collect::<Vec<_>>()
        };
        Ok(match &ty.form {
            Form::Bool => just(&["true", "false"]),
            Form::Generic(name) => just(&[&self.of_generic(name)]),
            Form::Declared { ty, .. } => self
                .given(&self.description.types[*ty].name)?
                .unwrap_or_else(|| just(&["Default::default()"])),
            Form::Reference { target, .. } if target.text == "str" => just(&[r#""a""#]),
            Form::Reference { target, .. } if is_named(target, "Path") => {
                just(&[r#"std::path::Path::new("a")"#])
            }
            Form::Reference { exclusive, target, .. } => {
                around(if *exclusive { "&mut " } else { "&" }, target, "")?
            }
            Form::Pointer(pointer, inner) => around(&format!("{}::new(", pointer.path()), inner, ")")?,
            Form::Option(inner) => [around("Some(", inner, ")")?, just(&["None"])].concat(),
            Form::Result(inner, _) => around("Ok(", inner, ")")?,
            Form::Slice(inner) => around("[", inner, "]")?,
            Form::Tuple(parts) => {
                let parts = parts.iter().map(|part| self.first(part)).collect::<Result<Vec<_>, _>>()?;
                just(&[&tuple(&parts)])
            }
            Form::Callback { .. } => just(&[&self.callback(ty, None, self.enters_scope)?]),
            Form::Foreign { name, arguments } => match (name.as_str(), &arguments[..]) {
                ("Vec" | "impl IntoIterator", [inner, ..]) => around("vec![", inner, "]")?,
                ("impl Iterator", [inner]) => around("std::iter::once(", inner, ")")?,
                ("impl Into" | "impl AsRef" | "impl Borrow", [inner]) => self.of_type(inner)?,
                _ => just(&[of_foreign(name)]),
            },
            Form::Opaque => just(&["Default::default()"]),
        })
    }

    fn first(&self, ty: &Ty) -> Result<String, Error> {
        Ok(self.of_type(ty)?.first().map(|snippet| snippet.text().to_owned()).unwrap_or_default())
    }

    /// Values differ where they can, so that one element can be told from another.
    fn of_generic(&self, name: &str) -> String {
        match self.description.generics.get(name).map_or("i32", Snippet::text) {
            "i32" => "fresh()".to_owned(),
            "String" => "fresh().to_string()".to_owned(),
            integer if INTEGERS.contains(&integer) => format!("(fresh() as {integer})"),
            "&'static str" => r#""a""#.to_owned(),
            _ => format!("{name}::default()"),
        }
    }

    /// A closure or future, or what one gives. A reference that it must give is the one that it was `given`.
    fn callback(&self, ty: &Ty, given: Option<&str>, enters: bool) -> Result<String, Error> {
        let value = match (&ty.form, given) {
            (Form::Callback { parameters: None, result, .. }, _) => {
                let body = self.callback(result, given, enters)?;
                return Ok(if body.starts_with('{') {
                    format!("async {body}")
                } else {
                    format!("async {{ {body} }}")
                });
            }
            (Form::Callback { parameters: Some(parameters), result, .. }, _) => {
                let is_reference = |ty: &Ty| matches!(ty.form, Form::Reference { .. });
                let lent = parameters
                    .iter()
                    .position(is_reference)
                    .filter(|_| result.parts().into_iter().any(is_reference));
                let names: Vec<_> = (0..parameters.len())
                    .map(|index| if Some(index) == lent { "value" } else { "_" })
                    .collect();
                return Ok(format!(
                    "|{}| {}",
                    names.join(", "),
                    self.callback(result, lent.map(|_| "value"), enters)?
                ));
            }
            (Form::Reference { .. }, Some(given)) => given.to_owned(),
            (Form::Option(inner), Some(_)) => format!("Some({})", self.callback(inner, given, false)?),
            (Form::Result(inner, error), _) => {
                let is_open = error.as_ref().is_none_or(|error| matches!(error.form, Form::Generic(_)));
                format!(
                    "Ok{}({})",
                    if is_open { "::<_, ()>" } else { "" },
                    self.callback(inner, given, false)?
                )
            }
            (Form::Tuple(parts), _) => tuple(
                &parts.iter().map(|part| self.callback(part, given, false)).collect::<Result<Vec<_>, _>>()?,
            ),
            _ => self.first(ty)?,
        };
        Ok(match (enters, value.as_str()) {
            (true, "()") => "{ inside(); }".to_owned(),
            (true, _) => format!("{{ inside(); {value} }}"),
            (false, _) => value,
        })
    }
}

fn is_for(key: &str, text: &str) -> bool {
    key.chars().filter(|c| !c.is_whitespace()).eq(text.chars())
}

fn is_named(ty: &Ty, wanted: &str) -> bool {
    matches!(&ty.form, Form::Foreign { name, .. } if name == wanted)
}

fn tuple(parts: &[String]) -> String {
    format!("({}{})", parts.join(", "), if parts.len() == 1 { "," } else { "" })
}

fn of_foreign(name: &str) -> &'static str {
    match name {
        "usize" => "1usize",
        _ if INTEGERS.contains(&name) => "1",
        "f32" | "f64" => "1.0",
        "char" => "'a'",
        "str" | "Path" | "impl ToString" | "impl Display" | "impl Debug" => r#""a""#,
        "String" => r#"String::from("a")"#,
        "PathBuf" => r#"std::path::PathBuf::from("a")"#,
        "Duration" => "std::time::Duration::ZERO",
        "Instant" => "std::time::Instant::now()",
        _ => "Default::default()",
    }
}

/// For each sample, which choice each parameter takes.
fn combinations(counts: &[usize]) -> Vec<Vec<usize>> {
    let total = counts.iter().try_fold(1, |total: usize, &count| total.checked_mul(count));
    let Some(total) = total.filter(|&total| total <= MOST_COMBINATIONS) else {
        let longest = counts.iter().copied().max().unwrap_or(1);
        return (0..longest).map(|turn| counts.iter().map(|count| turn % count).collect()).collect();
    };
    let digits = |mut number: usize| {
        let digit = |count: &usize| {
            let digit = number % count;
            number /= count;
            digit
        };
        counts.iter().map(digit).collect()
    };
    (0..total).map(digits).collect()
}
