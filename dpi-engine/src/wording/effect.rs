//! What a call does under a rule: how it ends, and what becomes of the objects around it.

use super::{definite, distinct, indefinite, list, phrases};
use crate::harness::{Exception, ExceptionKind};
use crate::nested::{NestedGraph, Node, NodeId, Valuation};
use crate::rule::Rule;
use crate::signature::{ClassId, Predicate, Signature};
use crate::store::Store;

const SUCCEEDS: &str = "succeeds";

/// "panics: RefCell already borrowed", "returns a Ref; the RefCell becomes borrowed".
pub fn effect(store: &Store, rule: &Rule) -> String {
    let signature = &store.signature;
    let (mut consumed, mut changed) = (Vec::new(), Vec::new());
    for (id, node) in rule.source.nodes().take(rule.source.pinned()) {
        let subject = definite(signature, &rule.source, &rule.parameters, id);
        match rule.mappings_from(id).first().map(|mapping| mapping.destination) {
            Some(Some(after)) => {
                let words = changes(signature, node, rule.destination.node(after).state);
                changed.extend(becoming(&subject, &words, ["becomes", "is no longer"], "and"));
            }
            Some(None) if rule.parameters.contains(&id) => consumed.push(subject),
            Some(None) => changed.push(format!("{subject} is gone")),
            None => {}
        }
    }
    let mut opening = ending(signature, rule);
    if !consumed.is_empty() {
        let consumes = format!("consumes {}", list(&consumed, "and"));
        opening = if opening == SUCCEEDS { consumes } else { format!("{consumes} and {opening}") };
    }
    if let Some(message) = rule.exception.as_ref().and_then(message) {
        opening = format!("{opening}: {message}");
    }
    let crowds = distinct(rule.source.siblings().map(|(_, node)| Crowd::of(rule, node)));
    let others = crowds.iter().flat_map(|crowd| crowd.changes(signature, rule, &crowds));
    [opening].into_iter().chain(changed).chain(others).collect::<Vec<_>>().join("; ")
}

/// "panics", "returns a Ref".
pub(super) fn ending(signature: &Signature, rule: &Rule) -> String {
    let Some(exception) = &rule.exception else { return success(signature, rule) };
    let name = &exception.name;
    let (verb, rest) = match exception.kind {
        ExceptionKind::Panic if name.starts_with("panic") => ("panic", String::new()),
        ExceptionKind::Panic => ("throw", format!(" {name}")),
        ExceptionKind::Abort => ("abort", " the process".to_owned()),
        ExceptionKind::Blocks => ("block", String::new()),
        ExceptionKind::Error | ExceptionKind::Nothing => ("return", format!(" {name}")),
        ExceptionKind::WrongElement => ("use", " the wrong element".to_owned()),
    };
    let possible = rule.cause.as_ref().is_some_and(|cause| cause.possible);
    if possible { format!("may {verb}{rest}") } else { format!("{verb}s{rest}") }
}

/// The first line of what the library said, if that adds to the exception's name.
fn message(exception: &Exception) -> Option<&str> {
    let line = exception.message.lines().next()?.trim().trim_end_matches('.');
    let adds = !line.is_empty() && !exception.name.contains(line);
    (adds && !matches!(exception.kind, ExceptionKind::Blocks | ExceptionKind::Nothing)).then_some(line)
}

fn success(signature: &Signature, rule: &Rule) -> String {
    let handles = handles(rule).into_iter().filter_map(|result| rule.results[result]);
    let mut values: Vec<String> = rule.returned.iter().cloned().collect();
    for name in handles.map(|node| &signature.class(rule.destination.node(node).class).name) {
        let is_second = values.contains(&indefinite(name));
        values.push(if is_second { format!("another {name}") } else { indefinite(name) });
    }
    if values.is_empty() { SUCCEEDS.to_owned() } else { format!("returns {}", list(&values, "and")) }
}

/// The results that a client gets hold of: those that no other result references.
pub(crate) fn handles(rule: &Rule) -> Vec<usize> {
    let created = || rule.results.iter().enumerate().filter_map(|(result, &node)| Some((result, node?)));
    let is_hidden =
        |node| created().any(|(_, other)| rule.destination.node(other).references.contains(&Some(node)));
    created().filter(|&(_, node)| !is_hidden(node)).map(|(result, _)| result).collect()
}

/// The words for the predicates that `after` sets to a value that they may not have had.
fn changes<'a>(signature: &'a Signature, node: &Node, after: Valuation) -> Vec<&'a str> {
    let predicates = signature.class(node.class).predicates.iter().enumerate();
    let set = predicates.filter_map(|(index, predicate)| Some((index, predicate, after.get(index)?)));
    phrases(
        set.filter(|&(index, _, value)| node.state.get(index) != Some(value))
            .map(|(_, predicate, value)| (predicate, value)),
    )
}

