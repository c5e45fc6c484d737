//! `dpi models`, `dpi rules`, `dpi explain` and `dpi simulate`.

use std::fs::File;

use crate::libraries::built_in_store;
use crate::support::{Project, Run, dpi, repository};

const MODEL: &str = "std-refcell";
const CODE: &str = "std-refcell/borrow_mut-while-shared";
const TRACE: &str = "c = RefCell.new() # ok\nr = c.borrow() # ok\nc.borrow_mut() # panic\n\n\
                     c = RefCell.new() # ok\nc.borrow_mut() # ok\n";

fn output(project: &Project, arguments: &[&str]) -> String {
    project.run(arguments).expect_status(0).stdout
}

#[test]
fn models_lists_the_built_in_stores_and_a_project_s_own() {
    let project = Project::package(&[]);
    let mut own = built_in_store(MODEL);
    let rules = own.rules.len().to_string();
    own.model = "our-cell".to_owned();
    project.write(".dpi/our-cell.json", own.to_json());
    let listing = output(&project, &["models"]);
    let row = |name| listing.lines().find(|row| row.split(' ').next() == Some(name)).unwrap();
    assert!(row(MODEL).ends_with("built in") && row(MODEL).split(' ').any(|cell| cell == rules), "{listing}");
    assert!(row("our-cell").ends_with(".dpi/our-cell.json"), "{listing}");
    project.run(&["explain", "borrow_mut-while-shared"]).expect_error(&["several models", CODE, "our-cell/"]);
}

#[test]
fn a_model_is_a_name_a_folder_or_a_store() {
    let project = Project::empty();
    let by_name = output(&project, &["rules", MODEL]);
    assert!(by_name.contains("RefCell::borrow_mut\n"), "{by_name}");
    assert!(
        by_name.contains("  when the RefCell is borrowed  [borrow_mut-while-shared]\n      panics: "),
        "{by_name}"
    );
    let folder = repository().join("models").join(MODEL);
    for path in [folder.join("store.json"), folder] {
        assert_eq!(output(&project, &["rules", path.to_str().unwrap()]), by_name);
    }
}

#[test]
fn a_model_that_cannot_be_had_is_an_error() {
    let project = Project::empty();
    project.write("unmined/model.toml", "");
    project.write("broken.json", "{");
    project.run(&["rules", "std-refcel"]).expect_error(&["did you mean `std-refcell`"]);
    project.run(&["rules", "unmined"]).expect_error(&["unmined", "`dpi mine`"]);
    project.run(&["rules", "broken.json"]).expect_error(&["broken.json", "corrupt"]);
    project.run(&["rules", "missing.json"]).expect_error(&["missing.json"]);
    project
        .run(&["rules", MODEL, "--code", "borow_mut-while-shared"])
        .expect_error(&["did you mean `borrow_mut-"]);
    project.run(&["explain", "std-refcell/nothing"]).expect_error(&["no rule `std-refcell/nothing`"]);
}

#[test]
fn json_gives_a_rule_by_names() {
    let document =
        Project::empty().run(&["rules", MODEL, "--code", CODE, "--format", "json"]).expect_status(0).json();
    let [rule] = &document["rules"].as_array().unwrap()[..] else { panic!("{document}") };
    assert_eq!((&rule["code"], &rule["operation"]), (&CODE.into(), &"RefCell::borrow_mut".into()));
    assert_eq!(rule["exception"]["kind"], "panic");
    let cell = &rule["source"][0];
    assert_eq!((&cell["roles"][0], &cell["predicates"]["shared"]), (&"callee".into(), &true.into()));
    assert_eq!(rule["witness"]["language"], "rust");
}

#[test]
fn every_rule_has_a_picture() {
    let project = Project::empty();
    let rules = built_in_store(MODEL).rules.len();
    let page = output(&project, &["rules", MODEL, "--format", "html"]);
    assert_eq!((page.matches("<svg ").count(), page.matches("<pre>").count()), (rules, rules));
    for mark in [
        r#"class="star""#,
        r#"class="mapping cast""#,
        ">callee<",
        ">new<",
        ">many<",
        ">at least 1<",
        ">consumed<",
    ] {
        assert!(page.contains(mark), "no {mark}");
    }
    assert!(["<script", "src=", "url(", "http://", "https://"].iter().all(|outside| !page.contains(outside)));
    assert_eq!(
        output(&project, &["rules", MODEL, "--code", CODE, "--format", "html"]).matches("<svg ").count(),
        1
    );
    let graph = output(&project, &["rules", MODEL, "--format", "dot"]);
    assert_eq!(graph.matches("[shape=note").count(), rules);
    assert!(graph.contains("style=dotted") && graph.contains("label=\"*\""));
}

