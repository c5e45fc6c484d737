//! Files as people save them, and input that is broken, hostile or past a limit.

use super::shapes::{PAST_A_LIMIT, WITH_ONE_FAULT};
use crate::samples::{BORROW, CALLEE, CALLER, DOUBLE_BORROW, RELOCK, error};
use crate::support::{Project, Run, dpi, manifest};

const MAIN: &str = "src/main.rs";

fn check(project: &Project) -> Run {
    project.run(&["check", "--format", "json", "--statistics"]).expect_status(1)
}

#[track_caller]
fn assert_finds_only_the_sample(project: &Project, notices: &[&str]) {
    let run = check(project);
    let places: Vec<_> =
        run.json().as_array().unwrap().iter().map(|it| (it["file"].clone(), it["line"].clone())).collect();
    assert_eq!(places, [(MAIN.into(), 6.into())], "{}", run.stderr);
    assert!(notices.iter().all(|words| run.stderr.contains(words)), "no {notices:?} in:\n{}", run.stderr);
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_report() {
    let clean = DOUBLE_BORROW.replace("queue", "qüeue").replacen("\n\n", "\n// café\n", 1);
    let project = Project::package(&[(MAIN, &clean)]);
    let expected = check(&project).json();
    assert_eq!((&expected[0]["line"], &expected[0]["column"]), (&6.into(), &11.into()));
    let spellings = |text: &str| {
        [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            utf16(text, u16::to_le_bytes),
            utf16(&text.replace('\n', "\r\n"), u16::to_be_bytes),
            text.chars().map(|latin| latin as u8).collect(),
        ]
    };
    for (source, manifest) in
        spellings(&clean).into_iter().zip(spellings(&format!("# é\n{}", manifest("sample"))))
    {
        project.write(MAIN, &source);
        project.write("Cargo.toml", manifest);
        let run = check(&project);
        assert_eq!(run.json(), expected, "{}", String::from_utf8_lossy(&source));
        assert!(!run.stderr.contains("notice"), "{}", run.stderr);
    }
    project
        .write(MAIN, format!("#!/usr/bin/env run\n{}", clean.replace("// café\n", "").replace("    ", "\t")));
    assert_eq!(check(&project).json()[0]["column"], 8);
}

#[test]
fn old_syntax_is_read_and_a_broken_item_costs_only_itself() {
    let old = "trait T { fn f(&self, &str); }\nfn async(dyn: Box<Fn(u8)>) { try!(dyn(1)); }\n";
    let project = Project::package(&[
        ("Cargo.toml", "[package]\nname = \"old\""),
        (MAIN, &format!("{DOUBLE_BORROW}{old}")),
    ]);
    assert_finds_only_the_sample(&project, &[" 0  items not parsed"]);
    for broken in ["fn a() { f(", "fn a() { \"", "struct { u8", "fn a(c: RefCell<u8>) { let = ; }", "}", "\0"]
    {
        project.write(MAIN, DOUBLE_BORROW.replacen("\n\n", &format!("\n{broken}\n"), 1));
        assert_finds_only_the_sample(&project, &["src/main.rs:2: ", " 1  items not parsed"]);
    }
}

#[test]
fn an_item_past_a_limit_is_skipped_with_a_notice_that_names_it() {
    for (_, shape) in PAST_A_LIMIT {
        let project = Project::package(&[(MAIN, &(DOUBLE_BORROW.to_owned() + &shape(200_000)))]);
        assert_finds_only_the_sample(&project, &["src/main.rs:8: `deep` is skipped", "the limit of "]);
    }
    let project = Project::package(&[(
        MAIN,
        &format!("{DOUBLE_BORROW}{}{}", "mod m {".repeat(9999), "}".repeat(9999)),
    )]);
    assert_finds_only_the_sample(&project, &["nested deeper than the limit of 64"]);
    project.write(MAIN, format!("{DOUBLE_BORROW}{}", "fn a() { /*\n".repeat(200_000)));
    assert_finds_only_the_sample(&project, &["limit on recovering from syntax errors"]);
    project.write(MAIN, DOUBLE_BORROW);
    std::fs::File::create(project.path("src/huge.rs")).unwrap().set_len(65 << 20).unwrap();
    assert_finds_only_the_sample(&project, &["src/huge.rs: ", "file size limit of 64 MiB"]);
}

#[test]
fn large_functions_and_deep_calls_are_analysed() {
    for (name, shape) in WITH_ONE_FAULT {
        let run = check(&Project::package(&[("src/lib.rs", &shape(300))]));
        assert_eq!(run.json().as_array().unwrap().len(), 1, "{name}");
        assert_eq!(run.json()[0]["severity"], "error", "{name}");
        assert!(!run.stderr.contains("notice"), "{name}: {}", run.stderr);
    }
}

#[test]
fn cycles_of_aliases_globs_modules_and_packages_end() {
    let cycles = "type A = B; type B = Vec<A>; mod x { pub use crate::y::*; } mod y { pub use crate::x::*; }
        fn f(a: A, c: x::RefCell<u8>) { a.borrow(); c.borrow(); }
        #[path = \"main.rs\"] mod again; #[path = \"0.rs\"] mod wide;\n";
    let project = Project::package(&[(MAIN, &format!("{DOUBLE_BORROW}{cycles}"))]);
    for level in 0..40 {
        project.write(
            &format!("src/{level}.rs"),
            format!("#[path = \"{0}.rs\"] mod a; #[path = \"{0}.rs\"] mod b;", level + 1),
        );
    }
    project
        .write("Cargo.toml", manifest("sample") + "[dependencies]\nother.path = \"other\"\nme.path = \".\"");
    project.write("other/Cargo.toml", manifest("other") + "[dependencies]\nsample.path = \"..\"");
    project.write("other/src/lib.rs", "pub use sample::*;");
    assert_finds_only_the_sample(&project, &["module `again` is skipped", "limit of 32 modules"]);
}

#[test]
fn a_broken_manifest_is_named_and_its_package_is_still_checked() {
    let project = Project::package(&[("Cargo.toml", "[package]\nname = \"half\n"), (MAIN, DOUBLE_BORROW)]);
    assert_finds_only_the_sample(&project, &["Cargo.toml:2: not valid TOML"]);
    project.write("Cargo.toml", "package = 1\nlib = []\nbin = [2]\ndependencies = { a = [], b.path = 3 }\nworkspace.members = [\"[\"]");
    assert_finds_only_the_sample(&project, &[]);
}

#[cfg(unix)]
#[test]
fn link_loops_and_unreadable_files_cost_only_themselves() {
    use std::os::unix::fs::symlink;
    let project = Project::package(&[
        (MAIN, &format!("{DOUBLE_BORROW}mod a; mod pipe;")),
        ("src/mod.rs", "mod a; mod b;"),
    ]);
    for (link, target) in
        [("src/a", "."), ("src/b", "."), ("up", "."), ("src/knot.rs", "knot.rs"), ("src/gone.rs", "no.rs")]
    {
        symlink(target, project.path(link)).unwrap();
    }
    Run::of(std::process::Command::new("mkfifo").arg(project.path("src/pipe.rs"))).expect_status(0);
    assert_finds_only_the_sample(
        &project,
        &["src/knot.rs: ", "src/gone.rs: ", "src/pipe.rs: skipped: it is not a regular file"],
    );
}

#[test]
fn ignored_files_and_build_output_are_left_out_unless_named() {
    let project = Project::package(&[
        (MAIN, &format!("{DOUBLE_BORROW}mod generated;")),
        (".gitignore", "generated.rs\n"),
    ]);
    for file in ["src/generated.rs", "target/debug/out.rs", ".hidden/a.rs"] {
        project.write(file, DOUBLE_BORROW);
    }
    assert_finds_only_the_sample(&project, &[" 1  files"]);
    assert_eq!(project.findings(&["src/generated.rs"]), [error("src/generated.rs:6", BORROW)]);
}

#[test]
fn a_shared_file_and_a_called_fault_are_reported_once() {
    let user = "#[path = \"../src/shared.rs\"] mod shared; fn main() { shared::main() }";
    let shared = DOUBLE_BORROW.replace("fn main", "pub fn main");
    let project = Project::package(&[(MAIN, user), ("tests/a.rs", user), ("src/shared.rs", &shared)]);
    assert_eq!(project.findings(&[]), [error("src/shared.rs:6", BORROW)]);
    assert_eq!(project.findings(&[MAIN]), [""; 0]);
}

#[test]
fn the_output_does_not_depend_on_the_number_of_threads() {
    let project = Project::empty();
    for package in 0..12 {
        project.write(&format!("p{package}/Cargo.toml"), manifest(&format!("p{package}")));
        for (file, text) in
            [("src/lib.rs", CALLER), ("src/outbox.rs", CALLEE), (MAIN, DOUBLE_BORROW), ("stray.rs", "fn (")]
        {
            project.write(&format!("p{package}/{file}"), text);
        }
    }
    let [one, many] = ["1", "8"].map(|threads| {
        let mut command = dpi();
        command
            .current_dir(project.root())
            .env("RAYON_NUM_THREADS", threads)
            .args(["check", "--format", "json"]);
        let run = Run::of(&mut command).expect_status(1);
        (run.stdout, run.stderr.lines().filter(|line| line.starts_with("notice")).collect::<String>())
    });
    assert_eq!((one.0.matches(RELOCK).count(), one.0.matches(BORROW).count()), (12, 12));
    assert_eq!(one, many);
}

#[cfg(unix)]
#[test]
fn no_build_script_macro_or_configured_tool_runs() {
    use std::os::unix::fs::PermissionsExt;
    let project = Project::package(&[(MAIN, &format!("{DOUBLE_BORROW}marks::mark!();"))]);
    let mark =
        |name: &str| format!("std::fs::write({:?}, \"\").unwrap();", project.path(&format!("ran/{name}")));
    project.write("Cargo.toml", manifest("sample") + "[dependencies]\nmarks.path = \"marks\"\n[workspace]");
    project.write("build.rs", format!("fn main() {{ {} }}", mark("build-script")));
    project.write("marks/Cargo.toml", manifest("marks") + "[lib]\nproc-macro = true");
    project.write(
        "marks/src/lib.rs",
        format!(
            "use proc_macro::*; #[proc_macro] pub fn mark(t: TokenStream) -> TokenStream {{ {} t }}",
            mark("macro")
        ),
    );
    project.write(".cargo/config.toml", "build.rustc-wrapper = \"./wrapper\"");
    project.write(
        "wrapper",
        format!("#!/bin/sh\ntouch '{}'\nexec \"$@\"\n", project.path("ran/wrapper").display()),
    );
    std::fs::set_permissions(project.path("wrapper"), std::fs::Permissions::from_mode(0o755)).unwrap();
    std::fs::create_dir(project.path("ran")).unwrap();
    let marks = || std::fs::read_dir(project.path("ran")).unwrap().count();

    assert_finds_only_the_sample(&project, &[]);
    assert_eq!(marks(), 0);
    assert!(!project.path("Cargo.lock").exists() && !project.path("target").exists());

    // All three are live: Cargo sets them off.
    let mut cargo = std::process::Command::new(env!("CARGO"));
    cargo.args(["check", "--offline", "--target-dir", "target"]).env_remove("RUSTC_WRAPPER");
    Run::of(cargo.current_dir(project.root())).expect_status(0);
    assert_eq!(marks(), 3);
}
