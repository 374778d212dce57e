//! Which variables and files hold secrets.

use std::{collections::BTreeSet, path::Path};

use bstr::ByteSlice;
use rage_model::os_path;

use crate::providers::NO_SECRETS;

const SECRET_WORDS: [&str; 8] = ["TOKEN", "SECRET", "PASSWORD", "PASSWD", "CREDENTIAL", "_KEY", "AUTH", HEADER];
/// The setting in which a checkout's git config has a job's token, as `AUTHORIZATION: basic TOKEN`.
const HEADER: &str = "EXTRAHEADER";

/// A shorter value would turn up in logs by chance.
const SECRET_LENGTH: usize = 8;
/// A line of a secret that is this long is searched for by itself.
const TELLING_LINE: usize = 24;
/// A value of no more small letters than this is an ordinary word, such as `postgres`.
const LONGEST_WORD: usize = 12;
/// Bundlers build variables with these prefixes into what a browser downloads.
const PUBLIC_PREFIXES: [&str; 4] = ["VITE_", "REACT_APP_", "VUE_APP_", "GATSBY_"];

const SECRET_NAMES: [&str; 6] = [".netrc", ".pypirc", "id_rsa", "id_ed25519", "id_ecdsa", ".git-credentials"];

const SECRET_ENDINGS: [&str; 5] = [".pem", ".key", ".p12", ".pfx", ".keystore"];

const SAMPLE_ENDINGS: [&str; 3] = [".example", ".sample", ".template"];

/// Whether a variable's value must be kept out of the cache.
pub fn is_secret(name: &[u8], value: &[u8]) -> bool {
    let name = name.to_uppercase();
    let is_public = name.contains_str("PUBLIC") || PUBLIC_PREFIXES.iter().any(|prefix| name.starts_with_str(prefix));
    // A commit's author is no secret, and an authorization is.
    let words = name.replace("AUTHORIZ", "AUTH").replace("AUTHOR", "");
    let is_label = NO_SECRETS.iter().any(|label| name == label.as_bytes());
    let by_name = SECRET_WORDS.iter().any(|word| words.contains_str(word)) && !is_public && !is_label;
    // Azure's connection strings hold a key among other settings.
    if ["AccountKey=", "SharedAccessSignature="].iter().any(|setting| value.contains_str(setting)) && !is_public {
        return true;
    }
    let is_long = |part: &[u8]| part.len() > LONGEST_WORD;
    value.len() >= SECRET_LENGTH
        && match value.split_once_str("://") {
            Some((_, rest)) => {
                let (authority, path) = rest.split_once_str("/").unwrap_or((rest, b""));
                let user = authority.rsplit_once_str("@").map(|(user, _)| user);
                user.is_some_and(|user| by_name || user.contains(&b':'))
                    || (by_name && (rest.contains(&b'?') || path.split_str("/").any(is_long)))
            }
            None => {
                let is_word =
                    !is_long(value) && value[1..].iter().all(u8::is_ascii_lowercase) && value[0].is_ascii_alphabetic();
                by_name && !is_word && !(value.starts_with(b"/") && os_path(value).exists())
            }
        }
}

/// The texts by which a secret shows in a file: as it is, escaped for a string or a URL, or a line at a time.
pub fn spellings(value: &[u8]) -> BTreeSet<Vec<u8>> {
    let quoted = |text: &[u8]| {
        let json = serde_json::Value::from(text.to_str_lossy()).to_string();
        json.as_bytes()[1..json.len() - 1].to_vec()
    };
    let in_url = value.iter().flat_map(|byte| match byte.is_ascii_alphanumeric() || b"-_.!~*'()".contains(byte) {
        true => vec![*byte],
        false => format!("%{byte:02X}").into_bytes(),
    });
    // A key's first and last lines are those of every key, and only a long unbroken line is sure to be its own.
    let is_telling = |line: &&[u8]| line.len() >= TELLING_LINE && !line.contains(&b' ') && !line.contains(&b'"');
    let lines = value.lines().filter(is_telling).map(<[u8]>::to_vec);
    let whole = [value.to_vec(), quoted(value), quoted(&quoted(value)), value.replace("/", "\\/"), in_url.collect()];
    // A client may print the password of a URL by itself.
    let authority = value.split_once_str("://").and_then(|(_, rest)| rest.split_str("/").next());
    let password = authority.and_then(|it| Some(it.rsplit_once_str("@")?.0.split_once_str(":")?.1));
    let password = password.filter(|password| is_secret(b"PASSWORD", password)).map(<[u8]>::to_vec);
    whole.into_iter().chain(lines).chain(password).collect()
}

