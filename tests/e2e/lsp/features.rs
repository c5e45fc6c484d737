//! Hover, inlay hints, code actions, settings, and what we add to the protocol.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::{Editor, offset};
use crate::samples::{BORROW, CALLEE, CALLER, DOUBLE_BORROW, RELOCK, TWO_FAULTS, error};
use crate::support::Project;

pub(super) const MAIN: &str = "src/main.rs";

pub(super) fn editing(text: &str, initialize: Value) -> (Project, Editor) {
    let project = Project::package(&[(MAIN, text)]);
    let mut editor = Editor::start(project.root(), initialize);
    editor.open(MAIN, text);
    assert_eq!(editor.settle(), [MAIN]);
    (project, editor)
}

#[track_caller]
fn assert_says(hover: &Value, phrases: &[&str]) {
    let text = hover["contents"]["value"].as_str().unwrap_or_else(|| panic!("{hover}"));
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in:\n{text}");
    }
}

fn actions(editor: &mut Editor, needle: &str) -> Vec<Value> {
    let (document, range) = (json!({"uri": editor.uri(MAIN)}), editor.range_of(MAIN, needle));
    let params = json!({"textDocument": document, "range": range, "context": {"diagnostics": []}});
    editor.request("textDocument/codeAction", params).as_array().cloned().unwrap_or_default()
}

#[track_caller]
pub(super) fn apply(editor: &mut Editor, needle: &str, title: &str) {
    let actions = actions(editor, needle);
    let action = actions.iter().find(|action| action["title"].as_str().unwrap().starts_with(title));
    let action = action.unwrap_or_else(|| panic!("no {title:?} in {actions:#?}"));
    for edit in action["edit"]["changes"][editor.uri(MAIN).as_str().unwrap()].as_array().unwrap().iter().rev()
    {
        let [start, end] =
            ["start", "end"].map(|side| offset(editor.text(MAIN).unwrap(), &edit["range"][side]));
        editor.edit(MAIN, start..end, edit["newText"].as_str().unwrap());
    }
    assert_eq!(editor.settle(), [MAIN]);
}

#[test]
fn hover_gives_the_state_the_rules_and_the_failures() {
    let (_project, mut editor) = editing(DOUBLE_BORROW, json!({}));
    let failing = editor.hover(MAIN, "borrow_mut");
    assert_says(
        &failing,
        &["`RefCell::borrow_mut`", "State before the call", "Rules that apply here", "panics"],
    );
    assert!(!failing.to_string().contains("command:"), "{failing}");
    assert_says(
        &editor.hover(MAIN, "borrow()"),
        &["`RefCell::borrow`", "returns", "It fails", "std-refcell/borrow-"],
    );
    assert_says(&editor.hover(MAIN, "queue.borrow_mut"), &["State here", "`first`"]);
    assert_eq!(editor.hover(MAIN, "use std"), Value::Null);
    assert_eq!(editor.quit(), "");
}

