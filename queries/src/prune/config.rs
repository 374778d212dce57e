//! What `rage.json` and `turbo.json` mean for a pruned workspace.

use std::collections::{BTreeMap, BTreeSet};

use rage_workspace::{Config, Error, Package, Workspace, joined, read_json, retain_keys, shrink_file};
use serde_json::Value;

const TURBO_FILES: [&str; 2] = ["turbo.json", "turbo.jsonc"];

fn turbo_config(workspace: &Workspace, package: &Package) -> Value {
    let read = |name: &&str| read_json(&workspace.root.join(&package.dir).join(name)).ok();
    TURBO_FILES.iter().find_map(read).unwrap_or_default()
}

/// Whether `turbo.json` has the files of `globalDependencies` copied for the install too, even if git ignores them.
pub fn asks_for_global_files(workspace: &Workspace) -> bool {
    turbo_config(workspace, &workspace.packages[0])["futureFlags"]["pruneIncludesGlobalFiles"] == true
}

/// The packages whose `turbo.json` that of `package` extends.
pub fn bases(workspace: &Workspace, package: &Package) -> Vec<usize> {
    let config = turbo_config(workspace, package);
    config["extends"].as_array().into_iter().flatten().filter_map(|it| workspace.package_named(it.as_str()?)).collect()
}

/// The new texts, by path, of the configs that name a package that is left out. Such a name would be an error.
pub fn rewritten(workspace: &Workspace, packages: &BTreeSet<usize>) -> Result<BTreeMap<String, String>, Error> {
    let of_turbo = packages.iter().flat_map(|index| TURBO_FILES.map(|it| joined(&workspace.packages[*index].dir, it)));
    let mut texts = BTreeMap::new();
    for path in of_turbo.chain([Config::FILE.into()]).filter(|path| workspace.root.join(path).is_file()) {
        let change = |config: &mut Value| drop_others(workspace, packages, config, path == Config::FILE);
        let text = shrink_file(&workspace.root.join(&path), change)?;
        texts.extend(text.map(|text| (path, text)));
    }
    Ok(texts)
}

/// With `is_strict`, a task's plain name must be that of a script or of other settings, as `rage.json` demands.
fn drop_others(workspace: &Workspace, packages: &BTreeSet<usize>, config: &mut Value, is_strict: bool) {
    let is_kept =
        |name: &str| workspace.package_named(name.trim_start_matches('!')).is_none_or(|it| packages.contains(&it));
    let has_script = |name: &str| packages.iter().any(|it| workspace.packages[*it].manifest.scripts.contains_key(name));
    let is_kept_task = |id: &str| id.split_once('#').is_none_or(|(package, _)| is_kept(package));
    let whole = config.clone();
    for (key, task) in config.get_mut("tasks").and_then(Value::as_object_mut).into_iter().flatten() {
        let leads_anywhere = |id: &str| {
            let name = id.trim_start_matches('^');
            let is_known = || has_script(name) || (id != key && whole["tasks"].get(name).is_some());
            is_kept_task(id) && (!is_strict || id.contains('#') || is_known())
        };
        for list in ["dependsOn", "runtimeDependsOn", "with"] {
            if let Some(Value::Array(ids)) = task.get_mut(list) {
                ids.retain(|id| id.as_str().is_none_or(leads_anywhere));
            }
        }
    }
    retain_keys(config.get_mut("tasks"), is_kept_task);
    retain_keys(config.get_mut("implicitDependencies"), is_kept);
    let edges = config.get_mut("implicitDependencies").and_then(Value::as_object_mut);
    for names in edges.into_iter().flat_map(|edges| edges.values_mut()).filter_map(Value::as_array_mut) {
        names.retain(|it| it.as_str().is_some_and(is_kept));
    }
}
