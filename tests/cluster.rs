//! `--executor ray://`, on a real head and two worker nodes.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::{
    OUT, RAGE, Ran, Repo,
    live::Live,
    ray::{ADDRESS, Cluster, variables},
    server::free_port,
    tools::has_program,
    wait_for,
};

const WORKERS: [&str; 2] = ["127.0.0.3", "127.0.0.4"];

fn caller() -> Repo {
    let mut repo = Repo::new();
    repo.with_current_node();
    for (name, value) in variables() {
        repo.env(name, value);
    }
    let remote = repo.base.join("remote");
    repo.env("RAGE_CACHE_REMOTE", remote).env("RAGE_EXECUTOR", ADDRESS);
    repo
}

fn start(cluster: &Cluster, repo: &Repo, arguments: &str) -> Live {
    let mut command = cluster.command(repo, RAGE);
    command.args(arguments.split(' '));
    Live::start(command)
}

#[track_caller]
fn run(cluster: &Cluster, repo: &Repo, arguments: &str, code: i32) -> Ran {
    Ran {
        code: Some(code),
        stdout: String::new(),
        stderr: start(cluster, repo, arguments).exits(code),
        is_end_checked: true,
    }
}

#[test]
#[ignore = "slow: it installs Ray"]
fn settings_that_cannot_work_are_named() {
    let mut repo = caller();
    repo.app("true").rage("run build --executor slurm").exits(2).says("`local` or `ray://HOST:PORT`");
    repo.rage("run build --cache-remote=").exits(2).says("pass --cache-remote");
    repo.rage("run build --cache-remote-read-only").exits(2).says("may not write");
    let closed = format!("run build --executor ray://127.0.0.1:{}", free_port());
    repo.rage(&closed).exits(2).says("cannot reach it").ran(&[]);
    let open = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let open = format!("run build --executor ray://{}", open.local_addr().unwrap());
    repo.env("RAGE_PYTHON", "/no/python").rage(&open).exits(2).says("cannot start /no/python");
    repo.rage("run build --executor local").succeeds();
    repo.rage(&closed).succeeds().says("1 hit");
}

#[test]
#[ignore = "slow: it installs Ray"]
fn a_task_that_is_known_to_be_short_stays_here() {
    let repo = caller();
    let closed = format!("run build --force --executor ray://127.0.0.1:{}", free_port());
    repo.app("sleep 0.3").rage("run build --executor local").succeeds();
    repo.rage(&closed).exits(2).says("cannot reach it");
    // On a busy machine it may take a few tries to be short.
    wait_for("a short run", || {
        repo.app("true").rage("run build --force --executor local").succeeds();
        repo.rage(&closed).stderr.contains("0 done by workers, 0 redone here, 1 too short to send")
    });
}

/// One test, because a cluster takes long to start.
#[test]
#[ignore = "slow: it installs and starts Ray"]
fn a_cluster_builds_what_this_machine_would() {
    if !["unshare", "nsenter", "ip"].into_iter().all(has_program) {
        return;
    }
    let (mut cluster, mut repo) = (Cluster::start(), caller());
    let store = repo.with_example().install("pnpm store path").rsplit_once('/').unwrap().0.to_owned();
    let mut bakery = caller();
    bakery.env("NEXT_TELEMETRY_DISABLED", "1").with_copy_of("tests/workspace").commit();
    for ip in WORKERS {
        let mut machine = Repo::empty();
        machine.with_tools().env("npm_config_store_dir", &store).env("npm_config_offline", "true");
        cluster.add_worker(ip, machine);
    }
    the_example_comes_out_the_same(&cluster, &mut repo);
    real_tools_work_is_accepted(&cluster, &bakery);
    what_cannot_be_trusted_runs_here(&cluster);
    hopeless_tasks_stay_here(&cluster);
    an_interruption_reaches_the_worker(&cluster);
    a_dead_workers_task_is_retried(&mut cluster);
    a_worker_runs_one_task_for_each_processor(&cluster);
    another_version_is_an_error(&cluster);
    the_run_outlives(&mut cluster, WORKERS[0], "it has no worker");
    cluster.add_worker("127.0.0.5", Repo::empty());
    the_run_outlives(&mut cluster, "127.0.0.2", "the connection to its head broke");
}

