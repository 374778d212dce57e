//! Warnings about tasks that get in each other's way.

use bstr::BString;
use foldhash::HashSet;
use rage_cache::{Output, Role};

use crate::{graph::label_of, run::Job};

impl Job<'_> {
    pub fn warn_of_shared_outputs(&self, outputs: &[Output]) {
        let run = self.run;
        let mut warned = HashSet::default();
        for output in outputs.iter().filter(|output| output.role == Role::Own && !output.item.is_dir()) {
            let path = output.path.as_ref();
            let now = run.activity.writers(path).into_iter().map(|index| run.graph.tasks[index].id.clone());
            let of_old = run.owners.claims(path).into_iter().filter(|claim| claim.output().role == Role::Own);
            for other in now.chain(of_old.map(|claim| claim.task().to_owned())) {
                let mut both = [self.task.label.as_str(), label_of(&other)];
                both.sort_unstable();
                if both[0] != both[1] && warned.insert(other.clone()) {
                    run.warn(format!("{} and {} both write {path}", both[0], both[1]));
                }
            }
        }
    }

    /// Called when the run is over, because the task that makes a file may have come after the one that wanted it.
    pub fn warn_of_missing_edges(&self, sought: &[BString]) {
        let run = self.run;
        let mut known: HashSet<String> = run
            .graph
            .upstream(self.index, true)
            .into_iter()
            .map(|index| run.graph.tasks[index].label.clone())
            .collect();
        known.insert(self.task.label.clone());
        for path in sought.iter().filter(|_| !self.task.is_command()) {
            for claim in run
                .owners
                .claims(path.as_ref())
                .iter()
                .filter(|claim| claim.output().role == Role::Own && claim.task().contains('#'))
            {
                let (label, other) = (&self.task.label, label_of(claim.task()));
                if known.insert(other.to_owned()) {
                    run.warn(format!(r#"{label} reads {path}, an output of {other}, but does not depend on it; add "{other}" to its dependsOn"#));
                }
            }
        }
    }
}
