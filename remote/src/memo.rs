//! Answers that are asked for once a run, however many threads want them.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use parking_lot::Mutex;
use rage_cache::Digest;

pub struct Memo<T>(Mutex<HashMap<Digest, Arc<OnceLock<T>>>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Memo<T> {
    pub fn get(&self, key: Digest, ask: impl FnOnce() -> T) -> T {
        let cell = self.0.lock().entry(key).or_default().clone();
        cell.get_or_init(ask).clone()
    }

    /// The answer, if it has been given.
    pub fn known(&self, key: &Digest) -> Option<T> {
        self.0.lock().get(key)?.get().cloned()
    }

    pub fn forget(&self, key: &Digest) {
        self.0.lock().remove(key);
    }
}
