//! Applying rules to what a client knows of its objects.
//!
//! A [`Situation`] is a set of `configuration`s. To apply a rule to one, `cast` picks the objects for the
//! rule's pinned nodes, `matching` narrows the states and counts of all other objects to those that the
//! rule allows, and `rewrite` takes them along its mappings. `predict` does that for a call by the client,
//! and `others` to a fixpoint for everyone else's. Since every rule narrows, joining configurations loses
//! little: the next rule that applies restores how states and counts depend on each other.

mod bounds;
mod cast;
mod configuration;
mod hazards;
mod index;
mod matching;
mod memo;
mod naming;
mod others;
mod pattern;
mod plausible;
mod predict;
mod rewrite;
mod situation;
mod unknown;

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use self::index::Index;
use self::memo::Memo;
use self::predict::{Call, Counting};
pub use self::situation::Situation;
use crate::harness::Exception;
use crate::nested::Valuation;
use crate::rule::Rule;
use crate::signature::{Access, ClassId, OperationId, Signature};
use crate::store::Store;
use crate::wording;

/// An index into the store's rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(pub u32);

/// A named, singular node of a [`Situation`]. It keeps its number for as long as it is there;
/// a new one takes the lowest number that was free before the call that creates it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Named(pub u16);

/// Whether anyone else can act on the objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sharing {
    Private,
    /// Others may, at any time, do anything with the unnamed objects, make the calls that need only
    /// shared access to the named ones, and take the environment's steps.
    Shared,
}

/// What the rules say of one call.
#[derive(Debug)]
pub struct Prediction {
    /// Every way in which the call can end, hazardous configurations aside unless there are no others.
    /// Empty if nothing can be said: some configuration fits no rule, and the call succeeds in none.
    pub outcomes: Vec<Outcome>,
    /// A rule by which the call panics or blocks for ever under a hazard, whatever others do next,
    /// though it can return without the hazard.
    pub hazard: Option<RuleId>,
}

/// The rules that agree on how a call ends and on which named objects it leaves.
#[derive(Debug)]
pub struct Outcome {
    pub exception: Option<Exception>,
    pub returned: Option<String>,
    /// In the store's order.
    pub rules: Vec<RuleId>,
    /// Afterwards, including the hazardous configurations that end the same way.
    pub situation: Situation,
    /// One entry for each of the operation's results.
    pub created: Vec<Option<Named>>,
}

/// A store, indexed for application. Every answer is memoised, and threads may share it.
pub struct Protocol {
    store: Arc<Store>,
    /// Built on first use: most programs use few of the models in force.
    index: OnceLock<Index>,
    situations: Memo<Situation, Situation>,
    strangers: Memo<ClassId, Option<(Situation, Named)>>,
    adoptions: Memo<(Situation, ClassId, Named), Option<(Situation, Named)>>,
    predictions: Memo<(Situation, OperationId, Arguments), Arc<Prediction>>,
    closures: Memo<(Situation, Option<(Named, Access)>), Situation>,
    releases: Memo<(Situation, Named), Situation>,
    unions: Memo<(Situation, Situation), Option<Situation>>,
    products: Memo<(Situation, Situation), (Situation, Renaming)>,
}

type Arguments = SmallVec<[Named; 4]>;
type Renaming = Vec<(Named, Named)>;

impl std::fmt::Debug for Protocol {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Protocol").field(&self.store.model).finish()
    }
}

