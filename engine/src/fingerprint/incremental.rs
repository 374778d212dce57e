//! Runs that go on from the task's last one. Such a result has the earlier run's reads as well as its own.

use bstr::{BStr, BString, ByteSlice};
use foldhash::{HashMap, HashSet};
use rage_cache::{
    Description, Digest, Entry, Evidence, Fact, Hasher, Observation, Output, Pathset, Probe, Role, Shelf, Store,
    Stored, TaskRecord, installed_package, is_inside, is_within, parents, relative_to,
};
use rage_plugin::{Incremental, incremental_compilers};
use serde::{Deserialize, Serialize};

use super::{Difference, DifferenceKind, How, differences, explain::new_variables, variables};
use crate::{
    observe::{Observed, Resumption},
    outputs::{CleanMask, TaskTree, Untouched},
};

/// What a task's last run showed about its tools' state.
#[derive(Default, Serialize, Deserialize)]
pub struct StateNote {
    /// The state files that it used.
    pub files: Vec<BString>,
    /// Set if it went on from the task's last result and then failed, as a compiler does on a type error.
    failed: Option<FailedRun>,
}

#[derive(Serialize, Deserialize)]
struct FailedRun {
    /// A hash of the record as that run left it.
    record: Digest,
    /// The sources that have been compiled since the last result.
    sources: Vec<BString>,
}

impl Stored for StateNote {
    const KIND: u8 = b'N';
}

fn digest_of(record: &TaskRecord) -> Digest {
    Hasher::new("record").field(1, record.encode()).finish()
}

impl StateNote {
    fn name(tree: TaskTree) -> String {
        format!("state of {}", tree.task.id)
    }

    /// The task's note, which is empty if there is none.
    pub fn load(tree: TaskTree) -> Self {
        tree.worktree.checkout.note(&Self::name(tree)).unwrap_or_default()
    }

    /// Replaces the note once the task's record is final. `failed_with` holds the sources of a resumed run that failed.
    pub fn save(self, tree: TaskTree, files: Vec<BString>, failed_with: Option<Vec<BString>>) {
        if !(files.is_empty() && self.files.is_empty()) {
            let failed = failed_with.map(|sources| FailedRun { record: digest_of(&tree.record()), sources });
            // If this fails, the next run does all its work again.
            _ = tree.worktree.checkout.save_note(&Self::name(tree), &Self { files, failed });
        }
    }
}

/// The result that a run may go on from.
pub struct Base {
    /// The compiler whose state makes that sound. `None` if the task's config vouches for it.
    compiler: Option<Incremental>,
    entry: Entry,
    pathset: Pathset,
    /// The answers to the pathset's reads that the new result takes over.
    facts: Vec<Fact>,
    /// The installed and system files that the earlier runs read.
    loaded: Vec<BString>,
    /// The subjects whose answers have changed since.
    changed: HashSet<BString>,
    /// Some change is one that the compiler would overlook if it went by times.
    needs_full_check: bool,
    /// The sources whose outputs are in place.
    sources: Vec<BString>,
}

fn is_compiled(tool: &Incremental, read: &Observation) -> bool {
    let path = &read.subject;
    read.probe == Probe::Content && is_inside(path) && installed_package(path).is_none() && (tool.is_source)(path)
}

