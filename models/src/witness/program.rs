//! Turns a trace into statements. The steps of a scope go inside its call's callback.

use std::collections::BTreeMap;

use dpi_checker::binding::TypeKind;
use dpi_engine::harness::{Exception, ExceptionKind, ObjectId};
use dpi_engine::rule::{Event, Rule};
use dpi_engine::signature::Access;

use super::Witness;
use super::arrange::{Arranged, arrange};
use super::imports::{Prelude, with_generics};
use crate::description::{Call, Description, Form, Pointer, Sample, Snippet, Ty, snake_case};

const INDENT: &str = "    ";
const INSIDE: &str = "inside()";

pub(super) fn render(description: &Description, rule: &Rule, exception: &Exception) -> Witness {
    let Arranged { steps, picked } = arrange(description, &rule.witness);
    let steps: Vec<_> = steps.iter().map(|(event, call)| (event, *call)).collect();
    let plain = !steps.iter().flat_map(|(event, _)| &event.step.objects).any(|id| picked.contains(id));
    let mut writer = Writer {
        description,
        prelude: Prelude::of(description),
        variables: variables(description, &steps),
        steps,
        exception,
        is_hazard: rule.cause.as_ref().is_some_and(|cause| cause.hazard),
        next: 0,
        fresh: 0,
        in_reach: Vec::new(),
        awaits: false,
        plain,
    };
    let body = indent(&writer.block(None));
    let function = format!("{}fn witness() {{\n{body}}}\n", if writer.awaits { "async " } else { "" });
    let (header, compiles) = writer.prelude.header(description, &Snippet::generated(&function, 0));
    Witness { program: header + &function, plain: writer.plain && compiles }
}

struct Variable {
    name: String,
    is_mutable: bool,
    is_copied: bool,
    /// The counted pointer that it is.
    pointer: Option<Pointer>,
}

struct Writer<'a> {
    description: &'a Description,
    prelude: Prelude,
    steps: Vec<(&'a Event, &'a Call)>,
    variables: BTreeMap<ObjectId, Variable>,
    exception: &'a Exception,
    is_hazard: bool,
    next: usize,
    fresh: u32,
    /// The objects whose variables are in scope.
    in_reach: Vec<ObjectId>,
    /// The block being written awaits something.
    awaits: bool,
    plain: bool,
}

/// Each object is named after its type, and numbered if there are several.
fn variables(description: &Description, steps: &[(&Event, &Call)]) -> BTreeMap<ObjectId, Variable> {
    let created = steps.iter().flat_map(|&(event, call)| {
        event.created.iter().zip(&call.created).filter_map(move |(id, new)| Some(((*id)?, new.ty, call)))
    });
    let created: Vec<_> = created.collect();
    let variable = |&(id, ty, creator): &(ObjectId, usize, &Call)| {
        let uses = steps.iter().flat_map(|&(event, call)| {
            let parameters = call.parameters.iter().enumerate();
            parameters.filter(move |(index, _)| {
                call.role_of(*index).is_some_and(|role| event.step.objects[role] == id)
            })
        });
        let uses: Vec<_> = uses.map(|(_, parameter)| &parameter.ty).collect();
        let siblings: Vec<_> = created.iter().filter(|other| other.1 == ty).collect();
        let number = siblings.iter().position(|other| other.0 == id).filter(|_| siblings.len() > 1);
        let name = format!(
            "{}{}{}",
            if uses.is_empty() { "_" } else { "" },
            snake_case(&description.types[ty].name),
            number.map(|number| (number + 1).to_string()).unwrap_or_default()
        );
        let is_keyword = syn::parse_str::<syn::Ident>(&name).is_err();
        let returned = creator.result.parts().into_iter().filter(|part| part.declared() == Some(ty));
        Variable {
            name: if is_keyword { format!("the_{name}") } else { name },
            is_mutable: uses.iter().any(|ty| matches!(ty.form, Form::Reference { exclusive: true, .. })),
            is_copied: description.types[ty].is_copied(),
            pointer: returned.chain(uses.iter().copied()).find_map(Ty::counted),
        }
    };
    created.iter().map(|object| (object.0, variable(object))).collect()
}

