//! The system calls on a seccomp listener's descriptor. None allocates, so a forked child may use them.

use std::os::fd::RawFd;

/// `SECCOMP_IOCTL_NOTIF_ID_VALID` as it was first numbered, which every kernel accepts.
const ID_VALID: u32 = 0x8008_2102;

#[derive(PartialEq)]
pub enum Readiness {
    Call,
    Quiet,
    /// No process has the filter any more.
    Deserted,
}

/// Waits this many milliseconds for a call, or for ever if negative.
pub fn poll(descriptor: RawFd, timeout: i32) -> Readiness {
    let mut entry = libc::pollfd { fd: descriptor, events: libc::POLLIN, revents: 0 };
    // SAFETY: one valid entry.
    unsafe { libc::poll(&mut entry, 1, timeout) };
    match entry.revents {
        events if events & libc::POLLIN != 0 => Readiness::Call,
        events if events & (libc::POLLHUP | libc::POLLNVAL) != 0 => Readiness::Deserted,
        _ => Readiness::Quiet,
    }
}

/// Receives a call into `place`, and gives a copy. `None` if the caller was interrupted meanwhile.
///
/// # Safety
/// `place` must be valid, and nobody else may use it meanwhile.
pub unsafe fn receive(listener: RawFd, place: *mut libc::seccomp_notif) -> Option<libc::seccomp_notif> {
    // SAFETY: the structure is all integers, and the kernel wants it zeroed. The request writes one such structure.
    unsafe {
        place.write_bytes(0, 1);
        (libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_RECV as _, place) == 0).then(|| *place)
    }
}

/// Whether a call that has been received still waits for its answer.
pub fn is_waiting(listener: RawFd, id: u64) -> bool {
    // SAFETY: the request reads one number.
    unsafe { libc::ioctl(listener, ID_VALID as _, &id) == 0 }
}

/// # Safety
/// Only for a forked child that will use no other descriptor.
pub unsafe fn close_all_but(kept: RawFd) {
    // SAFETY: the caller's promise.
    unsafe {
        let has_range = libc::syscall(libc::SYS_close_range, kept + 1, u32::MAX, 0) == 0;
        for descriptor in (0..if has_range { kept } else { 4096 }).filter(|descriptor| *descriptor != kept) {
            libc::close(descriptor);
        }
    }
}
