//! Files on Windows have no mode and no umask. The standard library gives neither their inode nor their ctime.

use std::{
    fs::{File, Metadata},
    io,
    path::{Path, PathBuf},
    time::{Duration, UNIX_EPOCH},
};

use bstr::{BString, ByteSlice};
use rage_model::os_path;

use crate::Stat;

/// A folder, by its path.
pub struct Folder(PathBuf);

impl Folder {
    /// Fails if nothing is there.
    pub fn open(path: &Path) -> io::Result<Self> {
        fs_err::metadata(path).map(|_| Self(path.to_owned()))
    }

    /// What stands at a path, which is absolute or starts at this folder.
    pub fn stat(&self, path: &[u8]) -> Stat {
        Stat::of(&self.0.join(os_path(path)))
    }
}

impl Stat {
    /// What stands at an absolute path. A junction counts as a link.
    pub fn of(path: &Path) -> Self {
        let Ok(metadata) = path.symlink_metadata() else { return Self::default() };
        let (mode, time) = (if metadata.is_dir() { 0o755 } else { 0o644 }, changed_at(&metadata));
        Self { kind: metadata.file_type().into(), mode, size: metadata.len(), inode: 0, mtime: time, ctime: time }
    }
}

/// A path with no links, unless that cannot be spelled with a drive's letter. Started in `\\server\share`, `cmd.exe`
/// would run the script in the Windows folder instead, so a mapped drive keeps its letter.
pub fn canonicalize(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    let real = dunce::canonicalize(&path).ok().filter(|real| !real.to_string_lossy().starts_with(r"\\"));
    real.map_or_else(|| fs_err::metadata(&path).and_then(|_| std::path::absolute(&path)), Ok)
}

/// Windows has one kind of link for folders and one for files. Making either takes Developer Mode, or an administrator.
pub fn symlink(target: impl AsRef<Path>, link: impl AsRef<Path>) -> io::Result<()> {
    let (target, link) = (PathBuf::from_iter(target.as_ref().components()), link.as_ref());
    match link.with_file_name("").join(&target).is_dir() {
        true => fs_err::os::windows::fs::symlink_dir(target, link),
        false => fs_err::os::windows::fs::symlink_file(target, link),
    }
}

/// When a file was last written.
pub fn changed_at(metadata: &Metadata) -> i64 {
    metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()).map_or(0, |it| it.as_nanos() as i64)
}

/// The file's length.
pub fn space_of(metadata: &Metadata) -> u64 {
    metadata.len()
}

/// False.
pub fn is_on_overlay(_: &Path) -> bool {
    false
}

/// `None`. Windows gives a new file the birth time of one that has just been deleted, so that time tells nothing apart.
pub fn birth_of(_: &Path) -> Option<Duration> {
    None
}

/// Opens a file for reading.
pub fn open_without_waiting(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Makes a new file, which gets its folder's access rights.
pub fn create_private(path: &Path) -> io::Result<fs_err::File> {
    fs_err::File::create_new(path)
}

/// Does nothing.
pub fn set_mode(_: impl AsRef<Path>, _: u16) -> io::Result<()> {
    Ok(())
}

/// Does nothing.
pub fn set_mode_of(_: &File, _: u16) -> io::Result<()> {
    Ok(())
}

/// Whether a path leads to a file.
pub fn is_program(path: &Path) -> bool {
    path.is_file()
}

/// The mask that goes with the modes of [`Stat::of`].
pub fn umask() -> u32 {
    0o022
}

/// Does nothing.
pub fn set_umask(_: u32) {}

/// Fails.
pub fn make_fifo(_: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// A relative path with `/` in place of each backslash.
pub fn with_slashes(path: &Path) -> BString {
    path.as_os_str().as_encoded_bytes().replace(r"\", "/").into()
}
