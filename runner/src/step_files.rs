//! The files through which a step of GitHub Actions speaks to the runner.
//!
//! A task that may be cached gets a summary file of its own. So rage knows what that task appended, whatever runs beside
//! it, and can store that with its log.

use std::{
    io::{self, Write},
    path::Path,
    process::Command,
};

use rage_cache::LogWriter;
use rage_model::{Change, Refusal};
use rage_plugin::providers::{STEP_FILES, STEP_SUMMARY};
use rage_sandbox_user::Trace;
use tempfile::TempPath;

use crate::Run;

fn named<'a>(run: &'a Run, variable: &str) -> Option<&'a Path> {
    run.worktree.environment.get(variable).filter(|path| !path.is_empty()).map(Path::new)
}

/// An empty file for one task's summary, if the step has a summary. It lies in rage's cache, which is no task's input.
pub fn own_summary(run: &Run) -> Option<TempPath> {
    named(run, STEP_SUMMARY)?;
    Some(run.store.temporary_file().ok()?.into_temp_path())
}

/// Gives a command that file in place of the step's, unless the task's settings withhold the variable.
pub fn redirect(command: &mut Command, own_summary: Option<&Path>) {
    if command.get_envs().any(|(name, _)| name == STEP_SUMMARY) {
        command.envs(own_summary.map(|file| (STEP_SUMMARY, file)));
    }
}

/// Adds what a task wrote to its own summary to the step's, and to the task's log. Says whether there was any.
pub fn pass_on(run: &Run, own_summary: Option<TempPath>, log: Option<&mut LogWriter>) -> bool {
    let text = own_summary.and_then(|file| std::fs::read(file).ok()).unwrap_or_default();
    append(run, &text);
    if let Some(log) = log {
        log.write_summary(&text);
    }
    !text.is_empty()
}

/// Appends to the step's summary, if there is one.
pub fn append(run: &Run, text: &[u8]) {
    let Some(file) = named(run, STEP_SUMMARY).filter(|_| !text.is_empty()) else { return };
    let write = || -> io::Result<()> { std::fs::File::options().append(true).create(true).open(file)?.write_all(text) };
    if let Err(error) = write() {
        run.warn(format!("cannot write the step's summary to {}: {error}", file.display()));
    }
}

/// Why a run that wrote one of the step's files is not cached. No setting overrides this, as a hit would leave later
/// steps without their values.
pub fn refusal(run: &Run, trace: &Trace) -> Option<Refusal> {
    STEP_FILES.into_iter().find_map(|(variable, reason)| {
        let file = named(run, variable)?.canonicalize().ok().filter(|file| file.is_file())?;
        let mut changed = trace.accesses.iter().filter(|access| access.change != Change::None);
        changed.any(|access| access.path.as_path() == file).then_some(Refusal::Disabled(reason))
    })
}
