//! Rules as one Graphviz graph, with a cluster for each.

use dpi_engine::rule::Rule;
use dpi_engine::store::Store;
use dpi_engine::wording;

use super::diagram::{Diagram, Panel};
use super::{Selection, Witness, printable, short_code};

pub fn graph(selection: &Selection) -> String {
    let mut lines = vec![
        format!("digraph {} {{", quoted([selection.title()], "")),
        "  graph [rankdir=LR, fontname=Helvetica, labeljust=l];".to_owned(),
        "  node [shape=box, fontname=Helvetica];".to_owned(),
        "  edge [fontname=Helvetica, fontsize=10];".to_owned(),
    ];
    // Graphviz stacks clusters from the bottom up.
    for &(number, rule) in selection.rules.iter().rev() {
        lines.extend(indented(cluster(selection.store, number, rule)));
    }
    lines.join("\n") + "\n}\n"
}

fn cluster(store: &Store, number: usize, rule: &Rule) -> Vec<String> {
    let diagram = Diagram::new(&store.signature, rule);
    let operation = wording::operation(store.signature.operation(rule.operation));
    let heading = [
        short_code(rule).map_or_else(|| operation.clone(), |code| format!("{operation} [{code}]")),
        format!("when {}", wording::condition(store, rule)),
        wording::effect(store, rule),
    ];
    let (before, after) = (format!("r{number}_before"), format!("r{number}_after"));
    let mut body = Side { panel: &diagram.before, id: &before, owners_first: true }.cluster("before");
    body.extend(Side { panel: &diagram.after, id: &after, owners_first: false }.cluster("after"));
    for arrow in &diagram.arrows {
        let target =
            arrow.to.map_or_else(|| format!("r{number}_gone{}", arrow.from), |card| format!("{after}{card}"));
        if arrow.to.is_none() {
            body.push(format!("{target} [shape=plaintext, label=\"consumed\"];"));
        }
        let colour = if arrow.is_cast { "blue" } else { "gray40" };
        let style = format!("style=dotted, color={colour}, fontcolor={colour}, label={}", arrow.multiplicity);
        body.push(format!("{before}{} -> {target} [{style}];", arrow.from));
    }
    let witness = quoted(Witness::of(store, rule).lines(), "\\l");
    body.push(format!("r{number}_witness [shape=note, fontname=Courier, fontsize=11, label={witness}];"));
    body.extend(
        diagram.after.children(None).map(|root| format!("{after}{root} -> r{number}_witness [style=invis];")),
    );
    subgraph(&format!("r{number}"), &format!("label={}", quoted(heading, "\\l")), body)
}

/// One of a rule's two graphs. They mirror each other, so that the mappings have the shortest way.
struct Side<'a> {
    panel: &'a Panel,
    id: &'a str,
    owners_first: bool,
}

impl Side<'_> {
    fn cluster(&self, label: &str) -> Vec<String> {
        let id = self.id;
        let mut body: Vec<String> = self.panel.children(None).flat_map(|root| self.subtree(root)).collect();
        for (index, card) in self.panel.0.iter().enumerate() {
            body.extend(card.references.iter().map(|(name, owner)| {
                let name = quoted([name.clone()], "");
                if self.owners_first {
                    format!("{id}{owner} -> {id}{index} [dir=back, label={name}];")
                } else {
                    format!("{id}{index} -> {id}{owner} [label={name}];")
                }
            }));
        }
        subgraph(id, &format!("label={label}; color=gray70"), body)
    }

    fn subtree(&self, index: usize) -> Vec<String> {
        let (card, id) = (&self.panel.0[index], format!("{}{index}", self.id));
        let note = Some(card.note()).filter(|note| !note.is_empty()).map(|note| format!("«{note}»"));
        let facts = card.facts.iter().map(|fact| fact.text.clone());
        let label = quoted(note.into_iter().chain([card.class.clone()]).chain(facts), "\\n");
        let emphasis = if card.roles.is_empty() { "" } else { ", penwidth=2" };
        let mut lines = vec![format!("{id} [label={label}{emphasis}];")];
        lines.extend(self.panel.children(Some(index)).flat_map(|child| self.subtree(child)));
        if card.starred {
            subgraph(&id, "label=\"*\"; labeljust=r; style=dashed; color=black", lines)
        } else {
            lines
        }
    }
}

fn subgraph(id: &str, attributes: &str, body: Vec<String>) -> Vec<String> {
    let opening = [format!("subgraph cluster_{id} {{"), format!("  {attributes};")];
    opening.into_iter().chain(indented(body)).chain(["}".to_owned()]).collect()
}

fn indented(lines: Vec<String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("  {line}"))
}

/// A string whose lines each end in `ending`. Graphviz reads entities even in a plain label.
fn quoted(lines: impl IntoIterator<Item = String>, ending: &str) -> String {
    let escaped = |line: String| {
        printable(&line).replace('&', "&amp;").replace('\\', "\\\\").replace('"', "\\\"") + ending
    };
    format!("\"{}\"", lines.into_iter().map(escaped).collect::<String>())
}
