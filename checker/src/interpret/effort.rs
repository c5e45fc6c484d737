//! The limits on the work spent on one function. They count steps, so results do not depend on the machine.

/// Steps allowed for any function, and besides for each statement of its own.
const BASE_STEPS: u64 = 400_000;
const STEPS_PER_STATEMENT: u64 = 800;
/// How many merely helpful calls may be in progress.
const HELPFUL_DEPTH: usize = 5;
/// How deep calls are followed while those that have returned took fewer than so many steps. A chain
/// of any length costs nothing on the way down; a wide search narrows to where conflicts usually are.
const DEPTHS: [(u64, usize); 4] = [(12_000, 10_000), (25_000, 4), (40_000, 2), (200_000, 1)];
/// After this many steps, paths without any object are no longer kept apart for their constants.
const FRESH_STEPS: u64 = 1_000;

/// How much a call's body is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    None,
    /// It may tell which objects are the same, or change one.
    Helpful,
    /// It is given a closure, or one object twice, or it may block an executor.
    Promising,
    /// It may use a static that we hold.
    Possible,
    /// It is given an object that we hold, or returns one.
    Essential,
}

/// What the checked function is for, which says how much its optional calls are worth.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// There are many, and running one shows its faults.
    Test,
    Ordinary,
    /// There are few, and they put a program's objects together.
    Entry,
}

impl Purpose {
    /// The steps allowed inside calls of a need.
    fn allowance(self, need: Need) -> u64 {
        match (need, self) {
            (Need::None, _) => 0,
            (Need::Essential, _) => u64::MAX / 2,
            (_, Self::Entry) => 12_000,
            (Need::Possible, Self::Ordinary) => 10_000,
            (Need::Possible, Self::Test) => 1_000,
            (Need::Promising | Need::Helpful, Self::Ordinary) => 500,
            (Need::Promising, Self::Test) => 250,
            (Need::Helpful, Self::Test) => 80,
        }
    }
}

pub(super) struct Effort {
    purpose: Purpose,
    steps: u64,
    limit: u64,
    /// The steps spent under each need.
    spent: [u64; Need::Essential as usize + 1],
    /// The steps spent inside calls that have returned.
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
    pub fn new(statements: usize, purpose: Purpose) -> Self {
        let limit = BASE_STEPS + STEPS_PER_STATEMENT * statements as u64;
        let calls = Calls { depth: 0, helpful_depth: 0, need: Need::Essential };
        Self { purpose, steps: 0, limit, spent: Default::default(), returned: 0, calls, hit_limit: false }
    }

    pub fn step(&mut self) {
        self.steps += 1;
        self.spent[self.calls.need as usize] += 1;
        self.hit_limit |= self.is_spent();
    }

    pub fn is_fresh(&self) -> bool {
        self.steps < FRESH_STEPS
    }

    /// Paths are merged more eagerly from here on.
    pub fn is_strained(&self) -> bool {
        self.steps > self.limit / 32
            || !self.has_left(self.calls.need, 1)
            || self.calls.depth > 0 && self.returned > DEPTHS[0].0
    }

    pub fn is_spent(&self) -> bool {
        self.steps > self.limit
    }

    fn has_left(&self, need: Need, allowances: u64) -> bool {
        self.spent[need as usize] < allowances * self.purpose.allowance(need)
    }

    pub fn affords(&mut self, need: Need) -> bool {
        let available =
            DEPTHS.iter().any(|(steps, depth)| self.returned < *steps && self.calls.depth < *depth);
        let least = need.min(self.calls.need);
        self.hit_limit |= least == Need::Essential && !available;
        // What is essential to an optional call shares that call's allowance, and may overdraw it.
        available
            && self.has_left(least, if need == Need::Essential { 2 } else { 1 })
            && (need != Need::Helpful || self.calls.helpful_depth < HELPFUL_DEPTH)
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
