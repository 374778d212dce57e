//! Makes the tree hold an entry's outputs, writing only what differs.

use std::{
    fs::{File, Permissions},
    io::{self, Write},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use bstr::{BStr, BString};

use crate::{
    Blob, Digest, Entry, Files, Item, Kind, Output, Role, Shelf, Store, os_path, parents,
    store::{SMALL, is_blob},
};

/// Why an entry cannot be restored.
#[derive(Debug, thiserror::Error)]
pub enum RestoreError {
    /// Content is missing from the store, or is not what it should be.
    #[error("the cached copy of {0} is missing or damaged")]
    Damaged(BString),
    /// A link, or something else that is not the task's, stands where an output belongs.
    #[error("{0} stands in the way of its outputs")]
    Obstructed(BString),
    /// The tree cannot be written.
    #[error("its outputs could not be restored: {0}")]
    Io(#[from] io::Error),
}

/// The changes that would bring the tree in line with an entry.
pub struct Restore<'a> {
    files: &'a Files,
    task: &'a str,
    /// In reverse order of path, so that a folder comes after what is in it.
    removals: Vec<&'a BStr>,
    writes: Vec<&'a Output>,
}

impl<'a> Restore<'a> {
    /// Compares the tree with `entry`. `stale` holds the task's untouched earlier outputs, which may be removed.
    pub fn plan(files: &'a Files, entry: &'a Entry, stale: impl Iterator<Item = &'a BStr>) -> Self {
        let is_current = |output: &Output| match output.item {
            Item::File { mode, .. } if files.stat(&output.path).mode != mode => false,
            Item::Dir { mode } if output.role == Role::User && files.stat(&output.path).mode != mode => false,
            _ => files.content(&output.path) == output.item.fact(),
        };
        let (gone, writes): (Vec<&Output>, _) =
            entry.outputs.iter().filter(|output| !is_current(output)).partition(|output| output.item == Item::Absent);
        let is_folder = |path: &BStr| files.stat(path).kind == Kind::Dir;
        let mut removals: Vec<&BStr> = stale
            .filter(|path| match entry.output(path) {
                Some(output) => output.item.is_dir() != is_folder(path),
                // A folder that was there before the entry's run is not among its outputs, but may hold them.
                None => !is_folder(path) || !Output::any_in(&entry.outputs, path),
            })
            .chain(gone.iter().map(|output| output.path.as_ref()))
            .collect();
        removals.sort_unstable_by(|a, b| b.cmp(a));
        removals.dedup();
        Self { files, task: &entry.task, removals, writes }
    }

    /// Leaves out the writes that `can_wait`, and returns them. What stands in their places is removed instead, so
    /// that it cannot pass for current; a write can therefore wait only if that `is_removable`.
    pub fn defer(
        &mut self,
        can_wait: impl Fn(&Output) -> bool,
        is_removable: impl Fn(&BStr) -> bool,
    ) -> Vec<&'a Output> {
        let is_taken = |output: &Output| self.files.stat(&output.path).kind != Kind::Absent;
        let waits = |output: &&Output| can_wait(output) && (!is_taken(output) || is_removable(output.path.as_ref()));
        let deferred: Vec<&Output>;
        (deferred, self.writes) = self.writes.iter().copied().partition(waits);
        self.removals.extend(deferred.iter().filter(|output| is_taken(output)).map(|output| BStr::new(&output.path)));
        self.removals.sort_unstable_by(|a, b| b.cmp(a));
        self.removals.dedup();
        deferred
    }

    /// Whether the tree is right already.
    pub fn is_empty(&self) -> bool {
        self.removals.is_empty() && self.writes.is_empty()
    }

    /// The paths that it would change.
    pub fn paths(&self) -> impl Iterator<Item = &'a BStr> {
        self.removals.iter().copied().chain(self.writes.iter().map(|output| output.path.as_ref()))
    }

    /// The content that it would write.
    pub fn blobs(&self) -> impl Iterator<Item = Blob> {
        self.writes.iter().filter_map(|output| output.item.blob())
    }

    fn write_at(&self, path: &BStr) -> Option<&Item> {
        self.writes.binary_search_by(|write| write.path.as_slice().cmp(path)).ok().map(|at| &self.writes[at].item)
    }

    /// Makes the changes.
    pub fn apply(&self, store: &Store) -> Result<(), RestoreError> {
        self.check(store)?;
        let result = self.change(store);
        self.paths().for_each(|path| self.files.forget(path));
        result
    }

    /// Finds what would stop the restore, before it touches anything.
    fn check(&self, store: &Store) -> Result<(), RestoreError> {
        let is_cleared = |path: &BStr| self.removals.binary_search_by(|removal| path.cmp(removal)).is_ok();
        let becomes_folder = |path: &BStr| self.write_at(path).is_some_and(Item::is_dir);
        let mut checked = foldhash::HashSet::default();
        for path in self.paths() {
            for folder in parents(path).take_while(|it| checked.insert(*it)) {
                let kind = self.files.fresh_stat(folder).kind;
                let passable = matches!(kind, Kind::Dir | Kind::Absent)
                    || (!is_cleared(path) && (is_cleared(folder) || becomes_folder(folder)));
                if !passable {
                    return Err(RestoreError::Obstructed(folder.into()));
                }
            }
        }
        // After half an edit of a user's files, running the task instead might apply it twice.
        if self.writes.iter().any(|output| output.role != Role::Own) || !self.removals.is_empty() {
            for output in &self.writes {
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
            self.write_at(path).is_some()
                || folders.any(|folder| self.write_at(folder).is_some_and(|item| !item.is_dir()))
        };
        let (first, last): (Vec<&BStr>, _) = self.removals.iter().partition(|path| is_in_the_way(path));
        first.into_iter().try_for_each(|path| self.remove(path))?;
        self.writes.iter().try_for_each(|output| self.write(store, output))?;
        last.into_iter().try_for_each(|path| self.remove(path))?;
        // Folders get their modes last, as one may be read-only.
        for output in self.writes.iter().rev() {
            if let Item::Dir { mode } = output.item {
                fs_err::set_permissions(self.files.roots.absolute(&output.path), permissions(mode))?;
            }
        }
        Ok(())
    }

    fn remove(&self, path: &BStr) -> io::Result<()> {
        let place = self.files.roots.absolute(path);
        match self.files.fresh_stat(path).kind {
            Kind::Absent => Ok(()),
            // One that holds a tool's cache, or anything else, stays.
            Kind::Dir => std::fs::remove_dir(place).or(Ok(())),
            _ => fs_err::remove_file(place),
        }
    }

    fn write(&self, store: &Store, output: &Output) -> Result<(), RestoreError> {
        let place = self.files.roots.absolute(&output.path);
        let partial = partial_file(&place, self.task);
        let folder = place.parent().unwrap_or(&place);
        let staged = match &output.item {
            Item::Absent => return Ok(()),
            Item::Dir { .. } => {
                if !matches!(self.files.fresh_stat(&output.path).kind, Kind::Absent | Kind::Dir) {
                    fs_err::remove_file(&place)?;
                }
                return Ok(fs_err::create_dir_all(&place)?);
            }
            Item::Link(target) => {
                stage(folder, &partial, || fs_err::os::unix::fs::symlink(os_path(target), &partial)).map(|()| true)
            }
            Item::File { blob, mode } => stage(folder, &partial, || copy_blob(store, blob, *mode, &partial)),
        };
        let landed =
            staged.and_then(|whole| if whole { fs_err::rename(&partial, &place).map(|()| true) } else { Ok(false) });
        if !matches!(landed, Ok(true)) {
            let _ = std::fs::remove_file(&partial);
        }
        if landed? { Ok(()) } else { Err(RestoreError::Damaged(output.path.clone())) }
    }

    /// Removes the files that a killed restore of these outputs may have left half written.
    pub fn clean_up(files: &Files, task: &str, outputs: &[Output]) {
        for output in outputs {
            if std::fs::remove_file(partial_file(&files.roots.absolute(&output.path), task)).is_ok() {
                files.forget(&output.path);
            }
        }
    }
}

