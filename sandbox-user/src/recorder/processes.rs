//! Which program each of a task's processes runs, and which of them used each path.

use foldhash::HashMap;
use rage_model::os_path;

use super::script::{Image, script_of, verb_of};
use crate::{ProcessId, TracedProcess, UserLists, Users, Uses};

/// Later processes count as unknown, which only costs them their tools' exemptions.
const PROCESS_LIMIT: usize = 10_000;
/// Bounds the memory that the lists of users take, at about 4 MB.
const LIST_LIMIT: usize = 100_000;

pub struct Processes {
    all: Vec<TracedProcess>,
    ids: HashMap<TracedProcess, ProcessId>,
    /// By the id that the system gives each.
    running: HashMap<u32, ProcessId>,
    lists: UserLists,
    /// What a list becomes when a process uses its path.
    successors: HashMap<(Users, ProcessId, Uses), Users>,
    /// The process whose call is being applied.
    pub caller: ProcessId,
}

impl Default for Processes {
    fn default() -> Self {
        Self {
            all: vec![TracedProcess::default()],
            ids: HashMap::default(),
            running: HashMap::default(),
            lists: UserLists::default(),
            successors: HashMap::default(),
            caller: ProcessId::UNKNOWN,
        }
    }
}

impl Processes {
    pub fn of(&self, pid: u32) -> ProcessId {
        self.running.get(&pid).copied().unwrap_or(ProcessId::UNKNOWN)
    }

    /// Until a child starts a program, it runs its parent's.
    pub fn note_fork(&mut self, parent: u32, child: u32) {
        self.running.insert(child, self.of(parent));
    }

    pub fn note_image(&mut self, pid: u32, parent: ProcessId, image: &Image) {
        let parent = Some(parent).filter(|parent| *parent != ProcessId::UNKNOWN);
        let program = os_path(image.program).to_owned().into();
        let process = TracedProcess { parent, program, script: script_of(image), verb: verb_of(image) };
        let id = self.ids.get(&process).copied().unwrap_or_else(|| {
            if self.all.len() >= PROCESS_LIMIT {
                return ProcessId::UNKNOWN;
            }
            let id = ProcessId(self.all.len() as u16);
            self.ids.insert(process.clone(), id);
            self.all.push(process);
            id
        });
        self.running.insert(pid, id);
    }

    /// The list of a path's users, once the caller has used the path in these ways.
    pub fn add_caller(&mut self, users: Users, uses: Uses) -> Users {
        if let Some(known) = self.successors.get(&(users, self.caller, uses)) {
            return *known;
        }
        if self.successors.len() >= LIST_LIMIT {
            return Users::UNKNOWN;
        }
        let next = self.lists.with(users, self.caller, uses);
        self.successors.insert((users, self.caller, uses), next);
        next
    }

    pub fn finish(self) -> (Vec<TracedProcess>, UserLists) {
        (self.all, self.lists)
    }
}
