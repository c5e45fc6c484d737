//! The objects of the running trace: their values, references and loans.
//!
//! The heap is never borrowed while a model's code runs, because that code calls back into it.

use std::any::Any;
use std::cell::RefCell;
use std::fmt::Write;
use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;

use crate::background;
use crate::failure::Failure;
use crate::model::{Access, Kind, Model, Operation, Predicate};
use crate::replay;

/// Objects are numbered in the order in which a trace creates them.
pub type Id = usize;

pub(crate) type Loan = (Id, Access);

/// A boxed value that stays in place, however the heap moves.
pub(crate) struct Value(NonNull<dyn Any>);

struct Object {
    class: usize,
    /// `None` once a call has consumed it.
    value: Option<Value>,
    /// Whether it is still a node of the observed heap.
    present: bool,
    references: Vec<Option<Id>>,
    loans: Vec<Loan>,
    /// What a handle led to when it was created.
    element: Option<String>,
}

thread_local! {
    static OBJECTS: RefCell<Vec<Object>> = const { RefCell::new(Vec::new()) };
}

impl Value {
    pub(crate) fn new<T: 'static>(value: T) -> Self {
        Self(NonNull::from(Box::leak(Box::new(value) as Box<dyn Any>)))
    }

    /// The caller makes sure that nothing borrows the value.
    fn into_box(self) -> Box<dyn Any> {
        // SAFETY: the pointer came from a box, and `self` was its only owner.
        unsafe { Box::from_raw(self.0.as_ptr()) }
    }

    pub(crate) fn discard(self) {
        // A destructor that panics here is no step's outcome.
        let _ = panic::catch_unwind(AssertUnwindSafe(|| drop(self.into_box())));
    }

    pub(crate) fn get<T: 'static>(&self) -> &'static T {
        // SAFETY: the value stays in place until its last loan has ended.
        unsafe { self.0.as_ref() }.downcast_ref().expect("an object has the type of its class")
    }
}

pub fn shared<T: 'static>(id: Id) -> &'static T {
    OBJECTS.with_borrow(|objects| objects[id].value.as_ref().expect("the object is alive").get())
}

pub fn exclusive<T: 'static>(id: Id) -> &'static mut T {
    let mut pointer = OBJECTS.with_borrow(|objects| objects[id].value.as_ref().expect("it is alive").0);
    // SAFETY: a step is admitted with exclusive access only if the object has no loan.
    unsafe { pointer.as_mut() }.downcast_mut().expect("an object has the type of its class")
}

/// Exclusive access to an object that is stored behind a counted pointer, if nothing else counts.
pub fn exclusive_in<P: 'static, T>(
    id: Id,
    get_mut: fn(&'static mut P) -> Option<&'static mut T>,
) -> Result<&'static mut T, Failure> {
    get_mut(exclusive(id)).ok_or(Failure::Refused)
}

pub fn take<T: 'static>(id: Id) -> T {
    let value = OBJECTS.with_borrow_mut(|objects| objects[id].value.take().expect("the object is alive"));
    *value.into_box().downcast().expect("an object has the type of its class")
}

pub(crate) fn restore(id: Id, value: Value) {
    OBJECTS.with_borrow_mut(|objects| objects[id].value = Some(value));
}

/// The live object that a reference leads to.
pub fn target(id: Id, reference: usize) -> Result<Id, Failure> {
    let target = OBJECTS.with_borrow(|objects| {
        objects[id].references[reference].filter(|&target| objects[target].value.is_some())
    });
    target.ok_or(Failure::Refused)
}

/// The live objects of a class that reference the object under test, oldest first.
pub fn referrers(class: usize) -> Vec<Id> {
    let subject = replay::subject();
    let mut ids = live(class);
    OBJECTS.with_borrow(|objects| ids.retain(|&id| objects[id].references.contains(&subject)));
    ids
}

fn live(class: usize) -> Vec<Id> {
    OBJECTS.with_borrow(|objects| {
        (0..objects.len()).filter(|&id| objects[id].class == class && objects[id].is_live()).collect()
    })
}

impl Object {
    fn is_live(&self) -> bool {
        self.present && self.value.is_some()
    }
}

