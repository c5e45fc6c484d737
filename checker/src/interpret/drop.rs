//! Dropping a value: its own `Drop`, then its parts in order, and for a modelled object the model's `drop`.

use super::Interpreter;
use super::cluster::Object;
use super::language::Known;
use super::place::Located;
use super::state::State;
use super::symbol::{Origin, Symbol};
use super::types::Cargo;
use super::value::{Kind, Location, Step, Value};
use super::words::WORDS;
use crate::binding::TypeKind;
use crate::ir::Mutability;
use crate::program::Ty;

impl Interpreter<'_> {
    pub(super) fn drop_value(&mut self, state: &mut State, value: Value) {
        // With no object in a known state, no drop can fail or matter.
        if state.dead || state.clusters.is_empty() && state.owners.is_empty() {
            return;
        }
        let ty = match &value {
            Value::Unknown(symbol) => self.symbols.ty(*symbol).clone(),
            Value::Compound(compound) if !matches!(compound.kind, Kind::Iterator(_)) => compound.ty.clone(),
            Value::Compound(_) => Ty::Unknown,
            _ => return,
        };
        if Known::of(&ty) == Some(Known::Undropped) {
            return self.leak(value);
        }
        match self.run_destructor(state, value, &ty) {
            Value::Unknown(symbol) => self.drop_unknown(state, symbol, None),
            Value::Compound(compound) => {
                compound.values().for_each(|part| self.drop_value(state, part.clone()));
                compound.rest.inspect(|rest| self.drop_unknown(state, *rest, Some(&compound)));
            }
            _ => {}
        }
    }

    /// Gives what the workspace's `Drop` leaves of the value.
    fn run_destructor(&mut self, state: &mut State, value: Value, ty: &Ty) -> Value {
        let destructor = self.cargo(ty).has(Cargo::DESTRUCTOR).then(|| self.destructor(ty)).flatten();
        let Some((function, substitution)) = destructor else { return value };
        let slot = self.slot();
        state.write_heap(slot, value);
        let receiver = Located::owned(Location::heap(slot)).borrow(Mutability::Exclusive);
        let paths = self.call_function(std::mem::take(state), function, substitution, vec![receiver]);
        self.collapse(state, paths);
        state.free(slot).unwrap_or_default()
    }

    /// `known` holds the parts that have been dropped already.
    fn drop_unknown(&mut self, state: &mut State, symbol: Symbol, known: Option<&super::value::Compound>) {
        let ty = self.symbols.ty(symbol).clone();
        self.drop_object(state, symbol);
        match (&ty, Known::of(&ty)) {
            (_, Some(Known::Counted)) => self.drop_owner(state, symbol),
            (Ty::Adt(id, _), _)
                if !self.program.adt(*id).is_enum
                    && self.cargo(&ty).has(Cargo::DESTRUCTOR.and(Cargo::DEPENDENT)) =>
            {
                let fields: Vec<_> = self.variant_fields(&ty, 0).iter().map(|(name, _)| *name).collect();
                for field in
                    fields.into_iter().filter(|field| known.is_none_or(|known| known.part(*field).is_none()))
                {
                    let part = self.part(&Value::Unknown(symbol), Step { variant: None, field });
                    self.drop_value(state, part);
                }
            }
            _ => {
                let inner = [Origin::Content(symbol), Origin::Pointee(symbol)]
                    .map(|origin| self.symbols.find(origin));
                let boxed = Known::of(&ty) == Some(Known::Boxed);
                for memory in [inner[0], inner[1].filter(|_| boxed)].into_iter().flatten() {
                    state.free(memory).into_iter().for_each(|content| self.drop_value(state, content));
                }
                self.drop_members_within(state, symbol);
            }
        }
    }

    /// Drops the tracked objects that were found inside an unknown value, unless they have been moved out of it.
    fn drop_members_within(&mut self, state: &mut State, whole: Symbol) {
        let within = |symbol: Symbol| {
            let mut owners = self.symbols.ancestry(symbol).take_while(|it| *it != whole);
            symbol != whole
                && owners.all(|it| matches!(self.symbols.origin(it), Origin::Field(..) | Origin::Element(..)))
        };
        let members = state
            .clusters
            .iter()
            .flat_map(|cluster| cluster.members.iter().filter(|it| cluster.is_dependent(it)));
        let found: Vec<_> = members
            .map(|member| member.object.symbol)
            .filter(|symbol| within(*symbol))
            .map(Value::Unknown)
            .collect();
        if !found.is_empty() {
            self.disown(state, &found);
        }
    }

    /// Applies the model's `drop` to a tracked object.
    pub(super) fn drop_object(&mut self, state: &mut State, symbol: Symbol) {
        let Some((cluster, member)) = state.member(symbol) else { return };
        let object: Object = member.object;
        if !matches!(self.catalog.type_binding(object.ty).kind, TypeKind::Object | TypeKind::Scope) {
            return;
        }
        let mut cluster = cluster.clone();
        self.release_keys(&mut cluster, symbol);
        let call = self.catalog.members(object.ty, WORDS.drop).first().copied();
        let others = cluster.members.len() > 1;
        let matters =
            |operation: &_| others || !self.catalog.protocol(object.ty.model).failures(*operation).is_empty();
        let operation = call.and_then(|call| self.catalog.call(call).operation).filter(matters);
        self.observe_release(state, symbol);
        state.forget(symbol);
        state.clusters.edit().push(cluster);
        let objects = call
            .filter(|_| operation.is_some())
            .and_then(|call| self.objects_of(state, call, &[Value::Unknown(symbol)]));
        match operation.zip(objects) {
            Some((operation, objects)) => {
                let paths = self.perform(std::mem::take(state), object.ty.model, &[operation], &objects, &[]);
                self.collapse(state, paths.into_iter().map(|(state, _)| (state, Value::UNIT)).collect());
                // A library may keep a dropped object in view for the sake of those that reference it.
                if let Some(index) = state.cluster_of(symbol) {
                    state.clusters.edit()[index].members.retain(|member| member.object.symbol != symbol);
                }
            }
            None => state.forget(symbol),
        }
    }

    /// The value is never dropped, so its objects stay as they are.
    pub(super) fn leak(&mut self, value: Value) {
        let site = self.here.spot.site();
        value.owns(&mut |symbol| {
            self.leaks.insert(symbol, site);
            false
        });
    }
}
