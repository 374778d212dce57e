//! The rows for every system. Each starts in a folder with `file`, `other`, `dir/inner`, `dir/sub/`, `empty/`, `link` (to `file`),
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

macro_rules! rows {
    ($($(#[$only:meta])* $name:literal $(if $can_run:ident)?: $action:expr => $expected:literal;)*) => {
        pub const ROWS: &[$crate::rows::Row] = &[$(
            $(#[$only])*
            $crate::rows::Row { name: $name, expected: $expected, action: || _ = $action, can_run: || true $(&& $can_run())? },
        )*];
    };
}
pub(crate) use rows;

/// The variable with the id of a process that the suite has started outside the task. It ignores `SIGWINCH`.
pub const OUTSIDER: &str = "RAGE_CONFORMANCE_OUTSIDER";
pub const CWD: i32 = AT_FDCWD;
pub const CREATE: i32 = O_WRONLY | O_CREAT | O_TRUNC;

pub fn room() -> usize {
    Box::leak(Box::new([0u64; 1024])).as_mut_ptr() as usize
}

pub fn open(path: &CStr, flags: i32) -> i32 {
    let descriptor = unsafe { libc::open(path.as_ptr(), flags, 0o644) };
    assert!(descriptor >= 0, "{path:?}: {}", std::io::Error::last_os_error());
    descriptor
}

pub fn folder(path: &CStr) -> i32 {
    open(path, O_DIRECTORY)
}

pub fn sh(script: &str) {
    assert!(Command::new("/bin/sh").args(["-c", script]).status().unwrap().success());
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

fn own_server() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    TcpStream::connect(server.local_addr().unwrap()).unwrap();
}

/// A port that is bound, so that nobody else has it, but at which nothing listens.
fn refused_connection() {
    let holder = unsafe { <TcpListener as std::os::fd::FromRawFd>::from_raw_fd(socket(AF_INET, SOCK_STREAM, 0)) };
    let mut address: sockaddr_in = unsafe { std::mem::zeroed() };
    (address.sin_family, address.sin_addr.s_addr) = (AF_INET as _, INADDR_LOOPBACK.to_be());
    assert_eq!(unsafe { bind(std::os::fd::AsRawFd::as_raw_fd(&holder), (&raw const address).cast(), 16) }, 0);
    TcpStream::connect(holder.local_addr().unwrap()).unwrap_err();
}

fn datagram() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.send_to(b"x", socket.local_addr().unwrap()).unwrap();
}

pub fn outsider() -> i32 {
    std::env::var(OUTSIDER).unwrap().parse().unwrap()
}

/// A child that makes no call which a tracer watches. It ends within a minute.
pub fn quiet_child() -> i32 {
    match unsafe { fork() } {
        0 => unsafe { _exit(poll(null_mut(), 0, 60_000)) },
        child => Some(child).filter(|id| *id > 0).unwrap(),
    }
}

pub fn reap(child: i32) {
    assert_eq!(unsafe { waitpid(child, null_mut(), 0) }, child);
}

fn kill_child_twice() {
    let child = quiet_child();
    assert_eq!(unsafe { kill(child, SIGKILL) }, 0);
    reap(child);
    assert_eq!(unsafe { kill(child, SIGWINCH) }, -1);
}

fn kill_group_of_child() {
    let child = quiet_child();
    assert_eq!(unsafe { (setpgid(child, child), killpg(child, SIGKILL)) }, (0, 0));
    reap(child);
}

fn kill_orphan() {
    let (mut reader, writer) = std::io::pipe().unwrap();
    let parent = unsafe { fork() };
    if parent == 0 {
        let orphan = quiet_child().to_ne_bytes();
        unsafe { _exit(write(std::os::fd::AsRawFd::as_raw_fd(&writer), orphan.as_ptr().cast(), 4) as i32) };
    }
    let mut orphan = [0; 4];
    reader.read_exact(&mut orphan).unwrap();
    reap(parent);
    assert_eq!(unsafe { kill(i32::from_ne_bytes(orphan), SIGKILL) }, 0);
}

fn signal_ended_program() {
    let mut child = Command::new("./program").spawn().unwrap();
    child.wait().unwrap();
    assert_eq!(unsafe { kill(child.id() as i32, SIGWINCH) }, -1);
}

static CALLS: AtomicU32 = AtomicU32::new(0);

extern "C" fn on_signal(_: i32) {}

/// Interrupts this thread many times a millisecond, with a handler that does not ask for calls to be restarted.
fn start_signals() {
    let mut action: sigaction = unsafe { std::mem::zeroed() };
    action.sa_sigaction = on_signal as *const () as usize;
    unsafe { sigaction(SIGUSR1, &action, null_mut()) };
    let thread = unsafe { pthread_self() } as usize;
    std::thread::spawn(move || {
        loop {
            unsafe { pthread_kill(thread as _, SIGUSR1) };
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

rows! {
    "open": open(c"file", O_RDONLY) => "read file";
    "open, absolute": fs::read(fs::canonicalize(".").unwrap().join("file")) => "read file";
    "open, absent": fs::read("missing") => "absent missing";
    "open, below an absent folder": (fs::read("missing/a/b"), fs::read("missing/c")) => "absent missing";
    "open, below a file": fs::read("file/a") => "probe file";
    "open, through a link": fs::read("link") => "read file, link link";
    "open, through a dangling link": fs::read("dangling") => "link dangling, absent nowhere";
    "open, O_NOFOLLOW": unsafe { libc::open(c"link".as_ptr(), O_NOFOLLOW) } => "link link";
    "open, to create": open(c"new", CREATE) => "create new";
    "open, to create through a link": open(c"dangling", CREATE) => "link dangling, create nowhere";
    "open, to create what exists": unsafe { libc::open(c"file".as_ptr(), CREATE | O_EXCL, 0) } => "probe file";
    "open, to overwrite": open(c"file", CREATE) => "replace file";
    "open, to append": open(c"file", O_WRONLY | O_APPEND) => "edit file";
    "dot-dot after a link": fs::read("dirlink/../inner") => "read dir/inner, link dirlink";
    "mmap": map_file() => "edit file";

    "stat": fs::metadata("link") => "stat file, link link";
    "lstat": fs::symlink_metadata("link") => "link link";
    "fstat": unsafe { fstat(open(c"file", O_RDONLY), room() as _) } => "read file";
    "access": unsafe { access(c"file".as_ptr(), R_OK) } => "probe file";
    "readlink": fs::read_link("link") => "link link";
    "readdir": fs::read_dir("dirlink").unwrap().count() => "list dir/sub, link dirlink";
    "chdir": (std::env::set_current_dir("dirlink"), fs::read("../inner")) => "read dir/inner, link dirlink";
    "chdir, from another thread": (in_a_thread(|| _ = unsafe { chdir(c"dir".as_ptr()) }), std::env::set_current_dir("sub"), fs::read("x")) => "absent dir/sub/x";
    "fchdir": (unsafe { fchdir(folder(c"dir")) }, fs::read("inner")) => "read dir/inner";

    "mkdir": fs::create_dir_all("new/deep") => "create new, create new/deep";
    "mkdir, of what exists": fs::create_dir("file") => "probe file";
    "mkdir, by racing threads": race_to_make_folders() => "create folder";
    "symlink": std::os::unix::fs::symlink("file", "new") => "create new";
    "symlink, used and removed": (std::os::unix::fs::symlink("file", "new"), fs::read("new"), fs::remove_file("new")) => "read file, temp new";
    "link": fs::hard_link("file", "new") => "read file, create new";
    "unlink": fs::remove_file("link") => "delete link";
    "unlink, absent": fs::remove_file("missing") => "absent missing";
    "unlink, after use": (fs::read("link"), fs::remove_file("link")) => "read file, delete link";
    "rmdir, not empty": fs::remove_dir("dir") => "list dir";
    "a tree removed": fs::remove_dir_all("dir") => "delete dir, delete dir/inner, delete dir/sub";
    "rename": fs::rename("file", "new") => "delete file, create new";
    "rename, onto a file": (fs::write("new", ""), fs::rename("new", "file")) => "replace file, temp new";
    "rename, a new folder": (fs::create_dir("a"), fs::write("a/x", ""), fs::rename("a", "b")) => "temp a, temp a/x, create b, create b/x";
    "rename, an old folder": fs::rename("dir", "new") => "gap";
    "truncate": unsafe { truncate(c"file".as_ptr(), 2) } => "edit file";
    "ftruncate": unsafe { ftruncate(open(c"file", O_WRONLY), 0) } => "replace file";
    "chmod": unsafe { chmod(c"link".as_ptr(), 0o755) } => "edit file, link link";
    "fchmod": unsafe { fchmod(open(c"file", O_RDONLY), 0o755) } => "edit file";
    "utimensat": unsafe { utimensat(CWD, c"file".as_ptr(), null(), 0) } => "edit file";

    "exec": Command::new("./program").status() => "read program";
    "exec, a script": Command::new("./script").status() => "read program, read script";
    "exec, absent": Command::new("./missing").status() => "absent missing";
    "exec, not executable": Command::new("./file").status() => "probe file";
    "exec, from a thread": in_a_thread(|| _ = Command::new("/bin/cat").arg("file").exec()) => "read file";
    "exec, with no environment": Command::new("/bin/cat").arg("file").env_clear().status() => "read file";
    "exec, after chdir in the child": Command::new("/bin/cat").arg("inner").current_dir("dir").status() => "read dir/inner";
    "vfork": sh("/bin/cat file; :") => "read file";
    "fork": sh("(read x < file; :) & wait") => "read file";
    "posix_spawn, in another folder": Command::new("../program").current_dir("dir").status() => "read program";
    "a thread": in_a_thread(|| _ = fs::read("file")) => "read file";
    "a process that outlives the command": sh("sleep 2 >/dev/null 2>&1 &") => "gap";

    "its own server": own_server() => "";
    "its own Unix socket": (UnixListener::bind("new").unwrap(), UnixStream::connect("new").unwrap()) => "create new";
    "a Unix socket that is absent": UnixStream::connect("missing") => "absent missing";
    "a port that is not its own": refused_connection() => "peer";
    "a datagram": datagram() => "peer";

    "kill": unsafe { kill(outsider(), SIGWINCH) } => "SIGWINCH to process outside";
    "kill, a group": unsafe { kill(-outsider(), SIGWINCH) } => "SIGWINCH to process group outside";
    "killpg": unsafe { killpg(outsider(), SIGWINCH) } => "SIGWINCH to process group outside";
    "kill, an id that nobody has": unsafe { kill(i32::MAX, SIGWINCH) } => "SIGWINCH to process 2147483647";
    "kill, signal 0": unsafe { kill(outsider(), 0) } => "";
    "kill, itself": unsafe { (kill(getpid(), SIGWINCH), raise(SIGWINCH)) } => "";
    "kill, its own group": unsafe { (kill(0, SIGWINCH), killpg(getpgrp(), SIGWINCH)) } => "";
    "kill, a child before and after its end": kill_child_twice() => "";
    "kill, a child's group": kill_group_of_child() => "";
    "kill, an orphan": kill_orphan() => "";
    "kill, a program that has ended": signal_ended_program() => "read program";

    "a signal does not fail a call": stat_among_signals() => "stat file";
    "a signal still fails a call that blocks": block_among_signals() => "create new";
}
