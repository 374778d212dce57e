//! The rows for Linux.

#![allow(clippy::undocumented_unsafe_blocks, reason = "every row is a plain system call on constant strings")]

use std::{ffi::CStr, fs, process::Command, ptr::null_mut};

use libc::*;

use crate::rows::{CREATE, CWD, folder, open, outsider, quiet_child, reap, room, rows, sh};

trait Argument {
    fn word(self) -> usize;
}

impl Argument for &CStr {
    fn word(self) -> usize {
        self.as_ptr() as usize
    }
}

impl Argument for i32 {
    fn word(self) -> usize {
        self as usize
    }
}

impl Argument for usize {
    fn word(self) -> usize {
        self
    }
}

/// A system call, past the C library's wrappers.
macro_rules! sys {
    ($number:expr $(, $argument:expr)*) => { unsafe { syscall($number $(, Argument::word($argument))*) as i32 } };
}

fn words<const N: usize>(words: [usize; N]) -> usize {
    Box::leak(Box::new(words)).as_ptr() as usize
}

fn has_namespaces() -> bool {
    Command::new("unshare").args(["-Urmpf", "--mount-proc", "true"]).status().is_ok_and(|status| status.success())
}

/// Reads `file` by a path of the greatest length that the kernel takes.
fn longest_path() {
    fs::read(format!("dir/..{}file", "/".repeat(PATH_MAX as usize - 11))).unwrap();
}

/// Reads `file` from a working directory that is hundreds of folders, and nearly `PATH_MAX` bytes, deep.
fn deepest_folder() {
    let (top, deep) = (fs::canonicalize(".").unwrap(), "folder/".repeat(550));
    fs::create_dir_all(&deep).unwrap();
    std::env::set_current_dir(&deep).unwrap();
    fs::read(format!("{}file", "../".repeat(550))).unwrap();
    fs::remove_dir_all(top.join("folder")).unwrap();
}

/// The path lies in a page that the process has never touched, which a tracer cannot fault in by itself.
fn untouched_page() {
    let descriptor = unsafe { memfd_create(c"path".as_ptr(), 0) };
    unsafe { write(descriptor, c"file".as_ptr().cast(), 5) };
    sys!(SYS_openat, CWD, mmap(null_mut(), 5, PROT_READ, MAP_PRIVATE, descriptor, 0) as usize, O_RDONLY);
}

fn link_tmpfile() {
    let name = std::ffi::CString::new(format!("/proc/self/fd/{}", open(c"dir", O_TMPFILE | O_WRONLY))).unwrap();
    assert_eq!(unsafe { linkat(CWD, name.as_ptr(), CWD, c"new".as_ptr(), AT_SYMLINK_FOLLOW) }, 0);
}

/// A `siginfo_t` with the code `SI_QUEUE`.
fn queued() -> usize {
    words::<16>(std::array::from_fn(|at| if at == 1 { SI_QUEUE as u32 as usize } else { 0 }))
}

fn pidfd(process: i32) -> i32 {
    sys!(SYS_pidfd_open, process, 0)
}

fn kill_child_by_descriptor() {
    let child = quiet_child();
    let descriptor = pidfd(child);
    assert_eq!(sys!(SYS_pidfd_send_signal, descriptor, SIGKILL, 0, 0), 0);
    reap(child);
    assert_eq!(sys!(SYS_pidfd_send_signal, descriptor, SIGKILL, 0, 0), -1);
}

fn signal_quiet_thread() {
    let (sender, id) = std::sync::mpsc::channel();
    std::thread::spawn(move || (sender.send(unsafe { gettid() }), std::thread::park()));
    let thread = id.recv().unwrap();
    assert_eq!((sys!(SYS_tkill, thread, SIGWINCH), sys!(SYS_tgkill, getpid(), thread, SIGWINCH)), (0, 0));
}

#[cfg(target_arch = "x86_64")]
fn compat_call() {
    const GETPID: u32 = 20;
    unsafe { std::arch::asm!("int 0x80", inout("eax") GETPID => _, clobber_abi("C")) };
}

