//! Libraries that read variables on behalf of the code that imports them, in ways that the naming rule would miss.
//!
//! Tools load many of these for their own ends, such as to choose a log format. So a library counts only if the task
//! loaded it and the workspace's own code imports it.

use bstr::ByteSlice;
use rage_model::file_name;

use crate::{archives::is_archive_of, node};

/// Which variables a library reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reads {
    /// Those that its files name, most of which are ambient: it tells which CI service this is, and for which event.
    Named,
    /// Any: it turns names into keys or keys into names, so that no file holds `DATABASE__HOST`.
    Any,
}

/// What rage knows about one library.
pub struct Library {
    /// The name of its package.
    pub name: &'static str,
    /// Which variables it reads.
    pub reads: Reads,
    /// Another package that does the reading for it.
    helper: Option<&'static str>,
    /// A script can also start it, by the package's name.
    is_program: bool,
    /// If there are any, it reads variables only for a file that also holds one of these calls.
    calls: &'static [&'static str],
}

const fn library(name: &'static str, reads: Reads) -> Library {
    Library { name, reads, helper: None, is_program: false, calls: &[] }
}

/// convict, config and env-schema are not among these. They read only the names in the user's schema or in
/// `custom-environment-variables.json`, where the naming rule finds them.
pub const LIBRARIES: &[Library] = &[
    library("ci-info", Reads::Named),
    Library { helper: Some("ci-info"), is_program: true, ..library("is-ci", Reads::Named) },
    Library { is_program: true, ..library("is-in-ci", Reads::Named) },
    library("std-env", Reads::Named),
    library("env-ci", Reads::Named),
    library("ci-env", Reads::Named),
    library("@npmcli/ci-detect", Reads::Named),
    // It sets a step's outputs only where `GITHUB_OUTPUT` is set, so a result from elsewhere must not serve there.
    library("@actions/core", Reads::Named),
    // Its `env` store splits each name at a separator, and may lower its case.
    library("nconf", Reads::Any),
    // Both take each name that starts with the application's, in any case.
    library("rc", Reads::Any),
    library("run-con", Reads::Any),
    // It joins the keys of a config object in upper case, and looks that name up.
    library("common-env", Reads::Any),
    // Its `dotenvLoader` splits each name at a separator, after the user's own transformation.
    library("nest-typed-config", Reads::Any),
    // With no prefix, `env` makes an option of each variable, in camel case. The naming rule finds a prefix.
    Library { calls: &[".env()", ".env(true)", ".env('')", ".env(\"\")"], ..library("yargs", Reads::Any) },
];

fn is_in_package(path: &[u8], package: &str) -> bool {
    node::package_name(path) == Some(package.as_bytes()) || is_archive_of(path, package)
}

/// Whether one of the workspace's files could import a library. Manifests and Yarn's map of packages only list them.
pub fn may_import(path: &[u8]) -> bool {
    !path.ends_with(b".json") && !file_name(path).starts_with(b".pnp.")
}

impl Library {
    /// Whether a task that read this file may have run the library. A compiler reads only its manifest and types.
    pub fn is_run_from(&self, path: &[u8]) -> bool {
        path.contains_str(self.name.rsplit('/').next().unwrap_or(self.name))
            && (is_archive_of(path, self.name) || (node::is_code(path) && is_in_package(path, self.name)))
    }

    /// Whether a file is the library's, or its helper's.
    pub fn holds(&self, path: &[u8]) -> bool {
        [self.name].into_iter().chain(self.helper).any(|package| is_in_package(path, package))
    }

    /// Whether JavaScript or a shell script imports or starts the library so that it reads variables.
    pub fn is_used_in(&self, code: &[u8]) -> bool {
        let is_use = |at: usize| {
            let (before, after) = (&code[..at], &code[at + self.name.len()..]);
            is_import(before, after) || (self.is_program && is_shell_word(before, after))
        };
        code.find_iter(self.name).any(is_use)
            && (self.calls.is_empty() || self.calls.iter().any(|call| code.contains_str(call)))
    }
}

