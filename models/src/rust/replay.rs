//! Holds a store to the library: replays every witness at each end of the model's range of versions,
//! and runs the witnesses that are client programs.

use std::path::Path;

use dpi_engine::harness::{
    Exception, ExceptionKind, Harness, HarnessError, Observation, Request, Step, StepResult,
};
use dpi_engine::rule::{Event, Rule};
use dpi_engine::signature::{Operation, OperationId, Signature};
use dpi_engine::store::{Library, Store};
use semver::{Op, VersionReq};

use super::harness::ends_trace;
use super::{cargo, tables};
use crate::description::{Description, Package, PackageSource};
use crate::process::{Launch, ProcessHarness};
use crate::{Error, Witness, witness};

/// What became of a store's witnesses in one build.
#[derive(Debug)]
pub struct Replay {
    pub library: Library,
    /// They ran as client programs, not as traces in the harness.
    pub as_programs: bool,
    pub witnesses: usize,
    /// A sentence for each that did not end as its rule says.
    pub differences: Vec<String>,
}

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

/// Replays each rule's witness, making even a call that blocks for real.
pub(crate) fn traces(
    harness: &mut dyn Harness,
    library: Library,
    signature: &Signature,
    rules: &[&Rule],
) -> Result<Replay, HarnessError> {
    let trace = |rule: &Rule| rule.witness.iter().map(|event| event.step.clone()).collect::<Vec<_>>();
    // A call that should block is left to the watchdog, which gives up on one that spins much sooner.
    let should_block =
        |rule: &Rule| rule.exception.as_ref().is_some_and(|it| it.kind == ExceptionKind::Blocks);
    let is_deferred = |rule: &Rule| should_block(rule) && rule.witness.len() > 1;
    let request = |rule: &&Rule| {
        let mut trace = trace(rule);
        trace.truncate(trace.len() - usize::from(is_deferred(rule)));
        Request { observe_from: trace.len().saturating_sub(1), trace }
    };
    let answers = harness.run(&rules.iter().map(request).collect::<Vec<_>>())?;
    let mut results: Vec<_> =
        answers.into_iter().map(|mut answer| answer.pop().map(|last| last.result)).collect();
    let mut blocked = Vec::new();
    for (index, (rule, result)) in rules.iter().zip(&mut results).enumerate() {
        let needs_real_call = match is_deferred(rule) {
            true => result.take().is_some_and(|before| !ends_trace(&before)),
            false => matches!(result, Some(StepResult::Raised(it)) if it.kind == ExceptionKind::Blocks),
        };
        blocked.extend(needs_real_call.then_some(index));
    }
    let confirmed = harness.confirm(&blocked.iter().map(|&index| trace(rules[index])).collect::<Vec<_>>())?;
    blocked.into_iter().zip(confirmed).for_each(|(index, result)| results[index] = Some(result));

    let difference = |(rule, result): (&Rule, &Option<StepResult>)| {
        // Messages are reworded between versions.
        let is_same = match (result, &rule.exception) {
            (Some(StepResult::Returned(value)), None) => *value == rule.returned,
            (Some(StepResult::Raised(seen)), Some(expected)) => {
                seen.kind == expected.kind && seen.name == expected.name
            }
            _ => false,
        };
        (!is_same).then(|| describe(signature, rule, result.as_ref()))
    };
    let differences = rules.iter().copied().zip(&results).filter_map(difference).collect();
    Ok(Replay { library, as_programs: false, witnesses: rules.len(), differences })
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

fn describe(signature: &Signature, rule: &Rule, result: Option<&StepResult>) -> String {
    let name = |step: &Step| {
        let operation = signature.operation(step.operation);
        format!("{}::{}", operation.owner, operation.name)
    };
    let witness = rule.cause.as_ref().map_or_else(
        || rule.witness.iter().map(|event| name(&event.step)).collect::<Vec<_>>().join("; "),
        |cause| cause.code.clone(),
    );
    let returned = |value: &Option<String>| value.clone().unwrap_or_else(|| "ok".to_owned());
    let expected = rule.exception.as_ref().map_or_else(|| returned(&rule.returned), |it| it.name.clone());
    let seen = match result {
        Some(StepResult::Returned(value)) => returned(value),
        Some(StepResult::Raised(it)) if it.message.is_empty() => it.name.clone(),
        Some(StepResult::Raised(it)) => format!("{} ({})", it.name, it.message),
        Some(StepResult::Refused) | None => "an earlier step that goes another way".to_owned(),
    };
    format!("`{witness}`: the rule says {expected}, but the witness ends with {seen}")
}
