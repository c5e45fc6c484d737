//! Diagnostics in LSP's terms.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dpi_checker::analysis::Location;
use dpi_checker::report::Severity;
use tower_lsp::lsp_types::{
    self as lsp, CodeDescription, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag,
    NumberOrString, Url,
};

use super::extensions::show_rule_link;
use super::settings::Abilities;
use super::snapshot::Document;
use super::text::Text;
use crate::diagnostic::Diagnostic;

/// A diagnostic, and the form in which the client has it.
pub struct Shown {
    pub diagnostic: Diagnostic,
    pub sent: lsp::Diagnostic,
}

pub struct Converter<'a> {
    documents: &'a HashMap<PathBuf, Document>,
    abilities: Abilities,
    /// The texts that have been indexed so far.
    texts: Vec<(Arc<str>, Text)>,
}

impl<'a> Converter<'a> {
    pub fn new(documents: &'a HashMap<PathBuf, Document>, abilities: Abilities) -> Self {
        Self { documents, abilities, texts: Vec::new() }
    }

    pub fn uri(&self, path: &Path) -> Option<Url> {
        self.documents
            .get(path)
            .map(|document| document.uri.clone())
            .or_else(|| Url::from_file_path(path).ok())
    }

    pub fn show(&mut self, uri: &Url, diagnostic: Diagnostic) -> Shown {
        let related = diagnostic.related().filter_map(|note| {
            let location = lsp::Location::new(self.uri(note.location.path())?, self.range(&note.location));
            Some(DiagnosticRelatedInformation { location, message: note.message.clone() })
        });
        let related: Vec<_> = related.collect();
        let has_rule = diagnostic.function.is_some();
        let link = (has_rule && self.abilities.shows_rules).then(|| show_rule_link(&diagnostic.code, uri));
        let sent = lsp::Diagnostic {
            range: self.range(&diagnostic.location),
            severity: Some(match diagnostic.severity {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
                Severity::Hint => DiagnosticSeverity::HINT,
            }),
            code: Some(NumberOrString::String(diagnostic.code.clone())),
            code_description: link.and_then(|link| Some(CodeDescription { href: link.parse().ok()? })),
            source: Some("dpi".to_owned()),
            message: diagnostic.message_with_help(),
            related_information: Some(related),
            tags: (!has_rule).then(|| vec![DiagnosticTag::UNNECESSARY]),
            data: None,
        };
        Shown { diagnostic, sent }
    }

    fn range(&mut self, location: &Location) -> lsp::Range {
        let source = location.source.text();
        let index =
            self.texts.iter().position(|(known, _)| Arc::ptr_eq(known, source)).unwrap_or_else(|| {
                self.texts.push((source.clone(), Text::new(source)));
                self.texts.len() - 1
            });
        self.texts[index].1.range(&location.range)
    }
}
