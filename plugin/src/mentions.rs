//! The naming rule for files: a program can ask only for a file that it names, or that a listing has shown it.

use std::collections::BTreeSet;

use bstr::{BString, ByteSlice};

use crate::{LOCKFILES, manifests};

/// How the names of the variables start that a package manager makes of a manifest's fields.
pub const PACKAGE_VARIABLES: &str = "npm_package_";
/// The one among them that holds the manifest's path.
pub const MANIFEST_VARIABLE: &str = "npm_package_json";

const QUOTES: &[u8] = b"'\"`";
/// How far before or after a name its line is searched. A minified file is one line.
const NEARBY: usize = 120;

/// What a file's text could lead a program to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Mentions {
    /// It may read any `package.json`.
    pub any_manifest: bool,
    /// The specifiers, such as `../package.json`, of the manifests that it imports and may use in any way.
    pub imported_manifests: BTreeSet<BString>,
    /// It has a pattern for Markdown files.
    pub documents: bool,
    /// It names a lockfile.
    pub lockfile: bool,
    /// It names a function that lists folders.
    pub lists: bool,
}

fn is_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$')
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| !is_word(byte)).filter(|word| !word.is_empty())
}

/// The end of the line that `before` ends in.
fn line_before(before: &[u8]) -> &[u8] {
    before[before.len().saturating_sub(NEARBY)..].rsplit_str("\n").next().unwrap_or_default()
}

/// Whether the line that `before` ends in is all comment.
fn is_in_comment(before: &[u8]) -> bool {
    let line = line_before(before);
    let starts = ["//", "/*", "* "].iter().any(|start| line.trim_start().starts_with_str(start));
    starts && line.len() < NEARBY && !line.contains_str("*/")
}

/// The rest of each pattern such as `*.{js,json}`, after its dot.
fn pattern_endings(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_end = |byte: &u8| byte.is_ascii_whitespace() || QUOTES.contains(byte);
    text.find_iter("*.").filter_map(move |at| text[at + 2..text.len().min(at + NEARBY)].split(is_end).next())
}

impl Mentions {
    /// Those of a text that has not been searched.
    pub fn anything() -> Self {
        Self { any_manifest: true, documents: true, lockfile: true, lists: true, ..Self::default() }
    }

    /// Adds a piece of one of the workspace's files, or of a script. Any mention counts, as the text may be of any language.
    pub fn add_own(&mut self, text: &[u8]) {
        for at in text.find_iter(manifests::FILE) {
            match imported(text, at) {
                _ if is_in_comment(&text[..at]) => {}
                Some(import) if uses_only_covered_fields(text, &import) => {}
                Some(import) => _ = self.imported_manifests.insert(import.specifier.into()),
                None => self.any_manifest = true,
            }
        }
        // tsdown hands the manifest to the hooks in its config.
        self.any_manifest |= text.contains_str("tsdown") && words(text).any(|word| word == b"pkg");
        // ESLint takes endings without a pattern.
        for list in text.find_iter("--ext").map(|at| &text[at..text.len().min(at + NEARBY)]) {
            self.any_manifest |= words(list).any(|word| word == b"json");
            self.documents |= words(list).any(|word| word == b"md");
        }
        self.add_common(text);
    }

    /// Adds a piece of an installed package's code. Only strings count there, as comments often speak of manifests.
    pub fn add_installed(&mut self, text: &[u8]) {
        for at in text.find_iter(manifests::FILE) {
            let (before, after) = (line_before(&text[..at]), &text[at + manifests::FILE.len()..]);
            let is_name = before.last().is_some_and(|byte| QUOTES.contains(byte) || b"/\\".contains(byte))
                && after.first().is_some_and(|byte| QUOTES.contains(byte));
            // `join(__dirname, '..', 'package.json')` is the package's own.
            let is_own = before.contains_str("__dirname") || after[..after.len().min(20)].contains_str("import.meta");
            match imported(text, at) {
                _ if is_in_comment(&text[..at]) || !is_name || is_own => {}
                Some(import) => _ = self.imported_manifests.insert(import.specifier.into()),
                None => self.any_manifest = true,
            }
        }
        self.add_common(text);
    }

    /// Adds a piece of a native module, whose strings stand end to end, and which may list folders without naming a function.
    pub fn add_native(&mut self, bytes: &[u8]) {
        self.any_manifest |= bytes.contains_str(manifests::FILE);
        self.lists = true;
    }