/// Whether the text between these two is a package that is imported. Any call counts, as bundlers rename `require`.
fn is_import(before: &[u8], after: &[u8]) -> bool {
    let Some((quote @ (b'"' | b'\'' | b'`'), before)) = before.split_last() else { return false };
    // In a script such as `node -e "..."` the quotes are escaped.
    let before = before.strip_suffix(b"\\").unwrap_or(before).trim_ascii_end();
    after.first().is_some_and(|next| [*quote, b'/', b'\\'].contains(next))
        && ["(", "*/", "from", "import"].iter().any(|lead| before.ends_with_str(lead))
}

fn is_shell_word(before: &[u8], after: &[u8]) -> bool {
    before.last().is_none_or(|byte| byte.is_ascii_whitespace() || b";&|(/".contains(byte))
        && after.first().is_none_or(|byte| byte.is_ascii_whitespace() || b";&|)>".contains(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(name: &str) -> &'static Library {
        LIBRARIES.iter().find(|library| library.name == name).unwrap()
    }

    #[test]
    fn a_library_is_used_where_it_is_imported_or_started() {
        for (name, code, expected) in [
            ("ci-info", r#"const { isPR } = require("ci-info")"#, true),
            ("ci-info", "import { isPR } from 'ci-info'", true),
            ("ci-info", r#"export{isPR}from"ci-info";"#, true),
            ("ci-info", "import 'ci-info'", true),
            ("ci-info", "await import(\n  `ci-info`\n)", true),
            ("ci-info", "import(/* @vite-ignore */ 'ci-info')", true),
            ("ci-info", "jest.requireActual('ci-info/index.js')", true),
            ("ci-info", r#"node -p "require(\"ci-info\").isPR""#, true),
            ("ci-info", "external: ['ci-info']", false),
            ("ci-info", "require('ci-info-extra'); require('./ci-info')", false),
            ("ci-info", "// ci-info would know", false),
            ("is-ci", "is-ci && vitest run", true),
            ("is-ci", "if ./node_modules/.bin/is-ci; then", true),
            ("is-ci", "this-is-ci --is-ci", false),
            ("rc", "import src from './src'; let rc = 0", false),
            ("@npmcli/ci-detect", "require('@npmcli/ci-detect')()", true),
            ("yargs", "require('yargs/yargs')(args).env().parse()", true),
            ("yargs", "require('yargs/yargs')(args).env('APP').parse()", false),
        ] {
            assert_eq!(named(name).is_used_in(code.as_bytes()), expected, "{code}");
        }
    }

    #[test]
    fn a_library_runs_from_its_code_or_its_archive() {
        for (name, path, expected) in [
            ("nconf", "node_modules/nconf/lib/nconf.js", true),
            ("nconf", "node_modules/.pnpm/nconf@0.13.0/node_modules/nconf/lib/nconf.js", true),
            ("nconf", "node_modules/nconf/node_modules/ini/ini.js", false),
            ("nconf", "packages/nconf/index.js", false),
            ("ci-info", "node_modules/ci-info/index.d.ts", false),
            ("ci-info", "/usr/lib/node_modules/npm/node_modules/ci-info/index.js", false),
            ("rc", ".yarn/cache/rc-npm-1.2.8-0a1b2c3d4e-60d3dfe95d.zip", true),
            ("rc", ".yarn/cache/rc-util-npm-5.0.0-0a1b2c3d4e-60d3dfe95d.zip", false),
            ("@npmcli/ci-detect", "~/.yarn/berry/cache/@npmcli-ci-detect-patch-0a1b2c3d4e-10c0.zip", true),
        ] {
            assert_eq!(named(name).is_run_from(path.as_bytes()), expected, "{path}");
        }
    }

    #[test]
    fn the_manual_lists_every_library() {
        let manual = include_str!("../../docs/hashing.md");
        for Library { name, .. } in LIBRARIES {
            assert!(manual.contains(&format!("`{name}`")), "{name}");
        }
    }
}