impl Protocol {
    pub fn new(store: impl Into<Arc<Store>>) -> Self {
        Self {
            store: store.into(),
            index: OnceLock::new(),
            situations: Memo::default(),
            strangers: Memo::default(),
            adoptions: Memo::default(),
            predictions: Memo::default(),
            closures: Memo::default(),
            releases: Memo::default(),
            unions: Memo::default(),
            products: Memo::default(),
        }
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub fn signature(&self) -> &Signature {
        &self.store().signature
    }

    pub fn rule(&self, rule: RuleId) -> &Rule {
        &self.store().rules[rule.0 as usize]
    }

    /// The situation without objects, in which creators are called.
    pub fn empty(&self) -> Situation {
        self.intern(Situation::new(Default::default(), vec![Default::default()]))
    }

    /// An object in any state, with any siblings. `None` if mining never saw one.
    pub fn unknown(&self, class: ClassId) -> Option<(Situation, Named)> {
        self.strangers.get_or(class, || {
            let (situation, object) = unknown::unknown(self.store(), self.index(), class)?;
            Some((self.intern(situation), object))
        })
    }

    /// Adds an object in any state that references `owner`, and whatever else it must of what `owner` references.
    pub fn adopt(&self, situation: &Situation, class: ClassId, owner: Named) -> Option<(Situation, Named)> {
        self.adoptions.get_or((situation.clone(), class, owner), || {
            let (situation, object) = unknown::adopt(self.index(), situation, owner, &self.unknown(class)?)?;
            Some((self.intern(situation), object))
        })
    }

    /// With [`Sharing::Shared`], others act first. A call then blocks for ever only if every outcome blocks.
    pub fn call(
        &self,
        situation: &Situation,
        operation: OperationId,
        objects: &[Named],
        sharing: Sharing,
    ) -> Arc<Prediction> {
        let situation = match sharing {
            Sharing::Private => situation.clone(),
            Sharing::Shared => self.interfere(situation, None),
        };
        self.predictions.get_or((situation.clone(), operation, objects.into()), || {
            Arc::new(Call { protocol: self, operation, arguments: objects }.predict(&situation))
        })
    }

    /// Every way in which a call on private objects can end, under a hazard or not. Empty if nothing can be said.
    /// It is not memoised: the situations of a trace are large, and do not come again.
    pub(crate) fn all_outcomes(
        &self,
        situation: &Situation,
        operation: OperationId,
        objects: &[Named],
    ) -> Vec<Outcome> {
        Call { protocol: self, operation, arguments: objects }
            .outcomes(situation, Counting::All)
            .unwrap_or_default()
    }

    /// What others can make of the situation, given `lent` besides what [`Sharing::Shared`] allows.
    pub fn interfere(&self, situation: &Situation, lent: Option<(Named, Access)>) -> Situation {
        let lent = lent.filter(|&(_, access)| access != Access::Shared);
        self.closures
            .get_or((situation.clone(), lent), || self.intern(others::closure(self.index(), situation, lent)))
    }

    /// Hands an object over to others: it loses its name. `None` while a named object references it.
    pub fn release(&self, situation: &Situation, object: Named) -> Option<Situation> {
        let skeleton = situation.skeleton();
        let shape = skeleton.get(object).filter(|_| !skeleton.is_referenced(object))?;
        Some(self.releases.get_or((situation.clone(), object), || {
            self.intern(naming::release(situation, object, shape, &self.index().hazards))
        }))
    }

    /// Either of two situations. `None` unless they have the same named objects and references.
    /// It is `left` itself once `right` adds nothing, which repeated unions always come to.
    pub fn union(&self, left: &Situation, right: &Situation) -> Option<Situation> {
        if left == right {
            return Some(left.clone());
        }
        self.unions.get_or((left.clone(), right.clone()), || Some(self.intern(left.union(right)?)))
    }

    /// Two unconnected situations as one, and the new number of each of `right`'s objects.
    pub fn beside(&self, left: &Situation, right: &Situation) -> (Situation, Vec<(Named, Named)>) {
        self.products.get_or((left.clone(), right.clone()), || {
            let (both, renaming) = naming::beside(left, right);
            (self.intern(both), renaming)
        })
    }

    /// What is certain of an object's predicates, each completing "it is …".
    pub fn describe(&self, situation: &Situation, object: Named) -> Vec<String> {
        let calm = situation.has_calm();
        let configurations =
            situation.configurations().iter().filter(|configuration| configuration.hazardous != calm);
        let states = configurations.filter_map(|configuration| configuration.named.get(object.index()));
        let certain = states.flat_map(|states| states.iter()).map(Valuation::exact).reduce(Valuation::join);
        match (situation.class(object), certain) {
            (Some(class), Some(state)) => wording::state(self.signature().class(class), state),
            _ => Vec::new(),
        }
    }

    /// An exception rule's code, without the model's name: `borrow_mut-while-shared`.
    pub fn code(&self, rule: RuleId) -> Option<&str> {
        self.rule(rule).cause.as_ref().map(|cause| cause.code.as_str())
    }

    /// When the rule applies, completing "when …": "the RefCell is borrowed".
    pub fn condition(&self, rule: RuleId) -> String {
        wording::condition(self.store(), self.rule(rule))
    }

    /// What the call then does: "panics: RefCell already borrowed", "returns a Ref; the RefCell becomes borrowed".
    pub fn effect(&self, rule: RuleId) -> String {
        wording::effect(self.store(), self.rule(rule))
    }

    /// The operation's exception rules.
    pub fn failures(&self, operation: OperationId) -> Vec<(RuleId, &Exception)> {
        let entries = self.index().entries(operation).iter();
        entries.filter_map(|entry| Some((entry.id, self.rule(entry.id).exception.as_ref()?))).collect()
    }

    /// Whether the operation can change the state of an existing object without creating or consuming one.
    pub fn has_lasting_effect(&self, operation: OperationId) -> bool {
        let mut patterns = self.index().entries(operation).iter().map(|entry| &entry.pattern);
        patterns.any(|pattern| pattern.alters() && pattern.created.is_empty() && !pattern.consumes())
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::new(self.store()))
    }

    /// Equal situations then share one allocation, and compare by address.
    fn intern(&self, situation: Situation) -> Situation {
        self.situations.get_or(situation.clone(), || situation)
    }
}
