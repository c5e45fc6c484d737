//! What descriptions resolve to, and what is said of bad ones.

use std::path::Path;

use dpi_checker::binding::{Shape, Trigger};
use proptest::prelude::*;

use super::{Call, Description};

const LOCK: &str = r#"format = 1
[types.Lock]
path = "a::Lock<T>"
calls = [
    "fn new(T) -> Self",
    "fn lock | try_lock(&self) -> Option<Guard<T>>",
    "fn lock_owned(self: Arc<Self>) -> OwnedGuard<T>",
    "fn ticket(&mut self, usize = 0, bool) -> Ticket",
]
[types.Guard]
path = "a::Guard<'a, T>"
references.lock = "Lock"
calls = [
    "fn clone(&Self) -> Self",
    "fn nested(&mut self) -> Guard<T>",
    "fn map(Self, impl FnOnce(&T) -> Option<&U>) -> Result<Guard<U>, Self>",
    "fn pass(&self, other: Guard<'b, T>) -> Guard<'b, T>",
]
[types.OwnedGuard]
path = "a::OwnedGuard<T>"
references.lock = "Lock"
[types.Ticket]
path = "a::Ticket"
references.queue = "Queue"
references.lock = "Lock"
calls = ["fn clone(&self) -> Self"]
[types.Queue]
kind = "hidden"
"#;

fn parse(text: &str) -> Result<Description, String> {
    Description::parse(Path::new("sample/model.toml"), text).map_err(|error| error.to_string())
}

fn call<'a>(description: &'a Description, owner: &str, name: &str) -> &'a Call {
    description
        .calls
        .iter()
        .find(|call| description.owner_name(&call.owner) == owner && call.name == name)
        .unwrap()
}

#[test]
fn loans_follow_the_lifetimes_of_a_signature() {
    let description = parse(LOCK).unwrap();
    let loans = |owner, name| {
        let new = &call(&description, owner, name).created[0];
        (new.borrows.clone(), new.inherits.clone())
    };
    assert_eq!(loans("Lock", "try_lock"), (vec![0], vec![]));
    assert_eq!(loans("Lock", "lock_owned"), (vec![0], vec![]));
    assert_eq!(loans("Lock", "ticket_0"), (vec![], vec![]));
    assert_eq!(loans("Guard", "clone"), (vec![], vec![0]));
    assert_eq!(loans("Guard", "nested"), (vec![0], vec![]));
    assert_eq!(loans("Guard", "map"), (vec![], vec![0]));
    assert_eq!(loans("Guard", "pass"), (vec![], vec![1]));
}

#[test]
fn a_hidden_object_is_created_only_where_none_is_at_hand() {
    let description = parse(LOCK).unwrap();
    assert_eq!(call(&description, "Lock", "ticket_0").created.len(), 2);
    assert_eq!(call(&description, "Ticket", "clone").created.len(), 1);
}

#[test]
fn only_what_can_go_before_its_referrers_is_ever_dropped() {
    let predicates = |text: &str| parse(text).unwrap().signature().classes[0].predicates.len();
    assert_eq!(predicates(LOCK), 1);
    assert_eq!(
        predicates(&LOCK.replace(
            "references.queue = \"Queue\"\nreferences.lock = \"Lock\"",
            "references.queue = \"Queue\""
        )),
        0
    );
}

#[test]
fn arguments_get_samples_that_fit() {
    let description = parse(LOCK).unwrap();
    let samples = |owner, name| {
        let samples = call(&description, owner, name).samples.iter();
        Vec::from_iter(
            samples.map(|it| Vec::from_iter(it.arguments.iter().flatten().map(|it| it.text())).join(", ")),
        )
    };
    assert_eq!(samples("Lock", "new"), ["fresh()"]);
    assert_eq!(samples("Lock", "ticket_0"), ["0, true", "0, false"]);
    assert_eq!(samples("Guard", "map"), ["|value| Some(value)"]);
}

