//! `dpi models`: the models in force in the working directory.

use std::path::Path;
use std::process::ExitCode;

use unicode_width::UnicodeWidthStr;

use crate::error::Result;
use crate::project::{Entry, Models};
use crate::terminal::{self, printable};
use crate::{paths, show};

const HEADINGS: [&str; 6] = ["MODEL", "MINED FROM", "HOLDS FOR", "RULES", "FAILURES", "STORE"];

#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_: Arguments) -> Result<ExitCode> {
    let (models, here) = (Models::here()?, paths::working_directory()?);
    let mut rows = vec![HEADINGS.map(str::to_owned)];
    rows.extend(models.iter().map(|entry| row(entry, &here).map(|cell| printable(&cell))));
    let widths: Vec<usize> = (0..HEADINGS.len())
        .map(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0))
        .collect();
    let line = |row: &[String; 6]| {
        let cells =
            row.iter().zip(&widths).map(|(cell, width)| cell.clone() + &" ".repeat(width + 2 - cell.width()));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    terminal::print(rows.iter().map(line).collect::<String>())?;
    Ok(ExitCode::SUCCESS)
}

fn row(entry: &Entry, here: &Path) -> [String; 6] {
    let store = entry.store();
    let versions = store.binding["package"]["versions"].as_str().unwrap_or("any version");
    [
        entry.name().to_owned(),
        show::library(store),
        if entry.is_checked() { versions } else { "traces only" }.to_owned(),
        store.rules.len().to_string(),
        show::failures(store).to_string(),
        entry.file().map_or_else(|| "built in".to_owned(), |file| paths::relative(here, file)),
    ]
}
