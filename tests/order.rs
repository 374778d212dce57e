//! The order that traces show between tasks that declare none.

use serde_json::json;

use crate::support::{OUT, Repo, each_tracer};

/// `app` copies what `schema` builds, and no manifest says so. `schema` goes on only once `app` has had a first try.
fn undeclared(repo: &Repo, app: &str) {
    repo.task("schema", "until [ -e ../../sync/tried ]; do sleep 0.01; done; cp source dist/out", &[]);
    repo.app(&format!("trap 'mkdir -p ../../sync; touch ../../sync/tried' EXIT; {app}"));
    repo.write("packages/schema/source", "one").config(json!({ "tasks": { "*": { "ignore": ["//sync"] } } }));
    repo.write(".gitignore", "dist\nnode_modules\nsync").commit();
}

const COPY: &str = "cp ../schema/dist/out dist/out";

#[test]
fn a_reader_that_fails_in_a_new_race_runs_again() {
    each_tracer(|repo| {
        undeclared(repo, COPY);
        repo.rage("run build --concurrency 2").succeeds().says("app#build runs again").says("2 rebuilt");
        repo.holds(OUT, "one").build().ran(&[]);
    });
}

#[test]
fn a_reader_that_does_without_the_file_runs_again_and_so_do_its_dependents() {
    let repo = Repo::new();
    repo.task("site", "cp ../app/dist/out dist/out; touch ../../sync/tried", &["app"]);
    undeclared(&repo, "trap - EXIT; mkdir -p ../../sync; cat ../schema/dist/out > dist/out || echo none > dist/out");
    repo.rage("run build --concurrency 2").succeeds();
    repo.holds("packages/site/dist/out", "one").build().ran(&[]);
}

#[test]
fn a_task_that_is_never_cached_is_not_repeated() {
    let repo = Repo::new();
    repo.package("site", json!({ "deploy": "echo deployed >> log; touch ../../sync/tried" }), &[]);
    undeclared(&repo, "trap - EXIT; mkdir -p ../../sync; cat ../schema/dist/out > dist/out || echo none > dist/out");
    repo.config(json!({ "tasks": { "*": { "ignore": ["//sync"] }, "deploy": { "dependsOn": ["app#build"] } } }));
    repo.rage("run build deploy --concurrency 2").succeeds().says("site#deploy may have used old outputs of app#build");
    repo.holds("packages/site/log", "deployed").holds(OUT, "one");
}

#[test]
fn a_known_reader_waits_here_and_in_a_fresh_clone() {
    let mut repo = Repo::new();
    undeclared(&repo, COPY);
    repo.rage("run build --concurrency 2").succeeds();
    repo.write("packages/schema/source", "two").commit();
    repo.rage("run build --dry-run").succeeds().says("it depends on what schema#build leaves");
    repo.gives("two").never_says("runs again");
    repo.write("packages/schema/source", "three").commit();
    repo.switch_to_clone("fresh").write("sync/tried", "");
    // `app` heads the longer chain, and so would go first.
    repo.task("site", "", &["app"]);
    repo.rage("run build --concurrency 1").succeeds().never_says("runs again");
    repo.holds(OUT, "three");
}

#[test]
fn a_learned_edge_adds_no_task_and_outlasts_no_read() {
    let repo = Repo::new();
    undeclared(&repo, COPY);
    repo.rage("run build --concurrency 2").succeeds();
    repo.write("packages/schema/source", "two").rage("run app#build").succeeds().ran(&[]).never_says("schema#build");
    repo.rage("graph build").succeeds().says("[style=dashed]");
    repo.rage("graph build --format mermaid").succeeds().says("-.->");
    repo.rage("graph build --format json").succeeds().says(
        r#""runsAfter": [
        "schema#build""#,
    );
    repo.rage("why app#build")
        .succeeds()
        .says("waits for schema#build where both are in a run: it reads packages/schema/dist");
    repo.app("echo own > dist/out").gives("own");
    repo.rage("graph build").succeeds().never_says("dashed");
}

#[test]
fn a_reader_starts_although_the_maker_cannot() {
    let repo = Repo::new();
    undeclared(&repo, COPY);
    repo.rage("run build --concurrency 2").succeeds();
    repo.task("base", "false", &[]).task("schema", "cp source dist/out", &["base"]).remove("packages/app/dist");
    repo.rage("run build --continue=dependencies-successful").exits(1);
    repo.holds(OUT, "one");
}

