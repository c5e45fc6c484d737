//! Identifiers, interned so that they compare and hash as numbers.

use std::cell::Cell;
use std::hash::BuildHasher;

/// An interned identifier, without `r#`. Its order is that of its text.
pub type Name = ustr::Ustr;

const RECENT_NAMES: usize = 2048;

/// `Name::from`, for hot paths. The process's table is locked, and too large for the processor's cache.
pub(crate) fn intern(text: &str) -> Name {
    thread_local! {
        static RECENT: [Cell<Option<Name>>; RECENT_NAMES] = const { [const { Cell::new(None) }; RECENT_NAMES] };
    }
    RECENT.with(|recent| {
        let slot = &recent[rustc_hash::FxBuildHasher.hash_one(text) as usize % RECENT_NAMES];
        let name = slot.get().filter(|name| name.as_str() == text).unwrap_or_else(|| Name::from(text));
        slot.set(Some(name));
        name
    })
}
