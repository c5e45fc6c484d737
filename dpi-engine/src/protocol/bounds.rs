//! The two kinds of uncertainty in a configuration: which state an object is in, and how many there are.

use smallvec::SmallVec;

/// The states that one object may be in, each a valuation of its class's predicates.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct States(SmallVec<[u16; 8]>);

impl States {
    pub fn only(state: u16) -> Self {
        Self::from_iter([state])
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = u16> + '_ {
        self.0.iter().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, state: u16) -> bool {
        self.0.contains(&state)
    }

    pub fn insert(&mut self, state: u16) {
        if let Err(position) = self.0.binary_search(&state) {
            self.0.insert(position, state);
        }
    }

    /// Keeps the states that pass, and tells whether any is left.
    pub fn narrow(&mut self, mut keep: impl FnMut(u16) -> bool) -> bool {
        self.0.retain(|state| keep(*state));
        !self.is_empty()
    }

    pub fn includes(&self, other: &Self) -> bool {
        other.iter().all(|state| self.contains(state))
    }
}

impl Extend<u16> for States {
    fn extend<I: IntoIterator<Item = u16>>(&mut self, states: I) {
        states.into_iter().for_each(|state| self.insert(state));
    }
}

impl FromIterator<u16> for States {
    fn from_iter<I: IntoIterator<Item = u16>>(states: I) -> Self {
        let mut all = Self::default();
        all.extend(states);
        all
    }
}

/// How many objects there may be. Rules tell none, one and several apart and nothing finer, so both ends
/// stop at [`Count::SEVERAL`]. That makes every ascending chain short, and is all the widening that counts need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Count {
    pub least: u8,
    /// [`Count::SEVERAL`] is no bound at all.
    pub most: u8,
}

impl Count {
    pub const SEVERAL: u8 = 2;
    pub const NONE: Self = Self { least: 0, most: 0 };
    pub const ONE: Self = Self { least: 1, most: 1 };

    pub fn plus(self, other: Self) -> Self {
        Self {
            least: (self.least + other.least).min(Self::SEVERAL),
            most: (self.most + other.most).min(Self::SEVERAL),
        }
    }

    /// What is left once one is taken out. `None` if there is none to take.
    pub fn without_one(self) -> Option<Self> {
        let most = if self.most == Self::SEVERAL { self.most } else { self.most.checked_sub(1)? };
        Some(Self { least: self.least.saturating_sub(1), most })
    }

    /// Any share of these objects.
    pub fn or_fewer(self) -> Self {
        Self { least: 0, ..self }
    }

    pub fn hull(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    /// Whether [`Count::hull`] adds no number that neither allows.
    pub fn touches(self, other: Self) -> bool {
        self.least <= other.most + 1 && other.least <= self.most + 1
    }

    pub fn includes(self, other: Self) -> bool {
        self.least <= other.least && other.most <= self.most
    }
}
