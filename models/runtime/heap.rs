//! The objects of the running trace: their values, references and loans.
//!
//! The heap is never borrowed while a model's code runs, because that code calls back into it.

use std::any::{Any, TypeId};
use std::cell::{LazyCell, RefCell};
use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;

use crate::background;
use crate::failure::Failure;
use crate::model::{Access, Element, Kind, Model, Operation, Predicate};
use crate::replay;

/// Objects are numbered in the order in which a trace creates them.
pub type Id = usize;

pub(crate) type Loan = (Id, Access);

/// A boxed value that stays in place, however the heap moves.
pub(crate) struct Value(NonNull<dyn Any>, TypeId);

struct Object {
    class: usize,
    /// `None` once a call has consumed it.
    value: Option<Value>,
    /// Whether it is still a node of the observed heap.
    present: bool,
    references: Vec<Option<Id>>,
    loans: Vec<Loan>,
    /// What a handle led to when it was created.
    element: Option<Element>,
}

thread_local! {
    static OBJECTS: RefCell<Vec<Object>> = const { RefCell::new(Vec::new()) };
}

impl Value {
    pub(crate) fn new<T: 'static>(value: T) -> Self {
        Self(NonNull::from(Box::leak(Box::new(value) as Box<dyn Any>)), TypeId::of::<T>())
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

/// Where an object's value is. This is not generic, so that it is compiled here, with optimisation.
fn address(id: Id, ty: TypeId) -> *mut () {
    OBJECTS.with_borrow(|objects| {
        let Value(pointer, stored) = objects[id].value.as_ref().expect("the object is alive");
        assert!(*stored == ty, "an object has the type of its class");
        pointer.as_ptr().cast()
    })
}

pub fn shared<T: 'static>(id: Id) -> &'static T {
    // SAFETY: the value is a `T`, and stays in place until its last loan has ended.
    unsafe { &*(address(id, TypeId::of::<T>()) as *const T) }
}

pub fn exclusive<T: 'static>(id: Id) -> &'static mut T {
    // SAFETY: the value is a `T`, and a step is admitted with exclusive access only if the object has no loan.
    unsafe { &mut *(address(id, TypeId::of::<T>()) as *mut T) }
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

/// The oldest live object of a class, `from` or newer, that references the object under test.
pub fn referrer(class: usize, from: Id) -> Option<Id> {
    let subject = replay::subject();
    let refers =
        |object: &Object| object.class == class && object.is_live() && object.references.contains(&subject);
    OBJECTS.with_borrow(|objects| (from..objects.len()).find(|&id| refers(&objects[id])))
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
            let mut containers = objects[key].references.iter().flatten();
            containers.all(|target| *target == ids[0] || reach(objects, vec![ids[0]]).contains(target))
        };
        usable && arguments().all(|(&id, &(class, _))| kind(class) != Kind::Key || fits(id))
    })
}

/// Adds the values that a call created. Returns an entry for each result, or none if it created nothing.
pub(crate) fn adopt(
    model: &Model,
    operation: &Operation,
    arguments: &[Id],
    values: Vec<Option<Value>>,
) -> Vec<Option<Id>> {
    if values.iter().zip(operation.results).all(|(value, new)| value.is_none() || new.is_beside) {
        values.into_iter().flatten().for_each(Value::discard);
        return Vec::new();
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

fn element(model: &Model, id: Id) -> Option<Element> {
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
            for index in 0..objects[id].references.len() {
                if objects[id].references[index].is_some_and(|target| !objects[target].present) {
                    objects[id].references[index] = None;
                }
            }
        }
        let is_root = |object: &Object| object.is_live() && class(object).kind != Kind::Hidden;
        objects.iter_mut().for_each(|object| object.present = is_root(object));
        for id in 0..objects.len() {
            if objects[id].present {
                keep_targets(objects, id);
            }
        }
    });
}

fn keep_targets(objects: &mut [Object], id: Id) {
    for index in 0..objects[id].references.len() {
        let Some(target) = objects[id].references[index] else { continue };
        if !mem::replace(&mut objects[target].present, true) {
            keep_targets(objects, target);
        }
    }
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

/// Appends the heap as a reply spells it.
pub(crate) fn observe(model: &Model, text: &mut String) {
    let mut separator = "";
    for id in 0..OBJECTS.with_borrow(Vec::len) {
        let node = |object: &Object| object.present.then_some((object.class, object.value.is_some()));
        let Some((class, alive)) = OBJECTS.with_borrow(|objects| node(&objects[id])) else { continue };
        replay::set_subject(Some(id), model.classes[class].name);
        let has_own = LazyCell::new(|| has_own_element(model, id));
        let holds = |predicate: &Predicate| match predicate {
            Predicate::Dropped => !alive,
            Predicate::Probed => false,
            Predicate::Test(test) => alive && test(id),
            Predicate::Valid => alive && *has_own == Some(true),
            Predicate::Reassigned => alive && *has_own == Some(false),
        };
        let predicates = model.classes[class].predicates.iter().rev();
        let bits = predicates.fold(0, |bits, predicate| bits << 1 | usize::from(holds(predicate)));
        write_number(text, mem::replace(&mut separator, " "), id);
        write_number(text, ",", class);
        write_number(text, ",", bits);
        OBJECTS.with_borrow(|objects| {
            objects[id].references.iter().for_each(|&target| write_id(text, ",", target))
        });
    }
}

/// Appends the id, or `-`.
pub(crate) fn write_id(text: &mut String, before: &str, id: Option<Id>) {
    match id {
        Some(id) => write_number(text, before, id),
        None => text.extend([before, "-"]),
    }
}

/// Several times as quick as `write!`.
fn write_number(text: &mut String, before: &str, number: usize) {
    match number / 10 {
        0 => before.chars().for_each(|character| text.push(character)),
        tens => write_number(text, before, tens),
    }
    text.push(char::from(b'0' + (number % 10) as u8));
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
