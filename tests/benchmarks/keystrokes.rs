//! From a keystroke to its diagnostics through the real server, against one syn parse of the same file.
//!
//! `cargo bench --bench keystrokes` types in a generated file of 10,000 lines, alone and in a workspace of a
//! million. `cargo bench --bench keystrokes -- FOLDER FILE` types in a real one, and never saves it.

#[path = "../e2e/lsp/client.rs"]
#[expect(dead_code, reason = "the tests use the rest of it")]
mod client;
mod workspace;

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use client::Editor;
use serde_json::json;
use workspace::{FILE_LINES, generate};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const TIMED_KEYSTROKES: usize = 1_000;
const EDITS_FOR_MEMORY: usize = 10_000;

/// Types a text a character at a time, and takes it back the same way.
struct Typist<'a> {
    editor: Editor,
    file: &'a str,
    /// The first lines of function bodies.
    bodies: Vec<usize>,
    /// The lines after functions that are not nested.
    gaps: Vec<usize>,
    random: fastrand::Rng,
}

#[derive(Clone, Copy, Debug)]
enum Typing {
    Statements,
    Items,
}

/// Until the file's diagnostics, and until those of the whole workspace.
type Latency = [Duration; 2];

impl<'a> Typist<'a> {
    fn new(root: &Path, file: &'a str, text: &str) -> Self {
        let mut editor = Editor::start(root, json!({}));
        editor.open(file, text);
        editor.settle();
        let ends = text.match_indices('\n').map(|(end, _)| end + 1).zip(text.lines());
        let after = |wanted: fn(&str) -> bool| {
            ends.clone().filter(|(_, line)| wanted(line)).map(|(end, _)| end).collect()
        };
        let bodies = after(|line| line.contains("fn ") && !line.contains("//") && line.ends_with('{'));
        Self { editor, file, bodies, gaps: after(|line| line == "}"), random: fastrand::Rng::with_seed(1) }
    }

    fn keystrokes(&mut self, typing: Typing, count: usize) -> Vec<Latency> {
        let mut latencies = Vec::new();
        while latencies.len() < count {
            // New names each time, so that a table which only grows would show.
            let name = self.random.u32(..);
            let (places, text) = match typing {
                Typing::Statements => (&self.bodies, format!("let v{name} = self.jobs.lock().unwrap();\n")),
                Typing::Items => (&self.gaps, format!("fn f{name}(cell: &RefCell<u8>) {{ cell.take(); }}\n")),
            };
            let start = places[self.random.usize(..places.len())];
            latencies
                .extend((0..text.len()).map(|at| self.keystroke(start + at..start + at, &text[at..=at])));
            latencies.extend((start..start + text.len()).rev().map(|at| self.keystroke(at..at + 1, "")));
        }
        latencies
    }

    fn keystroke(&mut self, bytes: std::ops::Range<usize>, inserted: &str) -> Latency {
        let started = Instant::now();
        let version = self.editor.edit(self.file, bytes, inserted);
        self.editor.receive_until(|message| message["params"]["version"] == version);
        let published = started.elapsed();
        self.editor.settle();
        [published, started.elapsed()]
    }

    fn resident_megabytes(&self) -> Option<u64> {
        let status =
            fs::read_to_string(format!("/proc/{}/status", self.editor.connection.process.id())).ok()?;
        let kilobytes =
            status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.trim().strip_suffix(" kB")?;
        Some(kilobytes.parse::<u64>().ok()? / 1024)
    }
}

fn percentile(times: impl Iterator<Item = Duration>, percent: usize) -> f64 {
    let mut times: Vec<_> = times.collect();
    times.sort();
    times[(times.len() - 1) * percent / 100].as_secs_f64() * 1e3
}

fn parse_milliseconds(text: &str) -> f64 {
    let parse = |_| {
        let started = Instant::now();
        let parsed = syn::parse_file(text).expect("the file parses");
        let elapsed = started.elapsed();
        drop(parsed);
        elapsed
    };
    percentile((0..15).map(parse), 50)
}

fn measure(title: &str, root: &Path, file: &str) {
    let text = fs::read_to_string(root.join(file)).unwrap();
    let started = Instant::now();
    let mut typist = Typist::new(root, file, &text);
    println!("\n{title}: {} lines in the file, indexed in {:.2?}", text.lines().count(), started.elapsed());
    println!(
        "{:<12}{:>10}{:>10}{:>10}{:>12}{:>22}",
        "typing", "parse", "median", "95%", "95%/parse", "95% of all files"
    );
    for typing in [Typing::Statements, Typing::Items] {
        let parse = parse_milliseconds(&text);
        let latencies = typist.keystrokes(typing, TIMED_KEYSTROKES);
        let [median, tail, all] = [(0, 50), (0, 95), (1, 95)]
            .map(|(kind, percent)| percentile(latencies.iter().map(|latency| latency[kind]), percent));
        let typing = format!("{typing:?}").to_lowercase();
        println!(
            "{typing:<12}{parse:>7.1} ms{median:>7.1} ms{tail:>7.1} ms{:>12.2}{all:>19.1} ms",
            tail / parse
        );
    }
    let mut edits = 0;
    while let Some(megabytes) = typist.resident_megabytes() {
        println!("after {edits:>6} more edits: {megabytes} MB resident");
        if edits >= EDITS_FOR_MEMORY {
            break;
        }
        edits += typist.keystrokes(Typing::Statements, EDITS_FOR_MEMORY / 4 - 250).len();
        edits += typist.keystrokes(Typing::Items, 250).len();
    }
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    match &arguments[..] {
        [folder, file] => measure(folder, &std::path::absolute(folder).unwrap(), file),
        [] => {
            for lines in [FILE_LINES, 1_000_000] {
                let folder = tempfile::Builder::new().prefix("dpi-keystrokes-").tempdir().unwrap();
                generate(folder.path(), lines);
                measure(&format!("a workspace of {lines} lines"), folder.path(), "base/src/lib.rs");
            }
        }
        _ => panic!("usage: cargo bench --bench keystrokes [-- FOLDER FILE]"),
    }
}
