//! Compiles a generated harness in the cache.
//!
//! All harnesses share one target folder, so the runtime and each dependency are compiled once.

use std::ffi::OsString;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use dpi_checker::source;
use dpi_engine::store::Library;
use semver::{Version, VersionReq};
use serde::Deserialize;
use toml::{Table, Value};

use super::diagnose::{Message, failure};
use super::source::Source;
use crate::Error;
use crate::description::{Description, PackageSource, exists_in};

/// Beside a description, the lock file of its harness.
const LOCK_FILE: &str = "harness.lock";
pub(super) const MAIN: &str = "main.rs";

macro_rules! runtime {
    ($($file:literal),*) => { [$(($file, include_str!(concat!("../../runtime/", $file)))),*] };
}

const RUNTIME: [(&str, &str); 9] = runtime![
    "lib.rs",
    "background.rs",
    "failure.rs",
    "heap.rs",
    "model.rs",
    "replay.rs",
    "serve.rs",
    "stdio.rs",
    "threads.rs"
];

const RUNTIME_MANIFEST: &str = r#"[package]
name = "dpi_runtime"
edition = "2024"

[lib]
path = "lib.rs"

[workspace]
"#;

/// Debug assertions stay on, as they are when a client's tests run. The generated code is not optimised:
/// it is thin, and its predicates look at objects that are borrowed exclusively.
const PROFILE: &str = r#"
[profile.dev]
debug = false
incremental = false
strip = true

[profile.dev.build-override]
opt-level = 0
"#;

const RUNTIME_PROFILE: &str = "
[profile.dev.package.dpi_runtime]
opt-level = 1
debug-assertions = false
";

const DEPENDENCY_PROFILE: &str = r#"
[profile.dev.package."*"]
opt-level = 1
"#;

/// Which of a model's programs is built. Each has a folder of its own.
#[derive(Clone, Copy, Hash)]
pub(super) enum Variant<'a> {
    Pinned,
    /// The harness, with another version of the package.
    Version(&'a Version),
    Witnesses,
}

pub(super) struct Compiled {
    pub program: PathBuf,
    pub library: Library,
    pub lock: Option<(PathBuf, String)>,
}

/// A package's source, on this machine.
#[derive(Deserialize)]
pub(crate) struct Fetched {
    pub name: String,
    pub version: Version,
    pub manifest_path: PathBuf,
}

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Fetched>,
}

#[derive(Deserialize)]
struct Lock {
    package: Vec<Library>,
}

