//! Works out which tasks wait for which, from the packages' edges and the config.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use petgraph::algo::{has_path_connecting, toposort};
use rage_cache::Hasher;
use rage_workspace::{Package, ROOT_PACKAGE, TaskConfig, Workspace};

use crate::{
    Error, Request, Stdin, Task,
    cycles::{Edge, Edges, Firmness, Node, break_cycles, cycle_through},
    launch,
    name::Purpose,
    nx,
};

pub struct Builder<'a> {
    workspace: &'a Workspace,
    request: Request<'a>,
    /// The Nx configuration that the request's arguments ask for. It holds for dependencies too.
    configuration: Option<String>,
    /// The request's other arguments.
    arguments: Vec<String>,
    by_name: HashMap<&'a str, usize>,
    /// With `--only`, the nodes outside which no edge leads.
    bounds: Option<BTreeSet<Node<'a>>>,
    edges: Edges<'a>,
    /// What the user should know about the graph.
    pub notes: BTreeSet<String>,
}

impl<'a> Builder<'a> {
    pub fn new(workspace: &'a Workspace, request: Request<'a>) -> Self {
        let named = workspace.packages.iter().enumerate().map(|(index, package)| (package.name.as_str(), index));
        let root_names = [Some(ROOT_PACKAGE), workspace.packages[0].manifest.name.as_deref()];
        let projects = workspace.packages.iter().enumerate();
        let in_nx = projects.filter_map(|(index, package)| Some((package.nx.as_ref()?.name.as_str(), index)));
        let by_name = root_names.into_iter().flatten().map(|name| (name, 0)).chain(in_nx).chain(named).collect();
        let (configuration, arguments) = nx::split_configuration(workspace, request.arguments);
        Self {
            workspace,
            request,
            configuration,
            arguments,
            by_name,
            bounds: None,
            edges: Edges::default(),
            notes: BTreeSet::new(),
        }
    }

