//! Generates the functions of one operation: they fetch its objects, make the call, and sort out its result.

use dpi_engine::signature::Access;
use semver::Version;

use super::source::Source;
use super::tables::{bind_references, optional, shared, stored};
use crate::description::{Call, Description, Form, Owner, Parameter, Pointer, Sample, Snippet, Ty};

const REFUSED: &str = "Err(dpi_runtime::Failure::Refused)";

/// Writes the operation's functions, and returns its entry in the table.
pub(super) fn operation(
    description: &Description,
    index: usize,
    call: &Call,
    other: Option<&Version>,
    source: &mut Source,
) -> String {
    let mut writer = Writer { description, call, source };
    let sample = |(number, sample)| match other.is_none_or(|version| description.has(call, version)) {
        true => writer.sample(format!("dpi_call_{index}_{number}"), sample),
        false => format!("|_| {REFUSED}"),
    };
    let samples: Vec<_> = call.samples.iter().enumerate().map(sample).collect();
    let when = call
        .when
        .as_ref()
        .filter(|_| other.is_none())
        .map(|test| writer.question(format!("dpi_when_{index}"), test));
    let twin = call
        .twin
        .as_ref()
        .filter(|_| other.is_none())
        .map(|test| writer.question(format!("dpi_twin_{index}"), test));
    let parameters = call
        .roles
        .iter()
        .map(|role| format!("({}, dpi_runtime::Access::{:?}), ", description.class(role.ty).0, role.access));
    let results = call.created.iter().map(|new| {
        let class = description.class(new.ty).0;
        format!(
            "dpi_runtime::Created {{ class: {class}, borrows: &{:?}, inherits: &{:?}, is_beside: {} }}, ",
            new.borrows, new.inherits, new.is_beside
        )
    });
    format!(
        "dpi_runtime::Operation {{ name: {:?}, parameters: &[{}], results: &[{}], samples: &[{}], when: {}, twin: {} }},\n",
        format!("{}::{}", description.owner_name(&call.owner), call.name),
        parameters.collect::<String>(),
        results.collect::<String>(),
        samples.join(", "),
        optional(when),
        optional(twin),
    )
}

struct Writer<'a> {
    description: &'a Description,
    call: &'a Call,
    source: &'a mut Source,
}

/// The name by which a snippet knows a parameter.
fn variable(index: usize, parameter: &Parameter) -> String {
    match parameter.name.as_deref() {
        Some("self") => "this".to_owned(),
        Some(name) => name.to_owned(),
        None => format!("dpi_argument_{index}"),
    }
}

