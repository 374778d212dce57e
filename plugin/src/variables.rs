//! The kinds of variable that rage knows by name. `docs/known-names.md` lists them.

use std::{ffi::OsStr, path::Path};

use rage_system::programs::NAMES_IGNORE_CASE;

use crate::{
    TOOLS,
    providers::{PROVIDERS, STEP_SUMMARY},
};

/// These never count by their text. Where they point does: `PATH` counts through the programs that it finds.
#[rustfmt::skip]
pub(crate) const PLACES: &[&str] = &[
    "_", "PATH", "PWD", "OLDPWD", "INIT_CWD", "SHLVL", "HOME", "TMPDIR", "TMP", "TEMP", "RAGE_*", "npm_execpath",
    "npm_node_execpath", "npm_command", "NODE", "PNPM_SCRIPT_SRC_DIR",
];

/// These tell only how and where rage was started. Libraries name many of them, to choose colours or a log format.
#[rustfmt::skip]
pub(crate) const AMBIENT: &[&str] = &[
    // The shell and the session.
    "SHELL", "USER", "USERNAME", "LOGNAME", "HOSTNAME", "MAIL", "PS1", "PS2", "PROMPT_COMMAND", "HISTFILE*", "HISTSIZE",
    "HISTCONTROL", "EDITOR", "VISUAL", "PAGER", "LESS", "LESSOPEN", "LESSCLOSE", "MANPATH", "INFOPATH", "SUDO_*",
    "SSH_*", "GPG_*", "XDG_*", "DBUS_*", "DISPLAY", "WAYLAND_DISPLAY", "XAUTHORITY", "DESKTOP_SESSION",
    "SESSION_MANAGER", "GNOME_*", "KDE_*", "INVOCATION_ID", "JOURNAL_STREAM", "SYSTEMD_EXEC_PID", "SECURITYSESSIONID",
    "XPC_*", "__CF*", "COMMAND_MODE", "HOMEBREW_*", "WSL*", "DIRENV_*", "FNM_*", "NVM_*", "__MISE_*", "MAKEFLAGS",
    "MAKELEVEL", "MFLAGS", "MAKE_TERM*",
    // The terminal and the editor.
    "TERM", "TERM_*", "TERMINFO*", "TERMINAL_EMULATOR", "COLORTERM", "COLORFGBG", "COLUMNS", "LINES", "LS_COLORS",
    "LSCOLORS", "WINDOWID", "WINDOWPATH", "TMUX*", "STY", "ZELLIJ*", "ITERM_*", "LC_TERMINAL*", "KITTY_*", "WEZTERM_*",
    "ALACRITTY_*", "GHOSTTY_*", "KONSOLE_*", "VTE_*", "WT_*", "VSCODE_*", "GIT_ASKPASS",
    // The package manager, and a git hook.
    "npm_config_*", "NPM_CONFIG_*", "pnpm_config_*", "PNPM_HOME", "PNPM_PACKAGE_NAME", "YARN_WRAP_OUTPUT",
    "BERRY_BIN_FOLDER", "PROJECT_CWD", "BUN_INSTALL", "COREPACK_*", "COLOR", "GIT_AUTHOR_*", "GIT_EDITOR",
    "GIT_EXEC_PATH", "GIT_PREFIX", "GIT_REFLOG_ACTION", "GIT_CONFIG_PARAMETERS", "HUSKY*",
    // How this machine reaches registries, caches and a cluster.
    "NODE_EXTRA_CA_CERTS", "SSL_CERT_*", "NODE_AUTH_TOKEN", "RAY_*", "TURBO_*", "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_ENDPOINT", "AWS_ALLOW_HTTP", "AZURE_ALLOW_HTTP",
    "AWS_WEB_IDENTITY_TOKEN_FILE", "AZURE_STORAGE_*", "GOOGLE_SERVICE_ACCOUNT*", "GOOGLE_APPLICATION_CREDENTIALS",
];

/// What a task with a strict environment gets besides its own lists.
#[rustfmt::skip]
pub const BASICS: &[&str] = &[
    "PATH", "HOME", "USER", "LOGNAME", "SHELL", "TMPDIR", "TMP", "TEMP", "TERM", "COLORTERM", "XDG_*", "DISPLAY", "RAGE_SANDBOX",
    "RAGE_CACHE_DIR", "NO_COLOR", "FORCE_COLOR", "LANG", "LC_*", "TZ", "NODE_OPTIONS", "LD_PRELOAD", "LD_LIBRARY_PATH", "DYLD_*",
];

