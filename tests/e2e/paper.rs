//! The paper's three packages: their rule tables, and its worked examples.
//!
//! A state lists the pinned objects, owners first, with a letter for each predicate. A collection has
//! `empty`; an iterator has `sync`, `nextCalled` and `mover`; each JDBC object has `open`.

use dpi_engine::nested::{NestedGraph, NodeId, Repetition};
use dpi_engine::rule::{Bound, Multiplicity, Rule};
use dpi_engine::store::Store;

use crate::libraries::built_in_store;

const ITERATORS: &str = "
    iterator: T -> T TFF
    iterator: F -> F TFT
    next: F TFT -> F TTF
    next: F TFT -> F TTT
    next: F TTT -> F TTF
    next: F TTT -> F TTT
    next ConcurrentModificationException: * F** -> * F**
    next NoSuchElementException: * T*F -> * T*F
    remove: F TTT -> F TFT
    remove: F TTF -> F TFF
    remove: F TTF -> T TFF
    remove ConcurrentModificationException: * FT* -> * FT*
    remove IllegalStateException: * *F* -> * *F*";

const ARRAY_LIST: &str = "
    new: -> T
    add: T -> F
    add: F -> F";

const HASH_SET: &str = "
    new: -> T
    add true: T -> F
    add true: F -> F
    add false: F -> F";

const JDBC: &str = "
    getConnection: -> T
    createStatement: T -> T T
    createStatement SQLException:08003: F -> F
    close: T -> F
    close: F -> F
    close: T T -> T F
    close: T F -> T F
    close: F T -> F F
    close: F F -> F F
    execute: T T -> T T
    execute SQLException:XJ012: T F -> T F
    execute SQLException:08003: F T -> F F
    execute SQLException:08003: F F -> F F
    executeQuery: T T -> T T T
    executeQuery SQLException:XJ012: T F -> T F
    executeQuery SQLException:08003: F T -> F F
    executeQuery SQLException:08003: F F -> F F
    next: T T T -> T T T
    next SQLException:XCL16: * * F -> * * F
    next SQLException:XCL16: F * T -> F * F
    close: T T T -> T T F
    close: F T T -> F T T
    close: F F T -> F F T
    close: T T F -> T T F
    close: T F F -> T F F
    close: F T F -> F T F
    close: F F F -> F F F";

fn letters(store: &Store, graph: &NestedGraph, node: NodeId) -> String {
    let node = graph.node(node);
    node.state.letters(store.signature.class(node.class).predicates.len())
}

/// The rule as a line of the tables above.
fn line(store: &Store, rule: &Rule) -> String {
    let state = |graph: &NestedGraph| -> String {
        graph.nodes().take(graph.pinned()).map(|(id, _)| format!(" {}", letters(store, graph, id))).collect()
    };
    let outcome = rule.exception.as_ref().map(|exception| &exception.name).or(rule.returned.as_ref());
    let outcome = outcome.map(|outcome| format!(" {outcome}")).unwrap_or_default();
    let operation = &store.signature.operation(rule.operation).name;
    format!("{operation}{outcome}:{} ->{}", state(&rule.source), state(&rule.destination))
}

fn rule<'a>(store: &'a Store, wanted: &str) -> &'a Rule {
    store
        .rules
        .iter()
        .find(|rule| line(store, rule) == wanted)
        .unwrap_or_else(|| panic!("no rule `{wanted}`"))
}

/// The states that the siblings in a state can be left in.
fn fates(store: &Store, rule: &Rule, state: &str) -> Vec<String> {
    let siblings = rule.source.siblings().filter(|(id, _)| letters(store, &rule.source, *id) == state);
    let mappings = siblings.flat_map(|(id, _)| rule.mappings_from(id));
    mappings.map(|mapping| letters(store, &rule.destination, mapping.destination.unwrap())).collect()
}

fn expect_table(store: &Store) {
    let (tables, count) = match &*store.model {
        "java-arraylist" => ([ARRAY_LIST, ITERATORS], 16),
        "java-hashset" => ([HASH_SET, ITERATORS], 17),
        _ => ([JDBC, ""], 27),
    };
    let mut expected: Vec<&str> =
        tables.iter().flat_map(|table| table.lines().skip(1)).map(str::trim).collect();
    let mut mined: Vec<String> = store.rules.iter().map(|rule| line(store, rule)).collect();
    expected.sort_unstable();
    mined.sort_unstable();
    assert_eq!(mined, expected, "seed {}", store.seed);
    assert_eq!(mined.len(), count);
    for rule in &store.rules {
        assert_eq!(rule.bounds, [Bound::default()], "`{}` needs no sibling", line(store, rule));
        assert!(rule.cause.as_ref().is_none_or(|cause| !cause.possible));
    }
}

fn expect_examples(store: &Store) {
    if store.model == "java-jdbc" {
        execute_query_closes_the_open_result_set_and_creates_another(store);
        a_statement_has_at_most_one_open_result_set(store);
    } else {
        remove_unsyncs_the_other_iterators(store);
    }
    if store.model == "java-hashset" {
        a_duplicate_add_leaves_iterators_in_sync(store);
    }
}