impl Base {
    /// The task's last result, if its outputs are as they were left and the changes since are safe to build on.
    pub fn find(
        tree: TaskTree,
        store: &Store,
        description: &Description,
        untouched: &Untouched,
        note: &StateNote,
    ) -> Option<Self> {
        let record = tree.record();
        let is_declared = tree.task.settings.incremental;
        let last = record.last.filter(|_| is_declared != Some(false))?;
        let entry = store.entry(&last.strong)?;
        let compiler = incremental_compilers()
            .find(|tool| entry.outputs.iter().any(|it| (tool.is_state)(&it.path)))
            .filter(|_| is_declared.is_none());
        let pathset = (compiler.is_some() || is_declared.is_some())
            .then(|| store.pathset(&last.pathset))?
            .filter(|pathset| !pathset.is_local())?;
        let evidence = store
            .get::<Evidence>(Shelf::Evidence, &last.strong)
            .filter(|it| it.description.fingerprint() == last.weak)?;
        let failed = note.failed.as_ref().filter(|failed| compiler.is_some() && failed.record == digest_of(&record));
        let in_place: HashMap<&BString, Fact> =
            untouched.0.iter().map(|output| (&output.path, output.item.fact())).collect();
        let mut own =
            if failed.is_some() { &record.outputs } else { &entry.outputs }.iter().filter(|it| it.role == Role::Own);
        if !own.all(|output| in_place.get(&output.path) == Some(&output.item.fact())) {
            return None;
        }
        let loaded = variables::loaded_by(&entry, store)?;
        let Some(tool) = &compiler else {
            let mask = CleanMask::new(tree, &pathset, untouched);
            let facts = pathset.reads.iter().map(|read| tree.view(&mask).answer(read)).collect();
            return Some(Self {
                compiler,
                facts,
                needs_full_check: false,
                changed: HashSet::default(),
                sources: Vec::new(),
                loaded,
                entry,
                pathset,
            });
        };
        let states = entry.outputs.iter().filter(|output| (tool.is_state)(&output.path));
        let built_at = states.map(|output| tree.files.stat(&output.path).mtime).max().unwrap_or(i64::MIN);
        let changes = differences(tree, description, untouched, &evidence, &pathset);
        if !changes.iter().all(|change| can_build_on(tool, change))
            || !new_variables(tree, store, &entry, &pathset).is_empty()
        {
            return None;
        }
        // By times alone a compiler notices only sources of its own that are newer than its state.
        let is_plain_edit = |Difference { kind, subject, .. }: &Difference| {
            let is_own_source = is_within(subject, &tree.task.dir) && !(tool.is_interface)(subject);
            *kind == DifferenceKind::File && is_own_source && tree.files.stat(subject).mtime > built_at
        };
        let needs_full_check = !changes.iter().all(is_plain_edit);
        let compiled = pathset.reads.iter().filter(|read| is_compiled(tool, read) && !(tool.is_config)(&read.subject));
        let sources = compiled.map(|read| &read.subject).chain(failed.iter().flat_map(|failed| &failed.sources));
        Some(Self {
            sources: sources.cloned().collect(),
            changed: changes.into_iter().map(|change| change.subject).collect(),
            needs_full_check,
            facts: evidence.facts,
            loaded,
            compiler,
            entry,
            pathset,
        })
    }

    /// The state files that must look older than everything else, so that the compiler compares every input by content.
    pub fn state_to_backdate(&self) -> impl Iterator<Item = &BString> {
        let paths = self.entry.outputs.iter().map(|output| &output.path);
        paths.filter(|path| self.needs_full_check && self.compiler.is_some_and(|tool| (tool.is_state)(path)))
    }

    /// How the observer is to treat the outputs that are in place.
    pub fn resumption(&self) -> Resumption {
        if self.compiler.is_some() { Resumption::Compiler } else { Resumption::Declared }
    }

    /// The sources that have outputs in place after a resumed run.
    pub fn sources_after(&self, observed: &Observed) -> Vec<BString> {
        let compiled = observed.facts.keys().filter(|read| {
            self.compiler.is_some_and(|tool| is_compiled(&tool, read) && !(tool.is_config)(&read.subject))
        });
        let all: HashSet<&BString> = compiled.map(|read| &read.subject).chain(&self.sources).collect();
        all.into_iter().cloned().collect()
    }

    /// Adds what the earlier run depended on and this one skipped. If this one may have missed something, its result
    /// is only what a plain run leaves, and is marked so.
    pub fn carry_over(self, tree: TaskTree, observed: &mut Observed) {
        if let Some(doubt) = self.compiler.and_then(|tool| self.doubt(tree, &tool, observed)) {
            return observed.use_leftover(&doubt);
        }
        observed.used.take_if(|_| !tree.record().last.is_some_and(|last| tree.files.knows_usage(&last.strong)));
        let Pathset { reads, preexisting, saw, manners, clears, passed_over, .. } = self.pathset;
        // Which variables count is worked out afresh, from the files of both runs.
        let is_kept = |read: &Observation| read.probe != Probe::Variable && !self.changed.contains(&read.subject);
        for (read, fact) in reads.into_iter().zip(self.facts).filter(|(read, _)| is_kept(read)) {
            observed.facts.entry(read).or_insert(fact);
        }
        for (path, manner) in manners.into_iter().filter(|(path, _)| observed.outputs.contains_key(path)) {
            observed.manners.entry(path).or_insert(manner);
        }
        observed.passed_over.extend(passed_over.into_iter().filter(|path| !observed.preexisting.contains(path)));
        observed.preexisting.extend(preexisting);
        observed.saw.extend(saw);
        observed.loaded.extend(self.loaded);
        observed.clears.extend(clears);
    }

