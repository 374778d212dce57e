//! A project's repository, and clones of it that each stand for another machine.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    time::Instant,
};

use bstr::ByteSlice;
use shell_words::quote;

use super::project::{MARKERS, Project};
use crate::support::{
    RAGE, Ran, Repo,
    tools::{CURRENT, installed_from},
};

/// New contents for some of a project's files.
pub type Edits = BTreeMap<String, String>;

/// The project, committed, with its packages downloaded.
pub struct Origin {
    pub project: Project,
    repo: Repo,
    /// The command that installs the npm packages from the project's own store.
    install: Option<String>,
    path_variable: String,
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

impl Origin {
    pub fn new(project: Project) -> Self {
        let repo = Repo::empty();
        for (path, content) in project.files() {
            repo.write(path, content);
        }
        // Behind rustup's `cargo` there is no toolchain in a new home folder, so the real one goes first.
        let toolchain = Path::new(env!("CARGO")).parent().unwrap();
        let mut path_variable = format!("{}:{}:{}", text(&CURRENT), text(toolchain), std::env::var("PATH").unwrap());
        let name = format!("real-tools/{}", project.name);
        if !project.pypi.is_empty() {
            let install = "python3 -m venv --clear venv; venv/bin/pip install -q -r requirements.txt";
            let folder = installed_from(&name, &[("requirements.txt", project.pypi.join("\n"))], install);
            path_variable = format!("{}/venv/bin:{path_variable}", text(&folder));
        }
        let mut install = None;
        if !project.npm.is_empty() {
            // Each project has its own store, as linking a file from a shared one would change its ctime in other tests.
            let store = Path::new(env!("CARGO_TARGET_TMPDIR")).join(&name).join("store");
            let pnpm = format!(
                "NODE_COMPILE_CACHE={0}/compiled pnpm install --reporter append-only --ignore-scripts \
                 --config.minimum-release-age=0 --store-dir {0} --cache-dir {0}/metadata",
                quote(text(&store))
            );
            let download = format!(
                "rm -f pnpm-lock.yaml; PATH={} {pnpm} > log || {{ cat log; exit 1; }}; rm -r node_modules",
                quote(&path_variable)
            );
            let manifest = serde_json::json!({ "dependencies": project.dependencies() });
            let folder = installed_from(&name, &[("package.json", manifest.to_string())], &download);
            repo.write("pnpm-lock.yaml", fs::read(folder.join("pnpm-lock.yaml")).unwrap());
            install = Some(format!("{pnpm} --offline --frozen-lockfile"));
        }
        repo.commit();
        Self { project, repo, install, path_variable }
    }

    pub fn content(&self, path: &str) -> String {
        fs::read_to_string(self.repo.path(path)).unwrap()
    }

    /// A text that changes with each upload to the remote cache of this name.
    pub fn uploads(&self, remote: &str) -> String {
        self.repo.sh(&format!("mkdir -p ../{remote}; find ../{remote} -type f -exec cksum {{}} + | sort"))
    }

    /// A fresh, installed clone with these edits, which shares the remote cache of this name.
    ///
    /// Clones are at different paths. Those of a project whose outputs hold the path take turns at one path, as CI jobs
    /// do, because they could otherwise never share a result.
    pub fn checkout(&self, remote: &str, edits: &Edits) -> Checkout<'_> {
        self.checkout_at(self.project.holds_path.then(|| self.repo.base.join("job")), remote, edits)
    }

    pub fn checkout_at(&self, place: Option<PathBuf>, remote: &str, edits: &Edits) -> Checkout<'_> {
        // rage overlooks what a task makes in the system's temporary folder, so a home folder there would hide faults.
        let home = tempfile::Builder::new().prefix("home").tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let mut repo = Repo::empty();
        repo.env("HOME", home.path()).env("PATH", &self.path_variable);
        repo.env("RAGE_CACHE_REMOTE", self.repo.base.join(remote));
        repo.env("pnpm_config_verify_deps_before_run", "false").env("pnpm_config_update_notifier", "false");
        repo.sh(&format!("git clone -q {} .", quote(text(&self.repo.root))));
        let checkout = Checkout { origin: self, place: place.unwrap_or_else(|| repo.root.clone()), repo, _home: home };
        if let Some(install) = &self.install {
            checkout.offline(install).succeeds();
        }
        checkout.edit(edits);
        if let Some(prepare) = &self.project.prepare {
            let prepared = checkout.offline(&format!("PATH=$PWD/node_modules/.bin:$PATH; {prepare}"));
            // An edit may have broken the project.
            if edits.is_empty() {
                prepared.succeeds();
            }
        }
        checkout
    }
}

/// A clone with a home folder, a temporary folder and a local cache of its own.
pub struct Checkout<'a> {
    origin: &'a Origin,
    pub repo: Repo,
    /// Where the clone is while a command runs in it.
    place: PathBuf,
    _home: tempfile::TempDir,
}

/// How a run ended, and what it left.
pub struct Outcome {
    pub succeeded: bool,
    /// Each file that git does not track, but for the tool's state: whether it is executable, and its content.
    files: BTreeMap<String, (bool, Vec<u8>)>,
    /// The markers in those files, such as `MARK_2`.
    pub markers: BTreeSet<String>,
    pub holds_path: bool,
    pub log: String,
}

/// A run under rage.
pub struct Run {
    pub status: String,
    /// Why rage ran the task, and why it did not cache the result.
    pub reason: String,
    pub outcome: Outcome,
}

