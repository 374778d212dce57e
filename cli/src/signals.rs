//! The signals that end a run.

use anyhow::Result;
use rage_runner::Control;

use crate::exit;

/// Gives a control that the signals interrupt. Tasks have process groups of their own, so the terminal's signals do not
/// reach them. Once the tasks have ended, the process ends within two seconds, whatever it is doing.
pub fn forward_signals() -> Result<Control> {
    let control = Control::default();
    let (forwarder, enforcer) = (control.clone(), control.clone());
    rage_system::signals::on_ending(move |signal| forwarder.interrupt(signal))?;
    std::thread::spawn(move || exit::at_once(exit::for_signal(enforcer.await_deadline())));
    Ok(control)
}
