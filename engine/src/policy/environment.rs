//! Which variables a task gets, and how each counts. Reads of the environment cannot be traced.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::{OsStr, OsString},
    path::{Path, PathBuf},
};

use bstr::{BStr, BString, ByteSlice};
use foldhash::HashMap;
use rage_cache::{Description, Fact, Hasher, Observation, Part, Roots, is_inside};
use rage_graph::{Step, Task, dotenv_files, script_variables};
use rage_plugin::{
    TOOLS, npm, nx,
    secrets::is_secret,
    variables::{BASICS, CI, Class, WITHHELD, is_locale, is_wrappers_folder, listed, users_part},
};
use rage_system::programs::SYSTEM_VARIABLES;
use rage_workspace::{Config, EnvMode, ManagerSettings, Workspace, load_dotenv};

/// Set for a traced task, so that a rage inside it leaves the tracing to the outer one.
pub const TRACED: &str = "RAGE_TRACED";
/// The tasks that a process is inside of, one a line.
pub const ANCESTRY: &str = "RAGE_TASKS";

const DEFAULT_PATH: &str = "/usr/local/bin:/usr/bin:/bin";

/// What stands for the checkout's path and the home folder's in a value.
const ROOT_MARK: &str = "\0root";
const HOME_MARK: &str = "\0home";

#[derive(Clone)]
struct Variable {
    value: OsString,
    /// The value with marks in place of the checkout's path and the home folder's.
    portable: BString,
    class: Class,
    /// Whether it is in [`BASICS`].
    is_basic: bool,
    /// A hash of what counts of its value.
    fact: Fact,
}

impl Variable {
    fn new(name: &OsStr, value: OsString, roots: &Roots) -> Self {
        // A value that points into the checkout or the home folder means the same in another.
        let mut portable = value.as_encoded_bytes().replace(roots.root.as_os_str().as_encoded_bytes(), ROOT_MARK);
        if let Some(home) = &roots.home {
            portable = portable.replace([home.as_os_str().as_encoded_bytes(), b"/"].concat(), HOME_MARK);
        }
        let fact = users_part(name.as_encoded_bytes(), &portable)
            .map_or(Fact::Absent, |it| Fact::of_text(name.as_encoded_bytes(), &it));
        let is_ci = name == CI && !matches!(value.as_encoded_bytes(), b"" | b"0" | b"false");
        let class = if is_ci { Class::Ambient } else { Class::of(name) };
        let is_basic = listed(BASICS, name) || listed(SYSTEM_VARIABLES, name);
        Self { value, portable: portable.into(), class, is_basic, fact }
    }
}

#[derive(PartialEq)]
enum Treatment {
    Withheld,
    Passed,
    /// It counts if the task's files name it.
    Inferred,
    Hashed,
}

/// A variable that a task gets, and that counts if the task's files name it.
#[derive(Clone, Copy)]
pub struct Inferred<'a> {
    /// Its name.
    pub name: &'a BStr,
    /// Its value, unless that is a path in the checkout or the home folder.
    pub value: Option<&'a [u8]>,
    /// Only the workspace's own files can name it.
    pub is_ambient: bool,
}

type Variables = BTreeMap<OsString, Variable>;

/// The environment that rage was given.
pub struct Environment {
    variables: Variables,
    /// By task id: the same with the variables of the task's `.env` files, for the tasks that have some.
    with_dotenv: HashMap<String, Variables>,
    mode: EnvMode,
    /// The folders of `PATH`, as scripts get them.
    path: Vec<PathBuf>,
    /// The workspace's `portable`.
    is_portable: bool,
    /// The umask, which decides the modes of outputs.
    pub umask: u32,
}

impl Environment {
    /// Sorts the variables by their names, and hashes each.
    pub fn new(variables: Vec<(OsString, OsString)>, roots: &Roots, config: &Config) -> Self {
        let variables = variables.into_iter().filter(|(name, _)| !listed(WITHHELD, name));
        let variables = variables.map(|(name, value)| (name.clone(), Variable::new(&name, value, roots)));
        let variables: Variables = variables.collect();
        let get = |name: &str| variables.get(OsStr::new(name)).map(|variable| variable.value.as_os_str());
        let mut path: Vec<PathBuf> = std::env::split_paths(get("PATH").unwrap_or(OsStr::new(DEFAULT_PATH))).collect();
        // A tool that started rage may have put programs of its own first. A script finds what it would without them.
        path.sort_by_key(|folder| is_wrappers_folder(folder, get));
        Self {
            variables,
            with_dotenv: HashMap::default(),
            path,
            mode: config.env_mode,
            is_portable: config.portable,
            umask: rage_system::fs::umask(),
        }
    }

    /// Adds what the package manager gives every script, unless the environment has it already.
    pub fn add_managers(&mut self, settings: &ManagerSettings, roots: &Roots) {
        for (name, value) in &settings.variables {
            let variable = self.variables.entry(name.into());
            variable.or_insert_with(|| Variable::new(name.as_ref(), value.into(), roots)).is_basic = true;
        }
        if let Some(folder) = settings.node_gyp.as_ref().filter(|folder| !self.path.contains(folder)) {
            self.path.insert(0, folder.clone());
        }
    }

