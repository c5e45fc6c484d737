//! A snapshot of a workspace's items, and the next one after an edit.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::bodies::Bodies;
use super::memo::Memo;
use super::{Crate, CrateId, FileId, ForeignNames, ItemId, Key, MountId, Tree};
use crate::cfg::Cfg;
use crate::ir::Name;
use crate::items::syntax::Syntax;
use crate::items::{GLOB, Item, Kind, Outline, ROOT, Revision, Slot};

/// The items that are sought across the whole workspace, in no particular order.
type Postings = FxHashMap<Key, Arc<Vec<ItemId>>>;

/// Cloning it costs a pointer for each file.
#[derive(Clone)]
pub(crate) struct Index {
    pub tree: Arc<Tree>,
    /// For each file.
    pub outlines: Vec<Arc<Outline>>,
    /// No edit will follow, so nothing notes what it reads.
    pub is_final: bool,
    postings: Arc<Postings>,
    pub(super) foreign: Arc<ForeignNames>,
    pub(super) memo: Arc<Memo>,
    pub(super) bodies: Arc<Bodies>,
}

/// What an edit outdates.
#[derive(Debug, Default)]
pub(crate) struct Change {
    /// The items that are gone, new, or have another body.
    pub items: Vec<ItemId>,
    /// The keys under which the declarations that are gone or new would be sought.
    pub keys: Vec<Key>,
    /// A glob import changed, so any name may mean something else.
    pub everything: bool,
}

impl Index {
    pub fn new(tree: Tree, outlines: Vec<Arc<Outline>>, foreign: Arc<ForeignNames>) -> Index {
        let mut postings = Postings::default();
        for (mount, placed) in (0..).map(MountId).zip(&tree.mounts) {
            let outline = &outlines[placed.file.0 as usize];
            for (slot, _) in outline.slots() {
                for key in posting_keys(outline, slot) {
                    Arc::make_mut(postings.entry(key).or_default()).push(ItemId { mount, slot });
                }
            }
        }
        let memo = Arc::new(Memo::new(&tree));
        Index {
            tree: Arc::new(tree),
            outlines,
            is_final: false,
            postings: Arc::new(postings),
            foreign,
            memo,
            bodies: Arc::default(),
        }
    }

    /// Takes a file's new outline. Unless the result of [`Index::remounts`] is heeded, the modules of a
    /// `mod` item that changed are simply missing.
    pub fn apply(&mut self, file: FileId, revision: &Revision) -> Change {
        let new = &revision.outline;
        let old = std::mem::replace(&mut self.outlines[file.0 as usize], new.clone());
        let tree = self.tree.clone();
        let ids =
            |slot: Slot| tree.file_mounts[file.0 as usize].iter().map(move |&mount| ItemId { mount, slot });
        let mut change = Change::default();
        change.items.extend(revision.edited.iter().flat_map(|&slot| ids(slot)));
        for (outline, slots, is_new) in [(&old, &revision.removed, false), (new, &revision.added, true)] {
            for &slot in slots {
                change.items.extend(ids(slot));
                change.keys.extend(name_keys(outline, slot));
                let item = outline.item(slot);
                change.everything |= matches!(item.kind, Kind::Import(_)) && item.name == GLOB;
                for key in posting_keys(outline, slot) {
                    change.keys.push(key);
                    self.post(key, ids(slot), is_new);
                }
            }
        }
        if !revision.removed.is_empty() || !revision.added.is_empty() {
            self.memo = Arc::new(Memo::new(&tree));
        }
        self.bodies.forget(&change.items);
        change
    }

    /// Whether a revision changes which files are mounted, or under what conditions.
    pub fn remounts(&self, file: FileId, revision: &Revision) -> bool {
        let old = &self.outlines[file.0 as usize];
        let any_mounts = |outline: &Outline, slots: &[Slot]| {
            slots.iter().any(|&slot| matches!(outline.item(slot).kind, Kind::Module { inline: false, .. }))
        };
        any_mounts(old, &revision.removed)
            || any_mounts(&revision.outline, &revision.added)
            || old.item(ROOT).cfg != revision.outline.item(ROOT).cfg
    }

