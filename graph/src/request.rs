//! From the names that were typed to the scripts that they mean.

use std::collections::BTreeSet;

use rage_script::{Command, Script};
use rage_workspace::{Config, ROOT_PACKAGE, Scope, Workspace, nearest};

use crate::{Error, Task, name::TaskName};

/// What to make a graph of.
#[derive(Clone, Copy, Default)]
pub struct Request<'a> {
    /// Scripts, or `package#script` ids.
    pub names: &'a [String],
    /// The packages in which a bare script runs. `None` is every package.
    pub scope: Option<&'a Scope>,
    /// What the named scripts are given.
    pub arguments: &'a [String],
    /// Leave out the tasks that were not named.
    pub only: bool,
}

impl Request<'_> {
    /// The packages that count as selected and affected, whatever the filters and the changes are.
    ///
    /// To Turborepo, `web#build` selects `web` in that way, so it does so in a workspace that goes by `turbo.json`.
    pub fn pinned_packages(&self, workspace: &Workspace) -> BTreeSet<usize> {
        let names = self.names.iter().filter(|_| workspace.goes_by_turbo()).map(|it| TaskName::parse(workspace, it));
        names.filter_map(|name| if let TaskName::Id { package, .. } = name { Some(package) } else { None }).collect()
    }
}

/// Whether the root's script does nothing but start a runner, which would run the same tasks.
fn only_starts_runner(text: &str) -> bool {
    Script::parse(text).single().and_then(Command::program).is_some_and(|name| matches!(name, "rage" | "turbo" | "nx"))
}

/// One name that was typed, with the packages in which it is meant.
#[derive(Clone, Debug)]
pub struct Asked {
    /// As it was typed.
    pub typed: String,
    pub(crate) name: TaskName,
    /// Some may lack the script. The name then stands for the tasks that it depends on there.
    pub packages: Vec<usize>,
    /// Whether the config turns the task off in a selected package.
    is_turned_off: bool,
}

/// Why a plan has no task of a name that was typed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortfall {
    /// No selected package has such a script, and the plan has the tasks that the config says it depends on.
    OnlyDependencies,
    /// The config turns the task off in the selected packages that have it.
    TurnedOff,
    /// No package that has the task is selected.
    NotSelected,
}

impl Asked {
    pub(crate) fn resolve(
        workspace: &Workspace,
        typed: &str,
        scope: Option<&Scope>,
        notes: &mut BTreeSet<String>,
    ) -> Result<Self, Error> {
        let name = TaskName::parse(workspace, typed);
        let packages = match &name {
            TaskName::Id { package, script } => has_task(workspace, *package, script).then(|| vec![*package]),
            TaskName::Script(script) => selected_packages(workspace, script, scope, notes),
        };
        let unknown = || Error::UnknownTask { name: typed.to_owned(), hint: suggest(workspace, typed) };
        let is_on = |package: &usize| {
            matches!(name, TaskName::Id { .. })
                || *package == 0
                || workspace.config.is_enabled(&workspace.packages[*package].name, typed)
        };
        let (packages, turned_off): (Vec<_>, Vec<_>) = packages.ok_or_else(unknown)?.into_iter().partition(is_on);
        let is_turned_off = turned_off.into_iter().any(|package| has_script(workspace, package, typed));
        Ok(Self { typed: typed.to_owned(), name, packages, is_turned_off })
    }

    /// `None` if the finished plan has a task of this name.
    pub fn shortfall(&self, plan: &[Task]) -> Option<Shortfall> {
        let is_meant = |package: &usize| self.packages.contains(package);
        if plan.iter().any(|task| task.script == self.name.script() && is_meant(&task.package)) {
            None
        } else if plan.iter().any(|task| task.stands_in_for.iter().any(is_meant)) {
            Some(Shortfall::OnlyDependencies)
        } else if self.is_turned_off && self.packages.is_empty() {
            Some(Shortfall::TurnedOff)
        } else {
            Some(Shortfall::NotSelected)
        }
    }
}

fn has_script(workspace: &Workspace, package: usize, script: &str) -> bool {
    workspace.packages[package].manifest.scripts.contains_key(script)
}

