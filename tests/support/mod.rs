//! A throwaway monorepo, and rage run in it.

pub mod live;
pub mod plan;
pub mod ray;
pub mod server;
pub mod skip;
pub mod tools;

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fs,
    os::unix::fs::{PermissionsExt, symlink},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::LazyLock,
    time::{Duration, Instant},
};

use serde_json::{Value, json};

pub const BUILT: &str = env!("CARGO_BIN_EXE_rage");
pub const RAGE: &str = match option_env!("RAGE_TEST_BINARY") {
    Some(other) => other,
    None => BUILT,
};
pub const OUT: &str = "packages/app/dist/out";
/// A command at which a package's script waits for [`Repo::interrupt`]. The task must ignore `//sync`.
pub const PAUSE: &str = "touch ../../sync/waiting; until [ -e ../../sync/go ]; do sleep 0.01; done";
pub const TRACERS: [&str; 2] = if cfg!(target_os = "linux") { ["ebpf", "seccomp"] } else { ["interpose", "auto"] };

static WORKING: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let works = |tracer: &&str| {
        Command::new(RAGE).args(["trace", "--sandbox", tracer, "true"]).output().unwrap().status.success()
    };
    TRACERS.into_iter().filter(works).collect()
});

/// Whether a tracer works here. If not, the test is reported as skipped.
pub fn has_tracer(tracer: &str) -> bool {
    WORKING.contains(&tracer) || {
        skip::skip(&format!("the {tracer} tracer does not work here"));
        false
    }
}

/// Runs a test in a new repository under each tracer.
pub fn each_tracer(test: impl Fn(&mut Repo)) {
    for tracer in TRACERS.into_iter().filter(|tracer| has_tracer(tracer)) {
        println!("under {tracer}");
        test(Repo::new().env("RAGE_SANDBOX", tracer));
    }
}

/// The number in a variable, by which a random test is made longer.
pub fn number_from(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |text| text.parse().unwrap())
}

