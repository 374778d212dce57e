//! Turns events into accesses, for every tracer.
//!
//! The recorder keeps a model of each path that the task has touched, because events may arrive after the task has
//! changed the file system again. `tree` holds the model, `walk` resolves names in it, and `effects` applies calls.

mod effects;
mod tree;
mod walk;

use std::{collections::BTreeSet, sync::Arc};

use bstr::BString;
use foldhash::HashSet;

use crate::{Moment, Snapshot, Trace, network::Network};
use tree::Tree;

type ChangeHook = Box<dyn FnMut(&[u8]) + Send>;

/// Collects what one task does.
pub struct Recorder {
    tree: Tree,
    snapshot: Arc<Snapshot>,
    start: Moment,
    search_path: HashSet<BString>,
    programs: BTreeSet<BString>,
    network: Network,
    gap: Option<String>,
    /// How many `#!` lines are being followed.
    interpreters: u8,
    /// What pending calls would have made, had the folder been there.
    blocked: Vec<crate::event::Name>,
    pub(crate) narrow: bool,
    on_change: Option<ChangeHook>,
}

impl Recorder {
    /// For a task that starts after `start` has settled, in a tree that looks like `snapshot`.
    pub fn new(start: Moment, snapshot: Arc<Snapshot>) -> Self {
        Self {
            tree: Tree::new(),
            snapshot,
            start,
            search_path: HashSet::default(),
            programs: BTreeSet::new(),
            network: Network::default(),
            gap: None,
            interpreters: 0,
            blocked: Vec::new(),
            narrow: false,
            on_change: None,
        }
    }

    /// Names that the task looks for directly in these folders become [`Trace::programs`].
    pub fn with_search_path<'a>(mut self, folders: impl IntoIterator<Item = &'a [u8]>) -> Self {
        self.search_path = folders.into_iter().map(|folder| without_trailing_slashes(folder).into()).collect();
        self
    }

    /// Calls `hook` with each path as the task changes it.
    pub fn on_change(mut self, hook: impl FnMut(&[u8]) + Send + 'static) -> Self {
        self.on_change = Some(Box::new(hook));
        self
    }

    pub(crate) fn start(&self) -> Moment {
        self.start
    }

    /// Notes that the trace misses something. The first reason stands.
    pub(crate) fn note_gap(&mut self, reason: impl Into<String>) {
        self.gap.get_or_insert_with(|| reason.into());
    }

    /// The same, for a reason that explains any before it.
    pub(crate) fn replace_gap(&mut self, reason: String) {
        self.gap = Some(reason);
    }

    /// Hands over what was recorded, and starts afresh.
    pub(crate) fn take_trace(&mut self) -> Trace {
        self.settle_blocked();
        self.on_change = None;
        Trace {
            accesses: std::mem::replace(&mut self.tree, Tree::new()).into_accesses(),
            programs: std::mem::take(&mut self.programs).into_iter().collect(),
            peers: self.network.outside_peers(),
            gap: self.gap.take(),
        }
    }
}

fn without_trailing_slashes(mut path: &[u8]) -> &[u8] {
    while let [rest @ .., b'/'] = path {
        path = rest;
    }
    path
}

#[cfg(test)]
mod tests {
    use std::os::unix::ffi::OsStrExt;

    use rage_sandbox_event::Call;

    use super::*;
    use crate::{
        Change,
        event::{Event, Outcome},
    };

    #[test]
    fn a_call_that_is_overtaken_by_the_making_of_its_folder_is_still_a_write() {
        let scratch = tempfile::tempdir().unwrap();
        let inner = scratch.path().canonicalize().unwrap().join("dist/assets");
        let mut recorder = Recorder::new(Moment::now(), Arc::default());
        for path in inner.ancestors().take(2) {
            let mut event = Event::bare(Call::Mkdir, Outcome::Pending);
            event.names[0].text = path.as_os_str().as_bytes().into();
            recorder.apply(&event);
        }
        std::fs::create_dir_all(&inner).unwrap();
        let made = recorder.take_trace().accesses.pop().unwrap();
        assert_eq!((made.path.as_slice(), made.change), (inner.as_os_str().as_bytes(), Change::Replaced));
    }
}