#[test]
fn two_writers_of_one_file_take_turns() {
    let mut repo = Repo::new();
    // The folder is a lock. A task that finds it taken fails.
    let script = |name| format!("mkdir ../../sync; sleep 0.2; echo {name} > ../../shared.db; rmdir ../../sync");
    repo.task("a", &script("a"), &[]).task("b", &script("b"), &[]);
    repo.config(json!({ "tasks": { "*": { "ignore": ["//sync"] } } })).commit_sources();
    repo.rage("run build --concurrency 1").succeeds();
    repo.switch_to_clone("fresh").rage("run build --concurrency 2 --force").succeeds();
    repo.holds("shared.db", "b").rage("why b#build").says("waits for a#build where both are in a run: both write");
}

#[test]
fn an_audit_lists_undeclared_dependencies() {
    let repo = Repo::new();
    repo.task("schema", "echo one > dist/out", &[]).app(COPY).commit_sources();
    let config = |app_needs: &[&str]| {
        let task = |needs| json!({ "outputs": ["dist/**"], "dependsOn": needs });
        json!({ "tasks": { "build": task(&[][..]), "app#build": task(app_needs) } }).to_string()
    };
    repo.write("turbo.json", config(&[])).rage("run schema#build").succeeds();
    repo.build();
    repo.rage("audit").exits(1).says("Undeclared dependencies").says("an output of schema#build");
    repo.write("turbo.json", config(&["schema#build"])).rage("audit").succeeds();
}

#[test]
fn a_new_file_in_a_folder_that_a_task_copies_is_taken() {
    for is_there_before in [false, true] {
        let repo = Repo::new();
        repo.app("cp -R public/. dist")
            .write("packages/app/public/index", "")
            .write("packages/app/public/.gitignore", "de");
        repo.commit_sources().warm().task("words", "sleep 0.3; echo eins > ../app/public/de", &[]);
        if is_there_before {
            repo.rage("run words#build").succeeds();
        }
        repo.rage("run build --concurrency 2").succeeds();
        repo.holds("packages/app/dist/de", "eins").build().ran(&[]);
    }
}

#[test]
fn a_repeated_task_starts_as_it_first_did() {
    let repo = Repo::new();
    undeclared(&repo, &format!("mkdir dist/once; {COPY}"));
    repo.rage("run build --concurrency 2").succeeds().says("runs again");
}

#[test]
fn a_task_that_edits_the_users_files_is_not_repeated() {
    let repo = Repo::new();
    repo.write("packages/app/log", "");
    undeclared(&repo, "echo entry >> log; cat ../schema/dist/out || true");
    repo.rage("run build --concurrency 2").succeeds().says("app#build may have used old outputs of schema#build");
    repo.holds("packages/app/log", "entry");
}

#[test]
fn a_task_whose_input_another_rewrites_meanwhile_goes_second() {
    let repo = Repo::new();
    // tsdown writes its manifest again like this.
    let rewrite =
        "until [ -e ../../sync/read ]; do sleep 0.01; done; echo same > ../app/source; touch ../../sync/written";
    repo.task("writer", rewrite, &[]).write("packages/app/source", "same\n");
    repo.app("cp source dist/out; touch ../../sync/read; until [ -e ../../sync/written ]; do sleep 0.01; done");
    repo.config(json!({ "tasks": { "*": { "ignore": ["//sync"] } } })).write("sync/.keep", "");
    repo.rage("run build --concurrency 2").succeeds().says("app#build runs again").says("2 rebuilt");
}

#[test]
fn a_machine_with_only_the_remote_cache_finds_the_order() {
    let mut repo = Repo::new();
    let remote = format!("file://{}", repo.base.join("remote").display());
    repo.env("RAGE_CACHE_REMOTE", remote);
    undeclared(&repo, COPY);
    repo.rage("run build --concurrency 2").succeeds();
    repo.write("packages/schema/source", "two").commit();
    let cache = repo.base.join("other cache");
    repo.switch_to_clone("fresh").env("RAGE_CACHE_DIR", cache).write("sync/tried", "");
    // `app` heads the longer chain, so it goes first and fails.
    repo.task("site", "", &["app"]).rage("run build --concurrency 1").succeeds().says("app#build runs again");
    repo.holds(OUT, "two");
}
