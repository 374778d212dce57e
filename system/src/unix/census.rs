//! Measures the memory and the processor time of commands, each with all that it has started.
//!
//! One look at the machine's processes serves all the commands. It reads `/proc`, or asks `ps` where there is none.

use std::{process::Command, sync::LazyLock};

use foldhash::HashMap;
use nix::unistd::{SysconfVar, sysconf};

use super::family::{has_in_environment, has_proc};
use crate::{Load, Subject};

/// One process at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Reading {
    parent: u32,
    group: u32,
    private_memory: u64,
    mapped_memory: u64,
    /// In milliseconds, with that of the children that it has waited for.
    processor_time: u64,
    is_working: bool,
}

/// What is remembered of the machine's processes from one look to the next.
#[derive(Default)]
pub struct Census {
    /// Only the processes of commands are read again. The others keep their first reading.
    readings: HashMap<u32, Reading>,
    /// For each process of a command, that command's leader.
    leaders: HashMap<u32, u32>,
    /// By leader, the processor time of the orphans that have ended.
    orphans_time: HashMap<u32, u64>,
}

impl Census {
    /// The load of each of the commands, in their order.
    pub fn take(&mut self, subjects: &[Subject]) -> Vec<Load> {
        let readings = if has_proc() { self.read_proc() } else { ask_ps() };
        let own_id = std::process::id();
        self.update(readings, subjects, |id, reading, subject| {
            reading.parent == own_id && has_in_environment(id, &subject.mark)
        });
        if has_proc() {
            for id in self.leaders.keys() {
                self.readings.entry(*id).and_modify(|reading| add_details(*id, reading));
            }
        }
        subjects.iter().map(|subject| self.load(subject.leader)).collect()
    }

    fn read_proc(&self) -> HashMap<u32, Reading> {
        let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
        let ids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        let read = |id: u32| match self.readings.get(&id) {
            Some(stranger) if !self.leaders.contains_key(&id) => Some((id, *stranger)),
            _ => Some((id, parse_stat(&read_file(id, "stat")?)?)),
        };
        ids.filter_map(read).collect()
    }

    /// Works out whose each process is. A process stays its command's after it has left the group or lost its parent.
    fn update(
        &mut self,
        readings: HashMap<u32, Reading>,
        subjects: &[Subject],
        is_orphan_of: impl Fn(u32, &Reading, &Subject) -> bool,
    ) {
        let earlier = std::mem::replace(&mut self.readings, readings);
        let is_measured = |leader: u32| subjects.iter().any(|subject| subject.leader == leader);
        for (id, leader) in self.leaders.iter().filter(|(id, _)| !self.readings.contains_key(id)) {
            if id != leader && !self.leaders.contains_key(&earlier[id].parent) {
                *self.orphans_time.entry(*leader).or_default() += earlier[id].processor_time;
            }
        }
        self.orphans_time.retain(|leader, _| is_measured(*leader));
        self.leaders.retain(|id, leader| self.readings.contains_key(id) && is_measured(*leader));
        for (id, reading) in &self.readings {
            if !self.leaders.contains_key(id) {
                let by_id = subjects.iter().find(|subject| subject.leader == *id || subject.leader == reading.group);
                let subject = by_id.or_else(|| subjects.iter().find(|subject| is_orphan_of(*id, reading, subject)));
                self.leaders.extend(subject.map(|subject| (*id, subject.leader)));
            }
        }
        loop {
            let unplaced = self.readings.iter().filter(|(id, _)| !self.leaders.contains_key(id));
            let children: Vec<_> =
                unplaced.filter_map(|(id, it)| Some((*id, *self.leaders.get(&it.parent)?))).collect();
            if children.is_empty() {
                return;
            }
            self.leaders.extend(children);
        }
    }

    fn load(&self, leader: u32) -> Load {
        let orphans_time = self.orphans_time.get(&leader).copied().unwrap_or(0);
        let mut load = Load { processor_time: orphans_time, orphans_time, ..Load::default() };
        let mut mapped_memory = 0;
        for reading in self.leaders.iter().filter(|(_, it)| **it == leader).map(|(id, _)| &self.readings[id]) {
            load.memory += reading.private_memory;
            load.processor_time += reading.processor_time;
            load.is_working |= reading.is_working;
            mapped_memory = mapped_memory.max(reading.mapped_memory);
        }
        Load { memory: load.memory + mapped_memory, ..load }
    }
}

fn read_file(id: u32, name: &str) -> Option<String> {
    // A process may give itself a name that is no UTF-8.
    std::fs::read(format!("/proc/{id}/{name}")).ok().map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
}

