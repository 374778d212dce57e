//! Finds the entry, if there is one, that a clean run of a task would reproduce.

use std::cell::LazyCell;

use bstr::{BStr, BString};
use rage_cache::{
    Description, Digest, Entry, Evidence, Extent, Fact, LastResult, Mask, NoMask, Observation, Pathset, Probe, Shelf,
    Store, TaskRecord,
};
use rage_model::OrLog;
use rage_remote::{Candidate, Remote};

use super::{compared::Compared, lineage::lineage_key, nearest::remote_name, variables};
use crate::{
    outputs::{CacheNote, CleanMask, History, Recall, TaskTree, Untouched, WarmResult, relocate},
    policy::name_hash,
};

/// Where a lookup searches, and what it accepts.
#[derive(Clone, Copy)]
pub struct Caches<'a> {
    /// The local cache.
    pub store: &'a Store,
    /// The team's cache.
    pub remote: Option<&'a Remote>,
    /// Ask that only for the content of results that are known here.
    pub content_only: bool,
    /// Accept a result of which only the dependencies have changed.
    pub non_strict: bool,
}

/// An entry that holds for today's files.
#[derive(Clone)]
pub struct Hit {
    /// Its fingerprints.
    pub result: LastResult,
    /// What it left.
    pub entry: Entry,
    /// The files and folders here that it may replace or remove, in order.
    pub outdated: Vec<BString>,
    /// False if it was found by its lineage key.
    pub strict: bool,
    /// The strong fingerprint of the task's last result, if that is warm and holds too. It is not to be used again.
    pub supersedes: Option<Digest>,
}

/// One lookup of one task.
#[derive(Clone, Copy)]
struct Lookup<'a> {
    tree: TaskTree<'a>,
    store: &'a Store,
    description: &'a Description,
    weak: Digest,
    /// The result that is most likely to hold: the task's last in this checkout, or the warm one that is being tried.
    last: Option<LastResult>,
    untouched: &'a Untouched<'a>,
    /// Asked for the content that the local store lacks.
    remote: Option<&'a Remote>,
    /// The remote's candidate that is being tried.
    candidate: Option<&'a Candidate>,
    /// What the warm result that is being tried takes for granted.
    recall: Option<&'a Recall>,
    /// How installed packages are checked. By what was used of them, only the last result can be accepted.
    extent: Extent,
}

/// Finds the result that holds for today's files.
pub fn lookup(
    tree: TaskTree,
    caches: Caches,
    description: &Description,
    record: &TaskRecord,
    untouched: &Untouched,
) -> Option<Hit> {
    let is_in_step = |hit: &Hit| {
        record.last == Some(hit.result)
            || hit.entry.outputs.is_empty()
            || tree.note::<CacheNote>().outside_state.is_none()
    };
    find(tree, caches, description, record, untouched).filter(is_in_step)
}

fn find(
    tree: TaskTree,
    caches: Caches,
    description: &Description,
    record: &TaskRecord,
    untouched: &Untouched,
) -> Option<Hit> {
    let weak = description.fingerprint();
    tracing::debug!(task = tree.task.label, %weak, "looking up");
    let local = Lookup {
        tree,
        store: caches.store,
        description,
        weak,
        last: record.last,
        untouched,
        remote: caches.remote,
        candidate: None,
        recall: None,
        extent: Extent::Whole,
    };
    // The last result is nearly always the right one, and trying it needs no index.
    let last = record.last.filter(|last| last.weak == weak);
    let last = last.and_then(|last| Some((last, caches.store.pathset(&last.pathset)?)));
    let history = LazyCell::new(|| tree.note::<History>());
    // A cold result is better than a warm one, but those that were there when the warm one was last chosen do not hold.
    let newest = LazyCell::new(|| rage_cache::newest_result(caches.store, &weak).map(|newest| newest.strong));
    let hit = last.as_ref().and_then(|(last, pathset)| match pathset.is_warm() {
        false => local.try_last(last.pathset, pathset),
        true if tree.note::<Compared>().0 == *newest => local.try_warm(history.find(&last.strong)?),
        true => None,
    });
    if hit.is_some() {
        return hit;
    }
    let last_warm = || history.find(&record.last?.strong).filter(|warm| warm.key.weak == weak);
    let superseded = |hit: &Hit| last_warm().filter(|it| it.key != hit.result && local.try_warm(it).is_some());
    let tried = last.filter(|(_, pathset)| !pathset.is_warm()).map(|(last, _)| last.pathset);
    let candidates = rage_cache::candidates(caches.store, &weak, &tree.view(&NoMask));
    let mut others = candidates.iter().filter(|id| Some(**id) != tried);
    others
        .find_map(|id| local.try_candidate(*id))
        .inspect(|hit| rage_cache::note_use(caches.store, &hit.result))
        .map(|hit| Hit { supersedes: superseded(&hit).map(|warm| warm.key.strong), ..hit })
        .or_else(|| history.0.iter().filter(|warm| warm.key.weak == weak).find_map(|warm| local.try_warm(warm)))
        .inspect(|hit| Compared(*newest).save_if_warm(tree, &history, &hit.result))
        .or_else(|| local.try_remote(caches.remote.filter(|_| !caches.content_only)?))
        .or_else(|| candidates.iter().filter(|_| caches.non_strict).find_map(|id| local.try_lineage(*id)))
}

