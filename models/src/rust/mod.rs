//! The harness of a Rust model: its [`source`] is generated from the description ([`tables`], [`call`]),
//! compiled by [`cargo`] against the fixed part in `runtime/`, and run as a [`harness`].

mod call;
mod cargo;
mod diagnose;
mod harness;
mod probe;
mod replay;
mod source;
mod tables;

use std::path::Path;

use semver::Version;

pub(crate) use cargo::fetch;
pub(crate) use replay::replay;

use crate::description::{Description, Isolation};
use crate::process::Launch;
use crate::{Built, Error};

/// With `other`, builds against that version of the package instead of the one to mine.
pub(crate) fn build<'a>(
    description: &'a Description,
    cache: &Path,
    other: Option<&Version>,
) -> Result<Built<'a>, Error> {
    let variant = other.map_or(cargo::Variant::Pinned, cargo::Variant::Version);
    let compiled = cargo::compile(description, &tables::generate(description, other), cache, variant)?;
    let mut launch = Launch::new(compiled.program);
    launch.fresh_process = description.isolation == Isolation::Process;
    let harness = Box::new(harness::RustHarness::new(description, launch));
    Ok(Built { harness, library: compiled.library, lock: compiled.lock })
}
