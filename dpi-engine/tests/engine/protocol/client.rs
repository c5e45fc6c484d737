//! A client that is scripted by the names of operations.

use std::sync::Arc;

use dpi_engine::protocol::{Named, Outcome, Prediction, Protocol, Sharing, Situation};
use dpi_engine::signature::{Access, ClassId};

use super::Mined;

#[derive(Clone)]
pub struct Client<'a> {
    mined: &'a Mined,
    pub situation: Situation,
    pub sharing: Sharing,
}

impl<'a> Client<'a> {
    pub fn new(mined: &'a Mined, sharing: Sharing) -> Self {
        Self { mined, situation: mined.protocol.empty(), sharing }
    }

    /// With an object whose past it has not seen.
    pub fn given(mined: &'a Mined, class: &str, sharing: Sharing) -> (Self, Named) {
        let client = Self::new(mined, sharing);
        let (situation, object) = mined.protocol.unknown(client.class(class)).unwrap();
        (Self { situation, ..client }, object)
    }

    pub fn protocol(&self) -> &'a Protocol {
        &self.mined.protocol
    }

    fn class(&self, name: &str) -> ClassId {
        ClassId(
            self.protocol().signature().classes.iter().position(|class| class.name == name).unwrap() as u16
        )
    }

    pub fn predict(&self, operation: &str, objects: &[Named]) -> Arc<Prediction> {
        self.protocol().call(&self.situation, self.mined.toy.operation(operation), objects, self.sharing)
    }

    /// `ok | blocks`.
    pub fn endings(&self, operation: &str, objects: &[Named]) -> String {
        let name = |outcome: &Outcome| {
            outcome.exception.as_ref().map_or("ok".to_owned(), |exception| exception.name.clone())
        };
        self.predict(operation, objects).outcomes.iter().map(name).collect::<Vec<_>>().join(" | ")
    }

    pub fn hazard(&self, operation: &str, objects: &[Named]) -> Option<&'a str> {
        self.protocol().code(self.predict(operation, objects).hazard?)
    }

    /// Goes on from the call's success, and returns what it creates.
    #[track_caller]
    pub fn call<const RESULTS: usize>(&mut self, operation: &str, objects: &[Named]) -> [Named; RESULTS] {
        let prediction = self.predict(operation, objects);
        let success =
            prediction.outcomes.iter().find(|outcome| outcome.exception.is_none()).expect("it can succeed");
        self.situation = success.situation.clone();
        std::array::from_fn(|result| success.created[result].unwrap())
    }

    pub fn adopt(&mut self, class: &str, owner: Named) -> Named {
        let object;
        (self.situation, object) = self.protocol().adopt(&self.situation, self.class(class), owner).unwrap();
        object
    }

    pub fn release(&mut self, object: Named) {
        self.situation = self.protocol().release(&self.situation, object).unwrap();
    }

    pub fn lend(&mut self, object: Named, access: Access) {
        self.situation = self.protocol().interfere(&self.situation, Some((object, access)));
    }

    pub fn describe(&self, object: Named) -> String {
        self.protocol().describe(&self.situation, object).join(", ")
    }
}
