//! Which variables a task gets, and which of them are hashed. Reads of the environment cannot be traced.

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
    sync::LazyLock,
};

use bstr::{BString, ByteSlice};
use rage_cache::{Description, Needles, Part, Roots, is_inside};
use rage_graph::{Step, Task, script_variables};
use rage_plugin::TOOLS;
use rage_workspace::{EnvMode, Workspace};

use super::secrets::is_secret;

/// Set for a traced task, so that a rage inside it leaves the tracing to the outer one.
pub const TRACED: &str = "RAGE_TRACED";
/// The tasks that a process is inside of, one a line.
pub const ANCESTRY: &str = "RAGE_TASKS";

/// Passed on, but not hashed: these differ between runs that should share results. `docs/hashing.md` lists them.
#[rustfmt::skip]
const VOLATILE: &[&str] = &[
    // The shell and the session. `PATH` counts through the programs that it finds.
    "_", "PATH", "PWD", "OLDPWD", "INIT_CWD", "SHELL", "SHLVL", "HOME", "USER", "USERNAME", "LOGNAME", "HOSTNAME", "MAIL",
    "TMPDIR", "TMP", "TEMP", "PS1", "PS2", "PROMPT_COMMAND", "HIST*", "EDITOR", "VISUAL", "PAGER", "LESS*", "BROWSER",
    "MANPATH", "INFOPATH", "SUDO_*", "SSH_*", "GPG_*", "XDG_*", "DBUS_*", "DISPLAY", "WAYLAND_DISPLAY", "XAUTHORITY",
    "DESKTOP_*", "SESSION_MANAGER", "GNOME_*", "KDE_*", "INVOCATION_ID", "JOURNAL_STREAM", "SYSTEMD_EXEC_PID", "MOTD_SHOWN",
    "SECURITYSESSIONID", "LaunchInstanceID", "XPC_*", "__CF*", "COMMAND_MODE", "WSL_INTEROP", "DIRENV_*", "STARSHIP_*",
    "ATUIN_*", "FNM_*", "NVM_*", "__MISE_*", "MAKEFLAGS", "MAKELEVEL", "MFLAGS", "MAKE_TERM*", "HYPERFINE_*",
    // The terminal.
    "TERM", "TERM_*", "TERMINFO*", "COLORTERM", "COLORFGBG", "COLUMNS", "LINES", "LS_COLORS", "LSCOLORS", "WINDOW*", "TMUX*",
    "STY", "ZELLIJ*", "ITERM_*", "LC_TERMINAL*", "KITTY_*", "WEZTERM_*", "ALACRITTY_*", "GHOSTTY_*", "KONSOLE_*", "VTE_*",
    "WT_*", "VSCODE_*", "GIT_ASKPASS",
    // Which CI run this is.
    "GITHUB_RUN_*", "GITHUB_JOB", "GITHUB_ACTION", "GITHUB_ACTION_*", "GITHUB_ACTOR*", "GITHUB_TRIGGERING_ACTOR", "GITHUB_ENV",
    "GITHUB_PATH", "GITHUB_OUTPUT", "GITHUB_STATE", "GITHUB_STEP_SUMMARY", "GITHUB_EVENT_*", "GITHUB_WORKFLOW*", "GITHUB_TOKEN",
    "GITHUB_SHA", "GITHUB_REF*", "GITHUB_HEAD_REF", "GITHUB_BASE_REF", "RUNNER_*", "ACTIONS_*", "ImageVersion", "CI_JOB_*",
    "CI_PIPELINE_*", "CI_RUNNER_*", "CI_CONCURRENT_*", "CI_COMMIT_*", "CI_MERGE_REQUEST_*", "CI_REGISTRY_PASSWORD",
    "CI_REPOSITORY_URL", "CI_DEPENDENCY_PROXY_PASSWORD", "GITLAB_USER_*", "CIRCLE_*", "BUILDKITE_*", "BUILD_ID", "BUILD_NUMBER",
    "BUILD_URL", "BUILD_TAG", "BUILD_DISPLAY_NAME", "EXECUTOR_NUMBER", "JENKINS_*",
    // How rage was started, and how it reaches its cache.
    "RAGE_*", "RAY_*", "npm_execpath", "npm_node_execpath", "npm_command", "npm_config_user_agent", "NODE", "COLOR", "PNPM_SCRIPT_SRC_DIR",
    "TURBO_TOKEN", "TURBO_TEAM*", "TURBO_API", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN",
    "AWS_ENDPOINT", "AWS_ALLOW_HTTP", "AZURE_ALLOW_HTTP", "AWS_WEB_IDENTITY_TOKEN_FILE", "AZURE_STORAGE_*", "GOOGLE_SERVICE_ACCOUNT*", "GOOGLE_APPLICATION_CREDENTIALS",
];

