//! The descriptor on which a filtered task's calls arrive.

use std::os::fd::{AsRawFd, OwnedFd};

use parking_lot::Mutex;

const SECCOMP_IOCTL_NOTIF_SET_FLAGS: u32 = 0x4008_2104;
const SYNC_WAKE_UP: u64 = 1;

/// Every open listener's descriptor.
static OPEN: Mutex<Vec<i32>> = Mutex::new(Vec::new());

pub struct Listener(OwnedFd);

/// Gives this thread a descriptor table of its own, without the listeners.
///
/// A child that held its own listener until it execs would, if rage were killed just then, wait for ever.
pub fn close_all_in_this_thread() {
    for descriptor in OPEN.lock().iter() {
        // SAFETY: only this thread's copy is closed, and it uses no listener. Before Linux 5.9 nothing happens.
        unsafe { libc::syscall(libc::SYS_close_range, *descriptor, *descriptor, libc::CLOSE_RANGE_UNSHARE) };
    }
}

/// # Safety
/// Only for a forked child that will use no other descriptor.
pub unsafe fn close_all_but(kept: i32) {
    // SAFETY: the caller's promise.
    unsafe {
        let has_range = libc::syscall(libc::SYS_close_range, kept + 1, u32::MAX, 0) == 0;
        for descriptor in (0..if has_range { kept } else { 4096 }).filter(|descriptor| *descriptor != kept) {
            libc::close(descriptor);
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        OPEN.lock().retain(|descriptor| *descriptor != self.0.as_raw_fd());
    }
}

#[derive(PartialEq)]
pub enum Readiness {
    Call,
    Quiet,
    /// No process has the filter any more.
    Deserted,
}

impl Listener {
    pub fn new(descriptor: OwnedFd) -> Self {
        // From Linux 6.6 this hands the CPU straight to the other side. Before that it fails, and calls cost more.
        // SAFETY: this request takes its flags by value.
        unsafe { libc::ioctl(descriptor.as_raw_fd(), SECCOMP_IOCTL_NOTIF_SET_FLAGS as _, SYNC_WAKE_UP) };
        OPEN.lock().push(descriptor.as_raw_fd());
        Self(descriptor)
    }

    /// Waits this many milliseconds for a call, or for ever if negative.
    pub fn poll(&self, timeout: i32) -> Readiness {
        let mut entry = libc::pollfd { fd: self.0.as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: one valid entry.
        unsafe { libc::poll(&mut entry, 1, timeout) };
        match entry.revents {
            events if events & libc::POLLIN != 0 => Readiness::Call,
            events if events & (libc::POLLHUP | libc::POLLNVAL) != 0 => Readiness::Deserted,
            _ => Readiness::Quiet,
        }
    }

    /// `None` if the caller was interrupted meanwhile.
    pub fn receive(&self) -> Option<libc::seccomp_notif> {
        // SAFETY: the structure is all integers, and the kernel wants it zeroed.
        let mut call: libc::seccomp_notif = unsafe { std::mem::zeroed() };
        // SAFETY: the request writes one such structure.
        (unsafe { libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_RECV as _, &mut call) } == 0)
            .then_some(call)
    }

    /// Lets a call run. False if its caller is gone, so that it never will.
    pub fn release(&self, call: &libc::seccomp_notif) -> bool {
        let flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32;
        let mut answer = libc::seccomp_notif_resp { id: call.id, val: 0, error: 0, flags };
        // SAFETY: the request reads one such structure.
        unsafe { libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SEND as _, &mut answer) == 0 }
    }

    /// Leaves a small process behind that releases every call until the task's last process has ended.
    ///
    /// Once a listener is closed, the kernel fails each watched call with `ENOSYS`.
    pub fn hand_to_keeper(&self) {
        // SAFETY: the children make only system calls, which is all that is allowed after `fork` with threads.
        unsafe {
            let child = libc::fork();
            if child != 0 {
                if child > 0 {
                    libc::waitpid(child, std::ptr::null_mut(), 0);
                }
                return;
            }
            libc::setsid();
            if libc::fork() == 0 {
                libc::chdir(c"/".as_ptr());
                for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
                    libc::signal(signal, libc::SIG_DFL);
                }
                close_all_but(self.0.as_raw_fd());
                while self.poll(-1) != Readiness::Deserted {
                    self.receive().map(|call| self.release(&call));
                }
            }
            libc::_exit(0);
        }
    }
}
