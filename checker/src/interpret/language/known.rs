//! Which foreign types the interpreter knows by path.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use crate::ir::Name;
use crate::program::Ty;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::interpret) enum Known {
    Option,
    Result,
    Boxed,
    /// `ManuallyDrop`.
    Undropped,
    /// `Rc` and `Arc`.
    Counted,
    Weak,
    Pinned,
    /// A wrapper that changes nothing.
    Transparent,
    /// Derefs to shared access to one value: a static made on first use, or a framework's state.
    Lazy,
    ThreadLocal,
    Cell,
    Atomic,
    /// A cell that hands out references to its content, and that no model covers.
    Once,
    Sequence,
    Map,
    Set,
    Text,
    Range,
    Phantom,
}

macro_rules! known_types {
    ($($kind:ident: $($path:literal),+;)*) => {
        /// What a glob import of a foreign module must bring in for the interpreter's sake.
        pub(crate) const LANGUAGE_PATHS: &[&str] = &[
            $($($path,)+)*
            "std::mem::drop", "std::mem::forget", "std::mem::take", "std::mem::replace", "std::mem::swap",
            "std::thread::spawn", "std::thread::scope", "std::panic::catch_unwind",
            "std::ops::Deref", "std::ops::DerefMut", "std::ops::Index", "std::fmt::Display", "std::fmt::Debug",
        ];

        static KNOWN: LazyLock<FxHashMap<Name, Known>> =
            LazyLock::new(|| [$($((Name::from($path), Known::$kind),)+)*].into_iter().collect());
    };
}

known_types! {
    Option: "std::option::Option";
    Result: "std::result::Result";
    Boxed: "std::boxed::Box";
    Undropped: "std::mem::ManuallyDrop";
    Counted: "std::rc::Rc", "std::sync::Arc";
    Weak: "std::rc::Weak", "std::sync::Weak";
    Pinned: "std::pin::Pin";
    Transparent: "std::panic::AssertUnwindSafe";
    Lazy: "std::sync::LazyLock", "std::cell::LazyCell", "once_cell::sync::Lazy", "once_cell::unsync::Lazy",
        "crossbeam_utils::CachePadded", "crossbeam::utils::CachePadded", "actix_web::web::Data", "tauri::State";
    ThreadLocal: "std::thread::LocalKey";
    Cell: "std::cell::Cell";
    Atomic: "std::sync::atomic::AtomicBool", "std::sync::atomic::AtomicUsize", "std::sync::atomic::AtomicU8",
        "std::sync::atomic::AtomicU32", "std::sync::atomic::AtomicU64";
    Once: "once_cell::sync::OnceCell", "once_cell::unsync::OnceCell", "tokio::sync::OnceCell";
    Sequence: "std::vec::Vec", "std::collections::VecDeque", "std::collections::vec_deque::VecDeque",
        "std::collections::LinkedList";
    Map: "std::collections::HashMap", "std::collections::hash_map::HashMap", "std::collections::BTreeMap",
        "std::collections::btree_map::BTreeMap", "hashbrown::HashMap", "indexmap::IndexMap", "rustc_hash::FxHashMap",
        "fxhash::FxHashMap", "fnv::FnvHashMap", "ahash::AHashMap", "ahash::HashMap";
    Set: "std::collections::HashSet", "std::collections::hash_set::HashSet", "std::collections::BTreeSet",
        "std::collections::btree_set::BTreeSet", "std::collections::BinaryHeap", "hashbrown::HashSet", "indexmap::IndexSet",
        "rustc_hash::FxHashSet";
    Text: "std::string::String";
    Range: "std::ops::Range";
    Phantom: "std::marker::PhantomData";
}

impl Known {
    pub fn at(path: Name) -> Option<Self> {
        // `io::Result`, `LockResult` and the like are aliases by a convention that nobody breaks.
        let alias = || {
            (path.ends_with("::Result") || path.starts_with("std::") && path.ends_with("Result"))
                .then_some(Self::Result)
        };
        KNOWN.get(&path).copied().or_else(alias)
    }

    pub fn of(ty: &Ty) -> Option<Self> {
        match ty {
            Ty::Foreign(path, _) => Self::at(*path),
            _ => None,
        }
    }
}
