//! Moves a task's earlier outputs out of its way, where its config asks for that, and puts them back if it fails.

use std::{
    io,
    path::{Path, PathBuf},
};

use bstr::{BStr, ByteSlice};
use foldhash::HashSet;
use rage_cache::{
    Checkout, Digest, Files, Item, Kind, Output, Role, Store, Stored, child, creating, is_plain, parents, read_record,
};
use rage_judge::Provenance;
use rage_model::OrLog;
use rage_plugin::ASIDE_FOLDER;
use rage_workspace::{GitStatus, Resumption};
use serde::{Deserialize, Serialize};

use super::{TaskTree, Untouched, record::may_skip_by_state};

/// Written before anything moves, so that a later run can finish what a killed one began.
#[derive(Serialize, Deserialize)]
struct Journal {
    task: String,
    /// Sorted by path. Each file is kept under its position.
    outputs: Vec<Output>,
}

impl Stored for Journal {
    const KIND: u8 = b'J';
}

/// Outputs that have been set aside.
#[must_use]
pub struct Aside {
    dir: PathBuf,
    journal: Journal,
}

/// Where outputs are set aside: in the checkout, so that deleting the cache loses none.
fn aside_folders(files: &Files) -> [PathBuf; 2] {
    let root = &files.roots.root;
    [root.join("node_modules").join(ASIDE_FOLDER), root.join(ASIDE_FOLDER)]
}

/// All of a task's outputs, if every one of them may be set aside and no folder would be left half empty.
pub fn movable_outputs(tree: TaskTree, store: &Store, untouched: &Untouched) -> Option<Vec<Output>> {
    // Such a state file would stay behind, and vouch for outputs that are gone.
    if may_skip_by_state(tree, &store.pathset(&tree.record().last?.pathset)?) {
        return None;
    }
    let own: HashSet<&BStr> = untouched.0.iter().map(|output| output.path.as_ref()).collect();
    // A file that the config does not name may be one that the task makes only once, such as a test's baseline.
    let is_product = |path: &BStr, item: &Item| match tree.worktree.git_status(path, item.kind()) {
        GitStatus::Tracked => false,
        _ if item.is_dir() || tree.policy.outputs.matches(path) => true,
        GitStatus::Unknown => tree.task.settings.resumption() == Resumption::Never,
        _ => tree.worktree.provenance_of_made(path, item.kind()) == Provenance::Product,
    };
    let is_movable = |Output { path, item, .. }: &Output| {
        let entries = tree.files.listing(path).unwrap_or_default();
        own.contains(path.as_bstr())
            && entries.iter().all(|(name, _)| own.contains(child(path, name).as_bstr()))
            && tree.other_makers(path.as_ref()).is_empty()
            && is_product(path.as_ref(), item)
            && item.blob().is_none_or(|blob| store.holds(&blob))
    };
    let record = tree.record();
    let present =
        record.outputs.iter().filter(|it| it.role.is_made() && tree.files.fresh_stat(&it.path).kind != Kind::Absent);
    present.map(|output| is_movable(output).then(|| output.clone())).collect()
}

impl Aside {
    /// Sets outputs aside. On failure, everything is as it was.
    pub fn new(tree: TaskTree, mut outputs: Vec<Output>) -> io::Result<Self> {
        let files = tree.files;
        outputs.sort_by(|a, b| a.path.cmp(&b.path));
        outputs.dedup_by(|a, b| a.path == b.path);
        let [in_modules, in_root] = aside_folders(files);
        let has_modules = files.stat(b"node_modules").kind == Kind::Dir;
        let folder = if has_modules { in_modules } else { in_root };
        tree.worktree.write_log.note(tree.index, files.roots.portable(folder.as_os_str().as_encoded_bytes()).as_ref());
        let task = tree.task.id.clone();
        let aside = Self { dir: folder.join(Digest::of(task.as_bytes()).short()), journal: Journal { task, outputs } };
        creating(&aside.dir, || fs_err::write(aside.dir.join(".gitignore"), "*\n"))?;
        fs_err::write(aside.dir.join("journal"), aside.journal.encode())?;
        for (position, output) in aside.journal.outputs.iter().enumerate().rev() {
            let file = files.roots.absolute(&output.path);
            tree.worktree.write_log.note(tree.index, output.path.as_ref());
            let moved = match output.item {
                Item::Dir { .. } => fs_err::remove_dir(&file),
                _ if files.fresh_stat(&output.path).kind == Kind::Absent => Ok(()),
                _ if files.content(&output.path) != output.item.fact() => Err(io::Error::other("an output was edited")),
                _ => fs_err::rename(&file, aside.dir.join(position.to_string())),
            };
            files.forget(&output.path);
            if let Err(error) = moved {
                aside.put_back(files);
                return Err(error);
            }
        }
        Ok(aside)
    }