fn setting(name: SysconfVar, usual: u64) -> u64 {
    sysconf(name).ok().flatten().map_or(usual, |value| value as u64)
}

fn parse_stat(text: &str) -> Option<Reading> {
    static TICKS_A_SECOND: LazyLock<u64> = LazyLock::new(|| setting(SysconfVar::CLK_TCK, 100));
    let fields: Vec<&str> = text.rsplit_once(") ")?.1.split(' ').collect();
    let ticks: u64 = fields.get(11..15)?.iter().filter_map(|ticks| ticks.parse::<u64>().ok()).sum();
    Some(Reading {
        parent: fields[1].parse().ok()?,
        group: fields[2].parse().ok()?,
        processor_time: ticks * 1000 / *TICKS_A_SECOND,
        is_working: matches!(fields[0], "R" | "D"),
        ..Reading::default()
    })
}

/// Adds what only a command's processes are asked for.
fn add_details(id: u32, reading: &mut Reading) {
    static PAGE_SIZE: LazyLock<u64> = LazyLock::new(|| setting(SysconfVar::PAGE_SIZE, 4096));
    let pages = read_file(id, "statm").unwrap_or_default();
    let mut sizes = pages.split(' ').skip(1).map(|count| count.parse::<u64>().unwrap_or(0) * *PAGE_SIZE);
    let (resident, mapped) = (sizes.next().unwrap_or(0), sizes.next().unwrap_or(0));
    (reading.private_memory, reading.mapped_memory) = (resident.saturating_sub(mapped), mapped);
    reading.is_working = reading.is_working || read_file(id, "wchan").is_some_and(|place| place.contains("seccomp"));
}

fn ask_ps() -> HashMap<u32, Reading> {
    let columns = ["pid=", "ppid=", "pgid=", "rss=", "state=", "time="].into_iter().flat_map(|column| ["-o", column]);
    let listed = Command::new("ps").arg("-A").args(columns).output().map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&listed).lines().filter_map(parse_ps_line).collect()
}

fn parse_ps_line(line: &str) -> Option<(u32, Reading)> {
    let [id, parent, group, kibibytes, state, time] = line.split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    let (days, clock) = time.split_once('-').unwrap_or(("0", time));
    let seconds = clock.split(':').try_fold(0.0, |sum, part| Some(sum * 60.0 + part.parse::<f64>().ok()?))?;
    let reading = Reading {
        parent: parent.parse().ok()?,
        group: group.parse().ok()?,
        private_memory: kibibytes.parse::<u64>().ok()? << 10,
        mapped_memory: 0,
        processor_time: days.parse::<u64>().ok()? * 86_400_000 + (seconds * 1000.0).round() as u64,
        is_working: state.starts_with(['R', 'D', 'U']),
    };
    Some((id.parse().ok()?, reading))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each row is a process's id, parent, group and processor time. Each holds 100 bytes of its own, and maps 10.
    fn look(census: &mut Census, rows: &[(u32, u32, u32, u64)]) -> Load {
        let readings = rows.iter().map(|&(id, parent, group, processor_time)| {
            (id, Reading { parent, group, processor_time, private_memory: 100, mapped_memory: 10, is_working: false })
        });
        census.update(readings.collect(), &[Subject { leader: 10, mark: String::new() }], |id, _, _| id == 40);
        census.load(10)
    }

    #[test]
    fn a_command_is_its_group_its_descendants_and_its_marked_orphans() {
        let census = &mut Census::default();
        let stranger = (50, 1, 50, 999);
        let all = [(10, 1, 10, 1), (11, 1, 10, 2), (20, 10, 20, 4), (21, 20, 20, 8), (40, 1, 40, 16), stranger];
        assert_eq!(look(census, &all), Load { memory: 510, processor_time: 31, orphans_time: 0, is_working: false });
        // The leader has waited for 20, whose child lives on. The orphans 11 and 40 have ended.
        let later = look(census, &[(10, 1, 10, 5), (21, 1, 20, 8), stranger]);
        assert_eq!(later, Load { memory: 210, processor_time: 31, orphans_time: 18, is_working: false });
    }

    #[test]
    fn the_times_of_ps_are_read_in_each_systems_form() {
        for (time, milliseconds) in [("1:02.50", 62_500), ("00:01:02", 62_000), ("1-00:00:01", 86_401_000)] {
            let (id, reading) = parse_ps_line(&format!("  7  1  7  2048 R+ {time}")).unwrap();
            assert_eq!((id, reading.private_memory, reading.processor_time), (7, 2 << 20, milliseconds));
        }
        assert!(ask_ps()[&std::process::id()].private_memory > 0);
    }
}
