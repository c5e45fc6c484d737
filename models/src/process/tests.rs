//! The client against a harness written in `sh`, whose operations misbehave in every way.

use std::time::Duration;

use dpi_engine::harness::{ExceptionKind, Harness, Observation, Request, Step, StepResult};
use dpi_engine::signature::{Class, ClassId, Operation, OperationId, Signature};

use super::{Launch, ProcessHarness};

const CREATE: u16 = 0;
const CRASH: u16 = 1;
const HANG: u16 = 2;
const PRINT: u16 = 3;
const COUNT: u16 = 4;
const THROW: u16 = 5;
const FAIL: u16 = 6;
const GARBLE: u16 = 7;
const WAIT: u16 = 8;
const WEAR: u16 = 9;

const SCRIPT: &str = r#"
say() { [ $index -lt $from ] || printf "\036$1\n"; }
hang() { while read -r ignored; do :; done; exit; }
printf 'a banner\n\036dpi-harness 1\n'
count=0
while read -r verb steps; do
    [ -n "$verb" ] || continue
    set -- $steps
    from=0 index=0 next=0 heap=
    if [ $verb = run ]; then from=$1; shift; fi
    for step; do
        case $step in
            0,*) heap="$heap $next,0,1"; say "ok\t$next\t$heap"; next=$((next + 1)) ;;
            1,*) exit 7 ;;
            2,*) hang ;;
            3,*) printf '%0999d\nno line end' 0; printf '%0999d' 0 >&2; say "ok\t-\t$heap" ;;
            4,*) count=$((count + 1)); say "ok\t-\t$heap\t$count" ;;
            5,*) say "panic\t-\t$heap\tpanic\t"'a\\tb\\\\n\\n' ;;
            6,*) echo 'the cause' >&2; say 'fail\ta predicate threw' ;;
            7,*) say 'ok\t-\t0,9,0' ;;
            8,*) [ $verb != real ] || hang; say "blocks\t-\t$heap\tblocks"; break ;;
            9,*) [ -z "$worn" ] || exit 1; worn=yes; say "ok\t-\t$heap" ;;
        esac
        index=$((index + 1))
    done
    printf '\036.\n'
done
"#;

fn harness(script: &str, adjust: impl FnOnce(&mut Launch)) -> ProcessHarness {
    let operation = |index| Operation {
        owner: "Thing".into(),
        name: format!("operation{index}"),
        has_callee: false,
        parameters: Vec::new(),
        results: vec![ClassId(0)],
        samples: 1,
        environment: false,
    };
    let class = Class { name: "Thing".into(), predicates: Vec::new(), references: Vec::new() };
    let signature = Signature { classes: vec![class], operations: (0..=WEAR).map(operation).collect() };
    let mut launch = Launch::new("sh");
    launch.arguments = vec!["-c".into(), script.into()];
    launch.patience = Duration::from_millis(300);
    adjust(&mut launch);
    ProcessHarness::new(launch, &signature).unwrap()
}

fn trace(operations: &[u16]) -> Vec<Step> {
    operations.iter().map(|&id| Step { operation: OperationId(id), objects: Vec::new(), sample: 0 }).collect()
}

fn request(operations: &[u16], observe_from: usize) -> Request {
    Request { trace: trace(operations), observe_from }
}

