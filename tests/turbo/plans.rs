//! rage's plan against the real turbo's. The differences that are allowed here are those in `docs/switching.md`.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::world::{World, command_line};
use crate::support::{
    Ran, number_from,
    plan::{Plan, dependencies, plan_of},
};

const REQUESTS_PER_WORKSPACE: usize = 6;

/// `None` if turbo refuses the request.
fn turbos_plan(world: &World, line: &str) -> Option<Plan> {
    let ran = Ran::of(world.repo.command("sh", ".").args(["-c", &format!("turbo run {line} --dry=json")]));
    let tasks = (ran.code == Some(0)).then(|| ran.json()["tasks"].clone())?;
    let has_script =
        |id: &str| tasks.as_array().unwrap().iter().any(|it| it["taskId"] == id && it["command"] == "true");
    Some(plan_of(&dependencies(&tasks, "taskId", "dependencies"), has_script))
}

/// The tasks that rage may run and turbo does not.
fn allowed_extras(world: &World, line: &str, ours: &Plan) -> BTreeSet<String> {
    let listed = || world.repo.rage("ls --affected").succeeds().stdout;
    let affected = if line.contains("--affected") { listed() } else { String::new() };
    let is_in_affected_package = |id: &String| match id.split_once('#').unwrap().0 {
        "//" => line.contains("--affected") && (world.has_changed_root || affected.contains("p0")),
        package => affected.contains(package),
    };
    let is_allowed = |(id, upstream): &(&String, &BTreeSet<String>)| {
        let is_cached = !upstream.iter().chain([*id]).any(|it| it.ends_with("#deploy"));
        let is_at_root = || upstream.iter().chain([*id]).any(|it| it.starts_with("//#"));
        let goes_by_git = line.contains("--affected") || line.contains('[');
        let is_guess = goes_by_git && is_cached && !world.has_results && (world.has_changed_root || is_at_root());
        // turbo follows only the packages' edges from a change, and rage also those between single tasks.
        is_guess || upstream.iter().chain([*id]).any(is_in_affected_package)
    };
    let allowed = ours.iter().filter(is_allowed).flat_map(|(id, upstream)| upstream.iter().chain([id]));
    let mut allowed: BTreeSet<String> = allowed.cloned().collect();
    if !allowed.is_empty() && world.repo.sh("cat */*/turbo.json || true").contains("with") {
        let companions = ours.iter().filter(|(id, _)| id.ends_with("#gen"));
        allowed.extend(companions.flat_map(|(id, upstream)| upstream.iter().chain([id])).cloned());
    }
    allowed
}

/// How rage's plan differs from turbo's, beyond what is allowed.
fn difference(world: &World, line: &str, theirs: &Plan) -> Option<String> {
    let mut ours = world.repo.plan(line);
    if ours.keys().any(|id| !theirs.contains_key(id)) {
        let extras = &allowed_extras(world, line, &ours) - &theirs.keys().cloned().collect();
        ours.retain(|id, _| !extras.contains(id));
        // With `--only`, an edge is kept wherever both of its tasks run.
        ours.values_mut().filter(|_| line.contains("--only")).for_each(|upstream| *upstream = &*upstream - &extras);
    }
    let only_in =
        |a: &Plan, b: &Plan| -> Plan { a.clone().into_iter().filter(|(id, it)| b.get(id) != Some(it)).collect() };
    (ours != *theirs).then(|| format!("rage has {:?}, and turbo {:?}", only_in(&ours, theirs), only_in(theirs, &ours)))
}

#[test]
fn plans_equal_turbos() {
    let (first, count) = (number_from("RAGE_TEST_SEED", 0), number_from("RAGE_TEST_WORKSPACES", 20));
    let (mut answered, mut with_tasks, mut differences) = (0, 0, Vec::new());
    for seed in first..first + count {
        let mut random = Rng::with_seed(seed);
        let world = World::new(&mut random);
        for line in (0..REQUESTS_PER_WORKSPACE).map(|_| command_line(&mut random, &world)) {
            let Some(theirs) = turbos_plan(&world, &line) else { continue };
            answered += 1;
            with_tasks += u64::from(!theirs.is_empty());
            differences.extend(difference(&world, &line, &theirs).map(|it| format!("seed {seed}: {line}: {it}")));
        }
        if count == 1 {
            println!("{}", world.repo.sh("tail -n 99 */*/*.json *.json; git log --stat main..; git status --short"));
        }
    }
    println!("turbo answered {answered} requests, {with_tasks} of them with tasks");
    assert!(differences.is_empty(), "RAGE_TEST_WORKSPACES=1 shows a seed's files:\n{}", differences.join("\n"));
    assert!(with_tasks > count * 2, "turbo gave only {with_tasks} plans");
}
