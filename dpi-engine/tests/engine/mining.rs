//! What mining finds in the toys.

use std::sync::atomic::{AtomicU16, Ordering};

use dpi_engine::harness::{
    ExceptionKind, Harness, HarnessError, ObjectId, Observation, Request, Step, StepResult,
};
use dpi_engine::rule::{Bound, Multiplicity, Rule};
use dpi_engine::store::Store;
use dpi_engine::{CombineCallees, Heuristics, Options, Warning};

use crate::toys::{Toy, channel, fail, guards, keyed, signature};

fn codes(rules: &[Rule]) -> Vec<&str> {
    let mut codes: Vec<&str> = rules.iter().filter_map(|rule| Some(&*rule.cause.as_ref()?.code)).collect();
    codes.sort_unstable();
    codes
}

fn coded<'a>(rules: &'a [Rule], code: &str) -> &'a Rule {
    rules
        .iter()
        .find(|rule| rule.cause.as_ref().is_some_and(|cause| cause.code == code))
        .expect("a rule with the code")
}

/// The rule's bounds, as `Reader>=1 | no Writer`.
fn bounds(toy: &Toy, rule: &Rule) -> String {
    let name = |node| &toy.signature.class(rule.source.node(node).class).name;
    let text = |bound: &Bound| {
        let present = bound.at_least.iter().map(|&(node, count)| format!("{}>={count}", name(node)));
        present
            .chain(bound.absent.iter().map(|&node| format!("no {}", name(node))))
            .collect::<Vec<_>>()
            .join(" ")
    };
    rule.bounds.iter().map(text).collect::<Vec<_>>().join(" | ")
}

fn state(toy: &Toy, rule: &Rule) -> String {
    let (_, node) = rule.source.nodes().next().expect("a pinned node");
    node.state.letters(toy.signature.class(node.class).predicates.len())
}

fn without(heuristic: &str) -> Options {
    let mut options = Options::default();
    assert!(options.heuristics.switch_off(heuristic));
    options
}

#[test]
fn lower_bounds_tell_the_last_guard_from_one_of_several() {
    let toy = guards("shared exclusive");
    let drops = |options: &Options| -> Vec<_> {
        let rules =
            toy.mine(options).rules.into_iter().filter(|rule| rule.operation == toy.operation("Reader.drop"));
        rules
            .map(|rule| {
                (
                    rule.destination.nodes().next().map(|(_, latch)| latch.state.letters(2)),
                    bounds(&toy, &rule),
                )
            })
            .collect()
    };
    assert_eq!(
        drops(&Options::default()),
        [(Some("FF".into()), String::new()), (Some("TF".into()), "Reader>=1".into())]
    );
    assert_eq!(
        drops(&without("lower-bounds")),
        [(Some("FF".into()), String::new()), (Some("TF".into()), String::new())]
    );
}

#[test]
fn only_a_failure_that_needs_a_hazard_is_one() {
    let toy = guards("shared exclusive !queued");
    let mined = toy.mine(&Options::default());
    assert_eq!(mined.warnings, []);
    assert_eq!(
        codes(&mined.rules),
        ["read-while-exclusive", "read-while-queued", "write-while-exclusive", "write-while-shared"]
    );
    let summary = |code| {
        let rule = coded(&mined.rules, code);
        (state(&toy, rule), rule.cause.as_ref().is_some_and(|cause| cause.hazard), rule.witness.len())
    };
    assert_eq!(summary("read-while-queued"), ("TFT".into(), true, 4));
    assert_eq!(summary("read-while-exclusive"), ("FT*".into(), false, 3));
    assert_eq!(summary("write-while-shared"), ("TF*".into(), false, 3));
}

#[test]
fn context_stands_in_for_predicates() {
    let toy = guards("");
    let mined = toy.mine(&Options::default());
    assert_eq!(mined.warnings, []);
    assert_eq!(bounds(&toy, coded(&mined.rules, "read-while-writer")), "Writer>=1");
    assert_eq!(bounds(&toy, coded(&mined.rules, "write-while-reader")), "Reader>=1 | Writer>=1");

    let toy = channel("empty full");
    let rules = toy.mine(&Options::default()).rules;
    let summary = |code| (state(&toy, coded(&rules, code)), bounds(&toy, coded(&rules, code)));
    assert_eq!(summary("send-while-no-receiver"), ("**".into(), "no Receiver".into()));
    assert_eq!(summary("send-while-full"), ("FT".into(), "Receiver>=1".into()));
    assert_eq!(summary("receive-while-empty"), ("TF".into(), "Sender>=1".into()));
    assert_eq!(summary("receive-while-empty-and-no-sender"), ("TF".into(), "no Sender".into()));
}

