//! Text, JSON, SARIF and workflow commands.

use serde_json::{Value, json};

use crate::samples::{BORROW, CALLEE, CALLER, DOUBLE_BORROW, RELOCK};
use crate::support::{Project, Run, dpi};

fn across_files() -> Project {
    Project::package(&[("src/lib.rs", CALLER), ("src/outbox.rs", CALLEE)])
}

#[test]
fn text_marks_the_place_that_holds_and_the_places_that_conflict() {
    let text = across_files().run(&["check"]).expect_status(1).stdout;
    let expected = [
        &format!("error[{RELOCK}]: `outbox.flush()` "),
        "--> src/lib.rs:5:12\n",
        "4 |     let pending = outbox.queue.lock().unwrap();\n  |                                ---- ",
        "5 |     outbox.flush();\n  |            ^^^^^ ",
        "::: src/outbox.rs:9:20\n",
        "9 |         self.queue.lock().unwrap().clear();\n  |                    ---- ",
        "= help: ",
    ];
    let mut rest = text.as_str();
    for part in expected {
        rest = rest.split_once(part).unwrap_or_else(|| panic!("no {part:?} in its place in:\n{text}")).1;
    }
}

#[test]
fn colour_is_for_terminals_and_yields_to_no_color() {
    let project = across_files();
    let is_coloured = |variables: &[(&str, &str)]| {
        let run = Run::of(dpi().current_dir(project.root()).arg("check").envs(variables.iter().copied()));
        run.stdout.contains('\x1b')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&[("CLICOLOR_FORCE", "1")]));
    assert!(!is_coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn json_counts_columns_in_characters() {
    let text = DOUBLE_BORROW.replace("    queue.borrow_mut", "\t/*🦀é*/queue.borrow_mut");
    let findings = Project::package(&[("src/main.rs", &text)]).run(&["check", "--format", "json"]).json();
    let [finding] = &findings.as_array().unwrap()[..] else { panic!("{findings:#}") };
    let fields =
        |object: &Value, names: &[&str]| Value::from_iter(names.iter().map(|&name| object[name].clone()));
    assert_eq!(
        fields(finding, &["file", "line", "column", "end_line", "end_column", "severity", "code"]),
        json!(["src/main.rs", 6, 14, 6, 24, "error", BORROW])
    );
    assert_eq!(fields(&finding["related"][0], &["file", "line", "column"]), json!(["src/main.rs", 5, 23]));
    assert!(finding["message"].as_str().unwrap().starts_with("`queue.borrow_mut()` panics"), "{finding:#}");
}

#[test]
#[cfg(unix)]
fn a_file_name_cannot_end_a_workflow_command_or_a_uri() {
    let project = Project::empty();
    project.write("a,b%\n::error::é x.rs", DOUBLE_BORROW);
    let arguments = |format| ["check", "a,b%\n::error::é x.rs", "--format", format];
    let commands = project.run(&arguments("github")).expect_status(1).stdout;
    let start = format!(
        "::error file=a%2Cb%25%0A%3A%3Aerror%3A%3Aé x.rs,line=6,endLine=6,col=11,endColumn=21,title={BORROW}::"
    );
    assert!(commands.starts_with(&start) && commands.lines().count() == 1, "{commands}");

    let log = project.run(&arguments("sarif")).json();
    let artifact = &log["runs"][0]["results"][0]["locations"][0]["physicalLocation"]["artifactLocation"];
    assert_eq!(artifact["uri"], "a%2Cb%25%0A%3A%3Aerror%3A%3A%C3%A9%20x.rs");
}

#[test]
fn sarif_has_the_rule_and_the_flow_to_the_failing_call() {
    let log = across_files().run(&["check", "--format", "sarif"]).expect_status(1).json();
    let (rule, result) = (&log["runs"][0]["tool"]["driver"]["rules"][0], &log["runs"][0]["results"][0]);
    assert_eq!([&rule["id"], &result["ruleId"], &result["level"]], [RELOCK, RELOCK, "error"]);
    assert!(rule["shortDescription"]["text"].as_str().unwrap().contains("Mutex::lock"), "{rule:#}");
    let flow = result["codeFlows"][0]["threadFlows"][0]["locations"].as_array().unwrap().iter().map(|step| {
        let place = &step["location"]["physicalLocation"];
        json!([place["artifactLocation"]["uri"], place["region"]["startLine"], step["nestingLevel"]])
    });
    assert_eq!(
        Value::from_iter(flow),
        json!([["src/lib.rs", 4, 0], ["src/lib.rs", 5, 0], ["src/outbox.rs", 9, 1]])
    );
}

/// The schema is the one that the crate serde-sarif ships, which cargo fetches and nothing builds.
#[test]
#[cfg(feature = "system-tests")]
fn sarif_is_valid_by_the_published_schema() {
    let manifest = crate::support::manifest("schema") + "[dependencies]\nserde-sarif = \"=0.8.0\"\n";
    let fetcher = Project::package(&[("Cargo.toml", &manifest), ("src/lib.rs", "")]);
    let mut cargo = std::process::Command::new(env!("CARGO"));
    let metadata = Run::of(cargo.current_dir(fetcher.root()).args(["metadata", "--format-version", "1"]));
    let metadata = metadata.expect_status(0).json();
    let package =
        metadata["packages"].as_array().unwrap().iter().find(|package| package["name"] == "serde-sarif");
    let schema = std::path::Path::new(package.unwrap()["manifest_path"].as_str().unwrap())
        .with_file_name("src/schema.json");

    let (mut schemas, mut compiler) = (boon::Schemas::new(), boon::Compiler::new());
    compiler.enable_format_assertions();
    let schema = compiler.compile(schema.to_str().unwrap(), &mut schemas).unwrap();

    let project = across_files();
    project.write(
        "src/bin/é x.rs",
        format!("{DOUBLE_BORROW}// dpi: allow(x)\nfn broken(c: &RefCell<u8>) {{ c. }}"),
    );
    for (project, results) in [(project, 3), (Project::empty(), 0)] {
        let mut log = project.run(&["check", "--format", "sarif"]).json();
        assert_eq!(log["runs"][0]["results"].as_array().unwrap().len(), results);
        schemas.validate(&log, schema).unwrap_or_else(|error| panic!("{error:#}"));
        log["runs"][0]["columnKind"] = json!("bytes");
        assert!(schemas.validate(&log, schema).is_err(), "the schema accepts anything");
    }
}
