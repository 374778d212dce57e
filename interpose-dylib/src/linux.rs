//! The hooks for glibc. It calls the kernel directly from inside, so each of its functions that takes a path needs one.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rage_sandbox_event::{Anchor, Call, Operand, Shape};

use crate::{
    Word, channel, exec,
    hook::{Arguments, Errno, Fails, jumping_hook, observe, report_library},
    text::{self, Text, decimal},
};

pub const INSERT_VARIABLE: &str = "LD_PRELOAD";
pub const PATH_ROOM: usize = 4096 + 2;
pub const AT_FDCWD: i32 = -100;
pub const O_RDWR: Word = 2;
pub const O_NONBLOCK: Word = 0o4000;
pub const O_CREAT: u64 = 0o100;
pub const O_EXCL: u64 = 0o200;
const ENOENT: i32 = 2;
const ENOEXEC: i32 = 8;
const ENOSYS: i32 = 38;
const NO: u8 = Operand::UNUSED;

/// `openat`, `readlinkat`, `faccessat`, `statx`, `getcwd` and `execve`.
const CALLS: [Word; 6] =
    if cfg!(target_arch = "x86_64") { [257, 267, 269, 332, 79, 59] } else { [56, 78, 48, 291, 17, 221] };

#[link(name = "c")]
unsafe extern "C" {
    #[link_name = "__errno_location"]
    pub safe fn errno() -> *mut i32;
    static environ: Word;
    fn dlsym(handle: isize, name: *const u8) -> Word;
    fn dl_iterate_phdr(visit: extern "C" fn(&[Word; 2], usize, Word) -> i32, data: Word) -> i32;
}

/// The C library's own function of a name.
macro_rules! next {
    ($name:expr) => {{
        static ADDRESS: AtomicUsize = AtomicUsize::new(0);
        look_up(&ADDRESS, concat!($name, "\0"))
    }};
}

fn look_up(known: &AtomicUsize, name: &str) -> Word {
    const RTLD_NEXT: isize = -1;
    if known.load(Relaxed) == 0 {
        let _errno = Errno::keep();
        // SAFETY: the name is terminated.
        known.store(unsafe { dlsym(RTLD_NEXT, name.as_ptr()) }, Relaxed);
    }
    known.load(Relaxed)
}