#[test]
fn hover_is_plain_text_for_a_client_without_markdown() {
    let capabilities = json!({"textDocument": {"hover": {"contentFormat": ["plaintext"]}}});
    let (_project, mut editor) = editing(DOUBLE_BORROW, json!({"capabilities": capabilities}));
    let hover = editor.hover(MAIN, "borrow_mut");
    assert_eq!(hover["contents"]["kind"], "plaintext");
    assert_says(&hover, &["\nRules that apply here:\n- "]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn hover_needs_no_finished_index() {
    let project = Project::package(&[(MAIN, DOUBLE_BORROW)]);
    let mut editor = Editor::start(project.root(), json!({}));
    editor.open(MAIN, DOUBLE_BORROW);
    assert_says(&editor.hover(MAIN, "borrow_mut"), &[BORROW]);
    assert_eq!(editor.settle(), [MAIN]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn hover_on_a_function_says_what_it_acquires() {
    let project = Project::package(&[("src/lib.rs", CALLER), ("src/outbox.rs", CALLEE)]);
    let mut editor = Editor::indexed(&project);
    editor.open("src/lib.rs", CALLER);
    editor.open("src/outbox.rs", CALLEE);
    assert_eq!(editor.settle(), ["src/lib.rs", "src/outbox.rs"]);
    for file in ["src/lib.rs", "src/outbox.rs"] {
        assert_says(&editor.hover(file, "flush"), &["`flush`", "`self.queue`"]);
    }
    assert_eq!(editor.quit(), "");
}

#[test]
fn inlay_hints_show_releases_once_they_are_switched_on() {
    let text = DOUBLE_BORROW.replace("queue.borrow_mut().push(2);", "println!(\"{}\", first.len());");
    let capabilities = json!({"workspace": {"inlayHint": {"refreshSupport": true}}});
    let (_project, mut editor) = editing(&text, json!({"capabilities": capabilities}));
    let params = json!({"textDocument": {"uri": editor.uri(MAIN)}, "range": editor.range_of(MAIN, &text)});
    assert_eq!(editor.request("textDocument/inlayHint", params.clone()), Value::Null);
    editor.take("workspace/inlayHint/refresh");

    editor.configure(json!({"inlayHints": true}));
    editor.settle();
    let hints = editor.request("textDocument/inlayHint", params);
    let [hint] = &hints.as_array().unwrap()[..] else { panic!("{hints:#}") };
    assert_eq!(hint["label"], "first releases queue");
    assert_eq!(hint["position"], json!({"line": 6, "character": 1}));
    assert_ne!(editor.take("workspace/inlayHint/refresh").len(), 0);
    assert_eq!(editor.quit(), "");
}

#[test]
fn a_quick_fix_clears_its_diagnostic() {
    let (_project, mut editor) = editing(&DOUBLE_BORROW.replace('\n', "\r\n"), json!({}));
    assert_eq!(actions(&mut editor, "RefCell::new"), [(); 0].map(|()| Value::Null));
    apply(&mut editor, "borrow_mut", "Drop `first`");
    assert!(editor.text(MAIN).unwrap().contains("\r\n    drop(first);\r\n    queue.borrow_mut()"));
    assert_eq!(editor.findings(), [""; 0]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn an_allowed_report_goes_and_its_comment_is_flagged_when_the_fault_does() {
    let (_project, mut editor) = editing(&TWO_FAULTS.replace('\n', "\r\n"), json!({}));
    apply(&mut editor, "borrow_mut", "Allow ");
    assert!(
        editor
            .text(MAIN)
            .unwrap()
            .contains(&format!("\r\n    // dpi: allow({BORROW})\r\n    queue.borrow_mut()"))
    );
    assert_eq!(editor.findings(), [error("src/main.rs:12", RELOCK)]);

    editor.replace(MAIN, "queue.borrow()", "[1]");
    assert_eq!(editor.settle(), [MAIN]);
    assert_eq!(editor.findings()[0], "src/main.rs:6 hint dpi/unused-allow");
    assert_eq!(editor.diagnostics[MAIN][0]["tags"], json!([1]));
    apply(&mut editor, "dpi: allow", "Remove ");
    assert_eq!(editor.text(MAIN).unwrap(), TWO_FAULTS.replace('\n', "\r\n").replace("queue.borrow()", "[1]"));
    assert_eq!(editor.quit(), "");
}

#[test]
fn comments_are_added_and_removed_without_changing_the_program() {
    let in_string =
        DOUBLE_BORROW.replace("    queue.borrow_mut", "    let _ = \"two\nlines\"; queue.borrow_mut");
    let (_project, mut editor) = editing(&in_string, json!({}));
    apply(&mut editor, "borrow_mut", "Allow ");
    let allowed = in_string.replace("push(2);", &format!("push(2); // dpi: allow({BORROW})"));
    assert_eq!(editor.text(MAIN).unwrap(), allowed);

    for (before, after) in [("allow(", "allow(std-mutex, "), ("shared)", "shared , std-mutex)")] {
        editor.replace(MAIN, before, after);
        editor.settle();
        apply(&mut editor, "dpi: allow", "Remove ");
        assert_eq!(editor.text(MAIN).unwrap(), allowed);
    }
    editor.replace(MAIN, BORROW, "std-mutex");
    editor.settle();
    apply(&mut editor, "dpi: allow", "Remove ");
    assert_eq!(editor.text(MAIN).unwrap(), in_string);
    assert_eq!(editor.quit(), "");
}

#[test]
fn a_client_that_shows_rules_gets_links_and_pages() {
    let options = json!({"client": {"showRule": true}});
    let (_project, mut editor) = editing(DOUBLE_BORROW, json!({"initializationOptions": options}));
    let arguments = json!([BORROW, editor.uri(MAIN)]);
    let link = editor.diagnostics[MAIN][0]["codeDescription"]["href"].as_str().unwrap().to_owned();
    let query = percent_encoding::percent_decode_str(link.strip_prefix("command:dpi.showRule?").unwrap());
    assert_eq!(query.decode_utf8().unwrap(), arguments.to_string());
    assert_says(&editor.hover(MAIN, "borrow_mut"), &[&link]);
    assert_eq!(actions(&mut editor, "borrow_mut").last().unwrap()["command"]["arguments"], arguments);

    let page = editor.request("dpi/rule", json!({"code": BORROW, "uri": editor.uri(MAIN)}));
    assert_eq!(page["title"], BORROW);
    assert!(page["html"].as_str().unwrap().contains("<svg"), "{page}");
    let rules = editor.request("dpi/rules", json!({}));
    let codes: Vec<_> = rules.as_array().unwrap().iter().map(|rule| rule["code"].as_str().unwrap()).collect();
    assert!(codes.contains(&RELOCK), "{rules}");
    assert_eq!(codes.iter().collect::<HashSet<_>>().len(), codes.len(), "a code is listed twice");
    let unknown = editor.call("dpi/rule", json!({"code": "std-mutex/lock-while-hold"}));
    assert_eq!(unknown["error"]["code"], -32602);
    assert!(unknown["error"]["message"].as_str().unwrap().contains(RELOCK), "{unknown}");
    assert_eq!(editor.quit(), "");
}

#[test]
fn the_editors_levels_win_over_the_projects() {
    let project =
        Project::package(&[("src/lib.rs", TWO_FAULTS), ("dpi.toml", "[levels]\nstd-mutex = \"off\"")]);
    let options = json!({"levels": {"std-mutex": "warning", BORROW: "hint"}, "trace": "the client's own"});
    let mut editor = Editor::start(project.root(), json!({"initializationOptions": options}));
    assert_eq!(editor.settle(), ["src/lib.rs"]);
    assert_eq!(
        editor.findings(),
        [format!("src/lib.rs:6 hint {BORROW}"), format!("src/lib.rs:11 warning {RELOCK}")]
    );

    editor.configure(json!({"levels": {"std-mutex": "loud"}}));
    assert_eq!(editor.settle(), [""; 0]);
    assert!(editor.take("window/showMessage")[0]["message"].as_str().unwrap().contains("`loud`"));

    editor.configure(json!({"levels": {BORROW: "hint"}, "hints": false, "models": {}}));
    assert_eq!(editor.settle(), ["src/lib.rs"]);
    assert_eq!(editor.findings(), [""; 0]);
    assert!(editor.quit().contains("`loud`"));
}
