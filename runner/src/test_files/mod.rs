//! A miss of a task that runs test files: has its runner leave out the files whose results hold, and stores the others'.

mod dialogue;
mod folder;
mod reports;
mod steps;

use std::{ffi::OsStr, process::Command};

use bstr::BString;
use foldhash::HashMap;
use parking_lot::Mutex;
use rage_cache::{Description, Stored};
use rage_engine::{
    observe::{Captured, Observed},
    outputs::{TaskNote, TaskTree, Untouched},
    test_files::{self, Decision, Earlier, FileRun, Holding, Reason},
};
use rage_judge::Tests;
use rage_model::{OrLog, PortablePath, Refusal, StepUses};
use rage_plugin::test_runners::OPTIONS_VARIABLE;
use rage_sandbox_user::Recorder;
use serde::{Deserialize, Serialize};

use crate::{Run, TestTally};
use dialogue::{Context, Selected, Told};
use folder::Folder;
use reports::{Outlined, Reports};
use steps::Testing;
pub use steps::may_spread_test_files;

/// How many of a remote's suites are tried, beside one for each shard.
const REMOTE_SUITES: usize = 2;

/// What became of the test files when the task last ran in this checkout.
#[derive(Default, Serialize, Deserialize)]
pub struct LastTestFiles {
    /// How many ran. `None` if the task ran no test files.
    pub tally: Option<TestTally>,
    /// The files that ran, each with the reason.
    pub reasons: Vec<(BString, Reason)>,
    /// Whether the run showed that files cannot be left out. The next run then has them all.
    is_tangled: bool,
}

impl Stored for LastTestFiles {
    const KIND: u8 = b'z';
}

impl TaskNote for LastTestFiles {
    const TITLE: &str = "test files of";
}

/// One run of a task with adapters in its test runners.
pub struct TestRun {
    folder: Folder,
    /// The steps that start a runner, as bits.
    steps: u32,
    earlier: Earlier,
    shard: Option<(usize, usize)>,
    told: Mutex<Told>,
    /// By file, once the commands have ended.
    outlines: Mutex<Vec<Option<Vec<Outlined>>>>,
}

fn skipped(told: &Told) -> impl Iterator<Item = Holding> {
    told.files
        .iter()
        .filter_map(|it| if let Some(Decision::Skip(holding)) = it.decision { Some(holding) } else { None })
}

impl TestRun {
    /// Fails with no reason if the task runs no test files, and with one if those cannot be told apart.
    pub fn new(
        run: &Run,
        tree: TaskTree,
        description: &Description,
        untouched: &Untouched,
        may_skip: bool,
    ) -> Result<Self, Option<String>> {
        let plugins = tree.policy.plugins.iter().filter_map(|plugin| Some((plugin, plugin.test_adapter()?)));
        let (plugins, adapters): (Vec<_>, Vec<_>) = plugins.unzip();
        let of_step = |(step, _): &(_, bool)| steps::testing(run.worktree.workspace, tree.task, &plugins, step, 0);
        let kinds: Vec<Testing> = tree.policy.steps.iter().map(of_step).collect();
        match kinds.iter().max() {
            _ if tree.task.settings.test_files == Some(false) || kinds.len() > StepUses::LIMIT => return Err(None),
            None | Some(Testing::None) => return Err(None),
            Some(Testing::Piped) => return Err(Some("another command may read what the runner prints".into())),
            Some(Testing::Plain) => {}
        }
        let spread = run.options.spread.as_ref().filter(|spread| spread.tasks.contains(&tree.task.label));
        let remote_limit = REMOTE_SUITES + spread.map_or(0, |spread| spread.count);
        Ok(Self {
            folder: Folder::new(&adapters).map_err(|error| format!("its adapter could not be written: {error}"))?,
            steps: kinds.iter().rev().fold(0, |steps, kind| steps << 1 | u32::from(*kind == Testing::Plain)),
            earlier: match may_skip && !tree.note::<LastTestFiles>().is_tangled {
                true => Earlier::find(tree, run.caches(), description, untouched, remote_limit),
                false => Earlier::none(),
            },
            shard: spread.map(|spread| (spread.shard, spread.count)),
            told: Mutex::default(),
            outlines: Mutex::default(),
        })
    }

    fn context<'a>(&'a self, tree: TaskTree<'a>) -> Context<'a> {
        Context { earlier: &self.earlier, folder: &self.folder, roots: &tree.files.roots, shard: self.shard }
    }

    /// Has a recorder tell the test files apart.
    pub fn prepare(&self, recorder: Recorder) -> Recorder {
        recorder.with_test_parts(self.folder.path.as_os_str().as_encoded_bytes(), self.steps)
    }

    /// Has a step's command load the adapters, if it starts a runner.
    pub fn begin_step(&self, position: usize, command: &mut Command) {
        self.told.lock().step = position;
        if self.steps & 1 << position != 0 {
            let own = command.get_envs().find(|(name, _)| *name == OsStr::new(OPTIONS_VARIABLE));
            let options = self.folder.node_options(own.and_then(|(_, value)| value));
            command.env(OPTIONS_VARIABLE, options);
        }
    }

