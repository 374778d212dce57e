//! Early cutoff: which ABI fingerprints may stand in for the files that a type checker read of a dependency.

use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use rage_model::{Change, PortablePath, Role, TaskId, Uses};
use rage_plugin::{Cutoff, TOOLS, Tool, node};

use crate::{
    Abi, Marks,
    run::{Run, Visit},
};

/// The fingerprints of the kind that a task consumes.
#[derive(Default)]
pub struct Abis<'a> {
    /// By the dependency's folder.
    by_folder: BTreeMap<&'a PortablePath, Vec<&'a Abi>>,
    /// The folders of the dependencies whose own task made all the state that the compiler looked for in them. The
    /// compiler would check the sources of any other again if they changed.
    built: Option<BTreeSet<&'a PortablePath>>,
}

/// How little of a dependency's file counts.
pub enum Coverage<'a> {
    /// Only this fingerprint.
    Interface(&'a Abi),
    /// Only that it is there. The tool compared times to see that the dependency is built, which its own task has seen to.
    Existence,
}

impl<'a> Abis<'a> {
    pub fn find(run: &Run<'a>) -> Self {
        let task = &run.survey.task;
        let mut abis = Self::default();
        for abi in task.abis.iter().filter(|abi| abi.dir != task.dir && run.survey.gap.is_none()) {
            abis.by_folder.entry(&abi.dir).or_default().push(abi);
        }
        let is_meant = |cutoff: &Cutoff| Some(cutoff.plugin) == task.cutoff.as_deref();
        match TOOLS.iter().find_map(|tool| Some((tool, tool.cutoff.filter(is_meant)?))) {
            Some((tool, cutoff)) if !abis.by_folder.is_empty() => abis.checked(run, tool, cutoff).unwrap_or_default(),
            _ => abis,
        }
    }

    /// `None` unless the compiler that ran is known to be plain.
    fn checked(mut self, run: &Run<'a>, tool: &Tool, cutoff: Cutoff) -> Option<Self> {
        let is_run = |it: &Visit| {
            it.access.uses.contains(Uses::EXEC) || (it.access.uses.contains(Uses::READ) && node::is_code(it.path))
        };
        let packages = run.visits().filter(is_run).filter_map(|Visit { path, access, .. }| {
            node::package_name(path).filter(|name| !access.uses.contains(Uses::WIDE) || tool.is_named(name))
        });
        let is_plain = (cutoff.is_plain)(&Vec::from_iter(packages.collect::<BTreeSet<_>>()));
        (is_plain && !run.visits().any(|it| it.info.is(Marks::EXTENDS_COMPILER))).then_some(())?;
        let mut is_built = BTreeMap::new();
        let is_state = |path: &PortablePath| tool.incremental.is_some_and(|compiler| (compiler.is_state)(path));
        for state in
            run.visits().filter(|it| is_state(it.path) && it.path.is_inside() && it.path.installed_package().is_none())
        {
            let folder = run.survey.package_holding(state.path);
            let is_maker = |id: &TaskId| self.by_folder.get(folder).into_iter().flatten().any(|abi| abi.task == *id);
            let is_theirs = matches!(state.access.change, Change::None | Change::Edited)
                && run.other_makers(state.path).any(is_maker);
            *is_built.entry(folder).or_insert(true) &= is_theirs;
        }
        self.built = Some(is_built.into_iter().filter_map(|(folder, is_built)| is_built.then_some(folder)).collect());
        Some(self)
    }

    /// `None` if a file counts by its content.
    pub fn coverage(&self, run: &Run, Visit { path, info, access }: Visit) -> Option<Coverage<'a>> {
        let dir = Some(path)
            .filter(|it| it.is_inside() && !self.by_folder.is_empty())
            .map(|it| run.survey.package_holding(it))?;
        let abis = self.by_folder.get(dir).filter(|_| !access.uses.contains(Uses::WIDE))?;
        let details = info.details();
        let made_it = |abi: &&&Abi| {
            let is_as_made = |fact| Some(fact) == details.content.as_ref();
            details
                .claims
                .iter()
                .any(|claim| claim.task == abi.task && claim.role == Role::Own && is_as_made(&claim.fact))
        };
        let is_manifest = *path == *dir.child(b"package.json");
        match abis.iter().find(|abi| is_manifest || made_it(abi)) {
            Some(abi) if info.is(Marks::ABI_COVERED) => Some(Coverage::Interface(abi)),
            _ if access.uses.contains(Uses::READ) => None,
            _ if self.built.as_ref().is_some_and(|built| !built.contains(dir))
                && !abis.iter().any(|it| made_it(&it)) =>
            {
                None
            }
            _ => Some(Coverage::Existence),
        }
    }
}