/// # Safety
/// `function` must take such arguments. Any that it does not take are ignored by the calling convention.
unsafe fn call(function: Word, a: &Arguments) -> Word {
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

pub fn is_executable(path: Word) -> bool {
    kernel(2, [AT_FDCWD as Word, path, 1, 0, 0]).is_some()
}

pub fn ctime(folder: i32, path: Word) -> Option<u64> {
    const STATX_CTIME: Word = 0x80;
    let mut statx = [0u64; 32];
    kernel(3, [folder as Word, path, 0, STATX_CTIME, statx.as_mut_ptr() as Word])?;
    Some(statx[12].wrapping_mul(1_000_000_000).wrapping_add(statx[13] & 0xffff_ffff))
}

pub fn path_of(anchor: Anchor, into: *mut u8, room: usize) -> Option<usize> {
    let Anchor::Descriptor(descriptor) = anchor else {
        return kernel(4, [into as Word, room, 0, 0, 0])?.checked_sub(1);
    };
    let (mut link, digits) = (Text::<32>::new(), decimal(descriptor.into()));
    link.set(&[b"/proc/self/fd/", digits.get(digits.iter().position(|digit| *digit != b'0').unwrap_or(9)..)?])?;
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
    unsafe { exec::items(environ).find_map(|entry| exec::value(text::at(entry), name)) }
}

pub fn report_images() {
    extern "C" fn visit([_, name]: &[Word; 2], _: usize, _: Word) -> i32 {
        report_library(*name);
        0
    }
    // SAFETY: the callback reads only the first two fields of what it is given.
    unsafe { dl_iterate_phdr(visit, 0) };
}

extern "C" fn before_dlopen(path: Word) -> Word {
    report_library(path);
    next!("dlopen")
}

jumping_hook!(
    #[unsafe(no_mangle)]
    dlopen,
    before_dlopen
);

macro_rules! custom {
    ($($($name:ident)|+ ($real:pat, $a:ident) => $body:expr;)*) => { $($(
        #[unsafe(no_mangle)]
        #[allow(clippy::too_many_arguments)]
        unsafe extern "C" fn $name(a: Word, b: Word, c: Word, d: Word, e: Word, f: Word, g: Word, h: Word) -> Word {
            // SAFETY: the hook's caller has passed what the function of this name takes.
            unsafe {
                let ($real, $a) = (|arguments: &Arguments| call(next!(stringify!($name)), arguments), &[a, b, c, d, e, f, g, h]);
                $body
            }
        }
    )+)* };
}

macro_rules! shaped {
    ($($($name:ident)|+ : $fails:ident, $call:ident($($operand:expr),+; $flags:expr);)*) => { $(custom! {
        $($name)|+ (real, a) => observe(Shape::of(Call::$call, &[$($operand),+], $flags), a, None, Fails::$fails, || real(a));
    })* };
}

shaped! {
    open | open64 | __open | __open64 | __open_2 | __open64_2: Negative, Open(Operand::path(0); 1);
    openat | openat64 | __openat_2 | __openat64_2: Negative, Open(Operand::at(0); 2);
    creat | creat64: Negative, Creat(Operand::path(0); NO);
    stat | stat64: Negative, Stat(Operand::path(0); NO);
    lstat | lstat64: Negative, Lstat(Operand::path(0); NO);
    fstatat | fstatat64: Negative, Stat(Operand::at(0); 3);
    statx: Negative, Stat(Operand::at(0); 2);
    __xstat | __xstat64: Negative, Stat(Operand::path(1); NO);
    __lxstat | __lxstat64: Negative, Lstat(Operand::path(1); NO);
    __fxstatat | __fxstatat64: Negative, Stat(Operand::at(1); 4);
    access | eaccess | euidaccess | statfs | statfs64 | statvfs | statvfs64 | getxattr | listxattr: Negative, Access(Operand::path(0); NO);
    faccessat: Negative, Access(Operand::at(0); 3);
    realpath | __realpath_chk | canonicalize_file_name: Null, Access(Operand::path(0); NO);
    readlink | __readlink_chk | lgetxattr | llistxattr: Negative, ReadLink(Operand::path(0); NO);
    readlinkat | __readlinkat_chk: Negative, ReadLink(Operand::at(0); NO);
    opendir: Null, List(Operand::path(0); NO);
    fdopendir: Null, List(Operand::descriptor(0); NO);
    scandir | scandir64: Negative, List(Operand::path(0); NO);
    scandirat | scandirat64: Negative, List(Operand::at(0); NO);
    getdents64: Negative, List(Operand::descriptor(0); NO);
    chdir: Negative, Chdir(Operand::path(0); NO);
    mkdir: Negative, Mkdir(Operand::path(0); NO);
    mkdirat: Negative, Mkdir(Operand::at(0); NO);
    mkdtemp: Null, Mkdir(Operand::path(0); NO);
    mknod | mkfifo: Negative, Mknod(Operand::path(0); NO);
    mknodat | mkfifoat: Negative, Mknod(Operand::at(0); NO);
    symlink: Negative, Symlink(Operand::path(1), Operand::text(0); NO);
    symlinkat: Negative, Symlink(Operand::at(1), Operand::text(0); NO);
    link: Negative, Link(Operand::path(0), Operand::path(1); NO);
    linkat: Negative, Link(Operand::at(0), Operand::at(2); 4);
    rename: Negative, Rename(Operand::path(0), Operand::path(1); NO);
    renameat: Negative, Rename(Operand::at(0), Operand::at(2); NO);
    renameat2: Negative, Rename(Operand::at(0), Operand::at(2); 4);
    unlink | remove: Negative, Unlink(Operand::path(0); NO);
    unlinkat: Negative, Unlink(Operand::at(0); 2);
    rmdir: Negative, Rmdir(Operand::path(0); NO);
    truncate | truncate64: Negative, Truncate(Operand::path(0); 1);
    ftruncate | ftruncate64: Negative, Truncate(Operand::descriptor(0); 1);
    chmod | chown | utime | utimes | setxattr: Negative, SetMetadata(Operand::path(0); NO);
    lchmod | lchown | lutimes: Negative, SetLinkMetadata(Operand::path(0); NO);
    fchmod: Negative, SetMetadata(Operand::descriptor(0); NO);
    fchmodat | utimensat: Negative, SetMetadata(Operand::at(0); 3);
    fchownat: Negative, SetMetadata(Operand::at(0); 4);
    connect: Negative, Connect(Operand::text(1); 2);
    sendto: Negative, Connect(Operand::text(4); 5);
    sendmsg | sendmmsg: Negative, SendMessage(Operand::text(1); NO);
    bind: Negative, Bind(Operand::text(1); 2);
    listen: Negative, Listen(Operand::NONE; 0);
    mount: Negative, Mount(Operand::path(1); 3);
    chroot: Negative, Chroot(Operand::path(0); NO);
    setns | glob | glob64 | ftw | ftw64 | nftw | nftw64 | fts_open | fts64_open | wordexp: Unclearly, Opaque(Operand::NONE; NO);
}

exec::process_hooks!();

const OPEN: Shape = Shape::one(Call::Open, Operand::path(0), NO);

custom! {
    fopen | fopen64 | freopen | freopen64(real, a) => observe(OPEN, a, Some(stream_flags(text::at(a[1]))), Fails::Null, || real(a));
    mkstemp | mkstemp64 | mkostemp | mkostemp64 | mkstemps | mkostemps(real, a) => observe(OPEN, a, Some(2 | O_CREAT | O_EXCL), Fails::Negative, || real(a));
    syscall(real, a) => raw_call(real, a);
    execv(_, a) => exec::execve(a[0], a[1], environ);
    execvp(_, a) => exec_on_path(a[0], a[1], environ);
    execvpe(_, a) => exec_on_path(a[0], a[1], a[2]);
    fexecve | execveat | system | popen(real, a) => unseen_start(real, a);
    posix_spawnp(_, a) => search(a[1], |path| exec::spawn(|a| call(next!("posix_spawn"), a), path, a) as i32) as Word;
}

fn stream_flags(mode: &[u8]) -> u64 {
    const O_TRUNC: u64 = 0o1000;
    let access = if mode.contains(&b'+') { 2 } else { u64::from(!mode.starts_with(b"r")) };
    let exclusive = if mode.contains(&b'x') { O_EXCL } else { 0 };
    match mode.first() {
        Some(b'w') => access | O_CREAT | O_TRUNC | exclusive,
        Some(b'a') => access | O_CREAT,
        _ => access,
    }
}

/// By the same table that the other Linux tracers use.
unsafe fn raw_call(real: impl Fn(&Arguments) -> Word, a: &Arguments) -> Word {
    let shape = channel::get().and_then(|channel| channel.header().shapes.get(a[0]).copied());
    match shape.and_then(|shape| Some((shape, Call::from_wire(shape.call)?))) {
        None | Some((_, Call::None | Call::Fchdir)) => real(a),
        Some((_, Call::IoUring)) => {
            drop(Errno(ENOSYS));
            Word::MAX
        }
        Some((_, Call::Exec)) => unseen_start(real, a),
        // SAFETY: the table describes the call of this number.
        Some((shape, _)) => unsafe {
            observe(shape, &[a[1], a[2], a[3], a[4], a[5], a[6], 0, 0], None, Fails::Negative, || real(a))
        },
    }
}

/// glibc starts these programs from inside, where the library cannot be kept for them.
fn unseen_start(real: impl Fn(&Arguments) -> Word, a: &Arguments) -> Word {
    channel::get().into_iter().for_each(channel::Channel::lose);
    real(a)
}

/// Tries `start` on each place where `PATH` may have a program, until it gives anything but "not there".
unsafe fn search(program: Word, mut start: impl FnMut(Word) -> i32) -> i32 {
    const MOVE_ON: [i32; 3] = [ENOENT, 13, 20];
    // SAFETY: the caller gives a string.
    let name = unsafe { text::at(program) };
    if name.contains(&b'/') {
        return start(program);
    }
    let mut candidate = Text::<PATH_ROOM>::new();
    let folders = variable("PATH").unwrap_or(b"/bin:/usr/bin").split(|byte| *byte == b':');
    let mut errors = folders.filter_map(|folder| {
        Some(start(candidate.set(&[if folder.is_empty() { b"." } else { folder }, b"/", name])?.word()))
    });
    errors.find(|error| !MOVE_ON.contains(error)).unwrap_or(ENOENT)
}

unsafe fn exec_on_path(program: Word, arguments: Word, environment: Word) -> Word {
    // SAFETY: the caller passes what `execvpe` takes.
    let error = unsafe {
        search(program, |path| {
            exec::execve(path, arguments, environment);
            Errno::keep().0
        })
    };
    if error == ENOEXEC {
        // SAFETY: as above. glibc has the shell run a file with no `#!` line.
        return unseen_start(
            |a| unsafe { call(next!("execvpe"), a) },
            &[program, arguments, environment, 0, 0, 0, 0, 0],
        );
    }
    drop(Errno(error));
    Word::MAX
}

/// `execl` and its like take any number of arguments, so they are left as they are after the trace is marked.
macro_rules! unseen {
    ($($name:ident $report:ident),*) => { $(
        extern "C" fn $report() -> Word {
            unseen_start(|_| next!(stringify!($name)), &[0; 8])
        }
        jumping_hook!(#[unsafe(no_mangle)] $name, $report);
    )* };
}

unseen!(execl before_execl, execle before_execle, execlp before_execlp);
