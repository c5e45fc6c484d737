//! Folders, and what changes on disk under a running server.

use std::fs;

use serde_json::{Value, json};

use super::Editor;
use crate::samples::{BORROW, CALLEE, CALLER, DOUBLE_BORROW, RELOCK, TWO_FAULTS, error, store_without};
use crate::support::{Project, manifest};

const CREATED: u8 = 1;
const CHANGED: u8 = 2;
const DELETED: u8 = 3;

fn watching(project: &Project, options: Value) -> Editor {
    let capabilities = json!({"workspace": {"didChangeWatchedFiles": {"dynamicRegistration": true}}});
    let mut editor = Editor::start(
        project.root(),
        json!({"capabilities": capabilities, "initializationOptions": options}),
    );
    editor.settle();
    let registered = editor.take("client/registerCapability");
    assert!(registered[0]["registrations"][0].to_string().contains("**/*.rs"), "{registered:?}");
    editor
}

/// Reports a change as a watcher would, and returns the findings after it.
fn report(editor: &mut Editor, file: &str, change: u8) -> Vec<String> {
    editor.notify(
        "workspace/didChangeWatchedFiles",
        json!({"changes": [{"uri": editor.uri(file), "type": change}]}),
    );
    editor.settle();
    editor.findings()
}

fn states(editor: &mut Editor) -> Vec<Value> {
    editor.take("dpi/status").into_iter().map(|mut status| status["state"].take()).collect()
}

