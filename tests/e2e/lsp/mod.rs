//! `dpi lsp`, driven over stdio.

mod client;
mod editing;
mod equivalence;
mod features;
mod fixes;
mod survival;
mod workspace;

use serde_json::{Value, json};

use crate::support::Project;
use client::{Editor, position};

/// The ways in which the tests point at text.
impl Editor {
    /// An editor with no capability, once the workspace is indexed.
    fn indexed(project: &Project) -> Self {
        let mut editor = Self::start(project.root(), json!({}));
        editor.settle();
        editor
    }

    #[track_caller]
    fn find(&self, file: &str, needle: &str) -> std::ops::Range<usize> {
        let start =
            self.text(file).unwrap().find(needle).unwrap_or_else(|| panic!("no {needle:?} in {file}"));
        start..start + needle.len()
    }

    #[track_caller]
    fn range_of(&self, file: &str, needle: &str) -> Value {
        let (text, bytes) = (self.text(file).unwrap(), self.find(file, needle));
        json!({"start": position(text, bytes.start), "end": position(text, bytes.end)})
    }

    #[track_caller]
    fn replace(&mut self, file: &str, old: &str, new: &str) {
        self.edit(file, self.find(file, old), new);
    }

    #[track_caller]
    fn hover(&mut self, file: &str, needle: &str) -> Value {
        let position = self.range_of(file, needle)["start"].take();
        self.request(
            "textDocument/hover",
            json!({"textDocument": {"uri": self.uri(file)}, "position": position}),
        )
    }

    fn configure(&mut self, settings: Value) {
        self.notify("workspace/didChangeConfiguration", json!({"settings": {"dpi": settings}}));
    }

    /// Each diagnostic as `file:line severity code`, as `Project::findings` has them.
    fn findings(&self) -> Vec<String> {
        let all = self.diagnostics.iter().flat_map(|(file, all)| all.iter().map(move |one| (file, one)));
        all.map(|(file, diagnostic)| {
            let line = diagnostic["range"]["start"]["line"].as_u64().unwrap() + 1;
            format!("{file}:{line} {} {}", severity(diagnostic), diagnostic["code"].as_str().unwrap())
        })
        .collect()
    }
}

fn severity(diagnostic: &Value) -> &'static str {
    ["error", "warning", "information", "hint"][diagnostic["severity"].as_u64().unwrap() as usize - 1]
}

/// The byte at a position.
fn offset(text: &str, place: &Value) -> usize {
    let line = text.split_inclusive('\n').take(place["line"].as_u64().unwrap() as usize).map(str::len).sum();
    let mut offsets = (line..=text.len()).filter(|&offset| text.is_char_boundary(offset));
    offsets
        .find(|&offset| position(text, offset) == *place)
        .unwrap_or_else(|| panic!("no {place} in {text:?}"))
}
