//! The workspace that rage was started in.

use std::path::PathBuf;

use anyhow::Result;
use rage_runner::{Options, Reporter};
use rage_workspace::{EnvMode, Error, NxState, Workspace};

use crate::{
    args::turbo::{self, TurboFlags},
    terminal::{Terminal, style::some_of},
};

pub struct Here {
    pub cwd: PathBuf,
    pub workspace: Workspace,
}

impl Here {
    pub fn find() -> Result<Self> {
        let cwd = rage_system::fs::canonicalize(std::env::current_dir()?)?;
        let workspace = rage_workspace::discover(&cwd).map_err(rage_runner::Error::from)?;
        Ok(Self { workspace, cwd })
    }

    /// The same, with the settings that flags override.
    pub fn find_with(flags: &TurboFlags) -> Result<Self> {
        let mut here = Self::find()?;
        if let Some(file) = flags.root_turbo_json() {
            rage_workspace::borrow_turbo(&mut here.workspace, Some(&file))?;
        }
        match flags.env_mode()? {
            Some(turbo::EnvMode::Loose) => here.workspace.config.env_mode = EnvMode::Inherit,
            Some(turbo::EnvMode::Strict) => here.workspace.config.env_mode = EnvMode::Strict,
            None => {}
        }
        Ok(here)
    }

    /// Has Nx say which projects and targets there are, if the workspace goes by Nx. Only then is `options` called.
    pub fn consult_nx(&mut self, options: impl FnOnce(&Workspace) -> Result<Options>) -> Result<()> {
        if matches!(self.workspace.nx, NxState::Unasked) {
            let options = options(&self.workspace)?;
            rage_runner::consult_nx(&mut self.workspace, &options, &Terminal::default())?;
        }
        Ok(())
    }

    /// The same after checking the install, and making up for it if `may_install`, which may bring Nx itself.
    pub fn install_and_consult_nx(
        &mut self,
        flags: &TurboFlags,
        options: &Options,
        may_install: bool,
        reporter: &dyn Reporter,
    ) -> Result<()> {
        rage_install::ensure_installed(&self.workspace, options, may_install, reporter)?;
        if may_install {
            *self = Self::find_with(flags)?;
        }
        self.consult_nx(|_| Ok(options.clone()))
    }

    /// Fails if some of the named tasks may be known only to an Nx that is not installed.
    pub fn require_tasks(&self, names: &[String]) -> Result<()> {
        let Some(borrowed) = &self.workspace.borrowed else { return Ok(()) };
        let is_named =
            |id: &str| names.iter().any(|name| name == id || id.split_once('#').is_some_and(|it| it.1 == name));
        let unrunnable = borrowed.unrunnable.iter().filter(|(id, _)| is_named(id));
        let cause = match some_of(unrunnable.map(|(id, reason)| format!("{id} ({reason})")), 8) {
            _ if borrowed.lacks_targets => format!("the plugins in {} add targets", borrowed.file),
            named if named.is_empty() => return Ok(()),
            named => format!("only Nx can run {named}"),
        };
        let install = self.workspace.manager.program();
        Err(Error::Nx(format!("it is not installed here, and {cause}; run `{install} install`")).into())
    }

    /// Says what is not plain to see about the workspace.
    pub fn give_notes(&self, reporter: &dyn Reporter) {
        self.workspace.notes.iter().for_each(|note| reporter.note(note));
        let Some(borrowed) = &self.workspace.borrowed else { return };
        let ignored = (!borrowed.ignored.is_empty()).then(|| format!("; ignored: {}", some_of(&borrowed.ignored, 12)));
        reporter.note(&format!("using the tasks and variables of {}{}", borrowed.file, ignored.unwrap_or_default()));
        borrowed.mistakes.iter().for_each(|mistake| reporter.warning(mistake));
        let needs = self.workspace.config.tasks.values().flat_map(|task| task.depends_on.iter().flatten());
        let is_needed = |id: &str| needs.clone().any(|need| need.rsplit(['#', '^']).next() == id.rsplit('#').next());
        let needed = borrowed.unrunnable.iter().filter(|(id, _)| is_needed(id));
        let named = some_of(needed.map(|(id, reason)| format!("{id} ({reason})")), 8);
        if !named.is_empty() {
            reporter.warning(&format!("Nx is not installed, so nothing waits for these targets: {named}"));
        }
    }
}
