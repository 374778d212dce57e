//! Variables that are set now, and were not when a result was made.

use bstr::{BString, ByteSlice};
use rage_cache::{Entry, Observation, Pathset, Probe, Store};

use crate::{
    observe::{are_named, files_read},
    outputs::TaskTree,
    policy::{Inferred, name_hash},
};

/// The variables of which an entry says nothing yet.
pub fn unjudged<'a>(tree: TaskTree<'a>, entry: &Entry, pathset: &Pathset) -> Vec<Inferred<'a>> {
    let is_probed = |name: &[u8]| pathset.reads.binary_search(&Observation::new(Probe::Variable, name)).is_ok();
    if is_probed(Observation::ALL_VARIABLES.as_bytes()) {
        return Vec::new();
    }
    let inferred = tree.worktree.environment.inferred(tree.task);
    inferred.filter(|it| entry.unnamed.binary_search(&name_hash(it.name)).is_err() && !is_probed(it.name)).collect()
}

/// The installed and system files that an entry's run read. `None` if the store has lost the list.
pub fn loaded_by(entry: &Entry, store: &Store) -> Option<Vec<BString>> {
    let list = entry.loaded.map_or(Some(Vec::new()), |blob| store.read_blob(&blob))?;
    Some(list.split_str("\0").filter(|path| !path.is_empty()).map(BString::from).collect())
}

/// Those of the variables that the entry's run could have asked for.
pub fn named(tree: TaskTree, store: &Store, entry: &Entry, pathset: &Pathset, variables: &[Inferred]) -> Vec<BString> {
    if variables.is_empty() {
        return Vec::new();
    }
    let verdicts = match loaded_by(entry, store) {
        Some(loaded) => {
            let paths = files_read(tree, pathset.reads.iter(), loaded.iter().map(|path| path.as_ref()));
            are_named(tree, &paths, variables)
        }
        None => vec![true; variables.len()],
    };
    variables.iter().zip(verdicts).filter(|(_, is_named)| *is_named).map(|(it, _)| it.name.into()).collect()
}
