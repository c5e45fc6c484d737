//! The paper's `ComputeDPI`: the stages of mining, in order.

use std::time::{Duration, Instant};

use crate::explore::Explorer;
use crate::extrapolate::{adjust_multiplicities, admit_bystanders, extrapolate, prune};
use crate::harness::{Harness, HarnessError};
use crate::heap::HeapError;
use crate::isolate::isolate;
use crate::merge::{merge, merge_all};
use crate::options::Options;
use crate::rule::{Bound, Rule};
use crate::signature::{Signature, SignatureError};
use crate::validate;
use crate::warning::Warning;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Exploration,
    Extrapolation,
    Merging,
    Isolation,
    Validation,
}

impl Stage {
    pub fn name(self) -> &'static str {
        match self {
            Self::Exploration => "exploration",
            Self::Extrapolation => "extrapolation",
            Self::Merging => "merging",
            Self::Isolation => "isolation",
            Self::Validation => "validation",
        }
    }
}

/// How far mining has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub stage: Stage,
    pub calls: usize,
    pub rules: usize,
}

/// What one stage took, and how many rules it left.
#[derive(Clone, Copy, Debug)]
pub struct StageReport {
    pub stage: Stage,
    pub time: Duration,
    pub rules: usize,
}

/// The result of mining.
#[derive(Debug)]
pub struct Mined {
    pub rules: Vec<Rule>,
    /// One for each [`Stage`], in order.
    pub stages: Vec<StageReport>,
    /// How many calls were observed.
    pub calls: usize,
    /// The part of the stages' time that was spent waiting for the harness.
    pub harness_time: Duration,
    pub warnings: Vec<Warning>,
}

/// Why there are no rules.
#[derive(Debug, thiserror::Error)]
pub enum MineError {
    #[error(transparent)]
    Signature(#[from] SignatureError),
    #[error(transparent)]
    Harness(#[from] HarnessError),
    #[error(transparent)]
    Heap(#[from] HeapError),
    #[error("the harness reported a call of `{operation}` whose objects are not the declared ones")]
    Misreported { operation: String },
    #[error("`{operation}` {twin} according to its non-blocking twin, but the real call {real}:{trace}")]
    Unconfirmed { operation: String, twin: &'static str, real: &'static str, trace: String },
}

/// Runs the library behind `harness` and returns its rules. They depend on nothing but its answers and `options`.
pub fn mine(
    signature: &Signature,
    harness: &mut dyn Harness,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Mined, MineError> {
    signature.check()?;
    let heuristics = &options.heuristics;
    let mut explorer = Explorer::new(signature, harness, options, progress);
    let mut clock = Instant::now();
    let mut lap = || std::mem::replace(&mut clock, Instant::now()).elapsed();

    explorer.enter(Stage::Exploration, 0);
    explorer.explore()?;
    let exploring = lap();
    // Exploration keeps its rules merged as it goes, so fresh traces can be tested before the later
    // stages run, and those need run only once.
    let mut fresh = Vec::new();
    if heuristics.validation {
        explorer.enter(Stage::Validation, explorer.repository.len());
        fresh = validate::run_fresh_traces(&mut explorer)?;
    }
    let validating = lap();
    let mut rules = explorer.repository.take_rules();
    let mut stages = vec![StageReport { stage: Stage::Exploration, time: exploring, rules: rules.len() }];

    explorer.enter(Stage::Extrapolation, rules.len());
    if !heuristics.lower_bounds {
        rules.iter_mut().for_each(|rule| rule.bounds = vec![Bound::default()]);
    }
    if heuristics.extrapolation {
        extrapolate(&mut rules);
        if heuristics.multiplicity_adjustment {
            rules.iter_mut().for_each(adjust_multiplicities);
        }
        rules = prune(rules);
    }
    stages.push(StageReport { stage: Stage::Extrapolation, time: lap(), rules: rules.len() });

    explorer.enter(Stage::Merging, rules.len());
    // Even alone a rule is merged, which gives each object one node to belong to.
    rules =
        if heuristics.merging { merge_all(rules) } else { rules.iter().map(|rule| merge(&[rule])).collect() };
    if heuristics.admits_bystanders() {
        rules = admit_bystanders(&rules);
    }
    stages.push(StageReport { stage: Stage::Merging, time: lap(), rules: rules.len() });

    explorer.enter(Stage::Isolation, rules.len());
    let (mut rules, overlaps) = isolate(signature, rules, &explorer.repository.examples(), heuristics);
    stages.push(StageReport { stage: Stage::Isolation, time: lap(), rules: rules.len() });

    explorer.enter(Stage::Validation, rules.len());
    validate::predict(&mut explorer, &rules, &fresh)?;
    validate::confirm(&mut explorer, &mut rules)?;
    stages.push(StageReport { stage: Stage::Validation, time: validating + lap(), rules: rules.len() });

    let mut warnings = explorer.warnings;
    warnings.extend(overlaps);
    let uncalled = signature.operations().filter(|(id, _)| rules.iter().all(|rule| rule.operation != *id));
    warnings.extend(uncalled.map(|(operation, _)| Warning::NeverCalled { operation }));
    Ok(Mined { rules, stages, calls: explorer.calls, harness_time: explorer.harness_time, warnings })
}
