//! The signals that reach this process.

use std::io;

pub use nix::sys::signal::Signal;
use signal_hook::{
    consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGWINCH},
    iterator::Signals,
};

/// From here on, a signal that would end this process calls `handler` with its number instead, on another thread.
pub fn on_ending(handler: impl Fn(i32) + Send + Sync + 'static) -> io::Result<()> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let under_nohup = ignored.is_some_and(|mask| mask & 1 << (SIGHUP - 1) != 0);
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGQUIT].into_iter().chain((!under_nohup).then_some(SIGHUP)))?;
    std::thread::spawn(move || signals.forever().for_each(handler));
    Ok(())
}

/// Calls `handler` on another thread whenever this process's terminal gets a new size.
pub fn on_resize(handler: impl Fn() + Send + 'static) {
    if let Ok(mut signals) = Signals::new([SIGWINCH]) {
        std::thread::spawn(move || signals.forever().for_each(|_| handler()));
    }
}

/// Ends this process without waiting for any thread or stream.
pub fn exit_at_once(code: u8) -> ! {
    signal_hook::low_level::exit(code.into())
}
