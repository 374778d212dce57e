//! What must hold after each run of rage.

use std::path::Path;

use rage_cache::{Blob, Store};

use super::{
    scripts::PACKAGES,
    snapshot::{Node, Snapshot},
    world::{Outcome, World},
};
use crate::support::{RAGE, Ran};

/// For each task, what each of its real runs left, and what a clean run would have made then.
#[derive(Default)]
pub struct RealRuns([Vec<(Snapshot, Snapshot)>; 3]);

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
    let after = world.packages();
    for (index, (before, now)) in before.iter().zip(&after).enumerate() {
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
        let sources = world.sources(index, before);
        let clean = world.run_plainly(index, &sources, &after, &world.repo.root);
        let plain = std::cell::LazyCell::new(|| world.run_plainly(index, before, &after, &world.repo.root));
        let made = clean.0.without(|path| clean.0.nodes.get(path) == sources.nodes.get(path));
        // A result that used a leftover holds whenever its inputs and outputs are as its run left them.
        let still_holds = real_runs.0[index].iter().any(|(left, made_then)| {
            let is_as_left = made.nodes.keys().all(|path| now.nodes.get(path) == left.nodes.get(path));
            // A file that has been committed since is a source now, and so no longer among those made.
            let makes_the_same = includes(made_then, &made) && includes(&clean.0, made_then);
            is_hit && is_as_left && now.nodes == before.nodes && makes_the_same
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
            real_runs.0[index].push((now.clone(), made));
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
    let after: Vec<Snapshot> = (0..PACKAGES.len()).map(|index| Snapshot::of(&folder(index))).collect();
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