/// The objects and all that they reference, nearest first.
pub(crate) fn reachable(from: &[Id]) -> Vec<Id> {
    OBJECTS.with_borrow(|objects| reach(objects, from.to_vec()))
}

fn reach(objects: &[Object], mut found: Vec<Id>) -> Vec<Id> {
    let mut next = 0;
    while let Some(&id) = found.get(next) {
        for &target in objects[id].references.iter().flatten() {
            if !found.contains(&target) {
                found.push(target);
            }
        }
        next += 1;
    }
    found
}

fn is_lent(objects: &[Object], id: Id, access: Access) -> bool {
    let conflicts = |&(lent, loan): &Loan| lent == id && (access != Access::Shared || loan != Access::Shared);
    objects.iter().filter(|object| object.is_live()).any(|object| object.loans.iter().any(conflicts))
        || background::has_loan(conflicts)
}

/// Whether safe Rust would accept the call.
pub(crate) fn admits(model: &Model, operation: &Operation, ids: &[Id]) -> bool {
    let kind = |class: usize| model.classes[class].kind;
    let second_global =
        operation.results.iter().any(|new| kind(new.class) == Kind::Global && !live(new.class).is_empty());
    if second_global || ids.len() != operation.parameters.len() {
        return false;
    }
    OBJECTS.with_borrow(|objects| {
        let arguments = || ids.iter().zip(operation.parameters);
        let usable = arguments().all(|(&id, &(class, access))| {
            objects.get(id).is_some_and(|object| object.class == class && object.is_live())
                && !is_lent(objects, id, access)
                && (access == Access::Shared || ids.iter().filter(|&&other| other == id).count() == 1)
        });
        // A key of another container would be no use of this one's element.
        let fits = |key: Id| {
            let container = reach(objects, ids[..1].to_vec());
            objects[key].references.iter().flatten().all(|target| container.contains(target))
        };
        usable && arguments().all(|(&id, &(class, _))| kind(class) != Kind::Key || fits(id))
    })
}

/// Adds the values that a call created, and returns their ids.
pub(crate) fn adopt(
    model: &Model,
    operation: &Operation,
    arguments: &[Id],
    mut values: Vec<Option<Value>>,
) -> Vec<Option<Id>> {
    if values.iter().zip(operation.results).all(|(value, new)| value.is_none() || new.is_beside) {
        values.iter_mut().filter_map(Option::take).for_each(Value::discard);
    }
    let created: Vec<_> = OBJECTS.with_borrow_mut(|objects| {
        let add = |(value, new): (Option<Value>, &crate::Created)| {
            let value = Some(value?);
            let borrowed = new.borrows.iter().map(|&index| (arguments[index], operation.parameters[index].1));
            let inherited = new.inherits.iter().flat_map(|&index| objects[arguments[index]].loans.clone());
            let loans = borrowed.chain(inherited).collect();
            let (class, references) = (new.class, Vec::new());
            objects.push(Object { class, value, present: true, references, loans, element: None });
            Some(objects.len() - 1)
        };
        values.into_iter().zip(operation.results).map(add).collect()
    });
    let beside = created.iter().zip(operation.results).filter_map(|(id, new)| id.filter(|_| new.is_beside));
    link(
        model,
        &beside.collect::<Vec<_>>(),
        arguments,
        &created.iter().flatten().copied().collect::<Vec<_>>(),
    );
    for &id in created.iter().flatten() {
        let element = element(model, id);
        OBJECTS.with_borrow_mut(|objects| objects[id].element = element);
    }
    created
}

/// References go by provenance: to an object made beside the result, an argument, another result,
/// or what an argument references, in this order.
fn link(model: &Model, beside: &[Id], arguments: &[Id], created: &[Id]) {
    OBJECTS.with_borrow_mut(|objects| {
        let mut candidates = [beside, arguments, created].concat();
        candidates.extend(reach(objects, arguments.to_vec()));
        for &id in created {
            let references = model.classes[objects[id].class].references.iter().map(|reference| {
                let fits = |&other: &Id| reference.test.is_none() && objects[other].class == reference.target;
                candidates.iter().copied().find(fits)
            });
            objects[id].references = references.collect();
        }
    });
}

fn element(model: &Model, id: Id) -> Option<String> {
    let class = OBJECTS.with_borrow(|objects| objects[id].class);
    model.classes[class].element.and_then(|element| element(id))
}

