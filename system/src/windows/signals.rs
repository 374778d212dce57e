//! The console's events, under the names and numbers of the signals that stand for them elsewhere.

use std::{
    io,
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use windows_sys::{
    Win32::System::{
        Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler},
        Threading::{GetCurrentProcess, TerminateProcess},
    },
    core::BOOL,
};

use super::check;

/// The signals that rage sends to tasks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Signal {
    SIGINT = 2,
    SIGKILL = 9,
    SIGTERM = 15,
    SIGWINCH = 28,
}

impl TryFrom<i32> for Signal {
    type Error = io::ErrorKind;

    fn try_from(number: i32) -> Result<Self, Self::Error> {
        let all = [Self::SIGINT, Self::SIGKILL, Self::SIGTERM, Self::SIGWINCH];
        all.into_iter().find(|signal| *signal as i32 == number).ok_or(io::ErrorKind::InvalidInput)
    }
}

static HANDLER: OnceLock<Box<dyn Fn(i32) + Send + Sync>> = OnceLock::new();
static HAS_COME: AtomicBool = AtomicBool::new(false);

/// From here on, Ctrl-C and Ctrl-Break call `handler` with the number of `SIGINT`. Closing the console ends rage at once.
pub fn on_ending(handler: impl Fn(i32) + Send + Sync + 'static) -> io::Result<()> {
    extern "system" fn on_event(event: u32) -> BOOL {
        let Some(handler) = HANDLER.get().filter(|_| matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT)) else {
            return 0;
        };
        HAS_COME.store(true, SeqCst);
        handler(Signal::SIGINT as i32);
        1
    }
    HANDLER.set(Box::new(handler)).map_err(|_| io::Error::other("Ctrl-C has a handler already"))?;
    // SAFETY: the function is there for as long as the process is.
    check(unsafe { SetConsoleCtrlHandler(Some(on_event), 1) })
}

/// Whether the console has sent Ctrl-C to all its processes.
pub(super) fn has_come() -> bool {
    HAS_COME.load(SeqCst)
}

/// Does nothing, as commands have no terminals to resize.
pub fn on_resize(_: impl Fn() + Send + 'static) {}

/// Ends this process without waiting for any thread or stream.
pub fn exit_at_once(code: u8) -> ! {
    // SAFETY: the calls take only numbers.
    unsafe { TerminateProcess(GetCurrentProcess(), code.into()) };
    std::process::exit(code.into())
}
