//! The runner that a repository uses, or turbo with a usual config if it has none.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;

use crate::bench::tools::Bench;

pub enum Peer {
    Turbo(PathBuf),
    Nx(PathBuf),
}

impl Peer {
    /// Writes a `turbo.json` into a checkout that has no runner's config.
    pub fn prepare(checkout: &Path, bench: &Bench, tasks: &[String]) -> Result<Self> {
        let own = |name: &str| Some(checkout.join("node_modules/.bin").join(name)).filter(|path| path.exists());
        if let Some(nx) = own("nx").filter(|_| checkout.join("nx.json").exists()) {
            return Ok(Self::Nx(nx));
        }
        let is_configured = checkout.join("turbo.json").exists() || checkout.join("turbo.jsonc").exists();
        if !is_configured {
            let mut config =
                json!({ "dangerouslyDisablePackageManagerCheck": true, "globalDependencies": ["tsconfig.json"] });
            for task in tasks {
                config["tasks"][task] =
                    json!({ "dependsOn": if task.starts_with("//#") { &[][..] } else { &["^build"] } });
            }
            for build in tasks.iter().map(String::as_str).filter(|it| it.ends_with("#build")).chain(["build"]) {
                config["tasks"][build] = json!({ "dependsOn": ["^build"], "outputs": ["dist/**"] });
            }
            fs_err::write(checkout.join("turbo.json"), config.to_string())?;
        }
        Ok(Self::Turbo(own("turbo").filter(|_| is_configured).map_or_else(|| bench.native_turbo(), Ok)?))
    }

    /// The command that does the tasks, in the packages that these globs of folders match.
    pub fn command(&self, tasks: &[String], packages: &[String]) -> Result<Vec<String>> {
        let jobs = std::thread::available_parallelism()?;
        let (program, flags, filters) = match self {
            Self::Turbo(program) => {
                let filters = packages.iter().map(|glob| format!("--filter=./{glob}"));
                (program, format!("run --skip-infer --continue --concurrency={jobs}"), Vec::from_iter(filters))
            }
            Self::Nx(program) => {
                let folders = Vec::from_iter(packages.iter().map(|glob| format!("directory:{glob}")));
                let filter = (!packages.is_empty()).then(|| format!("--projects={}", folders.join(",")));
                (program, format!("run-many --parallel={jobs} --output-style=static -t"), Vec::from_iter(filter))
            }
        };
        let start = [program.to_string_lossy().into_owned()].into_iter().chain(flags.split(' ').map(Into::into));
        Ok(start.chain(tasks.iter().cloned()).chain(filters).collect())
    }

    /// How many tasks really ran, going by what the runner printed.
    pub fn count_runs(&self, stdout: &str) -> usize {
        let is_run = |line: &&str| match self {
            Self::Turbo(_) => line.contains("cache miss, executing") || line.contains("cache bypass, force executing"),
            Self::Nx(_) => line.contains("> nx run ") && !line.contains("cache"),
        };
        stdout.lines().filter(is_run).count()
    }
}
