//! What the tasks of this run have changed so far, so that one task's writes are not taken for a user's edits.

use bstr::{BStr, BString};
use foldhash::HashMap;
use parking_lot::Mutex;
use rage_cache::{is_inside, parent};
use rage_sandbox_user::Moment;

#[derive(Default)]
struct State {
    /// The tasks that changed each path.
    paths: HashMap<BString, Vec<usize>>,
    /// The tasks that changed something directly in each folder.
    folders: HashMap<BString, Vec<usize>>,
    /// When each task began.
    began: HashMap<usize, Moment>,
    /// When each task that is over ended.
    ended: HashMap<usize, Moment>,
}

/// Which task changed which path. Tasks are named by their index in the graph.
#[derive(Default)]
pub struct WriteLog(Mutex<State>);

impl WriteLog {
    /// Notes that a task is changing a path.
    pub fn note(&self, task: usize, path: &BStr) {
        let Some(folder) = parent(path).filter(|_| is_inside(path)) else { return };
        let state = &mut *self.0.lock();
        for (map, key) in [(&mut state.paths, path), (&mut state.folders, folder)] {
            let tasks = map.entry(key.into()).or_default();
            if !tasks.contains(&task) {
                tasks.push(task);
            }
        }
    }

    /// Notes that a task is about to be looked up or run.
    pub fn begin(&self, task: usize) {
        let mut state = self.0.lock();
        state.ended.remove(&task);
        state.began.insert(task, Moment::now());
    }

    /// Whether one task was over before another began.
    pub fn came_before(&self, earlier: usize, later: usize) -> bool {
        let state = self.0.lock();
        state.ended.get(&earlier).zip(state.began.get(&later)).is_some_and(|(end, start)| end <= start)
    }

    /// Whether no task has changed anything.
    pub fn is_empty(&self) -> bool {
        self.0.lock().paths.is_empty()
    }

    /// Notes that a task is over.
    pub fn end(&self, task: usize) {
        self.0.lock().ended.insert(task, Moment::now());
    }

    /// Every path that a task has changed.
    pub fn paths(&self) -> Vec<BString> {
        self.0.lock().paths.keys().cloned().collect()
    }

    /// The tasks that have changed a path.
    pub fn writers(&self, path: &BStr) -> Vec<usize> {
        self.0.lock().paths.get(path).cloned().unwrap_or_default()
    }

    /// Whether a task that overlapped with `task`, which began at `start`, changed the path.
    pub fn is_busy(&self, task: usize, start: Moment, path: &BStr) -> bool {
        let state = self.0.lock();
        state.overlaps(state.paths.get(path), task, start)
    }

    /// The same for any entry of a folder.
    pub fn is_busy_in(&self, task: usize, start: Moment, folder: &BStr) -> bool {
        let state = self.0.lock();
        state.overlaps(state.folders.get(folder), task, start)
    }
}

impl State {
    fn overlaps(&self, others: Option<&Vec<usize>>, task: usize, start: Moment) -> bool {
        others
            .into_iter()
            .flatten()
            .any(|other| *other != task && self.ended.get(other).is_none_or(|end| *end >= start))
    }
}
