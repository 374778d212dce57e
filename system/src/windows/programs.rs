//! On Windows a program's name leaves out its extension, and a package's program is a `.cmd` shim.

use std::{
    ffi::{OsStr, OsString},
    os::windows::process::CommandExt,
    path::{Path, PathBuf},
    process::Command,
};

use super::fs::canonicalize;

/// What stands between the folders of `PATH`.
pub const PATH_SEPARATOR: &str = ";";

/// Whether `Path` and `PATH` are one variable.
pub const NAMES_IGNORE_CASE: bool = true;

/// The variables by which programs find the system, the shell and the user's folders.
#[rustfmt::skip]
pub const SYSTEM_VARIABLES: &[&str] = &[
    "SystemRoot", "SystemDrive", "windir", "ComSpec", "PATHEXT", "OS", "PROCESSOR_*", "NUMBER_OF_PROCESSORS", "COMPUTERNAME",
    "USERNAME", "USERDOMAIN", "USERPROFILE", "HOMEDRIVE", "HOMEPATH", "APPDATA", "LOCALAPPDATA", "ALLUSERSPROFILE", "PUBLIC",
    "ProgramData", "ProgramFiles*", "ProgramW6432", "CommonProgram*", "PSModulePath",
];

/// This process's variables, with `Path` spelled as on other systems, and with the `HOME` that npm and pnpm add.
pub fn variables() -> Vec<(OsString, OsString)> {
    let usual = |name: OsString| if name.eq_ignore_ascii_case("PATH") { "PATH".into() } else { name };
    let home = std::env::home_dir().filter(|_| std::env::var_os("HOME").is_none()).map(|it| ("HOME".into(), it.into()));
    std::env::vars_os().map(|(name, value)| (usual(name), value)).chain(home).collect()
}

/// What `ComSpec` names, as for npm and pnpm.
pub fn default_shell() -> PathBuf {
    std::env::var_os("ComSpec").filter(|path| !path.is_empty()).unwrap_or_else(|| "cmd.exe".into()).into()
}

/// The name with the first extension of `PATHEXT` that gives a file. The `pnpm` beside `pnpm.cmd` is for Git Bash.
pub fn find_in(folder: &Path, name: &str) -> Option<PathBuf> {
    let extensions = std::env::var("PATHEXT").unwrap_or_else(|_| ".COM;.EXE;.BAT;.CMD".into()).to_lowercase();
    let extensions = extensions.split(';').filter(|extension| !extension.is_empty());
    let has_one = extensions.clone().any(|extension| name.to_lowercase().ends_with(extension));
    let mut files = has_one.then_some("").into_iter().chain(extensions).map(|it| folder.join(format!("{name}{it}")));
    files.find(|file| file.is_file())
}

/// For a shim, the last file that it names by way of its own folder, as in `"%~dp0\node_modules\pnpm\bin\pnpm.cjs"`.
pub fn real_file(program: &Path) -> Option<PathBuf> {
    let is_shim = program.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("cmd"));
    let text = is_shim.then(|| std::fs::read_to_string(program).ok()).flatten().unwrap_or_default();
    let named = text.split('"').filter_map(|part| part.split_once(r"%~dp0\").or(part.split_once(r"%dp0%\")));
    let mut files = named.map(|(_, path)| program.with_file_name(path));
    let target = files.rfind(|file| !file.ends_with("node.exe") && file.is_file());
    canonicalize(target.as_deref().unwrap_or(program)).ok()
}

/// The standard library finds only `.exe` files. Given a shim's path, it starts `cmd.exe` and keeps the arguments text.
pub fn command(program: impl AsRef<OsStr>) -> Command {
    let found = program.as_ref().to_str().and_then(|name| match name.contains(['/', '\\']) {
        true => std::path::absolute(find_in(Path::new(""), name)?).ok(),
        false => std::env::split_paths(&std::env::var_os("PATH")?).find_map(|folder| find_in(&folder, name)),
    });
    Command::new(found.as_deref().map_or(program.as_ref(), Path::as_os_str))
}

pub(crate) fn add_verbatim(command: &mut Command, text: &str) {
    command.raw_arg(text);
}
