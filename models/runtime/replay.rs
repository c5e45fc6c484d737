//! Runs one trace. While a call is in its callback, later steps run inside it, so this is re-entrant.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;

use crate::background;
use crate::failure::Failure;
use crate::heap::{self, Id, Loan, Value};
use crate::model::{Access, Kind, Model, Operation, Outcome};
use crate::serve::{self, Activity, Request, Step};

const REPLY_CAPACITY: usize = 512;

/// A call in progress, as the generated code sees it.
pub struct Call {
    operation: &'static Operation,
    /// Its place in the trace.
    index: usize,
    objects: Vec<Id>,
    values: RefCell<Vec<Option<Value>>>,
    scope: Cell<Scope>,
}

#[derive(Clone, Copy)]
enum Scope {
    NotEntered,
    /// With the index of the step that returns from the callback, once the trace has come to it.
    Entered(Id, Option<usize>),
}

struct Replay {
    model: &'static Model,
    /// A sequel may take its place, which has the same steps so far.
    request: RefCell<Rc<Request>>,
    next: Cell<usize>,
    calls: RefCell<Vec<Rc<Call>>>,
}

thread_local! {
    static CURRENT: RefCell<Option<Rc<Replay>>> = const { RefCell::new(None) };
    static SUBJECT: Cell<(Option<Id>, &'static str)> = const { Cell::new((None, "setup")) };
    static FRESH: Cell<i32> = const { Cell::new(0) };
}

/// A number that this trace has not had yet.
pub fn fresh() -> i32 {
    FRESH.set(FRESH.get() + 1);
    FRESH.get()
}

/// Runs the trace's later steps, until one returns from the callback that this is called in.
/// If a call runs its callback several times, only the first counts.
pub fn inside() {
    if let Some(replay) = current() {
        replay.enter();
    }
}

fn current() -> Option<Rc<Replay>> {
    CURRENT.with_borrow(Clone::clone)
}

/// The object whose predicate runs, or the running call's first object.
pub(crate) fn subject() -> Option<Id> {
    SUBJECT.get().0
}

pub(crate) fn set_subject(object: Option<Id>, name: &'static str) {
    SUBJECT.set((object, name));
}

/// The running call's objects, and what it has of each.
pub(crate) fn loans() -> Vec<Loan> {
    let call = current().and_then(|replay| replay.calls.borrow().last().cloned());
    let loans = |call: Rc<Call>| {
        let accesses = call.operation.parameters.iter().map(|&(_, access)| access);
        call.objects.iter().copied().zip(accesses).collect()
    };
    call.map(loans).unwrap_or_default()
}

pub(crate) fn idle() {
    if let Some(replay) = current() {
        (replay.model.idle)();
    }
}

impl Call {
    pub fn object(&self, parameter: usize) -> Id {
        self.objects[parameter]
    }

    /// Makes `value` one of the call's results.
    pub fn create<T: 'static>(&self, result: usize, value: T) -> &'static T {
        self.values.borrow_mut()[result].insert(Value::new(value)).get()
    }

    /// Puts back an object that the call consumed and handed back in its error.
    pub fn restore<T: 'static>(&self, parameter: usize, value: T) {
        heap::restore(self.objects[parameter], Value::new(value));
    }
}

pub(crate) fn run(model: &'static Model, request: Request) {
    let (next, calls) = Default::default();
    let replay = Rc::new(Replay { model, request: Rc::new(request).into(), next, calls });
    CURRENT.set(Some(replay.clone()));
    FRESH.set(0);
    set_subject(None, "setup");
    let setup = guarded(model.setup);
    replay.advance();
    replay.dispose();
    heap::clear(background::abandon());
    guarded(|| drop(setup));
    CURRENT.set(None);
}

/// Runs code of the description that must not fail: a predicate, a twin, the set-up.
fn guarded<T>(code: impl FnOnce() -> T) -> T {
    panic::catch_unwind(AssertUnwindSafe(code)).unwrap_or_else(|payload| {
        let message = crate::failure::panic_message(&*payload);
        serve::fail(&format!("a snippet of `{}` panicked outside any call: {message}", SUBJECT.get().1))
    })
}

impl Replay {
    /// Runs steps to the end of the trace, or up to one that leaves the innermost scope, whose index it gives.
    fn advance(&self) -> Option<usize> {
        loop {
            let (request, index) = (self.request(), self.next.get());
            let step = request.steps.get(index)?;
            self.next.set(index + 1);
            let operation = self.operation(index);
            serve::announce(Activity::Observing);
            let leaves = matches!(operation.parameters,
                &[(class, Access::Owned)] if self.model.classes[class].kind == Kind::Scope);
            if !heap::admits(self.model, operation, &step.objects) {
                self.decline(index, Failure::Refused);
            } else if !leaves {
                self.perform(index, step);
            } else if self.innermost_scope() == Some(step.objects[0]) {
                return Some(index);
            } else {
                self.decline(index, Failure::Refused);
            }
        }
    }

    fn request(&self) -> Rc<Request> {
        self.request.borrow().clone()
    }

    /// Ends a step whose call was not made, and which so changed nothing. If that ends the trace, a
    /// request with the same earlier steps goes on from here, and is spared replaying them.
    fn decline(&self, index: usize, failure: Failure) {
        self.finish(index, Err(failure), &[]);
        let own = self.request();
        let suits = |sequel: &Request| {
            !sequel.flush && sequel.observe_from >= index && sequel.steps.starts_with(&own.steps[..index])
        };
        if self.next.get() < own.steps.len() || own.flush {
            return;
        }
        if let Some(sequel) = serve::take_sequel(self.model, suits) {
            self.request.replace(Rc::new(sequel));
            self.next.set(index);
        }
    }

