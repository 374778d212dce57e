//! Hits whose outputs are not written until a task that really runs needs them.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use bstr::{BStr, BString, ByteSlice};
use parking_lot::{Mutex, RwLock};
use rage_cache::{Item, Output, Role, installed_package, parent};
use rage_workspace::Materialize;

use crate::{lookup::Hit, run::Job};

/// By path, with the task that makes each.
type Folder = BTreeMap<BString, (usize, Item)>;

/// The outputs that this run has promised and not written.
#[derive(Default)]
pub struct Deferred {
    /// By folder.
    items: RwLock<BTreeMap<BString, Folder>>,
    /// Each task's hit. It stays locked while the outputs are being written.
    hits: Vec<Mutex<Option<Hit>>>,
    any: AtomicBool,
}

impl Deferred {
    pub fn new(tasks: usize) -> Self {
        Self { hits: (0..tasks).map(|_| Mutex::default()).collect(), ..Self::default() }
    }

    pub fn any(&self) -> bool {
        self.any.load(SeqCst)
    }

    pub fn add(&self, task: usize, hit: &Hit, outputs: &[&Output]) {
        let mut items = self.items.write();
        for output in outputs {
            items
                .entry(parent(&output.path).unwrap_or_default().into())
                .or_default()
                .insert(output.path.clone(), (task, output.item.clone()));
        }
        *self.hits[task].lock() = Some(hit.clone());
        self.any.store(true, SeqCst);
    }

    pub fn get(&self, path: &BStr) -> Option<(usize, Item)> {
        self.items.read().get(parent(path)?)?.get(path).cloned()
    }

    pub fn in_folder(&self, folder: &BStr) -> Vec<(BString, usize, Item)> {
        let items = self.items.read();
        let name = |path: &BString| path.rsplit_str("/").next().unwrap_or_default().into();
        items.get(folder).into_iter().flatten().map(|(path, (task, item))| (name(path), *task, item.clone())).collect()
    }
}

impl Job<'_> {
    /// When an output is written. `None` asks for the task as a whole.
    pub fn materialization(&self, path: Option<&[u8]>) -> Materialize {
        let by_output =
            self.profile.materialize.iter().rfind(|(globs, _)| path.is_some_and(|path| globs.matches(path)));
        let of_task = self.task.settings.materialize.as_ref().and_then(|setting| setting.for_task());
        by_output.map(|(_, mode)| *mode).or(self.run.options.materialize).or(of_task).unwrap_or_default()
    }

    /// Whether a hit may leave an output unwritten.
    pub fn may_defer(&self, output: &Output) -> bool {
        let is_leaf =
            || self.task.requested && !self.run.graph.tasks.iter().any(|task| task.needs.contains(&self.index));
        let is_lazy = match self.materialization(Some(&output.path)) {
            Materialize::Always => false,
            Materialize::Final => !is_leaf(),
            Materialize::Auto | Materialize::Never => true,
        };
        is_lazy && output.role == Role::Own && installed_package(&output.path).is_none()
    }

    /// Writes the deferred outputs of all that this task waits for. `None` if one cannot be had; else whether any were.
    pub fn materialize_upstream(&self) -> Option<bool> {
        let (run, mut any) = (self.run, false);
        let mut upstream = if run.deferred.any() { run.graph.upstream(self.index, true) } else { Vec::new() };
        upstream.sort_unstable();
        for index in upstream {
            let mut slot = run.deferred.hits[index].lock();
            if let Some(hit) = slot.take() {
                any = true;
                run.job(index).materialize(hit);
                run.deferred.items.write().values_mut().for_each(|items| items.retain(|_, (task, _)| *task != index));
            }
            run.has_succeeded(index).then_some(())?;
        }
        Some(any)
    }
}
