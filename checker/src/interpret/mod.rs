//! The abstract interpreter.

use crate::catalog::Catalog;
use crate::program::{FunctionId, Program};
use crate::report::{FunctionReport, Inspection};

pub(crate) const LANGUAGE_PATHS: &[&str] = &["std::sync::Arc", "std::rc::Rc"];

pub(crate) fn check(_: &Program, _: &Catalog, _: FunctionId) -> FunctionReport {
    FunctionReport::default()
}

pub(crate) fn inspect(_: &Program, _: &Catalog, _: FunctionId) -> Inspection {
    Inspection::default()
}
