//! Finds the probes that only single test files asked.

use alloc::{collections::BTreeMap, vec::Vec};

use rage_model::{Observation, PortablePath, Probe, TestPart, Uses};
use rage_plugin::{is_managers_file, node, secrets::sets_variables};

use crate::{Answer, Asker, Tests, ruling::Ruling};

/// The uses by which a program gets at a file's content.
const TAKING: Uses = Uses::READ.union(Uses::EXEC).union(Uses::LINK).union(Uses::MOVE).union(Uses::WRITE);

/// What one part's uses of a path mean for one probe of that path.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    Nothing,
    /// The part only has to know what kind of thing is there.
    Kind,
    Whole,
}

struct Pinner<'a> {
    tests: &'a Tests,
    loaders: &'a BTreeMap<&'a PortablePath, Vec<u32>>,
    /// Whether the steps of the chain leave each other's files alone.
    are_steps_apart: bool,
}

/// Manifests and files of variables decide what else counts for a run, so they count for every file.
fn may_be_pinned(read: &Observation) -> bool {
    let Some(path) = read.path().map(|path| PortablePath::new(path)) else { return false };
    let is_setting = path.name() == "package.json" || is_managers_file(path.name()) || sets_variables(path.name());
    path.is_inside() && !is_setting && !read.probe.is_warm() && read.probe != Probe::Meaning
}

impl Pinner<'_> {
    fn need(&self, read: &Observation, part: TestPart, uses: Uses) -> Need {
        let path = PortablePath::new(&read.subject);
        let (is_module, is_installed) = (self.loaders.contains_key(path), path.installed_package().is_some());
        // A search only decides which test files there are. Jest's also reads each module for its imports.
        let is_only_sought = !is_installed && (!uses.intersects(TAKING) || node::is_module(path));
        let is_only_resolved = !uses.intersects(TAKING) && (is_module || node::is_module(path));
        match part {
            TestPart::OtherStep if self.are_steps_apart => Need::Nothing,
            TestPart::Search if is_only_sought => Need::Nothing,
            // The module counts for the files that loaded it.
            TestPart::Loader if is_module && !is_installed => Need::Nothing,
            // A resolver looks at a module's metadata to find out that the module is there.
            TestPart::Runner if !uses.intersects(TAKING) && self.tests.paths.contains(path) => Need::Nothing,
            TestPart::Runner if is_only_resolved && read.probe == Probe::Content => Need::Kind,
            _ if read.probe == Probe::Content && !uses.intersects(TAKING | Uses::STAT) => Need::Kind,
            _ if read.probe.is_listing() && !uses.contains(Uses::LIST) => Need::Kind,
            _ => Need::Whole,
        }
    }

    fn needs(&self, read: &Observation) -> Vec<(TestPart, Need)> {
        let uses = self.tests.uses_of(PortablePath::new(&read.subject));
        uses.into_iter().map(|(part, uses)| (part, self.need(read, part, uses))).collect()
    }

    /// The files that a probe counts for. `None` if it counts for all.
    fn askers(&self, read: &Observation) -> Option<Vec<Asker>> {
        let mut askers = Vec::new();
        for (part, need) in self.needs(read) {
            match (part, need) {
                (TestPart::File(file), Need::Whole) => askers.push(Asker { file, only_loads: false }),
                (_, Need::Whole) => return None,
                _ => {}
            }
        }
        let loaders = self.loaders.get(PortablePath::new(&read.subject)).filter(|_| read.probe == Probe::Content);
        askers.extend(loaders.into_iter().flatten().map(|file| Asker { file: *file, only_loads: true }));
        askers.sort_unstable();
        askers.dedup_by_key(|asker| asker.file);
        Some(askers)
    }
}

/// The probes that do not count for every file. Where others only need to know that a pinned path is there, the
/// verdict gains a probe for that.
pub fn pin(
    ruling: &mut Ruling,
    tests: &Tests,
    loaders: &BTreeMap<&PortablePath, Vec<u32>>,
) -> BTreeMap<Observation, Vec<Asker>> {
    let pinner = Pinner { tests, loaders, are_steps_apart: ruling.verdict.notes.entangled_steps == 0 };
    let is_accounted_for = |read: &Observation| {
        let is_skipped_steps = || ruling.run.survey.skipped.iter().any(|(_, step)| step.reads.contains_key(read));
        // A probe that a resumed run took over from an earlier one may be any file's.
        let is_taken_over = ruling.run.survey.base.as_ref().is_some_and(|base| base.reads.contains_key(read));
        let is_traced = tests.uses.contains_key(PortablePath::new(&read.subject));
        may_be_pinned(read) && !(is_taken_over && ruling.leftovers.has_resumed) && (is_traced || is_skipped_steps())
    };
    let reads: Vec<Observation> = ruling.verdict.probes.keys().filter(|read| is_accounted_for(read)).cloned().collect();
    let mut pinned = BTreeMap::new();
    for read in reads {
        let Some(askers) = pinner.askers(&read) else { continue };
        if !read.subject.is_empty() && pinner.needs(&read).iter().any(|(_, need)| *need == Need::Kind) {
            // The files no longer show what stood at a path that the run has changed.
            if ruling.run.visit(PortablePath::new(&read.subject)).is_some_and(|visit| visit.was_changed()) {
                continue;
            }
            let kind = Observation::new(Probe::Kind, read.subject.clone());
            pinned.extend(pinner.askers(&kind).map(|askers| (kind.clone(), askers)));
            ruling.verdict.probes.entry(kind).or_insert(Answer::Current);
        }
        pinned.insert(read, askers);
    }
    pinned
}