fn the_example_comes_out_the_same(cluster: &Cluster, repo: &mut Repo) {
    // This spells the launchers in `.bin` in another way than the workers' install does.
    repo.install("rm -r node_modules; pnpm install --frozen-lockfile --prefer-offline --ignore-scripts");
    repo.write(".gitignore", "node_modules\ndist\n");
    repo.commit().sh("echo 'export const uncommitted = 1;' >> packages/utils/src/index.ts");
    let ran = run(cluster, repo, "run build", 0).never_says("runs here").says("3 rebuilt").says("modules transformed");
    assert_eq!(ran.stderr.matches(" on 127.0.0.").count(), 3);
    run(cluster, repo, "run build --executor ray://127.0.0.1:1", 0).says("3 hits");
    let remote = repo.tree(".");
    repo.sh("rm -r packages/*/dist apps/*/dist");
    repo.rage("run build --executor local --no-cache").succeeds();
    assert!(repo.tree(".") == remote && repo.read("packages/utils/dist/index.js").unwrap().contains("uncommitted"));
}

/// Next.js, Vite, tsup, tsc, vitest and eslint, each worker with a home folder and a checkout path of its own.
fn real_tools_work_is_accepted(cluster: &Cluster, repo: &Repo) {
    run(cluster, repo, "run build test lint", 0).never_says("runs here").says("cluster: 9 done by workers, 0 redone");
    assert!(repo.read("packages/shop/.next/server/app/index.html").unwrap().contains("Pretzel, 1.10 EUR"));
    run(cluster, repo, "run build test lint", 0).says("9 hits").never_says("cluster:");
}

fn hopeless_tasks_stay_here(cluster: &Cluster) {
    let repo = caller();
    repo.write("../home/.rc", "mine").package("other", json!({ "build": "true" }), &[]);
    for number in 0..14 {
        repo.package(&format!("p{number}"), json!({ "build": "sh -c 'sleep 0.5; cat ~/.rc; :'" }), &[]);
    }
    let ran = run(cluster, repo.remove("node_modules"), "run build", 0).says("15 rebuilt").says("1 done by workers");
    let ran = ran
        .says(" held back; the commonest reason, for ")
        .says(": the worker differs from this machine in the file ~/.rc");
    assert!(ran.stderr.matches("runs here").count() < 10, "{}", ran.stderr);
}

fn a_worker_runs_one_task_for_each_processor(cluster: &Cluster) {
    let repo = caller();
    for name in ["a", "b", "c"] {
        repo.task(
            name,
            "mkdir $TMPDIR/busy; for n in $(seq 60); do echo $n; sleep 0.03; done; rmdir $TMPDIR/busy",
            &[],
        );
    }
    run(cluster, repo.remove("node_modules"), "run build", 0).says("3 done by workers");
}

/// Ends a node while a task runs on the only worker, and another waits for that task.
fn the_run_outlives(cluster: &mut Cluster, node: &str, cause: &str) {
    let repo = caller();
    repo.write("../tmp/go", "").task(
        "a",
        "echo waiting; until [ -e $TMPDIR/go ]; do sleep 0.05; done; echo a > dist/out",
        &[],
    );
    repo.task("app", "cat ../a/dist/out > dist/out", &["a"]);
    let mut run = start(cluster, repo.remove("node_modules"), "run build");
    run.until("a#build: waiting");
    cluster.nodes.remove(node);
    let shown = run.exits(0);
    let told = format!("the run goes on here without the cluster {ADDRESS}: {cause}");
    assert!(shown.contains(&told) && shown.contains("0 done by workers, 1 redone here"), "{shown}");
    repo.holds(OUT, "a");
}

