//! The limits on the work spent on one function. They count steps, so results do not depend on the machine.

/// Calls nested deeper than this are unknown code.
pub(super) const DEEPEST_CALL: usize = 4_000;
/// Steps allowed for any function, and besides for each statement of its own.
const BASE_STEPS: u64 = 600_000;
const STEPS_PER_STATEMENT: u64 = 200;
/// Steps allowed inside calls of these needs.
const HELPFUL_STEPS: u64 = 2_000;
const POSSIBLE_STEPS: u64 = 20_000;

/// How much a call's body is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    None,
    /// It may tell which objects are the same, or change one.
    Helpful,
    /// It may use a static that we hold.
    Possible,
    /// It is given an object on which a call can fail, or returns one.
    Essential,
}

pub(super) struct Effort {
    steps: u64,
    limit: u64,
    /// Steps spent inside calls that were merely helpful, and merely possible.
    optional: [u64; 2],
    /// The least need among the calls in progress.
    need: Need,
    /// How many of the calls in progress are merely helpful.
    helpful_depth: usize,
    pub hit_limit: bool,
}

/// What [`Effort::enter`] replaced.
pub(super) struct Entered(Need, usize);

impl Effort {
    pub fn new(statements: usize) -> Self {
        let limit = BASE_STEPS + STEPS_PER_STATEMENT * statements as u64;
        Self { steps: 0, limit, optional: [0; 2], need: Need::Essential, helpful_depth: 0, hit_limit: false }
    }

    pub fn step(&mut self) {
        self.steps += 1;
        match self.need {
            Need::Helpful => self.optional[0] += 1,
            Need::Possible => self.optional[1] += 1,
            _ => {}
        }
        self.hit_limit |= self.is_spent();
    }

    /// Paths are merged more eagerly from here on.
    pub fn is_strained(&self) -> bool {
        self.steps > self.limit / 4
    }

    pub fn is_spent(&self) -> bool {
        self.steps > self.limit
    }

    pub fn affords(&mut self, need: Need, depth: usize) -> bool {
        let available = self.steps < self.limit / 2 && depth < DEEPEST_CALL;
        match need {
            Need::None => false,
            Need::Helpful => available && self.helpful_depth < 5 && self.optional[0] < HELPFUL_STEPS,
            Need::Possible => available && self.optional[1] < POSSIBLE_STEPS,
            // What is essential to a call that is only helpful shares that call's allowance.
            Need::Essential if self.need == Need::Helpful => {
                available && self.optional[0] < 3 * HELPFUL_STEPS
            }
            Need::Essential => {
                self.hit_limit |= !available;
                available
            }
        }
    }

    pub fn enter(&mut self, need: Need) -> Entered {
        let entered = Entered(self.need, self.helpful_depth);
        self.need = self.need.min(need);
        self.helpful_depth += usize::from(need == Need::Helpful);
        entered
    }

    pub fn leave(&mut self, Entered(need, helpful_depth): Entered) {
        (self.need, self.helpful_depth) = (need, helpful_depth);
    }
}