/// What a task with a strict environment gets besides its own lists.
#[rustfmt::skip]
const BASICS: &[&str] = &[
    "PATH", "HOME", "USER", "LOGNAME", "SHELL", "TMPDIR", "TMP", "TEMP", "TERM", "COLORTERM", "XDG_*", "DISPLAY",
    "RAGE_SANDBOX", "RAGE_CACHE_DIR", "NO_COLOR", "FORCE_COLOR", "LANG", "LC_*", "TZ", "NODE_OPTIONS", "LD_PRELOAD", "LD_LIBRARY_PATH", "DYLD_*",
];

/// Never passed on: rage's own secrets, and what the package manager that started rage said of another script.
const WITHHELD: &[&str] =
    &["RAGE_CACHE_TOKEN", "RAGE_SIGNING_KEY", "RAY_AUTH_TOKEN", "npm_package_*", "npm_lifecycle_*"];

/// The umask can be read only by setting it, so that is done once, before any other thread makes files.
pub static UMASK: LazyLock<nix::libc::mode_t> = LazyLock::new(|| {
    let umask = nix::sys::stat::umask(nix::sys::stat::Mode::S_IRWXG | nix::sys::stat::Mode::S_IRWXO);
    nix::sys::stat::umask(umask);
    umask.bits()
});

fn matches(pattern: &str, name: &[u8]) -> bool {
    match pattern.split_once('*') {
        None => pattern.as_bytes() == name,
        Some((head, tail)) => name
            .strip_prefix(head.as_bytes())
            .is_some_and(|rest| (0..=rest.len()).any(|skip| matches(tail, &rest[skip..]))),
    }
}

fn listed(patterns: &[impl AsRef<str>], name: &OsStr) -> bool {
    let last =
        patterns.iter().map(AsRef::as_ref).rfind(|pattern| matches(pattern.trim_start_matches('!'), name.as_bytes()));
    last.is_some_and(|pattern| !pattern.starts_with('!'))
}

/// What stands for the checkout's path and the home folder's in a value.
const ROOT_MARK: &str = "\0root";
const HOME_MARK: &str = "\0home";

struct Variable {
    value: OsString,
    /// The value with marks in place of the checkout's path and the home folder's.
    portable: BString,
    /// Whether it is in [`VOLATILE`].
    volatile: bool,
    /// Its one line of a description.
    hashed: Description,
}

#[derive(PartialEq)]
enum Treatment {
    Withheld,
    Passed,
    Hashed,
}

/// The environment that rage was given.
pub struct Environment {
    variables: BTreeMap<OsString, Variable>,
    mode: EnvMode,
    /// The umask, which decides the modes of outputs.
    pub umask: nix::libc::mode_t,
}

impl Environment {
    /// Sorts the variables into volatile ones and others, and hashes each.
    pub fn new(variables: Vec<(OsString, OsString)>, roots: &Roots, mode: EnvMode) -> Self {
        let variables = variables.into_iter().map(|(name, value)| {
            // A value that points into the checkout or the home folder means the same in another.
            let mut portable = value.as_bytes().replace(roots.root.as_os_str().as_bytes(), ROOT_MARK);
            if let Some(home) = &roots.home {
                portable = portable.replace([home.as_os_str().as_bytes(), b"/"].concat(), HOME_MARK);
            }
            let mut hashed = Description::default();
            hashed.add_text(Part::Variable, name.as_bytes(), &portable);
            let volatile = listed(VOLATILE, &name);
            (name, Variable { value, portable: portable.into(), volatile, hashed })
        });
        Self { variables: variables.filter(|(name, _)| !listed(WITHHELD, name)).collect(), mode, umask: *UMASK }
    }

    /// A variable's value.
    pub fn get(&self, name: &str) -> Option<&OsStr> {
        self.variables.get(OsStr::new(name)).map(|variable| variable.value.as_os_str())
    }

    fn treatment(&self, task: &Task, name: &OsStr, variable: &Variable) -> Treatment {
        let in_list = |list: &Option<Vec<String>>| list.as_ref().is_some_and(|list| listed(list, name));
        let strict = self.mode == EnvMode::Strict || (self.mode == EnvMode::Auto && task.settings.env.is_some());
        if in_list(&task.settings.env) {
            Treatment::Hashed
        } else if in_list(&task.settings.pass_through_env) || self.mode == EnvMode::Loose {
            Treatment::Passed
        } else if strict && !listed(BASICS, name) {
            Treatment::Withheld
        } else if variable.volatile {
            Treatment::Passed
        } else {
            Treatment::Hashed
        }
    }

    /// Adds the variables that are hashed for a task to its description.
    pub fn describe(&self, task: &Task, description: &mut Description) {
        let hashed =
            self.variables.iter().filter(|(name, variable)| self.treatment(task, name, variable) == Treatment::Hashed);
        description.0.extend(hashed.flat_map(|(_, variable)| variable.hashed.0.iter().cloned()));
        // Relative folders of `PATH` are not searched again on a lookup, so their positions are hashed instead.
        let local = self.path().enumerate().filter(|(_, folder)| folder.is_relative());
        for (position, folder) in local {
            description.add_text(Part::Variable, "PATH", format!("{position} {}", folder.display()));
        }
    }