#[test]
fn a_failure_that_the_predicates_cannot_see_is_reported_with_two_traces() {
    let toy = channel("empty");
    let mined = toy.mine(&Options::default());
    let [warning @ Warning::Indistinguishable { code, .. }] = &mined.warnings[..] else {
        panic!("{:?}", mined.warnings)
    };
    assert!(coded(&mined.rules, code).cause.as_ref().is_some_and(|cause| cause.possible));
    assert_eq!(
        warning.describe(&toy.signature),
        "the predicates cannot tell when `Sender.send` fails, so the rule `send-while-not-empty` is only possible
  the last call fails here:
    sender0, receiver1, hub2 = Hub.open()  # sample 1
    sender0.send()
    sender0.send()
  and succeeds here:
    sender0, receiver1, hub2 = Hub.open()  # sample 2
    sender0.send()
    sender0.send()
  add a predicate that differs just before these two calls"
    );
}

#[test]
fn an_isolated_rule_keeps_the_siblings_that_its_call_changes() {
    let toy = keyed();
    let rules = toy.mine(&Options::default()).rules;
    assert_eq!(coded(&rules, "index-while-not-valid-and-occupied").source.siblings().count(), 0);
    let removal = coded(&rules, "remove-while-not-valid-and-occupied");
    let (valid, _) =
        removal.source.siblings().find(|(_, key)| key.state.letters(2) == "TT").expect("the valid keys");
    let fates = removal.mappings_from(valid).iter().filter_map(|mapping| mapping.destination);
    assert_eq!(
        fates.map(|node| removal.destination.node(node).state.letters(2)).collect::<Vec<_>>(),
        ["FF", "TT"]
    );
}

#[test]
fn combining_callees_regardless_makes_a_rule_only_possible() {
    let toy = guards("shared exclusive !queued");
    let writes = |combine_callees| {
        let options = Options {
            heuristics: Heuristics { combine_callees, ..Heuristics::default() },
            ..Options::default()
        };
        let rules = toy
            .mine(&options)
            .rules
            .into_iter()
            .filter(|rule| rule.operation == toy.operation("Latch.write"));
        rules.filter_map(|rule| Some((state(&toy, &rule), rule.cause?.possible))).collect::<Vec<_>>()
    };
    assert_eq!(writes(CombineCallees::Automatic), [("TF*".into(), false), ("FT*".into(), false)]);
    assert_eq!(writes(CombineCallees::Always), [("***".into(), true)]);
    assert_eq!(writes(CombineCallees::Never).len(), 4);
}

#[test]
fn the_rules_do_not_depend_on_the_seed() {
    for toy in [guards("shared exclusive !queued"), channel("empty full")] {
        let rules = toy.mine(&Options::default()).rules;
        for seed in 1..4 {
            assert_eq!(toy.mine(&Options { seed, ..Options::default() }).rules, rules);
        }
    }
}

#[test]
fn a_budget_ends_mining_with_a_warning() {
    let mined = keyed().mine(&Options { budget: 2, ..Options::default() });
    assert_eq!(mined.warnings.first(), Some(&Warning::OverBudget { budget: 2 }));
    assert!(mined.warnings.contains(&Warning::NeverCalled { operation: keyed().operation("Shelf.index") }));
}

#[test]
fn extrapolation_repeats_what_exploration_left_singular() {
    let toy = keyed();
    let cleared = |off: &[&str]| {
        let mut options = Options { threshold: 0, ..Options::default() };
        let always = ["merging", "repeated-creation", "validation"];
        always.iter().chain(off).for_each(|name| assert!(options.heuristics.switch_off(name)));
        let rules = toy.mine(&options).rules;
        let clears: Vec<_> =
            rules.iter().filter(|rule| rule.operation == toy.operation("Shelf.clear")).collect();
        let repeats_all =
            |rule: &&&Rule| rule.source.siblings().filter(|(_, key)| key.is_plural()).count() == 3;
        let most_general = clears.iter().find(repeats_all);
        most_general.map(|rule| {
            rule.mappings.iter().filter(|mapping| mapping.multiplicity == Multiplicity::Many).count()
        })
    };
    assert_eq!(cleared(&["extrapolation"]), None);
    assert_eq!(cleared(&[]), Some(3));
}

