//! Temporary projects, and runs of the binary in them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

/// The root of the repository.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the package lies in the workspace")
}

/// The binary, with none of the variables that would force its colours on or off.
pub fn dpi() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dpi"));
    command.env_remove("NO_COLOR").env_remove("CLICOLOR").env_remove("CLICOLOR_FORCE");
    command
}

/// A folder outside the checkout, removed when the test ends.
pub struct Project {
    root: PathBuf,
    _folder: TempDir,
}

impl Project {
    pub fn empty() -> Self {
        let folder = tempfile::Builder::new().prefix("dpi-test-").tempdir().unwrap();
        Self { root: folder.path().canonicalize().unwrap(), _folder: folder }
    }

    /// A package of edition 2021 with these files, which may replace its `Cargo.toml`.
    pub fn package(files: &[(&str, &str)]) -> Self {
        let project = Self::empty();
        project.write("Cargo.toml", manifest("sample"));
        for (file, text) in files {
            project.write(file, text);
        }
        project
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.root.join(file)
    }

    pub fn write(&self, file: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    /// Builds `src/main.rs` with rustc alone.
    pub fn compile(&self, edition: &str) -> Run {
        let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
        rustc.args(["--edition", edition, "--cap-lints=allow", "--error-format=short", "src/main.rs", "-o"]);
        Run::of(rustc.arg(self.executable()).current_dir(self.root()))
    }

    /// What [`Self::compile`] builds.
    pub fn executable(&self) -> PathBuf {
        self.path("program").with_extension(std::env::consts::EXE_EXTENSION)
    }

    /// Runs `dpi` with the project as its working directory.
    pub fn run(&self, arguments: &[&str]) -> Run {
        Run::of(dpi().current_dir(self.root()).args(arguments))
    }

    /// What `dpi check` reports with these arguments, each as `file:line severity code`.
    #[track_caller]
    pub fn findings(&self, arguments: &[&str]) -> Vec<String> {
        let run = self.run(&[&["check", "--format", "json", "--exit-zero"], arguments].concat());
        let findings = run.expect_status(0).json();
        let brief = |finding: &serde_json::Value| {
            let [file, severity, code] =
                ["file", "severity", "code"].map(|key| finding[key].as_str().unwrap());
            format!("{file}:{} {severity} {code}", finding["line"])
        };
        findings.as_array().unwrap().iter().map(brief).collect()
    }
}

pub fn manifest(name: &str) -> String {
    format!("[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"2021\"\n")
}

/// A finished process.
#[derive(Debug)]
pub struct Run {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|error| panic!("{command:?} did not start: {error}"));
        Self {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn expect_status(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// Status 2, no result, and an error that has all of `words`.
    #[track_caller]
    pub fn expect_error(self, words: &[&str]) {
        let run = self.expect_status(2);
        assert_eq!(run.stdout, "");
        for word in ["error: "].iter().chain(words) {
            assert!(run.stderr.contains(word), "no {word:?} in:\n{}", run.stderr);
        }
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {self:#?}"))
    }
}
