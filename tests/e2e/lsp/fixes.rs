//! Each quick fix is applied to a program that panics, which then compiles, runs and is no longer reported.

use std::process::Command;

use serde_json::json;

use super::features::{MAIN, apply, editing};
use crate::support::Run;

const PRELUDE: &str = "use std::cell::RefCell;
use std::sync::mpsc;

fn count(queue: &RefCell<Vec<u32>>) -> usize {
    queue.borrow().len()
}

fn main() {
    let queue = RefCell::new(vec![1, 2]);
";

/// `call` is the text at which the diagnostic starts.
#[track_caller]
fn assert_fixes(body: &str, call: &str, title: &str, output: &str) {
    let (project, mut editor) = editing(&format!("{PRELUDE}    {body}\n}}\n"), json!({}));
    let run = || {
        project.compile("2021").expect_status(0);
        Run::of(&mut Command::new(project.executable()))
    };
    run().expect_status(101);
    apply(&mut editor, call, title);
    assert_eq!(editor.findings(), [""; 0]);
    project.write(MAIN, editor.text(MAIN).unwrap());
    assert_eq!(run().expect_status(0).stdout, output);
    assert_eq!(editor.quit(), "");
}

#[test]
fn a_guard_is_dropped_before_the_call() {
    let body = r#"let mut items = queue.borrow_mut();
    items.push(3);
    let added = items.len();
    if items.contains(&3) {
        print!("{added} {}", count(&queue));
    }"#;
    assert_fixes(body, "count(&queue)", "Drop `items`", "3 3");
}

#[test]
fn a_guard_is_dropped_before_the_loop_that_holds_the_call() {
    let body = r#"let items = queue.borrow();
    let copies: Vec<u32> = items.iter().copied().collect();
    for copy in copies {
        queue.borrow_mut().push(copy);
    }
    print!("{}", count(&queue));"#;
    assert_fixes(body, "borrow_mut", "Drop `items`", "4");
}

#[test]
fn the_scrutinee_of_a_match_is_taken_into_a_let() {
    let body = r#"match queue.borrow().first().copied() {
        Some(first) => queue.borrow_mut().push(first),
        None => {}
    }
    print!("{}", count(&queue));"#;
    assert_fixes(body, "borrow_mut", "Take the value", "3");
}

#[test]
fn the_scrutinee_of_a_loop_is_taken_into_a_let() {
    let body = r#"while let Some(last) = queue.borrow_mut().pop() {
        print!("{last}:{} ", count(&queue));
    }"#;
    assert_fixes(body, "count(&queue)", "Take the value", "2:1 1:0 ");
}

#[test]
fn a_channel_end_that_a_wildcard_drops_is_bound() {
    let body = r#"let (sender, _) = mpsc::channel();
    sender.send(count(&queue)).unwrap();
    print!("sent");"#;
    assert_fixes(body, "send(count", "Keep it alive", "sent");
}
