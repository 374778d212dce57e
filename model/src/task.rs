//! What names a task, from one run to the next.

use std::{fmt, sync::Arc};

/// `package#script`, or the program of a command, with a hash of any arguments after a space.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TaskId(Arc<str>);

impl TaskId {
    /// As records store it.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// What the task is called, whatever its arguments.
    pub fn label(&self) -> &str {
        label_of(&self.0)
    }
}

impl From<&str> for TaskId {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl fmt::Display for TaskId {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// A task's id without the hash of its arguments.
pub fn label_of(id: &str) -> &str {
    id.rsplit_once(' ')
        .filter(|(_, hash)| hash.len() == 12 && hash.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .map_or(id, |(label, _)| label)
}
