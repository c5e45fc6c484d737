//! `// dpi: allow(CODE) reason` comments, and the text that each one covers.

use std::ops::Range;
use std::sync::Arc;

use dpi_checker::analysis::{self, Location};
use dpi_checker::report::Severity;
use dpi_checker::source::Source;

use crate::diagnostic::{Diagnostic, model_of};

/// The model's name in the codes of diagnostics about these comments.
pub const OWN_MODEL: &str = "dpi";
pub const UNUSED: &str = "dpi/unused-allow";
const MALFORMED: &str = "dpi/malformed-allow";

/// Those codes, with a sentence each.
pub const RULES: [(&str, &str); 2] = [
    (UNUSED, "a `// dpi: allow(CODE)` comment covers no finding with that code"),
    (MALFORMED, "a `// dpi:` comment is not of the form `// dpi: allow(CODE) reason`"),
];

const MARK: &str = "dpi:";

/// The comments of one file.
pub struct Allows {
    source: Arc<Source>,
    allows: Vec<Allow>,
    malformed: Vec<Range<usize>>,
}

/// One code or model in one comment.
struct Allow {
    name: Range<usize>,
    covers: Range<usize>,
    used: bool,
}

impl Allows {
    pub fn of(source: &Arc<Source>) -> Self {
        let mut found = Self { source: source.clone(), allows: Vec::new(), malformed: Vec::new() };
        let text = source.text();
        if memchr::memmem::find(text.as_bytes(), MARK.as_bytes()).is_none() {
            return found;
        }
        let layout =
            Layout { text, comments: analysis::line_comments(text), items: analysis::item_ranges(text) };
        for comment in &layout.comments {
            let Some(directive) = directive(&text[comment.clone()]) else { continue };
            let Some(names) = allowed_names(directive, comment.end - directive.len()) else {
                found.malformed.push(comment.clone());
                continue;
            };
            let covers = layout.covered_by(comment);
            found.allows.extend(names.into_iter().map(|name| Allow {
                name,
                covers: covers.clone(),
                used: false,
            }));
        }
        found
    }

    /// Whether a comment allows the diagnostic. Each one that does then counts as used.
    pub fn suppress(&mut self, diagnostic: &Diagnostic) -> bool {
        let mut suppressed = false;
        for allow in &mut self.allows {
            let name = &self.source.text()[allow.name.clone()];
            if allow.covers.contains(&diagnostic.location.range.start)
                && (name == diagnostic.code || name == model_of(&diagnostic.code))
            {
                allow.used = true;
                suppressed = true;
            }
        }
        suppressed
    }

    /// Hints at the comments that did nothing. `unknown` says what is wrong with a name, if anything.
    pub fn into_hints(self, unknown: impl Fn(&str) -> Option<String>) -> Vec<Diagnostic> {
        let unused = self.allows.iter().filter(|allow| !allow.used).map(|allow| {
            let name = &self.source.text()[allow.name.clone()];
            let help = unknown(name).unwrap_or_else(|| "remove it".to_owned());
            self.hint(UNUSED, format!("`allow({name})` suppresses nothing"), &allow.name, help)
        });
        let malformed = self.malformed.iter().map(|comment| {
            let help = format!("write `{} reason`", comment_for("CODE"));
            self.hint(
                MALFORMED,
                "this comment is not understood, and suppresses nothing".into(),
                comment,
                help,
            )
        });
        unused.chain(malformed).collect()
    }

    fn hint(&self, code: &str, message: String, range: &Range<usize>, help: String) -> Diagnostic {
        Diagnostic {
            severity: Severity::Hint,
            code: code.to_owned(),
            message,
            location: Location { source: self.source.clone(), range: range.clone() },
            label: String::new(),
            steps: Vec::new(),
            chain: Vec::new(),
            help: Some(help),
            function: None,
            cause: None,
        }
    }
}

pub fn comment_for(code: &str) -> String {
    format!("// {MARK} allow({code})")
}