    fn package(&self, index: usize) -> &'a Package {
        &self.workspace.packages[index]
    }

    fn has_script(&self, (package, name): Node) -> bool {
        self.package(package).manifest.scripts.contains_key(name)
    }

    fn label(&self, (package, script): Node) -> String {
        format!("{}#{script}", self.package(package).name)
    }

    /// The most specific list that the config has for a node.
    fn list(&self, node: Node, field: fn(&'a TaskConfig) -> &'a Option<Vec<String>>) -> Option<&'a Vec<String>> {
        let tasks = &self.workspace.config.tasks;
        (!tasks.is_empty()).then_some(())?;
        [&self.label(node), node.1, "*"].iter().find_map(|key| field(tasks.get(*key)?).as_ref())
    }

    /// A script in each of a package's dependencies.
    fn upstream(&self, package: usize, name: &'a str, most: Firmness) -> Vec<(Node<'a>, Firmness)> {
        let Package { dependencies, weak_dependencies, .. } = self.package(package);
        let firmness = |to| if weak_dependencies.contains(to) { Firmness::Development } else { most };
        dependencies.iter().map(|to| ((*to, name), firmness(to))).collect()
    }

    fn resolve(&self, package: usize, list: Option<&'a Vec<String>>) -> Vec<(Node<'a>, Firmness)> {
        let resolve = |written: &'a String| match (written.strip_prefix('^'), written.split_once('#')) {
            (Some(name), _) => self.upstream(package, name, Firmness::Firm),
            (_, Some((other, name))) if self.by_name.contains_key(other) => {
                vec![((self.by_name[other], name), Firmness::Firm)]
            }
            _ => vec![((package, written.as_str()), Firmness::Firm)],
        };
        list.into_iter().flatten().flat_map(resolve).collect()
    }

    /// What a node waits for if the config does not say.
    fn default_needs(&self, node @ (package, script): Node<'a>) -> Vec<(Node<'a>, Firmness)> {
        let namesakes = || self.upstream(package, script, Firmness::Habit);
        match Purpose::of(script) {
            Purpose::Check if self.has_script(node) => self.upstream(package, "build", Firmness::Firm),
            Purpose::CheckOrBuild if self.has_script(node) => {
                [self.upstream(package, "build", Firmness::Habit), namesakes()].concat()
            }
            Purpose::Build => self.upstream(package, script, Firmness::Firm),
            Purpose::Check | Purpose::CheckOrBuild | Purpose::Other => namesakes(),
        }
    }

    /// What a node waits for.
    fn needs(&self, node @ (package, _): Node<'a>) -> Vec<(Node<'a>, Edge)> {
        let runtime = self.resolve(package, self.list(node, |task| &task.runtime_depends_on));
        let ordinary = match self.list(node, |task| &task.depends_on) {
            written @ Some(_) => self.resolve(package, written),
            None => self.default_needs(node),
        };
        let is_within_bounds = |need: &Node| self.bounds.as_ref().is_none_or(|bounds| bounds.contains(need));
        let all = ordinary.iter().chain(&runtime).filter(|(need, _)| *need != node && is_within_bounds(need));
        let feeds = |need: &Node| !runtime.iter().any(|(other, _)| other == need);
        all.map(|(need, firmness)| (*need, Edge { firmness: *firmness, feeds: feeds(need) })).collect()
    }

    /// Looks through packages that lack the script to those behind them. `passed` gets the ones looked through.
    fn real_needs(&self, node: Node<'a>, passed: &mut Vec<Node<'a>>) -> Vec<(Node<'a>, Edge)> {
        let mut pending = self.needs(node);
        let mut seen = HashSet::default();
        let mut real = Vec::new();
        while let Some((need, edge)) = pending.pop() {
            if !seen.insert((need, edge)) || need == node {
                continue;
            }
            if self.has_script(need) {
                real.push((need, edge));
            } else {
                passed.push(need);
                pending.extend(self.needs(need).into_iter().map(|(next, further)| (next, edge.then(further))));
            }
        }
        real.sort_unstable();
        real
    }

    /// Adds the requested nodes and all that comes with them. Gives each node's companions.
    fn add_nodes(&mut self, requested: &BTreeSet<Node<'a>>) -> HashMap<Node<'a>, Vec<Node<'a>>> {
        let mut pending: Vec<Node> = requested.iter().rev().copied().collect();
        let mut companions = HashMap::default();
        while let Some(node) = pending.pop() {
            if companions.contains_key(&node) {
                continue;
            }
            let mut owners = vec![node];
            let needs = self.real_needs(node, &mut owners);
            pending.extend(needs.iter().map(|(need, _)| *need));
            if self.has_script(node) {
                self.edges.add_node(node);
                for (need, edge) in needs {
                    let joined = self.edges.edge_weight(need, node).map_or(edge, |known| known.or(edge));
                    self.edges.add_edge(need, node, joined);
                }
            }
            let with = owners.into_iter().flat_map(|it| self.resolve(it.0, self.list(it, |task| &task.with)));
            let mut with: Vec<Node> = with.map(|(other, _)| other).collect();
            let behind =
                with.iter().filter(|it| !self.has_script(**it)).flat_map(|it| self.real_needs(*it, &mut Vec::new()));
            with.extend(behind.map(|(need, _)| need).collect::<Vec<_>>());
            pending.extend(&with);
            companions.insert(node, with);
        }
        companions
    }

    pub fn build(&mut self, requested: &BTreeSet<Node<'a>>) -> Result<Vec<Task>, Error> {
        self.bounds = self.request.only.then(|| requested.clone());
        let companions = self.add_nodes(requested);
        let mut stand_ins = HashMap::<Node, Vec<usize>>::default();
        for node in requested.iter().filter(|node| !self.has_script(**node)) {
            let needs = self.real_needs(*node, &mut Vec::new()).into_iter().map(|(need, _)| need);
            for other in needs.chain(companions[node].iter().copied()) {
                stand_ins.entry(other).or_default().push(node.0);
            }
        }
        if toposort(&self.edges, None).is_err() {
            self.break_cycles();
        }
        self.put_checks_after_builds();
        let order = toposort(&self.edges, None).map_err(|cycle| {
            Error::Cycle(cycle_through(&self.edges, cycle.node_id()).into_iter().map(|it| self.label(it)).collect())
        })?;
        let position: HashMap<Node, usize> = order.iter().enumerate().map(|(index, node)| (*node, index)).collect();
        let mut tasks = Vec::with_capacity(order.len());
        for node in order {
            let is_requested = requested.contains(&node);
            let task = self.task(node, if is_requested { self.arguments.clone() } else { Vec::new() });
            let needs = || self.edges.edges_directed(node, petgraph::Incoming);
            tasks.push(Task {
                needs: needs().map(|(need, ..)| position[&need]).collect(),
                runtime_needs: needs().filter(|(.., edge)| !edge.feeds).map(|(need, ..)| position[&need]).collect(),
                companions: companions[&node].iter().filter_map(|other| position.get(other).copied()).collect(),
                requested: is_requested || stand_ins.contains_key(&node),
                is_named: is_requested,
                stands_in_for: stand_ins.remove(&node).unwrap_or_default(),
                ..task
            });
        }
        Ok(tasks)
    }

    fn break_cycles(&mut self) {
        if let [(need, node), rest @ ..] = &break_cycles(&mut self.edges)[..] {
            let more = if rest.is_empty() { String::new() } else { format!(", nor {} more like it", rest.len()) };
            let (node, need) = (self.label(*node), self.label(*need));
            self.notes
                .insert(format!("packages depend on each other in a cycle, so {node} does not wait for {need}{more}"));
        }
    }

    /// A check may read what its own package builds, and one at the root what any package builds. So where both are in
    /// the run, the check goes second, unless the config says what it depends on.
    fn put_checks_after_builds(&mut self) {
        let is_check =
            |name: &str| matches!(Purpose::of(name), Purpose::Check | Purpose::CheckOrBuild) || name.contains("check");
        let checks: Vec<Node> = self.edges.nodes().filter(|(_, name)| is_check(name)).collect();
        for check @ (package, _) in checks {
            let is_default = self.list(check, |task| &task.depends_on).is_none();
            let mut builds = Vec::from_iter(is_default.then_some((package, "build")));
            let own_settings = self.workspace.config.tasks.get(&self.label(check));
            if package == 0 && own_settings.is_none_or(|task| task.depends_on.is_none()) {
                builds.extend(self.edges.nodes().filter(|node| node.0 != 0 && self.is_finite_build(*node)));
            }
            for build in builds {
                let is_free = self.edges.contains_node(build) && !self.edges.contains_edge(build, check);
                if is_free && !has_path_connecting(&self.edges, check, build, None) {
                    self.edges.add_edge(build, check, Edge { firmness: Firmness::Habit, feeds: false });
                }
            }
        }
    }

    /// Whether a node is a build that ends by itself, which `build:watch` does not.
    fn is_finite_build(&self, node @ (_, script): Node) -> bool {
        let keys = [&self.label(node), script, "*"];
        let persistent = keys.iter().find_map(|key| self.workspace.config.tasks.get(*key)?.persistent);
        Purpose::of(script) == Purpose::Build && !persistent.unwrap_or(script.contains("watch"))
    }

    pub fn task(&mut self, node @ (index, script): Node, arguments: Vec<String>) -> Task {
        let package = self.package(index);
        let target = package.nx.as_ref().and_then(|project| project.targets.get(script));
        let (nx_configuration, flag) =
            target.map(|it| nx::configuration_of(it, self.configuration.as_ref())).unwrap_or_default();
        let arguments = &Vec::from_iter(flag.into_iter().chain(arguments))[..];
        let label = self.label(node);
        let steps = launch::steps(self.workspace, package, script, arguments, &mut self.notes);
        let mut settings = self.workspace.config.task(&package.name, script);
        if nx::is_run_by_nx(package, script, &steps) {
            settings = settings.or(nx::settings_to_start_nx());
        }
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
            settings,
            needs: Vec::new(),
            runtime_needs: Vec::new(),
            companions: Vec::new(),
            stands_in_for: Vec::new(),
            requested: false,
            is_named: false,
            steps,
            nx_configuration,
            stdin: Stdin::Empty,
        }
    }
}
