//! The earlier results, here and in a remote, that a miss can be compared with.

use rage_cache::{Description, Digest, Evidence, Fact, Hasher, LastResult, Pathset, Shelf, Store, Stored, Usage};
use rage_model::OrLog;
use rage_remote::Remote;
use serde::{Deserialize, Serialize};

use crate::outputs::{TaskNote, TaskTree};

const RECENT_LIMIT: usize = 6;
/// Enough of a hash to tell that something differs, and too little to confirm a guess at a secret.
const KEPT_BYTES: usize = 2;
/// How many names of listed files an example has. Every run that misses downloads the examples of all tasks.
const EXAMPLE_NAME_LIMIT: usize = 500;

/// The results that a task has last stored in this checkout, newest first.
#[derive(Default, Serialize, Deserialize)]
pub struct Recent(pub Vec<LastResult>);

impl Stored for Recent {
    const KIND: u8 = b'R';
}

impl TaskNote for Recent {
    const TITLE: &str = "results of";
}

impl Recent {
    pub fn add(tree: TaskTree, store: &Store, result: LastResult) {
        let earlier = tree.note::<Self>().0.into_iter().filter(|other| *other != result);
        let recent = Self([result].into_iter().chain(earlier).take(RECENT_LIMIT).collect());
        // If this fails, a miss is explained against an older result.
        tree.save_note(&recent);
        store.put(Shelf::Lineage, &newest_key(tree), &result.strong).or_log("name a task's newest result");
    }
}

fn newest_key(tree: TaskTree) -> Digest {
    Hasher::new("newest result of a task").field(1, remote_name(tree)).finish()
}

/// The result that the task has last stored in any checkout of this machine.
pub fn newest_anywhere(tree: TaskTree, store: &Store) -> Option<LastResult> {
    let strong = store.get(Shelf::Lineage, &newest_key(tree))?;
    store.entry(&strong).map(|entry| LastResult { weak: entry.weak, pathset: entry.pathset, strong })
}

/// What went into the result that a task last uploaded, with each hash cut short.
#[derive(Serialize, Deserialize)]
pub struct Example {
    pub evidence: Evidence,
    pub pathset: Pathset,
    pub usage: Option<Usage>,
}

impl Stored for Example {
    const KIND: u8 = b'X';
    const VERSION: u8 = 3;

    /// Versions 1 and 2 lack the evidence's particulars, and version 1 lacks the usage too.
    fn upgrade(version: u8, body: &[u8]) -> Option<Self> {
        let ((description, facts, pathset), rest): ((Description, Vec<Fact>, Pathset), _) =
            postcard::take_from_bytes(body).ok()?;
        let usage = match version {
            1 => None,
            2 => postcard::from_bytes(rest).ok()?,
            _ => return None,
        };
        Some(Self { evidence: Evidence { description, facts, ..Evidence::default() }, pathset, usage })
    }
}

/// A fact as an [`Example`] has it.
pub fn shortened(mut fact: Fact) -> Fact {
    if let Fact::Content { digest, .. } | Fact::Digest(digest) = &mut fact {
        digest.0[KEPT_BYTES..].fill(0);
    }
    fact
}

impl Example {
    pub fn new(mut evidence: Evidence, pathset: Pathset, usage: Option<Usage>) -> Self {
        for fact in evidence.description.0.iter_mut().map(|(_, _, fact)| fact).chain(&mut evidence.facts) {
            *fact = shortened(fact.clone());
        }
        let mut room = EXAMPLE_NAME_LIMIT;
        evidence
            .particulars
            .listings
            .retain(|_, names| room.checked_sub(names.len()).map(|left| room = left).is_some());
        Self { evidence, pathset, usage }
    }

    pub fn fetch(tree: TaskTree, remote: &Remote) -> Option<Self> {
        Self::decode(&remote.example(&remote_name(tree))?).filter(|example| example.pathset.is_harmless())
    }
}

/// The pathset of the result that the task last uploaded.
pub fn uploaded_pathset(tree: TaskTree, remote: &Remote) -> Option<Pathset> {
    Some(Example::fetch(tree, remote)?.pathset)
}

/// What the run that the task last uploaded took of its machine.
pub fn uploaded_usage(tree: TaskTree, remote: &Remote) -> Option<Usage> {
    Example::fetch(tree, remote)?.usage
}

/// What a remote lists a task's results under. It leaves out the weak fingerprint, so it is known before the tasks that
/// this one depends on are done. The root's name keeps apart projects that share a remote.
pub fn remote_name(tree: TaskTree) -> Digest {
    Hasher::new("task").field(1, &tree.task.id).field(2, tree.worktree.workspace.project_name()).finish()
}

/// Tells a remote of the result that a cluster's worker has just uploaded, which is in no catalog yet.
pub fn expect_result(tree: TaskTree, remote: &Remote, evidence: &Evidence, pathset: &Pathset) {
    remote.expect(remote_name(tree), pathset.clone(), Example::new(evidence.clone(), pathset.clone(), None).encode());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_example_of_the_first_version_opens() {
        #[derive(Serialize, Deserialize)]
        struct Released(Description, Vec<Fact>, Pathset);

        impl Stored for Released {
            const KIND: u8 = b'X';
        }

        let pathset = Pathset { writes: vec!["out".into()], ..Pathset::default() };
        let example =
            Example::decode(&Released(Description::default(), vec![Fact::Dir], pathset.clone()).encode()).unwrap();
        assert_eq!((example.pathset, example.usage), (pathset, None));
    }
}
