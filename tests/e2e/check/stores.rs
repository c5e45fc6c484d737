//! The models in force.

use crate::samples::{BORROW, RELOCK, TWO_FAULTS, error, store, store_without};
use crate::support::Project;

fn project() -> Project {
    Project::package(&[("src/lib.rs", TWO_FAULTS)])
}

#[test]
fn removing_a_rule_from_a_store_removes_its_diagnostic_and_no_other() {
    let more = "
pub fn read(cell: &RefCell<u8>) -> u8 { let _writer = cell.borrow_mut(); *cell.borrow() }
pub fn write(cell: &RefCell<u8>) { let _writer = cell.borrow_mut(); *cell.borrow_mut() = 1; }
";
    let project = Project::package(&[("src/lib.rs", &format!("{TWO_FAULTS}{more}"))]);
    let check = || project.run(&["check", "--format", "json"]).json().as_array().unwrap().clone();
    let all = check();
    assert_eq!(all.len(), 4);
    for removed in &all {
        project.write(".dpi/changed.json", store_without(removed["code"].as_str().unwrap()));
        let others: Vec<_> = all.iter().filter(|finding| *finding != removed).cloned().collect();
        assert_eq!(check(), others, "without {}", removed["code"]);
    }
}

#[test]
fn a_store_is_found_wherever_a_project_may_keep_it() {
    for (file, named) in [
        (".dpi/cells.json", None),
        (".dpi/cells/store.json", None),
        ("protocols/cells.json", Some("protocols/cells.json")),
        ("protocols/cells.json", Some("protocols")),
        ("protocols/cells/store.json", Some("./protocols/cells")),
    ] {
        let project = project();
        project.write(file, store_without(BORROW));
        if let Some(named) = named {
            project.write("dpi.toml", format!("models = [\"{named}\"]"));
        }
        assert_eq!(project.findings(&["src/lib.rs"]), [error("src/lib.rs:11", RELOCK)], "{file}, {named:?}");
    }
}

#[test]
fn the_configurations_store_wins_over_the_folders_and_twins_in_one_folder_are_an_error() {
    let project = project();
    project.write(".dpi/a.json", store_without(BORROW));
    project.write("whole.json", format!("\u{feff}{}", store("std-refcell").replace('\n', "\r\n")));
    project.write("dpi.toml", "models = [\"whole.json\"]");
    assert_eq!(project.findings(&[]).len(), 2);
    project.write("dpi.toml", "");
    project.write(".dpi/b.json", store("std-refcell"));
    project.run(&["check"]).expect_error(&["a.json", "b.json", "`std-refcell`"]);
}

#[test]
fn a_corrupt_newer_or_missing_store_is_status_2_naming_the_file() {
    let whole = store("std-mutex");
    let changed = |pointer: &str, value: serde_json::Value| {
        let mut store: serde_json::Value = serde_json::from_str(&whole).unwrap();
        *store.pointer_mut(pointer).unwrap() = value;
        store.to_string()
    };
    for (text, cause) in [
        (whole[..whole.len() / 2].to_owned(), "corrupt"),
        (String::new(), "corrupt"),
        (changed("/binding/calls/0", 7.into()), "corrupt"),
        (changed("/binding/calls/0/operation", 999.into()), "corrupt"),
        (changed("/format", 99.into()), "99"),
    ] {
        let project = project();
        project.write(".dpi/mine.json", text);
        project.run(&["check"]).expect_error(&["mine.json: ", cause]);
    }
    let project = project();
    project.write("dpi.toml", "models = [\"gone.json\"]");
    project.run(&["check"]).expect_error(&["gone.json: "]);
}