    /// Adds the variables of the `.env` files that Nx would load for each task. They count as any others do.
    pub fn add_dotenv(&mut self, workspace: &Workspace, tasks: &[Task], roots: &Roots) {
        if self.get(nx::LOADS_DOTENV).is_some_and(|value| value == "false") {
            return;
        }
        let given = |name: &str| Some(self.variables.get(OsStr::new(name))?.value.to_string_lossy().into_owned());
        for task in tasks {
            let files = dotenv_files(workspace, task).into_iter().map(|file| roots.root.join(file));
            let loaded = load_dotenv(files, &given).into_iter().map(|(name, value)| (OsString::from(name), value));
            let loaded = loaded.filter(|(name, _)| !listed(WITHHELD, name));
            let mut own: Variables =
                loaded.map(|(name, value)| (name.clone(), Variable::new(&name, value.into(), roots))).collect();
            if !own.is_empty() {
                own.extend(self.variables.clone());
                self.with_dotenv.insert(task.id.clone(), own);
            }
        }
    }

    fn of(&self, task: &Task) -> &Variables {
        self.with_dotenv.get(&task.id).unwrap_or(&self.variables)
    }

    /// The values of a task's ordinary variables. Those that only tell where rage was started are left out.
    pub fn values(&self, task: &Task) -> impl Iterator<Item = &[u8]> {
        self.of(task).values().filter(|it| it.class == Class::Ordinary).map(|it| it.value.as_encoded_bytes())
    }

    /// A variable's value.
    pub fn get(&self, name: &str) -> Option<&OsStr> {
        self.variables.get(OsStr::new(name)).map(|variable| variable.value.as_os_str())
    }

    fn treatment(&self, task: &Task, name: &OsStr, variable: &Variable) -> Treatment {
        let in_list = |list: &Option<Vec<String>>| list.as_ref().is_some_and(|list| listed(list, name));
        let strict = self.mode == EnvMode::Strict || (self.mode == EnvMode::Auto && task.settings.env.is_some());
        let is_portable = task.settings.portable.unwrap_or(self.is_portable);
        if in_list(&task.settings.env) {
            Treatment::Hashed
        } else if in_list(&task.settings.pass_through_env) {
            Treatment::Passed
        } else if strict && !variable.is_basic && !in_list(&task.settings.infer_env) {
            Treatment::Withheld
        } else if variable.class == Class::Place
            || variable.fact == Fact::Absent
            || (is_portable && is_locale(name.as_encoded_bytes()))
        {
            Treatment::Passed
        } else {
            match self.mode {
                EnvMode::All => Treatment::Hashed,
                EnvMode::Loose if !in_list(&task.settings.infer_env) => Treatment::Passed,
                EnvMode::Auto | EnvMode::Inherit | EnvMode::Strict | EnvMode::Loose => Treatment::Inferred,
            }
        }
    }

