//! Mining against what it cannot avoid: the time of a Java harness's process, and a cold build of a Rust harness.
//!
//! `cargo bench --bench mining` runs every model; `cargo bench --bench mining -- WORD` those with the word in their name.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use dpi_engine::Mined;
use dpi_models::process::ProcessHarness;
use dpi_models::{DESCRIPTION_FILE, Model, java};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let mut folders: Vec<PathBuf> = Vec::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../models"))? {
        let entry = entry?;
        let wanted =
            words.is_empty() || words.iter().any(|word| entry.file_name().to_string_lossy().contains(word));
        folders.extend(Some(entry.path()).filter(|folder| wanted && folder.join(DESCRIPTION_FILE).exists()));
    }
    folders.sort();

    let (mut java_rows, mut rust_models) = (Vec::new(), Vec::new());
    for folder in folders {
        let model = Model::open(&folder)?;
        match java::Description::parse(model.path(), &fs::read_to_string(model.path())?) {
            Ok(description) => java_rows.push(java_row(&model, &description)?),
            Err(_) => rust_models.push(model),
        }
    }
    if !java_rows.is_empty() {
        println!(
            "| Model | Exploration | Extrapolation | Merging | Isolation | Validation | Calls | Mining | Harness | Ratio | Peak memory |"
        );
        println!("|---|{}\n{}\n", "--:|".repeat(10), java_rows.join("\n"));
    }
    if !rust_models.is_empty() {
        println!("| Model | Rules | Calls | Mining | Cold build | Ratio |\n|---|{}", "--:|".repeat(5));
    }
    for model in &rust_models {
        println!("{}", rust_row(model)?);
    }
    Ok(())
}

/// Each stage has its rules and its time. The harness's time includes starting the JVM.
fn java_row(model: &Model, description: &java::Description) -> Result<String> {
    let cache = tempfile::tempdir()?;
    let launch = description.prepare(cache.path(), None)?.launch;
    let began = Instant::now();
    let mut harness = ProcessHarness::new(launch, description.signature())?;
    let Mined { stages, calls, .. } =
        dpi_engine::mine(description.signature(), &mut harness, &model.options(), &mut |_| {})?;
    let (mining, busy) = (began.elapsed(), harness.usage().busy);
    let stages: String =
        stages.iter().map(|stage| format!(" {} in {} |", stage.rules, seconds(stage.time))).collect();
    let memory =
        peak_kilobytes("self").map_or_else(|| "unknown".to_owned(), |peak| format!("{} MB", peak / 1024));
    let ratio = mining.div_duration_f64(busy);
    Ok(format!(
        "| {} |{stages} {calls} | {} | {} | {ratio:.2} | {memory} |",
        model.name(),
        seconds(mining),
        seconds(busy)
    ))
}

/// The build starts from an empty cache folder.
fn rust_row(model: &Model) -> Result<String> {
    let cache = tempfile::tempdir()?;
    let began = Instant::now();
    let mut built = model.build(cache.path(), None)?;
    let build = began.elapsed();
    let Mined { rules, calls, .. } =
        dpi_engine::mine(&model.signature(), &mut *built.harness, &model.options(), &mut |_| {})?;
    let mining = began.elapsed() - build;
    let ratio = mining.div_duration_f64(build);
    Ok(format!(
        "| {} | {} | {calls} | {} | {} | {ratio:.2} |",
        model.name(),
        rules.len(),
        seconds(mining),
        seconds(build)
    ))
}

fn seconds(time: Duration) -> String {
    format!("{:.2} s", time.as_secs_f64())
}

/// The sum of the peak resident sizes of a process and its living descendants. It needs Linux's `/proc`.
fn peak_kilobytes(process: &str) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    let mut total: u64 = peak.split_whitespace().next()?.parse().ok()?;
    for thread in fs::read_dir(format!("/proc/{process}/task")).ok()?.flatten() {
        let children = fs::read_to_string(thread.path().join("children")).unwrap_or_default();
        total += children.split_whitespace().filter_map(peak_kilobytes).sum::<u64>();
    }
    Some(total)
}
