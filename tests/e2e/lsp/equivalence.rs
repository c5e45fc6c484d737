//! After any sequence of edits, the server's diagnostics are those of a fresh `dpi check`.

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;
use serde_json::{Value, json};

use super::{Editor, offset, severity};
use crate::samples::{CALLEE, CALLER, DOUBLE_BORROW, TWO_FAULTS};
use crate::support::{Project, manifest};

/// `DPI_TEST_SEEDS` asks for more.
const SEEDS: u64 = 6;
const ROUNDS: usize = 12;

const FILES: [(&str, &str); 5] = [
    ("src/lib.rs", CALLER),
    ("src/outbox.rs", CALLEE),
    ("src/main.rs", DOUBLE_BORROW),
    ("tests/faults.rs", TWO_FAULTS),
    (
        "examples/client.rs",
        "use sample::*;\r\n\r\nfn run(outbox: &Outbox) {\r\n    /* 🦀 */ let held = outbox.queue.lock().unwrap();\r\n    send(outbox);\r\n}\r\n",
    ),
];

const LINES: [&str; 12] = [
    "drop(first);",
    "drop(pending);",
    "let again = queue.borrow_mut();",
    "let held = self.queue.lock().unwrap(); self.flush();",
    "outbox.flush();",
    "// dpi: allow(std-mutex) é😀",
    "pub use outbox::Outbox;",
    "use std::sync::RwLock as Mutex;",
    "struct RefCell;",
    "#[should_panic]",
    "impl Drop for Outbox { fn drop(&mut self) { self.flush() } }",
    "",
];

const KEYS: [&str; 10] = ["{", "}", "(", ".", "\"", "/*", "//", " ", "x", "🦀"];

struct Session {
    random: Rng,
    project: Project,
    editor: Editor,
}

impl Session {
    fn start(seed: u64) -> Self {
        let project = Project::package(&FILES);
        let capabilities = json!({"workspace": {"didChangeWatchedFiles": {"dynamicRegistration": true}}});
        let editor = Editor::start(project.root(), json!({"capabilities": capabilities}));
        Self { random: Rng::with_seed(seed), project, editor }
    }

    fn text(&self, file: &str) -> Option<String> {
        let on_disk = || std::fs::read_to_string(self.project.path(file)).ok();
        self.editor.text(file).map(str::to_owned).or_else(on_disk)
    }

    fn act(&mut self) {
        let (file, original) = FILES[self.random.usize(..FILES.len())];
        let mut text = self.text(file).unwrap_or_else(|| original.to_owned());
        let (bytes, inserted) = self.change(&text, original);
        match self.random.u8(..16) {
            0 => self.editor.close(file),
            1 => self.write(file, Some(&text)),
            2 => self.write(file, None),
            3 => {
                text.replace_range(bytes, &inserted);
                self.write(file, Some(&text));
            }
            4 => {
                let edition = ["2018", "2024"][self.random.usize(..2)];
                self.write("Cargo.toml", Some(&manifest("sample").replace("2021", edition)));
            }
            _ => {
                if self.editor.text(file).is_none() {
                    self.editor.open(file, &text);
                }
                self.editor.edit(file, bytes, &inserted);
            }
        }
    }

    /// Mostly whole lines, so that the text stays close to a program.
    fn change(&mut self, text: &str, original: &str) -> (Range<usize>, String) {
        let starts: Vec<_> =
            std::iter::once(0).chain(text.match_indices('\n').map(|(end, _)| end + 1)).collect();
        let index = self.random.usize(..starts.len());
        let line = starts[index]..starts.get(index + 1).copied().unwrap_or(text.len());
        let within = line.start + text[line.clone()].trim_end().len();
        let within = text.floor_char_boundary(self.random.usize(line.start..=within));
        match self.random.u8(..8) {
            0 => (0..text.len(), original.to_owned()),
            1 => (line, String::new()),
            2 => (line.start..line.start, text[line].to_owned()),
            3 => (within..within, KEYS[self.random.usize(..KEYS.len())].to_owned()),
            _ => (line.start..line.start, format!("{}\n", LINES[self.random.usize(..LINES.len())])),
        }
    }

