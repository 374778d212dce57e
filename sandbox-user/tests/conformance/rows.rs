//! The rows. Each starts in a folder with `file`, `other`, `dir/inner`, `dir/sub/`, `empty/`, `link` (to `file`),
//! `dirlink` (to `dir/sub`), `dangling`, `program`, and `script` (which `program` interprets).

#![allow(clippy::undocumented_unsafe_blocks, reason = "every row is a plain system call on constant strings")]

use std::{
    ffi::CStr,
    fs,
    io::Read,
    net::{TcpListener, TcpStream, UdpSocket},
    os::unix::{
        net::{UnixListener, UnixStream},
        process::CommandExt,
    },
    process::Command,
    ptr::{null, null_mut},
    sync::atomic::{AtomicU32, Ordering::SeqCst},
    time::{Duration, Instant},
};

use libc::*;

pub struct Row {
    pub name: &'static str,
    pub expected: &'static str,
    pub action: fn(),
    pub can_run: fn() -> bool,
}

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

macro_rules! rows {
    ($($(#[$only:meta])* $name:literal $(if $can_run:ident)?: $action:expr => $expected:literal;)*) => {
        pub const ROWS: &[Row] = &[$(
            $(#[$only])*
            Row { name: $name, expected: $expected, action: || _ = $action, can_run: || true $(&& $can_run())? },
        )*];
    };
}

const CWD: i32 = AT_FDCWD;
const CREATE: i32 = O_WRONLY | O_CREAT | O_TRUNC;

fn room() -> usize {
    Box::leak(Box::new([0u64; 1024])).as_mut_ptr() as usize
}

fn words<const N: usize>(words: [usize; N]) -> usize {
    Box::leak(Box::new(words)).as_ptr() as usize
}

fn open(path: &CStr, flags: i32) -> i32 {
    let descriptor = unsafe { libc::open(path.as_ptr(), flags, 0o644) };
    assert!(descriptor >= 0, "{path:?}: {}", std::io::Error::last_os_error());
    descriptor
}

fn folder(path: &CStr) -> i32 {
    open(path, O_DIRECTORY)
}

fn sh(script: &str) {
    assert!(Command::new("/bin/sh").args(["-c", script]).status().unwrap().success());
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

fn race_to_make_folders() {
    let make = || {
        for index in 0..300 {
            _ = fs::metadata(format!("folder/{index}"));
            fs::create_dir_all(format!("folder/{index}")).unwrap();
        }
    };
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(make)));
}

fn in_a_thread(action: fn()) {
    std::thread::spawn(action).join().unwrap();
}

fn map_file() {
    let mapping = unsafe { mmap(null_mut(), 4, PROT_WRITE, MAP_SHARED, open(c"file", O_RDWR), 0) };
    unsafe { *mapping.cast::<u8>() = b'T' };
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

fn own_server() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    TcpStream::connect(server.local_addr().unwrap()).unwrap();
}

/// A port that is bound, so that nobody else has it, but at which nothing listens.
fn refused_connection() {
    let holder = unsafe { <TcpListener as std::os::fd::FromRawFd>::from_raw_fd(socket(AF_INET, SOCK_STREAM, 0)) };
    let address = sockaddr_in {
        sin_family: AF_INET as _,
        sin_port: 0,
        sin_addr: in_addr { s_addr: INADDR_LOOPBACK.to_be() },
        sin_zero: [0; 8],
    };
    assert_eq!(unsafe { bind(std::os::fd::AsRawFd::as_raw_fd(&holder), (&raw const address).cast(), 16) }, 0);
    TcpStream::connect(holder.local_addr().unwrap()).unwrap_err();
}

fn datagram() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.send_to(b"x", socket.local_addr().unwrap()).unwrap();
}

static CALLS: AtomicU32 = AtomicU32::new(0);

extern "C" fn on_signal(_: i32) {}

/// Interrupts this thread many times a millisecond, with a handler that does not ask for calls to be restarted.
fn start_signals() {
    let mut action: sigaction = unsafe { std::mem::zeroed() };
    action.sa_sigaction = on_signal as *const () as usize;
    unsafe { sigaction(SIGUSR1, &action, null_mut()) };
    let thread = unsafe { pthread_self() };
    std::thread::spawn(move || {
        loop {
            unsafe { pthread_kill(thread, SIGUSR1) };
            // On a slow machine, signals at a fixed rate would leave the thread no time for its calls.
            let (sent, calls) = (Instant::now(), CALLS.load(SeqCst));
            std::thread::sleep(Duration::from_micros(50));
            while CALLS.load(SeqCst) == calls && sent.elapsed() < Duration::from_millis(100) {
                std::thread::sleep(Duration::from_micros(50));
            }
        }
    });
}

fn stat_among_signals() {
    start_signals();
    let answer = room();
    while CALLS.fetch_add(1, SeqCst) < 5000 {
        assert_eq!(unsafe { stat(c"file".as_ptr(), answer as _) }, 0);
    }
    std::process::exit(0);
}

fn block_among_signals() {
    assert_eq!(unsafe { mkfifo(c"new".as_ptr(), 0o600) }, 0);
    start_signals();
    assert_eq!((unsafe { libc::open(c"new".as_ptr(), O_RDONLY) }, nix::Error::last()), (-1, nix::Error::EINTR));
    assert_eq!(
        std::io::pipe().map(|(mut reader, _writer)| reader.read(&mut [0])).unwrap().unwrap_err().raw_os_error(),
        Some(EINTR)
    );
    std::process::exit(0);
}

#[cfg(target_arch = "x86_64")]
fn compat_call() {
    const GETPID: u32 = 20;
    unsafe { std::arch::asm!("int 0x80", inout("eax") GETPID => _, clobber_abi("C")) };
}

rows! {
    "open": open(c"file", O_RDONLY) => "read file";
    "open, absolute": fs::read(fs::canonicalize(".").unwrap().join("file")) => "read file";
    "open, absent": fs::read("missing") => "absent missing";
    "open, below an absent folder": (fs::read("missing/a/b"), fs::read("missing/c")) => "absent missing";
    "open, below a file": fs::read("file/a") => "probe file";
    "open, through a link": fs::read("link") => "read file, link link";
    "open, through a dangling link": fs::read("dangling") => "link dangling, absent nowhere";
    "open, O_NOFOLLOW": unsafe { libc::open(c"link".as_ptr(), O_NOFOLLOW) } => "link link";
    "open, O_PATH": open(c"file", O_PATH) => "stat file";
    "open, O_TMPFILE": open(c"dir", O_TMPFILE | O_WRONLY) => "";
    "open, O_TMPFILE and then linked": link_tmpfile() => "create new";
    "open, to create": open(c"new", CREATE) => "create new";
    "open, to create through a link": open(c"dangling", CREATE) => "link dangling, create nowhere";
    "open, to create what exists": unsafe { libc::open(c"file".as_ptr(), CREATE | O_EXCL, 0) } => "probe file";
    "open, to overwrite": open(c"file", CREATE) => "replace file";
    "open, to append": open(c"file", O_WRONLY | O_APPEND) => "edit file";
    "open, a name that is not UTF-8": open(c"a\n\xff", CREATE) => "create a\\n\\xFF";
    "open, a path in an untouched page": untouched_page() => "read file";
    "openat": sys!(SYS_openat, folder(c"dir"), c"inner", O_RDONLY) => "read dir/inner";
    "openat, from O_PATH": unsafe { openat(open(c"dirlink", O_PATH), c"../inner".as_ptr(), O_RDONLY) } => "read dir/inner, link dirlink";
    "openat2": sys!(SYS_openat2, folder(c"dir"), c"new", words([CREATE as usize, 0o644, 0]), 24) => "create dir/new";
    "openat2, RESOLVE_IN_ROOT": sys!(SYS_openat2, folder(c"dir"), c"/inner", words([0, 0, 0x10]), 24) => "gap";
    "dot-dot after a link": fs::read("dirlink/../inner") => "read dir/inner, link dirlink";
    "/proc/self/cwd": fs::read("/proc/self/cwd/file") => "read file";
    "/proc/self/cwd, absent": fs::metadata("/proc/thread-self/cwd/missing") => "absent missing";
    "/proc/self/fd": fs::read(format!("/proc/self/fd/{}/inner", folder(c"dir"))) => "read dir/inner";
    "/proc/self/fd, reopened": fs::read(format!("/dev/fd/{}", open(c"file", O_PATH))) => "read file";
    "/proc/self/root": fs::read(format!("/proc/self/root{}/file", fs::canonicalize(".").unwrap().display())) => "read file";
    "/proc/PID/cwd": fs::read(format!("/proc/{}/cwd/file", std::process::id())) => "gap";
    "a path of PATH_MAX": longest_path() => "read file";
    "a working directory near PATH_MAX": deepest_folder() => "read file, temp folder";
    "mmap": map_file() => "edit file";

    "stat": fs::metadata("link") => "stat file, link link";
    "lstat": fs::symlink_metadata("link") => "link link";
    "fstat": unsafe { fstat(open(c"file", O_RDONLY), room() as _) } => "read file";
    "newfstatat": sys!(SYS_newfstatat, folder(c"dir"), c"inner", room(), 0) => "stat dir/inner";
    "statx": sys!(SYS_statx, CWD, c"link", AT_SYMLINK_NOFOLLOW, 0, room()) => "link link";
    "statfs": sys!(SYS_statfs, c"missing", room()) => "absent missing";
    "access": unsafe { access(c"file".as_ptr(), R_OK) } => "probe file";
    "faccessat": sys!(SYS_faccessat, folder(c"dir"), c"missing", F_OK) => "absent dir/missing";
    "faccessat2": sys!(SYS_faccessat2, CWD, c"link", F_OK, AT_SYMLINK_NOFOLLOW) => "link link";
    "readlink": fs::read_link("link") => "link link";
    "readlinkat": sys!(SYS_readlinkat, CWD, c"file", room(), 99) => "probe file";
    "realpath": fs::canonicalize("link") => "probe file, link link";
    "getxattr": sys!(SYS_getxattr, c"file", c"user.x", room(), 9) => "probe file";
    "readdir": fs::read_dir("dirlink").unwrap().count() => "list dir/sub, link dirlink";
    "getdents64": sys!(SYS_getdents64, folder(c"dir"), room(), 4096) => "list dir";
    "chdir": (std::env::set_current_dir("dirlink"), fs::read("../inner")) => "read dir/inner, link dirlink";
    "chdir, from another thread": (in_a_thread(|| _ = unsafe { chdir(c"dir".as_ptr()) }), std::env::set_current_dir("sub"), fs::read("x")) => "absent dir/sub/x";
    "fchdir": (unsafe { fchdir(folder(c"dir")) }, fs::read("inner")) => "read dir/inner";

    "mkdir": fs::create_dir_all("new/deep") => "create new, create new/deep";
    "mkdirat": sys!(SYS_mkdirat, folder(c"dir"), c"new", 0o755) => "create dir/new";
    "mkdir, of what exists": fs::create_dir("file") => "probe file";
    "mkdir, by racing threads": race_to_make_folders() => "create folder";
    "mknodat": sys!(SYS_mknodat, CWD, c"new", S_IFIFO as i32, 0) => "create new";
    "symlink": std::os::unix::fs::symlink("file", "new") => "create new";
    "symlinkat": sys!(SYS_symlinkat, c"x", folder(c"dir"), c"new") => "create dir/new";
    "symlink, used and removed": (std::os::unix::fs::symlink("file", "new"), fs::read("new"), fs::remove_file("new")) => "read file, temp new";
    "link": fs::hard_link("file", "new") => "read file, create new";
    "linkat": sys!(SYS_linkat, CWD, c"link", folder(c"dir"), c"new", AT_SYMLINK_FOLLOW) => "create dir/new, read file, link link";
    "unlink": fs::remove_file("link") => "delete link";
    "unlink, absent": fs::remove_file("missing") => "absent missing";
    "unlink, after use": (fs::read("link"), fs::remove_file("link")) => "read file, delete link";
    "unlinkat": sys!(SYS_unlinkat, CWD, c"empty", AT_REMOVEDIR) => "delete empty";
    "rmdir, not empty": fs::remove_dir("dir") => "list dir";
    "a tree removed": fs::remove_dir_all("dir") => "delete dir, delete dir/inner, delete dir/sub";
    "rename": fs::rename("file", "new") => "delete file, create new";
    "rename, onto a file": (fs::write("new", ""), fs::rename("new", "file")) => "replace file, temp new";
    "rename, a new folder": (fs::create_dir("a"), fs::write("a/x", ""), fs::rename("a", "b")) => "temp a, temp a/x, create b, create b/x";
    "rename, an old folder": fs::rename("dir", "new") => "gap";
    "renameat2": sys!(SYS_renameat2, folder(c"dir"), c"inner", CWD, c"new", 1) => "delete dir/inner, create new";
    "renameat2, refused": sys!(SYS_renameat2, CWD, c"file", CWD, c"other", 1) => "probe file, probe other";
    "renameat2, exchange": sys!(SYS_renameat2, CWD, c"file", CWD, c"other", 2) => "replace file, replace other";
    "truncate": unsafe { truncate(c"file".as_ptr(), 2) } => "edit file";
    "ftruncate": unsafe { ftruncate(open(c"file", O_WRONLY), 0) } => "replace file";
    "chmod": unsafe { chmod(c"link".as_ptr(), 0o755) } => "edit file, link link";
    "fchmod": unsafe { fchmod(open(c"file", O_RDONLY), 0o755) } => "edit file";
    "fchmodat": sys!(SYS_fchmodat, folder(c"dir"), c"inner", 0o755) => "edit dir/inner";
    "fchownat": sys!(SYS_fchownat, CWD, c"file", -1, -1, 0) => "edit file";
    "utimensat": unsafe { utimensat(CWD, c"file".as_ptr(), null(), 0) } => "edit file";

    "exec": Command::new("./program").status() => "read program";
    "exec, a script": Command::new("./script").status() => "read program, read script";
    "exec, absent": Command::new("./missing").status() => "absent missing";
    "exec, not executable": Command::new("./file").status() => "probe file";
    "exec, from a thread": in_a_thread(|| _ = Command::new("/bin/cat").arg("file").exec()) => "read file";
    "exec, with no environment": Command::new("/bin/cat").arg("file").env_clear().status() => "read file";
    "exec, after chdir in the child": Command::new("/bin/cat").arg("inner").current_dir("dir").status() => "read dir/inner";
    "execveat": sys!(SYS_execveat, open(c"program", O_PATH | O_CLOEXEC), c"", words([c"x".word(), 0]), words([0]), AT_EMPTY_PATH) => "read program";
    "vfork": sh("/bin/cat file; :") => "read file";
    "fork": sh("(read x < file; :) & wait") => "read file";
    "a thread": in_a_thread(|| _ = fs::read("file")) => "read file";
    "a process that outlives the command": sh("sleep 2 >/dev/null 2>&1 &") => "gap";

    "its own server": own_server() => "";
    "its own Unix socket": (UnixListener::bind("new").unwrap(), UnixStream::connect("new").unwrap()) => "create new";
    "a Unix socket that is absent": UnixStream::connect("missing") => "absent missing";
    "a port that is not its own": refused_connection() => "peer";
    "a datagram": datagram() => "peer";

    "io_uring is refused": assert_eq!((sys!(SYS_io_uring_setup, 1, room()), nix::Error::last()), (-1, nix::Error::ENOSYS)) => "";
    "pid and mount namespaces" if has_namespaces: sh("unshare -Urmpf --mount-proc sh -c 'cd dir && cat inner'") => "read dir/inner";
    "a bind mount of its own" if has_namespaces: sh("unshare -Urm sh -c 'mount --bind dir empty && cat empty/inner'") => "gap";
    "a signal does not fail a call": stat_among_signals() => "stat file";
    "a signal still fails a call that blocks": block_among_signals() => "create new";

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
pub const INTERPOSED: &[(&str, &str)] = &[("execveat", "gap"), ("pid and mount namespaces", "gap")];
