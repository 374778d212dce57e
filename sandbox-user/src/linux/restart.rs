//! Keeps a signal from failing a call that was only waiting for the seccomp tracer.
//!
//! Until the supervisor has received a call, a signal interrupts it, and with a handler that lacks `SA_RESTART` it
//! fails with `EINTR`. Nobody expects that of `stat`: a shell would take it for a missing file. So a process that
//! installs such a handler gets a guard: a thread of rage that is attached with ptrace until the process execs. It
//! stops only for signals and forks. If a signal has interrupted a call that could not have blocked by itself, signals
//! are held back until the call has been made again.

use std::{
    ffi::OsStr,
    os::unix::{ffi::OsStrExt, fs::FileTypeExt},
    path::Path,
    time::Duration,
};

use foldhash::HashMap;
use nix::{
    errno::Errno,
    sys::{
        ptrace::{self, Options},
        signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction},
    },
    unistd::{Pid, gettid},
};
use parking_lot::Mutex;
use rage_model::OrLog;
use rage_sandbox_event::Call;

use super::{
    orphans,
    registers::interrupted_call,
    syscalls,
    tracee::{Tracee, signal_own_thread, status_field},
};

const PAUSE: Duration = Duration::from_micros(200);
const SYSCALL_STOP: i32 = libc::SIGTRAP | 0x80;
/// Raised by an instruction or a write, so never while a call waits.
const SYNCHRONOUS: [i32; 8] = [
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGILL,
    libc::SIGFPE,
    libc::SIGTRAP,
    libc::SIGSYS,
    libc::SIGABRT,
    libc::SIGPIPE,
];

/// The guards that are to let go of their processes.
static DISMISSED: Mutex<Vec<Pid>> = Mutex::new(Vec::new());

/// Whether a container's profile refuses ptrace itself, or rage and its tasks have a debugger already.
pub fn is_denied() -> bool {
    ptrace::seize(Pid::from_raw(i32::MAX), Options::empty()) != Err(Errno::ESRCH) || tracer_of(gettid()).is_some()
}

fn tracer_of(thread: Pid) -> Option<Pid> {
    status_field(thread, "TracerPid")?.parse().ok().filter(|id| *id != 0).map(Pid::from_raw)
}

/// The thread of rage that is attached to this one.
pub fn guard_of(thread: Pid) -> Option<Pid> {
    tracer_of(thread).filter(|tracer| Path::new(&format!("/proc/self/task/{tracer}")).exists())
}

/// Called while a thread waits in `rt_sigaction`. False if it needs a guard and cannot have one.
pub fn on_sigaction(tracee: &Tracee) -> bool {
    let Ok([handler, flags]) = tracee.words(tracee.arguments[1]) else { return true };
    let harmless = handler <= libc::SIG_IGN as u64
        || flags as i32 & libc::SA_RESTART != 0
        || SYNCHRONOUS.contains(&(tracee.arguments[0] as i32));
    let thread = tracee.thread;
    if harmless || guard_of(thread).is_some() {
        return true;
    }
    let (report, attached) = crossbeam_channel::bounded(1);
    // Only the attaching thread may use ptrace on the process, and it must be free to block in `waitid`.
    std::thread::spawn(move || {
        let follow = Options::PTRACE_O_TRACECLONE
            | Options::PTRACE_O_TRACEFORK
            | Options::PTRACE_O_TRACEVFORK
            | Options::PTRACE_O_TRACEEXEC
            | Options::PTRACE_O_TRACESYSGOOD;
        let is_attached = ptrace::seize(thread, follow).is_ok();
        for sibling in std::fs::read_dir(format!("/proc/{thread}/task")).into_iter().flatten().flatten() {
            // This fails for the thread itself, and for one that has just ended.
            _ = sibling.file_name().to_string_lossy().parse().map(|id| ptrace::seize(Pid::from_raw(id), follow));
        }
        report.send(is_attached).or_log("report an attachment");
        Guard::default().attend();
    });
    attached.recv().unwrap_or(false)
}

/// Ends a guard, which frees its processes for a debugger or a sanitizer. Their calls must be answered meanwhile.
pub fn dismiss(guard: Pid) {
    extern "C" fn wake(_: i32) {}
    let action = SigAction::new(SigHandler::Handler(wake), SaFlags::empty(), SigSet::empty());
    // SAFETY: the handler does nothing, and rage has no other use for this signal.
    _ = unsafe { sigaction(Signal::SIGURG, &action) };
    DISMISSED.lock().push(guard);
    while signal_own_thread(guard, libc::SIGURG) {
        std::thread::sleep(PAUSE);
    }
    DISMISSED.lock().retain(|other| *other != guard);
}

/// A thread whose signals are held back.
struct Held {
    own_mask: u64,
    is_in_call: bool,
}

#[derive(Default)]
struct Guard {
    held: HashMap<Pid, Held>,
}

