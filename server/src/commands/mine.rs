//! `dpi mine`: builds a model's harness, runs the library in it, and writes the store.

use std::ffi::OsString;
use std::fmt::Write as _;
use std::io::{self, IsTerminal, Write as _};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::builder::PossibleValuesParser;
use dpi_checker::source;
use dpi_engine::store::Store;
use dpi_engine::{Heuristics, Mined, Progress, Stage, StageReport};
use dpi_models::{Model, Replay, STORE_FILE};
use indicatif::ProgressBar;
use serde_json::json;

use crate::error::{Error, Result};
use crate::terminal;

const OUT_OF_DATE: u8 = 1;
/// How often progress gets a line of its own where there is no terminal to redraw.
const LINE_INTERVAL: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder that holds model.toml
    folder: PathBuf,
    /// The seed of the random choices [default: 0, or with --check the store's]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The store's file [default: store.json in the folder]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write nothing, and exit with status 1 if the store differs from what mining gives
    #[arg(long)]
    check: bool,
    /// Do not mine: run the store's witnesses, also at both ends of the model's versions, and exit with status 1
    /// if one does not end as its rule says
    #[arg(long, conflicts_with_all = ["check", "seed", "without"])]
    replay: bool,
    /// Switch off a heuristic, to measure its effect
    #[arg(long, value_name = "HEURISTIC", value_delimiter = ',', value_parser = PossibleValuesParser::new(Heuristics::NAMES))]
    without: Vec<String>,
    /// For a Java model, the library's class path in place of the description's
    #[arg(long, value_name = "PATHS")]
    class_path: Option<OsString>,
    /// How to print the summary
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

/// What a run did, apart from its rules.
struct Summary {
    build: Duration,
    harness: Duration,
    stages: Vec<StageReport>,
    calls: usize,
    warnings: Vec<String>,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let model = Model::open(&arguments.folder)?;
    let out = arguments.out.clone().unwrap_or_else(|| model.path().with_file_name(STORE_FILE));
    if arguments.replay {
        return replay(&model, &out, &arguments);
    }
    let previous = if arguments.check { Some(read_store(&out)?) } else { None };
    if !arguments.check {
        check_destination(&out, model.path())?;
    }
    let mut options = model.options();
    options.seed = arguments.seed.or(previous.as_ref().map(|(store, _)| store.seed)).unwrap_or_default();
    for name in &arguments.without {
        options.heuristics.switch_off(name);
    }

    let mut meter = Meter::start(model.name());
    let began = Instant::now();
    let mut built = model.build(&dpi_models::cache_folder()?, arguments.class_path.as_deref())?;
    let build = began.elapsed();
    let signature = model.signature();
    let mined =
        dpi_engine::mine(&signature, &mut *built.harness, &options, &mut |progress| meter.show(progress));
    drop((meter, built.harness));
    let Mined { mut rules, stages, calls, harness_time, warnings } =
        mined.map_err(|error| Error::in_file(model.path(), error))?;
    let warnings = warnings.iter().map(|warning| warning.describe(&signature));
    let warnings = warnings.chain(model.discard_unfounded(&mut rules)).collect();
    let summary = Summary { build, harness: harness_time, stages, calls, warnings };
    for warning in &summary.warnings {
        terminal::warning(format_args!("{}: {warning}", model.path().display()));
    }

    let mut store = model.store(built.library, options.seed, rules);
    let is_current = match previous {
        Some((previous, text)) => Some(is_same(&mut store, &previous, &text)),
        None => {
            store.write(&out)?;
            if let Some((path, lock)) = built.lock.filter(|_| arguments.out.is_none()) {
                replace(&path, &lock).map_err(|error| Error::in_file(&path, error))?;
            }
            None
        }
    };
    terminal::print(match arguments.format {
        Format::Text => summary.text(&store, &out, is_current),
        Format::Json => format!("{:#}\n", summary.json(&store, &out, is_current)),
    })?;
    Ok(if is_current == Some(false) { ExitCode::from(OUT_OF_DATE) } else { ExitCode::SUCCESS })
}

fn replay(model: &Model, out: &Path, arguments: &Arguments) -> Result<ExitCode> {
    let store = Store::from_json(&read_store(out)?.1).map_err(|error| Error::in_file(out, error))?;
    let meter = Meter::start(model.name());
    let replays = model.replay(&store, &dpi_models::cache_folder()?, arguments.class_path.as_deref())?;
    drop(meter);
    let text = |Replay { library, as_programs, witnesses, differences }: &Replay| {
        let (good, how) = (witnesses - differences.len(), if *as_programs { "programs" } else { "traces" });
        let differences: String = differences.iter().map(|difference| format!("  {difference}\n")).collect();
        format!(
            "{} {}: {good} of {witnesses} {how} end as their rules say\n{differences}",
            library.name, library.version
        )
    };
    let json = |Replay { library, as_programs, witnesses, differences }: &Replay| json!({ "library": library, "as_programs": as_programs, "witnesses": witnesses, "differences": differences });
    terminal::print(match arguments.format {
        Format::Text => replays.iter().map(text).collect(),
        Format::Json => format!(
            "{:#}\n",
            json!({ "model": store.model, "replays": Vec::from_iter(replays.iter().map(json)) })
        ),
    })?;
    let holds = replays.iter().all(|replay| replay.differences.is_empty());
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::from(OUT_OF_DATE) })
}

