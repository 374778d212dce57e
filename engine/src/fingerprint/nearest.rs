//! The earlier results, here and in a remote, that a miss can be compared with.

use rage_cache::{Digest, Evidence, Fact, Hasher, LastResult, Pathset, Stored, Usage};
use rage_remote::Remote;
use serde::{Deserialize, Serialize};

use crate::outputs::{TaskNote, TaskTree};

const RECENT_LIMIT: usize = 6;
/// Enough of a hash to tell that something differs, and too little to confirm a guess at a secret.
const KEPT_BYTES: usize = 2;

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
    pub fn add(tree: TaskTree, result: LastResult) {
        let earlier = tree.note::<Self>().0.into_iter().filter(|other| *other != result);
        let recent = Self([result].into_iter().chain(earlier).take(RECENT_LIMIT).collect());
        // If this fails, a miss is explained against an older result.
        tree.save_note(&recent);
    }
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
    const VERSION: u8 = 2;

    /// Version 1 lacks the last field.
    fn upgrade(version: u8, body: &[u8]) -> Option<Self> {
        rage_cache::with_empty_fields(body, 1).filter(|_| version == 1)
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
        struct Released(Evidence, Pathset);

        impl Stored for Released {
            const KIND: u8 = b'X';
        }

        let pathset = Pathset { writes: vec!["out".into()], ..Pathset::default() };
        let example = Example::decode(&Released(Evidence::default(), pathset.clone()).encode()).unwrap();
        assert_eq!((example.pathset, example.usage), (pathset, None));
    }
}
