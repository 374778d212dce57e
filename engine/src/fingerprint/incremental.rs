//! Finds the result that a run may go on from, as an incremental compiler does.

use bstr::BString;
use foldhash::{HashMap, HashSet};
use rage_cache::{
    Description, Digest, Entry, Evidence, Fact, Hasher, Pathset, Role, Shelf, Store, Stored, TaskRecord, is_inside,
    is_within,
};
use rage_judge::is_compiled;
use rage_model::{PortablePath, PortablePathBuf};
use rage_plugin::{Incremental, incremental_compilers};
use rage_workspace::Resumption;
use serde::{Deserialize, Serialize};

use super::{
    Difference, DifferenceKind, How, differences,
    explain::{differences_here, new_variables},
    variables,
};
use crate::outputs::{CacheNote, CleanMask, TaskNote, TaskTree, Untouched};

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

impl TaskNote for StateNote {
    const TITLE: &str = "state of";
}

impl StateNote {
    /// Replaces the note once the task's record is final. `failed_with` holds the sources of a resumed run that failed.
    pub fn save(self, tree: TaskTree, files: Vec<BString>, failed_with: Option<Vec<BString>>) {
        if !(files.is_empty() && self.files.is_empty()) {
            let failed = failed_with.map(|sources| FailedRun { record: digest_of(&tree.record()), sources });
            // If this fails, the next run does all its work again.
            tree.save_note(&Self { files, failed });
        }
    }
}

/// The result that a run may go on from.
pub struct Base {
    /// The compiler whose state makes that sound. `None` if the task's config vouches for it, or for a repeat.
    compiler: Option<Incremental>,
    /// Set if the run repeats a cold one: the files in tools' caches that are as that run left them.
    repeated: Option<Vec<BString>>,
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
        let mode = tree.task.settings.resumption();
        let last = record.last.filter(|_| mode != Resumption::Never)?;
        let entry = store.entry(&last.strong)?;
        let compiler = incremental_compilers()
            .find(|tool| entry.outputs.iter().any(|it| (tool.is_state)(&it.path)))
            .filter(|_| mode == Resumption::Inferred);
        let pathset = (compiler.is_some() || mode == Resumption::Vouched)
            .then(|| store.pathset(&last.pathset))?
            .filter(|pathset| !pathset.is_warm())?;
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
                repeated: None,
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
            repeated: None,
            entry,
            pathset,
        })
    }

    /// The task's last result, if a cold run here made it from the very inputs that are there now, as before `--force`.
    pub fn find_repeated(
        tree: TaskTree,
        store: &Store,
        description: &Description,
        untouched: &Untouched,
        caches: &CacheNote,
    ) -> Option<Self> {
        let (last, cached) = caches.cold_run.as_ref().filter(|(result, _)| tree.record().last == Some(*result))?;
        (last.weak == description.fingerprint()).then_some(())?;
        let (changes, evidence, pathset) = differences_here(tree, store, description, untouched, last)?;
        let entry = store.entry(&last.strong).filter(|_| changes.is_empty())?;
        new_variables(tree, store, &entry, &pathset).is_empty().then_some(())?;
        let unchanged = cached.iter().filter(|(path, ctime)| tree.files.passing_stat(path).ctime == *ctime);
        Some(Self {
            compiler: None,
            repeated: Some(unchanged.map(|(path, _)| path.clone()).collect()),
            facts: evidence.facts,
            loaded: variables::loaded_by(&entry, store)?,
            changed: HashSet::default(),
            needs_full_check: false,
            sources: Vec::new(),
            entry,
            pathset,
        })
    }

    /// The state files that must look older than everything else, so that the compiler compares every input by content.
    pub fn state_to_backdate(&self) -> impl Iterator<Item = &BString> {
        let paths = self.entry.outputs.iter().map(|output| &output.path);
        paths.filter(|path| self.needs_full_check && self.compiler.is_some_and(|tool| (tool.is_state)(path)))
    }

    /// What the judge is told of the result.
    pub fn for_judge(self) -> rage_judge::Base {
        let Self { compiler, repeated, entry, pathset, facts, loaded, changed, sources, .. } = self;
        rage_judge::Base {
            compiler,
            repeated: repeated.map(|paths| all_portable(&paths)),
            changed: changed.into_iter().collect(),
            sources: all_portable(&sources),
            ..as_base(&entry, pathset, facts, &loaded)
        }
    }
}

fn all_portable<All: FromIterator<PortablePathBuf>>(paths: &[BString]) -> All {
    paths.iter().map(|path| PortablePath::new(path).to_owned()).collect()
}

/// A stored result in the judge's terms.
pub fn as_base(entry: &Entry, pathset: Pathset, facts: Vec<Fact>, loaded: &[BString]) -> rage_judge::Base {
    let own = entry.outputs.iter().filter(|output| output.role == Role::Own);
    let outputs = own.map(|it| (PortablePath::new(&it.path).to_owned(), (pathset.manner(&it.path), it.item.fact())));
    rage_judge::Base {
        outputs: outputs.collect(),
        loaded: all_portable(loaded),
        preexisting: all_portable(&pathset.preexisting),
        saw: pathset.saw.iter().map(|id| id.as_str().into()).collect(),
        clears: all_portable(&pathset.clears),
        passed_over: all_portable(&pathset.passed_over),
        reads: pathset.reads.into_iter().zip(facts).collect(),
        ..rage_judge::Base::default()
    }
}

/// Whether a compiler that goes on from its state can make of a change what a clean run would.
fn can_build_on(tool: &Incremental, Difference { kind, subject, how, .. }: &Difference) -> bool {
    *how != How::Gone
        && match kind {
            DifferenceKind::File => {
                let is_compilers =
                    (tool.is_source)(subject) || (tool.is_interface)(subject) || (tool.is_state)(subject);
                is_inside(subject) && is_compilers && !(tool.is_config)(subject)
            }
            DifferenceKind::Listing | DifferenceKind::Interface => true,
            _ => false,
        }
}
