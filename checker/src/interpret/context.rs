//! Where the interpreter is: the calls in progress, and the chain of sites that a report shows.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::ir::{Body, BodyId, Code, Name, Span};
use crate::program::{FunctionId, Substitution};
use crate::report::Site;

/// One call in progress.
#[derive(Clone)]
pub(super) struct Frame {
    pub function: FunctionId,
    pub code: Arc<Code>,
    pub body: BodyId,
    pub substitution: Rc<Substitution>,
    /// The call that led here.
    pub caller: Option<LinkId>,
    /// The function under check, or a closure written in it.
    pub own: bool,
    /// Differs between calls and between the passes of loops, and so makes fresh symbols differ.
    pub seed: u64,
}

impl Frame {
    pub fn body(&self) -> &Body {
        &self.code.bodies[self.body.0 as usize]
    }
}

/// An expression that does something.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Spot {
    pub function: FunctionId,
    /// What a report underlines: a method's name, or a function's path.
    pub name: Span,
    pub whole: Span,
}

impl Spot {
    pub fn site(self) -> Site {
        Site { function: self.function, span: self.name }
    }
}

/// What happens at a spot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Action {
    Call,
    /// The language runs a closure on the user's behalf, which a report need not show.
    Adaptor,
    /// A value is dropped implicitly, with its variable's name.
    Drop(Option<Name>),
    /// The call that made a future which is awaited elsewhere.
    Deferred,
    Format,
    Iterate,
}

/// The statement being run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Here {
    pub spot: Spot,
    pub action: Action,
    /// The statement's body, block and position.
    pub statement: (u32, u32, u32),
    pub asserted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct LinkId(u32);

/// A statement, and through `caller` the calls that led to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Link {
    pub caller: Option<LinkId>,
    pub here: Here,
    pub own: bool,
}

#[derive(Default)]
pub(super) struct Links {
    links: Vec<Link>,
    index: FxHashMap<Link, LinkId>,
}

impl Links {
    pub fn intern(&mut self, link: Link) -> LinkId {
        *self.index.entry(link).or_insert_with(|| {
            self.links.push(link);
            LinkId(self.links.len() as u32 - 1)
        })
    }

    pub fn get(&self, id: LinkId) -> &Link {
        &self.links[id.0 as usize]
    }

    /// From the outermost call to `last`.
    pub fn chain(&self, last: LinkId) -> Vec<LinkId> {
        let mut chain: Vec<_> = std::iter::successors(Some(last), |&id| self.get(id).caller).collect();
        chain.reverse();
        chain
    }
}
