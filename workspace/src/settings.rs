//! The package manager's own settings, as far as they decide how scripts run and what is linked.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde_json::Value;

use crate::{Manifest, PackageManager, manager::find_program, npmrc, text};

/// What npm, pnpm and Yarn 1 run scripts with.
pub const SHELL: &str = "/bin/sh";

/// With any of these, pnpm prepares a script in a way that only it knows.
const PNPM_ONLY: [&str; 5] =
    ["shell-emulator", "use-node-version", "enable-global-virtual-store", "modules-dir", "scripts-prepend-node-path"];

/// The package manager's settings.
#[derive(Debug, Default)]
pub struct ManagerSettings {
    /// The manager's program, with no links, if it is on `PATH`.
    pub program: Option<PathBuf>,
    /// The absolute path of the shell that runs scripts.
    pub shell: PathBuf,
    /// Whether running `build` also runs `prebuild` and `postbuild`.
    pub runs_pre_and_post: bool,
    /// What scripts get as `NODE_OPTIONS`.
    pub node_options: Option<String>,
    /// The settings that scripts get as `npm_config_*`, with those names.
    pub variables: BTreeMap<String, String>,
    /// The folder in which the manager keeps a `node-gyp` for scripts.
    pub node_gyp: Option<PathBuf>,
    /// Whether packages are found by Plug'n'Play, and not in `node_modules`.
    pub is_plug_and_play: bool,
    /// Whether only the manager itself can start any script as it should be started.
    pub starts_every_script: bool,
    /// The scripts after which pnpm refreshes the injected copies of their package.
    pub synced_scripts: Vec<String>,
    /// The paths of pnpm's patches.
    pub patches: Vec<String>,
    /// Whether a plain range leads to a workspace package that meets it.
    pub(crate) links_ranges: bool,
    /// What takes the place of a dependency's range, by selector.
    pub(crate) overrides: BTreeMap<String, String>,
    /// The ranges of each catalog, by its name.
    pub(crate) catalogs: Value,
}

/// The places that a setting can come from.
struct Sources {
    /// How the names of the variables start that override the files.
    prefix: &'static str,
    /// `pnpm-workspace.yaml` or `.yarnrc.yml`.
    yaml: Value,
    npmrc: BTreeMap<String, String>,
}

impl Sources {
    /// A setting by its name in `.npmrc`. One that is empty counts as not set.
    fn get(&self, key: &str) -> Option<String> {
        let name = format!("{}{}", self.prefix, key.replace('-', "_"));
        let variable = std::env::var(&name).or_else(|_| std::env::var(name.to_uppercase())).ok();
        let mut words = key.split('-');
        let first = words.next().unwrap_or_default().to_owned();
        let camel = words.fold(first, |camel, word| camel + &word[..1].to_uppercase() + &word[1..]);
        let in_yaml = || match &self.yaml[&camel] {
            Value::Null => None,
            Value::String(text) => Some(text.clone()),
            Value::Array(list) => Some(list.iter().filter_map(Value::as_str).collect::<Vec<_>>().join("\n")),
            other => Some(other.to_string()),
        };
        let in_npmrc = || self.npmrc.get(key).or_else(|| self.npmrc.get(&format!("{key}[]"))).cloned();
        variable.or_else(in_yaml).or_else(in_npmrc).filter(|value| !value.is_empty())
    }

    fn flag(&self, key: &str) -> Option<bool> {
        self.get(key).map(|value| value != "false")
    }
}

impl ManagerSettings {
    /// `pnpm_workspace` is the content of `pnpm-workspace.yaml`.
    pub(crate) fn load(root: &Path, manager: PackageManager, manifest: &Manifest, pnpm_workspace: Value) -> Self {
        let mut settings = Self {
            program: find_program(manager.program()).and_then(|path| path.canonicalize().ok()),
            shell: SHELL.into(),
            runs_pre_and_post: true,
            links_ranges: true,
            is_plug_and_play: [".pnp.cjs", ".pnp.js"].iter().any(|name| root.join(name).exists()),
            overrides: [
                &manifest.resolutions,
                &manifest.overrides,
                &manifest.pnpm["overrides"],
                &pnpm_workspace["overrides"],
            ]
            .into_iter()
            .flat_map(|overrides| overrides.as_object().into_iter().flatten())
            .filter_map(|(selector, range)| Some((selector.clone(), range.as_str()?.to_owned())))
            .collect(),
            patches: [&manifest.pnpm, &pnpm_workspace]
                .into_iter()
                .flat_map(|settings| settings["patchedDependencies"].as_object().into_iter().flatten())
                .filter_map(|(_, path)| Some(path.as_str()?.to_owned()))
                .collect(),
            ..Self::default()
        };
        let home = std::env::home_dir().unwrap_or_default();
        let npmrc = || npmrc::read([home.join(".npmrc").as_path(), &root.join(".npmrc")]);
        match manager {
            PackageManager::Npm => {
                settings.take_npm(&Sources { prefix: "npm_config_", yaml: Value::Null, npmrc: npmrc() })
            }
            PackageManager::Pnpm => {
                let major = settings.major(manifest).unwrap_or(10);
                // Since version 11, `.npmrc` holds only registries and their credentials.
                let (prefix, npmrc) =
                    if major < 11 { ("npm_config_", npmrc()) } else { ("pnpm_config_", BTreeMap::new()) };
                settings.take_pnpm(Sources { prefix, yaml: pnpm_workspace, npmrc }, major);
            }
            PackageManager::YarnClassic => settings.take_yarn_classic([root, &home], npmrc()),
            PackageManager::YarnBerry => settings.take_yarn_berry(root),
            PackageManager::Bun => settings.take_bun(root),
        }
        settings.starts_every_script |= settings.is_plug_and_play;
        settings
    }

