//! The edits that add an allowing comment, and that remove one. Each is a range of bytes and its new text.

use std::ops::Range;

use dpi_checker::analysis;

use super::allow::{UNUSED, comment_for, indentation, line_at};
use crate::diagnostic::Diagnostic;

/// A comment above the diagnostic's line, or else at its end. There is none if both places are inside a string.
pub fn allowing(diagnostic: &Diagnostic) -> Option<(Range<usize>, String)> {
    let text = diagnostic.location.source.text();
    let line = line_at(text, diagnostic.location.range.start);
    let code = text[line.clone()].trim_start_matches('\u{feff}');
    let start = line.end - code.len();
    let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let comment = comment_for(&diagnostic.code);
    let above = (start, &code[..indentation(code)], line_end);
    let behind = (start + code.trim_end().len(), " ", "");
    [above, behind].into_iter().find_map(|(at, before, after)| {
        let inserted = format!("{before}{comment}{after}");
        let comments = analysis::line_comments(&[&text[..at], &inserted, &text[at..]].concat());
        comments.iter().any(|found| found.start == at + before.len()).then_some((at..at, inserted))
    })
}

/// Takes an unused code out of its comment, and with the last one the comment too.
pub fn removing_allow(diagnostic: &Diagnostic) -> Option<(Range<usize>, String)> {
    if diagnostic.code != UNUSED {
        return None;
    }
    let (text, name) = (diagnostic.location.source.text(), &diagnostic.location.range);
    let (before, after) = (text[..name.start].trim_end(), text[name.end..].trim_start());
    let removed = if let Some(others) = before.strip_suffix(',') {
        others.trim_end().len()..name.end
    } else if let Some(others) =
        after.strip_prefix(',').map(str::trim_start).filter(|rest| !rest.starts_with(')'))
    {
        name.start..text.len() - others.len()
    } else {
        let comment =
            analysis::line_comments(text).into_iter().find(|comment| comment.contains(&name.start))?;
        let line = line_at(text, comment.start);
        match text[line.start..comment.start].trim_end().len() {
            0 => line.start..text.len().min(line.end + 1),
            code => line.start + code..comment.end,
        }
    };
    Some((removed, String::new()))
}
