//! The warm results that a task has had in this checkout, and what its runs have done to their state since.
//!
//! Say a bundler reads `dist/main.js` to compare it, an edit is built, and the edit is undone. The first result found
//! another `dist/main.js` than is there now. It holds all the same, because only the task itself has changed that file.

use std::collections::{BTreeMap, BTreeSet};

use bstr::{BStr, BString, ByteSlice};
use foldhash::HashMap;
use rage_cache::{
    Digest, Fact, Item, Kind, LastResult, NoMask, Observation, Output, Pathset, Probe, Role, Store, Stored,
};
use rage_model::OrLog;
use rage_plugin::secrets::is_secret_file;
use serde::{Deserialize, Serialize};

use super::{
    TaskNote, TaskTree,
    backup::needles_for_secrets,
    record::{holds, is_cleared},
};

const RESULT_LIMIT: usize = 12;
/// How many bytes of state are held in memory during a run, in case the run shows them to be the task's outputs.
const COPY_LIMIT: u64 = 32 << 20;

/// A path that a result used as state.
#[derive(Clone, Serialize, Deserialize)]
struct StatePath {
    /// As the result left it.
    left: Output,
    /// As the task's runs and hits under rage have left it since.
    latest: Fact,
}

/// One result that used state.
#[derive(Clone, Serialize, Deserialize)]
pub struct WarmResult {
    /// Its fingerprints.
    pub key: LastResult,
    /// What its probes of state found.
    answers: BTreeMap<Observation, Fact>,
    state: BTreeMap<BString, StatePath>,
    /// The paths at which the task has made something new since.
    created: BTreeSet<BString>,
    /// Whether its tool is known to leave such files where they are.
    spares_outputs: bool,
    /// The answer to each probe of a tool's cache, as the task's runs have left that since.
    caches: BTreeMap<Observation, Fact>,
}

/// What a warm result takes for granted today.
#[derive(Default)]
pub struct Recall {
    /// The answers about the state that only the task has changed.
    pub(super) answers: BTreeMap<Observation, Fact>,
    /// The state that the result only read and that the task has changed since, which a hit puts back. Sorted by path.
    pub(crate) restored: Vec<Output>,
    /// What the task has made since, and the result's listings therefore lack.
    pub(super) created: BTreeSet<BString>,
}

impl WarmResult {
    /// For a result whose outputs are in place. `None` if it used no state.
    pub fn new(
        tree: TaskTree,
        key: LastResult,
        pathset: &Pathset,
        facts: &[Fact],
        possible_outputs: &[BString],
        spares_outputs: bool,
    ) -> Option<Self> {
        let record = tree.record();
        // Each run changes such a file further, so it counts as it is.
        let is_edited = |path: &BString| Output::at(&record.outputs, path).is_some_and(|it| !it.role.is_made());
        let answers = pathset.reads.iter().cloned().zip(facts.iter().cloned());
        let answers: BTreeMap<_, _> = answers.filter(|(it, _)| it.probe.is_warm() && !is_edited(&it.subject)).collect();
        let paths = answers.keys().filter_map(Observation::path).chain(possible_outputs);
        let state = paths.filter(|path| !is_edited(path)).filter_map(|path| {
            let is_own = Output::at(&record.outputs, path).is_some_and(|output| output.role != Role::Retained);
            let role = if is_own { Role::Own } else { Role::Retained };
            let left = Output { path: path.clone(), item: tree.files.item(path)?, role };
            // A file that was saved just after the run is not as the run left it.
            let read = pathset.reads.binary_search(&Observation::new(Probe::Content, path.clone()));
            let is_as_read = read.ok().is_none_or(|at| facts[at] == left.item.fact());
            is_as_read.then(|| (path.clone(), StatePath { latest: left.item.fact(), left }))
        });
        let caches = answers.clone().into_iter().filter(|(read, _)| read.probe == Probe::Cache).collect();
        let warm = Self { key, state: state.collect(), answers, created: BTreeSet::new(), spares_outputs, caches };
        (pathset.is_warm() || !warm.state.is_empty()).then_some(warm)
    }

    /// Compares its state with today's files.
    pub fn recall(&self, tree: TaskTree, store: &Store, pathset: &Pathset) -> Recall {
        let mut recall = Recall { answers: self.answers.clone(), restored: Vec::new(), created: self.created.clone() };
        for (path, StatePath { left, latest }) in &self.state {
            let now = tree.files.content(path);
            let is_in_result = holds(&pathset.writes, path.as_ref()) || left.item == Item::Absent;
            let must_be_restored = now != left.item.fact() && !is_in_result;
            if now != *latest || (must_be_restored && left.item.blob().is_some_and(|blob| !store.holds(&blob))) {
                for probe in [Probe::State, Probe::Presence] {
                    recall.answers.remove(&Observation::new(probe, path.clone()));
                }
            } else if must_be_restored {
                recall.restored.push(left.clone());
            }
        }
        for (read, _) in self.caches.iter().filter(|(read, latest)| tree.view(&NoMask).answer(read) != **latest) {
            recall.answers.remove(read);
        }
        recall
    }

    /// A file that the task has made since, and that a hit would leave although a real run might remove it.
    pub fn stray(&self, tree: TaskTree, is_settled: impl Fn(&BStr) -> bool) -> Option<&BString> {
        let is_there = |path: &BString| matches!(tree.files.stat(path).kind, Kind::File | Kind::Link);
        self.created.iter().find(|path| !self.spares_outputs && is_there(path) && !is_settled(path.as_ref()))
    }

