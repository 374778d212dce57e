//! Works out which tasks wait for which, from the packages' edges and the config.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use petgraph::{
    algo::{has_path_connecting, toposort},
    graphmap::DiGraphMap,
};
use rage_cache::Hasher;
use rage_workspace::{Config, Package, ROOT_PACKAGE, TaskConfig, Workspace, nearest};

use crate::{Error, Stdin, Step, Task};

/// Whether a script checks code. Such a script waits for the `build` of its dependencies, not for their checks.
fn is_check(script: &str) -> bool {
    matches!(script.split(':').next(), Some("test" | "typecheck" | "lint"))
}

/// A script's name in a package, which may not have such a script.
pub type Node<'a> = (usize, &'a str);

pub struct Builder<'a> {
    workspace: &'a Workspace,
    by_name: HashMap<&'a str, usize>,
    /// From a task to one that waits for it. True if only at run time.
    edges: DiGraphMap<Node<'a>, bool, foldhash::fast::RandomState>,
}

impl<'a> Builder<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        let named = workspace.packages.iter().enumerate().map(|(index, package)| (package.name.as_str(), index));
        let root_names = [Some(ROOT_PACKAGE), workspace.packages[0].manifest.name.as_deref()];
        let by_name = root_names.into_iter().flatten().map(|name| (name, 0)).chain(named).collect();
        Self { workspace, by_name, edges: DiGraphMap::default() }
    }

    fn package(&self, index: usize) -> &'a Package {
        &self.workspace.packages[index]
    }

    fn script(&self, package: usize, name: &str) -> Option<Node<'a>> {
        self.package(package).manifest.scripts.get_key_value(name).map(|(name, _)| (package, name.as_str()))
    }

    fn label(&self, (package, script): Node) -> String {
        format!("{}#{script}", self.package(package).name)
    }

    fn by_id(&self, id: &str) -> Option<Node<'a>> {
        let (package, script) = id.split_once('#')?;
        self.script(*self.by_name.get(package)?, script)
    }

    pub fn request(&self, name: &str, scope: Option<&BTreeSet<usize>>) -> Result<Vec<Node<'a>>, Error> {
        let members = 1..self.workspace.packages.len();
        let mut everywhere: Vec<Node> = members.filter_map(|package| self.script(package, name)).collect();
        // The root's script of the same name usually runs the others, so it counts only if alone, chosen or configured.
        let is_configured = self.workspace.config.tasks.contains_key(&format!("{ROOT_PACKAGE}#{name}"));
        if everywhere.is_empty() || is_configured || scope.is_some_and(|scope| scope.contains(&0)) {
            everywhere.extend(self.script(0, name));
        }
        if !everywhere.is_empty() {
            everywhere.retain(|(package, _)| scope.is_none_or(|scope| scope.contains(package)));
            return Ok(everywhere);
        }
        self.by_id(name)
            .map(|node| vec![node])
            .ok_or_else(|| Error::UnknownTask { name: name.to_owned(), hint: self.suggest(name) })
    }

    fn suggest(&self, name: &str) -> String {
        let scripts = self
            .workspace
            .packages
            .iter()
            .flat_map(|package| package.manifest.scripts.keys().map(move |script| (package, script)));
        let known: BTreeSet<String> = scripts
            .map(
                |(package, script)| {
                    if name.contains('#') { format!("{}#{script}", package.name) } else { script.clone() }
                },
            )
            .collect();
        match nearest(name, known.iter().map(String::as_str)) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None if known.is_empty() => "no package.json here has any scripts".to_owned(),
            None => format!("there are: {}", known.into_iter().take(20).collect::<Vec<_>>().join(", ")),
        }
    }

    /// Rejects names in the config that lead nowhere, because a misspelt dependency would silently order nothing.
    pub fn check_config(&self) -> Result<(), Error> {
        let file = || self.workspace.root.join(Config::FILE);
        for (key, settings) in &self.workspace.config.tasks {
            if let Some((package, _)) = key.split_once('#').filter(|(package, _)| !self.by_name.contains_key(package)) {
                let hint =
                    nearest(package, self.by_name.keys().copied()).map(|meant| format!("; did you mean `{meant}`?"));
                let cause = format!("there is no package named `{package}`{}", hint.unwrap_or_default());
                return Err(rage_workspace::blame(&file(), key, cause).into());
            }
            for written in settings.depends_on.iter().chain(&settings.runtime_depends_on).flatten() {
                let name = written.strip_prefix('^').unwrap_or(written);
                if !self.workspace.may_depend_on(&self.workspace.config, key, written) {
                    let cause = format!(
                        "`{key}` depends on `{written}`, but no package has that script; {}",
                        self.suggest(name)
                    );
                    return Err(rage_workspace::blame(&file(), written, cause).into());
                }
            }
        }
        Ok(())
    }

    /// What a node waits for, each with whether that is only at run time.
    fn needs(&self, node @ (package, script): Node<'a>) -> Vec<(Node<'a>, bool)> {
        let config = &self.workspace.config;
        let keys = [&self.label(node), script, "*"];
        let list = |field: fn(&'a TaskConfig) -> &'a Option<Vec<String>>| {
            keys.iter().find_map(|key| field(config.tasks.get(*key)?).as_ref())
        };
        let upstream =
            |name: &'a str| self.package(package).dependencies.iter().map(move |dependency| (*dependency, name));
        let resolve = |written: &'a String| match (written.strip_prefix('^'), written.split_once('#')) {
            (Some(name), _) => upstream(name).collect(),
            (_, Some((package, name))) if self.by_name.contains_key(package) => vec![(self.by_name[package], name)],
            _ => vec![(package, written.as_str())],
        };
        let runtime: Vec<Node> =
            list(|task| &task.runtime_depends_on).into_iter().flatten().flat_map(resolve).collect();
        let ordinary: Vec<Node> = match list(|task| &task.depends_on) {
            Some(written) => written.iter().flat_map(resolve).collect(),
            None if self.script(package, script).is_none() => upstream(script).collect(),
            None if is_check(script) => upstream("build").collect(),
            None => upstream(script).collect(),
        };
        let all = ordinary.iter().chain(&runtime).filter(|need| **need != node);
        all.map(|need| (*need, runtime.contains(need))).collect()
    }

    pub fn build(&mut self, requested: &BTreeSet<Node<'a>>, arguments: &[String]) -> Result<Vec<Task>, Error> {
        let mut pending: Vec<Node> = requested.iter().rev().copied().collect();
        let mut visited = HashSet::default();
        while let Some(node) = pending.pop() {
            if visited.insert(node) {
                self.edges.add_node(node);
                for (need, runtime) in self.real_needs(node) {
                    self.edges.add_edge(need, node, runtime);
                    pending.push(need);
                }
            }
        }
        self.put_checks_after_builds();
        let order = toposort(&self.edges, None).map_err(|cycle| Error::Cycle(self.cycle_through(cycle.node_id())))?;
        let position: HashMap<Node, usize> = order.iter().enumerate().map(|(index, node)| (*node, index)).collect();
        let tasks = order.iter().map(|node| {
            let needs = || self.edges.edges_directed(*node, petgraph::Incoming);
            let is_requested = requested.contains(node);
            Task {
                needs: needs().map(|(need, ..)| position[&need]).collect(),
                runtime_needs: needs().filter(|(.., runtime)| **runtime).map(|(need, ..)| position[&need]).collect(),
                requested: is_requested,
                ..self.task(*node, if is_requested { arguments } else { &[] })
            }
        });
        Ok(tasks.collect())
    }

    /// A check may read what its own package builds, so where both run, they do not run at once.
    fn put_checks_after_builds(&mut self) {
        let checks: Vec<Node> =
            self.edges.nodes().filter(|(_, name)| is_check(name) || name.contains("check")).collect();
        for check @ (package, script) in checks {
            let Some(build) = self.script(package, "build").filter(|it| self.edges.contains_node(*it)) else {
                continue;
            };
            let is_default = self.workspace.config.task(&self.package(package).name, script).depends_on.is_none();
            if is_default && !has_path_connecting(&self.edges, check, build, None) {
                self.edges.add_edge(build, check, true);
            }
        }
    }

    /// Looks through packages that lack the script to those behind them.
    fn real_needs(&self, node: Node<'a>) -> Vec<(Node<'a>, bool)> {
        let mut pending = self.needs(node);
        let mut seen = HashSet::default();
        let mut real = Vec::new();
        while let Some((need, runtime)) = pending.pop() {
            if !seen.insert((need, runtime)) || need == node {
                continue;
            }
            match self.script(need.0, need.1) {
                Some(need) => real.push((need, runtime)),
                None => pending.extend(self.needs(need).into_iter().map(|(next, later)| (next, runtime || later))),
            }
        }
        // Of two ways to one task, the ordinary one is added last and so counts.
        real.sort_by_key(|(need, runtime)| (*need, !runtime));
        real
    }

    fn cycle_through(&self, start: Node<'a>) -> Vec<String> {
        let components = petgraph::algo::tarjan_scc(&self.edges);
        let cycles = components.iter().filter(|nodes| nodes.len() > 1);
        let members = cycles.min_by_key(|nodes| !nodes.contains(&start)).cloned().unwrap_or_default();
        let mut path: Vec<Node> = members.iter().min().copied().into_iter().collect();
        while let Some(next) = path
            .last()
            .and_then(|last| self.edges.neighbors_directed(*last, petgraph::Incoming).find(|it| members.contains(it)))
        {
            let repeat = path.iter().position(|node| *node == next);
            path.push(next);
            if let Some(first) = repeat {
                return path[first..].iter().map(|node| self.label(*node)).collect();
            }
        }
        vec![self.label(start)]
    }

    pub fn task(&self, node @ (index, script): Node, arguments: &[String]) -> Task {
        let package = self.package(index);
        let mut events = vec![script.to_owned()];
        if self.workspace.manager.runs_pre_and_post() {
            events = vec![format!("pre{script}"), script.to_owned(), format!("post{script}")];
        }
        let steps = events.into_iter().filter_map(|event| {
            let mut text = package.manifest.scripts.get(&event)?.clone();
            if event == script && !arguments.is_empty() {
                text = format!("{text} {}", shell_words::join(arguments));
            }
            Some(Step::Script { event, text })
        });
        let label = self.label(node);
        Task {
            id: match arguments {
                [] => label.clone(),
                _ => format!(
                    "{label} {}",
                    Hasher::new("arguments").field(1, shell_words::join(arguments)).finish().short()
                ),
            },
            label,
            package: index,
            script: script.to_owned(),
            dir: rage_cache::child(b"", package.dir.as_bytes()),
            settings: self.workspace.config.task(&package.name, script),
            needs: Vec::new(),
            runtime_needs: Vec::new(),
            requested: false,
            steps: steps.collect(),
            stdin: Stdin::Empty,
        }
    }
}
