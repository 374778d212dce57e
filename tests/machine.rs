//! All the runs that use one cache share the machine: its processors, its memory, and the results in the making.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::{OUT, RAGE, Ran, Repo, live::Live, wait_for};

/// Says that the task has started, and keeps a processor busy until it is let go. `$SYNC` is outside the checkout.
#[cfg(target_os = "linux")]
const SPIN: &str = "touch $SYNC/started-$$; until [ -e $SYNC/go ]; do :; done";
/// The same for a task that only waits.
const REST: &str = "touch $SYNC/started-$$; until [ -e $SYNC/go ]; do sleep 0.3; done";

fn repo() -> Repo {
    let mut repo = Repo::new();
    repo.write("../tmp/sync/.keep", "");
    let folder = repo.base.join("tmp/sync");
    repo.config(json!({ "tasks": { "*": { "ignore": [folder] } } }));
    repo.env("SYNC", folder);
    repo
}

fn await_starts(repo: &Repo, count: usize) {
    wait_for("the tasks to start", || starts(repo) >= count);
}

fn starts(repo: &Repo) -> usize {
    let entries = repo.base.join("tmp/sync").read_dir().unwrap();
    entries.filter(|entry| entry.as_ref().unwrap().file_name().to_string_lossy().starts_with("started")).count()
}

fn let_go(repo: &Repo) {
    repo.write("../tmp/sync/go", "");
}

/// Starts rage as on a machine with one processor.
#[cfg(target_os = "linux")]
fn on_one_processor(repo: &Repo, arguments: &str) -> Live {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let allowed = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap();
    let mut command = repo.command("taskset", ".");
    command.args(["-c", allowed.trim().split([',', '-']).next().unwrap(), RAGE]).args(arguments.split(' '));
    Live::start(command)
}

