//! What became of a run's tasks on the cluster, and which others would fare no better.

use std::collections::{BTreeMap, BTreeSet};

use bstr::BString;
use rage_runner::Rejection;

/// After this many rejections for one reason, it is taken to be no accident.
const REPEATS: usize = 3;

/// The tasks that were rejected for one reason.
#[derive(Default)]
struct Repeats {
    count: usize,
    /// What they read that differs on the worker, if that is the reason.
    subject: Option<BString>,
    /// The programs that their scripts start.
    programs: BTreeSet<String>,
}

#[derive(Default)]
pub struct Ledger {
    pub accepted: usize,
    /// How many stayed here for being short.
    pub short: usize,
    /// How many stayed here because others were rejected.
    pub withheld: usize,
    rejected: BTreeMap<String, Repeats>,
}

impl Ledger {
    pub fn reject(&mut self, Rejection { reason, subject }: Rejection, programs: BTreeSet<String>) {
        let repeats = self.rejected.entry(reason).or_default();
        (repeats.count, repeats.subject) = (repeats.count + 1, subject);
        repeats.programs.extend(programs);
    }

    pub fn redone(&self) -> usize {
        self.rejected.values().map(|repeats| repeats.count).sum()
    }

    /// A repeated reason that a task will share. `reads` says whether its last run read a subject, if it has run here.
    pub fn shared_reason(
        &self,
        programs: &BTreeSet<String>,
        reads: impl Fn(&BString) -> Option<bool>,
    ) -> Option<String> {
        let is_shared = |repeats: &Repeats| {
            repeats.subject.as_ref().and_then(&reads).unwrap_or_else(|| !repeats.programs.is_disjoint(programs))
        };
        let mut repeated = self.rejected.iter().filter(|(_, repeats)| repeats.count >= REPEATS);
        repeated.find(|(_, repeats)| is_shared(repeats)).map(|(reason, _)| reason.clone())
    }

    /// `None` if no task was a candidate for the cluster.
    pub fn summary(&self) -> Option<String> {
        let Self { accepted, short, withheld, .. } = self;
        let mut text = format!("cluster: {accepted} done by workers, {} redone here", self.redone());
        for (count, why) in [(short, "too short to send"), (withheld, "held back")] {
            if *count > 0 {
                text += &format!(", {count} {why}");
            }
        }
        if let Some((reason, Repeats { count, .. })) = self.rejected.iter().max_by_key(|(_, repeats)| repeats.count) {
            text += &format!("; the commonest reason, for {count}: the worker {reason}");
        }
        (accepted + short + self.redone() > 0).then_some(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reason_is_shared_by_what_a_task_read_or_else_by_its_program() {
        let (mut ledger, programs) = (Ledger::default(), |name: &str| BTreeSet::from([name.to_owned()]));
        for _ in 0..REPEATS {
            assert_eq!(ledger.shared_reason(&programs("tsc"), |_| Some(true)), None);
            ledger.reject(Rejection { reason: "differs".into(), subject: Some("~/.rc".into()) }, programs("tsc"));
        }
        for (program, has_read, shares) in
            [("tsc", None, true), ("vite", None, false), ("vite", Some(true), true), ("tsc", Some(false), false)]
        {
            assert_eq!(
                ledger.shared_reason(&programs(program), |_| has_read).is_some(),
                shares,
                "{program} {has_read:?}"
            );
        }
    }
}
