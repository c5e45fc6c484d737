//! Holds a Rust store to the library: replays every witness at each end of the model's range of versions,
//! and runs the witnesses that are client programs.

use std::path::Path;

use dpi_engine::harness::{Exception, ExceptionKind, Harness, Observation, Request, Step, StepResult};
use dpi_engine::rule::{Event, Rule};
use dpi_engine::signature::{Operation, OperationId, Signature};
use dpi_engine::store::Store;
use semver::{Op, VersionReq};

use super::{cargo, tables};
use crate::description::{Description, Package, PackageSource};
use crate::process::{Launch, ProcessHarness};
use crate::replay::{Replay, describe, traces};
use crate::{Error, Witness, witness};

pub(crate) fn replay(description: &Description, store: &Store, cache: &Path) -> Result<Vec<Replay>, Error> {
    let mut replays = vec![programs(description, store, cache)?];
    let mut versions = vec![None];
    if let Some(package @ Package { source: PackageSource::Registry(mined), .. }) = &description.package {
        for requirement in [oldest(&package.versions), package.versions.to_string()] {
            let end = cargo::fetch(&package.name, &requirement, cache)
                .map_err(|error| Error::in_file(&description.path, error))?
                .version;
            versions.extend((end != *mined).then_some(Some(end)));
        }
    }
    versions.dedup();
    let calls: Vec<_> = description.operations().collect();
    for other in &versions {
        let in_version = |error: Error| match other {
            Some(version) => Error(format!("{error}\nThis is with version {version}, an end of `versions`.")),
            None => error,
        };
        let mut built = super::build(description, cache, other.as_ref()).map_err(in_version)?;
        let exists = |event: &Event| {
            other.as_ref().is_none_or(|it| description.has(calls[usize::from(event.step.operation.0)], it))
        };
        let rules: Vec<_> = store.rules.iter().filter(|rule| rule.witness.iter().all(exists)).collect();
        let replay = traces(&mut *built.harness, built.library, &store.signature, &rules);
        replays.push(replay.map_err(|error| in_version(Error::in_file(&description.path, error)))?);
    }
    Ok(replays)
}

/// The requirement for the least version that a range names.
fn oldest(versions: &VersionReq) -> String {
    let bounds = versions.comparators.iter().filter(|bound| !matches!(bound.op, Op::Less | Op::LessEq));
    let least = bounds
        .map(|it| (it.major, it.minor.unwrap_or(0), it.patch.unwrap_or(0) + u64::from(it.op == Op::Greater)));
    least
        .max()
        .map_or_else(|| versions.to_string(), |(major, minor, patch)| format!("={major}.{minor}.{patch}"))
}

/// Compiles all plain witnesses into one harness, each as an operation of its own.
fn programs(description: &Description, store: &Store, cache: &Path) -> Result<Replay, Error> {
    let examples = witness::examples(&store.rules).into_values();
    let plain = examples.filter_map(|rule| Some((rule, Witness::of(store, rule).filter(|it| it.plain)?)));
    let (rules, witnesses): (Vec<_>, Vec<_>) = plain.unzip();
    let calls: Vec<_> = description.operations().collect();
    let lines = rules.iter().map(|rule| calls[usize::from(rule.operation.0)].line);
    let source =
        tables::generate_programs(description, lines.zip(witnesses.iter().map(|it| it.program.as_str())));
    let compiled = cargo::compile(description, &source, cache, cargo::Variant::Witnesses)?;

    let operation = Operation {
        owner: description.name.clone(),
        name: "witness".to_owned(),
        has_callee: false,
        parameters: Vec::new(),
        results: Vec::new(),
        samples: 1,
        environment: false,
    };
    let signature = Signature { classes: Vec::new(), operations: vec![operation; rules.len()] };
    let launch = Launch { fresh_process: true, ..Launch::new(compiled.program) };
    let step = |index| Step { operation: OperationId(index), objects: Vec::new(), sample: 0 };
    let requests: Vec<_> =
        (0..).zip(&rules).map(|(index, _)| Request { trace: vec![step(index)], observe_from: 0 }).collect();
    let answers = ProcessHarness::new(launch, &signature).and_then(|mut harness| harness.run(&requests));
    let answers = answers.map_err(|error| Error::in_file(&description.path, error))?;

    let difference = |(rule, answer): (&&Rule, &Vec<Observation>)| {
        let result = answer.last().map(|last| &last.result);
        let fails_so =
            rule.exception.as_ref().zip(result).is_some_and(|(expected, result)| fails_so(expected, result));
        (!fails_so).then(|| describe(&store.signature, rule, result))
    };
    let differences = rules.iter().zip(&answers).filter_map(difference).collect();
    Ok(Replay { library: compiled.library, as_programs: true, witnesses: rules.len(), differences })
}

/// Whether a program that unwraps what the call returns has ended as it should.
fn fails_so(expected: &Exception, result: &StepResult) -> bool {
    let StepResult::Raised(seen) = result else { return expected.kind == ExceptionKind::WrongElement };
    let without_numbers = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    match expected.kind {
        ExceptionKind::Error | ExceptionKind::Nothing => {
            seen.kind == ExceptionKind::Panic && seen.message.contains("::unwrap()`")
        }
        ExceptionKind::Panic => {
            seen.kind == expected.kind && without_numbers(&seen.message) == without_numbers(&expected.message)
        }
        _ => seen.kind == expected.kind,
    }
}
