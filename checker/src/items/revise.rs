//! Matches the items of a file's new text with those of its old one.

use std::mem::discriminant;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Item, Kind, Outline, ROOT, Slot, split};
use crate::source::Source;

/// A file after an edit. An item whose declaration is the same has kept its slot.
pub(crate) struct Revision {
    pub outline: Arc<Outline>,
    /// Slots of the old outline whose declarations are gone. They may be in use again.
    pub removed: Vec<Slot>,
    pub added: Vec<Slot>,
    /// The items that have only another body.
    pub edited: Vec<Slot>,
}

impl Outline {
    pub fn revise(&self, source: Arc<Source>) -> Revision {
        let fresh = split::split(source.text());
        let fresh = Outline { source, items: fresh, children: OnceLock::new() };
        let kept = self.matches(&fresh);
        let mut taken = vec![false; self.items.len()];
        kept.iter().flatten().for_each(|&slot| taken[slot as usize] = true);
        let removed = self.slots().map(|(slot, _)| slot).filter(|&slot| !taken[slot as usize]).collect();
        let mut free = (0..).filter(|&slot| taken.get(slot as usize) != Some(&true));
        let slots: Vec<Slot> = kept.iter().filter_map(|kept| kept.or_else(|| free.next())).collect();

        let Outline { source, items: fresh, .. } = fresh;
        let vacant = Item { kind: Kind::Vacant, start: 0, declaration_end: 0, end: 0, ..fresh[0].clone() };
        let mut items = vec![vacant; slots.iter().max().map_or(0, |&last| last as usize + 1)];
        let (mut added, mut edited) = (Vec::new(), Vec::new());
        for ((mut item, &slot), kept) in fresh.into_iter().zip(&slots).zip(kept) {
            item.parent = slots[item.parent as usize];
            match kept.map(|slot| self.item(slot)) {
                None => added.push(slot),
                Some(old)
                    if old.has_body()
                        && (old.fault, self.text(old)) != (item.fault, &source.text()[item.range()]) =>
                {
                    edited.push(slot);
                }
                Some(old) => (item.version, item.syntax) = (old.version, old.syntax.clone()),
            }
            items[slot as usize] = item;
        }
        Revision {
            outline: Arc::new(Outline { source, items, children: OnceLock::new() }),
            removed,
            added,
            edited,
        }
    }

    /// For each item of `fresh`, the slot of the one that declared the same in the same parent.
    fn matches(&self, fresh: &Outline) -> Vec<Option<Slot>> {
        let key = |parent: Slot, item: &Item| (parent, item.name, discriminant(&item.kind));
        let mut unmatched: FxHashMap<_, SmallVec<[Slot; 2]>> = FxHashMap::default();
        unmatched.reserve(self.items.len());
        for (slot, item) in self.slots() {
            unmatched.entry(key(item.parent, item)).or_default().push(slot);
        }
        // The next in the text is last, where it is cheap to take.
        unmatched
            .values_mut()
            .for_each(|slots| slots.sort_by_key(|&slot| std::cmp::Reverse(self.order(slot))));
        let mut kept = vec![Some(ROOT)];
        for (_, item) in fresh.slots() {
            let rivals = kept[item.parent as usize].and_then(|parent| unmatched.get_mut(&key(parent, item)));
            kept.push(rivals.and_then(|rivals| {
                let index =
                    rivals.iter().rposition(|&old| self.declares_the_same(self.item(old), fresh, item))?;
                // Order decides between namesakes, so the one that was skipped cannot be kept after this.
                let found = rivals[index];
                rivals.truncate(index);
                Some(found)
            }));
        }
        kept
    }

    fn declares_the_same(&self, old: &Item, fresh: &Outline, new: &Item) -> bool {
        (old.public, old.tentative, &old.cfg) == (new.public, new.tentative, &new.cfg)
            && match (&old.kind, &new.kind) {
                (Kind::Import(old), Kind::Import(new)) => (old.anchor, &old.path) == (new.anchor, &new.path),
                (Kind::Constant, _) => self.text(old) == fresh.text(new),
                _ => old.kind == new.kind && self.declaration_text(old) == fresh.declaration_text(new),
            }
    }
}
