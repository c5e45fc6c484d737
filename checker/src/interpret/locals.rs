//! The filled locals of one call. They are paged, so that a write in a long function copies few of them.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::state::Table;
use super::value::Value;
use crate::ir::Local;

const PAGE: u32 = 256;

/// Sorted, and without empty values.
type Page = Table<(Local, Value)>;

type Differences<'a> = SmallVec<[(Local, &'a Value, &'a Value); 8]>;

#[derive(Clone, Default)]
pub(super) struct Locals {
    pub activation: u32,
    /// Most functions need no other.
    first: Page,
    later: Table<Page>,
}

impl Locals {
    pub fn new(activation: u32) -> Self {
        Self { activation, ..Self::default() }
    }

    fn page(&self, number: usize) -> &[(Local, Value)] {
        match number.checked_sub(1) {
            None => &self.first,
            Some(index) => self.later.get(index).map_or(&[], |page| page),
        }
    }

    fn page_mut(&mut self, number: usize) -> &mut Vec<(Local, Value)> {
        let Some(index) = number.checked_sub(1) else { return self.first.edit() };
        let later = self.later.edit();
        later.resize(later.len().max(number), Page::default());
        later[index].edit()
    }

    pub fn get(&self, local: Local) -> Option<&Value> {
        let page = self.page((local.0 / PAGE) as usize);
        Some(&page[page.binary_search_by_key(&local, |slot| slot.0).ok()?].1)
    }

    pub fn replace(&mut self, local: Local, value: Value) -> Value {
        let number = (local.0 / PAGE) as usize;
        match (self.page(number).binary_search_by_key(&local, |slot| slot.0), value) {
            (Ok(slot), Value::Empty) => self.page_mut(number).remove(slot).1,
            (Ok(slot), value) => std::mem::replace(&mut self.page_mut(number)[slot].1, value),
            (Err(_), Value::Empty) => Value::Empty,
            (Err(slot), value) => {
                self.page_mut(number).insert(slot, (local, value));
                Value::Empty
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &(Local, Value)> {
        self.first.iter().chain(self.later.iter().flat_map(|page| page.iter()))
    }

    /// The locals whose values differ, with both values.
    pub fn differences<'a>(&'a self, other: &'a Self) -> Differences<'a> {
        let mut found = SmallVec::new();
        for number in 0..=self.later.len().max(other.later.len()) {
            let (ours, theirs) = (self.page(number), other.page(number));
            if !std::ptr::eq(ours, theirs) {
                compare(ours, theirs, &mut found);
            }
        }
        found
    }
}

fn compare<'a>(
    mut ours: &'a [(Local, Value)],
    mut theirs: &'a [(Local, Value)],
    found: &mut Differences<'a>,
) {
    loop {
        let order = match (ours.first(), theirs.first()) {
            (Some(left), Some(right)) => left.0.cmp(&right.0),
            (Some(_), None) => Ordering::Less,
            (None, Some(_)) => Ordering::Greater,
            (None, None) => return,
        };
        match order {
            Ordering::Less => found.push((ours[0].0, &ours[0].1, &Value::Empty)),
            Ordering::Greater => found.push((theirs[0].0, &Value::Empty, &theirs[0].1)),
            Ordering::Equal if ours[0].1 != theirs[0].1 => found.push((ours[0].0, &ours[0].1, &theirs[0].1)),
            Ordering::Equal => {}
        }
        (ours, theirs) = (&ours[usize::from(order.is_le())..], &theirs[usize::from(order.is_ge())..]);
    }
}
