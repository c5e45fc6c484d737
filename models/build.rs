//! Lists the folders that hold a mined store, so that adding a model is adding a folder.

use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let [root, out] =
        ["CARGO_MANIFEST_DIR", "OUT_DIR"].map(|name| PathBuf::from(env::var_os(name).unwrap_or_default()));
    let mut names = Vec::new();
    for entry in fs::read_dir(&root)? {
        let folder = entry?.path();
        if folder.join("store.json").is_file() {
            names.extend(folder.file_name().map(|name| name.to_string_lossy().into_owned()));
        }
    }
    names.sort();
    let mut list = String::new();
    for name in names {
        let _ = writeln!(list, "    embed!({name:?}),");
    }
    println!("cargo::rerun-if-changed=.");
    fs::write(out.join("embedded.rs"), format!("&[\n{list}]\n"))
}
