//! ABI early cutoff: what a type-checker read of a dependency is replaced by that dependency's ABI fingerprint.

use rage_cache::{Fact, Probe, os_path, parents, relative_to};
use rage_sandbox_user::Uses;

use super::observer::{Observer, Seen};

/// Observes a file of a dependency by less than its content, where that is enough. False where it is not.
pub fn take_covered(observer: &mut Observer, Seen { access, path, .. }: &Seen) -> bool {
    let worktree = observer.tree.worktree;
    let Some(plugin) = observer.tree.policy.cutoff.as_ref().filter(|_| !access.uses.contains(Uses::WIDE)) else {
        return false;
    };
    let Some((dir, tasks)) = parents(path)
        .find(|folder| worktree.is_package(folder))
        .and_then(|dir| observer.abis.by_folder.get_key_value(dir))
    else {
        return false;
    };
    let relative = relative_to(path, dir).unwrap_or_default();
    let claims = worktree.owners.claims(path.as_ref());
    let content = worktree.files.content(path);
    let made_it = |task: &str| {
        claims
            .iter()
            .any(|claim| claim.task() == task && claim.output().role.is_made() && claim.output().item.fact() == content)
    };
    let covering = tasks
        .iter()
        .find(|(task, _)| (relative == "package.json" && !observer.abis.imports_manifests) || made_it(task))
        .filter(|_| plugin.abi_covers(os_path(relative)));
    match covering.copied() {
        Some((task, abi)) => {
            observer.note(Probe::Interface, format!("{} {task}", plugin.id()).as_bytes(), Fact::Digest(abi))
        }
        // A file that the fingerprint does not cover counts by its content if it was read.
        None if access.uses.contains(Uses::READ) => return false,
        None if observer.abis.rechecked.contains(dir) && !tasks.iter().any(|(task, _)| made_it(task)) => return false,
        // The tool only compared times to see that the dependency is built, which its own task has seen to.
        None => observer.note_current(Probe::Kind, path),
    }
    true
}
