//! The variables that a package manager sets for a script.

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    path::{Path, PathBuf},
};

use rage_workspace::{PackageManager, Workspace};

use crate::{Step, Task};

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
    let Step::Script { event, text } = step else { return variables };
    let mut set = |name: &str, value: &dyn AsRef<OsStr>| _ = variables.insert(name.into(), value.as_ref().into());
    let folders = cwd.ancestors().take_while(|folder| folder.starts_with(&workspace.root));
    let bins = folders.map(|folder| folder.join("node_modules/.bin"));
    let whole_path: Vec<OsString> = bins.chain(path.iter().cloned()).map(PathBuf::into_os_string).collect();
    set("PATH", &whole_path.join(OsStr::new(":")));
    set("INIT_CWD", &std::env::current_dir().unwrap_or_else(|_| cwd.to_owned()));
    set("npm_command", &"run-script");
    set("npm_lifecycle_event", event);
    set("npm_lifecycle_script", text);
    set("npm_package_json", &cwd.join("package.json"));
    set("npm_config_local_prefix", &workspace.root);
    for (name, value) in package_variables(workspace, task) {
        set(&name, &value);
    }
    let manager = workspace.manager.program();
    if user_agent.is_none() {
        set(
            "npm_config_user_agent",
            &format!("{manager}/? rage/{} {}", env!("CARGO_PKG_VERSION"), std::env::consts::OS),
        );
    }
    for (name, program) in [("NODE", "node"), ("npm_node_execpath", "node"), ("npm_execpath", manager)] {
        let found = path.iter().map(|folder| folder.join(program)).find(|path| path.is_file());
        if let Some(real) = found.and_then(|path| path.canonicalize().ok()) {
            set(name, &real);
        }
    }
    if workspace.manager == PackageManager::Pnpm {
        set("PNPM_SCRIPT_SRC_DIR", &cwd);
    }
    variables
}

/// The variables that come from the task's `package.json`.
pub fn package_variables(workspace: &Workspace, task: &Task) -> Vec<(String, String)> {
    fn flatten(name: String, value: &serde_json::Value, into: &mut Vec<(String, String)>) {
        match value {
            serde_json::Value::Null => {}
            serde_json::Value::String(text) => into.push((name, text.clone())),
            serde_json::Value::Object(map) => {
                for (key, value) in map {
                    flatten(format!("{name}_{key}"), value, into);
                }
            }
            serde_json::Value::Array(list) => {
                for (at, value) in list.iter().enumerate() {
                    flatten(format!("{name}_{at}"), value, into);
                }
            }
            other => into.push((name, other.to_string())),
        }
    }

    let manifest = &workspace.packages[task.package].manifest;
    let plain = [("npm_package_name", &manifest.name), ("npm_package_version", &manifest.version)];
    let mut variables = plain.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value.clone()?))).collect();
    flatten("npm_package_config".into(), &manifest.config, &mut variables);
    flatten("npm_package_engines".into(), &manifest.engines, &mut variables);
    variables
}
