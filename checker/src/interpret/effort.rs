//! The limits on the work spent on one function. They count steps, so results do not depend on the machine.

/// Steps allowed for any function, and besides for each statement of its own.
const BASE_STEPS: u64 = 400_000;
const STEPS_PER_STATEMENT: u64 = 800;
/// Steps allowed inside calls of these needs.
const HELPFUL_STEPS: u64 = 1_500;
const POSSIBLE_STEPS: u64 = 10_000;
/// How many merely helpful calls may be in progress.
const HELPFUL_DEPTH: usize = 5;
/// How deep calls are followed while those that have returned took fewer than so many steps. A chain
/// of any length costs nothing on the way down; a wide search narrows to where conflicts usually are.
const DEPTHS: [(u64, usize); 4] = [(12_000, 10_000), (25_000, 4), (40_000, 2), (200_000, 1)];

/// How much a call's body is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    None,
    /// It may tell which objects are the same, or change one.
    Helpful,
    /// It may use a static that we hold.
    Possible,
    /// It is given an object that we hold, or returns one.
    Essential,
}

pub(super) struct Effort {
    steps: u64,
    limit: u64,
    /// Steps spent inside calls that were merely helpful, that were merely possible, and that have returned.
    helpful: u64,
    possible: u64,
    returned: u64,
    calls: Calls,
    pub hit_limit: bool,
}

/// The calls in progress.
#[derive(Clone, Copy)]
struct Calls {
    depth: usize,
    helpful_depth: usize,
    /// The least among them.
    need: Need,
}

/// The effort when a call began.
pub(super) struct Entered {
    calls: Calls,
    steps: u64,
    returned: u64,
}

impl Effort {
    pub fn new(statements: usize) -> Self {
        let limit = BASE_STEPS + STEPS_PER_STATEMENT * statements as u64;
        let calls = Calls { depth: 0, helpful_depth: 0, need: Need::Essential };
        Self { steps: 0, limit, helpful: 0, possible: 0, returned: 0, calls, hit_limit: false }
    }

    pub fn step(&mut self) {
        self.steps += 1;
        self.helpful += u64::from(self.calls.need == Need::Helpful);
        self.possible += u64::from(self.calls.need == Need::Possible);
        self.hit_limit |= self.is_spent();
    }

    /// Paths are merged more eagerly from here on.
    pub fn is_strained(&self) -> bool {
        self.steps > self.limit / 32
            || self.calls.need == Need::Helpful && self.helpful > HELPFUL_STEPS
            || self.calls.depth > 0 && self.returned > DEPTHS[0].0
    }

    pub fn is_spent(&self) -> bool {
        self.steps > self.limit
    }

    pub fn affords(&mut self, need: Need) -> bool {
        let available =
            DEPTHS.iter().any(|(steps, depth)| self.returned < *steps && self.calls.depth < *depth);
        // What is essential to an optional call shares that call's allowance, and may overdraw it.
        match (need, self.calls.need) {
            (Need::None, _) => false,
            (Need::Helpful, _) => {
                available && self.calls.helpful_depth < HELPFUL_DEPTH && self.helpful < HELPFUL_STEPS
            }
            (_, Need::Helpful) => available && self.helpful < 2 * HELPFUL_STEPS,
            (Need::Possible, _) | (_, Need::Possible) => available && self.possible < POSSIBLE_STEPS,
            (Need::Essential, _) => {
                self.hit_limit |= !available;
                available
            }
        }
    }

    pub fn enter(&mut self, need: Need) -> Entered {
        let calls = self.calls;
        let helpful_depth = calls.helpful_depth + usize::from(need == Need::Helpful);
        self.calls = Calls { depth: calls.depth + 1, helpful_depth, need: calls.need.min(need) };
        Entered { calls, steps: self.steps, returned: self.returned }
    }

    pub fn leave(&mut self, entered: Entered) {
        self.calls = entered.calls;
        self.returned = entered.returned + (self.steps - entered.steps);
    }
}
