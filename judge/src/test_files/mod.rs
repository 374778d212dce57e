//! Test files as units: which of a run's probes only some files asked, and what the skipped files add.
//!
//! Whatever cannot be pinned on single files counts for all of them.

mod pinning;
mod tangles;

use alloc::vec::Vec;

use rage_model::{Observation, PortablePath, PortablePathBuf, Probe};

use crate::{Answer, Shares, SkippedFiles, resumption::take_over_lists, ruling::Ruling};

/// Whether a probe is of a tool's cache, or of a snapshot or its folder that an earlier run made.
pub fn is_runners_state(read: &Observation) -> bool {
    let is_snapshot =
        || rage_plugin::is_snapshot(&[&read.subject[..], b"/"].concat()) || rage_plugin::is_snapshot(&read.subject);
    read.probe == Probe::Cache || (read.probe.is_warm() && is_snapshot())
}

/// Shares out a finished verdict's probes, and adds those of the skipped files.
pub fn take_test_files(ruling: &mut Ruling) {
    let Some(tests) = &ruling.run.survey.tests else { return };
    let loaders = tests.loaders();
    let mut shares = Shares { pinned: pinning::pin(ruling, tests, &loaders), ..Shares::default() };
    tangles::find(ruling, tests, &loaders, &mut shares);
    for skipped in &tests.skipped {
        add_skipped(ruling, skipped, &mut shares);
    }
    ruling.verdict.notes.shares = Some(shares);
}

fn add_skipped(ruling: &mut Ruling, SkippedFiles { base, own, .. }: &SkippedFiles, shares: &mut Shares) {
    // Where both runs listed a folder, this run's answer stands, and with it the entries that this run passed over.
    let is_listed = |path: &&PortablePathBuf| {
        let asks = |probe| {
            ruling.verdict.probes.contains_key(&Observation::new(probe, path.parent().unwrap_or_default().to_bstring()))
        };
        [Probe::Listing, Probe::Contents, Probe::Resolvable, Probe::Searched, Probe::Code].into_iter().any(asks)
    };
    let not_passed_over =
        base.passed_over.iter().filter(is_listed).filter(|it| !ruling.verdict.passed_over.contains(*it));
    let not_passed_over: Vec<&PortablePathBuf> = not_passed_over.collect();
    for (read, fact) in &base.reads {
        if !own.contains(read) {
            shares.pinned.remove(read);
        } else if !ruling.verdict.probes.contains_key(read) {
            shares.pinned.insert(read.clone(), Vec::new());
        }
        ruling.verdict.probes.entry(read.clone()).or_insert_with(|| Answer::Known(fact.clone()));
        if is_runners_state(read) {
            ruling.keep_to_checkout(PortablePath::new(&read.subject));
        }
    }
    take_over_lists(&mut ruling.verdict, base);
    not_passed_over.into_iter().for_each(|path| _ = ruling.verdict.passed_over.remove(path));
}