/// Whether a handle still leads to its own element; `None` if it leads to none.
pub(crate) fn has_own_element(model: &Model, id: Id) -> Option<bool> {
    let now = Some(element(model, id)?);
    Some(OBJECTS.with_borrow(|objects| objects[id].element == now))
}

/// Ends a step: follows the references that have a test, and removes what the client can no longer reach.
pub(crate) fn tidy(model: &Model) {
    follow_tests(model);
    OBJECTS.with_borrow_mut(|objects| {
        let class = |object: &Object| &model.classes[object.class];
        for id in 0..objects.len() {
            let object = &objects[id];
            let orphan = class(object).kind == Kind::Key
                && object.references.iter().flatten().any(|&target| !objects[target].is_live());
            if orphan || object.value.is_none() && !class(object).outlives_its_value() {
                objects[id].present = false;
            }
        }
        for id in 0..objects.len() {
            let mut references = mem::take(&mut objects[id].references);
            references.iter_mut().for_each(|target| *target = target.filter(|&to| objects[to].present));
            objects[id].references = references;
        }
        let is_root = |&id: &Id| objects[id].is_live() && class(&objects[id]).kind != Kind::Hidden;
        let kept = reach(objects, (0..objects.len()).filter(is_root).collect());
        objects.iter_mut().for_each(|object| object.present = false);
        kept.into_iter().for_each(|id| objects[id].present = true);
    });
}

fn follow_tests(model: &Model) {
    for (class, table) in model.classes.iter().enumerate() {
        for (index, reference) in table.references.iter().enumerate() {
            let Some(test) = reference.test else { continue };
            for id in live(class) {
                let target = live(reference.target).into_iter().find(|&candidate| test(id, candidate));
                OBJECTS.with_borrow_mut(|objects| objects[id].references[index] = target);
            }
        }
    }
}

/// The heap as a reply spells it.
pub(crate) fn observe(model: &Model) -> String {
    let mut text = String::new();
    for id in 0..OBJECTS.with_borrow(Vec::len) {
        let node = |object: &Object| object.present.then_some((object.class, object.value.is_some()));
        let Some((class, alive)) = OBJECTS.with_borrow(|objects| node(&objects[id])) else { continue };
        replay::set_subject(Some(id), model.classes[class].name);
        let holds = |predicate: &Predicate| match predicate {
            Predicate::Dropped => !alive,
            Predicate::Probed => false,
            Predicate::Test(test) => alive && test(id),
            Predicate::Valid => alive && has_own_element(model, id) == Some(true),
            Predicate::Reassigned => alive && has_own_element(model, id) == Some(false),
        };
        let predicates = model.classes[class].predicates.iter().rev();
        let bits = predicates.fold(0, |bits, predicate| bits << 1 | u16::from(holds(predicate)));
        let _ = write!(text, "{}{id},{class},{bits}", if text.is_empty() { "" } else { " " });
        OBJECTS.with_borrow(|objects| {
            objects[id].references.iter().for_each(|&target| write_id(&mut text, target));
        });
    }
    text
}

/// Appends a comma and the id, or `-`.
pub(crate) fn write_id(text: &mut String, id: Option<Id>) {
    let _ = match id {
        Some(id) => write!(text, ",{id}"),
        None => write!(text, ",-"),
    };
}

/// Drops the newest client object that nothing borrows, if there is one.
pub(crate) fn drop_newest(model: &Model) -> bool {
    let value = OBJECTS.with_borrow_mut(|objects| {
        let is_free = |&id: &Id| {
            objects[id].value.is_some()
                && !matches!(model.classes[objects[id].class].kind, Kind::Scope | Kind::Hidden)
                && !is_lent(objects, id, Access::Owned)
        };
        let id = (0..objects.len()).rev().find(is_free)?;
        objects[id].value.take()
    });
    value.map(Value::discard).is_some()
}

/// Empties the heap. If a thread is stuck with a loan, what remains is leaked.
pub(crate) fn clear(leak: bool) {
    let values = OBJECTS.take().into_iter().rev().filter_map(|object| object.value);
    values.filter(|_| !leak).for_each(Value::discard);
}
