//! When a hit's outputs are written.

use serde_json::json;

use crate::support::{OUT, Repo};

const LIB: &str = "packages/lib/dist/out";

/// `base`, `lib` and `app` in a chain, and `docs` apart, built and then stripped of their outputs.
fn built(config: serde_json::Value) -> Repo {
    let repo = Repo::new();
    repo.config(config).write("base", "1").write("app", "x").task("base", "cp ../../base dist/out", &[]).task(
        "docs",
        "echo > dist/out",
        &[],
    );
    repo.task("lib", "cp ../base/dist/out dist; echo map > dist/out.map", &["base"]);
    repo.task("app", "ls ../lib/dist > dist/list; cat ../../app ../lib/dist/out > dist/out", &["lib"]).build();
    repo.sh("rm -r packages/*/dist");
    repo
}

#[test]
fn auto_writes_only_what_a_running_task_may_need() {
    let repo = built(json!({}));
    repo.rage("run build --materialize auto").succeeds().ran(&[]);
    assert_eq!(repo.sh("find . -name dist"), "");
    repo.write("app", "y").rage("run build --materialize auto").succeeds().ran(&["app#build"]);
    repo.holds(OUT, "y1").holds(LIB, "1").lacks("packages/docs/dist");
    repo.build().ran(&[]);
    repo.holds("packages/docs/dist/out", "");
}

#[test]
fn a_stale_output_is_not_left_looking_current() {
    let repo = built(json!({}));
    repo.write("base", "2").gives("x2");
    repo.write("base", "1").rage("run build --materialize auto").succeeds().ran(&[]);
    repo.lacks(LIB).lacks(OUT).gives("x1").ran(&[]);
}

#[test]
fn final_writes_the_requested_leaves() {
    let repo = built(json!({}));
    repo.rage("run app#build --materialize final").succeeds().ran(&[]);
    repo.holds(OUT, "x1").lacks("packages/lib/dist");
}

#[test]
fn never_stores_no_outputs_so_a_consumer_that_runs_reruns_the_producer() {
    let repo = built(json!({ "tasks": { "lib#build": { "materialize": "never" } } }));
    repo.sh("! grep -rqx map ../cache");
    repo.gives("x1").ran(&[]);
    repo.lacks(LIB).write("app", "y").gives("y1").ran(&["lib#build", "app#build"]).says("2 rebuilt, 2 hits");
}

#[test]
fn each_output_may_have_a_mode_of_its_own() {
    let repo = built(json!({ "tasks": { "build": { "materialize": { "dist/*.map": "auto" } } } }));
    repo.gives("x1").ran(&[]);
    repo.holds(LIB, "1").lacks("packages/lib/dist/out.map").rage("run app#build --no-cache").succeeds();
}
