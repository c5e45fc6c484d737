//! An editor's questions about single functions, answered from the latest snapshots.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::{FunctionText, STACK_BYTES};
use crate::catalog::Catalog;
use crate::discover::absolute;
use crate::interpret;
use crate::items::{self, Outline};
use crate::program::{ForeignNames, FunctionId, Index, ItemId, MountId, Program, Tree};
use crate::report::Inspection;
use crate::source::{MAX_FILE_BYTES, Source};

/// Answers on any thread, and never waits for the analysis: a text that it has not seen yet is applied
/// to a private snapshot, and a file that it has not loaded yet is taken on its own.
#[derive(Clone)]
pub struct Inspector {
    catalog: Arc<Catalog>,
    foreign: Arc<ForeignNames>,
    /// Held only to replace or to find a pointer.
    snapshots: Arc<Mutex<Vec<Arc<Index>>>>,
}

/// The spans of `inspection` count from the start of `function`.
#[derive(Clone, Debug)]
pub struct Inspected {
    pub function: FunctionText,
    pub inspection: Inspection,
}

impl Inspector {
    pub(super) fn new(catalog: Arc<Catalog>, foreign: Arc<ForeignNames>) -> Inspector {
        Inspector { catalog, foreign, snapshots: Arc::default() }
    }

    pub(super) fn publish(&self, mut snapshots: Vec<Arc<Index>>) {
        // The old ones are freed after the guard.
        std::mem::swap(&mut *self.snapshots.lock().unwrap_or_else(PoisonError::into_inner), &mut snapshots);
    }

    /// The innermost function around an offset of `text`, which may be newer than the analysis has seen.
    pub fn function_at(&self, path: &Path, text: &Arc<str>, offset: usize) -> Option<Inspected> {
        let (index, mount) = self.snapshot(path, text)?;
        Some(self.inspect(&index, functions(&index, mount, offset..offset + 1).pop()?)?.0)
    }

    /// The functions that overlap a range.
    pub fn functions_in(&self, path: &Path, text: &Arc<str>, range: Range<usize>) -> Vec<Inspected> {
        let Some((index, mount)) = self.snapshot(path, text) else { return Vec::new() };
        functions(&index, mount, range)
            .into_iter()
            .filter_map(|it| Some(self.inspect(&index, it)?.0))
            .collect()
    }

    /// The function that the name at an offset declares or calls, and the name's range. A call is
    /// answered if checking its caller reads exactly one function of that name.
    pub fn function_named_at(
        &self,
        path: &Path,
        text: &Arc<str>,
        offset: usize,
    ) -> Option<(Range<usize>, Inspected)> {
        let (index, mount) = self.snapshot(path, text)?;
        let around = functions(&index, mount, offset..offset + 1).pop()?;
        let (item, word) = (index.item(around.0), items::word_at(text, offset)?);
        let (inspected, mut read) = self.inspect(&index, around)?;
        if word.start < item.declaration_end as usize {
            let is_its_name =
                *item.name == text[word.clone()] && text[..word.start].trim_end().ends_with("fn");
            return is_its_name.then_some((word, inspected));
        }
        let after = text[word.end..].trim_start();
        read.retain(|&function| function != around && *index.item(function.0).name == text[word.clone()]);
        match read.as_slice() {
            &[callee] if after.starts_with('(') || after.starts_with("::<") => {
                Some((word, self.inspect(&index, callee)?.0))
            }
            _ => None,
        }
    }

    fn snapshot(&self, path: &Path, text: &Arc<str>) -> Option<(Arc<Index>, MountId)> {
        if text.len() > MAX_FILE_BYTES {
            return None;
        }
        let path = absolute(path);
        let source = || Arc::new(Source::new(&path, text.clone()));
        let holder = |index: &Arc<Index>| Some((index.clone(), *index.tree.files.get(&path)?));
        let known = self.snapshots.lock().unwrap_or_else(PoisonError::into_inner).iter().find_map(holder);
        let Some((mut index, file)) = known else {
            let outline = Arc::new(Outline::new(source()));
            let index = Index::new(Tree::of_lone_file(&path), vec![outline], self.foreign.clone());
            return Some((Arc::new(index), MountId(0)));
        };
        let outline = &index.outlines[file.0 as usize];
        if outline.source.text() != text {
            let revision = outline.revise(source());
            Arc::make_mut(&mut index).apply(file, &revision);
        }
        let mount = *index.tree.file_mounts[file.0 as usize].first()?;
        Some((index, mount))
    }

    /// With the functions whose bodies it read. A panic is left to the analysis to give notice of.
    fn inspect(&self, index: &Arc<Index>, function: FunctionId) -> Option<(Inspected, Vec<FunctionId>)> {
        let program = Program::new(index.clone(), function);
        let run = || program.code(function).map(|_| interpret::inspect(&program, &self.catalog, function));
        let inspection =
            stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, || catch_unwind(AssertUnwindSafe(run)))
                .ok()??;
        Some((
            Inspected { function: FunctionText::new(index, function), inspection },
            program.into_dependencies()?.bodies.into(),
        ))
    }
}

/// Those that overlap a range, by their starts.
fn functions(index: &Index, mount: MountId, range: Range<usize>) -> Vec<FunctionId> {
    let overlapping = (index.outline(mount).slots()).filter(|(_, item)| {
        item.has_body() && item.range().start < range.end && range.start < item.range().end
    });
    let mut found: Vec<_> = overlapping.map(|(slot, _)| FunctionId(ItemId { mount, slot })).collect();
    found.sort_by_key(|function| index.order(function.0));
    found
}
