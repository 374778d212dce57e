//! A verdict in the making. Only this crate can change one.

use alloc::{
    borrow::ToOwned,
    collections::{BTreeMap, BTreeSet},
};

use rage_model::{Fact, Manner, Observation, PortablePath, Probe, Reach, Refusal, Role};

use crate::{
    Answer, Marks, Notes, Output, Verdict,
    abis::{Abis, Coverage},
    leftovers::Leftovers,
    run::{Run, Visit},
};

pub struct Ruling<'a> {
    pub run: &'a Run<'a>,
    pub leftovers: &'a Leftovers<'a>,
    pub abis: &'a Abis<'a>,
    /// The installed packages that the task wrote to, which are therefore taken file by file.
    pub patched: BTreeSet<&'a PortablePath>,
    pub verdict: Verdict,
}

impl<'a> Ruling<'a> {
    pub fn new(
        run: &'a Run<'a>,
        leftovers: &'a Leftovers<'a>,
        abis: &'a Abis<'a>,
        patched: BTreeSet<&'a PortablePath>,
    ) -> Self {
        let verdict = Verdict {
            probes: BTreeMap::new(),
            outputs: BTreeMap::new(),
            reach: if run.is_portable { Reach::Anywhere } else { Reach::SameSystem },
            preexisting: BTreeSet::new(),
            saw: BTreeSet::new(),
            clears: BTreeSet::new(),
            passed_over: BTreeSet::new(),
            notes: Notes::default(),
        };
        Self { run, leftovers, abis, patched, verdict }
    }

    pub fn note_answer(&mut self, probe: Probe, subject: &[u8], answer: Answer) {
        self.verdict.probes.insert(Observation::new(probe, subject), answer);
    }

    pub fn note(&mut self, probe: Probe, subject: &[u8], fact: Fact) {
        self.note_answer(probe, subject, Answer::Known(fact));
    }

    /// Notes a probe whose subject is known not to have changed since the run began.
    pub fn note_current(&mut self, probe: Probe, subject: &[u8]) {
        self.note_answer(probe, subject, Answer::Current);
    }

    /// Notes less than the content of a dependency's file, where that is enough. False where it is not.
    pub fn note_coverage(&mut self, visit: Visit) -> bool {
        let Some(coverage) = self.abis.coverage(self.run, visit) else { return false };
        match (coverage, &self.run.survey.task.cutoff) {
            (Coverage::Interface(abi), Some(plugin)) => {
                let probe = Observation::interface(plugin, abi.task.as_str());
                self.verdict.probes.insert(probe, Answer::Known(Fact::Digest(abi.digest)));
            }
            _ => self.note_current(Probe::Kind, visit.path),
        }
        true
    }

    /// Notes something that the task made, unless its `outputs` rule that out.
    pub fn add_output(&mut self, path: &PortablePath, role: Role, manner: Manner) {
        if !self.run.survey.at(path).is(Marks::EXCLUDED) {
            let known = self.verdict.outputs.get(path).map_or(Manner::IfAbsent, |output| output.manner);
            let manner = if self.run.tools.is_state(path) { Manner::State } else { manner.max(known) };
            self.verdict.outputs.insert(path.to_owned(), Output { role, manner });
        }
    }

    /// Remembers the tasks that made what this one found at a path, unless it waits for them.
    pub fn note_makers(&mut self, path: &PortablePath) {
        let details = self.run.survey.at(path).details();
        let makers = details.writers.iter().chain(details.claims.iter().map(|claim| &claim.task));
        self.verdict
            .saw
            .extend(makers.filter(|id| **id != self.run.survey.task.id && !self.run.waits_for(id)).cloned());
    }

    /// Keeps the result to this checkout, because of the state at `path`.
    pub fn keep_to_checkout(&mut self, path: &PortablePath) {
        self.verdict.reach.limit_to(Reach::ThisCheckout(path.to_owned()));
    }

    pub fn refuse(&mut self, refusal: Refusal) {
        self.verdict.notes.refusals.push(refusal.clone());
        self.verdict.reach.limit_to(Reach::Nowhere(refusal));
    }

    pub fn refuse_as_changed(&mut self, path: &PortablePath) {
        self.verdict.notes.changed_meanwhile.push(path.to_owned());
        // If another task of the run made the change, this one has to wait for that task.
        self.verdict.notes.sought.extend(self.run.survey.at(path).is(Marks::BUSY).then(|| path.to_owned()));
        self.refuse(Refusal::InputChanged(if path.is_empty() { ".".into() } else { path.to_bstring() }));
    }
}
