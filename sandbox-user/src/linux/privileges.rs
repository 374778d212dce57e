//! Capabilities: whether rage has those for eBPF, and keeping them from tasks.

use std::{
    ffi::{OsStr, OsString},
    os::unix::{ffi::OsStrExt, fs::MetadataExt},
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
};

use bstr::ByteSlice;

const CAP_SYS_ADMIN: u64 = 1 << 21;
const CAP_PERFMON: u64 = 1 << 38;
const CAP_BPF: u64 = 1 << 39;

/// Set once a filter has cost tasks the privileges that they could have gained without rage.
static HAS_RENOUNCED_GAINS: AtomicBool = AtomicBool::new(false);

/// Keeps this thread's children from gaining privileges, which is the price of a filter.
pub fn renounce_gains() -> nix::Result<()> {
    HAS_RENOUNCED_GAINS.store(true, Ordering::SeqCst);
    nix::sys::prctl::set_no_new_privs()
}

/// Whether a program would run with a privilege, were the task not traced.
pub fn is_deprived(program: &Path) -> bool {
    let changes_user = |file: std::fs::Metadata| {
        (file.mode() & libc::S_ISUID != 0 && file.uid() != nix::unistd::geteuid().as_raw())
            || (file.mode() & libc::S_ISGID != 0 && file.gid() != nix::unistd::getegid().as_raw())
    };
    HAS_RENOUNCED_GAINS.load(Ordering::SeqCst)
        && (program.metadata().is_ok_and(changes_user)
            || rustix::fs::getxattr(program, "security.capability", &mut [0; 32]).is_ok())
}

pub fn may_load_ebpf() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let effective = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("CapEff:")?.trim(), 16).ok());
    // Without `/proc`, the kernel will say.
    effective.is_none_or(|held| held & CAP_SYS_ADMIN != 0 || held & (CAP_BPF | CAP_PERFMON) == CAP_BPF | CAP_PERFMON)
}

/// Keeps this thread's children from inheriting capabilities. File capabilities never pass; ambient ones would.
pub fn withhold() {
    // SAFETY: the call takes only integers.
    unsafe { libc::prctl(libc::PR_CAP_AMBIENT, libc::PR_CAP_AMBIENT_CLEAR_ALL, 0u64, 0u64, 0u64) };
}

/// The environment as the kernel laid it out, if the C library has been pruning it.
pub fn original_environment() -> Option<Vec<(OsString, OsString)>> {
    // SAFETY: the call takes an integer.
    if unsafe { libc::getauxval(libc::AT_SECURE) } == 0 {
        return None;
    }
    // `/proc/self/environ` belongs to root in such a process. Fields 50 and 51 here give the same bytes' place.
    let stat = std::fs::read("/proc/self/stat").ok()?;
    let mut fields = stat.rsplit_once_str(") ")?.1.split_str(" ").skip(47);
    let mut address = || fields.next()?.to_str().ok()?.parse::<usize>().ok();
    let start = address()?;
    let end = address()?;
    let mut block = vec![0; end.checked_sub(start)?];
    super::tracee::read_memory(nix::unistd::getpid(), start as u64, &mut block).ok()?;
    let pairs = block.split_str("\0").filter_map(|pair| pair.split_once_str("="));
    Some(pairs.map(|(name, value)| (OsStr::from_bytes(name).into(), OsStr::from_bytes(value).into())).collect())
}