#[test]
fn a_model_s_words_stay_text() {
    const WORD: &str = "</svg><b>&lt;\"\\N\u{1b}[31m\n";
    let mut store = built_in_store(MODEL);
    store.model += WORD;
    store.library.name += WORD;
    for class in &mut store.signature.classes {
        class.name += WORD;
        class.predicates.iter_mut().for_each(|predicate| predicate.when_true += WORD);
        class.references.iter_mut().for_each(|reference| reference.verb += WORD);
    }
    store.signature.operations.iter_mut().for_each(|operation| operation.name += WORD);
    store
        .rules
        .iter_mut()
        .filter_map(|rule| rule.exception.as_mut())
        .for_each(|exception| exception.message = WORD.into());
    let project = Project::empty();
    project.write("odd.json", store.to_json());
    let show = |format| {
        let arguments = ["rules", "odd.json", "--format", format];
        let shown = Run::of(dpi().current_dir(project.root()).env("CLICOLOR_FORCE", "1").args(arguments));
        shown.expect_status(0).stdout
    };
    let page = show("html");
    assert!(!page.contains("<b>") && page.contains("&lt;/svg&gt;&lt;b&gt;&amp;lt;&quot;"));
    assert_eq!(page.matches("</svg>").count(), store.rules.len());
    let graph = show("dot");
    assert_eq!(graph.matches("<b>").count(), graph.matches(r#"<b>&amp;lt;\"\\N"#).count());
    assert!(!page.contains('\u{1b}') && !graph.contains('\u{1b}') && !show("text").contains("N\u{1b}"));
}

#[test]
fn explain_gives_the_condition_and_the_witness() {
    let project = Project::empty();
    let text = output(&project, &["explain", CODE]);
    assert!(
        text.starts_with(&format!("{CODE}\n\n`RefCell::borrow_mut` panics when the RefCell is borrowed.\n")),
        "{text}"
    );
    assert!(text.contains("use std::cell::RefCell;") && text.contains(".borrow_mut();"), "{text}");
    assert_eq!(output(&project, &["explain", "borrow_mut-while-shared"]), text);
    assert!(output(&project, &["explain", "dpi/malformed-allow"]).contains("dpi: allow(CODE)"));
    assert!(output(&project, &["explain", "unused-allow"]).starts_with("dpi/unused-allow\n"));
}

#[test]
fn simulate_reads_a_trace_however_it_was_saved() {
    let project = Project::empty();
    let bare = TRACE.replace(" # ok", "").replace(" # panic", "");
    let utf16: Vec<u8> = format!("\u{feff}{bare}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows = format!("\u{feff}{}", bare.replace('\n', "\r\n"));
    for saved in
        [TRACE.into(), bare.trim_end().into(), windows.into(), bare.replace('\n', "\r").into(), utf16]
    {
        project.write("calls.trace", saved);
        assert_eq!(output(&project, &["simulate", MODEL, "calls.trace"]), TRACE);
    }
    let stdin = File::open(project.path("calls.trace")).unwrap();
    let piped = Run::of(dpi().current_dir(project.root()).args(["simulate", MODEL, "-"]).stdin(stdin));
    assert_eq!(piped.expect_status(0).stdout, TRACE);
}

#[test]
fn simulate_names_the_line_of_an_error() {
    let project = Project::empty();
    project.write("calls.trace", "c = RefCell.new()\n\nc.borrow()\n");
    project.run(&["simulate", MODEL, "calls.trace"]).expect_error(&["calls.trace:3: `c` is neither defined"]);
    project.write("calls.trace", "c = RefCell.new()\nc.lock()\n");
    project
        .run(&["simulate", MODEL, "calls.trace"])
        .expect_error(&["calls.trace:2: RefCell has no method `lock`"]);
    project.run(&["simulate", MODEL, "missing.trace"]).expect_error(&["missing.trace"]);
}
