//! What a call creates, and what each new object borrows, by Rust's rules for lifetimes in a signature.

use dpi_checker::binding::{RoleSource, TypeKind};
use dpi_engine::signature::Access;

use super::types::{implicit, reaches};
use super::{Call, Created, Description, Document, Form, Isolation, Snippet, Test, Ty, Type};
use crate::Error;

const MOST_PREDICATES: usize = 16;

/// The named types that a result may mention without the description declaring them.
const FAMILIAR: [&str; 4] = ["String", "Vec", "Duration", "Ordering"];

/// Fills in `call.created`: the objects in its result or else its scope, then those beside them.
pub(super) fn find_created(
    types: &[Type],
    call: &mut Call,
    scope: Option<usize>,
    beside: &[usize],
) -> Result<(), String> {
    let mut created = Vec::new();
    let mut result = call.result.clone();
    match scope {
        // What the call returns comes only when the scope ends.
        Some(ty) => created.push(Created {
            ty,
            borrows: lent_roles(types, call, |_| true),
            inherits: consumed_roles(call),
            is_beside: false,
        }),
        None => mark(types, call, &mut result, false, &mut created)?,
    }
    call.result = result;
    let plain = |ty| Created { ty, borrows: Vec::new(), inherits: Vec::new(), is_beside: true };
    created.extend(beside.iter().copied().map(plain));
    let mut next = 0;
    while let Some(new) = created.get(next) {
        for reference in types[new.ty].references.iter().filter(|reference| reference.test.is_none()) {
            let target = reference.target;
            let is_at_hand = call.roles.iter().any(|role| reaches(types, role.ty, target))
                || created.iter().any(|new| new.ty == target);
            if types[target].is(TypeKind::Hidden) && !is_at_hand {
                created.push(plain(target));
            }
        }
        next += 1;
    }
    call.created = created;
    Ok(())
}

/// Numbers the new objects in a result.
fn mark(
    types: &[Type],
    call: &Call,
    ty: &mut Ty,
    is_lent: bool,
    created: &mut Vec<Created>,
) -> Result<(), String> {
    match &mut ty.form {
        Form::Declared { ty, lifetimes, created: index, .. } => {
            let declared = &types[*ty];
            if declared.is(TypeKind::Hidden) || declared.is(TypeKind::Scope) {
                return Err(format!("no client holds a `{}`, so no call returns one", declared.name));
            }
            if declared.class.is_some() && (!is_lent || declared.is(TypeKind::Copy)) {
                *index = u8::try_from(created.len()).ok();
                created.push(loans(types, call, *ty, lifetimes));
            }
            Ok(())
        }
        Form::Reference { target, .. } => mark(types, call, target, true, created),
        Form::Pointer(_, inner) | Form::Option(inner) | Form::Result(inner, _) => {
            mark(types, call, inner, is_lent, created)
        }
        Form::Tuple(parts) => parts.iter_mut().try_for_each(|part| mark(types, call, part, is_lent, created)),
        // A misspelt type would silently create nothing.
        Form::Foreign { name, .. }
            if !is_lent
                && name.starts_with(char::is_uppercase)
                && ty.text.starts_with(&*name)
                && !FAMILIAR.contains(&name.as_str()) =>
        {
            Err(format!("`{name}` is not one of the description's types; declare it, or write `_` for it"))
        }
        _ => Ok(()),
    }
}

fn loans(types: &[Type], call: &Call, ty: usize, lifetimes: &[String]) -> Created {
    let mut borrows =
        lent_roles(types, call, |written| written.counted().is_some() && !types[ty].is_copied());
    let mut inherits = Vec::new();
    if types[ty].lifetimes.is_empty() {
        // It holds whatever pointer the objects that it is made from held.
        inherits = roles_where(call, |role, _| {
            call.roles[role].access == Access::Owned || call.roles[role].ty == ty
        });
    } else if lifetimes.is_empty() {
        let lends_self = call.has_receiver && matches!(call.parameters[0].ty.form, Form::Reference { .. });
        let mut lent = lent_roles(types, call, |written| matches!(written.form, Form::Reference { .. }));
        lent.retain(|&role| !lends_self || call.role_of(0) == Some(role));
        borrows.extend(lent);
        inherits = consumed_roles(call);
    } else {
        let is_shared = |name: &String| name != "'static" && lifetimes.contains(name);
        let lends = |written: &Ty| matches!(&written.form, Form::Reference { lifetime: Some(name), .. } if is_shared(name));
        let carries = |written: &Ty| matches!(&written.core().form, Form::Declared { lifetimes, .. } if lifetimes.iter().any(is_shared));
        borrows.extend(lent_roles(types, call, lends));
        inherits.extend(roles_where(call, |_, written| carries(written)));
    }
    Created { ty, borrows, inherits, is_beside: false }
}