/// A script that holds this many megabytes in each of two processes, until both have them and rage has had a look.
fn hog(megabytes: u32) -> String {
    let hold = format!(
        "const held = Buffer.alloc({megabytes}e6, 1), {{ argv }} = process; fs.writeFileSync(argv[1], ''); \
         setInterval(() => fs.existsSync(argv[2]) && setTimeout(() => process.exit(held[0] - 1), 1500), 20)"
    );
    format!(r#"node -e "{hold}" $TMPDIR/a$$ $TMPDIR/b$$ & node -e "{hold}" $TMPDIR/b$$ $TMPDIR/a$$; wait"#)
}

fn task(ran: &Ran, id: &str) -> Value {
    ran.json()["tasks"].as_array().unwrap().iter().find(|task| task["id"] == id).unwrap().clone()
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_waits_for_a_processor_unless_its_concurrency_is_given_and_a_killed_run_frees_it() {
    let mut repo = repo();
    repo.package("app", json!({ "spin": SPIN, "quick": "echo done" }), &[]);
    let mut busy = on_one_processor(&repo, "run spin --sandbox none");
    await_starts(&repo, 1);
    repo.switch_to_copy("other");
    assert!(!on_one_processor(&repo, "run quick --force -j1").exits(0).contains("waits"));
    let mut waiting = on_one_processor(&repo, "run quick --force");
    assert!(!waiting.until("app#quick waits for a processor").contains("done"));
    busy.signal(Signal::SIGKILL);
    assert_eq!(waiting.exits(0).matches("waits for").count(), 1);
    assert_eq!(repo.base.join("cache/rage-v1/gate").read_dir().unwrap().count(), 1, "only the turn's file is left");
}

#[test]
#[cfg(target_os = "linux")]
fn tasks_that_only_wait_and_servers_hold_no_processor() {
    let repo = repo();
    for name in ["a", "b", "c"] {
        repo.package(name, json!({ "build": REST }), &[]);
    }
    repo.package("server", json!({ "dev": SPIN }), &[]);
    let mut run = on_one_processor(&repo, "run build dev --sandbox none");
    await_starts(&repo, 4);
    let_go(&repo);
    run.exits(0);
}

#[test]
fn a_whole_process_tree_is_measured_and_a_fresh_clone_keeps_to_the_figures() {
    let mut repo = repo();
    let remote = repo.base.join("remote");
    for name in ["a", "b"] {
        repo.task(name, &format!("cat ../../input > dist/out; {}", hog(60)), &[]);
    }
    repo.env("RAGE_CACHE_REMOTE", remote).write("input", "1").commit_sources();
    let first = task(&repo.rage("run build --json -j2").succeeds(), "a#build");
    assert!((120e6..500e6).contains(&first["peakMemoryBytes"].as_f64().unwrap()), "{first}");
    assert!(first["cpuMs"].as_u64().unwrap() > 10, "{first}");
    let hit = task(&repo.rage("run build --json").ran(&[]), "a#build");
    assert_eq!([&hit["peakMemoryBytes"], &hit["cpuMs"]], [&first["peakMemoryBytes"], &first["cpuMs"]]);
    repo.rage("report ../page.html").succeeds();
    assert!(repo.read("../page.html").unwrap().contains("of memory at its peak"));

    // One clone has the same local cache, and one has only the remote. Each task is larger than the second's budget.
    let other_cache = repo.base.join("other-cache");
    for (name, variables) in [
        ("near", [("RAGE_MEMORY", "230M".into()), ("RAGE_CACHE_REMOTE", "".into())]),
        ("far", [("RAGE_MEMORY", "100M".into()), ("RAGE_CACHE_REMOTE", repo.base.join("remote").into_os_string())]),
    ] {
        repo.variables.extend(variables.map(|(name, value)| (name.to_owned(), value)));
        let ran = repo.switch_to_clone(name).write("input", name).rage("run build --json -j2").succeeds();
        let mut spans = ["a#build", "b#build"]
            .map(|id| ["startMs", "durationMs", "waitedMs"].map(|key| task(&ran, id)[key].as_u64().unwrap()));
        spans.sort_unstable();
        assert!(spans[1][2] >= 1000, "the second did not wait: {spans:?}");
        assert_eq!(ran.stderr.matches("waits for memory").count(), 1, "{}", ran.stderr);
        repo.env("RAGE_CACHE_DIR", &other_cache);
    }
}

#[test]
fn a_cached_task_that_is_killed_for_memory_beside_another_runs_once_more_alone() {
    let dies_in_company = format!(
        "[ ! -e $SYNC/go ] || exit 0; until [ -e $SYNC/here ]; do sleep 0.1; done; {}; touch $SYNC/go; kill -KILL $$",
        hog(30)
    );
    let run = |memory: &str, config: Value| {
        let mut repo = repo();
        repo.env("RAGE_MEMORY", memory).config(json!({ "tasks": { "big#build": config } }));
        repo.task("big", &dies_in_company, &[]).task("other", &format!("touch $SYNC/here; {REST}"), &[]);
        repo.rage("run build -j2 --json")
    };
    let ran = run("50M", json!({})).succeeds().says("killed for lack of memory beside other tasks");
    let big = task(&ran.says("it runs once more, alone"), "big#build");
    assert_eq!([&big["retries"], &big["flaky"]], [&json!(1), &json!(false)]);
    let ran = run("50M", json!({ "cache": false })).exits(1).never_says("once more");
    assert_eq!(task(&ran, "big#build")["endedBy"], "memory");
    run("50G", json!({})).exits(1).says("exit code 137").says("killed by SIGKILL").never_says("once more");
}

#[test]
fn a_checkout_waits_for_a_result_in_the_making_only_if_its_files_are_the_same() {
    let mut repo = repo();
    repo.app(&format!("{REST}; cp source dist/out")).write("packages/app/source", "one").commit_sources();
    let mut maker = repo.live("run build -j1");
    await_starts(&repo, 1);
    let mut unlike = repo.switch_to_clone("unlike").write("packages/app/source", "two").live("run build -j1");
    await_starts(&repo, 2);
    // This clone has no `node_modules`, which holds nothing that the task uses.
    let mut alike = repo.switch_to_clone("alike").remove("node_modules").live("run build -j1");
    alike.until("app#build waits for the result that");
    let_go(&repo);
    assert!(alike.exits(0).contains("1 hit") && !unlike.exits(0).contains("waits"));
    maker.exits(0);
    assert_eq!(starts(repo.holds(OUT, "one")), 2);
}

#[test]
fn a_checkout_makes_the_result_itself_once_the_maker_is_killed_or_stopped() {
    for signal in [Signal::SIGKILL, Signal::SIGSTOP] {
        let mut repo = repo();
        repo.app(&format!("{REST}; echo made > dist/out")).commit_sources();
        let mut maker = repo.live("run build -j1");
        await_starts(&repo, 1);
        let mut follower = repo.switch_to_clone("other").live("run build -j1");
        follower.until("waits for the result");
        maker.signal(signal);
        await_starts(&repo, 2);
        let_go(&repo);
        assert!(follower.exits(0).contains("1 rebuilt"));
    }
}

#[test]
fn an_uncached_task_holds_its_dependencies_outputs_still() {
    // The second run would rebuild the output, restore it, or make it without the cache.
    for (source, flags) in [("new", ""), ("old", ""), ("new", "--no-cache")] {
        let repo = repo();
        let scripts =
            json!({ "build": "mkdir -p dist; cp source dist/out", "deploy": format!("{REST}; cat dist/out") });
        repo.package("app", scripts, &[]).config(json!({ "tasks": { "deploy": { "dependsOn": ["build"] } } }));
        repo.write("packages/app/source", "old").build();
        let mut deploy = repo.write("packages/app/source", "deployed").live("run deploy");
        await_starts(&repo, 1);
        let mut build = repo.write("packages/app/source", source).live(&format!("run build {flags}"));
        build.until("app#build waits for app#deploy of another rage");
        let_go(repo.holds(OUT, "deployed"));
        assert!(deploy.exits(0).contains("app#deploy: deployed"));
        build.exits(0);
        repo.holds(OUT, source);
    }
}

#[test]
fn nested_runs_wait_neither_for_their_parents_nor_for_each_others() {
    // With a cleared environment, only the chain of processes shows the parent.
    for start in ["", "env -u RAGE_TASKS"] {
        let mut repo = repo();
        repo.env("RAGE_MEMORY", "10G").task("lib", "echo lib > dist/out", &[]);
        repo.config(json!({ "tasks": { "deploy": { "dependsOn": ["^build"] } } }));
        let nested = format!("{REST}; {start} RAGE_MEMORY=1M {RAGE} run lib#build --force");
        for name in ["a", "b"] {
            repo.package(name, json!({ "deploy": nested }), &["lib"]);
        }
        let mut run = repo.live("run deploy -j2");
        await_starts(&repo, 2);
        let_go(&repo);
        run.until("3 tasks");
        run.exits(0);
    }
}

#[test]
fn many_tasks_with_many_dependencies_fit_a_hard_limit_on_open_files() {
    let repo = repo();
    let libraries: Vec<String> = (0..16).map(|number| format!("lib{number}")).collect();
    for name in &libraries {
        repo.package(name, json!({ "build": "true" }), &[]);
        let needs: Vec<&str> = libraries.iter().map(String::as_str).collect();
        repo.package(&format!("app-{name}"), json!({ "build": REST }), &needs);
    }
    let mut command = repo.command("sh", ".");
    command.args(["-c", &format!("ulimit -n 256; ulimit -Sn 32; exec {RAGE} run build -j16")]);
    let mut run = Live::start(command);
    wait_for("the tasks to start", || starts(&repo) == 16 || run.text().contains("open files"));
    let_go(&repo);
    assert!(run.exits(0).contains("32 rebuilt"));
}

#[test]
fn a_wrong_size_is_an_error() {
    for wrong in ["lots", "-1G", "4096", "0"] {
        Repo::new()
            .env("RAGE_MEMORY", wrong)
            .app("true")
            .rage("run build")
            .exits(2)
            .says("RAGE_MEMORY: `")
            .says("500M");
    }
}
