//! Files: their metadata, their modes, and links.

use std::{
    fs::{File, Metadata, Permissions},
    io,
    os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt},
    path::Path,
    sync::LazyLock,
    time::Duration,
};

use bstr::BString;
pub use fs_err::{canonicalize, os::unix::fs::symlink};
use nix::{
    fcntl::AtFlags,
    sys::stat::{FileStat, Mode},
};
use rage_model::Kind;

use crate::{Stat, stat::SECOND};

/// An open folder, below which paths are looked up faster than from the root of the file system.
pub struct Folder(File);

impl Folder {
    /// Fails if the folder cannot be read.
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(fs_err::File::open(path)?.into_file()))
    }

    /// What stands at a path, which is absolute or starts at this folder.
    pub fn stat(&self, path: &[u8]) -> Stat {
        let path = if path.is_empty() { b"." } else { path };
        nix::sys::stat::fstatat(&self.0, path, AtFlags::AT_SYMLINK_NOFOLLOW).map(convert).unwrap_or_default()
    }
}

impl Stat {
    /// What stands at an absolute path.
    pub fn of(path: &Path) -> Self {
        nix::sys::stat::lstat(path).map(convert).unwrap_or_default()
    }
}

fn convert(stat: FileStat) -> Stat {
    Stat {
        kind: match stat.st_mode & libc::S_IFMT {
            libc::S_IFREG => Kind::File,
            libc::S_IFDIR => Kind::Dir,
            libc::S_IFLNK => Kind::Link,
            _ => Kind::Special,
        },
        mode: (stat.st_mode & 0o777) as _,
        size: stat.st_size as u64,
        inode: stat.st_ino,
        mtime: stat.st_mtime.saturating_mul(SECOND).saturating_add(stat.st_mtime_nsec),
        ctime: stat.st_ctime.saturating_mul(SECOND).saturating_add(stat.st_ctime_nsec),
    }
}

/// When a file's content or metadata last changed, in nanoseconds since the epoch.
pub fn changed_at(metadata: &Metadata) -> i64 {
    metadata.ctime() * SECOND + metadata.ctime_nsec()
}

/// The bytes that a file takes on the disk.
pub fn space_of(metadata: &Metadata) -> u64 {
    metadata.blocks() * 512
}

/// Whether a path is on overlayfs, where a first write makes the folders above it anew, with their old mtime.
pub fn is_on_overlay(path: &Path) -> bool {
    rustix::fs::statfs(path).is_ok_and(|system| system.f_type == 0x794c_7630)
}

/// When a file or folder was made. Linked with musl, the standard library knows no birth times.
#[cfg(target_os = "linux")]
pub fn birth_of(path: &Path) -> Option<Duration> {
    use rustix::fs::{AtFlags, CWD, StatxFlags, statx};
    let time = statx(CWD, path, AtFlags::empty(), StatxFlags::BTIME).ok()?.stx_btime;
    Some(Duration::new(time.tv_sec.try_into().ok()?, time.tv_nsec))
}

/// When a file or folder was made.
#[cfg(not(target_os = "linux"))]
#[allow(clippy::disallowed_methods)]
pub fn birth_of(path: &Path) -> Option<Duration> {
    path.metadata().ok()?.created().ok()?.duration_since(std::time::UNIX_EPOCH).ok()
}

/// Opens a file for reading. It follows no link at the end of the path, and does not wait for a named pipe's writer.
pub fn open_without_waiting(path: &Path) -> io::Result<File> {
    File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOFOLLOW).open(path)
}

/// Makes a new file that only its owner can read.
pub fn create_private(path: &Path) -> io::Result<fs_err::File> {
    let mut options = fs_err::OpenOptions::new();
    options.options_mut().mode(0o600);
    options.write(true).create_new(true).open(path)
}

/// Gives a path the permissions of a mode such as `0o644`.
pub fn set_mode(path: impl AsRef<Path>, mode: u16) -> io::Result<()> {
    fs_err::set_permissions(path, permissions(mode))
}

/// The same for an open file.
pub fn set_mode_of(file: &File, mode: u16) -> io::Result<()> {
    file.set_permissions(permissions(mode))
}

fn permissions(mode: u16) -> Permissions {
    Permissions::from_mode(u32::from(mode) & 0o777)
}

/// Whether a path leads to a file that can be started.
pub fn is_program(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.mode() & 0o111 != 0)
}

/// The umask can be read only by setting it, so that is done once, before any other thread makes files.
pub fn umask() -> u32 {
    static UMASK: LazyLock<Mode> = LazyLock::new(|| {
        let umask = nix::sys::stat::umask(Mode::S_IRWXG | Mode::S_IRWXO);
        nix::sys::stat::umask(umask);
        umask
    });
    UMASK.bits() as _
}

/// Sets this process's umask. Call it before [`umask`].
pub fn set_umask(mask: u32) {
    nix::sys::stat::umask(Mode::from_bits_truncate(mask as _));
}

/// Makes a named pipe that only its owner can use.
pub fn make_fifo(path: &Path) -> io::Result<()> {
    Ok(nix::unistd::mkfifo(path, Mode::S_IRUSR | Mode::S_IWUSR)?)
}

/// A relative path as git and the manifests spell it, with `/` between the names.
pub fn with_slashes(path: &Path) -> BString {
    path.as_os_str().as_encoded_bytes().into()
}
