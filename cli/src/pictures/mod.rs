//! Graphs and runs, drawn for other programs and for people.

mod file;
mod graph;
mod page;
mod profile;

use std::path::Path;

use anyhow::{Context, Result};
use rage_cache::Store;
use rage_runner::Summary;

use file::{check_own, replace_own};
pub use graph::{draw_tasks, graph};

use crate::{
    args::ReportArgs,
    exit,
    here::Here,
    terminal::style::{plain, say},
};

pub fn report(args: &ReportArgs) -> Result<u8> {
    let workspace = Here::find()?.workspace;
    let store = Store::new(&args.cache_dir.get()?);
    let summary = Summary::last(&workspace, &store).context("nothing has run here yet; start with `rage run build`")?;
    let name = workspace.packages[0].manifest.name.clone();
    let name = name.unwrap_or_else(|| workspace.root.file_name().unwrap_or_default().to_string_lossy().into_owned());
    replace_own(&args.file, page::START, &page::render(&name, &summary, &store))?;
    say(&format!("Wrote {}.", plain(&args.file.to_string_lossy())));
    Ok(exit::SUCCESS)
}

/// Called before the run, so that no build is wasted on a file that cannot be written.
pub fn check_profile(file: &Path) -> Result<()> {
    check_own(file, profile::START)
}

pub fn write_profile(file: &Path, summary: &Summary) -> Result<()> {
    replace_own(file, profile::START, &profile::render(summary))
}
