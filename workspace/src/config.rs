//! `rage.json`. The comments here are what editors show, through the JSON schema.

use std::{collections::BTreeMap, io::ErrorKind, path::Path};

use rage_model::Setting;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{Concurrency, Error, OutputLogs, Ready, Timeout, Ui, edit, text};

const VERSION: u32 = 1;

/// Settings for rage. Everything is optional.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Config {
    /// Where an editor finds the schema of this file.
    #[serde(rename = "$schema")]
    pub schema: Option<String>,
    /// The version of this file's format. It is 1 if left out.
    pub version: Option<u32>,
    /// With `nx.json`, the projects and targets are Nx's, and the settings in this file go on top.
    pub extends: Option<Base>,
    /// Settings by task: `*` for all, `build` for every package's, `web#build` for one, `//#lint` for the root's.
    pub tasks: BTreeMap<String, TaskConfig>,
    /// Edges that no `package.json` shows, from each package to those that it depends on. `!` takes one away.
    pub implicit_dependencies: BTreeMap<String, Vec<String>>,
    /// How many tasks run at once: a number, or a share of the processors such as `50%`.
    pub concurrency: Option<Concurrency>,
    /// How a run is shown on a terminal.
    pub ui: Option<Ui>,
    /// Which environment variables tasks get, and which are hashed.
    pub env_mode: EnvMode,
    /// How a change to an installed package is noticed.
    pub node_modules: NodeModules,
    /// Whether files outside the workspace count as inputs.
    pub system: System,
    /// Let unlike machines share every task's results.
    pub portable: bool,
    /// Commands that speak rage's plugin protocol.
    pub plugins: Vec<PluginConfig>,
    /// Install dependencies first, if `node_modules` is missing or behind the lockfile.
    pub install: bool,
    /// When a file is hashed again.
    pub cache_validation: CacheValidation,
    /// The remote cache: `s3://`, `gs://`, `az://`, `https://`, or a folder.
    pub cache_remote: Option<String>,
    /// Upload nothing to the remote cache.
    pub cache_remote_read_only: bool,
    /// The public keys whose remote entries are accepted. Without it, whoever can write to the remote is trusted.
    pub trust_scope: Option<Vec<String>>,
}

/// Another runner's config that `rage.json` builds on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum Base {
    /// The workspace's `nx.json`.
    #[serde(rename = "nx.json")]
    Nx,
}

/// When a file is hashed again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum CacheValidation {
    /// When its size, times or inode differ.
    #[default]
    #[serde(rename = "mtime+hash")]
    MtimeAndHash,
    /// When its size or mtime differ. This can be fooled.
    Mtime,
    /// In every run.
    Hash,
}

/// When a hit's outputs are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Materialize {
    /// At once.
    #[default]
    Always,
    /// When a task that really runs depends on them.
    Auto,
    /// As `auto`, and at once for a requested task that no other depends on.
    Final,
    /// They are not stored. A task that runs and depends on them has them made again.
    Never,
}

/// When a task's outputs are written: one mode, or a mode for each glob.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(untagged, expecting = "`materialize` is always, auto, final or never, or an object that maps globs to those")]
pub enum MaterializeSetting {
    /// For all of them.
    Task(Materialize),
    /// Where globs overlap, the longest wins.
    Outputs(BTreeMap<String, Materialize>),
}

impl MaterializeSetting {
    /// The mode, if there is only one.
    pub fn for_task(&self) -> Option<Materialize> {
        if let Self::Task(mode) = self { Some(*mode) } else { None }
    }
}

/// A plugin's shell command, run at the root.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields, expecting = "a plugin is a command, or an object with `command` and `timeout`")]
pub enum PluginConfig {
    /// With a timeout of 30 seconds.
    Command(String),
    /// With a timeout of its own.
    Timed {
        /// The command.
        command: String,
        /// How many seconds it has for each answer.
        timeout: std::num::NonZeroU16,
    },
}

impl PluginConfig {
    /// The command.
    pub fn command(&self) -> &str {
        let (Self::Command(command) | Self::Timed { command, .. }) = self;
        command
    }

