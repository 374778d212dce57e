//! Adds up what one task takes of the machine, and tells when the task only waits. It does no I/O.

use rage_cache::Usage;
use rage_system::{Load, Spent, Subject};

/// A task is idle if it has worked for less than a quarter of the last span of this many milliseconds.
const SPAN: u64 = 500;

#[derive(Default)]
pub struct Meter {
    /// The command that runs now. A task may have several in a row, such as `prebuild` and `build`.
    pub command: Option<Subject>,
    /// The peak so far, and the processor time of the commands that have ended.
    pub usage: Usage,
    /// The last load of the running command.
    pub load: Load,
    /// For how many milliseconds the task has been idle.
    pub idle_for: u64,
    /// The most bytes that other tasks have held beside this one. `None` if it has had the machine to itself.
    pub neighbours: Option<u64>,
    /// In milliseconds, when the last load was taken.
    measured: u64,
    /// How much of the current span has passed, and how much of that was work.
    span: (u64, u64),
}

impl Meter {
    pub fn start(&mut self, command: Subject, now: u64) {
        (self.command, self.measured, self.span) = (Some(command), now, (0, 0));
    }

    pub fn add(&mut self, load: Load, now: u64) {
        let passed = now.saturating_sub(std::mem::replace(&mut self.measured, now));
        // On a crowded machine a busy task gets little processor time, but it is always ready to run.
        let worked =
            if load.is_working { passed } else { load.processor_time.saturating_sub(self.load.processor_time) };
        self.span = (self.span.0 + passed, self.span.1 + worked);
        if self.span.0 >= SPAN {
            let (passed, worked) = std::mem::take(&mut self.span);
            self.idle_for = if worked * 4 < passed { self.idle_for + passed } else { 0 };
        }
        self.usage.peak_memory = self.usage.peak_memory.max(load.memory);
        self.load = load;
    }

    /// The kernel's figures have what happened between two loads, and the loads have what no parent waited for.
    pub fn end(&mut self, spent: Spent) {
        let load = std::mem::take(&mut self.load);
        self.usage.processor_milliseconds += load.processor_time.max(spent.processor_time + load.orphans_time);
        self.usage.peak_memory = self.usage.peak_memory.max(spent.largest_process);
        (self.command, self.idle_for) = (None, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_is_idle_while_it_neither_runs_nor_waits_to() {
        // A letter for each tenth of a second: it sleeps, is ready to run, or has used a processor since the last look.
        for (states, idle_for) in
            [("....", 0), (".....", 500), ("u.........", 1000), ("uu...", 0), ("rrrrr", 0), (".....uuuuu", 0)]
        {
            let mut meter = Meter::default();
            for (tenths, state) in (1..).zip(states.chars()) {
                let processor_time = meter.load.processor_time + if state == 'u' { 100 } else { 0 };
                meter.add(Load { processor_time, is_working: state == 'r', ..Load::default() }, tenths * 100);
            }
            assert_eq!(meter.idle_for, idle_for, "{states}");
        }
    }

    #[test]
    fn the_commands_of_a_task_add_their_times_and_share_a_peak() {
        let mut meter = Meter::default();
        meter.add(Load { memory: 700, processor_time: 50, orphans_time: 20, is_working: true }, 100);
        meter.end(Spent { processor_time: 40, largest_process: 400 });
        assert_eq!(meter.usage, Usage { peak_memory: 700, processor_milliseconds: 60 });
        meter.end(Spent { processor_time: 5, largest_process: 800 });
        assert_eq!(meter.usage, Usage { peak_memory: 800, processor_milliseconds: 65 });
    }
}