impl Checkout<'_> {
    /// Runs a shell command in a network namespace that has only loopback.
    pub fn offline(&self, script: &str) -> Ran {
        let move_clone = |from: &Path, to: &Path| fs::rename(from, to).unwrap();
        move_clone(&self.repo.root, &self.place);
        let mut command = self.repo.command("timeout", text(&self.place));
        let began = Instant::now();
        let ran = Ran::of(command.args(["900", "unshare", "-n", "sh", "-ec", &format!("ip link set lo up; {script}")]));
        move_clone(&self.place, &self.repo.root);
        println!("{:6.1} s  {script}", began.elapsed().as_secs_f32());
        assert_ne!(ran.code, Some(124), "`{script}` did not end:\n{}", ran.all());
        ran
    }

    pub fn edit(&self, edits: &Edits) -> &Self {
        for (path, content) in edits {
            self.repo.write(path, content);
        }
        self
    }

    fn plain_command(&self) -> String {
        // pnpm takes longer to start than most of the tools take to finish.
        let runner = if self.origin.project.sources.contains_key("yarn.lock") { "yarn run" } else { "node --run" };
        format!("{runner} {}", self.origin.project.task())
    }

    pub fn run_plainly(&self) -> Outcome {
        let ran = self.offline(&self.plain_command());
        self.outcome(ran.code == Some(0), ran.all())
    }

    /// A plain run, and the tracked files that it read. `rage trace` neither uses a cache nor leaves any record.
    pub fn trace(&self) -> (Outcome, Vec<String>) {
        let ran = self.offline(&format!("{} trace --json -- {}", quote(RAGE), self.plain_command()));
        let trace = ran.json();
        let reads = trace["reads"].as_array().unwrap();
        let tracked = self.repo.sh("git ls-files");
        let read = tracked.lines().filter(|path| reads.contains(&text(&self.place.join(path)).into()));
        (self.outcome(trace["exitCode"] == 0, ran.stderr), read.map(String::from).collect())
    }

    /// Runs the task under rage. Its status is `error` if rage did not get as far as the task.
    pub fn run(&self, flags: &str) -> Run {
        let ran = self.offline(&format!("{} run {} --json {flags}", quote(RAGE), self.origin.project.task()));
        let report: serde_json::Value = serde_json::from_str(&ran.stdout).unwrap_or_default();
        let task = &report["tasks"][0];
        let reasons = [&task["cause"], &task["notCachedBecause"]].into_iter().filter_map(|reason| reason.as_str());
        let notes = ran.stderr.lines().filter(|line| line.contains("not uploaded"));
        Run {
            status: task["status"].as_str().unwrap_or("error").into(),
            reason: reasons.chain(notes).collect::<Vec<_>>().join("; "),
            outcome: self.outcome(ran.code == Some(0), ran.stderr),
        }
    }

    /// Whether a dry run says that the task would run. It leaves the clone as fresh as it was.
    pub fn would_miss(&self) -> bool {
        let ran = self.offline(&format!("{} run {} --dry-run=json", quote(RAGE), self.origin.project.task()));
        self.repo.remove("../cache");
        serde_json::from_str(&ran.stdout).is_ok_and(|plan: serde_json::Value| plan["tasks"][0]["status"] == "miss")
    }

    fn outcome(&self, succeeded: bool, log: String) -> Outcome {
        let left_out: Vec<_> = self.origin.project.not_results().map(|it| format!("-x {}", quote(it))).collect();
        let untracked = self.repo.sh(&format!("git ls-files -z --others {}", left_out.join(" ")));
        let mut outcome =
            Outcome { succeeded, files: BTreeMap::new(), markers: BTreeSet::new(), holds_path: false, log };
        for name in untracked.split_terminator('\0') {
            let path = self.repo.path(name);
            let content = match fs::read_link(&path) {
                Ok(target) => text(&target).into(),
                Err(_) => fs::read(&path).unwrap(),
            };
            let markers = MARKERS.iter().flat_map(|word| [1, 2, 3].map(|number| format!("{word}_{number}")));
            outcome.markers.extend(markers.filter(|marker| content.contains_str(marker)));
            outcome.holds_path |= content.contains_str(text(&self.place));
            let is_executable = path.symlink_metadata().unwrap().permissions().mode() & 0o100 != 0;
            outcome.files.insert(name.into(), (is_executable, content.replace(text(&self.place), "<checkout>")));
        }
        outcome
    }
}

impl Outcome {
    /// Whether it left this file, or a file in this folder.
    pub fn has(&self, output: &str) -> bool {
        self.files.keys().any(|name| Path::new(name).starts_with(output))
    }

    /// How it differs from a plain run's, if it does.
    pub fn difference(&self, plain: &Self, project: &Project) -> Option<String> {
        if self.succeeded != plain.succeeded {
            return Some(format!("a plain run {}", if plain.succeeded { "succeeds" } else { "fails" }));
        }
        if self.markers != plain.markers {
            return Some(format!("it left {:?}, and a plain run leaves {:?}", self.markers, plain.markers));
        }
        let differing: BTreeSet<&String> = if project.is_reproducible {
            let names = self.files.keys().chain(plain.files.keys());
            names.filter(|name| self.files.get(*name) != plain.files.get(*name)).collect()
        } else {
            project.outputs.iter().filter(|output| self.has(output) != plain.has(output)).collect()
        };
        (!differing.is_empty()).then(|| format!("a plain run differs in {differing:?}"))
    }
}
