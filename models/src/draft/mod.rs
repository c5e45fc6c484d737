//! `dpi new`: a first description of a library, from its source alone. Nothing is built or run.
//!
//! [`locate`] finds the crate and [`scan`] reads its items, whose [`names`] are then resolved. [`select`] chooses the
//! types and how they reference each other, [`calls`] spells their signatures, [`predicates`] chooses what to observe, and [`write`] puts the text together.
//! A call that might not compile in the harness is left out with a comment, so that the draft can be mined as it is.

mod body;
mod calls;
mod locate;
mod names;
mod node;
mod offers;
mod predicates;
mod scan;
mod select;
mod values;
mod write;

use std::path::{Path, PathBuf};
use std::{panic, thread};

use crate::{DESCRIPTION_FILE, Description, Error};

/// Types nest as deeply as the parser's limits allow.
const STACK: usize = 256 << 20;

/// A description that has not been written yet.
#[derive(Debug)]
pub struct Draft {
    /// Where it belongs: its path to the library starts from that folder.
    pub path: PathBuf,
    pub text: String,
    pub types: Vec<String>,
    pub calls: usize,
    /// How many of the types' public functions it leaves out.
    pub left_out: usize,
}

/// `library` is a crate's folder, a dependency of the package in the working directory, or `NAME[@VERSION]` in the registry.
/// Without `types`, those that look as if they had a protocol. Without a `folder`, the draft is for one of the library's name in `models`.
pub fn draft(library: &str, types: &[String], folder: Option<&Path>, models: &Path) -> Result<Draft, Error> {
    let work = || {
        let package = locate::package(library)?;
        let folder = folder.map_or_else(|| models.join(&package.name), Path::to_owned);
        let krate = names::resolve(scan::read(&package)?, &package.crate_name);
        let selection =
            select::choose(&krate, types).map_err(|cause| Error::in_file(&package.root, cause))?;
        let draft = write::description(&package, &krate, &selection, folder.join(DESCRIPTION_FILE))?;
        Description::parse(&draft.path, &draft.text).map_err(|error| {
            Error::in_file(&package.root, format_args!("cannot draft a model of these types: {error}"))
        })?;
        Ok(draft)
    };
    thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Error(format!("cannot start a thread: {error}")))?;
        thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    })
}