fn read_store(path: &Path) -> Result<(Store, String)> {
    let text = source::read(path).map_err(|error| Error::in_file(path, error))?.replace("\r\n", "\n");
    Ok((Store::outline(&text).map_err(|error| Error::in_file(path, error))?, text))
}

/// Says before a long run what would keep its result from being written.
fn check_destination(out: &Path, description: &Path) -> Result<()> {
    let folder = out.parent().filter(|folder| !folder.as_os_str().is_empty());
    let cause = if out.is_dir() {
        "it is a folder, not a file"
    } else if folder.is_some_and(|folder| !folder.is_dir()) {
        "its folder does not exist"
    } else if out.canonicalize().is_ok_and(|out| description.canonicalize().is_ok_and(|it| it == out)) {
        "the store would replace the description"
    } else {
        return Ok(());
    };
    Err(Error::in_file(out, cause))
}

/// The standard library comes with the toolchain, and a new toolchain alone makes no store stale.
fn is_same(store: &mut Store, previous: &Store, text: &str) -> bool {
    if store.library.name == "std" {
        store.library.version.clone_from(&previous.library.version);
    }
    store.to_json() == text
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    if source::read(path).is_ok_and(|old| old.lines().eq(text.lines())) {
        return Ok(());
    }
    let mut name = path.as_os_str().to_owned();
    name.push(".new");
    std::fs::File::create(&name)?.write_all(text.as_bytes())?;
    std::fs::rename(name, path)
}

impl Summary {
    fn mining(&self) -> Duration {
        self.stages.iter().map(|stage| stage.time).sum()
    }

    fn text(&self, store: &Store, out: &Path, is_current: Option<bool>) -> String {
        let mut text = format!("{} ({} {})\n", store.model, store.library.name, store.library.version);
        let _ = writeln!(text, "  {:<14}{:>8.2} s", "build", self.build.as_secs_f64());
        for StageReport { stage, time, rules } in &self.stages {
            let _ = writeln!(text, "  {:<14}{:>8.2} s{rules:>7} rules", stage.name(), time.as_secs_f64());
        }
        let (rules, calls, seconds) = (store.rules.len(), self.calls, self.mining().as_secs_f64());
        let _ = writeln!(
            text,
            "{rules} rules, {} of them failures, from {calls} calls in {seconds:.2} s",
            failures(store)
        );
        let verdict = match is_current {
            None => "is written",
            Some(true) => "is up to date",
            Some(false) => "is out of date: run `dpi mine` without --check",
        };
        format!("{text}{} {verdict}\n", out.display())
    }

    fn json(&self, store: &Store, out: &Path, is_current: Option<bool>) -> serde_json::Value {
        let stage = |report: &StageReport| json!({ "stage": report.stage.name(), "seconds": report.time.as_secs_f64(), "rules": report.rules });
        json!({
            "model": store.model,
            "library": store.library,
            "seed": store.seed,
            "store": out.to_string_lossy(),
            "up_to_date": is_current,
            "rules": store.rules.len(),
            "exception_rules": failures(store),
            "calls": self.calls,
            "build_seconds": self.build.as_secs_f64(),
            "seconds": self.mining().as_secs_f64(),
            "harness_seconds": self.harness.as_secs_f64(),
            "stages": self.stages.iter().map(stage).collect::<Vec<_>>(),
            "warnings": self.warnings,
        })
    }
}

fn failures(store: &Store) -> usize {
    store.rules.iter().filter(|rule| rule.exception.is_some()).count()
}

/// Progress on stderr: a spinner on a terminal, and plain lines anywhere else.
struct Meter {
    model: String,
    spinner: Option<ProgressBar>,
    /// The stages that have had a line, and the time of the latest.
    announced: Vec<Stage>,
    last_line: Instant,
}

impl Meter {
    fn start(model: &str) -> Self {
        let spinner = io::stderr().is_terminal().then(ProgressBar::new_spinner);
        spinner.iter().for_each(|spinner| spinner.enable_steady_tick(Duration::from_millis(100)));
        let mut meter =
            Self { model: model.to_owned(), spinner, announced: Vec::new(), last_line: Instant::now() };
        meter.say("building the harness");
        meter
    }

    fn show(&mut self, Progress { stage, calls, rules }: Progress) {
        let is_new = !self.announced.contains(&stage);
        self.announced.extend(is_new.then_some(stage));
        if is_new || self.spinner.is_some() || self.last_line.elapsed() >= LINE_INTERVAL {
            self.say(&format!("{}: {rules} rules after {calls} calls", stage.name()));
        }
    }

    fn say(&mut self, message: &str) {
        let line = format!("{}: {message}", self.model);
        match &self.spinner {
            Some(spinner) => spinner.set_message(line),
            None => terminal::log(line),
        }
        self.last_line = Instant::now();
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.spinner.iter().for_each(ProgressBar::finish_and_clear);
    }
}