    /// What killed runs left aside, here or in the cache, where the first release kept it.
    fn abandoned(checkout: &Checkout, files: &Files) -> impl Iterator<Item = PathBuf> {
        let folders = aside_folders(files).into_iter().chain([checkout.dir.join("aside")]);
        folders.flat_map(|folder| std::fs::read_dir(folder).into_iter().flatten().flatten()).map(|entry| entry.path())
    }

    /// Puts back what a killed run left aside for one task, whose lock must be held.
    pub fn recover_task(checkout: &Checkout, files: &Files, task: &str) {
        for dir in Self::abandoned(checkout, files) {
            if let Some(journal) = read_record::<Journal>(&dir.join("journal")).filter(|journal| journal.task == task) {
                Self { dir, journal }.put_back(files);
            }
        }
    }

    /// The same for every task that is not running now.
    pub fn recover_all(checkout: &Checkout, files: &Files) {
        for dir in Self::abandoned(checkout, files) {
            if let Some(Journal { task, .. }) = read_record(&dir.join("journal"))
                && let Some(_lock) = checkout.try_lock(&task)
            {
                Self::recover_task(checkout, files, &task);
            }
        }
    }

    /// After a run that succeeded: drops the task's old work.
    pub fn discard(self) {
        std::fs::remove_file(self.dir.join("journal")).or_log("remove a journal");
        std::fs::remove_dir_all(&self.dir).or_log("remove outputs that were set aside");
        // Another task may still be using the folder above.
        std::fs::remove_dir(self.dir.with_file_name("")).or_log("remove the folder for outputs that are set aside");
    }

    /// After a run that failed: fills the paths that it left empty.
    pub fn put_back(self, files: &Files) {
        let mut stranded = false;
        for (position, output) in self.journal.outputs.iter().enumerate() {
            let saved = self.dir.join(position.to_string());
            let target = files.roots.absolute(&output.path);
            let reachable =
                parents(&output.path).all(|folder| matches!(files.fresh_stat(folder).kind, Kind::Dir | Kind::Absent));
            if !is_plain(&output.path) || !reachable || files.fresh_stat(&output.path).kind != Kind::Absent {
                continue;
            }
            let moved = match output.item {
                Item::Dir { mode } => {
                    std::fs::create_dir_all(&target).and_then(|()| rage_system::fs::set_mode(&target, mode | 0o700))
                }
                _ if saved.symlink_metadata().is_err() => Ok(()),
                _ => creating(target.parent().unwrap_or(&target), || move_file(&saved, &target)),
            };
            stranded |= moved.is_err() && output.role == Role::Claimed;
            files.forget(&output.path);
        }
        // A file that may be the user's, and could not go back, waits for the next run.
        if !stranded {
            self.discard();
        }
    }
}

fn move_file(from: &Path, to: &Path) -> io::Result<()> {
    match fs_err::rename(from, to) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {}
        result => return result,
    }
    let metadata = fs_err::symlink_metadata(from)?;
    let partial = to.with_file_name(".rage-partial");
    std::fs::remove_file(&partial).or_log("remove a partial file");
    let partial = tempfile::TempPath::try_from_path(partial)?;
    if metadata.is_symlink() {
        rage_system::fs::symlink(fs_err::read_link(from)?, &partial)?;
    } else {
        fs_err::copy(from, &partial)?;
        std::fs::File::open(&partial)?.set_modified(metadata.modified()?)?;
    }
    partial.persist(to)?;
    fs_err::remove_file(from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_journal_opens() {
        let journal = Journal::decode(include_bytes!("../../../tests/released/records/journal")).unwrap();
        let roles: Vec<Role> = journal.outputs.iter().map(|output| output.role).collect();
        assert_eq!(journal.task, "app#build");
        assert_eq!(roles, [Role::Own, Role::Claimed, Role::Committed, Role::Derived, Role::User]);
    }
}
