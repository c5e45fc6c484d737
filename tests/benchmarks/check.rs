//! The time and memory of a cold `dpi check`.
//!
//! - `cargo bench --bench check`: how they grow with the input, and the time to skip what is past a limit.
//! - `cargo bench --bench check -- parse FOLDER`: against parsing every file with syn.
//! - `cargo bench --bench check -- clippy WORKSPACE`: against a cold and a warm `cargo clippy`, which
//!   builds that workspace and so runs its build scripts.

#[path = "../e2e/check/shapes.rs"]
mod shapes;
mod workspace;

use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use tempfile::TempDir;
use wait4::Wait4;

/// Noise only ever adds, so the least of a few runs is kept.
const RUNS: usize = 3;

/// A machine's speed drifts, so two programs that are compared take turns.
const PAIRS: usize = 7;

/// For each of [`shapes::WITH_ONE_FAULT`], a size at which starting the process is a small part.
const SMALL_SIZES: [usize; 3] = [2_000, 1_000, 300];

struct Cost {
    seconds: f64,
    cpu_seconds: f64,
    megabytes: f64,
    stdout: String,
}

impl Cost {
    fn of(command: &mut Command) -> Cost {
        let started = Instant::now();
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut stdout = String::new();
        child.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        let used = child.wait4().unwrap();
        assert!(used.status.success(), "{command:?} failed");
        Cost {
            seconds: started.elapsed().as_secs_f64(),
            cpu_seconds: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
            megabytes: used.rusage.maxrss as f64 / 1e6,
            stdout,
        }
    }

    fn least(runs: impl IntoIterator<Item = Cost>) -> Cost {
        runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap()
    }

    fn print(&self, name: &str) {
        println!(
            "{name:<28}{:>9.3} s{:>9.3} s of CPU{:>7.0} MB",
            self.seconds, self.cpu_seconds, self.megabytes
        );
    }

    fn print_ratio(&self, name: &str, base: &Cost) {
        let (time, cpu) = (self.seconds / base.seconds, self.cpu_seconds / base.cpu_seconds);
        println!("{name:<28}{time:>9.3} x{cpu:>9.3} x       {:>7.1} x\n", self.megabytes / base.megabytes);
    }

    fn findings(&self) -> usize {
        serde_json::from_str::<Vec<serde_json::Value>>(&self.stdout).unwrap().len()
    }
}

fn check_once(folder: &Path) -> Cost {
    let mut dpi = Command::new(env!("CARGO_BIN_EXE_dpi"));
    Cost::of(dpi.args(["check", "--format", "json", "--exit-zero"]).current_dir(folder))
}

fn check(folder: &Path) -> Cost {
    Cost::least((0..RUNS).map(|_| check_once(folder)))
}

fn scratch() -> TempDir {
    tempfile::Builder::new().prefix("dpi-benchmark-").tempdir().unwrap()
}

fn check_text(text: &str) -> Cost {
    let folder = scratch();
    fs::write(folder.path().join("lib.rs"), text).unwrap();
    check(folder.path())
}

fn cargo() -> Command {
    Command::new(env!("CARGO"))
}

fn against_parsing(folder: &Path) {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("yardstick");
    let mut build = cargo();
    build.args(["build", "--release", "--locked", "--target-dir"]).arg(&target);
    Cost::of(build.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/benchmarks/yardstick")));
    let parse_once = || Cost::of(Command::new(target.join("release/yardstick")).arg(folder));
    let (parse, dpi): (Vec<_>, Vec<_>) = (0..PAIRS).map(|_| (parse_once(), check_once(folder))).unzip();
    let mut ratios: Vec<_> = parse.iter().zip(&dpi).map(|(parse, dpi)| dpi.seconds / parse.seconds).collect();
    ratios.sort_by(f64::total_cmp);
    println!("dpi / parsing in each pair: {ratios:.2?}");
    let (parse, dpi) = (Cost::least(parse), Cost::least(dpi));
    let millions = parse.stdout.trim().parse::<f64>().unwrap() / 1e6;
    parse.print("parsing with syn");
    dpi.print("dpi check");
    dpi.print_ratio("dpi / parsing", &parse);
    println!("{millions:.2} million lines, {:.0} MB for each million", dpi.megabytes / millions);
}

fn against_clippy(folder: &Path) {
    let target = scratch();
    Cost::of(cargo().arg("fetch").current_dir(folder));
    let mut clippy = cargo();
    clippy
        .args(["clippy", "--workspace", "--target-dir"])
        .arg(target.path())
        .args(["--", "--cap-lints=warn"]);
    let cold = Cost::of(clippy.current_dir(folder));
    // Warm is what follows a save: the dependencies are built, and the workspace's own code is not.
    let touch_roots = || {
        for entry in ignore::Walk::new(folder).flatten().filter(|entry| entry.path().ends_with("src/lib.rs"))
        {
            let file = fs::File::options().append(true).open(entry.path()).unwrap();
            file.set_modified(std::time::SystemTime::now()).unwrap();
        }
    };
    touch_roots();
    let warm = Cost::of(&mut clippy);
    let dpi = check(folder);
    dpi.print("dpi check");
    for (name, clippy) in [("cold clippy", cold), ("warm clippy", warm)] {
        clippy.print(name);
        dpi.print_ratio(&format!("dpi / {name}"), &clippy);
    }
}

fn tenfold(name: &str, small: usize, cost: impl Fn(usize) -> Cost) {
    let [small, large] = [small, 10 * small].map(|size| {
        let cost = cost(size);
        cost.print(&format!("{name} {size}"));
        cost
    });
    large.print_ratio("ten times as much", &small);
}

fn scaling() {
    check_text(&shapes::WITH_ONE_FAULT[0].1(1)).print("one small file");
    tenfold("lines", 100_000, |lines| {
        let folder = scratch();
        workspace::generate(folder.path(), lines);
        check(folder.path())
    });
    for ((name, shape), small) in shapes::WITH_ONE_FAULT.into_iter().zip(SMALL_SIZES) {
        tenfold(name, small, |size| {
            let cost = check_text(&shape(size));
            assert_eq!(cost.findings(), 1, "{name} {size} was not analysed to its end");
            cost
        });
    }
    for (name, shape) in shapes::PAST_A_LIMIT {
        check_text(&shape(200_000)).print(&format!("200,000 {name}"));
    }
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    // Cargo runs a benchmark in its package's folder.
    let given = |folder| Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder);
    match &arguments[..] {
        [] => scaling(),
        [against, folder] if against == "parse" => against_parsing(&given(folder)),
        [against, folder] if against == "clippy" => against_clippy(&given(folder)),
        _ => panic!("usage: cargo bench --bench check [-- parse FOLDER | -- clippy WORKSPACE]"),
    }
}