    fn operation(&self, index: usize) -> &'static Operation {
        &self.model.operations[self.request().steps[index].operation]
    }

    fn innermost_scope(&self) -> Option<Id> {
        match self.calls.borrow().last()?.scope.get() {
            Scope::Entered(id, _) => Some(id),
            Scope::NotEntered => None,
        }
    }

    fn perform(&self, index: usize, step: &Step) {
        let operation = self.operation(index);
        let values = RefCell::new(operation.results.iter().map(|_| None).collect());
        let (objects, scope) = (step.objects.clone(), Cell::new(Scope::NotEntered));
        let call = Rc::new(Call { operation, index, objects, values, scope });
        set_subject(step.objects.first().copied(), operation.name);
        let fresh = FRESH.get();
        if let Err(failure) = guarded(|| self.vet(&call)) {
            FRESH.set(fresh);
            return self.decline(index, failure);
        }
        let is_astray = |&id: &Id| heap::has_own_element(self.model, id) == Some(false);
        let astray = guarded(|| step.objects.iter().any(is_astray));

        self.calls.borrow_mut().push(call.clone());
        self.announce_call(index);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| operation.samples[step.sample](&call)))
            .unwrap_or_else(|payload| Err(Failure::panic(&*payload)));
        self.calls.borrow_mut().pop();

        match call.scope.get() {
            Scope::NotEntered => {
                let created = self.adopt(&call);
                // A call that returns a truth value only asks about the handle.
                let wrong = astray && matches!(outcome, Ok(None));
                self.finish(index, if wrong { Err(Failure::WrongElement) } else { outcome }, &created);
            }
            Scope::Entered(scope, leaving) => {
                heap::take::<()>(scope);
                if let Some(leaving) = leaving {
                    self.finish(leaving, outcome, &[]);
                }
            }
        }
    }

    /// What keeps the call from being made.
    fn vet(&self, call: &Call) -> Result<(), Failure> {
        if !call.operation.when.map_or(Ok(true), |when| when(call))? {
            return Err(Failure::Refused);
        }
        let real = self.request().real && call.index + 1 == self.request().steps.len();
        match call.operation.twin {
            Some(twin) if !real && !twin(call)? => Err(Failure::Blocks),
            _ => Ok(()),
        }
    }

    fn adopt(&self, call: &Call) -> Vec<Option<Id>> {
        serve::announce(Activity::Observing);
        guarded(|| heap::adopt(self.model, call.operation, &call.objects, call.values.take()))
    }

    fn enter(&self) {
        let Some(call) = self.calls.borrow().last().cloned() else { return };
        let is_scope = |new: &crate::Created| self.model.classes[new.class].kind == Kind::Scope;
        let result = call.operation.results.iter().position(is_scope);
        let (Scope::NotEntered, Some(result)) = (call.scope.get(), result) else { return };
        call.create(result, ());
        let created = self.adopt(&call);
        let scope = created[result].expect("the scope has just been given a value");
        call.scope.set(Scope::Entered(scope, None));
        self.finish(call.index, Ok(None), &created);
        let leaving = self.advance();
        call.scope.set(Scope::Entered(scope, leaving));
        match leaving {
            Some(index) => self.announce_call(index),
            // What the callback still holds could keep the call from returning.
            None => self.dispose(),
        }
    }

    fn is_observed(&self, index: usize) -> bool {
        index >= self.request().observe_from
    }

    /// Tells the supervisor what to reply, should this thread never come back.
    fn announce_call(&self, index: usize) {
        serve::announce(Activity::Calling { observed: self.is_observed(index) });
    }

    fn finish(&self, index: usize, outcome: Outcome, created: &[Option<Id>]) {
        serve::announce(Activity::Observing);
        match outcome {
            Err(Failure::Blocks) => self.next.set(self.request().steps.len()),
            Err(Failure::Refused) => {}
            _ => guarded(|| {
                background::settle();
                heap::tidy(self.model);
            }),
        }
        if self.is_observed(index) {
            serve::send(&guarded(|| self.reply(&outcome, created)), self.request().flush);
        }
    }

    fn reply(&self, outcome: &Outcome, created: &[Option<Id>]) -> String {
        let (word, name, message) = match outcome {
            Ok(value) => ("ok", value.as_deref().unwrap_or_default(), ""),
            Err(Failure::Blocks) => return serve::BLOCKS.to_owned(),
            Err(failure) => failure.fields(),
        };
        let mut reply = String::with_capacity(REPLY_CAPACITY);
        reply.extend([word, "\t"]);
        for (result, &id) in created.iter().enumerate() {
            heap::write_id(&mut reply, if result == 0 { "" } else { "," }, id);
        }
        reply.push('\t');
        heap::observe(self.model, &mut reply);
        reply.extend(["\t", &serve::escape(name), "\t", &serve::escape(message)]);
        reply
    }

    fn dispose(&self) {
        serve::announce(Activity::Disposing);
        background::cancel_futures();
        loop {
            while heap::drop_newest(self.model) {}
            if !background::wait_for_threads() {
                return;
            }
        }
    }
}