#[test]
fn the_binding_tells_methods_from_associated_functions() {
    let description = parse(LOCK).unwrap();
    let (binding, signature) = (description.binding(), description.signature());
    let clones =
        binding.calls.iter().filter(|call| signature.operation(call.operation.unwrap()).name == "clone");
    let [of_guard, of_ticket] = &clones.collect::<Vec<_>>()[..] else { panic!() };
    assert!(matches!(
        (&of_guard.trigger, &of_ticket.trigger),
        (Trigger::Associated { .. }, Trigger::Method { .. })
    ));
    assert!(matches!(of_guard.result, Shape::Object { created: Some(0), .. }));
}

#[test]
fn an_error_has_its_line_and_cause() {
    let cases = [
        ("format = 1\n", "", ": missing field `format`"),
        ("fn new(T)", "fn new(T", ":5: a bracket"),
        ("fn new(T) -> Self", "new(T) -> Self", ":5: expected `fn`"),
        ("-> Ticket", "-> Tikcet", ":8: `Tikcet` is not one of the description's types"),
        ("lock | try_lock", "lock | lock", ":6: `Lock::lock` is also on line 6"),
        ("\"fn new(T) -> Self\"", "{ twin = \"a\" }", ":5: this table needs a `call`"),
        (
            "\"fn new(T) -> Self\"",
            "{ call = \"fn new(T) -> Self\", samples.x = \"1\" }",
            ":5: the call has no parameter or type `x`",
        ),
        ("\"fn new(T) -> Self\"", "{ call = \"fn new(T) -> Self\", run = [] }", ":5: invalid length 0"),
        (
            "\"fn new(T) -> Self\"",
            "{ call = \"fn new(T) -> Self\", scope = \"Guard\" }",
            ":5: `Guard` is not of the kind \"scope\"",
        ),
        ("fn new(T) -> Self", "fn new(&Self) -> Self", ": no call creates an object from nothing"),
        ("-> OwnedGuard<T>", "-> _", ":19: no call creates a `OwnedGuard`"),
        ("= \"Queue\"", "= \"Line\"", ":24: `Line` is not one of"),
        (
            "kind = \"hidden\"",
            "kind = \"hidden\"\nreferences.first = \"Ticket\"",
            ":22: the references of `Ticket` lead back to it",
        ),
        (
            "kind = \"hidden\"",
            "kind = \"hidden\"\npredicates.empty = { fails = \"pop\" }",
            ":29: `pop` is not one of the description's operations",
        ),
        (
            "kind = \"hidden\"",
            "kind = \"hidden\"\npredicates.empty = '''\ntrue &&\n(false'''",
            ":31: a bracket",
        ),
        ("path = \"a::Ticket\"", "", ":22: `Ticket` needs its full `path`"),
        (
            "path = \"a::Ticket\"",
            "path = \"a::Ticket\"\nderef = \"lock.T\"",
            ":24: `deref` is a type parameter",
        ),
        ("format = 1", "format = 1\nname = \"a/b\"", ": \"a/b\" cannot name a model"),
        (
            "format = 1",
            "format = 1\npackage = { name = \"a\", version = \"1\" }",
            ":2: `version` is the exact version",
        ),
    ];
    for (old, new, expected) in cases {
        let error = parse(&LOCK.replacen(old, new, 1)).unwrap_err();
        assert!(error.starts_with(&format!("sample/model.toml{expected}")), "{new}: {error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_description_is_an_error_or_has_a_signature(
        start in 0..LOCK.len(),
        length in 0..12_usize,
        insertion in prop::sample::select(&["", "&", "Self", "(", ")", "Queue", ", Lock", "<", "'a", "é", "self", "_", "\""][..]),
    ) {
        let text = [&LOCK[..start], insertion, &LOCK[LOCK.len().min(start + length)..]].concat();
        match parse(&text) {
            Ok(description) => prop_assert_eq!(description.binding().calls.len(), description.calls.len()),
            Err(error) => prop_assert!(error.starts_with("sample/model.toml")),
        }
    }
}