/// Its name is fixed, so that a later run can find it. The task's lock keeps it to one writer.
fn partial_file(place: &Path, task: &str) -> PathBuf {
    place.with_file_name(format!(".rage-{}", Digest::of(task.as_bytes()).short()))
}

fn stage<T>(folder: &Path, partial: &Path, make: impl Fn() -> io::Result<T>) -> io::Result<T> {
    match crate::format::creating(folder, &make) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            fs_err::remove_file(partial).and_then(|()| make())
        }
        result => result,
    }
}

fn permissions(mode: u16) -> Permissions {
    Permissions::from_mode(u32::from(mode) & 0o777)
}

/// False if the blob is missing or damaged.
fn copy_blob(store: &Store, blob: &Blob, mode: u16, to: &Path) -> io::Result<bool> {
    if blob.size <= SMALL {
        let Some(content) = store.read_blob(blob) else { return Ok(false) };
        let mut file = fs_err::File::create_new(to)?;
        file.write_all(&content)?;
        return file.set_permissions(permissions(mode)).map(|()| true);
    }
    let from = store.path(Shelf::Blobs, &blob.digest);
    if !from.is_file() {
        return Ok(false);
    }
    reflink_copy::reflink_or_copy(from, to)?;
    // A clone may keep the blob's time, and tools that compare times must see a new file.
    File::open(to)?.set_modified(std::time::SystemTime::now())?;
    let whole = is_blob(to, blob);
    fs_err::set_permissions(to, permissions(mode)).map(|()| whole)
}
