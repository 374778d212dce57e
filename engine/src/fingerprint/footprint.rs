//! The paths that a stored result depends on and wrote.

use bstr::BString;
use rage_cache::{Evidence, Fact, LastResult, Observation, Part, Particulars, Pathset, Shelf, Store};
use rage_remote::Remote;

use super::nearest::Example;
use crate::outputs::TaskTree;

/// All that is known of one result's paths.
pub struct Footprint {
    /// What it looked at, each with its answer if the store still has that.
    pub reads: Vec<(Observation, Option<Fact>)>,
    /// Which program asked each of those.
    pub particulars: Particulars,
    /// The files that its `inputs`, or a plugin's, named.
    pub declared: Vec<BString>,
    /// Its outputs.
    pub writes: Vec<BString>,
}

impl Footprint {
    /// `None` if the store has lost the result's pathset.
    pub fn of(store: &Store, result: &LastResult) -> Option<Self> {
        let pathset = store.pathset(&result.pathset)?;
        let entry = store.entry(&result.strong);
        let evidence: Evidence = store.get(Shelf::Evidence, &result.strong).unwrap_or_default();
        let writes = entry.map(|entry| entry.outputs.into_iter().map(|it| it.path).collect());
        Some(Self::new(Pathset { writes: writes.unwrap_or(pathset.writes), ..pathset }, evidence))
    }

    /// That of the task's last result in this checkout, or else of the last that was uploaded.
    pub fn latest(tree: TaskTree, store: &Store, remote: Option<&Remote>) -> Option<Self> {
        let uploaded = || Example::fetch(tree, remote?).map(|example| Self::new(example.pathset, example.evidence));
        tree.record().last.and_then(|result| Self::of(store, &result)).or_else(uploaded)
    }

    fn new(pathset: Pathset, evidence: Evidence) -> Self {
        let mut facts = evidence.facts.into_iter();
        let inputs = evidence.description.0.into_iter().filter(|(part, ..)| *part == Part::Input);
        Self {
            reads: pathset.reads.into_iter().map(|read| (read, facts.next())).collect(),
            particulars: evidence.particulars,
            declared: inputs.map(|(_, path, _)| path).collect(),
            writes: pathset.writes,
        }
    }
}
