//! Keeps a signal from failing a call that was only waiting for the seccomp tracer.
//!
//! Until the supervisor has received a call, a signal interrupts it, and with a handler that lacks `SA_RESTART` it
//! fails with `EINTR`. Nobody expects that of `stat`: a shell would take it for a missing file. So a process that
//! installs such a handler is attached with ptrace until it execs. It stops only for signals and forks, and an
//! interrupted call that could not have blocked by itself is marked to be restarted whatever the handler says.

use std::{
    ffi::OsStr,
    os::unix::{ffi::OsStrExt, fs::FileTypeExt},
    time::Duration,
};

use nix::{
    fcntl::{FcntlArg, fcntl},
    sys::ptrace::{self, Options},
    unistd::Pid,
};
use rage_sandbox_event::Call;

use super::{
    syscalls,
    tracee::{Tracee, status_field},
};

const ERESTARTSYS: u64 = -512i64 as u64;
const ERESTARTNOINTR: u64 = -513i64 as u64;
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

/// Called while a thread waits in `rt_sigaction`.
pub fn on_sigaction(tracee: &Tracee) {
    let Ok([handler, flags]) = tracee.words(tracee.arguments[1]) else { return };
    let harmless = handler <= libc::SIG_IGN as u64
        || flags as i32 & libc::SA_RESTART != 0
        || SYNCHRONOUS.contains(&(tracee.arguments[0] as i32));
    if harmless || status_field(tracee.thread, "TracerPid").is_none_or(|tracer| tracer != "0") {
        return;
    }
    let thread = tracee.thread;
    let (attached, wait) = crossbeam_channel::bounded::<()>(0);
    // Only the attaching thread may use ptrace on the process, and it must be free to block in `waitid`.
    std::thread::spawn(move || {
        let follow = Options::PTRACE_O_TRACECLONE
            | Options::PTRACE_O_TRACEFORK
            | Options::PTRACE_O_TRACEVFORK
            | Options::PTRACE_O_TRACEEXEC;
        for sibling in std::fs::read_dir(format!("/proc/{thread}/task")).into_iter().flatten().flatten() {
            // Where ptrace is denied the process runs unguarded.
            let _ = sibling.file_name().to_string_lossy().parse().map(|id| ptrace::seize(Pid::from_raw(id), follow));
        }
        drop(attached);
        while attend().is_some() {}
    });
    let _ = wait.recv();
}

/// Handles one stop or exit of an attached thread. `None` once there are none left.
fn attend() -> Option<()> {
    let any = libc::__WALL | libc::__WNOTHREAD;
    let (thread, code, _) = wait(libc::P_ALL, 0, libc::WEXITED | libc::WNOWAIT | any)?;
    if code != libc::CLD_TRAPPED && is_a_command_of_ours(thread) {
        // Its status is for the task's own `wait`.
        std::thread::sleep(Duration::from_micros(200));
        return Some(());
    }
    let which = if code == libc::CLD_TRAPPED { libc::WSTOPPED } else { libc::WEXITED };
    if let Some((_, libc::CLD_TRAPPED, status)) = wait(libc::P_PID, thread.as_raw() as u32, which | libc::WNOHANG | any)
    {
        resume(thread, status >> 8, status & 0xff);
    }
    Some(())
}

fn is_a_command_of_ours(thread: Pid) -> bool {
    let field = |name| status_field(thread, name);
    field("PPid") == Some(std::process::id().to_string()) && field("Tgid") == Some(thread.to_string())
}

/// By `libc`, because `nix` cannot name real-time signals.
fn wait(kind: libc::idtype_t, id: u32, flags: i32) -> Option<(Pid, i32, i32)> {
    // SAFETY: the structure is plain data that the call fills in, and its pid and status are set for every child.
    unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        while libc::waitid(kind, id, &mut info, flags) != 0 {
            (nix::Error::last() == nix::Error::EINTR).then_some(())?;
        }
        Some((Pid::from_raw(info.si_pid()), info.si_code, info.si_status()))
    }
}

fn resume(thread: Pid, event: i32, signal: i32) {
    let (request, deliver) = match event {
        0 => {
            restart_if_only_waiting(thread);
            (libc::PTRACE_CONT, signal)
        }
        libc::PTRACE_EVENT_EXEC => (libc::PTRACE_DETACH, 0),
        // Job control: it stays stopped until it is continued.
        libc::PTRACE_EVENT_STOP if signal != libc::SIGTRAP => (libc::PTRACE_LISTEN, 0),
        _ => (libc::PTRACE_CONT, 0),
    };
    // SAFETY: these requests take only integers. They fail only if the thread has been killed.
    unsafe { libc::ptrace(request, thread.as_raw(), 0usize, deliver as usize) };
}

fn restart_if_only_waiting(thread: Pid) {
    let Ok(mut registers) = ptrace::getregs(thread) else { return };
    let libc::user_regs_struct { rdi, rsi, rdx, r10, r8, r9, .. } = registers;
    let tracee = Tracee { thread, arguments: [rdi, rsi, rdx, r10, r8, r9] };
    if registers.rax == ERESTARTSYS && !may_block(&tracee, registers.orig_rax as u32) {
        registers.rax = ERESTARTNOINTR;
        let _ = ptrace::setregs(thread, registers);
    }
}

fn may_block(tracee: &Tracee, number: u32) -> bool {
    let Some(shape) = syscalls::shape(number) else { return number != libc::SYS_rt_sigaction as u32 };
    match Call::from_wire(shape.call) {
        Some(Call::Connect | Call::SendMessage) => {
            let flags = tracee.descriptor(tracee.arguments[0] as u32).map(|socket| fcntl(socket, FcntlArg::F_GETFL));
            !matches!(flags, Some(Ok(flags)) if flags & libc::O_NONBLOCK != 0)
        }
        Some(Call::Open | Call::OpenHow | Call::Creat) => tracee.event(shape).ok().flatten().is_some_and(|event| {
            let path = [event.names[0].base.as_slice(), &event.names[0].text].join(&b'/');
            std::fs::metadata(OsStr::from_bytes(&path)).is_ok_and(|file| file.file_type().is_fifo())
        }),
        _ => false,
    }
}