impl Writer<'_> {
    fn line(&mut self, text: impl AsRef<str>) {
        self.source.line(self.call.line, text);
    }

    fn open(&mut self, name: &str, result: &str) {
        self.line(format!("fn {name}(dpi_call: &dpi_runtime::Call) -> {result} {{"));
        if let Owner::Type(ty) = self.call.owner {
            self.line(format!("type This = {};", self.description.types[ty].name));
        }
    }

    /// A twin or a `when`. It may look at the objects, and consumes none.
    fn question(&mut self, name: String, test: &Snippet) -> String {
        self.open(&name, "std::result::Result<bool, dpi_runtime::Failure>");
        self.references(test);
        for (index, parameter) in self.call.parameters.iter().enumerate() {
            let Some(role) = self.call.role_of(index) else { continue };
            let value = match self.call.roles[role].access {
                Access::Shared if parameter.ty.counted().is_some() => self.object(role, &parameter.ty),
                Access::Shared => self.lend(role, false),
                Access::Exclusive | Access::Owned => self.lend(role, parameter.ty.counted().is_none()),
            };
            self.line(format!("let {} = {value};", variable(index, parameter)));
        }
        self.arguments(&self.call.samples[0], test);
        self.source.snippet(
            "let dpi_answer = dpi_runtime::Succeeds::succeeds({",
            test,
            "}); Ok(dpi_answer) }",
        );
        name
    }

    fn sample(&mut self, name: String, sample: &Sample) -> String {
        let Self { description, call, .. } = *self;
        self.open(&name, "dpi_runtime::Outcome");
        if let Some(run) = &sample.run {
            self.references(run);
        }
        self.beside(sample.run.as_ref());
        for (index, parameter) in call.parameters.iter().enumerate() {
            if let Some(role) = call.role_of(index) {
                self.line(format!(
                    "let mut {} = {};",
                    variable(index, parameter),
                    self.object(role, &parameter.ty)
                ));
            }
        }
        let (before, after) = match call.asynchronous {
            true => ("let dpi_value = dpi_runtime::complete(async move {", "})?;"),
            false => ("let dpi_value = {", "};"),
        };
        if let Some(run) = &sample.run {
            self.arguments(sample, run);
            self.source.snippet(before, run, after);
        } else {
            // Arguments stand inside the call, where a closure gets its types. Each keeps its own lines.
            const GAP: &str = "\0";
            let argument = |(index, parameter)| match call.role_of(index) {
                Some(_) => variable(index, parameter),
                None => format!("({GAP})"),
            };
            let arguments: Vec<_> = call.parameters.iter().enumerate().map(argument).collect();
            let spelt = call.spell(description.owner_name(&call.owner), &arguments);
            self.line(before);
            let mut samples = sample.arguments.iter().flatten();
            for piece in spelt.split(GAP) {
                self.line(piece);
                samples.next().into_iter().for_each(|sample| self.source.snippet("", sample, ""));
            }
            self.line(after);
        }
        self.unpack(&call.result, false, false);
        self.line("}");
        name
    }

    /// Binds the sampled arguments that a snippet uses.
    fn arguments(&mut self, sample: &Sample, user: &Snippet) {
        for (index, (parameter, value)) in self.call.parameters.iter().zip(&sample.arguments).enumerate() {
            if let (Some(value), true) =
                (value, parameter.name.as_ref().is_some_and(|name| user.mentions(name)))
            {
                self.source.snippet(format!("let mut {} = (", variable(index, parameter)), value, ");");
            }
        }
    }

    /// Binds what the call's objects reference, where a snippet uses it. The first object with the name has it.
    fn references(&mut self, user: &Snippet) {
        let Self { description, call, .. } = *self;
        let is_parameter =
            |name: &str| call.parameters.iter().any(|parameter| parameter.name.as_deref() == Some(name));
        for (index, role) in call.roles.iter().enumerate().rev() {
            let is_wanted = |name: &str| user.mentions(name) && !is_parameter(name);
            let id = format!("dpi_call.object({index})");
            self.line(bind_references(description, &description.types[role.ty], &id, is_wanted, REFUSED));
        }
    }

    /// Makes the objects beside the result, each known to `run` by the references that lead to it.
    fn beside(&mut self, run: Option<&Snippet>) {
        let Self { description, call, .. } = *self;
        let references = || call.created.iter().flat_map(|new| &description.types[new.ty].references);
        for (index, new) in call.created.iter().enumerate() {
            let ty = &description.types[new.ty];
            if !new.is_beside {
                continue;
            }
            let value = ty.value.clone().unwrap_or_else(|| Snippet::generated("Default::default()", ty.line));
            self.source.snippet(
                format!("let dpi_hidden = dpi_call.create::<{}>({index}, {{", ty.name),
                &value,
                "});",
            );
            for reference in
                references().filter(|it| it.target == new.ty && run.is_some_and(|run| run.mentions(&it.name)))
            {
                self.line(format!("let r#{} = dpi_hidden;", reference.name));
            }
        }
    }

    fn lend(&self, role: usize, exclusive: bool) -> String {
        let (ty, id) =
            (&self.description.types[self.call.roles[role].ty], format!("dpi_call.object({role})"));
        match (exclusive, ty.pointer) {
            (false, _) => shared(ty, &id),
            (true, None) => format!("dpi_runtime::exclusive::<{}>({id})", ty.name),
            (true, Some(pointer)) => {
                format!("dpi_runtime::exclusive_in::<{}, _>({id}, {}::get_mut)?", stored(ty), pointer.path())
            }
        }
    }

    /// An expression for a role, in the form in which the signature takes it.
    fn object(&self, role: usize, written: &Ty) -> String {
        let ty = &self.description.types[self.call.roles[role].ty];
        let (id, stored) = (format!("dpi_call.object({role})"), stored(ty));
        match (&written.form, written.counted()) {
            (Form::Reference { exclusive: true, .. }, Some(_)) => {
                format!("dpi_runtime::exclusive::<{stored}>({id})")
            }
            (Form::Reference { .. }, Some(_)) => format!("dpi_runtime::shared::<{stored}>({id})"),
            (_, Some(_)) => format!("Clone::clone(dpi_runtime::shared::<{stored}>({id}))"),
            (Form::Reference { exclusive, .. }, None) => self.lend(role, *exclusive),
            (Form::Pointer(_, inner), None) => format!("std::boxed::Box::new({})", self.object(role, inner)),
            _ if self.call.roles[role].access == Access::Shared => {
                format!("Clone::clone({})", self.lend(role, false))
            }
            _ => match ty.pointer.filter(|_| self.call.function != "drop") {
                None => format!("dpi_runtime::take::<{stored}>({id})"),
                Some(pointer) => format!(
                    "match {}::try_unwrap(dpi_runtime::take::<{stored}>({id})) {{ Ok(value) => value, \
                     Err(pointer) => {{ dpi_call.restore({role}, pointer); return {REFUSED} }} }}",
                    pointer.path()
                ),
            },
        }
    }

    /// Turns `dpi_value` into the outcome. The outermost `Result` and `Option` can make it a failure.
    fn unpack(&mut self, ty: &Ty, had_result: bool, had_option: bool) {
        match &ty.form {
            Form::Result(value, error) if !had_result => {
                self.line("let dpi_value = match dpi_value { Ok(value) => value, Err(error) => {");
                self.failure(error.as_deref());
                self.line("} };");
                self.unpack(value, true, had_option);
            }
            Form::Option(value) if !had_option => {
                self.line(
                    "let Some(dpi_value) = dpi_value else { return Err(dpi_runtime::Failure::Nothing) };",
                );
                self.unpack(value, had_result, true);
            }
            Form::Bool => self.line("Ok(Some(<bool as ToString>::to_string(&dpi_value)))"),
            _ => self.line(format!("{} Ok(None)", self.keep(ty, "dpi_value"))),
        }
    }

    fn failure(&mut self, error: Option<&Ty>) {
        let consumed =
            |ty| self.call.roles.iter().position(|role| role.ty == ty && role.access == Access::Owned);
        if let Some((role, error)) = error.and_then(|error| Some((consumed(error.declared()?)?, error))) {
            let value = self.storable(error, self.call.roles[role].ty, "error");
            let ty = stored(&self.description.types[self.call.roles[role].ty]);
            self.line(format!(
                "dpi_call.restore::<{ty}>({role}, {value}); return Err(dpi_runtime::Failure::handed_back())"
            ));
        } else if let Some(name) = &self.call.error {
            self.source.snippet("let dpi_name = ToString::to_string(&{", name, "});");
            self.line("return Err(dpi_runtime::failure!(error, Some(dpi_name)))");
        } else {
            self.line("return Err(dpi_runtime::failure!(error, None))");
        }
    }

    /// Statements that hand the new objects in `value` to the heap.
    fn keep(&self, ty: &Ty, value: &str) -> String {
        if !ty.parts().iter().any(|part| matches!(part.form, Form::Declared { created: Some(_), .. })) {
            return String::new();
        }
        match (&ty.form, &ty.core().form) {
            (_, Form::Declared { ty: declared, created: Some(index), .. }) => {
                let stored = stored(&self.description.types[*declared]);
                format!("dpi_call.create::<{stored}>({index}, {});", self.storable(ty, *declared, value))
            }
            (Form::Option(inner), _) => {
                format!("if let Some(value) = {value} {{ {} }}", self.keep(inner, "value"))
            }
            (Form::Result(inner, _), _) => {
                format!("if let Ok(value) = {value} {{ {} }}", self.keep(inner, "value"))
            }
            (Form::Tuple(parts), _) => parts
                .iter()
                .enumerate()
                .map(|(index, part)| self.keep(part, &format!("{value}.{index}")))
                .collect(),
            (Form::Pointer(_, inner) | Form::Reference { target: inner, .. }, _) => {
                self.keep(inner, &format!("(*{value})"))
            }
            _ => String::new(),
        }
    }

    /// `value`, which has the type `written`, as the heap holds it.
    fn storable(&self, written: &Ty, ty: usize, value: &str) -> String {
        let value = match written.form {
            Form::Pointer(Pointer::Rc | Pointer::Arc, _) => return value.to_owned(),
            Form::Pointer(Pointer::Box, _) => format!("*{value}"),
            Form::Reference { .. } => format!("{value}.to_owned()"),
            _ => value.to_owned(),
        };
        match self.description.types[ty].pointer {
            Some(pointer) => format!("{}::new({value})", pointer.path()),
            None => value,
        }
    }
}
