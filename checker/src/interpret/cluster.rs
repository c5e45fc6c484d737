//! Ties symbols to the engine's situations. A cluster is one group of modelled objects that know of each other.

use dpi_engine::protocol::{Named, Sharing, Situation};
use dpi_engine::signature::{Access, OperationId};
use smallvec::{SmallVec, smallvec};

use super::Interpreter;
use super::context::LinkId;
use super::doubt::Doubts;
use super::language::Known;
use super::state::{State, Table};
use super::symbol::{Origin, Symbol};
use super::value::Value;
use crate::binding::TypeKind;
use crate::catalog::{ModelId, ModelType};

/// Beyond this many named objects, the oldest that nothing references lumps with the unnamed ones.
const MOST_MEMBERS: usize = 8;

/// In statements of the checked function.
const RECENT: u64 = 200;

#[derive(Clone)]
pub(super) struct Cluster {
    pub model: ModelId,
    pub situation: Situation,
    /// Oldest first. The situation may name more: objects that the client never holds.
    pub members: SmallVec<[Member; 3]>,
    /// Unknown code or another thread can act on it at any time.
    pub shared: bool,
    /// Part of it went to code that may keep it for as long as the program runs.
    pub open_ended: bool,
    /// One of its members holds another, as a guard does its lock.
    pub held: bool,
    /// When an operation last changed it, by the interpreter's clock.
    pub changed_at: u64,
    /// The excursion during which one of its members came to hold another, or 0.
    pub held_since: u64,
    pub doubts: Doubts,
    /// The latest calls that changed it.
    pub events: Table<Event>,
}

/// A symbol that is a modelled object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Object {
    pub symbol: Symbol,
    pub ty: ModelType,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    pub object: Object,
    pub named: Named,
    pub created: Option<LinkId>,
}

#[derive(Clone)]
pub(super) struct Event {
    pub link: LinkId,
    pub operation: OperationId,
    pub subject: Option<Symbol>,
    pub before: Situation,
}

impl Cluster {
    pub fn new(model: ModelId, situation: Situation) -> Self {
        let (members, doubts, events) = Default::default();
        Self {
            model,
            situation,
            members,
            shared: false,
            open_ended: false,
            held: false,
            changed_at: 0,
            held_since: 0,
            doubts,
            events,
        }
    }

    pub fn member(&self, symbol: Symbol) -> Option<&Member> {
        self.members.iter().find(|member| member.object.symbol == symbol)
    }

    pub fn member_named(&self, named: Named) -> Option<&Member> {
        self.members.iter().find(|member| member.named == named)
    }

    pub fn sharing(&self) -> Sharing {
        if self.shared { Sharing::Shared } else { Sharing::Private }
    }

    pub fn identities(&self) -> impl Iterator<Item = (Symbol, Named)> {
        self.members.iter().map(|member| (member.object.symbol, member.named))
    }

    pub fn same_members(&self, other: &Self) -> bool {
        self.identities().eq(other.identities())
    }

    pub fn has_members_of(&self, other: &Self) -> bool {
        other.members.iter().all(|member| self.member(member.object.symbol).is_some())
    }

    /// Whether both say the same of the same objects.
    pub fn is_same(&self, other: &Self) -> bool {
        self.same_members(other) && self.situation == other.situation && self.shared == other.shared
    }

    pub fn is_dependent(&self, member: &Member) -> bool {
        self.situation.references(member.named).iter().any(Option::is_some)
    }
}

impl State {
    pub fn cluster_of(&self, symbol: Symbol) -> Option<usize> {
        self.clusters.iter().position(|cluster| cluster.member(symbol).is_some())
    }

    pub fn member(&self, symbol: Symbol) -> Option<(&Cluster, &Member)> {
        self.clusters.iter().find_map(|cluster| Some((cluster, cluster.member(symbol)?)))
    }

    /// Puts the object, and all that is tied to it, in an unknown state.
    pub fn forget(&mut self, symbol: Symbol) {
        if let Some(index) = self.cluster_of(symbol) {
            self.clusters.edit().remove(index);
        }
    }
}

