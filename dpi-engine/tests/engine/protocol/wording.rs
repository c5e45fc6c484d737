//! How the toys' rules read.

use dpi_engine::wording::{condition, effect};

use super::{BARE_LATCH, GATE, HUB, LATCH, Mined, SHELF, TABLE, VAGUE_HUB, VOLUME};

/// Among the operation's rules is one that reads like this.
#[track_caller]
fn says(mined: &Mined, operation: &str, when: &str, then: &str) {
    let store = mined.protocol.store();
    let rules = store.rules.iter().filter(|rule| rule.operation == mined.toy.operation(operation));
    let sentences: Vec<_> = rules.map(|rule| (condition(store, rule), effect(store, rule))).collect();
    assert!(sentences.contains(&(when.to_owned(), then.to_owned())), "{sentences:#?}");
}

#[test]
fn a_condition_names_only_what_matters() {
    says(&LATCH, "Latch.write", "the Latch is shared", "blocks");
    says(&HUB, "Sender.clone", "it is called", "returns a Sender");
    says(&SHELF, "Shelf.index", "the Key is not valid and not occupied", "panics: the toy says panic");
}

#[test]
fn a_condition_names_the_objects_around() {
    says(&BARE_LATCH, "Latch.write", "a Reader or a Writer belongs to the Latch", "blocks");
    says(&BARE_LATCH, "Latch.write", "no Reader or Writer belongs to the Latch", "returns a Writer");
    says(
        &TABLE,
        "Table.read",
        "the Key is crowded and a Writer belongs to another Key that is crowded",
        "blocks",
    );
    says(&VOLUME, "Path.open", "the Path belongs to no Folder", "returns Err: the toy says Err");
    says(&VAGUE_HUB, "Sender.send", "the Hub is not empty and a Receiver belongs to the Hub", "may block");
    let last = "consumes the B; the Gate is no longer shared";
    says(&GATE, "B.drop", "no other B, A, C, D, E or F belongs to the Gate", last);
}

#[test]
fn an_effect_names_what_comes_goes_and_changes() {
    says(&HUB, "Hub.open", "it is called", "returns a Sender and a Receiver");
    let downgrade =
        "consumes the Writer and returns a Reader; the Latch becomes shared and is no longer exclusive";
    says(&LATCH, "Writer.downgrade", "it is called", downgrade);
    says(&SHELF, "Shelf.insert", "it is called", "returns a Key; another Key may become occupied");
    let erase = "consumes the Folder; every Path that belongs to the Folder stops being usable";
    says(&VOLUME, "Folder.erase", "the Folder is not sealed", erase);
}
