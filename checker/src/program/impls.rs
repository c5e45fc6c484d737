//! Finding the `impl`s that may apply to a type or a trait, by the head words of what they write.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::foreign::last_segment;
use super::memo::Query;
use super::{ItemId, Key, Program, Trait, TraitBound, TraitId, Ty};
use crate::ir::{Name, intern};
use crate::items::syntax::Form;
use crate::items::{ANY_HEAD, Kind, SLICE_HEAD, TUPLE_HEAD};

/// What precedes the members of an `impl` or a trait.
#[derive(Debug)]
pub(super) struct Header {
    pub id: ItemId,
    pub self_type: Ty,
    /// The trait that an `impl` implements.
    pub of: Option<TraitBound>,
    /// A trait's end with `Self`, which is bounded by the trait.
    pub generics: Vec<(Name, Vec<TraitBound>)>,
    pub supertraits: Vec<TraitBound>,
}

/// A function, constant or type that an `impl` has: its own, or one that its trait provides.
#[derive(Clone)]
pub(super) struct Member {
    pub header: Arc<Header>,
    pub id: ItemId,
}

/// What narrows the search for a type's `impl`s.
#[derive(Clone, Copy)]
pub(super) struct Head {
    word: Name,
    /// The struct, enum or trait, if it is of the workspace.
    pub owner: Option<ItemId>,
}

type Headers = Vec<Arc<Header>>;

impl Program {
    pub(super) fn sought(&self, key: Key) -> &[ItemId] {
        self.note(key);
        self.index.posted(key)
    }

    pub(super) fn members_named(&self, container: ItemId, name: Name) -> impl Iterator<Item = ItemId> {
        self.note(Key::Member(self.index.item(container).name, name));
        self.index.children(container, name)
    }

    pub(super) fn header(&self, id: ItemId) -> Option<Arc<Header>> {
        let syntax = self.index.syntax(id)?;
        self.query(Query::Header(id), || {
            let mut view = self.view_of_declaration(id, &syntax.generics);
            let self_type = match &syntax.form {
                Form::Impl { self_type, .. } => self.ty(&view, self_type),
                _ => Ty::Parameter("Self".into()),
            };
            view.self_type = Some(self_type.clone());
            let generics = self.generics(&view, &syntax.generics);
            let mut header = Header { id, self_type, of: None, generics, supertraits: Vec::new() };
            match &syntax.form {
                Form::Impl { of: Some(of), .. } => {
                    // An `impl` of a trait that we cannot see is still no inherent one.
                    let name = of.path.segments.last().map(|last| last.name).unwrap_or_default();
                    header.of =
                        self.bound(&view, of).or_else(|| Some(plain_bound(Trait::Foreign(name), Vec::new())));
                }
                Form::Trait { supertraits } => {
                    header.supertraits = supertraits.iter().filter_map(|it| self.bound(&view, it)).collect();
                    let arguments = view.parameters.iter().copied().map(Ty::Parameter).collect();
                    header
                        .generics
                        .push(("Self".into(), vec![plain_bound(Trait::Workspace(TraitId(id)), arguments)]));
                }
                _ => {}
            }
            header
        })
    }

    /// `None` for a type that only blanket `impl`s can be for.
    pub(super) fn head(&self, ty: &Ty) -> Option<Head> {
        let of_item = |id| Head { word: self.index.item(id).name, owner: Some(id) };
        let of_word = |word: &str| Head { word: intern(word), owner: None };
        Some(match ty {
            Ty::Adt(adt, _) => of_item(adt.0),
            Ty::Foreign(path, _) => of_word(last_segment(*path)),
            Ty::Primitive(name) => Head { word: *name, owner: None },
            Ty::Slice(_) => of_word(SLICE_HEAD),
            Ty::Tuple(_) => of_word(TUPLE_HEAD),
            Ty::Reference(_, target) | Ty::RawPointer(target) => return self.head(target),
            Ty::Bounded(bounds) => match bounds.first()?.target {
                Trait::Workspace(id) => of_item(id.0),
                Trait::Foreign(path) => of_word(last_segment(path)),
            },
            Ty::Unknown | Ty::Never | Ty::Parameter(_) => return None,
        })
    }

