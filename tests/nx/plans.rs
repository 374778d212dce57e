//! rage's plan against the real Nx's, over random projects, targets and requests.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Value, json};

use super::with_nx;
use crate::support::{
    Repo, number_from,
    plan::{Plan, plan_of},
};

const TARGETS: [&str; 5] = ["gen:a", "gen:b", "build", "test", "ship"];
const PROJECTS: usize = 6;

/// The even projects are the package manager's packages too, and the odd ones have only a `project.json`.
fn dir(project: usize) -> String {
    format!("{}/p{project}", if project.is_multiple_of(2) { "packages" } else { "libs/deep" })
}

/// A target depends only on earlier ones, or on itself in earlier projects, so there is no cycle.
fn depends_on(random: &mut Rng, target: usize, project: usize) -> Value {
    let entry = |random: &mut Rng| {
        let same_or_earlier = TARGETS[random.usize(..=target)];
        let earlier = TARGETS[..target].get(random.usize(..target.max(1)));
        let patterns =
            [json!("tag:even"), json!(["p*", "!p1"]), json!(["libs/deep/*"]), json!(["!tag:ev*"]), json!("*")];
        Some(match random.u8(..9) {
            0..3 => json!(format!("^{same_or_earlier}")),
            3 => json!({ "target": same_or_earlier, "dependencies": true }),
            4 => json!(earlier?),
            5 => json!((target > 1).then_some(["gen:*", "^gen:*"][random.usize(..2)])?),
            6 => json!(format!("p{}:{same_or_earlier}", random.choice(0..project)?)),
            7 => json!({ "target": earlier?, "projects": random.choice(patterns) }),
            _ => json!({ "target": earlier? }),
        })
    };
    (0..random.usize(..4)).filter_map(|_| entry(random)).collect()
}

fn fill(random: &mut Rng, repo: &Repo) {
    let defaults = (0..TARGETS.len()).map(|it| (TARGETS[it], json!({ "dependsOn": depends_on(random, it, 0) })));
    repo.write("nx.json", json!({ "targetDefaults": defaults.collect::<Value>() }).to_string());
    for project in 0..PROJECTS {
        let is_package = project.is_multiple_of(2);
        let (mut targets, mut scripts) = (json!({}), json!({}));
        for (index, name) in TARGETS.into_iter().enumerate() {
            match random.u8(..7) {
                0 | 1 => continue,
                2 if is_package => (scripts[name], targets[name]) = ("true".into(), json!({})),
                3 => targets[name] = json!({ "executor": "nx:noop" }),
                4 => targets[name] = json!({ "command": "echo {args.name}" }),
                _ => targets[name] = json!({ "command": "true" }),
            }
            if random.bool() {
                targets[name]["dependsOn"] = depends_on(random, index, project);
            }
        }
        let needs: Vec<usize> = (0..project).filter(|_| random.u8(..3) == 0).collect();
        let (listed, implicit): (Vec<usize>, _) = needs.into_iter().partition(|it| is_package && it.is_multiple_of(2));
        let implicit: Vec<String> = implicit.iter().map(|it| format!("p{it}")).collect();
        let (name, tags) = (format!("p{project}"), Vec::from_iter(is_package.then_some("even")));
        let settings = json!({ "name": name, "tags": tags, "implicitDependencies": implicit, "targets": targets });
        repo.write(format!("{}/project.json", dir(project)), settings.to_string());
        if is_package {
            let listed: Value = listed.iter().map(|it| (format!("p{it}"), "*")).collect();
            let manifest = json!({ "name": name, "version": "1.0.0", "scripts": scripts, "dependencies": listed });
            repo.write(format!("{}/package.json", dir(project)), manifest.to_string());
        }
    }
    repo.commit().sh("git branch -M main; git switch -qc topic");
    repo.write(format!("{}/edited", dir(random.usize(..PROJECTS))), "");
}

