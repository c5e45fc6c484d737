//! Finds a JDK, compiles a description's harness into the cache, and says how to start it.

use std::ffi::{OsStr, OsString};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{self, Path, PathBuf};
use std::process::{Command, Output};
use std::time::Duration;
use std::{env, fs};

use dpi_engine::store::Library;
use tempfile::TempDir;

use super::generate::Source;
use super::{Description, Error};
use crate::process::Launch;

const FIXED_SOURCES: [(&str, &str); 2] =
    [("Harness.java", include_str!("Harness.java")), ("Fields.java", include_str!("Fields.java"))];
const MODEL_SOURCE: &str = "Model.java";
const VERSION_FILE: &str = "version";

const INSTALL_JDK: &str = "Install JDK 17 or later (on Debian or Ubuntu: `apt install default-jdk-headless`), \
                           and put it on PATH or name it in JAVA_HOME";

const JVM_OPTIONS: [&str; 8] = [
    // A harness lives for seconds: it has no use for a parallel collector or the optimising compiler.
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-Xms32m",
    // Nothing is written outside the harness's own folder.
    "-XX:-UsePerfData",
    "-Djava.io.tmpdir=.",
    // Messages go into the store, so they may depend neither on the locale nor on how hot a method is.
    "-Duser.language=en",
    "-Duser.country=US",
    "-XX:-OmitStackTraceInFastThrow",
];

/// A compiled harness.
#[derive(Debug)]
pub struct Prepared {
    pub launch: Launch,
    pub library: Library,
}

impl Description {
    /// Compiles the harness under `cache`, unless it is there. `class_path` replaces the description's.
    pub fn prepare(&self, cache: &Path, class_path: Option<&OsStr>) -> Result<Prepared, Error> {
        let build = Build {
            description: self,
            source: Source::of(self),
            javac: find_compiler()?,
            libraries: self.libraries(class_path)?,
        };
        let classes = absolute(cache)?.join(format!("java-{:016x}", build.key()));
        let version_file = classes.join(VERSION_FILE);
        if !version_file.is_file() {
            build.compile_into(&classes)?;
        }
        let version =
            fs::read_to_string(&version_file).map_err(|error| Error::in_file(&version_file, error))?;
        let name = self.file.library.name.as_deref().unwrap_or("JDK").to_owned();
        Ok(Prepared { launch: build.launch(&classes)?, library: Library { name, version } })
    }

    fn libraries(&self, class_path: Option<&OsStr>) -> Result<Vec<PathBuf>, Error> {
        let Some(class_path) = class_path else {
            // The description may list where several systems keep the library.
            let folder = self.path.parent().unwrap_or(Path::new(""));
            let entries = self.file.library.class_path.iter().map(|entry| folder.join(entry));
            return entries.filter(|entry| exists(entry)).map(|entry| absolute(&entry)).collect();
        };
        let entries = env::split_paths(class_path).filter(|entry| !entry.as_os_str().is_empty());
        entries
            .map(|entry| match exists(&entry) {
                true => absolute(&entry),
                false => Err(Error::in_file(&entry, "this entry of the class path does not exist")),
            })
            .collect()
    }
}

struct Build<'a> {
    description: &'a Description,
    source: Source<'a>,
    javac: PathBuf,
    libraries: Vec<PathBuf>,
}

