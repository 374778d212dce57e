//! Which test file each process works for, going by the marks that a test runner's adapter leaves in the trace.
//!
//! The adapter has a folder of its own. A process that changes the mode of `parts/NAME` there works for that part from
//! then on, as do the processes that it starts.

use bstr::BString;
use foldhash::HashMap;
use rage_model::{PartUses, TestPart};
use rage_sandbox_event::Call;

use crate::{Uses, event::Event};

/// An adapter puts this before a module's absolute path, to show that the read only loads the module.
const LOADING: &[u8] = b"/.//././";
/// Bounds the memory that the parts' uses take, at about 100 MB. Later uses count as the runner's.
const USE_LIMIT: usize = 6_000_000;
/// How many of a path's latest uses are searched for the caller's. Few files run at the same time.
const RECENT: usize = 32;

pub struct TestParts {
    /// The adapters' folder, with a slash at its end.
    folder: Vec<u8>,
    /// The steps that start a test runner, as bits.
    test_steps: u32,
    /// By the id that the system gives each process.
    running: HashMap<u32, TestPart>,
    /// The number of each test file's part, by its name.
    numbers: HashMap<BString, u32>,
    /// The part whose call is being applied.
    caller: TestPart,
    /// Whether a step's process has outlived that step. It may be a server that the tests talk to.
    pub has_mixed_steps: bool,
    count: usize,
}

impl TestParts {
    pub fn new(folder: &[u8], test_steps: u32) -> Self {
        Self {
            folder: [folder, b"/"].concat(),
            test_steps,
            running: HashMap::default(),
            numbers: HashMap::default(),
            caller: TestPart::Runner,
            has_mixed_steps: false,
            count: 0,
        }
    }

    pub fn note_fork(&mut self, parent: u32, child: u32) {
        match self.running.get(&parent).copied() {
            Some(part) => self.running.insert(child, part),
            None => self.running.remove(&child),
        };
    }

    /// Finds out whose call this is. False if the call is only an adapter's business, and is not to be recorded.
    pub fn admit(&mut self, event: &Event, steps: u32) -> bool {
        let name = &event.names[0];
        if let Some(rest) = name.text.strip_prefix(self.folder.as_slice()).filter(|_| name.base.is_empty()) {
            if let Some(part) = rest.strip_prefix(b"parts/").filter(|_| event.call == Call::SetMetadata) {
                let part = self.part_named(part);
                self.running.insert(event.process, part);
            }
            return false;
        }
        let folder = &self.folder[..self.folder.len() - 1];
        if name.text == folder || name.base == folder || name.base.starts_with(&self.folder) {
            return false;
        }
        self.caller = match self.running.get(&event.process) {
            _ if name.text.starts_with(LOADING) => TestPart::Loader,
            Some(part) => *part,
            None if steps != 0 && steps & self.test_steps == 0 => TestPart::OtherStep,
            None => TestPart::Runner,
        };
        true
    }

    /// Has the uses that follow count as the runner's.
    pub fn forget_caller(&mut self) {
        self.caller = TestPart::Runner;
    }

    fn part_named(&mut self, name: &[u8]) -> TestPart {
        let next = self.numbers.len() as u32;
        match name {
            b"runner" => TestPart::Runner,
            b"search" => TestPart::Search,
            _ => TestPart::File(*self.numbers.entry(name.into()).or_insert(next)),
        }
    }

    /// Adds a use by the caller to those of a path.
    pub fn note(&mut self, path: &mut PartUses, uses: Uses) {
        let caller = if self.count < USE_LIMIT { self.caller } else { TestPart::Runner };
        match path.iter_mut().rev().take(RECENT).find(|(part, _)| *part == caller) {
            Some((_, known)) => *known |= uses,
            None => {
                path.push((caller, uses));
                self.count += 1;
            }
        }
    }

    /// The names of the test files' parts, by number.
    pub fn into_names(self) -> Vec<BString> {
        let mut names = Vec::from_iter(self.numbers);
        names.sort_unstable_by_key(|(_, number)| *number);
        names.into_iter().map(|(name, _)| name).collect()
    }
}
