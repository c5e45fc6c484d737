//! Applying rules to what a client knows of its objects.
#![allow(unused_variables)]

use std::sync::Arc;

use crate::harness::Exception;
use crate::signature::{Access, ClassId, OperationId, Signature};

/// An index into the store's rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(pub u32);

/// A named, singular node of a [`Situation`]. It keeps its number for as long as it is there;
/// a new one takes the lowest free number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Named(pub u16);

/// A set of configurations over the same named objects. Interned: cheap to clone, compare and hash.
/// Whatever a named object references is named too.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Situation(Arc<()>);

impl Situation {
    pub fn objects(&self) -> Vec<Named> {
        todo!()
    }
    /// `None` if the object is not there, or no longer.
    pub fn class(&self, object: Named) -> Option<ClassId> {
        todo!()
    }
    /// One entry for each of the class's references.
    pub fn references(&self, object: Named) -> Vec<Option<Named>> {
        todo!()
    }
}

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
    /// Empty if some configuration fits no rule, so that nothing can be said.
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
pub struct Protocol {}

impl Protocol {
    pub fn signature(&self) -> &Signature {
        todo!()
    }
    /// The situation without objects, in which creators are called.
    pub fn empty(&self) -> Situation {
        todo!()
    }
    /// An object in any state, with any siblings. `None` if mining never saw one.
    pub fn unknown(&self, class: ClassId) -> Option<(Situation, Named)> {
        todo!()
    }
    /// Adds an object in any state that references `owner`, and whatever else it must of what `owner` references.
    pub fn adopt(&self, situation: &Situation, class: ClassId, owner: Named) -> Option<(Situation, Named)> {
        todo!()
    }
    /// With [`Sharing::Shared`], others act first.
    pub fn call(
        &self,
        situation: &Situation,
        operation: OperationId,
        objects: &[Named],
        sharing: Sharing,
    ) -> Arc<Prediction> {
        todo!()
    }
    /// What others can make of the situation, given `lent` besides what [`Sharing::Shared`] allows.
    pub fn interfere(&self, situation: &Situation, lent: Option<(Named, Access)>) -> Situation {
        todo!()
    }
    /// Hands an object over to others: it loses its name. `None` while a named object references it.
    pub fn release(&self, situation: &Situation, object: Named) -> Option<Situation> {
        todo!()
    }
    /// Either of two situations. `None` unless they have the same named objects and references.
    pub fn union(&self, left: &Situation, right: &Situation) -> Option<Situation> {
        todo!()
    }
    /// Two unconnected situations as one, and the new number of each of `right`'s objects.
    pub fn beside(&self, left: &Situation, right: &Situation) -> (Situation, Vec<(Named, Named)>) {
        todo!()
    }
    /// What is certain of an object's predicates, each completing "it is …".
    pub fn describe(&self, situation: &Situation, object: Named) -> Vec<String> {
        todo!()
    }
    /// An exception rule's code, without the model's name: `borrow_mut-while-shared`.
    pub fn code(&self, rule: RuleId) -> Option<&str> {
        todo!()
    }
    /// When the rule applies, completing "when …": "the RefCell is borrowed".
    pub fn condition(&self, rule: RuleId) -> String {
        todo!()
    }
    /// What the call then does: "panics: RefCell already borrowed", "returns a Ref; the RefCell becomes borrowed".
    pub fn effect(&self, rule: RuleId) -> String {
        todo!()
    }
    /// The operation's exception rules.
    pub fn failures(&self, operation: OperationId) -> Vec<(RuleId, &Exception)> {
        todo!()
    }
    /// Whether the operation can change the state of an existing object without creating or consuming one.
    pub fn has_lasting_effect(&self, operation: OperationId) -> bool {
        todo!()
    }
}