    fn treated<'a>(
        &'a self,
        task: &'a Task,
        treatment: Treatment,
    ) -> impl Iterator<Item = (&'a OsString, &'a Variable)> {
        self.of(task).iter().filter(move |(name, variable)| self.treatment(task, name, variable) == treatment)
    }

    /// The variables that count for a task if its files name them, in order.
    pub fn inferred<'a>(&'a self, task: &'a Task) -> impl Iterator<Item = Inferred<'a>> {
        self.treated(task, Treatment::Inferred).map(|(name, variable)| Inferred {
            name: name.as_encoded_bytes().as_bstr(),
            value: Some(variable.value.as_encoded_bytes()).filter(|value| *value == variable.portable),
            is_ambient: variable.class == Class::Ambient,
        })
    }

    /// The answer to a probe of one of those, or of them all.
    pub fn fact(&self, task: &Task, name: &[u8]) -> Fact {
        if name == Observation::ALL_VARIABLES.as_bytes() {
            let mut all = Hasher::new("variables");
            for (_, variable) in self.treated(task, Treatment::Inferred) {
                variable.fact.hash_into(&mut all);
            }
            return Fact::Digest(all.finish());
        }
        let name = rage_model::os_path(name).as_os_str();
        let inferred = self.of(task).get(name).filter(|it| self.treatment(task, name, it) == Treatment::Inferred);
        inferred.map_or(Fact::Absent, |variable| variable.fact.clone())
    }

    /// Adds the variables that always count for a task to its description.
    pub fn describe(&self, task: &Task, description: &mut Description) {
        let may_hash = task.settings.env.is_some() || self.mode == EnvMode::All;
        for (name, variable) in may_hash.then(|| self.treated(task, Treatment::Hashed)).into_iter().flatten() {
            description.add(Part::Variable, name.as_encoded_bytes(), variable.fact.clone());
        }
        // Relative folders of `PATH` are not searched again on a lookup, so their order is hashed instead. A script
        // has its own `.bin` first in any case.
        let is_added_anyway = |folder: &PathBuf| !task.is_command() && folder == Path::new("./node_modules/.bin");
        let folders = self.path.iter().filter(|folder| !is_added_anyway(folder) && !npm::is_added_to_path(folder));
        for (position, folder) in folders.enumerate().filter(|(_, folder)| folder.is_relative()) {
            description.add_text(Part::Variable, "PATH", format!("{position} {}", folder.display()));
        }
    }

    /// The names and values of the secrets.
    pub fn secrets(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let all = self.with_dotenv.values().chain([&self.variables]).flatten();
        let all: BTreeSet<_> =
            all.map(|(name, variable)| (name.as_encoded_bytes(), variable.value.as_encoded_bytes())).collect();
        all.into_iter().filter(|(name, value)| is_secret(name, value))
    }

    /// The variables that a worker needs for a task. A secret goes only if the task's settings name it.
    pub fn for_worker(&self, task: &Task) -> Result<Vec<(BString, BString)>, UnnamedSecret> {
        let mut sent = Vec::new();
        for (name, variable) in self.of(task) {
            let lists = [&task.settings.env, &task.settings.pass_through_env];
            let is_named = lists.into_iter().flatten().any(|list| listed(list, name));
            let is_unnamed_secret = !is_named && is_secret(name.as_encoded_bytes(), variable.value.as_encoded_bytes());
            let is_workers_own = Class::of(name) != Class::Ordinary && (!is_named || variable.is_basic);
            match self.treatment(task, name, variable) {
                Treatment::Withheld => {}
                Treatment::Passed | Treatment::Inferred if is_workers_own => {}
                Treatment::Passed if is_unnamed_secret => {}
                _ if is_unnamed_secret => {
                    return Err(UnnamedSecret(name.display().to_string()));
                }
                _ => sent.push((name.as_encoded_bytes().into(), variable.portable.clone())),
            }
        }
        Ok(sent)
    }

    /// What the caller sent, over the variables that tell how and where this process was started.
    pub fn on_worker(sent: &[(BString, BString)], root: &Path) -> Vec<(OsString, OsString)> {
        let home = std::env::home_dir().unwrap_or_default().join("");
        let sent = sent.iter().map(|(name, value)| {
            let value = value
                .replace(ROOT_MARK, root.as_os_str().as_encoded_bytes())
                .replace(HOME_MARK, home.as_os_str().as_encoded_bytes());
            (rage_model::os_path(name).as_os_str().into(), rage_model::os_path(&value).as_os_str().into())
        });
        rage_sandbox_user::environment()
            .into_iter()
            .filter(|(name, _)| Class::of(name) != Class::Ordinary)
            .chain(sent)
            .collect()
    }

    /// The folders of `PATH` in which programs are looked up again. A task's own `.bin` folders are traced as files.
    pub fn search_path(&self, roots: &Roots) -> Vec<PathBuf> {
        let is_own = |folder: &Path| {
            folder.ends_with("node_modules/.bin") && is_inside(&roots.portable(folder.as_os_str().as_encoded_bytes()))
        };
        self.path.iter().filter(|folder| folder.is_absolute() && !is_own(folder)).cloned().collect()
    }

    /// All the variables of one step, as the package manager would set them.
    pub fn for_step(
        &self,
        workspace: &Workspace,
        task: &Task,
        step: &Step,
        cwd: &Path,
    ) -> BTreeMap<OsString, OsString> {
        let passed =
            self.of(task).iter().filter(|(name, variable)| self.treatment(task, name, variable) != Treatment::Withheld);
        let mut variables: BTreeMap<_, _> =
            passed.map(|(name, variable)| (name.clone(), variable.value.clone())).collect();
        for (name, value) in TOOLS.iter().flat_map(|tool| tool.opt_outs).filter(|_| !task.is_command()) {
            variables.entry(name.into()).or_insert_with(|| value.into());
        }
        let mut set = |name: &str, value: &dyn AsRef<OsStr>| _ = variables.insert(name.into(), value.as_ref().into());
        set("PWD", &cwd);
        set(
            ANCESTRY,
            &format!("{}{}\n", self.get(ANCESTRY).unwrap_or_default().display(), ancestry_line(workspace, task)),
        );
        if let Some(traced) = self.get(TRACED) {
            set(TRACED, &traced);
        }

        variables.extend(script_variables(workspace, task, step, cwd, &self.path, self.get(npm::USER_AGENT)));
        variables
    }
}

/// Whether a task may write a secret of this name into an output, because its `env` lists it.
pub fn may_build_in(task: &Task, name: &[u8]) -> bool {
    task.settings.env.as_ref().is_some_and(|list| listed(list, rage_model::os_path(name).as_os_str()))
}

/// The name of a variable that keeps a task from going to a worker.
#[derive(Debug, thiserror::Error)]
#[error("it would get {0}, a secret that its settings do not name")]
pub struct UnnamedSecret(String);

/// How [`ANCESTRY`] names a task.
pub fn ancestry_line(workspace: &Workspace, task: &Task) -> String {
    Hasher::new("task").field(1, workspace.root.as_os_str().as_encoded_bytes()).field(2, &task.id).finish().short()
}
