//! Coming from Turborepo or Nx: their config, `rage init`, the schema, and `rage audit`.

use serde_json::{Value, json};

use crate::support::{OUT, Repo, tools::MODULES};

fn two_packages() -> Repo {
    let repo = Repo::new();
    let root = json!({ "name": "root", "packageManager": "npm@10.0.0", "workspaces": ["packages/*"], "scripts": { "lint": "true", "build": "exit 1" } });
    let scripts = json!({ "build": "mkdir -p dist; echo $A,$B,$C,$VITE_D > dist/out", "gen": "true", "lint": "true", "test": "true" });
    repo.write("package.json", root.to_string()).package("lib", scripts.clone(), &[]).package("app", scripts, &["lib"]);
    repo
}

fn edges(repo: &Repo, tasks: &str) -> Vec<String> {
    let graph = repo.rage(&format!("graph {tasks} --format json")).succeeds().json();
    let line = |task: &Value| {
        format!("{} <- {}", task["id"], task["dependsOn"]).replace(['"', '[', ']'], "").trim().to_owned()
    };
    let mut lines: Vec<String> = graph["tasks"].as_array().unwrap().iter().map(line).collect();
    lines.sort();
    lines
}

fn turbo_json(repo: &Repo) -> &Repo {
    let tasks = json!({
        "build": { "dependsOn": ["^build"], "outputs": ["dist/**"], "env": ["A"], "passThroughEnv": ["B"] },
        "topo": { "dependsOn": ["^topo"] }, "test": { "dependsOn": ["topo"], "cache": false, "outputLogs": "full" },
        "gen": {}, "lint": {}, "//#lint": {}, "gone#build": {},
    });
    let own = json!({ "extends": ["//"], "tasks": { "build": { "dependsOn": ["$TURBO_EXTENDS$", "gen"] } } });
    repo.write("turbo.json", json!({ "ui": "tui", "tasks": tasks }).to_string())
        .write("packages/app/turbo.json", own.to_string())
}

#[test]
fn turbo_json_gives_the_graph_and_init_keeps_it() {
    let repo = two_packages();
    let expected = [
        "//#lint <-",
        "app#build <- app#gen,lib#build",
        "app#gen <-",
        "app#lint <-",
        "app#test <-",
        "lib#build <-",
        "lib#lint <-",
        "lib#test <-",
    ];
    assert_eq!(edges(turbo_json(&repo), "build test lint"), expected);
    repo.rage("run test").succeeds().says("turbo.json; ignored: gone#build, outputs").says("2 not cached");
    repo.warm().rage("init").succeeds().says("from turbo.json");
    assert_eq!(edges(&repo, "build test lint"), expected);
    repo.build().ran(&[]).never_says("turbo.json");
    let written = repo.read("rage.json").unwrap();
    repo.rage("init").exits(2).says("exists already");
    repo.holds("rage.json", &written);
}

