//! Timeouts, retries, and tasks that are named as flaky.

use serde_json::json;

use crate::support::{Repo, each_tracer, is_alive};

/// Fails until the file `healed` is in the temporary folder, which is no input.
const FAILS_ONCE: &str = "cat source; [ -e $TMPDIR/healed ] || { touch $TMPDIR/healed; echo first try; exit 3; }";

#[test]
fn a_timeout_ends_the_whole_tree_and_fails_the_task() {
    each_tracer(|repo| {
        // A job, a daemon that has lost its parent, and one that ignores SIGTERM. The script itself exits with 0.
        let jobs = "sleep 999 & echo $! > dist/pids; (setsid sleep 999 & echo $! >> dist/pids)";
        repo.app(&format!("{jobs}; (trap '' TERM; exec sleep 999) & echo $! >> dist/pids; trap 'exit 0' TERM; wait"));
        let ran = repo.rage("run build --timeout 3s --json").exits(1).says("it timed out after 3s");
        let task = &ran.json()["tasks"][0];
        assert_eq!(
            [&task["status"], &task["exitCode"], &task["endedBy"]],
            [&json!("failed"), &json!(124), &json!("timeout")]
        );
        let pids = repo.read("packages/app/dist/pids").unwrap();
        assert_eq!(pids.lines().map(is_alive).collect::<Vec<_>>(), [false; 3]);
    });
}

#[test]
fn a_flag_wins_over_the_config_and_a_server_has_no_timeout() {
    let repo = Repo::new();
    repo.package("app", json!({ "build": "sleep 1", "hang": "sleep 999", "dev": "sleep 1" }), &[]);
    repo.config(json!({ "tasks": { "*": { "timeout": "100ms", "retries": 1 } } }));
    repo.rage("run hang").exits(1).says("timed out after 100ms; retry 1 of 1").ran(&["app#hang"; 2]);
    repo.rage("run hang --retries 0").exits(1).ran(&["app#hang"]);
    repo.rage("run build --timeout none").succeeds();
    repo.rage("run dev").succeeds();
    // Neither setting changes a result.
    repo.rage("run build --timeout 1h").ran(&[]);
}

#[test]
fn a_wrong_timeout_or_count_is_an_error() {
    let repo = Repo::new();
    repo.app("true").rage("run build --timeout 10").exits(2).says("`10` is not a timeout");
    repo.rage("run build --retries=-1").exits(2).says("--retries");
    repo.config(json!({ "tasks": { "build": { "timeout": 600 } } }));
    repo.rage("run build").exits(2).says("rage.json:1: `600` is not a timeout");
    repo.config(json!({ "tasks": { "build": { "retries": 1.5 } } }));
    repo.rage("run build").exits(2).says("rage.json:1: `1.5` is not a number of retries");
}

#[test]
fn a_pass_on_a_retry_is_flaky_and_is_cached_with_its_own_log() {
    let repo = Repo::new();
    repo.write("packages/app/source", "").app(FAILS_ONCE).task("after", "true", &["app"]);
    let ran = repo.rage("run build --retries 2 --json --logs errors").succeeds().says("first try").says("retry 1 of 2");
    let task = &ran.says("app#build is flaky").says("1 flaky").json()["tasks"][0];
    assert_eq!([&task["flaky"], &task["retries"]], [&json!(true), &json!(1)]);
    repo.rage("report ../page.html").succeeds();
    assert!(repo.read("../page.html").unwrap().contains("Flaky"));
    repo.build().ran(&[]).never_says("first try").never_says("flaky");
}

#[test]
fn a_pass_in_a_later_run_is_flaky_only_on_the_same_inputs() {
    type Change = fn(&mut Repo);
    let changes: [(Change, bool); 4] = [
        (|_| {}, true),
        (|repo| _ = repo.write("packages/app/unread", "new"), true),
        (|repo| _ = repo.write("packages/app/source", "mended"), false),
        (|repo| _ = repo.env("MODE", "other"), false),
    ];
    for (change, is_flaky) in changes {
        let mut repo = Repo::new();
        repo.write("packages/app/source", "").app(&format!("{FAILS_ONCE}; echo $MODE"));
        repo.rage("run build").exits(1).ran(&["app#build"]);
        change(&mut repo);
        assert_eq!(repo.rage("run build --json").succeeds().json()["tasks"][0]["flaky"], is_flaky);
        repo.rage("run build --force").succeeds().never_says("flaky");
    }
}

#[test]
fn a_retry_that_passes_on_a_mended_source_is_not_flaky() {
    let repo = Repo::new();
    repo.app("grep -q mended source || { echo mended > source; exit 1; }").write("packages/app/source", "wrong");
    repo.commit_sources().rage("run build --retries 1").succeeds().says("retry 1 of 1").never_says("flaky");
}

#[test]
fn a_pass_after_the_folder_in_its_way_was_removed_is_not_flaky() {
    let repo = Repo::new();
    repo.package("app", json!({ "build": "mkdir dist && cp source dist/out" }), &[]);
    repo.write("packages/app/source", "one").commit_sources().build();
    repo.write("packages/app/source", "two").rage("run build").exits(1);
    repo.remove("packages/app/dist").gives("two").never_says("flaky");
}
