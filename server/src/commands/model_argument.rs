//! The MODEL argument that several subcommands take.

use std::path::{Path, PathBuf};

use dpi_checker::source;
use dpi_engine::store::Store;

use crate::error::{Error, Result};
use crate::project::{Models, STORE};

#[derive(clap::Args)]
pub struct ModelArgument {
    /// A model's name, or the path of a store or of a model's folder
    model: PathBuf,
}

impl ModelArgument {
    /// A bare word is the name of a model in force before it is the name of a file.
    pub fn store(&self) -> Result<Store> {
        let is_bare = |word: &&str| !word.contains(std::path::is_separator) && !word.ends_with(".json");
        let Some(name) = self.model.to_str().filter(is_bare) else { return read(&self.model) };
        match Models::here()?.get(name) {
            Ok(entry) => Ok(entry.store().clone()),
            Err(_) if self.model.exists() => read(&self.model),
            Err(unknown) => Err(unknown),
        }
    }
}

fn read(path: &Path) -> Result<Store> {
    let file = if path.is_dir() { path.join(STORE) } else { path.to_owned() };
    if path.is_dir() && !file.exists() {
        return Err(Error::in_file(path, format_args!("this folder has no {STORE}; `dpi mine` writes one")));
    }
    let text = source::read(&file).map_err(|cause| Error::in_file(&file, cause))?;
    Store::from_json(&text).map_err(|cause| Error::in_file(&file, cause))
}