    /// How long it has for each answer.
    pub fn timeout(&self) -> std::time::Duration {
        std::time::Duration::from_secs(if let Self::Timed { timeout, .. } = self { timeout.get().into() } else { 30 })
    }
}

/// Settings for a task. Globs are relative to its package, or start with `//` (the root), `~/` or `/`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct TaskConfig {
    /// Tasks that run first: `^build` in dependencies, `codegen` in the same package, or `pkg#task`.
    pub depends_on: Option<Vec<String>>,
    /// Like `dependsOn`, for tasks whose results are needed only when this one's output is run. They set the order
    /// and nothing else.
    pub runtime_depends_on: Option<Vec<String>>,
    /// Tasks that run whenever this one does, side by side with it.
    pub with: Option<Vec<String>>,
    /// With `false`, the task runs only if it is asked for as `package#task`, or another depends on it.
    pub enabled: Option<bool>,
    /// For `package#task`: a shell command that runs as if it were that script. With an empty one, nothing runs.
    pub command: Option<String>,
    /// Files that count as inputs even if the task does not read them. `!` takes files out of a plugin's defaults.
    pub inputs: Option<Vec<String>>,
    /// With this list, the task's untouched outputs are set aside before it runs. `!` keeps files out of the cache.
    pub outputs: Option<Vec<String>>,
    /// Paths that are neither inputs nor outputs, whatever the task does with them.
    pub ignore: Option<Vec<String>>,
    /// The variables to hash. With this list the task gets no others, but the next two lists and the system basics.
    pub env: Option<Vec<String>>,
    /// Variables that the task gets even with `env` listed, and that count only if a file that it reads names them.
    pub infer_env: Option<Vec<String>>,
    /// Variables that the task gets and that are not hashed.
    pub pass_through_env: Option<Vec<String>>,
    /// With `false`, the task always runs, and is not traced. That is the default for names such as `deploy`.
    pub cache: Option<bool>,
    /// The task does not end by itself, like a dev server. It is never cached.
    pub persistent: Option<bool>,
    /// How to tell that a persistent task is ready for those that depend on it. By default, when it listens on a port.
    pub ready: Option<Ready>,
    /// `rage watch` restarts the persistent task when something that it has read changes.
    pub interruptible: Option<bool>,
    /// At most this many tasks of this name run at once.
    pub concurrency: Option<std::num::NonZeroUsize>,
    /// The task is ended, and fails, once it has run this long, such as `10m`. `none` lifts a more general limit.
    pub timeout: Option<Timeout>,
    /// How many more times the task is run if it fails. A task that then passes is named as flaky.
    #[serde(deserialize_with = "crate::scheduling::retries")]
    pub retries: Option<u8>,
    /// Which of the task's output is shown.
    pub output_logs: Option<OutputLogs>,
    /// The task gets rage's terminal, and its standard input. It is never cached.
    pub interactive: Option<bool>,
    /// `true`: each run builds on the outputs of the last. `false`: those are set aside before it runs.
    pub incremental: Option<bool>,
    /// Cache the task even if it talks to a server outside itself.
    pub allow_network: Option<bool>,
    /// With `false`, a miss runs all the task's test files, and not only those that a change can reach.
    pub test_files: Option<bool>,
    /// Let unlike machines share its results: the platform, the locale and system files do not count.
    pub portable: Option<bool>,
    /// When a hit's outputs are written.
    pub materialize: Option<MaterializeSetting>,
}

/// Which environment variables tasks get, and which are hashed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum EnvMode {
    /// A task that lists `env` is strict. Any other gets everything, and a variable counts if a file that the task
    /// reads names it.
    #[default]
    Auto,
    /// Every task gets everything. A variable counts if a file that the task reads names it, or `env` lists it.
    Inherit,
    /// Every task gets only `env`, `inferEnv`, `passThroughEnv` and the system basics.
    Strict,
    /// Every task gets everything, and only `env` is hashed.
    Loose,
    /// Every task gets everything, and all of it is hashed but `passThroughEnv`.
    All,
}

/// How a change to an installed package is noticed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum NodeModules {
    /// By the package's files.
    #[default]
    Check,
    /// By the lockfile alone.
    Lockfile,
}

