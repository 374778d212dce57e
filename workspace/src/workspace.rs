//! A workspace's packages, and the questions that are asked of them.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use crate::{Config, ManagerSettings, Manifest, NX_FILE, NxProject, NxState, PackageManager};

/// How a task id names the package at the root of a workspace.
pub const ROOT_PACKAGE: &str = "//";

/// A monorepo, or a lone package.
#[derive(Debug)]
pub struct Workspace {
    /// Absolute, with no links.
    pub root: PathBuf,
    /// The root package first, and then the others in order of folder.
    pub packages: Vec<Package>,
    /// What installs its dependencies.
    pub manager: PackageManager,
    /// How that is set up.
    pub settings: ManagerSettings,
    /// What the user should know about how it was read.
    pub notes: Vec<String>,
    /// Its `rage.json`, or else what its `turbo.json` says, or else the defaults.
    pub config: Config,
    /// Set if the config is another runner's.
    pub borrowed: Option<Borrowed>,
    /// Whether Nx has been asked for its projects.
    pub nx: NxState,
}

/// A folder with a `package.json`, or one of Nx's projects.
#[derive(Debug)]
pub struct Package {
    /// From its manifest. Its folder, if that gives none or another package has the same.
    pub name: String,
    /// Relative to the workspace's root, and empty for the root itself.
    pub dir: String,
    /// Its `package.json`.
    pub manifest: Manifest,
    /// The workspace packages that it depends on, as indices into [`Workspace::packages`].
    pub dependencies: Vec<usize>,
    /// Those of them that it lists only as dev or peer dependencies. A cycle is broken at such an edge.
    pub weak_dependencies: Vec<usize>,
    /// The dependencies in its manifest that an install links to workspace packages, whatever the config says.
    pub links: Vec<Link>,
    /// The scripts that come from the config, and that the package manager does not know.
    pub commands: BTreeSet<String>,
    /// Set if the workspace goes by Nx, and this is one of its projects.
    pub nx: Option<NxProject>,
}

/// A dependency that is a package of the workspace.
#[derive(Debug)]
pub struct Link {
    /// Its name in the manifest.
    pub name: String,
    /// An index into [`Workspace::packages`].
    pub to: usize,
    /// Whether this is its entry in `devDependencies`. It may have others.
    pub is_dev: bool,
}

impl Package {
    pub(crate) fn new(name: String, dir: String, manifest: Manifest) -> Self {
        Self {
            name,
            dir,
            manifest,
            dependencies: Vec::new(),
            weak_dependencies: Vec::new(),
            links: Vec::new(),
            commands: BTreeSet::new(),
            nx: None,
        }
    }
}

/// Where a workspace's settings came from, if not from `rage.json`.
#[derive(Debug, Default)]
pub struct Borrowed {
    /// The other runner's file.
    pub file: &'static str,
    /// The file that `--root-turbo-json` put in its place.
    pub replacement: Option<PathBuf>,
    /// Its keys that rage has no use for.
    pub ignored: BTreeSet<String>,
    /// Sentences about its dependencies that name nothing.
    pub mistakes: Vec<String>,
    /// The tasks that it has and that rage cannot run, as `package#task`, each with the reason.
    pub unrunnable: Vec<(String, String)>,
    /// Whether it has plugins that add tasks, and those could not be asked.
    pub lacks_targets: bool,
    /// The keys of `tasks` in a `rage.json` that extends it.
    pub overriding_keys: BTreeSet<String>,
    /// Globs of the root's files that it says every task depends on.
    pub global_files: Vec<String>,
    /// What it says of the remote cache.
    pub remote: TurboRemote,
}

/// `remoteCache` in `turbo.json`, or what `turbo login` and `turbo link` saved.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an object")]
#[allow(missing_docs)]
pub struct TurboRemote {
    pub enabled: Option<bool>,
    pub signature: Option<bool>,
    #[serde(alias = "apiurl", alias = "ApiUrl")]
    pub api_url: Option<String>,
    #[serde(alias = "teamid", alias = "TeamId")]
    pub team_id: Option<String>,
    #[serde(alias = "teamslug", alias = "TeamSlug")]
    pub team_slug: Option<String>,
    /// In seconds.
    pub timeout: Option<u64>,
}

