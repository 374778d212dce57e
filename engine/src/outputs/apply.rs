//! Carries out a [`Plan`].

use std::{
    io,
    path::{Path, PathBuf},
};

use bstr::{BStr, BString};
use foldhash::HashMap;
use rage_cache::{Digest, Entry, Files, Item, Kind, Output, Stat, Store, creating, os_path, parents};
use rage_model::{OrLog, cancel};

use super::Plan;

/// Why an entry cannot be restored.
#[derive(Debug, thiserror::Error)]
pub enum RestoreError {
    /// Content is missing from the store, or is not what it should be.
    #[error("the cached copy of {0} is missing or damaged")]
    Damaged(BString),
    /// A link, or something else that is not the task's, stands where an output belongs.
    #[error("{0} stands in the way of its outputs")]
    Obstructed(BString),
    /// Somebody saved a file after the lookup.
    #[error("{0} changed while its result was being restored")]
    Changed(BString),
    /// A file must go, and the store cannot keep a copy of it, for the reason given.
    #[error("{0} is in the way, and {1}")]
    NotCopied(BString, String),
    /// The entry would write where no result may.
    #[error("its cached result is refused, because {0}")]
    Hazard(String),
    /// The tree cannot be written.
    #[error("its outputs could not be restored: {0}")]
    Io(#[from] io::Error),
}

/// The metadata that paths had when it was decided what to do with them.
pub type Expected = HashMap<BString, Stat>;

/// Makes a plan's changes. `task` names the temporary files, so its lock must be held.
///
/// It stops at a file that no longer has its `expected` metadata, because somebody has saved it since.
pub fn apply(plan: &Plan, expected: &Expected, files: &Files, store: &Store, task: &str) -> Result<(), RestoreError> {
    let restore = Restore { plan, expected, files, task };
    let destroys = plan.paths().any(|path| files.stat(path).kind != Kind::Absent);
    restore.check(store, destroys)?;
    let result = restore.change(store);
    if matches!(result, Err(RestoreError::Damaged(_))) && !destroys {
        // The task runs next. A state file without the outputs that it describes would have it skip them.
        for output in plan.writes.iter().rev().filter(|output| files.fresh_stat(&output.path).kind != Kind::Absent) {
            if files.content(&output.path) == output.item.fact() {
                restore.remove_unchecked(output.path.as_ref()).or_log("remove a partial file");
            }
        }
    }
    for path in plan.paths() {
        files.forget(path);
    }
    result
}

/// Writes all of an entry's files that differ from those on disk.
pub fn write_entry(entry: &Entry, files: &Files, store: &Store) -> Result<(), RestoreError> {
    apply(&Plan::new(&entry.outputs, [], &|path| files.item(path)), &Expected::default(), files, store, &entry.task)
}

/// Removes the files that a killed restore of these outputs may have left half written.
pub fn remove_partial_files(files: &Files, task: &str, outputs: &[Output]) {
    for output in outputs {
        if std::fs::remove_file(partial_file(&files.roots.absolute(&output.path), task)).is_ok() {
            files.forget(&output.path);
        }
    }
}

struct Restore<'a> {
    plan: &'a Plan<'a>,
    expected: &'a Expected,
    files: &'a Files,
    task: &'a str,
}

