//! An editor's side of LSP, which fails on any message that the test did not expect.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

/// Only a hung server takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// The server's process, and the framing of its messages.
pub struct Connection {
    pub process: Child,
    stdin: Option<ChildStdin>,
    messages: Receiver<Value>,
    log: Option<JoinHandle<String>>,
}

impl Connection {
    pub fn start() -> Self {
        let mut process = Command::new(env!("CARGO_BIN_EXE_dpi"))
            .args(["lsp", "--stdio"])
            .current_dir(std::env::temp_dir())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (sender, messages) = mpsc::channel();
        let mut stdout = BufReader::new(process.stdout.take().unwrap());
        thread::spawn(move || {
            std::iter::from_fn(|| read_message(&mut stdout)).try_for_each(|m| sender.send(m))
        });
        let stderr = process.stderr.take().unwrap();
        let log = thread::spawn(move || std::io::read_to_string(stderr).unwrap());
        Self { stdin: process.stdin.take(), process, messages, log: Some(log) }
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn send(&mut self, body: &str) {
        self.write(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn hang_up(&mut self) {
        self.stdin = None;
    }

    /// `None` once the server has ended.
    #[track_caller]
    pub fn receive(&mut self) -> Option<Value> {
        match self.messages.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Timeout) => panic!("the server is silent"),
            received => received.ok(),
        }
    }

    /// The exit status and the log of a server that ends by itself, with nothing more to say.
    #[track_caller]
    pub fn ended(&mut self) -> (Option<i32>, String) {
        assert_eq!(self.receive(), None);
        (self.process.wait().unwrap().code(), self.log.take().unwrap().join().unwrap())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        if let Some(log) = self.log.take().filter(|_| thread::panicking()) {
            eprintln!("the server's log:\n{}", log.join().unwrap());
        }
    }
}

fn read_message(stdout: &mut BufReader<ChildStdout>) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        if stdout.read_line(&mut header).unwrap() == 0 {
            return None;
        }
    }
    let mut body = vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
    stdout.read_exact(&mut body).unwrap();
    Some(serde_json::from_slice(&body).unwrap())
}

/// Files are named by their paths from the root.
pub struct Editor {
    pub connection: Connection,
    root: PathBuf,
    initialize: Value,
    requests: u64,
    /// The version and text of each open file.
    open: BTreeMap<String, (u64, String)>,
    /// The files that have any.
    pub diagnostics: BTreeMap<String, Vec<Value>>,
    published: BTreeSet<String>,
    /// All else that the server has sent, until a test takes it.
    unread: Vec<Value>,
}

impl Editor {
    /// `initialize` adds to the parameters of a client that has one folder and no capability.
    pub fn start(root: &Path, mut initialize: Value) -> Self {
        let defaults = [("capabilities", json!({})), ("rootUri", json!(Url::from_file_path(root).unwrap()))];
        for (key, default) in defaults {
            initialize.as_object_mut().unwrap().entry(key).or_insert(default);
        }
        let mut editor = Self {
            connection: Connection::start(),
            root: root.to_owned(),
            initialize: initialize.clone(),
            requests: 0,
            open: BTreeMap::new(),
            diagnostics: BTreeMap::new(),
            published: BTreeSet::new(),
            unread: Vec::new(),
        };
        editor.request("initialize", initialize);
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, file: &str) -> Value {
        json!(Url::from_file_path(self.root.join(file)).unwrap())
    }