pub fn wait_for(what: &str, condition: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(number_from("RAGE_TEST_PATIENCE", 120));
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub fn is_alive(pid: &str) -> bool {
    let state = Command::new("ps").args(["-o", "stat=", "-p", pid.trim()]).output().unwrap().stdout;
    !matches!(state.trim_ascii().first(), None | Some(b'Z'))
}

/// An npm workspace in `repo/`, with `home/`, `tmp/`, `bin/` and `cache/` beside it.
pub struct Repo {
    _scratch: tempfile::TempDir,
    pub base: PathBuf,
    pub root: PathBuf,
    pub variables: BTreeMap<String, OsString>,
    /// Whether its commands run in a network namespace of their own, with no route out.
    pub is_offline: bool,
}

impl Repo {
    pub fn new() -> Self {
        let repo = Self::empty();
        repo.write("package.json", r#"{"name":"root","private":true,"workspaces":["packages/*"]}"#);
        repo
    }

    pub fn empty() -> Self {
        let scratch = tempfile::Builder::new().prefix("rage-test").tempdir().unwrap();
        let base = scratch.path().canonicalize().unwrap();
        for name in &["repo", "home", "tmp", "bin"] {
            fs::create_dir(base.join(name)).unwrap();
        }
        let path = format!("{}:{}", base.join("bin").display(), std::env::var("PATH").unwrap());
        let mut repo = Self {
            root: base.join("repo"),
            base: base.clone(),
            _scratch: scratch,
            variables: BTreeMap::new(),
            is_offline: false,
        };
        repo.env("PATH", path).env("HOME", base.join("home")).env("TMPDIR", base.join("tmp"));
        repo.env("RAGE_CACHE_DIR", base.join("cache")).env("LANG", "C.UTF-8");
        if cfg!(target_os = "linux") {
            // The quickest to start. Tests of what tracers see run under each.
            repo.env("RAGE_SANDBOX", "seccomp");
        }
        repo
    }

    pub fn env(&mut self, name: &str, value: impl Into<OsString>) -> &mut Self {
        self.variables.insert(name.into(), value.into());
        self
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root.join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn program(&self, name: &str, script: &str) -> &Self {
        self.write(name, format!("#!/bin/sh\n{script}\n")).chmod(name, 0o755)
    }

    pub fn chmod(&self, name: &str, mode: u32) -> &Self {
        fs::set_permissions(self.path(name), PermissionsExt::from_mode(mode)).unwrap();
        self
    }

    pub fn link(&self, name: &str, target: &str) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        symlink(target, self.remove(name).path(name)).unwrap();
        self
    }

    pub fn remove(&self, name: impl AsRef<Path>) -> &Self {
        let path = self.path(name);
        if path.symlink_metadata().is_ok() {
            fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)).unwrap();
        }
        self
    }

    pub fn replace(&self, name: &str, old: &str, new: &str) -> &Self {
        let text = fs::read_to_string(self.path(name)).unwrap();
        assert!(text.contains(old), "{name} lacks {old}");
        self.write(name, text.replace(old, new))
    }

    pub fn read(&self, name: &str) -> Option<String> {
        fs::read(self.path(name)).ok().map(|bytes| String::from_utf8_lossy(&bytes).trim().to_owned())
    }

    #[track_caller]
    pub fn holds(&self, name: &str, content: &str) -> &Self {
        assert_eq!(self.read(name).as_deref(), Some(content), "{name}");
        self
    }

    #[track_caller]
    pub fn lacks(&self, name: &str) -> &Self {
        assert!(self.path(name).symlink_metadata().is_err(), "{name} exists");
        self
    }

    pub fn package(&self, name: &str, scripts: Value, needs: &[&str]) -> &Self {
        let dependencies: BTreeMap<_, _> = needs.iter().map(|need| (*need, "*")).collect();
        let manifest = json!({ "name": name, "version": "1.0.0", "scripts": scripts, "dependencies": dependencies });
        self.write(format!("packages/{name}/package.json"), manifest.to_string());
        self.link(&format!("node_modules/{name}"), &format!("../packages/{name}"))
    }

    /// A package whose build makes `dist/` and then runs `script`.
    pub fn task(&self, name: &str, script: &str, needs: &[&str]) -> &Self {
        self.package(name, json!({ "build": format!("set -e; mkdir -p dist; {script}") }), needs)
    }

    pub fn app(&self, script: &str) -> &Self {
        self.task("app", script, &[])
    }

    pub fn config(&self, config: Value) -> &Self {
        self.write("rage.json", config.to_string())
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>, cwd: &str) -> Command {
        let mut command = Command::new(if self.is_offline { "unshare".as_ref() } else { program.as_ref() });
        if self.is_offline {
            command.arg("-n").arg(program);
        }
        command.current_dir(self.path(cwd)).env_clear().envs(&self.variables);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs a shell command that must succeed, and gives what it printed.
    #[track_caller]
    pub fn sh(&self, script: &str) -> String {
        Ran::of(self.command("/bin/sh", ".").args(["-ec", script])).succeeds().stdout.trim().to_owned()
    }

    pub fn commit(&self) -> &Self {
        self.sh("git init -q; git add -A; git -c user.name=test -c user.email=test@example.com commit -qm state");
        self
    }

    pub fn start(&self, arguments: &str) -> Child {
        self.command(RAGE, ".").args(shell_words::split(arguments).unwrap()).spawn().unwrap()
    }

    pub fn rage_in(&self, cwd: &str, arguments: &str) -> Ran {
        Ran::of(self.command(RAGE, cwd).args(shell_words::split(arguments).unwrap()))
    }

    pub fn rage(&self, arguments: &str) -> Ran {
        self.rage_in(".", arguments)
    }

    #[track_caller]
    pub fn build(&self) -> Ran {
        self.rage("run build").succeeds()
    }

    /// Builds, and sees that a second run is all hits.
    #[track_caller]
    pub fn warm(&self) -> &Self {
        self.build();
        self.build().ran(&[]);
        self
    }

    /// Builds, and checks the app's output.
    #[track_caller]
    pub fn gives(&self, content: &str) -> Ran {
        let ran = self.build();
        self.holds(OUT, content);
        ran
    }

    /// Goes on in a copy of the checkout at another path.
    pub fn switch_to_copy(&mut self, name: &str) -> &mut Self {
        self.sh(&format!("mkdir -p ../{name}; cp -a . ../{name}"));
        self.root = self.base.join(name);
        self
    }

    /// Goes on in a fresh clone at another path, with the same `node_modules` at its root.
    pub fn switch_to_clone(&mut self, name: &str) -> &mut Self {
        self.sh(&format!("git clone -q . ../{name}; [ ! -d node_modules ] || cp -a node_modules ../{name}"));
        self.root = self.base.join(name);
        self
    }

    /// Has git ignore the usual products, and commits the rest.
    pub fn commit_sources(&self) -> &Self {
        self.write(".gitignore", "dist\nnode_modules\n*.tsbuildinfo\n*.db\n.next\n.venv\n").commit()
    }

    /// Runs a task that must succeed, lets `meanwhile` act once the task has reached [`PAUSE`], and then lets it go on.
    pub fn interrupt(&self, arguments: &str, meanwhile: impl FnOnce()) -> Ran {
        self.remove("sync").write("sync/.keep", "");
        let running = self.start(arguments);
        wait_for("the task", || self.path("sync/waiting").exists());
        meanwhile();
        self.write("sync/go", "");
        Ran::after(running).succeeds()
    }

    /// Every file, link and folder below `folder`, but for `node_modules` and `.git`.
    pub fn tree(&self, folder: &str) -> BTreeMap<PathBuf, String> {
        let mut found = BTreeMap::new();
        let mut pending = vec![self.path(folder)];
        while let Some(path) = pending.pop() {
            let Ok(metadata) = path.symlink_metadata() else { continue };
            let what = if metadata.is_symlink() {
                format!("-> {}", fs::read_link(&path).unwrap().display())
            } else if metadata.is_dir() {
                let entries = fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path());
                pending.extend(entries.filter(|entry| !entry.ends_with("node_modules") && !entry.ends_with(".git")));
                "folder".into()
            } else {
                format!("{:o} {}", metadata.permissions().mode() & 0o777, fs::read(&path).unwrap().escape_ascii())
            };
            found.insert(path.strip_prefix(&self.root).unwrap().to_owned(), what);
        }
        found
    }
}

