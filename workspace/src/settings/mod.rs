//! The package manager's own settings, as far as they decide how scripts run and what is linked.

mod known;
mod sources;
mod version;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use rage_system::{
    programs::{default_shell, real_file},
    shell::Dialect,
};
use serde_json::Value;

use self::sources::Sources;
use crate::{Manifest, PackageManager, lockfile::members, manager::find_program, npmrc, text};

/// The files with hooks that pnpm loads unasked.
pub const PNPMFILES: [&str; 2] = [".pnpmfile.cjs", ".pnpmfile.mjs"];

pub const PATCHES: &str = "patchedDependencies";

type Npmrc = BTreeMap<String, String>;

/// The package manager's settings.
#[derive(Debug, Default)]
pub struct ManagerSettings {
    /// The manager's program, with no links, if it is on `PATH`.
    pub program: Option<PathBuf>,
    /// Its major version, if that can be found.
    pub major: Option<u64>,
    /// The same in full, such as `10.1.0`.
    pub version: Option<String>,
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
    /// The `node_modules/.bin` folders above the workspace in which scripts find programs, nearest first.
    pub outer_bins: Vec<PathBuf>,
    /// Whether the root has a `pnpm-workspace.yaml` that is not empty.
    pub has_pnpm_workspace: bool,
    /// Whether packages are found by Plug'n'Play, and not in `node_modules`.
    pub is_plug_and_play: bool,
    /// Whether only the manager itself can start any script as it should be started.
    pub starts_every_script: bool,
    /// The version or setting that makes it so because rage does not know it, as words for the user.
    pub unknown: Option<String>,
    /// The scripts after which pnpm refreshes the injected copies of their package.
    pub synced_scripts: Vec<String>,
    /// The paths of the patches that pnpm or Bun applies, by the package and version that each is for.
    pub patches: BTreeMap<String, String>,
    /// The values of settings that look like paths, such as `yarnPath`. They need not exist, and hold no credentials.
    pub named_files: Vec<String>,
    /// Whether a plain range leads to a workspace package that meets it.
    pub(crate) links_ranges: bool,
    /// What takes the place of a dependency's range, by selector.
    pub(crate) overrides: BTreeMap<String, String>,
    /// The ranges of each catalog, by its name.
    pub(crate) catalogs: Value,
}

impl ManagerSettings {
    /// `pnpm_workspace` is the content of `pnpm-workspace.yaml`.
    pub(crate) fn load(root: &Path, manager: PackageManager, manifest: &Manifest, pnpm_workspace: Value) -> Self {
        let mut settings = Self {
            program: find_program(manager.program()).and_then(|path| real_file(&path)),
            shell: default_shell(),
            runs_pre_and_post: true,
            links_ranges: true,
            has_pnpm_workspace: !pnpm_workspace.is_null(),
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
            patches: [&manifest.patched_dependencies, &manifest.pnpm[PATCHES], &pnpm_workspace[PATCHES]]
                .into_iter()
                .flat_map(members)
                .filter_map(|(selector, path)| Some((selector.clone(), path.as_str()?.to_owned())))
                .collect(),
            ..Self::default()
        };
        // Only npm goes on above the workspace. Folders that are not there stay out, so that no result depends on its depth.
        if manager == PackageManager::Npm {
            let bins = root.ancestors().skip(1).map(|folder| folder.join("node_modules").join(".bin"));
            settings.outer_bins = bins.filter(|bin| bin.is_dir()).collect();
        }
        let version = version::find(root, manager, manifest, settings.program.as_deref());
        settings.major = version.as_ref().map(|version| version.major());
        settings.version = version.and_then(|version| version.to_string().split('+').next().map(String::from));
        settings.unknown = match settings.major {
            Some(major) => (!known::is_known_version(manager, major)).then(|| format!("version {major}")),
            None => settings.program.as_ref().map(|_| "which version it is".into()),
        };
        // On Windows too, npm prefers `HOME`.
        let home = std::env::var_os("HOME").filter(|home| !home.is_empty()).map(PathBuf::from);
        let home = home.or_else(std::env::home_dir).unwrap_or_default();
        let npmrc = npmrc::read([home.join(".npmrc").as_path(), &root.join(".npmrc")]);
        let sources = match manager {
            PackageManager::Npm => settings.take_npm(&npmrc),
            PackageManager::Pnpm => settings.take_pnpm([root, &home], manifest, pnpm_workspace, &npmrc),
            PackageManager::YarnClassic => settings.take_yarn_classic([root, &home], &npmrc),
            PackageManager::YarnBerry => settings.take_yarn_berry([root, &home]),
            PackageManager::Bun => settings.take_bun([root, &home]),
        };
        for (key, value) in sources.iter() {
            if !known::is_known_setting(manager, key, value) {
                settings.note_unknown(key);
            }
            let names_file = key.ends_with("file") || key.ends_with("path") || key == "plugins";
            if names_file && !key.contains("key") && !key.contains("cert") {
                collect_texts(value, &mut settings.named_files);
            }
        }
        // On Windows, Bun and Yarn 2 have shells of their own, and Yarn 1 rewrites the slashes in a script.
        let uses_plain_cmd = matches!(manager, PackageManager::Npm | PackageManager::Pnpm);
        settings.starts_every_script |= settings.dialect() == Dialect::Cmd && !uses_plain_cmd;
        settings.starts_every_script |= settings.is_plug_and_play || settings.unknown.is_some();
        settings
    }

