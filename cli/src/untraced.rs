//! What rage cannot do on Windows, where it has no tracer and so no cache.

use anyhow::{Result, bail};
use rage_runner::Reporter;
use rage_system::HAS_TRACER;
use rage_workspace::Ui;

use crate::args::{CacheCommand, Command};

/// Fails for a command that has nothing to do without traces.
pub fn check(command: &Command) -> Result<()> {
    let (feature, instead) = match command {
        _ if HAS_TRACER => return Ok(()),
        Command::Watch(_) => ("`rage watch`", "; `rage run dev` starts servers here"),
        Command::Why(_) => ("`rage why`", ""),
        Command::Audit(_) => ("`rage audit`", ""),
        Command::Check(_) => ("`rage check`", ""),
        Command::Cache(args) if matches!(args.command, CacheCommand::Check(_)) => ("`rage check`", ""),
        Command::Trace(_) => ("`rage trace`", ""),
        Command::Worker(_) => ("`rage worker`", ""),
        Command::Run(args) if args.verify => ("--verify", ""),
        Command::Run(args) if !matches!(args.executor.as_str(), "" | "local") => ("--executor", ""),
        _ => return Ok(()),
    };
    bail!("{feature} is not available on Windows, as it needs the cache; it works under WSL{instead}")
}

/// Says once for the whole run that nothing is cached. `ui` is what the user has asked for.
pub fn note(reporter: &dyn Reporter, ui: Option<Ui>) {
    if !HAS_TRACER {
        reporter.note("tasks are not cached on Windows; under WSL they are");
        if ui == Some(Ui::Tui) {
            reporter.note("the full-screen view is not available on Windows");
        }
    }
}
