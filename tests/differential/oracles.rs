//! What must hold after each run of rage.

use std::path::Path;

use rage_cache::{Blob, Store};

use super::{
    scripts::PACKAGES,
    snapshot::{Node, Snapshot},
    world::{Outcome, World, without_cache},
};
use crate::support::{RAGE, Ran};

/// What one real run left, and what a clean run would have made then.
struct RealRun {
    left: Snapshot,
    made: Snapshot,
    /// Whether nothing but rage has changed the task's products since.
    is_undisturbed: bool,
}

/// For each task, its real runs, and its products as rage last left them.
#[derive(Default)]
pub struct RealRuns([(Vec<RealRun>, Option<Snapshot>); 3]);

/// What a fresh checkout would lack of a package.
fn products(package: &Snapshot, sources: &Snapshot) -> Snapshot {
    package.without(|path| sources.nodes.contains_key(path))
}

fn includes(whole: &Snapshot, part: &Snapshot) -> bool {
    part.nodes.iter().all(|(path, node)| whole.nodes.get(path) == Some(node))
}

fn report(what: &str, index: usize, versions: &[(&str, &Snapshot)], ran: &Ran) -> String {
    let mut text = format!("{what}, in {}:\n", PACKAGES[index]);
    for (name, snapshot) in versions {
        let nodes = snapshot
            .nodes
            .iter()
            .filter(|(path, node)| versions.iter().any(|(_, it)| it.nodes.get(*path) != Some(node)));
        text += &format!("  {name}: {:?}\n", nodes.collect::<Vec<_>>());
    }
    text + &ran.all()
}

fn has_status(ran: &Ran, index: usize, words: &[&str]) -> bool {
    ran.tasks(words).contains(&format!("{}#build", PACKAGES[index]).as_str())
}

/// Whether `after` has all that a clean run makes, and besides that only what was there `before`.
fn is_clean(after: &Snapshot, (clean, _): &Outcome, sources: &Snapshot, before: &Snapshot) -> bool {
    let is_left_over = |path: &Path, node| before.nodes.get(path) == Some(node) && !sources.nodes.contains_key(path);
    includes(after, clean)
        && after.nodes.iter().all(|(path, node)| clean.nodes.contains_key(path) || is_left_over(path, node))
}

/// Runs rage once and checks each task. Says whether all were hits.
pub fn check_run(world: &World, real_runs: &mut RealRuns) -> Result<bool, String> {
    let before = world.packages();
    let ran = world.repo.rage("run build --continue");
    let after = world.packages().each_ref().map(without_cache);
    for (index, (start, now)) in before.iter().zip(&after).enumerate() {
        let (before, sources) = (&without_cache(start), world.sources(index, start));
        let (earlier_runs, last_left) = &mut real_runs.0[index];
        let was_left = last_left.replace(products(now, &sources));
        if was_left.is_none_or(|left| left.nodes != products(before, &sources).nodes) {
            earlier_runs.iter_mut().for_each(|run| run.is_undisturbed = false);
        }
        let is_hit = has_status(&ran, index, &["hit"]);
        let succeeded = is_hit || has_status(&ran, index, &["done", "not cached"]);
        if !succeeded && !has_status(&ran, index, &["failed"]) {
            if now.nodes != before.nodes {
                return Err(report(
                    "a task that was skipped changed files",
                    index,
                    &[("before", before), ("after", now)],
                    &ran,
                ));
            }
            continue;
        }
        let clean = world.run_plainly(index, &sources, &after, &world.repo.root);
        let plain = std::cell::LazyCell::new(|| world.run_plainly(index, start, &after, &world.repo.root));
        let made = clean.0.without(|path| clean.0.nodes.get(path) == sources.nodes.get(path));
        // A warm result holds for the same inputs while its state is as it left that, or as rage's runs have since.
        let still_holds = earlier_runs.iter().any(|RealRun { left, made: made_then, is_undisturbed }| {
            let is_as_left = made.nodes.keys().all(|path| now.nodes.get(path) == left.nodes.get(path));
            let mut paths = now.nodes.keys().chain(before.nodes.keys());
            let is_undo = *is_undisturbed
                && paths.all(|path| [before, left].iter().any(|it| it.nodes.get(path) == now.nodes.get(path)));
            // A file that has been committed since is a source now, and so no longer among those made.
            let makes_the_same = includes(made_then, &made) && includes(&clean.0, made_then);
            is_hit && is_as_left && (now.nodes == before.nodes || is_undo) && makes_the_same
        });
        let is_right = (succeeded == clean.1 && is_clean(now, &clean, &sources, before))
            || (succeeded == plain.1 && now.nodes == plain.0.nodes)
            || still_holds;
        let fail = |what: &str| {
            report(what, index, &[("before", before), ("after", now), ("plain", &plain.0), ("clean", &clean.0)], &ran)
        };
        if !is_right {
            return Err(fail("the trees differ: the files are those of neither a plain run nor a clean one"));
        }
        for (path, node) in before.nodes.iter().filter(|(path, node)| now.nodes.get(*path) != Some(node)) {
            let Node::File { text, .. } = node else { continue };
            let is_users =
                text.contains("by hand") && path.ends_with("notes") || (world.has_git && path.ends_with("baseline"));
            let is_stored = || Store::new(&world.repo.base.join("cache")).holds(&Blob::of(text.as_bytes()));
            let is_still_there = matches!(now.nodes.get(path), Some(Node::File { text: new, .. }) if new == text);
            if !is_still_there && (is_users || !is_stored()) && plain.0.nodes.get(path) == Some(node) {
                return Err(fail(&format!("{} was lost", path.display())));
            }
        }
        if !is_hit {
            earlier_runs.push(RealRun { left: now.clone(), made, is_undisturbed: true });
        }
    }
    Ok(ran.tasks(&["hit"]).len() == PACKAGES.len())
}

/// A new checkout of the same sources, which shares only the cache, must get what a clean run makes.
pub fn check_fresh_checkout(world: &World) -> Result<(), String> {
    let repo = &world.repo;
    let clone = repo.base.join("clone");
    repo.sh("rm -rf ../clone ../other-cache; mkdir ../clone; for f in * .git*; do [ $f = packages ] || [ ! -e $f -a ! -L $f ] || cp -a $f ../clone; done");
    let folder = |index: usize| clone.join("packages").join(PACKAGES[index]);
    let packages = world.packages();
    let sources: Vec<Snapshot> = packages.iter().enumerate().map(|(index, it)| world.sources(index, it)).collect();
    for (index, package) in sources.iter().enumerate() {
        package.write_to(&folder(index));
    }
    let mut command = repo.command(RAGE, "../clone");
    if repo.variables.contains_key("RAGE_CACHE_REMOTE") {
        command.env("RAGE_CACHE_DIR", repo.base.join("other-cache"));
    }
    let ran = Ran::of(command.args(["run", "build", "--continue"]));
    let after: Vec<Snapshot> = (0..PACKAGES.len()).map(|index| without_cache(&Snapshot::of(&folder(index)))).collect();
    for (index, now) in
        after.iter().enumerate().filter(|(index, _)| has_status(&ran, *index, &["hit", "done", "not cached", "failed"]))
    {
        let (clean, succeeded) = world.run_plainly(index, &sources[index], &after, &clone);
        if now.nodes != clean.nodes || succeeded == has_status(&ran, index, &["failed"]) {
            return Err(report(
                "the trees differ in a fresh checkout",
                index,
                &[("after", now), ("clean", &clean)],
                &ran,
            ));
        }
    }
    Ok(())
}
