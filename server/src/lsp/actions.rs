//! Code actions on diagnostics: the safe fixes, an allowing comment, and the rule behind the report.

use std::collections::HashMap;

use dpi_checker::analysis::Location;
use dpi_checker::fix;
use dpi_checker::ir::Span;
use tower_lsp::lsp_types::{CodeAction, CodeActionKind, CodeActionOrCommand, Range, TextEdit, WorkspaceEdit};

use super::extensions::show_rule_command;
use super::publish::Shown;
use super::snapshot::Snapshot;
use crate::diagnostic::Diagnostic;
use crate::project;

pub fn actions(snapshot: &Snapshot, shown: &[Shown], range: Range) -> Vec<CodeActionOrCommand> {
    let text = &snapshot.document.text;
    let current = text.to_shared();
    let mut actions = Vec::new();
    for Shown { diagnostic, sent } in shown {
        // A diagnostic that has not caught up with an edit would put its changes in the wrong place.
        let on_these_lines =
            sent.range.start.line <= range.end.line && range.start.line <= sent.range.end.line;
        let Some(function) = diagnostic.function.as_ref().filter(|_| on_these_lines) else { continue };
        if current.get(function.location.range.clone()) != Some(function.location.text()) {
            continue;
        }
        let action = |title: String| CodeAction {
            title,
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(vec![sent.clone()]),
            ..CodeAction::default()
        };
        let editing =
            |edits| Some(WorkspaceEdit::new(HashMap::from([(snapshot.document.uri.clone(), edits)])));

        for (index, fix) in fixes(diagnostic).into_iter().enumerate() {
            let edits = fix.edits.into_iter();
            let edits = edits
                .map(|edit| TextEdit::new(text.range(&function.location.at(edit.span).range), edit.text));
            actions.push(CodeAction {
                edit: editing(edits.collect()),
                is_preferred: Some(index == 0),
                ..action(fix.title)
            });
        }
        let (offset, comment) = project::allow_insertion(diagnostic);
        let edit = editing(vec![TextEdit::new(text.range(&(offset..offset)), comment)]);
        actions.push(CodeAction { edit, ..action(format!("Allow {} on this line", diagnostic.code)) });
        if snapshot.abilities.shows_rules {
            let command = show_rule_command(&diagnostic.code, &snapshot.document.uri);
            actions.push(CodeAction { command: Some(command.clone()), ..action(command.title) });
        }
    }
    actions.into_iter().map(CodeActionOrCommand::CodeAction).collect()
}

fn fixes(diagnostic: &Diagnostic) -> Vec<fix::Fix> {
    let (Some(function), Some(cause)) = (&diagnostic.function, &diagnostic.cause) else { return Vec::new() };
    let call = span_within(&function.location, &diagnostic.location);
    fix::fixes(function.location.text(), function.edition, cause, call)
}

fn span_within(outer: &Location, inner: &Location) -> Span {
    let relative = |offset: usize| offset.saturating_sub(outer.range.start) as u32;
    Span { start: relative(inner.range.start), end: relative(inner.range.end) }
}