    /// The manager's major version: the one that is pinned, or else that of the package on `PATH`.
    fn major(&self, manifest: &Manifest) -> Option<u32> {
        let pinned = manifest.package_manager.as_ref().and_then(|field| Some(field.split_once('@')?.1.to_owned()));
        let installed =
            || Manifest::read(&self.program.as_ref()?.parent()?.with_file_name("package.json")).ok()?.version;
        pinned.or_else(installed)?.split('.').next()?.parse().ok()
    }

    /// A folder in the manager's own package.
    fn bundled(&self, folder: &str) -> Option<PathBuf> {
        Some(self.program.as_ref()?.parent()?.with_file_name(folder)).filter(|folder| folder.is_dir())
    }

    fn take_shell(&mut self, sources: &Sources) {
        if let Some(shell) = sources.get("script-shell") {
            let found = if shell.contains('/') { Some(PathBuf::from(&shell)) } else { find_program(&shell) };
            match found.filter(|path| path.is_absolute()) {
                Some(path) => self.shell = path,
                None => self.starts_every_script = true,
            }
        }
        self.node_options = sources.get("node-options");
    }

    /// `list` spells the items of a list, if the manager passes lists on. Credentials are never passed on.
    fn export(&mut self, npmrc: &BTreeMap<String, String>, list: fn(&str) -> Option<String>) {
        for (key, value) in npmrc.iter().filter(|(key, _)| !key.starts_with(['/', '_', '@']) && !key.contains(":_")) {
            let (key, value) = match key.strip_suffix("[]") {
                Some(key) => (key, list(value)),
                None => (key.as_str(), Some(if value == "false" { String::new() } else { value.clone() })),
            };
            let name = format!("npm_config_{}", key.replace(|it: char| !it.is_ascii_alphanumeric(), "_"));
            self.variables.extend(value.map(|value| (name, value)));
        }
    }

    fn take_npm(&mut self, sources: &Sources) {
        self.take_shell(sources);
        self.export(&sources.npmrc, |items| Some(items.replace('\n', "\n\n")));
        self.runs_pre_and_post = sources.flag("ignore-scripts") != Some(true);
        self.node_gyp = self.bundled("node_modules/@npmcli/run-script/lib/node-gyp-bin");
        let script = self.bundled("node_modules/node-gyp/bin").map(|folder| folder.join("node-gyp.js"));
        self.variables.extend(script.map(|path| ("npm_config_node_gyp".into(), path.to_string_lossy().into())));
    }

    fn take_pnpm(&mut self, mut sources: Sources, major: u32) {
        self.take_shell(&sources);
        self.export(&sources.npmrc, |_| None);
        self.runs_pre_and_post = sources.flag("enable-pre-post-scripts").unwrap_or(major >= 9);
        self.links_ranges = sources.flag("link-workspace-packages").unwrap_or(major < 9);
        self.starts_every_script |= PNPM_ONLY.iter().any(|key| sources.flag(key) == Some(true));
        self.synced_scripts =
            sources.get("sync-injected-deps-after-scripts").unwrap_or_default().lines().map(str::to_owned).collect();
        self.node_gyp = self.bundled("dist/node-gyp-bin");
        if let Value::Object(yaml) = &mut sources.yaml {
            self.catalogs = yaml.remove("catalogs").filter(Value::is_object).unwrap_or_default();
            if let Some(default) = yaml.remove("catalog") {
                self.catalogs["default"] = default;
            }
        }
    }

    fn take_yarn_classic(&mut self, folders: [&Path; 2], npmrc: BTreeMap<String, String>) {
        self.export(&npmrc, |items| serde_json::to_string(&items.lines().collect::<Vec<_>>()).ok());
        let yarnrc = folders.map(|folder| text::read_lossy(&folder.join(".yarnrc")).unwrap_or_default()).join("\n");
        let sources = Sources { prefix: "yarn_", yaml: Value::Null, npmrc };
        self.starts_every_script = ["script-shell", "ignore-scripts", "env"].iter().any(|key| {
            sources.flag(key) == Some(true)
                || yarnrc.lines().any(|line| line.trim_start_matches(['"', '-']).starts_with(key))
        });
    }

    fn take_yarn_berry(&mut self, root: &Path) {
        let yaml = text::read_yaml::<Value>(&root.join(".yarnrc.yml")).unwrap_or_default();
        let mut plugins = yaml["plugins"].as_array().into_iter().flatten();
        let has_own_plugin = plugins.any(|plugin| !plugin.to_string().contains("@yarnpkg/"));
        let sources = Sources { prefix: "yarn_", yaml, npmrc: BTreeMap::new() };
        self.runs_pre_and_post = false;
        self.links_ranges = sources.flag("enable-transparent-workspaces") != Some(false);
        self.starts_every_script =
            has_own_plugin || sources.get("inject-environment-files").is_some() || root.join(".env.yarn").exists();
    }

    fn take_bun(&mut self, root: &Path) {
        self.shell = ["bash", "sh", "zsh"].into_iter().find_map(find_program).unwrap_or_else(|| SHELL.into());
        let bunfig = text::read_lossy(&root.join("bunfig.toml")).unwrap_or_default();
        // Bun stands in for Node where there is none, or where `[run]` says so.
        self.starts_every_script = find_program("node").is_none()
            || bunfig.lines().any(|line| line.trim_start_matches([' ', '\t', '[']).starts_with("run"));
    }
}
