//! `dpi check`: checks packages and files once.

use std::collections::BTreeSet;
use std::collections::btree_map::{BTreeMap, Entry};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use dpi_checker::analysis::{self, Monitor, Outcome};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::output::{self, Format, Report};
use crate::project::{self, Baseline, Levels, Project};
use crate::{paths, terminal};

const PROBLEMS_FOUND: u8 = 1;

#[derive(clap::Args)]
pub struct Arguments {
    /// Files and folders to check, with the rest of their workspaces as context
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,

    /// How to write the findings
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// Exit with status 0 even if errors or warnings are found
    #[arg(long)]
    exit_zero: bool,

    /// Also count the work done and the findings by code, on stderr
    #[arg(long)]
    statistics: bool,

    /// Accept the present findings: record them in dpi-baseline.json, and report only others from now on
    #[arg(long, conflicts_with_all = ["no_baseline", "format", "statistics"])]
    write_baseline: bool,

    /// Also report the findings that the baseline has accepted
    #[arg(long)]
    no_baseline: bool,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let mut report = Report { working_directory: paths::working_directory()?, ..Report::default() };
    let paths = arguments.paths.iter().map(|path| paths::argument(&report.working_directory, path));
    let paths = paths.collect::<Result<Vec<_>>>()?;
    let mut checked = check_projects(&paths)?;

    for (_, outcome) in &mut checked {
        report.notices.append(&mut outcome.notices);
        report.statistics += outcome.statistics;
    }
    if !arguments.write_baseline {
        for (project, outcome) in &checked {
            add_diagnostics(&mut report, project, outcome, !arguments.no_baseline);
        }
    }
    report.sort();
    for notice in &report.notices {
        terminal::notice(output::describe(notice, report.shown(&notice.path)));
    }
    if report.statistics.files == 0 {
        terminal::notice("found no Rust file to check");
    }
    if arguments.write_baseline {
        return write_baselines(&report, &paths, &checked).map(|()| ExitCode::SUCCESS);
    }

    terminal::print(report.render(arguments.format)?)?;
    if arguments.statistics {
        terminal::log(report.statistics_table());
    }
    if arguments.format == Format::Text {
        terminal::log(report.summary());
    }
    let failed = report.diagnostics.iter().any(Diagnostic::is_problem) && !arguments.exit_zero;
    Ok(if failed { ExitCode::from(PROBLEMS_FOUND) } else { ExitCode::SUCCESS })
}

/// Checks each path under its own project's policy, and then the projects that turn up inside it.
fn check_projects(paths: &[PathBuf]) -> Result<Vec<(Project, Outcome)>> {
    let mut pending = project::assign(paths.iter().cloned());
    let mut checked = Vec::new();
    while let Some((root, paths)) = pending.pop_first() {
        let project = Project::load(root, &[]).strictly()?;
        let outcome = analysis::check(&project.request(&paths), &Progress::new())?;
        for (root, nested) in project.nested(&paths) {
            pending.entry(root).or_default().extend(nested);
        }
        checked.push((project, outcome));
    }
    Ok(checked)
}

fn add_diagnostics(report: &mut Report, project: &Project, outcome: &Outcome, use_baseline: bool) {
    for file in &outcome.files {
        let mut review = project.review(file, &Levels::default());
        report.allowed += review.allowed;
        if use_baseline {
            report.known += project.subtract_baseline(file.source.path(), &mut review.diagnostics);
        }
        for Diagnostic { code, .. } in &review.diagnostics {
            report.rules.entry(code.clone()).or_insert_with(|| project.summary_of(code));
        }
        report.diagnostics.append(&mut review.diagnostics);
    }
}

/// Replaces the entries of the checked files, and keeps the others.
fn write_baselines(report: &Report, paths: &[PathBuf], checked: &[(Project, Outcome)]) -> Result<()> {
    let shared = shared_folder(&report.working_directory, paths);
    let mut baselines = BTreeMap::<PathBuf, (Baseline, usize)>::new();
    let mut created = BTreeSet::<PathBuf>::new();
    for (project, outcome) in checked {
        let path = project.baseline_path().map(Path::to_owned).unwrap_or_else(|| {
            // Outer projects come first, and a new baseline of theirs is in force for the inner ones too.
            let folder = project.root().folder().unwrap_or(&shared);
            let folder = created.iter().find(|outer| folder.starts_with(outer)).map_or(folder, |outer| outer);
            folder.join(project::BASELINE)
        });
        let (baseline, count) = match baselines.entry(path.clone()) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) if path.exists() => entry.insert((Baseline::read(&path)?, 0)),
            Entry::Vacant(entry) => {
                created.extend(path.parent().map(Path::to_owned));
                entry.insert((Baseline::empty(path), 0))
            }
        };
        for file in &outcome.files {
            *count +=
                baseline.record(file.source.path(), &project.review(file, &Levels::default()).diagnostics);
        }
    }
    for (path, (baseline, count)) in baselines {
        baseline.write()?;
        terminal::log(format_args!(
            "Recorded {} in {}.",
            terminal::counted(count, "finding"),
            report.shown(&path)
        ));
    }
    Ok(())
}

/// Where a first baseline goes without a `dpi.toml`: the working directory if all the paths are in it,
/// and otherwise the nearest folder that holds them all.
fn shared_folder(working_directory: &Path, paths: &[PathBuf]) -> PathBuf {
    let holds_all = |folder: &&Path| folder.is_dir() && paths.iter().all(|path| path.starts_with(folder));
    let mut candidates =
        std::iter::once(working_directory).chain(paths.iter().flat_map(|path| path.ancestors()));
    candidates.find(holds_all).unwrap_or(working_directory).to_owned()
}

/// A bar on a terminal, once a check has taken long enough to wonder about.
struct Progress(ProgressBar);

impl Progress {
    const QUIET: Duration = Duration::from_millis(500);

    fn new() -> Self {
        let style =
            ProgressStyle::with_template("Checking {wide_bar} {percent}%").expect("the template is valid");
        Self(ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear))
    }
}

impl Monitor for Progress {
    fn progress(&self, done: usize, total: usize) {
        if !self.0.is_hidden() && self.0.elapsed() > Self::QUIET {
            self.0.set_length(total as u64);
            self.0.set_position(done as u64);
        }
    }
}
