//! The state in which a task left all that it depends on. Taken after the task, so its own writes never break it.

use std::cell::OnceCell;

use bstr::{BStr, BString};
use foldhash::HashSet;
use rage_cache::{Digest, Fact, Mask, Observation, Probe};

use crate::{TaskReport, observe::Observed, run::Job, survey::Footprint};

/// What a run's trace showed, whether or not its result was stored.
pub struct Sighting {
    /// Each with the answer that still has to hold, if the task did not change it.
    reads: Vec<(Observation, Option<Fact>)>,
    /// Something that it read was saved while it ran.
    is_outdated: bool,
}

impl Sighting {
    pub fn of(observed: &Observed, written: impl Iterator<Item = BString>) -> Self {
        let written: HashSet<BString> = written.chain(observed.edits.iter().cloned()).collect();
        let reads = observed.facts.iter().map(|(read, fact)| {
            (read.clone(), (read.probe == Probe::Content && !written.contains(&read.subject)).then(|| fact.clone()))
        });
        let changed = observed
            .changed_meanwhile
            .iter()
            .chain(&written)
            .map(|path| (Observation::new(Probe::Content, path.clone()), None));
        Self { reads: reads.chain(changed).collect(), is_outdated: !observed.changed_meanwhile.is_empty() }
    }

    fn of_hit(footprint: Footprint) -> Self {
        let written = footprint.writes.into_iter().map(|path| Observation::new(Probe::Content, path));
        let reads = footprint.reads.into_iter().map(|(read, _)| read).chain(written);
        Self { reads: reads.map(|read| (read, None)).collect(), is_outdated: false }
    }
}

pub struct Seal {
    weak: Digest,
    pub facts: Vec<(Observation, Fact)>,
    pub is_outdated: bool,
    pub report: TaskReport,
    pub interfaces: Vec<(String, Digest)>,
}

/// The files as they are, but listings leave out what is made by tasks that need not come first.
struct Settled<'a> {
    job: Job<'a>,
    first: OnceCell<HashSet<&'a str>>,
}

impl Mask for Settled<'_> {
    fn ignores(&self, path: &BStr) -> bool {
        let (run, graph) = (self.job.run, self.job.run.graph);
        let first = || graph.upstream(self.job.index, true).into_iter().map(|it| graph.tasks[it].id.as_str()).collect();
        let claims = run.owners.claims(path);
        self.job.ignores(path)
            || (!claims.is_empty() && !claims.iter().any(|claim| self.first.get_or_init(first).contains(claim.task())))
    }

    fn interface(&self, subject: &BStr) -> Option<Digest> {
        self.job.run.interface(subject)
    }
}

impl Seal {
    /// `None` if nothing is known of what the task depends on.
    pub fn of(job: Job, report: TaskReport) -> Option<Self> {
        let of_hit = || Footprint::of(job.run, &job.record().last?).map(Sighting::of_hit);
        let sighting = job.notes().sighting.take();
        let sighting = sighting.or_else(|| report.outcome.is_success().then(of_hit)?)?;
        let mask = Settled { job, first: OnceCell::new() };
        let facts = sighting.reads.into_iter().map(|(read, fact)| {
            let fact = fact.unwrap_or_else(|| job.view(&mask).answer(&read));
            (read, fact)
        });
        Some(Self {
            weak: job.describe().fingerprint(),
            facts: facts.collect(),
            is_outdated: sighting.is_outdated,
            interfaces: job.run.interfaces[job.index].lock().clone(),
            report,
        })
    }

    pub fn holds(&self, job: Job) -> bool {
        let mask = Settled { job, first: OnceCell::new() };
        !self.is_outdated
            && self.weak == job.describe().fingerprint()
            && self.facts.iter().all(|(read, fact)| job.view(&mask).answer(read) == *fact)
    }
}
