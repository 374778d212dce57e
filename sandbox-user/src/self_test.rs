//! A live check that a tracer sees what a command does.

use std::{
    io,
    process::{Command, Stdio},
    sync::Arc,
};

use crate::{Access, Change, Found, Moment, Recorder, Session, Trace, Uses, backend::Backend};

/// It needs no program but the shell, which starts a second one.
const SHELL: [&str; 3] = ["/bin/sh", "-c", "read x < in && /bin/sh -c 'echo folder/* > out' && [ ! -e missing ]"];
const NODE: [&str; 3] = [
    "node",
    "-e",
    "fs.writeFileSync('out', fs.readFileSync('in')); fs.existsSync('missing'); fs.promises.readdir('folder')",
];

pub fn run(backend: &dyn Backend) -> io::Result<()> {
    if let Some(gap) = check(backend, SHELL)? {
        return Err(io::Error::other(gap));
    }
    // Node may be missing, or be known to be beyond the tracer. Neither lets a wrong result be cached.
    let has_node = || command(["node", "-e", ""]).status().is_ok_and(|status| status.success());
    check(backend, NODE)
        .map(drop)
        .or_else(|error| if has_node() { Err(io::Error::other(format!("with Node, {error}"))) } else { Ok(()) })
}

fn command([program, arguments @ ..]: [&str; 3]) -> Command {
    let mut command = Command::new(program);
    command.args(arguments).envs(crate::environment()).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

/// Gives the trace's gap, if it has one. It is an error if the command fails, or if anything is missed in silence.
fn check(backend: &dyn Backend, words: [&str; 3]) -> io::Result<Option<String>> {
    let scratch = tempfile::tempdir()?;
    let dir = scratch.path().canonicalize()?;
    std::fs::write(dir.join("in"), "x\n")?;
    std::fs::create_dir(dir.join("folder"))?;
    let start = Moment::now();
    let mut session = Session::new(backend, Recorder::new(start, Arc::default()));
    let mut command = command(words);
    command.current_dir(&dir);
    start.settle();
    let status = session.spawn(command, false)?.wait()?;
    let Trace { accesses, gap, .. } = session.finish();
    if !status.success() {
        return Err(io::Error::other(status.to_string()));
    }
    let expect = |name: &str, what: &str, holds: fn(&Access) -> bool| {
        let seen = accesses.iter().any(|access| access.path.as_path() == dir.join(name) && holds(access));
        if seen || gap.is_some() { Ok(()) } else { Err(io::Error::other(format!("it missed {what}"))) }
    };
    expect("in", "a read", |access| access.uses.contains(Uses::READ))?;
    expect("out", "a write", |access| access.change == Change::Replaced)?;
    expect("folder", "a listing", |access| access.uses.contains(Uses::LIST))?;
    expect("missing", "a probe", |access| access.found == Found::Absent)?;
    Ok(gap)
}
