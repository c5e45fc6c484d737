//! Validation: testing the rules on fresh traces, and against the real blocking calls.

use crate::explore::{Chooser, Experiment, Explorer, Snapshot, Start, below};
use crate::harness::{ExceptionKind, Request, StepResult};
use crate::mine::MineError;
use crate::protocol::Protocol;
use crate::rule::{Event, Rule, listing};
use crate::simulate::first_surprise;
use crate::store::{Library, Store};
use crate::warning::Warning;

/// How many fresh traces grow side by side, a few steps in each request.
const WALKS: usize = 64;

/// A fresh trace has at most about this many steps.
const LONGEST: u8 = 48;

/// How many of the latest misses a walk may start from.
const RECENT: usize = 24;

/// A random trace, as far as it has come.
struct Walk {
    at: Snapshot,
    chooser: Chooser,
    /// How many more steps it may draw.
    remaining: usize,
}

impl Walk {
    /// Every other walk goes on from one of the latest `misses`: where one rare state was, others are near.
    fn new(explorer: &mut Explorer, misses: &[Snapshot]) -> Self {
        let random = &mut explorer.random;
        let recent = &misses[misses.len().saturating_sub(RECENT)..];
        let resumes = !recent.is_empty() && random.bool();
        let at = if resumes { recent[below(random, recent.len())].clone() } else { Snapshot::default() };
        let remaining = if resumes { random.u8(4..=LONGEST / 3) } else { random.u8(LONGEST / 4..=LONGEST) };
        let chooser = explorer.chooser(&at.heap);
        Self { at, chooser, remaining: remaining.into() }
    }
}

/// Runs fresh traces, and gives each call that the merged rules miss back to exploration.
///
/// It ends after a stretch without a miss that is at least as long as everything before it. So a
/// library with much hidden state, whose misses keep coming, is tested for longer.
/// Returns the traces that were under way at the end.
pub(crate) fn run_fresh_traces(explorer: &mut Explorer) -> Result<Vec<Vec<Event>>, MineError> {
    let mut walks: Vec<Walk> = (0..WALKS).map(|_| Walk::new(explorer, &[])).collect();
    let mut misses = Vec::new();
    let (mut drawn, mut last_miss) = (0, 0);
    while drawn - last_miss < explorer.options.validation.max(last_miss) && explorer.has_budget() {
        let mut experiments = Vec::with_capacity(WALKS);
        for walk in &mut walks {
            if walk.remaining == 0 {
                *walk = Walk::new(explorer, &misses);
            }
            // New objects take part only from the next request on, so the first requests are short.
            let count = explorer.random.u8(1..=2 + (walk.at.trace.len() / 3).min(6) as u8);
            let steps = explorer.draw(&mut walk.chooser, &walk.at.heap, count.into());
            walk.remaining = if steps.is_empty() { 0 } else { walk.remaining.saturating_sub(steps.len()) };
            drawn += steps.len().max(1);
            experiments.push(Experiment {
                prefix: &walk.at.trace,
                start: Start::Expected(&walk.at.heap),
                steps,
            });
        }
        let learned = explorer.perform(&experiments)?;
        for (walk, calls) in walks.iter_mut().zip(learned) {
            for call in calls {
                if call.lesson.missed {
                    last_miss = drawn;
                    misses.push(walk.at.clone());
                }
                walk.chooser.focus = call.event.new_objects().next().or(walk.chooser.focus);
                if !explorer.advance(&mut walk.at, call) {
                    break;
                }
            }
        }
        explorer.settle()?;
    }
    Ok(walks.into_iter().map(|walk| walk.at.trace).filter(|trace| !trace.is_empty()).collect())
}

/// Replays traces, and follows each with the rule application that clients use. That tests the later
/// stages too, and warns of the shortest trace that the final rules do not predict.
pub(crate) fn predict(
    explorer: &mut Explorer,
    rules: &[Rule],
    traces: &[Vec<Event>],
) -> Result<(), MineError> {
    let protocol = Protocol::new(Store {
        model: String::new(),
        library: Library::default(),
        seed: explorer.options.seed,
        signature: explorer.signature.clone(),
        binding: serde_json::Value::Null,
        rules: rules.to_vec(),
    });
    let request = |trace: &Vec<Event>| Request {
        trace: trace.iter().map(|event| event.step.clone()).collect(),
        observe_from: 0,
    };
    let requests: Vec<Request> = traces.iter().map(request).collect();
    let answers = explorer.ask(requests.len(), |harness| harness.run(&requests))?;
    let surprises =
        traces.iter().zip(requests.iter().zip(&answers)).filter_map(|(trace, (request, answer))| {
            Some(&trace[..=first_surprise(&protocol, &request.trace, answer)?])
        });
    if let Some(trace) = surprises.min_by_key(|trace| trace.len()) {
        explorer.warn(Warning::Unpredicted { trace: trace.to_vec() });
    }
    Ok(())
}

/// Makes the real call for each rule of an operation that can block, since exploration may have used a twin.
/// Where the real call fails in another way than by blocking, the rule takes that exception.
pub(crate) fn confirm(explorer: &mut Explorer, rules: &mut [Rule]) -> Result<(), MineError> {
    let blocks = |rule: &Rule| {
        rule.exception.as_ref().is_some_and(|exception| exception.kind == ExceptionKind::Blocks)
    };
    let blocking: Vec<_> = rules.iter().filter(|rule| blocks(rule)).map(|rule| rule.operation).collect();
    let doubtful: Vec<&mut Rule> =
        rules.iter_mut().filter(|rule| blocking.contains(&rule.operation)).collect();
    let traces: Vec<_> = doubtful.iter().map(|rule| rule.trace()).collect();
    let results = explorer.ask(traces.len(), |harness| harness.confirm(&traces))?;
    for (rule, result) in doubtful.into_iter().zip(results) {
        let (twin, real) = match result {
            StepResult::Raised(real) if real.kind == ExceptionKind::Blocks && !blocks(rule) => {
                ("does not block", "blocks")
            }
            StepResult::Returned(_) if blocks(rule) => ("blocks", "returns"),
            StepResult::Raised(real) if real.kind != ExceptionKind::Blocks && blocks(rule) => {
                rule.exception = Some(real);
                continue;
            }
            _ => continue,
        };
        let operation = explorer.signature.operation(rule.operation).to_string();
        return Err(MineError::Unconfirmed {
            operation,
            twin,
            real,
            trace: listing(explorer.signature, &rule.witness),
        });
    }
    Ok(())
}