    fn post(&mut self, key: Key, ids: impl Iterator<Item = ItemId>, is_new: bool) {
        let postings = Arc::make_mut(&mut self.postings);
        let list = Arc::make_mut(postings.entry(key).or_default());
        for id in ids {
            if is_new { list.push(id) } else { list.retain(|&other| other != id) }
        }
        if list.is_empty() {
            postings.remove(&key);
        }
    }

    pub(super) fn posted(&self, key: Key) -> &[ItemId] {
        self.postings.get(&key).map_or(&[], |list| list)
    }

    pub fn outline(&self, mount: MountId) -> &Outline {
        &self.outlines[self.tree.mount(mount).file.0 as usize]
    }

    pub fn item(&self, id: ItemId) -> &Item {
        self.outline(id.mount).item(id.slot)
    }

    pub fn crate_id(&self, id: ItemId) -> CrateId {
        self.tree.mount(id.mount).krate
    }

    pub fn krate(&self, id: ItemId) -> &Crate {
        self.tree.krate(self.crate_id(id))
    }

    pub(super) fn syntax(&self, id: ItemId) -> Option<&Syntax> {
        self.outline(id.mount).syntax(self.item(id), self.krate(id).edition)
    }

    pub(super) fn children(&self, parent: ItemId, name: Name) -> impl Iterator<Item = ItemId> {
        self.outline(parent.mount).children(parent.slot, name).iter().map(move |&slot| parent.at(slot))
    }

    /// The item around this one. That of a file is its `mod` item.
    pub(super) fn parent(&self, id: ItemId) -> Option<ItemId> {
        if id.slot == ROOT { self.tree.mount(id.mount).parent } else { Some(id.at(self.item(id).parent)) }
    }

    /// The item and all that are around it, up to its crate's root.
    pub(super) fn ancestors(&self, id: ItemId) -> impl Iterator<Item = ItemId> {
        std::iter::successors(Some(id), |&id| self.parent(id))
    }

    /// The `impl` or trait of which it is a member.
    pub(super) fn container(&self, id: ItemId) -> Option<ItemId> {
        self.parent(id).filter(|&parent| self.item(parent).has_members())
    }

    /// The condition under which the item exists.
    pub(super) fn cfg(&self, id: ItemId) -> Cfg {
        let mut all = Cfg::ALWAYS;
        for id in self.ancestors(id) {
            let of_mount = (id.slot == ROOT).then(|| &self.tree.mount(id.mount).cfg);
            for cfg in of_mount.into_iter().chain([&self.item(id).cfg]).filter(|cfg| !cfg.is_always()) {
                all = all.and(cfg);
            }
        }
        all
    }

    /// A key that sorts items the same way whatever edits led here.
    pub fn order(&self, id: ItemId) -> (MountId, (u32, u32)) {
        (id.mount, self.outline(id.mount).order(id.slot))
    }
}

/// The keys of the [`Postings`] that list an item.
fn posting_keys(outline: &Outline, slot: Slot) -> SmallVec<[Key; 2]> {
    let item = outline.item(slot);
    let synonym = |original: Option<&Name>| {
        original.filter(|&&word| word != item.name && item.name != GLOB).map(|&word| Key::Synonyms(word))
    };
    match &item.kind {
        Kind::Impl { of } => of.map(Key::ImplsOf).into_iter().chain([Key::ImplsFor(item.name)]).collect(),
        Kind::Static(_) => smallvec![Key::Statics],
        _ if outline.item(item.parent).kind == Kind::Trait => smallvec![Key::TraitMembers(item.name)],
        Kind::Alias { head } => synonym(head.as_ref()).into_iter().collect(),
        Kind::Import(import) => synonym(import.path.last()).into_iter().collect(),
        _ => SmallVec::new(),
    }
}

/// The keys that a search by name notes when it could find an item.
fn name_keys(outline: &Outline, slot: Slot) -> SmallVec<[Key; 2]> {
    let item = outline.item(slot);
    let parent = outline.item(item.parent);
    match item.kind {
        Kind::Impl { .. } | Kind::Junk | Kind::Vacant => SmallVec::new(),
        _ if parent.has_members() => smallvec![Key::Member(parent.name, item.name)],
        Kind::Function { .. } | Kind::Static(_) | Kind::Constant => smallvec![Key::Value(item.name)],
        _ => smallvec![Key::Type(item.name), Key::Value(item.name)],
    }
}