pub(super) fn compile(
    description: &Description,
    source: &Source,
    cache: &Path,
    variant: Variant,
) -> Result<Compiled, Error> {
    let other = if let Variant::Version(version) = variant { Some(version) } else { None };
    let model_folder = absolute(description.folder())?;
    let program = format!("harness-{:016x}", hash((&model_folder, &description.name, variant)));
    let folder = cache.join(&program);
    let runtime = cache.join(format!("runtime-{:016x}", hash((RUNTIME, RUNTIME_MANIFEST))));
    let mut dependencies = dependencies(description, &model_folder, other)?;
    let runtime_entry = Table::from_iter([("path".into(), runtime.to_string_lossy().into_owned().into())]);
    dependencies.insert("dpi_runtime".into(), runtime_entry.into());

    // Cargo would let only one build into the target folder anyway.
    let _turn = take_turn(cache)?;
    for (name, text) in RUNTIME.into_iter().chain([("Cargo.toml", RUNTIME_MANIFEST)]) {
        update(&runtime.join(name), text)?;
    }
    // Another version of the package replays only the witnesses, in less time than optimising it would take.
    let profiles = [PROFILE, RUNTIME_PROFILE, if other.is_some() { "" } else { DEPENDENCY_PROFILE }];
    update(&folder.join("Cargo.toml"), &(manifest(&program, dependencies) + &profiles.concat()))?;
    update(&folder.join(MAIN), &source.text)?;
    let (pinned, lock_file) = (description.folder().join(LOCK_FILE), folder.join("Cargo.lock"));
    match source::read(&pinned) {
        // Another version of the package gets the newest dependencies that it allows.
        _ if other.is_some() => drop(fs::remove_file(&lock_file)),
        Ok(text) => {
            toml::from_str::<Lock>(&text).map_err(|error| {
                Error::in_file(&pinned, format_args!("{}; delete it to pin anew", error.message()))
            })?;
            update(&lock_file, &text)?;
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        Err(error) => return Err(Error::in_file(&pinned, error)),
    }

    let mut cargo = tool("CARGO", "cargo", &folder);
    let output = run(cargo
        .args(["build", "--message-format=json", "--color=never", "--target-dir"])
        .arg(cache.join("target")))?;
    let lines = output.stdout.split(|&byte| byte == b'\n');
    let messages: Vec<Message> = lines.filter_map(|line| serde_json::from_slice(line).ok()).collect();
    let program = messages.iter().rev().find_map(|message| message.executable.clone());
    let program = program
        .filter(|_| output.status.success())
        .ok_or_else(|| failure(description, source, &messages, &output))?;

    let lock = source::read(&lock_file).map_err(|error| Error::in_file(&lock_file, error))?;
    let library = library(description, &lock, &folder)?;
    let is_local = description.package.as_ref().is_some_and(|it| matches!(it.source, PackageSource::Path(_)));
    let pins_anything = !is_local && other.is_none() && lock.contains("\nsource = ");
    Ok(Compiled { program, library, lock: pins_anything.then_some((pinned, lock)) })
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn absolute(path: &Path) -> Result<PathBuf, Error> {
    let resolved = if cfg!(windows) { std::path::absolute(path) } else { path.canonicalize() };
    resolved.map_err(|error| Error::in_file(path, error))
}

fn take_turn(cache: &Path) -> Result<File, Error> {
    let lock = || -> io::Result<File> {
        fs::create_dir_all(cache)?;
        let file = File::create(cache.join("lock"))?;
        file.lock()?;
        Ok(file)
    };
    lock().map_err(|error| {
        Error::in_file(cache, format_args!("cannot build here: {error}; set DPI_CACHE_DIR to another folder"))
    })
}

/// Leaves a file that is up to date alone, so that cargo does too.
fn update(path: &Path, text: &str) -> Result<(), Error> {
    if fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    folder.and_then(|()| fs::write(path, text)).map_err(|error| Error::in_file(path, error))
}

fn tool(variable: &str, name: &str, folder: &Path) -> Command {
    let mut command = Command::new(std::env::var_os(variable).unwrap_or_else(|| OsString::from(name)));
    command.current_dir(folder).stdin(Stdio::null());
    command
}

fn run(command: &mut Command) -> Result<Output, Error> {
    command.output().map_err(|error| {
        let program = command.get_program().display();
        Error(format!("cannot run `{program}`: {error}; mining needs a Rust toolchain (https://rustup.rs)"))
    })
}

fn manifest(program: &str, dependencies: Table) -> String {
    let dependencies = Table::from_iter([("dependencies".into(), dependencies.into())]);
    let head =
        format!("[package]\nname = \"dpi_harness\"\nedition = \"2024\"\n\n[[bin]]\nname = \"{program}\"");
    format!("{head}\npath = \"{MAIN}\"\n\n{dependencies}\n[workspace]\n")
}

/// The description's package and further dependencies, as entries of a Cargo.toml that lies anywhere.
fn dependencies(
    description: &Description,
    model_folder: &Path,
    other: Option<&Version>,
) -> Result<Table, Error> {
    let mut dependencies = description.dependencies.clone();
    if let Some(package) = &description.package {
        let (key, value, built) = match &package.source {
            PackageSource::Registry(mined) => {
                let version = other.unwrap_or(mined);
                ("version", format!("={version}"), Some(version))
            }
            PackageSource::Path(path) => ("path", path.to_string_lossy().into_owned(), None),
        };
        let features =
            package.features.iter().filter(|it| built.is_none_or(|version| exists_in(&it.versions, version)));
        let entry = [
            (key, Value::from(value)),
            ("features", Vec::from_iter(features.map(|feature| feature.name.as_str())).into()),
            ("default-features", package.default_features.into()),
        ];
        dependencies.insert(
            package.name.clone(),
            Table::from_iter(entry.map(|(key, value)| (key.to_owned(), value))).into(),
        );
    }
    for (name, entry) in &mut dependencies {
        let Some(Value::String(path)) = entry.get_mut("path") else { continue };
        let folder = model_folder.join(&path);
        if !folder.join("Cargo.toml").is_file() {
            let cause = format_args!("the `path` of `{name}`, {path:?}, is no folder with a Cargo.toml");
            return Err(Error::in_file(&description.path, cause));
        }
        *path = absolute(&folder)?.to_string_lossy().into_owned();
    }
    Ok(dependencies)
}

fn library(description: &Description, lock: &str, folder: &Path) -> Result<Library, Error> {
    let Some(package) = &description.package else {
        // Patch releases do not change the standard library's protocols.
        let output = run(tool("RUSTC", "rustc", folder).arg("--version"))?;
        let text = String::from_utf8_lossy(&output.stdout);
        let numbers: Vec<_> = text.split(' ').nth(1).unwrap_or_default().split('.').take(2).collect();
        return Ok(Library { name: "std".to_owned(), version: numbers.join(".") });
    };
    let is_it = |library: &Library| {
        library.name == package.name
            && library.version.parse().is_ok_and(|version| package.versions.matches(&version))
    };
    let libraries = toml::from_str::<Lock>(lock).map(|lock| lock.package).unwrap_or_default();
    let found =
        libraries.iter().find(|it| is_it(it)).or_else(|| libraries.iter().find(|it| it.name == package.name));
    found.cloned().ok_or_else(|| {
        Error::in_file(&description.path, format_args!("cargo did not build `{}`", package.name))
    })
}

/// The newest version of a package that meets a requirement, from the registry.
pub(crate) fn fetch(name: &str, requirement: &str, cache: &Path) -> Result<Fetched, Error> {
    let entry =
        Table::from_iter([("version".into(), requirement.into()), ("default-features".into(), false.into())]);
    let dependencies = Table::from_iter([(name.to_owned(), entry.into())]);
    let folder = cache.join("fetch");
    let _turn = take_turn(cache)?;
    update(&folder.join("Cargo.toml"), &manifest("fetch", dependencies))?;
    update(&folder.join(MAIN), "")?;
    let _ = fs::remove_file(folder.join("Cargo.lock"));
    let output =
        run(tool("CARGO", "cargo", &folder).args(["metadata", "--format-version=1", "--color=never"]))?;
    let packages =
        serde_json::from_slice::<Metadata>(&output.stdout).map(|it| it.packages).unwrap_or_default();
    let fits = |it: &Fetched| {
        it.name == name && VersionReq::parse(requirement).is_ok_and(|wanted| wanted.matches(&it.version))
    };
    let newest = packages.into_iter().filter(fits).max_by(|left, right| left.version.cmp(&right.version));
    newest.ok_or_else(|| Error(format!("cargo cannot get `{name}` {requirement}: {}", complaint(&output))))
}

/// What cargo said, from its first error on.
pub(super) fn complaint(output: &Output) -> String {
    let said = String::from_utf8_lossy(&output.stderr);
    said.split_once("error: ").map_or(&*said, |(_, error)| error).trim_end().to_owned()
}
