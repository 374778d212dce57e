//! Random workspaces, changes and command lines, drawn from the forms in turbo's manual.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::Repo;

/// `deploy` is never cached.
const TASKS: [&str; 4] = ["gen", "build", "test", "deploy"];
const PACKAGES: usize = 6;
/// Installed packages. Each but the first depends on the one before it.
const INSTALLED: usize = 3;
const MANAGERS: [&str; 3] = ["npm@11.0.0", "pnpm@10.0.0", "yarn@1.22.22"];

#[rustfmt::skip]
const FILTERS: [&str; 25] = [
    "*",
    "./**",
    "./packages/N/**",
    "N", "N...", "...N", "N^...", "...^N", "...N...", "!N", "!N...", "p*", "//", "./apps/*", "!./apps/*",
    "{./packages/*}[HEAD^1]", "p*{./apps/*}[main]", "[HEAD^1]", "...[HEAD^1]", "...^[main]", "[main]...", "![main]",
    "N...[HEAD^1]", "[main...HEAD]", "...[main...topic]",
];

/// A workspace on a branch that has changed something.
pub struct World {
    pub repo: Repo,
    /// The tasks that `turbo.json` gives the root.
    root_tasks: Vec<&'static str>,
    /// Whether the branch has changed a file of the root, the lockfile among them.
    pub has_changed_root: bool,
    /// Whether rage has run the cached tasks.
    pub has_results: bool,
}

fn dir(package: usize) -> String {
    format!("{}/p{package}", if package < 4 { "packages" } else { "apps" })
}

/// A task depends only on earlier ones, on itself in earlier packages, or on the root's `gen`, so there is no cycle.
fn definition(random: &mut Rng, task: usize, package: Option<usize>) -> Value {
    let mut needs = Vec::new();
    needs.extend(random.bool().then(|| format!("^{}", TASKS[random.usize(..=task)])));
    needs.extend((task > 0 && random.bool()).then(|| TASKS[random.usize(..task)].to_owned()));
    needs.extend((random.u8(..10) == 0).then(|| "//#gen".to_owned()));
    if let Some(package @ 1..) = package.filter(|_| random.u8(..3) == 0) {
        needs.push(format!("p{}#{}", random.usize(..package), TASKS[random.usize(..=task.min(2))]));
    }
    json!({ "dependsOn": needs, "cache": TASKS[task] != "deploy" })
}

/// Writes a package's own `turbo.json`, or adds a key for it to the root's tasks, or neither.
fn configure(random: &mut Rng, repo: &Repo, package: usize, root_tasks: &mut Value) {
    let task = random.usize(..TASKS.len());
    let own = match random.u8(..8) {
        0 | 1 => return root_tasks[format!("p{package}#{}", TASKS[task])] = definition(random, task, Some(package)),
        2 => definition(random, task, Some(package)),
        3 if task == 2 => json!({ "extends": false }),
        4 if task > 0 => json!({ "dependsOn": ["$TURBO_EXTENDS$", "gen"], "cache": TASKS[task] != "deploy" }),
        5 if task < 3 => json!({ "with": [format!("p{}#gen", (package + 1) % PACKAGES)] }),
        _ => return,
    };
    let file = json!({ "extends": ["//"], "tasks": { TASKS[task]: own } });
    repo.write(format!("{}/turbo.json", dir(package)), file.to_string());
}

/// `importers` has each folder with the installed package that it uses. The `newer` one is at version 1.0.1.
fn write_lockfile(repo: &Repo, manager: &str, importers: &[(String, Option<usize>)], newer: Option<usize>) {
    let version = |index: usize| if newer == Some(index) { "1.0.1" } else { "1.0.0" };
    let ranges = |uses: Option<usize>| -> Value { uses.into_iter().map(|it| (format!("x{it}"), "^1.0.0")).collect() };
    let mut text = String::new();
    if manager.starts_with("npm") {
        let mut packages = json!({});
        for (dir, uses) in importers {
            packages[dir] = json!({ "dependencies": ranges(*uses) });
        }
        for index in 0..INSTALLED {
            let entry = json!({ "version": version(index), "dependencies": ranges(index.checked_sub(1)) });
            packages[format!("node_modules/x{index}")] = entry;
        }
        repo.write("package-lock.json", json!({ "lockfileVersion": 3, "packages": packages }).to_string());
    } else if manager.starts_with("pnpm") {
        text += "lockfileVersion: '9.0'\nimporters:\n";
        for (dir, uses) in importers {
            let pinned = |it| format!("{{x{it}: {{specifier: ^1.0.0, version: {}}}}}", version(it));
            let dir = if dir.is_empty() { "." } else { dir };
            text += &format!("  {dir}:\n    dependencies: {}\n", uses.map_or("{}".into(), pinned));
        }
        let mut snapshots = "snapshots:\n".to_owned();
        text += "packages:\n";
        for index in 0..INSTALLED {
            let needs = index.checked_sub(1).map(|it| format!("x{it}: {}", version(it))).unwrap_or_default();
            text += &format!("  x{index}@{}:\n    resolution: {{integrity: sha512-a}}\n", version(index));
            snapshots += &format!("  x{index}@{}:\n    dependencies: {{{needs}}}\n", version(index));
        }
        repo.write("pnpm-lock.yaml", text + &snapshots).write("pnpm-workspace.yaml", "packages: [packages/*, apps/*]");
    } else {
        for index in 0..INSTALLED {
            text += &format!("\nx{index}@^1.0.0:\n  version \"{}\"\n", version(index));
            text +=
                &index.checked_sub(1).map(|it| format!("  dependencies:\n    x{it} \"^1.0.0\"\n")).unwrap_or_default();
        }
        repo.write("yarn.lock", format!("# yarn lockfile v1\n{text}"));
    }
}

