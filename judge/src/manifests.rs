//! How little of a `package.json` or a lockfile counts, where only known code could have asked for the file.

use rage_model::{Change, Probe, ProcessId, Uses, Verb};
use rage_plugin::{LOCKFILES, git, manifests, node};

use crate::{
    Marks,
    packing::packs_own_package,
    run::{Run, Visit},
};

/// The probes by which a file that the run read counts. `None` if it is no manifest, or counts whole.
pub fn manifest_probes(run: &Run, Visit { path, info, access }: Visit) -> Option<&'static [Probe]> {
    let is_source = path.is_inside() && path.installed_package().is_none() && info.details().claims.is_empty();
    // git can give a program the names of files without a listing.
    if path.name() != manifests::FILE || !is_source || info.is(Marks::NAMED) || run.tools.has(&git::TOOL) {
        return None;
    }
    let folder = path.parent().unwrap_or_default();
    let is_packed = *folder == *run.survey.task.dir || run.survey.task.dependencies.iter().any(|it| **it == *folder);
    let mut probes: &[Probe] = &[Probe::Manifest];
    for reader in run.users(access, Uses::READ | Uses::STAT | Uses::LINK | Uses::EXEC) {
        match run.tools.verb(reader) {
            Some(Verb::Pack) if is_packed || !packs_own_package(run, reader) => return None,
            // The scripts that a manager runs have been searched, and what they name counts for every process.
            Some(_) => probes = &[Probe::Manifest, Probe::Scripts],
            None if !is_known(run, reader) || run.naming.has(reader, Marks::NAMES_MANIFEST) => return None,
            None if run.tools.leading(reader).any(|tool| tool.runs_scripts) => {
                probes = &[Probe::Manifest, Probe::Scripts];
            }
            None => {}
        }
    }
    let may_pass_on_name = |lister: ProcessId| {
        run.tools.verb(lister).is_none() && (run.naming.may_list(&run.tools, lister) || !is_known(run, lister))
    };
    let mut listers = run.visit(folder).into_iter().flat_map(|folder| run.users(folder.access, Uses::LIST));
    (access.change == Change::None && !listers.any(may_pass_on_name)).then_some(probes)
}

/// Whether a process is Node, or a tool that is known to use only some fields.
fn is_known(run: &Run, process: ProcessId) -> bool {
    let is_node = run.survey.processes[usize::from(process.0)].program.name() == node::PROGRAM;
    let tools = || run.tools.leading(process);
    (is_node || tools().next().is_some()) && tools().all(|tool| !tool.manifest_readers.is_empty())
}

/// Whether a file is a lockfile of which the run learned only that it is there.
pub fn is_lockfile_only_found(run: &Run, Visit { path, access, .. }: Visit) -> bool {
    let is_lockfile = LOCKFILES.iter().any(|name| path.name() == *name) && path.installed_package().is_none();
    let is_keyed = |user| run.tools.leading(user).any(|tool| tool.keys_cache_by_lockfile);
    let is_looked_for = |user| run.tools.runs_in(user, |tool| tool.looks_for_lockfile);
    is_lockfile
        && run.users(access, Uses::READ).all(is_keyed)
        && run.users(access, Uses::STAT).all(|user| is_keyed(user) || is_looked_for(user))
        && !run.users(access, Uses::READ | Uses::STAT).any(|user| run.naming.has(user, Marks::NAMES_LOCKFILE))
}
