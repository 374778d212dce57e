//! When a task is not cached, and the line that says why.

use std::{io::Write, net::TcpListener, process::Stdio};

use serde_json::json;

use crate::support::{
    OUT, PAUSE, RAGE, Ran, Repo, each_tracer, is_alive,
    skip::skip,
    tools::{MODULES, has_network_namespace, has_program, project},
    wait_for,
};

/// Runs `script`, lets `meanwhile` act while the task waits, and then runs `rest`.
fn interfere(repo: &Repo, script: &str, rest: &str, meanwhile: impl Fn()) -> Ran {
    repo.config(json!({ "tasks": { "build": { "ignore": ["//sync"] } } }));
    repo.app(&format!("{script}; {PAUSE}; {rest}")).interrupt("run build", meanwhile)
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

fn under_each_tracer_and_the_interposer(test: impl Fn(&mut Repo)) {
    each_tracer(&test);
    test(Repo::new().env("RAGE_SANDBOX", "interpose"));
}

#[test]
fn a_signal_to_a_server_is_sent_on_every_run() {
    under_each_tracer_and_the_interposer(|repo| {
        let log = "process.on('SIGHUP', () => fs.appendFileSync('../log', 'x')); fs.writeFileSync('../log', '')";
        let mut server = repo.command("node", ".");
        let mut server =
            server.args(["-e", &format!("{log}; process.stdin.resume()")]).stdin(Stdio::piped()).spawn().unwrap();
        wait_for("the server", || repo.read("../log").is_some());
        repo.write("packages/app/server.pid", server.id().to_string());
        repo.app("kill -0 $(cat server.pid)").warm();

        let reason = format!("not cached: it sent SIGHUP to process {}, outside its own processes", server.id());
        let by_node = r#"node -e "process.kill($(cat server.pid), 'SIGHUP')""#;
        for (round, script) in ["kill -HUP $(cat server.pid)", by_node, by_node].into_iter().enumerate() {
            repo.app(script).build().says(&reason);
            wait_for("the signal", || repo.read("../log") == Some("x".repeat(round + 1)));
        }
        let traced = repo.rage(&format!("trace --json -- sh -c 'kill -WINCH {}'", server.id())).json();
        assert_eq!(traced["signals"], json!([format!("SIGWINCH to process {}", server.id())]));
        // This closes the server's input, which ends it.
        server.wait().unwrap();

        // No system gives out this id.
        repo.app("kill 99999999 || true").build().says("not cached: it sent SIGTERM to process 99999999");
    });
}

/// Ends a worker, a worker that has ended already, and a process group with a grandchild.
const ENDS_ITS_WORKERS: &str = "const { spawn, spawnSync } = require('child_process')
const start = (script, detached) => spawn('sh', ['-c', script], { detached })
const worker = start('echo; exec sleep 60')
worker.stdout.once('data', () => worker.kill())
const ended = spawnSync('true').pid
try { process.kill(ended, 'SIGWINCH') } catch {}
const group = start('sleep 60 & echo; wait', true)
group.stdout.once('data', () => process.kill(-group.pid))
process.kill(process.pid, 'SIGWINCH')";

#[test]
fn signals_to_its_own_processes_leave_a_task_cached() {
    each_tracer(|repo| {
        repo.write("packages/app/workers.js", ENDS_ITS_WORKERS);
        for script in [
            "node workers.js",
            "sleep 60 & kill $!; wait",
            "kill $(sleep 60 > /dev/null & echo $!)",
            "timeout 0.1 sleep 60 || true",
            "ulimit -c 0; node -e 'process.abort()' 2> /dev/null || true",
        ] {
            repo.app(script).build().never_says("not cached");
            repo.build().ran(&[]);
        }
    });
}

/// In a container, the ids that a task uses are not those by which the kernel knows its processes.
#[test]
fn own_processes_are_told_from_others_in_a_pid_namespace() {
    each_tracer(|repo| {
        let contained = "unshare -pf --kill-child --mount-proc";
        if repo.sh(&format!("{contained} true || echo denied")) == "denied" {
            return skip("this user may not make a pid namespace");
        }
        let build = || repo.sh(&format!("{contained} sh -c 'sleep 60 & SERVER=$! {RAGE} run build' 2>&1"));
        repo.app("sleep 60 & kill $!; wait");
        assert!(!build().contains("not cached") && build().contains("1 hit"));
        repo.app("kill $SERVER");
        assert!(build().contains("not cached: it sent SIGTERM to process 2,"));
    });
}

#[test]
fn a_write_outside_the_workspace() {
    each_tracer(|repo| {
        repo.app("mkdir -p ~/.cache/tool; date > ~/.cache/tool/x; date > $(mktemp); mkdir -p node_modules/.cache; date > node_modules/.cache/x").warm();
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

#[test]
fn a_save_is_noticed_where_the_file_clock_is_behind() {
    if !cfg!(target_os = "linux") || !has_program("cc") {
        return;
    }
    each_tracer(|repo| {
        // To rage, a clock of its own that is ahead is the same as a file server's that is behind.
        let ahead = "#include <sys/syscall.h>\n#include <time.h>\n#include <unistd.h>\n\
            int clock_gettime(clockid_t id, struct timespec *time) { long failed = syscall(SYS_clock_gettime, id, time);\n\
            time->tv_sec += (id == CLOCK_REALTIME || id == CLOCK_REALTIME_COARSE) * 60; return failed; }";
        repo.write("../ahead.c", ahead).sh("cc -shared -fPIC -o ../ahead.so ../ahead.c");
        let library = repo.base.join("ahead.so");
        repo.env("LD_PRELOAD", library).write("a", "one").task("lib", "cp ../../a dist/out", &[]);
        repo.task("app", "cp ../lib/dist/out dist", &["lib"]).warm().remove("packages/lib");
        interfere(repo, "cat ../../a > dist/out", "true", || _ = repo.write("a", "two")).says("a changed while it ran");
    });
}

#[test]
fn a_descriptor_that_is_handed_down_may_be_an_input() {
    let repo = Repo::new();
    repo.app("sh read.sh").write("packages/app/read.sh", "cat <&7 > dist/out");
    for word in ["one", "two"] {
        assert_eq!(repo.sh(&format!("bash -c '{RAGE} exec -- cat <(sleep 0.2; echo {word})'")), word);
        repo.write("../input", word).sh(&format!("{RAGE} run build 7< ../input"));
        repo.holds(OUT, word);
    }
    // An idle pipe that CI leaks, or a lock, is nothing to a script.
    repo.app("true").warm().write("../lock", "").sh("mkfifo ../idle");
    assert!(repo.sh(&format!("{RAGE} run build 8<> ../idle 9< ../lock 2>&1")).contains("1 hit"));
}

#[test]
fn a_socket_that_sends_nothing_talks_to_nobody() {
    each_tracer(|repo| {
        if !has_network_namespace() {
            return;
        }
        let build = |action: &str| {
            repo.app(&format!(
                "node -e \"s=require('dgram').createSocket('udp4');s.connect(9,'127.0.0.1',()=>{action})\""
            ));
            repo.sh(&format!("unshare -n sh -c 'ip link set lo up; {RAGE} run build 2>&1'"))
        };
        assert!(build("s.close()").contains("1 rebuilt"));
        assert!(build("s.send('x',()=>s.close())").contains("it talked to 127.0.0.1:9"));
    });
}

#[test]
fn a_browser_test_with_its_own_server_is_cached() {
    each_tracer(|repo| {
        if !has_program("chromium") || !has_network_namespace() {
            return;
        }
        let script = project().join("tests/tools/visit-page.cjs");
        repo.env("NODE_PATH", &*MODULES).app(&format!("node {} $(command -v chromium) > dist/out", script.display()));
        let build = || repo.sh(&format!("unshare -n sh -c 'ip link set lo up; {RAGE} run build 2>&1'"));
        for (title, said) in [("one", "1 rebuilt"), ("one", "1 hit"), ("two", "page.html changed")] {
            repo.write("packages/app/page.html", format!("<title>{title}</title>"));
            let printed = build();
            assert!(printed.contains(said), "{printed}");
            repo.holds(OUT, title);
        }
    });
}

#[test]
fn a_script_whose_name_says_that_it_acts_always_runs() {
    let repo = Repo::new();
    let actions = ["deploy", "db:migrate", "publish-docs", "seedUsers", "release", "clean"];
    let scripts = actions.iter().chain(&["cleanup", "seeded"]).map(|name| (name.to_string(), json!("true")));
    repo.package("app", scripts.collect::<serde_json::Map<_, _>>().into(), &[]);
    for name in actions {
        repo.rage(&format!("run {name} --dry-run")).says("its name says that it acts on the world");
    }
    repo.config(json!({ "tasks": { "seedUsers": { "cache": true } } }))
        .rage("run cleanup seeded seedUsers")
        .says("3 rebuilt");
}

#[test]
fn a_cache_is_one_only_for_its_tool() {
    each_tracer(|repo| {
        repo.app("rm -rf .parcel-cache node_modules/.cache");
        for _ in 0..3 {
            repo.write("packages/app/.parcel-cache/a", "").write("packages/app/node_modules/.cache/tool/a", "").build();
            repo.lacks("packages/app/.parcel-cache").lacks("packages/app/node_modules/.cache");
        }
        repo.write("../home/.cache/envs/app/lib.sh", "x=one")
            .app(". ~/.cache/envs/app/lib.sh; echo $x > dist/out")
            .warm();
        repo.write("../home/.cache/envs/app/lib.sh", "x=two").gives("two");

        const GENERATED: &str = "packages/app/node_modules/.vite/table";
        repo.config(json!({ "tasks": { "build": { "inputs": ["node_modules/.vite/table"] } } }));
        repo.program("../bin/vite", "cp node_modules/.vite/table dist/out").write(GENERATED, "one").app("vite").warm();
        repo.write(GENERATED, "two").gives("two");
    });
}

#[test]
fn what_another_runner_replays_is_not_taken_for_a_result() {
    let mut repo = Repo::new();
    let task = json!({ "inputs": ["package.json"], "outputs": ["dist/**"] });
    repo.with_tools().env("TURBO_TELEMETRY_DISABLED", "1").env("TURBO_NO_UPDATE_NOTIFIER", "1");
    repo.replace("package.json", "\"private\"", r#""packageManager":"npm@11.0.0","private""#).config(json!({}));
    repo.write("turbo.json", json!({ "tasks": { "inner": task } }).to_string()).write("a", "one");
    let scripts =
        json!({ "build": "turbo --skip-infer --cwd ../.. run inner", "inner": "mkdir -p dist; cp ../../a dist/out" });
    repo.package("app", scripts, &[]).write(".gitignore", "dist\nnode_modules\n.turbo").commit().gives("one");
    // This is turbo's stale hit, and what a plain run gives too.
    repo.write("a", "two").gives("one");
    repo.remove(".turbo").remove("packages/app/dist").gives("two");
}

#[test]
fn a_report_that_is_asked_for_in_the_temporary_folder_is_made_each_time() {
    let mut repo = Repo::new();
    let reports = repo.base.join("tmp/reports");
    repo.env("REPORTS", &reports).app("mkdir -p $REPORTS; echo passed > $REPORTS/junit.xml; echo > $(mktemp)");
    for _ in 0..2 {
        repo.remove(&reports).build().says("not cached").says("junit.xml");
        assert!(reports.join("junit.xml").exists());
    }
    repo.app("echo > $(mktemp)").warm().build().ran(&[]);
}