#[test]
fn indexing_reports_its_progress_and_its_status() {
    let project = Project::package(&[("src/lib.rs", TWO_FAULTS)]);
    let initialize = json!({
        "capabilities": {"window": {"workDoneProgress": true}},
        "initializationOptions": {"client": {"status": true}},
    });
    let mut editor = Editor::start(project.root(), initialize);
    let end = editor.receive_until(|message| message["params"]["value"]["kind"] == "end");
    assert_eq!(editor.settle(), ["src/lib.rs"]);
    assert_eq!(editor.take("window/workDoneProgress/create"), [json!({"token": end["params"]["token"]})]);
    assert_eq!(editor.take("$/progress")[0]["value"]["kind"], "begin");
    assert_eq!(states(&mut editor), ["indexing", "ready"]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn files_that_change_on_disk_are_checked_again_unless_they_are_open() {
    let project = Project::package(&[("src/lib.rs", CALLER)]);
    let mut editor = watching(&project, json!({}));
    let found = [error("src/lib.rs:5", RELOCK)];
    project.write("src/outbox.rs", CALLEE);
    assert_eq!(report(&mut editor, "src/outbox.rs", CREATED), found);

    editor.open("src/outbox.rs", CALLEE);
    project.write("src/outbox.rs", CALLEE.replace("self.queue.lock().unwrap().clear();", ""));
    assert_eq!(report(&mut editor, "src/outbox.rs", CHANGED), found);
    editor.close("src/outbox.rs");
    editor.settle();
    assert_eq!(editor.findings(), [""; 0]);

    project.write("src/bin/tool.rs", DOUBLE_BORROW);
    assert_eq!(report(&mut editor, "src/bin", CREATED), [error("src/bin/tool.rs:6", BORROW)]);
    fs::remove_dir_all(project.path("src/bin")).unwrap();
    assert_eq!(report(&mut editor, "src/bin", DELETED), [""; 0]);
    editor.quit();
}

#[test]
fn a_new_edition_in_the_manifest_changes_the_drop_rules() {
    let text = "\
pub fn fill(cell: &std::cell::RefCell<Option<u8>>) {
    if let Some(_) = *cell.borrow() {} else { *cell.borrow_mut() = Some(1); }
}";
    let project = Project::package(&[("src/lib.rs", text)]);
    let mut editor = watching(&project, json!({}));
    assert_eq!(editor.findings(), [error("src/lib.rs:2", BORROW)]);
    project.write("Cargo.toml", manifest("sample").replace("2021", "2024"));
    assert_eq!(report(&mut editor, "Cargo.toml", CHANGED), [""; 0]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn stores_and_baselines_are_picked_up() {
    let project = Project::package(&[("src/lib.rs", TWO_FAULTS)]);
    let mut editor = watching(&project, json!({}));
    let both = [error("src/lib.rs:6", BORROW), error("src/lib.rs:11", RELOCK)];
    project.write(".dpi/cells/store.json", store_without(BORROW));
    assert_eq!(report(&mut editor, ".dpi/cells/store.json", CREATED), both[1..]);
    fs::remove_dir_all(project.path(".dpi")).unwrap();
    assert_eq!(report(&mut editor, ".dpi", DELETED), both);

    project.write("protocols/mutex.json", store_without(RELOCK));
    editor.configure(json!({"models": ["protocols/mutex.json"]}));
    editor.settle();
    assert_eq!(editor.findings(), both[..1]);

    project.run(&["check", "--write-baseline"]).expect_status(0);
    assert_eq!(report(&mut editor, "dpi-baseline.json", CREATED), [""; 0]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn a_client_that_cannot_watch_catches_up_on_saving() {
    let project = Project::package(&[("src/lib.rs", CALLER), ("src/outbox.rs", CALLEE)]);
    let mut editor = Editor::indexed(&project);
    editor.open("src/lib.rs", CALLER);
    let save = |editor: &mut Editor| {
        editor.notify("textDocument/didSave", json!({"textDocument": {"uri": editor.uri("src/lib.rs")}}));
        editor.settle();
        editor.findings()
    };
    assert_eq!(save(&mut editor), [error("src/lib.rs:5", RELOCK)]);
    project.write("src/outbox.rs", CALLEE.replace("self.queue.lock().unwrap().clear();", ""));
    project.write("src/main.rs", DOUBLE_BORROW);
    assert_eq!(save(&mut editor), [error("src/main.rs:6", BORROW)]);
    project.write(".dpi/cells.json", store_without(BORROW));
    assert_eq!(save(&mut editor), [""; 0]);
    project.write("src/.dpi/README", "This folder makes a nested project, which has the built-in models.");
    assert_eq!(save(&mut editor), [error("src/main.rs:6", BORROW)]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn a_bad_configuration_or_store_is_shown_once_and_checking_goes_on() {
    let project = Project::package(&[("src/main.rs", DOUBLE_BORROW), ("dpi.toml", "exclud = []")]);
    let mut editor = watching(&project, json!({"client": {"status": true}}));
    editor.open("src/main.rs", DOUBLE_BORROW);
    editor.settle();
    let shown = |editor: &mut Editor| match &editor.take("window/showMessage")[..] {
        [message] => message["message"].as_str().unwrap().to_owned(),
        messages => panic!("{messages:?}"),
    };
    assert!(shown(&mut editor).contains("dpi.toml:1:1: unknown key `exclud`"));
    assert_eq!(states(&mut editor), ["indexing", "error"]);
    assert_eq!(editor.findings(), [error("src/main.rs:6", BORROW)]);

    project.write("dpi.toml", "levels.std-refcell = \"warning\"");
    project.write(".dpi/broken.json", "{");
    assert_eq!(report(&mut editor, "dpi.toml", CHANGED), [format!("src/main.rs:6 warning {BORROW}")]);
    assert!(shown(&mut editor).contains("broken.json"));

    fs::remove_file(project.path(".dpi/broken.json")).unwrap();
    report(&mut editor, ".dpi/broken.json", DELETED);
    assert_eq!(states(&mut editor).last().unwrap(), "ready");
    editor.quit();
}

#[test]
fn each_folder_and_each_nested_project_has_its_own_policy() {
    let project = Project::empty();
    for package in ["one", "two", "two/nested", "three"] {
        project.write(&format!("{package}/Cargo.toml"), manifest("sample"));
        project.write(&format!("{package}/src/main.rs"), DOUBLE_BORROW);
    }
    project.write("two/dpi.toml", "levels.std-refcell = \"warning\"");
    project.write("two/nested/dpi.toml", "levels.std-refcell = \"hint\"");
    let folder = |name: &str| json!({"name": name, "uri": tower_lsp::lsp_types::Url::from_file_path(project.path(name)).unwrap()});
    let mut editor =
        Editor::start(project.root(), json!({"workspaceFolders": [folder("one"), folder("two")]}));
    editor.settle();
    assert_eq!(editor.findings(), project.findings(&["one", "two"]));
    assert_eq!(editor.findings().len(), 3);

    let event = json!({"added": [folder("three")], "removed": [folder("two")]});
    editor.notify("workspace/didChangeWorkspaceFolders", json!({"event": event}));
    assert_eq!(editor.settle(), ["three/src/main.rs", "two/nested/src/main.rs", "two/src/main.rs"]);
    assert_eq!(editor.findings(), project.findings(&["one", "three"]));
    assert_eq!(editor.quit(), "");
}

#[test]
fn a_file_outside_any_folder_is_checked_while_it_is_open() {
    let project = Project::empty();
    project.write("team/dpi.toml", "levels.std-refcell = \"warning\"");
    project.write("team/script.rs", DOUBLE_BORROW);
    let mut editor = Editor::start(project.root(), json!({"rootUri": null}));
    editor.open("never-saved.rs", DOUBLE_BORROW);
    editor.open("team/script.rs", DOUBLE_BORROW);
    editor.settle();
    assert_eq!(
        editor.findings(),
        [error("never-saved.rs:6", BORROW), format!("team/script.rs:6 warning {BORROW}")]
    );
    editor.close("never-saved.rs");
    editor.close("team/script.rs");
    editor.settle();
    assert_eq!(editor.findings(), [""; 0]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn an_excluded_file_stays_quiet_when_it_is_opened() {
    let project =
        Project::package(&[("src/main.rs", DOUBLE_BORROW), ("dpi.toml", "exclude = [\"main.rs\"]")]);
    let mut editor = Editor::indexed(&project);
    editor.open("src/main.rs", DOUBLE_BORROW);
    assert_eq!(editor.settle(), ["src/main.rs"]);
    assert_eq!(editor.findings(), [""; 0]);
    assert_eq!(editor.quit(), "");
}
