//! Seeded properties of reduction, covering and the stages of mining.

use dpi_engine::harness::{
    Harness, HarnessError, ObjectId, Observation, ObservedObject, Request, Step, StepResult,
};
use dpi_engine::heap::{Heap, HeapError};
use dpi_engine::nested::{NestedGraph, Repetition};
use dpi_engine::protocol::Protocol;
use dpi_engine::rule::{Invocation, Rule};
use dpi_engine::signature::{ClassId, Signature};
use dpi_engine::simulate::first_surprise;
use dpi_engine::{Heuristics, Options};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use rustc_hash::FxHashSet;

use crate::toys::{Toy, channel, guards, keyed, signature};

/// `DPI_FUZZ_CASES` asks for more.
pub fn cases(usual: u32) -> u32 {
    std::env::var("DPI_FUZZ_CASES").map_or(usual, |cases| cases.parse().unwrap())
}

pub fn seeded(usual: u32) -> ProptestConfig {
    ProptestConfig {
        cases: cases(usual),
        rng_seed: RngSeed::Fixed(2014),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Three levels of nesting, and a class that ties two branches together.
fn forest() -> Signature {
    signature(
        &[("Root", "a", ""), ("Branch", "a", "Root"), ("Leaf", "a", "Branch"), ("Tie", "", "Branch Branch")],
        &[],
    )
}

fn object(id: usize, class: u16, predicates: u16, references: &[usize]) -> ObservedObject {
    let id_of = |index: usize| ObjectId(index as u16);
    let references = references.iter().map(|&target| Some(id_of(target))).collect();
    ObservedObject { id: id_of(id), class: ClassId(class), predicates, references }
}

fn heap(objects: &[ObservedObject]) -> Heap {
    Heap::new(&forest(), objects).unwrap()
}

/// Each object references only earlier ones, so every prefix is a heap too.
fn objects(most: usize) -> impl Strategy<Value = Vec<ObservedObject>> {
    let class = prop::sample::select(&[0u16, 1, 1, 1, 2, 2, 2, 2, 3][..]);
    prop::collection::vec((class, prop::bool::weighted(0.3), any::<[Index; 2]>()), 0..most).prop_map(
        |draws| {
            let signature = forest();
            let mut objects = vec![object(0, 0, 0, &[])];
            for (class, state, choices) in draws {
                let targets = signature.class(ClassId(class)).references.iter().zip(choices).map(
                    |(reference, choice)| {
                        let fitting: Vec<_> =
                            (0..objects.len()).filter(|&at| objects[at].class == reference.target).collect();
                        (!fitting.is_empty()).then(|| *choice.get(&fitting))
                    },
                );
                if let Some(targets) = targets.collect::<Option<Vec<_>>>() {
                    objects.push(object(objects.len(), class, u16::from(state && class != 3), &targets));
                }
            }
            objects
        },
    )
}

fn toys() -> [Toy; 5] {
    [guards("shared exclusive !queued"), guards(""), channel("empty full"), channel("empty"), keyed()]
}

/// A harness that keeps the trace of every call that it is asked to observe.
struct Recorder {
    toy: Toy,
    traces: FxHashSet<Vec<Step>>,
}

impl Harness for Recorder {
    fn run(&mut self, requests: &[Request]) -> Result<Vec<Vec<Observation>>, HarnessError> {
        let answers = self.toy.run(requests)?;
        for (request, answer) in requests.iter().zip(&answers) {
            let ends = (request.observe_from + 1..).take(answer.len());
            self.traces.extend(ends.map(|end| request.trace[..end].to_vec()));
        }
        Ok(answers)
    }

    fn confirm(&mut self, traces: &[Vec<Step>]) -> Result<Vec<StepResult>, HarnessError> {
        self.toy.confirm(traces)
    }
}

/// The rule of a trace's last call, unless it is refused.
fn last_call(toy: &Toy, trace: &[Step]) -> Option<Rule> {
    let observations = toy.replay(trace);
    let (last, earlier) = observations.split_last()?;
    let before = Heap::new(&toy.signature, earlier.last().map_or(&[], |earlier| &earlier.heap)).unwrap();
    let after = Heap::new(&toy.signature, &last.heap).unwrap();
    Invocation {
        step: trace.last()?,
        result: &last.result,
        created: &last.created,
        before: &before,
        after: &after,
    }
    .rule()
}

fn explored(toy: &Toy, options: &Options) -> (Vec<Rule>, Vec<Rule>) {
    let mut recorder = Recorder { toy: toy.clone(), traces: FxHashSet::default() };
    let mined = dpi_engine::mine(&toy.signature, &mut recorder, options, &mut |_| {}).unwrap();
    (mined.rules, recorder.traces.iter().filter_map(|trace| last_call(toy, trace)).collect())
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_heap_is_covered_by_its_nested_graph(objects in objects(14), cut: Index) {
        let graph = NestedGraph::of(&heap(&objects));
        prop_assert!(graph.len() <= objects.len());
        prop_assert!(graph.covers(&heap(&objects).graph()));
        prop_assert!(graph.covers(&heap(&objects[..cut.index(objects.len())]).graph()), "graphs are downward closed");
    }

    #[test]
    fn reduction_does_not_depend_on_the_order_of_objects(
        (objects, shuffled) in objects(20).prop_flat_map(|objects| (Just(objects.clone()), Just(objects).prop_shuffle()))
    ) {
        prop_assert_eq!(NestedGraph::of(&heap(&objects)), NestedGraph::of(&heap(&shuffled)));
    }

    #[test]
    fn covering_of_graphs_is_reflexive_and_transitive(heaps in prop::collection::vec(objects(9), 8)) {
        let graphs: Vec<_> = heaps.iter().flat_map(|objects| [NestedGraph::of(&heap(objects)), heap(objects).graph()]).collect();
        check_preorder(&graphs, NestedGraph::covers)?;
    }
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn covering_of_rules_is_reflexive_and_transitive(seed: u64) {
        for toy in toys() {
            let heuristics = Heuristics { isolation: false, validation: false, ..Heuristics::default() };
            let (mut rules, calls) = explored(&toy, &Options { seed, threshold: 100, heuristics, ..Options::default() });
            rules.extend(calls.into_iter().take(120));
            check_preorder(&rules, Rule::covers)?;
        }
    }

    #[test]
    fn every_explored_call_is_still_covered_after_each_stage(seed: u64) {
        const STAGES: [&str; 4] = ["extrapolation", "merging", "isolation", "validation"];
        for toy in toys() {
            for done in 0..=STAGES.len() {
                let mut options = Options { seed, threshold: 300, validation: 500, ..Options::default() };
                STAGES[done..].iter().for_each(|stage| assert!(options.heuristics.switch_off(stage)));
                let (rules, calls) = explored(&toy, &options);
                prop_assert!(calls.len() > rules.len());
                for call in &calls {
                    prop_assert!(rules.iter().any(|rule| rule.covers(call)), "without {:?}: {call:?}", &STAGES[done..]);
                }
            }
        }
    }

    #[test]
    fn a_certain_exception_rule_matches_no_call_that_succeeded(seed: u64) {
        for toy in toys() {
            let (rules, calls) = explored(&toy, &Options { seed, validation: 500, ..Options::default() });
            for rule in rules.iter().filter(|rule| rule.cause.as_ref().is_some_and(|cause| !cause.possible)) {
                let successes = calls.iter().filter(|call| call.operation == rule.operation && call.exception.is_none());
                prop_assert_eq!(successes.filter(|call| matches(rule, call)).count(), 0);
            }
        }
    }
}

/// Whether an isolated rule applies in the state before a call, by the definition on [`Rule`].
fn matches(rule: &Rule, call: &Rule) -> bool {
    let count = |node| {
        let wanted = rule.source.node(node);
        let populations =
            call.bounds[0].at_least.iter().map(|&(other, count)| (call.source.node(other), count));
        let alike =
            populations.filter(|(other, _)| (other.class, other.state) == (wanted.class, wanted.state));
        alike.map(|(_, count)| usize::from(count)).sum()
    };
    let mut pinned = rule.source.nodes().take(rule.source.pinned());
    pinned.all(|(id, node)| node.state.admits(call.source.node(id).state.values))
        && rule.bounds.iter().any(|bound| bound.holds(count))
}

fn check_preorder<T>(items: &[T], covers: fn(&T, &T) -> bool) -> Result<(), TestCaseError> {
    let table: Vec<Vec<bool>> =
        items.iter().map(|larger| items.iter().map(|smaller| covers(larger, smaller)).collect()).collect();
    for (index, row) in table.iter().enumerate() {
        prop_assert!(row[index], "item {index} does not cover itself");
        for (middle, _) in table.iter().zip(row).filter(|(_, covered)| **covered) {
            prop_assert!(middle.iter().zip(row).all(|(indirectly, directly)| !indirectly || *directly));
        }
    }
    Ok(())
}

#[test]
fn every_witness_ends_with_a_call_of_its_rule() {
    for toy in toys() {
        let store = toy.store();
        let protocol = Protocol::new(store.clone());
        for rule in &store.rules {
            assert!(rule.covers(&last_call(&toy, &rule.trace()).unwrap()), "{rule:?}");
            assert_eq!(first_surprise(&protocol, &rule.trace(), &toy.replay(&rule.trace())), None);
        }
    }
}

#[test]
fn flags_and_nesting_levels_follow_the_repetition() {
    let branches = [object(0, 0, 0, &[]), object(1, 1, 0, &[0]), object(2, 1, 0, &[0])];
    let graph = |parents: &[usize]| {
        let leaves = (3..).zip(parents).map(|(id, &parent)| object(id, 2, 0, &[parent]));
        NestedGraph::of(&heap(&branches.iter().cloned().chain(leaves).collect::<Vec<_>>()))
    };
    let flags = |graph: &NestedGraph| graph.nodes().map(|(_, node)| node.repetition).collect::<Vec<_>>();
    let (one_each, two_each) = (graph(&[1, 2]), graph(&[1, 1, 2, 2]));
    assert_eq!(flags(&one_each), [Repetition::Singular, Repetition::Plural, Repetition::Injective]);
    assert_eq!(one_each.nesting_levels(), [0, 1, 1]);
    assert_eq!(flags(&two_each), [Repetition::Singular, Repetition::Plural, Repetition::Plural]);
    assert_eq!(two_each.nesting_levels(), [0, 1, 2]);
    assert_eq!(flags(&graph(&[1])), [Repetition::Singular; 4], "a branch with a leaf is not one without");
    assert!(two_each.covers(&one_each) && one_each.covers(&graph(&[1])));
    assert!(!one_each.covers(&graph(&[1, 1])));
}

#[test]
fn a_cycle_or_an_undeclared_object_is_no_heap() {
    let links = signature(&[("Link", "", "Link")], &[]);
    assert!(matches!(
        Heap::new(&links, &[object(0, 0, 0, &[1]), object(1, 0, 0, &[0])]),
        Err(HeapError::Cycle(_))
    ));
    assert!(matches!(Heap::new(&links, &[object(0, 0, 1, &[7])]), Err(HeapError::Undeclared(0))));
}
