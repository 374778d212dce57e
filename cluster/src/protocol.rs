//! What a caller and a worker tell each other. Both are the same version of rage.

use std::time::Duration;

use base64::{Engine, prelude::BASE64_STANDARD};
use bstr::BString;
use rage_cache::{Blob, Digest, Output, Stored, TaskRecord};
use rage_install::Launcher;
use rage_runner::Receipt;
use serde::{Deserialize, Serialize};

/// One task to run. It may hold secrets, so it goes through Ray and never through the store.
#[derive(Serialize, Deserialize)]
pub struct Order {
    /// Callers that give the same name take turns with the same checkouts.
    pub project: Digest,
    /// Where the remote cache is.
    pub remote: String,
    pub trusted: Option<Vec<String>>,
    pub label: String,
    pub arguments: Vec<String>,
    /// With the checkout's path and the home folder's left open.
    pub variables: Vec<(BString, BString)>,
    pub umask: u32,
    /// The task's timeout, which a flag may have set.
    pub timeout: Option<Duration>,
    /// A [`Tree`] that all the tasks of a run share, and one that lies over it for this task.
    pub trees: [Blob; 2],
}

/// Files, and what is known of the tasks that made some of them.
#[derive(Default, Serialize, Deserialize)]
pub struct Tree {
    pub files: Vec<Output>,
    /// What stays with the caller, and whether it is a folder. Each is empty on the worker, so that listings agree.
    pub stand_ins: Vec<(BString, bool)>,
    pub records: Vec<TaskRecord>,
    /// Of the tasks that come first, by id.
    pub interfaces: Vec<(String, Vec<(String, Digest)>)>,
    /// Those on the task's `PATH`.
    pub launchers: Vec<Launcher>,
}

#[derive(Serialize, Deserialize)]
pub enum Answer {
    Printed {
        is_error: bool,
        bytes: BString,
    },
    Published(Box<Receipt>),
    /// Why there is no entry, as the end of a sentence that starts with the worker.
    Declined(String),
}

impl Stored for Order {
    const KIND: u8 = b'O';
    /// A worker obeys only a caller of its own version, so no earlier order is read.
    const VERSION: u8 = 2;
}

impl Stored for Tree {
    const KIND: u8 = b'R';
}

impl Stored for Answer {
    const KIND: u8 = b'A';
}

pub fn to_line(message: &impl Stored) -> String {
    BASE64_STANDARD.encode(message.encode())
}

pub fn from_line<T: Stored>(line: &str) -> Option<T> {
    T::decode(&BASE64_STANDARD.decode(line.trim()).ok()?)
}