rows! {
    "open, O_PATH": open(c"file", O_PATH) => "stat file";
    "open, O_TMPFILE": open(c"dir", O_TMPFILE | O_WRONLY) => "";
    "open, O_TMPFILE and then linked": link_tmpfile() => "create new";
    "open, a name that is not UTF-8": open(c"a\n\xff", CREATE) => "create a\\n\\xFF";
    "open, a path in an untouched page": untouched_page() => "read file";
    "openat": sys!(SYS_openat, folder(c"dir"), c"inner", O_RDONLY) => "read dir/inner";
    "openat, from O_PATH": unsafe { openat(open(c"dirlink", O_PATH), c"../inner".as_ptr(), O_RDONLY) } => "read dir/inner, link dirlink";
    "openat2": sys!(SYS_openat2, folder(c"dir"), c"new", words([CREATE as usize, 0o644, 0]), 24) => "create dir/new";
    "openat2, RESOLVE_IN_ROOT": sys!(SYS_openat2, folder(c"dir"), c"/inner", words([0, 0, 0x10]), 24) => "gap";
    "/proc/self/cwd": fs::read("/proc/self/cwd/file") => "read file";
    "/proc/self/cwd, absent": fs::metadata("/proc/thread-self/cwd/missing") => "absent missing";
    "/proc/self/fd": fs::read(format!("/proc/self/fd/{}/inner", folder(c"dir"))) => "read dir/inner";
    "/proc/self/fd, reopened": fs::read(format!("/dev/fd/{}", open(c"file", O_PATH))) => "read file";
    "/proc/self/root": fs::read(format!("/proc/self/root{}/file", fs::canonicalize(".").unwrap().display())) => "read file";
    "/proc/PID/cwd": fs::read(format!("/proc/{}/cwd/file", std::process::id())) => "gap";
    "a path of PATH_MAX": longest_path() => "read file";
    "a working directory near PATH_MAX": deepest_folder() => "read file, temp folder";
    "newfstatat": sys!(SYS_newfstatat, folder(c"dir"), c"inner", room(), 0) => "stat dir/inner";
    "statx": sys!(SYS_statx, CWD, c"link", AT_SYMLINK_NOFOLLOW, 0, room()) => "link link";
    "statfs": sys!(SYS_statfs, c"missing", room()) => "absent missing";
    "faccessat": sys!(SYS_faccessat, folder(c"dir"), c"missing", F_OK) => "absent dir/missing";
    "faccessat2": sys!(SYS_faccessat2, CWD, c"link", F_OK, AT_SYMLINK_NOFOLLOW) => "link link";
    "readlinkat": sys!(SYS_readlinkat, CWD, c"file", room(), 99) => "probe file";
    "realpath": fs::canonicalize("link") => "probe file, link link";
    "getxattr": sys!(SYS_getxattr, c"file", c"user.x", room(), 9) => "probe file";
    "getdents64": sys!(SYS_getdents64, folder(c"dir"), room(), 4096) => "list dir";
    "mkdirat": sys!(SYS_mkdirat, folder(c"dir"), c"new", 0o755) => "create dir/new";
    "mknodat": sys!(SYS_mknodat, CWD, c"new", S_IFIFO as i32, 0) => "create new";
    "symlinkat": sys!(SYS_symlinkat, c"x", folder(c"dir"), c"new") => "create dir/new";
    "linkat": sys!(SYS_linkat, CWD, c"link", folder(c"dir"), c"new", AT_SYMLINK_FOLLOW) => "create dir/new, read file, link link";
    "unlinkat": sys!(SYS_unlinkat, CWD, c"empty", AT_REMOVEDIR) => "delete empty";
    "renameat2": sys!(SYS_renameat2, folder(c"dir"), c"inner", CWD, c"new", 1) => "delete dir/inner, create new";
    "renameat2, refused": sys!(SYS_renameat2, CWD, c"file", CWD, c"other", 1) => "probe file, probe other";
    "renameat2, exchange": sys!(SYS_renameat2, CWD, c"file", CWD, c"other", 2) => "replace file, replace other";
    "fchmodat": sys!(SYS_fchmodat, folder(c"dir"), c"inner", 0o755) => "edit dir/inner";
    "fchownat": sys!(SYS_fchownat, CWD, c"file", -1, -1, 0) => "edit file";
    "execveat": sys!(SYS_execveat, open(c"program", O_PATH | O_CLOEXEC), c"", words([c"x".word(), 0]), words([0]), AT_EMPTY_PATH) => "read program";
    "io_uring is refused": assert_eq!((sys!(SYS_io_uring_setup, 1, room()), nix::Error::last()), (-1, nix::Error::ENOSYS)) => "";
    "raw kill": sys!(SYS_kill, outsider(), SIGWINCH) => "SIGWINCH to process outside";
    "tkill": sys!(SYS_tkill, outsider(), SIGWINCH) => "SIGWINCH to process outside";
    "tgkill": sys!(SYS_tgkill, outsider(), outsider(), SIGWINCH) => "SIGWINCH to process outside";
    "tgkill, as Go preempts": sys!(SYS_tgkill, outsider(), outsider(), SIGURG) => "";
    "tkill and tgkill, its own thread": signal_quiet_thread() => "";
    "sigqueue": unsafe { sigqueue(outsider(), SIGWINCH, sigval { sival_ptr: null_mut() }) } => "SIGWINCH to process outside";
    "rt_sigqueueinfo": sys!(SYS_rt_sigqueueinfo, outsider(), SIGWINCH, queued()) => "SIGWINCH to process outside";
    "rt_tgsigqueueinfo": sys!(SYS_rt_tgsigqueueinfo, outsider(), outsider(), SIGWINCH, queued()) => "SIGWINCH to process outside";
    "pidfd_send_signal": sys!(SYS_pidfd_send_signal, pidfd(outsider()), SIGWINCH, 0, 0) => "SIGWINCH to process outside";
    "pidfd_send_signal, signal 0": sys!(SYS_pidfd_send_signal, pidfd(outsider()), 0, 0, 0) => "";
    "pidfd_send_signal, a child before and after its end": kill_child_by_descriptor() => "";
    "pidfd_send_signal, a folder of /proc": sys!(SYS_pidfd_send_signal, folder(c"/proc/self"), SIGWINCH, 0, 0) => "SIGWINCH to an unknown process";
    "kill, in a pid namespace of its own" if has_namespaces: sh("unshare -Urpf sh -c '(:) & wait; kill -WINCH $! $$ 2>&-; :'") => "";
    "pid and mount namespaces" if has_namespaces: sh("unshare -Urmpf --mount-proc sh -c 'cd dir && cat inner'") => "read dir/inner";
    "a bind mount of its own" if has_namespaces: sh("unshare -Urm sh -c 'mount --bind dir empty && cat empty/inner'") => "gap";
    #[cfg(target_arch = "x86_64")] "a 32-bit call": compat_call() => "gap";
    #[cfg(target_arch = "x86_64")] "old open": sys!(SYS_open, c"file", O_RDONLY) => "read file";
    #[cfg(target_arch = "x86_64")] "old creat": sys!(SYS_creat, c"new", 0o644) => "create new";
    #[cfg(target_arch = "x86_64")] "old stat": sys!(SYS_stat, c"link", room()) => "stat file, link link";
    #[cfg(target_arch = "x86_64")] "old lstat": sys!(SYS_lstat, c"link", room()) => "link link";
    #[cfg(target_arch = "x86_64")] "old getdents": sys!(SYS_getdents, folder(c"dir"), room(), 4096) => "list dir";
    #[cfg(target_arch = "x86_64")] "old link": sys!(SYS_link, c"file", c"new") => "read file, create new";
    #[cfg(target_arch = "x86_64")] "old mknod": sys!(SYS_mknod, c"new", S_IFIFO as i32, 0) => "create new";
    #[cfg(target_arch = "x86_64")] "old renameat": sys!(SYS_renameat, CWD, c"file", CWD, c"new") => "delete file, create new";
    #[cfg(target_arch = "x86_64")] "old lchown": sys!(SYS_lchown, c"link", -1, -1) => "edit link";
    #[cfg(target_arch = "x86_64")] "old utimes": sys!(SYS_utimes, c"file", 0) => "edit file";
}

/// Where the interposer gives up, so that the task is not cached.
pub const INTERPOSED: &[(&str, &str)] =
    &[("execveat", "gap"), ("kill, in a pid namespace of its own", "gap"), ("pid and mount namespaces", "gap")];