    /// A path that shows that the compiler's outputs may not be those of a clean run.
    fn doubt(&self, tree: TaskTree, tool: &Incremental, observed: &Observed) -> Option<BString> {
        let met: HashSet<&BStr> = observed.facts.keys().map(|read| read.subject.as_ref()).collect();
        let opened: HashSet<&BStr> = observed.sought.iter().map(|path| path.as_ref()).collect();
        let earlier: HashMap<&Observation, &Fact> = self.pathset.reads.iter().zip(&self.facts).collect();
        let has_opened_interface = |subject: &BString| {
            let task = subject.split_once_str(" ").unwrap_or_default().1;
            opened
                .iter()
                .any(|path| (tool.is_interface)(path) && tree.other_makers(path).iter().any(|it| it.as_bytes() == task))
        };
        let was_skipped = |(read, fact): &(&Observation, &Fact)| {
            earlier.get(read) != Some(fact)
                && match read.probe {
                    Probe::Interface => !has_opened_interface(&read.subject),
                    Probe::Content => {
                        (is_compiled(tool, read) || (tool.is_interface)(&read.subject))
                            && !opened.contains(read.subject.as_bstr())
                    }
                    _ => false,
                }
        };
        let has_changed = |read: &Observation| match read.probe {
            Probe::Interface => self.changed.contains(read.subject.split_once_str(" ").unwrap_or_default().1.as_bstr()),
            _ => self.changed.contains(&read.subject),
        };
        let unnoticed = self.pathset.reads.iter().filter(|read| has_changed(read)).map(|read| &read.subject);
        let not_met = unnoticed.chain(&self.sources).filter(|path| !met.contains(path.as_bstr()));
        let skipped = observed.facts.iter().filter(was_skipped).map(|(read, _)| &read.subject);
        let earlier_files =
            self.entry.outputs.iter().filter(|output| output.role == Role::Own && !output.item.is_dir());
        let unexplained = earlier_files
            .map(|output| &output.path)
            .filter(|path| !observed.outputs.contains_key(*path) && tree.files.content(path) != Fact::Absent);
        not_met.chain(skipped).chain(unexplained).next().or_else(|| self.outdated_project(tree, tool)).cloned()
    }

    /// The state of a project that was not rebuilt although this run changed an interface that it was built from.
    /// `tsc -b` overlooks such a change if it comes through a project in between.
    fn outdated_project(&self, tree: TaskTree, tool: &Incremental) -> Option<&BString> {
        let (same, changed): (Vec<&Output>, Vec<&Output>) =
            self.entry.outputs.iter().partition(|output| tree.files.content(&output.path) == output.item.fact());
        let interfaces: Vec<&Output> = changed.into_iter().filter(|output| (tool.is_interface)(&output.path)).collect();
        let mut states =
            same.into_iter().map(|output| &output.path).filter(|path| !interfaces.is_empty() && (tool.is_state)(path));
        states.find(|state| {
            // A state file names each input by the way there from its own folder, in lower case on some systems.
            let Ok(text) = std::fs::read(tree.files.roots.absolute(state)) else { return true };
            let text = text.to_lowercase();
            interfaces.iter().any(|interface| {
                let way = parents(state).find_map(|folder| relative_to(&interface.path, folder)).unwrap_or_default();
                text.contains_str([b"./", way.to_lowercase().as_slice()].concat())
            })
        })
    }
}

/// Whether a compiler that goes on from its state can make of a change what a clean run would.
fn can_build_on(tool: &Incremental, Difference { kind, subject, how, .. }: &Difference) -> bool {
    *how != How::Gone
        && match kind {
            DifferenceKind::File => is_inside(subject) && !(tool.is_config)(subject),
            DifferenceKind::Listing | DifferenceKind::Interface => true,
            _ => false,
        }
}
