//! What the test files and their runner wrote, and whether that ties them together.

use alloc::{borrow::ToOwned, collections::BTreeMap, vec::Vec};

use rage_model::{Found, Kind, Observation, PortablePath, PortablePathBuf, Probe, TestPart, Uses};
use rage_plugin::Cache;

use crate::{Marks, Shares, SkippedFiles, Survey, Tangle, Tests, ruling::Ruling};

/// How many of the paths that one file left behind are remembered.
const LEFT_LIMIT: usize = 100;

/// Whether a path is in a known tool's cache, or the config says that it does not count.
fn is_tools_own(survey: &Survey, path: &PortablePath) -> bool {
    let info = survey.at(path);
    info.is(Marks::IGNORED) || info.cache.is_some_and(|cache| !matches!(cache, Cache::Shared))
}

/// Whether a part that used a path in these ways may have needed what another part put there.
///
/// Files may share a folder that each of them makes, and a log that each of them appends to.
fn relies_on(uses: Uses, is_folder: bool) -> bool {
    match is_folder {
        true => uses.contains(Uses::LIST) || !uses.intersects(Uses::PROBE | Uses::WRITE),
        false => uses.intersects(Uses::READ | Uses::EXEC) || !uses.contains(Uses::WRITE),
    }
}

fn file_of(part: TestPart) -> Option<u32> {
    if let TestPart::File(file) = part { Some(file) } else { None }
}

/// Whether a path that these files wrote is of use to anybody else.
fn is_handed_over(survey: &Survey, tests: &Tests, path: &PortablePath, writers: &[u32], loaders: &[u32]) -> bool {
    let is_other = |file: u32| writers != [file];
    let uses = tests.uses_of(path);
    let info = survey.at(path);
    let is_folder = info.kind == Kind::Dir || uses.iter().any(|(_, uses)| uses.intersects(Uses::PASS | Uses::MAKE));
    let is_used = uses.iter().any(|(part, uses)| match part {
        TestPart::File(file) => is_other(*file) && relies_on(*uses, is_folder),
        // A teardown that removes what the tests left may have checked it first.
        TestPart::Runner | TestPart::OtherStep => {
            uses.contains(Uses::READ)
                || (uses.contains(Uses::WRITE) && info.kind == Kind::Absent)
                || (!path.is_inside() && !is_folder && !uses.contains(Uses::WRITE))
        }
        TestPart::Search | TestPart::Loader => false,
    });
    let is_new = info.kind != Kind::Absent && info.access.as_ref().is_some_and(|it| it.found == Found::Absent);
    let is_listed = || {
        let uses = tests.uses.get(path.parent().unwrap_or_default()).into_iter().flatten();
        uses.filter(|(_, uses)| uses.contains(Uses::LIST)).filter_map(|(part, _)| file_of(*part)).any(is_other)
    };
    // What a file leaves in the workspace is an output, and has that file run every time.
    let is_counted = || {
        let mut uses = tests.uses.get(path.parent().unwrap_or_default()).into_iter().flatten();
        uses.any(|(part, uses)| matches!(part, TestPart::Runner | TestPart::OtherStep) && uses.contains(Uses::LIST))
    };
    is_used
        || (is_new && !path.is_inside() && is_counted())
        || loaders.iter().copied().any(is_other)
        || (is_new && path.is_inside() && is_listed())
}

