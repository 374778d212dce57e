//! The system calls that both Linux tracers watch, and where each keeps its names.

use libc::c_long;
use rage_sandbox_event::{Call, Operand, Shape};

const NO: u8 = Operand::UNUSED;

/// A path relative to the working directory.
const fn path(text: u8) -> Operand {
    Operand { dir: Operand::CWD, text }
}

/// A directory descriptor, followed by a path.
const fn at(dir: u8) -> Operand {
    Operand { dir, text: dir + 1 }
}

const fn descriptor(dir: u8) -> Operand {
    Operand { dir, text: NO }
}

/// A link's target or a socket address.
const fn text(text: u8) -> Operand {
    Operand { dir: NO, text }
}

const fn one(number: c_long, call: Call, name: Operand, flags: u8) -> (c_long, Shape) {
    two(number, call, name, Operand::NONE, flags)
}

const fn two(number: c_long, call: Call, first: Operand, second: Operand, flags: u8) -> (c_long, Shape) {
    (number, Shape { call: call as u8, flags, names: [first, second] })
}

// Numbered alike on every architecture, and too new for `libc`.
const SYS_FCHMODAT2: c_long = 452;
const SYS_SETXATTRAT: c_long = 463;
const SYS_GETXATTRAT: c_long = 464;
const SYS_LISTXATTRAT: c_long = 465;
const SYS_REMOVEXATTRAT: c_long = 466;

const COMMON: &[(c_long, Shape)] = &[
    one(libc::SYS_openat, Call::Open, at(0), 2),
    one(libc::SYS_openat2, Call::OpenHow, at(0), 2),
    one(libc::SYS_newfstatat, Call::Stat, at(0), 3),
    one(libc::SYS_statx, Call::Stat, at(0), 2),
    one(libc::SYS_faccessat, Call::Access, at(0), NO),
    one(libc::SYS_faccessat2, Call::Access, at(0), 3),
    one(libc::SYS_statfs, Call::Access, path(0), NO),
    one(libc::SYS_inotify_add_watch, Call::Access, path(1), NO),
    one(libc::SYS_getxattr, Call::Access, path(0), NO),
    one(libc::SYS_listxattr, Call::Access, path(0), NO),
    one(libc::SYS_lgetxattr, Call::ReadLink, path(0), NO),
    one(libc::SYS_llistxattr, Call::ReadLink, path(0), NO),
    one(SYS_GETXATTRAT, Call::Access, at(0), 2),
    one(SYS_LISTXATTRAT, Call::Access, at(0), 2),
    one(libc::SYS_readlinkat, Call::ReadLink, at(0), 2),
    one(libc::SYS_execve, Call::Exec, path(0), NO),
    one(libc::SYS_execveat, Call::Exec, at(0), NO),
    one(libc::SYS_getdents64, Call::List, descriptor(0), NO),
    one(libc::SYS_chdir, Call::Chdir, path(0), NO),
    one(libc::SYS_fchdir, Call::Fchdir, Operand::NONE, NO),
    one(libc::SYS_unshare, Call::Fchdir, Operand::NONE, NO),
    one(libc::SYS_mkdirat, Call::Mkdir, at(0), NO),
    one(libc::SYS_mknodat, Call::Mknod, at(0), NO),
    two(libc::SYS_symlinkat, Call::Symlink, at(1), text(0), NO),
    two(libc::SYS_linkat, Call::Link, at(0), at(2), 4),
    two(libc::SYS_renameat2, Call::Rename, at(0), at(2), 4),
    one(libc::SYS_unlinkat, Call::Unlink, at(0), 2),
    one(libc::SYS_truncate, Call::Truncate, path(0), 1),
    one(libc::SYS_ftruncate, Call::Truncate, descriptor(0), 1),
    one(libc::SYS_fchmod, Call::SetMetadata, descriptor(0), NO),
    one(libc::SYS_fchmodat, Call::SetMetadata, at(0), NO),
    one(SYS_FCHMODAT2, Call::SetMetadata, at(0), 3),
    one(libc::SYS_fchownat, Call::SetMetadata, at(0), 4),
    one(libc::SYS_utimensat, Call::SetMetadata, at(0), 3),
    one(libc::SYS_setxattr, Call::SetMetadata, path(0), NO),
    one(libc::SYS_removexattr, Call::SetMetadata, path(0), NO),
    one(libc::SYS_lsetxattr, Call::SetLinkMetadata, path(0), NO),
    one(libc::SYS_lremovexattr, Call::SetLinkMetadata, path(0), NO),
    one(SYS_SETXATTRAT, Call::SetMetadata, at(0), 2),
    one(SYS_REMOVEXATTRAT, Call::SetMetadata, at(0), 2),
    one(libc::SYS_connect, Call::Connect, text(1), 2),
    one(libc::SYS_sendto, Call::Connect, text(4), 5),
    one(libc::SYS_sendmsg, Call::SendMessage, text(1), NO),
    one(libc::SYS_sendmmsg, Call::SendMessage, text(1), NO),
    one(libc::SYS_bind, Call::Bind, text(1), 2),
    one(libc::SYS_listen, Call::Listen, Operand::NONE, 0),
    one(libc::SYS_mount, Call::Mount, path(1), 3),
    one(libc::SYS_umount2, Call::Mount, path(0), NO),
    one(libc::SYS_chroot, Call::Chroot, path(0), NO),
    one(libc::SYS_pivot_root, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_setns, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_move_mount, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_open_tree, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_fsmount, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_open_by_handle_at, Call::Opaque, Operand::NONE, NO),
    one(libc::SYS_io_uring_setup, Call::IoUring, Operand::NONE, NO),
];

