//! Has a run judged, and answers the probes that the verdict leaves to today's files.

use std::{collections::BTreeMap, sync::Arc};

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Extent, Fact, Mask, Observation, Probe, file_name, relative_to};
use rage_judge::{Answer, Survey, Verdict};
use rage_model::{Change, Found, Obstacle, PortablePath, Reach, Refusal, Refused, Uses};
use rage_plugin::secrets::sets_variables;
use rage_sandbox_user::{Moment, Trace};
use tracing::{debug, trace};

use super::{Before, Circumstances, culprits::Culprits, survey::survey};
use crate::outputs::TaskTree;

/// A run's verdict, and what has been learned since.
#[derive(Clone)]
pub struct Observed {
    /// What the judge decided.
    pub verdict: Arc<Verdict>,
    /// What the run depends on, with the answers as it found them.
    pub facts: BTreeMap<Observation, Fact>,
    /// The verdict's reach, narrowed by what came to light later, such as a secret in an output.
    pub reach: Reach,
    /// Every reason not to store the result.
    pub refusals: Vec<Refused>,
    /// Why the result holds only in this checkout, if that is so.
    pub unshared: Option<Obstacle>,
    pub(crate) culprits: Culprits,
    /// Inputs that somebody else changed while it ran, or before they had been hashed.
    pub changed_meanwhile: Vec<BString>,
    /// When the survey began. The verdict may not know of a change after this.
    pub surveyed: Moment,
    /// The installed and system files that it read, and the programs that it ran, in order.
    pub(crate) loaded: Vec<BString>,
    /// The paths that it found in each installed package, relative to that package.
    pub(crate) used: BTreeMap<BString, Vec<BString>>,
    /// The whole content of each manifest that counts by its fields, for the case that more of it turns out to matter.
    pub(super) manifests: BTreeMap<BString, Fact>,
    /// The files such as `.env` that it read or wrote.
    pub variable_files: Vec<BString>,
}

/// The files as they are, less those that a task's listings leave out.
struct Listed<'a>(TaskTree<'a>);

impl Mask for Listed<'_> {
    fn ignores(&self, path: &BStr) -> bool {
        self.0.policy.is_unlisted(path)
    }
}

/// What a finished run depends on, and what it changed.
pub fn observe(tree: TaskTree, trace: Trace, before: &Before, circumstances: Circumstances) -> Observed {
    let (surveyed, caller) = (Moment::now(), trace.peer_callers.first().copied());
    if circumstances.is_watched {
        // Otherwise a save that just misses the survey could be stamped before it, and would start no round.
        surveyed.settle();
    }
    let survey = survey(tree, trace, before, circumstances);
    let verdict = Arc::new(rage_judge::judge(&survey));
    let programs = survey.programs.iter().filter_map(|name| tree.worktree.search_path.find(tree.files, name.as_ref()));
    let culprits = Culprits::find(&survey, &verdict);
    let mut observed = Observed {
        refusals: culprits.refusals(&survey, &verdict, caller),
        unshared: match &verdict.reach {
            Reach::ThisCheckout(state) => Some(culprits.unshared(&survey, &verdict, state)),
            _ => None,
        },
        culprits,
        facts: BTreeMap::new(),
        reach: verdict.reach.clone(),
        changed_meanwhile: verdict.notes.changed_meanwhile.iter().map(|path| path.to_bstring()).collect(),
        loaded: verdict.notes.loaded.iter().map(|path| path.to_bstring()).chain(programs).collect(),
        surveyed,
        used: BTreeMap::new(),
        manifests: BTreeMap::new(),
        variable_files: Vec::new(),
        verdict: verdict.clone(),
    };
    observed.loaded.sort_unstable();
    observed.loaded.dedup();
    let is_current_package = |(_, answer): &(_, &Answer)| matches!(answer, Answer::PackageSince(_));
    let packages = || verdict.probes.iter().filter(is_current_package).map(|(read, _)| &read.subject);
    tree.files.check_packages(packages(), Extent::Whole);
    observed.used = packages().map(|package| (package.clone(), Vec::new())).collect();
    let facts =
        verdict.probes.iter().map(|(read, answer)| (read.clone(), observed.answer(tree, &survey, read, answer)));
    observed.facts = facts.collect();
    observed.hide_secret_paths(tree);
    match secret_taken_for_a_path(tree, &observed) {
        Some(name) => observed.refuse(Refusal::SecretInPath(name)),
        None => log(tree, &survey, &observed),
    }
    for (path, access) in survey.paths.iter().filter_map(|(path, info)| Some((path, info.access.as_ref()?))) {
        if let Some(package) = path.installed_package().filter(|_| access.found != Found::Absent)
            && let Some(used) = observed.used.get_mut(BStr::new(&**package))
        {
            used.extend(relative_to(path, package).map(BString::from));
        }
        let may_hold_secrets = sets_variables(path.name()) || rage_plugin::git::may_hold_credentials(path);
        if may_hold_secrets && (access.uses.contains(Uses::READ) || access.change != Change::None) {
            observed.variable_files.push(path.to_bstring());
        }
    }
    observed
}

