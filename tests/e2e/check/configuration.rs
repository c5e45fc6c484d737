//! `dpi.toml`.

use crate::samples::{BORROW, CALLEE, CALLER, DOUBLE_BORROW, RELOCK, TWO_FAULTS, error};
use crate::support::{Project, manifest};

fn configured(config: impl AsRef<[u8]>) -> Project {
    let project = Project::package(&[("src/lib.rs", TWO_FAULTS)]);
    project.write("dpi.toml", config);
    project
}

#[test]
fn a_codes_level_wins_over_its_models_and_hints_leave_the_status_alone() {
    let project = configured(format!(
        "version = 1\n[levels]\n\"{BORROW}\" = \"hint\"\nstd-refcell = \"error\"\nstd-mutex = \"off\""
    ));
    assert_eq!(project.findings(&[]), [format!("src/lib.rs:6 hint {BORROW}")]);
    assert!(project.run(&["check"]).expect_status(0).stdout.starts_with(&format!("hint[{BORROW}]")));
    configured("[levels]\nstd-refcell = \"warning\"\nstd-mutex = \"off\"").run(&["check"]).expect_status(1);
}

#[test]
fn it_is_read_however_it_was_saved() {
    let text = "\u{feff}# réglages\r\n[levels]\r\nstd-mutex = \"off\"\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16, b"# r\xe9glages\nlevels.std-mutex = \"off\""] {
        assert_eq!(configured(bytes).findings(&[]), [error("src/lib.rs:6", BORROW)]);
    }
}

#[test]
fn each_mistake_is_named() {
    for (config, complaint) in [
        ("\nexclud = []", "dpi.toml:2:1: unknown key `exclud`"),
        ("[level]", "unknown key `level`"),
        ("[levels]\nstd-mutex = \"warn\"", "dpi.toml:2:13: unknown level `warn`"),
        ("[levels]\nstd-mutx = \"off\"", "no model `std-mutx`; did you mean `std-mutex`?"),
        ("[levels]\n\"std-mutex/lock-while-hold\" = \"off\"", "did you mean `std-mutex/lock-while-held`?"),
        ("exclude = \"src\"", "dpi.toml:1:11: "),
        ("exclude = [\"src/[a\"]", "src/[a"),
        ("version = 2\nnovelty = true", "version 2"),
        ("[levels", "dpi.toml:1:"),
    ] {
        configured(config).run(&["check"]).expect_error(&["dpi.toml", complaint]);
    }
}

#[test]
fn an_excluded_file_is_context_and_gets_no_report() {
    let files = [("src/lib.rs", CALLER), ("src/outbox.rs", CALLEE), ("examples/old.rs", DOUBLE_BORROW)];
    let project = Project::package(&files);
    for pattern in ["examples", "./examples/", "/examples/**", "old.*"] {
        project.write("dpi.toml", format!("exclude = [\"src/outbox.rs\", \"{pattern}\"]"));
        assert_eq!(project.findings(&[".", "examples/old.rs"]), [error("src/lib.rs:5", RELOCK)], "{pattern}");
    }
}

#[test]
fn a_file_is_judged_by_the_nearest_configuration_from_wherever_it_is_checked() {
    let project = configured("exclude = [\"vendor\"]\nlevels.std-mutex = \"off\"");
    for package in ["tools", "tools/inner", "vendor"] {
        project.write(&format!("{package}/Cargo.toml"), manifest("other"));
        project.write(&format!("{package}/src/lib.rs"), TWO_FAULTS);
        project.write(&format!("{package}/dpi.toml"), "levels.std-refcell = \"off\"");
    }
    let nested = [error("tools/inner/src/lib.rs:11", RELOCK), error("tools/src/lib.rs:11", RELOCK)];
    assert_eq!(project.findings(&["tools"]), nested);
    assert_eq!(
        project.findings(&[".", "tools/src"]),
        [&[error("src/lib.rs:6", BORROW)], &nested[..]].concat()
    );
}
