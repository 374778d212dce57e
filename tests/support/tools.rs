//! The real tools that tests run. They are installed from the lockfile in `tests/tools` on first use.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
    sync::LazyLock,
};

use super::{Ran, Repo, skip::skip};

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Runs `install` in a folder of its own, unless it has been run there for these files of `tests/tools`.
fn installed(name: &str, files: &[&str], install: &str) -> PathBuf {
    let read = |file: &str| fs::read_to_string(project().join("tests/tools").join(file)).unwrap();
    let files: Vec<_> = files.iter().map(|file| (file.rsplit('/').next().unwrap(), read(file))).collect();
    installed_from(name, &files, install)
}

/// The same for files that are given by name and content.
pub fn installed_from(name: &str, files: &[(&str, String)], install: &str) -> PathBuf {
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::create_dir_all(&dir).unwrap();
    let lock = File::create(dir.join("lock")).unwrap();
    lock.lock().unwrap();
    let wanted: String = files.iter().map(|(_, content)| content.as_str()).collect();
    if fs::read_to_string(dir.join("installed")).ok().as_ref() != Some(&wanted) {
        for (file, content) in files {
            fs::write(dir.join(file), content).unwrap();
        }
        assert!(
            Command::new("/bin/sh").args(["-ec", install]).current_dir(&dir).status().unwrap().success(),
            "{install}"
        );
        fs::write(dir.join("installed"), wanted).unwrap();
    }
    dir
}

pub static MODULES: LazyLock<PathBuf> =
    LazyLock::new(|| installed("node", &["package.json", "package-lock.json"], "npm ci --silent").join("node_modules"));

/// The `.bin` folder of Node 24, and of the tools that need it or whose names those above have taken.
pub static CURRENT: LazyLock<PathBuf> = LazyLock::new(|| {
    installed("current", &["current/package.json", "current/package-lock.json"], "npm ci --silent")
        .join("node_modules/.bin")
});

/// The `.bin` folder of pnpm 12 and npm 12.
pub static LATEST: LazyLock<PathBuf> = LazyLock::new(|| {
    installed("latest", &["latest/package.json", "latest/package-lock.json"], "npm ci --silent")
        .join("node_modules/.bin")
});

/// The `node_modules` of libraries that read variables for the code that imports them.
pub static LIBRARIES: LazyLock<PathBuf> = LazyLock::new(|| {
    installed("libraries", &["libraries/package.json", "libraries/package-lock.json"], "npm ci --silent")
        .join("node_modules")
});

/// The `node_modules` of a test runner: `vitest` or `jest`.
pub fn test_runner(name: &str) -> PathBuf {
    let files = ["package.json", "package-lock.json"].map(|file| format!("{name}/{file}"));
    installed(name, &[&files[0], &files[1]], "npm ci --silent").join("node_modules")
}

/// The `bin` folder of a Python environment with these requirements.
fn python_with(name: &str, requirements: &str) -> PathBuf {
    let install = format!("python3 -m venv venv && venv/bin/pip install -q --no-compile -r {requirements}");
    installed(name, &[requirements], &install).join("venv/bin")
}

pub static PYTHON: LazyLock<PathBuf> = LazyLock::new(|| python_with("python", "requirements.txt"));

/// Ray is large, and only a slow test needs it.
pub static PYTHON_WITH_RAY: LazyLock<PathBuf> = LazyLock::new(|| python_with("ray", "requirements-ray.txt"));

/// The root file system of a Debian release other than this machine's.
pub static OTHER_DEBIAN: LazyLock<PathBuf> = LazyLock::new(|| {
    let install = "release=trixie; ! grep -q trixie /etc/os-release || release=forky; rm -rf root
        mmdebstrap --quiet --variant=extract --include=base-files,coreutils,dash,libatomic1,libstdc++6 $release root
        mkdir -p root/mnt root/proc root/dev";
    installed("debian", &[], install).join("root")
});

/// Whether a program is on `PATH`. If not, the test is reported as skipped.
pub fn has_program(name: &str) -> bool {
    std::env::split_paths(&std::env::var_os("PATH").unwrap()).any(|folder| folder.join(name).is_file()) || {
        skip(&format!("{name} is not installed"));
        false
    }
}

/// Whether `unshare -n` and `ip` work. A browser runs only in there, as it probes public addresses by itself.
pub fn has_network_namespace() -> bool {
    has_program("ip")
        && (Command::new("unshare").args(["-n", "true"]).output().is_ok_and(|output| output.status.success()) || {
            skip("this user may not make a network namespace");
            false
        })
}

impl Repo {
    /// Puts the tools on `PATH`.
    pub fn with_tools(&mut self) -> &mut Self {
        let path = format!("{}:{}", self.variables["PATH"].display(), MODULES.join(".bin").display());
        self.env("PATH", path)
    }

    /// Puts Node 24, pnpm 11 and Yarn 4 first on `PATH`.
    pub fn with_current_tools(&mut self) -> &mut Self {
        let path = format!("{}:{}", CURRENT.display(), self.variables["PATH"].display());
        self.env("PATH", path)
    }

    /// Puts the tools on `PATH`, with the manager that a `packageManager` field such as `pnpm@12.30.1` names first.
    pub fn with_manager(&mut self, id: &str) -> &mut Self {
        let program = id.split('@').next().unwrap();
        let folder = match id {
            "pnpm@12.30.1" | "npm@12.2.3" => Some(LATEST.clone()),
            "pnpm@11.29.1" | "yarn@4.18.1" => Some(CURRENT.clone()),
            _ => (program != "npm").then(|| MODULES.join(".bin")),
        };
        if let Some(folder) = folder {
            self.link(&format!("../bin/{program}"), folder.join(program).to_str().unwrap());
        }
        let cache = self.base.join("home/.cache/yarn");
        self.env("YARN_CACHE_FOLDER", cache).env("YARN_ENABLE_TELEMETRY", "0").env("DO_NOT_TRACK", "1");
        self.env("npm_config_update_notifier", "false").with_tools().with_current_node()
    }

    /// Puts only Node 24 first on `PATH`.
    pub fn with_current_node(&mut self) -> &mut Self {
        let path = format!("{}:{}", CURRENT.with_file_name("node/bin").display(), self.variables["PATH"].display());
        self.env("PATH", path)
    }

    /// Runs a shell command that may need the registry, and so gets this process's own environment.
    #[track_caller]
    pub fn install(&self, script: &str) -> String {
        let mut command = self.command("/bin/sh", ".");
        command.env_clear().envs(std::env::vars_os()).env("PATH", &self.variables["PATH"]);
        Ran::of(command.args(["-ec", script])).succeeds().stdout
    }

    /// Makes this a fresh, installed checkout of `examples/`.
    pub fn with_example(&mut self) -> &mut Self {
        self.with_copy_of("examples")
    }

    /// The same for any of the project's pnpm workspaces.
    pub fn with_copy_of(&mut self, folder: &str) -> &mut Self {
        let source = shell_words::quote(project().join(folder).to_str().unwrap()).into_owned();
        self.with_tools()
            .sh(&format!("mkdir -p .; tar -C {source} --exclude node_modules --exclude dist -cf - . | tar -xf -"));
        self.install("pnpm install --frozen-lockfile --prefer-offline");
        self
    }
}
