//! Rules in the words of the library's user: when a call ends in a certain way, and what it then does.
//!
//! Every phrase is built from the model's own words for its classes, predicates and references.
//! The result is plain text.

mod condition;
mod effect;

pub use self::condition::condition;
pub use self::effect::effect;
pub(crate) use self::effect::handles;
use crate::nested::{NestedGraph, NodeId, Valuation};
use crate::rule::Rule;
use crate::signature::{Class, Operation, Predicate, Signature};
use crate::store::Store;

/// `RefCell::borrow_mut`.
pub fn operation(operation: &Operation) -> String {
    format!("{}::{}", operation.owner, operation.name)
}

/// The rule in one line: "`RefCell::borrow_mut` panics when the RefCell is borrowed".
pub fn summary(store: &Store, rule: &Rule) -> String {
    let name = operation(store.signature.operation(rule.operation));
    format!("`{name}` {} when {}", effect::ending(&store.signature, rule), condition(store, rule))
}

/// The known predicates, each completing "it is …". That a hazard is absent goes without saying.
pub fn state(class: &Class, state: Valuation) -> Vec<String> {
    let known = class
        .predicates
        .iter()
        .enumerate()
        .filter_map(|(index, predicate)| Some((predicate, state.get(index)?)));
    let worth_saying = known.filter(|&(predicate, value)| value || !predicate.hazard);
    phrases(worth_saying).into_iter().map(str::to_owned).collect()
}

/// The words for predicates with these values. Two that a model words alike are said once.
fn phrases<'a>(values: impl Iterator<Item = (&'a Predicate, bool)>) -> Vec<&'a str> {
    let all =
        values.map(|(predicate, value)| if value { &predicate.when_true } else { &predicate.when_false });
    let mut phrases = distinct(all.map(String::as_str).filter(|phrase| !phrase.is_empty()));
    // In "not a and b", the negation would seem to cover both.
    phrases.sort_by_key(|phrase| phrase.starts_with("not "));
    phrases
}

/// In the order of first appearance.
fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

/// "a, b and c".
fn list(items: &[impl AsRef<str>], conjunction: &str) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// "a Guard", "an Entry", "an RwLock".
fn indefinite(name: &str) -> String {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    // An abbreviation is read letter by letter, and the names of these letters start with a vowel.
    let second_is_consonant = name.chars().nth(1).is_some_and(|letter| !"aeiouyhlr".contains(letter));
    let spelt = starts(&["F", "H", "L", "M", "N", "R", "X"]) && second_is_consonant;
    let vowel = starts(&["A", "E", "I", "O", "U", "a", "e", "i", "o", "u"]) && !starts(&["Uni", "Us", "One"]);
    format!("{} {name}", if spelt || vowel { "an" } else { "a" })
}

/// "the RefCell" for a pinned node, or "the second Key" if the call has several.
fn definite(signature: &Signature, graph: &NestedGraph, roles: &[NodeId], node: NodeId) -> String {
    let class = graph.node(node).class;
    let pinned = graph.nodes().take(graph.pinned()).map(|(id, _)| id);
    let peers = distinct(roles.iter().copied().chain(pinned).filter(|&id| graph.node(id).class == class));
    let rank = peers.iter().position(|&id| id == node).filter(|_| peers.len() > 1);
    let ordinal = rank.map_or("", |rank| ["first ", "second ", "third "].get(rank).unwrap_or(&"further "));
    format!("the {ordinal}{}", signature.class(class).name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_article_follows_the_sound() {
        let names =
            ["Ref", "Rc", "RwLock", "Entry", "Statement", "MutexGuard", "UnboundedSender", "OneShot", "Flag"];
        let articles: Vec<_> = names.iter().map(|name| indefinite(name).replace(name, "")).collect();
        assert_eq!(articles, ["a ", "an ", "an ", "an ", "a ", "a ", "an ", "a ", "a "]);
    }

    #[test]
    fn lists_read_as_prose() {
        assert_eq!(list(&["a"], "or"), "a");
        assert_eq!(list(&["a", "b", "c"], "and"), "a, b and c");
    }
}
