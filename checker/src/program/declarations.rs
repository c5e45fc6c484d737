//! What functions, types and statics declare, with every name resolved.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::names::{Namespace, Target};
use super::types::{Prefix, Viewpoint};
use super::{Adt, AdtId, Declaration, FunctionId, ItemId, Key, Program, Ty, Variant};
use crate::ir::{Name, Path, Span};
use crate::items::syntax::{Form, Syntax};
use crate::items::{Kind, Storage};

impl Program {
    /// One that does not parse has no parameters and an unknown result.
    pub fn declaration(&self, function: FunctionId) -> &Declaration {
        self.keep(&self.item_memo(function.0).declaration, || self.declare(function.0))
    }

    /// One that does not parse has no fields.
    pub fn adt(&self, adt: AdtId) -> &Adt {
        self.keep(&self.item_memo(adt.0).adt, || self.define(adt.0))
    }

    /// The types of the statics that the function's crate, or a workspace crate that it depends on, declares.
    pub fn static_types(&self, from: FunctionId) -> &[Ty] {
        let (index, krate) = (&self.index, self.index.crate_id(from.0));
        self.keep::<Vec<Ty>>(&self.crate_memo(krate).static_types, || {
            let mut statics = self.sought(Key::Statics).to_vec();
            statics.retain(|&id| index.tree.sees(krate, index.crate_id(id)));
            statics.sort_by_key(|&id| index.order(id));
            let mut seen = FxHashSet::default();
            statics.into_iter().map(|id| self.static_type(id)).filter(|ty| seen.insert(ty.clone())).collect()
        })
    }

    pub(super) fn static_type(&self, id: ItemId) -> Ty {
        let written = self.written_type(id).unwrap_or_default();
        match self.index.item(id).kind {
            Kind::Static(Storage::Lazy) => Ty::Foreign("std::sync::LazyLock".into(), Arc::new([written])),
            Kind::Static(Storage::ThreadLocal) => {
                Ty::Foreign("std::thread::LocalKey".into(), Arc::new([written]))
            }
            Kind::Static(Storage::Unknown) => Ty::Unknown,
            _ => written,
        }
    }

    fn declare(&self, id: ItemId) -> Declaration {
        let item = self.index.item(id);
        let header = self.index.container(id).and_then(|container| self.header(container));
        let mut declaration = Declaration {
            name: item.name,
            name_span: Span::default(),
            self_type: self
                .index
                .container(id)
                .map(|_| header.as_ref().map(|it| it.self_type.clone()).unwrap_or_default()),
            has_receiver: false,
            parameters: Vec::new(),
            result: Ty::Unknown,
            asynchronous: false,
            generics: Vec::new(),
            attributes: Vec::new(),
            cfg: self.index.cfg(id),
        };
        let Some(signature) = self.index.outline(id.mount).signature(item, self.index.krate(id).edition)
        else {
            return declaration;
        };
        let view = self.view_of_declaration(id, &signature.generics);
        declaration.generics = self.generics(&view, &signature.generics);
        for (name, bounds) in header.iter().flat_map(|header| &header.generics) {
            let own = self.bounds_on(&view, &signature.generics, *name);
            declaration.generics.push((*name, bounds.iter().cloned().chain(own).collect()));
        }
        Declaration {
            name_span: signature.name_span,
            has_receiver: signature.has_receiver,
            parameters: self.types(&view, &signature.parameters),
            result: self.ty(&view, &signature.result),
            asynchronous: signature.asynchronous,
            attributes: signature.attributes.iter().map(|path| self.attribute(&view, path)).collect(),
            ..declaration
        }
    }

    /// As it is written, unless it leads to a foreign crate.
    fn attribute(&self, view: &Viewpoint, path: &Path) -> Name {
        match self.prefix(view, path.global, &path.segments, Namespace::Type) {
            Some((Prefix::Target(Target::Foreign(path)), _)) => path,
            _ => Name::from(&path.segments.iter().map(|it| it.name.as_str()).collect::<Vec<_>>().join("::")),
        }
    }

    fn define(&self, id: ItemId) -> Adt {
        let item = self.index.item(id);
        let (name, is_enum) = (item.name, item.kind == Kind::Enum);
        let Some(Syntax { generics, form: Form::Adt { variants, derives } }) = self.index.syntax(id) else {
            let variants = vec![Variant { name, fields: Vec::new() }];
            return Adt { name, is_enum, generics: Vec::new(), variants, derives: Vec::new() };
        };
        let mut view = self.view_of_declaration(id, generics);
        view.self_type =
            Some(Ty::Adt(AdtId(id), view.parameters.iter().copied().map(Ty::Parameter).collect()));
        let variants = variants.iter().map(|(name, fields)| Variant {
            name: *name,
            fields: fields.iter().map(|(name, written)| (*name, self.ty(&view, written))).collect(),
        });
        Adt {
            name,
            is_enum,
            generics: view.parameters.to_vec(),
            variants: variants.collect(),
            derives: derives.clone(),
        }
    }
}
