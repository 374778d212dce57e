//! The system calls that both Linux tracers watch, and where each keeps its names.

use libc::c_long;
use rage_sandbox_event::{Call, Operand, Shape};

const NO: u8 = Operand::UNUSED;

const fn one(number: c_long, call: Call, name: Operand, flags: u8) -> (c_long, Shape) {
    two(number, call, name, Operand::NONE, flags)
}

const fn two(number: c_long, call: Call, first: Operand, second: Operand, flags: u8) -> (c_long, Shape) {
    (number, Shape::of(call, &[first, second], flags))
}

const fn signal(number: c_long, call: Call, signal: u8) -> (c_long, Shape) {
    (number, Shape::signal(call, signal))
}

// Numbered alike on every architecture, and too new for `libc`.
const SYS_FCHMODAT2: c_long = 452;
const SYS_SETXATTRAT: c_long = 463;
const SYS_GETXATTRAT: c_long = 464;
const SYS_LISTXATTRAT: c_long = 465;
const SYS_REMOVEXATTRAT: c_long = 466;

const COMMON: &[(c_long, Shape)] = &[
    one(libc::SYS_openat, Call::Open, Operand::at(0), 2),
    one(libc::SYS_openat2, Call::OpenHow, Operand::at(0), 2),
    one(libc::SYS_newfstatat, Call::Stat, Operand::at(0), 3),
    one(libc::SYS_statx, Call::Stat, Operand::at(0), 2),
    one(libc::SYS_faccessat, Call::Access, Operand::at(0), NO),
    one(libc::SYS_faccessat2, Call::Access, Operand::at(0), 3),
    one(libc::SYS_statfs, Call::Access, Operand::path(0), NO),
    one(libc::SYS_inotify_add_watch, Call::Access, Operand::path(1), NO),
    one(libc::SYS_getxattr, Call::Access, Operand::path(0), NO),
    one(libc::SYS_listxattr, Call::Access, Operand::path(0), NO),
    one(libc::SYS_lgetxattr, Call::ReadLink, Operand::path(0), NO),
    one(libc::SYS_llistxattr, Call::ReadLink, Operand::path(0), NO),
    one(SYS_GETXATTRAT, Call::Access, Operand::at(0), 2),
    one(SYS_LISTXATTRAT, Call::Access, Operand::at(0), 2),
    one(libc::SYS_readlinkat, Call::ReadLink, Operand::at(0), 2),
    one(libc::SYS_execve, Call::Exec, Operand::path(0), NO),
    one(libc::SYS_execveat, Call::Exec, Operand::at(0), NO),
    one(libc::SYS_getdents64, Call::List, Operand::descriptor(0), NO),
    one(libc::SYS_chdir, Call::Chdir, Operand::path(0), NO),
    one(libc::SYS_fchdir, Call::Fchdir, Operand::NONE, NO),
    one(libc::SYS_unshare, Call::Fchdir, Operand::NONE, NO),
    one(libc::SYS_mkdirat, Call::Mkdir, Operand::at(0), NO),
    one(libc::SYS_mknodat, Call::Mknod, Operand::at(0), NO),
    two(libc::SYS_symlinkat, Call::Symlink, Operand::at(1), Operand::text(0), NO),
    two(libc::SYS_linkat, Call::Link, Operand::at(0), Operand::at(2), 4),
    two(libc::SYS_renameat2, Call::Rename, Operand::at(0), Operand::at(2), 4),
    one(libc::SYS_unlinkat, Call::Unlink, Operand::at(0), 2),
    one(libc::SYS_truncate, Call::Truncate, Operand::path(0), 1),
    one(libc::SYS_ftruncate, Call::Truncate, Operand::descriptor(0), 1),
    one(libc::SYS_fchmod, Call::SetMetadata, Operand::descriptor(0), NO),
    one(libc::SYS_fchmodat, Call::SetMetadata, Operand::at(0), NO),
    one(SYS_FCHMODAT2, Call::SetMetadata, Operand::at(0), 3),
    one(libc::SYS_fchownat, Call::SetMetadata, Operand::at(0), 4),
    one(libc::SYS_utimensat, Call::SetMetadata, Operand::at(0), 3),
    one(libc::SYS_setxattr, Call::SetMetadata, Operand::path(0), NO),
    one(libc::SYS_removexattr, Call::SetMetadata, Operand::path(0), NO),
    one(libc::SYS_lsetxattr, Call::SetLinkMetadata, Operand::path(0), NO),
    one(libc::SYS_lremovexattr, Call::SetLinkMetadata, Operand::path(0), NO),
    one(SYS_SETXATTRAT, Call::SetMetadata, Operand::at(0), 2),
    one(SYS_REMOVEXATTRAT, Call::SetMetadata, Operand::at(0), 2),
    one(libc::SYS_connect, Call::Connect, Operand::text(1), 2),
    one(libc::SYS_sendto, Call::Connect, Operand::text(4), 5),
    one(libc::SYS_sendmsg, Call::SendMessage, Operand::text(1), NO),
    one(libc::SYS_sendmmsg, Call::SendMessage, Operand::text(1), NO),
    one(libc::SYS_bind, Call::Bind, Operand::text(1), 2),
    one(libc::SYS_listen, Call::Listen, Operand::NONE, 0),
    one(libc::SYS_mount, Call::Mount, Operand::path(1), 3),
    one(libc::SYS_umount2, Call::Mount, Operand::path(0), NO),
    one(libc::SYS_chroot, Call::Chroot, Operand::path(0), NO),
    one(libc::SYS_pivot_root, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_setns, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_move_mount, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_open_tree, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_fsmount, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_open_by_handle_at, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_io_uring_setup, Call::IoUring, Operand::NONE, NO),
    signal(libc::SYS_kill, Call::Signal, 1),
    signal(libc::SYS_rt_sigqueueinfo, Call::Signal, 1),
    signal(libc::SYS_tkill, Call::SignalThread, 1),
    signal(libc::SYS_tgkill, Call::SignalThread, 2),
    signal(libc::SYS_rt_tgsigqueueinfo, Call::SignalThread, 2),
    signal(libc::SYS_pidfd_send_signal, Call::SignalDescriptor, 1),
];

