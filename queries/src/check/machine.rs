//! A stand-in for a machine: a clean copy, a home, a temporary folder, a cache and variables of its own.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    io,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Duration,
};

use rage_cache::{Checkout, Store};
use rage_graph::label_of;
use rage_model::OrLog;
use rage_plugin::{
    machines::{JOB_VARIABLES, KEPT_FOR_JOB, TOOL_HOMES},
    variables::{CI, listed},
};
use rage_runner::{Control, Error, Summary, TaskSummary};
use rage_workspace::Config;

use super::{copy::clean_copy, reasons::Finished, request::Check};
use crate::scratch::moved;

/// The user's settings of rage and Turborepo that would lead out of the scratch folder, or keep a result from being used.
const DROPPED: [&str; 10] = [
    "RAGE_*",
    "!RAGE_SANDBOX",
    "!RAGE_LOG",
    "!RAGE_MEMORY",
    "TURBO_*",
    "XDG_*_HOME",
    "GITHUB_*",
    "GIT_DIR",
    "GIT_INDEX_FILE",
    "GIT_WORK_TREE",
];

pub struct Machine {
    /// All that belongs to it is in here.
    dir: PathBuf,
    remote: PathBuf,
    is_job: bool,
}

impl Machine {
    /// It has the user's variables, and the files at the top of the user's home folder.
    pub fn laptop(scratch: &Path) -> Self {
        Self { dir: scratch.join("laptop"), remote: scratch.join("remote"), is_job: false }
    }

    /// It has a CI job's variables, and an empty home folder.
    pub fn job(scratch: &Path) -> Self {
        Self { dir: scratch.join("job/runner"), remote: scratch.join("remote"), is_job: true }
    }

    /// Runs the tasks on a machine that is made afresh. `config` takes the place of the workspace's own.
    pub fn run(&self, check: &Check, config: Option<&str>) -> Result<Vec<Finished>, Error> {
        [self.dir.join("home"), self.dir.join("tmp"), self.remote.clone()]
            .iter()
            .try_for_each(fs_err::create_dir_all)?;
        let root = clean_copy(check.workspace, &self.dir.join("work"), !check.installs)?;
        let own = check.workspace.root.join(Config::FILE);
        let mut config = config.map(String::from).or(own.exists().then(|| check.config.to_owned()));
        // The copy's remote is the check's own, so its entries need no signature.
        config = config.map(|text| Config::without_remote(&text)).transpose()?;
        if let Some(text) = config {
            // The file may be a link that leads out of the copy.
            std::fs::remove_file(root.join(Config::FILE)).or_log("remove the copy's config");
            fs_err::write(root.join(Config::FILE), text)?;
        }
        if !self.is_job || check.installs {
            self.copy_home_files();
        }
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["run", "--continue", "--output-logs=errors-only", "--ui=stream"]).args(check.words);
        command.args(check.installs.then_some("--install")).args(self.is_job.then_some("--cache-remote-read-only"));
        command.current_dir(&root).env_clear().envs(self.variables(&check.workspace.root, &root));
        run_until_interrupted(command.stdin(Stdio::null()).stdout(io::stderr()), check.control)?;
        let store = Store::new(&self.dir.join("cache"));
        let summary = Summary::last(&rage_workspace::discover(&root)?, &store);
        let summary = summary
            .ok_or_else(|| Error::Command("rage run".into(), "it ended before any task in the clean copy".into()))?;
        let records = Vec::from_iter(Checkout::new(&store, &root)?.records());
        fs_err::remove_dir_all(&self.dir)?;
        let finished = |task: TaskSummary| {
            let outputs =
                records.iter().filter(|record| label_of(&record.task) == task.label).flat_map(|it| &it.outputs);
            Finished { outputs: outputs.map(|output| (output.path.clone(), output.item.fact())).collect(), task }
        };
        Ok(summary.tasks.into_iter().map(finished).collect())
    }

    /// Settings such as `~/.npmrc`. Folders are left out, so that no task finds a cache, or writes to the real home.
    fn copy_home_files(&self) {
        let entries = std::env::home_dir().into_iter().filter_map(|home| home.read_dir().ok()).flatten().flatten();
        let is_wanted = |name: &[u8]| {
            if self.is_job { name.ends_with(b"rc") || name.ends_with(b"rc.yml") } else { name.starts_with(b".") }
        };
        for entry in entries.filter(|entry| is_wanted(entry.file_name().as_encoded_bytes()) && entry.path().is_file()) {
            std::fs::copy(entry.path(), self.dir.join("home").join(entry.file_name()))
                .or_log("copy a file of settings");
        }
    }

    fn variables(&self, original: &Path, root: &Path) -> BTreeMap<OsString, OsString> {
        let is_tools_home = |name: &OsString| TOOL_HOMES.iter().any(|(known, _)| name == known);
        let is_kept = |name: &OsString| {
            !listed(&DROPPED, name) && (!self.is_job || listed(KEPT_FOR_JOB, name) || is_tools_home(name))
        };
        let mut variables: BTreeMap<_, _> = std::env::vars_os()
            .filter(|(name, _)| is_kept(name))
            .map(|(name, value)| (name, moved(&value, original, root)))
            .collect();
        for (name, folder) in TOOL_HOMES {
            if let Some(folder) = std::env::home_dir().map(|home| home.join(folder)).filter(|folder| folder.is_dir()) {
                variables.entry(name.into()).or_insert(folder.into());
            }
        }
        variables.extend(JOB_VARIABLES.iter().filter(|_| self.is_job).map(|(name, value)| (name.into(), value.into())));
        let places = [("HOME", "home"), ("TMPDIR", "tmp"), ("RAGE_CACHE_DIR", "cache")];
        variables.extend(places.map(|(name, folder)| (name.into(), self.dir.join(folder).into())));
        variables.insert("RAGE_CACHE_REMOTE".into(), self.remote.clone().into());
        // A result that was made without this variable never serves a run with it, so teams share what CI has made.
        variables.insert(CI.into(), "true".into());
        variables
    }
}

fn run_until_interrupted(command: &mut Command, control: &Control) -> io::Result<()> {
    let mut child = command.spawn()?;
    while child.try_wait()?.is_none() {
        if control.interruption().is_some() {
            rage_system::process::terminate(&mut child).or_log("end the run in the copy");
            child.wait()?;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    control.interruption().map_or(Ok(()), |_| Err(io::Error::other("the check was interrupted")))
}
