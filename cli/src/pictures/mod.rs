//! Graphs and runs, drawn for other programs and for people.

mod graph;
mod page;
mod profile;

use std::{io::Read, path::Path};

use anyhow::{Context, Result, ensure};
use rage_cache::Store;
use rage_runner::Summary;

pub use graph::graph;

use crate::{args::ReportArgs, exit, select::Here, terminal::style::plain};

pub fn report(args: &ReportArgs) -> Result<u8> {
    let workspace = Here::find()?.workspace;
    let store = Store::new(&args.cache_dir.get()?);
    let summary = Summary::last(&workspace, &store).context("nothing has run here yet; start with `rage run build`")?;
    let name = workspace.packages[0].manifest.name.clone();
    let name = name.unwrap_or_else(|| workspace.root.file_name().unwrap_or_default().to_string_lossy().into_owned());
    replace_own(&args.file, page::START, &page::render(&name, &summary, &store))?;
    eprintln!("Wrote {}.", plain(&args.file.to_string_lossy()));
    Ok(exit::SUCCESS)
}

/// Called before the run, so that no build is wasted on a file that cannot be written.
pub fn check_profile(file: &Path) -> Result<()> {
    check_own(file, profile::START)
}

pub fn write_profile(file: &Path, summary: &Summary) -> Result<()> {
    replace_own(file, profile::START, &profile::render(summary))
}

/// A slip of the keyboard must not cost a file.
fn check_own(file: &Path, start: &str) -> Result<()> {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    ensure!(folder.is_dir() && !file.is_dir(), "{} is not a file in a folder that exists", file.display());
    let mut found = Vec::new();
    if file.is_file() {
        fs_err::File::open(file)?.take(start.len() as u64).read_to_end(&mut found)?;
    }
    ensure!(found.is_empty() || found == start.as_bytes(), "{} exists, and rage did not write it", file.display());
    Ok(())
}

fn replace_own(file: &Path, start: &str, text: &str) -> Result<()> {
    check_own(file, start)?;
    Ok(fs_err::write(file, text)?)
}
