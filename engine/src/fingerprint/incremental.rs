//! Runs that go on from the outputs of an earlier run.

use bstr::BString;
use foldhash::HashMap;
use rage_cache::{Item, Pathset, Role, Store, TaskRecord};

use crate::{
    observe::Observed,
    outputs::{CleanMask, TaskTree, Untouched},
};

/// For an incremental task, the pathset of the run whose outputs are all still in place.
pub fn run_to_continue(tree: TaskTree, store: &Store, record: &TaskRecord, untouched: &Untouched) -> Option<Pathset> {
    let last = record.last.filter(|_| tree.task.settings.incremental == Some(true))?;
    let in_place: HashMap<&BString, &Item> = untouched.0.iter().map(|output| (&output.path, &output.item)).collect();
    let entry = store.entry(&last.strong)?;
    let mut own = entry.outputs.iter().filter(|output| output.role == Role::Own);
    own.all(|output| in_place.get(&output.path) == Some(&&output.item)).then(|| store.pathset(&last.pathset))?
}

/// Adds the earlier run's reads, because an incremental run may skip inputs that its earlier outputs still depend on.
pub fn carry_over(tree: TaskTree, earlier: &Pathset, record: &TaskRecord, observed: &mut Observed) {
    observed.preexisting.extend(earlier.preexisting.iter().cloned());
    let pathset = Pathset { preexisting: observed.preexisting.iter().cloned().collect(), ..Pathset::default() };
    let untouched = Untouched::find(tree, record);
    let mask = CleanMask::new(tree, &pathset, &untouched);
    for read in &earlier.reads {
        observed.facts.entry(read.clone()).or_insert_with(|| tree.view(&mask).answer(read));
    }
}