/// Whether files outside the workspace count as inputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum System {
    /// They do.
    #[default]
    Track,
    /// They do not, so that unlike machines can share results.
    Ignore,
}

impl Config {
    /// The file's name.
    pub const FILE: &str = "rage.json";

    pub(crate) fn load(root: &Path) -> Result<Option<Self>, Error> {
        #[derive(Deserialize)]
        #[serde(expecting = "an object")]
        struct Versioned {
            version: Option<u32>,
        }

        let file = root.join(Self::FILE);
        // The version comes first: a later format's new keys must not be reported as mistakes.
        match text::read_json(&file) {
            Err(Error::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(None),
            Ok(Versioned { version: Some(version) }) if version != VERSION => Err(crate::blame(
                &file,
                "version",
                format!("this rage reads version {VERSION}, not {version}; upgrade rage"),
            )),
            first_pass => first_pass.and_then(|_| text::read_json(&file)).map(Some),
        }
    }

    /// The JSON schema of the file.
    pub fn json_schema() -> serde_json::Value {
        let settings = schemars::generate::SchemaSettings::draft07().for_deserialize();
        let mut schema = settings.into_generator().into_root_schema_for::<Self>().to_value();
        schema["title"] = Self::FILE.into();
        // Editors that know these two then accept what rage does.
        schema["allowComments"] = true.into();
        schema["allowTrailingCommas"] = true.into();
        schema
    }

    /// The text of a file with those of these settings that another runner's config can give.
    pub fn to_text(&self, schema: Option<&str>) -> String {
        let schema = schema.map(|place| format!("  \"$schema\": {},\n", json!(place)));
        let mut text = format!("{{\n{}  \"version\": {VERSION},\n", schema.unwrap_or_default());
        if self.env_mode != EnvMode::default() {
            text += &format!("  \"envMode\": {},\n", json!(self.env_mode));
        }
        let implicit = Some(&self.implicit_dependencies).filter(|edges| !edges.is_empty());
        for (key, value) in [
            ("extends", json!(self.extends)),
            ("concurrency", json!(self.concurrency)),
            ("ui", json!(self.ui)),
            ("implicitDependencies", json!(implicit)),
        ] {
            if !value.is_null() {
                text += &format!("  \"{key}\": {value},\n");
            }
        }
        let tasks = self.tasks.iter().map(|(key, task)| {
            let task = json!(task);
            let set = task.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
            let fields: Vec<String> = set.map(|(name, value)| format!("\n      \"{name}\": {value}")).collect();
            format!("\n    {}: {{{}\n    }}", json!(key), fields.join(","))
        });
        text + &format!("  \"tasks\": {{{}\n  }}\n}}\n", tasks.collect::<Vec<_>>().join(","))
    }

    /// The text of a file with more settings, each for the task of a label. Comments and layout stay as they are.
    pub fn with_settings(text: &str, settings: &[(String, Setting)]) -> Result<String, Error> {
        edit::change_json(Self::FILE.as_ref(), text, |root| {
            for (label, setting) in settings {
                let task = root.object_value_or_set("tasks").object_value_or_set(label);
                match setting {
                    Setting::Item(key, item) => _ = task.array_value_or_set(key).append(item.as_str().into()),
                    Setting::Switch(key, value) => match task.get(key) {
                        Some(known) => known.set_value((*value).into()),
                        None => _ = task.append(key, (*value).into()),
                    },
                }
            }
        })
    }

    /// The text of a file without its settings for a remote cache.
    pub fn without_remote(text: &str) -> Result<String, Error> {
        edit::change_json(Self::FILE.as_ref(), text, |root| {
            ["cacheRemote", "cacheRemoteReadOnly", "trustScope"]
                .iter()
                .filter_map(|key| root.get(key))
                .for_each(|it| it.remove());
        })
    }

    /// These settings over another runner's tasks and edges. `build` here wins even over that runner's `web#build`.
    pub(crate) fn over(mut self, base: Self) -> Self {
        let mut merged = BTreeMap::new();
        for (key, mut task) in base.tasks {
            let general = [key.split_once('#').map(|(_, name)| name), Some("*")].into_iter().flatten();
            for own in general.filter_map(|name| self.tasks.get(name)) {
                task.depends_on.take_if(|_| own.depends_on.is_some());
                task.cache.take_if(|_| own.cache.is_some());
                task.persistent.take_if(|_| own.persistent.is_some());
                task.concurrency.take_if(|_| own.concurrency.is_some());
            }
            let task = self.tasks.get(&key).cloned().unwrap_or_default().or(task);
            merged.insert(key, task);
        }
        self.tasks.append(&mut merged);
        for (package, mut edges) in base.implicit_dependencies {
            let own = self.implicit_dependencies.entry(package).or_default();
            edges.append(own);
            *own = edges;
        }
        self
    }

    /// Whether asking for a task by its bare name runs it in a package.
    pub fn is_enabled(&self, package: &str, task: &str) -> bool {
        self.tasks.is_empty()
            || [&format!("{package}#{task}"), task, "*"].into_iter().find_map(|key| self.tasks.get(key)?.enabled)
                != Some(false)
    }

    /// The settings for one package's task. The more specific key wins, setting by setting.
    pub fn task(&self, package: &str, task: &str) -> TaskConfig {
        let keys = [&format!("{package}#{task}"), task, "*"];
        keys.into_iter().filter_map(|key| self.tasks.get(key).cloned()).reduce(TaskConfig::or).unwrap_or_default()
    }
}

/// Whether a run may go on from what the task's last run left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resumption {
    /// It may where rage knows the compiler, and can check its work.
    Inferred,
    /// `"incremental": true` says that it always may.
    Vouched,
    /// `"incremental": false` says that it never may.
    Never,
}

