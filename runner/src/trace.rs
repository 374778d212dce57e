//! Traces one command, with no cache involved.

use std::{
    io,
    process::{Command, ExitStatus},
    sync::Arc,
};

use rage_engine::policy::TRACED;
use rage_sandbox_user::{Moment, Process, Recorder, Snapshot, Trace};

use crate::{Error, Sandbox};

/// Runs a command to its end, and gives all that it did.
pub fn trace(sandbox: Sandbox, mut command: Command) -> Result<(Trace, ExitStatus), Error> {
    let tracer = sandbox.start()?.map_err(Error::NoTracer)?;
    let start = Moment::now();
    let mut snapshot = Snapshot::default();
    snapshot.add_tree(&std::env::current_dir()?, 5_000, |folder| {
        !folder.ends_with("node_modules") && !folder.ends_with(".git")
    });
    let mut session = tracer.session(Recorder::new(start, Arc::new(snapshot)));
    command.envs(rage_sandbox_user::environment()).env(TRACED, "1");
    let program = command.get_program().to_owned();
    Process::adopt_orphans();
    start.settle();
    let spawned = session.spawn(command, false);
    let status = spawned
        .map_err(|error| io::Error::new(error.kind(), format!("cannot start {}: {error}", program.display())))?
        .wait()?;
    Ok((session.finish(), status))
}