#[cfg(target_arch = "aarch64")]
const OWN: &[(c_long, Shape)] = &[two(38 /* renameat */, Call::Rename, at(0), at(2), NO)];

#[cfg(target_arch = "x86_64")]
const OWN: &[(c_long, Shape)] = &[
    one(libc::SYS_open, Call::Open, path(0), 1),
    one(libc::SYS_creat, Call::Creat, path(0), NO),
    one(libc::SYS_stat, Call::Stat, path(0), NO),
    one(libc::SYS_lstat, Call::Lstat, path(0), NO),
    one(libc::SYS_access, Call::Access, path(0), NO),
    one(libc::SYS_readlink, Call::ReadLink, path(0), 1),
    one(libc::SYS_getdents, Call::List, descriptor(0), NO),
    one(libc::SYS_mkdir, Call::Mkdir, path(0), NO),
    one(libc::SYS_mknod, Call::Mknod, path(0), NO),
    two(libc::SYS_symlink, Call::Symlink, path(1), text(0), NO),
    two(libc::SYS_link, Call::Link, path(0), path(1), NO),
    two(libc::SYS_rename, Call::Rename, path(0), path(1), NO),
    two(libc::SYS_renameat, Call::Rename, at(0), at(2), NO),
    one(libc::SYS_unlink, Call::Unlink, path(0), NO),
    one(libc::SYS_rmdir, Call::Rmdir, path(0), NO),
    one(libc::SYS_chmod, Call::SetMetadata, path(0), NO),
    one(libc::SYS_chown, Call::SetMetadata, path(0), NO),
    one(libc::SYS_lchown, Call::SetLinkMetadata, path(0), NO),
    one(libc::SYS_utime, Call::SetMetadata, path(0), NO),
    one(libc::SYS_utimes, Call::SetMetadata, path(0), NO),
    one(libc::SYS_futimesat, Call::SetMetadata, at(0), NO),
];

pub fn all() -> impl Iterator<Item = (u32, Shape)> {
    COMMON.iter().chain(OWN).map(|(number, shape)| (*number as u32, *shape))
}

pub fn shape(number: u32) -> Option<Shape> {
    all().find(|(known, _)| *known == number).map(|(_, shape)| shape)
}
