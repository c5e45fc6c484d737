//! Diagnostics follow the text as it is typed.

use serde_json::json;

use super::Editor;
use crate::samples::{BORROW, CALLEE, CALLER, DOUBLE_BORROW, RELOCK, TWO_FAULTS, error};
use crate::support::{Project, manifest};

#[test]
fn a_session_from_opening_to_exit() {
    let file = "mon café/src/main.rs";
    let text = DOUBLE_BORROW
        .replace("    queue.borrow_mut", "    /* 🦀😀 é */ queue.borrow_mut")
        .replace('\n', "\r\n");
    let project = Project::empty();
    project.write("mon café/Cargo.toml", manifest("cafe"));
    project.write(file, "fn main() {}\n");
    let mut editor = Editor::indexed(&project);

    editor.open(file, &text);
    assert_eq!(editor.settle(), [file]);
    let [diagnostic] = &editor.diagnostics[file][..] else { panic!("{:#?}", editor.diagnostics) };
    assert_eq!((&diagnostic["code"], &diagnostic["source"]), (&json!(BORROW), &json!("dpi")));
    assert_eq!(
        diagnostic["range"],
        json!({"start": {"line": 5, "character": 23}, "end": {"line": 5, "character": 33}})
    );
    let held = &diagnostic["relatedInformation"][0]["location"];
    assert_eq!((&held["uri"], &held["range"]["start"]["line"]), (&editor.uri(file), &json!(4)));

    let hover = editor.hover(file, "borrow_mut");
    assert_eq!(hover["range"], editor.range_of(file, "borrow_mut"));
    assert!(hover["contents"]["value"].as_str().unwrap().contains(BORROW), "{hover}");

    let mut at = editor.find(file, "/* 🦀").start;
    let mut version = 0;
    for typed in "/* 😀 */ drop(first);".chars() {
        version = editor.edit(file, at..at, typed.encode_utf8(&mut [0; 4]));
        at += typed.len_utf8();
    }
    let last = editor.receive_until(|message| message["params"]["version"] == version);
    assert_eq!(last["params"]["diagnostics"], json!([]));
    assert_eq!(editor.settle(), [file]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn a_half_typed_function_leaves_the_others_their_diagnostics() {
    let project = Project::package(&[("src/lib.rs", TWO_FAULTS)]);
    let mut editor = Editor::indexed(&project);
    editor.open("src/lib.rs", TWO_FAULTS);
    let mut at = editor.find("src/lib.rs", "let first").start;
    for typed in ["if ", "queue", ".", "take", "(", ")", ".", "is_empty() ", "{", " return", " } "] {
        editor.edit("src/lib.rs", at..at, typed);
        at += typed.len();
        assert_eq!(editor.settle(), ["src/lib.rs"]);
        assert!(editor.findings().contains(&error("src/lib.rs:11", RELOCK)), "after {typed:?}");
    }
    assert_eq!(editor.quit(), "");
}

#[test]
fn an_edit_to_a_callee_updates_its_caller_in_a_closed_file() {
    let project = Project::package(&[("src/lib.rs", CALLER), ("src/outbox.rs", CALLEE)]);
    let mut editor = Editor::indexed(&project);
    assert_eq!(editor.findings(), [error("src/lib.rs:5", RELOCK)]);
    let failing_line = |editor: &Editor| {
        let related = editor.diagnostics["src/lib.rs"][0]["relatedInformation"].as_array().unwrap();
        let failing = &related.last().unwrap()["location"];
        assert_eq!(failing["uri"], editor.uri("src/outbox.rs"));
        failing["range"]["start"]["line"].clone()
    };
    assert_eq!(failing_line(&editor), 8);

    editor.open("src/outbox.rs", CALLEE);
    assert_eq!(editor.settle(), ["src/outbox.rs"]);
    editor.edit("src/outbox.rs", 0..0, "\n\n");
    assert_eq!(editor.settle(), ["src/lib.rs", "src/outbox.rs"]);
    assert_eq!(failing_line(&editor), 10);

    editor.replace("src/outbox.rs", "self.queue.lock().unwrap().clear();", "");
    assert_eq!(editor.settle(), ["src/lib.rs", "src/outbox.rs"]);
    assert_eq!(editor.findings(), [""; 0]);

    // The buffer was never saved, so the disk's text is back.
    editor.close("src/outbox.rs");
    assert_eq!(editor.settle(), ["src/lib.rs", "src/outbox.rs"]);
    assert_eq!(editor.findings(), [error("src/lib.rs:5", RELOCK)]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn a_whole_new_text_replaces_the_old_and_may_start_with_a_mark() {
    let project = Project::package(&[("src/main.rs", "fn main() {}")]);
    let mut editor = Editor::indexed(&project);
    editor.open("src/main.rs", "fn main() {}");
    let document = json!({"uri": editor.uri("src/main.rs"), "version": 2});
    let changes = json!([{"text": format!("\u{feff}{DOUBLE_BORROW}")}]);
    editor.notify("textDocument/didChange", json!({"textDocument": document, "contentChanges": changes}));
    assert_eq!(editor.settle(), ["src/main.rs"]);
    assert_eq!(editor.diagnostics["src/main.rs"][0]["range"]["start"], json!({"line": 5, "character": 10}));
    assert_eq!(editor.quit(), "");
}