/// Whether a package has the script, or the config gives that name other tasks to depend on there.
fn has_task(workspace: &Workspace, package: usize, script: &str) -> bool {
    let groups = |key: &str| {
        let task = workspace.config.tasks.get(key);
        // A task that is turned off and waits for nothing only holds the place of one that other packages have.
        task.is_some_and(|task| {
            task.depends_on.as_ref().is_some_and(|it| !it.is_empty() || task.enabled != Some(false))
        })
    };
    // A key with `#` is about one package, and is never the name of a task in each.
    has_script(workspace, package, script)
        || (!script.contains('#') && groups(script))
        || groups(&format!("{}#{script}", workspace.packages[package].name))
}

/// The packages in the scope that a bare name is meant for. `None` if no package at all has such a task.
fn selected_packages(
    workspace: &Workspace,
    script: &str,
    scope: Option<&Scope>,
    notes: &mut BTreeSet<String>,
) -> Option<Vec<usize>> {
    let mut packages: Vec<usize> =
        (1..workspace.packages.len()).filter(|package| has_task(workspace, *package, script)).collect();
    let root_id = format!("{ROOT_PACKAGE}#{script}");
    // The root's script of the same name usually runs the others, so it counts only if alone, chosen or configured.
    let root_script = workspace.packages[0].manifest.scripts.get(script);
    let does_own_work = root_script.is_some_and(|text| !only_starts_runner(text));
    let is_alone = !packages.iter().any(|package| has_script(workspace, *package, script))
        && (packages.is_empty() || does_own_work);
    let is_chosen = scope.is_some_and(|scope| scope.packages.contains(&0));
    let is_configured = workspace.config.tasks.contains_key(&root_id);
    if (has_task(workspace, 0, script) && (is_alone || is_configured)) || (is_chosen && root_script.is_some()) {
        packages.push(0);
    } else if scope.is_none() && does_own_work {
        notes.insert(format!("the root's own `{script}` is left out; `rage run {root_id}` runs it"));
    }
    if packages.is_empty() {
        return None;
    }
    if let Some(scope) = scope {
        packages.retain(|it| scope.packages.contains(it) || (*it == 0 && scope.touches_root && is_configured));
    }
    Some(packages)
}

fn suggest(workspace: &Workspace, name: &str) -> String {
    if let Some(ambiguity) = name.split_once('#').and_then(|(package, _)| workspace.ambiguity(package)) {
        return ambiguity;
    }
    let mut known = BTreeSet::new();
    for package in &workspace.packages {
        let prefix = if name.contains('#') { format!("{}#", package.name) } else { String::new() };
        known.extend(package.manifest.scripts.keys().map(|script| format!("{prefix}{script}")));
    }
    match nearest(name, known.iter().map(String::as_str)) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None if known.is_empty() => "no package.json here has any scripts".to_owned(),
        None => format!("there are: {}", known.into_iter().take(20).collect::<Vec<_>>().join(", ")),
    }
}

/// Rejects names in the config that lead nowhere, because a misspelt dependency would silently order nothing.
pub fn check_config(workspace: &Workspace) -> Result<(), Error> {
    let blame =
        |word: &str, cause: String| Err(rage_workspace::blame(&workspace.root.join(Config::FILE), word, cause).into());
    let implicit = workspace.config.implicit_dependencies.iter().flat_map(|(from, to)| to.iter().chain([from]));
    // What comes from another runner has been checked already, and may be very long.
    let is_typed = |key: &String| workspace.borrowed.as_ref().is_none_or(|it| it.overriding_keys.contains(key));
    let typed = || workspace.config.tasks.iter().filter(|(key, _)| is_typed(key));
    let of_tasks = typed().filter_map(|(key, _)| Some((key, key.split_once('#')?.0)));
    for (word, package) in of_tasks.chain(implicit.map(|name| (name, name.trim_start_matches('!')))) {
        if workspace.package_named(package).is_none() {
            let meant = nearest(package, workspace.packages.iter().map(|package| package.name.as_str()));
            let hint = meant.map(|meant| format!("; did you mean `{meant}`?")).unwrap_or_default();
            return blame(
                word,
                workspace.ambiguity(package).unwrap_or(format!("there is no package named `{package}`{hint}")),
            );
        }
    }
    for (key, settings) in typed() {
        for written in
            [&settings.depends_on, &settings.runtime_depends_on, &settings.with].into_iter().flatten().flatten()
        {
            if !workspace.may_depend_on(&workspace.config, key, written) {
                let hint = suggest(workspace, written.strip_prefix('^').unwrap_or(written));
                return blame(
                    written,
                    format!("`{key}` depends on `{written}`, but no package has that script; {hint}"),
                );
            }
        }
    }
    Ok(())
}