/// For each trace, each step's outcome and the size of the heap after it.
fn summary(answers: &[Vec<Observation>]) -> Vec<String> {
    let step = |observation: &Observation| {
        let outcome = match &observation.result {
            StepResult::Refused => "refused",
            StepResult::Returned(value) => value.as_deref().unwrap_or("ok"),
            StepResult::Raised(exception) => &exception.name,
        };
        format!("{outcome}/{}", observation.heap.len())
    };
    answers.iter().map(|answer| answer.iter().map(step).collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn a_crash_is_an_abort_of_its_step_and_later_traces_still_run() {
    let requests =
        [request(&[CREATE], 0), request(&[CREATE, CREATE, CRASH, CREATE], 2), request(&[CREATE], 0)];
    let answers = harness(SCRIPT, |_| {}).run(&requests).unwrap();
    assert_eq!(summary(&answers), ["ok/1", "abort/2", "ok/1"]);
    let StepResult::Raised(exception) = &answers[1][0].result else { panic!("{answers:?}") };
    assert_eq!(exception.kind, ExceptionKind::Abort);
    assert_eq!(exception.message, "the process exits with status 7");
    assert_eq!(answers[1][0].created, [None]);
}

#[test]
fn a_hang_blocks_its_step() {
    let requests = [request(&[CREATE, HANG, CREATE], 0), request(&[HANG, CREATE], 1), request(&[CREATE], 0)];
    let answers = harness(SCRIPT, |_| {}).run(&requests).unwrap();
    assert_eq!(summary(&answers), ["ok/1 blocks/1", "", "ok/1"]);
}

#[test]
fn a_step_is_not_blamed_for_the_leftovers_of_an_earlier_trace() {
    let answers = harness(SCRIPT, |_| {}).run(&vec![request(&[WEAR], 0); 3]).unwrap();
    assert_eq!(summary(&answers), ["ok/0"; 3]);
}

#[test]
fn a_large_batch_of_a_noisy_library_comes_back_in_order() {
    let operations = |index: usize| [vec![CREATE; index % 50], vec![PRINT]].concat();
    let requests: Vec<_> = (0..2000).map(|index| request(&operations(index), index % 50)).collect();
    let mut harness = harness(SCRIPT, |launch| launch.processes = 2);
    let expected: Vec<_> = (0..2000).map(|index| format!("ok/{}", index % 50)).collect();
    assert_eq!(summary(&harness.run(&requests).unwrap()), expected);
    let usage = harness.usage();
    assert_eq!((usage.processes, usage.traces, usage.steps), (2, 2000, 51_000));
    assert!(usage.busy > Duration::ZERO);
}

#[test]
fn global_state_starts_afresh_only_on_request() {
    let requests = vec![request(&[COUNT, COUNT], 0); 2];
    let run =
        |fresh| summary(&harness(SCRIPT, |launch| launch.fresh_process = fresh).run(&requests).unwrap());
    assert_eq!(run(false), ["1/0 2/0", "3/0 4/0"]);
    assert_eq!(run(true), ["1/0 2/0", "1/0 2/0"]);
}

#[test]
fn confirming_makes_the_real_call_under_a_watchdog() {
    let results = harness(SCRIPT, |_| {}).confirm(&[trace(&[CREATE, WAIT]), trace(&[THROW])]).unwrap();
    let [StepResult::Raised(blocked), StepResult::Raised(thrown)] = &results[..] else {
        panic!("{results:?}")
    };
    assert_eq!(blocked.kind, ExceptionKind::Blocks);
    assert_eq!((thrown.kind, thrown.message.as_str()), (ExceptionKind::Panic, "a\tb\\n\n"));
}

#[test]
fn a_spinning_process_that_ignores_its_input_is_killed() {
    let script = r"printf '\036dpi-harness 1\n'; while :; do :; done";
    let results = harness(script, |_| {}).confirm(&[trace(&[WAIT])]).unwrap();
    assert!(matches!(&results[..], [StepResult::Raised(exception)] if exception.name == "blocks"));
}

#[test]
fn errors_name_their_cause() {
    let error = |script, operation| harness(script, |_| {}).run(&[request(&[operation], 0)]).unwrap_err().0;
    assert_eq!(error(SCRIPT, FAIL).lines().next(), Some("a predicate threw"));
    assert!(error(SCRIPT, FAIL).contains("the cause"));
    assert!(error(SCRIPT, GARBLE).starts_with("the harness sent a malformed reply"));
    assert_eq!(
        error("echo 'no such library' >&2; exit 3", CREATE),
        "cannot start the harness `sh`: it ended with exit status: 3\nThe harness printed:\nno such library"
    );
}
