//! What is checked, and with which status.

use std::process::Command;

use crate::samples::{BORROW, CALLEE, CALLER, DOUBLE_BORROW, RELOCK, error};
use crate::support::{Project, Run, dpi};

#[test]
fn the_status_is_0_when_clean_and_1_with_findings() {
    let project = Project::package(&[("src/lib.rs", CALLEE), ("src/main.rs", DOUBLE_BORROW)]);
    let clean = project.run(&["check", "src/lib.rs"]).expect_status(0);
    assert_eq!((clean.stdout.as_str(), clean.stderr.as_str()), ("", "Checked 1 file: nothing to report.\n"));
    let faulty = project.run(&["check"]).expect_status(1);
    assert!(faulty.stderr.starts_with("Checked 2 files: 1 error.\n"), "{faulty:#?}");
    assert_eq!(project.run(&["check", "--exit-zero"]).expect_status(0).stdout, faulty.stdout);
}

#[test]
fn a_missing_path_is_status_2_even_with_exit_zero() {
    let project = Project::package(&[("src/main.rs", DOUBLE_BORROW)]);
    project.run(&["check", ".", "no/such", "--exit-zero"]).expect_error(&["error: no/such: "]);
}

#[test]
fn a_folder_without_rust_says_so() {
    let run = Project::empty().run(&["check", "--format", "json"]).expect_status(0);
    assert_eq!((run.stdout.as_str(), run.stderr.as_str()), ("[]\n", "notice: found no Rust file to check\n"));
}

#[test]
fn paths_are_relative_to_the_working_directory_and_each_file_counts_once() {
    let project =
        Project::package(&[("src/lib.rs", CALLER), ("src/outbox.rs", CALLEE), ("docs/index.md", "")]);
    let absolute = project.path("src");
    let spellings = [".", "./src/../src/lib.rs", absolute.to_str().unwrap()];
    assert_eq!(project.findings(&spellings), [error("src/lib.rs:5", RELOCK)]);
    let from_docs =
        Run::of(dpi().current_dir(project.path("docs")).args(["check", "..", "--format", "json"]));
    assert_eq!(from_docs.json()[0]["file"], "../src/lib.rs");
}

#[test]
#[cfg(unix)]
fn links_in_an_argument_mean_what_they_do_to_the_shell() {
    let (project, elsewhere) = (Project::package(&[("src/main.rs", DOUBLE_BORROW)]), Project::empty());
    std::os::unix::fs::symlink(project.root(), elsewhere.path("root")).unwrap();
    std::os::unix::fs::symlink(project.path("src"), elsewhere.path("source")).unwrap();
    for argument in ["root", "root/src/main.rs", "source/.."] {
        let argument = elsewhere.path(argument);
        assert_eq!(project.findings(&[argument.to_str().unwrap()]), [error("src/main.rs:6", BORROW)]);
    }
}

#[test]
fn notices_and_statistics_go_to_stderr() {
    let project = Project::package(&[(
        "src/main.rs",
        &format!("{DOUBLE_BORROW}fn broken(c: &RefCell<u8>) {{ c. }}\n"),
    )]);
    let run = project.run(&["check", "--format", "json", "--statistics"]).expect_status(1);
    assert_eq!(run.json().as_array().unwrap().len(), 1);
    for line in
        ["notice: src/main.rs:8: ", " 1  files\n", " 1  items not parsed\n", &format!(" 1  {BORROW}\n")]
    {
        assert!(run.stderr.contains(line), "no {line:?} in:\n{}", run.stderr);
    }
}

#[test]
fn a_closed_stdout_keeps_the_status() {
    let project = Project::package(&[("src/main.rs", DOUBLE_BORROW)]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = Run::of(dpi().current_dir(project.root()).args(["check", "--format", "json"]).stdout(writer));
    assert_eq!(run.expect_status(1).stderr, "");
}

#[test]
fn cargo_dpi_checks_the_current_package_and_passes_subcommands_on() {
    let project = Project::package(&[("src/main.rs", DOUBLE_BORROW), ("docs/index.md", "")]);
    let shim = std::path::Path::new(env!("CARGO_BIN_EXE_cargo-dpi"));
    let cargo_dpi = |arguments: &[&str]| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.env("PATH", shim.parent().unwrap()).env("CARGO_HOME", project.path("home"));
        Run::of(cargo.current_dir(project.path("docs")).arg("dpi").args(arguments))
    };
    assert!(cargo_dpi(&[]).expect_status(1).stdout.contains("../src/main.rs:6:11"));
    assert_eq!(cargo_dpi(&["--format", "json", "--exit-zero"]).expect_status(0).json()[0]["code"], BORROW);
    assert!(cargo_dpi(&["models"]).expect_status(0).stdout.contains("std-refcell"));
}