impl Workspace {
    /// Takes a config, with the scripts and edges that it adds to packages.
    pub(crate) fn configure(&mut self, config: Config) {
        for (key, command) in config.tasks.iter().filter_map(|(key, task)| Some((key, task.command.as_ref()?))) {
            if let Some((index, name)) =
                key.split_once('#').and_then(|(it, name)| Some((self.package_named(it)?, name)))
            {
                let Package { manifest, commands, .. } = &mut self.packages[index];
                if command.is_empty() {
                    manifest.scripts.remove(name);
                } else {
                    manifest.scripts.insert(name.to_owned(), command.clone());
                    commands.insert(name.to_owned());
                }
            }
        }
        for (from, name) in
            config.implicit_dependencies.iter().flat_map(|(from, all)| all.iter().map(move |it| (from, it)))
        {
            let ends = self.package_named(from).zip(self.package_named(name.trim_start_matches('!')));
            let Some((from, to)) = ends.filter(|(from, to)| from != to) else { continue };
            let edges = &mut self.packages[from].dependencies;
            match (edges.binary_search(&to), name.starts_with('!')) {
                (Ok(at), true) => _ = edges.remove(at),
                (Err(at), false) => edges.insert(at, to),
                _ => {}
            }
        }
        self.config = config;
    }

    /// Whether an entry of `dependsOn` under `key` leads anywhere. It may name settings that only group other tasks.
    pub fn may_depend_on(&self, config: &Config, key: &str, written: &str) -> bool {
        let name = written.strip_prefix('^').unwrap_or(written);
        let has = |package: &Package, script: &str| package.manifest.scripts.contains_key(script);
        let is_grouping = |name: &str| (name != key || written != key) && config.tasks.contains_key(name);
        let is_configured = |key: &String| key == name || key.split_once('#').is_some_and(|(_, script)| script == name);
        if config.tasks.iter().any(|(other, task)| {
            is_configured(other) && other != key && (task.command.is_some() || task.depends_on.is_some())
        }) {
            return true;
        }
        let in_one = |(package, script)| {
            self.package_named(package).is_some_and(|index| has(&self.packages[index], script) || is_grouping(script))
        };
        is_grouping(name) || self.packages.iter().any(|it| has(it, name)) || name.split_once('#').is_some_and(in_one)
    }

    /// The name in the root's `package.json`, which keeps apart projects that share a cache. It may be empty.
    pub fn project_name(&self) -> &str {
        self.packages[0].manifest.name.as_deref().unwrap_or_default()
    }

    /// The index of the innermost package that holds a path, given relative to the root.
    pub fn package_holding(&self, path: &Path) -> usize {
        let holders = self.packages.iter().enumerate().filter(|(_, package)| path.starts_with(&package.dir));
        holders.max_by_key(|(_, package)| package.dir.len()).map_or(0, |(index, _)| index)
    }

    /// The package that a task id names before its `#`.
    pub fn package_named(&self, name: &str) -> Option<usize> {
        let is_root = name == ROOT_PACKAGE || self.packages[0].manifest.name.as_deref() == Some(name);
        let in_nx = || self.packages.iter().position(|package| package.nx.as_ref().is_some_and(|it| it.name == name));
        self.packages.iter().position(|package| package.name == name).or_else(in_nx).or(is_root.then_some(0))
    }

    /// Whether its tasks are those of `turbo.json`.
    pub fn goes_by_turbo(&self) -> bool {
        self.borrowed.is_some() && !self.goes_by_nx()
    }

    /// Whether its tasks are Nx's targets.
    pub fn goes_by_nx(&self) -> bool {
        matches!(self.nx, NxState::Unasked) || self.borrowed.as_ref().is_some_and(|borrowed| borrowed.file == NX_FILE)
    }

    /// If several packages have this name, a sentence that says so and tells them apart.
    pub fn ambiguity(&self, name: &str) -> Option<String> {
        let namesakes = self.packages[1..].iter().filter(|package| package.manifest.name.as_deref() == Some(name));
        let folders: Vec<&str> = namesakes.map(|package| package.dir.as_str()).collect();
        (folders.len() > 1)
            .then(|| format!("several packages are named `{name}`; name one by its folder: {}", folders.join(", ")))
    }

    /// These packages, and all that they depend on.
    pub fn with_dependencies(&self, mut packages: BTreeSet<usize>) -> BTreeSet<usize> {
        let mut pending: Vec<usize> = packages.iter().copied().collect();
        while let Some(package) = pending.pop() {
            pending.extend(self.packages[package].dependencies.iter().filter(|next| packages.insert(**next)));
        }
        packages
    }

    /// These packages, and all but the root that depend on them.
    pub fn with_dependents(&self, mut packages: BTreeSet<usize>) -> BTreeSet<usize> {
        loop {
            let needs_one = |index: &usize| self.packages[*index].dependencies.iter().any(|it| packages.contains(it));
            let more: Vec<usize> =
                (1..self.packages.len()).filter(|it| !packages.contains(it)).filter(needs_one).collect();
            if more.is_empty() {
                return packages;
            }
            packages.extend(more);
        }
    }
}
