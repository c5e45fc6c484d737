//! Rules as one web page, which loads nothing and runs nothing.

use dpi_engine::rule::Rule;
use dpi_engine::store::Store;
use dpi_engine::wording;

use super::diagram::Diagram;
use super::{Selection, Witness, caveats, printable, short_code, svg};

const STYLE: &str = include_str!("page.css");
const LEGEND: &str = include_str!("legend.html");

pub fn page(selection: &Selection) -> String {
    let title = escape(&selection.title());
    let provenance = escape(&selection.provenance());
    let (mut links, mut sections) = (String::new(), String::new());
    for (operation, rules) in selection.by_operation() {
        let (name, first) = (escape(&wording::operation(operation)), rules[0].0);
        let actor = if operation.environment { " <small>done by the environment</small>" } else { "" };
        links += &format!("<a href=\"#operation-{first}\">{name}</a>\n");
        sections += &format!("<h2 id=\"operation-{first}\">{name}{actor}</h2>\n");
        sections.extend(rules.iter().map(|&(number, rule)| article(selection.store, number, rule)));
    }
    let body = match selection.code {
        Some(_) => format!("{sections}{LEGEND}"),
        None => format!("<nav>\n{links}</nav>\n{LEGEND}{sections}"),
    };
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p class="provenance">{provenance}.</p>
{body}</body>
</html>
"#
    )
}

fn article(store: &Store, number: usize, rule: &Rule) -> String {
    let (class, heading) = match short_code(rule) {
        Some(code) => ("failure", format!("rule {number}: {}", escape(code))),
        None => ("success", format!("rule {number}")),
    };
    let (condition, effect) =
        (escape(&wording::condition(store, rule)), escape(&wording::effect(store, rule)));
    let caveats: String =
        caveats(rule).iter().map(|caveat| format!("<p class=\"caveat\">{caveat}</p>\n")).collect();
    let picture = svg::picture(&Diagram::new(&store.signature, rule), &wording::summary(store, rule));
    let witness = Witness::of(store, rule).lines().map(|line| escape(&line)).collect::<Vec<_>>().join("\n");
    format!(
        r#"<article class="{class}" id="rule-{number}">
<h3>{heading}</h3>
<p>When {condition}, the call <strong>{effect}</strong>.</p>
{caveats}<div class="evidence">
{picture}
<figure><figcaption>witness</figcaption><pre>{witness}</pre></figure>
</div>
</article>
"#
    )
}

/// For an element's content or a quoted attribute, in HTML or SVG.
pub(super) fn escape(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
