//! How hard mining looks, and which heuristics it uses.

/// The defaults suit a library whose predicates hide little.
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
    pub bystanders: bool,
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
            bystanders: true,
            isolation: true,
            combine_callees: CombineCallees::Automatic,
            lower_bounds: true,
            validation: true,
        }
    }
}

impl Heuristics {
    /// The names that [`Heuristics::switch_off`] takes.
    pub const NAMES: [&str; 10] = [
        "repeated-creation",
        "completion",
        "extrapolation",
        "multiplicity-adjustment",
        "merging",
        "bystanders",
        "isolation",
        "combining-callees",
        "lower-bounds",
        "validation",
    ];

    /// Only merged rules take in bystanders.
    pub(crate) fn admits_bystanders(&self) -> bool {
        self.bystanders && self.merging
    }

    /// Returns whether `name` is one of [`Heuristics::NAMES`].
    pub fn switch_off(&mut self, name: &str) -> bool {
        match name {
            "repeated-creation" => self.repeated_creation = false,
            "completion" => self.completion = false,
            "extrapolation" => self.extrapolation = false,
            "multiplicity-adjustment" => self.multiplicity_adjustment = false,
            "merging" => self.merging = false,
            "bystanders" => self.bystanders = false,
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
