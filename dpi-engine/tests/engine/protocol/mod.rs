//! What applying the toys' rules predicts.

mod client;
mod libraries;
mod predictions;
mod walk;
mod wording;

use std::sync::LazyLock;

use dpi_engine::protocol::Protocol;

use crate::toys::{Toy, channel, guards, keyed};

/// A toy with its rules, mined once for all tests.
pub struct Mined {
    pub toy: Toy,
    pub protocol: Protocol,
}

fn mined(toy: Toy) -> Mined {
    Mined { protocol: Protocol::new(toy.store()), toy }
}

pub static LATCH: LazyLock<Mined> = LazyLock::new(|| mined(guards("shared exclusive !queued")));
pub static BARE_LATCH: LazyLock<Mined> = LazyLock::new(|| mined(guards("")));
pub static HUB: LazyLock<Mined> = LazyLock::new(|| mined(channel("empty full")));
pub static VAGUE_HUB: LazyLock<Mined> = LazyLock::new(|| mined(channel("empty")));
pub static SHELF: LazyLock<Mined> = LazyLock::new(|| mined(keyed()));
pub static TABLE: LazyLock<Mined> = LazyLock::new(|| mined(libraries::sharded()));
pub static GATE: LazyLock<Mined> = LazyLock::new(|| mined(libraries::wide()));
pub static VOLUME: LazyLock<Mined> = LazyLock::new(|| mined(libraries::orphans()));

pub fn all() -> [&'static Mined; 8] {
    [&LATCH, &BARE_LATCH, &HUB, &VAGUE_HUB, &SHELF, &TABLE, &GATE, &VOLUME]
}

#[test]
fn real_runs_are_among_the_predictions() {
    for Mined { toy, protocol } in all() {
        let tally = walk::check_random_runs(protocol, &mut toy.clone(), 150);
        println!("{}: {tally:?}", toy.signature.classes[0].name);
        assert!(tally.foreign > 500 && tally.certain > tally.calls / 2 && tally.silent == 0, "{tally:?}");
    }
}
