//! Who made which file, and what to write, leave or remove. No other code changes the user's files.

mod apply;
mod aside;
mod backup;
mod caches;
mod deferred;
mod habits;
mod history;
mod mask;
mod owners;
mod permission;
mod plan;
mod record;
mod relocate;
mod restore;
mod state;
mod tracked;
mod undo;
mod worktree;
mod write_log;

pub use apply::{Expected, RestoreError, apply, remove_partial_files, write_entry};
pub use aside::{Aside, movable_outputs};
pub use backup::{Replaced, recover, replaced_files};
pub use caches::CacheNote;
pub use deferred::Deferred;
pub(crate) use habits::Habits;
pub use history::{Changes, History, HistoryUpdate, Recall, WarmResult};
pub use mask::{CleanMask, Untouched};
pub use owners::{Claim, Owners};
pub use plan::Plan;
pub use record::record_after;
pub use relocate::{relocate, with_root};
pub use restore::{HitRecord, plan_hit, restore_hit};
pub use state::{RemovedState, StateFiles, backdate};
pub use undo::remove_created;
pub use worktree::{Interfaces, TaskNote, TaskTree, Worktree};
pub use write_log::WriteLog;
