//! Which variables and files hold secrets.

use std::{ffi::OsStr, os::unix::ffi::OsStrExt, path::Path};

use bstr::ByteSlice;

const SECRET_WORDS: [&str; 7] = ["TOKEN", "SECRET", "PASSWORD", "PASSWD", "CREDENTIAL", "_KEY", "AUTH"];

/// A shorter value would turn up in logs by chance.
const SECRET_LENGTH: usize = 8;

const SECRET_NAMES: [&str; 7] = [".netrc", ".pypirc", ".envrc", "id_rsa", "id_ed25519", "id_ecdsa", ".git-credentials"];

const SECRET_ENDINGS: [&str; 6] = [".env", ".pem", ".key", ".p12", ".pfx", ".keystore"];

const SAMPLE_ENDINGS: [&str; 3] = [".example", ".sample", ".template"];

pub fn is_secret(name: &OsStr, value: &OsStr) -> bool {
    let upper = name.to_string_lossy().to_uppercase();
    let bytes = value.as_bytes();
    let by_name =
        SECRET_WORDS.iter().any(|word| upper.contains(word)) && !upper.contains("PUBLIC") && !upper.contains("AUTHOR_");
    let authority = bytes.split_once_str("://").and_then(|(_, rest)| rest.split_str("/").next());
    let has_password = authority.and_then(|it| it.rsplit_once_str("@")).is_some_and(|(user, _)| user.contains(&b':'));
    (by_name || has_password) && bytes.len() >= SECRET_LENGTH && !(bytes.starts_with(b"/") && Path::new(value).exists())
}

/// Whether a file's name, or a registry's token in it, shows that it holds a secret.
pub fn is_secret_file(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let holds_a_token = || {
        let text = rage_workspace::read_text(file).unwrap_or_default().to_lowercase();
        let is_literal = |line: &&str| !line.contains("${");
        text.lines()
            .filter(is_literal)
            .any(|line| ["_auth", "_password", "npmauth"].iter().any(|key| line.contains(key)))
    };
    SECRET_NAMES.contains(&&*name)
        || SECRET_ENDINGS.iter().any(|ending| name.ends_with(ending))
        || (name.starts_with(".env.") && !SAMPLE_ENDINGS.iter().any(|ending| name.ends_with(ending)))
        || (matches!(&*name, ".npmrc" | ".yarnrc" | ".yarnrc.yml") && holds_a_token())
}
