//! The workspace that rage was started in.

use std::{collections::BTreeSet, path::PathBuf};

use anyhow::Result;
use rage_runner::Reporter;
use rage_workspace::{EnvMode, Workspace};

use crate::{
    args::turbo::{self, TurboFlags},
    terminal::style::some_of,
};

pub struct Here {
    pub cwd: PathBuf,
    pub workspace: Workspace,
}

impl Here {
    pub fn find() -> Result<Self> {
        let cwd = fs_err::canonicalize(std::env::current_dir()?)?;
        let workspace = rage_workspace::discover(&cwd).map_err(rage_runner::Error::from)?;
        Ok(Self { workspace, cwd })
    }

    /// The same, with the settings that flags override.
    pub fn find_with(flags: &TurboFlags) -> Result<Self> {
        let mut here = Self::find()?;
        if let Some(file) = flags.root_turbo_json() {
            rage_workspace::borrow(&mut here.workspace, Some(&file))?;
        }
        match flags.env_mode()? {
            Some(turbo::EnvMode::Loose) => here.workspace.config.env_mode = EnvMode::Inherit,
            Some(turbo::EnvMode::Strict) => here.workspace.config.env_mode = EnvMode::Strict,
            None => {}
        }
        Ok(here)
    }

    /// Says what is not plain to see about the workspace, for a run of these tasks.
    pub fn give_notes(&self, tasks: &[String], reporter: &dyn Reporter) {
        self.workspace.notes.iter().for_each(|note| reporter.note(note));
        let Some(borrowed) = &self.workspace.borrowed else { return };
        let ignored = (!borrowed.ignored.is_empty()).then(|| format!("; ignored: {}", some_of(&borrowed.ignored, 12)));
        reporter.note(&format!("using the tasks and variables of {}{}", borrowed.file, ignored.unwrap_or_default()));
        borrowed.mistakes.iter().for_each(|mistake| reporter.warning(mistake));
        let needs = self.workspace.config.tasks.values().flat_map(|task| task.depends_on.iter().flatten());
        let wanted: BTreeSet<&str> = tasks.iter().chain(needs).filter_map(|id| id.rsplit(['#', '^']).next()).collect();
        let unrunnable =
            borrowed.unrunnable.iter().filter(|(id, _)| id.rsplit('#').next().is_some_and(|it| wanted.contains(it)));
        let named = some_of(unrunnable.map(|(id, reason)| format!("{id} ({reason})")), 8);
        if !named.is_empty() {
            reporter.warning(&format!("rage cannot run these targets of {}: {named}", borrowed.file));
        }
    }
}
