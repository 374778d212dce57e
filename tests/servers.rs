//! Persistent tasks: their input, their readiness, and their end.

use std::{io::Read, os::fd::AsFd};

use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::{RAGE, Repo, each_tracer, is_alive, wait_for};

/// Listens after a while, and answers with 503 until the file `warm` is there. It takes a second to stop.
const SERVER: &str = r#"
const fs = require("fs"), answer = (_, response) => response.writeHead(fs.existsSync("warm") ? 200 : 503).end("served");
const server = require("http").createServer(answer);
setTimeout(() => server.listen(+process.env.PORT || 0, "127.0.0.1", () => fs.writeFileSync("port", `${server.address().port}`)), 300);
setTimeout(() => { fs.writeFileSync("warm", ""); console.log("\x1b[1mwarm\x1b[0m now") }, 1000);
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => setTimeout(() => { console.log("closed"); process.exit() }, 1200));
fs.writeFileSync("pid", `${process.pid}`);"#;

fn with_server(check: &str, ready: serde_json::Value) -> Repo {
    let repo = Repo::new();
    repo.package("web", json!({ "start": "node server.js; true", "e2e": check }), &[])
        .write("packages/web/server.js", SERVER);
    repo.config(json!({ "tasks": { "e2e": { "dependsOn": ["start"], "cache": false }, "start": { "ready": ready } } }));
    repo
}

#[test]
fn tests_wait_for_their_server_which_then_stops_in_its_own_time() {
    let repo = with_server("cat port", json!(null));
    let ran = repo.rage("run e2e").succeeds().says("web#start: closed").says("waiting for web#start to stop");
    ran.says(&format!("listening at http://localhost:{}", repo.read("packages/web/port").unwrap()));
    assert!(!is_alive(&repo.read("packages/web/pid").unwrap()));
}

#[test]
fn ready_says_what_to_wait_for() {
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let url = format!("http://127.0.0.1:{port}/health");
    for (ready, check) in [
        (json!({ "port": port }), "cat port"),
        (json!({ "url": url }), "cat warm"),
        (json!({ "log": "^warm n.w$" }), "cat warm"),
    ] {
        with_server(check, ready).env("PORT", port.to_string()).rage("run e2e").succeeds();
    }
    let late = with_server("true", json!({ "log": "never", "timeout": 1 }));
    late.rage("run e2e").exits(1).says("web#start did not print `never` in 1 s").says("1 failed, 1 skipped");
    with_server("true", json!({ "log": "(" })).rage("run e2e").exits(2).says("rage.json:1: `(`");
    with_server("true", json!({ "url": "https://localhost" })).rage("run e2e").exits(2).says("no http:// address");
    with_server("true", json!(null))
        .write("packages/web/server.js", "process.kill(process.ppid, 9)")
        .rage("run e2e")
        .exits(1)
        .ran(&["web#start"]);
}

#[test]
fn a_watcher_keeps_its_input_and_is_ready_once_it_is_idle() {
    let repo = Repo::new();
    repo.package("lib", json!({ "dev": "echo built > out; cat; echo input ended" }), &[]);
    repo.package("app", json!({ "dev": "cat ../lib/out" }), &["lib"]);
    repo.rage("run app#dev").succeeds().says("app#dev: built").never_says("input ended");
}

#[test]
fn one_ctrl_c_that_arrives_twice_is_one_and_a_second_kills() {
    for is_impatient in [false, true] {
        let repo = with_server("true", json!(null));
        let mut run =
            repo.replace("packages/web/server.js", "1200", if is_impatient { "1e6" } else { "1200" }).live("run start");
        run.until("listening");
        run.signal(Signal::SIGINT);
        // Without a pause the kernel would merge the two. Unlike signals may be handled in either order.
        std::thread::sleep(std::time::Duration::from_millis(10));
        run.signal(Signal::SIGINT).until("waiting for web#start");
        if is_impatient {
            run.signal(Signal::SIGINT);
        }
        assert_eq!(run.exits(130).contains("closed"), !is_impatient);
        assert!(!is_alive(&repo.read("packages/web/pid").unwrap()));
    }
}

#[test]
fn no_line_is_lost_in_a_pipe_that_does_not_block() {
    let repo = Repo::new();
    let (mut reader, writer) = std::io::pipe().unwrap();
    rustix::fs::fcntl_setfl(writer.as_fd(), rustix::fs::OFlags::NONBLOCK).unwrap();
    let mut rage = repo.app("seq 50000").command(RAGE, ".").args(["run", "build"]).stdout(writer).spawn().unwrap();
    wait_for("a full pipe", || rustix::io::ioctl_fionread(&reader).unwrap() > 50_000);
    std::thread::sleep(std::time::Duration::from_millis(100));
    let mut text = String::new();
    reader.read_to_string(&mut text).unwrap();
    assert!(rage.wait().unwrap().success() && text.lines().count() == 50_000);
}

#[test]
fn tasks_of_one_name_may_take_turns() {
    let repo = Repo::new();
    for name in ["a", "b", "c"] {
        repo.task(name, "mkdir $TMPDIR/turn; sleep 0.1; rmdir $TMPDIR/turn", &[]);
    }
    repo.config(json!({ "tasks": { "build": { "concurrency": 1 } } }))
        .rage("run build -j3")
        .succeeds()
        .says("3 rebuilt");
}

#[test]
fn an_interruptible_server_restarts_when_what_it_read_has_changed() {
    each_tracer(|repo| {
        repo.task("lib", "cp src dist/out", &[]).write("packages/lib/src", "one").write("packages/api/mode", "stay");
        repo.package(
            "api",
            json!({ "dev": "mode=$(cat mode); echo $(cat ../lib/dist/out)$mode >> starts; [ $mode = stay ] && sleep 100" }),
            &["lib"],
        );
        repo.config(json!({ "tasks": { "dev": { "dependsOn": ["^build"], "interruptible": true } } }));
        let mut watch = repo.live("watch dev");
        let starts = |expected: &str| {
            wait_for(expected, || repo.read("packages/api/starts").is_some_and(|it| it.replace('\n', " ") == expected))
        };
        starts("onestay");
        repo.write("packages/api/unread", "").write("packages/lib/src", "two");
        starts("onestay twostay");
        repo.write("packages/api/mode", "fail");
        watch.until("failed");
        repo.write("packages/api/mode", "stay");
        starts("onestay twostay twofail twostay");
        watch.signal(Signal::SIGINT).exits(130);
    });
}
