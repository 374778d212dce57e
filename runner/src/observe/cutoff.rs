//! ABI early cutoff: what a type-checker read of a dependency is replaced by that dependency's ABI fingerprint.

use bstr::BStr;
use foldhash::HashMap;
use rage_cache::{Digest, Fact, Probe, Role, os_path, parents, relative_to};
use rage_sandbox_user::{Trace, Uses};

use super::{Observer, Seen};
use crate::run::Job;

/// The dependencies that have an ABI fingerprint of the kind that a task consumes, by their folder.
#[derive(Default)]
pub struct Cutoff<'a>(HashMap<&'a BStr, Vec<(&'a str, Digest)>>);

impl<'a> Cutoff<'a> {
    pub fn new(job: Job<'a>, trace: &Trace) -> Self {
        let mut cutoff = Self::default();
        let Some(plugin) = job.profile.cutoff.as_ref().filter(|_| trace.gap.is_none()) else { return cutoff };
        for index in job.run.graph.upstream(job.index, false) {
            let task = &job.run.graph.tasks[index];
            let abi = job.run.interfaces[index].lock().iter().find(|(id, _)| id == plugin.id()).cloned();
            if let Some((_, abi)) = abi.filter(|_| task.dir != job.task.dir) {
                cutoff.0.entry(task.dir.as_ref()).or_default().push((&task.id, abi));
            }
        }
        cutoff
    }
}

impl Observer<'_> {
    /// Observes a file of a dependency by less than its content, where that is enough. False where it is not.
    pub(super) fn take_covered(&mut self, Seen { access, path, .. }: &Seen) -> bool {
        let run = self.job.run;
        let Some(plugin) = self.job.profile.cutoff.as_ref().filter(|_| !access.uses.contains(Uses::WIDE)) else {
            return false;
        };
        let Some((dir, tasks)) =
            parents(path).find(|folder| run.is_package(folder)).and_then(|dir| self.cutoff.0.get_key_value(dir))
        else {
            return false;
        };
        let relative = relative_to(path, dir).unwrap_or_default();
        let (claims, content) = (run.owners.claims(path.as_ref()), run.files.content(path));
        let made_it = |task: &str| {
            claims.iter().any(|claim| {
                claim.task() == task && claim.output().role == Role::Own && claim.output().item.fact() == content
            })
        };
        let covering = tasks
            .iter()
            .find(|(task, _)| relative == "package.json" || made_it(task))
            .filter(|_| plugin.abi_covers(os_path(relative)));
        match covering.copied() {
            Some((task, abi)) => {
                self.note(Probe::Interface, format!("{} {task}", plugin.id()).as_bytes(), Fact::Digest(abi))
            }
            // A source that is read is consumed as source.
            None if access.uses.contains(Uses::READ) => return false,
            // Its time only tells the tool that the dependency is built, which it always is by now.
            None => self.note_current(Probe::Kind, path),
        }
        true
    }
}
