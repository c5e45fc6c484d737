//! Reading and writing stores, good and bad.

use std::fs;
use std::sync::LazyLock;

use dpi_engine::protocol::Protocol;
use dpi_engine::simulate::first_surprise;
use dpi_engine::store::{FORMAT, FormatError, Store, StoreError};
use proptest::prelude::*;
use proptest::sample::Index;
use serde_json::{Value, json};

use crate::properties::seeded;
use crate::toys::{Toy, channel, guards, keyed};

static STORES: LazyLock<[(Toy, Store); 4]> = LazyLock::new(|| {
    [guards("shared exclusive !queued"), guards(""), channel("empty"), keyed()]
        .map(|toy| (toy.clone(), toy.store()))
});

fn latch() -> &'static Store {
    &STORES[0].1
}

fn fault(edit: impl FnOnce(&mut Value)) -> String {
    let mut document: Value = serde_json::from_str(&latch().to_json()).unwrap();
    edit(&mut document);
    Store::from_json(&document.to_string()).unwrap_err().to_string()
}

#[test]
fn a_store_reads_back_as_it_was() {
    for (_, store) in &*STORES {
        assert_eq!(Store::from_json(&store.to_json()).unwrap(), *store);
        assert_eq!(Store::outline(&store.to_json()).unwrap(), Store { rules: Vec::new(), ..store.clone() });
    }
}

#[test]
fn a_rule_has_a_line_for_each_field() {
    let rule = r#"
  {
   "operation": "Latch.write",
   "code": "write-while-shared",
   "exception": {"kind":"blocks","name":"blocks","message":"the toy says blocks"},
   "condition": [[0,"shared",true]],
   "isolated": true,
   "source": [["Latch","TF*",[],"pinned"]],
   "parameters": [0],
   "results": [null],
   "witness": [{"call":"Latch.new","new":[0]},{"call":"Latch.read","on":[0],"new":[1]},{"call":"Latch.write","on":[0],"new":[null],"failed":true}]
  },
"#;
    assert!(latch().to_json().contains(rule), "{}", latch().to_json());
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let store = Store { model: "façade \"1\"".to_owned(), ..latch().clone() };
    let text = store.to_json().replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    assert_eq!(Store::from_json(&marked).unwrap(), store);
    let encodings: [Vec<u8>; 4] = [
        marked.bytes().collect(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|letter| u8::try_from(letter).unwrap()).collect(),
    ];
    let folder = tempfile::tempdir().unwrap();
    for bytes in encodings {
        fs::write(folder.path().join("store.json"), bytes).unwrap();
        assert_eq!(Store::read(&folder.path().join("store.json")).unwrap(), store);
    }
}

#[test]
fn writing_replaces_the_file_and_leaves_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let (path, old) = (folder.path().join("store.json"), folder.path().join("old.json"));
    fs::write(&path, "old").unwrap();
    fs::hard_link(&path, &old).unwrap();
    latch().write(&path).unwrap();
    assert_eq!(Store::read(&path).unwrap(), *latch());
    assert_eq!(fs::read_to_string(&old).unwrap(), "old", "the old file is never written to");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    assert!(matches!(latch().write(&path.join("below-a-file.json")), Err(StoreError::Write { .. })));
}

#[test]
fn errors_name_the_file_and_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.json");
    assert!(
        Store::read(&path).unwrap_err().to_string().starts_with(&format!("cannot read {}: ", path.display()))
    );
    fs::write(&path, &latch().to_json()[..40]).unwrap();
    let message = Store::read(&path).unwrap_err().to_string();
    assert!(
        message.starts_with(&format!("{}: the store is corrupt: EOF while parsing", path.display())),
        "{message}"
    );

    let newer = json!({ "format": FORMAT + 1, "rules": "anything" }).to_string();
    assert!(matches!(Store::from_json(&newer), Err(FormatError::Newer { found }) if found == FORMAT + 1));
    assert_eq!(
        fault(|store| store["rules"][1]["parameters"] = json!([7])),
        "the store is corrupt: in rule 2, of `Latch.read`, the parameters are not pinned nodes of the declared classes"
    );
    assert_eq!(
        fault(|store| store["rules"][1]["source"][0][1] = json!("F*F")),
        "the store is corrupt: in rule 2, of `Latch.read`, `F*F` is not a state of `Latch`"
    );
    assert_eq!(
        fault(|store| store["signature"]["classes"][1]["references"][0]["target"] = json!(9)),
        "the store is corrupt: the class `Reader` references a class that is not declared"
    );
}

/// The JSON pointer of every value in a document.
fn pointers(value: &Value, at: &str, all: &mut Vec<String>) {
    all.push(at.to_owned());
    for (index, item) in value.as_array().into_iter().flatten().enumerate() {
        pointers(item, &format!("{at}/{index}"), all);
    }
    for (key, item) in value.as_object().into_iter().flatten() {
        pointers(item, &format!("{at}/{key}"), all);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_damaged_store_is_refused_or_can_be_used(which: Index, place: Index, donor: Index, number in 0u16..5) {
        let (toy, store) = which.get(&*STORES);
        let mut document: Value = serde_json::from_str(&store.to_json()).unwrap();
        let mut all = Vec::new();
        pointers(&document, "", &mut all);
        let foreign = document.pointer(donor.get::<String>(&all)).unwrap().clone();
        match document.pointer_mut(place.get::<String>(&all)).unwrap() {
            Value::Array(items) if number < 3 => _ = items.pop(),
            Value::Bool(flag) => *flag = !*flag,
            value @ (Value::Number(_) | Value::Null) => *value = json!(number),
            value => *value = foreign,
        }
        if let Ok(damaged) = Store::from_json(&document.to_string()) {
            prop_assert_eq!(&Store::from_json(&damaged.to_json()).unwrap(), &damaged);
            if damaged.signature == store.signature {
                let protocol = Protocol::new(damaged);
                for rule in &store.rules {
                    first_surprise(&protocol, &rule.trace(), &toy.replay(&rule.trace()));
                }
            }
        }
    }
}
