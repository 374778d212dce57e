//! What a path's name means to the tools that rage knows, taken together.

use bstr::ByteSlice;
use rage_model::{Kind, Probe, REPOSITORY_FOLDER, file_name, is_left_in_package, parent};

use crate::{Bookkeeping, TOOLS, incremental_compilers, node, tool::is_match};

/// The names of the lockfiles, and of the copies that package managers keep in `node_modules`.
#[rustfmt::skip]
pub const LOCKFILES: [&str; 11] = [
    "package-lock.json", "npm-shrinkwrap.json", "pnpm-lock.yaml", "yarn.lock", "bun.lock", "bun.lockb", "deno.lock",
    ".package-lock.json", "lock.yaml", ".yarn-state.yml", ".yarn-integrity",
];

/// How a file is read, if it is a tool's bookkeeping.
pub fn bookkeeping_at(path: &[u8]) -> Option<Bookkeeping> {
    TOOLS.iter().filter_map(|tool| tool.bookkeeping).find(|bookkeeping| (bookkeeping.is_file)(path))
}

/// The names that module resolvers look for in the folders above a project.
pub fn resolver_names() -> impl Iterator<Item = &'static str> {
    TOOLS.iter().flat_map(|tool| tool.resolver_names).copied()
}

/// Whether a module resolver could pick a folder's entry without being given its whole name.
pub fn is_resolvable(name: &[u8], kind: Kind) -> bool {
    (kind != Kind::Dir && node::is_module(name)) || resolver_names().any(|sought| sought.as_bytes() == name)
}

/// Whether a name is that of a plain Markdown page. A pattern such as `*.test.*` may find one with a further dot.
pub fn is_document(name: &[u8]) -> bool {
    name.strip_suffix(b".md").is_some_and(|stem| !stem.contains(&b'.'))
}

/// Whether a listing that counts only some names counts this one.
pub fn is_wanted(listing: Probe, name: &[u8], kind: Kind) -> bool {
    match listing {
        Probe::Resolvable => is_resolvable(name, kind),
        Probe::Code => kind != Kind::File || !is_document(name),
        _ => true,
    }
}

/// Whether an installed package of this name is known to use only the fields of a manifest that always count.
pub fn reads_only_fields(package: &[u8]) -> bool {
    TOOLS.iter().flat_map(|tool| tool.manifest_readers).any(|pattern| is_match(pattern, package))
}

/// Whether a package or a program of this name is a package manager that runs scripts.
pub fn is_script_runner(name: &[u8]) -> bool {
    TOOLS.iter().any(|tool| tool.runs_scripts && tool.is_named(name))
}

/// Whether a package, or a script such as `pnpm.cjs`, is a package manager.
pub fn is_package_manager(name: &str) -> bool {
    let name = name.split(['.', '-']).next().filter(|start| name == *start || name.ends_with("js")).unwrap_or_default();
    TOOLS.iter().any(|tool| !tool.workspace_files.is_empty() && tool.is_named(name.as_bytes()))
}

/// Whether a folder in an installed package is one in which a tool keeps a scratch file.
pub fn holds_installed_scratch(folder: &[u8]) -> bool {
    let files = TOOLS.iter().flat_map(|tool| tool.scratch).filter(|path| is_left_in_package(path.as_bytes()));
    files.filter_map(|path| parent(path.as_bytes())).any(|known| folder.ends_with(known))
}

/// Whether a file of this name is a package manager's, which tools read only to find the workspace.
pub fn is_managers_file(name: &[u8]) -> bool {
    TOOLS.iter().flat_map(|tool| tool.workspace_files).any(|own| own.as_bytes() == name)
}

/// Whether a path is part of what is installed for one platform only.
pub fn is_platform_specific(path: &[u8]) -> bool {
    path.split_once_str("node_modules/").is_some_and(|(_, rest)| rest.split_str("/").any(node::is_platform_package))
}

/// Whether a name in `node_modules` is that of a folder which the install makes, and which is no package.
pub fn is_installers_folder(name: &[u8]) -> bool {
    TOOLS.iter().flat_map(|tool| tool.install_folders).any(|own| own.as_bytes() == name)
}

/// Whether a path is a folder in which version control keeps its data, or is in one.
pub fn is_in_repository_data(path: &[u8]) -> bool {
    path.split_str("/").any(|name| name == REPOSITORY_FOLDER.as_bytes())
}

/// Whether a file is a test's expected result, which a tool writes once and which is the user's from then on.
pub fn is_snapshot(path: &[u8]) -> bool {
    TOOLS.iter().any(|tool| (tool.is_snapshot)(path))
}

/// Whether a file's name says that an install has finished, as Playwright's `INSTALLATION_COMPLETE` does.
pub fn marks_an_install(name: &[u8]) -> bool {
    let name = name.to_ascii_lowercase();
    let last_word = name.rsplit(|byte| !byte.is_ascii_alphabetic()).next().unwrap_or_default();
    matches!(last_word, b"complete" | b"completed" | b"installed")
}

/// Whether a file outside the workspace is a lock, which programs open for reading and writing and which says nothing.
pub fn is_lock(name: &[u8]) -> bool {
    name == b"lock" || name == b"LOCK" || name.ends_with(b".lock")
}

/// Whether a file is a compiler's state, or one that a tool generates, if that tool has run in its folder.
pub fn may_be_generated(path: &[u8]) -> bool {
    incremental_compilers().any(|tool| (tool.is_state)(path))
        || TOOLS.iter().flat_map(|tool| tool.generated).any(|file| file_name(path) == file.name)
}

/// Whether a file speaks of variables although no task runs it, as a manual or the config of a CI service does.
pub fn is_only_descriptive(path: &[u8]) -> bool {
    let is_ci_config =
        [".github/", ".circleci/", ".buildkite/", ".gitlab-ci."].iter().any(|it| path.starts_with_str(it))
            && [".yml", ".yaml"].iter().any(|ending| path.ends_with_str(ending));
    is_ci_config || path.ends_with(b".md") || path.starts_with(b".git/") || path.starts_with(b"turbo.json")
}