#[cfg(target_arch = "aarch64")]
const OWN: &[(c_long, Shape)] = &[two(38 /* renameat */, Call::Rename, Operand::at(0), Operand::at(2), NO)];

#[cfg(target_arch = "x86_64")]
const OWN: &[(c_long, Shape)] = &[
    one(libc::SYS_open, Call::Open, Operand::path(0), 1),
    one(libc::SYS_creat, Call::Creat, Operand::path(0), NO),
    one(libc::SYS_stat, Call::Stat, Operand::path(0), NO),
    one(libc::SYS_lstat, Call::Lstat, Operand::path(0), NO),
    one(libc::SYS_access, Call::Access, Operand::path(0), NO),
    one(libc::SYS_readlink, Call::ReadLink, Operand::path(0), 1),
    one(libc::SYS_getdents, Call::List, Operand::descriptor(0), NO),
    one(libc::SYS_mkdir, Call::Mkdir, Operand::path(0), NO),
    one(libc::SYS_mknod, Call::Mknod, Operand::path(0), NO),
    two(libc::SYS_symlink, Call::Symlink, Operand::path(1), Operand::text(0), NO),
    two(libc::SYS_link, Call::Link, Operand::path(0), Operand::path(1), NO),
    two(libc::SYS_rename, Call::Rename, Operand::path(0), Operand::path(1), NO),
    two(libc::SYS_renameat, Call::Rename, Operand::at(0), Operand::at(2), NO),
    one(libc::SYS_unlink, Call::Unlink, Operand::path(0), NO),
    one(libc::SYS_rmdir, Call::Rmdir, Operand::path(0), NO),
    one(libc::SYS_chmod, Call::SetMetadata, Operand::path(0), NO),
    one(libc::SYS_chown, Call::SetMetadata, Operand::path(0), NO),
    one(libc::SYS_lchown, Call::SetLinkMetadata, Operand::path(0), NO),
    one(libc::SYS_utime, Call::SetMetadata, Operand::path(0), NO),
    one(libc::SYS_utimes, Call::SetMetadata, Operand::path(0), NO),
    one(libc::SYS_futimesat, Call::SetMetadata, Operand::at(0), NO),
];

pub fn all() -> impl Iterator<Item = (u32, Shape)> {
    COMMON.iter().chain(OWN).map(|(number, shape)| (*number as u32, *shape))
}

pub fn shape(number: u32) -> Option<Shape> {
    all().find(|(known, _)| *known == number).map(|(_, shape)| shape)
}