impl Writer<'_> {
    /// The statements up to the step that leaves `scope`, which is not taken.
    fn block(&mut self, scope: Option<ObjectId>) -> String {
        let mut text = String::new();
        while let Some(&(event, call)) = self.steps.get(self.next) {
            if call.function == "drop" && scope.is_some() && event.step.objects.first().copied() == scope {
                break;
            }
            self.next += 1;
            text += &self.statement(event, call);
        }
        text
    }

    fn statement(&mut self, event: &Event, call: &Call) -> String {
        let types = &self.description.types;
        if call.environment && call.created.iter().any(|new| types[new.ty].is_global()) {
            return String::new();
        }
        let is_last = self.next == self.steps.len();
        let is_unwritable = call.client.as_ref().map_or(call.environment, |client| client.text().is_empty());
        let value = self.expression(event, call);
        if is_unwritable {
            self.plain = false;
        }
        if is_unwritable && call.environment && event.created.iter().all(Option::is_none) {
            return format!("// Meanwhile, elsewhere: {value}\n");
        }
        self.awaits |= call.asynchronous;
        let created = event.created.iter().zip(&call.created);
        if let Some(scope) =
            created.filter(|(_, new)| types[new.ty].is(TypeKind::Scope)).find_map(|(id, _)| *id)
        {
            return self.scoped(&value, call, scope);
        }
        let value = value.replace("inside(); ", "").replace(INSIDE, "()");
        if is_last {
            return format!("{} // {}\n", self.failing(&value, call), self.verdict());
        }
        if event.failed {
            // It may have panicked, acted on another element, or handed back what it consumed.
            self.plain &= matches!(call.result.form, Form::Result(..) | Form::Option(_))
                && call
                    .roles
                    .iter()
                    .all(|role| role.access != Access::Owned && types[role.ty].element.is_none());
            return format!("let _ = {value};\n");
        }
        let returned = event.created.iter().zip(&call.created).filter(|(_, new)| !new.is_beside);
        self.in_reach.extend(returned.filter_map(|(id, _)| *id));
        self.binding(value, event, call)
    }

    fn scoped(&mut self, value: &str, call: &Call, scope: ObjectId) -> String {
        let (before, after) = value.split_once(INSIDE).unwrap_or((value, ""));
        let awaits = std::mem::take(&mut self.awaits);
        let hidden = if call.attribute { std::mem::take(&mut self.in_reach) } else { Vec::new() };
        let outer = self.in_reach.len();
        self.in_reach.push(scope);
        let inner = self.block(Some(scope));
        let inner = indent(&(inner + &self.keep_alive(&self.in_reach[outer + 1..])));
        self.plain &= value.contains(INSIDE) && (!self.awaits || before.contains("async"));
        self.in_reach.truncate(outer);
        self.in_reach.extend(hidden);
        self.awaits = awaits;
        self.next += 1;
        let (open, close) = match (before.trim_end(), after.strip_prefix(';')) {
            (before, Some(after)) if before.ends_with('{') => {
                (before.to_owned(), after.trim_start().to_owned())
            }
            (before, _) => (format!("{before} {{"), format!("}}{after}")),
        };
        let close = match close.split_once(" }").filter(|(last, _)| !last.contains(['{', '}'])) {
            Some((last, rest)) => format!("{INDENT}{last}\n}}{rest}"),
            None => close,
        };
        if self.next != self.steps.len() {
            return discard(&format!("{open}\n{inner}{close}"), &call.result) + "\n";
        }
        self.failing(&format!("{open} // {}\n{inner}{close}", self.verdict()), call) + "\n"
    }

    /// The trace leaves a scope with these objects of it still alive, which the end of a closure would drop.
    fn keep_alive(&self, objects: &[ObjectId]) -> String {
        let is_consumed = |id: &ObjectId| {
            self.steps.iter().any(|(event, call)| {
                event
                    .step
                    .objects
                    .iter()
                    .zip(&call.roles)
                    .any(|(object, role)| object == id && role.access == Access::Owned)
            })
        };
        let alive = objects.iter().filter(|id| self.next < self.steps.len() && !is_consumed(id));
        let owned = alive.filter_map(|id| self.variables.get(id)).filter(|variable| !variable.is_copied);
        owned.map(|variable| format!("std::mem::forget({});\n", variable.name)).collect()
    }

    /// The call, by `client`, by `run` if a client could write that, or else by the signature.
    fn expression(&mut self, event: &Event, call: &Call) -> String {
        let Sample { run, arguments } = &call.samples[usize::from(event.step.sample)];
        let chosen = run.as_ref().map(Snippet::text);
        let is_reference = |name: &str| {
            let types = call.roles.iter().map(|role| role.ty).chain(call.created.iter().map(|new| new.ty));
            types
                .flat_map(|ty| &self.description.types[ty].references)
                .any(|reference| reference.name == name)
                && !call.parameters.iter().any(|parameter| parameter.name.as_deref() == Some(name))
        };
        let run =
            run.as_ref().filter(|run| !self.prelude.is_scaffolding(run) && !run.words().any(is_reference));
        let snippet = call
            .client
            .as_ref()
            .filter(|client| !client.text().is_empty())
            .or(run.filter(|_| !call.environment));
        // The choice among several `run`s may be what brings the hazard about.
        let is_chosen = call.samples.iter().any(|other| other.run.as_ref().map(Snippet::text) != chosen);
        self.plain &= !(self.is_hazard && is_chosen && snippet.map(Snippet::text) != chosen);
        let mut written = Vec::new();
        for (index, (parameter, sample)) in call.parameters.iter().zip(arguments).enumerate() {
            let is_receiver = index == 0 && call.has_receiver && call.function != "into_iter";
            let argument = match (call.role_of(index), sample) {
                (Some(role), _) => self.object(event.step.objects[role], &parameter.ty, call),
                (None, sample) => sample.as_ref().map(|sample| sample.text().to_owned()).unwrap_or_default(),
            };
            let is_lent = matches!(parameter.ty.form, Form::Reference { .. }) && call.function != "await";
            let place = argument.strip_prefix("&mut ").or_else(|| argument.strip_prefix('&'));
            written.push(match place {
                Some(place) if is_receiver && is_lent && snippet.is_none() => place.to_owned(),
                Some(_) if index == 0 && call.has_receiver && snippet.is_none() => format!("({argument})"),
                _ => argument,
            });
        }
        let owner = self.description.owner_name(&call.owner);
        let text = match snippet {
            Some(snippet) => substitute(snippet, call, owner, &written),
            None => call.spell(owner, &written),
        };
        let text = with_generics(self.description, &Snippet::generated(&text, 0));
        Snippet::generated(&text, 0).replacing(|word| {
            self.fresh += u32::from(word == "fresh()");
            (word == "fresh()").then(|| self.fresh.to_string())
        })
    }

    /// An object in the form in which the signature takes it.
    fn object(&mut self, id: ObjectId, written: &Ty, call: &Call) -> String {
        self.plain &= self.in_reach.contains(&id);
        let Some(Variable { name, pointer, .. }) = self.variables.get(&id) else { return "_".to_owned() };
        let through =
            pointer.filter(|_| written.counted().is_none() && call.function != "drop").map(Pointer::path);
        match (&written.form, through) {
            (Form::Reference { exclusive: true, .. }, Some(path)) => {
                format!("{path}::get_mut(&mut {name}).unwrap()")
            }
            (Form::Reference { exclusive: true, .. }, None) => format!("&mut {name}"),
            (Form::Reference { .. }, _) => format!("&{name}"),
            (Form::Pointer(Pointer::Box, _), _) => format!("Box::new({name})"),
            (Form::Pointer(..), _) => format!("{name}.clone()"),
            (_, Some(path)) => format!("{path}::into_inner({name}).unwrap()"),
            (_, None) => name.clone(),
        }
    }

    fn binding(&self, mut value: String, event: &Event, call: &Call) -> String {
        let mut wrapping = String::new();
        let mut result = &call.result;
        while let Form::Result(inner, _) | Form::Option(inner) = &result.form {
            value = unwrapped(&value, result);
            result = inner;
        }
        let Some(pattern) = self.pattern(result, event, &mut wrapping) else {
            return discard(&value, result) + "\n";
        };
        if matches!(result.form, Form::Reference { .. }) {
            value += ".to_owned()";
        }
        let annotation = self.annotation(call, result).unwrap_or_default();
        format!("let {pattern}{annotation} = {value};\n{wrapping}")
    }

    /// The type of a result, if the call's arguments leave one of its parameters open.
    fn annotation(&self, call: &Call, result: &Ty) -> Option<String> {
        let parameters: Vec<_> = call.parameters.iter().flat_map(|parameter| parameter.ty.parts()).collect();
        let is_open = |part: &&Ty| {
            matches!(part.form, Form::Generic(_)) && !parameters.iter().any(|it| it.text == part.text)
        };
        (call.roles.is_empty() && result.parts().iter().any(is_open))
            .then(|| format!(": {}", self.spelt(result)))
    }

    /// A type as far as it is made of new objects.
    fn spelt(&self, ty: &Ty) -> String {
        match &ty.form {
            Form::Tuple(parts) => {
                format!("({})", Vec::from_iter(parts.iter().map(|it| self.spelt(it))).join(", "))
            }
            Form::Result(inner, _) => format!("Result<{}, _>", self.spelt(inner)),
            Form::Option(inner) => format!("Option<{}>", self.spelt(inner)),
            Form::Pointer(pointer, inner) => format!("{}<{}>", pointer.path(), self.spelt(inner)),
            Form::Reference { target, .. } => self.spelt(target),
            Form::Declared { ty, created: Some(_), .. } => {
                let declared = &self.description.types[*ty];
                let rust = with_generics(self.description, &declared.rust).replace("<'static", "<'_");
                let arguments = declared.paths.first().and_then(|path| rust.strip_prefix(path));
                arguments.map_or_else(|| rust.clone(), |arguments| format!("{}{arguments}", declared.name))
            }
            _ => "_".to_owned(),
        }
    }

    /// The pattern that binds the new objects in a value. `wrapping` gets the statements that put them behind pointers.
    fn pattern(&self, ty: &Ty, event: &Event, wrapping: &mut String) -> Option<String> {
        if let Form::Tuple(parts) = &ty.form {
            let patterns: Vec<_> = parts.iter().map(|part| self.pattern(part, event, wrapping)).collect();
            let written: Vec<_> = patterns.iter().map(|pattern| pattern.as_deref().unwrap_or("_")).collect();
            return patterns.iter().any(Option::is_some).then(|| format!("({})", written.join(", ")));
        }
        let Form::Declared { created: Some(index), .. } = ty.core().form else { return None };
        let variable = self.variables.get(&event.created[usize::from(index)]?)?;
        let name = &variable.name;
        let pattern = format!("{}{name}", if variable.is_mutable { "mut " } else { "" });
        let Some(pointer) = variable.pointer.filter(|_| ty.counted().is_none()) else { return Some(pattern) };
        wrapping.push_str(&format!("let {pattern} = {}::new({name});\n", pointer.path()));
        Some(name.clone())
    }

    /// The last statement. An `Err` or a `None` is unwrapped.
    fn failing(&self, value: &str, call: &Call) -> String {
        let (mut value, mut result) = (value.to_owned(), &call.result);
        let mut is_reached = !matches!(self.exception.kind, ExceptionKind::Error | ExceptionKind::Nothing);
        while let (Form::Result(inner, _) | Form::Option(inner), false) = (&result.form, is_reached) {
            is_reached =
                matches!(result.form, Form::Option(_)) == (self.exception.kind == ExceptionKind::Nothing);
            value = unwrapped(&value, result);
            result = inner;
        }
        match self.annotation(call, result) {
            Some(annotation) => format!("let _result{annotation} = {value};"),
            None => discard(&value, result),
        }
    }

    fn verdict(&self) -> String {
        let Exception { kind, name, message } = self.exception;
        match (kind, message.lines().next()) {
            (ExceptionKind::Panic, Some(message)) => {
                format!("panics: {}", message.replace(char::is_control, " "))
            }
            (ExceptionKind::Panic, None) => "panics".to_owned(),
            (ExceptionKind::Abort, _) => "ends the process".to_owned(),
            (ExceptionKind::Blocks, _) => "blocks for ever".to_owned(),
            (ExceptionKind::Error | ExceptionKind::Nothing, _) => {
                format!("unwraps {}", name.replace(char::is_control, " "))
            }
            (ExceptionKind::WrongElement, _) => "acts on another element".to_owned(),
        }
    }
}

