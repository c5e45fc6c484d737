//! Compiles a generated harness in the cache, and words its errors for the description's author.
//!
//! All harnesses share one target folder, so the runtime and each dependency are compiled once.

use std::ffi::OsString;
use std::fmt::Write;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use dpi_checker::source;
use dpi_engine::store::Library;
use serde::Deserialize;
use toml::{Table, Value};

use super::source::Source;
use crate::Error;
use crate::description::{Description, PackageSource};

/// Beside a description, the lock file of its harness.
const LOCK_FILE: &str = "harness.lock";
const MAIN: &str = "main.rs";
const MOST_ERRORS: usize = 5;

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

[profile.dev.package."*"]
opt-level = 1

[profile.dev.build-override]
opt-level = 0

[workspace]
"#;

/// Which of a model's programs is built. Each has a folder of its own.
#[derive(Clone, Copy, Hash)]
pub(super) enum Variant<'a> {
    Pinned,
    /// The harness, with the newest version of the package that meets this requirement.
    Version(&'a str),
    Witnesses,
}

pub(super) struct Compiled {
    pub program: PathBuf,
    pub library: Library,
    pub lock: Option<(PathBuf, String)>,
}

#[derive(Deserialize)]
struct Message {
    executable: Option<PathBuf>,
    message: Option<Diagnostic>,
}

#[derive(Deserialize)]
struct Diagnostic {
    level: String,
    message: String,
    spans: Vec<Span>,
    children: Vec<Diagnostic>,
    rendered: Option<String>,
}

#[derive(Deserialize)]
struct Span {
    file_name: String,
    line_start: usize,
    is_primary: bool,
    label: Option<String>,
    expansion: Option<Box<Expansion>>,
}

#[derive(Deserialize)]
struct Expansion {
    span: Span,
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
    let requirement = if let Variant::Version(requirement) = variant { Some(requirement) } else { None };
    let model_folder = absolute(description.folder())?;
    let program = format!("harness-{:016x}", hash((&model_folder, &description.name, variant)));
    let folder = cache.join(&program);
    let runtime = cache.join(format!("runtime-{:016x}", hash((RUNTIME, RUNTIME_MANIFEST))));
    let manifest = manifest(description, &model_folder, &program, &runtime, requirement)?;

    // Cargo would let only one build into the target folder anyway.
    let _turn = take_turn(cache)?;
    for (name, text) in RUNTIME.into_iter().chain([("Cargo.toml", RUNTIME_MANIFEST)]) {
        update(&runtime.join(name), text)?;
    }
    update(&folder.join("Cargo.toml"), &manifest)?;
    update(&folder.join(MAIN), &source.text)?;
    let (pinned, lock_file) = (description.folder().join(LOCK_FILE), folder.join("Cargo.lock"));
    match source::read(&pinned) {
        // Another version of the package gets the newest dependencies that it allows.
        _ if requirement.is_some() => drop(fs::remove_file(&lock_file)),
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
    let pins_anything = !is_local && requirement.is_none() && lock.contains("\nsource = ");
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

fn manifest(
    description: &Description,
    model_folder: &Path,
    program: &str,
    runtime: &Path,
    requirement: Option<&str>,
) -> Result<String, Error> {
    let path = |path: &Path| Value::from(path.to_string_lossy().into_owned());
    let mut dependencies = dependencies(description, model_folder, requirement)?;
    dependencies.insert("dpi_runtime".into(), Table::from_iter([("path".into(), path(runtime))]).into());
    let dependencies = Table::from_iter([("dependencies".into(), dependencies.into())]);
    Ok(format!(
        "[package]\nname = \"dpi_harness\"\nedition = \"2024\"\n\n[[bin]]\nname = \"{program}\"\npath = \"{MAIN}\"\n\n{dependencies}{PROFILE}"
    ))
}

/// The description's package and further dependencies, as entries of a Cargo.toml that lies anywhere.
fn dependencies(
    description: &Description,
    model_folder: &Path,
    requirement: Option<&str>,
) -> Result<Table, Error> {
    let mut dependencies = description.dependencies.clone();
    if let Some(package) = &description.package {
        let (key, value) = match &package.source {
            PackageSource::Registry(version) => {
                ("version", requirement.map_or_else(|| format!("={version}"), str::to_owned))
            }
            PackageSource::Path(path) => ("path", path.to_string_lossy().into_owned()),
        };
        let entry = [
            (key, Value::from(value)),
            ("features", package.features.clone().into()),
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

/// The compiler's errors at the description's lines; or else what cargo said.
fn failure(description: &Description, source: &Source, messages: &[Message], output: &Output) -> Error {
    let errors = messages
        .iter()
        .filter_map(|message| message.message.as_ref())
        .filter(|it| it.level == "error" && !it.spans.is_empty());
    let written = source::read(&description.path).unwrap_or_default();
    let mut reports = Vec::new();
    for error in errors {
        let report =
            match error.spans.iter().filter(|span| span.is_primary).find_map(|span| origin(source, span)) {
                Some(line) => report(description, &written, line, error),
                None => {
                    let rendered = error.rendered.as_ref().unwrap_or(&error.message).trim_end();
                    Error::in_file(
                        &description.path,
                        format_args!("a dependency does not compile:\n{rendered}"),
                    )
                    .0
                }
            };
        if !reports.contains(&report) {
            reports.push(report);
        }
    }
    if reports.is_empty() {
        let said = String::from_utf8_lossy(&output.stderr);
        let from_error =
            said.find("error").map_or(&*said, |start| said[start..].trim_start_matches("error: "));
        return Error::in_file(
            &description.path,
            format_args!("cargo cannot build the harness: {}", from_error.trim_end()),
        );
    }
    let more = reports.len().saturating_sub(MOST_ERRORS);
    reports.truncate(MOST_ERRORS);
    reports.extend((more > 0).then(|| format!("and {more} more")));
    Error(reports.join("\n"))
}

/// The description's line for a place in the harness; inside a macro, that of its use.
fn origin(source: &Source, span: &Span) -> Option<usize> {
    let of_use = span.expansion.as_ref().and_then(|expansion| origin(source, &expansion.span));
    of_use.or_else(|| source.origin(span.line_start).filter(|_| span.file_name == MAIN))
}

fn report(description: &Description, written: &str, line: usize, error: &Diagnostic) -> String {
    let mut text = Error::at_line(
        &description.path,
        line,
        format_args!("the harness does not compile: {}", error.message),
    )
    .0;
    let _ = write!(text, "\n  | {}", written.lines().nth(line - 1).unwrap_or_default().trim());
    for label in error.spans.iter().filter(|span| span.is_primary).filter_map(|span| span.label.as_ref()) {
        let _ = write!(text, "\n  = {label}");
    }
    for child in error.children.iter().filter(|child| child.level == "help" && child.spans.is_empty()).take(1)
    {
        let _ = write!(text, "\n  = help: {}", child.message.lines().next().unwrap_or_default());
    }
    text.replace("`this`", "`self`")
}