/// The name of a secret that the run looked for as a file, as a tool does that takes either a key or the path of one.
fn secret_taken_for_a_path(tree: TaskTree, observed: &Observed) -> Option<BString> {
    let missed =
        || observed.facts.iter().filter(|(_, fact)| **fact == Fact::Absent).map(|(read, _)| file_name(&read.subject));
    let mut secrets = tree.worktree.environment.secrets();
    secrets.find(|(_, value)| missed().any(|name| name.contains_str(value))).map(|(name, _)| name.into())
}

/// It names paths and programs, and never what a file or a variable holds.
fn log(tree: TaskTree, survey: &Survey, Observed { verdict, reach, .. }: &Observed) {
    let task = &tree.task.label;
    debug!(
        task,
        paths = survey.paths.len(),
        probes = verdict.probes.len(),
        outputs = verdict.outputs.len(),
        ?reach,
        "judged"
    );
    for process in survey.processes.iter().skip(1) {
        debug!(task, program = ?process.program, script = ?process.script, "ran");
    }
    for Observation { probe, subject } in verdict.probes.keys() {
        trace!(task, ?probe, ?subject, "depends on");
    }
    for (path, output) in &verdict.outputs {
        trace!(task, ?path, role = ?output.role, manner = ?output.manner, "left");
    }
}

impl Observed {
    fn answer(&mut self, tree: TaskTree, survey: &Survey, read: &Observation, answer: &Answer) -> Fact {
        let path = &read.subject;
        let fact = match answer {
            Answer::Known(fact) => return fact.clone(),
            Answer::Entries(entries) => return Fact::of_listing(entries.iter().map(|(name, kind)| (name, *kind))),
            Answer::PackageSince(ctime) => return tree.files.package_since(path, *ctime),
            Answer::Current => tree.view(&Listed(tree)).answer(read),
        };
        if read.probe == Probe::Manifest {
            self.manifests.insert(path.clone(), tree.files.portable_content(path));
        }
        // Hashing takes time, and the file may be saved meanwhile.
        let surveyed = survey.at(PortablePath::new(path));
        let has_changed = match read.probe {
            probe if probe.is_read() && surveyed.access.is_some() => {
                tree.files.fresh_stat(path).ctime != surveyed.ctime
            }
            Probe::Kind if surveyed.access.is_some() => tree.files.stat(path).kind != surveyed.kind,
            _ => false,
        };
        if has_changed {
            self.changed_meanwhile.push(path.clone());
            self.refuse(Refusal::InputChanged(path.clone()));
        }
        fact
    }

    /// A reason is printed, stored and may become a setting, so it must not name a file whose path holds a secret.
    fn hide_secret_paths(&mut self, tree: TaskTree) {
        let hidden = |refusal: &Refusal| {
            let (path, mut secrets) = (refusal.path()?, tree.worktree.environment.secrets());
            secrets.find(|(_, value)| path.contains_str(value)).map(|(name, _)| Refusal::SecretInPath(name.into()))
        };
        for refused in &mut self.refusals {
            hidden(&refused.refusal).into_iter().for_each(|refusal| *refused = refusal.into());
        }
        if let Some(refusal) = self.reach.refusal().and_then(hidden) {
            self.reach = Reach::Nowhere(refusal);
        }
    }

    /// Has a manifest count by its whole content.
    pub(super) fn count_whole(&mut self, manifest: &BString) {
        if let Some(content) = self.manifests.remove(manifest) {
            self.facts.insert(Observation::new(Probe::Content, manifest.clone()), content);
        }
    }

    /// Rules out storing the result.
    pub fn refuse(&mut self, refusal: Refusal) {
        self.refusals.push(refusal.clone().into());
        self.reach.limit_to(Reach::Nowhere(refusal));
    }
}
