//! `rage watch`.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::{OUT, Ran, Repo, is_alive, live::Live, wait_for};

/// Waits for the next round in which anything was done.
fn round(watch: &mut Live) -> Ran {
    Ran { code: None, stdout: String::new(), stderr: watch.until("watching for changes"), is_end_checked: true }
}

#[test]
fn exactly_the_readers_of_a_change_run_again() {
    let repo = Repo::new();
    repo.write("base", "one").write("packages/other/src/a", "").task("lib", "head -c 3 ../../base > dist/out", &[]);
    repo.task("app", "cat ../lib/dist/out > dist/out", &["lib"]).task("other", "ls -R src > dist/out", &[]).warm();
    let mut watch = repo.live("watch build");
    round(&mut watch).says("3 hits");
    repo.write("unread", "").write("packages/app/unread", "").write("base", "two");
    round(&mut watch).ran(&["lib#build", "app#build"]).never_says("other#build");
    repo.holds(OUT, "two").write("base", "two, and more");
    round(&mut watch).ran(&["lib#build"]).never_says("app#build");
    repo.sh("mkdir packages/other/src/new");
    round(&mut watch).ran(&["other#build"]);
    repo.write("packages/other/src/new/b", "");
    round(&mut watch).ran(&["other#build"]);
    repo.sh("printf one > saved; mv saved base");
    round(&mut watch).ran(&[]).says("app#build");
    repo.holds(OUT, "one").sh("mv packages/app/dist ../tmp");
    round(&mut watch).ran(&[]).says("app#build");
    repo.holds(OUT, "one").write("rage.json", "{");
    watch.until("waiting for a change");
    repo.task("new", "true", &[]).remove("rage.json");
    round(&mut watch).ran(&["new#build"]);
    watch.signal(Signal::SIGINT).exits(130);
}

#[test]
fn tasks_that_are_never_hits_do_not_loop_and_servers_stay() {
    let repo = Repo::new();
    repo.write("a", "ok").write("b", "1").write("packages/editor/src", "");
    repo.task("uncached", "cat ../../b; echo $$ >> dist/runs", &[]).task("editor", "cat src; echo more >> src", &[]);
    repo.task("failing", "echo $$ > dist/pid; grep -q ok ../../a", &[]).task("marker", "cat ../../mark || true", &[]);
    repo.package("web", json!({ "dev": "echo $$ >> pids; while sleep 0.05; do date > beat; done" }), &[]);
    repo.config(json!({ "tasks": { "uncached#build": { "cache": false } } }));
    let mut watch = repo.live("watch build dev");
    round(&mut watch);
    wait_for("the server", || repo.read("packages/web/beat").is_some());
    let builds = |ran: Ran| {
        ran.tasks(&["miss", "running"]).into_iter().filter(|it| *it != "web#dev").collect::<Vec<_>>().join(" ")
    };
    for (path, content, expected) in [
        ("a", "no", "failing#build"),
        ("mark", "1", "marker#build"),
        ("b", "2", "uncached#build"),
        ("a", "ok again", "failing#build"),
        ("packages/editor/src", "edited\n", "editor#build"),
        ("mark", "2", "marker#build"),
    ] {
        repo.write(path, content);
        assert_eq!(builds(round(&mut watch)), expected, "after {path}");
    }
    repo.holds("packages/editor/src", "edited\nmore");
    let server = repo.read("packages/web/pids").unwrap();
    assert!(server.lines().count() == 1 && is_alive(&server));
    watch.signal(Signal::SIGTERM).exits(143);
    wait_for("the server's end", || !is_alive(&server));
}

#[test]
fn a_save_during_the_run_is_not_missed() {
    let repo = Repo::new();
    repo.write("a", "one").app("cat ../../a > dist/out; echo has read; while [ ! -e $TMPDIR/go ]; do sleep 0.01; done");
    let mut watch = repo.live("watch build");
    watch.until("has read");
    repo.write("a", "two").write("../tmp/go", "");
    round(&mut watch).says("changed while it ran");
    round(&mut watch).says("1 rebuilt");
    repo.holds(OUT, "two");
}

#[test]
fn a_dotenv_file_that_nx_would_load_starts_a_round() {
    let repo = Repo::new();
    repo.write("nx.json", "{}").write(".env", "API=one").app("echo $API > dist/out");
    let mut watch = repo.live("watch build");
    round(&mut watch).ran(&["app#build"]);
    repo.write("packages/app/.env", "API=two");
    round(&mut watch).ran(&["app#build"]);
    repo.holds(OUT, "two");
    watch.signal(Signal::SIGINT).exits(130);
}

#[test]
fn servers_follow_the_plan() {
    let repo = Repo::new();
    let server = |name: &str, word: &str| {
        let script = format!("echo $$ > ../../../{name}; echo {name} says {word}; exec sleep 1000");
        repo.package(name, json!({ "dev": script }), &[]);
    };
    let pid = |name: &str| repo.read(&format!("../{name}")).unwrap();
    ["api", "old", "web"].iter().for_each(|name| server(name, "one"));
    repo.config(json!({ "tasks": { "api#dev": { "interruptible": true } } }));
    let mut watch = repo.live("watch dev");
    wait_for("the servers", || watch.text().matches("says one").count() == 3);
    for name in ["api", "web"] {
        let [earlier, other] = [name, "old"].map(pid);
        repo.replace(&format!("packages/{name}/package.json"), "says one", "says two");
        watch.until(&format!("{name} says two"));
        assert!(!is_alive(&earlier) && is_alive(&other));
    }
    // Without the last of them there is no plan at all.
    for name in ["old", "web", "api"] {
        assert!(is_alive(&pid(name)));
        repo.remove(format!("packages/{name}"));
        wait_for("the server's end", || !is_alive(&pid(name)));
    }
    watch.signal(Signal::SIGINT).exits(130);
}
