//! Node.js, and the conventions that its packages share.

use bstr::ByteSlice;

use crate::Tool;

/// What rage knows about it.
pub const TOOL: Tool = Tool {
    // When update checks were last made.
    scratch: &["~/.config/configstore"],
    opt_outs: &[("NO_UPDATE_NOTIFIER", "1")],
    // Compiled code is used only once a hash of its source has been compared.
    temporary_scratch: &["node-compile-cache", "v8-compile-cache"],
    ..Tool::UNKNOWN
};

#[rustfmt::skip]
const MODULE_ENDINGS: [&str; 14] = [
    ".js", ".jsx", ".mjs", ".cjs", ".ts", ".tsx", ".mts", ".cts", ".json", ".css", ".node", ".wasm", ".vue", ".svelte",
];
const SYSTEMS: [&str; 8] = ["linux", "linuxmusl", "darwin", "win32", "windows", "freebsd", "android", "openharmony"];
const PROCESSORS: [&str; 6] = ["x64", "arm64", "aarch64", "arm", "64", "universal"];

/// The name of its program.
pub const PROGRAM: &str = "node";

/// Whether a program runs the JavaScript that it reads.
pub fn is_runtime(program: &[u8]) -> bool {
    matches!(program, b"node" | b"nodejs" | b"bun" | b"deno")
}

/// Whether a runtime that reads this file runs it. It reads a package's manifest or types only to learn about it.
pub fn is_code(path: &[u8]) -> bool {
    [".js", ".cjs", ".mjs", ".node", ".wasm"].iter().any(|ending| path.ends_with(ending.as_bytes()))
}

/// Whether a module is compiled, so that its text cannot be read.
pub fn is_binary_module(path: &[u8]) -> bool {
    path.ends_with(b".node") || path.ends_with(b".wasm")
}

/// Whether a file of an installed package may be run, as it is or once compiled. A program's entry may have no ending.
pub fn may_run(path: &[u8]) -> bool {
    let is_data = [".json", ".css", ".d.ts", ".d.mts", ".d.cts"].iter().any(|it| path.ends_with(it.as_bytes()));
    let name = rage_model::file_name(path);
    (is_module(path) && !is_data) || !(name.contains(&b'.') || is_runtime(name))
}

/// Whether a specifier is a package's name and no more. One such as `~` or `@` is an alias of a folder.
pub fn is_package_name(specifier: &[u8]) -> bool {
    let is_plain = |name: &[u8]| name.first().is_some_and(u8::is_ascii_alphanumeric) && !name.contains(&b'/');
    match specifier.strip_prefix(b"@").and_then(|rest| rest.split_once_str("/")) {
        Some((scope, name)) => is_plain(scope) && is_plain(name),
        None => is_plain(specifier),
    }
}

/// Whether a piece of code names a function that lists folders or takes a file's size and times.
pub fn may_explore(code: &[u8]) -> bool {
    let names = ["readdir", "opendir", "statSync", "stat(", "glob(", "globSync", "globby", "-glob"];
    names.iter().any(|name| code.contains_str(name))
}

/// Whether a piece of code has its bundler list folders for it.
pub fn asks_for_glob(code: &[u8]) -> bool {
    code.contains_str("import.meta.glob")
}

/// Whether a package is part of a test runner. Tests import those, and do not list folders through them.
pub fn is_test_runners_own(package: &[u8]) -> bool {
    let is_scoped = package.starts_with(b"@jest/") || package.starts_with(b"@vitest/");
    is_scoped || matches!(package, b"jest" | b"expect" | b"vitest" | b"vite") || package.starts_with(b"jest-")
}

/// The names of the packages that a piece of code imports or requires. A comment may add some.
pub fn imported_packages(code: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends =
        ["require", "import", "from"].into_iter().flat_map(|word| code.find_iter(word).map(|at| at + word.len()));
    ends.filter_map(|end| {
        let rest = code[end..].trim_ascii_start();
        let (quote, rest) = rest.strip_prefix(b"(").unwrap_or(rest).trim_ascii_start().split_first()?;
        let specifier = b"'\"`".contains(quote).then(|| rest.split(|byte| byte == quote).next())??;
        let name_end = specifier.find_iter("/").nth(usize::from(specifier.starts_with(b"@")));
        Some(&specifier[..name_end.unwrap_or(specifier.len())]).filter(|name| !name.starts_with(b"."))
    })
}

/// Whether a file in an installed package may be a native binary.
pub fn may_be_native(path: &[u8]) -> bool {
    path.ends_with(b".node") || !is_module(path)
}

/// The name of the installed package that holds a path. npm keeps its own dependencies inside its package.
pub fn package_name(path: &[u8]) -> Option<&[u8]> {
    let name = rage_model::installed_package(path)?.rsplit_once_str("node_modules/")?.1;
    Some(if path.contains_str("/node_modules/npm/") { b"npm" } else { name })
}

/// Whether an import with no extension could lead to a file of this name.
pub fn is_module(name: &[u8]) -> bool {
    MODULE_ENDINGS.iter().any(|ending| name.ends_with(ending.as_bytes()))
}

/// Whether a package's name is that of one platform's binary, as `@esbuild/linux-x64` is.
pub fn is_platform_package(name: &[u8]) -> bool {
    let words = || name.split(|byte| !byte.is_ascii_alphanumeric());
    let is_in = |list: &[&str], word: &[u8]| list.iter().any(|it| it.as_bytes() == word);
    words().zip(words().skip(1)).any(|(system, processor)| is_in(&SYSTEMS, system) && is_in(&PROCESSORS, processor))
        || words().next() == Some(b"fsevents")
}

/// Whether a manifest has an install script and a binary for each platform. The script may copy that into the package.
pub fn installs_a_binary(manifest: &[u8]) -> bool {
    let Ok(manifest) = serde_json::from_slice::<serde_json::Value>(manifest) else { return false };
    let mut optional = manifest["optionalDependencies"].as_object().into_iter().flatten();
    ["install", "postinstall"].iter().any(|script| manifest["scripts"][script].is_string())
        && optional.any(|(name, _)| is_platform_package(name.as_bytes()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn imports_of_every_form_name_their_package() {
        let code = b"require('a/x'); import 'b'; await import( `@s/c/y` ); export * from\"d\"; import e from './e'; from + 'f'";
        let names: Vec<_> = super::imported_packages(code).map(|name| str::from_utf8(name).unwrap()).collect();
        assert_eq!(names, ["a", "b", "@s/c", "d"]);
    }
}
