//! Hover: the state at a modelled call or a variable, and what one of the user's functions acquires or needs.

use std::ops::Range;

use dpi_checker::analysis::Inspected;
use dpi_checker::report::{CallInsight, RuleInsight};
use tower_lsp::lsp_types::{Hover, HoverContents, Position};

use super::extensions::show_rule_link;
use super::markup::Markup;
use super::snapshot::Snapshot;

pub fn hover(snapshot: &Snapshot, position: Position) -> Option<Hover> {
    let (path, text) = (&snapshot.path, snapshot.document.text.to_shared());
    let offset = snapshot.document.text.offset(position);
    // Each question to the inspector interprets a function, and the pointer mostly rests on nothing.
    let rest = Some(&text[offset..]).filter(|rest| rest.starts_with(|first: char| !first.is_whitespace()))?;
    let mut markup = Markup::new(snapshot.abilities.markdown);
    let around = snapshot.inspector.function_at(path, &text, offset);
    let range = match around.and_then(|around| in_function(snapshot, &around, offset, &mut markup)) {
        Some(range) => range,
        None if !may_name_a_function(rest) => return None,
        None => {
            let (range, named) = snapshot.inspector.function_named_at(path, &text, offset)?;
            function(&named, &mut markup).then_some(range)?
        }
    };
    Some(Hover {
        contents: HoverContents::Markup(markup.finish()),
        range: Some(snapshot.document.text.range(&range)),
    })
}

/// Whether arguments, parameters or generics follow the word that a text starts in.
fn may_name_a_function(text: &str) -> bool {
    let after =
        text.trim_start_matches(|letter: char| letter.is_alphanumeric() || letter == '_').trim_start();
    after.starts_with(['(', '<']) || after.starts_with("::<")
}

/// Describes the narrowest call or variable at the offset, and returns its range.
fn in_function(
    snapshot: &Snapshot,
    around: &Inspected,
    offset: usize,
    markup: &mut Markup,
) -> Option<Range<usize>> {
    let Inspected { function, inspection } = around;
    let range_of = |span| function.location.at(span).range;
    let calls = inspection.calls.iter().map(|call| call.span);
    let variables = inspection.variables.iter().filter(|variable| !variable.state.is_empty());
    let span = (calls.chain(variables.clone().map(|variable| variable.span)))
        .filter(|&span| range_of(span).contains(&offset))
        .min_by_key(|&span| range_of(span).len())?;

    let mut calls = inspection.calls.iter().filter(|call| call.span == span).peekable();
    if calls.peek().is_none() {
        let state = variables.filter(|variable| variable.span == span).flat_map(|variable| &variable.state);
        list(markup, "State here", state);
    }
    calls.for_each(|insight| call(snapshot, insight, markup));
    Some(range_of(span))
}

fn call(snapshot: &Snapshot, call: &CallInsight, markup: &mut Markup) {
    markup.paragraph(&format!("`{}`, as mined in {}", call.operation, call.model));
    list(markup, "State before the call", &call.state);
    rules(snapshot, markup, "Rules that apply here", call.applicable.iter());
    let others = call.failures.iter().filter(|rule| !call.applicable.contains(rule));
    let heading = if others.clone().count() < call.failures.len() { "It also fails" } else { "It fails" };
    rules(snapshot, markup, heading, others);
    if call.failures.is_empty() {
        markup.paragraph("It was not seen to fail in any state.");
    }
}

fn rules<'a>(
    snapshot: &Snapshot,
    markup: &mut Markup,
    heading: &str,
    rules: impl Iterator<Item = &'a RuleInsight>,
) {
    let mut shown = Vec::new();
    for rule in rules {
        if shown.contains(&rule) {
            continue;
        }
        if shown.is_empty() {
            markup.heading(heading);
        }
        shown.push(rule);
        markup.item(&match rule.condition.as_str() {
            "" => format!("It {}", rule.effect),
            condition => format!("When {condition}, it {}", rule.effect),
        });
        if let Some(code) = &rule.code {
            markup.code(
                code,
                snapshot.abilities.shows_rules.then(|| show_rule_link(code, &snapshot.document.uri)),
            );
        }
    }
}

/// Whether there was anything to say.
fn function(named: &Inspected, markup: &mut Markup) -> bool {
    list(markup, &format!("What `{}` acquires or needs", named.function.name), &named.inspection.effects);
    !named.inspection.effects.is_empty()
}

fn list<'a>(markup: &mut Markup, heading: &str, sentences: impl IntoIterator<Item = &'a String>) {
    for (index, sentence) in sentences.into_iter().enumerate() {
        if index == 0 {
            markup.heading(heading);
        }
        markup.item(sentence);
    }
}
