//! From the reports on a file's functions to its findings, notices and statistics.

use std::cmp::Reverse;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::workspace::{Ending, Workspace};
use super::{FileFindings, Finding, FunctionText, Location, Note, Notice, NoticeKind, Outcome, Statistics};
use crate::items::{Fault, Item, Kind};
use crate::program::{FileId, FunctionId, Index, ItemId, MAX_MOUNTS};
use crate::report::{Related, Severity, Site, Violation};
use crate::source::Source;

#[derive(Clone)]
pub(super) struct Summary {
    pub file: FileFindings,
    pub notices: Vec<Notice>,
    pub statistics: Statistics,
}

/// The same whatever the order of the parts.
pub(super) fn gather(notices: Vec<Notice>, summaries: impl Iterator<Item = Summary>) -> Outcome {
    let mut outcome = Outcome { notices, ..Outcome::default() };
    for summary in summaries {
        outcome.files.push(summary.file);
        outcome.notices.extend(summary.notices);
        outcome.statistics += summary.statistics;
    }
    outcome.files.sort_by(|first, second| first.source.path().cmp(second.source.path()));
    outcome.notices.sort();
    outcome.notices.dedup();
    outcome
}

impl Summary {
    fn notice(&mut self, offset: u32, kind: NoticeKind, message: String) {
        let source: &Source = &self.file.source;
        let line = Some(source.line_number(offset as usize));
        self.notices.push(Notice { line, ..Notice::of_file(source.path(), kind, message) });
    }

    fn not_parsed(&mut self, item: &Item, offset: u32, is_limit: bool, cause: &dyn std::fmt::Display) {
        if item.tentative && !is_limit {
            return;
        }
        let subject = match item.kind {
            Kind::Junk => "an item is skipped".to_owned(),
            Kind::Impl { .. } => format!("an `impl` for `{}` is read only in part", item.name),
            Kind::Module { .. } | Kind::Trait => format!("`{}` is read only in part", item.name),
            _ => format!("`{}` is skipped", item.name),
        };
        self.statistics.items_not_parsed += 1;
        self.statistics.functions_at_limit += usize::from(is_limit && item.has_body());
        let kind = if is_limit { NoticeKind::Limit } else { NoticeKind::BrokenItem };
        self.notice(item.start + offset, kind, format!("{subject}: {cause}"));
    }
}

impl Workspace {
    /// All of the file's functions have been checked, and those down the chains of their violations.
    pub(super) fn summarise(&mut self, file: FileId) -> Summary {
        let source = self.index.outlines[file.0 as usize].source.clone();
        let text = source.text();
        let lines = memchr::memchr_iter(b'\n', text.as_bytes()).count()
            + usize::from(!text.is_empty() && !text.ends_with('\n'));
        let mut summary = Summary {
            file: FileFindings { source, findings: self.findings(file) },
            notices: Vec::new(),
            statistics: Statistics { files: 1, lines, ..Statistics::default() },
        };
        self.account(file, &mut summary);
        summary
    }

    fn account(&self, file: FileId, summary: &mut Summary) {
        let tree = &self.index.tree;
        let mounts = &tree.file_mounts[file.0 as usize];
        for (slot, item) in self.index.outlines[file.0 as usize].slots() {
            summary.statistics.functions += usize::from(item.has_body());
            if let Some(fault) = item.fault {
                summary.not_parsed(item, 0, matches!(fault, Fault::TooDeep | Fault::TooManyErrors), &fault);
            }
            if !item.has_body() {
                continue;
            }
            let reports = mounts.iter().filter_map(|&mount| self.report(FunctionId(ItemId { mount, slot })));
            let Some(report) =
                reports.max_by_key(|it| (!matches!(it.ending, Ending::Complete), it.modelled_calls))
            else {
                continue;
            };
            summary.statistics.modelled_calls += report.modelled_calls;
            let name = item.name;
            match &report.ending {
                Ending::Complete => summary.statistics.functions_interpreted += 1,
                Ending::AtLimit => {
                    summary.statistics.functions_interpreted += 1;
                    summary.statistics.functions_at_limit += 1;
                    let message =
                        format!("`{name}` is checked only in part: it is past the limit on analysis effort");
                    summary.notice(item.start, NoticeKind::Limit, message);
                }
                Ending::NotParsed(error) => summary.not_parsed(item, error.offset(), error.is_limit(), error),
                Ending::Panicked(cause) => {
                    let message = format!("`{name}` is skipped because of a bug in dpi: {cause}");
                    summary.notice(item.start, NoticeKind::InternalError, message);
                }
            }
        }
        for item in tree.refused.iter().filter(|id| mounts.contains(&id.mount)).map(|&id| self.index.item(id))
        {
            let message = format!(
                "module `{}` is skipped: its file contains itself, or is past the limit of {MAX_MOUNTS} modules of one crate",
                item.name
            );
            summary.notice(item.start, NoticeKind::Limit, message);
        }
    }

