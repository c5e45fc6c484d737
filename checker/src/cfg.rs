//! Conditional compilation: every configuration is checked, and those that exclude each other never mix.
#![allow(unused_variables)]

use crate::ir::Name;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Cfg {
    /// `unix`, or `feature = "x"`.
    Option(Name, Option<Name>),
    Not(Box<Cfg>),
    /// Without operands, it always holds.
    All(Vec<Cfg>),
    Any(Vec<Cfg>),
}

impl Cfg {
    /// Whether one build can satisfy them all. A build has one `target_os`, and is not both `unix` and `windows`.
    pub fn compatible(all: &[&Cfg]) -> bool {
        todo!()
    }
}
