//! Replays a store's witnesses in a harness of either language, and says which end otherwise than their rules.

use dpi_engine::harness::{ExceptionKind, Harness, HarnessError, Request, Step, StepResult};
use dpi_engine::rule::Rule;
use dpi_engine::signature::Signature;
use dpi_engine::store::Library;

use crate::process::ends_trace;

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

/// Replays each rule's witness, making even a call that blocks for real.
pub(crate) fn traces(
    harness: &mut dyn Harness,
    library: Library,
    signature: &Signature,
    rules: &[&Rule],
) -> Result<Replay, HarnessError> {
    // A call that should block is left to the watchdog, which gives up on one that spins much sooner.
    let should_block =
        |rule: &Rule| rule.exception.as_ref().is_some_and(|it| it.kind == ExceptionKind::Blocks);
    let is_deferred = |rule: &Rule| should_block(rule) && rule.witness.len() > 1;
    let request = |rule: &&Rule| {
        let mut trace = rule.trace();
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
    let confirmed =
        harness.confirm(&blocked.iter().map(|&index| rules[index].trace()).collect::<Vec<_>>())?;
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

pub(crate) fn describe(signature: &Signature, rule: &Rule, result: Option<&StepResult>) -> String {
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
