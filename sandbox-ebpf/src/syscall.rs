//! Turns a returning system call into an event, by the shape that user space gave its number.

use aya_ebpf::{helpers::bpf_probe_read_user, macros::map, maps::Array};
use rage_sandbox_event::{Call, Operand, RESOLVE_IN_ROOT, Record, SYSCALL_LIMIT, Shape, Signal};

use crate::{
    draft::{self, Draft, Memory},
    kernel::{self, Ids, argument, current},
    maps::{DIRECTORIES, lose, rages_level, remember_directory, slot},
};

#[map]
static SHAPES: Array<Shape> = Array::with_max_entries(SYSCALL_LIMIT, 0);

const AT_FDCWD: u32 = -100i32 as u32;
const X32_CALLS: core::ops::Range<u32> = 0x4000_0000..0x4000_1000;
/// `O_WRONLY`, `O_RDWR`, `O_CREAT` and `O_TRUNC`.
const WRITING: u64 = 0o1103;
const ENOENT: u16 = 2;

#[inline(always)]
pub fn report(task: u32, registers: u64, result: i64) {
    let number = kernel::syscall_number(registers);
    let call = if kernel::in_compat_call() || X32_CALLS.contains(&number) {
        Call::Foreign as u8
    } else {
        SHAPES.get(number).map_or(Call::None as u8, |shape| shape.call)
    };
    if call == Call::None as u8 || (call == Call::Exec as u8 && result == 0) {
        return;
    }
    let errno = if result < 0 { -result as u16 } else { 0 };
    let Some(draft) = Draft::begin(draft::SYSCALL, task, call, errno) else { return };
    if call == Call::Foreign as u8 {
        return draft.send(true);
    }
    let Some(shape) = SHAPES.get(number) else { return };
    draft.record.flags = argument(registers, shape.flags.into());
    if shape.is_signal() {
        return report_signal(draft, registers);
    }
    if call == Call::Stat as u8 && names_a_descriptor(shape, registers) {
        return;
    }
    if call != Call::Fchdir as u8 {
        if fill(draft, shape, registers) {
            finish(draft, result);
        } else if matches!(draft.record.errno, 0 | ENOENT) {
            // With any other error, the kernel could not read the arguments either.
            lose(task);
        }
    }
    if shape.call == Call::Chdir as u8 || shape.call == Call::Fchdir as u8 {
        remember_directory(current());
    }
}

#[inline(never)]
fn report_signal(draft: &mut Draft, registers: u64) {
    let (call, number, level) = (draft.record.call, draft.record.flags as u32, rages_level());
    // From a pid namespace that the task has made, only the task's own processes can be named.
    if !Signal::is_reported(call, number) || Ids::of_thread(current()).level() > level {
        return;
    }
    let mut target = argument(registers, 0) as i32;
    if call == Call::SignalDescriptor as u8 {
        // A negative descriptor stands for the caller, or for nothing.
        if target < 0 {
            return;
        }
        target = match Ids::behind(target as u32).at(level) {
            0 => Signal::UNKNOWN_TARGET,
            id => id as i32,
        };
    }
    (draft.record.call, draft.record.flags) = (Call::Signal as u8, Signal { number, target }.to_flags());
    draft.send(true);
}

/// glibc's `fstat` is `newfstatat` with an empty path. It says nothing that the `open` did not.
#[inline(always)]
fn names_a_descriptor(shape: &Shape, registers: u64) -> bool {
    let text = argument(registers, shape.names[0].text.into());
    text == 0 || user::<u8>(text) == Some(0)
}

#[inline(never)]
fn finish(draft: &mut Draft, result: i64) {
    let record = &mut draft.record;
    let writing = record.call == Call::Open as u8 && record.flags & WRITING != 0;
    if (writing || record.call == Call::Creat as u8) && result >= 0 && kernel::was_created(result as u32) {
        record.marks |= Record::CREATED;
    }
    let opened = record.call == Call::Open as u8 && result >= 0;
    if opened && slot(record.task).is_some_and(|slot| kernel::ctime(result as u32) > slot.start) {
        record.marks |= Record::YOUNG;
    }
    // Calls are listed with those that change nothing first.
    let changes = writing || record.call >= Call::Creat as u8;
    let repeatable = !changes || result < 0;
    draft.send(repeatable);
}

#[inline(never)]
fn fill(draft: &mut Draft, shape: &Shape, registers: u64) -> bool {
    let call = shape.call;
    let text = argument(registers, shape.names[0].text.into());
    if call == Call::Listen as u8 {
        draft.record.flags = kernel::port(draft.record.flags as u32).into();
        return true;
    }
    if call == Call::Connect as u8 || call == Call::Bind as u8 || call == Call::SendMessage as u8 {
        return fill_address(draft, text);
    }
    if call == Call::OpenHow as u8 {
        let Some([flags, _, resolve]) = user::<[u64; 3]>(draft.record.flags) else { return false };
        draft.record.flags = flags;
        draft.record.call = if resolve & RESOLVE_IN_ROOT == 0 { Call::Open } else { Call::Opaque } as u8;
    }
    // For `readlink` the flags are the output buffer, which may have replaced the path.
    if call == Call::ReadLink as u8 && core::mem::take(&mut draft.record.flags) == text && draft.record.errno == 0 {
        return false;
    }
    push(draft, 0, &shape.names[0], registers) && push(draft, 1, &shape.names[1], registers)
}

#[inline(always)]
fn fill_address(draft: &mut Draft, pointer: u64) -> bool {
    let mut address = [pointer, core::mem::take(&mut draft.record.flags)];
    if draft.record.call == Call::SendMessage as u8 {
        let Some(header) = user(pointer) else { return false };
        address = header;
        draft.record.call = Call::Connect as u8;
    }
    address[0] == 0 || draft.push_address(address[0], address[1])
}

#[inline(never)]
fn push(draft: &mut Draft, name: usize, operand: &Operand, registers: u64) -> bool {
    let text = argument(registers, operand.text.into());
    if operand.dir == Operand::UNUSED {
        return text == 0 || draft.push_text(name, text, Memory::User);
    }
    let descriptor =
        if operand.dir == Operand::CWD { AT_FDCWD } else { argument(registers, operand.dir.into()) as u32 };
    draft.base = if draft.record.call == Call::Chdir as u8 {
        // SAFETY: the map is preallocated, so the value stays readable even if it is evicted meanwhile.
        let Some(previous) = (unsafe { DIRECTORIES.get(kernel::fs()) }) else { return false };
        *previous
    } else if descriptor == AT_FDCWD {
        kernel::cwd()
    } else {
        kernel::descriptor_path(descriptor)
    };
    if text == 0 {
        draft.push_base(name);
        return true;
    }
    draft.push_name(name, text, Memory::User)
}

#[inline(always)]
fn user<T>(address: u64) -> Option<T> {
    // SAFETY: the helper checks the address, and is used only for plain integers.
    unsafe { bpf_probe_read_user(address as *const T) }.ok()
}
