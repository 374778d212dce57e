//! The signals that end a run.

use anyhow::Result;
use rage_runner::Control;
use signal_hook::{
    consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM},
    iterator::Signals,
};

use crate::exit;

/// Gives a control that the signals interrupt. Tasks have process groups of their own, so the terminal's signals do not
/// reach them. Once the tasks have ended, the process ends within two seconds, whatever it is doing.
pub fn forward_signals() -> Result<Control> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let under_nohup = ignored.is_some_and(|mask| mask & 1 << (SIGHUP - 1) != 0);
    let wanted = [SIGINT, SIGTERM, SIGQUIT].into_iter().chain((!under_nohup).then_some(SIGHUP));
    let mut signals = Signals::new(wanted)?;
    let control = Control::default();
    let (forwarder, enforcer) = (control.clone(), control.clone());
    std::thread::spawn(move || signals.forever().for_each(|signal| forwarder.interrupt(signal)));
    std::thread::spawn(move || exit::at_once(exit::for_signal(enforcer.await_deadline())));
    Ok(control)
}
