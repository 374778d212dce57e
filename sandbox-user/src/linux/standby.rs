//! A small process that stands by for the case that rage is killed while it traces with seccomp.
//!
//! Once a listener is closed, the kernel fails each watched call with `ENOSYS`. A daemon that had left its task's
//! process group would live on, and never open a file again. The standby shares rage's table of descriptors, so the
//! listeners outlast rage. It then ends each process at its next watched call, as the watchdog ends all the others.

use std::{
    cell::UnsafeCell,
    io,
    os::fd::{IntoRawFd, RawFd},
    sync::{
        OnceLock,
        atomic::{AtomicI32, Ordering::SeqCst},
    },
};

use rage_model::OrLog;

use super::{
    notification::{self, Readiness},
    tracee,
};

/// How many listeners can be covered at once.
const SLOTS: usize = 1024;

/// One listener's part of the memory that rage shares with the standby.
#[repr(C)]
pub struct Slot {
    /// The listener's descriptor, or 0 if the slot is free.
    descriptor: AtomicI32,
    /// The call that was last received. The kernel writes it here, as rage may be killed before it has answered.
    call: UnsafeCell<libc::seccomp_notif>,
}

// SAFETY: only one thread at a time receives a listener's calls, and the standby looks only once rage has ended.
unsafe impl Sync for Slot {}

static TABLE: OnceLock<Option<&'static [Slot; SLOTS]>> = OnceLock::new();

/// Starts the standby, unless that has been tried. The calling thread must have no filter.
pub fn start() {
    TABLE.get_or_init(|| {
        let table = launch();
        table.as_ref().or_log("start the process that stands by for a kill");
        table.ok()
    });
}

impl Slot {
    /// Has the standby cover a listener. `None` if there is no standby, or no room.
    pub fn claim(descriptor: RawFd) -> Option<&'static Self> {
        (*TABLE.get()?)?.iter().find(|slot| slot.descriptor.compare_exchange(0, descriptor, SeqCst, SeqCst).is_ok())
    }

    pub fn free(&self) {
        self.descriptor.store(0, SeqCst);
    }

    /// Where the listener's calls are to be received.
    pub fn call(&self) -> *mut libc::seccomp_notif {
        self.call.get()
    }
}

/// Like `fork`, but it runs none of the C library's handlers, which take locks that another thread may have held.
///
/// # Safety
/// The child may only make system calls.
unsafe fn clone(flags: libc::c_int) -> libc::c_long {
    // SAFETY: with no new stack, the child goes on with a copy of this one.
    unsafe { libc::syscall(libc::SYS_clone, libc::c_long::from(flags | libc::SIGCHLD), 0usize, 0usize, 0usize, 0usize) }
}

fn launch() -> io::Result<&'static [Slot; SLOTS]> {
    let (access, sharing) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | libc::MAP_ANONYMOUS);
    // SAFETY: this asks for a new mapping, at no given address.
    let memory = unsafe { libc::mmap(std::ptr::null_mut(), size_of::<[Slot; SLOTS]>(), access, sharing, -1, 0) };
    if memory == libc::MAP_FAILED {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the mapping is large enough and is never removed, and zeros are a free slot.
    let table = unsafe { &*memory.cast::<[Slot; SLOTS]>() };
    let rage = tracee::pidfd(std::process::id())?.into_raw_fd();
    // SAFETY: the child only makes system calls, and never returns.
    unsafe {
        match clone(libc::CLONE_FILES) {
            0 => stand_by(rage, table),
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(table),
        }
    }
}

/// # Safety
/// Only for the child of [`clone`].
unsafe fn stand_by(rage: RawFd, table: &[Slot]) -> ! {
    // SAFETY: these are all system calls on valid arguments. No descriptor is closed until rage has ended.
    unsafe {
        // Neither a signal for rage's process group nor one for every process of its name must end the standby.
        libc::setsid();
        libc::prctl(libc::PR_SET_NAME, c"seccomp-standby".as_ptr());
        libc::chdir(c"/".as_ptr());
        let mut signals = std::mem::zeroed();
        libc::sigfillset(&mut signals);
        libc::sigprocmask(libc::SIG_SETMASK, &signals, std::ptr::null_mut());
        while notification::poll(rage, -1) == Readiness::Quiet {}
        for slot in table {
            let listener = slot.descriptor.load(SeqCst);
            if listener != 0 && clone(0) == 0 {
                notification::close_all_but(listener);
                end_callers(listener, slot.call());
                libc::_exit(0);
            }
        }
        // Whoever reads rage's output waits for this, and exiting would first free all the memory.
        notification::close_all_but(-1);
        libc::_exit(0)
    }
}

/// # Safety
/// `call` must be valid, and nobody else may use it.
unsafe fn end_callers(listener: RawFd, call: *mut libc::seccomp_notif) {
    // SAFETY: the caller's promise. A call that still waits shows that its process id has not been given to another.
    unsafe {
        loop {
            if (*call).pid != 0 && notification::is_waiting(listener, (*call).id) {
                libc::kill((*call).pid as libc::pid_t, libc::SIGKILL);
            }
            if notification::poll(listener, -1) == Readiness::Deserted {
                return;
            }
            notification::receive(listener, call);
        }
    }
}
