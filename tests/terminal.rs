//! What a run shows: in a pipe, on a terminal, on GitHub Actions, and as JSON.

use serde_json::json;

use crate::support::{OUT, Repo, tools::has_program};

const RED: &str = "\x1b[31mred";

/// The two take turns to print, so their lines mix unless they are held.
fn duet() -> Repo {
    let repo = Repo::new();
    let wait = |name| format!("while [ ! -e $TMPDIR/{name} ]; do sleep 0.01; done");
    repo.task("a", &format!("echo a1; touch $TMPDIR/a; {}; printf a2 >&2", wait("b")), &[]);
    repo.task("b", &format!("{}; echo b1; touch $TMPDIR/b; sleep 0.1; echo b2; exit 7", wait("a")), &[]);
    repo
}

#[test]
fn logs_are_grouped_or_only_those_of_failures() {
    let ran = duet().rage("run build -j2 --continue --logs grouped").exits(1);
    ran.says("--- a#build\na1\na2\n").says("--- b#build\nb1\nb2\n").says("error: b#build failed with exit code 7");
    let ran = duet().rage("run build -j2 --continue --logs errors").exits(1).never_says("a#build");
    assert_eq!(ran.stdout, "--- b#build\nb1\nb2\n");
}

#[test]
fn a_failure_is_repeated_at_the_end() {
    let repo = Repo::new();
    repo.task("a", "seq 1000; exit 3", &[]).task("b", "echo later", &[]);
    let ran = repo.rage("run build -j1 --continue").exits(1);
    let end = ran.stderr.split_once("error: a#build failed with exit code 3").unwrap().1;
    assert!(end.contains("a#build: 1000\n") && !end.contains("a#build: 900\n") && !end.contains("b#build"), "{end}");
}

#[test]
fn github_gets_groups_and_no_commands_from_names() {
    let mut repo = duet();
    let hostile = json!({ "name": "::warning::%0A##[error]\n::x::", "scripts": { "build": "echo c" } });
    repo.env("GITHUB_ACTIONS", "true").write("packages/c/package.json", hostile.to_string());
    let ran = repo.rage("run build -j3 --continue").exits(1).says("::group::a#build\na1\na2\n::endgroup::\n");
    let ran = ran.says("--- b#build\nb1\nb2\n").says("::error::b#build failed").says("%250A").never_says("##[");
    let all = ran.all();
    let mut commands = all.lines().filter_map(|line| line.trim_start().strip_prefix("::")?.split("::").next());
    assert!(commands.all(|name| ["group", "endgroup", "error"].contains(&name)), "{all}");
}

#[test]
fn the_summary_is_json_and_alone_on_standard_output() {
    let repo = Repo::new();
    repo.write("a", "1").task("lib", "cat ../../a", &[]).task("same", "echo same", &[]).warm();
    repo.write("a", "2").task("app", "exit 4", &["lib", "same"]).task("last", "true", &["app"]);
    let summary = repo.rage("run build --json").exits(1).json();
    assert_eq!((&summary["version"], &summary["exitCode"]), (&json!(1), &json!(1)));
    let task = |id: &str| summary["tasks"].as_array().unwrap().iter().find(|task| task["id"] == id).unwrap().clone();
    assert_eq!(
        ["same", "lib", "app", "last"].map(|name| task(&format!("{name}#build"))["status"].clone()),
        ["hit", "rebuilt", "failed", "skipped"]
    );
    assert_eq!(task("lib#build")["changes"], json!([{ "kind": "file", "subject": "a", "how": "changed" }]));
    assert_eq!(task("app#build")["exitCode"], 4);
    assert_eq!(task("app#build")["dependsOn"], json!(["lib#build", "same#build"]));
}

#[test]
fn colour_is_replayed_only_where_it_is_wanted() {
    let mut repo = Repo::new();
    repo.app(r"printf '\033[31mred\033[0m\n'").build().says("app#build: red\n").never_says("\x1b");
    if has_program("setsid") {
        let shown = repo.on_terminal("run build").exits(0);
        assert!(shown.contains(RED) && shown.contains("1 hit"), "{shown}");
        assert!(!repo.env("NO_COLOR", "1").on_terminal("run build").exits(0).contains("[31m"));
    }
}

#[test]
fn progress_names_running_tasks_and_the_time_left() {
    let repo = Repo::new();
    repo.write("../tmp/go", "")
        .app("sleep 0.1; while [ ! -e $TMPDIR/go ]; do sleep 0.01; done")
        .build()
        .never_says("done,");
    if has_program("setsid") {
        let mut run = repo.remove("../tmp/go").on_terminal("run build --force");
        run.until("0/1 done, about");
        run.until("app#build");
        repo.write("../tmp/go", "");
        let shown = run.exits(0);
        assert!(["\x1b[6n", "\x1b[c", "\x1b]"].iter().all(|question| !shown.contains(question)), "{shown:?}");
    }
}

#[test]
fn only_an_interactive_task_gets_the_terminal() {
    let repo = Repo::new();
    let scripts = json!({ "ask": "test -t 1 && echo name? && read name && mkdir -p dist && echo $name > dist/out", "dev": "echo up; read key; echo got $key; sleep 100", "peek": "read key < /dev/tty" });
    repo.package("app", scripts, &[]);
    if !has_program("setsid") {
        return;
    }
    repo.on_terminal("run peek").exits(1);
    let mut run = repo.on_terminal("run ask --interactive");
    run.until("name?");
    run.type_in("Ada\n");
    assert!(run.exits(0).contains("it is interactive"));
    let mut run = repo.holds(OUT, "Ada").on_terminal("run dev");
    run.until("up");
    run.type_in("r\n");
    run.until("got r");
    run.type_in("\x03");
    run.exits(130);
}
