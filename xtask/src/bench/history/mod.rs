//! Replays a repository's commits with rage and with its own runner, and compares the work that each does.

mod outputs;
mod peer;
mod tally;

use std::{
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};

use super::tools::Bench;
use crate::shell::output;
use peer::Peer;
use tally::{Tally, Work};

#[derive(Args)]
pub struct HistoryArgs {
    /// A local git repository, which is only read
    dir: PathBuf,
    /// The commits, as in `HEAD~30..HEAD`. The one before the first fills the caches, and is not counted
    range: String,
    /// The tasks, as in `build test` or `//#test`
    #[arg(required = true)]
    tasks: Vec<String>,
    /// Only the packages in these folders, as in `packages/*`
    #[arg(long, value_name = "GLOB")]
    packages: Vec<String>,
    /// Whose way to replay them in [default: both]
    #[arg(long = "as", value_enum)]
    user: Option<User>,
    /// The shell command that installs a checkout [default: by the lockfile]
    #[arg(long, value_name = "COMMAND")]
    install: Option<String>,
    /// Compare rage's outputs with a clean build at every so many commits, and at the last
    #[arg(long, value_name = "N", default_value = "1")]
    check_every: std::num::NonZeroUsize,
}

/// The tasks of one command, and the packages that it is limited to.
struct Stage<'a> {
    tasks: Vec<String>,
    packages: &'a [String],
}

impl HistoryArgs {
    /// The root's tasks come in a command of their own, as they may need what any package builds.
    fn stages(&self) -> Vec<Stage<'_>> {
        let (of_root, of_packages) = self.tasks.iter().cloned().partition(|task| task.starts_with("//#"));
        let stages = [Stage { tasks: of_packages, packages: &self.packages }, Stage { tasks: of_root, packages: &[] }];
        stages.into_iter().filter(|stage| !stage.tasks.is_empty()).collect()
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum User {
    /// A fresh clone for each commit, with only the cache kept
    Ci,
    /// One checkout that moves from commit to commit
    Developer,
}

struct Replay<'a> {
    args: &'a HistoryArgs,
    bench: &'a Bench,
    repository: PathBuf,
    /// Holds the checkouts, the caches and the last logs.
    dir: PathBuf,
    /// Whether runs can be put in a network namespace, so that no tool waits for its maker's servers.
    can_isolate: bool,
}

pub fn history(args: &HistoryArgs, bench: &Bench) -> Result<()> {
    let repository = fs_err::canonicalize(&args.dir)?;
    let git = |words: &[&str]| output(Command::new("git").args(words).current_dir(&repository));
    let listed = git(&["rev-list", "--reverse", "--first-parent", "--abbrev-commit", &args.range])?;
    let first = listed.lines().next().with_context(|| format!("{} has no commits", args.range))?;
    let before = git(&["rev-parse", "--short", &format!("{first}~")])?;
    let commits: Vec<&str> = [before.as_str()].into_iter().chain(listed.lines()).collect();
    let can_isolate = output(Command::new("unshare").args(["-n", "ip", "link", "set", "lo", "up"])).is_ok();
    for user in [User::Ci, User::Developer].into_iter().filter(|user| args.user.is_none_or(|only| only == *user)) {
        let dir = tempfile::tempdir_in(&bench.dir)?;
        let replay = Replay { args, bench, repository: repository.clone(), dir: dir.path().into(), can_isolate };
        println!("\n## {}\n", if user == User::Ci { "As CI" } else { "As a developer" });
        replay.run(user, &commits)?;
    }
    Ok(())
}

