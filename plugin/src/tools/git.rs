//! git.

use bstr::ByteSlice;

use crate::{Bookkeeping, Tool};

/// What rage knows about it.
pub const TOOL: Tool = Tool {
    names: &["git"],
    scratch: &[".git/index.lock"],
    // A hook is told of the index that git would use anyway, and finds git's own programs first on `PATH`.
    without_own_part: |name, value| (name != b"GIT_INDEX_FILE" || value != b".git/index").then_some(value),
    wrappers_variable: Some("GIT_EXEC_PATH"),
    is_named_by_content: is_object,
    bookkeeping: Some(Bookkeeping { is_file: is_index, meaning: index_entries }),
    ..Tool::UNKNOWN
};

const HASH: usize = 20;
/// An entry's times, device, inode, mode, owner and size.
const STAT_DATA: usize = 40;
const MODE: std::ops::Range<usize> = 24..28;
const HAS_MORE_FLAGS: u16 = 0x4000;
const NAME_LENGTH: u16 = 0xfff;

fn is_index(path: &[u8]) -> bool {
    path.ends_with(b"/index") && (path.ends_with(b".git/index") || path.contains_str(".git/worktrees/"))
}

/// Whether a path is in the object store. An object's name is its content's hash, and how they are packed is noise.
fn is_object(path: &[u8]) -> bool {
    path.contains_str(".git/objects/") && !path.ends_with(b"/alternates")
}

/// Each entry's mode, hash, flags and name, and the extensions that are not only caches.
fn index_entries(index: &[u8]) -> Option<Vec<u8>> {
    let number = |bytes: &[u8], at: usize| Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
    let version = number(index.strip_prefix(b"DIRC")?, 0).filter(|version| (2..=4).contains(version))?;
    let mut rest = index.get(12..index.len().checked_sub(HASH)?)?;
    let mut meaning = Vec::new();
    for _ in 0..number(index, 8)? {
        let flags = u16::from_be_bytes(*rest.get(STAT_DATA + HASH..)?.first_chunk()?);
        let mut name = STAT_DATA + HASH + if flags & HAS_MORE_FLAGS == 0 { 2 } else { 4 };
        if version == 4 {
            // A number of any length says how much of the last name to drop.
            name += rest.get(name..)?.iter().position(|byte| byte & 0x80 == 0)? + 1;
        }
        let end = name + rest.get(name..)?.find_byte(0)?;
        // In a repository with longer hashes the lengths do not agree.
        if version < 4 && (end - name).min(NAME_LENGTH.into()) != usize::from(flags & NAME_LENGTH) {
            return None;
        }
        meaning.extend([&rest[MODE], &rest[STAT_DATA..=end]].concat());
        rest = rest.get(if version == 4 { end + 1 } else { (end + 1).next_multiple_of(8) }..)?;
    }
    while let Some(first) = rest.first() {
        let (extension, after) = rest.split_at_checked(8 + number(rest, 4)?)?;
        if !first.is_ascii_uppercase() || extension.starts_with(b"REUC") {
            meaning.extend(extension);
        }
        rest = after;
    }
    Some(meaning)
}
