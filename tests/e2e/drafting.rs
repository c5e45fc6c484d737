//! From a library that dpi has never seen to a diagnostic in its client, outside the checkout and with no edit in between.

use std::fs;
use std::path::Path;

use crate::mining::mine;
use crate::support::{Project, Run, dpi, manifest, repository};

/// A package whose `main.rs` is the library's client, with the library in a folder of its own.
fn client_of(library: &str) -> Project {
    let fixture = repository().join("fixtures/libraries").join(library);
    let project = Project::empty();
    let copy = |from: &Path, to: &str| project.write(to, fs::read(from).unwrap());
    copy(&fixture.join("client/main.rs"), "src/main.rs");
    project.write(&format!("{library}/Cargo.toml"), manifest(library));
    for file in fs::read_dir(fixture.join("src")).unwrap().map(Result::unwrap) {
        copy(&file.path(), &format!("{library}/src/{}", file.file_name().display()));
    }
    project.write(
        "Cargo.toml",
        format!("{}\n[dependencies]\n{library} = {{ path = \"{library}\" }}\n", manifest("client")),
    );
    project
}

/// Expects an error on each marked line, and nothing else.
#[track_caller]
fn expect_marked_lines(project: &Project, library: &str) {
    let source = project.read("src/main.rs");
    let marked = (1..).zip(source.lines()).filter(|(_, line)| line.contains("//~"));
    let expected: Vec<_> =
        marked.map(|(number, _)| format!("src/main.rs:{number} error {library}")).collect();
    let findings = project.findings(&[]);
    let found: Vec<_> = findings.iter().map(|finding| finding.rsplit_once('/').unwrap().0).collect();
    assert_eq!(found, expected, "{}", project.read(&format!(".dpi/{library}/model.toml")));
}

fn draft_mine_and_check(library: &str, types: &[&str]) {
    let project = client_of(library);
    project.run(&[&["new", library], types].concat()).expect_status(0);
    let folder = format!(".dpi/{library}");
    mine(&project, &[&folder]).expect_status(0);
    expect_marked_lines(&project, library);
    mine(&project, &[&folder, "--replay"]).expect_status(0);
}

/// What docs/tutorial.md does and shows, with an empty cache.
#[test]
fn the_tutorial_works_as_it_is_written() {
    let project = client_of("spool");
    assert_eq!(project.findings(&[]), [""; 0]);
    project.run(&["new", "spool", "Printer"]).expect_status(0);
    Run::of(
        dpi().current_dir(project.root()).env("DPI_CACHE_DIR", "target/cache").args(["mine", ".dpi/spool"]),
    )
    .expect_status(0);
    expect_marked_lines(&project, "spool");

    let tutorial = fs::read_to_string(repository().join("docs/tutorial.md")).unwrap().replace("\r\n", "\n");
    let block = |language: &str| {
        tutorial.split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap().to_owned()
    };
    let (draft, report) =
        (project.read(".dpi/spool/model.toml"), project.run(&["check"]).expect_status(1).stdout);
    assert!(draft.contains(&block("toml")), "{draft}");
    assert!(report.contains(block("text").split(" panics").next().unwrap()), "{report}");
}

#[test]
fn handles_that_borrow_and_calls_that_panic() {
    draft_mine_and_check("easel", &["Canvas"]);
}

#[test]
fn a_generic_container_with_copyable_handles() {
    draft_mine_and_check("shelf", &["Shelf"]);
}

#[test]
fn state_shared_by_clones_and_pairs() {
    draft_mine_and_check("relay", &[]);
}

#[test]
fn a_draft_says_what_it_leaves_out_and_replaces_nothing() {
    let project = client_of("easel");
    let run = project
        .run(&["new", "easel/Cargo.toml", "surface::Canvas", "--out", "models/paint"])
        .expect_status(0);
    assert!(run.stdout.contains("Canvas, Layer, Pen, with 9 calls, and 1 left out"), "{run:#?}");
    let draft = project.read("models/paint/model.toml");
    assert!(
        draft.contains("path = \"../../easel\"")
            && draft.contains("# `parse` is left out")
            && !draft.contains("upload"),
        "{draft}"
    );

    project.write("models/paint/model.toml", "edited");
    project.run(&["new", "easel", "--out", "models/paint"]).expect_error(&["model.toml", "exists already"]);
    assert_eq!(project.read("models/paint/model.toml"), "edited");
}

#[test]
fn a_library_that_cannot_be_drafted_is_an_error() {
    let project = client_of("spool");
    project.run(&["new", "./nowhere", "Printer"]).expect_error(&["./nowhere", "no such folder"]);
    project.run(&["new", ".", "Printer"]).expect_error(&["Cargo.toml", "has no library"]);
    project.run(&["new", "spool", "Pinter"]).expect_error(&[
        "lib.rs",
        "no public type `Pinter`",
        "spool::Printer",
    ]);
    project.write(
        "spool/src/lib.rs",
        "pub struct Sealed(u8);\nimpl Sealed { pub fn new(_: *const u8) -> Self { Self(0) } }",
    );
    project.run(&["new", "spool", "Sealed"]).expect_error(&["no way to make a `Sealed`", "`new`"]);
    project.write("spool/src/lib.rs", "pub struct Printer;\n\nimpl Printer { pub fn }\n");
    project.run(&["new", "spool", "Printer"]).expect_error(&["lib.rs:3:"]);
    assert!(!project.path(".dpi").exists());
}