impl Replay<'_> {
    fn run(&self, user: User, commits: &[&str]) -> Result<()> {
        let (ours, theirs) = (self.dir.join("rage"), self.dir.join("peer"));
        let mut tally = Tally::default();
        println!("| Commit | Peer: tasks, processor s | rage | Outputs |\n| --- | --- | --- | --- |");
        for (position, commit) in commits.iter().enumerate() {
            self.check_out(&theirs, commit, user == User::Ci)?;
            let peer = Peer::prepare(&theirs, self.bench, &self.args.tasks)?;
            let run_peer = |stage: &Stage| self.measure(&theirs, &peer.command(&stage.tasks, stage.packages)?);
            let peers: Vec<Work> = self.args.stages().iter().map(run_peer).collect::<Result<_>>()?;
            let has_run = peers.iter().any(|work| peer.count_runs(&work.stdout) > 0);
            ensure!(position > 0 || has_run, "the peer ran no task; name a script of the root as in '//#test'");
            self.check_out(&ours, commit, user == User::Ci)?;
            let rage = self.run_rage(&ours, &[])?;
            let is_checked = position > 0 && (position % self.args.check_every == 0 || position + 1 == commits.len());
            let wrong = is_checked.then(|| self.compare_with_clean(&ours, commit)).transpose()?;
            let mut this = Tally::of(&peer, &peers, &rage, wrong)?;
            println!("| {commit}{} | {} |", if position == 0 { ", not counted" } else { "" }, this.row());
            if position > 0 {
                tally.add(&mut this);
            }
        }
        tally.report()
    }

    fn check_out(&self, checkout: &Path, commit: &str, is_fresh: bool) -> Result<()> {
        // Tools such as Jest keep their caches in the temporary folder, which a CI job gets empty.
        let temporary = checkout.with_extension("tmp");
        for folder in [checkout, &temporary].into_iter().filter(|folder| is_fresh && folder.exists()) {
            fs_err::remove_dir_all(folder)?;
        }
        fs_err::create_dir_all(temporary)?;
        if !checkout.exists() {
            output(Command::new("git").args(["clone", "-q", "--no-checkout"]).arg(&self.repository).arg(checkout))?;
        }
        output(Command::new("git").args(["checkout", "-qf", commit]).current_dir(checkout))?;
        let by_lockfile = [
            ("pnpm-lock.yaml", "pnpm install --frozen-lockfile"),
            ("bun.lock", "bun install --frozen-lockfile"),
            ("yarn.lock", "yarn install"),
            ("package-lock.json", "npm install"),
        ];
        let usual = by_lockfile.into_iter().find(|(file, _)| checkout.join(file).exists()).map(|(_, command)| command);
        let install = self.args.install.as_deref().or(usual).context("there is no lockfile, so give --install")?;
        output(Command::new("sh").args(["-ec", install]).env("CI", "1").current_dir(checkout))
            .with_context(|| format!("cannot install {commit}"))
            .map(drop)
    }

    fn run_rage(&self, checkout: &Path, flags: &[&str]) -> Result<Vec<Work>> {
        let run = |stage: Stage| {
            let mut words = vec![self.bench.rage.to_string_lossy().into_owned()];
            words.extend(["run", "--json", "--continue"].iter().chain(flags).map(ToString::to_string));
            words.extend(stage.tasks);
            words.extend(stage.packages.iter().map(|glob| format!("--filter=./{glob}")));
            self.measure(checkout, &words)
        };
        self.args.stages().into_iter().map(run).collect()
    }

    fn measure(&self, checkout: &Path, words: &[String]) -> Result<Work> {
        let (times, log) = (checkout.with_extension("times"), checkout.with_extension("log"));
        let script = r#"file=$1; shift; "$@"; status=$?; times > "$file"; exit $status"#;
        let mut command = Command::new(if self.can_isolate { "unshare" } else { "sh" });
        match self.can_isolate {
            true => command.args(["-n", "sh", "-c", &format!("ip link set lo up; {script}")]),
            false => command.args(["-c", script]),
        };
        command.arg("sh").arg(&times).args(words).current_dir(checkout).stdin(Stdio::null());
        for name in ["RAGE_CACHE_DIR", "TURBO_CACHE_DIR", "NX_CACHE_DIRECTORY"] {
            command.env(name, checkout.with_extension("cache"));
        }
        command.env("TMPDIR", checkout.with_extension("tmp"));
        command.envs([("CI", "1"), ("NO_COLOR", "1"), ("TURBO_TELEMETRY_DISABLED", "1"), ("NX_NO_CLOUD", "true")]);
        if checkout.ends_with("peer") {
            // Nx lists its cache in a database there.
            command.env("NX_WORKSPACE_DATA_DIRECTORY", checkout.with_extension("data"));
        }
        let ended = command.stderr(fs_err::File::create(&log)?.into_file()).output()?;
        let stdout = String::from_utf8_lossy(&ended.stdout).into_owned();
        let log = String::from_utf8_lossy(&fs_err::read(log)?).into_owned();
        ensure!(!stdout.is_empty(), "{} printed nothing:\n{log}", words[0]);
        if !ended.status.success() {
            eprintln!("{} failed:\n{stdout}\n{log}", words[0]);
        }
        let processor_seconds = children_seconds(&fs_err::read_to_string(times)?).context("cannot read `times`")?;
        Ok(Work { processor_seconds, stdout, has_succeeded: ended.status.success() })
    }

    /// The files that differ from a clean build's, but for those that differ between two clean builds.
    fn compare_with_clean(&self, checkout: &Path, commit: &str) -> Result<Vec<PathBuf>> {
        let cached = outputs::hash_untracked(checkout)?;
        // Outputs may hold the checkout's path, so the clean build takes its place for a while.
        let aside = checkout.with_extension("aside");
        fs_err::rename(checkout, &aside)?;
        let build = || {
            self.check_out(checkout, commit, true)?;
            self.run_rage(checkout, &["--no-cache"])?;
            outputs::hash_untracked(checkout)
        };
        let clean = build()?;
        let mut wrong: Vec<&PathBuf> = clean.keys().filter(|path| cached.get(*path) != clean.get(*path)).collect();
        if !wrong.is_empty() {
            let again = build()?;
            wrong.retain(|path| again.get(*path) == clean.get(*path));
        }
        fs_err::remove_dir_all(checkout)?;
        fs_err::rename(&aside, checkout)?;
        Ok(wrong.into_iter().cloned().collect())
    }
}

/// The sum of the user and system time in the second line of what the shell's `times` prints, such as `0m1.5s 0m0.25s`.
fn children_seconds(times: &str) -> Option<f64> {
    let seconds = |word: &str| {
        let (minutes, seconds) = word.strip_suffix('s')?.split_once('m')?;
        Some(minutes.parse::<f64>().ok()? * 60.0 + seconds.replace(',', ".").parse::<f64>().ok()?)
    };
    times.lines().nth(1)?.split_whitespace().map(seconds).sum()
}
