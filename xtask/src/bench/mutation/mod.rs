//! Checks by mutation that rage leaves out no test file which an edit breaks. The runner's own report is the oracle.

mod edits;

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use clap::Args;
use fastrand::Rng;
use serde_json::Value;

use crate::shell::output;

/// What `timeout` exits with when it has ended a command.
const TIMED_OUT: i32 = 124;

#[derive(Args)]
pub struct MutationArgs {
    /// An installed checkout with no uncommitted change. Its files are edited, and put back
    dir: PathBuf,
    /// The task, as in `test` or `//#test`
    task: String,
    /// The same tests as a plain command, as in `vitest run --reporter=json` or `jest --json`
    #[arg(long, value_name = "COMMAND")]
    plain: String,
    /// Groups of files to edit, as git's pathspecs. Each edit takes one group at random, so name a group twice to favour it
    #[arg(long, value_name = "PATHSPEC", num_args = 1.., required = true)]
    files: Vec<String>,
    /// How many edits to make
    #[arg(long, value_name = "N", default_value = "200")]
    edits: usize,
    /// The seed of the edits
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
    /// How long a run may take, as an edit can make a loop endless
    #[arg(long, value_name = "SECONDS", default_value = "120")]
    timeout: u32,
}

/// How one run of the tests went.
#[derive(Default)]
struct Tested {
    has_passed: bool,
    has_timed_out: bool,
    /// The files that failed, from the checkout's root.
    failed: BTreeSet<String>,
    /// How many files ran.
    ran: u64,
}

struct Trial<'a> {
    args: &'a MutationArgs,
    rage: &'a Path,
    dir: PathBuf,
    /// Holds rage's cache and the runner's report.
    scratch: tempfile::TempDir,
}

pub fn mutation(args: &MutationArgs, rage: &Path) -> Result<()> {
    let trial = Trial { args, rage, dir: fs_err::canonicalize(&args.dir)?, scratch: tempfile::tempdir()? };
    let git = |words: &[&str]| output(Command::new("git").args(words).current_dir(&trial.dir));
    ensure!(git(&["status", "--porcelain"])?.is_empty(), "{} has uncommitted changes", trial.dir.display());
    let groups: Vec<String> = args.files.iter().map(|files| git(&["ls-files", "--", files])).collect::<Result<_>>()?;
    ensure!(groups.iter().all(|files| !files.is_empty()), "one of --files matches no file");
    let (first, plain) = (trial.under_rage()?, trial.plainly()?);
    ensure!(first.ran > 0 && first.ran == plain.ran, "rage ran {} files, and --plain {}", first.ran, plain.ran);
    ensure!(first.has_passed && plain.has_passed, "the tests fail before any edit");

    let mut rng = Rng::with_seed(args.seed);
    let (mut breaking, mut failures, mut missed, mut ran) = (0, 0, 0, 0);
    println!("| Edit | Files that fail | Files that rage ran | Missed | Flaky |\n| --- | --- | --- | --- | --- |");
    for _ in 0..args.edits {
        let attempt = |_| {
            let group = Vec::from_iter(rng.choice(&groups)?.lines());
            let file = rng.choice(group)?;
            let text = std::fs::read_to_string(trial.dir.join(file)).ok()?;
            Some((file, edits::edit(&text, &mut rng)?, text))
        };
        let (file, edit, original) = (0..1000).find_map(attempt).context("--files has no line to edit")?;
        fs_err::write(trial.dir.join(file), &edit.text)?;
        let runs = trial.both_ways();
        fs_err::write(trial.dir.join(file), original)?;
        let (cached, plain, flaky) = runs?;
        let lost = lost_failures(&plain, &cached);
        let failed = if plain.has_timed_out { "timed out".to_owned() } else { plain.failed.len().to_string() };
        let names = format!("{} | {}", lost.join(", "), flaky.join(", "));
        println!("| {file}:{}: {} | {failed} | {} | {names} |", edit.line, edit.description, cached.ran);
        breaking += usize::from(!plain.has_passed);
        (failures, missed, ran) = (failures + plain.failed.len(), missed + lost.len(), ran + cached.ran);
    }
    let share = 100 * ran / (first.ran * args.edits as u64).max(1);
    println!("\n{breaking} of {} edits broke the tests, with {failures} failures of files.", args.edits);
    println!("rage ran {share}% of the files, and missed {missed} failures.");
    ensure!(missed == 0, "rage missed a failure");
    Ok(())
}

