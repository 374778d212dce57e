//! The key by which `--no-strict` finds a result whose dependencies have changed since.

use bstr::{BStr, ByteSlice};
use foldhash::HashSet;
use rage_cache::{Digest, Fact, Hasher, Observation, Pathset, Probe, is_within};

use crate::outputs::TaskTree;

/// A hash of the task's own inputs, and of its dependencies by name only. `None` if it has none.
pub fn lineage_key(
    tree: TaskTree,
    weak: &Digest,
    pathset: &Pathset,
    answer: impl Fn(usize, &Observation) -> Fact,
) -> Option<Digest> {
    let graph = tree.graph;
    let mut upstream: Vec<&rage_graph::Task> =
        graph.dependencies_of(tree.index).into_iter().map(|index| &graph.tasks[index]).collect();
    upstream.sort_by_key(|task| &task.id);
    let ids: HashSet<&str> = upstream.iter().map(|task| task.id.as_str()).collect();
    let folders: HashSet<&BStr> =
        upstream.iter().map(|task| task.dir.as_bstr()).filter(|dir| !is_within(&tree.task.dir, dir)).collect();
    let is_theirs = |path: &BStr| {
        let package = rage_cache::parents(path).find(|folder| tree.worktree.is_package(folder));
        package.is_some_and(|package| folders.contains(package))
            || tree.owners.claims(path).iter().any(|claim| ids.contains(claim.task()))
    };
    let mut key = Hasher::new("lineage key");
    key.field(0, weak);
    for task in &upstream {
        key.field(1, &task.id);
    }
    for (position, read) in pathset.reads.iter().enumerate() {
        if read.probe != Probe::Interface
            && (read.probe == Probe::Package || !read.path().is_some_and(|path| is_theirs(path.as_ref())))
        {
            answer(position, read).hash_into(key.field(read.probe as u8, &read.subject));
        }
    }
    (!upstream.is_empty()).then(|| key.finish())
}
