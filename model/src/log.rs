//! The one way to go on after an error that does not change a result.

use std::{fmt::Display, panic::Location};

/// For the outcome of a step that a run can do without, such as the saving of a note.
pub trait OrLog {
    /// If this is an error, logs `could not {action}` with its cause. `RAGE_LOG=warn` shows that.
    #[track_caller]
    fn or_log(self, action: &str);
}

impl<T, E: Display> OrLog for Result<T, E> {
    fn or_log(self, action: &str) {
        if let Err(error) = self {
            tracing::warn!(target: "rage", at = %Location::caller(), "could not {action}: {error}");
        }
    }
}

impl<T: OrLog> OrLog for Option<T> {
    fn or_log(self, action: &str) {
        if let Some(outcome) = self {
            outcome.or_log(action);
        }
    }
}
