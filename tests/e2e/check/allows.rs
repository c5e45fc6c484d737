//! `// dpi: allow(CODE) reason`.

use crate::samples::{BORROW, DOUBLE_BORROW, RELOCK, TWO_FAULTS};
use crate::support::Project;

/// The codes that are left, when `ALLOW` in the text is a comment that allows [`BORROW`].
fn left(text: &str) -> Vec<String> {
    let text = text.replace("ALLOW", &format!("dpi: allow({BORROW}) on purpose"));
    let [with_lf, with_crlf] = [text.clone(), text.replace('\n', "\r\n")].map(|text| {
        let findings = Project::package(&[("src/lib.rs", &text)]).findings(&[]);
        findings.iter().map(|finding| finding.rsplit(' ').next().unwrap().to_owned()).collect::<Vec<_>>()
    });
    assert_eq!(with_lf, with_crlf);
    with_lf
}

#[test]
fn a_comment_covers_a_line_an_item_or_the_file() {
    for (before, after) in [
        ("push(first[0]);", "push(first[0]); // ALLOW"),
        ("    queue.borrow_mut", "    // ALLOW\n    // More on why.\n    queue.borrow_mut"),
        ("    queue.borrow_mut()", "    // ALLOW\n    queue\n        .borrow_mut()\n        "),
        ("pub fn grow", "// ALLOW\npub fn grow"),
        ("pub fn grow", "// ALLOW\n/// Grows.\n#[inline]\npub fn grow"),
        ("pub fn grow", "/// Grows.\n#[inline]\n// ALLOW\npub fn grow"),
        ("use std::cell", "// ALLOW\nuse std::cell"),
        ("use std::cell", "//! A crate.\n\n// ALLOW\n\nfn first() {}\nuse std::cell"),
        ("use std::cell", "//! ALLOW\nfn first() {}\nuse std::cell"),
    ] {
        assert_eq!(left(&TWO_FAULTS.replace(before, after)), [RELOCK], "{after}");
    }
    assert_eq!(left(&format!("use std::fmt;\n// ALLOW\nmod inner {{\n{TWO_FAULTS}}}")), [RELOCK]);
}

#[test]
fn a_comment_covers_no_more_than_that_and_then_is_flagged() {
    for (before, after) in [
        ("queue.borrow();", "queue.borrow(); // ALLOW"),
        ("    let first", "    // ALLOW\n    let first"),
        (
            "    queue.borrow_mut().push(first[0]);",
            "    // ALLOW\n    {\n        queue.borrow_mut().clear();\n    }",
        ),
        ("use std::cell", "// ALLOW\nfn first() {}\nuse std::cell"),
    ] {
        assert_eq!(left(&TWO_FAULTS.replace(before, after)), ["dpi/unused-allow", BORROW, RELOCK], "{after}");
    }
}

#[test]
fn text_that_only_looks_like_a_comment_does_nothing() {
    for lookalike in ["let _ = \"// ALLOW\";", "/* // ALLOW */", "// dpi: dots per inch"] {
        assert_eq!(
            left(&TWO_FAULTS.replace("first[0]);", &format!("first[0]); {lookalike}"))),
            [BORROW, RELOCK]
        );
    }
}

#[test]
fn a_comment_may_name_several_codes_or_models() {
    assert_eq!(left(&format!("// dpi: allow( std-refcell , {RELOCK})\n{TWO_FAULTS}")), [""; 0]);
}

#[test]
fn a_mistaken_comment_gets_a_hint_that_says_how_to_mend_it() {
    let text = format!("// dpi: allow(std-refcel)\n// dpi: allow std-refcell\n{DOUBLE_BORROW}");
    let hints = Project::package(&[("src/main.rs", &text)]).run(&["check", "--format", "json"]).json();
    assert_eq!(
        [&hints[0]["code"], &hints[1]["code"], &hints[2]["code"]],
        ["dpi/unused-allow", "dpi/malformed-allow", BORROW]
    );
    assert_eq!([&hints[0]["column"], &hints[0]["end_column"]], [15, 25]);
    assert_eq!(hints[0]["help"], "there is no model `std-refcel`; did you mean `std-refcell`?");
}

#[test]
fn an_unused_comment_fails_the_check_only_if_the_project_asks() {
    let project = Project::package(&[("src/main.rs", "// dpi: allow(std-mutex)\nfn main() {}\n")]);
    project.run(&["check"]).expect_status(0);
    project.write("dpi.toml", "[levels]\n\"dpi/unused-allow\" = \"warning\"");
    project.run(&["check"]).expect_status(1);
}
