//! What a path is to the tasks whose results are stored.

use bstr::{BStr, BString};
use rage_cache::{Fact, Kind, Observation, Probe, Role, file_name, is_within, parent};
use rage_engine::fingerprint::Footprint;
use rage_graph::label_of;
use rage_plugin::is_wanted;
use rage_runner::Run;

/// What a path is to a task. Of several, the first counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    /// It made or changed the file.
    Writes,
    /// It depends on the content.
    Reads,
    /// It depends on what the file declares, through an ABI fingerprint.
    UsesInterface,
    /// It loaded something from the installed package that holds the file.
    LoadsPackage,
    /// The file matches its `inputs`, or a plugin's.
    Declares,
    /// It depends only on whether the path is there.
    Probes,
    /// It listed the folder, or the one that holds the path.
    Lists,
}

pub fn relation(run: &Run, footprint: &Footprint, path: &BStr) -> Option<Relation> {
    let by_read = footprint.reads.iter().filter_map(|(read @ Observation { probe, subject }, fact)| match probe {
        Probe::Content | Probe::Meaning | Probe::Manifest if subject == path => Some(Relation::Reads),
        Probe::Package if is_within(path, subject) => Some(Relation::LoadsPackage),
        Probe::Kind | Probe::Folder if subject == path => Some(Relation::Probes),
        // Probes below an absent folder collapse into it.
        Probe::Kind if *fact == Some(Fact::Absent) && is_within(path, subject) => Some(Relation::Probes),
        _ if !is_wanted(*probe, file_name(path), Kind::File) => None,
        _ if probe.is_listing() && (subject == path || parent(path) == Some(subject.as_ref())) => Some(Relation::Lists),
        Probe::Interface if is_covered(run, read, path) => Some(Relation::UsesInterface),
        _ => None,
    });
    let listed = [(&footprint.writes, Relation::Writes), (&footprint.declared, Relation::Declares)];
    let by_list = listed.into_iter().filter(|(paths, _)| paths.iter().any(|it| it == path));
    by_read.chain(by_list.map(|(_, relation)| relation)).min()
}

/// Whether the ABI fingerprint of an [`Probe::Interface`] stands for the path.
fn is_covered(run: &Run, read: &Observation, path: &BStr) -> bool {
    let Some((plugin, task)) = read.as_interface() else { return false };
    let Some(tree) = run.worktree.index_of(task).map(|index| run.task(index)) else { return false };
    let Some(relative) = rage_cache::relative_to(path, &tree.task.dir) else { return false };
    let made_it =
        run.worktree.owners.claims(path).iter().any(|claim| claim.task() == task && claim.output().role == Role::Own);
    (made_it || relative == "package.json")
        && tree.policy.plugins.iter().any(|it| it.id() == plugin && it.abi_covers(rage_cache::os_path(relative)))
}

/// The tasks whose last result here has to do with an absolute path, by label.
pub fn users_of(run: &Run, absolute: &std::path::Path) -> Vec<(String, Relation)> {
    // Pathsets name a file by its real path, and each link on the way by its own.
    let beside = absolute
        .parent()
        .zip(absolute.file_name())
        .and_then(|(folder, name)| Some(folder.canonicalize().ok()?.join(name)));
    let forms = [Some(absolute.to_owned()), beside, absolute.canonicalize().ok()].into_iter().flatten();
    let forms: Vec<BString> =
        forms.map(|path| run.worktree.files.roots.portable(path.as_os_str().as_encoded_bytes())).collect();
    let users = run.worktree.checkout.records().into_iter().filter_map(|record| {
        let footprint = Footprint::of(&run.store, &record.last?)?;
        let relation = forms.iter().filter_map(|path| relation(run, &footprint, path.as_ref())).min()?;
        Some((label_of(&record.task).to_owned(), relation))
    });
    let mut users: Vec<_> = users.collect();
    users.sort_by(|a, b| (a.1, &a.0).cmp(&(b.1, &b.0)));
    users.dedup();
    users
}
