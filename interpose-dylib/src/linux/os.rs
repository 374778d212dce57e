//! How to ask Linux and glibc about files without going through a hook.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rage_sandbox_event::{Anchor, Signal};

use crate::{
    abi::{Arguments, Word},
    text::{self, Text, decimal},
};

pub const INSERT_VARIABLE: &str = "LD_PRELOAD";
pub const PATH_ROOM: usize = 4096 + 2;
pub const AT_FDCWD: i32 = -100;
pub const O_RDWR: Word = 2;
pub const O_CREAT: u64 = 0o100;
pub const O_EXCL: u64 = 0o200;

/// `openat`, `readlinkat`, `faccessat`, `statx`, `getcwd`, `execve`, `read` and `close`.
const CALLS: [Word; 8] =
    if cfg!(target_arch = "x86_64") { [257, 267, 269, 332, 79, 59, 0, 3] } else { [56, 78, 48, 291, 17, 221, 63, 57] };

#[link(name = "c")]
unsafe extern "C" {
    #[link_name = "__errno_location"]
    pub safe fn errno() -> *mut i32;
    pub static environ: Word;
    fn dlsym(handle: isize, name: *const u8) -> Word;
    pub fn dl_iterate_phdr(visit: extern "C" fn(&[Word; 2], usize, Word) -> i32, data: Word) -> i32;
}

/// The C library's own function of a name.
macro_rules! next {
    ($name:expr) => {{
        static ADDRESS: core::sync::atomic::AtomicUsize = core::sync::atomic::AtomicUsize::new(0);
        $crate::os::look_up(&ADDRESS, concat!($name, "\0"))
    }};
}

pub(crate) use next;

pub fn look_up(known: &AtomicUsize, name: &str) -> Word {
    const RTLD_NEXT: isize = -1;
    if known.load(Relaxed) == 0 {
        // SAFETY: the name is terminated, and the C library gives each thread a valid `errno`.
        unsafe {
            let saved = *errno();
            known.store(dlsym(RTLD_NEXT, name.as_ptr()), Relaxed);
            *errno() = saved;
        }
    }
    known.load(Relaxed)
}

/// # Safety
/// `function` must take such arguments. Any that it does not take are ignored by the calling convention.
pub unsafe fn call(function: Word, a: &Arguments) -> Word {
    // SAFETY: the caller's promise.
    unsafe {
        core::mem::transmute::<Word, unsafe extern "C" fn(Word, ...) -> Word>(function)(
            a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7],
        )
    }
}

fn kernel(which: usize, [a, b, c, d, e]: [Word; 5]) -> Option<usize> {
    // SAFETY: the callers in this file pass what their system calls take.
    usize::try_from(unsafe { call(next!("syscall"), &[*CALLS.get(which)?, a, b, c, d, e, 0, 0]) } as isize).ok()
}

pub fn open_quietly(path: Word, flags: Word) -> Option<i32> {
    const O_CLOEXEC: Word = 0o2000000;
    kernel(0, [AT_FDCWD as Word, path, flags | O_CLOEXEC, 0, 0]).map(|descriptor| descriptor as i32)
}

pub fn exists(folder: i32, path: Word) -> bool {
    kernel(2, [folder as Word, path, 0, 0, 0]).is_some()
}

/// Has a call go the way that a program's own would.
pub fn provoke_hook() {
    const RTLD_DEFAULT: isize = 0;
    // SAFETY: `access` takes a string and a mode.
    unsafe {
        call(dlsym(RTLD_DEFAULT, c"access".as_ptr().cast()), &[c"/dev/null".as_ptr() as Word, 0, 0, 0, 0, 0, 0, 0])
    };
}

pub fn ctime(folder: i32, path: Word) -> Option<u64> {
    const STATX_CTIME: Word = 0x80;
    let mut statx = [0u64; 32];
    kernel(3, [folder as Word, path, 0, STATX_CTIME, statx.as_mut_ptr() as Word])?;
    Some(statx[12].wrapping_mul(1_000_000_000).wrapping_add(statx[13] & 0xffff_ffff))
}

/// The path of the entry with this number in a folder of `/proc`.
fn numbered(folder: &[u8], number: u32) -> Option<Text<32>> {
    let (mut path, digits) = (Text::new(), decimal(number.into()));
    path.set(&[folder, digits.get(digits.iter().position(|digit| *digit != b'0').unwrap_or(9)..)?])?;
    Some(path)
}

pub fn is_own_thread(id: i32) -> bool {
    numbered(b"/proc/self/task/", id as u32).is_some_and(|path| exists(AT_FDCWD, path.word()))
}

/// The id behind a pidfd. `None` if the descriptor is not open, or if its process has been reaped.
pub fn process_behind(descriptor: i32) -> Option<i32> {
    let file = open_quietly(numbered(b"/proc/self/fdinfo/", descriptor.try_into().ok()?)?.word(), 0)? as Word;
    let mut fields = [0u8; 256];
    kernel(6, [file, fields.as_mut_ptr() as Word, fields.len(), 0, 0]);
    kernel(7, [file, 0, 0, 0, 0]);
    match fields.split(|byte| *byte == b'\n').find_map(|line| line.strip_prefix(b"Pid:\t")) {
        Some(b"-1") => None,
        Some(b"0") | None => Some(Signal::UNKNOWN_TARGET),
        Some(digits) => Some(digits.iter().fold(0, |id, digit| id * 10 + i32::from(digit & 0xf))),
    }
}

pub fn path_of(anchor: Anchor, into: *mut u8, room: usize) -> Option<usize> {
    let Anchor::Descriptor(descriptor) = anchor else {
        return kernel(4, [into as Word, room, 0, 0, 0])?.checked_sub(1);
    };
    let link = numbered(b"/proc/self/fd/", descriptor)?;
    let length = kernel(1, [AT_FDCWD as Word, link.word(), into as Word, room, 0])?;
    // SAFETY: the kernel has just written that many bytes.
    (!unsafe { core::slice::from_raw_parts(into, length) }.ends_with(b" (deleted)")).then_some(length)
}

pub unsafe fn replace_process(path: Word, arguments: Word, environment: Word) {
    kernel(5, [path, arguments, environment, 0, 0]);
}

pub fn is_inet(family: u8, _: u8) -> bool {
    matches!(family, 2 | 10)
}

pub fn variable(name: &str) -> Option<&'static [u8]> {
    // SAFETY: `environ` is such a list.
    unsafe { text::items(environ).find_map(|entry| text::value(text::at(entry), name)) }
}
