//! Decides why a task was killed, and whether a failed task is tried again. It does no I/O.

use crate::{Outcome, TaskReport, Trouble, gate::Crowding};

/// The exit code of a process that got SIGKILL, and of a shell or a package manager whose child did.
pub const KILLED: i32 = 137;

/// Why a task that held `peak` bytes ended with [`KILLED`]. `kills` is the kernel's count of the processes that it
/// has killed for memory, before the task and after.
pub fn explain_kill(peak: u64, crowding: Crowding, kills: Option<(u64, u64)>) -> Trouble {
    // Programs such as earlyoom kill before the kernel does, and leave no count.
    let was_scarce = peak.saturating_add(crowding.neighbours.unwrap_or(0)) >= crowding.budget / 10 * 9;
    match was_scarce || kills.is_some_and(|(before, after)| after > before) {
        true => Trouble::OutOfMemory { peak, was_alone: crowding.neighbours.is_none() },
        false => Trouble::Killed,
    }
}

/// How a task is tried again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    /// With no other task beside it, as it was killed for memory.
    Alone,
    /// As the config or a flag has asked: this is the retry with this number, of so many.
    Asked(u8, u8),
}

/// The retries that a task has, and has had.
#[derive(Default)]
pub struct Attempts {
    pub allowed: u8,
    /// Only a cached task may be run twice without being asked. Any other may act on the world, as `deploy` does.
    pub may_go_alone: bool,
    pub used: u8,
    pub has_gone_alone: bool,
}

impl Attempts {
    /// What follows an attempt. `None` if it was the last.
    pub fn next(&mut self, report: &TaskReport) -> Option<Retry> {
        let was_crowded_out = matches!(report.trouble, Some(Trouble::OutOfMemory { was_alone: false, .. }));
        if was_crowded_out && self.may_go_alone && !std::mem::replace(&mut self.has_gone_alone, true) {
            return Some(Retry::Alone);
        }
        (matches!(report.outcome, Outcome::Failed(_)) && self.used < self.allowed).then(|| {
            self.used += 1;
            Retry::Asked(self.used, self.allowed)
        })
    }

    /// How many times the task has been tried again.
    pub fn retries(&self) -> u32 {
        u32::from(self.used) + u32::from(self.has_gone_alone)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kill_is_put_down_to_memory_only_on_evidence() {
        let memory = |peak, was_alone| Trouble::OutOfMemory { peak, was_alone };
        for (peak, neighbours, kills, expected) in [
            (100, Some(100), Some((4, 4)), Trouble::Killed),
            (100, Some(100), None, Trouble::Killed),
            (100, Some(100), Some((4, 5)), memory(100, false)),
            (500, Some(400), Some((4, 4)), memory(500, false)),
            (950, None, None, memory(950, true)),
        ] {
            assert_eq!(explain_kill(peak, Crowding { budget: 1000, neighbours }, kills), expected);
        }
    }

    #[test]
    fn nothing_is_retried_unless_asked_but_a_cached_task_that_was_crowded_out() {
        let failed = |trouble| TaskReport { trouble, ..TaskReport::of(Outcome::Failed(1)) };
        let memory = |was_alone| failed(Some(Trouble::OutOfMemory { peak: 1, was_alone }));
        for (report, allowed, is_cached, expected) in [
            (failed(None), 0, true, vec![]),
            (failed(None), 2, false, vec![Retry::Asked(1, 2), Retry::Asked(2, 2)]),
            (TaskReport::of(Outcome::Stopped), 2, true, vec![]),
            (failed(Some(Trouble::Killed)), 0, true, vec![]),
            (memory(true), 0, true, vec![]),
            (memory(false), 0, false, vec![]),
            (memory(false), 1, true, vec![Retry::Alone, Retry::Asked(1, 1)]),
        ] {
            let mut attempts = Attempts { allowed, may_go_alone: is_cached, ..Attempts::default() };
            assert_eq!(std::iter::from_fn(|| attempts.next(&report)).collect::<Vec<_>>(), expected, "{report:?}");
        }
    }
}
