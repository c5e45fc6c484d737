//! The server outlives bad messages, and does not outlive its client.

use serde_json::{Value, json};

use super::Editor;
use super::client::Connection;
use crate::samples::{BORROW, DOUBLE_BORROW, error};
use crate::support::Project;

const MAIN: &str = "src/main.rs";

fn editing() -> (Project, Editor) {
    let project = Project::package(&[(MAIN, "fn main() {}\n")]);
    let mut editor = Editor::indexed(&project);
    editor.open(MAIN, "fn main() {}\n");
    editor.settle();
    (project, editor)
}

fn change(editor: &mut Editor, uri: Value, start: [u32; 2], end: [u32; 2], text: &str) {
    let [start, end] = [start, end].map(|[line, character]| json!({"line": line, "character": character}));
    let changes = json!([{"range": {"start": start, "end": end}, "text": text}]);
    editor.notify(
        "textDocument/didChange",
        json!({"textDocument": {"uri": uri, "version": 9}, "contentChanges": changes}),
    );
}

#[test]
fn an_edit_out_of_range_is_clamped() {
    let (_project, mut editor) = editing();
    let uri = editor.uri(MAIN);
    change(&mut editor, uri.clone(), [u32::MAX, 7], [0, 0], "");
    change(&mut editor, uri, [40, 1], [41, u32::MAX], DOUBLE_BORROW);
    assert_eq!(editor.settle(), [MAIN]);
    assert_eq!(editor.findings(), [error("src/main.rs:6", BORROW)]);
    assert_eq!(editor.quit(), "");
}

#[test]
fn unknown_documents_and_other_schemes_get_empty_answers() {
    let (_project, mut editor) = editing();
    editor.configure(json!({"inlayHints": true}));
    for uri in ["untitled:Untitled-1", "git:/src/main.rs?HEAD"] {
        let document = json!({"uri": uri, "languageId": "rust", "version": 1, "text": DOUBLE_BORROW});
        editor.notify("textDocument/didOpen", json!({"textDocument": document}));
    }
    for uri in
        [editor.uri("src/never-opened.rs"), json!("untitled:Untitled-1"), json!("git:/src/main.rs?HEAD")]
    {
        change(&mut editor, uri.clone(), [0, 0], [0, 0], "x");
        let place = json!({"line": 5, "character": 12});
        let range = json!({"start": place, "end": place});
        let params = json!({"textDocument": {"uri": uri}, "position": place, "range": range, "context": {"diagnostics": []}});
        for method in ["textDocument/hover", "textDocument/codeAction", "textDocument/inlayHint"] {
            assert_eq!(editor.request(method, params.clone()), Value::Null, "{method} of {uri}");
        }
        editor.notify("textDocument/didClose", json!({"textDocument": {"uri": uri}}));
    }
    assert_eq!(editor.quit(), "");
}

#[test]
fn a_lone_surrogate_keeps_its_column() {
    let (_project, mut editor) = editing();
    let text = DOUBLE_BORROW.replace("    queue.borrow_mut", "/*HALF*/queue.borrow_mut");
    let params =
        json!({"textDocument": {"uri": editor.uri(MAIN), "version": 2}, "contentChanges": [{"text": text}]});
    let message = json!({"jsonrpc": "2.0", "method": "textDocument/didChange", "params": params});
    editor.connection.send(&message.to_string().replace("HALF", r"\ud83d"));
    assert_eq!(editor.settle(), [MAIN]);
    assert_eq!(editor.diagnostics[MAIN][0]["range"]["start"], json!({"line": 5, "character": 11}));
    assert_eq!(editor.quit(), "");
}

#[test]
fn a_bad_message_gets_an_error_and_the_next_is_served() {
    let (_project, mut editor) = editing();
    for (body, code) in
        [("{not json", -32700), ("", -32700), ("[]", -32600), (r#"{"id": "x", "method": 1}"#, -32600)]
    {
        editor.connection.send(body);
        assert_eq!(
            editor.receive_until(|message| message.get("error").is_some())["error"]["code"],
            code,
            "{body}"
        );
    }
    assert_eq!(editor.call("textDocument/hover", json!({"position": 3}))["error"]["code"], -32602);
    assert_eq!(editor.call("textDocument/rename2", json!({}))["error"]["code"], -32601);
    editor.notify("$/cancelRequest", json!({"id": 999}));
    editor.notify("$/setTrace", json!({"value": "off"}));
    assert!(editor.quit().contains("not JSON-RPC"));
}

#[test]
fn input_past_a_limit_costs_only_its_own_item() {
    let (_project, mut editor) = editing();
    let deep =
        format!("fn deep(c: &RefCell<u8>) {{ {}c.borrow(){}; }}", "(".repeat(200_000), ")".repeat(200_000));
    editor.replace(MAIN, "fn main() {}\n", &format!("{DOUBLE_BORROW}{deep}"));
    assert_eq!(editor.hover(MAIN, "(((("), Value::Null);
    assert_eq!(editor.settle(), [MAIN]);
    assert_eq!(editor.findings(), [error("src/main.rs:6", BORROW)]);
    editor.quit();
}

#[test]
fn exit_without_shutdown_is_status_1() {
    let (_project, mut editor) = editing();
    editor.notify("exit", Value::Null);
    let (status, log) = editor.connection.ended();
    assert_eq!((status, log.contains("before `shutdown`")), (Some(1), true), "{log}");
}

#[test]
fn the_server_ends_when_its_input_does() {
    let (_project, mut editor) = editing();
    editor.connection.write(b"Content-Length: 99\r\n\r\n{");
    editor.connection.hang_up();
    let (status, log) = editor.connection.ended();
    assert_eq!((status, log.contains("closed the connection")), (Some(1), true), "{log}");
}

#[test]
#[cfg(unix)]
fn the_server_ends_when_its_clients_process_does() {
    // Any process that waits can stand for the client.
    let stand_in = Connection::start();
    let project = Project::empty();
    let mut editor = Editor::start(project.root(), json!({"processId": stand_in.process.id()}));
    editor.settle();
    drop(stand_in);
    let (status, log) = editor.connection.ended();
    assert_eq!((status, log.contains("process has ended")), (Some(1), true), "{log}");
}

#[test]
fn a_broken_frame_is_status_2_with_the_reason() {
    let mut connection = Connection::start();
    connection.write(b"Content-Length: many\r\n\r\n");
    let (status, log) = connection.ended();
    assert_eq!((status, log.contains("Content-Length: many")), (Some(2), true), "{log}");
}

#[test]
fn a_request_before_initialize_is_refused() {
    let mut connection = Connection::start();
    connection.send(r#"{"jsonrpc": "2.0", "id": 1, "method": "dpi/settled"}"#);
    assert_eq!(connection.receive().unwrap()["error"]["code"], -32002);
}