impl Guard {
    /// Handles the stops and exits of the attached threads, until none is left or it is dismissed.
    fn attend(&mut self) {
        let (any, own) = (libc::__WALL | libc::__WNOTHREAD, gettid());
        while !(self.held.is_empty() && DISMISSED.lock().contains(&own)) {
            let (thread, code) = match wait(libc::P_ALL, 0, libc::WEXITED | libc::WNOWAIT | any) {
                Ok((thread, code, _)) => (thread, code),
                Err(Errno::EINTR) => continue,
                Err(_) => return,
            };
            if code != libc::CLD_TRAPPED {
                self.held.remove(&thread);
                if orphans::is_command(thread) {
                    // Its status is for the task's own `wait`.
                    std::thread::sleep(PAUSE);
                    continue;
                }
            }
            let which = if code == libc::CLD_TRAPPED { libc::WSTOPPED } else { libc::WEXITED };
            if let Ok((_, libc::CLD_TRAPPED, status)) =
                wait(libc::P_PID, thread.as_raw() as u32, which | libc::WNOHANG | any)
            {
                let (request, signal) = self.decide(thread, status >> 8, status & 0xff);
                // SAFETY: these requests take only integers. They fail only if the thread has been killed.
                unsafe { libc::ptrace(request as _, thread.as_raw(), 0usize, signal as usize) };
            }
        }
    }

    /// How a stopped thread goes on, and with which signal.
    fn decide(&mut self, thread: Pid, event: i32, signal: i32) -> (ptrace::Request, i32) {
        use ptrace::Request::{PTRACE_CONT, PTRACE_DETACH, PTRACE_LISTEN, PTRACE_SYSCALL};
        if event == libc::PTRACE_EVENT_EXEC {
            // A thread that execs takes the id of the process.
            let former = ptrace::getevent(thread).ok().and_then(|id| self.held.remove(&Pid::from_raw(id as i32)));
            self.held.remove(&thread);
            self.held.extend(former.map(|held| (thread, held)));
        }
        match self.held.get_mut(&thread) {
            Some(Held { is_in_call: is_in_call @ false, .. }) if signal == SYSCALL_STOP => {
                *is_in_call = true;
                return (PTRACE_SYSCALL, 0);
            }
            _ => {
                _ = self
                    .held
                    .remove(&thread)
                    .map(|held| exchange_mask(libc::PTRACE_SETSIGMASK as _, thread, held.own_mask))
            }
        }
        match event {
            0 if signal == SYSCALL_STOP => (PTRACE_CONT, 0),
            // The kernel queues a signal again if it has been blocked meanwhile.
            0 if self.hold(thread, signal).is_some() => (PTRACE_SYSCALL, signal),
            0 => (PTRACE_CONT, signal),
            libc::PTRACE_EVENT_EXEC => (PTRACE_DETACH, 0),
            // Job control: it stays stopped until it is continued.
            libc::PTRACE_EVENT_STOP if signal != libc::SIGTRAP => (PTRACE_LISTEN, 0),
            _ => (PTRACE_CONT, 0),
        }
    }

    fn hold(&mut self, thread: Pid, signal: i32) -> Option<()> {
        let (number, tracee) = interrupted_call(thread)?;
        (signal != libc::SIGSTOP && !may_block(&tracee, number)).then_some(())?;
        let own_mask = exchange_mask(libc::PTRACE_GETSIGMASK as _, thread, 0)?;
        // The kernel kills a thread that raises a signal which it has blocked.
        let others = SYNCHRONOUS.iter().fold(u64::MAX, |mask, raised| mask & !(1 << (raised - 1)));
        exchange_mask(libc::PTRACE_SETSIGMASK as _, thread, own_mask | others | 1 << (signal - 1))?;
        self.held.insert(thread, Held { own_mask, is_in_call: false });
        Some(())
    }
}

/// Gets or sets the signals that a stopped thread blocks.
fn exchange_mask(request: libc::c_long, thread: Pid, mut mask: u64) -> Option<u64> {
    // SAFETY: both requests use one mask of the stated size.
    (unsafe { libc::ptrace(request as _, thread.as_raw(), size_of::<u64>(), &raw mut mask) } == 0).then_some(mask)
}

/// By `libc`, because `nix` cannot name real-time signals.
fn wait(kind: libc::idtype_t, id: u32, flags: i32) -> nix::Result<(Pid, i32, i32)> {
    // SAFETY: the structure is plain data that the call fills in, and its pid and status are set for every child.
    unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        Errno::result(libc::waitid(kind, id, &mut info, flags))?;
        Ok((Pid::from_raw(info.si_pid()), info.si_code, info.si_status()))
    }
}

fn may_block(tracee: &Tracee, number: u32) -> bool {
    let Some(shape) = syscalls::shape(number) else {
        return ![libc::SYS_rt_sigaction, libc::SYS_ptrace, libc::SYS_seccomp].contains(&number.into());
    };
    match Call::from_wire(shape.call) {
        Some(Call::Connect | Call::SendMessage) => {
            tracee.descriptor_flags(tracee.arguments[0] as u32).is_none_or(|flags| flags & libc::O_NONBLOCK == 0)
        }
        Some(Call::Open | Call::OpenHow | Call::Creat) => tracee.event(shape).ok().flatten().is_some_and(|event| {
            let path = [event.names[0].base.as_slice(), &event.names[0].text].join(&b'/');
            std::fs::metadata(OsStr::from_bytes(&path)).is_ok_and(|file| file.file_type().is_fifo())
        }),
        _ => false,
    }
}
