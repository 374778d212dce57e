//! The descriptors that this process was given and passes on, and how many it may open.

use std::{fs::File, os::fd::FromRawFd};

use nix::sys::resource::{Resource, getrlimit, setrlimit};

use super::pipes::input_of;
use crate::Stdin;

/// Raises the soft limit on open files. Tasks inherit the new limit, as they do under npm, where Node raises it.
pub fn raise_limit() {
    let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) else { return };
    // Some programs close every number up to the limit, so it stays modest. macOS may refuse more than the second.
    for wanted in [65_536, 10_240].map(|limit| hard.min(limit)) {
        if wanted <= soft || setrlimit(Resource::RLIMIT_NOFILE, wanted, hard).is_ok() {
            return;
        }
    }
}

/// The number of each descriptor past standard error that is open for reading, with what it holds. What a task reads
/// from one is not traced.
pub fn inherited() -> Vec<(i32, Stdin)> {
    let entries = std::fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    let numbers = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).filter(|number| *number > 2);
    // SAFETY: these commands take only integers, and fail on a number that is not open.
    let control = |number: i32, command| unsafe { libc::fcntl(number, command, 0) };
    let inherited = numbers.filter(|number| {
        control(*number, libc::F_GETFD) == 0 && control(*number, libc::F_GETFL) & libc::O_ACCMODE != libc::O_WRONLY
    });
    let copies =
        inherited.map(|number| (number, control(number, libc::F_DUPFD_CLOEXEC))).filter(|(_, copy)| *copy >= 0);
    // SAFETY: the kernel has just made the copy, and nothing else holds it.
    copies.map(|(number, copy)| (number, input_of(&unsafe { File::from_raw_fd(copy) }))).collect()
}