#[test]
fn turbo_json_gives_the_variables() {
    let mut repo = two_packages();
    turbo_json(&repo).replace("package.json", r#""name":"root""#, r#""devDependencies":{"vite":"*"}"#);
    repo.env("A", "a").env("B", "b").env("C", "c").env("VITE_D", "d").gives("a,b,,d");
    repo.env("B", "other").env("C", "other").build().ran(&[]);
    repo.env("VITE_D", "e").gives("a,other,,e");
    // Turborepo 1 passed every variable and hashed few. rage hashes them all.
    let old = json!({ "pipeline": { "build": { "dependsOn": ["^build", "$GITHUB_SHA"] } } });
    repo.remove("packages/app/turbo.json").write("turbo.json", old.to_string()).gives("a,other,other,e");
    repo.env("C", "c").gives("a,other,c,e");
    repo.env("GITHUB_SHA", "1").build().says("variable GITHUB_SHA appeared");
    repo.write("turbo.json", r#"{"tasks":{"build":{"dependsOn":"^build"}}}"#)
        .rage("run build")
        .exits(2)
        .says("turbo.json:1");
}

#[test]
fn turbo_json_gives_persistence() {
    let repo = Repo::new();
    repo.package("lib", json!({ "dev": "sleep 0.2; echo made > out", "serve": "true" }), &[]);
    repo.package("app", json!({ "dev": "cat ../lib/out" }), &["lib"]);
    let tasks = json!({ "dev": { "dependsOn": ["^dev"] }, "serve": { "persistent": true } });
    repo.write("turbo.json", json!({ "tasks": tasks }).to_string());
    repo.rage("run dev serve").succeeds().says("app#dev: made").says("2 rebuilt").says("it is persistent");
}

#[test]
fn init_reads_nx_json() {
    let repo = two_packages();
    let defaults = json!({
        "build": { "dependsOn": [{ "target": "build", "dependencies": true }], "cache": true, "inputs": ["production"] },
        "test": { "dependsOn": ["build", "lib:gen"] }, "@nx/vite:test": { "dependsOn": ["missing"] },
    });
    repo.write("nx.json", json!({ "targetDefaults": defaults, "plugins": [] }).to_string());
    repo.write("packages/app/project.json", json!({ "targets": { "test": { "dependsOn": ["lint"] } } }).to_string());
    repo.rage("init").succeeds().says("from nx.json").says("inputs, plugins").says("`missing`, which names nothing");
    let expected = [
        "app#lint <- lib#build",
        "app#test <- app#lint",
        "lib#build <-",
        "lib#gen <-",
        "lib#lint <- lib#build",
        "lib#test <- lib#build,lib#gen",
    ];
    assert_eq!(edges(&repo, "test lint"), expected);
}

#[test]
fn nx_json_is_used_as_it_stands() {
    let repo = two_packages();
    repo.write(
        "nx.json",
        json!({ "targetDefaults": { "pack": { "options": { "env": { "KIND": "a b" } } } } }).to_string(),
    );
    let targets = json!({
        "pack": { "executor": "nx:run-commands", "dependsOn": ["^gen"], "options": {
            "commands": ["echo $KIND {projectName} > {projectRoot}/one", { "command": "cp {projectRoot}/one two" }], "parallel": false,
        } },
        "both": { "executor": "nx:run-commands", "options": { "cwd": "{projectRoot}", "commands": ["exit 1", "touch ran"] } },
        "short": { "command": "ls nx.json" }, "serve": { "executor": "@nx/vite:dev-server" },
    });
    let project = json!({ "name": "e2e", "implicitDependencies": ["*", "!lib"], "targets": targets });
    repo.package("tests", json!({}), &["lib"]).write("packages/tests/project.json", project.to_string());
    repo.write("tools/project.json", r#"{"targets":{"serve":{}}}"#).commit();
    repo.rage("run serve")
        .exits(2)
        .says("only Nx can run tests#serve (it needs the executor @nx/vite:dev-server), tools#serve (its project");
    for _ in ["borrowed", "written"] {
        repo.remove("two").rage("run pack short --force").succeeds().ran(&[
            "app#gen",
            "lib#gen",
            "tests#pack",
            "tests#short",
        ]);
        assert!(edges(&repo, "pack").contains(&"tests#pack <- app#gen".to_owned()));
        repo.holds("two", "a b e2e").remove("packages/tests/ran").rage("run both").exits(1);
        repo.holds("packages/tests/ran", "").rage("init");
    }
}

#[test]
fn the_schema_accepts_what_rage_does() {
    let repo = two_packages();
    turbo_json(&repo).rage("init").succeeds();
    repo.write("schema.json", repo.rage("generate schema").succeeds().stdout);
    let validator =
        format!("new (require('{}/ajv'))({{ unknownFormats: 'ignore', logger: false }})", MODULES.display());
    let check = format!("node -p \"{validator}.validate(require('./schema.json'), require('./rage.json'))\"");
    assert_eq!(repo.sh(&check), "true");
    for wrong in [json!({ "tasks": { "build": { "dependson": [] } } }), json!({ "envMode": "lose" })] {
        assert_eq!(repo.config(wrong).sh(&check), "false");
        repo.rage("run build").exits(2);
    }
}

/// Each finding is checked against the real turbo: an edit of that file, and of no other, leaves its output stale.
#[test]
fn the_audit_finds_what_turbo_gets_wrong() {
    let mut repo = two_packages();
    let read =
        ["base", "global", "packages/lib/src", "packages/other/src", "packages/app/.env.local", "packages/app/src"];
    for path in &read {
        repo.write(path, "old\n");
    }
    let sources = read.map(|path| format!("../../{path}")).join(" ");
    repo.task("app", &format!("cat {sources} ../lib/dist/out > dist/out; echo > notes"), &["lib"]).package(
        "other",
        json!({}),
        &[],
    );
    let mut config = json!({ "agentGuidance": false, "globalDependencies": ["global"], "tasks": { "build": { "dependsOn": ["^build"], "outputs": ["dist/**"] } } });
    repo.write("turbo.json", config.to_string()).write(".gitignore", "dist\nnotes\n.env.local\nnode_modules\n.turbo\n");
    repo.with_tools()
        .env("TURBO_TELEMETRY_DISABLED", "1")
        .env("TURBO_NO_UPDATE_NOTIFIER", "1")
        .env("npm_config_update_notifier", "false");
    repo.sh("npm install --offline --no-audit");
    let audit =
        repo.commit().rage("audit").exits(1).says("app#build  writes packages/app/notes").says("misses 4 files");
    repo.sh("turbo run build");
    for path in read {
        repo.write(path, "new\n").sh("turbo run build");
        let is_stale = !repo.read(OUT).unwrap().contains("new");
        assert_eq!(
            audit.stdout.contains(&format!("  {path}  read by app#build")),
            is_stale,
            "{path}\n{}",
            audit.stdout
        );
        repo.write(path, "old\n");
    }
    config["globalDependencies"] = json!(["global", "base"]);
    let inputs = ["$TURBO_DEFAULT$", ".env*", "$TURBO_ROOT$/packages/other/**"];
    config["tasks"]["app#build"] =
        json!({ "dependsOn": ["^build"], "inputs": inputs, "outputs": ["dist/**", "notes"] });
    repo.write("turbo.json", config.to_string()).rage("audit").succeeds().says("Compared 2 tasks");
    repo.remove("turbo.json").rage("audit").exits(2).says("neither a turbo.json nor an nx.json");
}

#[test]
fn the_audit_leaves_out_manifests_that_only_the_package_manager_read() {
    let mut repo = Repo::new();
    repo.with_tools()
        .write("pnpm-workspace.yaml", "packages: ['packages/*']")
        .write("turbo.json", r#"{"tasks":{"build":{}}}"#);
    repo.package("read", json!({}), &[]).package("unread", json!({}), &[]);
    repo.package("app", json!({ "build": "pnpm --filter app inner", "inner": "cat ../read/package.json" }), &[])
        .commit_sources();
    repo.rage("audit").exits(1).says("packages/read/package.json").never_says("packages/unread");
}

#[test]
fn the_audit_reads_nx_json() {
    let repo = two_packages();
    repo.write("base", "").write("packages/lib/a.spec.ts", "").write("packages/lib/a.ts", "");
    repo.task("app", "cat ../../base ../lib/a.spec.ts ../lib/a.ts ../lib/dist/out > dist/out", &["lib"]);
    let named = json!({ "default": ["{projectRoot}/**/*"], "production": ["default", "!{projectRoot}/**/?(*.)+(spec|test).[jt]s?(x)"] });
    let build = json!({ "cache": true, "inputs": ["production", "^production"], "outputs": ["{projectRoot}/dist"] });
    let mut config = json!({ "namedInputs": named, "targetDefaults": { "build": build } });
    repo.write("nx.json", config.to_string())
        .rage("audit build")
        .exits(1)
        .says("  base  read")
        .says("a.spec.ts")
        .says("misses 2 files");
    config["targetDefaults"]["build"]["inputs"] = json!(["default", "^default", "{workspaceRoot}/base"]);
    repo.write("nx.json", config.to_string()).rage("audit").succeeds();
}
