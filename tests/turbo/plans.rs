//! rage's plan against the real turbo's, over random workspaces, configs and filters.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{Ran, Repo, number_from};

const TASKS: [&str; 4] = ["gen", "build", "test", "ship"];
const PACKAGES: usize = 6;

/// Each task that has a script, with those that it waits for, directly or not.
type Plan = BTreeMap<String, BTreeSet<String>>;

fn dir(package: usize) -> String {
    format!("{}/p{package}", if package < 4 { "packages" } else { "apps" })
}

/// A task depends only on earlier ones, or on itself in earlier packages, so there is no cycle.
fn definition(random: &mut Rng, task: usize, package: Option<usize>) -> Value {
    let mut needs = Vec::new();
    needs.extend(random.bool().then(|| format!("^{}", TASKS[random.usize(..=task)])));
    needs.extend((task > 0 && random.bool()).then(|| TASKS[random.usize(..task)].to_owned()));
    if let Some(package @ 1..) = package.filter(|_| random.u8(..3) == 0) {
        needs.push(format!("p{}#{}", random.usize(..package), TASKS[random.usize(..=task.min(2))]));
    }
    json!({ "dependsOn": needs })
}

fn workspace(random: &mut Rng) -> Repo {
    let mut repo = Repo::empty();
    let root = json!({ "name": "root", "packageManager": "npm@11.0.0", "workspaces": ["packages/*", "apps/*"], "scripts": { "test": "true" } });
    repo.with_tools().env("TURBO_TELEMETRY_DISABLED", "1").write("package.json", root.to_string());
    let mut tasks: Value = (0..3).map(|task| (TASKS[task], definition(random, task, None))).collect();
    tasks["p4#ship"] = definition(random, 3, Some(4));
    if random.bool() {
        tasks["//#test"] = json!({});
    }
    for package in 0..PACKAGES {
        let scripts: Value = TASKS.into_iter().filter(|_| random.u8(..4) > 0).map(|name| (name, "true")).collect();
        let needs: Value =
            (0..package).filter(|_| random.u8(..3) == 0).map(|other| (format!("p{other}"), "*")).collect();
        let kind = if random.bool() { "dependencies" } else { "devDependencies" };
        repo.write(
            format!("{}/package.json", dir(package)),
            json!({ "name": format!("p{package}"), "scripts": scripts, kind: needs }).to_string(),
        );
        let task = random.usize(..TASKS.len());
        let own = match random.u8(..8) {
            0 => {
                tasks[format!("p{package}#{}", TASKS[task])] = definition(random, task, Some(package));
                continue;
            }
            1 => definition(random, task, Some(package)),
            2 if task == 2 => json!({ "extends": false }),
            3 if task > 0 => json!({ "dependsOn": ["$TURBO_EXTENDS$", "gen"] }),
            4 => json!({ "with": [format!("p{}#gen", (package + 1) % PACKAGES)] }),
            _ => continue,
        };
        repo.write(
            format!("{}/turbo.json", dir(package)),
            json!({ "extends": ["//"], "tasks": { TASKS[task]: own } }).to_string(),
        );
    }
    repo.write("turbo.json", json!({ "agentGuidance": false, "tasks": tasks }).to_string())
        .write(".gitignore", ".turbo");
    repo.write("package-lock.json", r#"{"lockfileVersion":3,"packages":{}}"#)
        .commit()
        .sh("git branch -M main; git switch -qc topic");
    repo.write(format!("{}/edited", dir(random.usize(..PACKAGES))), "").commit();
    repo
}

fn command_line(random: &mut Rng) -> String {
    let mut words: BTreeSet<String> = (0..2).map(|_| TASKS[random.usize(..TASKS.len())].to_owned()).collect();
    for _ in 0..random.usize(..3) {
        let name = format!("p{}", random.usize(..PACKAGES));
        let forms = [
            "N",
            "N...",
            "...N",
            "N^...",
            "...^N",
            "!N",
            "./apps/*",
            "{./packages/*}[HEAD^1]",
            "[HEAD^1]",
            "...[HEAD^1]",
            "[main]...",
            "N...[HEAD^1]",
        ];
        words.insert(format!("'--filter={}'", forms[random.usize(..forms.len())].replace('N', &name)));
    }
    words.extend(["--only", "--affected", "--parallel"].get(random.usize(..8)).map(|flag| (*flag).to_owned()));
    words.into_iter().rev().collect::<Vec<_>>().join(" ")
}

fn plan(tasks: &Value, id: &str, needs: &str) -> Plan {
    let tasks: BTreeMap<&str, &Value> =
        tasks.as_array().unwrap().iter().map(|it| (it[id].as_str().unwrap(), it)).collect();
    let is_real = |name: &&str| tasks[name].get("command").is_none_or(|script| script == "true");
    let upstream = |name: &str| {
        let (mut pending, mut found) = (vec![name], BTreeSet::new());
        while let Some(next) = pending.pop() {
            pending.extend(
                tasks[next][needs].as_array().unwrap().iter().filter_map(Value::as_str).filter(|it| found.insert(*it)),
            );
        }
        found.into_iter().filter(is_real).map(str::to_owned).collect()
    };
    tasks.keys().copied().filter(is_real).map(|name| (name.to_owned(), upstream(name))).collect()
}

#[test]
fn plans_equal_turbos() {
    let (first, mut compared) = (number_from("RAGE_TEST_SEED", 0), 0);
    for seed in first..first + number_from("RAGE_TEST_WORKSPACES", 25) {
        let mut random = Rng::with_seed(seed);
        let repo = workspace(&mut random);
        for line in (0..6).map(|_| command_line(&mut random)) {
            let theirs = Ran::of(repo.command("sh", ".").args(["-c", &format!("turbo run {line} --dry=json")]));
            if theirs.code == Some(0) {
                let ours = repo.rage(&format!("run {line} --dry=json")).succeeds().json();
                let theirs = plan(&theirs.json()["tasks"], "taskId", "dependencies");
                let mut ours = plan(&ours["tasks"], "id", "dependsOn");
                // turbo follows only the packages' edges to what is affected, and rage also those between single tasks.
                if line.contains("--affected")
                    && repo.sh(r#"cat turbo.json */*/turbo.json | grep -c '[[,]"p.#[a-z]*"[],]' || true"#) != "0"
                {
                    ours.retain(|id, _| theirs.contains_key(id));
                }
                // rage also takes a root task as affected by a package that it depends on.
                ours.retain(|id, _| !(line.contains("--affected") && id.starts_with("//#")) || theirs.contains_key(id));
                assert_eq!(
                    ours,
                    theirs,
                    "seed {seed}: {line}\n{}",
                    repo.sh("tail */*/*.json turbo.json; git diff --stat main")
                );
                compared += usize::from(!theirs.is_empty());
            }
        }
    }
    assert!(compared > 50, "turbo gave only {compared} plans");
}
