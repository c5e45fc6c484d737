//! What is certain, what is possible, and what is left unsaid.

use dpi_engine::protocol::Sharing::{Private, Shared};
use dpi_engine::protocol::{Named, Protocol};
use dpi_engine::signature::Access;

use super::client::Client;
use super::{BARE_LATCH, GATE, HUB, LATCH, Mined, SHELF, TABLE, VAGUE_HUB, VOLUME};

#[test]
fn only_the_last_guard_frees_its_owner() {
    for mined in [&*LATCH, &*BARE_LATCH] {
        let mut client = Client::new(mined, Private);
        let [latch] = client.call("Latch.new", &[]);
        let readers: [Named; 4] = std::array::from_fn(|_| client.call::<1>("Latch.read", &[latch])[0]);
        for reader in readers {
            assert_eq!(client.endings("Latch.write", &[latch]), "blocks");
            client.call::<0>("Reader.drop", &[reader]);
            assert_eq!(client.situation.class(reader), None);
        }
        assert_eq!(client.endings("Latch.write", &[latch]), "ok");
    }
}

#[test]
fn others_cannot_drop_what_the_client_owns() {
    for mined in [&*LATCH, &*BARE_LATCH] {
        let (mut client, latch) = Client::given(mined, "Latch", Shared);
        assert_eq!(client.endings("Latch.write", &[latch]), "ok | blocks");
        let [reader] = client.call("Latch.read", &[latch]);
        assert_eq!(client.endings("Latch.write", &[latch]), "blocks");
        assert_eq!(client.endings("Latch.read", &[latch]), "ok");
        client.release(reader);
        assert_eq!(client.endings("Latch.write", &[latch]), "ok | blocks");
    }
}

#[test]
fn a_call_that_returns_narrows_an_unknown_object() {
    let (mut client, latch) = Client::given(&LATCH, "Latch", Private);
    assert_eq!(client.describe(latch), "");
    let [writer] = client.call("Latch.write", &[latch]);
    assert_eq!(client.describe(latch), "exclusive, not shared");
    client.call::<0>("Writer.drop", &[writer]);
    assert_eq!(client.endings("Latch.write", &[latch]), "ok");
}

#[test]
fn an_unknown_guard_holds_its_owner() {
    let (client, writer) = Client::given(&LATCH, "Writer", Shared);
    let latch = client.situation.references(writer)[0].unwrap();
    assert_eq!(client.endings("Latch.read", &[latch]), "blocks");
    assert_eq!(client.protocol().release(&client.situation, latch), None);
}

#[test]
fn a_new_object_does_not_take_the_number_of_one_that_its_call_consumed() {
    let (mut client, writer) = Client::given(&LATCH, "Writer", Private);
    let [reader] = client.call("Writer.downgrade", &[writer]);
    assert_ne!(reader, writer);
    assert_eq!(client.situation.class(writer), None);
}

#[test]
fn a_hazard_needs_a_hold_that_others_cannot_end() {
    let (mut client, latch) = Client::given(&LATCH, "Latch", Shared);
    assert_eq!(client.hazard("Latch.read", &[latch]), None);
    let [reader] = client.call("Latch.read", &[latch]);
    assert_eq!(client.hazard("Latch.read", &[latch]), Some("read-while-queued"));
    assert_eq!(client.hazard("Latch.write", &[latch]), None);
    client.call::<0>("Reader.drop", &[reader]);
    assert_eq!(client.hazard("Latch.read", &[latch]), None);

    let mut alone = Client::new(&LATCH, Private);
    let [latch] = alone.call("Latch.new", &[]);
    alone.call::<1>("Latch.read", &[latch]);
    assert_eq!(alone.hazard("Latch.read", &[latch]), None);
}

#[test]
fn the_same_key_is_certain_and_another_a_hazard() {
    for sharing in [Private, Shared] {
        let (mut client, table) = Client::given(&TABLE, "Table", sharing);
        let keys: [Named; 10] = std::array::from_fn(|_| client.adopt("Key", table));
        assert_eq!(client.hazard("Table.write", &[table, keys[9]]), None);
        let [reader] = client.call("Table.read", &[table, keys[0]]);
        assert_eq!(client.endings("Table.write", &[table, keys[0]]), "blocks");
        assert_eq!(client.endings("Table.write", &[table, keys[9]]), "ok | blocks");
        assert!(client.hazard("Table.write", &[table, keys[9]]).is_some());
        assert_eq!(client.hazard("Table.read", &[table, keys[9]]), None);
        client.call::<0>("Reader.drop", &[reader]);
        assert_eq!(client.hazard("Table.write", &[table, keys[9]]), None);
    }
}