impl Build<'_> {
    fn key(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (FIXED_SOURCES, &self.source.text).hash(&mut hasher);
        for file in self.libraries.iter().chain([&self.javac]) {
            let modified = fs::metadata(without_wildcard(file)).and_then(|metadata| metadata.modified());
            (file, modified.ok()).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// Builds beside `classes` and then renames, so that a build that is there is complete.
    fn compile_into(&self, classes: &Path) -> Result<(), Error> {
        let cache = classes.parent().unwrap_or(classes);
        let in_cache = |error| Error::in_file(cache, error);
        fs::create_dir_all(cache).map_err(in_cache)?;
        let draft = TempDir::with_prefix_in("draft-", cache).map_err(in_cache)?;
        let sources = [FIXED_SOURCES[0], FIXED_SOURCES[1], (MODEL_SOURCE, &self.source.text)];
        for (name, text) in sources {
            fs::write(draft.path().join(name), text).map_err(in_cache)?;
        }
        let compiled = run(Command::new(&self.javac)
            .current_dir(draft.path())
            .args(JVM_OPTIONS.map(|option| format!("-J{option}")))
            .args(["--release", "17", "-encoding", "UTF-8", "-nowarn", "-proc:none", "-cp"])
            .arg(self.class_path(draft.path())?)
            .args(sources.map(|(name, _)| name)))?;
        if !compiled.status.success() {
            return Err(self.compile_error(&String::from_utf8_lossy(&compiled.stderr)));
        }
        fs::write(draft.path().join(VERSION_FILE), self.version(draft.path())?).map_err(in_cache)?;
        if classes.is_dir() && !classes.join(VERSION_FILE).is_file() {
            fs::remove_dir_all(classes).map_err(in_cache)?;
        }
        match fs::rename(draft.path(), classes) {
            // Another `dpi` may have finished the same build first.
            Err(error) if !classes.join(VERSION_FILE).is_file() => Err(in_cache(error)),
            _ => Ok(()),
        }
    }

    fn version(&self, classes: &Path) -> Result<String, Error> {
        let launch = self.launch(classes)?;
        let output =
            run(Command::new(launch.program).current_dir(classes).args(launch.arguments).arg("version"))?;
        let (printed, errors) =
            (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        match printed.rsplit_once('\u{1e}') {
            Some((_, version)) if output.status.success() => Ok(version.trim().to_owned()),
            _ => {
                let cause =
                    errors.lines().filter(|line| !line.starts_with('\t')).collect::<Vec<_>>().join("\n");
                // A driver or other service that is looked up by name goes missing in words of its own.
                let is_described = self.description.file.library.install.is_some();
                let missing = ["ClassNotFoundException", "NoClassDefFoundError"]
                    .iter()
                    .any(|name| cause.contains(name))
                    || is_described;
                let advice = if missing { self.install_advice() } else { String::new() };
                Err(Error::in_file(
                    &self.description.path,
                    format!("the harness cannot start: {cause}{advice}"),
                ))
            }
        }
    }

    /// The compiler's first error, moved to the description's line. Later ones mostly follow from it.
    fn compile_error(&self, printed: &str) -> Error {
        let mut lines = printed.lines();
        let first = lines.find_map(|line| {
            let (number, message) =
                line.strip_prefix(MODEL_SOURCE)?.strip_prefix(':')?.split_once(": error: ")?;
            Some((self.source.origin(number.parse().ok()?)?, message))
        });
        let Some((origin, message)) = first else {
            return Error(format!("`{}` failed:\n{}\n{INSTALL_JDK}", self.javac.display(), printed.trim()));
        };
        let is_detail = |line: &&str| !line.starts_with(MODEL_SOURCE) && !line.starts_with("Note: ");
        let mut report: Vec<_> = [message].into_iter().chain(lines.take_while(is_detail)).collect();
        report.pop_if(|line| line.ends_with(" error") || line.ends_with(" errors"));
        let advice = if message.ends_with("does not exist") { self.install_advice() } else { String::new() };
        Error::at_line(&self.description.path, origin, report.join("\n") + &advice)
    }

    fn install_advice(&self) -> String {
        match &self.description.file.library.install {
            Some(install) => format!(
                "\nThe library may not be on the class path. {install}, or name its jars with `--class-path`"
            ),
            None => "\nName the library's jars or folders with `--class-path`, or in `library.class-path`"
                .to_owned(),
        }
    }

    fn class_path(&self, classes: &Path) -> Result<OsString, Error> {
        env::join_paths([classes].into_iter().chain(self.libraries.iter().map(PathBuf::as_path)))
            .map_err(|error| Error(format!("cannot make a class path: {error}")))
    }

    fn launch(&self, classes: &Path) -> Result<Launch, Error> {
        let file = &self.description.file;
        let mut launch = Launch::new(self.javac.with_file_name(format!("java{}", env::consts::EXE_SUFFIX)));
        launch.arguments.extend(JVM_OPTIONS.map(OsString::from));
        launch
            .arguments
            .extend(file.opens.iter().map(|package| format!("--add-opens={package}=ALL-UNNAMED").into()));
        launch.arguments.extend(file.jvm_options.iter().map(OsString::from));
        launch.arguments.extend(["-cp".into(), self.class_path(classes)?, "Model".into()]);
        // A second JVM must start and warm up again, which costs more than it saves.
        (launch.processes, launch.confirming_processes) = (1, 1);
        (launch.patience, launch.watchdog) = (Duration::from_secs(10), Duration::from_secs(1));
        Ok(launch)
    }
}

/// With links resolved, so that the `java` beside it is of the same JDK.
fn find_compiler() -> Result<PathBuf, Error> {
    let home =
        env::var_os("JAVA_HOME").filter(|home| !home.is_empty()).map(|home| Path::new(&home).join("bin"));
    let search_path = env::var_os("PATH").unwrap_or_default();
    home.into_iter()
        .chain(env::split_paths(&search_path))
        .map(|folder| folder.join(format!("javac{}", env::consts::EXE_SUFFIX)))
        .find_map(|file| file.canonicalize().ok().filter(|file| file.is_file()))
        .ok_or_else(|| Error(format!("a Java model needs `javac`, which was not found. {INSTALL_JDK}")))
}

fn run(command: &mut Command) -> Result<Output, Error> {
    command.output().map_err(|error| Error::in_file(Path::new(command.get_program()), error))
}

fn absolute(path: &Path) -> Result<PathBuf, Error> {
    path::absolute(path).map_err(|error| Error::in_file(path, error))
}

/// In a class path, `folder/*` stands for the folder's jars.
fn without_wildcard(entry: &Path) -> &Path {
    entry.parent().filter(|_| entry.ends_with("*")).unwrap_or(entry)
}

fn exists(entry: &Path) -> bool {
    Path::new(".").join(without_wildcard(entry)).exists()
}