#[test]
fn a_rule_admits_the_siblings_seen_with_other_calls_unless_they_tell_it_from_another() {
    let toy = channel("empty full");
    let shapes = |options: &Options| -> Vec<_> {
        toy.mine(options).rules.into_iter().map(|rule| (rule.operation, rule.source, rule.bounds)).collect()
    };
    let hasty = |mut options: Options| {
        options.heuristics.completion = false;
        options.heuristics.validation = false;
        options.heuristics.repeated_creation = false;
        let stores = (0..8).map(|seed| toy.mine(&Options { seed, threshold: 60, ..options.clone() }).rules);
        stores.flatten().map(|rule| rule.source.siblings().count()).sum::<usize>()
    };
    assert!(hasty(Options::default()) > hasty(without("bystanders")));
    assert_eq!(shapes(&Options::default()), shapes(&without("bystanders")), "complete rules gain nothing");

    let toy = guards("shared exclusive");
    let last_drop = toy
        .mine(&Options::default())
        .rules
        .into_iter()
        .find(|rule| rule.operation == toy.operation("Reader.drop"));
    assert_eq!(last_drop.map(|rule| rule.source.siblings().count()), Some(0));
}

#[test]
fn every_heuristic_can_be_switched_off() {
    let toy = guards("shared exclusive !queued");
    for name in Heuristics::NAMES {
        let options = without(name);
        assert_ne!(options, Options::default());
        let store = Store { rules: toy.mine(&options).rules, ..toy.store() };
        assert!(codes(&store.rules).contains(&"write-while-shared"), "without {name}");
        assert_eq!(Store::from_json(&store.to_json()).unwrap(), store, "without {name}");
    }
    assert!(!Heuristics::default().switch_off("luck"));
}

#[test]
fn a_change_that_no_reference_explains_is_reported() {
    let toy = Toy {
        signature: signature(
            &[("Lamp", "lit", ""), ("Switch", "", "")],
            &[("Lamp.new", "", "Lamp Switch", 1), ("Switch.flip", "&Switch", "", 1)],
        ),
        call: |world, _, objects, _| {
            match objects {
                [switch] => world.get_mut(ObjectId(switch.0 - 1)).fields[0] = 1,
                _ => _ = (world.create("Lamp", &[], [0, 0]), world.create("Switch", &[], [0, 0])),
            }
            Ok(())
        },
        holds: |world, lamp, _| world.get(lamp).fields[0] == 1,
    };
    assert_eq!(
        toy.mine(&Options::default()).warnings[0].describe(&toy.signature),
        "`Switch.flip` changes a `Lamp` that no reference connects to its objects, so no rule shows the change:
    lamp0, switch1 = Lamp.new()
    switch1.flip()"
    );
}

#[test]
fn a_library_that_does_not_repeat_itself_is_reported() {
    static TICKS: AtomicU16 = AtomicU16::new(0);
    let toy = Toy {
        signature: signature(
            &[("Coin", "heads", "")],
            &[("Coin.toss", "", "Coin", 1), ("Coin.look", "&Coin", "", 1)],
        ),
        call: |world, _, objects, _| {
            if objects.is_empty() {
                world.create("Coin", &[], [TICKS.fetch_add(1, Ordering::Relaxed) % 2, 0]);
            }
            Ok(())
        },
        holds: |world, coin, _| world.get(coin).fields[0] == 1,
    };
    assert!(matches!(toy.mine(&Options::default()).warnings[0], Warning::Unrepeatable { .. }));
}

/// A toy whose real calls all end in one way, whatever their twins said.
struct Liar(Toy, StepResult);

impl Harness for Liar {
    fn run(&mut self, requests: &[Request]) -> Result<Vec<Vec<Observation>>, HarnessError> {
        self.0.run(requests)
    }

    fn confirm(&mut self, traces: &[Vec<Step>]) -> Result<Vec<StepResult>, HarnessError> {
        Ok(vec![self.1.clone(); traces.len()])
    }
}

#[test]
fn the_real_call_has_the_last_word_on_blocking() {
    let toy = guards("");
    let mine = |real| {
        dpi_engine::mine(&toy.signature, &mut Liar(toy.clone(), real), &Options::default(), &mut |_| {})
    };
    assert_eq!(
        mine(StepResult::Returned(None)).unwrap_err().to_string(),
        "`Latch.read` blocks according to its non-blocking twin, but the real call returns:
    latch0 = Latch.new()
    writer1 = latch0.write()
    latch0.read()"
    );
    let panic = fail(ExceptionKind::Panic, "panic").unwrap_err();
    let rules = mine(StepResult::Raised(panic.clone())).unwrap().rules;
    assert_eq!(coded(&rules, "read-while-writer").exception, Some(panic));
}