/// The roles, by index, that are arguments and pass `test`.
fn roles_where(call: &Call, test: impl Fn(usize, &Ty) -> bool) -> Vec<usize> {
    let passes = |&role: &usize| match call.roles[role].source {
        RoleSource::Argument(index) => test(role, &call.parameters[usize::from(index)].ty),
        RoleSource::Global(_) => false,
    };
    (0..call.roles.len()).filter(passes).collect()
}

fn lent_roles(types: &[Type], call: &Call, test: impl Fn(&Ty) -> bool) -> Vec<usize> {
    roles_where(call, |role, written| {
        call.roles[role].access != Access::Owned && !types[call.roles[role].ty].is_copied() && test(written)
    })
}

fn consumed_roles(call: &Call) -> Vec<usize> {
    roles_where(call, |role, _| call.roles[role].access == Access::Owned)
}

/// Adds what follows from all the calls together, and checks it.
pub(super) fn finish(document: &Document, description: &mut Description) -> Result<(), Error> {
    choose_storage(description);
    add_dropped(description);
    for (index, ty) in description.classes() {
        let name = &ty.name;
        if !description.calls.iter().flat_map(|call| &call.created).any(|new| new.ty == index) {
            return Err(document.error(ty.line, format_args!("no call creates a `{name}`")));
        }
        if ty.predicates.len() > MOST_PREDICATES {
            return Err(
                document.error(ty.line, format_args!("`{name}` has more than {MOST_PREDICATES} predicates"))
            );
        }
        for predicate in &ty.predicates {
            let Test::Probe(probe) = &predicate.test else { continue };
            if description.probed(index, probe).is_none() {
                let cause =
                    format_args!("`{}` is not one of the description's operations", probe.call.text());
                return Err(document.error(probe.call.line, cause));
            }
        }
    }
    if !description.operations().any(|call| call.roles.is_empty()) {
        return Err(Error::in_file(
            document.path,
            "no call creates an object from nothing, so no trace can start",
        ));
    }
    Ok(())
}

fn choose_storage(description: &mut Description) {
    for call in &description.calls {
        let signature = call.parameters.iter().map(|parameter| &parameter.ty).chain([&call.result]);
        for part in signature.flat_map(Ty::parts) {
            if let (Some(ty), Some(pointer)) = (part.declared(), part.counted()) {
                description.types[ty].pointer.get_or_insert(pointer);
            }
            if let Form::Generic(name) = &part.form {
                description
                    .generics
                    .entry(name.clone())
                    .or_insert_with(|| Snippet::generated("i32", call.line));
            }
        }
    }
    for ty in &description.types {
        if ty.is(TypeKind::Global) {
            description.isolation = Isolation::Process;
        } else if ty.is(TypeKind::ThreadGlobal) {
            description.isolation = description.isolation.max(Isolation::Thread);
        }
    }
}

/// An object can be dropped under one that references it without borrowing it.
fn add_dropped(description: &mut Description) {
    let Description { types, calls, .. } = description;
    let mut borrowers: Vec<_> = types.iter().map(|ty| !ty.lifetimes.is_empty()).collect();
    for _ in 0..types.len() {
        for call in calls.iter() {
            for new in &call.created {
                borrowers[new.ty] |= !new.borrows.is_empty()
                    || new.inherits.iter().any(|&role| borrowers[call.roles[role].ty]);
            }
        }
    }
    for target in 0..types.len() {
        let outlives = |(ty, &borrows): (&Type, &bool)| {
            !borrows
                && !ty.is(TypeKind::Key)
                && ty.references.iter().any(|reference| reference.target == target)
        };
        let can_end = types[target].is(TypeKind::Object) || types[target].is(TypeKind::Scope);
        if can_end && types.iter().zip(&borrowers).any(outlives) {
            types[target].predicates.push(implicit("dropped", "dropped", "alive", Test::Dropped));
        }
    }
}
