//! The part of a workspace that some packages need.

use std::collections::{BTreeMap, BTreeSet};

use bstr::{BString, ByteSlice};
use rage_cache::{Probe, file_name};
use rage_engine::fingerprint::Footprint;
use rage_runner::Run;
use rage_workspace::{Config, Error, Manifest, Workspace, git, lockfile};
use serde_json::Value;

/// The root's files that an install reads.
const FOR_INSTALL: [&str; 4] = ["pnpm-workspace.yaml", ".npmrc", ".pnpmfile.cjs", ".pnpmfile.mjs"];
/// Those that a run reads.
const FOR_RUN: [&str; 5] = [Config::FILE, "turbo.json", "turbo.jsonc", "nx.json", ".gitignore"];

/// A smaller workspace, as data.
#[derive(Default)]
pub struct Subset {
    /// The packages in it.
    pub packages: BTreeSet<usize>,
    /// The files to copy, each with whether an install needs it.
    pub files: BTreeMap<BString, bool>,
    /// The lockfile's name, and its new text.
    pub lockfile: (&'static str, String),
    /// The new text of `rage.json`, if it names packages that are left out.
    pub config: Option<String>,
    /// Files that the tasks were seen to read in packages that are left out.
    pub left_out: BTreeSet<BString>,
}

/// `run` has every task of the workspace. With `is_production`, dev dependencies bring in no package.
pub fn subset(run: &Run, wanted: BTreeSet<usize>, is_production: bool) -> Result<Subset, Error> {
    let workspace = run.worktree.workspace;
    let packages = needed_packages(run, wanted, is_production);
    let mut subset = Subset { lockfile: lockfile::prune(workspace, &packages)?, ..Subset::default() };
    let (read, is_all_known) = files_read(run, &packages);
    for path in git::source_files(&workspace.root) {
        let holder = workspace.package_holding(&path.to_path_lossy());
        let name = file_name(&path).to_str().unwrap_or_default();
        let is_at_top = |dir: &str| rage_cache::parent(&path).unwrap_or_default() == dir;
        let is_for_install = (is_at_top(&workspace.packages[holder].dir)
            && (Manifest::FILES.contains(&name) || FOR_INSTALL.contains(&name)))
            || workspace.settings.patches.values().any(|patch| path == patch.trim_start_matches("./"));
        let is_wanted = match holder {
            0 => {
                is_for_install || read.contains(&path) || (is_at_top("") && (!is_all_known || FOR_RUN.contains(&name)))
            }
            _ => packages.contains(&holder),
        };
        if is_wanted && path != subset.lockfile.0 {
            subset.files.insert(path, is_for_install);
        } else if holder != 0 && read.contains(&path) && !is_for_install {
            subset.left_out.insert(path);
        }
    }
    subset.config = config_without_others(workspace, &packages);
    Ok(Subset { packages, ..subset })
}

/// With the root, and with all that their manifests or their tasks depend on.
fn needed_packages(run: &Run, wanted: BTreeSet<usize>, is_production: bool) -> BTreeSet<usize> {
    let (workspace, tasks) = (run.worktree.workspace, &run.worktree.graph.tasks);
    let mut pending: Vec<usize> = wanted.into_iter().chain([0]).collect();
    let mut needed = BTreeSet::new();
    while let Some(index) = pending.pop() {
        if needed.insert(index) {
            let package = &workspace.packages[index];
            pending.extend(
                package.dependencies.iter().filter(|it| !(is_production && package.weak_dependencies.contains(it))),
            );
            let needs = tasks.iter().filter(|task| task.package == index && index != 0).flat_map(|task| &task.needs);
            pending.extend(needs.map(|need| tasks[*need].package).filter(|_| !is_production));
        }
    }
    needed
}

/// What the packages' tasks were seen to use, and whether each `build` among them has a result to tell by.
fn files_read(run: &Run, packages: &BTreeSet<usize>) -> (BTreeSet<BString>, bool) {
    let (mut read, mut is_all_known) = (BTreeSet::new(), true);
    for tree in run.tasks().filter(|tree| tree.task.package != 0 && packages.contains(&tree.task.package)) {
        let Some(footprint) = tree.record().last.and_then(|last| Footprint::of(&run.store, &last)) else {
            is_all_known &= tree.task.script != "build";
            continue;
        };
        let files = footprint.reads.into_iter().filter(|(it, _)| it.probe.is_read() || it.probe == Probe::Kind);
        read.extend(files.map(|(it, _)| it.subject).chain(footprint.declared));
    }
    let is_all_known = is_all_known && !read.is_empty();
    (read, is_all_known)
}

/// In `rage.json`, a name that leads nowhere is an error.
fn config_without_others(workspace: &Workspace, packages: &BTreeSet<usize>) -> Option<String> {
    let whole: Value = rage_workspace::read_json(&workspace.root.join(Config::FILE)).ok()?;
    let is_kept =
        |name: &str| workspace.package_named(name.trim_start_matches('!')).is_none_or(|it| packages.contains(&it));
    let has_script = |name: &str| packages.iter().any(|it| workspace.packages[*it].manifest.scripts.contains_key(name));
    let is_kept_task = |id: &str| id.split_once('#').is_none_or(|(package, _)| is_kept(package));
    let mut config = whole.clone();
    for (key, task) in config.get_mut("tasks").and_then(Value::as_object_mut).into_iter().flatten() {
        let leads_anywhere = |id: &str| {
            let name = id.trim_start_matches('^');
            is_kept_task(id)
                && (id.contains('#') || has_script(name) || (id != key && whole["tasks"].get(name).is_some()))
        };
        for list in ["dependsOn", "runtimeDependsOn", "with"] {
            if let Some(Value::Array(ids)) = task.get_mut(list) {
                ids.retain(|id| id.as_str().is_some_and(leads_anywhere));
            }
        }
    }
    if let Some(Value::Object(tasks)) = config.get_mut("tasks") {
        tasks.retain(|id, _| is_kept_task(id));
    }
    if let Some(Value::Object(edges)) = config.get_mut("implicitDependencies") {
        edges.retain(|name, _| is_kept(name));
        edges
            .values_mut()
            .filter_map(Value::as_array_mut)
            .for_each(|names| names.retain(|it| it.as_str().is_some_and(is_kept)));
    }
    (config != whole).then(|| format!("{config:#}\n"))
}
