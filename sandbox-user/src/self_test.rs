//! A live check that a tracer sees what a command does.

use std::{io, os::unix::ffi::OsStrExt, process::Command, sync::Arc};

use crate::{Access, Change, Found, Moment, Recorder, Session, Uses, backend::Backend};

const SCRIPT: &str = "/bin/cat in > out && /bin/ls folder && [ ! -e missing ]";

pub fn run(backend: &dyn Backend) -> io::Result<()> {
    let scratch = tempfile::tempdir()?;
    let dir = scratch.path().canonicalize()?;
    std::fs::write(dir.join("in"), "x")?;
    std::fs::create_dir(dir.join("folder"))?;
    let start = Moment::now();
    let mut session = Session::new(backend, Recorder::new(start, Arc::default()));
    let mut command = Command::new("/bin/sh");
    command.args(["-c", SCRIPT]).env("PATH", "/usr/bin:/bin").current_dir(&dir);
    start.settle();
    let status = session.spawn(command, false)?.wait()?;
    let trace = session.finish();
    if let Some(problem) = trace.gap.or_else(|| (!status.success()).then(|| status.to_string())) {
        return Err(io::Error::other(problem));
    }
    let expect = |name: &str, what: &str, holds: fn(&Access) -> bool| {
        let seen =
            trace.accesses.iter().any(|access| access.path == dir.join(name).as_os_str().as_bytes() && holds(access));
        if seen { Ok(()) } else { Err(io::Error::other(format!("it missed {what}"))) }
    };
    expect("in", "a read", |access| access.uses.contains(Uses::READ))?;
    expect("out", "a write", |access| access.change == Change::Replaced)?;
    expect("folder", "a listing", |access| access.uses.contains(Uses::LIST))?;
    expect("missing", "a probe", |access| access.found == Found::Absent)
}
