//! When a task is not cached, and the line that says why.

use std::{io::Write, net::TcpListener};

use serde_json::json;

use crate::support::{OUT, Ran, Repo, each_tracer, is_alive, wait_for};

/// Runs `script`, lets `meanwhile` act while the task waits, and then runs `rest`.
fn interfere(repo: &Repo, script: &str, rest: &str, meanwhile: impl Fn()) -> Ran {
    repo.config(json!({ "tasks": { "build": { "ignore": ["//sync"] } } })).remove("sync").write("sync/.keep", "");
    repo.app(&format!("{script}; touch ../../sync/waiting; until [ -e ../../sync/go ]; do sleep 0.01; done; {rest}"));
    let running = repo.start("run build");
    wait_for("the task", || repo.path("sync/waiting").exists());
    meanwhile();
    repo.write("sync/go", "");
    Ran::after(running).succeeds()
}

#[test]
fn a_source_saved_during_the_run() {
    each_tracer(|repo| {
        repo.write("a", "one");
        interfere(repo, "cat ../../a > dist/out", "true", || _ = repo.write("a", "two"))
            .says("not cached: a changed while it ran");
        repo.gives("two");
    });
}

#[test]
fn a_source_saved_and_reverted_during_the_run() {
    each_tracer(|repo| {
        repo.write("a", "one");
        let rest = "cat ../../a > dist/out; touch ../../sync/read; until [ -e ../../sync/end ]; do sleep 0.01; done";
        interfere(repo, "true", rest, || {
            repo.write("a", "two").write("sync/go", "");
            wait_for("the read", || repo.path("sync/read").exists());
            repo.write("a", "one").write("sync/end", "");
        })
        .says("not cached");
        repo.holds(OUT, "two").gives("one");
    });
}

#[test]
fn other_changes_during_the_run() {
    each_tracer(|repo| {
        repo.write("list/a", "").write("gone", "").write("conf/x", "1").write("next/x", "2");
        interfere(repo, "ls ../../list", "true", || _ = repo.write("list/b", "")).says("list changed while it ran");
        interfere(repo, "ls", "true", || _ = repo.write("packages/app/new", ""))
            .says("packages/app changed while it ran");
        interfere(repo, "[ ! -e ../../flag ]", "true", || _ = repo.write("flag", "")).says("flag changed while it ran");
        interfere(repo, "cat ../../gone", "true", || _ = repo.remove("gone")).says("gone changed while it ran");
        interfere(repo, "cat ../../conf/x", "true", || _ = repo.sh("mv conf old; mv next conf"))
            .says("conf changed while it ran");
    });
}

#[test]
fn a_save_just_before_or_after_a_formatter() {
    each_tracer(|repo| {
        const FORMAT: &str = "x=$(tr a-z A-Z < a); echo $x > a";
        for (first, then) in [("true", FORMAT), (FORMAT, "true")] {
            repo.write("packages/app/a", "one");
            let save = || _ = repo.sh("sleep 0.3; echo two > packages/app/a");
            interfere(repo, first, then, save).says("packages/app/a changed while it ran");
        }
    });
}

#[test]
fn a_task_that_is_killed() {
    let repo = Repo::new();
    repo.app("echo one > dist/out; kill -9 $$");
    for _ in 0..2 {
        repo.rage("run build").exits(1).ran(&["app#build"]).says("exit code 137");
    }
}

#[test]
fn a_background_process_is_left_working_and_nothing_is_stored() {
    each_tracer(|repo| {
        repo.app("(until [ -e ../../go ]; do sleep 0.01; done; echo late > dist/out) & echo $! > dist/pid");
        repo.build().says("not cached: its trace is incomplete: it left a process running");
        assert!(is_alive(&repo.read("packages/app/dist/pid").unwrap()));
        repo.write("go", "");
        wait_for("its write, after rage has ended", || repo.read(OUT).as_deref() == Some("late"));
    });
}

#[test]
fn its_own_server_is_fine_and_another_is_not() {
    each_tracer(|repo| {
        let ask = "c=require('net').connect(port,'127.0.0.1');c.pipe(process.stdout)";
        repo.app(&format!("node -e \"s=require('net').createServer(c=>{{c.end('own');s.close()}}).listen(0,()=>{{port=s.address().port;{ask}}})\" > dist/out"));
        repo.warm().holds(OUT, "own");

        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = server.local_addr().unwrap();
        let answers = std::thread::spawn(move || {
            ["one", "two", "three"].map(|answer| server.accept().unwrap().0.write_all(answer.as_bytes()).unwrap())
        });
        repo.app(&format!("node -e \"port={};{ask}\" > dist/out", address.port()));
        repo.gives("one").says(&format!("not cached: it talked to {address}")).says(r#""allowNetwork": true"#);
        repo.gives("two");
        repo.config(json!({ "tasks": { "build": { "allowNetwork": true } } })).warm().holds(OUT, "three");
        answers.join().unwrap();
    });
}

#[test]
fn a_write_outside_the_workspace() {
    each_tracer(|repo| {
        repo.app("mkdir -p ~/.cache/tool; date > ~/.cache/tool/x; date > $TMPDIR/x; mkdir -p node_modules/.cache; date > node_modules/.cache/x").warm();
        repo.app("echo one > ~/out").build().says("not cached: it wrote ~/out").says(r#"set "ignore": ["~/out"]"#);
        repo.config(json!({ "tasks": { "build": { "ignore": ["~/out"] } } })).warm();
    });
}

#[test]
fn a_pipe_is_no_input() {
    let repo = Repo::new();
    repo.sh("mkfifo pipe");
    repo.app("echo one > ../../pipe & cat ../../pipe > dist/out; wait")
        .gives("one")
        .says("it used pipe, which is a pipe");
}

#[test]
fn another_projects_install_is_no_change_but_a_patch_is() {
    each_tracer(|repo| {
        const READ: &str = "cat ../../node_modules/dep/main > dist/out";
        repo.write("node_modules/dep/main", "one").write("../old", "three");
        interfere(repo, READ, READ, || _ = repo.sh("ln node_modules/dep/main ../linked")).says("1 rebuilt");
        interfere(repo, READ, "true", || _ = repo.write("node_modules/dep/main", "two")).says("changed while it ran");
        interfere(repo, READ, ":", || _ = repo.sh("mv ../old node_modules/dep/main")).says("changed while it ran");
    });
}
