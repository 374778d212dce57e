//! Ending a run's processes: on a signal, after a failure, and even when rage itself is killed.

use std::{
    collections::BTreeMap,
    io::Write,
    os::unix::process::CommandExt,
    process::{Child, Command, Stdio},
    sync::Arc,
    time::Duration,
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use parking_lot::Mutex;
use rage_sandbox_user::kill_tree;

/// How long tasks get to clean up before they are killed.
const PATIENCE: Duration = Duration::from_secs(3);
/// Kills the process groups on the last line that it read, once rage's end of the pipe closes.
const WATCHDOG: &str = r#"while read -r line; do groups=$line; done; [ -z "$groups" ] || kill -KILL $groups"#;

struct Running {
    persistent: bool,
    /// Descendants outside its process group, as of the last signal.
    strays: Vec<Pid>,
    signalled: bool,
}

#[derive(Default)]
struct State {
    signal: Option<Signal>,
    /// A task has failed, so nothing waits for persistent ones any more.
    winding_down: bool,
    running: BTreeMap<u32, Running>,
    watchdog: Option<Child>,
}

/// A handle by which a run can be interrupted.
#[derive(Clone, Default)]
pub struct Control(Arc<Mutex<State>>);

impl Control {
    /// Passes a signal on to every task, and starts no more. A second call kills them.
    pub fn interrupt(&self, signal: i32) {
        let signal = Signal::try_from(signal).unwrap_or(Signal::SIGTERM);
        let repeated = self.0.lock().signal.replace(signal).is_some();
        self.end(if repeated { Signal::SIGKILL } else { signal }, |_| true);
    }

    /// The number of the signal that interrupted the run.
    pub fn interruption(&self) -> Option<i32> {
        self.0.lock().signal.map(|signal| signal as i32)
    }

    /// Ends the persistent tasks, and any that start later.
    pub fn stop_persistent(&self) {
        self.0.lock().winding_down = true;
        self.end(Signal::SIGTERM, |running| running.persistent);
    }

    fn end(&self, signal: Signal, which: fn(&Running) -> bool) {
        let mut state = self.0.lock();
        for (leader, running) in state.running.iter_mut().filter(|(_, running)| which(running)) {
            running.strays.extend(kill_tree(*leader, signal));
            running.signalled = true;
        }
        if signal != Signal::SIGKILL && state.running.values().any(|running| running.signalled) {
            let control = self.clone();
            std::thread::spawn(move || {
                std::thread::sleep(PATIENCE);
                control.end(Signal::SIGKILL, |running| running.signalled);
            });
        }
    }

    /// Takes charge of a command that leads its own process group.
    pub(crate) fn enrol(&self, leader: u32, persistent: bool) {
        let mut state = self.0.lock();
        let signalled = state.signal.is_some() || (persistent && state.winding_down);
        let strays = if signalled { kill_tree(leader, Signal::SIGKILL) } else { Vec::new() };
        state.running.insert(leader, Running { persistent, strays, signalled });
        state.update_watchdog();
    }

    /// Call when a command has ended. True if rage ended it, and then nothing that it started is left either.
    pub(crate) fn release(&self, leader: u32) -> bool {
        let mut state = self.0.lock();
        let ended = state.running.remove(&leader).filter(|running| running.signalled);
        if let Some(running) = &ended {
            // A shell's background jobs ignore SIGINT, so they are killed.
            let _ = nix::sys::signal::killpg(Pid::from_raw(leader as i32), Signal::SIGKILL);
            for stray in &running.strays {
                _ = kill(*stray, Signal::SIGKILL);
            }
        }
        state.update_watchdog();
        ended.is_some()
    }
}

impl State {
    /// Tells the watchdog which tasks to kill if rage dies. They would otherwise go on writing during the next run.
    fn update_watchdog(&mut self) {
        if self.watchdog.is_none() {
            let mut command = Command::new("/bin/sh");
            command.args(["-c", WATCHDOG]).env_clear().current_dir("/").process_group(0);
            self.watchdog = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok();
        }
        let groups: String = self.running.keys().map(|leader| format!("-{leader} ")).chain(["\n".to_owned()]).collect();
        if let Some(pipe) = self.watchdog.as_mut().and_then(|watchdog| watchdog.stdin.as_mut()) {
            _ = pipe.write_all(groups.as_bytes());
        }
    }
}

impl Drop for State {
    fn drop(&mut self) {
        if let Some(watchdog) = &mut self.watchdog {
            _ = watchdog.wait();
        }
    }
}
