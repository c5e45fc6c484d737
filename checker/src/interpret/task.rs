//! Spawned threads and tasks. Each is someone else, but whoever joins one waits for what it waits for.

use super::Interpreter;
use super::cluster::Cluster;
use super::escape::Reach;
use super::failure::{Certainty, Failure};
use super::naming::Holding;
use super::state::{Paths, State};
use super::symbol::Symbol;
use super::value::{Kind, Pending, Value};
use crate::ir::{BodyKind, Name};

#[derive(Default)]
pub(super) struct Tasks {
    /// What is given away now goes to a task that is seen to end.
    pub spawning_finite: bool,
    /// Some path has ended the process.
    pub has_exited: bool,
    /// By their handles, the tasks with a loop that cannot end while one of our objects lives.
    stuck: Vec<(Symbol, Failure)>,
}

enum Course {
    MayEnd,
    /// It would end but for one of our objects.
    Stuck(Box<Failure>),
    Endless,
}

impl Interpreter<'_> {
    /// Makes a call, which by its name may hand its last argument to a new thread or task.
    pub(super) fn spawning(
        &mut self,
        state: State,
        name: Name,
        arguments: Vec<Value>,
        call: impl FnOnce(&mut Self, State, Vec<Value>) -> Paths,
    ) -> Paths {
        let mut stuck = None;
        self.tasks.spawning_finite = false;
        if let Some(work) = arguments.last().filter(|_| name.starts_with("spawn")) {
            self.note_executor(work);
            (self.tasks.spawning_finite, stuck) = match self.rehearse(&state, work) {
                Course::MayEnd => (self.has_no_loop(work), None),
                Course::Stuck(failure) => (true, Some(*failure)),
                Course::Endless => (false, None),
            };
        }
        let paths = call(self, state, arguments);
        self.tasks.spawning_finite = false;
        if let Some(failure) = stuck {
            self.tasks
                .stuck
                .extend(paths.iter().filter_map(|(_, handle)| Some((handle.symbol()?, failure.clone()))));
        }
        paths
    }

    fn has_no_loop(&self, work: &Value) -> bool {
        let text = match work.kind() {
            Some(Kind::Closure(closure)) => {
                let code = self.program.code(closure.function);
                let span = code.map(|code| code.bodies[closure.body.0 as usize].span);
                self.text(closure.function, span.unwrap_or_default())
            }
            Some(Kind::Future(pending)) => match **pending {
                Pending::Function(function, ..) => self.program.source(function),
                _ => return false,
            },
            _ => return false,
        };
        !super::mentions(text, "loop") && !super::mentions(text, "while")
    }

    /// Runs a task on a copy of the state, to see whether what we keep stops it from ever ending.
    fn rehearse(&mut self, state: &State, work: &Value) -> Course {
        let reach = self.survey(state, std::slice::from_ref(work));
        let is_shared_with_it = |cluster: &Cluster| {
            let kept = cluster.members.iter().any(|it| self.access_to(&reach, it.object.symbol).is_none());
            kept && !cluster.open_ended && !self.is_of_pointers(cluster) && self.reaches(&reach, cluster)
        };
        if !reach.has_code || !state.clusters.iter().any(is_shared_with_it) {
            return Course::MayEnd;
        }
        let mut state = State { unlikely: false, ..state.clone() };
        self.share_all(&mut state);
        self.forget_volatile(&mut state);
        let (failures, closures) = (self.failures.len(), std::mem::take(&mut self.closures));
        let (inspection, executor) = (self.inspection.take(), self.executor);
        self.tasks.has_exited = false;
        let paths = match self.closure_kind(work) {
            Some(BodyKind::Closure) => self.apply(state, work.clone(), Vec::new()),
            _ => self.wait(state, work.clone()),
        };
        (self.closures, self.inspection, self.executor) = (closures, inspection, executor);
        let can_end = self.tasks.has_exited || paths.iter().any(|(state, _)| !state.unlikely);
        match self.failures.split_off(failures).into_iter().find(|it| it.certainty == Certainty::Endless) {
            _ if can_end => Course::MayEnd,
            Some(failure) => Course::Stuck(Box::new(failure)),
            None => Course::Endless,
        }
    }

    /// Waits for the task of a handle. `false`, with a failure on record, if it never ends.
    pub(super) fn join_task(&mut self, state: &State, handle: &Value) -> bool {
        let stuck = self.tasks.stuck.iter().find(|(symbol, _)| handle.symbol() == Some(*symbol));
        // A task also ends by a panic, which an assertion may be expecting.
        let Some((_, mut failure)) = stuck.filter(|_| self.tolerance == 0 && !self.here.asserted).cloned()
        else {
            return true;
        };
        let Some(holder) = &mut failure.blame.holder else { return true };
        let Some((cluster, _)) = state.member(holder.symbol).filter(|(it, _)| !it.open_ended) else {
            return true;
        };
        Holding { name: holder.name, until: holder.until, cause: holder.cause } =
            self.holding(state, holder.symbol);
        failure.blame.is_lost = !holder.is_in_view();
        let certainty = Certainty::Joined(self.site(failure.link));
        let (link, doubt) = (self.link(), cluster.doubts.level());
        self.failures.push(Failure { link, doubt, certainty, ..failure });
        false
    }

    /// Any other use of a handle may cancel its task.
    pub(super) fn lose_task(&mut self, handle: &Value) {
        self.tasks.stuck.retain(|(symbol, _)| handle.symbol() != Some(*symbol));
    }

    pub(super) fn lose_tasks_within(&mut self, reach: &Reach) {
        let mut stuck = std::mem::take(&mut self.tasks.stuck);
        stuck.retain(|(handle, _)| self.access_to(reach, *handle).is_none());
        self.tasks.stuck = stuck;
    }
}
