//! Which tasks run, and in what order.

use serde_json::json;

use crate::support::{Ran, Repo, wait_for};

#[test]
fn order_passes_through_a_package_without_the_script() {
    let repo = Repo::new();
    repo.task("app", "cat ../base/dist/out > dist/out", &["middle"]).package("middle", json!({}), &["base"]);
    repo.task("base", "sleep 0.2; echo one > dist/out", &[]).gives("one");
}

#[test]
fn checks_wait_for_their_dependencies_builds_only() {
    let repo = Repo::new();
    let scripts = json!({ "build": "true", "test": "true", "lint": "true", "typecheck": "true" });
    repo.package("lib", scripts.clone(), &[]).package("app", scripts, &["lib"]);
    for check in ["test", "lint", "typecheck"] {
        let ran = repo.rage(&format!("run app#{check} --force")).succeeds();
        assert_eq!(ran.tasks(&["miss"]), ["lib#build", &format!("app#{check}")]);
    }
}

#[test]
fn a_check_follows_its_own_build_if_both_run() {
    let repo = Repo::new();
    repo.package("app", json!({ "build": "sleep 0.1; echo > built", "test": "cat built", "lint": "true" }), &[]);
    assert_eq!(repo.rage("run test build -j2").succeeds().tasks(&["miss"]), ["app#build", "app#test"]);
    repo.config(json!({ "tasks": { "build": { "dependsOn": ["lint"] } } }));
    assert_eq!(repo.rage("run build lint --force").succeeds().tasks(&["miss"]), ["app#lint", "app#build"]);
}