/// Never passed on: rage's own secrets, and what the package manager that started rage said of another script.
pub const WITHHELD: &[&str] =
    &["RAGE_CACHE_TOKEN", "RAGE_SIGNING_KEY", "RAY_AUTH_TOKEN", "npm_package_*", "npm_lifecycle_*"];

/// Tools are stricter where this is set, so a result made with it may serve a run without it, and never the reverse.
pub const CI: &str = "CI";

/// What a variable's name says about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// It never counts, unless `env` lists it.
    Place,
    /// It counts only where the workspace's own files name it.
    Ambient,
    /// It counts where any file names it.
    Ordinary,
}

impl Class {
    /// The class of the variable of this name.
    pub fn of(name: &OsStr) -> Self {
        let is_opt_out = || TOOLS.iter().flat_map(|tool| tool.opt_outs).any(|(opt_out, _)| name == *opt_out);
        let is_providers = || PROVIDERS.iter().any(|provider| listed(provider.variables, name));
        if listed(PLACES, name) {
            Self::Place
        } else if listed(AMBIENT, name) || is_providers() || is_opt_out() {
            Self::Ambient
        } else {
            Self::Ordinary
        }
    }
}

/// The part of a variable's value that the user chose. `None` if a tool that started rage added all of it.
pub fn users_part(name: &[u8], value: &[u8]) -> Option<Vec<u8>> {
    // The file has a new name in each step, and a hit appends to the new one. So it counts only that there is one.
    let value = if name == STEP_SUMMARY.as_bytes() && !value.is_empty() { b"a file" } else { value };
    TOOLS.iter().try_fold(value.to_vec(), |value, tool| (tool.without_own_part)(name, value))
}

/// Whether a tool that started rage put a folder at the front of `PATH`. `variable` gives the value of a name.
pub fn is_wrappers_folder<'a>(folder: &Path, variable: impl Fn(&str) -> Option<&'a OsStr>) -> bool {
    TOOLS.iter().any(|tool| {
        (tool.is_wrappers_folder)(folder)
            || tool.wrappers_variable.and_then(&variable).is_some_and(|named| named == folder.as_os_str())
    })
}

/// Whether a variable chooses the language, or how text is sorted and encoded.
pub fn is_locale(name: &[u8]) -> bool {
    matches!(name, b"LANG" | b"LANGUAGE") || name.starts_with(b"LC_")
}

fn matches(pattern: &[u8], name: &[u8]) -> bool {
    match pattern {
        [] => name.is_empty(),
        [b'*', tail @ ..] => (0..=name.len()).any(|skip| matches(tail, &name[skip..])),
        [first, tail @ ..] => {
            let is_same = |letter: &u8| letter == first || (NAMES_IGNORE_CASE && letter.eq_ignore_ascii_case(first));
            name.first().is_some_and(is_same) && matches(tail, &name[1..])
        }
    }
}

/// The last pattern that matches decides, and one with `!` says no.
pub fn listed(patterns: &[impl AsRef<str>], name: &OsStr) -> bool {
    let last = patterns
        .iter()
        .map(AsRef::as_ref)
        .rfind(|pattern| matches(pattern.trim_start_matches('!').as_bytes(), name.as_encoded_bytes()));
    last.is_some_and(|pattern| !pattern.starts_with('!'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jobs_variables_are_ambient_but_for_its_shard_and_a_tools_settings() {
        for (names, class) in [
            ("GIT_COMMIT NODE_NAME AGENT_NAME BUILD_BUILDID BITBUCKET_COMMIT CODEBUILD_BUILD_ID", Class::Ambient),
            ("CI_NODE_INDEX SYSTEM_JOBPOSITIONINPHASE BITBUCKET_PARALLEL_STEP CIRCLE_NODE_TOTAL", Class::Ordinary),
            ("NODE_ENV BUILD_PATH BUILD_SOURCEMAP GIT_DIR GIT_COMMITTER_DATE AWS_REGION", Class::Ordinary),
        ] {
            for name in names.split(' ') {
                assert_eq!(Class::of(name.as_ref()), class, "{name}");
            }
        }
    }
}
