//! Measuring and shrinking what is remembered about checkouts.
//!
//! Losing any of it is safe: files are hashed again, and outputs count as the user's until a task writes them again.
//! Locks stay, as a run may hold them, and so do files that were set aside, as they are the user's.

use std::{
    cmp::Reverse,
    fs,
    path::PathBuf,
    time::{Duration, SystemTime},
};

use rage_model::OrLog;

use crate::{
    Checkout, Store,
    files::Table,
    format, os_path,
    shelved::{Shelved, children, is_older},
};

const IDLE_LIMIT: Duration = Duration::from_secs(90 * 24 * 3600);

/// One checkout's state.
pub(crate) struct State {
    dir: PathBuf,
    /// What is worth most comes first.
    pub files: Vec<Shelved>,
    used: SystemTime,
}

impl State {
    /// Every checkout's, most recently used first.
    pub fn all(store: &Store) -> Vec<Self> {
        let mut states: Vec<Self> = children(&store.dir.join("checkouts")).map(Self::in_folder).collect();
        states.sort_by_key(|state| Reverse(state.used));
        states
    }

    fn in_folder(dir: PathBuf) -> Self {
        let newest_first = |folder| {
            let mut files: Vec<Shelved> = children(&dir.join(folder)).filter_map(Shelved::at).collect();
            files.sort_by_key(|file| Reverse(file.modified));
            files
        };
        let files =
            newest_first("tasks").into_iter().chain(Shelved::at(dir.join("files"))).chain(newest_first("notes"));
        let files: Vec<Shelved> = files.collect();
        let made = dir.metadata().and_then(|folder| folder.modified()).unwrap_or(SystemTime::UNIX_EPOCH);
        Self { used: files.iter().map(|file| file.modified).max().unwrap_or(made), files, dir }
    }

    /// Whether its checkout has been deleted, or has not been used for `age`.
    pub fn is_abandoned(&self, store: &Store, age: Option<Duration>) -> bool {
        let is_elsewhere =
            |table: Table| !Checkout::new(store, os_path(&table.root)).is_ok_and(|checkout| checkout.dir == self.dir);
        is_older(self.used, age.unwrap_or(IDLE_LIMIT).min(IDLE_LIMIT))
            || format::read(&self.dir.join("files")).is_some_and(is_elsewhere)
    }

    /// Removes the folder too, with its locks, once no run can be using it.
    pub fn remove_if_idle(&self) {
        if is_older(self.used, IDLE_LIMIT) && children(&self.dir.join("aside")).next().is_none() {
            fs::remove_dir_all(&self.dir).or_log("remove a checkout's state");
        }
    }
}
