//! Applying the built-in rules, checked against the real libraries.

#[path = "../../dpi-engine/tests/engine/protocol/walk.rs"]
mod walk;

use dpi_engine::protocol::Protocol;
use dpi_engine::simulate::{simulate, write_trace};
use dpi_models::EMBEDDED;

use crate::libraries::{built_in_store, with_harness};

#[test]
fn every_witness_is_predicted() {
    for model in EMBEDDED {
        let protocol = Protocol::new(built_in_store(model.name));
        for rule in &protocol.store().rules {
            let text = write_trace(protocol.signature(), &rule.witness).join("\n");
            let traces =
                simulate(&protocol, &text).unwrap_or_else(|error| panic!("{}: {error}\n{text}", model.name));
            let ending = rule.exception.as_ref().map_or("ok", |exception| &exception.name);
            let last = traces[0].last().unwrap();
            assert!(last.outcomes.iter().any(|outcome| outcome == ending), "{}: {last}\n{text}", model.name);
        }
    }
}

fn check_random_runs(name: &str) {
    let protocol = Protocol::new(built_in_store(name));
    let tally = with_harness(name, |harness| walk::check_random_runs(&protocol, harness, 40));
    println!("{name}: {tally:?}");
    assert!(tally.foreign > 0 && tally.certain > 0 && tally.silent * 20 <= tally.calls, "{name}: {tally:?}");
}

#[test]
fn real_runs_of_a_standard_type_are_among_the_predictions() {
    check_random_runs("std-rwlock");
}

#[cfg(feature = "system-tests")]
#[test]
fn real_runs_of_every_library_are_among_the_predictions() {
    use rayon::prelude::*;

    EMBEDDED.par_iter().with_max_len(1).for_each(|model| check_random_runs(model.name));
}