#[test]
fn config_sets_the_order_for_a_task_and_for_one_package() {
    let repo = Repo::new();
    repo.write("package.json", r#"{"workspaces":["packages/*"],"scripts":{"setup":"true","build":"exit 1"}}"#);
    repo.package("lib", json!({ "build": "true", "gen": "true" }), &[]).package(
        "app",
        json!({ "build": "true", "gen": "true" }),
        &["lib"],
    );
    repo.config(
        json!({ "tasks": { "build": { "dependsOn": ["^build", "gen"] }, "lib#build": { "dependsOn": ["//#setup"] } } }),
    );
    repo.build().ran(&["//#setup", "lib#build", "lib#gen", "app#gen", "app#build"]);
}

#[test]
fn a_script_that_only_the_root_has_runs_there() {
    let repo = Repo::new();
    repo.write("package.json", r#"{"workspaces":["packages/*"],"scripts":{"format":"true"}}"#).app("true");
    repo.rage("run format").succeeds().ran(&["//#format"]);
}

#[test]
fn a_failure_stops_its_dependents_and_unless_told_the_rest() {
    let repo = Repo::new();
    repo.task("a", "exit 3", &[]).task("b", "true", &["a"]).task("c", "true", &[]);
    repo.rage("run build -j1").exits(1).ran(&["a#build"]).says("failed with exit code 3").says("1 failed, 2 skipped");
    repo.rage("run build -j1 --continue").exits(1).ran(&["a#build", "c#build"]);
}

#[test]
fn tasks_run_side_by_side_up_to_the_limit() {
    let repo = Repo::new();
    let meet = |me, other| format!("touch $TMPDIR/{me}; until [ -e $TMPDIR/{other} ]; do sleep 0.01; done");
    repo.task("a", &meet("a", "b"), &[]).task("b", &meet("b", "a"), &[]).rage("run build --concurrency 2").succeeds();
    let alone = "mkdir $TMPDIR/turn; sleep 0.1; rmdir $TMPDIR/turn";
    repo.task("a", alone, &[]).task("b", alone, &[]).rage("run build --concurrency 1").succeeds();
}

#[test]
fn force_stores_and_no_cache_does_not() {
    let repo = Repo::new();
    repo.app("true").rage("run build --no-cache").ran(&["app#build"]).says("not cached: --no-cache");
    repo.build().ran(&["app#build"]);
    repo.rage("run build --force").ran(&["app#build"]).says("miss: forced");
    repo.build().ran(&[]);
    repo.config(json!({ "tasks": { "build": { "cache": false } } })).build().ran(&["app#build"]);
}

#[test]
fn persistent_tasks_take_no_slot_and_are_never_cached() {
    let repo = Repo::new();
    let serve = json!({ "dev": "touch up; until [ -e ../../stop ]; do sleep 0.01; done" });
    repo.package("lib", serve.clone(), &[]).package("app", serve, &["lib"]);
    let running = repo.start("run dev -j1");
    wait_for("both servers", || repo.path("packages/lib/up").exists() && repo.path("packages/app/up").exists());
    repo.write("stop", "");
    Ran::after(running).succeeds().says("not cached: it is persistent");
    repo.rage("run dev").ran(&["lib#dev", "app#dev"]);
}

#[test]
fn a_cycle_is_broken_at_its_dev_dependency() {
    let repo = Repo::new();
    let core =
        json!({ "name": "z-core", "scripts": { "build": "echo core > out" }, "devDependencies": { "app": "*" } });
    repo.write("packages/core/package.json", core.to_string()).package("middle", json!({}), &["z-core"]);
    repo.task("app", "cp ../core/out dist", &["middle"]).gives("core").says("z-core#build does not wait for app#build");
}

#[test]
fn a_firm_cycle_stops_only_the_tasks_that_need_an_order() {
    let repo = Repo::new();
    let scripts = json!({ "build": "true", "clean": "true" });
    repo.package("a", scripts.clone(), &["b"]).package("b", scripts, &["a"]).app("true");
    repo.rage("run clean").succeeds().ran(&["a#clean", "b#clean"]);
    repo.rage("run app#build").succeeds().never_says("cycle");
    repo.rage("run build").exits(2).says("a#build -> b#build -> a#build");
}

#[test]
fn a_root_script_that_is_left_out_is_named() {
    let repo = Repo::new();
    repo.write("package.json", r#"{"workspaces":["packages/*"],"scripts":{"build":"sh all.sh"}}"#).app("true");
    repo.build().ran(&["app#build"]).says("`rage run //#build` runs it");
    repo.rage("run build -F app").never_says("//#build");
    repo.replace("package.json", "sh all.sh", "rage run build").build().never_says("//#build");
}

#[test]
fn an_id_means_one_task_even_where_the_config_has_that_key() {
    let repo = Repo::new();
    repo.replace("package.json", r#""private":true"#, r#""scripts":{"check":"true"}"#);
    repo.package("a", json!({ "build": "true", "test": "exit 1", "x#y": "true" }), &[]).task("b", "true", &[]);
    let tasks = json!({ "build": {}, "a#test": { "dependsOn": ["build"] }, "//#check": { "dependsOn": [] } });
    for file in ["turbo.json", "rage.json"] {
        repo.write(file, json!({ "tasks": tasks }).to_string());
        repo.rage("run a#test --force").exits(1).ran(&["a#build", "a#test"]);
        repo.rage("run //#check x#y --force").succeeds().ran(&["//#check", "a#x#y"]);
        repo.rage("why a#test").succeeds().says("a#test");
        repo.rage("graph a#test").succeeds().says("a#test").never_says("b#build");
        repo.rage("run b#test").exits(2).says("script").says("b#test").ran(&[]);
        repo.rage("run c#test").exits(2).says("no package has a script named `c#test`");
    }
}

#[test]
fn each_typed_name_gets_tasks_or_a_reason() {
    let repo = Repo::new();
    repo.package("a", json!({ "build": "true", "ship": "true" }), &[]).package("b", json!({ "test": "true" }), &[]);
    repo.config(json!({ "tasks": { "all": { "dependsOn": ["build"] }, "ship": { "enabled": false } } }));
    for command in ["run", "graph"] {
        let rage = |words: &str| repo.rage(&format!("{command} {words}")).succeeds();
        rage("build test -F a").says("no selected package has the script test").never_says("script build");
        rage("all test").says("the script all, so only what it depends on runs").says("a#build");
        rage("ship test").says("the config turns ship off");
        rage("a#ship test").never_says("warning");
    }
}

#[test]
fn checks_wait_for_the_builds_that_they_may_read() {
    let repo = Repo::new();
    let names = ["typecheck", "check-types", "type-check", "check", "tsc"];
    let scripts: serde_json::Value = names.into_iter().map(|name| (name, "cat ../lib/dist/out")).collect();
    repo.task("lib", "sleep 0.3; echo made > dist/out", &[]).package("app", scripts, &["lib"]);
    for name in names {
        repo.remove("packages/lib/dist").rage(&format!("run {name}")).succeeds();
    }
    repo.replace("package.json", r#""private":true"#, r#""scripts":{"test":"cat packages/lib/dist/out"}"#);
    repo.remove("packages/lib/dist").rage("run build test --force --concurrency 2").succeeds();
    repo.rage("run test --force").succeeds().ran(&["//#test"]);
}
