//! A survey as the rules ask about it: visit by visit, with the tools known.

use alloc::{collections::BTreeSet, vec::Vec};

use rage_model::{Change, Found, Kind, PortablePath, ProcessId, TaskId, Uses};

use crate::{
    Access, Marks, PathInfo, Provenance, Survey, is_unrelated_product, naming::Naming, provenance, tools::Tools,
};

/// A path that the run used.
#[derive(Clone, Copy)]
pub struct Visit<'a> {
    pub path: &'a PortablePath,
    pub info: &'a PathInfo,
    pub access: &'a Access,
}

impl<'a> Visit<'a> {
    fn of((path, info): (&'a PortablePath, &'a PathInfo)) -> Option<Self> {
        Some(Self { path, info, access: info.access.as_ref()? })
    }

    /// Whether the task really changed the path. A tracer that sees calls before they run may have expected one that failed.
    pub fn was_changed(self) -> bool {
        let is_undisturbed =
            self.access.found != Found::Absent && self.info.kind != Kind::Absent && !self.info.is(Marks::CHANGED);
        self.access.change != Change::None && !self.path.is_empty() && !is_undisturbed
    }
}

pub struct Run<'a> {
    pub survey: &'a Survey,
    pub tools: Tools<'a>,
    pub naming: Naming,
    /// Whether its result is for unlike machines: the task asks for that, and made no native binary.
    pub is_portable: bool,
    /// Whether it read one of the workspace's Markdown files.
    pub has_read_documents: bool,
    /// The folders that count as not visited, with all that is in them.
    pub passed: BTreeSet<&'a PortablePath>,
}

impl<'a> Run<'a> {
    pub fn new(survey: &'a Survey) -> Self {
        let (tools, naming) = (Tools::identify(survey), Naming::find(survey));
        let mut run =
            Self { survey, tools, naming, is_portable: false, has_read_documents: false, passed: BTreeSet::new() };
        let is_native_output =
            |it: Visit| it.access.change != Change::None && it.info.is(Marks::NATIVE) && it.info.cache.is_none();
        // An archive hides what is in it, so it is taken to hold any native binary that the run read and did not start.
        let is_archive = |it: Visit| it.info.is(Marks::ARCHIVE) && it.info.cache.is_none();
        let is_read_binary =
            |it: Visit| it.info.is(Marks::NATIVE) && it.access.uses & (Uses::READ | Uses::EXEC) == Uses::READ;
        let inside = || run.visits().filter(|it| it.path.is_inside());
        let is_read_document = |it: Visit| it.path.ends_with(b".md") && it.access.uses.contains(Uses::READ);
        let has_read_documents = inside().filter(|it| it.path.installed_package().is_none()).any(is_read_document);
        run.is_portable = survey.task.wants_portable
            && !inside().any(is_native_output)
            && !(inside().any(is_archive) && inside().any(is_read_binary));
        run.has_read_documents = has_read_documents;
        run
    }

    fn counts(&self, visit: &Visit) -> bool {
        self.passed.is_empty() || !visit.path.ancestors().any(|it| self.passed.contains(it))
    }

    /// In order, a folder before what is in it.
    pub fn visits(&self) -> impl Iterator<Item = Visit<'a>> {
        self.survey.paths.iter().filter_map(|(path, info)| Visit::of((path, info))).filter(|it| self.counts(it))
    }

    pub fn visit(&self, path: &PortablePath) -> Option<Visit<'a>> {
        let (path, info) = self.survey.paths.get_key_value(path)?;
        Visit::of((path, info)).filter(|it| self.counts(it))
    }

    pub fn visits_below(&self, folder: &PortablePath) -> impl Iterator<Item = Visit<'a>> {
        self.survey.below(folder).filter_map(Visit::of).filter(|it| self.counts(it))
    }

    /// The visits directly in a folder.
    pub fn visits_in(&self, folder: &PortablePath) -> Vec<Visit<'a>> {
        let start = folder.child(b"").len();
        self.visits_below(folder).filter(|it| !it.path[start..].contains(&b'/')).collect()
    }

    /// The processes that used a path in one of these ways.
    pub fn users(&self, access: &Access, uses: Uses) -> impl Iterator<Item = ProcessId> {
        self.survey.user_lists.users(access.users, uses)
    }

    /// Whether the system's own files and programs are inputs.
    pub fn counts_system(&self) -> bool {
        self.survey.task.tracks_system && !self.is_portable
    }

    pub fn provenance(&self, path: &PortablePath) -> Provenance {
        let info = self.survey.at(path);
        let is_made = info.details().claims.iter().any(|claim| claim.role.is_made());
        let scratch = (info.cache.is_some() || info.is(Marks::IGNORED)).then_some(Provenance::Scratch);
        provenance(path, info.git, scratch.or(is_made.then_some(Provenance::Product)))
    }

    /// The other tasks that have made something at a path.
    pub fn other_makers(&self, path: &PortablePath) -> impl Iterator<Item = &'a TaskId> {
        let claims = self.survey.at(path).details().claims.iter();
        claims.filter(|claim| claim.role.is_made() && claim.task != self.survey.task.id).map(|claim| &claim.task)
    }

    pub fn waits_for(&self, id: &TaskId) -> bool {
        self.survey.task.upstream.iter().any(|other| other.id == *id)
    }

    pub fn is_unrelated_product(&self, path: &PortablePath) -> bool {
        let is_needed = |label: &str| self.survey.task.upstream.iter().any(|it| it.feeds && it.id.label() == label);
        is_unrelated_product(self.other_makers(path).map(TaskId::as_str), is_needed, || self.provenance(path))
    }

    /// Whether a folder was listed only by tools that search for files to read.
    pub fn is_searched(&self, visit: Visit) -> bool {
        visit.access.uses.contains(Uses::LIST)
            && self.tools.only_led_by(visit.path, visit.access, Uses::LIST, |tool| tool.globs_to_read)
    }

    /// Whether a tool made an ignored file in the task's package, or found it as it would have made it.
    pub fn generates(&self, path: &PortablePath) -> bool {
        self.tools.generated.iter().any(|name| path.name() == *name)
            && self.survey.package_holding(path) == &*self.survey.task.dir
            && self.survey.is_for_tools(path)
    }
}
