//! The kernel half of the eBPF tracer: follows each task's process tree and reports its calls.
//!
//! Calls are read as they return. By then the kernel has faulted their strings in and the result is known, and
//! processes that are not ours pay for one tracepoint instead of two.

#![no_std]

mod draft;
mod kernel;
mod maps;
mod syscall;

use aya_ebpf::{
    macros::{map, raw_tracepoint},
    maps::HashMap,
    programs::RawTracePointContext,
};
use rage_sandbox_event::{Call, ENROL};

use draft::{Draft, Memory};
use kernel::{Ids, Path, current, layout, word};
use maps::{lose, rages_level, remember_directory, remember_level};

/// Maps a `task_struct` to its task. Unlike a pid, the address survives pid namespaces and exec from a thread.
#[map]
static MEMBERS: HashMap<u64, u32> = HashMap::with_max_entries(16384, 0);

/// Marks a thread of rage itself: its children are recorded, and it is not.
const SPAWNER: u32 = 1 << 31;
const EINVAL: i64 = 22;

#[inline(always)]
fn membership(thread: u64) -> Option<u32> {
    // SAFETY: the map is preallocated, so the value stays readable even if it is removed meanwhile.
    unsafe { MEMBERS.get(thread) }.copied()
}

#[raw_tracepoint(tracepoint = "sys_exit")]
pub fn sys_exit(context: RawTracePointContext) -> i32 {
    let (registers, result): (u64, i64) = (context.arg(0), context.arg(1));
    let thread = current();
    match membership(thread) {
        Some(task) if task & SPAWNER == 0 => syscall::report(task, registers, result),
        None if result == -EINVAL => enrol(thread, registers),
        _ => {}
    }
    0
}

#[inline(always)]
fn enrol(thread: u64, registers: u64) {
    if u64::from(kernel::syscall_number(registers)) == layout!(prctl_number)
        && kernel::argument(registers, 0) == ENROL
        && kernel::argument(registers, 1) == layout!(secret)
    {
        remember_level(thread);
        // On failure no child is announced, which user space notices.
        let _ = MEMBERS.insert(thread, kernel::argument(registers, 2) as u32 | SPAWNER, 0);
    }
}

#[raw_tracepoint(tracepoint = "sched_process_fork")]
pub fn sched_process_fork(context: RawTracePointContext) -> i32 {
    let Some(task) = membership(context.arg(0)) else { return 0 };
    let (task, child): (u32, u64) = (task & !SPAWNER, context.arg(1));
    if MEMBERS.insert(child, task, 0).is_err() {
        lose(task);
        return 0;
    }
    remember_directory(child);
    draft::announce(task, Call::Start, kernel::read::<u32>(child + layout!(task_tgid)).into());
    draft::announce(task, Call::Member, Ids::of_thread(child).at(rages_level()).into());
    0
}

#[raw_tracepoint(tracepoint = "sched_process_exit")]
pub fn sched_process_exit(context: RawTracePointContext) -> i32 {
    let thread: u64 = context.arg(0);
    let Some(task) = membership(thread) else { return 0 };
    let _ = MEMBERS.remove(thread);
    if task & SPAWNER == 0 {
        draft::announce(task, Call::Exit, 0);
    }
    0
}

/// A successful exec never returns to the memory that held its path, so it is read from the kernel's copy.
#[raw_tracepoint(tracepoint = "sched_process_exec")]
pub fn sched_process_exec(context: RawTracePointContext) -> i32 {
    let (thread, program): (u64, u64) = (context.arg(0), context.arg(2));
    let Some(task) = membership(thread) else { return 0 };
    report_exec(task, word(program + layout!(binprm_filename)));
    // A script may be gone before user space can read its first line.
    report_exec(task, word(program + layout!(binprm_interp)));
    report_image(task, word(thread + layout!(task_mm)));
    0
}

/// Names the program by its file, because the descriptor given to `fexecve` is closed by now.
#[inline(never)]
fn report_image(task: u32, memory: u64) {
    let Some(draft) = Draft::begin(draft::EXEC, task, Call::Image as u8, 0) else { return };
    draft.base = Path::at(word(memory + layout!(mm_exe_file)) + layout!(file_path));
    draft.push_base(0);
    draft.base = kernel::cwd();
    draft.push_base(1);
    draft.push_arguments(word(memory + layout!(mm_arg_start)), word(memory + layout!(mm_arg_end)));
    draft.send(false);
}

#[inline(never)]
fn report_exec(task: u32, text: u64) {
    let Some(draft) = Draft::begin(draft::EXEC, task, Call::Exec as u8, 0) else { return };
    draft.base = kernel::cwd();
    if draft.push_name(0, text, Memory::Kernel) {
        draft.send(true);
    } else {
        lose(task);
    }
}

#[cfg(target_arch = "bpf")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    // The verifier refuses a program that can get here.
    loop {}
}

#[unsafe(link_section = "license")]
#[unsafe(no_mangle)]
static LICENSE: [u8; 13] = *b"Dual MIT/GPL\0";