/// "it becomes shared and is no longer empty", with the verbs for gaining a property and for losing one.
fn becoming(subject: &str, words: &[&str], [gain, loss]: [&str; 2], conjunction: &str) -> Option<String> {
    let gained: Vec<&str> = words.iter().copied().filter(|words| !words.starts_with("not ")).collect();
    let lost: Vec<&str> = words.iter().filter_map(|words| words.strip_prefix("not ")).collect();
    let parts = [(gain, list(&gained, conjunction)), (loss, list(&lost, "or"))];
    let parts =
        parts.iter().filter(|(_, words)| !words.is_empty()).map(|(verb, words)| format!("{verb} {words}"));
    let predicate = list(&parts.collect::<Vec<_>>(), conjunction);
    (!predicate.is_empty()).then(|| format!("{subject} {predicate}"))
}

/// The bystanders of one class that reference the same of the call's own objects.
#[derive(PartialEq)]
struct Crowd {
    class: ClassId,
    /// For each reference, its target if that is pinned.
    owners: Vec<Option<NodeId>>,
}

impl Crowd {
    fn of(rule: &Rule, node: &Node) -> Self {
        let owners =
            node.references.iter().map(|target| target.filter(|&target| rule.source.is_pinned(target)));
        Self { class: node.class, owners: owners.collect() }
    }

    /// What happens to all of them, and what may happen to some.
    fn changes(&self, signature: &Signature, rule: &Rule, crowds: &[Self]) -> Vec<String> {
        let (mut possible, mut afterwards, mut vanishing) = (Vec::new(), Vec::new(), false);
        for (id, node) in rule.source.siblings().filter(|(_, node)| Self::of(rule, node) == *self) {
            for mapping in rule.mappings_from(id) {
                let after = mapping.destination.map(|after| rule.destination.node(after).state);
                vanishing |= after.is_none();
                possible.extend(after.iter().flat_map(|&after| changes(signature, node, after)));
                afterwards.extend(after);
            }
        }
        // An isolated rule does not list the objects that it leaves alone.
        let common = afterwards.iter().copied().reduce(Valuation::join).filter(|_| !rule.isolated);
        let predicates = signature.class(self.class).predicates.iter().enumerate();
        let true_of_all =
            phrases(predicates.filter_map(|(index, predicate)| Some((predicate, common?.get(index)?))));
        let (certain, mut uncertain): (Vec<&str>, Vec<&str>) =
            distinct(possible).into_iter().partition(|words| true_of_all.contains(words));
        // Of a predicate that may go either way, one way says enough.
        let two_way = |predicate: &&Predicate| uncertain.contains(&predicate.when_true.as_str());
        let reversals = signature.class(self.class).predicates.iter().filter(two_way);
        let reversals: Vec<&str> = reversals.map(|predicate| predicate.when_false.as_str()).collect();
        uncertain.retain(|words| !reversals.contains(words));
        let [every, some] = self.subjects(signature, rule, crowds);
        let gone =
            if afterwards.is_empty() { format!("{every} is gone") } else { format!("{some} may be gone") };
        let clauses = [
            becoming(&every, &certain, ["becomes", "stops being"], "and"),
            becoming(&some, &uncertain, ["may become", "may stop being"], "or"),
            vanishing.then_some(gone),
        ];
        clauses.into_iter().flatten().collect()
    }

    /// "every other Key" and "another Key", with what tells them from the other crowds of their class.
    fn subjects(&self, signature: &Signature, rule: &Rule, crowds: &[Self]) -> [String; 2] {
        let class = signature.class(self.class);
        let peers = || crowds.iter().filter(|other| other.class == self.class);
        let telling = (0..self.owners.len())
            .rfind(|&index| peers().any(|other| other.owners[index] != self.owners[index]));
        let relation = telling.map_or_else(String::new, |index| {
            let reference = &class.references[index];
            let owner = self.owners[index].map_or_else(
                || format!("another {}", signature.class(reference.target).name),
                |owner| definite(signature, &rule.source, &rule.parameters, owner),
            );
            format!(" that {} {owner}", reference.verb)
        });
        let noun = format!("{}{relation}", class.name);
        let has_own = |graph: &NestedGraph| {
            graph.nodes().take(graph.pinned()).any(|(_, node)| node.class == self.class)
        };
        if has_own(&rule.source) || has_own(&rule.destination) {
            [format!("every other {noun}"), format!("another {noun}")]
        } else {
            [format!("every {noun}"), indefinite(&noun)]
        }
    }
}