    /// The language of the shell that runs scripts.
    pub fn dialect(&self) -> Dialect {
        Dialect::of(&self.shell)
    }

    fn note_unknown(&mut self, key: &str) {
        // A stray line in `.npmrc` may be a pasted token, which must not be printed.
        let is_name = key.len() < 50 && key.chars().all(|it| it.is_ascii_lowercase() || it == '-' || it == '.');
        self.unknown.get_or_insert(if is_name { format!("the setting `{key}`") } else { "one of its settings".into() });
    }

    /// A folder in the manager's own package.
    fn bundled(&self, folder: &str) -> Option<PathBuf> {
        // The program is in the package's `bin` folder, or since pnpm 12 at its top.
        self.program.as_ref()?.ancestors().skip(1).take(2).map(|above| above.join(folder)).find(|it| it.is_dir())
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
    fn export(&mut self, npmrc: &Npmrc, list: fn(&str) -> Option<String>) {
        for (key, value) in npmrc.iter().filter(|(key, _)| !key.starts_with(['/', '_', '@']) && !key.contains(":_")) {
            let (key, value) = match key.strip_suffix("[]") {
                Some(key) => (key, list(value)),
                None => (key.as_str(), Some(if value == "false" { String::new() } else { value.clone() })),
            };
            let name = format!("npm_config_{}", key.replace(|it: char| !it.is_ascii_alphanumeric(), "_"));
            self.variables.extend(value.map(|value| (name, value)));
        }
    }

    fn take_npm(&mut self, npmrc: &Npmrc) -> Sources {
        let sources = Sources::default().with(npmrc).with_variables("npm_config_");
        self.take_shell(&sources);
        self.export(npmrc, |items| Some(items.replace('\n', "\n\n")));
        self.runs_pre_and_post = sources.flag("ignore-scripts") != Some(true);
        self.node_gyp = self.bundled("node_modules/@npmcli/run-script/lib/node-gyp-bin");
        let script = self.bundled("node_modules/node-gyp/bin").map(|folder| folder.join("node-gyp.js"));
        self.variables.extend(script.map(|path| ("npm_config_node_gyp".into(), path.to_string_lossy().into())));
        sources
    }

    fn take_pnpm(&mut self, [root, home]: [&Path; 2], manifest: &Manifest, mut yaml: Value, npmrc: &Npmrc) -> Sources {
        let (major, global) = (self.major.unwrap_or(10), sources::pnpm_config_folder(home));
        // Since version 11, `.npmrc` holds only registries and their credentials.
        let sources = if major < 11 {
            self.export(npmrc, |_| None);
            let files = Sources::default().with(&npmrc::read([global.join("rc").as_path()])).with(npmrc);
            files.with(members(&manifest.pnpm)).with(members(&yaml)).with_variables("npm_config_")
        } else {
            Sources::default()
                .with_yaml(&global.join("config.yaml"))
                .with(members(&yaml))
                .with_variables("pnpm_config_")
        };
        self.take_shell(&sources);
        self.runs_pre_and_post = sources.flag("enable-pre-post-scripts").unwrap_or(major >= 9);
        self.links_ranges = sources.flag("link-workspace-packages").unwrap_or(major < 9);
        self.synced_scripts =
            sources.get("sync-injected-deps-after-scripts").unwrap_or_default().lines().map(str::to_owned).collect();
        self.node_gyp = self.bundled("dist/node-gyp-bin");
        let named = sources.get("pnpmfile").unwrap_or_default();
        let mut hooks = named.lines().chain(PNPMFILES).filter_map(|name| text::read_lossy(&root.join(name)).ok());
        if hooks.any(|code| code.contains("updateConfig")) {
            self.unknown.get_or_insert("what the `updateConfig` hook sets".into());
        }
        if let Value::Object(yaml) = &mut yaml {
            self.catalogs = yaml.remove("catalogs").filter(Value::is_object).unwrap_or_default();
            if let Some(default) = yaml.remove("catalog") {
                self.catalogs["default"] = default;
            }
        }
        sources
    }

    fn take_yarn_classic(&mut self, [root, home]: [&Path; 2], npmrc: &Npmrc) -> Sources {
        self.export(npmrc, |items| serde_json::to_string(&items.lines().collect::<Vec<_>>()).ok());
        let yarnrc = [home, root].map(|folder| text::read_lossy(&folder.join(".yarnrc")).unwrap_or_default());
        let files = Sources::default().with(npmrc).with(&sources::parse_yarnrc(&yarnrc.join("\n")));
        files.with_variables("npm_config_").with_variables("yarn_")
    }

    fn take_yarn_berry(&mut self, [root, home]: [&Path; 2]) -> Sources {
        let files = Sources::default().with_yaml(&home.join(".yarnrc.yml")).with_yaml(&root.join(".yarnrc.yml"));
        let sources = files.with_variables("yarn_");
        self.runs_pre_and_post = false;
        self.links_ranges = sources.flag("enable-transparent-workspaces") != Some(false);
        self.starts_every_script = root.join(".env.yarn").exists();
        sources
    }

    fn take_bun(&mut self, [root, home]: [&Path; 2]) -> Sources {
        if self.dialect() == Dialect::Posix {
            self.shell = ["bash", "sh", "zsh"].into_iter().find_map(find_program).unwrap_or_else(default_shell);
        }
        // Bun stands in for Node where there is none.
        self.starts_every_script = find_program("node").is_none();
        for file in [root.join("bunfig.toml"), home.join(".bunfig.toml")] {
            let keys = sources::bunfig_keys(&text::read_lossy(&file).unwrap_or_default());
            if let Some(key) = keys.iter().find(|key| !known::INERT_FOR_BUN.contains(&key.as_str())) {
                self.note_unknown(key);
            }
        }
        // Bun takes only registries and options of the install from `.npmrc`.
        Sources::default()
    }
}

/// Adds every string in a value, however deep.
fn collect_texts(value: &Value, texts: &mut Vec<String>) {
    match value {
        Value::String(text) => texts.extend(text.lines().map(str::to_owned)),
        Value::Array(items) => items.iter().for_each(|item| collect_texts(item, texts)),
        Value::Object(fields) => fields.values().for_each(|field| collect_texts(field, texts)),
        _ => {}
    }
}