impl Restore<'_> {
    /// Finds what would stop the restore, before it touches anything.
    fn check(&self, store: &Store, destroys: bool) -> Result<(), RestoreError> {
        let is_cleared = |path: &BStr| self.plan.removals.binary_search_by(|removal| path.cmp(removal)).is_ok();
        let becomes_folder = |path: &BStr| self.plan.write_at(path).is_some_and(Item::is_dir);
        let mut checked = foldhash::HashSet::default();
        for path in self.plan.paths() {
            self.check_unchanged(path)?;
            for folder in parents(path).take_while(|it| checked.insert(*it)) {
                let kind = self.files.fresh_stat(folder).kind;
                let passable = matches!(kind, Kind::Dir | Kind::Absent)
                    || (!is_cleared(path) && (is_cleared(folder) || becomes_folder(folder)));
                if !passable {
                    return Err(RestoreError::Obstructed(folder.into()));
                }
            }
        }
        // Half a restore over other files cannot be undone, and is a tree that no run would leave.
        if destroys {
            for output in &self.plan.writes {
                if matches!(&output.item, Item::File { blob, .. } if !store.holds(blob)) {
                    return Err(RestoreError::Damaged(output.path.clone()));
                }
            }
        }
        Ok(())
    }

    fn change(&self, store: &Store) -> Result<(), RestoreError> {
        // Files that only go are removed last: one of them may be the only copy of what a rename put elsewhere.
        let is_in_the_way = |path: &BStr| {
            let mut folders = parents(path);
            self.plan.is_respelling
                || self.plan.write_at(path).is_some()
                || folders.any(|folder| self.plan.write_at(folder).is_some_and(|item| !item.is_dir()))
        };
        let (first, last): (Vec<&BStr>, _) = self.plan.removals.iter().partition(|path| is_in_the_way(path));
        first.into_iter().try_for_each(|path| self.remove(path))?;
        self.plan.writes.iter().try_for_each(|output| self.write(store, output))?;
        last.into_iter().try_for_each(|path| self.remove(path))?;
        // Folders get their modes last, as one may be read-only.
        for output in self.plan.writes.iter().rev() {
            if let Item::Dir { mode } = output.item {
                rage_system::fs::set_mode(self.files.roots.absolute(&output.path), mode)?;
            }
        }
        Ok(())
    }

    fn check_unchanged(&self, path: &BStr) -> Result<(), RestoreError> {
        let Some(expected) = self.expected.get(path) else { return Ok(()) };
        let now = self.files.fresh_stat(path);
        // The ctime is left out, because removing one name of a file changes that of its other hard links.
        let is_same = Stat { ctime: expected.ctime, ..now } == *expected;
        if is_same || matches!(now.kind, Kind::Absent | Kind::Dir) {
            Ok(())
        } else {
            Err(RestoreError::Changed(path.into()))
        }
    }

    fn remove(&self, path: &BStr) -> Result<(), RestoreError> {
        self.check_unchanged(path)?;
        Ok(self.remove_unchecked(path)?)
    }

    fn remove_unchecked(&self, path: &BStr) -> io::Result<()> {
        let place = self.files.roots.absolute(path);
        match self.files.fresh_stat(path).kind {
            Kind::Absent => Ok(()),
            // One that holds a tool's cache, or anything else, stays.
            Kind::Dir => std::fs::remove_dir(place).or(Ok(())),
            _ => fs_err::remove_file(place),
        }
    }

    fn write(&self, store: &Store, output: &Output) -> Result<(), RestoreError> {
        cancel::check()?;
        let place = self.files.roots.absolute(&output.path);
        let partial = partial_file(&place, self.task);
        let folder = place.parent().unwrap_or(&place);
        let staged = match &output.item {
            Item::Absent => return Ok(()),
            Item::Dir { .. } => {
                if !matches!(self.files.fresh_stat(&output.path).kind, Kind::Absent | Kind::Dir) {
                    self.remove(output.path.as_ref())?;
                }
                return Ok(fs_err::create_dir_all(&place)?);
            }
            Item::Link(target) => {
                stage(folder, &partial, || rage_system::fs::symlink(os_path(target), &partial)).map(|()| true)
            }
            Item::File { blob, mode } => stage(folder, &partial, || store.copy_blob(blob, *mode, &partial)),
        };
        let land = || {
            if !staged? {
                return Err(RestoreError::Damaged(output.path.clone()));
            }
            self.check_unchanged(output.path.as_ref())?;
            Ok(fs_err::rename(&partial, &place)?)
        };
        land().inspect_err(|_| std::fs::remove_file(&partial).or_log("remove a partial file"))
    }
}

/// The file that an output is written to before it is renamed. Its name is fixed, so that a later run can find it.
fn partial_file(place: &Path, task: &str) -> PathBuf {
    place.with_file_name(format!(".rage-{}", Digest::of(task.as_bytes()).short()))
}

fn stage<T>(folder: &Path, partial: &Path, make: impl Fn() -> io::Result<T>) -> io::Result<T> {
    match creating(folder, &make) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            fs_err::remove_file(partial).and_then(|()| make())
        }
        result => result,
    }
}