/// The flags such as `--token` among a command's arguments, each with what looks like a secret after it.
pub fn secrets_among(arguments: &[String]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let flags = [""].into_iter().chain(arguments.iter().map(|word| if word.starts_with('-') { word } else { "" }));
    let pairs = flags.zip(arguments).flat_map(|(flag, word)| [Some((flag, word.as_str())), word.split_once('=')]);
    let pairs = pairs.flatten().filter(|(name, value)| is_secret(name.replace('-', "_").as_bytes(), value.as_bytes()));
    pairs.map(|(name, value)| (if name.is_empty() { "an argument" } else { name }.as_bytes(), value.as_bytes()))
}

/// Whether a file of this name sets variables, as lines of `NAME=value`.
pub fn sets_variables(name: &[u8]) -> bool {
    let is_variant = name.starts_with(b".env.") && !SAMPLE_ENDINGS.iter().any(|ending| name.ends_with_str(ending));
    is_variant || name.ends_with(b".env") || matches!(name, b".envrc" | b".npmrc" | b".dev.vars")
}

/// The names and values of the secrets in such a file.
pub fn secrets_in(text: &str) -> Vec<(&str, &str)> {
    let mut secrets = Vec::new();
    // The variable whose quoted value goes on over several lines, as a private key's does.
    let mut open: Option<(&str, char)> = None;
    for line in text.lines().map(str::trim) {
        let (name, value) = match (open, line.split_once('=')) {
            (Some((name, _)), _) => (name, line),
            (None, Some((name, value))) if !line.starts_with('#') => {
                (name.trim_start_matches("export ").trim(), value.trim())
            }
            (None, _) => continue,
        };
        let quoted = open
            .map(|(_, quote)| (quote, value))
            .or_else(|| ['"', '\'', '`'].into_iter().find_map(|quote| Some((quote, value.strip_prefix(quote)?))));
        open = quoted.filter(|(quote, rest)| !rest.contains(*quote)).map(|(quote, _)| (name, quote));
        let value = match quoted {
            Some((quote, rest)) => rest.split(quote).next(),
            None => value.split(" #").next().map(str::trim),
        };
        let value = if name.eq_ignore_ascii_case(HEADER) { value.and_then(|it| it.rsplit(' ').next()) } else { value };
        for part in value.unwrap_or_default().split("\\n") {
            // A key's first and last lines are those of every key.
            if !part.starts_with("-----") && !part.starts_with("${") && is_secret(name.as_bytes(), part.as_bytes()) {
                secrets.push((name, part));
            }
        }
    }
    secrets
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
        || (name != ".npmrc" && sets_variables(name.as_bytes()))
        || (matches!(&*name, ".npmrc" | ".yarnrc" | ".yarnrc.yml") && holds_a_token())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_known_by_its_name_and_the_look_of_its_value() {
        for (name, value, expected) in [
            ("NPM_TOKEN", "npm_a1b2c3d4", true),
            ("POSTGRES_PASSWORD", "postgres", false),
            ("POSTGRES_PASSWORD", "correcthorsebattery", true),
            ("NEXTAUTH_URL", "http://localhost:3000/api/auth", false),
            ("HOOK_SECRET", "https://example.com/hooks/a1b2c3d4e5f6g7h8", true),
            ("DATABASE_URL", "postgres://me:word@localhost/db", true),
            ("VITE_MAPS_KEY", "a1b2c3d4e5", false),
            ("GIT_AUTHOR_NAME", "Some Body", false),
            ("CI_COMMIT_AUTHOR", "Some Body <a@example.com>", false),
            ("BUILDKITE_STEP_KEY", "unit-tests", false),
            ("AUTHORIZATION", "Bearer a1b2c3d4", true),
            ("AZURE_STORAGE_CONNECTION_STRING", "AccountKey=a1b2;BlobEndpoint=https://a.example", true),
            ("AUTHOR_TOKEN", "a1b2c3d4e5", true),
        ] {
            assert_eq!(is_secret(name.as_bytes(), value.as_bytes()), expected, "{name}={value}");
        }
    }

    #[test]
    fn a_file_of_variables_is_read_as_dotenv_reads_it() {
        let text = "# A_KEY=comment-1\nexport B_KEY = 'value 22' # note\r\nPLAIN=value-33\nC_KEY=value-44 # note\n\
            D_KEY=\"-----BEGIN KEY-----\nvalue55=\n-----END KEY-----\"\n//host/:_authToken=value-66\nE_KEY=${OTHER_KEY}";
        let expected =
            [("B_KEY", "value 22"), ("C_KEY", "value-44"), ("D_KEY", "value55="), ("//host/:_authToken", "value-66")];
        assert_eq!(secrets_in(text), expected);
    }
}
