//! The marked programs of fixtures/cases: the checker finds what they mark, and so does running them.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::{Project, Run, dpi, repository};

/// A test that is still running after this long, counted from when the last other one ended, hangs.
const PATIENCE: Duration = Duration::from_secs(3);

struct Marker {
    file: String,
    line: u64,
    kind: String,
    severity: Option<String>,
}

fn package(name: &str) -> PathBuf {
    repository().join("fixtures/cases").join(name)
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut found: Vec<_> = entries
        .filter(|path| !path.ends_with("target"))
        .flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] })
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .collect();
    found.sort();
    found
}

fn markers(root: &Path, source: &Path) -> Vec<Marker> {
    let file = source.strip_prefix(root).unwrap().to_str().unwrap().replace('\\', "/");
    let marker = |(line, text): (u64, &str)| {
        let mut words = text.split_once("//~ ")?.1.split_whitespace().map(str::to_owned);
        Some(Marker { file: file.clone(), line, kind: words.next()?, severity: words.next() })
    };
    (1..).zip(fs::read_to_string(source).unwrap().lines()).filter_map(marker).collect()
}

fn alarms(root: &Path) -> Vec<serde_json::Value> {
    let run = Run::of(dpi().current_dir(root).args(["check", ".", "--format", "json", "--exit-zero"]));
    let findings = run.expect_status(0).json();
    findings.as_array().unwrap().iter().filter(|finding| finding["severity"] != "hint").cloned().collect()
}

fn points_at(finding: &serde_json::Value, marker: &Marker) -> bool {
    let mut places = std::iter::once(finding).chain(finding["related"].as_array().unwrap());
    places.any(|place| place["file"] == marker.file.as_str() && place["line"] == marker.line)
}

#[test]
fn the_checker_finds_the_marked_faults_and_nothing_else() {
    let mut wrong = Vec::new();
    for root in fs::read_dir(package("")).unwrap().map(|entry| entry.unwrap().path()) {
        if !root.is_dir() || root.ends_with("known_misses") {
            continue;
        }
        let markers: Vec<_> = sources(&root).iter().flat_map(|source| markers(&root, source)).collect();
        assert!(!markers.is_empty(), "{} marks nothing", root.display());
        let alarms = alarms(&root);
        for marker in &markers {
            let severe = |it: &&serde_json::Value| {
                marker.severity.as_deref().is_none_or(|wanted| it["severity"] == wanted)
            };
            match alarms.iter().filter(severe).filter(|alarm| points_at(alarm, marker)).count() {
                1 => {}
                count => wrong.push(format!("{count} reports of {}:{}", marker.file, marker.line)),
            }
        }
        let unexpected = alarms.iter().filter(|alarm| !markers.iter().any(|marker| points_at(alarm, marker)));
        wrong.extend(
            unexpected.map(|it| format!("false alarm at {}:{}: {}", it["file"], it["line"], it["message"])),
        );
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn known_misses_are_still_missed() {
    assert_eq!(
        alarms(&package("known_misses")),
        Vec::<serde_json::Value>::new(),
        "move it to the other fixtures"
    );
}

/// Runs each test of a file in a process of its own: the lines at which some panic, and how many hang.
fn run_tests(source: &Path, edition: &str) -> (BTreeSet<u64>, usize) {
    let scratch = Project::empty();
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    rustc
        .args(["--test", "--edition", edition, "--cap-lints=allow"])
        .arg(source)
        .arg("-o")
        .arg(scratch.executable());
    Run::of(&mut rustc).expect_status(0);
    let list = Run::of(Command::new(scratch.executable()).args(["--list", "--format=terse"])).stdout;
    let start = |name: &str| {
        let mut test = Command::new(scratch.executable());
        test.args(["--exact", name]).env("RUST_BACKTRACE", "0").stdout(Stdio::piped()).spawn().unwrap()
    };
    let mut running: Vec<_> =
        list.lines().filter_map(|line| line.strip_suffix(": test")).map(start).collect();
    let (mut panics, mut progress) = (BTreeSet::new(), Instant::now());
    while !running.is_empty() && progress.elapsed() < PATIENCE {
        let Some(index) = running.iter_mut().position(|test| test.try_wait().unwrap().is_some()) else {
            std::thread::sleep(Duration::from_millis(20));
            continue;
        };
        let output =
            String::from_utf8(running.swap_remove(index).wait_with_output().unwrap().stdout).unwrap();
        let place = output
            .split_once(" panicked at ")
            .and_then(|(_, rest)| rest.split(".rs:").nth(1)?.split(':').next());
        panics.extend(place.map(|line| line.parse::<u64>().unwrap()));
        progress = Instant::now();
    }
    for test in &mut running {
        test.kill().unwrap();
        test.wait().unwrap();
    }
    (panics, running.len())
}

#[test]
fn the_marked_faults_are_those_that_running_shows() {
    std::thread::scope(|scope| {
        for (name, edition) in [("e2021", "2021"), ("e2024", "2024"), ("known_misses", "2021")] {
            let root = package(name);
            for source in sources(&root) {
                let markers = markers(&root, &source);
                scope.spawn(move || {
                    let panics = markers.iter().filter(|it| it.kind == "PANIC").map(|it| it.line).collect();
                    let hangs = markers.iter().filter(|it| it.kind == "HANG").count();
                    assert_eq!(run_tests(&source, edition), (panics, hangs), "{}", source.display());
                });
            }
        }
    });
}
