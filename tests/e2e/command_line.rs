//! What all subcommands share: usage errors, statuses and output streams.

use crate::support::{Project, Run, dpi};

#[test]
fn an_unknown_subcommand_is_status_2() {
    Project::empty().run(&["chekc"]).expect_error(&["chekc"]);
}

#[test]
fn completions_name_the_subcommands() {
    for shell in ["bash", "zsh", "fish"] {
        let run = Project::empty().run(&["completions", shell]).expect_status(0);
        assert!(run.stdout.contains("completions"), "{run:#?}");
    }
}

#[test]
fn a_closed_stdout_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = Run::of(dpi().args(["completions", "bash"]).stdout(writer)).expect_status(0);
    assert_eq!(run.stderr, "");
}
