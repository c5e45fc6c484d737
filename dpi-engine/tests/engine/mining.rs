//! What mining finds in the toys.

use dpi_engine::rule::{Bound, Rule};
use dpi_engine::{CombineCallees, Heuristics, Options, Warning};

use crate::toys::{Toy, channel, guards, keyed};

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
fn a_store_reads_back_as_it_was() {
    for toy in [guards("shared exclusive !queued"), guards(""), channel("empty"), keyed()] {
        let store = toy.store();
        assert_eq!(dpi_engine::store::Store::from_json(&store.to_json()).expect("its own output"), store);
    }
}