/// What failed in the plain run and not under rage.
fn lost_failures(plain: &Tested, cached: &Tested) -> Vec<String> {
    let mut lost = Vec::from_iter(plain.failed.difference(&cached.failed).filter(|_| !cached.has_timed_out).cloned());
    lost.extend((!plain.has_passed && cached.has_passed).then(|| "the exit code".to_owned()));
    lost
}

impl Trial<'_> {
    fn run(&self, words: &[&str]) -> Result<(Tested, Vec<u8>)> {
        let path = format!("{}:{}", self.dir.join("node_modules/.bin").display(), std::env::var("PATH")?);
        let mut command = Command::new("timeout");
        command.args(["-k", "20", &self.args.timeout.to_string()]).args(words).current_dir(&self.dir);
        // In CI the runners write no snapshots.
        command.env("CI", "1").env("PATH", path).env("RAGE_CACHE_DIR", self.scratch.path().join("cache"));
        let ended = command.stdin(Stdio::null()).stderr(Stdio::null()).output()?;
        let has_timed_out = ended.status.code().is_none_or(|code| code == TIMED_OUT);
        Ok((Tested { has_passed: ended.status.success(), has_timed_out, ..Tested::default() }, ended.stdout))
    }

    /// Runs the tests under rage and plainly. A failure that rage lacks has to show in a second plain run too, as a
    /// flaky test fails whatever the edit. The third value names the failures that did not.
    fn both_ways(&self) -> Result<(Tested, Tested, Vec<String>)> {
        let (cached, mut plain) = (self.under_rage()?, self.plainly()?);
        let mut flaky = lost_failures(&plain, &cached);
        if !flaky.is_empty() {
            let again = self.plainly()?;
            plain.failed.retain(|file| again.has_timed_out || again.failed.contains(file));
            plain.has_passed |= again.has_passed;
            let lost = lost_failures(&plain, &cached);
            flaky.retain(|name| !lost.contains(name));
        }
        Ok((cached, plain, flaky))
    }

    fn under_rage(&self) -> Result<Tested> {
        let (tested, stdout) = self.run(&[&self.rage.to_string_lossy(), "run", "--json", &self.args.task])?;
        if tested.has_timed_out {
            return Ok(tested);
        }
        let summary: Value = serde_json::from_slice(&stdout).context("rage printed no summary")?;
        let tallies = || summary["tasks"].as_array().into_iter().flatten().map(|task| &task["testFiles"]);
        let failed = tallies().flat_map(|tally| tally["failed"].as_array().into_iter().flatten());
        let failed = failed.filter_map(Value::as_str).map(String::from).collect();
        Ok(Tested { failed, ran: tallies().filter_map(|tally| tally["ran"].as_u64()).sum(), ..tested })
    }

    fn plainly(&self) -> Result<Tested> {
        let report = self.scratch.path().join("report.json");
        fs_err::write(&report, "{}")?;
        let script = format!("exec {} --outputFile=\"$0\"", self.args.plain);
        let (tested, _) = self.run(&["sh", "-c", &script, &report.to_string_lossy()])?;
        let report: Value = serde_json::from_slice(&fs_err::read(report)?)?;
        let files = report["testResults"].as_array().map_or(&[][..], Vec::as_slice);
        let name =
            |file: &Value| Some(Path::new(file["name"].as_str()?).strip_prefix(&self.dir).ok()?.to_str()?.into());
        let failed: Option<_> = files.iter().filter(|file| file["status"] == "failed").map(name).collect();
        Ok(Tested {
            failed: failed.context("the report names a file outside the checkout")?,
            ran: files.len() as u64,
            ..tested
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_is_lost_if_rage_lacks_the_file_or_succeeds() {
        let tested = |files: &[&str], has_passed| Tested {
            failed: files.iter().map(ToString::to_string).collect(),
            has_passed,
            ..Tested::default()
        };
        assert!(lost_failures(&tested(&["a"], false), &tested(&["a", "b"], false)).is_empty());
        assert_eq!(lost_failures(&tested(&["a", "b"], false), &tested(&["a"], false)), ["b"]);
        assert_eq!(lost_failures(&tested(&[], false), &tested(&[], true)), ["the exit code"]);
    }
}
