//! The seccomp filters. Each applies to the calling thread and to what it starts.
//!
//! They are written out because seccompiler cannot express user notification, and kills foreign system calls.

use std::{
    io,
    os::fd::{FromRawFd, OwnedFd},
    sync::LazyLock,
};

use libc::{BPF_ABS, BPF_JEQ, BPF_JGE, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter};
use rage_sandbox_event::{Call, ROUTINE_THREAD_SIGNALS, Shape, Signal};

use super::{privileges, syscalls};

#[cfg(target_arch = "x86_64")]
pub const NATIVE_ARCH: u32 = 0xc000_003e;
#[cfg(target_arch = "aarch64")]
pub const NATIVE_ARCH: u32 = 0xc000_00b7;
/// Numbers from here are x32 calls.
pub const FOREIGN_NUMBERS: u32 = 0x4000_0000;

const NUMBER: u32 = 0;
const ARCH: u32 = 4;
const ARGUMENTS: u32 = 16;

fn load(offset: u32) -> sock_filter {
    sock_filter { code: (BPF_LD | BPF_W | BPF_ABS) as u16, jt: 0, jf: 0, k: offset }
}

fn jump(comparison: u32, value: u32, skip_if_true: u8, skip_if_false: u8) -> sock_filter {
    sock_filter { code: (BPF_JMP | comparison | BPF_K) as u16, jt: skip_if_true, jf: skip_if_false, k: value }
}

fn verdict(action: u32) -> sock_filter {
    sock_filter { code: (BPF_RET | BPF_K) as u16, jt: 0, jf: 0, k: action }
}

/// Gives foreign calls to `foreign`, and makes `io_uring` look unimplemented so that libraries use calls instead.
fn prologue(foreign: u32) -> Vec<sock_filter> {
    vec![
        load(ARCH),
        jump(BPF_JEQ, NATIVE_ARCH, 0, 2),
        load(NUMBER),
        jump(BPF_JGE, FOREIGN_NUMBERS, 0, 1),
        verdict(foreign),
        jump(BPF_JEQ, libc::SYS_io_uring_setup as u32, 0, 1),
        verdict(libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32),
    ]
}

fn notify_unless_null(number: u32, argument: u32) -> [sock_filter; 7] {
    [
        jump(BPF_JEQ, number, 0, 6),
        load(ARGUMENTS + argument * 8),
        jump(BPF_JEQ, 0, 0, 3),
        load(ARGUMENTS + argument * 8 + 4),
        jump(BPF_JEQ, 0, 0, 1),
        verdict(libc::SECCOMP_RET_ALLOW),
        verdict(libc::SECCOMP_RET_USER_NOTIF),
    ]
}

fn notify_on_attaching() -> [sock_filter; 7] {
    [
        jump(BPF_JEQ, libc::SYS_ptrace as u32, 0, 6),
        load(ARGUMENTS),
        jump(BPF_JEQ, libc::PTRACE_TRACEME as _, 3, 0),
        jump(BPF_JEQ, libc::PTRACE_ATTACH as _, 2, 0),
        jump(BPF_JEQ, libc::PTRACE_SEIZE as _, 1, 0),
        verdict(libc::SECCOMP_RET_ALLOW),
        verdict(libc::SECCOMP_RET_USER_NOTIF),
    ]
}

/// Lets through, with no wait, the signals that are not reported. Go sends one to preempt each busy goroutine.
fn notify_on_signal(number: u32, shape: Shape) -> Vec<sock_filter> {
    let unreported = [0].into_iter().chain(ROUTINE_THREAD_SIGNALS).filter(|it| !Signal::is_reported(shape.call, *it));
    let mut body = vec![load(ARGUMENTS + u32::from(shape.flags) * 8)];
    body.extend(unreported.flat_map(|signal| [jump(BPF_JEQ, signal, 0, 1), verdict(libc::SECCOMP_RET_ALLOW)]));
    body.push(verdict(libc::SECCOMP_RET_USER_NOTIF));
    [vec![jump(BPF_JEQ, number, 0, body.len() as u8)], body].concat()
}

