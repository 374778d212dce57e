//! Tells the recorder which process each waiting thread belongs to, and which program that runs.
//!
//! seccomp names only the thread, and reports neither forks nor whether an exec succeeded. So `/proc` is read at a
//! thread's first call, and at the first call after an exec, while the thread still waits.

use std::{
    os::unix::ffi::OsStringExt,
    time::{Duration, Instant},
};

use bstr::ByteSlice;
use foldhash::{HashMap, HashSet};
use nix::unistd::Pid;
use rage_sandbox_event::Call;

use crate::{backend::SharedRecorder, recorder::Image};

/// How often ended threads are forgotten. The system does not give out an id a second time within this long.
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Callers {
    /// The process of each thread that has called.
    processes: HashMap<Pid, u32>,
    /// The processes whose last call was an exec.
    execing: HashSet<u32>,
    last_sweep: Option<Instant>,
}

/// The ids of a thread's process and of its parent.
fn family_of(thread: Pid) -> Option<(u32, u32)> {
    let status = std::fs::read(format!("/proc/{thread}/status")).ok()?;
    let field =
        |name: &[u8]| status.lines().find_map(|line| line.strip_prefix(name))?.to_str().ok()?.trim().parse().ok();
    Some((field(b"Tgid:")?, field(b"PPid:")?))
}

impl Callers {
    pub fn threads(&self) -> impl Iterator<Item = Pid> {
        self.processes.keys().copied()
    }

    /// Forgets the threads that have ended, so that a new thread with the same id is not taken for one of them.
    fn sweep(&mut self) {
        if self.last_sweep.get_or_insert_with(Instant::now).elapsed() > SWEEP_INTERVAL {
            self.processes.retain(|thread, _| std::path::Path::new(&format!("/proc/{thread}")).exists());
            self.last_sweep = Some(Instant::now());
        }
    }

    /// The process of a thread that waits in a call.
    pub fn identify(&mut self, thread: Pid, call: Option<Call>, recorder: &SharedRecorder) -> u32 {
        self.sweep();
        let process = self.processes.get(&thread).copied().unwrap_or_else(|| {
            let (process, parent) = family_of(thread).unwrap_or_default();
            if self.processes.insert(Pid::from_raw(process as i32), process).is_none() {
                recorder.lock().note_fork(parent, process);
            }
            self.processes.insert(thread, process);
            for id in [process, thread.as_raw() as u32] {
                recorder.lock().signals.note_member(id);
            }
            process
        });
        if call == Some(Call::Exec) {
            self.execing.insert(process);
        } else if !self.execing.is_empty() && self.execing.remove(&process) {
            let link = |name| std::fs::read_link(format!("/proc/{thread}/{name}")).unwrap_or_default().into_os_string();
            let (program, cwd) = (link("exe").into_vec(), link("cwd").into_vec());
            let line = std::fs::read(format!("/proc/{thread}/cmdline")).unwrap_or_default();
            let arguments: Vec<&[u8]> = line.split_str("\0").skip(1).collect();
            recorder.lock().note_exec(process, &Image { program: &program, cwd: &cwd, arguments: &arguments });
        }
        process
    }
}
