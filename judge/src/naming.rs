//! Which kinds of file each process could have asked for, going by the code that may run in it.

use alloc::{vec, vec::Vec};

use rage_model::{PortablePath, ProcessId, Uses};

use crate::{Marks, Survey, tools::Tools};

const NAMING: Marks =
    Marks::NAMES_MANIFEST.union(Marks::NAMES_DOCUMENTS).union(Marks::NAMES_LOCKFILE).union(Marks::LISTS);

/// By process, the marks of that code.
pub struct Naming(Vec<Marks>);

impl Naming {
    /// The workspace's own files count for every process, as one program may bundle what another runs. An installed file
    /// counts for the processes that read it, and for those that they start.
    pub fn find(survey: &Survey) -> Self {
        let mut everywhere = survey.task.names;
        let mut by_process = vec![Marks::empty(); survey.processes.len()];
        // Jest reads every module for its map of the tree, which runs none of them.
        let may_run =
            |path: &PortablePath| !survey.tests.as_ref().is_some_and(|tests| tests.is_only_sought(path, Uses::all()));
        for (path, info) in survey.paths.iter().filter(|(path, info)| info.is(NAMING) && may_run(path)) {
            let marks = info.marks & NAMING;
            if path.installed_package().is_none() {
                everywhere |= marks;
            }
            for ProcessId(reader) in info.access.iter().flat_map(|it| survey.user_lists.users(it.users, Uses::READ)) {
                by_process[usize::from(reader)] |= marks;
            }
        }
        for (index, process) in survey.processes.iter().enumerate() {
            let inherited = process.parent.map_or(Marks::empty(), |ProcessId(parent)| by_process[usize::from(parent)]);
            by_process[index] |= everywhere | inherited;
        }
        Self(by_process)
    }

    /// Whether code other than a known tool's may have made a process's listings.
    pub fn may_list(&self, tools: &Tools, process: ProcessId) -> bool {
        self.has(process, Marks::LISTS) && !tools.leading(process).any(|tool| tool.only_checks)
    }

    pub fn has(&self, ProcessId(process): ProcessId, marks: Marks) -> bool {
        self.0[usize::from(process)].intersects(marks)
    }
}
