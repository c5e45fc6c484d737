//! `dpi-baseline.json`.

use crate::samples::{BORROW, DOUBLE_BORROW, TWO_FAULTS, error};
use crate::support::{Project, Run, dpi};

const BASELINE: &str = "dpi-baseline.json";

fn accepted() -> Project {
    let project = Project::package(&[("src/lib.rs", TWO_FAULTS)]);
    let run = project.run(&["check", "--write-baseline"]).expect_status(0);
    assert_eq!(run.stderr, "Recorded 2 findings in dpi-baseline.json.\n");
    project
}

#[test]
fn known_findings_are_counted_and_not_shown() {
    let project = accepted();
    let run = project.run(&["check"]).expect_status(0);
    assert_eq!(run.stderr, "Checked 1 file: nothing to report (2 in the baseline).\n");
    Run::of(dpi().current_dir(project.path("src")).arg("check")).expect_status(0);
    assert_eq!(project.findings(&["--no-baseline"]).len(), 2);
}

#[test]
fn it_survives_moved_lines_renames_and_reformatting() {
    let project = accepted();
    let (first, second) = TWO_FAULTS.split_at(TWO_FAULTS.find("pub fn double").unwrap());
    for text in [
        format!("\n\n{second}\n// Moved.\n{first}").replace("    ", "\t").replace('\n', "\r\n"),
        TWO_FAULTS.replace("grow", "enlarge"),
        TWO_FAULTS.replace(".borrow_mut()", "\n        .borrow_mut()\n        "),
    ] {
        project.write("src/lib.rs", &text);
        assert_eq!(project.findings(&[]), [""; 0], "{text}");
        assert_eq!(project.findings(&["--no-baseline"]).len(), 2, "{text}");
    }
}

#[test]
fn a_new_finding_is_reported_even_if_it_looks_like_a_known_one() {
    let project = accepted();
    let (imports, functions) = TWO_FAULTS.split_at(TWO_FAULTS.find("pub fn").unwrap());
    let twin = functions[..functions.find("pub fn double").unwrap()].replace("grow", "twin");
    project.write("src/lib.rs", format!("{imports}{twin}{functions}"));
    project.write("src/main.rs", DOUBLE_BORROW);
    assert_eq!(project.findings(&[]), [error("src/lib.rs:6", BORROW), error("src/main.rs:6", BORROW)]);
}

#[test]
fn writing_replaces_the_entries_of_the_checked_files_only() {
    let project = accepted();
    let first = project.read(BASELINE);
    project.write("src/main.rs", DOUBLE_BORROW);
    project.run(&["check", "src/main.rs", "--write-baseline"]).expect_status(0);
    assert_eq!(project.findings(&[]), [""; 0]);
    std::fs::remove_file(project.path("src/main.rs")).unwrap();
    project.run(&["check", "--write-baseline"]).expect_status(0);
    assert_eq!(project.read(BASELINE), first);
}

#[test]
fn a_corrupt_or_newer_baseline_is_an_error_and_is_left_as_it_is() {
    let project = accepted();
    for (text, cause) in [("<<<<<<< HEAD", "corrupt"), ("{\"version\": 2}", "version 2")] {
        project.write(BASELINE, text);
        project.run(&["check"]).expect_error(&[BASELINE, cause]);
        project.run(&["check", "--write-baseline"]).expect_error(&[BASELINE, cause]);
        assert_eq!(project.read(BASELINE), text);
    }
}
