//! How to ask macOS about files without going through a hook.

use rage_sandbox_event::Anchor;

use crate::{
    abi::{Arguments, Word},
    text,
};

pub const INSERT_VARIABLE: &str = "DYLD_INSERT_LIBRARIES";
pub const PATH_ROOM: usize = 1024 + 2;
pub const AT_FDCWD: i32 = -2;
pub const O_RDWR: Word = 2;
pub const O_CREAT: u64 = 0x200;
pub const O_EXCL: u64 = 0x800;

/// The address of a system function. They are all declared alike, since hooks take whole registers.
macro_rules! system {
    ($symbol:expr) => {{
        unsafe extern "C" {
            #[link_name = $symbol]
            fn function();
        }
        function as unsafe extern "C" fn()
    }};
}

/// On Intel the functions that take today's `struct stat` have names of their own.
#[cfg(target_arch = "x86_64")]
macro_rules! inode64 {
    ($name:literal) => {
        concat!($name, "$INODE64")
    };
}

#[cfg(target_arch = "aarch64")]
macro_rules! inode64 {
    ($name:literal) => {
        $name
    };
}

pub(crate) use {inode64, system};

#[link(name = "System")]
unsafe extern "C" {
    #[link_name = "__error"]
    pub safe fn errno() -> *mut i32;
    safe fn _NSGetEnviron() -> &'static Word;
    pub safe fn _dyld_register_func_for_add_image(added: extern "C" fn(Word, isize));
    pub fn dladdr(address: Word, info: &mut [Word; 4]) -> i32;
    fn fcntl(descriptor: i32, command: i32, ...) -> i32;
    fn close(descriptor: i32) -> i32;
}

/// # Safety
/// `function` must take such arguments. Any that it does not take are ignored by the calling convention.
pub unsafe fn call(function: unsafe extern "C" fn(), a: &Arguments) -> Word {
    type Whole = unsafe extern "C" fn(Word, Word, Word, Word, Word, Word, Word, Word) -> Word;
    // SAFETY: the caller's promise.
    unsafe {
        core::mem::transmute::<unsafe extern "C" fn(), Whole>(function)(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7])
    }
}

/// Calls a function of the `open` family, whose mode is a variadic argument after `fixed` others. On Apple's arm64
/// that goes on the stack, where any other would go in a register.
///
/// # Safety
/// As for [`call`].
pub unsafe fn call_variadic(function: unsafe extern "C" fn(), fixed: usize, a: &Arguments) -> Word {
    use core::mem::transmute;
    type Bare = unsafe extern "C" fn();
    // SAFETY: the caller's promise.
    unsafe {
        match fixed {
            2 => transmute::<Bare, unsafe extern "C" fn(Word, Word, ...) -> Word>(function)(a[0], a[1], a[2]),
            3 => {
                transmute::<Bare, unsafe extern "C" fn(Word, Word, Word, ...) -> Word>(function)(a[0], a[1], a[2], a[3])
            }
            _ => transmute::<Bare, unsafe extern "C" fn(Word, Word, Word, Word, ...) -> Word>(function)(
                a[0], a[1], a[2], a[3], a[4],
            ),
        }
    }
}

fn succeeds(function: unsafe extern "C" fn(), [a, b, c, d]: [Word; 4]) -> bool {
    // SAFETY: the callers in this file pass what their functions take.
    unsafe { call(function, &[a, b, c, d, 0, 0, 0, 0]) as i32 >= 0 }
}

pub fn open_quietly(path: Word, flags: Word) -> Option<i32> {
    const O_CLOEXEC: Word = 0x100_0000;
    // SAFETY: a path and flags that ask for no mode.
    Some(unsafe { call_variadic(system!("open$NOCANCEL"), 2, &[path, flags | O_CLOEXEC, 0, 0, 0, 0, 0, 0]) } as i32)
        .filter(|descriptor| *descriptor >= 0)
}

pub fn exists(folder: i32, path: Word) -> bool {
    succeeds(system!("faccessat"), [folder as Word, path, 0, 0])
}

/// Has one of the system's libraries call another, as calls from this one are not redirected. The path cannot exist.
pub fn provoke_hook() {
    succeeds(system!("fopen"), [c"/dev/null/rage".as_ptr() as Word, c"r".as_ptr() as Word, 0, 0]);
}

pub fn ctime(folder: i32, path: Word) -> Option<u64> {
    let mut stat = [0u64; 18];
    let found = succeeds(system!(inode64!("fstatat")), [folder as Word, path, stat.as_mut_ptr() as Word, 0]);
    found.then(|| stat[8].wrapping_mul(1_000_000_000).wrapping_add(stat[9]))
}

/// Not by `getcwd`, which would come back through the hooks.
pub fn path_of(anchor: Anchor, into: *mut u8, _room: usize) -> Option<usize> {
    const F_GETPATH: i32 = 50;
    let descriptor = if let Anchor::Descriptor(descriptor) = anchor {
        descriptor as i32
    } else {
        open_quietly(c".".as_ptr() as Word, 0)?
    };
    // SAFETY: the buffer has room for `MAXPATHLEN` bytes, and only a descriptor that was opened here is closed.
    unsafe {
        let found = fcntl(descriptor, F_GETPATH, into) == 0;
        if anchor == Anchor::Cwd {
            close(descriptor);
        }
        found.then(|| text::at(into as Word).len())
    }
}

pub unsafe fn replace_process(path: Word, arguments: Word, environment: Word) {
    succeeds(system!("execve"), [path, arguments, environment, 0]);
}

pub fn is_inet(_length: u8, family: u8) -> bool {
    matches!(family, 2 | 30)
}

pub fn variable(name: &str) -> Option<&'static [u8]> {
    // SAFETY: `environ` is such a list.
    unsafe { text::items(*_NSGetEnviron()).find_map(|entry| text::value(text::at(entry), name)) }
}
