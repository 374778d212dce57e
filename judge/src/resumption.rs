//! Runs that go on from the task's last one. Such a result has the earlier run's reads as well as its own.

use alloc::{borrow::ToOwned, collections::BTreeSet, vec::Vec};

use bstr::{BStr, ByteSlice};
use rage_model::{Kind, Manner, Observation, PortablePath, PortablePathBuf, Probe, Uses};
use rage_plugin::Incremental;

use crate::{Answer, Base, Marks, Verdict, ruling::Ruling, run::Visit, state::take_state};

/// Whether a probe is of the content of a workspace file that the compiler compiles.
pub fn is_compiled(tool: &Incremental, read: &Observation) -> bool {
    let path = PortablePath::new(&read.subject);
    read.probe == Probe::Content && path.is_inside() && path.installed_package().is_none() && (tool.is_source)(path)
}

/// Adds what the earlier run depended on and this one skipped. If this one may have missed something, its result is
/// only what a plain run leaves, and is kept to this checkout.
pub fn carry_over(ruling: &mut Ruling, base: &Base) {
    let is_source =
        |read: &&Observation| base.compiler.is_some_and(|it| is_compiled(&it, read) && !(it.is_config)(&read.subject));
    let compiled =
        ruling.verdict.probes.keys().filter(is_source).map(|read| PortablePath::new(&read.subject).to_owned());
    ruling.verdict.notes.resumed_with =
        Some(Vec::from_iter(compiled.chain(base.sources.iter().cloned()).collect::<BTreeSet<_>>()));
    if !ruling.run.survey.has_succeeded {
        return;
    }
    if let Some(path) = base.compiler.and_then(|tool| doubt(ruling, base, &tool)) {
        ruling.keep_to_checkout(&path);
        let run = ruling.run;
        let states = run.visits().filter(|it| it.info.is_own() && run.tools.is_state(it.path));
        return states.for_each(|state| take_state(ruling, state, Probe::State));
    }
    let verdict = &mut ruling.verdict;
    // Which variables count is worked out afresh, from the files of both runs.
    for (read, fact) in
        base.reads.iter().filter(|(it, _)| it.probe != Probe::Variable && !base.changed.contains(&it.subject))
    {
        verdict.probes.entry(read.clone()).or_insert_with(|| Answer::Known(fact.clone()));
    }
    for (path, output) in verdict.outputs.iter_mut().filter(|(_, output)| output.manner == Manner::IfAbsent) {
        output.manner = base.outputs.get(path).map_or(Manner::IfAbsent, |(manner, _)| *manner);
    }
    take_over_lists(verdict, base);
}

/// Adds what an earlier result says of its run besides its probes and its outputs.
pub fn take_over_lists(verdict: &mut Verdict, base: &Base) {
    verdict.passed_over.extend(base.passed_over.iter().filter(|path| !verdict.preexisting.contains(*path)).cloned());
    verdict.preexisting.extend(base.preexisting.iter().cloned());
    verdict.saw.extend(base.saw.iter().cloned());
    verdict.clears.extend(base.clears.iter().cloned());
    verdict.notes.loaded.extend(base.loaded.iter().cloned());
}

/// A path which shows that the compiler's outputs may not be those of a clean run.
fn doubt(ruling: &Ruling, base: &Base, tool: &Incremental) -> Option<PortablePathBuf> {
    let (run, verdict) = (ruling.run, &ruling.verdict);
    let met: BTreeSet<&BStr> = verdict.probes.keys().map(|read| read.subject.as_bstr()).collect();
    let opened: BTreeSet<&PortablePath> = verdict.notes.sought.iter().map(|path| &**path).collect();
    // Something changed since the earlier run, and this one did not look at it at all.
    let has_changed =
        |read: &&Observation| base.changed.contains(read.as_interface().map_or(&**read.subject, |it| it.1.as_bytes()));
    let changed = base.reads.keys().filter(has_changed).map(|read| PortablePath::new(&read.subject));
    let unnoticed = changed.chain(base.sources.iter().map(|path| &**path)).filter(|path| !met.contains(path.as_bstr()));
    // Something is new or has changed, and this run only compared its times.
    let was_skipped = |(read, answer): &(&Observation, &Answer)| {
        let path = PortablePath::new(&read.subject);
        let now =
            if let Answer::Known(fact) = answer { Some(fact) } else { run.survey.at(path).details().content.as_ref() };
        let is_opened = match read.as_interface() {
            Some((_, task)) => {
                opened.iter().any(|it| (tool.is_interface)(it) && run.other_makers(it).any(|id| id.as_str() == task))
            }
            None if is_compiled(tool, read) || (read.probe == Probe::Content && (tool.is_interface)(path)) => {
                opened.contains(path)
            }
            None => true,
        };
        !is_opened && (now.is_none() || base.reads.get(*read) != now)
    };
    let skipped = verdict.probes.iter().filter(was_skipped).map(|(read, _)| PortablePath::new(&read.subject));
    // Another step of the task read a change that the compiler did not. That step may rework the compiler's outputs,
    // as one that fills in a version does, and then finds its own earlier work in the files that were skipped.
    let is_another_steps = |path: &&PortablePath| {
        run.visit(path).is_some_and(|Visit { access, .. }| {
            access.uses.contains(Uses::READ) && !run.tools.has_user(access, Uses::READ, |it| it.incremental.is_some())
        })
    };
    let beside_compiler = base.changed.iter().map(|path| PortablePath::new(path)).filter(is_another_steps);
    // An earlier output is still there, and nothing says that a clean run would make it.
    let is_unexplained = |path: &&PortablePathBuf| {
        let info = run.survey.at(path);
        info.is(Marks::OUTDATED)
            || (!matches!(info.kind, Kind::Absent | Kind::Dir) && !verdict.outputs.contains_key(*path))
    };
    let unexplained = base.outputs.keys().filter(is_unexplained).map(|path| &**path);
    unnoticed.chain(skipped).chain(beside_compiler).chain(unexplained).next().map(ToOwned::to_owned)
}
