//! Tells from a stopped thread's registers which call a signal has interrupted.

use nix::{sys::ptrace, unistd::Pid};

use super::tracee::Tracee;

/// The number and arguments of the call that the thread will make again, unless a handler runs first.
#[cfg(target_arch = "x86_64")]
pub fn interrupted_call(thread: Pid) -> Option<(u32, Tracee)> {
    const ERESTARTSYS: u64 = -512i64 as u64;
    let libc::user_regs_struct { rax, orig_rax, rdi, rsi, rdx, r10, r8, r9, .. } = ptrace::getregs(thread).ok()?;
    (rax == ERESTARTSYS).then_some((orig_rax as u32, Tracee { thread, arguments: [rdi, rsi, rdx, r10, r8, r9] }))
}

/// The number and arguments of the call that the thread will make again, unless a handler runs first.
///
/// The kernel has already stepped back to the call's instruction, so it looks just like one that has yet to be made.
#[cfg(target_arch = "aarch64")]
pub fn interrupted_call(thread: Pid) -> Option<(u32, Tracee)> {
    const SVC: [u8; 4] = 0xd400_0001u32.to_le_bytes();
    let (registers, mut instruction) = (ptrace::getregs(thread).ok()?, [0; 4]);
    super::tracee::read_memory(thread, registers.pc, &mut instruction).ok()?;
    let tracee = Tracee { thread, arguments: *registers.regs.first_chunk()? };
    (instruction == SVC).then_some((registers.regs[8] as u32, tracee))
}
