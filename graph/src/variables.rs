//! The variables that a package manager sets for a script.

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    path::{Path, PathBuf},
};

use rage_system::programs::{PATH_SEPARATOR, find_in, real_file};
use rage_workspace::{Package, PackageManager, Workspace, read_json};
use serde_json::Value;

use crate::{Step, Task, nx::nx_variables};

/// What the package manager adds for one step that runs in `cwd`. `path` holds the folders of the user's `PATH`.
pub fn script_variables(
    workspace: &Workspace,
    task: &Task,
    step: &Step,
    cwd: &Path,
    path: &[PathBuf],
    user_agent: Option<&OsStr>,
) -> BTreeMap<OsString, OsString> {
    let mut variables = BTreeMap::new();
    let mut set = |name: &str, value: &dyn AsRef<OsStr>| _ = variables.insert(name.into(), value.as_ref().into());
    if workspace.manager == PackageManager::Pnpm && !task.is_command() {
        // pnpm would otherwise be free to start an install in the middle of a run.
        set("npm_config_verify_deps_before_run", &"false");
        // With a workspace file, pnpm takes any text in this one for true, and then reads every manifest and the
        // lockfile. Without one, it takes an empty text for no setting.
        set("pnpm_config_verify_deps_before_run", &if workspace.settings.has_pnpm_workspace { "" } else { "false" });
    }
    for (name, value) in nx_variables(workspace, task) {
        set(&name, &value);
        set("NX_WORKSPACE_ROOT", &workspace.root);
    }
    let Step::Script { event, text } = step else { return variables };
    let bins = cwd.ancestors().map(|folder| folder.join("node_modules").join(".bin"));
    let bins = bins.filter(|bin| bin.starts_with(&workspace.root)).chain(workspace.settings.outer_bins.iter().cloned());
    let whole_path: Vec<OsString> = bins.chain(path.iter().cloned()).map(PathBuf::into_os_string).collect();
    set("PATH", &whole_path.join(OsStr::new(PATH_SEPARATOR)));
    set("INIT_CWD", &std::env::current_dir().unwrap_or_else(|_| cwd.to_owned()));
    set("npm_command", &"run-script");
    set("npm_lifecycle_event", event);
    // The step may be one command of the script.
    let whole = task.steps.iter().find_map(|it| match it {
        Step::Script { event: other, text } if other == event => Some(text),
        _ => None,
    });
    set("npm_lifecycle_script", whole.unwrap_or(text));
    set("npm_package_json", &cwd.join("package.json"));
    set("npm_config_local_prefix", &workspace.root);
    for (name, value) in package_variables(workspace, task).into_iter().chain(forced_variables(workspace, task)) {
        set(&name, &value);
    }
    let manager = workspace.manager.program();
    if user_agent.is_none() {
        set(
            "npm_config_user_agent",
            &format!(
                "{manager}/{} rage/{} {}",
                workspace.settings.version.as_deref().unwrap_or("?"),
                env!("CARGO_PKG_VERSION"),
                std::env::consts::OS
            ),
        );
    }
    for (name, program) in [("NODE", "node"), ("npm_node_execpath", "node"), ("npm_execpath", manager)] {
        let found = path.iter().find_map(|folder| find_in(folder, program));
        if let Some(real) = found.and_then(|path| real_file(&path)) {
            set(name, &real);
        }
    }
    match workspace.manager {
        PackageManager::Pnpm => set("PNPM_SCRIPT_SRC_DIR", &cwd),
        PackageManager::YarnBerry => set("PROJECT_CWD", &workspace.root),
        PackageManager::Npm | PackageManager::YarnClassic | PackageManager::Bun => {}
    }
    variables
}

/// The variables that Nx or the manager's settings force.
pub fn forced_variables(workspace: &Workspace, task: &Task) -> Vec<(String, String)> {
    let node_options = workspace.settings.node_options.clone().map(|options| ("NODE_OPTIONS".into(), options));
    node_options.into_iter().chain(nx_variables(workspace, task)).collect()
}

/// The variables that come from the task's `package.json`.
pub fn package_variables(workspace: &Workspace, task: &Task) -> Vec<(String, String)> {
    let Package { manifest, dir, .. } = &workspace.packages[task.package];
    let mut variables = Vec::new();
    let mut add = |key: &str, value: &Value| flatten(workspace, format!("npm_package_{key}"), value, &mut variables);
    for (key, value) in [("name", &manifest.name), ("version", &manifest.version)] {
        value.iter().for_each(|text| add(key, &text.as_str().into()));
    }
    match workspace.manager {
        PackageManager::Npm | PackageManager::Pnpm => {
            for (key, value) in [("config", &manifest.config), ("engines", &manifest.engines), ("bin", &manifest.bin)] {
                if !value.is_null() {
                    add(key, value);
                }
            }
        }
        PackageManager::YarnClassic => {
            let whole: Value = read_json(&workspace.root.join(dir).join("package.json")).unwrap_or_default();
            whole.as_object().into_iter().flatten().for_each(|(key, value)| add(key, value));
        }
        PackageManager::Bun => {
            let config = manifest.config.as_object().into_iter().flatten();
            config.filter(|(_, value)| value.is_string()).for_each(|(key, value)| add(&format!("config_{key}"), value));
        }
        PackageManager::YarnBerry => {}
    }
    variables
}

/// Each manager has its own way to spell names, `false` and `null`.
fn flatten(workspace: &Workspace, name: String, value: &Value, into: &mut Vec<(String, String)>) {
    let manager = workspace.manager;
    let is_verbatim = matches!(manager, PackageManager::Npm | PackageManager::Bun);
    let text = match value {
        Value::Object(map) => {
            let shown = map.iter().filter(|(key, _)| is_verbatim || !key.starts_with('_'));
            return shown.for_each(|(key, value)| flatten(workspace, format!("{name}_{key}"), value, into));
        }
        Value::Array(list) => {
            return list
                .iter()
                .enumerate()
                .for_each(|(at, value)| flatten(workspace, format!("{name}_{at}"), value, into));
        }
        Value::Null if manager == PackageManager::YarnClassic => return,
        Value::Null if manager == PackageManager::Pnpm && workspace.settings.major >= Some(12) => String::new(),
        Value::Null | Value::Bool(false) if is_verbatim => String::new(),
        Value::String(text) if is_verbatim || !text.contains('\n') => text.clone(),
        other => other.to_string(),
    };
    // No variable can hold these.
    if !text.contains('\0') && !name.contains(['\0', '=']) {
        into.push((if is_verbatim { name } else { name.replace(|it: char| !it.is_ascii_alphanumeric(), "_") }, text));
    }
}
