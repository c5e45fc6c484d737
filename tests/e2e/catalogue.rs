//! docs/catalogue.md is generated from the built-in stores, and is current.

use std::fs;

use serde_json::Value;

use crate::support::{Project, repository};

const REGENERATE: &str = "DPI_UPDATE=1 cargo test -p dpi --test e2e catalogue";

#[test]
fn the_catalogue_is_current() {
    let file = repository().join("docs/catalogue.md");
    let expected = catalogue(&built_in_models());
    if std::env::var_os("DPI_UPDATE").is_some() {
        fs::write(&file, &expected).unwrap();
    }
    let committed = fs::read_to_string(&file).unwrap().replace("\r\n", "\n");
    assert!(committed == expected, "docs/catalogue.md is out of date; run `{REGENERATE}`");
}

/// `dpi rules --format json` for each.
fn built_in_models() -> Vec<Value> {
    let project = Project::empty();
    let listing = project.run(&["models"]).expect_status(0).stdout;
    let names = listing.lines().skip(1).filter_map(|row| row.split(' ').next());
    names.map(|name| project.run(&["rules", name, "--format", "json"]).expect_status(0).json()).collect()
}

fn catalogue(models: &[Value]) -> String {
    let mut page = format!(
        "# Catalogue\n\n\
         Every way in which a call of a built-in model can fail, each with the shortest run in which it did.\n\
         `dpi explain CODE` prints one entry, and [`dpi rules`](rules.md) the successes too.\n\n\
         This page is generated from the stores by `{REGENERATE}`.\n\n\
         | Model | Covers | Mined from | Rules | Codes |\n|---|---|---|---|---|\n"
    );
    for model in models {
        let (name, library) = (text(&model["model"]), &model["library"]);
        let (covers, source) =
            (prose(&summary(name)), format!("{} {}", prose(&library["name"]), prose(&library["version"])));
        let (rules, failures) = (model["rules"].as_array().unwrap().len(), failures(model).len());
        page += &format!("| [{name}](#{name}) | {covers} | {source} | {rules} | {failures} |\n");
    }
    for model in models {
        page += &format!("\n## {}\n", text(&model["model"]));
        page.extend(failures(model).into_iter().map(entry));
    }
    page
}

/// The line that the model's description has on what it covers.
fn summary(name: &str) -> Value {
    let description = fs::read_to_string(repository().join("models").join(name).join("model.toml")).unwrap();
    toml::from_str::<Value>(&description).unwrap()["summary"].take()
}

/// The exception rules, those that share a code together.
fn failures(model: &Value) -> Vec<Vec<&Value>> {
    let mut groups: Vec<Vec<&Value>> = Vec::new();
    for rule in model["rules"].as_array().unwrap().iter().filter(|rule| !rule["code"].is_null()) {
        match groups.iter_mut().find(|group| group[0]["code"] == rule["code"]) {
            Some(group) => group.push(rule),
            None => groups.push(vec![rule]),
        }
    }
    groups
}

/// The rule with the shortest witness speaks for its code.
fn entry(rules: Vec<&Value>) -> String {
    let rule = rules.into_iter().min_by_key(|rule| text(&rule["witness"]["text"]).lines().count()).unwrap();
    let hazard = if rule["hazard"] == true { " (hazard)" } else { "" };
    let language = if rule["witness"]["language"] == "rust" { "rust" } else { "text" };
    let (code, operation, witness) =
        (text(&rule["code"]), text(&rule["operation"]), text(&rule["witness"]["text"]));
    let (condition, effect) = (prose(&rule["condition"]), prose(&rule["effect"]));
    format!(
        "\n### `{code}`{hazard}\n\nWhen {condition}, `{operation}` {effect}.\n\n```{language}\n{witness}\n```\n"
    )
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// A model's words, with nothing left that Markdown would act on.
fn prose(value: &Value) -> String {
    let escape =
        |letter: char| if r"\`*_<>[]|&~".contains(letter) { format!("\\{letter}") } else { letter.into() };
    text(value).chars().map(escape).collect()
}