#[test]
fn a_key_of_a_private_table_is_free() {
    let mut client = Client::new(&TABLE, Private);
    let [table] = client.call("Table.new", &[]);
    let first = client.adopt("Key", table);
    client.call::<1>("Table.write", &[table, first]);
    let second = client.adopt("Key", table);
    assert_eq!(client.endings("Table.write", &[table, second]), "ok");
    assert!(client.hazard("Table.write", &[table, second]).is_some());
}

#[test]
fn an_end_that_is_gone_stays_gone() {
    let mut client = Client::new(&HUB, Shared);
    let [sender, receiver] = client.call("Hub.open", &[]);
    let mut other = client.clone();
    client.call::<0>("Receiver.drop", &[receiver]);
    assert_eq!(client.endings("Sender.send", &[sender]), "Err(Closed)");

    other.release(receiver);
    assert_eq!(other.endings("Sender.send", &[sender]).split(" | ").count(), 3);
}

#[test]
fn a_released_object_is_counted() {
    let mut client = Client::new(&HUB, Private);
    let [sender, receiver] = client.call("Hub.open", &[]);
    let [clone] = client.call("Sender.clone", &[sender]);
    let mut keeping = client.clone();
    client.release(clone);
    client.call::<0>("Sender.drop", &[sender]);
    assert_eq!(client.endings("Receiver.receive", &[receiver]), "blocks");
    for sender in [sender, clone] {
        keeping.call::<0>("Sender.drop", &[sender]);
    }
    assert_eq!(keeping.endings("Receiver.receive", &[receiver]), "Err(Closed)");
}

#[test]
fn a_possible_failure_does_not_exclude_success() {
    let mut client = Client::new(&VAGUE_HUB, Private);
    let [sender] = client.call("Hub.open", &[]);
    client.call::<0>("Sender.send", &[sender]);
    assert_eq!(client.endings("Sender.send", &[sender]), "ok | blocks");
}

#[test]
fn a_definite_failure_excludes_success() {
    // Without its lower bounds, the success of `send` fits a hub without a receiver too.
    let mut store = HUB.protocol.store().clone();
    store
        .rules
        .iter_mut()
        .filter(|rule| !rule.isolated)
        .for_each(|rule| rule.bounds = vec![Default::default()]);
    let blurred = Mined { toy: HUB.toy.clone(), protocol: Protocol::new(store) };
    let mut client = Client::new(&blurred, Private);
    let [sender, receiver] = client.call("Hub.open", &[]);
    client.call::<0>("Receiver.drop", &[receiver]);
    assert_eq!(client.endings("Sender.send", &[sender]), "Err(Closed)");
}

#[test]
fn a_missing_rule_silences_only_the_calls_that_need_it() {
    let mut store = LATCH.protocol.store().clone();
    store.rules.retain(|rule| rule.cause.as_ref().is_none_or(|cause| cause.code != "write-while-shared"));
    let partial = Mined { toy: LATCH.toy.clone(), protocol: Protocol::new(store) };
    let (mut client, latch) = Client::given(&partial, "Latch", Private);
    assert_eq!(client.endings("Latch.write", &[latch]), "ok | blocks");
    assert_eq!(client.endings("Latch.read", &[latch]), "ok | blocks");
    client.call::<1>("Latch.read", &[latch]);
    assert_eq!(client.endings("Latch.write", &[latch]), "");
}

#[test]
fn heaps_that_the_language_rules_out_do_not_silence_a_call() {
    let (client, latch) = Client::given(&LATCH, "Latch", Shared);
    assert_eq!(client.endings("Latch.drop", &[latch]), "ok");
}

#[test]
fn a_non_deterministic_mapping_leaves_each_key_open() {
    let mut client = Client::new(&SHELF, Private);
    let [shelf] = client.call("Shelf.new", &[]);
    let keys: [Named; 40] = std::array::from_fn(|_| client.call::<1>("Shelf.insert", &[shelf])[0]);
    client.call::<0>("Shelf.remove", &[shelf, keys[3]]);
    assert_eq!(client.endings("Shelf.index", &[shelf, keys[3]]), "panic");
    assert_eq!(client.endings("Shelf.index", &[shelf, keys[4]]), "ok");
    client.call::<0>("Shelf.clear", &[shelf]);
    let [fresh] = client.call("Shelf.insert", &[shelf]);
    assert_eq!(client.endings("Shelf.index", &[shelf, fresh]), "ok");
    assert_eq!(client.endings("Shelf.index", &[shelf, keys[4]]), "panic | wrong element");
}