    fn add_common(&mut self, text: &[u8]) {
        // `require` finds the file without its ending.
        let lacks_ending = |at: usize| {
            let before = line_before(&text[..at]);
            let is_whole = before.last().is_some_and(|byte| *byte == b'/' || QUOTES.contains(byte))
                && text.get(at + "package".len()).is_some_and(|byte| QUOTES.contains(byte));
            is_whole && (before.ends_with(b"./") || before.contains_str("require") || before.contains_str("join("))
        };
        self.any_manifest |= text.find_iter("package").any(lacks_ending) || text.contains_str("findPackageJSON");
        for ending in pattern_endings(text) {
            let is_choice = !ending.first().is_some_and(is_word);
            self.any_manifest |= words(ending).take(if is_choice { NEARBY } else { 1 }).any(|word| word == b"json");
            self.documents |= words(ending).any(|word| word == b"md");
        }
        self.lockfile |= LOCKFILES.iter().any(|name| text.contains_str(name));
        // A library for globs has one of these in its own code.
        let listers = ["readdir", "opendir", "readDirectory", "globSync", "meta.glob", "require.context"];
        let calls_glob = text.find_iter("glob(").any(|at| !text[..at].last().is_some_and(is_word));
        self.lists |= calls_glob || listers.iter().any(|name| text.contains_str(name));
    }
}

/// An `import` or a `require` of a manifest.
struct Import<'a> {
    specifier: &'a [u8],
    /// The line up to the keyword that takes the specifier.
    before: &'a [u8],
    /// All that follows the closing quote.
    after: &'a [u8],
}

/// The import whose specifier ends in the manifest's name at this position.
fn imported(text: &[u8], at: usize) -> Option<Import<'_>> {
    let end = at + manifests::FILE.len();
    let (quote, after) = text[end..].split_first().filter(|(quote, _)| QUOTES.contains(quote))?;
    let line = line_before(&text[..end]);
    let (before, specifier) = line.rsplit_once_str(&[*quote])?;
    let is_plain = specifier.ends_with(b"/package.json") && !specifier.contains_str("${");
    let keywords = ["from", "require(", "import("];
    let before = keywords.iter().find_map(|keyword| before.trim_end().strip_suffix(keyword.as_bytes()))?;
    is_plain.then_some(Import { specifier, before, after })
}

/// Whether code takes from a manifest only fields that always count, as in `import { name }` or `manifest.name`.
fn uses_only_covered_fields(text: &[u8], import: &Import) -> bool {
    let is_covered = |field: &[u8]| field != b"default" && manifests::is_covered(field);
    let takes_covered_field =
        |rest: &[u8]| rest.strip_prefix(b".").and_then(|rest| words(rest).next()).is_some_and(is_covered);
    let is_call = import.after.starts_with(b")");
    if is_call && import.after.starts_with(b").") {
        // What follows a dynamic import is a method of its promise.
        return takes_covered_field(&import.after[1..]) && !import.after.starts_with(b").then");
    }
    let before = import.before.trim();
    let binding = match is_call {
        true => before.strip_prefix(b"const ").and_then(|rest| rest.strip_suffix(b"=")),
        false => before.strip_prefix(b"import "),
    };
    let Some(binding) = binding.map(|binding| binding.trim()) else { return false };
    if let Some(fields) = binding.strip_prefix(b"{").and_then(|rest| rest.strip_suffix(b"}")) {
        return !fields.contains_str("...") && !fields.contains(&b'[') && words(fields).all(is_covered);
    }
    let is_whole_word =
        |at: &usize| !text[..*at].last().is_some_and(is_word) && !text.get(at + binding.len()).is_some_and(is_word);
    let is_harmless = |at: &usize| {
        let rest = &text[at + binding.len()..];
        let takes_names = text[..*at].ends_with(b"Object.keys(")
            && rest.strip_prefix(b".").and_then(|rest| words(rest).next()).is_some_and(manifests::lists_dependencies);
        takes_names || takes_covered_field(rest)
    };
    // One use is the binding itself.
    binding.iter().all(is_word)
        && text.find_iter(binding).filter(is_whole_word).filter(|at| !is_harmless(at)).count() == 1
}

