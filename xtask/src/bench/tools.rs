//! The tools under test: installing them, and starting each the quickest way that its users could.

use std::{
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result};

use super::generate::{self, Shape, Tool};
use crate::shell::{output, root};

/// Pinned: under Node 20, npm would pick an old vite-plus.
const PEERS: [&str; 6] =
    ["turbo@2.11.14", "nx@24.1.1", "vite-plus@1.10.0", "wireit@0.15.0", "node@24", "pnpm@10.34.10"];

pub struct Bench {
    pub dir: PathBuf,
    pub rage: PathBuf,
    modules: PathBuf,
}

/// One tool's copy of a workspace.
pub struct Checkout<'a> {
    pub bench: &'a Bench,
    pub tool: Tool,
    pub dir: PathBuf,
    pub cache: PathBuf,
}

impl Bench {
    pub fn prepare(rage: PathBuf) -> Result<Self> {
        // Outside the repository, so that no tool takes that for the workspace's own.
        let dir = std::env::temp_dir().join("rage-bench");
        let peers = root().join("target/bench-peers");
        if fs_err::read_to_string(peers.join("installed")).ok() != Some(PEERS.join(" ")) {
            fs_err::create_dir_all(&peers)?;
            fs_err::write(peers.join("package.json"), "{}")?;
            output(Command::new("npm").args(["install", "--no-package-lock"]).args(PEERS).current_dir(&peers))?;
            fs_err::write(peers.join("installed"), PEERS.join(" "))?;
        }
        fs_err::create_dir_all(dir.join("home"))?;
        // pnpm would download the version that a real repository names, and timed commands have no registry settings.
        fs_err::write(dir.join("home/.npmrc"), "manage-package-manager-versions=false\n")?;
        Ok(Self { dir: dir.canonicalize()?, rage, modules: peers.join("node_modules") })
    }

    /// With this machine's own settings, as it needs the registry.
    pub fn pnpm(&self, dir: &Path) -> Command {
        let mut command = Command::new(self.modules.join(".bin/pnpm"));
        command.env("PATH", self.path()).current_dir(dir);
        command
    }

    pub fn path(&self) -> String {
        format!("{}:/usr/local/bin:/usr/bin:/bin", self.modules.join(".bin").display())
    }

    /// A built copy for each tool, rage's first. They are kept from one run to the next.
    pub fn checkouts(&self, shape: Shape) -> Result<Vec<Checkout<'_>>> {
        let tools = [Tool::Rage, Tool::Turbo, Tool::Nx, Tool::VitePlus, Tool::Wireit];
        tools.into_iter().map(|tool| self.checkout(shape, tool)).collect()
    }

    pub fn checkout(&self, shape: Shape, tool: Tool) -> Result<Checkout<'_>> {
        let checkout = self.at(self.dir.join(format!("{}-{}", tool.name(), shape.count)), tool);
        let dir = &checkout.dir;
        eprintln!("preparing {}", dir.display());
        generate::workspace(dir, shape, tool)?;
        self.install_and_commit(dir)?;
        checkout.link_tool()?;
        (0..2).try_for_each(|_| output(&mut checkout.build()?).map(drop))?;
        Ok(checkout)
    }

    /// Does nothing to a checkout that an earlier run has prepared.
    pub fn install_and_commit(&self, dir: &Path) -> Result<()> {
        if dir.join(".git").exists() {
            return Ok(());
        }
        output(self.pnpm(dir).args(["install", "--prefer-offline"]))?;
        let commit =
            "git init -q && git add -A && git -c user.name=bench -c user.email=bench@example.com commit -qm start";
        output(Command::new("sh").args(["-c", commit]).current_dir(dir)).map(drop)
    }

    pub fn at(&self, dir: PathBuf, tool: Tool) -> Checkout<'_> {
        let cache = self.dir.join(format!("cache-{}-{}", tool.name(), dir.file_name().unwrap_or_default().display()));
        Checkout { bench: self, tool, dir, cache }
    }

    /// The binary that turbo's Node launcher would start.
    pub fn native_turbo(&self) -> Result<PathBuf> {
        let mut packages =
            fs_err::read_dir(self.modules.join("@turbo"))?.flatten().map(|package| package.path().join("bin/turbo"));
        packages.find(|binary| binary.is_file()).context("turbo has no binary for this platform")
    }
}

impl Checkout<'_> {
    pub fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.dir).stdin(Stdio::null()).env_clear();
        command.env("PATH", self.bench.path()).env("HOME", self.bench.dir.join("home")).env("LANG", "C.UTF-8");
        command.env("RAGE_CACHE_DIR", &self.cache).env("TURBO_CACHE_DIR", &self.cache);
        command.envs([
            ("NEXT_TELEMETRY_DISABLED", "1"),
            ("TURBO_TELEMETRY_DISABLED", "1"),
            ("TURBO_NO_UPDATE_NOTIFIER", "1"),
            ("NX_NO_CLOUD", "true"),
            ("NX_DAEMON", "true"),
        ]);
        command
    }

    /// Empties the tool's local cache.
    pub fn forget(&self) -> Result<()> {
        let caches = [self.cache.clone(), self.dir.join("node_modules/.vite")];
        Ok(caches.iter().filter(|cache| cache.exists()).try_for_each(fs_err::remove_dir_all)?)
    }

    pub fn build(&self) -> Result<Command> {
        self.run("build")
    }

    /// For the scripts with these names, which are separated by spaces.
    pub fn run(&self, tasks: &str) -> Result<Command> {
        let bin = self.bench.modules.join(".bin");
        let jobs = std::thread::available_parallelism()?;
        let (program, arguments) = match self.tool {
            Tool::Rage => (self.bench.rage.clone(), format!("run {tasks} --concurrency {jobs}")),
            Tool::Turbo => (self.bench.native_turbo()?, format!("run {tasks} --skip-infer --concurrency {jobs}")),
            Tool::Nx => (bin.join("nx"), format!("run-many -t {tasks} --parallel {jobs} --output-style=static")),
            // It takes one name at a time.
            Tool::VitePlus if tasks.contains(' ') => {
                let mut command = self.command(Path::new("/bin/sh"));
                command.args([
                    "-ec",
                    &format!("for task in {tasks}; do vp run --cache -r --concurrency-limit {jobs} $task; done"),
                ]);
                return Ok(command);
            }
            Tool::VitePlus => (bin.join("vp"), format!("run --cache -r --concurrency-limit {jobs} {tasks}")),
            Tool::Wireit => (bin.join("pnpm"), format!("run {tasks}")),
        };
        let mut command = self.command(&program);
        command.args(arguments.split(' ')).env("WIREIT_PARALLEL", jobs.to_string());
        Ok(command)
    }

    /// Two of the tools expect to be installed in the workspace.
    pub fn link_tool(&self) -> Result<()> {
        let (name, modules) = (self.tool.name(), self.dir.join("node_modules"));
        if matches!(self.tool, Tool::Nx | Tool::VitePlus) && !modules.join(name).exists() {
            fs_err::os::unix::fs::symlink(self.bench.modules.join(name), modules.join(name))?;
        }
        Ok(())
    }
}

impl Drop for Checkout<'_> {
    fn drop(&mut self) {
        if self.tool == Tool::Nx {
            let _ = output(self.command(&self.bench.modules.join(".bin/nx")).args(["daemon", "--stop"]));
        }
    }
}
