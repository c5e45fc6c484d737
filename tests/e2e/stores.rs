//! The built-in Rust stores are what their libraries do: mined again, replayed, and their witnesses checked.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::panic::{self, AssertUnwindSafe};

use dpi_engine::store::Store;
use dpi_models::{EMBEDDED, Witness};
use rayon::prelude::*;
use toml::Table;

use crate::libraries::built_in_store;
use crate::mining::mine_command;
use crate::support::{Project, Run, manifest, repository};

fn rust_stores() -> impl Iterator<Item = Store> {
    EMBEDDED
        .iter()
        .map(|model| Store::from_json(model.store).unwrap())
        .filter(|store| !store.binding.is_null())
}

/// Runs `dpi mine` with `option` on the models of the standard library, or on all the others.
fn expect_every_model(of_std: bool, option: &str) {
    let models: Vec<_> = rust_stores().filter(|store| (store.library.name == "std") == of_std).collect();
    assert!(!models.is_empty());
    let runs = models
        .par_iter()
        .with_max_len(1)
        .map(|store| Run::of(mine_command().arg(repository().join("models").join(&store.model)).arg(option)));
    let failed: String =
        runs.filter(|run| run.status != Some(0)).map(|run| run.stderr + &run.stdout).collect();
    assert!(failed.is_empty(), "{failed}");
}

#[test]
fn mining_std_again_gives_the_same_bytes() {
    expect_every_model(true, "--check");
}

#[test]
fn the_witnesses_of_std_compile_and_fail_as_their_rules_say() {
    expect_every_model(true, "--replay");
}

#[cfg(feature = "system-tests")]
#[test]
fn mining_the_crates_again_gives_the_same_bytes() {
    expect_every_model(false, "--check");
}

#[cfg(feature = "system-tests")]
#[test]
fn the_witnesses_of_the_crates_hold_at_both_ends_of_their_versions() {
    expect_every_model(false, "--replay");
}

#[test]
fn every_description_has_a_store() {
    let folders = std::fs::read_dir(repository().join("models")).unwrap().map(|entry| entry.unwrap().path());
    for folder in folders.filter(|folder| folder.join("model.toml").exists()) {
        assert!(
            EMBEDDED.iter().any(|model| folder.ends_with(model.name)),
            "{} is not mined",
            folder.display()
        );
    }
}

#[test]
fn the_refcell_store_has_the_real_panic_messages() {
    let store = built_in_store("std-refcell");
    let stored = |code: &str| {
        let rule =
            store.rules.iter().find(|rule| rule.cause.as_ref().is_some_and(|cause| cause.code == code));
        rule.unwrap().exception.clone().unwrap().message
    };
    let real = |call: &dyn Fn(&RefCell<u8>)| {
        let payload = panic::catch_unwind(AssertUnwindSafe(|| call(&RefCell::new(0)))).unwrap_err();
        payload.downcast_ref::<String>().unwrap().clone()
    };
    assert_eq!(stored("borrow_mut-while-shared"), real(&|cell| drop((cell.borrow(), cell.borrow_mut()))));
    assert_eq!(stored("borrow-while-exclusive"), real(&|cell| drop((cell.borrow_mut(), cell.borrow()))));
}

/// The crates that a model's witnesses may use beside its package.
fn further_dependencies(model: &str) -> Table {
    let path = repository().join("models").join(model).join("model.toml");
    let description: Table = std::fs::read_to_string(path).unwrap().parse().unwrap();
    description.get("dependencies").and_then(|it| it.as_table()).cloned().unwrap_or_default()
}

/// A rule that is only possible, or needs a hazard, makes no claim about one run.
#[test]
fn check_reports_each_witness_that_is_plain_client_code() {
    let project = Project::empty();
    let mut expected = BTreeMap::new();
    for store in rust_stores() {
        let (model, library) = (&store.model, &store.library);
        let mut dependencies = further_dependencies(model);
        if library.name != "std" {
            dependencies.insert(library.name.clone(), format!("={}", library.version).into());
        }
        let dependencies = Table::from_iter([("dependencies".to_owned(), dependencies.into())]);
        project.write(&format!("{model}/Cargo.toml"), format!("{}\n{dependencies}", manifest(model)));
        let mut codes = BTreeSet::new();
        for (index, rule) in store.rules.iter().enumerate() {
            let Some(cause) = rule
                .cause
                .as_ref()
                .filter(|cause| !cause.possible && !cause.hazard && codes.insert(&cause.code))
            else {
                continue;
            };
            let Some(Witness { program, .. }) = Witness::of(&store, rule).filter(|witness| witness.plain)
            else {
                continue;
            };
            let file = format!("{model}/src/bin/witness{index}.rs");
            let line = 1 + program.lines().position(|line| line.trim_start().contains(" // ")).unwrap();
            project.write(&file, &program);
            // Where several rules of the operation fit, any of them may name the finding.
            let rivals = store.rules.iter().filter(|other| other.operation == rule.operation);
            let accepted: BTreeSet<_> = rivals
                .filter_map(|other| {
                    Some(format!("{file}:{line} error {model}/{}", other.cause.as_ref()?.code))
                })
                .collect();
            expected.insert(file, (format!("{model}/{}", cause.code), accepted, program));
        }
    }
    let findings = project.findings(&[]);
    let mut missed = String::new();
    for (file, (code, accepted, program)) in &expected {
        if !findings.iter().any(|finding| accepted.contains(finding)) {
            let instead: Vec<_> = findings.iter().filter(|finding| finding.starts_with(file)).collect();
            missed += &format!("MISSED {code}, found {instead:?}\n{program}\n");
        }
    }
    assert!(
        missed.is_empty(),
        "{missed}{} of {} witnesses are missed",
        missed.matches("MISSED").count(),
        expected.len()
    );
    assert!(expected.len() >= 20);
}
