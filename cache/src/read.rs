//! Reading files and folders that may change at any moment.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use bstr::BString;
use rage_model::cancel::Cancellable;

use crate::{Digest, Kind};

pub(crate) fn list(folder: &Path) -> io::Result<Vec<(BString, Kind)>> {
    let entry =
        |entry: std::fs::DirEntry| Ok((entry.file_name().into_encoded_bytes().into(), entry.file_type()?.into()));
    let mut entries = std::fs::read_dir(folder)?.map(|found| found.and_then(entry)).collect::<io::Result<Vec<_>>>()?;
    entries.sort_unstable();
    Ok(entries)
}

/// Never blocks or reads without end, whatever has been put at the path since it was seen to be a file.
pub fn open_regular(path: &Path, size: u64) -> io::Result<Cancellable<io::Take<File>>> {
    Ok(Cancellable(rage_system::fs::open_without_waiting(path)?.take(size)))
}

pub(crate) fn hash_file(path: &Path, size: u64) -> io::Result<Digest> {
    Ok(blake3::Hasher::new().update_reader(open_regular(path, size)?)?.finalize().into())
}

/// Whether content starts as that of an ELF or Mach-O program, library or object does.
pub fn is_native(content: &[u8]) -> bool {
    // A Java class starts as a fat Mach-O file does, but has a higher number where that counts its architectures.
    matches!(
        content,
        [0x7f, b'E', b'L', b'F', ..] | [0xcf, 0xfa, 0xed, 0xfe, ..] | [0xca, 0xfe, 0xba, 0xbe, 0, 0, 0, ..20, ..]
    )
}

/// The same for a file.
pub fn is_native_file(path: &Path) -> bool {
    let mut head = Vec::new();
    open_regular(path, 8).and_then(|mut file| file.read_to_end(&mut head)).is_ok() && is_native(&head)
}

/// Whether a file starts as one of zip, tar, gzip, bzip2, xz, zstd or 7z does.
pub fn is_archive_file(path: &Path) -> bool {
    const STARTS: [&[u8]; 6] = [b"PK\x03\x04", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"];
    let mut head = Vec::new();
    open_regular(path, 262).and_then(|mut file| file.read_to_end(&mut head)).is_ok()
        && (STARTS.iter().any(|start| head.starts_with(start)) || head.get(257..) == Some(b"ustar"))
}