impl World {
    pub fn new(random: &mut Rng) -> Self {
        let mut repo = Repo::empty();
        repo.with_tools().env("TURBO_TELEMETRY_DISABLED", "1").env("TURBO_NO_UPDATE_NOTIFIER", "1");
        let manager = MANAGERS[random.usize(..MANAGERS.len())];
        let range = if manager.starts_with("pnpm") { "workspace:*" } else { "*" };
        let mut tasks: Value = (0..3).map(|task| (TASKS[task], definition(random, task, None))).collect();
        (tasks["p4#deploy"], tasks["//#gen"]) = (definition(random, 3, Some(4)), json!({}));
        if random.bool() {
            tasks["//#test"] = json!({ "dependsOn": Vec::from_iter(random.choice(["^build", "p1#build", "gen"])) });
        }
        let mut importers = Vec::new();
        for package in (0..PACKAGES).map(Some).chain([None]) {
            let odds = if package.is_some() { 3 } else { 16 };
            let needs = (0..package.unwrap_or(PACKAGES)).filter(|_| random.u8(..odds) == 0);
            let mut needs: Value = needs.map(|other| (format!("p{other}"), range)).collect();
            let uses = Some(random.usize(..INSTALLED * usize::from(odds - 1))).filter(|it| *it < INSTALLED);
            uses.inspect(|it| needs[format!("x{it}")] = "^1.0.0".into());
            let kind = if random.bool() { "dependencies" } else { "devDependencies" };
            let scripts: Value = TASKS.into_iter().filter(|_| random.u8(..4) > 0).map(|name| (name, "true")).collect();
            let mut manifest = json!({ "version": "1.0.0", "scripts": scripts, kind: needs });
            manifest["name"] = package.map_or("root".into(), |package| format!("p{package}")).into();
            match package {
                Some(package) => configure(random, &repo, package, &mut tasks),
                None => {
                    (manifest["packageManager"], manifest["workspaces"]) =
                        (manager.into(), json!(["packages/*", "apps/*"]));
                    // rage also runs a root script that `turbo.json` does not mention.
                    let scripts = manifest["scripts"].as_object_mut().unwrap();
                    scripts.retain(|name, _| tasks.get(format!("//#{name}")).is_some());
                }
            }
            let folder = package.map(dir).unwrap_or_default();
            repo.write(repo.path(&folder).join("package.json"), manifest.to_string());
            importers.push((folder, uses));
        }
        let global = ["global/**", "!global/*.md"];
        let config = json!({ "agentGuidance": false, "globalDependencies": global, "tasks": tasks });
        write_lockfile(repo.write("turbo.json", config.to_string()), manager, &importers, None);
        repo.write(".gitignore", ".turbo").commit().sh("git branch -M main; git switch -qc topic");

        let mut has_changed_root = false;
        for is_committed in [true, false].into_iter().take(random.usize(1..=2)) {
            let kind = random.u8(..16);
            has_changed_root |= kind < 8;
            match kind {
                0..3 => write_lockfile(&repo, manager, &importers, Some(random.usize(..INSTALLED))),
                3..6 => _ = repo.write(random.choice(["README.md", ".changeset/a.md", "global/a.md"]).unwrap(), ""),
                6 => _ = repo.write(random.choice(["global/a", ".gitattributes"]).unwrap(), ""),
                7 => _ = repo.sh(&format!("echo >> {}", random.choice(["package.json", "turbo.json"]).unwrap())),
                8..10 => _ = repo.sh(&format!("echo >> {}/package.json", dir(random.usize(..PACKAGES)))),
                _ => _ = repo.write(format!("{}/edited-{is_committed}", dir(random.usize(..PACKAGES))), ""),
            }
            if is_committed {
                repo.commit();
            }
        }
        if random.u8(..6) == 0 {
            repo.env("TURBO_SCM_BASE", "main").env("TURBO_SCM_HEAD", "topic");
        }
        let has_results = random.u8(..3) == 0;
        if has_results {
            let ids = (0..PACKAGES).flat_map(|it| TASKS[..3].iter().map(move |task| format!("p{it}#{task}")));
            repo.rage(&format!("run gen test {}", ids.collect::<Vec<_>>().join(" "))).succeeds();
        }
        let root_tasks = TASKS.into_iter().filter(|task| tasks.get(format!("//#{task}")).is_some()).collect();
        Self { repo, root_tasks, has_changed_root, has_results }
    }
}

pub fn command_line(random: &mut Rng, world: &World) -> String {
    let package = |random: &mut Rng| format!("p{}", random.usize(..PACKAGES));
    let mut words = BTreeSet::new();
    for _ in 0..random.usize(1..=2) {
        let task = TASKS[random.usize(..TASKS.len())];
        words.insert(match random.u8(..8) {
            0 | 1 => format!("{}#{task}", package(random)),
            2 => format!("//#{}", random.choice(&world.root_tasks).unwrap()),
            _ => task.to_owned(),
        });
    }
    let mut words = Vec::from_iter(words);
    for _ in 0..random.usize(..3) {
        words.push(format!("'--filter={}'", random.choice(FILTERS).unwrap().replace('N', &package(random))));
    }
    for (flag, odds) in [("--affected", 3), ("--only", 6), ("--parallel", 12)] {
        words.extend((random.u8(..odds) == 0).then(|| flag.to_owned()));
    }
    words.join(" ")
}
