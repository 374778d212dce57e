//! Why the cache could not serve a task: what differs from its last result.

use std::{borrow::Cow, collections::BTreeMap, fmt};

use bstr::{BString, ByteSlice};
use rage_cache::{
    Description, Evidence, Fact, LastResult, Observation, Part, Pathset, Probe, Shelf, Stored, TaskRecord,
};
use serde::{Deserialize, Serialize};

use crate::{
    Outcome,
    lookup::{CleanMask, Untouched},
    run::Job,
};

/// Why a task had to run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    /// Nothing is known of an earlier run.
    NoEarlierResult,
    /// `--force`.
    Forced,
    /// These things differ. There is at least one.
    Changed(Vec<Difference>),
    /// An entry fits, but cannot be used.
    Unusable(String),
}

/// One thing that is not as it was for a task's last result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Difference {
    /// What kind of thing it is: `file`, `listing`, `variable`, and so on.
    pub kind: Cow<'static, str>,
    /// Its path or name.
    pub subject: BString,
    /// `changed`, `appeared` or `is gone`.
    pub how: Cow<'static, str>,
    /// The id of the task whose output it is.
    pub maker: Option<String>,
}

/// The last time that a task ran in a checkout.
#[derive(Serialize, Deserialize)]
pub(crate) struct Miss {
    pub cause: Cause,
    /// The task's last result once the run was over.
    pub result: Option<LastResult>,
    /// Why it was not cached, if that is likely to happen again.
    pub refusal: Option<String>,
}

impl Stored for Miss {
    const KIND: u8 = b'M';
}

impl Difference {
    fn new(kind: &'static str, subject: &BString, old: Option<&Fact>, new: Option<&Fact>) -> Option<Self> {
        let [old, new] = [old, new].map(|fact| fact.filter(|fact| **fact != Fact::Absent));
        let how = match (old, new) {
            _ if old == new => return None,
            (None, _) => "appeared",
            (_, None) => "is gone",
            _ => "changed",
        };
        Some(Self { kind: kind.into(), subject: subject.clone(), how: how.into(), maker: None })
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { subject, how, .. } = self;
        let subject = if subject.is_empty() { ".".to_owned() } else { subject.to_string() };
        match &*self.kind {
            "file" => write!(formatter, "{subject} {how}"),
            "listing" => write!(formatter, "the list of files in {subject} {how}"),
            "above" => write!(formatter, "a {subject} above the workspace {how}"),
            "location" => write!(formatter, "its outputs hold a path that is different here"),
            "interface" => write!(formatter, "the interface of {subject} {how}"),
            "command" => write!(formatter, "its command {how} ({subject})"),
            kind => write!(formatter, "{kind} {subject} {how}"),
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoEarlierResult => formatter.write_str("no earlier result"),
            Self::Forced => formatter.write_str("forced"),
            Self::Unusable(reason) => formatter.write_str(reason),
            Self::Changed(differences) if differences.len() == 1 => differences[0].fmt(formatter),
            Self::Changed(differences) => write!(formatter, "{}, and {} more", differences[0], differences.len() - 1),
        }
    }
}

impl Job<'_> {
    pub fn explain(&self, description: &Description, record: &TaskRecord, untouched: &Untouched) -> Cause {
        let store = &self.run.store;
        let last = record.last.or_else(|| store.newest(&description.fingerprint()));
        let earlier = last.and_then(|last| {
            Some((store.get::<Evidence>(Shelf::Evidence, &last.strong)?, store.pathset(&last.pathset)?))
        });
        let Some((evidence, pathset)) = earlier else {
            return if last.is_some() {
                Cause::Unusable("no stored result fits its inputs".into())
            } else {
                Cause::NoEarlierResult
            };
        };
        match self.differences(description, untouched, &evidence, &pathset) {
            none if none.is_empty() => Cause::Unusable("its result is no longer in the cache".into()),
            differences => Cause::Changed(differences),
        }
    }

    /// How today differs from what went into a result.
    pub fn differences(
        &self,
        description: &Description,
        untouched: &Untouched,
        evidence: &Evidence,
        pathset: &Pathset,
    ) -> Vec<Difference> {
        let mask = CleanMask::new(*self, pathset, untouched);
        let view = self.view(&mask);
        let mut differences = compare(&evidence.description, description);
        for (read, old) in pathset.reads.iter().zip(&evidence.facts) {
            let (kind, subject) = named(read);
            if let Some(difference) = Difference::new(kind, &subject, Some(old), Some(&view.answer(read)))
                && !differences.iter().take(100).any(|known| known.subject == difference.subject)
            {
                differences.push(difference);
            }
        }
        for difference in &mut differences {
            let claims = self.run.owners.claims(difference.subject.as_ref());
            let made_by = claims.iter().map(|claim| claim.task()).find(|task| *task != self.task.id);
            difference.maker = match &*difference.kind {
                "interface" => Some(difference.subject.to_string()),
                "file" | "listing" => made_by.map(str::to_owned),
                _ => None,
            };
        }
        differences
    }

    /// Keeps the cause of a run for `rage why`.
    pub fn note_miss(&self, cause: &Cause, outcome: &Outcome) {
        let refusal = match outcome {
            Outcome::NotCached(refusal) if !refusal.is_passing() => Some(refusal.to_string()),
            _ => None,
        };
        let miss = Miss { cause: cause.clone(), result: self.record().last, refusal };
        // Without it, only an explanation is lost.
        _ = self.run.checkout.save_note(&self.task.id, &miss);
    }
}

fn named(read: &Observation) -> (&'static str, BString) {
    let kind = match read.probe {
        Probe::Content | Probe::Kind | Probe::Overwrite | Probe::Replace => "file",
        Probe::Listing => "listing",
        Probe::Package => "package",
        Probe::Program => "program",
        Probe::Above => "above",
        Probe::Location => "location",
        Probe::Interface => return ("interface", read.subject.split_once_str(" ").unwrap_or_default().1.into()),
    };
    (kind, read.subject.clone())
}

fn compare(old: &Description, new: &Description) -> Vec<Difference> {
    let mut parts = BTreeMap::<_, [Option<&Fact>; 2]>::new();
    for (side, description) in [old, new].into_iter().enumerate() {
        description.0.iter().for_each(|(part, name, fact)| parts.entry((*part, name)).or_default()[side] = Some(fact));
    }
    let differences = parts.into_iter().filter_map(|((part, name), [old, new])| {
        let kind = match part {
            Part::Platform => "system",
            Part::Command => "command",
            Part::Setting => "setting",
            Part::Tool => "program",
            Part::Input => "file",
            Part::Variable => "variable",
            Part::Plugin => "plugin",
        };
        Difference::new(kind, name, old, new)
    });
    differences.collect()
}