impl Lookup<'_> {
    fn try_warm(&self, warm: &WarmResult) -> Option<Hit> {
        let (id, pathset) = (warm.key.pathset, self.store.pathset(&warm.key.pathset)?);
        let recall = warm.recall(self.tree, self.store, &pathset);
        let hit = Lookup { recall: Some(&recall), last: Some(warm.key), ..*self }.try_last(id, &pathset);
        let mut hit = hit.filter(|hit| hit.result == warm.key)?;
        let is_outdated = |path: &BStr| hit.outdated.binary_search_by(|it| BStr::new(it).cmp(path)).is_ok();
        let is_settled = |path: &BStr| hit.entry.output(path).is_some() || is_outdated(path);
        warm.stray(self.tree, is_settled).is_none().then_some(())?;
        hit.entry.outputs.extend(recall.restored);
        hit.entry.outputs.sort_by(|a, b| a.path.cmp(&b.path));
        hit.entry.outputs.dedup_by(|a, b| a.path == b.path);
        Some(hit)
    }

    fn try_last(&self, id: Digest, pathset: &Pathset) -> Option<Hit> {
        let files = self.tree.files;
        let is_known = files.knows_usage(&self.last?.strong) && !files.doubts_remembered();
        let quick = is_known.then(|| Lookup { extent: Extent::Used, ..*self }.try_pathset(id, pathset)).flatten();
        quick.or_else(|| self.try_pathset(id, pathset)).map(|(hit, _)| hit)
    }

    fn try_candidate(&self, id: Digest) -> Option<Hit> {
        self.try_pathset(id, &self.store.pathset(&id)?).map(|(hit, _)| hit)
    }

    /// Tries the clean view, and then the one that also hides the outputs of tasks that may come later.
    fn try_pathset(&self, id: Digest, pathset: &Pathset) -> Option<(Hit, Vec<Fact>)> {
        let packages = pathset.reads.iter().filter(|read| read.probe == Probe::Package);
        self.tree.files.check_packages(packages.map(|read| &read.subject), self.extent);
        let mut views = [false, true].into_iter().take(self.tree.graph.tasks.len());
        views.find_map(|hides_later_tasks| {
            let mut mask = CleanMask::recalling(self.tree, pathset, self.untouched, self.recall);
            mask.hides_later_tasks = hides_later_tasks;
            loop {
                let answer = |read: &Observation| match (read.probe, self.extent) {
                    (Probe::Package, Extent::Used) if mask.promised(read.subject.as_ref()).is_none() => {
                        self.tree.files.package_as_used(&read.subject)
                    }
                    _ => self.tree.view(&mask).answer(read),
                };
                let facts: Vec<Fact> = pathset.reads.iter().map(answer).collect();
                let strong = Pathset::strong_fingerprint(&self.weak, &id, &facts);
                tracing::debug!(task = self.tree.task.label, pathset = %id, %strong, "tried a pathset");
                (self.extent == Extent::Whole || self.last?.strong == strong).then_some(())?;
                match self.accept(&mask, self.usable(self.entry(&strong)?, &strong, pathset)?, strong, true) {
                    Ok(hit) => return Some((hit, facts)),
                    // The entry may hold with those files in view too, and then they are in nobody's way.
                    Err(obstacles) => mask.reveal(&obstacles),
                }
            }
        })
    }

    /// The hit, or else the files that the mask hides and that it may not change.
    fn accept(&self, mask: &CleanMask, entry: Entry, strong: Digest, strict: bool) -> Result<Hit, Vec<BString>> {
        let result = LastResult { weak: self.weak, pathset: entry.pathset, strong };
        match mask.obstacles(&entry) {
            none if none.is_empty() => {
                Ok(Hit { outdated: mask.outdated(&entry), result, entry, strict, supersedes: None })
            }
            obstacles => Err(obstacles),
        }
    }

    fn entry(&self, strong: &Digest) -> Option<Entry> {
        let is_this_tasks = |entry: &Entry| entry.weak == self.weak && entry.task == self.tree.task.id;
        self.store.entry(strong).filter(is_this_tasks).or_else(|| {
            let entry = self.remote?.entry(self.candidate?, strong).filter(is_this_tasks)?;
            // If the copy fails, the next run asks the remote again.
            self.store.put(Shelf::Entries, strong, &entry).or_log("keep a copy of an entry");
            Some(entry)
        })
    }

    /// The entry as it is for this checkout. `None` if its run could have asked for a variable that is new.
    fn usable(&self, mut entry: Entry, strong: &Digest, pathset: &Pathset) -> Option<Entry> {
        let root = self.tree.files.roots.root.as_os_str().as_encoded_bytes();
        let new = variables::unjudged(self.tree, &entry, pathset);
        if let Some(remote) = self.remote {
            let relocatable = entry.relocatable.iter().filter_map(|path| entry.output(path)?.item.blob());
            remote.fetch_result(strong, relocatable.chain(entry.loaded.filter(|_| !new.is_empty())));
        }
        if !new.is_empty() {
            variables::named(self.tree, self.store, &entry, pathset, &new).is_empty().then_some(())?;
            entry.unnamed.extend(new.iter().map(|variable| name_hash(variable.name)));
            entry.unnamed.sort_unstable();
            // If this fails, the next run searches again.
            self.store.put(Shelf::Entries, strong, &entry).or_log("update an entry");
        }
        relocate(entry, root, self.store)
    }

    /// A remote hit is copied to the local store, all but its content, which is fetched when it is needed.
    fn try_remote(&self, remote: &Remote) -> Option<Hit> {
        remote.candidates(remote_name(self.tree), self.weak).find_map(|candidate| {
            let pathset = Some(&candidate.pathset).filter(|pathset| pathset.is_harmless() && !pathset.is_local())?;
            let (hit, facts) = Lookup { candidate: Some(&candidate), ..*self }.try_pathset(pathset.id(), pathset)?;
            let evidence = Evidence { description: self.description.clone(), facts, ..Evidence::default() };
            // If the copy fails, the next run asks the remote again.
            rage_cache::add_candidate(self.store, &hit.result, pathset, &self.tree.view(&NoMask))
                .and_then(|()| self.store.put(Shelf::Evidence, &hit.result.strong, &evidence))
                .or_log("keep a copy of a pathset");
            remote.count_hit(&candidate, self.weak, hit.result.strong);
            Some(hit)
        })
    }

    fn try_lineage(&self, id: Digest) -> Option<Hit> {
        let store = self.store;
        let pathset = store.pathset(&id)?;
        let mask = CleanMask::new(self.tree, &pathset, self.untouched);
        let key = lineage_key(self.tree, &self.weak, &pathset, |_, read| self.tree.view(&mask).answer(read))?;
        let strong = store.get(Shelf::Lineage, &key)?;
        let entry = self.entry(&strong)?;
        let own_pathset = store.pathset(&entry.pathset)?;
        let entry = self.usable(entry, &strong, &own_pathset)?;
        self.accept(&CleanMask::new(self.tree, &own_pathset, self.untouched), entry, strong, false).ok()
    }
}
