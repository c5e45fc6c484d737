//! A description as the engine and the checker see it.

use dpi_checker::binding::{
    self, Binding, CallBinding, ParameterBinding, Shape, Trigger, TypeBinding, TypeIndex, TypeKind,
};
use dpi_engine::signature::{self, Class, Operation, Signature};

use super::{Call, Description, Form, Owner, Parameter, Ty, Type};

impl Description {
    pub fn signature(&self) -> Signature {
        Signature {
            classes: self.classes().map(|(_, ty)| self.class_of(ty)).collect(),
            operations: self.operations().map(|call| self.operation_of(call)).collect(),
        }
    }

    pub fn binding(&self) -> Binding {
        let package = self.package.as_ref();
        // No client makes the environment's calls.
        let calls = self.calls.iter().filter(|call| !call.environment);
        Binding {
            package: package
                .map(|it| binding::Package { name: it.name.clone(), versions: it.versions.clone() }),
            types: self.types.iter().map(type_binding).collect(),
            calls: calls.map(|call| self.call_binding(call)).collect(),
        }
    }

    fn class_of(&self, ty: &Type) -> Class {
        let references = ty.references.iter().map(|reference| signature::Reference {
            name: reference.name.clone(),
            target: self.class(reference.target),
            verb: reference.verb.clone(),
        });
        Class {
            name: ty.name.clone(),
            predicates: ty.predicates.iter().map(|predicate| predicate.wording.clone()).collect(),
            references: references.collect(),
        }
    }

    fn operation_of(&self, call: &Call) -> Operation {
        let parameters = call
            .roles
            .iter()
            .map(|role| signature::Parameter { class: self.class(role.ty), access: role.access });
        Operation {
            owner: self.owner_name(&call.owner).to_owned(),
            name: call.name.clone(),
            has_callee: call.role_of(0).is_some()
                && matches!(call.owner, Owner::Type(ty) if ty == call.roles[0].ty),
            parameters: parameters.collect(),
            results: call.created.iter().map(|new| self.class(new.ty)).collect(),
            samples: u16::try_from(call.samples.len()).unwrap_or(u16::MAX),
            environment: call.environment,
        }
    }

    fn call_binding(&self, call: &Call) -> CallBinding {
        let name = call.function.trim_start_matches("r#").to_owned();
        let trigger = match &call.owner {
            Owner::Type(ty) if call.has_receiver => Trigger::Method { owner: type_index(*ty), name },
            Owner::Type(ty) => Trigger::Associated { owner: type_index(*ty), name },
            Owner::Module(modules) => {
                let paths = modules.iter().map(|module| format!("{module}::{name}")).collect();
                if call.attribute { Trigger::Attribute { paths } } else { Trigger::Function { paths } }
            }
        };
        let parameter = |Parameter { ty, equals, .. }: &Parameter| ParameterBinding {
            shape: shape(ty),
            equals: equals.clone(),
        };
        let scope = (0..=u8::MAX).zip(&call.created).find(|(_, new)| self.types[new.ty].is(TypeKind::Scope));
        CallBinding {
            operation: call.operation,
            trigger,
            parameters: call.parameters.iter().map(parameter).collect(),
            roles: call.roles.iter().map(|role| role.source).collect(),
            asynchronous: call.asynchronous,
            result: shape(&call.result),
            scope: scope.map(|(index, _)| index),
        }
    }
}

fn type_index(ty: usize) -> TypeIndex {
    TypeIndex(u16::try_from(ty).unwrap_or(u16::MAX))
}

fn type_binding(ty: &Type) -> TypeBinding {
    TypeBinding {
        name: ty.name.clone(),
        paths: ty.paths.clone(),
        class: ty.class,
        kind: ty.kind,
        generics: ty.generics.clone(),
        content: ty.content.clone(),
        deref: ty.deref.clone(),
        concurrent: ty.concurrent,
        other_methods: ty.other_methods,
    }
}

fn shape(ty: &Ty) -> Shape {
    let inner = |ty: &Ty| Box::new(shape(ty));
    let all = |types: &[Ty]| types.iter().map(shape).collect();
    match &ty.form {
        Form::Opaque | Form::Foreign { .. } | Form::Slice(_) | Form::Callback { kept: true, .. } => {
            Shape::Opaque
        }
        Form::Bool => Shape::Bool,
        Form::Generic(name) => Shape::Generic(name.clone()),
        Form::Declared { ty, arguments, created, .. } => {
            Shape::Object { ty: type_index(*ty), arguments: all(arguments), created: *created }
        }
        Form::Reference { exclusive: true, target, .. } => Shape::Exclusive(inner(target)),
        Form::Reference { target, .. } => Shape::Shared(inner(target)),
        Form::Pointer(_, target) => Shape::Pointer(inner(target)),
        Form::Option(value) => Shape::Option(inner(value)),
        Form::Result(value, _) => Shape::Result(inner(value)),
        Form::Tuple(parts) => Shape::Tuple(all(parts)),
        Form::Callback { parameters, result, .. } => Shape::Callback {
            parameters: all(parameters.as_deref().unwrap_or_default()),
            result: inner(result),
        },
    }
}