pub fn refuse_io_uring() -> io::Result<()> {
    let mut program = prologue(libc::SECCOMP_RET_ALLOW);
    program.push(verdict(libc::SECCOMP_RET_ALLOW));
    install(&program, 0).map(drop)
}

/// Never freed: that could make a watched call before anybody answers.
static NOTIFYING: LazyLock<Vec<sock_filter>> = LazyLock::new(|| {
    let mut program = prologue(libc::SECCOMP_RET_USER_NOTIF);
    program.extend(notify_unless_null(libc::SYS_sendto as u32, 4));
    program.extend(notify_unless_null(libc::SYS_rt_sigaction as u32, 1));
    program.extend(notify_unless_null(libc::SYS_seccomp as u32, 2));
    program.extend(notify_on_attaching());
    for (number, shape) in syscalls::all().filter(|(_, shape)| shape.call != Call::Fchdir as u8) {
        if shape.is_signal() {
            program.extend(notify_on_signal(number, shape));
        } else {
            program.extend([jump(BPF_JEQ, number, 0, 1), verdict(libc::SECCOMP_RET_USER_NOTIF)]);
        }
    }
    program.push(verdict(libc::SECCOMP_RET_ALLOW));
    program
});

/// Makes every watched call wait for an answer on the returned listener.
pub fn notify() -> io::Result<OwnedFd> {
    let flags = libc::SECCOMP_FILTER_FLAG_NEW_LISTENER;
    let listener = match install(&NOTIFYING, flags | libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV) {
        // The second flag came with Linux 5.19.
        Err(error) if error.raw_os_error() == Some(libc::EINVAL) => install(&NOTIFYING, flags),
        result => result,
    }?;
    // SAFETY: the kernel has just made this descriptor, and nothing else holds it.
    Ok(unsafe { OwnedFd::from_raw_fd(listener) })
}

fn install(program: &[sock_filter], flags: libc::c_ulong) -> io::Result<i32> {
    let program = libc::sock_fprog { len: program.len() as u16, filter: program.as_ptr().cast_mut() };
    // Older kernels slow a filtered process down with speculation barriers unless told not to.
    let flags = flags | libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW;
    let attempt = || {
        // SAFETY: the program outlives the call, which copies it.
        let result = unsafe { libc::syscall(libc::SYS_seccomp, libc::SECCOMP_SET_MODE_FILTER, flags, &program) };
        if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result as i32) }
    };
    // Only a thread without CAP_SYS_ADMIN must give up gaining privileges, so root's tasks keep `sudo`.
    match attempt() {
        Err(error) if error.raw_os_error() == Some(libc::EACCES) => {
            privileges::renounce_gains()?;
            attempt()
        }
        result => result,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With the listener closed, a call that would have waited fails with `ENOSYS`.
    #[test]
    fn only_a_signal_that_is_reported_waits() {
        let (process, idle) = (std::process::id() as i32, libc::SIGWINCH);
        let filtered = std::thread::spawn(move || {
            let thread = nix::unistd::gettid().as_raw();
            drop(notify().unwrap());
            [
                (libc::SYS_tgkill, [process, thread, libc::SIGURG]),
                (libc::SYS_tkill, [thread, libc::SIGURG, 0]),
                (libc::SYS_kill, [process, 0, 0]),
                (libc::SYS_tgkill, [process, thread, idle]),
                (libc::SYS_kill, [process, libc::SIGURG, 0]),
            ]
            // SAFETY: the calls take only integers, and this process ignores these signals.
            .map(|(number, [a, b, c])| unsafe { libc::syscall(number, a, b, c) } != 0)
        });
        assert_eq!(filtered.join().unwrap(), [false, false, false, true, true]);
    }
}
