//! Moves a task's earlier outputs out of its way, so that each run is a clean one, and puts them back if need be.

use std::{
    io,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use rage_cache::{Checkout, Files, Item, Kind, Output, Role, Store, Stored, creating, parents, read_record};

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

impl Aside {
    /// Sets outputs aside. A folder that holds anything else stays. On failure, everything is as it was.
    pub fn new(
        checkout: &Checkout,
        store: &Store,
        files: &Files,
        task: &str,
        mut outputs: Vec<Output>,
    ) -> io::Result<Aside> {
        outputs.sort_by(|a, b| a.path.cmp(&b.path));
        outputs.dedup_by(|a, b| a.path == b.path);
        let aside =
            Aside { dir: checkout.task_path("aside", task), journal: Journal { task: task.to_owned(), outputs } };
        if aside.journal.outputs.is_empty() {
            return Ok(aside);
        }
        store.write_file(&aside.dir.join("journal"), &aside.journal.encode())?;
        for (position, output) in aside.journal.outputs.iter().enumerate().rev() {
            let place = files.roots.absolute(&output.path);
            let moved = match output.item {
                Item::Dir { .. } => std::fs::remove_dir(&place).or(Ok(())),
                _ => move_file(&place, &aside.dir.join(position.to_string())),
            };
            files.forget(&output.path);
            if let Err(error) = moved {
                aside.put_back(files);
                return Err(error);
            }
        }
        Ok(aside)
    }

    /// What a killed run left aside for one task. The caller must hold the task's lock.
    pub fn abandoned(checkout: &Checkout, task: &str) -> Option<Aside> {
        let dir = checkout.task_path("aside", task);
        Some(Aside { journal: read_record(&dir.join("journal"))?, dir })
    }

    /// After a run that failed: fills the places that it left empty.
    pub fn put_back(self, files: &Files) {
        self.end(files, |_| true);
    }

    /// After a run that succeeded: drops the task's old work, and puts back what was only claimed for it.
    pub fn discard(self, files: &Files) {
        self.end(files, |output| output.role == Role::Claimed);
    }

    fn end(self, files: &Files, wanted: impl Fn(&Output) -> bool) {
        let mut stranded = false;
        for (position, output) in self.journal.outputs.iter().enumerate().filter(|(_, output)| wanted(output)) {
            let kept = self.dir.join(position.to_string());
            let place = files.roots.absolute(&output.path);
            let mut folders = parents(&output.path);
            let reachable = folders.all(|folder| matches!(files.fresh_stat(folder).kind, Kind::Dir | Kind::Absent));
            if !reachable || files.fresh_stat(&output.path).kind != Kind::Absent {
                continue;
            }
            let folder = place.parent().unwrap_or(&place);
            stranded |= match output.item {
                Item::Dir { mode } => std::fs::create_dir_all(&place).and_then(|()| {
                    std::fs::set_permissions(&place, PermissionsExt::from_mode(u32::from(mode) | 0o700))
                }),
                _ if kept.symlink_metadata().is_err() => Ok(()),
                _ => creating(folder, || move_file(&kept, &place)),
            }
            .is_err()
                && output.role == Role::Claimed;
            files.forget(&output.path);
        }
        // A file that could not go back waits for the next run.
        if !stranded && !self.journal.outputs.is_empty() {
            let _ = std::fs::remove_file(self.dir.join("journal"));
            let _ = std::fs::remove_dir_all(&self.dir);
        }
    }
}

/// Puts back what killed runs left aside, for every task that is not running now.
pub fn recover(checkout: &Checkout, files: &Files) {
    for dir in std::fs::read_dir(checkout.dir.join("aside")).into_iter().flatten().flatten() {
        if let Some(Journal { task, .. }) = read_record(&dir.path().join("journal"))
            && let Some(_lock) = checkout.try_lock(&task, false)
            && let Some(aside) = Aside::abandoned(checkout, &task)
        {
            aside.put_back(files);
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
    let _ = std::fs::remove_file(&partial);
    let partial = tempfile::TempPath::try_from_path(partial)?;
    if metadata.is_symlink() {
        fs_err::os::unix::fs::symlink(fs_err::read_link(from)?, &partial)?;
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