    /// Looks for the values of secrets. With `only_unlisted`, not for those that the task's `env` lists.
    pub fn add_secrets(&self, task: &Task, only_unlisted: bool, bit: u8, needles: &mut Needles) {
        for (name, variable) in &self.variables {
            let is_listed = || task.settings.env.as_ref().is_some_and(|list| listed(list, name));
            if is_secret(name, &variable.value) && !(only_unlisted && is_listed()) {
                needles.add(bit, variable.value.as_bytes());
            }
        }
    }

    /// The variables that a worker needs for a task. A secret goes only if the task's settings name it.
    pub fn for_worker(&self, task: &Task) -> Result<Vec<(BString, BString)>, String> {
        let mut sent = Vec::new();
        for (name, variable) in &self.variables {
            let is_named = [&task.settings.env, &task.settings.pass_through_env]
                .into_iter()
                .flatten()
                .any(|list| listed(list, name));
            match self.treatment(task, name, variable) {
                Treatment::Withheld => {}
                Treatment::Passed if variable.volatile && (!is_named || listed(BASICS, name)) => {}
                Treatment::Hashed if !is_named && is_secret(name, &variable.value) => {
                    return Err(format!("it would get {}, a secret that its settings do not name", name.display()));
                }
                _ if !is_named && is_secret(name, &variable.value) => {}
                _ => sent.push((name.as_bytes().into(), variable.portable.clone())),
            }
        }
        Ok(sent)
    }

    /// What the caller sent, over this machine's volatile variables.
    pub fn on_worker(sent: &[(BString, BString)], root: &Path) -> Vec<(OsString, OsString)> {
        let home = std::env::home_dir().unwrap_or_default().join("");
        let sent = sent.iter().map(|(name, value)| {
            let value =
                value.replace(ROOT_MARK, root.as_os_str().as_bytes()).replace(HOME_MARK, home.as_os_str().as_bytes());
            (OsStr::from_bytes(name).into(), OsStr::from_bytes(&value).into())
        });
        rage_sandbox_user::environment().into_iter().filter(|(name, _)| listed(VOLATILE, name)).chain(sent).collect()
    }

    fn path(&self) -> impl Iterator<Item = PathBuf> {
        std::env::split_paths(self.get("PATH").unwrap_or(OsStr::new("/usr/local/bin:/usr/bin:/bin")))
    }

    /// The folders of `PATH` in which programs are looked up again. A task's own `.bin` folders are traced as files.
    pub fn search_path(&self, roots: &Roots) -> Vec<PathBuf> {
        let is_own = |folder: &PathBuf| {
            folder.ends_with("node_modules/.bin") && is_inside(&roots.portable(folder.as_os_str().as_bytes()))
        };
        self.path().filter(|folder| folder.is_absolute() && !is_own(folder)).collect()
    }

    /// All the variables of one step, as the package manager would set them.
    pub fn for_step(
        &self,
        workspace: &Workspace,
        task: &Task,
        step: &Step,
        cwd: &Path,
    ) -> BTreeMap<OsString, OsString> {
        let passed = self
            .variables
            .iter()
            .filter(|(name, variable)| self.treatment(task, name, variable) != Treatment::Withheld);
        let mut variables: BTreeMap<_, _> =
            passed.map(|(name, variable)| (name.clone(), variable.value.clone())).collect();
        for (name, value) in TOOLS.iter().flat_map(|tool| tool.opt_outs).filter(|_| !task.is_command()) {
            variables.entry(name.into()).or_insert_with(|| value.into());
        }
        let mut set = |name: &str, value: &dyn AsRef<OsStr>| _ = variables.insert(name.into(), value.as_ref().into());
        set("PWD", &cwd);
        set(
            ANCESTRY,
            &format!("{}{}\n", self.get(ANCESTRY).unwrap_or_default().display(), ancestry_line(workspace, task)),
        );
        if let Some(traced) = self.get(TRACED) {
            set(TRACED, &traced);
        }
        let path: Vec<PathBuf> = self.path().collect();
        variables.extend(script_variables(workspace, task, step, cwd, &path, self.get("npm_config_user_agent")));
        variables
    }
}

/// How [`ANCESTRY`] names a task.
pub fn ancestry_line(workspace: &Workspace, task: &Task) -> String {
    rage_cache::Hasher::new("task").field(1, workspace.root.as_os_str().as_bytes()).field(2, &task.id).finish().short()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_every_volatile_name() {
        let manual = include_str!("../../../docs/hashing.md");
        let missing: Vec<_> =
            super::VOLATILE.iter().chain(super::BASICS).filter(|name| !manual.contains(&format!("`{name}`"))).collect();
        assert!(missing.is_empty(), "{missing:?}");
    }
}
