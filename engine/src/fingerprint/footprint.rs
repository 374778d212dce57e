//! The paths that a stored result depends on and wrote.

use bstr::BString;
use rage_cache::{Evidence, Fact, LastResult, Observation, Part, Shelf, Store};

/// All that is known of one result's paths.
pub struct Footprint {
    /// What it looked at, each with its answer if the store still has that.
    pub reads: Vec<(Observation, Option<Fact>)>,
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
        let mut facts = evidence.facts.into_iter();
        let inputs = evidence.description.0.into_iter().filter(|(part, ..)| *part == Part::Input);
        Some(Self {
            reads: pathset.reads.into_iter().map(|read| (read, facts.next())).collect(),
            declared: inputs.map(|(_, path, _)| path).collect(),
            writes: entry.map_or(pathset.writes, |entry| entry.outputs.into_iter().map(|it| it.path).collect()),
        })
    }
}
