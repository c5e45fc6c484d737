//! What code that the interpreter does not follow can reach, and what it may do with it.
//!
//! It may do anything with what it is given, but cannot drop what we still own.

use dpi_engine::signature::Access;
use smallvec::SmallVec;

use super::Interpreter;
use super::cluster::Cluster;
use super::language::Known;
use super::place::Located;
use super::state::State;
use super::symbol::{Origin, Symbol};
use super::value::{Kind, Location, Root, Value};
use crate::binding::TypeKind;
use crate::ir::{CaptureMode, Mutability};
use crate::program::Ty;

/// References can form cycles.
const DEEPEST_WALK: usize = 24;

/// What some values give access to.
#[derive(Default)]
pub(super) struct Reach {
    granted: SmallVec<[(Symbol, Access); 8]>,
    /// The places that can be overwritten.
    mutable: Vec<Location>,
    /// The written memory that is reached.
    pub memory: Vec<Symbol>,
    /// A closure or a future is among them.
    pub has_code: bool,
}

impl Interpreter<'_> {
    pub(super) fn survey(&mut self, state: &State, values: &[Value]) -> Reach {
        let mut reach = Reach::default();
        values.iter().for_each(|value| self.walk(state, value, Access::Owned, &mut reach, DEEPEST_WALK));
        let mut grown = !reach.granted.is_empty();
        while std::mem::take(&mut grown) {
            for (symbol, value) in state.heap.iter() {
                if !reach.memory.contains(symbol)
                    && let Some(access) = self.access_to(&reach, *symbol)
                {
                    reach.memory.push(*symbol);
                    let access = if access == Access::Shared { access } else { Access::Owned };
                    self.walk(state, value, access, &mut reach, DEEPEST_WALK);
                    grown = true;
                }
            }
        }
        reach
    }

    fn walk(&mut self, state: &State, value: &Value, access: Access, reach: &mut Reach, depth: usize) {
        let Some(depth) = depth.checked_sub(1) else { return };
        match value {
            Value::Empty | Value::Literal(_) => {}
            Value::Unknown(symbol) => self.grant(state, *symbol, access, reach),
            Value::Reference(target, mutability) => {
                let exclusive = *mutability == Mutability::Exclusive && access != Access::Shared;
                self.walk_place(state, target, exclusive, reach, depth);
            }
            Value::Alias(target, CaptureMode::Receiver) => {
                let value = self.read(state, target);
                if self.may_be_consumed(state, &value) {
                    self.walk(state, &value, Access::Owned, reach, depth);
                }
                let changes = self.may_be_changed(&value);
                self.walk_place(state, target, changes, reach, depth);
            }
            Value::Alias(target, mode) => {
                self.walk_place(state, target, *mode == CaptureMode::Written, reach, depth)
            }
            Value::Compound(compound) => {
                reach.has_code |=
                    matches!(compound.kind, Kind::Closure(_) | Kind::Function(_) | Kind::Future(_));
                // Whoever can overwrite a value can drop its parts.
                let access = if access == Access::Shared { access } else { Access::Owned };
                compound.rest.inspect(|rest| self.grant(state, *rest, access, reach));
                compound.values().for_each(|part| self.walk(state, part, access, reach, depth));
            }
        }
    }

    fn walk_place(
        &mut self,
        state: &State,
        place: &Location,
        exclusive: bool,
        reach: &mut Reach,
        depth: usize,
    ) {
        let value = self.read(state, place);
        if exclusive {
            reach.mutable.push(place.clone());
        }
        self.walk(state, &value, if exclusive { Access::Exclusive } else { Access::Shared }, reach, depth);
    }

    fn grant(&mut self, state: &State, symbol: Symbol, access: Access, reach: &mut Reach) {
        reach.granted.push((symbol, access));
        let pointee = match self.symbols.origin(symbol) {
            Origin::Handle { pointee, .. } => Some(pointee),
            _ => self.symbols.find(Origin::Pointee(symbol)),
        };
        let Some(pointee) = pointee else { return };
        // Once an owner is out of view, so is the drop of what it owns.
        let inner =
            if state.owner_count(pointee).is_some() { Access::Owned } else { self.through(symbol, access) };
        if inner == Access::Exclusive {
            reach.mutable.push(Location::heap(pointee));
        }
        reach.granted.push((pointee, inner));
    }

    /// The access to what a pointer points to.
    fn through(&self, pointer: Symbol, access: Access) -> Access {
        match self.pointee_type(self.symbols.ty(pointer)) {
            Some((_, Mutability::Exclusive)) if access != Access::Shared => Access::Exclusive,
            _ => Access::Shared,
        }
    }

    pub(super) fn access_to(&self, reach: &Reach, symbol: Symbol) -> Option<Access> {
        let granted =
            reach.granted.iter().filter(|(other, _)| *other == symbol).map(|(_, access)| *access).max();
        let origin = self.symbols.origin(symbol);
        let inherited = origin.parent().and_then(|parent| {
            let access = self.access_to(reach, parent)?;
            Some(match origin {
                Origin::Content(_) => Access::Owned,
                Origin::Pointee(_) => self.through(parent, access),
                _ if access == Access::Shared => access,
                _ => Access::Owned,
            })
        });
        granted.max(inherited)
    }

    pub(super) fn reaches(&self, reach: &Reach, cluster: &Cluster) -> bool {
        cluster.members.iter().any(|member| self.access_to(reach, member.object.symbol).is_some())
    }

    /// Gives values to unknown code.
    pub(super) fn expose(&mut self, state: &mut State, values: &[Value]) {
        if values.iter().all(|value| matches!(value, Value::Literal(_))) {
            return;
        }
        let reach = self.survey(state, values);
        self.give_up(state, &reach);
        self.lose_tasks_within(&reach);
        for symbol in &reach.memory {
            if self.symbols.is_volatile(*symbol) && self.access_to(&reach, *symbol) > Some(Access::Shared) {
                self.overwrite(state, &Location::heap(*symbol));
            }
        }
        reach.mutable.iter().for_each(|place| self.overwrite(state, place));
    }

    /// Stops claiming to know who drops the objects in some values.
    pub(super) fn disown(&mut self, state: &mut State, values: &[Value]) {
        if !state.clusters.is_empty() || !state.owners.is_empty() {
            let reach = self.survey(state, values);
            self.give_up(state, &reach);
        }
    }

    fn give_up(&mut self, state: &mut State, reach: &Reach) {
        for (allocation, _) in state.owners.clone().iter() {
            if self.access_to(reach, *allocation) == Some(Access::Owned) {
                state.set_owner_count(*allocation, None);
            }
        }
        for cluster in state.clusters.clone().iter() {
            let access = |member: &super::cluster::Member| {
                Some((*member, self.access_to(reach, member.object.symbol)?))
            };
            let given: Vec<_> = cluster.members.iter().filter_map(access).collect();
            let settled = cluster.shared
                && cluster.open_ended
                && given.iter().all(|(_, access)| *access == Access::Shared);
            if let (Some((first, _)), false) = (given.first(), settled) {
                state.forget(first.object.symbol);
                self.share(state, cluster.clone(), &given);
            }
        }
    }

    /// Forgets what is in the memory that others can change.
    pub(super) fn forget_volatile(&mut self, state: &mut State) {
        for (symbol, _) in state.heap.clone().iter() {
            if self.symbols.is_volatile(*symbol) {
                self.overwrite(state, &Location::heap(*symbol));
            }
        }
    }

    /// Replaces what a place holds by an unknown value of its type. A modelled object keeps its identity.
    pub(super) fn overwrite(&mut self, state: &mut State, place: &Location) {
        let old = self.read(state, place);
        let ty = self.type_of(state, &old);
        let object = self.modelled(&ty).is_some_and(|(_, binding)| binding.kind == TypeKind::Object);
        if matches!(old, Value::Empty) || object && Known::of(&ty).is_none() {
            return;
        }
        let moment = self.next_moment();
        let volatile = matches!(place.root, Root::Heap(symbol) if self.symbols.is_volatile(symbol));
        let unknown =
            self.symbols.intern(if volatile { Origin::Volatile(moment) } else { Origin::Fresh(moment) }, ty);
        self.write(state, place, Value::Unknown(unknown));
    }

    /// Gives a place to unknown code that may take it by value, by reference or by exclusive reference.
    pub(super) fn expose_place(&mut self, state: &mut State, at: &Located) {
        let value = self.read(state, &at.location);
        if let Some(target) = self.referent(&value) {
            let exclusive =
                self.reference_kind(&value) == Some(Mutability::Exclusive) && at.access != Access::Shared;
            let at = Located {
                location: target,
                access: if exclusive { Access::Exclusive } else { Access::Shared },
            };
            let value = self.read(state, &at.location);
            return self.lend(state, &at, &value);
        }
        if at.access == Access::Owned {
            self.disown(state, std::slice::from_ref(&value));
        }
        self.lend(state, at, &value);
    }

    fn lend(&mut self, state: &mut State, at: &Located, value: &Value) {
        let tracked = value.symbol().is_some_and(|symbol| state.cluster_of(symbol).is_some());
        let exclusive = at.access != Access::Shared && (tracked || self.may_be_changed(value));
        self.expose(state, &[at.borrow(if exclusive { Mutability::Exclusive } else { Mutability::Shared })]);
    }

    /// Whether code of unknown intent is likely to change the value. The workspace's own types are
    /// changed by their own methods, and forgetting one would lose the identity of all its fields.
    fn may_be_changed(&self, value: &Value) -> bool {
        match value {
            Value::Literal(_) => true,
            Value::Compound(compound) => compound.kind != Kind::Record || !matches!(compound.ty, Ty::Adt(..)),
            _ => false,
        }
    }

    /// Whether a closure that calls a method on the value may thereby take it.
    fn may_be_consumed(&self, state: &State, value: &Value) -> bool {
        value.owns(&mut |symbol| {
            let guard = || value.symbol().is_some() && self.pointee_type(self.symbols.ty(symbol)).is_some();
            state.member(symbol).is_some_and(|(cluster, member)| {
                cluster.is_dependent(member)
                    && (value.symbol().is_none() || self.catalog.has_consuming_method(member.object.ty))
            }) && !guard()
        })
    }
}
