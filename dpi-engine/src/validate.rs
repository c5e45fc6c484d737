//! Validation: testing the rules on fresh traces, and against the real blocking calls.

use crate::explore::{Chooser, Experiment, Explorer, Snapshot, Start};
use crate::harness::{ExceptionKind, StepResult};
use crate::mine::MineError;
use crate::rule::{Rule, listing};

/// How many fresh traces grow side by side, a few steps in each request.
const WALKS: usize = 64;

/// A fresh trace has at most about this many steps.
const LONGEST: u8 = 48;

/// A random trace from the empty heap, as far as it has come.
struct Walk {
    at: Snapshot,
    chooser: Chooser,
    /// How many more steps it may draw.
    remaining: usize,
}

impl Walk {
    fn new(explorer: &mut Explorer) -> Self {
        let chooser = Chooser::new(explorer.signature.operations.len(), &mut explorer.random);
        Self { at: Snapshot::default(), chooser, remaining: explorer.random.u8(LONGEST / 4..=LONGEST).into() }
    }
}

/// Runs fresh traces, and gives each call that the merged rules miss back to exploration.
///
/// It ends after a stretch without a miss that is at least as long as everything before it. So a
/// library with much hidden state, whose misses keep coming, is tested for longer.
pub(crate) fn run_fresh_traces(explorer: &mut Explorer) -> Result<(), MineError> {
    let mut walks: Vec<Walk> = (0..WALKS).map(|_| Walk::new(explorer)).collect();
    let (mut drawn, mut last_miss) = (0, 0);
    while drawn - last_miss < explorer.options.validation.max(last_miss) && explorer.has_budget() {
        let mut experiments = Vec::with_capacity(WALKS);
        for walk in &mut walks {
            if walk.remaining == 0 {
                *walk = Walk::new(explorer);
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
                }
                walk.chooser.focus = call.event.new_objects().next().or(walk.chooser.focus);
                if !explorer.advance(&mut walk.at, call) {
                    break;
                }
            }
        }
        explorer.settle()?;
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
