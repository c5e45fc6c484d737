//! What is known of names outside the workspace: the prelude, and the paths that the catalogue lists.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Name, intern};
use crate::items::GLOB;

const PRIMITIVES: [&str; 17] = [
    "bool", "char", "str", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32",
    "u64", "u128", "usize",
];

/// Below `std`, by module.
const PRELUDE_ITEMS: [(&str, &str); 8] = [
    ("boxed", "Box"),
    ("mem", "drop size_of size_of_val align_of align_of_val"),
    ("option", "Option"),
    ("option::Option", "Some None"),
    ("result", "Result"),
    ("result::Result", "Ok Err"),
    ("string", "String"),
    ("vec", "Vec"),
];

const PRELUDE_TRAITS: [(&str, &str); 10] = [
    ("borrow", "ToOwned"),
    ("clone", "Clone"),
    ("cmp", "PartialEq Eq PartialOrd Ord"),
    ("convert", "AsRef AsMut From Into TryFrom TryInto"),
    ("default", "Default"),
    ("future", "Future IntoFuture"),
    ("iter", "Iterator IntoIterator FromIterator Extend DoubleEndedIterator ExactSizeIterator"),
    ("marker", "Copy Send Sized Sync Unpin"),
    ("ops", "Drop Fn FnMut FnOnce AsyncFn AsyncFnMut AsyncFnOnce"),
    ("string", "ToString"),
];

const OTHER_TRAITS: [(&str, &str); 8] = [
    ("any", "Any"),
    ("borrow", "Borrow BorrowMut"),
    ("error", "Error"),
    ("fmt", "Debug Display Write"),
    ("hash", "Hash"),
    ("io", "Read Write BufRead Seek"),
    ("ops", "Deref DerefMut Index IndexMut"),
    ("str", "FromStr"),
];

pub(crate) struct ForeignNames {
    /// The full path of each known name in each known module.
    children: FxHashMap<(Name, Name), Name>,
    crates: FxHashSet<Name>,
    prelude: FxHashMap<Name, Name>,
    traits: FxHashSet<Name>,
    /// [`GLOB`], interned once since every lookup asks for it.
    pub(super) glob: Name,
}

impl ForeignNames {
    pub fn new<'a>(paths: impl Iterator<Item = &'a str>) -> ForeignNames {
        let listed = |table: &'static [(&str, &str)]| {
            table.iter().flat_map(|(module, names)| {
                names
                    .split(' ')
                    .map(move |name| (Name::from(name), Name::from(&format!("std::{module}::{name}"))))
            })
        };
        let prelude: FxHashMap<_, _> = listed(&PRELUDE_ITEMS).chain(listed(&PRELUDE_TRAITS)).collect();
        let traits: FxHashSet<_> =
            listed(&PRELUDE_TRAITS).chain(listed(&OTHER_TRAITS)).map(|it| it.1).collect();
        let (mut children, mut crates) = (FxHashMap::default(), FxHashSet::default());
        for mut path in paths.map(Name::from).chain(prelude.values().chain(&traits).copied()) {
            while let Some((parent, child)) = path.as_str().rsplit_once("::") {
                let parent = Name::from(parent);
                children.insert((parent, child.into()), path);
                path = parent;
            }
            crates.insert(path);
        }
        ForeignNames { children, crates, prelude, traits, glob: GLOB.into() }
    }

    pub(super) fn known_child(&self, module: Name, name: Name) -> Option<Name> {
        self.children.get(&(module, name)).copied()
    }

    pub(super) fn child(&self, module: Name, name: Name) -> Name {
        self.known_child(module, name).unwrap_or_else(|| intern(&[&module, "::", &name].concat()))
    }

    pub(super) fn is_crate(&self, name: Name) -> bool {
        self.crates.contains(&name)
    }

    pub(super) fn in_prelude(&self, name: Name) -> Option<Name> {
        self.prelude.get(&name).copied()
    }

    /// Of the traits outside the workspace, only the common ones of `std` are told from types.
    pub(super) fn is_trait(&self, path: Name) -> bool {
        self.traits.contains(&path)
    }
}

pub(super) fn is_primitive(name: Name) -> bool {
    PRIMITIVES.contains(&name.as_str())
}

pub(super) fn last_segment(path: Name) -> &'static str {
    path.as_str().rsplit(':').next().unwrap_or_default()
}

/// The type or trait of which a path names a member, going by the convention that those are capitalised.
pub(super) fn split_member(path: Name) -> Option<(Name, Name)> {
    let (owner, member) = path.as_str().rsplit_once("::")?;
    let capitalised = owner.rsplit(':').next()?.starts_with(char::is_uppercase);
    capitalised.then(|| (intern(owner), intern(member)))
}
