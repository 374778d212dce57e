//! From the names that were typed to the scripts that they mean.

use std::collections::BTreeSet;

use rage_script::{Command, Script};
use rage_workspace::{Config, ROOT_PACKAGE, Scope, Workspace, nearest};

use crate::{Error, cycles::Node};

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

/// Whether the root's script does nothing but start a runner, which would run the same tasks.
fn only_starts_runner(text: &str) -> bool {
    Script::parse(text).single().and_then(Command::program).is_some_and(|name| matches!(name, "rage" | "turbo" | "nx"))
}

impl<'a> Request<'a> {
    /// The tasks that one name stands for. One without a script stands for those that it depends on.
    pub(crate) fn nodes(
        &self,
        workspace: &Workspace,
        name: &'a str,
        notes: &mut BTreeSet<String>,
    ) -> Result<Vec<Node<'a>>, Error> {
        let config = &workspace.config;
        let has_script = |package: usize, name: &str| workspace.packages[package].manifest.scripts.contains_key(name);
        let exists = |package: usize, name: &str| {
            let is_grouping = |key: &str| config.tasks.get(key).is_some_and(|task| task.depends_on.is_some());
            has_script(package, name)
                || is_grouping(name)
                || is_grouping(&format!("{}#{name}", workspace.packages[package].name))
        };
        let mut packages: Vec<usize> = (1..workspace.packages.len()).filter(|package| exists(*package, name)).collect();
        let root_id = format!("{ROOT_PACKAGE}#{name}");
        // The root's script of the same name usually runs the others, so it counts only if alone, chosen or configured.
        let root_script = workspace.packages[0].manifest.scripts.get(name);
        let is_alone = !packages.iter().any(|package| has_script(*package, name))
            && (packages.is_empty() || root_script.is_some_and(|text| !only_starts_runner(text)));
        let is_chosen = self.scope.is_some_and(|scope| scope.packages.contains(&0));
        let is_configured = config.tasks.contains_key(&root_id);
        if (exists(0, name) && (is_alone || is_configured)) || (is_chosen && root_script.is_some()) {
            packages.push(0);
        } else if self.scope.is_none() && root_script.is_some_and(|text| !only_starts_runner(text)) {
            notes.insert(format!("the root's own `{name}` is left out; `rage run {root_id}` runs it"));
        }
        if !packages.is_empty() {
            let is_in = |scope: &Scope, package: &usize| {
                scope.packages.contains(package) || (*package == 0 && scope.touches_root && is_configured)
            };
            packages.retain(|package| self.scope.is_none_or(|scope| is_in(scope, package)));
            packages.retain(|package| *package == 0 || config.is_enabled(&workspace.packages[*package].name, name));
            return Ok(packages.into_iter().map(|package| (package, name)).collect());
        }
        let by_id =
            name.split_once('#').and_then(|(package, script)| Some((workspace.package_named(package)?, script)));
        match by_id.filter(|(package, script)| exists(*package, script)) {
            Some(node) => Ok(vec![node]),
            None => Err(Error::UnknownTask { name: name.to_owned(), hint: suggest(workspace, name) }),
        }
    }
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
    let of_tasks = workspace.config.tasks.keys().filter_map(|key| Some((key, key.split_once('#')?.0)));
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
    for (key, settings) in &workspace.config.tasks {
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
