//! Learns from a run's traces which tasks must wait for which.

use std::collections::BTreeMap;

use bstr::BString;
use rage_cache::{LearnedEdge, LearnedEdges, Overlap, Probe, Role, Store, child, is_inside, is_within};
use rage_engine::{fingerprint::uploaded_pathset, outputs::TaskTree};
use rage_graph::{Graph, LearnedOrder, label_of};
use rage_model::OrLog;
use rage_workspace::Workspace;

use crate::{Outcome, Run};

/// The order that earlier runs have learned for a graph's tasks.
pub fn learned_order(workspace: &Workspace, graph: &Graph, store: &Store) -> LearnedOrder {
    LearnedOrder::new(graph, &LearnedEdges::load(store, workspace.project_name()).0)
}

/// Stores what this run has shown, and has the rest of the run keep to that.
pub fn learn(run: &Run) {
    let worktree = &run.worktree;
    let has_run = |tree: TaskTree| !run.tasks[tree.index].sought.lock().is_empty();
    if worktree.write_log.is_empty() && !run.tasks().any(has_run) {
        return;
    }
    let project = worktree.workspace.project_name();
    let known = LearnedEdges::load(&run.store, project);
    let mut edges = known.0.clone();
    for tree in run.tasks().filter(|tree| !tree.task.is_command() && !tree.task.is_persistent()) {
        let Some(report) = run.report(tree.index) else { continue };
        let (read, written) = (paths_read(run, tree), files_written(tree));
        if report.outcome == Outcome::Stored {
            edges.retain(|edge| {
                let paths = if edge.overlap == Overlap::Reads { &read } else { &written };
                edge.later != tree.task.label || paths.iter().any(|path| is_within(path, &edge.path))
            });
        }
        edges.extend(edges_for(tree, &read, &written));
        if matches!(report.outcome, Outcome::Failed(_)) {
            edges.extend(uploaded_edges(run, tree));
        }
    }
    // The sort is stable, so an edge keeps the path by which it was first learned.
    edges.sort_by(|a, b| (a.overlap, &a.later, &a.earlier).cmp(&(b.overlap, &b.later, &b.earlier)));
    edges.dedup_by(|a, b| (a.overlap, &a.later, &a.earlier) == (b.overlap, &b.later, &b.earlier));
    if edges != known.0 {
        *worktree.order.lock() = LearnedOrder::new(worktree.graph, &edges);
        // If this fails, a later run finds the race again.
        LearnedEdges(edges).save(&run.store, project).or_log("save the learned order");
    }
}

/// The paths that a task read or missed in this run, and those of other tasks that its result used or lacks.
pub fn paths_read(run: &Run, tree: TaskTree) -> Vec<BString> {
    let mut paths = run.tasks[tree.index].sought.lock().clone();
    let pathset = tree.record().last.and_then(|last| run.store.pathset(&last.pathset));
    let Some(pathset) = pathset else { return paths };
    let is_unrelated = |path: &BString| tree.is_unrelated_product(path.as_ref());
    for read in pathset.reads.iter().filter(|read| read.path().is_some_and(|path| is_inside(path))) {
        let path = &read.subject;
        let was_seen = || tree.other_makers(path.as_ref()).iter().any(|id| pathset.saw.contains(id));
        // Many tasks pass through a folder that they share, such as a `dist` at the root.
        let is_used = !pathset.saw.is_empty() && (read.probe.is_read() || read.probe.is_listing()) && was_seen();
        let is_missed = read.probe == Probe::Kind && !is_within(path, &tree.task.dir) && pathset.saw.is_empty();
        if is_used || (is_missed && is_unrelated(path)) {
            paths.push(path.clone());
        }
        if read.probe == Probe::Listing {
            let entries = tree.files.listing(path).unwrap_or_default();
            let entries = entries.iter().map(|(name, _)| child(path, name));
            paths.extend(entries.filter(|entry| is_unrelated(entry) && tree.would_take(&pathset, entry.as_ref())));
        }
    }
    paths
}

/// The edges that the task's last upload shows. A machine that has only the remote cache learns no others in time, if the
/// task fails for lack of a file whose maker has yet to start.
fn uploaded_edges(run: &Run, tree: TaskTree) -> Vec<LearnedEdge> {
    let Some(pathset) = run.remote.as_ref().and_then(|remote| uploaded_pathset(tree, remote)) else {
        return Vec::new();
    };
    let edge = |id: &String| {
        let maker = &tree.graph.tasks[tree.worktree.index_of(id)?];
        let is_makers = |path: &&BString| is_within(path, &maker.dir);
        let read = pathset.reads.iter().filter(|read| read.probe.is_read()).map(|read| &read.subject);
        let sought = run.tasks[tree.index].sought.lock();
        let path = read.filter(is_makers).find(|path| sought.iter().any(|missed| is_within(path, missed)))?.clone();
        Some(LearnedEdge {
            overlap: Overlap::Reads,
            later: tree.task.label.clone(),
            earlier: maker.label.clone(),
            path,
        })
    };
    pathset.saw.iter().filter_map(edge).collect()
}

fn files_written(tree: TaskTree) -> Vec<BString> {
    let record = tree.record();
    let own = record.outputs.iter().filter(|output| output.role == Role::Own && !output.item.is_dir());
    own.map(|output| output.path.clone()).collect()
}

/// An edge to each other task that writes one of the paths, unless this one depends on it already.
fn edges_for(tree: TaskTree, read: &[BString], written: &[BString]) -> Vec<LearnedEdge> {
    let (tasks, label) = (&tree.graph.tasks, &tree.task.label);
    let mut others = BTreeMap::<(Overlap, String), &BString>::new();
    for (overlap, paths) in [(Overlap::Reads, read), (Overlap::Writes, written)] {
        for path in paths {
            let writers = tree.worktree.write_log.writers(path.as_ref()).into_iter();
            for id in writers.map(|writer| tasks[writer].id.clone()).chain(tree.other_makers(path.as_ref())) {
                // Either of two writers may go first. Going by their labels gives every run the same order.
                let other = label_of(&id);
                let waits = if overlap == Overlap::Reads { other != label } else { other < label.as_str() };
                if waits && other.contains('#') {
                    others.entry((overlap, other.to_owned())).or_insert(path);
                }
            }
        }
    }
    if !others.is_empty() {
        let upstream = tree.upstream();
        others.retain(|(_, other), _| !upstream.iter().any(|index| tasks[*index].label == *other));
    }
    let edge = |((overlap, earlier), path): ((Overlap, String), &BString)| LearnedEdge {
        overlap,
        later: label.clone(),
        earlier,
        path: path.clone(),
    };
    others.into_iter().map(edge).collect()
}