/// The variables of [`PACKAGE_VARIABLES`] that a text names. One that ends in `_` stands for all that start so.
pub fn package_variables(text: &[u8], is_native: bool) -> impl Iterator<Item = &[u8]> {
    text.find_iter("npm_").filter_map(move |at| {
        let word = words(&text[at..text.len().min(at + NEARBY)]).next()?;
        let word = word.split_str("$").next()?;
        match word.starts_with(PACKAGE_VARIABLES.as_bytes()) {
            // A native binary stores its strings end to end, so the name's end cannot be told.
            true if is_native => Some(PACKAGE_VARIABLES.as_bytes()),
            true => Some(word),
            false => (!is_native && matches!(word, b"npm_" | b"npm_package")).then_some(PACKAGE_VARIABLES.as_bytes()),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn manifests_in(mentions: Mentions) -> String {
        let specifiers = mentions.imported_manifests.iter().map(ToString::to_string);
        if mentions.any_manifest { "any".into() } else { specifiers.collect() }
    }

    #[test]
    fn the_workspaces_code_names_one_manifest_or_any() {
        for (text, expected) in [
            ("import pkg from './package.json'\nconsole.log(pkg.name, mypkg)", ""),
            ("import { name, type } from '../package.json'", ""),
            ("const pkg = require('./package.json'); pkg.exports", ""),
            ("const { name } = require('./package.json')", ""),
            ("require(\"./package.json\").name", ""),
            ("import pkg from './package.json'\npkg.name + pkg.version", "./package.json"),
            ("import pkg from './package.json'\nuse(pkg)", "./package.json"),
            ("import pkg from './package.json'\npkg['name']", "./package.json"),
            ("import * as pkg from './package.json'\npkg.name", "./package.json"),
            ("import { default as pkg } from './package.json'", "./package.json"),
            ("import { name, dependencies } from 'lib/package.json'", "lib/package.json"),
            ("export { name } from './package.json'", "./package.json"),
            ("export const pkg = require('./package.json')", "./package.json"),
            ("const { name, ...rest } = require('./package.json')", "./package.json"),
            ("import('./package.json').then(use)", "./package.json"),
            ("readFileSync('package.json')", "any"),
            ("require(`${folder}/package.json`).name", "any"),
            ("require(folder + '/package.json').name", "any"),
            ("require('../package').version", "any"),
            ("require(`${process.cwd()}/package`)", "any"),
            ("require(path.resolve('package'))", "any"),
            ("kind === 'package'", ""),
            ("// see package.json", ""),
            ("/* see */ read('package.json')", "any"),
            ("import pkg from './package.json'\nObject.keys(pkg.dependencies ?? {})", ""),
            ("import pkg from './package.json'\nObject.values(pkg.dependencies)", "./package.json"),
            ("import { defineConfig } from 'tsdown'; banner = context.options.pkg.description", "any"),
            ("node check.js package.json --all", "any"),
            ("files: ['**/*.{js,json}']", "any"),
            ("eslint --ext .js,.json .", "any"),
            ("files: ['*.stories.json', './packages']", ""),
        ] {
            let mut mentions = Mentions::default();
            mentions.add_own(text.as_bytes());
            assert_eq!(manifests_in(mentions), expected, "{text}");
        }
    }

    #[test]
    fn installed_code_names_a_manifest_only_in_a_string() {
        for (text, expected) in [
            (" * Reads `package.json`", ""),
            ("throw new Error('add it to package.json')", ""),
            ("path.join(__dirname, '..', 'package.json')", ""),
            ("new URL('../package.json', import.meta.url)", ""),
            ("const { version } = require('../package.json')", "../package.json"),
            ("path.join(process.cwd(), 'package.json')", "any"),
            ("read(`${folder}/package.json`)", "any"),
        ] {
            let mut mentions = Mentions::default();
            mentions.add_installed(text.as_bytes());
            assert_eq!(manifests_in(mentions), expected, "{text}");
        }
    }

    #[test]
    fn only_a_pattern_names_documents() {
        for (text, expected) in [
            ("files: ['**/*.md']", true),
            ("'docs/*.{js,md}'", true),
            ("eslint --ext js,md .", true),
            ("// see README.md; class='md:flex'; '*.mdx'", false),
        ] {
            let mut mentions = Mentions::default();
            mentions.add_own(text.as_bytes());
            assert_eq!(mentions.documents, expected, "{text}");
        }
    }

    #[test]
    fn a_variable_is_named_whole_or_by_its_start() {
        for (text, is_native, expected) in [
            ("echo $npm_package_version$npm_package_name", false, "npm_package_version npm_package_name"),
            ("env[`npm_package_config_${key}`]", false, "npm_package_config_"),
            ("/^npm_/", false, "npm_package_"),
            ("npm_config_cache", false, ""),
            ("npm_package_versionHOME", true, "npm_package_"),
        ] {
            let found = package_variables(text.as_bytes(), is_native);
            assert_eq!(bstr::join(" ", found), expected.as_bytes(), "{text}");
        }
    }
}