/// The same request in Nx's words and in rage's, with one of the names that some project has.
fn request(random: &mut Rng, ids: &[(String, String)]) -> (String, String) {
    let (project, target) = random.choice(ids).unwrap();
    let names = Vec::from_iter(BTreeSet::from([target.as_str(), &random.choice(ids).unwrap().1])).join(" ");
    match random.u8(..6) {
        0 => (format!("run-many -t {names}"), names),
        1 => (format!("run-many -t {target} -p {project}"), format!("{project}#{target}")),
        2 => (format!("run-many -t {names} -p {project},p0"), format!("{names} -F {project} -F p0")),
        3 => (format!("run-many -t {names} --exclude {project}"), format!("{names} -F !{project}")),
        _ => (format!("affected -t {names} --base main"), format!("{names} --since main")),
    }
}

fn nxs_plan(repo: &Repo, words: &str) -> Plan {
    repo.sh(&format!("node_modules/.bin/nx {words} --graph=../plan.json"));
    let answer: Value = serde_json::from_str(&repo.read("../plan.json").unwrap()).unwrap();
    // Some versions of Nx give each edge as an object.
    let id = |edge: &Value| edge.as_str().or(edge["id"].as_str()).unwrap().replacen(':', "#", 1);
    let edges = answer["tasks"]["dependencies"].as_object().into_iter().flatten();
    let direct: BTreeMap<String, Vec<String>> = edges
        .map(|(task, needs)| (task.replacen(':', "#", 1), needs.as_array().unwrap().iter().map(id).collect()))
        .collect();
    let is_real = |id: &str| {
        let (project, target) = id.split_once('#').unwrap();
        answer["graph"]["nodes"][project]["data"]["targets"][target]["executor"] != "nx:noop"
    };
    plan_of(&direct, is_real)
}

/// Each project with each of its targets.
fn targets_in(repo: &Repo) -> Vec<(String, String)> {
    let of_project = |project| {
        let settings: Value =
            serde_json::from_str(&repo.read(&format!("{}/project.json", dir(project))).unwrap()).unwrap();
        let names = settings["targets"].as_object().unwrap().keys();
        names.map(|name| (format!("p{project}"), name.clone())).collect::<Vec<_>>()
    };
    (0..PROJECTS).flat_map(of_project).collect()
}

#[test]
#[ignore = "slow: it starts Nx many times"]
fn plans_equal_nxs() {
    let (first, count) = (number_from("RAGE_TEST_SEED", 0), number_from("RAGE_TEST_WORKSPACES", 3));
    let (mut with_tasks, mut differences) = (0, Vec::new());
    for seed in first..first + count {
        let Some(repo) = with_nx() else { return };
        let mut random = Rng::with_seed(seed);
        fill(&mut random, &repo);
        let ids = targets_in(&repo);
        for (theirs, ours) in (0..4).map(|_| request(&mut random, &ids)) {
            let (expected, mut plan) = (nxs_plan(&repo, &theirs), repo.plan(&ours));
            if ours.contains("--since") {
                // Nx follows only the projects' edges from a change, and rage also those between single tasks.
                let affected = repo.rage("ls --since main").succeeds().stdout;
                let is_affected = |id: &String| affected.contains(id.split_once('#').unwrap().0);
                let reached = plan.iter().filter(|(id, upstream)| upstream.iter().chain([*id]).any(is_affected));
                let reached: BTreeSet<String> =
                    reached.flat_map(|(id, upstream)| upstream.iter().chain([id])).cloned().collect();
                plan.retain(|id, _| expected.contains_key(id) || !reached.contains(id));
            }
            with_tasks += u64::from(!expected.is_empty());
            differences.extend((plan != expected).then(|| format!("seed {seed}: {theirs}\n{plan:?}\n{expected:?}")));
        }
        if count == 1 {
            println!("{}", repo.sh("tail nx.json packages/*/*.json libs/*/*/*.json; git status --short"));
        }
    }
    println!("Nx answered {} requests, {with_tasks} of them with tasks", count * 4);
    assert!(differences.is_empty(), "rage's plan, and then Nx's:\n{}", differences.join("\n"));
    assert!(with_tasks > count * 2, "Nx gave only {with_tasks} plans");
}
