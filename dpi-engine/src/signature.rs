//! What the miner is told about a package: classes, predicates and operations, and no outcomes.

use std::fmt;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

/// An index into [`Signature::classes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ClassId(pub u16);

/// An index into [`Signature::operations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct OperationId(pub u16);

/// The paper's package abstraction.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signature {
    pub classes: Vec<Class>,
    pub operations: Vec<Operation>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Class {
    pub name: String,
    /// At most 16.
    pub predicates: Vec<Predicate>,
    /// References form no cycle.
    pub references: Vec<Reference>,
}

/// A scalar predicate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Predicate {
    /// Appears in rule codes: `shared` in `borrow_mut-while-shared`.
    pub name: String,
    /// Completes "the object is …" when the predicate holds.
    pub when_true: String,
    /// Completes "the object is …" when it does not.
    pub when_false: String,
    /// A condition of the environment that a client can neither see nor rule out.
    pub hazard: bool,
}

/// A reference predicate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reference {
    pub name: String,
    pub target: ClassId,
    /// Completes "the object … its target": "borrows", "holds", "belongs to".
    pub verb: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Operation {
    /// The class or module that a client names it by: `RefCell`, `DriverManager`.
    pub owner: String,
    /// Unique for its owner.
    pub name: String,
    /// Whether the first of `parameters` is the callee.
    pub has_callee: bool,
    /// The objects that take part. Scalar arguments are the harness's business.
    pub parameters: Vec<Parameter>,
    /// The objects that a call may create, hidden ones (a channel behind its two ends) included.
    pub results: Vec<ClassId>,
    /// How many choices of scalar arguments the harness has; at least 1. They do not tell rules apart.
    pub samples: u16,
    /// Something that other threads or the system do, and that no client calls.
    pub environment: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parameter {
    pub class: ClassId,
    pub access: Access,
}

/// What a caller must have of an object to pass it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Access {
    Shared,
    Exclusive,
    /// The call consumes the object.
    Owned,
}

impl Class {
    /// Its hazard predicates, as bits.
    pub(crate) fn hazards(&self) -> u16 {
        self.predicates.iter().rev().fold(0, |mask, predicate| mask << 1 | u16::from(predicate.hazard))
    }
}

impl Signature {
    pub fn class(&self, id: ClassId) -> &Class {
        &self.classes[usize::from(id.0)]
    }

    pub fn operation(&self, id: OperationId) -> &Operation {
        &self.operations[usize::from(id.0)]
    }

    pub fn operations(&self) -> impl Iterator<Item = (OperationId, &Operation)> + Clone {
        (0..=u16::MAX).map(OperationId).zip(&self.operations)
    }

    /// Checks that every index is in range, and that names are unique.
    pub fn check(&self) -> Result<(), SignatureError> {
        if self.classes.len().max(self.operations.len()) >= usize::from(u16::MAX) {
            return Err(SignatureError {
                item: "the signature".to_owned(),
                fault: "has too many classes or operations",
            });
        }
        let declared = |class: ClassId| usize::from(class.0) < self.classes.len();
        let mut names = FxHashSet::default();
        for class in &self.classes {
            let mut predicates = FxHashSet::default();
            let fault = if !names.insert(class.name.clone()) {
                "is declared twice"
            } else if class.predicates.len() > u16::BITS as usize {
                "has more than 16 predicates"
            } else if !class.predicates.iter().all(|predicate| predicates.insert(&predicate.name)) {
                "has two predicates of one name"
            } else if class.references.len() > MOST_OBJECTS {
                "has more than 8 references"
            } else if !class.references.iter().all(|reference| declared(reference.target)) {
                "references a class that is not declared"
            } else {
                continue;
            };
            return Err(SignatureError { item: format!("the class `{}`", class.name), fault });
        }
        names.clear();
        for operation in &self.operations {
            let parameters = operation.parameters.iter().map(|parameter| parameter.class);
            let fault = if !names.insert(operation.to_string()) {
                "is declared twice"
            } else if operation.samples == 0 {
                "has no samples"
            } else if operation.has_callee && operation.parameters.is_empty() {
                "has a callee but no parameters"
            } else if operation.parameters.len().max(operation.results.len()) > MOST_OBJECTS {
                "takes or creates more than 8 objects"
            } else if !parameters.chain(operation.results.iter().copied()).all(declared) {
                "takes or creates a class that is not declared"
            } else {
                continue;
            };
            return Err(SignatureError { item: format!("the operation `{operation}`"), fault });
        }
        Ok(())
    }
}

/// How many objects a class may reference, and an operation take or create.
const MOST_OBJECTS: usize = 8;

/// `Owner.name`, by which a store knows the operation.
impl fmt::Display for Operation {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}.{}", self.owner, self.name)
    }
}

/// Why a signature cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{item} {fault}")]
pub struct SignatureError {
    item: String,
    fault: &'static str,
}