    fn write(&mut self, file: &str, text: Option<&str>) {
        let existed = self.project.path(file).exists();
        let change = match text {
            Some(text) => {
                self.project.write(file, text);
                if existed { 2 } else { 1 }
            }
            None if existed => std::fs::remove_file(self.project.path(file)).map(|()| 3).unwrap(),
            None => return,
        };
        let changes = json!([{"uri": self.editor.uri(file), "type": change}]);
        self.editor.notify("workspace/didChangeWatchedFiles", json!({"changes": changes}));
    }

    fn texts(&self) -> BTreeMap<&'static str, String> {
        let files = FILES.iter().map(|(file, _)| *file).chain(["Cargo.toml"]);
        files.filter_map(|file| Some((file, self.text(file)?))).collect()
    }

    /// The editor's diagnostics, in the JSON of `dpi check`.
    fn diagnostics(&self) -> Vec<Value> {
        let place = |file: &str, range: &Value, message: &str| {
            let text = self.text(file).unwrap_or_else(|| panic!("a diagnostic names {file}, which is gone"));
            let [start, end] = ["start", "end"].map(|side| {
                let before = &text[..offset(&text, &range[side])];
                (before.matches('\n').count() + 1, before.rsplit('\n').next().unwrap().chars().count() + 1)
            });
            json!({"file": file, "line": start.0, "column": start.1, "end_line": end.0, "end_column": end.1, "message": message})
        };
        let all =
            self.editor.diagnostics.iter().flat_map(|(file, all)| all.iter().map(move |one| (file, one)));
        all.map(|(file, diagnostic)| {
            let mut parts = diagnostic["message"].as_str().unwrap().split("\nhelp: ");
            let mut entry = place(file, &diagnostic["range"], parts.next().unwrap());
            entry["help"] = json!(parts.next());
            entry["severity"] = json!(severity(diagnostic));
            entry["code"] = diagnostic["code"].clone();
            entry["related"] =
                Value::from_iter(diagnostic["relatedInformation"].as_array().unwrap().iter().map(|note| {
                    let location = &note["location"];
                    place(
                        &self.editor.file_of(&location["uri"]),
                        &location["range"],
                        note["message"].as_str().unwrap(),
                    )
                }));
            entry
        })
        .collect()
    }
}

fn sorted(mut diagnostics: Vec<Value>) -> Vec<Value> {
    diagnostics.iter_mut().for_each(Value::sort_all_objects);
    diagnostics.sort_by_cached_key(Value::to_string);
    diagnostics
}

#[test]
fn after_any_edits_the_diagnostics_equal_a_fresh_check() {
    let seeds = std::env::var("DPI_TEST_SEEDS").map_or(SEEDS, |seeds| seeds.parse().unwrap());
    let mut compared = 0;
    for seed in 0..seeds {
        let mut session = Session::start(seed);
        for round in 0..ROUNDS {
            (0..session.random.usize(1..=4)).for_each(|_| session.act());
            session.editor.settle();

            let (fresh, texts) = (Project::empty(), session.texts());
            texts.iter().for_each(|(file, text)| fresh.write(file, text));
            let expected = fresh.run(&["check", "--format", "json", "--exit-zero"]).expect_status(0).json();
            let expected = sorted(expected.as_array().unwrap().clone());
            assert_eq!(
                sorted(session.diagnostics()),
                expected,
                "seed {seed}, round {round}, with {texts:#?}"
            );
            compared += expected.len();
        }
        session.editor.take("client/registerCapability");
        let log = session.editor.quit();
        assert!(!log.contains("internal error"), "seed {seed}: {log}");
    }
    assert!(compared > seeds as usize * ROUNDS, "the edits left too few findings to compare: {compared}");
}