/// Fills in all of `shares` that rests on writes.
pub fn find(ruling: &Ruling, tests: &Tests, loaders: &BTreeMap<&PortablePath, Vec<u32>>, shares: &mut Shares) {
    let (survey, verdict) = (ruling.run.survey, &ruling.verdict);
    for (path, uses) in tests.uses.iter().filter(|(path, _)| !is_tools_own(survey, path)) {
        let writers = || uses.iter().filter(|(_, uses)| uses.contains(Uses::WRITE)).map(|(part, _)| *part);
        if writers().next().is_none() {
            continue;
        }
        let mut files: Vec<u32> = writers().filter_map(file_of).collect();
        files.sort_unstable();
        files.dedup();
        let info = survey.at(path);
        let is_result = verdict.outputs.contains_key(path) || verdict.clears.contains(path);
        if is_result {
            shares.unfit.extend(&files);
        } else if info.kind == Kind::File {
            for file in &files {
                let left = shares.left.entry(*file).or_default();
                left.extend((left.len() < LEFT_LIMIT).then(|| path.clone()));
            }
        }
        let loaders = loaders.get(&**path).map_or(&[][..], |files| files);
        let is_runners = writers().any(|part| file_of(part).is_none() && part != TestPart::OtherStep);
        let is_late = is_runners && matches!(info.kind, Kind::File | Kind::Link) && info.ctime >= tests.began;
        let is_read_back = || uses.iter().any(|(part, uses)| *part == TestPart::Runner && uses.contains(Uses::READ));
        let tangle = if is_late && is_result {
            Some(Tangle::Report(path.clone()))
        } else {
            let is_between_threads = is_late && tests.has_threads && is_read_back();
            let is_between_files = !files.is_empty() && is_handed_over(survey, tests, path, &files, loaders);
            (is_between_threads || is_between_files).then(|| Tangle::Handover(path.clone()))
        };
        shares.tangle = shares.tangle.take().or(tangle);
    }
    shares
        .unfit
        .extend(loaders.iter().filter(|(module, _)| is_unaccounted(ruling, module)).flat_map(|(_, files)| files));
    shares.spoiler = tests.skipped.iter().find_map(|skipped| spoiler(ruling, tests, skipped)).map(ToOwned::to_owned);
}

/// Whether a runner loaded a module of the workspace that the trace does not show it reading.
fn is_unaccounted(ruling: &Ruling, module: &PortablePath) -> bool {
    let asks = |probe| ruling.verdict.probes.contains_key(&Observation::new(probe, module.to_bstring()));
    module.is_inside()
        && module.installed_package().is_none()
        && !is_tools_own(ruling.run.survey, module)
        && !ruling.verdict.outputs.contains_key(module)
        && ![Probe::Content, Probe::Manifest].into_iter().any(asks)
}

/// A path that the skipped files use and that the runner or another step has now changed, or one that those files would
/// have left and that a file which ran has looked for.
///
/// What a test file changes is no reason. The files run in no fixed order, so the skipped ones might have come first.
fn spoiler<'a>(ruling: &'a Ruling, tests: &Tests, skipped: &'a SkippedFiles) -> Option<&'a PortablePath> {
    let (survey, verdict) = (ruling.run.survey, &ruling.verdict);
    let asks =
        |probe, path: &PortablePath| skipped.base.reads.contains_key(&Observation::new(probe, path.to_bstring()));
    let is_used = |path: &PortablePath| {
        let is_new = survey.at(path).access.as_ref().is_none_or(|it| it.found.kind() != survey.at(path).kind);
        asks(Probe::Content, path)
            || (is_new && (asks(Probe::Kind, path) || path.parent().is_some_and(|it| asks(Probe::Listing, it))))
            || path.installed_package().is_some_and(|package| asks(Probe::Package, package))
    };
    let is_by_file = |path: &PortablePath| {
        let uses = tests.uses_of(path);
        let mut writers = uses.iter().filter(|(_, uses)| uses.contains(Uses::WRITE)).peekable();
        writers.peek().is_some() && writers.all(|(part, _)| file_of(*part).is_some())
    };
    let changed = verdict.outputs.keys().chain(&verdict.clears).filter(|path| !skipped.writes.contains(*path));
    let is_sought = |left: &&PortablePathBuf| {
        let is_missed = |path: &&PortablePath| survey.at(path).access.is_some() && survey.at(path).kind == Kind::Absent;
        let mut uses = left.parents().filter(is_missed).chain([&***left]).flat_map(|path| tests.uses_of(path));
        uses.any(|(part, uses)| file_of(part).is_some() && relies_on(uses, false))
    };
    let overwritten = changed.map(|path| &**path).find(|path| is_used(path) && !is_by_file(path));
    overwritten.or_else(|| skipped.left.iter().find(is_sought).map(|path| &**path))
}
