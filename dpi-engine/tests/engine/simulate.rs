//! Simulating traces of the toys.

use dpi_engine::harness::{ObjectId, Step};
use dpi_engine::protocol::Protocol;
use dpi_engine::simulate::{TraceError, first_surprise, simulate, write_trace};
use fastrand::Rng;

use crate::protocol::{HUB, LATCH, Mined, SHELF, all};

/// The text is its own expected output: the comments are not read.
#[track_caller]
fn check(mined: &Mined, text: &str) {
    let traces = simulate(&mined.protocol, text).unwrap();
    let lines = traces.iter().map(|trace| trace.iter().map(|call| format!("{call}\n")).collect::<String>());
    assert_eq!(lines.collect::<Vec<_>>().join("\n"), text);
}

fn error(text: &str) -> (usize, String) {
    let TraceError { line, message } = simulate(&LATCH.protocol, text).unwrap_err();
    (line, message)
}

#[test]
fn every_outcome_is_followed_onward() {
    check(
        &HUB,
        "tx, rx = Hub.open() # ok\n\
         rx.receive() # blocks\n\
         tx.send() # ok\n\
         tx.send() # ok | blocks\n\
         tx.drop() # ok\n\
         rx.receive() # ok\n\
         rx.receive() # ok | Err(Closed)\n\
         \n\
         (tx, rx, _) = Hub::open() # ok\n\
         Receiver.drop(rx) # ok\n\
         tx.send() # Err(Closed)\n",
    );
}

#[test]
fn a_call_that_no_rule_covers_leaves_only_its_own_group_unknown() {
    check(
        &LATCH,
        "a = Latch.new() # ok\nb = Latch.new() # ok\na.read() # ok\na.drop() # unknown\na.read() # unknown\nb.write() # ok\n",
    );
}

#[test]
fn a_name_keeps_its_object_when_the_call_fails() {
    check(&LATCH, "l = Latch.new() # ok\ng = l.write() # ok\ng = l.read() # blocks\ng.downgrade() # ok\n");
}

#[test]
fn an_error_has_its_line() {
    let start = "# a latch\r\nl = Latch.new()\r\n";
    let third = |line: &str| {
        let (number, message) = error(&format!("{start}{line}\r\n"));
        assert_eq!(number, 3);
        message
    };
    assert_eq!(third("m.read()"), "`m` is neither defined in this trace nor a type of the model");
    assert_eq!(
        third("l.raed()"),
        "Latch has no method `raed` in this model; it has read, write, drop, queue"
    );
    assert_eq!(third("l.read(l)"), "the objects that `read` takes are ()");
    assert_eq!(third("l.read(m)"), "`m` is not defined in this trace");
    assert_eq!(third("l.read(3)"), "`3` is not the name of an object; a trace leaves scalar arguments out");
    assert_eq!(third("x = l.drop()"), "`drop` creates no object to name");
    assert_eq!(third("x, y = l.read()"), "`read` creates one object, so it takes one name");
    assert_eq!(third("l.read"), "expected a call, like `b = a.method()` or `a = Type.new()`");
    assert_eq!(error(&format!("{start}\nl.read()")).0, 4);
    let gone = "`l` does not exist here: an earlier call consumed it, or failed to create it";
    assert_eq!(error(&format!("{start}l.drop()\nl.read()")), (4, gone.to_owned()));
}

#[test]
fn every_witness_reads_back_with_its_outcome() {
    for Mined { protocol, .. } in all() {
        for rule in &protocol.store().rules {
            let text = write_trace(protocol.signature(), &rule.witness).join("\n");
            let last = simulate(protocol, &text).unwrap().concat().pop().unwrap();
            let ending = rule.exception.as_ref().map_or("ok", |exception| &exception.name);
            assert!(last.outcomes.iter().any(|outcome| outcome == ending), "{text}\n{last}");
        }
    }
}

#[test]
fn shuffled_words_give_predictions_or_an_error_on_a_line_of_the_text() {
    let words = ["s = Shelf.new()\n", "k = s.insert()\n", "s.remove(k)\n", "s.clear()\n", "s.index(k)\n"];
    let noise = ["s", "k", "Shelf", "Key", ".", "(", ")", ",", " = ", "#", "\n", "index", "_", "é", "\0"];
    let mut random = Rng::with_seed(1);
    let (mut accepted, mut rejected) = (0, 0);
    for _ in 0..crate::properties::cases(2000) {
        let mut text = words[..2].concat();
        for _ in 0..random.usize(..12) {
            let from = if random.u8(..6) == 0 { &noise[..] } else { &words[..] };
            text += from[random.usize(..from.len())];
        }
        match simulate(&SHELF.protocol, &text) {
            Ok(_) => accepted += 1,
            Err(TraceError { line, .. }) => {
                assert!((3..=text.lines().count()).contains(&line), "{text}");
                rejected += 1;
            }
        }
    }
    assert!(accepted > 500 && rejected > 500, "{accepted} and {rejected}");
}

#[test]
fn a_run_surprises_a_store_that_lacks_its_rule() {
    let step = |name, objects: &[u16]| Step {
        operation: LATCH.toy.operation(name),
        objects: objects.iter().copied().map(ObjectId).collect(),
        sample: 0,
    };
    let trace = [
        step("Latch.new", &[]),
        step("Latch.read", &[0]),
        step("Latch.drop", &[0]),
        step("Latch.write", &[0]),
    ];
    let observations = LATCH.toy.replay(&trace);
    assert_eq!(first_surprise(&LATCH.protocol, &trace, &observations), None);
    let mut store = LATCH.protocol.store().clone();
    store.rules.retain(|rule| rule.exception.is_none());
    assert_eq!(first_surprise(&Protocol::new(store), &trace, &observations), Some(3));
}