fn execute_query_closes_the_open_result_set_and_creates_another(store: &Store) {
    let rule = rule(store, "executeQuery: T T -> T T T");
    let (callee, new) = (rule.parameters[0], rule.results[0].unwrap());
    let after = rule.mappings_from(callee)[0].destination;
    assert_eq!(*rule.destination.node(new).references, [after]);

    let open = rule.source.find(rule.destination.node(new).class, 1, &[Some(callee)]).unwrap();
    let closed = rule.destination.find(rule.destination.node(new).class, 0, &[after]).unwrap();
    let [mapping] = rule.mappings_from(open) else { panic!("the open result set has one fate") };
    assert_eq!((mapping.destination, mapping.multiplicity), (Some(closed), Multiplicity::One));
    assert!(rule.role_mapping().contains(mapping));
    assert!(rule.destination.node(closed).is_plural());

    // The other statements and their result sets, repeated to two levels, stay as they are.
    let levels = rule.source.nesting_levels();
    let others = rule.object_mapping();
    assert_eq!(others.iter().map(|mapping| levels[mapping.source.index()]).max(), Some(2));
    for mapping in others {
        assert_eq!(
            rule.source.node(mapping.source).state,
            rule.destination.node(mapping.destination.unwrap()).state
        );
    }
}

fn a_statement_has_at_most_one_open_result_set(store: &Store) {
    let graphs = store.rules.iter().flat_map(|rule| [&rule.source, &rule.destination]);
    let open = graphs.flat_map(NestedGraph::siblings).map(|(_, node)| node);
    let open =
        open.filter(|node| store.signature.class(node.class).name == "ResultSet" && node.state.admits(1));
    let mut flags: Vec<Repetition> = open.map(|node| node.repetition).collect();
    flags.sort_unstable();
    flags.dedup();
    assert_eq!(flags, [Repetition::Singular, Repetition::Injective]);
}

fn remove_unsyncs_the_other_iterators(store: &Store) {
    let rule = rule(store, "remove: F TTT -> F TFT");
    assert!(rule.destination.siblings().all(|(_, iterator)| iterator.state.get(0) == Some(false)));
    let expected: &[&str] = if store.model == "java-arraylist" { &["FTF", "FTT"] } else { &["FTT"] };
    assert_eq!(fates(store, rule, "TTT"), expected, "only a list's iterators can lose `mover`");
}

fn a_duplicate_add_leaves_iterators_in_sync(store: &Store) {
    for state in ["TFT", "TTT", "TTF"] {
        assert_eq!(fates(store, rule(store, "add false: F -> F"), state), [state]);
        assert_eq!(fates(store, rule(store, "add true: F -> F"), state), [format!("F{}", &state[1..])]);
    }
}

#[test]
fn the_stores_have_the_papers_rules() {
    ["java-arraylist", "java-hashset", "java-jdbc"].map(built_in_store).iter().for_each(expect_table);
}

#[test]
fn the_stores_show_the_papers_examples() {
    ["java-arraylist", "java-hashset", "java-jdbc"].map(built_in_store).iter().for_each(expect_examples);
}

#[test]
fn each_exception_is_isolated_to_its_cause() {
    let causes = |model| -> Vec<(String, String)> {
        let store = built_in_store(model);
        let failures =
            store.rules.iter().filter(|rule| store.signature.operation(rule.operation).name == "next");
        let failures = failures.filter(|rule| rule.isolated && rule.source.siblings().count() == 0);
        failures
            .map(|rule| (rule.cause.clone().unwrap().code, rule.exception.clone().unwrap().name))
            .collect()
    };
    let pairs = |pairs: [(&str, &str); 2]| pairs.map(|(code, name)| (code.to_owned(), name.to_owned()));
    let collection = pairs([
        ("next-while-not-sync", "ConcurrentModificationException"),
        ("next-while-not-mover", "NoSuchElementException"),
    ]);
    assert_eq!(causes("java-arraylist"), collection);
    assert_eq!(causes("java-hashset"), collection);
    assert_eq!(
        causes("java-jdbc"),
        pairs([
            ("next-while-connection-not-open", "SQLException:XCL16"),
            ("next-while-not-open", "SQLException:XCL16")
        ])
    );
}

#[cfg(feature = "system-tests")]
mod mined_again {
    use dpi_engine::{CombineCallees, Options};
    use dpi_models::Model;

    use super::{Store, built_in_store, expect_examples, expect_table, line};
    use crate::libraries::with_harness;
    use crate::support::repository;

    /// Mines the model once for each edit of its options, in one run of the library.
    fn mine(model: &str, edits: impl Iterator<Item = impl FnOnce(&mut Options)>) -> Vec<Store> {
        let store = built_in_store(model);
        let defaults = Model::open(&repository().join("models").join(model)).unwrap().options();
        with_harness(model, |harness| {
            let stores = edits.map(|edit| {
                let mut options = defaults.clone();
                edit(&mut options);
                let rules = dpi_engine::mine(&store.signature, harness, &options, &mut |_| {}).unwrap().rules;
                Store { seed: options.seed, rules, ..store.clone() }
            });
            stores.collect()
        })
    }

    fn expect_ten_seeds(model: &str) {
        let stores = mine(model, (0..10).map(|seed| move |options: &mut Options| options.seed = seed));
        stores.iter().for_each(expect_table);
        stores.iter().for_each(expect_examples);
        assert_eq!(stores[0].rules, built_in_store(model).rules, "the committed store is out of date");
    }

    #[test]
    fn array_list_has_the_same_rules_for_ten_seeds() {
        expect_ten_seeds("java-arraylist");
    }

    #[test]
    fn hash_set_has_the_same_rules_for_ten_seeds() {
        expect_ten_seeds("java-hashset");
    }

    #[test]
    fn jdbc_has_the_same_rules_for_ten_seeds() {
        expect_ten_seeds("java-jdbc");
    }

    #[test]
    fn combining_jdbc_callees_regardless_says_that_next_always_throws() {
        let always = |options: &mut Options| options.heuristics.combine_callees = CombineCallees::Always;
        let store = mine("java-jdbc", [always].into_iter()).remove(0);
        let coarse =
            store.rules.iter().find(|rule| line(&store, rule) == "next SQLException:XCL16: * * * -> * * F");
        assert!(coarse.unwrap().cause.as_ref().unwrap().possible);
    }
}