    fn findings(&mut self, file: FileId) -> Vec<Finding> {
        let mut found = Vec::new();
        for function in self.functions(file) {
            let violations = self.report(function).into_iter().flat_map(|report| &report.violations);
            // One call gets one report: the first that is its own doing.
            let mut reported = FxHashSet::default();
            let own = violations
                .filter(|it| !self.repeats_a_cause(function, it) && reported.insert(it.chain.first()));
            found.extend(own.filter_map(|violation| Some((function, finding(&self.index, violation)?))));
        }
        for (function, finding) in &mut found {
            self.qualify(*function, finding);
        }
        // A file that several targets share has each finding several times.
        let place = |it: &Finding| (it.location.range.start, it.location.range.end);
        found.sort_by(|(first, a), (second, b)| {
            let key = |function: &FunctionId, it| {
                (place(it), &it.code, Reverse(it.severity), function.0.mount, &it.message)
            };
            key(first, a).cmp(&key(second, b))
        });
        found.dedup_by(|(later, a), (earlier, b)| {
            place(a) == place(b) && a.code == b.code && (later != earlier || a.message == b.message)
        });
        found.into_iter().map(|(_, finding)| finding).collect()
    }

    /// Whether a function down the chain fails in the same way whoever calls it.
    fn repeats_a_cause(&self, function: FunctionId, violation: &Violation) -> bool {
        (1..violation.chain.len()).map(|depth| &violation.chain[depth..]).any(|rest| {
            let below = self.report(rest[0].function).filter(|_| rest[0].function != function);
            below.into_iter().flat_map(|report| &report.violations).any(|other| {
                // Recursion gives several ways between two calls. The function that owns the cause keeps its report.
                let owns_cause = other.cause.is_some() && violation.cause.is_none();
                let same_ends = (other.chain.first(), other.chain.last()) == (rest.first(), rest.last());
                (other.chain == rest || owns_cause && same_ends)
                    && (other.severity > Severity::Hint || violation.severity == Severity::Hint)
            })
        })
    }

    /// An error is certain only for the versions of a library that its model holds for.
    fn qualify(&mut self, function: FunctionId, finding: &mut Finding) {
        let model = finding.code.rsplit_once('/').map_or("", |(model, _)| model);
        if finding.severity == Severity::Error
            && let Some(model) = self.catalog.models().iter().find(|it| it.name == model)
            && let Some(library) = &model.binding.package
            && let Some(package) = &self.packages[self.index.crate_id(function.0).0 as usize]
            && let Some(used) = self.versions.outside(package, &library.name, &library.versions)
        {
            finding.severity = Severity::Warning;
            let (name, covered) = (&library.name, &library.versions);
            finding.message +=
                &format!(" (the model holds for {name} {covered}, and this package uses {used})");
        }
    }
}

fn finding(index: &Index, violation: &Violation) -> Option<Finding> {
    let (&first, below) = violation.chain.split_first()?;
    Some(Finding {
        severity: violation.severity,
        code: violation.code.clone(),
        message: violation.message.clone(),
        location: locate(index, first),
        label: violation.label.clone(),
        chain: below.iter().map(|&site| locate(index, site)).collect(),
        related: violation.related.iter().map(|related| note(index, related)).collect(),
        help: violation.help.clone(),
        function: FunctionText::new(index, first.function),
        cause: violation.cause.clone(),
    })
}

fn note(index: &Index, related: &Related) -> Note {
    let location = locate(index, related.site);
    let until = related.until.map(|site| locate(index, site)).map(|end| {
        let line = end.source.line_number(end.range.start);
        match end.path().file_name().filter(|_| !Arc::ptr_eq(&end.source, &location.source)) {
            Some(file) => format!(", until line {line} of {}", file.display()),
            None => format!(", until line {line}"),
        }
    });
    Note { message: format!("{}{}", related.message, until.unwrap_or_default()), location }
}

fn locate(index: &Index, site: Site) -> Location {
    FunctionText::new(index, site.function).location.at(site.span)
}
