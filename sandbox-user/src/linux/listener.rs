//! The descriptor on which a filtered task's calls arrive.

use std::os::fd::{AsRawFd, OwnedFd};

use parking_lot::Mutex;

use super::{
    notification::{self, Readiness, close_all_but},
    standby::Slot,
};

const SECCOMP_IOCTL_NOTIF_SET_FLAGS: u32 = 0x4008_2104;
const SYNC_WAKE_UP: u64 = 1;

/// Every open listener's descriptor.
static OPEN: Mutex<Vec<i32>> = Mutex::new(Vec::new());

pub struct Listener {
    descriptor: OwnedFd,
    /// Its place with the standby, until a keeper takes over.
    slot: Mutex<Option<&'static Slot>>,
}

/// Gives this thread a descriptor table of its own, without the listeners.
///
/// A child that held its own listener until it execs would, if rage were killed just then, wait for ever.
pub fn close_all_in_this_thread() {
    for descriptor in OPEN.lock().iter() {
        // SAFETY: only this thread's copy is closed, and it uses no listener. Before Linux 5.9 nothing happens.
        unsafe { libc::syscall(libc::SYS_close_range, *descriptor, *descriptor, libc::CLOSE_RANGE_UNSHARE) };
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.leave_standby();
        OPEN.lock().retain(|descriptor| *descriptor != self.descriptor.as_raw_fd());
    }
}

impl Listener {
    pub fn new(descriptor: OwnedFd) -> Self {
        // From Linux 6.6 this hands the CPU straight to the other side. Before that it fails, and calls cost more.
        // SAFETY: this request takes its flags by value.
        unsafe { libc::ioctl(descriptor.as_raw_fd(), SECCOMP_IOCTL_NOTIF_SET_FLAGS as _, SYNC_WAKE_UP) };
        OPEN.lock().push(descriptor.as_raw_fd());
        Self { slot: Mutex::new(Slot::claim(descriptor.as_raw_fd())), descriptor }
    }

    /// Waits this many milliseconds for a call, or for ever if negative.
    pub fn poll(&self, timeout: i32) -> Readiness {
        notification::poll(self.descriptor.as_raw_fd(), timeout)
    }

    /// `None` if the caller was interrupted meanwhile.
    pub fn receive(&self) -> Option<libc::seccomp_notif> {
        let (slot, mut own) = (self.slot.lock(), std::mem::MaybeUninit::uninit());
        // SAFETY: either place has room for a call, and the lock keeps other threads from the slot.
        unsafe { notification::receive(self.descriptor.as_raw_fd(), slot.map_or(own.as_mut_ptr(), Slot::call)) }
    }

    fn leave_standby(&self) {
        self.slot.lock().take().inspect(|slot| slot.free());
    }

    /// Lets a call run. False if its caller is gone, so that it never will.
    pub fn release(&self, call: &libc::seccomp_notif) -> bool {
        let flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32;
        let mut answer = libc::seccomp_notif_resp { id: call.id, val: 0, error: 0, flags };
        // SAFETY: the request reads one such structure.
        unsafe { libc::ioctl(self.descriptor.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SEND as _, &mut answer) == 0 }
    }

    /// Leaves a small process behind that releases every call until the task's last process has ended.
    ///
    /// Once a listener is closed, the kernel fails each watched call with `ENOSYS`.
    pub fn hand_to_keeper(&self) {
        self.leave_standby();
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
                close_all_but(self.descriptor.as_raw_fd());
                while self.poll(-1) != Readiness::Deserted {
                    self.receive().map(|call| self.release(&call));
                }
            }
            libc::_exit(0);
        }
    }
}
