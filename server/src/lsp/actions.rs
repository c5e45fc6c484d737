//! Code actions on diagnostics: the safe fixes, allowing comments, and the rule behind a report.

use std::collections::HashMap;

use dpi_checker::fix;
use dpi_checker::ir::Span;
use tower_lsp::lsp_types::{CodeAction, CodeActionKind, CodeActionOrCommand, Range, TextEdit, WorkspaceEdit};

use super::extensions::show_rule_command;
use super::publish::Shown;
use super::snapshot::Snapshot;
use crate::diagnostic::Diagnostic;
use crate::project;

/// Bytes of the document, and their new text.
type Edit = (std::ops::Range<usize>, String);

pub fn actions(snapshot: &Snapshot, shown: &[Shown], range: Range) -> Vec<CodeActionOrCommand> {
    let current = snapshot.document.text.to_shared();
    let on_these_lines = shown.iter().filter(|Shown { sent, .. }| {
        sent.range.start.line <= range.end.line && range.start.line <= sent.range.end.line
    });
    // A diagnostic that has not caught up with an edit would put its changes in the wrong place.
    let up_to_date = on_these_lines.filter(|shown| *shown.diagnostic.location.source.text() == current);
    up_to_date.flat_map(|shown| actions_on(snapshot, shown)).map(CodeActionOrCommand::CodeAction).collect()
}

fn actions_on(snapshot: &Snapshot, Shown { diagnostic, sent }: &Shown) -> Vec<CodeAction> {
    let document = &snapshot.document;
    let action = |title: String| CodeAction {
        title,
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![sent.clone()]),
        ..CodeAction::default()
    };
    let editing = |title: String, edits: Vec<Edit>| {
        let edits = edits.into_iter().map(|(bytes, text)| TextEdit::new(document.text.range(&bytes), text));
        let changes = HashMap::from([(document.uri.clone(), edits.collect())]);
        CodeAction { edit: Some(WorkspaceEdit::new(changes)), ..action(title) }
    };

    let mut actions: Vec<_> =
        fixes(diagnostic).into_iter().map(|(title, edits)| editing(title, edits)).collect();
    if let Some(best) = actions.first_mut() {
        best.is_preferred = Some(true);
    }
    if diagnostic.function.is_some() {
        let allow = project::allowing(diagnostic);
        actions
            .extend(allow.map(|edit| editing(format!("Allow {} on this line", diagnostic.code), vec![edit])));
        if snapshot.abilities.shows_rules {
            let command = show_rule_command(&diagnostic.code, &document.uri);
            actions.push(CodeAction { command: Some(command.clone()), ..action(command.title) });
        }
    }
    actions
}

/// The changes that end the cause of a diagnostic, with their titles.
fn fixes(diagnostic: &Diagnostic) -> Vec<(String, Vec<Edit>)> {
    let (Some(function), Some(cause)) = (&diagnostic.function, &diagnostic.cause) else {
        let removal = project::removing_allow(diagnostic);
        return Vec::from_iter(removal.map(|edit| ("Remove the unused allow".to_owned(), vec![edit])));
    };
    let relative = |offset: usize| offset.saturating_sub(function.location.range.start) as u32;
    let call = Span {
        start: relative(diagnostic.location.range.start),
        end: relative(diagnostic.location.range.end),
    };
    let placed = |edit: fix::Edit| (function.location.at(edit.span).range, edit.text);
    let fixes = fix::fixes(function.location.text(), function.edition, cause, call);
    fixes.into_iter().map(|fix| (fix.title, fix.edits.into_iter().map(placed).collect())).collect()
}
