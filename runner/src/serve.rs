//! Gives a hit: restores its outputs, records them as the task's, and replays its log.

use std::time::Duration;

use bstr::{BStr, ByteSlice};
use rage_cache::{Entry, Kind, LogReader, Mask, Output, Pathset, Restore, Role, TaskLock, TaskRecord};

use crate::{
    Outcome,
    lookup::{CleanMask, Hit, Untouched},
    run::Job,
};

pub enum Served {
    Done(Outcome),
    NeedsLock,
    /// The record has changed, so the lookup must be made again.
    Again,
    Failed(String),
}

impl Job<'_> {
    /// Marks those of the paths that the user has since committed. True if there were any.
    pub fn disown_users_files<'b>(&self, record: &TaskRecord, paths: impl Iterator<Item = &'b BStr>) -> bool {
        let root = &self.run.workspace.root;
        let is_there = |path: &&BStr| !matches!(self.run.files.stat(path).kind, Kind::Absent | Kind::Dir);
        let kept: foldhash::HashSet<&BStr> =
            paths.filter(is_there).filter(|path| self.run.owners.is_kept_by_user(root, path)).collect();
        let is_affected =
            |output: &Output| matches!(output.role, Role::Own | Role::Claimed) && kept.contains(output.path.as_bstr());
        if !record.outputs.iter().any(is_affected) {
            return false;
        }
        let mut record = record.clone();
        record.outputs.iter_mut().filter(|output| is_affected(output)).for_each(|output| output.role = Role::Committed);
        let _ = self.run.save_record(record);
        true
    }

    /// `again` is for a result whose log has been shown already, and whose outputs are wanted now.
    pub fn serve(
        &self,
        hit: &Hit,
        record: &TaskRecord,
        untouched: &Untouched,
        lock: Option<&TaskLock>,
        again: bool,
    ) -> Served {
        let (run, entry) = (self.run, &hit.entry);
        let kept = Pathset { kept: hit.kept.clone(), ..Pathset::default() };
        let mask = CleanMask::new(*self, &kept, untouched);
        let is_stale = |output: &&&Output| {
            let replaced = || entry.output(&output.path).is_some_and(|new| new.item.is_dir() == output.item.is_dir());
            output.role == Role::Own && !replaced() && mask.hides(output.path.as_ref())
        };
        let mut restore =
            Restore::plan(&run.files, entry, untouched.0.iter().filter(is_stale).map(|output| output.path.as_ref()));
        let deferred = restore.defer(|output| !again && self.may_defer(output), |path| mask.owns(path));
        if !restore.is_empty() && lock.is_none() {
            return Served::NeedsLock;
        }
        if self.disown_users_files(record, restore.paths()) {
            return Served::Again;
        }
        run.remote.iter().for_each(|remote| remote.fetch(restore.blobs().chain(entry.log)));
        let log = match entry.log.filter(|_| !again).map(|blob| run.store.open_log(&blob)) {
            Some(None) => return Served::Failed("its cached log is missing or damaged".into()),
            log => log.flatten(),
        };
        if let Some(lock) = lock.filter(|_| !restore.is_empty())
            && let Err(reason) = self.restore(&restore, entry, record, lock)
        {
            return Served::Failed(reason);
        }
        if record.last != Some(hit.result) || !restore.is_empty() || entry.outputs.len() > untouched.0.len() {
            let outputs = self.outputs_after(entry.outputs.clone(), record);
            let new =
                TaskRecord { outputs, last: Some(hit.result), milliseconds: entry.milliseconds, ..record.clone() };
            if new != *self.record() {
                // Without it the outputs only count as the user's.
                let _ = run.save_record(new);
            }
        }
        self.notes().log = entry.log;
        *run.interfaces[self.index].lock() = entry.abi.clone();
        if !deferred.is_empty() {
            run.deferred.add(self.index, hit, &deferred);
        }
        log.into_iter().for_each(|log| self.replay(log, entry));
        Served::Done(Outcome::Hit { saved: Duration::from_millis(entry.milliseconds), strict: hit.strict })
    }

    fn replay(&self, log: LogReader, entry: &Entry) {
        let (reporter, root) = (self.run.reporter, self.run.workspace.root.as_os_str().as_encoded_bytes());
        log.replay(|stream, bytes| {
            match entry.logged_root.as_ref().filter(|logged| *logged != root && !logged.is_empty()) {
                Some(logged) => reporter.output(self.task, stream, &bytes.replace(logged, root)),
                None => reporter.output(self.task, stream, bytes),
            }
        });
    }

    fn restore(&self, restore: &Restore, entry: &Entry, record: &TaskRecord, lock: &TaskLock) -> Result<(), String> {
        if let Some(hazard) = entry.hazard() {
            return Err(format!("its cached result is refused, because {hazard}"));
        }
        // Whenever rage is killed from here on, each path holds something that the record knows.
        if record.outputs != entry.outputs {
            let outputs = [record.outputs.as_slice(), &entry.outputs].concat();
            let _ = self.run.save_record(TaskRecord { outputs, ..record.clone() });
        }
        restore.paths().for_each(|path| self.run.activity.note(self.index, path));
        lock.set_restoring(true);
        let restored = restore.apply(&self.run.store);
        lock.set_restoring(false);
        restored.map_err(|error| error.to_string())
    }

    /// What the record should hold once a result's outputs are in place: those, and what is still the task's of old.
    pub fn outputs_after(&self, mut outputs: Vec<Output>, old: &TaskRecord) -> Vec<Output> {
        let count = outputs.len();
        for output in &old.outputs {
            let new = &outputs[..count];
            let stays =
                if output.item.is_dir() { Output::any_in(new, &output.path) } else { output.role == Role::Claimed };
            if stays
                && new.binary_search_by(|new| new.path.cmp(&output.path)).is_err()
                && self.run.files.content(&output.path) == output.item.fact()
            {
                outputs.push(output.clone());
            }
        }
        outputs.sort_by(|a, b| a.path.cmp(&b.path));
        outputs.dedup_by(|a, b| a.path == b.path);
        outputs
    }
}
