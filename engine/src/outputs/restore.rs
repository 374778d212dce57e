//! Puts a hit's outputs in place.

use std::{collections::BTreeSet, fs::File, time::SystemTime};

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{
    Digest, Entry, Evidence, Kind, LastResult, Output, Role, Shelf, Store, TaskLock, TaskRecord, installed_package,
};
use rage_model::OrLog;
use rage_plugin::incremental_compilers;
use rage_sandbox_user::Moment;
use rage_workspace::Materialize;

use super::{Changes, Expected, Habits, HistoryUpdate, Plan, RestoreError, TaskTree, apply, backup::back_up};

/// What a hit would change, given the `outdated` paths that it may replace or remove.
///
/// With `may_defer`, it leaves out the outputs that need not be written yet.
pub fn plan_hit<'a>(tree: TaskTree, entry: &'a Entry, outdated: &'a [BString], may_defer: bool) -> Plan<'a> {
    let on_disk = |path: &[u8]| tree.files.item(path);
    let mut plan = Plan::new(&entry.outputs, outdated.iter().map(|path| path.as_ref()), &on_disk);
    let is_removable = |path: &BStr| outdated.binary_search_by(|other| other.as_bstr().cmp(path)).is_ok();
    plan.defer(|output| may_defer && can_wait(tree, output), is_removable, &on_disk);
    plan
}

fn can_wait(tree: TaskTree, output: &Output) -> bool {
    let is_leaf = || tree.task.requested && !tree.graph.tasks.iter().any(|task| task.needs.contains(&tree.index));
    let is_lazy = match tree.policy.materialization(&output.path) {
        Materialize::Always => false,
        Materialize::Final => !is_leaf(),
        Materialize::Auto | Materialize::Never => true,
    };
    is_lazy && output.role == Role::Own && installed_package(&output.path).is_none()
}

/// Carries out a hit's plan, in a way that survives being killed. Gives the files that it replaced and no task had made.
pub fn restore_hit(
    tree: TaskTree,
    store: &Store,
    plan: &Plan,
    expected: &Expected,
    entry: &Entry,
    lock: &TaskLock,
) -> Result<Vec<BString>, RestoreError> {
    if let Some(hazard) = entry.hazard() {
        return Err(RestoreError::Hazard(hazard));
    }
    let replaced = back_up(tree, store, plan.paths())?;
    Moment::calibrate(&tree.files.roots.root);
    // With both the old and the new content on record, each path is known as the task's whenever rage is killed.
    let record = tree.record();
    if record.outputs != entry.outputs {
        let outputs = [record.outputs.as_slice(), &entry.outputs].concat();
        tree.worktree.save_record(TaskRecord { outputs, ..(*record).clone() }).or_log("save a task's record");
    }
    for path in plan.paths() {
        tree.worktree.write_log.note(tree.index, path);
    }
    lock.begin_restore();
    let restored = apply(plan, expected, tree.files, store, &entry.task);
    lock.end_restore();
    restored?;
    touch_interfaces(tree, plan, entry);
    Ok(replaced)
}

/// Adds a hit that changes files to what is known of the task's past.
pub struct HitRecord(HistoryUpdate, Changes);

impl HitRecord {
    /// Before the plan is carried out.
    pub fn begin(tree: TaskTree, store: &Store, plan: &Plan) -> Self {
        let paths: BTreeSet<BString> = plan.paths().map(BString::from).collect();
        let (created, replaced) = paths.into_iter().partition(|path| tree.files.stat(path).kind == Kind::Absent);
        Self(HistoryUpdate::begin(tree, store), Changes { created, replaced })
    }

    /// Once the outputs of the result with this key are in place, and on record.
    pub fn finish(self, tree: TaskTree, store: &Store, key: LastResult, superseded: Option<Digest>) {
        let Self(mut update, changes) = self;
        superseded.inspect(|strong| update.forget(strong));
        let pathset = store.pathset(&key.pathset).inspect(|pathset| Habits::learn(tree, pathset));
        let pathset = pathset.filter(|pathset| pathset.is_warm() || update.has(&key));
        let warm = pathset.and_then(|pathset| {
            update.result_of_hit(tree, key, &pathset, &store.get::<Evidence>(Shelf::Evidence, &key.strong)?.facts)
        });
        update.finish(tree, store, &changes, warm);
    }
}

/// A state file names the interface that changed last, and a dependent compiler goes by the time of that one alone.
/// After a restore it may be one whose content was right already, so all of them get a new time.
fn touch_interfaces(tree: TaskTree, plan: &Plan, entry: &Entry) {
    for tool in incremental_compilers().filter(|tool| plan.writes.iter().any(|it| (tool.is_state)(&it.path))) {
        for Output { path, item, role } in &entry.outputs {
            if *role == Role::Own
                && item.blob().is_some()
                && (tool.is_interface)(path)
                && plan.write_at(path.as_ref()).is_none()
            {
                File::open(tree.files.roots.absolute(path))
                    .and_then(|file| file.set_modified(SystemTime::now()))
                    .or_log("touch a restored file");
                tree.files.forget(path);
            }
        }
    }
}
