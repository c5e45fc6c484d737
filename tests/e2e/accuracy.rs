//! `dpi simulate` against calls that were really executed on the JDK and on Derby.

use std::collections::BTreeMap;

use dpi_engine::harness::{Harness, ObjectId, Request, Step, StepResult};
use dpi_engine::rule::Event;
use dpi_engine::signature::{ClassId, OperationId, Signature};
use dpi_engine::simulate::write_trace;
use fastrand::Rng;

use crate::libraries::{built_in_store, with_harness};
use crate::support::Project;

const TRACES: usize = 400;
const CALLS: usize = 25;

#[test]
fn array_list() {
    assert!(share_with_one_outcome("java-arraylist") >= 0.9);
}

#[test]
fn hash_set() {
    assert!(share_with_one_outcome("java-hashset") >= 0.8);
}

#[test]
fn jdbc() {
    assert_eq!(share_with_one_outcome("java-jdbc"), 1.0);
}

/// A trace that is being run.
#[derive(Clone, Default)]
struct Execution {
    events: Vec<Event>,
    outcomes: Vec<String>,
    objects: BTreeMap<ClassId, Vec<ObjectId>>,
}

/// Panics if a real outcome is not among the predicted ones.
fn share_with_one_outcome(model: &str) -> f64 {
    let signature = &built_in_store(model).signature;
    let executions = with_harness(model, |harness| execute(signature, harness));
    let project = Project::empty();
    let traces: Vec<String> =
        executions.iter().map(|run| write_trace(signature, &run.events).join("\n")).collect();
    project.write("calls.trace", traces.join("\n\n"));
    let printed = project.run(&["simulate", model, "calls.trace"]).expect_status(0).stdout;
    let (mut calls, mut certain) = (0_u32, 0_u32);
    for (trace, execution) in printed.split("\n\n").zip(&executions) {
        for (line, real) in trace.lines().zip(&execution.outcomes) {
            let predicted: Vec<&str> = line.split_once(" # ").unwrap().1.split(" | ").collect();
            assert!(predicted.contains(&real.as_str()), "`{line}` really ends with {real}, in\n{trace}");
            calls += 1;
            certain += u32::from(predicted.len() == 1);
        }
    }
    assert_eq!(calls as usize, TRACES * CALLS);
    println!("{model}: the real outcome was predicted for all {calls} calls, and alone for {certain}");
    f64::from(certain) / f64::from(calls)
}

/// Grows all traces by one random call at a time.
fn execute(signature: &Signature, harness: &mut dyn Harness) -> Vec<Execution> {
    let mut random = Rng::with_seed(0x7ace);
    let mut executions = vec![Execution::default(); TRACES];
    for length in 0..CALLS {
        let request = |run: &Execution| {
            let earlier = run.events.iter().map(|event| event.step.clone());
            Request {
                trace: earlier.chain([random_step(signature, run, &mut random)]).collect(),
                observe_from: length,
            }
        };
        let requests: Vec<Request> = executions.iter().map(request).collect();
        let answers = harness.run(&requests).unwrap();
        for ((run, request), mut answer) in executions.iter_mut().zip(requests).zip(answers) {
            let (step, seen) = (request.trace[length].clone(), answer.remove(0));
            for (object, class) in seen.created.iter().zip(&signature.operation(step.operation).results) {
                run.objects.entry(*class).or_default().extend(object);
            }
            let failed = !matches!(seen.result, StepResult::Returned(_));
            run.outcomes.push(match seen.result {
                StepResult::Returned(_) => "ok".to_owned(),
                StepResult::Raised(exception) => exception.name,
                StepResult::Refused => panic!("{step:?} was refused"),
            });
            run.events.push(Event { step, created: seen.created, failed });
        }
    }
    executions
}

/// Any operation for which there are objects, on any of them.
fn random_step(signature: &Signature, run: &Execution, random: &mut Rng) -> Step {
    loop {
        let id = OperationId(random.u16(..signature.operations.len() as u16));
        let operation = signature.operation(id);
        let objects = operation
            .parameters
            .iter()
            .map(|parameter| random.choice(run.objects.get(&parameter.class)?).copied());
        if let Some(objects) = objects.collect() {
            return Step { operation: id, objects, sample: random.u16(..operation.samples) };
        }
    }
}