#[test]
fn others_change_only_what_they_are_lent() {
    let mut client = Client::new(&VOLUME, Shared);
    let [volume] = client.call("Volume.new", &[]);
    let [(lent, doubtful), (_, safe)] = [(); 2].map(|()| {
        let [folder] = client.call("Volume.folder", &[volume]);
        (folder, client.call::<1>("Folder.path", &[folder])[0])
    });
    assert_eq!(client.endings("Path.open", &[doubtful]), "ok");
    client.lend(lent, Access::Exclusive);
    assert_eq!(client.endings("Path.open", &[doubtful]), "ok | Err");
    assert_eq!(client.endings("Path.open", &[safe]), "ok");
}

#[test]
fn situations_side_by_side_do_not_affect_each_other() {
    let (mut client, held) = Client::given(&LATCH, "Latch", Private);
    client.call::<1>("Latch.write", &[held]);
    let (other, reader) = Client::given(&LATCH, "Reader", Private);
    let renaming;
    (client.situation, renaming) = client.protocol().beside(&client.situation, &other.situation);
    let reader = renaming.iter().find(|(old, _)| *old == reader).unwrap().1;
    let shared = client.situation.references(reader)[0].unwrap();
    assert_eq!(client.endings("Latch.read", &[shared]), "ok");
    client.call::<0>("Reader.drop", &[reader]);
    assert_eq!(client.endings("Latch.write", &[shared]), "ok | blocks");
    assert_eq!(client.endings("Latch.read", &[held]), "blocks");
}

#[test]
fn a_loop_comes_to_a_fixpoint() {
    let mut client = Client::new(&HUB, Private);
    let [sender] = client.call("Hub.open", &[]);
    let rounds = (0..10).position(|_| {
        let head = client.situation.clone();
        let [clone] = client.call("Sender.clone", &[sender]);
        assert_eq!(client.protocol().union(&head, &client.situation), None);
        client.release(clone);
        client.situation = client.protocol().union(&head, &client.situation).unwrap();
        client.situation == head
    });
    assert_eq!(rounds, Some(2));
}

#[test]
fn many_classes_keep_what_decides_certainty() {
    let signature = GATE.protocol.signature();
    assert_eq!((signature.classes.len(), signature.operations.len()), (8, 60));
    let (mut client, gate) = Client::given(&GATE, "Gate", Shared);
    let [holder] = client.call("Gate.take_F", &[gate]);
    assert_eq!(client.endings("Gate.take_X", &[gate]), "blocks");
    assert_eq!(client.endings("Gate.take_C", &[gate]), "ok");
    client.call::<0>("F.drop", &[holder]);
    assert_eq!(client.endings("Gate.take_X", &[gate]), "ok | blocks");
}

#[test]
fn answers_do_not_depend_on_the_order_of_questions() {
    let answer = |mined: &Mined, class: &str| {
        let (client, _) = Client::given(mined, class, Shared);
        format!("{:?}", client.protocol().interfere(&client.situation, None))
    };
    let fresh = || Mined { toy: TABLE.toy.clone(), protocol: Protocol::new(TABLE.protocol.store().clone()) };
    let classes = ["Table", "Key", "Reader", "Writer"];
    let alone = classes.map(|class| answer(&fresh(), class));
    let common = fresh();
    std::thread::scope(|scope| {
        for (class, expected) in classes.iter().zip(&alone).rev() {
            scope.spawn(|| assert_eq!(answer(&common, class), *expected));
        }
    });
}

#[test]
fn an_effect_lasts_if_no_object_comes_or_goes_with_it() {
    let lasts = |mined: &Mined, operation| mined.protocol.has_lasting_effect(mined.toy.operation(operation));
    assert!(lasts(&HUB, "Sender.send") && lasts(&SHELF, "Shelf.clear"));
    assert!(!lasts(&LATCH, "Latch.write") && !lasts(&LATCH, "Writer.drop") && !lasts(&SHELF, "Shelf.index"));
}
