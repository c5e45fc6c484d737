//! The models in force, indexed by the names under which client code meets them.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use dpi_engine::protocol::Protocol;
use dpi_engine::signature::{ClassId, OperationId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::binding::{Binding, CallBinding, Shape, Trigger, TypeBinding, TypeIndex, TypeKind};
use crate::interpret::LANGUAGE_PATHS;
use crate::ir::Name;

/// A mined protocol, and how client code spells it.
#[derive(Clone)]
pub struct Model {
    pub name: String,
    pub protocol: Arc<Protocol>,
    pub binding: Binding,
}

impl Model {
    pub(crate) fn can_fail(&self, call: &CallBinding) -> bool {
        call.operation.is_some_and(|operation| !self.protocol.failures(operation).is_empty())
    }

    fn fallible_triggers(&self) -> impl Iterator<Item = &Trigger> {
        self.binding.calls.iter().filter(|call| self.can_fail(call)).map(|call| &call.trigger)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ModelId(u16);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModelType {
    pub model: ModelId,
    pub index: TypeIndex,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModelCall {
    pub model: ModelId,
    index: u16,
}

/// Where two models claim one path, the earlier one has it.
#[derive(Default)]
pub struct Catalog {
    models: Vec<Model>,
    /// For each model, the path by which each of its types goes.
    type_names: Vec<Vec<Name>>,
    types: FxHashMap<Name, ModelType>,
    members: FxHashMap<(ModelType, Name), Vec<ModelCall>>,
    fields: FxHashSet<(ModelType, Name)>,
    functions: FxHashMap<Name, Vec<ModelCall>>,
    /// The same functions, by their path's start and last segment.
    associated: FxHashMap<(Name, Name), Vec<ModelCall>>,
    attributes: FxHashMap<Name, Vec<ModelCall>>,
    packages: Vec<String>,
    /// The packages whose calls change an object of the whole process.
    global_packages: BTreeSet<String>,
    fallible_pointer_calls: OnceLock<Vec<String>>,
    forbidden_calls: OnceLock<Vec<String>>,
    lasting: Vec<OnceLock<bool>>,
}

impl Catalog {
    pub fn new(models: Vec<Model>) -> Self {
        let mut catalog = Self::default();
        for (id, model) in (0..).map(ModelId).zip(&models) {
            catalog.add_types(id, model);
            catalog.add_calls(id, &model.binding);
            catalog.add_global_packages(&model.binding);
            catalog
                .packages
                .extend(model.binding.package.iter().map(|package| package.name.replace('-', "_")));
        }
        catalog.packages.sort();
        catalog.packages.dedup();
        Self { lasting: vec![OnceLock::new(); models.len()], models, ..catalog }
    }

    fn add_types(&mut self, id: ModelId, model: &Model) {
        let mut names = Vec::new();
        for (index, ty) in (0..).map(TypeIndex).zip(&model.binding.types) {
            let this = ModelType { model: id, index };
            let mut name = None;
            for path in &ty.paths {
                if *self.types.entry(Name::from(path)).or_insert(this) == this {
                    name.get_or_insert(Name::from(path));
                }
            }
            let name = name.unwrap_or_else(|| Name::from(&format!("{}/{}", model.name, ty.name)));
            self.types.insert(name, this);
            names.push(name);
        }
        self.type_names.push(names);
    }

    fn add_global_packages(&mut self, binding: &Binding) {
        if binding.types.iter().any(|ty| ty.kind == TypeKind::Global) {
            let functions = binding.calls.iter().flat_map(|call| match &call.trigger {
                Trigger::Function { paths } => paths.as_slice(),
                _ => &[],
            });
            let paths = binding.types.iter().flat_map(|ty| &ty.paths).chain(functions);
            self.global_packages.extend(paths.filter_map(|path| path.split("::").next()).map(str::to_owned));
        }
    }

    pub(crate) fn global_packages(&self) -> impl Iterator<Item = &str> {
        self.global_packages.iter().map(String::as_str)
    }

    fn add_calls(&mut self, model: ModelId, binding: &Binding) {
        let add = |calls: &mut Vec<ModelCall>, call: ModelCall| {
            if calls.iter().all(|other| other.model == call.model) {
                calls.push(call);
            }
        };
        for (index, call) in (0..).zip(&binding.calls) {
            let this = ModelCall { model, index };
            match &call.trigger {
                Trigger::Method { owner, name } | Trigger::Associated { owner, name } => {
                    let owner = ModelType { model, index: *owner };
                    add(self.members.entry((owner, Name::from(name))).or_default(), this);
                    self.fields.extend(name.split_once('.').map(|(field, _)| (owner, Name::from(field))));
                }
                Trigger::Function { paths } => {
                    for path in paths {
                        add(self.functions.entry(Name::from(path)).or_default(), this);
                        if let Some((owner, name)) = path.rsplit_once("::") {
                            add(
                                self.associated.entry((Name::from(owner), Name::from(name))).or_default(),
                                this,
                            );
                        }
                    }
                }
                Trigger::Attribute { paths } => {
                    for path in paths {
                        add(self.attributes.entry(Name::from(path)).or_default(), this);
                    }
                }
            }
        }
    }

    pub fn models(&self) -> &[Model] {
        &self.models
    }

    /// Every foreign path that the checker knows, which is what a glob import of a foreign module brings in.
    pub(crate) fn foreign_paths(&self) -> impl Iterator<Item = &str> {
        let modelled = self.types.keys().chain(self.functions.keys()).chain(self.attributes.keys());
        modelled
            .map(|path| path.as_str())
            .filter(|path| path.contains("::"))
            .chain(LANGUAGE_PATHS.iter().copied())
    }

    /// The modelled packages, with `-` written as `_`. They are foreign even where their source is at hand.
    pub(crate) fn packages(&self) -> impl Iterator<Item = &str> {
        self.packages.iter().map(String::as_str)
    }

    pub(crate) fn model(&self, id: ModelId) -> &Model {
        &self.models[usize::from(id.0)]
    }

    pub(crate) fn protocol(&self, id: ModelId) -> &Protocol {
        &self.model(id).protocol
    }

    pub(crate) fn type_at(&self, path: Name) -> Option<ModelType> {
        self.types.get(&path).copied()
    }

    pub(crate) fn type_name(&self, ty: ModelType) -> Name {
        self.type_names[usize::from(ty.model.0)][usize::from(ty.index.0)]
    }

    pub(crate) fn type_binding(&self, ty: ModelType) -> &TypeBinding {
        &self.model(ty.model).binding.types[usize::from(ty.index.0)]
    }

    /// The first type that stands for a class.
    pub(crate) fn type_of_class(&self, model: ModelId, class: ClassId) -> Option<ModelType> {
        let mut types = (0..).map(TypeIndex).zip(&self.model(model).binding.types);
        types.find(|(_, ty)| ty.class == Some(class)).map(|(index, _)| ModelType { model, index })
    }

    /// The type of what `owner`'s reference of this name leads to.
    pub(crate) fn referenced_type(&self, owner: ModelType, reference: &str) -> Option<ModelType> {
        let class = self.protocol(owner.model).signature().class(self.type_binding(owner).class?);
        self.type_of_class(owner.model, class.references.iter().find(|it| it.name == reference)?.target)
    }

    /// Whether a call that a client can make changes one of the model's objects for good.
    pub(crate) fn is_lasting(&self, id: ModelId) -> bool {
        let model = self.model(id);
        let mut operations = model.binding.calls.iter().filter_map(|call| call.operation);
        *self.lasting[usize::from(id.0)]
            .get_or_init(|| operations.any(|it| model.protocol.has_lasting_effect(it)))
    }

    /// The models of the language's own shared pointers.
    pub(crate) fn pointer_models(&self) -> impl Iterator<Item = &Model> {
        let types =
            ["std::rc::Rc", "std::sync::Arc"].into_iter().filter_map(|it| self.type_at(Name::from(it)));
        types.map(|ty| self.model(ty.model))
    }

    /// The names of the calls that can fail in those models.
    pub(crate) fn fallible_pointer_calls(&self) -> &[String] {
        self.fallible_pointer_calls.get_or_init(|| {
            let names =
                self.pointer_models().flat_map(Model::fallible_triggers).filter_map(
                    |trigger| match trigger {
                        Trigger::Method { name, .. } | Trigger::Associated { name, .. } => Some(name.clone()),
                        _ => None,
                    },
                );
            names.collect::<BTreeSet<_>>().into_iter().collect()
        })
    }

    /// The attributes under which an executor runs a function, in the order of the models.
    pub(crate) fn executors(&self) -> impl Iterator<Item = ModelCall> {
        let calls = (0..).map(ModelId).zip(&self.models).flat_map(|(model, it)| {
            (0..).zip(&it.binding.calls).map(move |(index, call)| (ModelCall { model, index }, call))
        });
        calls.filter(|(_, call)| matches!(call.trigger, Trigger::Attribute { .. })).map(|(id, _)| id)
    }

    /// The names of the methods that can fail in the models that have an executor, other than `drop`.
    pub(crate) fn forbidden_calls(&self) -> &[String] {
        self.forbidden_calls.get_or_init(|| {
            let triggers = self.executors().flat_map(|call| self.model(call.model).fallible_triggers());
            let names = triggers.filter_map(|trigger| match trigger {
                Trigger::Method { name, .. } if name != "drop" => Some(name.clone()),
                _ => None,
            });
            names.collect::<BTreeSet<_>>().into_iter().collect()
        })
    }

    pub(crate) fn call(&self, call: ModelCall) -> &CallBinding {
        &self.model(call.model).binding.calls[usize::from(call.index)]
    }

    /// A type's methods and associated functions of one name.
    pub(crate) fn members(&self, owner: ModelType, name: Name) -> &[ModelCall] {
        self.members.get(&(owner, name)).map_or(&[], Vec::as_slice)
    }

    /// The operation behind a member that has just one.
    pub(crate) fn operation(&self, owner: ModelType, name: Name) -> Option<OperationId> {
        self.call(*self.members(owner, name).first()?).operation
    }

    pub(crate) fn has_consuming_method(&self, ty: ModelType) -> bool {
        self.model(ty.model).binding.calls.iter().any(|call| {
            matches!(&call.trigger, Trigger::Method { owner, name } if *owner == ty.index && name != "drop")
                && call.parameters.first().is_some_and(|it| matches!(it.shape, Shape::Object { .. }))
        })
    }

    pub(crate) fn has_field(&self, owner: ModelType, name: Name) -> bool {
        self.fields.contains(&(owner, name))
    }

    pub(crate) fn function(&self, path: Name) -> &[ModelCall] {
        self.functions.get(&path).map_or(&[], Vec::as_slice)
    }

    /// A function of a type that is not itself modelled.
    pub(crate) fn associated(&self, owner: Name, name: Name) -> &[ModelCall] {
        self.associated.get(&(owner, name)).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn attribute(&self, path: Name) -> &[ModelCall] {
        self.attributes.get(&path).map_or(&[], Vec::as_slice)
    }
}