impl TaskConfig {
    /// What `incremental` says.
    pub fn resumption(&self) -> Resumption {
        self.incremental
            .map_or(Resumption::Inferred, |is_on| if is_on { Resumption::Vouched } else { Resumption::Never })
    }

    /// Whether each run is to start without the task's earlier outputs.
    pub fn sets_outputs_aside(&self) -> bool {
        match self.resumption() {
            Resumption::Inferred => self.outputs.is_some(),
            Resumption::Vouched => false,
            Resumption::Never => true,
        }
    }

    /// The scripts that are persistent unless their settings say otherwise.
    pub const PERSISTENT: [&str; 3] = ["dev", "start", "watch"];
    /// A script with one of these words in its name acts on the world, and is not cached unless its settings say so.
    pub const ACTIONS: [&str; 6] = ["deploy", "publish", "release", "migrate", "seed", "clean"];

    /// These settings, with gaps filled from `other`. Lists of paths and variables add up.
    pub fn or(self, other: Self) -> Self {
        let both = |own: Option<Vec<String>>, other: Option<Vec<String>>| {
            other.into_iter().chain(own).reduce(|a, b| [a, b].concat())
        };
        Self {
            depends_on: self.depends_on.or(other.depends_on),
            runtime_depends_on: self.runtime_depends_on.or(other.runtime_depends_on),
            with: self.with.or(other.with),
            enabled: self.enabled.or(other.enabled),
            command: self.command.or(other.command),
            ready: self.ready.or(other.ready),
            interruptible: self.interruptible.or(other.interruptible),
            concurrency: self.concurrency.or(other.concurrency),
            timeout: self.timeout.or(other.timeout),
            retries: self.retries.or(other.retries),
            output_logs: self.output_logs.or(other.output_logs),
            inputs: both(self.inputs, other.inputs),
            outputs: both(self.outputs, other.outputs),
            ignore: both(self.ignore, other.ignore),
            env: both(self.env, other.env),
            infer_env: both(self.infer_env, other.infer_env),
            portable: self.portable.or(other.portable),
            pass_through_env: both(self.pass_through_env, other.pass_through_env),
            cache: self.cache.or(other.cache),
            persistent: self.persistent.or(other.persistent),
            interactive: self.interactive.or(other.interactive),
            incremental: self.incremental.or(other.incremental),
            test_files: self.test_files.or(other.test_files),
            allow_network: self.allow_network.or(other.allow_network),
            materialize: self.materialize.or(other.materialize),
        }
    }
}