    /// Takes in what the task has just changed. False if the result can no longer be brought back whole.
    fn follow(&mut self, tree: TaskTree, store: &Store, found: &HashMap<BString, Fact>, changes: &Changes) -> bool {
        // Some tools delete their cache and write it anew in each run.
        for (read, latest) in self.caches.iter_mut().filter(|(read, latest)| found.get(&read.subject) == Some(latest)) {
            *latest = tree.view(&NoMask).answer(read);
        }
        let mut unknown = Vec::new();
        for path in changes.created.iter().chain(&changes.replaced) {
            match self.state.get_mut(path) {
                // Somebody else had changed it, and the task has built on that.
                Some(state) if found.get(path) != Some(&state.latest) => return false,
                Some(state) => state.latest = tree.files.content(path),
                None if holds(&changes.created, path.as_ref()) => _ = self.created.insert(path.clone()),
                None if self.created.contains(path) => {}
                None => unknown.push(path.as_bstr()),
            }
        }
        // The result's run may have skipped such a file as up to date, and nothing would put it back.
        let is_in = |pathset: &Pathset, path: &BStr| holds(&pathset.writes, path) || is_cleared(pathset, path);
        unknown.is_empty()
            || store.pathset(&self.key.pathset).is_some_and(|it| unknown.iter().all(|path| is_in(&it, path)))
    }
}

/// What one run or hit did to a task's outputs. Both lists are sorted.
pub struct Changes {
    /// Where nothing stood before.
    pub created: Vec<BString>,
    /// Where it replaced or removed something.
    pub replaced: Vec<BString>,
}

/// A task's warm results, newest first.
#[derive(Default, Serialize, Deserialize)]
pub struct History(pub Vec<WarmResult>);

impl Stored for History {
    const KIND: u8 = b'w';
}

impl TaskNote for History {
    const TITLE: &str = "warm results of";
}

impl History {
    /// The result with this strong fingerprint.
    pub fn find(&self, strong: &Digest) -> Option<&WarmResult> {
        self.0.iter().find(|warm| warm.key.strong == *strong)
    }
}

/// A task's history, with its state as it was just before a run or a hit. The task's lock must be held.
pub struct HistoryUpdate {
    history: History,
    was_empty: bool,
    found: HashMap<BString, Fact>,
    /// The content of the state files that the store lacks. They may be the user's, so they are not stored yet.
    copies: HashMap<BString, Vec<u8>>,
}

impl HistoryUpdate {
    /// Looks at the state of each result.
    pub fn begin(tree: TaskTree, store: &Store) -> Self {
        let history = tree.note::<History>();
        let (mut found, mut copies, mut room) = (HashMap::default(), HashMap::default(), COPY_LIMIT);
        for (path, StatePath { left, .. }) in history.0.iter().flat_map(|warm| &warm.state) {
            let fact = found.entry(path.clone()).or_insert_with(|| {
                tree.files.fresh_stat(path);
                tree.files.content(path)
            });
            let is_wanted = *fact == left.item.fact() && !copies.contains_key(path);
            if let Some(blob) = left.item.blob().filter(|blob| is_wanted && blob.size <= room && !store.holds(blob)) {
                room -= blob.size;
                copies.extend(std::fs::read(tree.files.roots.absolute(path)).ok().map(|bytes| (path.clone(), bytes)));
            }
        }
        let caches = history.0.iter().flat_map(|warm| warm.caches.keys());
        found.extend(caches.map(|read| (read.subject.clone(), tree.view(&NoMask).answer(read))));
        Self { was_empty: history.0.is_empty(), history, found, copies }
    }

    /// Saves the history, with the result that is now in place at its front.
    pub fn finish(mut self, tree: TaskTree, store: &Store, changes: &Changes, result: Option<WarmResult>) {
        if self.was_empty && result.is_none() {
            return;
        }
        let overwritten = changes.replaced.iter().filter_map(|path| Some((path, self.copies.get(path)?)));
        let secrets = std::cell::LazyCell::new(|| needles_for_secrets(tree));
        for (path, content) in overwritten {
            if !is_secret_file(&tree.files.roots.absolute(path)) && secrets.find_in(content).is_empty() {
                store.put_bytes(content).or_log("keep a copy of a task's state");
            }
        }
        let results = &mut self.history.0;
        results.retain(|warm| result.as_ref().is_none_or(|new| new.key != warm.key));
        results.retain_mut(|warm| warm.follow(tree, store, &self.found, changes));
        results.splice(..0, result);
        results.truncate(RESULT_LIMIT);
        // If this fails, the state no longer matches the older history, which costs a miss.
        tree.save_note(&self.history);
    }

    /// Gives up a result, as a cold one has taken its place.
    pub(super) fn forget(&mut self, strong: &Digest) {
        self.history.0.retain(|warm| warm.key.strong != *strong);
    }

    /// Whether a result is in the history.
    pub(super) fn has(&self, key: &LastResult) -> bool {
        self.history.find(&key.strong).is_some()
    }

    /// The result that a hit has put in place, if it used state.
    pub(super) fn result_of_hit(
        &self,
        tree: TaskTree,
        key: LastResult,
        pathset: &Pathset,
        facts: &[Fact],
    ) -> Option<WarmResult> {
        let known = self.history.find(&key.strong);
        let state: Vec<BString> = known.iter().flat_map(|warm| warm.state.keys().cloned()).collect();
        let mut warm = WarmResult::new(tree, key, pathset, facts, &state, known.is_some_and(|it| it.spares_outputs))?;
        warm.caches.extend(known.iter().flat_map(|known| known.caches.clone()));
        let is_there = |path: &&BString| tree.files.stat(path).kind != Kind::Absent;
        warm.created.extend(known.iter().flat_map(|known| &known.created).filter(is_there).cloned());
        Some(warm)
    }
}