/// A finished command.
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    /// Whether the test has said how the command should end.
    pub is_end_checked: bool,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        Self::after(command.spawn().unwrap())
    }

    pub fn after(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
            is_end_checked: false,
        }
    }

    pub fn all(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.all());
        Self { is_end_checked: true, ..self }
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.all().contains(text), "expected {text:?} in:\n{}", self.all());
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(!self.all().contains(text), "did not expect {text:?} in:\n{}", self.all());
        self
    }

    /// The tasks with one of these words on their status line, in order of appearance.
    pub fn tasks(&self, words: &[&str]) -> Vec<&str> {
        let statuses =
            self.stderr.lines().filter_map(|line| line.split_once("  ")).filter(|(label, _)| !label.contains(' '));
        statuses
            .filter(|(_, status)| words.iter().any(|word| status.trim_start().starts_with(word)))
            .map(|(label, _)| label)
            .collect()
    }

    /// Checks which tasks really ran, in any order.
    #[track_caller]
    pub fn ran(self, expected: &[&str]) -> Self {
        // A crash runs nothing too, so a test that expects nothing to run must also know how rage ended.
        let has_ended_well = self.is_end_checked || self.code == Some(0);
        assert!(!expected.is_empty() || has_ended_well, "nothing ran, with exit code {:?}:\n{}", self.code, self.all());
        let (mut ran, mut expected) = (self.tasks(&["miss", "running"]), expected.to_vec());
        ran.sort_unstable();
        expected.sort_unstable();
        assert_eq!(ran, expected, "{}", self.all());
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in:\n{}", self.all()))
    }
}
