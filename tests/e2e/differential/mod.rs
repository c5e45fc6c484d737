//! Generated programs are compiled, run on every path, and checked. The checker must find a fault in
//! just those that panic, and there at every line that does, but for one report a call.
//!
//! `DPI_DIFFERENTIAL=1000..6000` picks other seeds. Even seeds are of edition 2021, odd ones of 2024.

mod generator;
mod grammar;

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use crate::support::{Project, Run, manifest};

/// The most programs in one crate.
const BATCH: usize = 500;

/// `FILE:LINE`s.
type Places = BTreeSet<String>;

#[test]
fn the_checker_agrees_with_running_the_programs() {
    let seeds = std::env::var("DPI_DIFFERENTIAL").unwrap_or_else(|_| "0..400".to_owned());
    let (start, end) = seeds.split_once("..").expect("a range of seeds");
    let seeds = start.parse::<u64>().unwrap()..end.parse().unwrap();
    let (mut run, mut faulty, mut disagreements) = (0, 0, Vec::new());
    for (parity, edition) in [(0, 2021), (1, 2024)] {
        let seeds: Vec<u64> = seeds.clone().filter(|seed| seed % 2 == parity).collect();
        for batch in seeds.chunks(BATCH) {
            let programs = batch.iter().map(|&seed| (format!("p{seed}"), generator::program(seed, edition)));
            let mut batch = Batch::new(programs.collect(), edition);
            let panics = batch.run();
            let findings = batch.check();
            for (name, panics) in &panics {
                let findings = findings.get(&format!("src/{name}.rs")).map_or(&[][..], Vec::as_slice);
                let text = &batch.programs[name];
                disagreements
                    .extend(disagreement(text, panics, findings).map(|how| format!("{name}: {how}\n{text}")));
            }
            run += panics.len();
            faulty += panics.values().filter(|places| !places.is_empty()).count();
        }
    }
    let summary = format!("{run} programs ran, {faulty} are faulty, {} disagree", disagreements.len());
    println!("{summary}");
    disagreements.sort_by_key(String::len);
    assert!(disagreements.is_empty(), "{}\n{summary}", disagreements.join("\n"));
    assert!(run * 10 >= seeds.count() * 9 && (run / 4..run * 3 / 4).contains(&faulty), "{summary}");
}

struct Finding {
    message: String,
    /// Its own, and the related ones, among which is the failing call.
    places: Places,
}

/// The number of the function that has a place. Those of the runtime count as one, before the program's.
fn function_of(text: &str, place: &str) -> usize {
    text.lines().take(line_of(place)).filter(|line| line.contains("fn ")).count()
}

/// 0 for a place in the runtime.
fn line_of(place: &str) -> usize {
    if place.starts_with("src/runtime.rs") { 0 } else { place.rsplit(':').next().unwrap().parse().unwrap() }
}

/// Whether a finding is on a call of a closure variable that is written around a place.
fn calls_closure_around(text: &str, finding: &Finding, place: &str) -> bool {
    let lines: Vec<_> = text.lines().collect();
    let indentation = |line: &str| line.len() - line.trim_start().len();
    let mut depth = usize::MAX;
    let mut around = lines[..line_of(place)].iter().rev().filter(|line| {
        let outer = indentation(line) < depth;
        depth = depth.min(indentation(line));
        outer
    });
    around.any(|line| {
        let name = line.trim().strip_prefix("let ").and_then(|it| it.strip_suffix(" = || {"));
        name.is_some_and(|name| finding.message.contains(&format!("`{name}()`")))
    })
}

/// A fault that only follows another never panics, and is reported all the same.
fn disagreement(text: &str, panics: &Places, findings: &[Finding]) -> Option<String> {
    if let (true, Some(Finding { message, places })) = (panics.is_empty(), findings.first()) {
        return Some(format!("FALSE ALARM {places:?} {message}"));
    }
    let covers = |finding: &Finding, place: &str| {
        let functions: BTreeSet<_> = finding.places.iter().map(|it| function_of(text, it)).collect();
        // A report on a call stands for every way in which that call fails. Callees come first in the text.
        finding.places.contains(place)
            || functions.len() > 1 && functions.last() > Some(&function_of(text, place))
            || calls_closure_around(text, finding, place)
            || finding.message.starts_with("\"`closure") && functions.last() > Some(&function_of(text, place))
    };
    let is_missed = |place: &&String| !findings.iter().any(|finding| covers(finding, place));
    let missed: Vec<_> = panics.iter().filter(is_missed).collect();
    let extent = if findings.is_empty() { "ALL" } else { "SOME" };
    (!missed.is_empty()).then(|| format!("MISSED {extent} {missed:?}"))
}

/// One crate, with a module for each program.
struct Batch {
    project: Project,
    programs: BTreeMap<String, String>,
    edition: String,
}

impl Batch {
    fn new(programs: BTreeMap<String, String>, edition: u32) -> Self {
        let (project, edition) = (Project::empty(), edition.to_string());
        project.write("Cargo.toml", manifest("generated").replace("2021", &edition));
        project.write("src/runtime.rs", include_str!("runtime.rs"));
        programs.iter().for_each(|(name, text)| project.write(&format!("src/{name}.rs"), text));
        Batch { project, programs, edition }
    }

    /// Where each program can panic. Those that the borrow checker rejects, and those with too many paths,
    /// are left out.
    fn run(&mut self) -> BTreeMap<String, Places> {
        loop {
            let each = |line: fn(&String) -> String| self.programs.keys().map(line).collect::<String>();
            let modules = each(|name| format!("mod {name};\n"));
            let calls = each(|name| format!("    runtime::explore({name:?}, {name}::main);\n"));
            self.project.write("src/main.rs", format!("mod runtime;\n{modules}fn main() {{\n{calls}}}\n"));
            let compiler = self.project.compile(&self.edition);
            if compiler.status == Some(0) {
                break;
            }
            let before = self.programs.len();
            self.programs.retain(|name, _| !compiler.stderr.contains(&format!("{name}.rs:")));
            assert!(self.programs.len() < before, "{}", compiler.stderr);
        }
        let output = Run::of(&mut Command::new(self.project.executable())).expect_status(0).stdout;
        let outcome = |line: &str| {
            let mut words = line.split(' ').map(|word| word.replace('\\', "/"));
            Some((words.next()?, words.collect()))
        };
        output.lines().filter_map(outcome).collect()
    }

    /// The errors and warnings of each file.
    fn check(&self) -> BTreeMap<String, Vec<Finding>> {
        let reported =
            self.project.run(&["check", "--format", "json", "--exit-zero"]).expect_status(0).json();
        let mut findings = BTreeMap::<_, Vec<_>>::new();
        for finding in reported.as_array().unwrap().iter().filter(|finding| finding["severity"] != "hint") {
            let file = |place: &serde_json::Value| place["file"].as_str().unwrap().replace('\\', "/");
            let related = finding["related"].as_array().unwrap();
            let places =
                related.iter().chain([finding]).map(|it| format!("{}:{}", file(it), it["line"])).collect();
            let message = finding["message"].to_string();
            findings.entry(file(finding)).or_default().push(Finding { message, places });
        }
        findings
    }
}
