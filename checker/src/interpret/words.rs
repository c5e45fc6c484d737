//! Names that the interpreter itself needs, interned once.

use std::sync::LazyLock;

use crate::ir::{Name, intern};

macro_rules! words {
    ($($field:ident = $text:literal,)*) => {
        pub(super) struct Words {
            $(pub $field: Name,)*
        }

        pub(super) static WORDS: LazyLock<Words> = LazyLock::new(|| Words { $($field: Name::from($text),)* });
    };
}

words! {
    first = "0",
    second = "1",
    some = "Some",
    none = "None",
    ok = "Ok",
    err = "Err",
    drop = "drop",
    clone = "clone",
    default = "default",
    deref = "deref",
    fmt = "fmt",
    index = "index",
    index_mut = "index_mut",
    into_iter = "into_iter",
    next = "next",
    await_ = "await",
    join = "join",
    len = "len",
    new = "new",
    boolean = "bool",
    usize = "usize",
    option = "std::option::Option",
    result = "std::result::Result",
    vec = "std::vec::Vec",
    string = "std::string::String",
    arc = "std::sync::Arc",
    range = "std::ops::Range",
    drop_trait = "std::ops::Drop",
    deref_trait = "std::ops::Deref",
    index_trait = "std::ops::Index",
    display_trait = "std::fmt::Display",
    debug_trait = "std::fmt::Debug",
    iterator_trait = "std::iter::Iterator",
    item = "Item",
    start = "start",
    end = "end",
}

/// The name of a tuple's field, or of a list's element.
pub(super) fn position(index: usize) -> Name {
    match index {
        0 => WORDS.first,
        1 => WORDS.second,
        _ => intern(&index.to_string()),
    }
}
