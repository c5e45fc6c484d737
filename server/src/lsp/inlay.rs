//! Inlay hints at the implicit drops that release something.

use dpi_checker::analysis::Inspected;
use dpi_checker::report::Release;
use tower_lsp::lsp_types::{InlayHint, InlayHintLabel, InlayHintTooltip, Position, Range};

use super::snapshot::Snapshot;

pub fn hints(snapshot: &Snapshot, range: Range) -> Vec<InlayHint> {
    let text = &snapshot.document.text;
    let bytes = text.offset(range.start)..text.offset(range.end);
    let mut hints = Vec::new();
    for Inspected { function, inspection } in
        snapshot.inspector.functions_in(&snapshot.path, &text.to_shared(), bytes.clone())
    {
        for release in &inspection.releases {
            let offset = function.location.at(release.span).range.end;
            if (bytes.start..=bytes.end).contains(&offset) {
                hints.push(hint(release, text.position(offset)));
            }
        }
    }
    hints.sort_by_key(|hint| hint.position);
    hints
}

fn hint(release: &Release, position: Position) -> InlayHint {
    let held = release.held.trim_matches('`');
    let (label, dropped) = match &release.holder {
        Some(holder) => (format!("{holder} releases {held}"), format!("`{holder}`")),
        None => (format!("releases {held}"), "A temporary".to_owned()),
    };
    InlayHint {
        position,
        label: InlayHintLabel::String(label),
        kind: None,
        text_edits: None,
        tooltip: Some(InlayHintTooltip::String(format!(
            "{dropped} is dropped here, and holds `{held}` until then"
        ))),
        padding_left: Some(true),
        padding_right: None,
        data: None,
    }
}