/// What follows the mark, in a comment that is meant for us. Prose may start with `dpi:` too.
fn directive(comment: &str) -> Option<&str> {
    let body = comment.strip_prefix("//!").or_else(|| comment.strip_prefix("//"))?;
    let directive = body.trim_start().strip_prefix(MARK)?.trim_start();
    let meant = ["allow", "ignore", "disable", "expect"].iter().any(|verb| directive.starts_with(verb));
    meant.then_some(directive)
}

/// The places of the names in `allow(a, b) reason`, which starts at `offset`.
fn allowed_names(directive: &str, offset: usize) -> Option<Vec<Range<usize>>> {
    let rest = directive.strip_prefix("allow")?.trim_start().strip_prefix('(')?;
    let (list, _reason) = rest.split_once(')')?;
    let mut start = offset + directive.len() - rest.len();
    let mut names = Vec::new();
    for part in list.split(',') {
        let name_start = start + indentation(part);
        names.push(name_start..name_start + part.trim().len());
        start += part.len() + 1;
    }
    names.retain(|name| !name.is_empty());
    (!names.is_empty()).then_some(names)
}

struct Layout<'a> {
    text: &'a str,
    comments: Vec<Range<usize>>,
    items: Vec<Range<usize>>,
}

impl Layout<'_> {
    fn covered_by(&self, comment: &Range<usize>) -> Range<usize> {
        let whole_file = 0..self.text.len();
        let line = line_at(self.text, comment.start);
        if !self.text[line.start..comment.start].trim_start_matches('\u{feff}').trim().is_empty() {
            return line;
        }
        if self.text[comment.clone()].starts_with("//!") {
            return self.item_around(comment.start).unwrap_or(whole_file);
        }
        let next = self.code_from(comment.end);
        let item = self.item_with_head_at(comment.end, next);
        let opens_file =
            self.code_from(self.text.len() - self.text.trim_start_matches('\u{feff}').len()) == next;
        let set_apart = self.text[comment.end..next].lines().skip(1).any(|line| line.is_empty());
        let has_code = |item: &Range<usize>| self.text[item.clone()].contains("fn ");
        match item {
            _ if opens_file && (set_apart || !item.as_ref().is_some_and(has_code)) => whole_file,
            Some(item) => item,
            None => self.continued_line(next),
        }
    }

    /// The first offset, from this one on, that is neither space nor comment.
    fn code_from(&self, mut offset: usize) -> usize {
        loop {
            offset += indentation(&self.text[offset..]);
            match self.comments.binary_search_by_key(&offset, |comment| comment.start) {
                Ok(index) => offset = self.comments[index].end,
                Err(_) => return offset,
            }
        }
    }

    /// The item that starts between a comment and the next code, or among whose attributes the comment stands.
    fn item_with_head_at(&self, comment_end: usize, next: usize) -> Option<Range<usize>> {
        let item = self.items[..self.items.partition_point(|item| item.start <= next)].last()?;
        let above = self.text.get(item.start..comment_end).unwrap_or_default();
        let in_head = above.lines().map(str::trim).all(|line| line.starts_with("//") || line.ends_with(']'));
        (in_head && item.contains(&next)).then(|| item.clone())
    }

    fn item_around(&self, offset: usize) -> Option<Range<usize>> {
        self.items.iter().rfind(|item| item.start < offset && offset < item.end).cloned()
    }

    /// A line, with the more deeply indented ones that continue it. A block that it opens is left out.
    fn continued_line(&self, offset: usize) -> Range<usize> {
        let first = line_at(self.text, offset);
        let depth = offset - first.start;
        let mut last = first.clone();
        while last.end < self.text.len() && !self.text[last.clone()].trim_end().ends_with(['{', ';']) {
            let next = line_at(self.text, last.end + 1);
            if indentation(&self.text[next.clone()]) <= depth {
                break;
            }
            last = next;
        }
        first.start..last.end
    }
}

/// The line that holds an offset, up to its `\n`.
pub fn line_at(text: &str, offset: usize) -> Range<usize> {
    let start = text[..offset].rfind('\n').map_or(0, |end| end + 1);
    start..text[offset..].find('\n').map_or(text.len(), |length| offset + length)
}

pub fn indentation(text: &str) -> usize {
    text.len() - text.trim_start().len()
}