impl Interpreter<'_> {
    /// Takes the cluster of a call's objects out of the state, adopting those of which nothing is known.
    /// `None` if the objects may be related in ways that their clusters do not show.
    pub(super) fn gather(
        &mut self,
        state: &mut State,
        model: ModelId,
        objects: &[Object],
    ) -> Option<Cluster> {
        let protocol = self.catalog.protocol(model);
        let mut gathered: Option<Cluster> = None;
        for object in objects {
            if gathered.as_ref().is_some_and(|cluster| cluster.member(object.symbol).is_some()) {
                continue;
            }
            let class = self.catalog.type_binding(object.ty).class?;
            if let (Origin::Key(container, _), Some(cluster)) =
                (self.symbols.origin(object.symbol), &mut gathered)
            {
                let (situation, named) =
                    protocol.adopt(&cluster.situation, class, cluster.member(container)?.named)?;
                cluster.situation = situation;
                cluster.members.push(Member { object: *object, named, created: None });
                continue;
            }
            let next = match state.cluster_of(object.symbol) {
                Some(index) => state.clusters.edit().remove(index),
                None => {
                    let (situation, named) = protocol.unknown(class)?;
                    let members = smallvec![Member { object: *object, named, created: None }];
                    Cluster { members, shared: true, open_ended: true, ..Cluster::new(model, situation) }
                }
            };
            gathered = Some(match gathered {
                None => next,
                Some(first) => self.combine(first, next, objects)?,
            });
        }
        let cluster = gathered.unwrap_or_else(|| Cluster::new(model, protocol.empty()));
        (cluster.model == model)
            .then(|| Cluster { shared: cluster.shared && !self.is_thread_bound(&cluster), ..cluster })
    }

    /// No other thread can change this thread's own object, and unknown code leaves it as it found it.
    pub(super) fn is_thread_bound(&self, cluster: &Cluster) -> bool {
        cluster
            .members
            .iter()
            .any(|member| self.catalog.type_binding(member.object.ty).kind == TypeKind::ThreadGlobal)
    }

    fn combine(&self, mut first: Cluster, second: Cluster, objects: &[Object]) -> Option<Cluster> {
        let adopted_dependent = |cluster: &Cluster| {
            let mut members = objects.iter().filter_map(|object| cluster.member(object.symbol));
            members.any(|member| member.created.is_none() && cluster.is_dependent(member))
        };
        if first.model != second.model || adopted_dependent(&first) || adopted_dependent(&second) {
            return None;
        }
        let (situation, renamed) =
            self.catalog.protocol(first.model).beside(&first.situation, &second.situation);
        for member in &second.members {
            let (_, named) = renamed.iter().find(|(old, _)| *old == member.named)?;
            first.members.push(Member { named: *named, ..*member });
        }
        first.doubts.extend(&second.doubts);
        let (shared, open_ended) = (first.shared || second.shared, first.open_ended || second.open_ended);
        Some(Cluster { situation, shared, open_ended, events: Table::default(), ..first })
    }

    /// Puts a cluster into the state in its normal form, unless it says nothing.
    pub(super) fn restore(&mut self, state: &mut State, mut cluster: Cluster) {
        let protocol = self.catalog.protocol(cluster.model);
        cluster.shared &= !self.is_thread_bound(&cluster);
        let mut excess = cluster.members.len().saturating_sub(MOST_MEMBERS);
        for member in cluster.members.clone() {
            if excess > 0 && self.release(&mut cluster, member.object.symbol) {
                excess -= 1;
            }
        }
        if cluster.shared {
            cluster.situation = protocol.interfere(&cluster.situation, None);
            for member in cluster.members.clone().iter().rev() {
                if self.is_plain_key(&cluster, member) {
                    self.release(&mut cluster, member.object.symbol);
                    cluster.situation = protocol.interfere(&cluster.situation, None);
                }
            }
        }
        cluster.held = self.is_held(&cluster);
        if !self.says_nothing(&cluster) {
            state.clusters.edit().push(cluster);
        }
    }

    /// A key of which no more is known than of any key.
    fn is_plain_key(&self, cluster: &Cluster, member: &Member) -> bool {
        let protocol = self.catalog.protocol(cluster.model);
        let readopted = || {
            let Origin::Key(container, _) = self.symbols.origin(member.object.symbol) else { return None };
            let without = protocol.release(&cluster.situation, member.named)?;
            protocol.adopt(&without, cluster.situation.class(member.named)?, cluster.member(container)?.named)
        };
        readopted()
            .is_some_and(|(situation, named)| named == member.named && self.includes(cluster, &situation))
    }

    fn includes(&self, cluster: &Cluster, other: &Situation) -> bool {
        let protocol = self.catalog.protocol(cluster.model);
        *other == cluster.situation
            || protocol.union(&cluster.situation, other).is_some_and(|union| union == cluster.situation)
    }

    /// Hands a member over to others. It stays while one of ours references it.
    pub(super) fn release(&self, cluster: &mut Cluster, symbol: Symbol) -> bool {
        let Some(member) = cluster.member(symbol).copied() else { return false };
        let Some(situation) = self.catalog.protocol(cluster.model).release(&cluster.situation, member.named)
        else {
            return false;
        };
        cluster.situation = situation;
        cluster.members.retain(|member| member.object.symbol != symbol);
        cluster.shared |= self.catalog.type_binding(member.object.ty).kind == TypeKind::Object;
        true
    }

    pub(super) fn release_keys(&self, cluster: &mut Cluster, container: Symbol) {
        for (symbol, _) in cluster.identities().collect::<Vec<_>>() {
            if matches!(self.symbols.origin(symbol), Origin::Key(owner, _) if owner == container) {
                self.release(cluster, symbol);
            }
        }
    }

    /// Lets others have some members, each with an access.
    pub(super) fn share(&mut self, state: &mut State, mut cluster: Cluster, given: &[(Member, Access)]) {
        cluster.shared = true;
        cluster.open_ended |= !self.tasks.spawning_finite;
        for (member, access) in given.iter().rev().filter(|(_, access)| *access != Access::Shared) {
            let object = self.catalog.type_binding(member.object.ty).kind == TypeKind::Object;
            if *access == Access::Owned && object {
                self.release_keys(&mut cluster, member.object.symbol);
                if self.release(&mut cluster, member.object.symbol) {
                    continue;
                }
                // It stays named for the sake of what references it, yet others may drop it.
                if cluster.is_dependent(member) {
                    return;
                }
            }
            let lent = Some((member.named, Access::Exclusive));
            cluster.situation = self.catalog.protocol(cluster.model).interfere(&cluster.situation, lent);
        }
        self.restore(state, cluster);
    }

    /// Lets others act on every object, though they own none of ours.
    pub(super) fn share_all(&mut self, state: &mut State) {
        for cluster in std::mem::take(&mut state.clusters).iter() {
            self.restore(state, Cluster { shared: true, ..cluster.clone() });
        }
    }

    /// Whether the cluster is what would be assumed without it.
    pub(super) fn says_nothing(&self, cluster: &Cluster) -> bool {
        match cluster.members.as_slice() {
            [] => true,
            [member] if cluster.shared => {
                let unknown = cluster
                    .situation
                    .class(member.named)
                    .and_then(|class| self.catalog.protocol(cluster.model).unknown(class));
                unknown.is_some_and(|(situation, named)| {
                    named == member.named && self.includes(cluster, &situation)
                })
            }
            _ => false,
        }
    }

    /// Whether a call may well be certain to fail on it, which makes callees that can reach it worth following.
    pub(super) fn is_armed(&self, cluster: &Cluster) -> bool {
        !self.is_of_pointers(cluster)
            && (cluster.shared
                || cluster.members.len() > 1
                || self.catalog.is_lasting(cluster.model)
                || cluster.situation.objects().len() > 1)
    }

    fn is_held(&self, cluster: &Cluster) -> bool {
        let holds = |member: &Member| {
            let binding = self.catalog.type_binding(member.object.ty);
            let visible = || {
                cluster
                    .situation
                    .references(member.named)
                    .into_iter()
                    .flatten()
                    .any(|it| cluster.member_named(it).is_some())
            };
            matches!(binding.kind, TypeKind::Object | TypeKind::Scope)
                && (binding.deref.is_some() && cluster.is_dependent(member) || visible())
        };
        cluster.members.iter().any(holds) && self.is_armed(cluster) && !self.is_thread_bound(cluster)
    }

    /// Whether paths that differ in it are worth keeping apart. A difference that has gone unused for
    /// long gives way to newer ones.
    pub(super) fn is_salient(&self, cluster: &Cluster) -> bool {
        cluster.held || self.clock < cluster.changed_at + RECENT && self.is_armed(cluster)
    }

    pub(super) fn is_of_pointers(&self, cluster: &Cluster) -> bool {
        let first = cluster.members.first().map(|member| self.symbols.ty(member.object.symbol));
        matches!(first.and_then(Known::of), Some(Known::Counted | Known::Weak))
    }

    pub(super) fn owns_tracked(&self, state: &State, value: &Value) -> bool {
        !state.clusters.is_empty()
            && value
                .owns(&mut |symbol| state.member(symbol).is_some_and(|(cluster, _)| self.is_armed(cluster)))
    }
}