fn what_cannot_be_trusted_runs_here(cluster: &Cluster) {
    let mut repo = caller();
    repo.write(".gitignore", "dist\n/ignored*\n")
        .write("ignored", "mine")
        .write("ignored-too", "named")
        .write(".env", "KEY=hush");
    repo.write("../home/.rc", "mine").task("home", "cat ~/.rc > dist/out || true", &[]);
    repo.task("ignored", "test -s ../../ignored && cat ../../ignored ../../.env > dist/out", &[]).task(
        "uncached",
        "true",
        &[],
    );
    repo.task("named", "ls -a ../..; cat ../../ignored-too > dist/out; echo $PLAIN ${#A_TOKEN} >> dist/out", &[]).task(
        "unnamed",
        "true",
        &[],
    );
    let strict = json!({ "env": ["PLAIN"] });
    let named = json!({ "inputs": ["//ignored-too"], "env": ["PLAIN"], "passThroughEnv": ["A_TOKEN"] });
    repo.config(json!({ "tasks": { "named#build": named, "home#build": strict, "ignored#build": strict, "uncached#build": { "cache": false } } }));
    // With no lockfile, a worker has nothing to install from.
    repo.remove("node_modules");
    let ran = run(cluster, repo.env("PLAIN", "plain").env("A_TOKEN", "hush hush"), "run build", 0);
    let ran = ran.says("differs from this machine in the file ~/.rc").says("saw it fail with exit code 1");
    let ran = ran.says("unnamed#build runs here: it would get A_TOKEN").never_says(" named#build runs here");
    assert_eq!(ran.stderr.matches(" on 127.0.0.").count(), 1);
    repo.holds("packages/home/dist/out", "mine").holds("packages/ignored/dist/out", "mineKEY=hush");
    repo.holds("packages/named/dist/out", "namedplain 9");
    for (_, machine) in cluster.nodes.values() {
        assert_eq!(
            machine
                .sh("grep -rls 'KEY=hush\\|hush hush' ../cache --exclude-dir node_modules --exclude-dir blobs || true"),
            ""
        );
    }
}

fn an_interruption_reaches_the_worker(cluster: &Cluster) {
    let repo = caller();
    let held = std::fs::File::create(repo.base.join("tmp/held")).unwrap();
    repo.app(&format!("flock {}/tmp/held sh -c 'echo waiting; sleep 1000'", repo.base.display()));
    let mut run = start(cluster, &repo, "run build");
    run.until("app#build: waiting");
    assert!(held.try_lock().is_err());
    run.signal(Signal::SIGINT).exits(130);
    wait_for("the remote task's end", || held.try_lock().is_ok());
}

fn a_dead_workers_task_is_retried(cluster: &mut Cluster) {
    let repo = caller();
    // Each holds its worker for as long as that has a file in its temporary folder.
    for (_, machine) in cluster.nodes.values() {
        machine.write("../tmp/hold", "");
    }
    let hold = "echo $TMPDIR; while [ -e $TMPDIR/hold ]; do sleep 0.05; done; rm -f $TMPDIR/hold";
    for name in &["a", "b"] {
        repo.task(name, &format!("{hold}; echo {name} > dist/out"), &[]);
    }
    repo.task("app", "cat ../a/dist/out ../b/dist/out > dist/out", &["a", "b"]);
    let mut run = start(cluster, repo.remove("node_modules"), "run build");
    for ip in WORKERS {
        wait_for("both workers to run a task", || run.text().contains(cluster.nodes[ip].1.base.to_str().unwrap()));
    }
    cluster.nodes.remove(WORKERS[1]);
    cluster.nodes[WORKERS[0]].1.remove("../tmp/hold");
    let shown = run.exits(0);
    assert!(shown.contains(&format!("lost its worker {}", WORKERS[1])) && shown.contains("3 rebuilt"), "{shown}");
    repo.holds(OUT, "a\nb");
}

fn another_version_is_an_error(cluster: &Cluster) {
    cluster.nodes[WORKERS[0]].1.remove("../bin/rage").program("../bin/rage", &format!("exec {RAGE} worker 99.0.0"));
    run(cluster, caller().app("true"), "run build", 2).says("and the caller has 99.0.0; install the same on both");
    cluster.nodes[WORKERS[0]].1.link("../bin/rage", RAGE);
}
