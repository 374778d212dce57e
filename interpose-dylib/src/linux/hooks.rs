//! The hooks for glibc. It calls the kernel directly from inside, so each of its functions that takes a path needs one.

use rage_sandbox_event::{Call, Operand, Shape};

use crate::{
    abi::{Arguments, Word},
    channel, exec,
    hook::{Errno, Fails, jumping_hook, observe, report_library, report_signal},
    os::{O_CREAT, O_EXCL, PATH_ROOM, call, dl_iterate_phdr, environ, is_own_thread, next, process_behind, variable},
    text::{self, Text},
};

const ENOENT: i32 = 2;
const ENOEXEC: i32 = 8;
const ENOSYS: i32 = 38;
const NO: u8 = Operand::UNUSED;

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
    sigqueue(real, a) => signal(Shape::signal(Call::Signal, 1), a, || real(a));
    tgkill(real, a) => signal(Shape::signal(Call::SignalThread, 2), a, || real(a));
    pidfd_send_signal(real, a) => signal(Shape::signal(Call::SignalDescriptor, 1), a, || real(a));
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
        Some((shape, _)) if shape.is_signal() => signal(shape, &a[1..], || real(a)),
        // SAFETY: the table describes the call of this number.
        Some((shape, _)) => unsafe {
            observe(shape, &[a[1], a[2], a[3], a[4], a[5], a[6], 0, 0], None, Fails::Negative, || real(a))
        },
    }
}

/// Reports the signal that `send` sends. rage knows no threads here, so a signal to one of the caller's is left out.
fn signal(shape: Shape, arguments: &[Word], send: impl FnOnce() -> Word) -> Word {
    let (errno, argument) = (Errno::save(), |index: u8| arguments.get(usize::from(index)).copied().unwrap_or(0));
    let (first, number) = (argument(0) as i32, argument(shape.flags));
    let target = match Call::from_wire(shape.call) {
        Some(Call::SignalDescriptor) => process_behind(first).map(|id| (Call::SignalDescriptor, id)),
        Some(Call::SignalThread) => (!is_own_thread(first)).then_some((Call::SignalThread, first)),
        _ => Some((Call::Signal, first)),
    };
    if let Some((call, target)) = target {
        report_signal(call, target, number);
    }
    drop(errno);
    send()
}

/// glibc starts these programs from inside, where the library cannot be kept for them.
fn unseen_start(real: impl Fn(&Arguments) -> Word, a: &Arguments) -> Word {
    if let Some(channel) = channel::get() {
        channel.lose();
    }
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
            Errno::save().0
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
