//! Remembers what a task had read when it failed, to notice when it later passes on the same inputs.

use std::{collections::BTreeSet, sync::atomic::Ordering::SeqCst, time::Duration};

use bstr::{BStr, BString};
use rage_cache::{Description, Digest, Fact, Hasher, Kind, NoMask, Observation, Probe, Stored, is_inside};
use rage_engine::{
    observe::Observed,
    outputs::{TaskNote, TaskTree},
};
use rage_model::{PortablePath, Refusal};
use rage_plugin::variables::CI;
use serde::{Deserialize, Serialize};

use crate::{Run, attempts::KILLED, process::Ending};

/// The failure of the task's last run, if that failed.
#[derive(Default, Serialize, Deserialize)]
struct LastFailure(Option<Failure>);

#[derive(Serialize, Deserialize)]
struct Failure {
    circumstances: Digest,
    facts: Vec<(Observation, Fact)>,
    /// The outputs of earlier runs that were there. They are no inputs, yet an old `dist` makes `mkdir dist` fail.
    old_outputs: BTreeSet<BString>,
    /// The timeout that ended the run, if one did. A pass under another timeout shows nothing.
    timeout: Option<Duration>,
}

impl Stored for LastFailure {
    const KIND: u8 = b'f';
}

impl TaskNote for LastFailure {
    const TITLE: &str = "last failure of";
}

/// A hash of the weak fingerprint and the variables. Which of those count is worked out only for a result, so all do.
fn circumstances(tree: TaskTree, description: &Description) -> Digest {
    let (environment, mut hasher) = (&tree.worktree.environment, Hasher::new("circumstances of a failure"));
    hasher.field(0, description.fingerprint());
    for variable in environment.inferred(tree.task).filter(|variable| !variable.is_ambient || variable.name == CI) {
        environment.fact(tree.task, variable.name).hash_into(hasher.field(1, variable.name));
    }
    hasher.finish()
}

/// Takes note of a traced run. True if it passed, and the run before it failed on inputs that are still the same.
pub fn note_run(run: &Run, tree: TaskTree, description: &Description, ending: &Ending, observed: &Observed) -> bool {
    let timeout = tree.task.settings.timeout.and_then(|timeout| timeout.0);
    let failure = match ending {
        Ending::Stopped => return false,
        // A kill tells of the machine, and not of the task.
        Ending::Succeeded | Ending::Failed(KILLED) => None,
        Ending::Failed(_) => failure(tree, description, observed, None),
        Ending::TimedOut(_) => failure(tree, description, observed, timeout),
    };
    let LastFailure(earlier) = tree.note();
    if failure.is_some() || earlier.is_some() {
        tree.save_note(&LastFailure(failure));
    }
    let holds = |(read, fact): &(Observation, Fact)| match observed.facts.get(read) {
        Some(now) => now == fact,
        None => tree.view(&NoMask).answer(read) == *fact,
    };
    let has_new_inputs = &run.tasks[tree.index].has_new_inputs;
    if !matches!(ending, Ending::Succeeded) {
        has_new_inputs.store(!observed.changed_meanwhile.is_empty(), SeqCst);
        return false;
    }
    let Some(earlier) = earlier else { return false };
    let changed: Vec<&Observation> = earlier.facts.iter().filter(|it| !holds(it)).map(|(read, _)| read).collect();
    has_new_inputs.fetch_or(changed.iter().any(|read| read.path().is_some_and(|path| is_inside(path))), SeqCst);
    changed.is_empty()
        && !observed.verdict.notes.created.iter().any(|path| earlier.old_outputs.contains(BStr::new(&***path)))
        && earlier.circumstances == circumstances(tree, description)
        && (earlier.timeout.is_none() || earlier.timeout == timeout)
}

/// `None` if the trace does not show all that the run depended on, or names a secret.
fn failure(
    tree: TaskTree,
    description: &Description,
    observed: &Observed,
    timeout: Option<Duration>,
) -> Option<Failure> {
    let is_telling = observed
        .reach
        .refusal()
        .is_none_or(|refusal| !refusal.is_temporary() && !matches!(refusal, Refusal::Gap(_) | Refusal::ReadStdin));
    let is_secret = |read: &Observation| {
        tree.worktree.environment.secrets().any(|(_, value)| bstr::ByteSlice::contains_str(&read.subject[..], value))
    };
    // What the failed run left behind is no input, unless it is a source, as after `eslint --fix`.
    let is_left = |read: &Observation| {
        let is_output = observed.verdict.outputs.contains_key(PortablePath::new(&read.subject));
        (is_output && !tree.worktree.is_tracked(&read.subject))
            || matches!(read.probe, Probe::Leftover | Probe::Cache)
            || matches!(observed.reach.refusal(), Some(Refusal::WroteOutside(path)) if *path == read.subject)
    };
    let facts = observed.facts.iter().filter(|(read, _)| !is_left(read));
    let facts: Vec<_> = facts.map(|(read, fact)| (read.clone(), fact.clone())).collect();
    let is_safe = !facts.iter().any(|(read, fact)| *fact == Fact::Absent && is_secret(read));
    let is_old = |path: &BString| {
        tree.files.stat(path).kind != Kind::Absent && !observed.verdict.notes.created.iter().any(|it| ***it == ***path)
    };
    let old_outputs = tree.record().outputs.iter().map(|output| output.path.clone()).filter(is_old).collect();
    let circumstances = circumstances(tree, description);
    (is_telling && is_safe).then_some(Failure { circumstances, facts, old_outputs, timeout })
}
