//! Which of the signals that a task sent were meant for a process outside it.

use std::collections::BTreeMap;

use foldhash::HashSet;
use rage_sandbox_event::Signal;

/// All ids are those of rage's own pid namespace.
#[derive(Default)]
pub(crate) struct Signals {
    /// Every process and thread that the task has had. A test runner may signal a worker that has already ended.
    members: HashSet<u32>,
    /// The first signal for each target. They are judged at the end, as a tracer may learn of a child after its signal.
    sent: BTreeMap<i32, u32>,
}

impl Signals {
    pub fn note_member(&mut self, id: u32) {
        self.members.insert(id);
    }

    /// Notes an attempt, whether or not it succeeds: with the server gone, `kill $(cat pid)` is still there to stop it.
    pub fn note_sent(&mut self, Signal { number, target }: Signal) {
        self.sent.entry(target).or_insert(number);
    }

    /// Whether a target is known to be the task's. A process group is if one of the task's processes founded it.
    pub fn is_own(&self, target: i32) -> bool {
        match target {
            // Each of a task's commands leads a group of its own.
            0 => true,
            -1 | Signal::UNKNOWN_TARGET => false,
            id => self.members.contains(&id.unsigned_abs()),
        }
    }

    /// The signals for other processes, in words.
    pub fn to_outsiders(&self) -> Vec<String> {
        let outside = self.sent.iter().filter(|(target, _)| !self.is_own(**target));
        outside.map(|(target, number)| format!("{} to {}", name_of(*number), describe(*target))).collect()
    }
}

fn name_of(number: u32) -> String {
    rage_system::signals::Signal::try_from(number as i32)
        .map_or_else(|_| format!("signal {number}"), |it| format!("{it:?}"))
}

fn describe(target: i32) -> String {
    match target {
        Signal::UNKNOWN_TARGET => "an unknown process".to_owned(),
        -1 => "every process".to_owned(),
        _ if target < 0 => format!("process group {}", target.unsigned_abs()),
        _ => format!("process {target}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signal_is_the_tasks_own_affair_if_its_target_is_ever_a_member() {
        for (number, target, expected) in [
            (15, 100, None),
            (15, -100, None),
            (15, 0, None),
            (15, 200, None),
            (1, 300, Some("SIGHUP to process 300")),
            (9, -300, Some("SIGKILL to process group 300")),
            (15, -1, Some("SIGTERM to every process")),
            (40, 300, Some("signal 40 to process 300")),
            (15, Signal::UNKNOWN_TARGET, Some("SIGTERM to an unknown process")),
        ] {
            let mut signals = Signals::default();
            signals.note_member(1);
            signals.note_member(100);
            signals.note_sent(Signal::from_flags(Signal { number, target }.to_flags()));
            signals.note_member(200);
            assert_eq!(signals.to_outsiders(), Vec::from_iter(expected), "{target}");
        }
    }
}
