//! `rage watch`.

use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::{OUT, RAGE, Ran, Repo, is_alive, live::Live, number_from, wait_for};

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
    wait_for("the new value", || repo.read(OUT).as_deref() == Some("two"));
    watch.signal(Signal::SIGINT).exits(130);
}

#[test]
fn a_dotenv_file_that_is_saved_during_a_run_is_not_missed() {
    let repo = Repo::new();
    repo.write("nx.json", "{}").write(".env", "API=one");
    repo.app("echo $API > dist/out; echo has read; while [ ! -e $TMPDIR/go ]; do sleep 0.01; done");
    let mut watch = repo.live("watch build");
    watch.until("has read");
    repo.write(".env", "API=two").write("../tmp/go", "");
    wait_for("the new value", || repo.read(OUT).as_deref() == Some("two"));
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

#[test]
fn a_save_during_a_hit_is_not_missed() {
    // A file that the task reads, a folder that it lists, a declared input, and a file that it edits.
    for (saved, shown) in [("read", "saved"), ("listed/new", "new"), ("declared", "miss"), ("edited", "saved")] {
        let repo = Repo::new();
        let script = "cat read edited > dist/out; ls listed >> dist/out; sed -i s/raw/tidy/ edited; seq 100000";
        repo.app(script).config(json!({ "tasks": { "build": { "inputs": ["declared"] } } }));
        for name in ["read", "listed/old", "declared", "edited"] {
            repo.write(format!("packages/app/{name}"), "raw\n");
        }
        repo.commit_sources().build();
        repo.sh("rm -r packages/app/dist; git checkout -q .");
        // The log is longer than a pipe holds, so the hit lasts until the reader goes on.
        let reader = "until [ -e ../go ]; do sleep 0.01; done; cat > /dev/null";
        let mut command = repo.command("sh", ".");
        command.args(["-c", &format!("mkfifo ../pipe; ({reader}) < ../pipe & exec {RAGE} watch build > ../pipe")]);
        let mut watch = Live::start(command);
        wait_for("the hit", || repo.read("packages/app/edited").as_deref() == Some("tidy") && repo.read(OUT).is_some());
        repo.write(format!("packages/app/{saved}"), "saved\n").write("../go", "");
        round(&mut watch).says("1 hit");
        let said = round(&mut watch).ran(&["app#build"]).stderr;
        assert!((said + &repo.read(OUT).unwrap()).contains(shown), "{saved}");
    }
}

/// `lib` empties its folder and names a file after the mode, as a bundler does.
fn with_modes() -> Repo {
    let repo = Repo::new();
    repo.write("a", "1").write("mark", "0").task("marker", "cat ../../mark > dist/out", &[]);
    repo.task("lib", "rm -rf dist; mkdir dist; echo $NODE_ENV $(cat ../../a) > dist/$NODE_ENV.js", &[]);
    repo.task("app", "echo $NODE_ENV $(cat ../lib/dist/*) > dist/out", &["lib"]).commit_sources();
    repo
}

/// Sees that the next rounds are only for a task that has nothing to do with the others.
fn assert_at_rest(repo: &Repo, watches: &mut [&mut Live]) {
    for _ in 0..2 {
        repo.write("mark", format!("{}0", repo.read("mark").unwrap()));
        for watch in watches.iter_mut() {
            round(watch).says("marker#build").never_says("lib#build").never_says("app#build");
        }
    }
}

#[test]
fn a_build_beside_a_watch_stays_until_a_save_needs_its_outputs() {
    let mut repo = with_modes();
    let mut watch = repo.env("NODE_ENV", "development").live("watch build");
    round(&mut watch);
    repo.env("NODE_ENV", "production").gives("production production 1");
    assert_at_rest(&repo, &mut [&mut watch]);
    repo.holds(OUT, "production production 1").write(OUT, "by hand").write("packages/lib/dist/more", "");
    assert_at_rest(&repo, &mut [&mut watch]);
    repo.holds(OUT, "by hand").remove("packages/lib/dist/more");
    repo.replace("packages/app/package.json", "echo $NODE_ENV", "echo new $NODE_ENV");
    round(&mut watch).says("lib#build").never_says("marker#build");
    repo.holds(OUT, "new development development 1");
}

#[test]
fn two_watches_with_other_variables_come_to_rest() {
    let mut repo = with_modes();
    let [mut first, mut second] = ["development", "test"].map(|mode| {
        let mut watch = repo.env("NODE_ENV", mode).live("watch build");
        round(&mut watch);
        watch
    });
    assert_at_rest(&repo, &mut [&mut first, &mut second]);
    repo.write("a", "2");
    round(&mut first).says("app#build");
    round(&mut second).says("app#build");
    assert_at_rest(&repo, &mut [&mut first, &mut second]);
}

#[test]
fn two_watches_come_to_rest_where_each_changes_what_the_other_looks_at() {
    for script in [
        r#"[ "$(cat made)" = $NODE_ENV ] || echo $NODE_ENV > made"#,
        "rm -rf dist-*; mkdir dist-$NODE_ENV; cp made dist-$NODE_ENV",
    ] {
        let mut repo = Repo::new();
        repo.app(script).write("packages/app/made", "").write(".gitignore", "dist*\nnode_modules\n").commit();
        let [mut first, mut second] = ["development", "test"].map(|mode| {
            let mut watch = repo.env("NODE_ENV", mode).live("watch build");
            round(&mut watch);
            watch
        });
        let state = || repo.sh("stat -c %z packages/app/made packages/app/dist-* 2> /dev/null || true");
        let is_still = || {
            let before = state();
            std::thread::sleep(Duration::from_secs(2));
            state() == before
        };
        wait_for("the watches to rest", is_still);
        repo.replace("packages/app/package.json", "set -e", "echo again; set -e");
        [&mut first, &mut second].into_iter().for_each(|watch| _ = watch.until("again"));
    }
}

#[test]
fn a_file_that_a_task_made_once_is_the_users_from_then_on() {
    let repo = Repo::new();
    repo.app("[ -f config ] || echo default > config; cp config dist/out").commit_sources();
    let mut watch = repo.live("watch build");
    round(&mut watch);
    for content in ["mine", "default"] {
        repo.write("packages/app/config", format!("{content}\n"));
        wait_for(content, || repo.read(OUT).as_deref() == Some(content));
    }
}

#[test]
fn random_saves_end_in_a_clean_builds_outputs() {
    save_at_random(1);
}

#[test]
#[ignore = "slow: it makes hundreds of saves"]
fn many_random_saves_end_in_a_clean_builds_outputs() {
    save_at_random(number_from("RAGE_TEST_WATCHES", 15));
}

fn save_at_random(watches: u64) {
    let start = number_from("RAGE_TEST_SEED", 0);
    for seed in start..start + watches {
        println!("seed {seed}");
        let (mut random, mut repo) = (fastrand::Rng::with_seed(seed), Repo::new());
        let build = |inputs: &str| format!("(ls src; cat src/* {inputs}) > dist/out; ! grep -q broken src/*");
        repo.task("lib", &build(""), &[]).task("other", &build("../lib/src/a"), &[]);
        repo.task("app", &build("../lib/dist/out"), &["lib"]).task("site", &build("../app/dist/out"), &["app"]);
        repo.config(json!({ "tasks": { "site#build": { "cache": false } } }));
        let packages = ["lib", "other", "app", "site"];
        packages.iter().for_each(|name| _ = repo.write(format!("packages/{name}/src/a"), "0\n"));
        let mut watch = repo.commit_sources().live("watch build");
        for burst in 0..3 {
            for _ in 0..12 {
                std::thread::sleep(Duration::from_millis(random.u64(0..90)));
                // There are few contents, so that many rounds are hits.
                let (package, content) = (random.choice(packages).unwrap(), random.choice(["0\n", "1\n"]).unwrap());
                let [main, extra] = ["a", "b"].map(|name| format!("packages/{package}/src/{name}"));
                match random.u8(0..8) {
                    0 => repo.write(extra, content),
                    1 => repo.remove(extra),
                    2 => repo.write(&main, "broken\n"),
                    3 | 4 => {
                        std::fs::rename(repo.write("saving", content).path("saving"), repo.path(&main)).unwrap();
                        &repo
                    }
                    _ => repo.write(main, content),
                };
            }
            for file in packages.map(|name| format!("packages/{name}/src/a")) {
                (repo.read(&file).unwrap() == "broken").then(|| repo.write(&file, "0\n"));
            }
            let (watched, copy) = (repo.root.clone(), format!("../clean{burst}"));
            repo.sh(&format!(
                "mkdir {copy}; tar -c --exclude dist package.json rage.json packages/*/* | tar -xC {copy}"
            ));
            repo.root = repo.path(copy);
            repo.rage("run build --no-cache").succeeds();
            let outputs = |repo: &Repo| packages.map(|name| repo.read(&format!("packages/{name}/dist/out")));
            let clean = outputs(&repo);
            repo.root = watched;
            wait_for("a clean build's outputs, at rest", || {
                let said = watch.text();
                std::thread::sleep(Duration::from_millis(200));
                let (is_at_rest, built) = (said.ends_with("watching for changes\n"), outputs(&repo));
                if is_at_rest && built != clean {
                    println!("has {built:?} in place of {clean:?}");
                }
                is_at_rest && built == clean && watch.text() == said
            });
        }
        watch.signal(Signal::SIGINT).exits(130);
    }
}