/// A snippet with the call's arguments for its parameters.
fn substitute(snippet: &Snippet, call: &Call, owner: &str, arguments: &[String]) -> String {
    const BEFORE: char = '\u{1}';
    const AFTER: char = '\u{2}';
    let text = snippet.replacing(|word| {
        let index = call.parameters.iter().position(|parameter| parameter.name.as_deref() == Some(word));
        index
            .map(|index| format!("{BEFORE}{}{AFTER}", arguments[index]))
            .or_else(|| (word == "Self").then(|| owner.to_owned()))
    });
    let mut pieces = text.split([BEFORE, AFTER]);
    let mut text = pieces.next().unwrap_or_default().to_owned();
    while let (Some(argument), Some(after)) = (pieces.next(), pieces.next()) {
        let place = argument.strip_prefix("&mut ").or_else(|| argument.strip_prefix('&'));
        match place {
            Some(_) if after.starts_with(".await") => text += &format!("({argument})"),
            Some(place) if after.starts_with(['.', '[']) => text += place,
            _ => text += argument,
        }
        text += after;
    }
    let is_expression = !text.contains(';') || syn::parse_str::<syn::Expr>(&text).is_ok();
    if is_expression { text } else { format!("{{ {text} }}") }
}

/// An error that is one of the description's types may lack `Debug`.
fn unwrapped(value: &str, result: &Ty) -> String {
    let value = if value.starts_with(['&', '{', '*']) { format!("({value})") } else { value.to_owned() };
    match &result.form {
        Form::Result(_, Some(error)) if error.declared().is_some() => value + ".ok().unwrap()",
        _ => value + ".unwrap()",
    }
}

/// A statement that keeps nothing of a value, and draws no warning.
fn discard(value: &str, ty: &Ty) -> String {
    match &ty.form {
        Form::Tuple(parts) if parts.is_empty() => format!("{value};"),
        Form::Declared { .. } if !value.ends_with(".unwrap()") => format!("let _result = {value};"),
        Form::Result(..) => format!("let _result = {value};"),
        _ if value.starts_with(['&', '{', '*']) => format!("let _ = {value};"),
        _ => format!("{value};"),
    }
}

fn indent(text: &str) -> String {
    text.lines().map(|line| format!("{INDENT}{line}\n")).collect()
}
