//! The paper's `ComputeDPI`: the stages of mining, in order.

use std::time::Duration;

use crate::harness::{Harness, HarnessError};
use crate::rule::Rule;
use crate::signature::Signature;

/// How hard to look, and which heuristics to use.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Options {
    pub seed: u64,
    /// The universal client stops after this many redundant calls.
    pub threshold: usize,
    /// Completion visits every heap that is made of this many objects and what they reference.
    pub width: usize,
    /// Validation wants at least this many fresh calls in a row to be covered.
    pub validation: usize,
    /// Mining stops looking, with a warning, after about this many calls.
    pub budget: usize,
    pub heuristics: Heuristics,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 0,
            threshold: 1200,
            width: 3,
            validation: 3000,
            budget: 1_000_000,
            heuristics: Heuristics::default(),
        }
    }
}

/// Each can be switched off, to measure its effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Heuristics {
    pub repeated_creation: bool,
    pub completion: bool,
    pub extrapolation: bool,
    pub multiplicity_adjustment: bool,
    pub merging: bool,
    pub isolation: bool,
    pub combine_callees: CombineCallees,
    pub lower_bounds: bool,
    pub validation: bool,
}

impl Default for Heuristics {
    fn default() -> Self {
        Self {
            repeated_creation: true,
            completion: true,
            extrapolation: true,
            multiplicity_adjustment: true,
            merging: true,
            isolation: true,
            combine_callees: CombineCallees::Automatic,
            lower_bounds: true,
            validation: true,
        }
    }
}

impl Heuristics {
    /// The names that [`Heuristics::switch_off`] takes.
    pub const NAMES: [&str; 9] = [
        "repeated-creation",
        "completion",
        "extrapolation",
        "multiplicity-adjustment",
        "merging",
        "isolation",
        "combining-callees",
        "lower-bounds",
        "validation",
    ];

    /// Returns whether `name` is one of [`Heuristics::NAMES`].
    pub fn switch_off(&mut self, name: &str) -> bool {
        match name {
            "repeated-creation" => self.repeated_creation = false,
            "completion" => self.completion = false,
            "extrapolation" => self.extrapolation = false,
            "multiplicity-adjustment" => self.multiplicity_adjustment = false,
            "merging" => self.merging = false,
            "isolation" => self.isolation = false,
            "combining-callees" => self.combine_callees = CombineCallees::Never,
            "lower-bounds" => self.lower_bounds = false,
            "validation" => self.validation = false,
            _ => return false,
        }
        true
    }
}

/// Whether isolation may combine rules whose callees are in different states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CombineCallees {
    /// Where the calls have the same effect, and the result overlaps no other rule.
    Automatic,
    /// Even where the result overlaps a success, and is then only possible.
    Always,
    Never,
}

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

/// Something that the model's author should look at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Warning {}

impl Warning {
    /// Some lines of text, with any traces.
    pub fn describe(&self, _signature: &Signature) -> String {
        todo!()
    }
}

#[derive(Debug, thiserror::Error)]
pub enum MineError {
    #[error(transparent)]
    Harness(#[from] HarnessError),
}

/// Runs the library behind `harness` and returns its rules. They depend on nothing but its answers and `options`.
pub fn mine(
    _signature: &Signature,
    _harness: &mut dyn Harness,
    _options: &Options,
    _progress: &mut dyn FnMut(Progress),
) -> Result<Mined, MineError> {
    todo!()
}