    /// Runs the task's commands, and meanwhile answers their adapters.
    pub fn attend<T>(&self, tree: TaskTree, work: impl FnOnce() -> T) -> T {
        let context = self.context(tree);
        self.folder.listen_during(|message| self.told.lock().answer(&context, message), work)
    }

    /// Whether the runner was told to leave out any file.
    pub fn is_partial(&self) -> bool {
        self.told.lock().files.iter().any(|file| !matches!(file.decision, Some(Decision::Run(_))))
    }

    /// What the judge is told once the commands have ended, and the file that each report is about.
    pub fn for_judge(&self, tree: TaskTree) -> Option<(Tests, HashMap<BString, u32>)> {
        let mut told = self.told.lock();
        let began = told.began.filter(|_| !told.files.is_empty())?;
        let Reports { ran, outlines, files, has_threads } = Reports::read(&self.context(tree), &mut told);
        *self.outlines.lock() = outlines;
        let paths = told.files.iter().map(|it| PortablePath::new(&it.file.path).to_owned()).collect();
        let skipped = self.earlier.for_judge(skipped(&told));
        Some((Tests { ran, skipped, paths, has_threads, began: began.0, ..Tests::default() }, files))
    }

    /// Refuses a run whose inputs were edited between the choice of its files and its start.
    pub fn check(&self, observed: &mut Observed) {
        let skipped = self.earlier.for_judge(skipped(&self.told.lock()));
        if let Some(path) = Earlier::outdated(&skipped, &observed.facts).cloned() {
            observed.refuse(Refusal::InputChanged(path));
        }
    }

    /// Stores the files' results. Fails with the reason if the files that were left out should have run.
    pub fn finish(
        self,
        run: &Run,
        tree: TaskTree,
        description: &Description,
        observed: &mut Observed,
        captured: &Captured,
    ) -> Result<Option<TestTally>, String> {
        let (told, verdict) = (self.told.into_inner(), observed.verdict.clone());
        let shares = verdict.notes.shares.as_ref();
        let tangle = shares.and_then(|shares| shares.tangle.as_ref()).map(ToString::to_string);
        let spoiler = shares.and_then(|shares| shares.spoiler.as_ref());
        let is_tangled = tangle.is_some() || spoiler.is_some() || (told.whole.is_some() && !told.files.is_empty());
        let has_run = verdict.notes.loaded.iter().any(|path| rage_plugin::test_runners::is_runners_file(path));
        let absence = (told.began.is_none() && has_run)
            .then(|| format!("the script sets {OPTIONS_VARIABLE} anew, or the runner ignores it"));
        let late_reason = told.whole.clone().filter(|_| skipped(&told).next().is_some());
        let mut tally =
            TestTally { total: told.files.len(), whole: told.whole.or(tangle).or(absence), ..TestTally::default() };
        let (mut reasons, mut files) = (Vec::new(), Vec::new());
        for ((Selected { file, decision, has_passed }, outlines), number) in
            told.files.into_iter().zip(self.outlines.into_inner()).zip(0..)
        {
            match decision {
                None => tally.elsewhere += 1,
                Some(Decision::Skip(holding)) => files.push((file, FileRun::Skipped(holding))),
                Some(Decision::Run(reason)) => {
                    tally
                        .flaky
                        .extend((reason == Reason::Failed && has_passed == Some(true)).then(|| file.path.to_string()));
                    tally.failed.extend((has_passed == Some(false)).then(|| file.path.to_string()));
                    reasons.push((file.path.clone(), reason));
                    files.extend(
                        has_passed
                            .zip(outlines)
                            .map(|(has_passed, outlines)| (file, FileRun::Ran { number, has_passed, outlines })),
                    );
                }
            }
        }
        tally.ran = reasons.len();
        tally.failed.sort_unstable();
        tally.flaky.sort_unstable();
        reasons.sort_by(|a, b| a.0.cmp(&b.0));
        let tally = Some(tally).filter(|tally| tally.total > 0 || tally.whole.is_some());
        tree.save_note(&LastTestFiles { tally: tally.clone(), reasons, is_tangled });
        if let Some(path) = spoiler {
            return Err(format!("a test file that was left out uses {}", &**path));
        }
        if let Some(reason) = late_reason {
            return Err(reason);
        }
        if tally.as_ref().is_some_and(|tally| tally.whole.is_none()) && !files.is_empty() {
            let caches = (&run.store, run.remote.as_ref());
            // If this fails, the files run again next time.
            test_files::keep(tree, caches, description, (observed.clone(), captured), &self.earlier, files)
                .or_log("store the results of test files");
        }
        if self.shard.is_some() && tally.as_ref().is_some_and(|tally| tally.whole.is_some()) {
            let label = &tree.task.label;
            run.warn(format!(r#"every shard runs all of {label}; "testFiles": false keeps it to one shard"#));
        }
        if tally.as_ref().is_some_and(|tally| tally.elsewhere > 0) {
            observed.refuse(Refusal::Disabled("other shards have the rest of its test files"));
        }
        Ok(tally)
    }
}