    pub fn file_of(&self, uri: &Value) -> String {
        let path = Url::parse(uri.as_str().unwrap()).unwrap().to_file_path().unwrap();
        path.strip_prefix(&self.root).unwrap_or(&path).to_str().unwrap().replace('\\', "/")
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.connection.send(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    /// The whole response.
    #[track_caller]
    pub fn call(&mut self, method: &str, params: Value) -> Value {
        self.requests += 1;
        let id = self.requests;
        self.connection
            .send(&json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params}).to_string());
        self.receive_until(|message| message.get("method").is_none() && message["id"] == id)
    }

    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let mut response = self.call(method, params);
        assert_eq!(response.get("error"), None, "{method}");
        response["result"].take()
    }

    /// Returns the first message that is `wanted`, and files the others away.
    #[track_caller]
    pub fn receive_until(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let message = self.connection.receive().expect("the server has ended");
            let is_diagnostics = message["method"] == "textDocument/publishDiagnostics";
            if is_diagnostics {
                self.record(&message["params"]);
            }
            if wanted(&message) {
                return message;
            }
            if message.get("method").is_some() && message.get("id").is_some() {
                self.answer(&message);
            }
            self.unread.extend(Some(message).filter(|_| !is_diagnostics));
        }
    }

    fn record(&mut self, params: &Value) {
        let file = self.file_of(&params["uri"]);
        match params["diagnostics"].as_array().unwrap().as_slice() {
            [] => self.diagnostics.remove(&file),
            some => self.diagnostics.insert(file.clone(), some.to_vec()),
        };
        self.published.insert(file);
    }

    #[track_caller]
    fn answer(&mut self, request: &Value) {
        let capability = match request["method"].as_str().unwrap() {
            "client/registerCapability" => "/workspace/didChangeWatchedFiles/dynamicRegistration",
            "window/workDoneProgress/create" => "/window/workDoneProgress",
            "workspace/inlayHint/refresh" => "/workspace/inlayHint/refreshSupport",
            _ => panic!("an unexpected request: {request}"),
        };
        assert_eq!(self.initialize["capabilities"].pointer(capability), Some(&json!(true)), "{request}");
        self.connection.send(&json!({"jsonrpc": "2.0", "id": request["id"], "result": null}).to_string());
    }

    /// Waits until the server is idle, and returns the files for which it has published since the last time.
    #[track_caller]
    pub fn settle(&mut self) -> Vec<String> {
        self.request("dpi/settled", Value::Null);
        std::mem::take(&mut self.published).into_iter().collect()
    }

    /// The parameters of the unread messages with this method.
    pub fn take(&mut self, method: &str) -> Vec<Value> {
        let taken = self.unread.extract_if(.., |message| message["method"] == method);
        taken.map(|mut message| message["params"].take()).collect()
    }

    pub fn open(&mut self, file: &str, text: &str) {
        self.open.insert(file.to_owned(), (1, text.to_owned()));
        let document = json!({"uri": self.uri(file), "languageId": "rust", "version": 1, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    pub fn close(&mut self, file: &str) {
        self.open.remove(file);
        self.notify("textDocument/didClose", json!({"textDocument": {"uri": self.uri(file)}}));
    }

    pub fn text(&self, file: &str) -> Option<&str> {
        self.open.get(file).map(|(_, text)| text.as_str())
    }

    /// Replaces these bytes, and returns the new version.
    pub fn edit(&mut self, file: &str, bytes: std::ops::Range<usize>, inserted: &str) -> u64 {
        let uri = self.uri(file);
        let (version, text) = self.open.get_mut(file).unwrap();
        let range = json!({"start": position(text, bytes.start), "end": position(text, bytes.end)});
        text.replace_range(bytes, inserted);
        *version += 1;
        let version = *version;
        let changes = json!([{"range": range, "text": inserted}]);
        let params = json!({"textDocument": {"uri": uri, "version": version}, "contentChanges": changes});
        self.notify("textDocument/didChange", params);
        version
    }

    /// Shuts the server down, and returns its log. Nothing may be unread, and it must exit with stdin open.
    #[track_caller]
    pub fn quit(mut self) -> String {
        assert_eq!(self.settle(), [""; 0], "diagnostics that nobody expected");
        assert_eq!(self.request("shutdown", Value::Null), Value::Null);
        assert_eq!(self.unread, [(); 0].map(|()| Value::Null), "messages that nobody expected");
        self.notify("exit", Value::Null);
        let (status, log) = self.connection.ended();
        assert_eq!(status, Some(0), "{log}");
        log
    }
}

/// The position of a byte, in UTF-16 columns.
pub fn position(text: &str, offset: usize) -> Value {
    let before = &text[..offset];
    let line_start = before.rfind('\n').map_or(0, |end| end + 1);
    json!({"line": before.matches('\n').count(), "character": before[line_start..].encode_utf16().count()})
}