    /// A word, and all that an alias or a renaming import may have made to stand for it.
    pub(super) fn words(&self, word: Name) -> Arc<Vec<Name>> {
        let gather = || {
            let (mut words, mut seen, mut done) = (vec![word], FxHashSet::from_iter([word]), 0);
            while let Some(&next) = words.get(done) {
                let synonyms = self.sought(Key::Synonyms(next)).iter().map(|&id| self.index.item(id).name);
                words.extend(synonyms.filter(|&synonym| seen.insert(synonym)));
                done += 1;
            }
            words
        };
        self.query(Query::Words(word), gather).unwrap_or_default()
    }

    /// The headers of the `impl`s that are listed under any of a word's spellings, in a fixed order.
    fn headers(&self, word: Name, key: fn(Name) -> Key, keep: impl Fn(ItemId) -> bool) -> Headers {
        let mut ids: Vec<_> =
            self.words(word).iter().flat_map(|&word| self.sought(key(word))).copied().collect();
        ids.retain(|&id| keep(id));
        ids.sort_by_key(|&id| self.index.order(id));
        ids.into_iter().filter_map(|id| self.header(id)).collect()
    }

    /// The `impl`s for types of this head, without the blanket ones.
    pub(super) fn impls_for(&self, head: Head) -> Arc<Headers> {
        let group = || {
            let mut groups: FxHashMap<Option<ItemId>, Arc<Headers>> = FxHashMap::default();
            for header in self.headers(head.word, Key::ImplsFor, |_| true) {
                if let Some(own) = self.head(&header.self_type).filter(|own| own.word == head.word) {
                    Arc::make_mut(groups.entry(own.owner).or_default()).push(header);
                }
            }
            groups
        };
        self.query(Query::ImplsFor(head.word), group)
            .and_then(|groups| groups.get(&head.owner).cloned())
            .unwrap_or_default()
    }

    /// The `impl`s of a trait: all of them, or only the blanket ones.
    pub(super) fn impls_of(&self, of: TraitId, only_blanket: bool) -> Arc<Headers> {
        let word = self.index.item(of.0).name;
        let group = || {
            let mut groups: FxHashMap<Trait, Arc<Headers>> = FxHashMap::default();
            let keep = |id| !only_blanket || self.index.item(id).name == ANY_HEAD;
            for header in self.headers(word, Key::ImplsOf, keep) {
                if let Some(bound) = &header.of {
                    Arc::make_mut(groups.entry(bound.target).or_default()).push(header);
                }
            }
            groups
        };
        let groups = self.query(Query::ImplsOf { word, only_blanket }, group);
        groups.and_then(|groups| groups.get(&Trait::Workspace(of)).cloned()).unwrap_or_default()
    }

    /// The members of a name in the `impl`s for a head.
    pub(super) fn members(&self, head: Head, name: Name) -> Option<Arc<Vec<Member>>> {
        // Most foreign types have no `impl` in the workspace.
        if self.sought(Key::ImplsFor(head.word)).is_empty()
            && self.sought(Key::Synonyms(head.word)).is_empty()
        {
            return None;
        }
        let query = Query::Members { word: head.word, owner: head.owner, name };
        self.query(query, || {
            self.impls_for(head).iter().flat_map(|header| self.members_in(header, name)).collect()
        })
    }

    /// The members of a name in the blanket `impl`s.
    pub(super) fn blanket_members(&self, name: Name) -> Option<Arc<Vec<Member>>> {
        let declared = Some(self.sought(Key::TraitMembers(name))).filter(|declared| !declared.is_empty())?;
        self.query(Query::BlanketMembers(name), || {
            let mut traits: Vec<_> = declared.iter().filter_map(|&id| self.index.parent(id)).collect();
            traits.sort_by_key(|&id| self.index.order(id));
            traits.dedup();
            let headers = traits.into_iter().flat_map(|id| self.impls_of(TraitId(id), true).to_vec());
            headers.flat_map(|header| self.members_in(&header, name)).collect()
        })
    }

    pub(super) fn members_in(&self, header: &Arc<Header>, name: Name) -> Vec<Member> {
        let mut ids: Vec<_> = self.members_named(header.id, name).collect();
        if let (true, Some(TraitBound { target: Trait::Workspace(of), .. })) = (ids.is_empty(), &header.of) {
            // What a trait provides is its functions' bodies: a constant's default may be overridden unseen.
            ids.extend(self.members_named(of.0, name).filter(|&id| self.index.item(id).has_body()));
        }
        ids.retain(|&id| self.index.item(id).kind != Kind::Junk);
        ids.into_iter().map(|id| Member { header: header.clone(), id }).collect()
    }
}

fn plain_bound(target: Trait, arguments: Vec<Ty>) -> TraitBound {
    TraitBound { target, arguments, associated: Vec::new() }
}
