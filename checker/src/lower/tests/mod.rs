//! Lowering's tests. `expected.txt` holds functions with their IR; `DPI_UPDATE=1` rewrites the IR.

mod fuzz;
mod input;
mod invariants;
mod printer;

use std::fmt::Write;
use std::path::{Path, PathBuf};

use syn::spanned::Spanned;
use syn::visit::Visit;

use crate::ir::Code;
use crate::program::Edition;

fn lowered(text: &str, edition: Edition) -> Code {
    let code = super::function(text, edition).unwrap_or_else(|error| panic!("{error}: {text}"));
    invariants::check(&code, text).unwrap_or_else(|error| panic!("{error}: {text}"));
    code
}

fn source_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// Under each function stands its IR in 2018, and in each later edition that changes it.
#[test]
fn functions_lower_as_expected() {
    let expected = include_str!("expected.txt");
    let mut actual = String::new();
    for line in expected.lines().filter(|line| !line.starts_with("    ")) {
        writeln!(actual, "{line}").unwrap();
        let mut previous = String::new();
        for edition in
            [Edition::E2018, Edition::E2021, Edition::E2024].into_iter().filter(|_| line.contains("fn f"))
        {
            let printed = printer::print(&lowered(line, edition));
            if printed != previous {
                writeln!(actual, "    {edition:?}: {printed}").unwrap();
            }
            previous = printed;
        }
    }
    if std::env::var_os("DPI_UPDATE").is_some() {
        return std::fs::write(source_folder().join("lower/tests/expected.txt"), actual).unwrap();
    }
    actual.lines().zip(expected.lines()).for_each(|(actual, expected)| assert_eq!(actual, expected));
    assert_eq!(actual.lines().count(), expected.lines().count());
}

#[derive(Default)]
struct Functions(Vec<std::ops::Range<usize>>);

impl Visit<'_> for Functions {
    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        self.0.push(item.sig.span().byte_range().start..item.block.brace_token.span.close().byte_range().end);
    }

    fn visit_impl_item_fn(&mut self, item: &syn::ImplItemFn) {
        self.0.push(item.sig.span().byte_range().start..item.block.brace_token.span.close().byte_range().end);
    }
}

/// This crate's own source, or the folder that `DPI_TEST_SOURCES` names.
#[test]
fn real_code_keeps_the_invariants() {
    let root = std::env::var_os("DPI_TEST_SOURCES").map_or_else(source_folder, PathBuf::from);
    let mut count = 0;
    let mut faults = Vec::new();
    for entry in ignore::WalkBuilder::new(root).standard_filters(false).build() {
        let path = entry.unwrap().into_path();
        let is_rust = path.extension().is_some_and(|extension| extension == "rs");
        let Some(text) = is_rust.then(|| std::fs::read_to_string(&path).ok()).flatten() else { continue };
        let mut functions = Functions::default();
        let parsed = super::parse(&text, Edition::E2015, |file, _| functions.visit_file(file));
        faults
            .extend(parsed.err().filter(|error| error.is_limit()).map(|error| format!("{path:?}: {error}")));
        for range in functions.0 {
            let (text, edition) = (&text[range], [Edition::E2015, Edition::E2024][count % 2]);
            let checked = super::function(text, edition)
                .map_err(|error| error.to_string())
                .and_then(|code| invariants::check(&code, text));
            faults.extend(checked.err().map(|error| format!("{path:?}: {error}: {text:.80}")));
            count += 1;
        }
    }
    println!("{count} functions");
    assert!(count > 100 && faults.is_empty(), "{}", faults.join("\n"));
}
