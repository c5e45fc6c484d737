//! `dpi mine`: its summary, `--check`, bad input, and libraries that misbehave.

use std::path::Path;
use std::process::Command;

use dpi_engine::store::Store;

use crate::support::{Project, Run, dpi};

const ONCE: &str = r#"format = 1

[types.OnceCell]
path = "std::cell::OnceCell<T>"
predicates.full = "self.get().is_some()"
calls = [
    "fn new() -> Self",
    "fn set(&self, T) -> Result<()>",
]
"#;

/// `dpi mine`, with a cache that lasts between runs of the tests.
pub fn mine_command() -> Command {
    let mut command = dpi();
    command.env("DPI_CACHE_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("harnesses")).arg("mine");
    command
}

pub fn mine(project: &Project, arguments: &[&str]) -> Run {
    Run::of(mine_command().current_dir(project.root()).args(arguments))
}

fn with_description(text: impl AsRef<[u8]>) -> Project {
    let project = Project::empty();
    project.write("once/model.toml", text);
    project
}

/// Each exception rule as `code name: message`.
fn failures(project: &Project, store: &str) -> Vec<String> {
    let rules = Store::read(&project.path(store)).unwrap().rules.into_iter();
    let failures = rules.filter_map(|rule| rule.cause.zip(rule.exception));
    failures
        .map(|(cause, exception)| format!("{} {}: {}", cause.code, exception.name, exception.message))
        .collect()
}

#[test]
fn mining_writes_a_store_that_check_then_holds_the_description_to() {
    let project = with_description(ONCE);
    mine(&project, &["once", "--check"]).expect_error(&["store.json"]);
    let run = mine(&project, &["once", "--seed", "7", "--format", "json"]).expect_status(0);
    assert!(run.stderr.contains("once: building the harness\nonce: exploration"), "{run:#?}");
    let (summary, store) = (run.json(), project.read("once/store.json"));
    assert_eq!(summary["rules"], Store::from_json(&store).unwrap().rules.len());
    assert_eq!(summary["stages"].as_array().unwrap().last().unwrap()["rules"], summary["rules"]);
    assert_eq!(failures(&project, "once/store.json"), ["set-while-full Err: "]);
    assert!(mine(&project, &["once", "--check"]).expect_status(0).stdout.contains("is up to date"));

    let from_another_toolchain = store.replacen(summary["library"]["version"].as_str().unwrap(), "1.70", 1);
    project.write("once/store.json", from_another_toolchain.replace('\n', "\r\n"));
    mine(&project, &["once", "--check"]).expect_status(0);

    project.write("once/store.json", &store);
    project.write("once/model.toml", ONCE.replace("fn new(", "fn new | default("));
    assert!(mine(&project, &["once", "--check"]).expect_status(1).stdout.contains("is out of date"));
    assert_eq!(project.read("once/store.json"), store);
}

#[test]
fn a_description_gives_the_same_store_however_it_was_saved() {
    let text = ONCE.replace("format = 1", "format = 1\nsummary = \"Une cellule à écrire\"");
    let project = with_description(&text);
    mine(&project, &["once"]).expect_status(0);
    let utf16: Vec<_> =
        format!("\u{feff}{text}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = text.chars().map(|character| u8::try_from(character).unwrap()).collect();
    for bytes in [utf16, latin1] {
        project.write("once/model.toml", bytes);
        mine(&project, &["once", "--check"]).expect_status(0);
    }
}

#[test]
fn a_heuristic_can_be_switched_off() {
    let project = with_description(
        ONCE.replace("calls = [", "predicates.odd = \"self.get().is_some_and(|it| it % 2 == 1)\"\ncalls = ["),
    );
    let failures = |arguments: &[&str]| {
        let run = mine(&project, &[&["once", "--format", "json"], arguments].concat());
        run.expect_status(0).json()["exception_rules"].as_u64().unwrap()
    };
    assert_eq!((failures(&[]), failures(&["--without", "isolation"])), (1, 2));
    mine(&project, &["once", "--without", "luck"]).expect_error(&["luck", "isolation"]);
}

#[test]
fn predicates_that_say_too_little_draw_a_warning_with_both_traces() {
    let project = with_description(ONCE.replace("self.get().is_some()", "false"));
    let run = mine(&project, &["once"]).expect_status(0);
    for words in
        ["warning: ", "model.toml", "cannot tell when `OnceCell.set` fails", "fails here", "succeeds here"]
    {
        assert!(run.stderr.contains(words), "no {words:?} in {run:#?}");
    }
}

#[test]
fn a_call_that_never_succeeds_gets_a_warning_and_no_rule() {
    let fussy = "{ call = 'fn get(&self) -> Option<_>', run = 'self.get().filter(|it| **it < 0)' },";
    let project = with_description(ONCE.replace("calls = [", &format!("calls = [{fussy}")));
    let run = mine(&project, &["once"]).expect_status(0);
    assert!(run.stderr.contains("`OnceCell.get` never succeeded (None)"), "{run:#?}");
    assert_eq!(failures(&project, "once/store.json"), ["set-while-full Err: "]);
}

#[test]
fn bad_input_names_the_file_and_leaves_the_store() {
    let project = with_description(ONCE);
    project.write("once/store.json", "previous");
    mine(&project, &["absent"]).expect_error(&["absent"]);
    mine(&project, &["."]).expect_error(&["model.toml"]);
    mine(&project, &["once", "--check"]).expect_error(&["store.json", "corrupt"]);
    mine(&project, &["once", "--replay"]).expect_error(&["store.json", "corrupt"]);
    mine(&project, &["once", "--out", "absent/store.json"])
        .expect_error(&["absent/store.json", "does not exist"]);
    mine(&project, &["once", "--out", "once/model.toml"]).expect_error(&["would replace the description"]);
    let cases: [(&str, &str, &[&str]); 8] = [
        ("format = 1", "format = 2", &["model.toml: ", "newer"]),
        ("calls = [", "calls = [[", &["model.toml:"]),
        ("path =", "pth =", &["model.toml:4: ", "unknown field `pth`"]),
        ("is_some()", "is_sone()", &["model.toml:5: the harness does not compile", "is_sone"]),
        ("fn set(", "fn put(", &["model.toml:8: the harness does not compile", "no method named `put`"]),
        (
            "format = 1",
            "format = 1\nprelude = '''\nconst A: u8 = 1;\nconst B: u8 = \"b\";\n'''",
            &["model.toml:4: ", "mismatched types"],
        ),
        (
            "self.get().is_some()",
            "self.get().unwrap() > &0",
            &["model.toml: ", "a snippet of `OnceCell` panicked"],
        ),
        (
            "format = 1",
            "format = 1\npackage = { name = \"gone\", path = \"../gone\" }",
            &["model.toml: ", "../gone"],
        ),
    ];
    for (old, new, words) in cases {
        project.write("once/model.toml", ONCE.replace(old, new));
        mine(&project, &["once"]).expect_error(words);
    }
    assert_eq!(project.read("once/store.json"), "previous");
}

#[test]
fn a_replay_finds_a_rule_that_the_library_no_longer_follows() {
    let project = Project::empty();
    project.write("door/Cargo.toml", crate::support::manifest("door"));
    let library = "#[derive(Default)] pub struct Door(bool);\nimpl Door { pub fn open(&mut self) { assert!(!self.0); self.0 = true; } }";
    project.write("door/src/lib.rs", library);
    project.run(&["new", "door"]).expect_status(0);
    mine(&project, &[".dpi/door"]).expect_status(0);
    project.write("door/src/lib.rs", library.replace("assert!(!self.0);", ""));
    let run = mine(&project, &[".dpi/door", "--replay"]).expect_status(1);
    assert!(run.stdout.contains("the rule says panic, but the witness ends with ok"), "{run:#?}");
    project.write("door/src/lib.rs", library.replace("true", "1"));
    mine(&project, &[".dpi/door"]).expect_error(&["a dependency does not compile", "lib.rs:2"]);
}

#[cfg(target_os = "linux")]
mod unruly {
    use std::process::Stdio;
    use std::time::Duration;
    use std::{fs, thread};

    use super::*;
    use crate::support::repository;

    fn command(project: &Project) -> Command {
        let mut command = mine_command();
        command
            .arg(repository().join("fixtures/libraries/unruly"))
            .arg("--out")
            .arg(project.path("store.json"));
        command.env("UNRULY_LOG", project.path("log"));
        command
    }

    /// The harnesses and their children that have written their ids.
    fn logged(project: &Project) -> Vec<String> {
        fs::read_to_string(project.path("log"))
            .unwrap_or_default()
            .split_whitespace()
            .map(str::to_owned)
            .collect()
    }

    fn soon(condition: impl Fn() -> bool) -> bool {
        (0..6000).any(|_| {
            thread::sleep(Duration::from_millis(10));
            condition()
        })
    }

    #[track_caller]
    fn expect_no_process(project: &Project) {
        let is_running = |id: &String| {
            fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| !stat.contains(") Z"))
        };
        assert!(!logged(project).is_empty());
        assert!(soon(|| !logged(project).iter().any(is_running)), "some of {:?} are left", logged(project));
    }

    #[test]
    fn hangs_and_aborts_become_rules_and_leave_no_process() {
        let project = Project::empty();
        Run::of(&mut command(&project)).expect_status(0);
        let expected = [
            "start-while-jammed abort: the process is ended by a signal",
            "wait-while-jammed blocks: ",
            "inspect-while-jammed panic: the engine at 0x… is jammed",
            "spin-while-jammed blocks: ",
        ];
        assert_eq!(failures(&project, "store.json"), expected);
        expect_no_process(&project);
    }

    #[test]
    fn a_killed_run_leaves_the_store_and_no_process() {
        let project = Project::empty();
        project.write("store.json", "previous");
        let mut running = command(&project).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        assert!(soon(|| !logged(&project).is_empty()));
        running.kill().unwrap();
        running.wait().unwrap();
        assert_eq!(project.read("store.json"), "previous");
        expect_no_process(&project);
    }
}
