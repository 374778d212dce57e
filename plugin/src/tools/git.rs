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
    // A job's credentials matter only to a command that reaches a server, and that keeps a task from being cached.
    is_named_by_content: |path| is_object(path) || is_jobs_credentials(path),
    bookkeeping: Some(Bookkeeping {
        is_file: |path| is_index(path) || is_config(path),
        meaning: |content| if content.starts_with(b"DIRC") { index_entries(content) } else { settings(content) },
    }),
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

/// Whether a path is the config of a repository, or of one of its submodules.
fn is_config(path: &[u8]) -> bool {
    path.ends_with(b".git/config") || (path.ends_with(b"/config") && path.contains_str(".git/modules/"))
}

/// Whether a path is that of a file in which a CI service keeps one job's token, and which the repository's config
/// includes. GitHub's checkout action gives it a new name in each job.
fn is_jobs_credentials(path: &[u8]) -> bool {
    let name = rage_model::file_name(path);
    let is_githubs = name.starts_with(b"git-credentials-") && name.ends_with(b".config");
    (is_githubs || name == ".gitlab-runner.ext.conf") && !rage_model::is_inside(path)
}

/// Whether a file may hold a token that does not count as an input. The token must then be in no output or log.
pub fn may_hold_credentials(path: &[u8]) -> bool {
    is_config(path) || is_jobs_credentials(path)
}

/// The lines of a config, without the tokens that CI puts there: the value of an extra header, the password in a URL,
/// and the name of a job's credentials file. `None` for a line that goes on in the next.
fn settings(config: &[u8]) -> Option<Vec<u8>> {
    let mut meaning = Vec::new();
    for line in config.lines().map(<[u8]>::trim_ascii) {
        let (key, value) = line.split_once_str("=").map_or((line, &[][..]), |(a, b)| (a.trim_ascii(), b.trim_ascii()));
        if line.ends_with(b"\\") {
            return None;
        }
        let is_token = (key.eq_ignore_ascii_case(b"extraheader")
            && value.to_lowercase().contains_str("authorization:"))
            || (key.eq_ignore_ascii_case(b"path") && is_jobs_credentials(value));
        meaning.extend(if is_token { key.to_vec() } else { without_password(line) });
        meaning.push(b'\n');
    }
    Some(meaning)
}

/// `url = https://job@host/a` for `url = https://job:token@host/a`.
fn without_password(line: &[u8]) -> Vec<u8> {
    let password = || {
        let start = line.find("://")? + 3;
        let authority = line[start..].split(|byte| b"/ \"".contains(byte)).next()?;
        let end = authority.rfind_byte(b'@')?;
        Some(start + authority[..end].find_byte(b':')?..start + end)
    };
    password().map_or_else(|| line.to_vec(), |password| [&line[..password.start], &line[password.end..]].concat())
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

#[cfg(test)]
mod tests {
    #[test]
    fn a_config_means_the_same_with_another_jobs_token() {
        for (line, is_same) in [
            ("extraheader = AUTHORIZATION: basic JOB", true),
            ("url = https://gitlab-ci-token:JOB@example.com/a.git", true),
            ("[url \"https://x-token-auth:JOB@example.com\"]", true),
            ("path = /runner/_temp/git-credentials-JOB.config", true),
            ("extraheader = X-Variant: JOB", false),
            ("url = https://example.com:JOB/a@b.git", false),
            ("url = https://user:token@example.com/JOB.git", false),
            ("path = /etc/JOB.config", false),
            ("abbrev = JOB", false),
        ] {
            let [a, b] =
                ["1", "2"].map(|job| super::settings(format!("[x]\n\t{}\n", line.replace("JOB", job)).as_bytes()));
            assert_eq!(a.unwrap() == b.unwrap(), is_same, "{line}");
        }
    }
}
