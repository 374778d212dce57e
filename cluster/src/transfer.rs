//! The files that go to a worker, by way of the remote cache.

use std::collections::BTreeSet;

use bstr::{BStr, BString, ByteSlice};
use foldhash::HashSet;
use rage_cache::{Blob, Item, Kind, Output, Role, Stored, TaskRecord, child, is_inside, parents};
use rage_engine::outputs::TaskTree;
use rage_install::Launcher;
use rage_plugin::secrets::is_secret_file;
use rage_remote::Remote;
use rage_runner::Run;
use rage_workspace::{GitStatus, git};

use crate::protocol::Tree;

/// Every blob that a run has seen to be in the remote.
pub struct Sent(pub parking_lot::Mutex<HashSet<Blob>>);

impl Sent {
    /// Uploads what the remote lacks of a tree, and then the tree.
    pub fn send(&self, run: &Run, remote: &Remote, tree: &Tree) -> Result<Blob, String> {
        let mut blobs = Vec::new();
        for output in &tree.files {
            let Some(blob) = output.item.blob().filter(|blob| !self.0.lock().contains(blob)) else { continue };
            let stored = run
                .store
                .put_file(&run.worktree.files.roots.absolute(&output.path), blob.size)
                .map_err(|error| format!("{} cannot be sent: {error}", output.path))?;
            if stored != blob {
                return Err(format!("{} changed as it was being sent", output.path));
            }
            blobs.push(blob);
        }
        let own = run.store.put_bytes(&tree.encode()).map_err(|error| error.to_string())?;
        if !(remote.upload(&blobs) && remote.upload(&[own])) {
            return Err("its files could not be uploaded to the remote cache".into());
        }
        self.0.lock().extend(blobs);
        Ok(own)
    }
}

fn as_they_are(run: &Run, paths: impl IntoIterator<Item = BString>) -> Vec<Output> {
    let outputs = paths
        .into_iter()
        .filter_map(|path| Some(Output { item: run.worktree.files.item(&path)?, path, role: Role::Own }));
    outputs.collect()
}

/// The user's files, uncommitted edits included, but for those that git ignores and those that look secret.
pub fn sources(run: &Run) -> Tree {
    let is_made = |path: &BStr| run.worktree.owners.claims(path).iter().any(|claim| claim.output().role.is_made());
    let paths = git::source_files(&run.worktree.workspace.root).into_iter().map(|path| child(b"", &path));
    let paths = paths.filter(|path| {
        !run.worktree.locations.is_cache(path) && !is_secret_file(&run.worktree.files.roots.absolute(path))
    });
    let is_wanted =
        |path: &BString| !is_made(path.as_ref()) || run.worktree.git_status(path, Kind::File) == GitStatus::Tracked;
    let mut files = as_they_are(run, paths.filter(is_wanted));
    files.retain(|file| file.item != Item::Absent);
    // Whether a task made a file decides whether it counts as a plugin's default input.
    let makers = files.iter().flat_map(|file| run.worktree.owners.claims(file.path.as_ref()));
    let makers: BTreeSet<String> = makers.map(|claim| claim.task().to_owned()).collect();
    let records = makers.iter().map(|id| record(run, id)).collect();
    Tree { records, stand_ins: left_behind(run, &files), files, ..Tree::default() }
}

/// The other entries of the folders that hold these files, but for the outputs of this run's tasks.
fn left_behind(run: &Run, files: &[Output]) -> Vec<(BString, bool)> {
    let folders: BTreeSet<&BStr> = files.iter().flat_map(|file| parents(&file.path)).collect();
    let sent: HashSet<&BStr> = files.iter().map(|file| file.path.as_ref()).chain(folders.iter().copied()).collect();
    let is_made = |path: &BStr| {
        run.worktree.owners.claims(path).iter().any(|claim| run.worktree.index_of(claim.task()).is_some())
    };
    let mut left = Vec::new();
    for folder in &folders {
        for (name, kind) in run.worktree.files.listing(folder).unwrap_or_default().iter() {
            let path = child(folder, name);
            let is_covered =
                sent.contains(path.as_bstr()) || run.worktree.locations.is_cache(&path) || is_made(path.as_ref());
            if !is_covered && name != "node_modules" && matches!(kind, Kind::File | Kind::Dir) {
                left.push((path, *kind == Kind::Dir));
            }
        }
    }
    left
}

fn record(run: &Run, id: &str) -> TaskRecord {
    TaskRecord { last: None, milliseconds: 0, ..(*run.worktree.owners.record(id)).clone() }
}

/// What the tasks before this one have left, and the files that its `inputs` name.
pub fn extras(run: &Run, tree: TaskTree) -> Tree {
    let upstream = run.worktree.graph.upstream(tree.index);
    let records: Vec<TaskRecord> =
        upstream.iter().map(|index| record(run, &run.worktree.graph.tasks[*index].id)).collect();
    let made = records.iter().flat_map(|record| &record.outputs).map(|output| output.path.clone());
    let named = tree.policy.declared_inputs(tree.files);
    let paths = made
        .filter(|path| !is_secret_file(&run.worktree.files.roots.absolute(path)))
        .chain(named)
        .filter(|path| is_inside(path));
    let interfaces = upstream
        .iter()
        .map(|index| (run.worktree.graph.tasks[*index].id.clone(), run.worktree.interfaces[*index].lock().clone()));
    let launchers =
        Launcher::all(&run.worktree.files, [tree.task.dir.as_ref()].into_iter().chain(parents(&tree.task.dir)));
    Tree { files: as_they_are(run, paths), interfaces: interfaces.collect(), records, launchers, ..Tree::default() }
}
